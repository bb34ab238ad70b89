"""Every method, beside what plans it."""

from ..methods import (
    absorption,
    asymptote,
    chain,
    far_tail,
    formula,
    geometric,
    groups,
    koenigs,
    lines,
    matrix,
    perron,
    population,
    reachable,
    renewal,
    returns,
    signed_sum,
    sonless,
    stopped,
    support,
    truncated,
)
from . import ceilings, long_run_sizes, sizes
from .plans import Method

METHODS = (
    Method(support, sizes.at_once),
    Method(lines, sizes.lines),
    Method(groups, sizes.groups),
    Method(chain, sizes.chain),
    Method(absorption, sizes.absorption),
    Method(far_tail, long_run_sizes.far_tail),
    Method(asymptote, long_run_sizes.asymptote),
    Method(perron, long_run_sizes.perron),
    Method(koenigs, long_run_sizes.koenigs),
    Method(sonless, sizes.sonless),
    Method(signed_sum, sizes.signed_sum),
    Method(reachable, sizes.reachable),
    Method(formula, sizes.formula),
    Method(returns, ceilings.returns),
    Method(geometric, ceilings.geometric),
    Method(renewal, ceilings.renewal),
    Method(stopped, ceilings.stopped),
    Method(matrix, ceilings.matrix),
    Method(truncated, sizes.truncated),
    Method(population, sizes.population),
)
