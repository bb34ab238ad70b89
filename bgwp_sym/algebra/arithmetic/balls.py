"""Arithmetic that proves: exact fractions while they stay small, Arb balls after that.

Assumes that each of Arb's balls holds its value. Concludes that the value of a formula is the
fraction returned, or lies in the ball returned. A NaN ball claims nothing. Formulas with sums or
derivatives need `certified.Certified`, which extends this.

SymPy would turn a ball into its midpoint, so balls never enter a SymPy expression.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Self

import sympy as sp
from flint import arb, fmpq, fmpz_poly
from sympy.logic.boolalg import Boolean

from ...core.errors import BGWPError, ModelError
from ...core.precision import current_bits
from ...notation.printing import brief
from .binders import BINDERS, at_point, unevaluated, with_distinct_names
from .conjugates import RealTotal, paired, root_sum
from .expressions import (
    Arithmetic,
    Computed,
    Values,
    decide_logic,
    is_shorthand,
    possible_branches,
    unknown_node,
    visited,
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
    to_fraction,
    to_rational,
)


def ball_power(base: arb, exponent: int) -> arb:
    """Arb's own power is NaN on a ball around zero."""
    if base.is_exact() or not base.contains(0) or exponent < 0:
        return base**exponent
    return arb(0, (base.abs_upper() ** exponent).upper()) if exponent else arb(1)


def real_roots(polynomial: fmpz_poly) -> list[arb]:
    """Disjoint balls around the real roots of a square-free polynomial, in order."""
    roots = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())


class Balls(Arithmetic):
    """Fractions stay exact up to `exact_bits`. An undefined value is a NaN ball.

    `at` has the formulas of the values that are not fractions, for nodes that hold a model.
    """

    def __init__(
        self, exact_bits: int | None = None, at: Mapping[sp.Symbol, sp.Expr] | None = None
    ) -> None:
        self.exact_bits = 16 * current_bits() if exact_bits is None else exact_bits
        self._asked_bits, self.at = exact_bits, at or {}
        self.steps = 0  # spent on the terms of sums, to hold them to the limit on seconds

    def with_values(self, at: Mapping[sp.Symbol, sp.Expr]) -> Self:
        """Arithmetic of the same kind at other values, for the working precision as it is now."""
        return type(self)(self._asked_bits, at)

    def value(self, expr: sp.Basic) -> Any:
        """The value of `expr` with the values `at`."""
        values = {x: self.with_values({}).value(value) for x, value in self.at.items()}
        return walk(prepared(expr), self, values)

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


@lru_cache(maxsize=2048)
def standard(expr: sp.Basic) -> sp.Basic:
    """`expr`, with bound variables named apart and each shorthand written out."""
    if not any(isinstance(x, BINDERS | sp.RootSum) or is_shorthand(x) for x in visited(expr)):
        return expr
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            done[node] = _in_full(unevaluated(node, [visit(part) for part in node.args]))
        return done[node]

    return with_distinct_names(visit(expr))


def _in_full(node: sp.Basic) -> sp.Basic:
    if isinstance(node, sp.Subs):
        for place, value in enumerate(node.point):
            if value.free_symbols & set(node.variables[place + 1 :]):
                raise ModelError(
                    f"{brief(node)} has one value if its variables are replaced in turn, and "
                    "another if at once. Give its variables names that its point does not use."
                )
        return at_point(*node.args)
    if not is_shorthand(node):
        return node
    if isinstance(node, sp.beta):
        return sp.beta(*node.args * 2, evaluate=False)
    if isinstance(node, sp.log):
        top, bottom = (sp.log(part, evaluate=False) for part in node.args)
        return sp.Mul(top, sp.Pow(bottom, -1, evaluate=False), evaluate=False)
    i, j, (low, high) = node.args
    gaps = [i - low] * (low is not -sp.oo) + [high - i] * (high is not sp.oo)
    in_range = (sp.Heaviside(gap, 1, evaluate=False) for gap in gaps)
    return sp.Mul(sp.KroneckerDelta(i, j, evaluate=False), *in_range, evaluate=False)


def prepared(expr: sp.Basic) -> sp.Basic:
    """The form of `expr` that is evaluated."""
    return paired(standard(expr))
