"""What plans each method. Of two that would cost the same, the earlier is tried."""

from . import ceiling_sizes, long_run_sizes, sizes
from .plans import Planning

PLANS: dict[str, Planning] = {
    "certain_outcomes": sizes.at_once,
    "first_step": sizes.first_step,
    "independent_lines": sizes.lines,
    "groups": sizes.groups,
    "forward_chain": sizes.chain,
    "absorption": sizes.absorption,
    "moments_by_drift": long_run_sizes.by_drift,
    "far_tail": long_run_sizes.far_tail,
    "asymptote": long_run_sizes.asymptote,
    "perron": long_run_sizes.perron,
    "koenigs": long_run_sizes.koenigs,
    "sonless": sizes.sonless,
    "signed_sum": sizes.signed_sum,
    "reachable": sizes.reachable,
    "formula": sizes.formula,
    "renewal_moments": ceiling_sizes.returns,
    "geometric_law": ceiling_sizes.geometric,
    "renewal_law": ceiling_sizes.renewal,
    "stopped_chain": ceiling_sizes.stopped,
    "whole_matrix": ceiling_sizes.matrix,
    "paper_chains": sizes.truncated,
    "population": sizes.population,
}
