"""Why a formula has no ball: a part of it has no real value, or Arb cannot give one.

A NaN ball does not say which. A part is called undefined only by a rule of `_is_outside_domain`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from ...notation.printing import brief
from .expressions import operands_of
from .functions import Number, is_finite, is_whole

IsZero = Callable[[sp.Expr], bool]
_NOT_REAL = sp.nan, sp.zoo, sp.I, sp.oo, -sp.oo


def why_no_value(
    expr: sp.Expr, value_of: Callable[[sp.Basic], Any], is_zero: IsZero = lambda part: False
) -> tuple[sp.Basic, bool]:
    """The innermost part that has no finite ball, and whether it is proved to have no value."""
    node = expr
    while True:
        if isinstance(node, sp.Piecewise):
            reached = (case for case in node.args if value_of(case.cond) is not False)
            if (case := next(reached, None)) is None:
                return node, True
            parts = [case.expr if value_of(case.cond) is True else case.cond]
        else:
            parts = list(operands_of(node))
        values = [value_of(part) for part in parts]
        lacking = [part for part, x in zip(parts, values, strict=True) if _is_lacking(x)]
        if not lacking:
            return node, _is_outside_domain(node, values, is_zero)
        node = lacking[0]


def _is_lacking(value: Any) -> bool:
    return isinstance(value, arb) and not is_finite(value)


def _is_outside_domain(node: sp.Basic, operands: Sequence[Number], is_zero: IsZero) -> bool:
    if not operands or not isinstance(node, sp.Expr) or isinstance(node, sp.Piecewise):
        return node in _NOT_REAL
    x, last = operands[0], operands[-1]

    def equals(value: Number, number: int, part: sp.Expr) -> bool:
        return bool(value == number or (arb(value).contains(number) and is_zero(part - number)))

    if node.is_Pow:
        if last < 0 and equals(x, 0, node.base):
            return True
        fractional = not (is_whole(last) or arb(last).contains_integer())
        return bool(x < 0 and fractional)
    if isinstance(node, sp.log):
        return bool(x < 0 or equals(x, 0, node.args[0]))
    if isinstance(node, sp.gamma | sp.factorial):
        return is_whole(x) and bool(x <= -int(isinstance(node, sp.factorial)))
    if isinstance(node, sp.polygamma):
        return is_whole(x) and is_whole(last) and bool(last <= 0 <= x)
    if isinstance(node, sp.asin | sp.acos | sp.atanh):
        return bool(abs(x) > 1 or (abs(x) == 1 and isinstance(node, sp.atanh)))
    if isinstance(node, sp.tan | sp.sec | sp.cot | sp.csc):
        divisor = sp.cos if isinstance(node, sp.tan | sp.sec) else sp.sin
        return is_zero(divisor(node.args[0], evaluate=False))
    rules = {
        sp.acosh: lambda: x < 1,
        sp.LambertW: lambda: x < -arb(-1).exp(),
        sp.zeta: lambda: x == 1,
        sp.Mod: lambda: last == 0,
    }
    return any(isinstance(node, kind) and holds() for kind, holds in rules.items())


def no_value_message(part: sp.Basic, proved: bool, where: str) -> str:
    if proved:
        return f"{brief(part)} has no finite real value {where}"
    return f"{brief(part)} is undefined {where}, or else too large or not supported there"
