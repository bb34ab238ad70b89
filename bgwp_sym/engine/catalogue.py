"""The methods for any transition. Only these and its own shortcuts run, and only if they apply."""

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
    "support": certain_outcomes,
    "groups": groups,
    "chain": forward_chain,
    "absorption": absorption,
    "drift": moments_by_drift,
    "far_tail": far_tail,
    "asymptote": asymptote,
    "perron": perron,
    "reachable": reachable,
    "formula": formula,
    "returns": renewal_moments,
    "geometric": geometric_law,
    "renewal": renewal_law,
    "stopped": stopped_chain,
    "matrix": whole_matrix,
    "truncated": paper_chains,
    "population": population,
}
