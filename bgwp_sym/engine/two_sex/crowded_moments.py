"""Moments of Z_1 where the brood depends on the size z, for all z at once.

Assumes ζ ≤ αx + βy, so that Z_1 is at most Y, the sum of αf + βm over the young and the arrivals.
If ln E[exp(θY)] ≤ θB for one θ > 0, then for every p
    E[Y^p] ≤ max(B, p/θ)^p.
So one formula in z bounds all the moments. It is evaluated at each small z, and bounded by proof on
the half-line of the rest. Proofs: docs/theory/drift.md, "Crowding".
"""

from contextlib import suppress
from functools import cached_property

import sympy as sp
from flint import arb

from ...algebra.arithmetic.balls import standard
from ...algebra.arithmetic.certified import ball, rough
from ...algebra.inequalities.half_lines import highest
from ...algebra.inequalities.prove import BITS
from ...algebra.inequalities.rewriting import with_values
from ...algebra.inequalities.spans import INFINITY, ZERO, Span, constant
from ...algebra.inequalities.supremum import bound_above
from ...core.errors import BGWPError
from ...core.precision import working_precision
from ...model.broods.brood import T
from ...model.laws.families import S
from ...model.mating.mating_functions import Tangent
from ...model.transitions.births import Births
from ...model.transitions.moment_bounds import MomentBounds, Year
from ..work import charge, charge_walks

# A large θ gives high moments. A small one gives a B that is near the mean.
_THETAS = [sp.Rational(1, 4**k) for k in range(4)]
_FEWEST_POINTS, _MOST_POINTS = 64, 2**15


class _PerCouple:
    """A formula h in z. Then z·h(z) is the mean of Y, or a B."""

    def __init__(self, formula: sp.Expr, z: sp.Symbol) -> None:
        self._formula, self._z = formula, z
        self._totals: list[arb] = []

    def totals(self, end: int) -> list[arb]:
        """Bounds on z·h(z) for z = 1, ..., `end` − 1."""
        charge_walks(self._formula, max(end - len(self._totals), 0))
        with working_precision(64):
            for size in range(len(self._totals) + 1, end):
                total = size * ball(self._formula, {self._z: sp.Integer(size)})
                self._totals.append(total.max(arb(0)).upper() if total.is_finite() else INFINITY)
        return self._totals[: end - 1]

    def bound_from(self, size: int) -> arb:
        """A bound on h from that size on."""
        found = bound_above(self._formula, self._z, size)
        return INFINITY if found is None else ball(found).max(arb(0)).upper()

    def ratio(self, start: int) -> arb:
        """A bound on z·h(z)/max(z, start) for every z ≥ 1."""
        if start > _MOST_POINTS:
            end = max(start >> 32, _MOST_POINTS)
            early = self.bound_from(1) * end / start
            return max(early.upper() if early.is_finite() else INFINITY, self.bound_from(end))
        end = max(1 << (start - 1).bit_length(), _FEWEST_POINTS)
        charge(calls=end)
        if INFINITY in (totals := self.totals(end)):
            return INFINITY
        early = max((total / max(z, start)).upper() for z, total in enumerate(totals, 1))
        return max(early, self.bound_from(end))


class CrowdedBound(MomentBounds):
    """`mean` is E[Y]/z as a formula in z, where `tangent` is (α, β)."""

    def __init__(self, births: Births, z: sp.Symbol, tangent: Tangent, mean: sp.Expr) -> None:
        self._births, self._z, self._tangent = births, z, tangent
        self._mean = _PerCouple(mean, z)

    @cached_property
    def _cumulants(self) -> list[tuple[sp.Rational, _PerCouple]]:
        """Each θ at which E[exp(θY)] is proved to be finite, with ln E[exp(θY)]/(θz)."""
        births, z, t = self._births, self._z, sp.Dummy("t", real=True)
        s_f, s_m = (sp.exp(weight * t) for weight in self._tangent)
        lives_f, lives_m = births.survival
        own = {S: 1 + lives_f * (s_f - 1), T: 1 + lives_m * (s_m - 1)}
        young = with_values(births.system.brood._pgf, own)
        arriving = [with_values(brood._pgf, {S: s_f, T: s_m}) for brood in births.arrivals]
        logarithm = sp.log(young) + sp.Add(*map(sp.log, arriving)) / z
        return [
            (theta, _PerCouple(with_values(logarithm, {t: theta}) / theta, z))
            for theta in _THETAS
            if all(_is_analytic(part, z, t, theta) for part in (young, *arriving))
        ]

    def years(self, start: int) -> list[Year]:
        return [Year(arb(1), self._mean.ratio(start))]

    def ratios(self, start: int, terms: int) -> list[arb]:
        with working_precision(64):
            found = [arb(1), self._mean.ratio(start)][:terms]
            each = [(1 / ball(theta * start), h.ratio(start)) for theta, h in self._cumulants]
            each = [(step, ratio) for step, ratio in each if ratio.is_finite()]
            charge(calls=4 * terms * len(each))
            for p in range(2, terms if each else 0):
                found.append(min(max(ratio, (p * step).upper()) for step, ratio in each) ** p)
        return found if found[-1].is_finite() else found[:1]

    def moments(self, p: int, end: int, terms: int) -> list[arb]:
        if p == 1:
            return self._mean.totals(end)
        with working_precision(64):
            norms = [INFINITY] * (end - 1)
            for theta, h in self._cumulants:
                charge(calls=end)
                least = ball(p / theta).upper()
                norms = [
                    min(norm, max(B, least)) for norm, B in zip(norms, h.totals(end), strict=True)
                ]
            return [norm**p for norm in norms]


def _is_analytic(formula: sp.Expr, z: sp.Symbol, t: sp.Symbol, theta: sp.Expr) -> bool:
    """Whether it is proved to be analytic in t from 0 to θ, at every z ≥ 1.

    A moment generating function is singular where it stops converging. So only then is its formula
    its value: past a pole, the formula of a geometric law is a finite number again.
    """
    spans = {t: Span(ZERO, constant(theta).high)}
    with working_precision(BITS), suppress(BGWPError):
        for node in {*sp.preorder_traversal(standard(formula))}:
            if not node.has(t) or isinstance(node, sp.Symbol | sp.Add | sp.Mul | sp.exp):
                continue
            if not isinstance(node, sp.Pow | sp.log):
                return False
            base, is_whole = node.args[0], node.is_Pow and node.exp.is_Integer
            if is_whole and (node.exp >= 0 or highest(base, z, 1, spans) < 0):
                continue
            if not highest(-base, z, 1, spans) < 0:
                return False
        return True
    return False


def crowded_bounds(
    births: Births, z: sp.Symbol, means: dict[Tangent, sp.Expr]
) -> list[CrowdedBound]:
    """From the (α, β) with about the least growth. `means` has E[Y]/z for each."""

    def growth(tangent: Tangent) -> tuple[float, ...]:
        bounds = (bound_above(means[tangent], z, size) for size in (_MOST_POINTS, 1))
        late, early = (1e99 if bound is None else rough(bound) for bound in bounds)
        # A bound that counts both sexes varies less than one that counts either.
        return late >= 1, round(late, 1), round(early, 2), 0 in tangent

    return [CrowdedBound(births, z, best, means[best]) for best in sorted(means, key=growth)[:1]]
