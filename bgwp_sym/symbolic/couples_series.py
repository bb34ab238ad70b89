"""E_z[s^Z_1] and its derivatives, in s and in the parameters of the brood.

With Φ the pgf of z broods, a derivative ∂ in the parameters is Σ ∂P(x, y) s^ζ(x, y), where ∂P are
the coefficients of ∂Φ. Broods up to a size are summed. The rest are bounded by a majorant of ∂Φ,
a series whose coefficients are at least as large. That assumes that Φ converges beyond 1, which is
checked. Proof: docs/theory/exact-formulas.md, "Derivatives of the SMOP's pgf".
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, arb_poly, arb_series, fmpq

from ..algebra.arithmetic.certified import is_exact
from ..algebra.arithmetic.expressions import Arithmetic, Values, walk
from ..algebra.arithmetic.series import BallSeries
from ..algebra.arithmetic.signs import substitute
from ..core.errors import HypothesisError, TooLargeError
from ..core.limits import capped, require
from ..core.precision import current_bits, whole_words, working_precision
from ..model.broods.brood import Brood, Litter, T
from ..model.laws.families import S
from ..model.laws.pgf_laws import degree_in_s
from ..model.transitions.two_sex import TwoSex
from .jets import Continued, Orders, at_a_break, factorials, orders_up_to, taylor_coefficient
from .ring import Ring

_WHAT, _WAY_OUT = "The law of one generation", "Use fewer couples or fewer digits."
_RADII = [1 + fmpq(2) ** k for k in range(8, -9, -1)]
_HIGHEST_DEGREE = 400
Symbols = tuple[sp.Symbol, ...]


def _derived_pgf(brood: Brood, z: int, symbols: Symbols, orders: Orders) -> sp.Expr:
    return taylor_coefficient(brood._pgf**z, symbols, orders) * factorials(orders)


def finite_sum(
    system: TwoSex, z: int, order: int, at: Mapping[sp.Symbol, sp.Expr], orders: Orders
) -> sp.Expr | None:
    """The derivative as a polynomial in S, where ∂Φ is a polynomial at these values."""
    derived = substitute(_derived_pgf(system.brood, z, tuple(at), orders), at)
    degree = degree_in_s(derived.xreplace({T: S}))
    if degree is None or degree > _HIGHEST_DEGREE or derived.has(sp.nan, sp.zoo):
        return None
    ring = Ring(derived.free_symbols, _WHAT, _WAY_OUT)
    element, total = ring.number(derived), fmpq(0)
    if ring.hides(S, T):
        return None
    for x, daughters in enumerate(ring.coefficients(element, S)):
        for y, mass in enumerate(ring.coefficients(daughters, T)):
            if mass != 0 and (j := system.couples(x, y)) >= order:
                total += mass * math.perm(j, order) * ring.generator(S) ** (j - order)
    return ring.expression(total)


@dataclass(frozen=True)
class _Majorant:
    """A series in S and T: its constant term, and a bound on the sum of its other terms' sizes."""

    constant: Any
    rest: arb

    def __add__(self, other: "_Majorant") -> "_Majorant":
        return _Majorant(self.constant + other.constant, self.rest + other.rest)

    def __mul__(self, other: "_Majorant") -> "_Majorant":
        rest = self.rest * other.size + _upper(self.constant) * other.rest
        return _Majorant(self.constant * other.constant, rest)

    @property
    def size(self) -> arb:
        return _upper(self.constant) + self.rest


def _upper(value: Any) -> arb:
    return arb(value).abs_upper()


class _Majorants(Arithmetic):
    """A bound that is not finite means that the series may diverge."""

    def __init__(self) -> None:
        self._numbers = Continued()

    def rational(self, value: sp.Rational) -> _Majorant:
        return _Majorant(self._numbers.rational(value), arb(0))

    def power(self, base: _Majorant, exponent: _Majorant, node: sp.Expr) -> _Majorant:
        if not exponent.rest.is_zero():
            return self._exp(exponent * self._log(base))
        k = exponent.constant
        constant = self._numbers.power(base.constant, k, node)
        if base.rest.is_zero():
            return _Majorant(constant, base.rest)
        if is_exact(k) and k.q == 1 and k >= 0:
            return _Majorant(constant, _upper(base.size ** int(k.p) - _upper(base.constant) ** k))
        return _Majorant(constant, _upper(constant) * (_upper(k) * self._log(base).rest).expm1())

    def _exp(self, series: _Majorant) -> _Majorant:
        constant = arb(series.constant).exp()
        return _Majorant(constant, _upper(constant) * _upper(series.rest).expm1())

    def _log(self, series: _Majorant) -> _Majorant:
        share = _upper(series.rest / arb(series.constant).abs_lower())
        return _Majorant(arb(series.constant).log(), -(-share).log1p())

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> _Majorant:
        if not node.has(S, T):
            constants = {x: value.constant for x, value in values.items()}
            return _Majorant(walk(node, self._numbers, constants), arb(0))
        if isinstance(node, sp.exp | sp.log):
            return (self._exp if isinstance(node, sp.exp) else self._log)(operands[0])
        raise ArithmeticError


@dataclass(frozen=True)
class _Point:
    """Values of the parameters, as a key for a cache. Balls have no hash."""

    key: tuple[tuple[sp.Symbol, fmpq, fmpq], ...]

    @classmethod
    def of(cls, at: Values) -> "_Point":
        return cls(
            tuple(
                (x, v, fmpq(0)) if is_exact(v) else (x, v.mid().fmpq(), v.rad().fmpq())
                for x, v in at.items()
            )
        )

    @property
    def values(self) -> Values:
        return {x: arb(mid) + arb(0, rad) if rad else mid for x, mid, rad in self.key}


def _factors(brood: Brood, z: int) -> list[sp.Expr]:
    """Series a, b and c with P(x, y) = a_x b_y, times (x + y)! c_(x+y) if there is a third."""
    if brood._independent_sexes:
        return [brood.females._pgf**z, brood.males._pgf**z]
    assert isinstance(brood, Litter)
    return [sp.exp(brood.female * S), sp.exp((1 - brood.female) * S), brood.size._pgf**z]


def _series(expr: sp.Expr, terms: int, at: Values) -> list[arb]:
    with working_precision(current_bits(), series_terms=terms):
        try:
            result = walk(expr, BallSeries(), {**at, S: arb_series([0, 1], prec=terms)})
        except ValueError:
            raise ArithmeticError from None
        found = result.coeffs() if isinstance(result, arb_series) else [arb(result)]
    return found + [arb(0)] * (terms - len(found))


def _shares(orders: Orders, parts: int) -> list[tuple[Orders, ...]]:
    """The ways to share out a derivative among factors, as in Leibniz's rule."""
    if parts == 1:
        return [(orders,)]
    return [
        (first, *others)
        for first in orders_up_to(orders)
        for others in _shares(tuple(k - j for k, j in zip(orders, first, strict=True)), parts - 1)
    ]


@lru_cache(maxsize=128)
def _masses(
    system: TwoSex, z: int, point: _Point, orders: Orders, largest: int, bits: int
) -> arb_poly:
    """Σ ∂P(x, y) s^ζ(x, y) over x + y ≤ `largest`."""
    at, factors = point.values, _factors(system.brood, z)
    terms = [
        [taylor_coefficient(f, tuple(at), k) for f, k in zip(factors, share, strict=True)]
        for share in _shares(orders, len(factors))
    ]
    terms = [term for term in terms if 0 not in term]
    seconds = capped(largest) ** 2 * len(terms) * 2e-6 * max(1, bits / 500) ** 1.6
    require(_WHAT, _WAY_OUT, seconds=seconds)
    masses: dict[int, Any] = {}
    for term in terms:
        a, b, *sizes = (_series(f, largest + 1, at) for f in term)
        c = [mass * arb.fac_ui(t) for t, mass in enumerate(sizes[0])] if sizes else None
        for x, daughters in enumerate(a):
            row: dict[int, Any] = {}
            for y in range(largest + 1 - x):
                j = system.couples(x, y)
                row[j] = row.get(j, 0) + (b[y] if c is None else b[y] * c[x + y])
            for j, mass in row.items():
                masses[j] = masses.get(j, 0) + daughters * mass
    require(_WHAT, _WAY_OUT, memory=capped(max(masses, default=0)) * 100)
    listed = [masses.get(j, 0) for j in range(max(masses, default=0) + 1)]
    return arb_poly(listed) * factorials(orders)


@lru_cache(maxsize=128)
def _cut(derived: sp.Expr, point: _Point, growth: fmpq, order: int, bits: int) -> tuple[int, arb]:
    """A size K, and a bound on Σ |∂P(x, y)| t^order growth^t over t = x + y > K."""
    constants = {x: _Majorant(value, arb(0)) for x, value in point.values.items()}
    cuts = []
    for radius in (radius for radius in _RADII if radius > growth):
        variable = _Majorant(fmpq(0), arb(radius))
        size = walk(derived, _Majorants(), {**constants, S: variable, T: variable}).size.upper()
        pace = arb(radius / growth).log()
        if size.is_finite() and size.max(1).log() < 1e9:
            needed = float(size.max(1).log()) + bits * math.log(2)
            first = needed / float(pace)
            # Past order/pace, t^order (growth/radius)^t falls.
            first = int((needed + order * (1 + math.log(first + order + 2))) / float(pace)) + 2
            if first * pace > order:
                cuts.append((first - 1, size * arb(first) ** order * (-first * pace).exp()))
    if not cuts:
        raise ArithmeticError
    return min(cuts, key=lambda cut: cut[0])


def couples_derivative(
    system: TwoSex, z: int, order: int, s: Any, at: Values, orders: Orders
) -> Any:
    """The derivative of E_z[s^Z_1], `order` times in s and `orders` times in the parameters.

    It raises `ArithmeticError` unless the brood's pgf is shown to converge beyond |s| and 1.
    """
    brood, symbols = system.brood, tuple(at)
    moving = {x for x, k in zip(at, orders, strict=True) if k}
    if not all(arb(v).is_finite() for v in (s, *at.values())) or at_a_break(
        brood._pgf, moving, {**at, S: s, T: s}
    ):
        raise ArithmeticError
    if not (brood._independent_sexes or isinstance(brood, Litter)):
        return walk(_table_sum(system, z, order, symbols, orders), Continued(), {**at, S: s})
    growth, scale, power = _weights(system, order, _upper(s))
    # Digits beyond the width of a parameter would be wasted.
    widest = max((float(v.rad()) for v in at.values() if not is_exact(v)), default=0)
    bits = min(current_bits(), 24 - math.frexp(widest)[1]) if widest else current_bits()
    bits, point = max(16, -(-bits // 16) * 16), _Point.of(at)
    with working_precision(whole_words(current_bits() + 32)):
        derived = _derived_pgf(brood, z, symbols, orders)
        largest, tail = _cut(derived, point, growth, -(-power // 4) * 4, bits)
        polynomial = _masses(system, z, point, orders, largest, current_bits())
        for _ in range(order):
            polynomial = polynomial.derivative()
        return polynomial(arb(s)) + arb(0, (scale * tail).upper())


@lru_cache(maxsize=128)
def _table_sum(system: TwoSex, z: int, order: int, symbols: Symbols, orders: Orders) -> sp.Expr:
    if (total := finite_sum(system, z, order, {x: x for x in symbols}, orders)) is None:
        raise TooLargeError(f"{_WHAT} has too many broods to differentiate. Use fewer couples.")
    return total


def _weights(system: TwoSex, order: int, size: arb) -> tuple[fmpq, arb, int]:
    """(growth, scale, power): a brood of t young weighs at most scale t^power growth^t."""
    per_child = system.whole_bound and max(system.whole_bound)
    if system.capacity is not None:
        return fmpq(1), arb(system.capacity) ** order * size.max(1) ** system.capacity, 0
    if per_child is not None:
        if not size < 200:
            raise ArithmeticError
        rounded = (size.max(1).upper().fmpq() * 256).ceil() / fmpq(256)
        return rounded**per_child, arb(per_child) ** order, order
    if size < 1 or (size <= 1 and order == 0):
        return fmpq(1), arb.fac_ui(order) / (1 - size) ** (order + 1) if order else arb(1), 0
    if order == 0:
        raise ArithmeticError
    raise HypothesisError(
        "the moments of Z_1 need (A2) or finite broods to be bounded. "
        "Use a mating function with ζ(x, y) ≤ x, or a Finite law."
    )
