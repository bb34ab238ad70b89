"""Numbers of couples that never form, as the odd ones where daughters come in pairs.

It lists every total that each sex can have, counting a mass as possible unless it is proved to be
0. A number that the mating function gives at no pair of totals is no value of Z_n for n ≥ 1.
"""

from collections.abc import Iterable

from ...algebra.arithmetic.series import ball_series
from ...core.precision import working_precision
from ..broods.brood import Brood
from ..laws.families import Law, S
from ..mating.mating_functions import MatingFunction

_MOST_CHILDREN, _MOST_PAIRS = 5000, 2_000_000


def _totals(law: Law, top: int) -> list[int]:
    """Every value of min(X_1 + ... + X_z, top) for any z, and perhaps more."""
    with working_precision(64):
        masses = ball_series(law._pgf, S, [0, 1], top + 1)
    reached = [True] + [False] * top
    for step, mass in enumerate(masses):
        if not (reached[step] or mass.is_zero()):
            for total in range(step, top + 1):
                reached[total] |= reached[total - step]
    return [total for total in range(top) if reached[total]] + [top]


def gaps(brood: Brood, mating: MatingFunction, ks: Iterable[int]) -> set[int]:
    """Those k that are shown to be no value of Z_n for any n ≥ 1."""
    ks = {k for k in ks if k < _MOST_CHILDREN}
    tops = None if mating.free_symbols else mating._saturation(max(ks, default=0) + 1)
    if tops is None or max(tops) > _MOST_CHILDREN:
        return set()
    xs, ys = map(_totals, (brood.females, brood.males), tops)
    if (len(xs) > tops[0] and len(ys) > tops[1]) or len(xs) * len(ys) > _MOST_PAIRS:
        return set()
    return ks - {mating._couples(x, y) for x in xs for y in ys}
