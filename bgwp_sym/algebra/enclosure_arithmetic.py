"""Arithmetic on enclosures.

Where it is defined, each operation is monotone in each operand. So its values at the corners, where
each operand is at one of its ends, bound all the others. The exception is a whole power of an
interval around 0, for which the value 0 is added.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import product
from typing import Any, TypeAlias

import sympy as sp
from flint import arb

from ..core.errors import ModelError, TooLargeError, UndecidedError
from ..core.limits import in_force
from ..core.precision import bits_for, current_bits, working_precision
from ..notation.printing import brief
from .arithmetic.certified import to_fraction
from .bracket import Bracket, outward_ends
from .inputs import exact
from .interval import Interval
from .proved_value import interval_around

Operand: TypeAlias = Interval | sp.Expr
_LARGEST_EXPONENT = 1 << 60


def combined(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Interval:
    """An enclosure of operation(x, y) for every x in `left` and y in `right`."""
    operands = [_operand(left), _operand(right)]
    rough = [x if isinstance(x, Interval) else interval_around(x, None, digits=3) for x in operands]
    given = [x for x in operands if isinstance(x, Interval)]
    rule, turning = _rule(operation, operands, rough)
    bits, most_bits = max(x._bits() for x in given) + 64, bits_for(in_force().digits)
    while True:
        with working_precision(bits):
            proved = _corners(rule, [_ends(x) for x in operands], turning)
            asked = _corners(rule, [_ends(x, as_asked=True) for x in operands], turning)
            scale = asked if all(x._low == x._high for x in given) else proved
            # Rounding must cost nothing beside the operands' own widths: 1 − p keeps all of p.
            rounding = proved.low.rad() + proved.high.rad()
            if rounding * 2**24 <= scale.width() or bits >= most_bits:
                break
        bits = min(2 * bits, most_bits)
    in_places = operation in (operator.add, operator.sub) and not any(x._significant for x in given)
    assumptions = tuple(dict.fromkeys(a for x in rough for a in x.assumptions))
    with working_precision(bits):
        return _result(proved, asked, min(x.digits for x in given), not in_places, assumptions)


def _operand(value: Any) -> Operand:
    if isinstance(value, Interval):
        return value
    number = exact(value, "the other operand")
    if number.free_symbols:
        raise ModelError(
            f"an enclosure cannot enter the formula {brief(number)}. "
            "Give its symbols values, or use exact results throughout."
        )
    return number


def _ends(x: Operand, *, as_asked: bool = False) -> list[arb]:
    """With `as_asked`, as far apart as `digits` allows: most enclosures are much narrower."""
    if not isinstance(x, Interval):
        if x.is_Rational:
            return [arb(to_fraction(x))]
        return [
            interval_around(
                x, None, digits=int(min(current_bits() * 0.31, in_force().digits / 2))
            )._ball()
        ]
    low, high = arb(x._low), arb(x._high)
    if not as_asked:
        return [low, high]
    size = abs(low).max(abs(high)) if x._significant and x else 1
    margin = size * arb(10) ** -x.digits / 4
    # An end stays on its side of zero, where the operation is known to be defined.
    below, above = (
        (end if abs(end) <= 2 * margin else end + side * margin)
        for end, side in ((low, -1), (high, 1))
    )
    return [below, above] if x else [low, margin]


def _rule(
    operation: Callable[[Any, Any], Any], operands: Sequence[Operand], rough: Sequence[Interval]
) -> tuple[Callable[[arb, arb], arb], list[arb]]:
    """The operation on balls, and any extreme that is not at a corner. Raises if undefined."""
    first, second = rough
    if operation is operator.truediv:
        _require_nonzero(second, "the divisor")
    if operation is not operator.pow:
        return operation, []
    if (whole := _whole_number(operands[1])) is not None:
        if whole < 0:
            _require_nonzero(first, "the base of a negative power")

        def whole_power(x: arb, _: arb) -> arb:
            return abs(x) ** whole * (-1 if whole % 2 and x < 0 else 1)

        return whole_power, [arb(0)] * (whole > 0 and 0 in first)
    if first._high[0] < 0:
        raise ModelError(
            f"the base {first._interval()} is negative, so only whole powers are real. "
            "Give a whole exponent, or use abs()."
        )
    if first._low[0] < 0:
        raise UndecidedError(
            f"the base {first._interval()} may be negative, so only whole powers are proved to "
            "be real. Ask for more digits, or use abs()."
        )
    if second._low[0] <= 0:
        _require_nonzero(first, "the base of a power that may not be positive")
    return lambda x, y: x if x.is_zero() else x**y, []


def _whole_number(x: Operand) -> int | None:
    if not isinstance(x, Interval):
        return int(x) if x.is_Integer else None
    mantissa, exponent = x._low
    return mantissa << exponent if x._low == x._high and 0 <= exponent < 10_000 else None


def _require_nonzero(x: Interval, name: str) -> None:
    if not x:
        raise ModelError(f"{name} is 0, so the result is undefined. Give another value.")
    if 0 in x:
        raise UndecidedError(
            f"{name} lies in {x._interval()}, and so may be 0. Ask for more digits, "
            "or for significant ones."
        )


def _corners(rule: Callable[[arb, arb], arb], ends: list[list[arb]], more: list[arb]) -> Bracket:
    values = [rule(x, y) for x, y in product(*ends)] + more
    if not all(value.is_finite() for value in values):
        return Bracket.around(arb.nan())
    return Bracket(reduce(_least, values), -reduce(_least, (value.neg(True) for value in values)))


def _least(first: arb, second: arb) -> arb:
    return first if first <= second else second if second <= first else first.min(second)


def _result(
    proved: Bracket, asked: Bracket, digits: int, significant: bool, assumptions: tuple[str, ...]
) -> Interval:
    """`proved` as an interval, with the digits that it has.

    It claims no more than `digits`, unless `asked` has more: that is the result for operands as
    wide as their own digits allow.
    """
    ends = outward_ends(proved) if proved.width().is_finite() else None
    if ends is None or any(abs(exponent) > _LARGEST_EXPONENT for _, exponent in ends):
        raise TooLargeError("the result is past 10^(±10^17), where no number is kept. Rescale it.")
    kept = proved.proved_digits(True)
    if math.isfinite(kept):  # drop the bits that say nothing, or they would pile up
        with working_precision(min(current_bits(), bits_for(max(kept, 0)) + 64)):
            ends = outward_ends(proved)
    proved = Bracket(*map(arb, ends))
    # Around 0 no digit is significant, and past a width of 1 no decimal place is right.
    if proved.proved_digits(significant) < 1:
        significant = kept >= 1 or proved.proved_digits(False) < 1
    meant = asked.proved_digits(significant)
    meant = max(digits, meant if math.isfinite(meant) else 0)
    met = min(proved.proved_digits(significant), meant, in_force().digits)
    return Interval(*ends, int(max(met, 0)), significant, assumptions)
