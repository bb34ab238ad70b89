"""What the paths that were lost add to the mean and the second moment of Z_n.

It assumes a ceiling, or else ζ ≤ cx and bounds on the moments of each year's new females. It
concludes with upper bounds. docs/theory/adults.md has the proof.
"""

from collections import deque
from collections.abc import Iterator
from functools import reduce

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...core.errors import HypothesisError
from ...model.transitions.transition import Facts, GrowthBounds
from ..rows.masses import raw_moment, root_above
from ..truncation.lost_paths import Overflow, OverflowStep
from .adult_steps import Adults, AdultSteps, Year
from .float_masses import Masses


class _Growth(Facts):
    def __init__(self, bounds: GrowthBounds) -> None:
        self.growth_bounds = bounds


def with_lost_moments(
    source: AdultSteps, initial: Adults, run: Iterator[Masses]
) -> tuple[Masses, Overflow]:
    """The last masses of a run, and the moments of Z on the paths that it has lost."""
    if (most := source.facts.ceiling) is not None:
        (adults,) = deque(run, 1)
        lost = adults.most_lost()
        return adults, Overflow(most * lost, most**2 * lost, lost)
    if (per_female := source.pairing.couples_per_female) is None:
        raise _unbounded("a mating function that is known to form at most cx couples of x females")
    adults = next(run)
    lost, founders = adults.most_lost(), initial.sexes[0]
    moments = [lost if lost.is_zero() else lost * raw_moment(founders, p) for p in (2, 4)]
    if not all(moment.is_finite() for moment in moments):
        raise _unbounded("a start with a finite fourth moment")
    females = Overflow(root_above(moments[0], 2), root_above(moments[1], 2), lost)
    for n, later in enumerate(run):
        step = OverflowStep(_Growth(_of_females(source, n, per_female)))
        highest = adults.females + len(adults.table) - 1
        females, adults = step.after(females, arb(1), highest, later.most_lost()), later
    return adults, Overflow(per_female * females.mean, per_female**2 * females.square, females.mass)


def _unbounded(needed: str) -> HypothesisError:
    return HypothesisError(
        f"with no ceiling, the mean and the variance of Z_n need {needed}. Use pmf or cdf, or put "
        "the mating function under a ceiling with Capped."
    )


def _of_females(source: AdultSteps, generation: int, per_female: int) -> GrowthBounds:
    """Bounds on the moments of F′ given F, which hold in each kind of year."""
    years = [_in_one_year(year, per_female) for _, year in source.years(generation)]
    means, squares, orders, norms = zip(*years, strict=True)
    mean, square, norm = (
        tuple(reduce(arb.max, values) for values in zip(*bounds, strict=True))
        for bounds in (means, squares, norms)
    )
    return GrowthBounds(mean, square, min(orders), norm)


def _in_one_year(year: Year, c: int) -> GrowthBounds:
    """F′ = Bin(F, s) + W, where W is the new females of Z ≤ cF couples."""
    # At the order 2, Hölder's inequality would say nothing of the second moment.
    if not (new := year._new_females).serve_for(variance=True) or new.order < 3:
        raise _unbounded("broods and arrivals with a fourth moment that is bounded at all sizes")
    (r, a), (u, v, w), order, (m, b) = new
    s = ball(year.survival[0])
    square = s * s + 2 * s * c * r + c * c * u, s * (1 - s) + 2 * s * a + c * v, w
    return GrowthBounds((s + c * r, a), square, order, (1 + c * m, b))
