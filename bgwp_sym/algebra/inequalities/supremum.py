"""What is proved of a formula in one variable on a half-line.

Samples only propose. A bound is returned once interval arithmetic or `bisection` has proved it.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import arb

from ...core.errors import BGWPError
from ...core.precision import working_precision
from ..arithmetic.balls import standard
from ..arithmetic.certified import ball, to_rational
from ..arithmetic.signs import may_be_infinite
from .bisection import Goal, Search
from .box import Range
from .half_lines import highest
from .prove import BITS
from .rewriting import with_values
from .spans import INFINITY

_BUDGET = 400
# A bound within this factor of the largest sample, or this distance, is close enough.
_CLOSE, _TINY = 1.004, 2e-9


@lru_cache(maxsize=512)
def bound_above(formula: sp.Expr, x: sp.Symbol, low: int) -> sp.Expr | None:
    """A constant that `formula` does not exceed at any x ≥ `low` where it has a value, or None.

    >>> x = sp.Symbol("x")
    >>> bound_above(3 / (1 + x), x, 1), bound_above(x * sp.exp(-x), x, 0) < 0.38
    (3/2, True)
    """
    if formula.free_symbols - {x} or may_be_infinite(formula):
        return None
    if not formula.free_symbols:
        return formula
    with working_precision(BITS), suppress(BGWPError):
        by_intervals = highest(standard(formula), x, low)
        largest = max(_samples(formula, x, low), default=INFINITY)
        for share in (_CLOSE, 1.1, 2):
            guess = largest + abs(largest) * (share - 1) + _TINY
            if by_intervals <= guess or not guess.is_finite():
                break
            if has_signs(_short_above(guess) - formula, {0, 1}, x, low):
                return _short_above(guess)
        return _short_above(by_intervals) if by_intervals.is_finite() else None
    return None


def has_signs(formula: sp.Expr, signs: set[int], x: sp.Symbol, low: int) -> bool:
    """Whether it is proved to have a value, with one of these signs, at every x ≥ `low`."""
    if formula.free_symbols - {x}:
        return False
    real = sp.Symbol(x.name, real=True)
    with working_precision(BITS), suppress(BGWPError):
        f = with_values(standard(formula), {x: real})
        half_line = Range(sp.Integer(low), sp.oo, high_open=True)
        return Search(_BUDGET).decide(Goal(f, signs, [f]), {real: half_line}).holds
    return False


def _samples(formula: sp.Expr, x: sp.Symbol, low: int) -> Iterator[arb]:
    for step in {0, 10**12, *(int(1.25**k) for k in range(56))}:
        with suppress(BGWPError):
            if (value := ball(formula, {x: sp.Integer(low + step)})).is_finite():
                yield value.upper()


def _short_above(value: arb) -> sp.Rational:
    """A fraction with few digits that is at least the value, and at least 0."""
    with working_precision(24):
        return to_rational((+value.max(arb(2) ** -64 * int(value > 0))).upper().fmpq())
