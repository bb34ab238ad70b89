"""Arithmetic that proves: exact fractions while they stay small, Arb balls after that.

SymPy would turn a ball into its midpoint, so balls never enter a SymPy expression.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import takewhile
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpz, fmpz_poly
from sympy.logic.boolalg import Boolean

from ..errors import TooLargeError
from ..precision import current_bits, working_precision
from .expressions import (
    Arithmetic,
    Computed,
    Values,
    decide_logic,
    possible_branches,
    substitute,
    unknown_node,
    walk,
)

Number = Any  # fmpq | arb

_ARB_NAMES = {
    "exp": "exp",
    "log": "log",
    "sin": "sin",
    "cos": "cos",
    "tan": "tan",
    "asin": "asin",
    "acos": "acos",
    "atan": "atan",
    "sinh": "sinh",
    "cosh": "cosh",
    "tanh": "tanh",
    "erf": "erf",
    "erfc": "erfc",
    "gamma": "gamma",
    "factorial": "fac",
    "RisingFactorial": "rising",
    "Pi": "pi",
    "Exp1": "const_e",
    "EulerGamma": "const_euler",
    "NaN": "nan",
    "ComplexInfinity": "nan",
    "ImaginaryUnit": "nan",
    "Infinity": "pos_inf",
    "NegativeInfinity": "neg_inf",
}
_EITHER_KIND: dict[str, Callable[..., Number]] = {
    "Abs": lambda x: abs(x),
    # SymPy brings these in for symbols that it does not know to be real.
    "re": lambda x: x,
    "im": lambda x: 0 * x,
    "floor": lambda x: x.floor() + fmpq(0),
    "ceiling": lambda x: x.ceil() + fmpq(0),
}
_LONGEST_SUM = 20_000


def to_fraction(value: sp.Rational) -> fmpq:
    return fmpq(value.p, value.q)


def to_rational(value: fmpq) -> sp.Rational:
    return sp.Rational.from_coprime_ints(int(value.p), int(value.q))


def is_exact(value: Number) -> bool:
    return isinstance(value, fmpq)


def possible_signs(left: Number, right: Number = 0) -> set[int]:
    """The signs that left - right may have. For a ball, False only means "not proved"."""
    difference = left - right
    impossible = {-1: difference >= 0, 0: difference != 0, 1: difference <= 0}
    if not is_exact(difference) and difference.is_nan():
        return {-1, 0, 1}
    return {sign for sign, excluded in impossible.items() if not excluded}


def ball_power(base: arb, exponent: int) -> arb:
    """Arb's own power is NaN on a ball around zero."""
    if base.is_exact() or not base.contains(0) or exponent < 0:
        return base**exponent
    return arb(0, (base.abs_upper() ** exponent).upper()) if exponent else arb(1)


def real_roots(polynomial: fmpz_poly) -> list[arb]:
    """Disjoint balls around the real roots of a square-free polynomial, in order."""
    roots = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())


class Certified(Arithmetic):
    """Fractions stay exact up to `exact_bits`. An undefined value is a NaN ball."""

    def __init__(self, exact_bits: int | None = None) -> None:
        self.exact_bits = 16 * current_bits() if exact_bits is None else exact_bits

    def rational(self, value: sp.Rational) -> Number:
        return to_fraction(value)

    def settle(self, value: Number) -> Number:
        return arb(value) if is_exact(value) and value.height_bits() > self.exact_bits else value

    def power(self, base: Number, exponent: Number, node: sp.Expr) -> Number:
        if not is_exact(exponent) or exponent.q != 1:
            return arb(base) ** arb(exponent)
        whole = int(exponent.p)
        if is_exact(base):
            if base == 0 and whole < 0:
                return arb.nan()
            if base in (fmpq(0), fmpq(1), fmpq(-1)):
                return base ** (whole and 2 - whole % 2)
            if base.height_bits() * abs(whole) <= self.exact_bits:
                return base**whole
        return ball_power(arb(base), whole) if arb(base).is_finite() else arb.nan()

    def apply(self, node: sp.Basic, operands: Sequence[Number], values: Values) -> Any:
        name = type(node).__name__
        if isinstance(node, Computed):
            return node.certified(operands, values)
        if isinstance(node, sp.core.function.AppliedUndef):
            raise unknown_node(node)
        if name in _ARB_NAMES:
            return getattr(arb, _ARB_NAMES[name])(*map(arb, operands))
        if name in _EITHER_KIND:
            return _EITHER_KIND[name](*operands)
        if isinstance(node, sp.Max | sp.Min):
            return reduce(lambda a, b: _extreme(a, b, isinstance(node, sp.Max)), operands)
        if isinstance(node, sp.Piecewise):
            reached = takewhile(lambda condition: condition is not True, operands[1::2])
            return _hull(None if any(map(_is_undefined, reached)) else possible_branches(operands))
        if isinstance(node, sp.sign | sp.Heaviside | Boolean) and any(map(_is_undefined, operands)):
            return arb.nan()
        if isinstance(node, sp.sign | sp.Heaviside):
            steps = (fmpq(0), operands[1]) if operands[1:] else (fmpq(-1), fmpq(0))
            return _hull([(*steps, fmpq(1))[sign + 1] for sign in possible_signs(operands[0])])
        if isinstance(node, sp.KroneckerDelta):
            return _hull([fmpq(int(sign == 0)) for sign in possible_signs(*operands)])
        if isinstance(node, sp.binomial):
            return _binomial(*operands)
        if isinstance(node, sp.LambertW) and len(operands) == 1:
            return arb(operands[0]).lambertw()
        if isinstance(node, sp.CRootOf) and node.is_real:
            return real_roots(fmpz_poly([int(c) for c in node.poly.all_coeffs()[::-1]]))[node.index]
        if isinstance(node, sp.Sum):
            return walk(closed_sum(node, values), self, values)
        return decide_logic(node, operands, possible_signs)


def closed_sum(node: sp.Sum, values: Values) -> sp.Expr:
    """A Sum worked out at exact values. SymPy's numeric summation is not to be trusted."""
    known = {s: to_rational(values[s]) for s in node.free_symbols if is_exact(values.get(s))}
    node = substitute(node, known)
    *inner, (k, first, last) = node.limits
    if first.is_Integer and last.is_Integer and first <= last:
        if last - first > _LONGEST_SUM:
            raise TooLargeError(f"a Sum has over {_LONGEST_SUM} terms. Give its closed form.")
        # Term by term, as a closed form may have lost a pole.
        term = sp.Sum(node.function, *inner) if inner else node.function
        terms = (substitute(term, {k: sp.Integer(j)}) for j in range(first, last + 1))
        return sp.Add(*terms, evaluate=False)
    if node.free_symbols or (closed := node.doit()).has(sp.Sum):
        raise unknown_node(node)
    return closed


def _is_undefined(value: Any) -> bool:
    return isinstance(value, arb) and value.is_nan()


def _extreme(first: Number, second: Number, largest: bool) -> Number:
    if first >= second or first <= second:
        return first if (first >= second) == largest else second
    return arb(first).max(arb(second)) if largest else arb(first).min(arb(second))


def _hull(candidates: list[Number] | None) -> Number:
    if not candidates:
        return arb.nan()
    return reduce(lambda a, b: arb(a).union(arb(b)), candidates)


def _binomial(top: Number, bottom: Number) -> Number:
    if all(is_exact(x) and x.q == 1 and 0 <= x < 10_000 for x in (top, bottom)):
        return fmpq(fmpz.bin_uiui(int(top.p), int(bottom.p)))
    if is_exact(bottom) and bottom.q == 1 and bottom >= 0:
        return arb(top - bottom + 1).rising(arb(bottom)) / arb(bottom).fac()
    return arb(top).fac() * arb(bottom + 1).rgamma() * arb(top - bottom + 1).rgamma()


def certify(
    expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None, exact_bits: int | None = None
) -> Number:
    """The value of `expr` at the working precision."""
    arithmetic = Certified(exact_bits)
    values = {symbol: walk(value, arithmetic, {}) for symbol, value in (at or {}).items()}
    return walk(expr, arithmetic, values)


def ball(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None) -> arb:
    return arb(certify(expr, at))


def rough(expr: sp.Expr) -> float:
    """A float for choosing a method or a size. No result rests on it."""
    with working_precision(256):
        return max(-1e60, min(float(ball(expr)), 1e60))
