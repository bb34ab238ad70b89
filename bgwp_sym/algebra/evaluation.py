"""Formulas to numbers: `enclose` proves with Arb, `evaluate` estimates with mpmath."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import sympy as sp
from flint import arb, fmpq
from mpmath import libmp, mp, mpf

from ..core.errors import BGWPError, DisagreementError, ModelError, TooLargeError
from ..core.limits import fits, in_force
from ..core.precision import bits_for, working_precision
from ..notation.printing import brief
from .arithmetic.balls import prepared, standard
from .arithmetic.certified import Certified, certify, is_exact, parameters_of
from .arithmetic.closed_sums import with_closed_forms
from .arithmetic.conjugates import RealTotal
from .arithmetic.expressions import Arithmetic, Computed, Values, possible_branches, walk
from .arithmetic.functions import CONSTANTS, FUNCTIONS
from .arithmetic.lambert import LambertW
from .arithmetic.signs import substitute, vanishes
from .arithmetic.undefined import no_value_message, why_no_value
from .enclosure import Bracket, Enclosure, enclosure_of
from .inputs import digit_count, formula, require_numeric, symbol_values

P = ParamSpec("P")
R = TypeVar("R")

GUARD_DIGITS = 3
_MOST_SUMMED_DIGITS = 200  # past this, a closed form is worth looking for
_SERIES_COST = 50  # against the limit on digits, a digit of an infinite sum counts as this many
_REJECTED = BGWPError, TypeError, ValueError, ZeroDivisionError  # as SymPy rejects a value
_MPMATH_NAMES = {
    sp.LambertW: "lambertw",
    LambertW: "lambertw",
    sp.RisingFactorial: "rf",
    sp.FallingFactorial: "ff",
    sp.Abs: "fabs",
    sp.Ei: "ei",
    sp.polygamma: "psi",
    sp.uppergamma: "gammainc",
    sp.pi.func: "pi",
    sp.E.func: "e",
    sp.EulerGamma.func: "euler",
}
# Rounding must not choose the side of a jump.
_JUMPS = sp.floor | sp.ceiling | sp.frac | sp.Mod | sp.sign | sp.Heaviside | sp.KroneckerDelta
_COMPARISONS = _JUMPS | sp.core.relational.Relational


def midpoint(value: Any) -> mpf:
    mantissa, exponent = arb(value).mid().man_exp()
    return mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


class Estimated(Arithmetic):
    """mpmath at the working precision. `borrowed` is set when a node has only Arb's route."""

    def __init__(self, at: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._at = at
        self._exact = {symbol: certify(value) for symbol, value in at.items()}
        self.borrowed = False
        self._values = {symbol: walk(prepared(value), self, {}) for symbol, value in at.items()}

    def of(self, expr: sp.Expr) -> mpf:
        return walk(prepared(expr), self, self._values)

    def rational(self, value: sp.Rational) -> mpf:
        return mp.make_mpf(libmp.from_rational(value.p, value.q, mp.prec, "n"))

    def power(self, base: mpf, exponent: mpf, node: sp.Expr) -> mpf:
        if mp.isnan(base):  # perhaps a pole of the gamma function, whose reciprocal is 0
            return self._borrow(node) if node.free_symbols <= set(self._exact) else base
        return mp.nan if base == 0 and mp.re(exponent) < 0 else base**exponent

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Computed) and not isinstance(node, RealTotal):
            if known := {x: self._at[x] for x in parameters_of(node) if x in self._at}:
                return walk(substitute(node, known), self, values)
            estimate = node.estimated(operands, self._exact)
        elif isinstance(node, sp.Piecewise):
            decided = all(isinstance(holds, bool | None) for holds in operands[1::2])
            return ((decided and possible_branches(operands)) or [mp.nan])[0]
        elif isinstance(node, sp.logic.boolalg.Boolean):
            return self._proved_value(node)
        elif isinstance(node, _JUMPS | sp.CRootOf):
            return self._borrow(node)
        else:
            estimate = _by_mpmath(node, operands)
        self.borrowed |= estimate is None
        return self._borrow(node) if estimate is None else estimate

    def _proved_value(self, node: sp.Basic) -> Any:
        return walk(node, _Deciding(at=self._at), self._exact)

    def _borrow(self, node: sp.Expr) -> mpf:
        value = self._proved_value(node)
        return mp.nan if not arb(value).is_finite() else midpoint(value)


def _by_mpmath(node: sp.Basic, operands: Sequence[mpf]) -> mpf | None:
    """None where mpmath has no such function, or no value for it."""
    if node in CONSTANTS and node.func in _MPMATH_NAMES:
        return +getattr(mp, _MPMATH_NAMES[node.func])
    if node.func not in FUNCTIONS or (isinstance(node, sp.binomial) and mp.re(operands[1]) < 0):
        return None  # mpmath and SymPy give binomial(-1, -1) different values
    with suppress(ArithmeticError, AttributeError, TypeError, ValueError, mp.NoConvergence):
        if isinstance(node, sp.Max | sp.Min):
            return (max if isinstance(node, sp.Max) else min)(operands)
        return getattr(mp, _MPMATH_NAMES.get(node.func, node.func.__name__))(*operands)
    return None


class _Deciding(Certified):
    """Where balls cannot tell the side of a jump, algebra may show that the value is on it."""

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, _COMPARISONS) and not all(map(is_exact, operands)):
            operands = self._on_the_jump(node, operands, values) or operands
        return super().apply(node, operands, values)

    def _on_the_jump(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> list[Any]:
        if isinstance(node, sp.Mod) or not all(arb(x).is_finite() for x in operands):
            return []
        if isinstance(node, sp.floor | sp.ceiling | sp.frac):
            gap, value = node.args[0], arb(operands[0])
            jump = value.unique_fmpz() if abs(value) < 1e100 else None
        elif isinstance(node, sp.sign | sp.Heaviside):
            gap, value, jump = node.args[0], arb(operands[0]), 0
        else:
            gap, value, jump = node.args[0] - node.args[1], arb(operands[0] - operands[1]), 0
        if jump is None or value.is_exact() or not value.contains(jump):
            return []
        if not _is_zero(gap - int(jump), self.formulas(gap.free_symbols, values)):
            return []
        rest = operands[1:] if isinstance(node, sp.Heaviside) else [fmpq(0)] * len(operands[1:])
        return [fmpq(jump), *rest]


def _tight(
    expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr], digits: int, exact_bits: int | None = None
) -> tuple[Bracket, int]:
    """A bracket with `digits` significant digits, and the precision that it took."""
    bits = first = bits_for(digits + GUARD_DIGITS) + 32
    if digits > _MOST_SUMMED_DIGITS and _has_a_series(expr):
        expr = _in_closed_form(expr, at)
    tried_algebra = False
    while True:
        with working_precision(bits):
            values = {symbol: certify(value, None, exact_bits) for symbol, value in at.items()}
            value = walk(prepared(expr), _Deciding(exact_bits, at), values)
            bracket = Bracket.around(arb(value))
            if is_exact(value) or bracket.proved_digits(True) >= digits + GUARD_DIGITS:
                return bracket, bits
        undefined = not bracket.low.is_finite()
        if bits >= 8 * first and not (undefined or tried_algebra):
            if _is_zero(expr, at):
                return Bracket.around(arb(0)), bits
            tried_algebra = True
        if undefined and (bits >= 64 * first or not fits(digits=bits * 0.3)):
            raise _no_value(expr, at, first)
        if not undefined and value.contains(0) and _has_a_series(expr):
            places = int(in_force().digits / _SERIES_COST)
            if bits == first:  # terms that cancel cost nothing in a closed form
                expr = _in_closed_form(expr, at)
            elif abs(value) < arb(10) ** -places:
                raise TooLargeError(
                    f"{brief(expr)} cannot be told from zero, to {places} places. "
                    "Enclose its sums one at a time. To look closer, raise limits(digits=...)."
                )
        if not fits(digits=bits * 0.3):
            raise TooLargeError(
                f"{brief(expr)} cannot be told from zero with {in_force().digits:.0f} digits. "
                "Simplify it if it is zero. To raise the limit, use limits(digits=...)."
            )
        bits *= 2


def _no_value(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr], bits: int) -> ModelError:
    with working_precision(bits):
        arithmetic = _Deciding(None, at)
        values = {symbol: certify(value) for symbol, value in at.items()}
        part, proved = why_no_value(
            prepared(expr), lambda x: walk(x, arithmetic, values), lambda x: _is_zero(x, at)
        )
    way_out = "Choose another point." if proved else "Check its arguments, or write it another way."
    within = "" if part == expr else f"in {brief(expr)}, "
    return ModelError(f"{within}{no_value_message(part, proved, 'at this point')}. {way_out}")


def _has_a_series(expr: sp.Expr) -> bool:
    return any(node.has(sp.oo, -sp.oo) for node in expr.atoms(sp.Sum, sp.Product))


def _in_closed_form(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    with suppress(*_REJECTED):
        return with_closed_forms(substitute(expr, at))
    return expr


def _is_zero(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr]) -> bool:
    try:
        return vanishes(substitute(expr, at))
    except _REJECTED:
        return False


def _question(expr: Any, at: Any, digits: Any) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr], int]:
    expression = formula(expr, "the expression")
    values = symbol_values(expression.free_symbols, at)
    missing = expression.free_symbols - set(values)
    indices = {k for node in expression.atoms(sp.Sum, sp.Product) for k in node.variables}
    if (escaped := missing & indices) and expression.has(sp.Piecewise):
        raise ModelError(
            f"the index {min(map(str, escaped))} also stands outside its Sum, as SymPy lifts a "
            "Piecewise out of an inner Sum. Write one Sum with both ranges, or give it a value."
        )
    require_numeric(missing.union(*(value.free_symbols for value in values.values())), "at={}")
    return standard(expression), values, digit_count(digits)


def assumptions_in(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None) -> tuple[str, ...]:
    found: set[str] = set()
    for node in expr.atoms(Computed):
        # A model declares some things only once it has values. One that rejects them was not used.
        with suppress(BGWPError):
            known = {x: at[x] for x in parameters_of(node) if x in at} if at else {}
            found.update(getattr(substitute(node, known) if known else node, "declared", ()))
    return tuple(sorted(found))


def _within_reach(call: Callable[P, R]) -> Callable[P, R]:
    @wraps(call)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return call(*arguments, **keywords)
        except (RecursionError, OverflowError, MemoryError):
            raise TooLargeError(
                "the expression is nested too deeply, or a number in it is too large. "
                "Evaluate its parts one at a time."
            ) from None

    return guarded


@_within_reach
def enclose(expr: Any, at: Mapping[Any, Any] | None = None, digits: int = 15) -> Enclosure:
    """An interval, proved by Arb, around `expr` with the values `at`, to significant `digits`.

    >>> enclose("exp(x) - 1", at={"x": "1e-40"}, digits=5)
    1.0000e-40
    """
    expression, values, digits = _question(expr, at, digits)
    bracket, _ = _tight(expression, values, digits)
    assumptions = assumptions_in(expression, values)
    return enclosure_of(bracket, digits, significant=True, assumptions=assumptions)


@_within_reach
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
