"""Formulas to numbers: `enclose` proves with Arb, `evaluate` estimates with mpmath."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from flint import arb
from mpmath import libmp, mp, mpf

from ..enclosure import Bracket, Enclosure, enclosure_of
from ..errors import DisagreementError, ModelError, TooLargeError
from ..inputs import digit_count, formula, require_numeric, symbol_values
from ..limits import fits, in_force
from ..notation.printing import brief
from ..precision import bits_for, working_precision
from .certified import Certified, certify, closed_sum, is_exact
from .expressions import (
    Arithmetic,
    Computed,
    Values,
    decide_logic,
    possible_branches,
    substitute,
    walk,
)
from .signs import vanishes

GUARD_DIGITS = 3
_MPMATH_NAMES = {"LambertW": "lambertw", "RisingFactorial": "rf", "ceiling": "ceil", "Abs": "fabs"}
_CONSTANTS = {sp.pi: "pi", sp.E: "e", sp.EulerGamma: "euler", sp.oo: "inf", -sp.oo: "ninf"}


def midpoint(value: Any) -> mpf:
    mantissa, exponent = arb(value).mid().man_exp()
    return mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


class Estimated(Arithmetic):
    """mpmath at the working precision. `borrowed` is set when a node has only Arb's route."""

    def __init__(self, at: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._exact = {symbol: certify(value) for symbol, value in at.items()}
        self.borrowed = False
        self._values = {symbol: walk(value, self, {}) for symbol, value in at.items()}

    def of(self, expr: sp.Expr) -> mpf:
        return walk(expr, self, self._values)

    def rational(self, value: sp.Rational) -> mpf:
        return mp.make_mpf(libmp.from_rational(value.p, value.q, mp.prec, "n"))

    def power(self, base: mpf, exponent: mpf, node: sp.Expr) -> mpf:
        # An undefined value may sit in a branch that is not taken.
        return mp.nan if base == 0 and mp.re(exponent) < 0 else base**exponent

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        name = type(node).__name__
        if isinstance(node, Computed):
            estimate = node.estimated(operands, self._exact)
            self.borrowed |= estimate is None
            return self._borrow(node) if estimate is None else estimate
        if node in _CONSTANTS:
            return +getattr(mp, _CONSTANTS[node])
        if isinstance(node, sp.Max | sp.Min):
            return (max if isinstance(node, sp.Max) else min)(operands)
        if isinstance(node, sp.Piecewise):
            return (possible_branches(operands) or [mp.nan])[0]
        if isinstance(node, sp.Sum):
            return walk(closed_sum(node, self._exact), self, values)
        if isinstance(node, sp.core.relational.Relational):
            # Rounding must not choose a branch, so conditions are decided exactly.
            return walk(node, Certified(), self._exact)
        if isinstance(node, sp.logic.boolalg.Boolean):
            return decide_logic(node, operands, lambda a, b: set())
        if isinstance(node, sp.floor | sp.ceiling | sp.KroneckerDelta) or not operands:
            return self._borrow(node)
        return getattr(mp, _MPMATH_NAMES.get(name, name))(*operands)

    def _borrow(self, node: sp.Expr) -> mpf:
        value = walk(node, Certified(), self._exact)
        return mp.nan if not arb(value).is_finite() else midpoint(value)


def _tight(
    expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr], digits: int, exact_bits: int | None = None
) -> tuple[Bracket, int]:
    """A bracket with `digits` significant digits, and the precision that it took."""
    bits = first = bits_for(digits + GUARD_DIGITS) + 32
    while True:
        with working_precision(bits):
            value = certify(expr, at, exact_bits)
            bracket = Bracket.around(arb(value))
            if is_exact(value) or bracket.proved_digits(True) >= digits + GUARD_DIGITS:
                return bracket, bits
        undefined = not bracket.low.is_finite()
        if bits == 8 * first and not undefined and _is_zero(expr, at):
            return Bracket.around(arb(0)), bits
        if undefined and (bits >= 64 * first or not fits(digits=bits * 0.3)):
            raise ModelError(
                f"{brief(expr)} has no finite real value at this point. "
                "Look for a division by zero, a root or logarithm of a negative number, "
                "or a tower of powers."
            )
        if not fits(digits=bits * 0.3):
            raise TooLargeError(
                f"{brief(expr)} cannot be told from zero with {in_force().digits:.0f} digits. "
                "Simplify it if it is zero. To raise the limit, use limits(digits=...)."
            )
        bits *= 2


def _is_zero(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr]) -> bool:
    try:
        return vanishes(substitute(expr, at))
    except TooLargeError:
        return False


def _question(expr: Any, at: Any, digits: Any) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr], int]:
    expression = formula(expr, "the expression")
    values = symbol_values(expression.free_symbols, at)
    missing = expression.free_symbols - set(values)
    require_numeric(missing.union(*(value.free_symbols for value in values.values())), "at={}")
    # A node may hold a model, which takes only exact parameters.
    nodes = {node: substitute(node, values) for node in expression.atoms(Computed)}
    return expression.xreplace(nodes), values, digit_count(digits)


def assumptions_in(expr: sp.Expr) -> tuple[str, ...]:
    found = (a for node in expr.atoms(Computed) for a in getattr(node, "declared", ()))
    return tuple(sorted(set(found)))


def enclose(expr: Any, at: Mapping[Any, Any] | None = None, digits: int = 15) -> Enclosure:
    """An interval, proved by Arb, around `expr` with the values `at`, to significant `digits`.

    >>> enclose("exp(x) - 1", at={"x": "1e-40"}, digits=5)
    1.0000e-40
    """
    expression, values, digits = _question(expr, at, digits)
    bracket, _ = _tight(expression, values, digits)
    return enclosure_of(bracket, digits, significant=True, assumptions=assumptions_in(expression))


def evaluate(expr: Any, at: Mapping[Any, Any] | None = None, digits: int = 15) -> sp.Float:
    """An estimate of `expr` by mpmath, to significant `digits`.

    Two mpmath runs can agree on a value that has cancelled away, so Arb finds the precision
    that the terms need, and mpmath's is raised until the two agree.

    >>> evaluate("1 - (1 - x)^3", at={"x": "1e-60"}, digits=10)
    3.000000000e-60
    """
    expression, values, digits = _question(expr, at, digits)
    bracket, bits = _tight(expression, values, digits)
    if bracket.hull().is_zero():
        return sp.Float(0, digits)
    # Exact fractions hide cancellation from Arb, so mpmath may need far more than it did.
    for doubling in range(12):
        with working_precision(bits << doubling):
            estimate, proved = Estimated(values).of(expression), midpoint(bracket.low)
            if abs(estimate - proved) <= abs(proved) * mpf(10) ** (-digits - 2):
                return sp.Float(mp.re(estimate), digits)
    raise DisagreementError(f"mpmath and Arb disagree on {brief(expression)}. Use enclose.")
