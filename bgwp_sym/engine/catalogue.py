"""Every method of the engine, by name. No other is ever run, and none where it does not apply."""

from types import ModuleType

from .ceilings import geometric_law, renewal_law, renewal_moments, stopped_chain, whole_matrix
from .horizon import (
    certain_outcomes,
    first_step,
    formula,
    forward_chain,
    groups,
    paper_chains,
    population,
    reachable,
    signed_sum,
    sonless,
)
from .long_run import asymptote, far_tail, perron
from .one_sex import independent_lines, koenigs
from .truncation import absorption

METHODS: dict[str, ModuleType] = {
    "support": certain_outcomes,
    "first_step": first_step,
    "lines": independent_lines,
    "groups": groups,
    "chain": forward_chain,
    "absorption": absorption,
    "far_tail": far_tail,
    "asymptote": asymptote,
    "perron": perron,
    "koenigs": koenigs,
    "sonless": sonless,
    "signed_sum": signed_sum,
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
