"""What plans each method. Of two that would cost the same, the earlier is tried."""

from . import ceilings, long_run_sizes, sizes
from .plans import Planning

PLANS: dict[str, Planning] = {
    "support": sizes.at_once,
    "lines": sizes.lines,
    "groups": sizes.groups,
    "chain": sizes.chain,
    "absorption": sizes.absorption,
    "far_tail": long_run_sizes.far_tail,
    "asymptote": long_run_sizes.asymptote,
    "perron": long_run_sizes.perron,
    "koenigs": long_run_sizes.koenigs,
    "sonless": sizes.sonless,
    "signed_sum": sizes.signed_sum,
    "reachable": sizes.reachable,
    "formula": sizes.formula,
    "returns": ceilings.returns,
    "geometric": ceilings.geometric,
    "renewal": ceilings.renewal,
    "stopped": ceilings.stopped,
    "matrix": ceilings.matrix,
    "truncated": sizes.truncated,
    "population": sizes.population,
}
