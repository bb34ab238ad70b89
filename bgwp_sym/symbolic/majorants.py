"""Bounds on Σ |p(f, m)| s^f t^m, when the parameters of a brood's masses p(f, m) are complex.

Assumes that the masses of each table sum to 1 at all values of the parameters. Concludes that a
finite result is at least the sum, and that each mass is analytic. `family_trees` turns these into
bounds for a whole process. See docs/theory/ranges.md, "Majorants of the laws".
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from ..algebra.arithmetic.certified import ball
from ..algebra.arithmetic.expressions import Arithmetic, Values, walk
from ..algebra.arithmetic.signs import vanishes
from ..model.base import Model
from ..model.broods.brood import Brood, Independent, Joint, Litter
from ..model.broods.mixture import Mixture
from ..model.broods.validity import parts_of
from ..model.laws.families import (
    Bernoulli,
    Binomial,
    Constant,
    Finite,
    ModifiedGeometric,
    NegativeBinomial,
    Poisson,
)
from ..model.laws.law import Law
from ..model.laws.law_sums import LawSum

_NONE = arb.nan()
_BOUNDED = (
    *(Litter, Independent, Joint, Finite, Binomial, Bernoulli, Constant),
    *(LawSum, Poisson, NegativeBinomial, ModifiedGeometric, Mixture),
)


def part_without_majorant(brood: Brood) -> Model | None:
    """A law that is not built in, or a table whose masses do not sum to 1 for all values."""
    for part in parts_of(brood):
        if not isinstance(part, _BOUNDED):
            return part
        if isinstance(part, Finite | Joint | Mixture) and part.free_symbols:
            table = part._weighted if isinstance(part, Mixture) else part._table
            excess = sp.Add(*(mass for _, mass in table)) - 1
            if not vanishes(excess):
                return part
    return None


class _Complex(Arithmetic):
    """Finite only where the formula is analytic."""

    def rational(self, value: sp.Rational) -> acb:
        return acb(arb(fmpq(value.p, value.q)))

    def power(self, base: acb, exponent: acb, node: sp.Expr) -> acb:
        if node.args[1].is_Integer:
            return base ** int(node.args[1])
        return (exponent * base.log(analytic=True)).exp()

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, sp.Expr) and not node.free_symbols:
            return acb(ball(node))
        if isinstance(node, sp.exp | sp.log):
            (x,) = operands
            return x.exp() if isinstance(node, sp.exp) else x.log(analytic=True)
        return acb(_NONE, _NONE)


def _excess(z: acb) -> arb:
    """A bound on |z| − Re z. It is of second order in Im z, however wide the real part is."""
    x, y = z.real.lower(), z.imag.abs_upper()
    rough = y + 2 * (-x).max(arb(0))
    return (rough.min(y * y / (2 * x)) if x > 0 else rough).upper() if z.is_finite() else _NONE


class Majorant:
    """Upper bounds for all parameters within the complex balls `at`. NaN where there is none."""

    def __init__(self, at: Mapping[sp.Symbol, acb]) -> None:
        self._at = at
        self._known: dict[sp.Expr, tuple[arb, arb, acb]] = {}

    def _parts(self, value: sp.Expr) -> tuple[arb, arb, acb]:
        """The excess of a value, its modulus, and the value."""
        if value not in self._known:
            z = walk(value, _Complex(), self._at)
            self._known[value] = _excess(z), z.abs_lower().union(z.abs_upper()), z
        return self._known[value]

    def _mixture(self, terms: Sequence[tuple[sp.Expr, arb]]) -> arb:
        """Σ |p| w = 1 + Σ (|p| − Re p + |p|(w − 1)), for masses p that sum to 1 and w ≥ 0."""
        excesses = (self._parts(p)[0] + self._parts(p)[1] * (w - 1) for p, w in terms)
        return sum(excesses, arb(1)).upper()

    def _negative_binomial(self, ratio: sp.Expr, shape: sp.Expr, v: arb) -> arb:
        """The masses are (shape)_k/k! ratio^k (1 − ratio)^shape."""
        (excess, size, _), (rest_excess, _, rest) = map(self._parts, (ratio, 1 - ratio))
        shape_excess, shape_size, k = self._parts(shape)
        # The room is at most (1 − |ratio| v)/|1 − ratio|. For v < 1 the loss may be negative.
        loss = (excess + rest_excess + size * (v - 1)).upper()
        room = 1 - loss / (rest.abs_upper() if loss < 0 else rest.abs_lower())
        if not (room > 0 and rest.real > 0):
            return _NONE
        turn = shape_excess * abs(abs(rest).log()) + k.imag.abs_upper() * abs(rest.arg())
        return (turn - shape_size * room.log()).upper().exp()

    def law(self, law: Law, v: arb) -> arb:
        """Σ |p_k| v^k, for v ≥ 0."""
        match law:
            case Mixture():
                return self._mixture([(p, self.law(part, v)) for part, p in law._weighted])
            case Finite():
                return self._mixture([(p, v**k) for k, p in law._table])
            case Binomial() | Bernoulli() | Constant() if law._trials.is_Integer:
                return self._mixture([(law.p, v), (1 - law.p, arb(1))]) ** int(law._trials)
            case LawSum():
                return math.prod((self.law(part, v) for part in law._parts), start=arb(1))
            case Poisson():
                return (self._mixture([(law.mean, v)]) - 1).exp()
            case NegativeBinomial():
                ratio = 1 - law.dispersion / (law.mean + law.dispersion)
                return self._negative_binomial(ratio, law.dispersion, v)
            case ModifiedGeometric():
                some, given_some = law.b / (1 - law.c), self._negative_binomial(law.c, sp.S.One, v)
                return self._mixture([(some, v * given_some), (1 - some, arb(1))])
        return _NONE

    def brood(self, brood: Brood, s: arb, t: arb) -> arb:
        """Σ |p(f, m)| s^f t^m, for s, t ≥ 0."""
        match brood:
            case Mixture():
                return self._mixture([(p, self.brood(part, s, t)) for part, p in brood._weighted])
            case Litter():
                child = self._mixture([(brood.female, s), (1 - brood.female, t)])
                return self.law(brood.size, child)
            case Independent():
                return self.law(brood.females, s) * self.law(brood.males, t)
            case Joint():
                return self._mixture([(p, s**f * t**m) for (f, m), p in brood._table])
        return _NONE
