"""Every method, beside what plans it."""

from ..methods import (
    absorption,
    chain,
    far_tail,
    formula,
    groups,
    lines,
    population,
    reachable,
    signed_sum,
    sonless,
    support,
    truncated,
)
from . import sizes
from .plans import Method

METHODS = (
    Method(support, sizes.at_once),
    Method(lines, sizes.lines),
    Method(groups, sizes.groups),
    Method(chain, sizes.chain),
    Method(absorption, sizes.absorption),
    Method(far_tail, sizes.far_tail),
    Method(sonless, sizes.sonless),
    Method(signed_sum, sizes.signed_sum),
    Method(reachable, sizes.reachable),
    Method(formula, sizes.formula),
    Method(truncated, sizes.truncated),
    Method(population, sizes.population),
)
