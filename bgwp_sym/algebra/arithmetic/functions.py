"""SymPy's functions on numbers, which are exact fractions or Arb balls.

Assumes that each of Arb's functions returns a ball that holds its value. Concludes the same of each
entry of `FUNCTIONS`, at every point of the balls that it is given. A NaN ball means that no real
value was found, not that there is none. docs/theory/trusted.md lists what is taken on trust.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq, fmpz

from .lambert import LambertW
from .special import besseli

Number = Any  # fmpq | arb

# The gamma function at a pole. It is undefined, but its reciprocal is 0.
POLE = arb.nan()
_MOST_FACTORS, _MOST_MULTIPLIED = 10_000, 100
_MOST_EXACT_BITS = 100_000


def to_fraction(value: sp.Rational) -> fmpq:
    return fmpq(value.p, value.q)


def to_rational(value: fmpq) -> sp.Rational:
    return sp.Rational.from_coprime_ints(int(value.p), int(value.q))


def is_exact(value: Number) -> bool:
    return isinstance(value, fmpq)


def is_whole(value: Number) -> bool:
    return isinstance(value, fmpq) and value.q == 1


def is_finite(value: Number) -> bool:
    return isinstance(value, fmpq) or bool(value.is_finite())


def is_undefined(value: Any) -> bool:
    return isinstance(value, arb) and value.is_nan()


def sharpened(value: Number) -> Number:
    """A ball of radius 0 as the fraction that it is."""
    if is_exact(value) or not (value.is_finite() and value.is_exact()):
        return value
    return value.fmpq() if abs(value.man_exp()[1]) < _MOST_EXACT_BITS else value


def possible_signs(left: Number, right: Number = 0) -> set[int]:
    """The signs that left - right may have. For a ball, False only means "not proved"."""
    difference = left - right
    impossible = {-1: difference >= 0, 0: difference != 0, 1: difference <= 0}
    if is_undefined(difference):
        return {-1, 0, 1}
    return {sign for sign, excluded in impossible.items() if not excluded}


def hull(candidates: list[Number] | None) -> Number:
    """A number or a ball that holds each of them."""
    if not candidates:
        return arb.nan()
    return reduce(lambda a, b: arb(a).union(arb(b)), candidates)


def _larger(first: Number, second: Number) -> Number:
    return first if first >= second else second if first <= second else arb(first).max(arb(second))


def _floor(x: Number) -> Number:
    return sharpened(x.floor() + fmpq(0))


def _mod(x: Number, modulus: Number) -> Number:
    return x - modulus * _floor(x / modulus) if modulus != 0 else arb.nan()


def _step(x: Number, below: Number, at_zero: Number) -> Number:
    return hull([(below, at_zero, fmpq(1))[sign + 1] for sign in possible_signs(x)])


def _delta(first: Number, second: Number) -> Number:
    return hull([fmpq(int(sign == 0)) for sign in possible_signs(first, second)])


def _gamma(x: Number) -> Number:
    if is_whole(x) and x <= 0:
        return POLE
    return fmpq(fmpz.fac_ui(int(x.p) - 1)) if is_whole(x) and x < 1000 else arb(x).gamma()


def _rising(x: Number, factors: Number) -> Number:
    if is_whole(x) and is_whole(factors) and 0 < x < x + factors < _MOST_FACTORS:
        return fmpq(fmpz(x.p).rising(int(factors.p)))
    if is_exact(x) and is_whole(factors) and 0 <= factors <= _MOST_MULTIPLIED:
        return reduce(lambda product, j: product * (x + j), range(int(factors.p)), fmpq(1))
    if is_whole(factors) and factors < 0:
        divisor = _rising(x + factors, -factors)
        return 1 / divisor if divisor != 0 else arb.nan()
    return arb(x).rising(arb(factors))


def _binomial(top: Number, bottom: Number) -> Number:
    if not is_whole(bottom):
        return arb(top).fac() * arb(bottom + 1).rgamma() * arb(top - bottom + 1).rgamma()
    if bottom < 0 or (is_whole(top) and 0 <= top < bottom):
        return fmpq(0)
    if is_whole(top) and 0 <= top < _MOST_FACTORS:
        return fmpq(fmpz.bin_uiui(int(top.p), int(bottom.p)))
    return _rising(top - bottom + 1, bottom) / _gamma(bottom + 1)


def _lambert(x: Number, branch: Number = 0) -> arb:
    return next((arb(x).lambertw(real) for real in (0, -1) if branch == real), arb.nan())


def _polygamma(order: Number, x: Number) -> arb:
    if order == 0:
        return arb(x).digamma()
    return _known_real(acb(x).polygamma(order)) if is_whole(order) and order > 0 else arb.nan()


def _polylog(order: Number, x: Number) -> arb:
    if x == 1:
        return arb(order).zeta() if order > 1 else arb.nan()
    return _known_real(acb(x).polylog(acb(order))) if x < 1 else arb(x).polylog(arb(order))


def _known_real(value: acb) -> arb:
    """Arb may reach a real value through complex ones, and leave it a small imaginary part."""
    return value.real if value.is_finite() else arb.nan()


def _harmonic(n: Number, power: Number = 1) -> Number:
    if n == 0:
        return fmpq(0)
    if power == 1:
        return arb(n + 1).digamma() + arb.const_euler()
    return arb(power).zeta() - arb(power).zeta(arb(n + 1))


def _on_balls(name: str, *, order_first: bool = False) -> Callable[..., arb]:
    method = getattr(arb, name)
    return lambda *operands: method(*map(arb, operands[::-1] if order_first else operands))


_SAME_NAME = "exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh"
_SAME_NAME += " acosh atanh erf erfc erfi zeta sinc"
_ORDER_FIRST = {
    sp.besseli: "bessel_i",
    besseli: "bessel_i",
    sp.besselj: "bessel_j",
    sp.besselk: "bessel_k",
    sp.bessely: "bessel_y",
    sp.lowergamma: "gamma_lower",
    sp.uppergamma: "gamma_upper",
    sp.expint: "expint",
}
FUNCTIONS: dict[type, Callable[..., Number]] = {
    **{getattr(sp, name): _on_balls(name) for name in _SAME_NAME.split()},
    **{kind: _on_balls(name, order_first=True) for kind, name in _ORDER_FIRST.items()},
    sp.Ei: _on_balls("ei"),
    sp.loggamma: _on_balls("lgamma"),
    sp.polygamma: _polygamma,
    sp.polylog: _polylog,
    sp.harmonic: _harmonic,
    sp.LambertW: _lambert,
    LambertW: _lambert,
    sp.gamma: _gamma,
    sp.factorial: lambda x: _gamma(x + 1),
    sp.beta: lambda a, b: _gamma(a) * _gamma(b) * arb(a + b).rgamma(),
    sp.RisingFactorial: _rising,
    sp.FallingFactorial: lambda x, factors: _rising(x - factors + 1, factors),
    sp.binomial: _binomial,
    sp.catalan: lambda n: _binomial(2 * n, n) / (n + 1) if n >= 0 else arb.nan(),
    sp.Abs: abs,
    sp.Max: lambda *operands: reduce(_larger, operands),
    sp.Min: lambda *operands: -reduce(_larger, (-x for x in operands)),
    sp.floor: _floor,
    sp.ceiling: lambda x: -_floor(-x),
    sp.frac: lambda x: x - _floor(x),
    sp.Mod: _mod,
    sp.sign: lambda x: _step(x, fmpq(-1), fmpq(0)),
    sp.Heaviside: lambda x, at_zero: _step(x, fmpq(0), at_zero),
    sp.KroneckerDelta: _delta,
    # SymPy brings these in for symbols that it does not know to be real.
    sp.re: lambda x: x,
    sp.conjugate: lambda x: x,
    sp.im: lambda x: 0 * x,
    sp.UnevaluatedExpr: lambda x: x,
}
CONSTANTS: dict[sp.Basic, Callable[[], arb]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    **dict.fromkeys((sp.nan, sp.zoo, sp.I), arb.nan),
}
