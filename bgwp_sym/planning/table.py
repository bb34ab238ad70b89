"""What plans each method. Of two that would cost the same, the earlier is tried."""

from . import ceiling_sizes, long_run_sizes, sizes
from .plans import Planning

PLANS: dict[str, Planning] = {
    "support": sizes.at_once,
    "first_step": sizes.first_step,
    "lines": sizes.lines,
    "groups": sizes.groups,
    "chain": sizes.chain,
    "absorption": sizes.absorption,
    "drift": long_run_sizes.by_drift,
    "far_tail": long_run_sizes.far_tail,
    "asymptote": long_run_sizes.asymptote,
    "perron": long_run_sizes.perron,
    "koenigs": long_run_sizes.koenigs,
    "sonless": sizes.sonless,
    "signed_sum": sizes.signed_sum,
    "reachable": sizes.reachable,
    "formula": sizes.formula,
    "returns": ceiling_sizes.returns,
    "geometric": ceiling_sizes.geometric,
    "renewal": ceiling_sizes.renewal,
    "stopped": ceiling_sizes.stopped,
    "matrix": ceiling_sizes.matrix,
    "truncated": sizes.truncated,
    "population": sizes.population,
}
