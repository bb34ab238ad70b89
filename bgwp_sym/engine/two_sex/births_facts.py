"""The facts of a step with arrivals, or with a model that depends on the size z.

Neither has `independent_groups`. Each fact here is proved for all z at once, from the model's
formulas in z: a model that does not depend on z is the case of constant formulas. The bounds on
moments assume ζ ≤ αx + βy, so that Z_1 is at most W, the sum of αf + βm over young and arrivals.
Proofs: docs/theory/crowding.md, "What is kept" and "Moments of a step".
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import arb
from sympy.functions.combinatorial.numbers import stirling

from ...algebra.arithmetic.certified import ball, rough
from ...algebra.arithmetic.signs import sign_of
from ...algebra.inequalities.supremum import bound_above, has_signs
from ...core.errors import NoClosedFormError
from ...core.precision import working_precision
from ...model.broods.brood import Brood
from ...model.laws.families import Law
from ...model.mating.capped import without_ceilings
from ...model.transitions.births import ALL_SURVIVE, Births
from ...model.transitions.moment_bounds import MomentBounds
from ...model.transitions.transition import Facts, GrowthBounds
from ..rows.masses import root_above
from .brood_moments import linear_bounds
from .crowded_moments import crowded_bounds

Bound = tuple[sp.Expr, sp.Expr]  # (α, β) with ζ ≤ αx + βy

_BITS = 256
_ORDERS = (8, 4, 2)
# The sizes from which the mean growth may be bounded, and a growth that is low enough.
_LARGE, _SHRINKING = (16, 64, 256, 1024, 4096, 65536), 0.95


class BirthsFacts(Facts):
    """`births` is the step from z ≥ 1, and `empty` that from 0, or None if it is not valid."""

    def __init__(
        self, births: Births, z: sp.Symbol, empty: Births | None, *, monotone: bool
    ) -> None:
        self._births, self._z, self._empty = births, z, empty
        super().__init__(monotone=monotone)

    @cached_property
    def zero_absorbs(self) -> bool:  # type: ignore[override]
        empty = self._empty
        return not self._births.arrivals or (empty is not None and empty.most_after(0) == 0)

    @cached_property
    def ceiling(self) -> int | None:  # type: ignore[override]
        first = 0 if self._births.arrivals else 1
        capacities = without_ceilings(self._births.system.mating)[1]
        bounds = filter(None, (bound_above(K, self._z, first) for K in capacities))
        return min((max(int(K), 1) for K in bounds if K.is_Rational), default=None)

    @cached_property
    def can_always_die(self) -> bool:  # type: ignore[override]
        """The young and the arrivals may all lack a sex that is needed, or be nobody at all."""
        births = self._births
        needs_females, needs_males = births.system.needed_sexes
        points = [(0, 1)] * needs_females + [(1, 0)] * needs_males + [(0, 0)]

        def may_lack(brood: Brood, at: tuple[int, int], first: int) -> bool:
            chance = brood.pgf(*at)
            return sign_of(chance) == 1 or has_signs(chance, {1}, self._z, first)

        return any(
            all(may_lack(each, at, 0) for each in births.arrivals)
            and any(may_lack(each, at, 1) for each in (births.system.brood, births.survivors))
            for at in points
        )

    @cached_property
    def mean_bound(self) -> sp.Expr | None:  # type: ignore[override]
        """Arrivals that can form a couple on their own break it at z = 0."""
        return self.growth_from(1) if self.zero_absorbs else None

    def growth_from(self, size: int) -> sp.Expr | None:
        """A constant r with E_z[Z_1] ≤ rz for every z ≥ `size` ≥ 1."""
        bounds = (self._growth_by(bound, size) for bound in self._births.linear_bounds)
        known = [rate for rate in bounds if rate is not None]
        return min(known, key=rough, default=None)

    def _growth_by(self, bound: Bound, size: int) -> sp.Expr | None:
        return bound_above(self._mean_per_couple(bound), self._z, size)

    def _mean_per_couple(self, bound: Bound) -> sp.Expr:
        terms = _terms(self._births, bound, self._z)
        return sp.Add(*(weight * law.mean * draws * lives for weight, law, draws, lives in terms))

    @cached_property
    def moment_bounds(self) -> Sequence[MomentBounds]:  # type: ignore[override]
        births = self._births
        if self._z not in births.free_symbols and births.survival == ALL_SURVIVE:
            return linear_bounds(births.system, births.arrivals)
        means = {bound: self._mean_per_couple(bound) for bound in births.linear_bounds}
        return crowded_bounds(births, self._z, means)

    @cached_property
    def growth_bounds(self) -> GrowthBounds:
        with working_precision(_BITS):
            found = [self._growth_bounds(bound) for bound in self._births.linear_bounds]
        known = [bounds for bounds in found if bounds is not None]
        return min(known, key=lambda bounds: bounds.mean[0].mid(), default=GrowthBounds())

    def _growth_bounds(self, bound: Bound) -> GrowthBounds | None:
        """From Z_1 ≤ W = α(X + I_f) + β(Y + I_m), where `bound` is (α, β)."""
        if (highest := self._growth_by(bound, 1)) is None:
            return None
        size, rate = 1, highest
        for larger in _LARGE if rough(highest) > 1 else ():
            lower = self._growth_by(bound, larger)
            if rough(rate) > _SHRINKING and lower is not None and rough(rate - lower) > 1e-3:
                size, rate = larger, lower
        r, a = ball(rate), (size - 1) * ball(highest)
        for p in _ORDERS:
            with suppress(NoClosedFormError):
                variance, norm = self._spread(self._births, bound, p)
                from_zero = self._norm_from_zero(p)
                if (variance + norm + from_zero).is_finite():
                    a = a.max(from_zero)
                    square = r * r, 2 * r * a + variance, a * a
                    return GrowthBounds((r, a), square, p, (norm, from_zero))
        return None

    def _norm_from_zero(self, p: int) -> arb:
        """A bound on E_0[Z_1^p]^(1/p)."""
        if self._empty is None or self.zero_absorbs:
            return arb(0)
        norms = (self._spread(self._empty, bound, p)[1] for bound in self._empty.linear_bounds)
        return min((norm.upper() for norm in norms if norm.is_finite()), default=arb.nan())

    def _spread(self, births: Births, bound: Bound, p: int) -> tuple[arb, arb]:
        """(v, m) with Var W ≤ vz and E[W^p] ≤ (mz)^p for all z ≥ 1. NaN stands for unknown."""

        def most(formula: sp.Expr) -> arb:
            found = bound_above(formula, self._z, 1)
            return arb.nan() if found is None else ball(found)

        variance = norm = arb(0)
        for weight, law, draws, _ in _terms(births, bound, self._z):
            # The 2 allows for correlated sexes, and the mean for the variance that deaths add.
            variance += 2 * most(weight**2 * draws * (law.variance + law.mean))
            moment = most((weight * draws) ** p * _moment_above(law, p))
            norm += root_above(moment, p) if moment.is_finite() else moment
        return variance, norm


class _Term(NamedTuple):
    """Part of W: `weight` times the survivors of z · `draws` independent draws from `law`."""

    weight: sp.Expr
    law: Law
    draws: sp.Expr
    survival: sp.Expr


def _terms(births: Births, bound: Bound, z: sp.Symbol) -> Iterator[_Term]:
    for weight, sex, survival in zip(bound, ("females", "males"), births.survival, strict=True):
        if weight != 0:
            yield _Term(weight, getattr(births.system.brood, sex), sp.S.One, survival)
            yield from (_Term(weight, getattr(x, sex), 1 / z, sp.S.One) for x in births.arrivals)


def _moment_above(law: Law, p: int) -> sp.Expr:
    """At least E[X^p], as a formula in the parameters."""
    if law._support[1] < math.inf:
        return sp.Integer(law._support[1]) ** p
    return sp.Add(*(stirling(p, k) * law._derivative_at_one(k) for k in range(1, p + 1)))
