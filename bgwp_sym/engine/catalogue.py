"""The methods for any transition, by the names of their files.

Only these and the transition's own shortcuts run, and only if they apply.
"""

from .ceilings import geometric_law, renewal_law, renewal_moments, stopped_chain, whole_matrix
from .horizon import (
    certain_outcomes,
    formula,
    forward_chain,
    groups,
    paper_chains,
    population,
    reachable,
)
from .long_run import asymptote, far_tail, moments_by_drift, perron
from .needs import Method
from .truncation import absorption

METHODS: dict[str, Method] = {
    "certain_outcomes": certain_outcomes,
    "groups": groups,
    "forward_chain": forward_chain,
    "absorption": absorption,
    "moments_by_drift": moments_by_drift,
    "far_tail": far_tail,
    "asymptote": asymptote,
    "perron": perron,
    "reachable": reachable,
    "formula": formula,
    "renewal_moments": renewal_moments,
    "geometric_law": geometric_law,
    "renewal_law": renewal_law,
    "stopped_chain": stopped_chain,
    "whole_matrix": whole_matrix,
    "paper_chains": paper_chains,
    "population": population,
}
