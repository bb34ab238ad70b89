"""The greatest value of a formula in one variable, and where it is reached.

The range is halved again and again. A piece is dropped only if the formula is proved to be lower
there than at some other point, or to rise strictly towards a point that is kept. So what remains
holds every point where the maximum is reached. See docs/theory/ranges.md, "A maximum".
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from ...core.errors import ModelError, UndecidedError
from ...core.limits import one_call, spend
from ...core.precision import bits_for, working_precision
from ...notation.display import Displayed
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..arithmetic.expressions import step_count
from ..bracket import Bracket
from ..enclosure import Enclosure, enclosure_of
from ..inputs import digit_count, formula
from ..named import written_out
from ..proved_value import assumptions_in
from .bisection import Search
from .box import Box, Range
from .domain import Domain
from .pieces import Piece, Value
from .positivity import slope_of
from .prove import BITS
from .report import place
from .rewriting import cases, in_real_variables, with_values
from .spans import INFINITY, Span, around
from .taylor_search import FIRST_TOLERANCE, first_piece, sharpened

_GUARD_DIGITS = 2  # so that the last digit can be rounded
_MOST_DIGITS = 100
# With this many pieces the maximum is taken to be a plateau, on which `at` cannot be narrowed.
_PLATEAU, _MOST_PIECES = 100, 2000
_BUDGET = 4000
_SECONDS_A_STEP = 1e-4


@dataclass(frozen=True, repr=False)
class Maximum(Displayed):
    """`value` encloses the maximum of a formula, and `at` every point where it is reached."""

    value: Enclosure
    at: Enclosure
    _formula: sp.Expr
    _over: Mapping[sp.Symbol, sp.Set] = field(hash=False)

    def __repr__(self) -> str:
        (x,), at = self._over, self.at._digits_text()
        if self.at.digits < self.value.digits:
            at = self.at._interval()
        return (
            f"the maximum of {brief(self._formula, 80)} for {place(self._over)} is {self.value}, "
            f"at {x} {'in' if at.startswith('[') else '='} {at}"
        )

    def _math(self, printer: PaperPrinter) -> list[str]:
        ((symbol, interval),) = self._over.items()
        x, values, f = map(printer._print, (symbol, interval, self._formula))
        f = printer.bracketed(f) if self._formula.is_Add else f
        value, at = (" ".join(each._value(printer)) for each in (self.value, self.at))
        line = rf"\max_{{{x} \in {values}}} {f} {value},\quad \text{{at }} {x} {at}"
        return [line, *self.value._math(printer)[1:]]


def maximize(expr: Any, over: Mapping[Any, Any], digits: int = 6) -> Maximum:
    """The maximum of `expr` over the range of its one symbol, to significant `digits`.

    `.value` is an enclosure of the maximum, and `.at` one that holds every point where it is
    reached. If those are far apart, `.at` is wide and has fewer digits. For a minimum, negate.

    >>> best = maximize("x*exp(-3*x)", over={"x": (0, 2)})
    >>> best.value, best.at
    (0.122626, 0.333333)
    >>> maximize("x^2", over={"x": (-1, 1)}).at
    [-1, 1]
    """
    expression, digits = written_out(formula(expr, "the expression")), digit_count(digits)
    if not isinstance(over, Mapping) or len(over) != 1:
        raise ModelError(
            f"over is {brief(over)}. Give one symbol and its range, as in {{'x': (0, 1)}}, "
            "and give any other symbol a value with .subs(...)."
        )
    if digits > _MOST_DIGITS:
        raise ModelError(f"digits is {digits}. Ask for at most {_MOST_DIGITS}.")
    with working_precision(BITS + bits_for(2 * digits)), one_call():
        domain = Domain(over, expression.free_symbols)
        branches = [each for box in domain.boxes() for each in _branches_of(expression, box)]
        found = _Bisection(branches, digits + _GUARD_DIGITS).brackets()
        assumptions = assumptions_in(expression)
        value, at = (_enclosure(bracket, digits, assumptions) for bracket in found)
    return Maximum(value, at, expression, domain.as_sets())


def _proved_digits(bracket: Bracket) -> tuple[float, bool]:
    """How many, and whether they are significant ones. Around 0 they are decimal places."""
    significant = bool(bracket.low > 0 or bracket.high < 0)
    return bracket.proved_digits(significant), significant


def _enclosure(bracket: Bracket, digits: int, assumptions: tuple[str, ...]) -> Enclosure:
    proved, significant = _proved_digits(bracket)
    met = int(min(max(proved - 0.01, 0), digits))
    return enclosure_of(bracket, met, significant=significant, assumptions=assumptions)


class _Branch(NamedTuple):
    """A formula with no cases, on `values` of the variable `x`. On one value it is a constant."""

    f: sp.Expr
    x: sp.Symbol
    values: Range
    is_defined: bool


class _Candidate(NamedTuple):
    """A piece of a branch that may hold the maximum. The formula is at most `most` there."""

    branch: _Branch
    piece: Piece
    tolerance: float = FIRST_TOLERANCE
    most: arb = INFINITY

    @property
    def span(self) -> Span:
        return self.piece.spans.get(self.branch.x) or self.branch.values.span()


def _hull(candidates: list[_Candidate]) -> Bracket:
    spans = [each.span for each in candidates]
    return Bracket(min(span.low for span in spans), max(span.high for span in spans))


def _branches_of(expression: sp.Expr, box: Box) -> Iterator[_Branch]:
    (f,), real = in_real_variables([expression], box)
    ((x, values),) = box.items()
    return _branches(f, real[x], values)


def _branches(f: sp.Expr, x: sp.Symbol, values: Range) -> Iterator[_Branch]:
    if values.is_point:
        yield _Branch(with_values(f, {x: values.low}), x, values, False)
    elif (found := cases([f], {x: values})) is None:
        yield _Branch(f, x, values, Search(_BUDGET).is_defined([f], {x: values}))
    else:
        for box, settled in found:
            yield from _branches(with_values(f, settled), x, box[x])


def _whole(branch: _Branch) -> _Candidate:
    box = {} if branch.values.is_point else {branch.x: branch.values}
    return _Candidate(branch, first_piece(box, branch.f))


class _Bisection:
    def __init__(self, branches: list[_Branch], digits: int) -> None:
        self._candidates, self._digits = [*map(_whole, branches)], digits
        self._least_tolerance = 10.0 ** -(digits + 40)
        self._reached = -INFINITY  # the maximum is at least this

    def brackets(self) -> tuple[Bracket, Bracket]:
        """Of the maximum, and of the points where it is reached."""
        for halvings in range(last := bits_for(self._digits) + 100):
            kept = [each for candidate in self._candidates for each in self._examined(candidate)]
            kept = [each for each in kept if not each.most < self._reached]
            value = Bracket(self._reached, max(each.most for each in kept))
            at = _hull(kept)
            is_located = len(kept) > _PLATEAU or halvings == last - 1 or self._are_narrow(kept, at)
            if is_located and _proved_digits(value)[0] >= self._digits:
                return value, at
            if len(kept) > _MOST_PIECES:
                break
            self._candidates = [
                each._replace(piece=half)
                for each in kept
                for half in (each.piece.halves if each.piece.box else [each.piece])
            ]
        if _proved_digits(value)[0] >= self._digits - _GUARD_DIGITS:
            return value, at
        if unbounded := [each for each in kept if not each.most.is_finite()]:
            low, high = _hull(unbounded)
            raise UndecidedError(
                f"the formula has no proved bound from {float(low):.3g} to {float(high):.3g}. "
                "It may be undefined or unbounded there. Narrow the range."
            )
        raise UndecidedError(
            f"the maximum is only proved to be from {value.low.lower().str(8, radius=False)} to "
            f"{value.high.upper().str(8, radius=False)}. Ask for fewer digits."
        )

    def _are_narrow(self, kept: list[_Candidate], at: Bracket) -> bool:
        """Whether the point is found, or else each piece is so narrow that there are several."""
        if _proved_digits(at)[0] >= self._digits:
            return True
        brackets = (_hull([each]) for each in kept)
        return all(_proved_digits(each)[0] >= self._digits + 3 for each in brackets)

    def _examined(self, candidate: _Candidate) -> Iterator[_Candidate]:
        """What is left of it: itself with a bound, one of its ends, or nothing."""
        branch, piece, tolerance, most = candidate
        if most < self._reached:
            return
        spend(_SECONDS_A_STEP * step_count(branch.f))
        signs = {-1, 0, 1}
        # The slope comes first, as what is computed for it serves the value too.
        if piece.box and (slope := slope_of(branch.f, branch.x)) is not None:
            steepness, tolerance = self._sharpened(piece, slope, tolerance, _has_one_sign)
            signs = steepness.signs() if steepness.span.defined else signs
        value, tolerance = self._sharpened(piece, branch.f, tolerance, self._is_sharp_enough)
        if not (branch.is_defined or value.span.defined):
            yield candidate._replace(tolerance=tolerance)
            return
        if all(map(branch.values.contains, piece.centre.values())):
            self._reached = max(self._reached, value.span.low, around(value.model.centre).low)
        if signs in ({1}, {-1}) and value.span.defined:
            yield from self._top_end(candidate, rises=signs == {1})
        else:
            most = min(most, value.span.high, value.model.span().high)
            yield candidate._replace(tolerance=tolerance, most=most)

    def _top_end(self, candidate: _Candidate, *, rises: bool) -> Iterator[_Candidate]:
        """An end inside the branch is in the next piece too, so only an outer one is kept."""
        f, x, values, _ = candidate.branch
        if candidate.piece.box[x].contains(end := values.high if rises else values.low):
            yield from self._examined(_whole(next(_branches(f, x, Range(end, end)))))

    def _sharpened(self, piece: Piece, f: sp.Expr, tolerance: float, is_enough: Any) -> Any:
        return sharpened(piece, f, tolerance, is_enough, self._least_tolerance)

    def _is_sharp_enough(self, value: Value) -> bool:
        is_beaten = value.span.high < self._reached
        needed = abs(value.model.centre) * arb(10) ** -(self._digits + 1)
        return value.span.defined and bool(is_beaten or value.model.error < needed)


def _has_one_sign(value: Value) -> bool:
    return value.span.defined and len(value.signs()) == 1
