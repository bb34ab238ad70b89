"""Arithmetic that proves: exact fractions while they stay small, Arb balls after that.

SymPy would turn a ball into its midpoint, so balls never enter a SymPy expression.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpz_poly
from sympy.logic.boolalg import Boolean

from ...core.errors import BGWPError
from ...core.precision import current_bits, working_precision
from .conjugates import RealTotal, paired, root_sum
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
from .functions import (
    CONSTANTS,
    FUNCTIONS,
    POLE,
    Number,
    hull,
    is_exact,
    is_undefined,
    possible_signs,
)

_STEPS = (sp.sign, sp.Heaviside, sp.KroneckerDelta, sp.floor, sp.ceiling, sp.frac, sp.Mod)
_BREAKS = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, *_STEPS)


def to_fraction(value: sp.Rational) -> fmpq:
    return fmpq(value.p, value.q)


def to_rational(value: fmpq) -> sp.Rational:
    return sp.Rational.from_coprime_ints(int(value.p), int(value.q))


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
    """Fractions stay exact up to `exact_bits`. An undefined value is a NaN ball.

    `at` has the formulas of the values that are not fractions, for nodes that hold a model.
    """

    def __init__(
        self, exact_bits: int | None = None, at: Mapping[sp.Symbol, sp.Expr] | None = None
    ) -> None:
        self.exact_bits = 16 * current_bits() if exact_bits is None else exact_bits
        self.at = at or {}
        self.steps = 0  # spent on the terms of sums, to hold them to the limit on seconds

    def failed(self, error: BGWPError) -> Number:
        return arb.nan()

    def formulas(self, symbols: set[sp.Symbol], values: Values) -> dict[sp.Symbol, sp.Expr]:
        """The exact values of those `symbols` that have one."""
        fractions = {x: to_rational(values[x]) for x in symbols if is_exact(values.get(x))}
        return {x: self.at[x] for x in symbols if x in self.at} | fractions

    def rational(self, value: sp.Rational) -> Number:
        return to_fraction(value)

    def settle(self, value: Number) -> Number:
        return arb(value) if is_exact(value) and value.height_bits() > self.exact_bits else value

    def power(self, base: Number, exponent: Number, node: sp.Expr) -> Number:
        if not is_exact(exponent) or exponent.q != 1:
            return arb(base) ** arb(exponent)
        whole = int(exponent.p)
        if base is POLE and whole < 0:
            return fmpq(0)
        if is_exact(base):
            if base == 0 and whole < 0:
                return arb.nan()
            if base in (fmpq(0), fmpq(1), fmpq(-1)):
                return base ** (whole and 2 - whole % 2)
            if base.height_bits() * abs(whole) <= self.exact_bits:
                return base**whole
        return ball_power(arb(base), whole) if arb(base).is_finite() else arb.nan()

    def apply(self, node: sp.Basic, operands: Sequence[Number], values: Values) -> Any:
        if (function := FUNCTIONS.get(type(node))) is not None and operands:
            return arb.nan() if any(map(is_undefined, operands)) else function(*operands)
        if isinstance(node, RealTotal):
            return node.value(self, values)
        if isinstance(node, Computed):
            if known := self.formulas(parameters_of(node), values):
                return walk(substitute(node, known), self, values)
            return node.certified(operands, values)
        if isinstance(node, sp.Piecewise):
            decided = all(isinstance(holds, bool | None) for holds in operands[1::2])
            return hull(possible_branches(operands) if decided else None)
        if isinstance(node, Boolean):
            return _condition(node, operands)
        if node in CONSTANTS:
            return CONSTANTS[node]()
        if isinstance(node, sp.CRootOf):
            polynomial = fmpz_poly([int(c) for c in node.poly.all_coeffs()[::-1]])
            roots = real_roots(polynomial)
            return roots[node.index] if node.index < len(roots) else arb.nan()
        if isinstance(node, sp.RootSum):
            return root_sum(node, self, values)
        if isinstance(node, sp.Sum | sp.Product):
            from ..sums.ranges import value_of  # its terms are evaluated here in turn

            return value_of(node, self, values)
        if isinstance(node, sp.Subs):
            point = (walk(value, self, values) for value in node.point)
            inside = dict(zip(node.variables, point, strict=True))
            at = {x: value for x, value in self.at.items() if x not in inside}
            with suppress(BGWPError):
                known = self.formulas(node.free_symbols, values)
                exact = zip(node.variables, substitute(node.point, known), strict=True)
                at |= {x: value for x, value in exact if not value.free_symbols}
            return walk(node.expr, Certified(self.exact_bits, at), {**values, **inside})
        if isinstance(node, sp.Derivative):
            return walk(_differentiated(node), self, values)
        raise unknown_node(node)


@lru_cache(maxsize=512)
def parameters_of(node: Computed) -> set[sp.Symbol]:
    """The symbols of the model that a node holds, which takes only exact values."""
    held = (part for part in node.args if part not in node.operands)
    return {x for part in held if not isinstance(part, Computed) for x in part.free_symbols}


def _condition(node: sp.Basic, operands: Sequence[Any]) -> Any:
    """One part may settle a condition, as x > 0 guards log(x) < 1, though another has no value."""
    if not any(map(is_undefined, operands)):
        return decide_logic(node, operands, possible_signs)
    if isinstance(node, sp.ITE) and isinstance(operands[0], bool):
        return operands[2 - operands[0]]
    decisive = isinstance(node, sp.Or)
    settled = isinstance(node, sp.And | sp.Or) and any(part is decisive for part in operands)
    return decisive if settled else arb.nan()


@lru_cache(maxsize=64)
def _differentiated(node: sp.Derivative) -> sp.Expr:
    """By the rules of calculus, which hold neither at a break nor under an infinite sum."""
    inner = node.expr.replace(lambda part: isinstance(part, sp.Derivative), _differentiated)
    endless = [part for part in inner.atoms(sp.Sum, sp.Product) if part.has(sp.oo, -sp.oo)]
    variables = {x for x, _ in node.variable_count}
    if any(part.free_symbols & variables for part in (*inner.atoms(*_BREAKS), *endless)):
        raise unknown_node(node)
    found = sp.diff(inner, *node.variable_count)
    if found.has(node):
        raise unknown_node(node)
    return found


def certify(
    expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None, exact_bits: int | None = None
) -> Number:
    """The value of `expr` at the working precision."""
    arithmetic = Certified(exact_bits, at)
    values = {symbol: walk(paired(value), arithmetic, {}) for symbol, value in (at or {}).items()}
    return walk(paired(expr), arithmetic, values)


def ball(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None) -> arb:
    return arb(certify(expr, at))


def rough(expr: sp.Expr) -> float:
    """A float for choosing a method or a size. No result rests on it."""
    with working_precision(256):
        return max(-1e60, min(float(ball(expr)), 1e60))
