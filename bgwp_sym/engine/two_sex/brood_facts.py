"""The facts of a brood and a mating function ζ.

Assumes that broods are independent and alike. Concludes `monotone` if ζ never falls,
`independent_groups` from (A1), and the bounds on moments from a linear bound ζ(x, y) ≤ ax + by.
Proofs: docs/theory/setting.md, "The mean bound" and the two sections after it.
"""

from functools import cached_property, lru_cache

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.arithmetic.signs import sign_of
from ...core.precision import working_precision
from ...model.broods.brood import Brood
from ...model.laws.families import Law
from ...model.transitions.supports import Kind
from ...model.transitions.transition import Facts
from ...model.transitions.two_sex import TwoSex
from ..rows.masses import Balls, raw_moment, root_above
from .brood_moments import LinearBound, linear_bounds, norm_of_a_bound

# The higher the order, the less Hölder's inequality loses.
_ORDERS = (32, 4, 2)
_BITS = 256
_MOST_KINDS = 10**6


class BroodFacts(Facts):
    """Those that take any work are found when they are first read."""

    def __init__(self, system: TwoSex, one_sex_law: Law | None = None) -> None:
        self._system = system
        super().__init__(
            monotone=system.monotone,
            # Broods are independent, so groups that pair apart are too. By (A1), they form no
            # more couples than they would together.
            independent_groups=system.superadditive,
            zero_absorbs=True,
            one_sex_law=one_sex_law,
            ceiling=system.capacity,
            promiscuous_brood=system.brood if system.is_promiscuous else None,
        )

    @cached_property
    def can_always_die(self) -> bool:  # type: ignore[override]
        """As when a brood may have no daughter."""
        system = self._system
        no_daughter, no_son, empty = (
            sign_of(system.brood.pgf(*at)) == 1 for at in ((0, 1), (1, 0), (0, 0))
        )
        needs_females, needs_males = system.needed_sexes
        return empty or (no_daughter and needs_females) or (no_son and needs_males)

    @cached_property
    def fails_without_a_sex(self) -> tuple[Brood, bool] | None:  # type: ignore[override]
        """If ζ never falls, then one of each sex that it needs is enough for a couple."""
        system = self._system
        needs_females, needs_males = system.needed_sexes
        if not (system.never_falls and needs_females):
            return None
        pairing = system.uncapped  # a ceiling has room for one couple
        if pairing.mating.free_symbols:  # the k of min(x, ky) is at least 1
            return None if system.is_users else (system.brood, needs_males)
        return (system.brood, needs_males) if pairing.couples(1, int(needs_males)) else None

    @cached_property
    def mean_bound(self) -> sp.Expr | None:  # type: ignore[override]
        return self._system.rate_bound

    @cached_property
    def square_root_drift(self) -> sp.Expr | None:  # type: ignore[override]
        return self._system.drift_constant

    @cached_property
    def moment_bounds(self) -> tuple[LinearBound, ...]:  # type: ignore[override]
        return linear_bounds(self._system)

    @cached_property
    def power_bound(self) -> tuple[int, arb] | None:  # type: ignore[override]
        """From ζ ≤ ax + by and Minkowski's inequality."""
        if (bound := self._system.whole_bound) is None:
            return None
        with working_precision(_BITS):
            norms = ((p, norm_of_a_bound(self._system.brood, bound, p)) for p in _ORDERS)
            return next(((p, norm) for p, norm in norms if norm.is_finite()), None)

    @cached_property
    def square_bound(self) -> tuple[arb, arb] | None:  # type: ignore[override]
        """From ζ ≤ ax + by."""
        laws = self._system.brood.females, self._system.brood.males
        with working_precision(_BITS):
            for bound in self._system.linear_bounds:
                terms = [(ball(a), law) for a, law in zip(bound, laws, strict=True) if a != 0]
                if all(raw_moment(law, 2).is_finite() for _, law in terms):
                    mean = ball(self._system.mean_of(bound))
                    deviations = (a * root_above(ball(law.variance), 2) for a, law in terms)
                    spread = sum(deviations, arb(0))
                    return mean * mean, spread * spread
        return None

    @cached_property
    def exact_successors(self) -> bool:  # type: ignore[override]
        return possible_kinds(self._system.brood) is not None


@lru_cache(maxsize=16)
def possible_kinds(brood: Brood) -> list[Kind] | None:
    """The broods with a positive chance, if they are few and all others are proved to have none."""
    if not brood._is_finite or brood._cell_count() > _MOST_KINDS:
        return None
    litter = brood._as_litter
    laws = [brood.females, brood.males] if litter is None else [litter.size]
    if max(law._support[1] for law in laws) > _MOST_KINDS:
        return None
    f, m = (int(law._support[1]) for law in (brood.females, brood.males))
    with working_precision(_BITS):
        masses = [(kind, arb(p)) for kind, p in brood._clipped(f + 1, m + 1, Balls()).items()]
        ends = ((law, int(law._support[1])) for law in laws)
        has_its_tails = all(len(Balls().masses(law, end + 1)) > end for law, end in ends)
    if has_its_tails and all(mass > 0 or mass.is_zero() for _, mass in masses):
        return [kind for kind, mass in masses if mass > 0]
    return None
