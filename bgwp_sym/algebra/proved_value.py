"""The value of a formula in balls, at a precision that rises until enough digits are proved.

Assumes that each of Arb's balls holds its value. No ball can show that a value is exactly 0, or
exactly on a jump of a function such as floor, so those are proved by algebra or refused.
See docs/theory/sums.md, "How a zero is proved".
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import sympy as sp
from flint import arb, fmpq

from ..core.errors import BGWPError, ModelError, TooLargeError, UndecidedError
from ..core.limits import fits, in_force
from ..core.precision import bits_for, working_precision
from ..notation.printing import brief
from .arithmetic.balls import prepared, standard
from .arithmetic.certified import Certified, certify, is_exact, parameters_of
from .arithmetic.closed_sums import with_closed_forms
from .arithmetic.expressions import Computed, Values, walk
from .arithmetic.signs import substitute, vanishes
from .arithmetic.undefined import no_value_message, why_no_value
from .bracket import Bracket
from .inputs import by_name, digit_count, formula, require_numeric, symbol_values
from .interval import Interval, interval_of

P = ParamSpec("P")
R = TypeVar("R")

GUARD_DIGITS = 3
_MOST_SUMMED_DIGITS = 200  # past this, a closed form is worth looking for
_SERIES_COST = 50  # against the limit on digits, a digit of an infinite sum counts as this many
_REJECTED = BGWPError, TypeError, ValueError, ZeroDivisionError  # as SymPy rejects a value
# Rounding must not choose the side of a jump.
JUMPS = sp.floor | sp.ceiling | sp.frac | sp.Mod | sp.sign | sp.Heaviside | sp.KroneckerDelta
_COMPARISONS = JUMPS | sp.core.relational.Relational


class Deciding(Certified):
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


def tight_bracket(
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
            value = walk(prepared(expr), Deciding(exact_bits, at), values)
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
        arithmetic = Deciding(None, at)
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


def checked_question(
    expr: Any, at: Any, digits: Any
) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr], int]:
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


def within_reach(call: Callable[P, R]) -> Callable[P, R]:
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


@within_reach
def interval_around(expr: Any, at: Mapping[Any, Any] | None, digits: int) -> Interval:
    if isinstance(at, Mapping) and any(isinstance(value, Interval) for value in at.values()):
        return _over_intervals(expr, at, digits)
    expression, values, digits = checked_question(expr, at, digits)
    bracket, _ = tight_bracket(expression, values, digits)
    assumptions = assumptions_in(expression, values)
    return interval_of(bracket, digits, significant=True, assumptions=assumptions)


def _over_intervals(expr: Any, at: Mapping[Any, Any], digits: Any) -> Interval:
    """Around every value that `expr` takes there, to as many of `digits` as the widths leave."""
    middles = {x: sp.Rational(v.mid) if isinstance(v, Interval) else v for x, v in at.items()}
    expr, middle, digits = checked_question(expr, middles, digits)
    for node in expr.atoms(Computed):  # a model refuses a parameter that is out of its range
        substitute(node, {x: middle[x] for x in parameters_of(node)})
    wide = {x: v for x, v in by_name(at, middle).items() if isinstance(v, Interval)}
    bracket = _narrowest(expr, {x: middle[x] for x in middle.keys() - wide.keys()}, wide, digits)
    if not bracket.low.is_finite():
        raise UndecidedError(
            f"{brief(expr)} is not proved to have a finite real value on all of the enclosure. "
            "Ask for more digits of the enclosure, or use an exact value."
        )
    with working_precision(bits_for(digits) + 32):
        # Around 0 no digit is significant, so decimal places are counted there.
        significant = bracket.proved_digits(True) >= 1 or bracket.proved_digits(False) < 1
        met = int(max(0, min(digits, bracket.proved_digits(significant) - 0.01)))
    inherited = (assumption for value in wide.values() for assumption in value.assumptions)
    assumptions = tuple(dict.fromkeys((*assumptions_in(expr, middle), *inherited)))
    return interval_of(bracket, met, significant=significant, assumptions=assumptions)


def _narrowest(
    expr: sp.Expr,
    exact: Mapping[sp.Symbol, sp.Expr],
    wide: Mapping[sp.Symbol, Interval],
    digits: int,
) -> Bracket:
    """The precision rises until the width is small, or all of it comes from the intervals."""
    first = max(bits_for(digits + GUARD_DIGITS), *(value._bits() for value in wide.values())) + 32
    width = arb.nan()
    for bits in (first, 2 * first, 8 * first, 32 * first):
        with working_precision(bits):
            values = {x: certify(value) for x, value in exact.items()}
            values |= {x: value._ball() for x, value in wide.items()}
            bracket = Bracket.around(arb(walk(prepared(expr), Deciding(None, exact), values)))
            if bracket.proved_digits(True) >= digits + GUARD_DIGITS or 2 * bracket.width() > width:
                break
            width = bracket.width()
    return bracket
