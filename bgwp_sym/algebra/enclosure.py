"""An interval that is proved to contain a true value."""

import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from .bracket import Bracket
from .enclosure_arithmetic import combined
from .interval import Interval, interval_of


def _operator(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: "Enclosure", other: Any) -> "Enclosure":
        if getattr(other, "ndim", 0):
            return NotImplemented  # an array applies the operation to each of its entries
        # Before Python 3.12.5, Fraction ** x rounds the fraction to a float and then asks x.
        if reflected and (caller := sys._getframe(1)).f_code is Fraction.__pow__.__code__:
            other = caller.f_locals[caller.f_code.co_varnames[0]]
        operands = (other, self) if reflected else (self, other)
        return as_enclosure(combined(operation, *operands))

    return method


@dataclass(frozen=True, repr=False)
class Enclosure(Interval):
    """An interval proved to contain the true value. It prints only digits that it has proved.

    `digits` is how many were met, and `assumptions` lists what was declared and not proved.

    >>> from bgwp_sym import enclose
    >>> third = enclose("1/3", digits=10)
    >>> third, "1/3" in third, third < 0.34, f"{third:.3f}"
    (0.3333333333, True, True, '0.333')

    Arithmetic with enclosures and exact numbers stays proved.

    >>> 1 - third, third / enclose("sqrt(2)", digits=5)
    (0.6666666667, 0.23570)

    A document or a notebook shows a result of a model with its left side, such as P_10(T ≤ 5). A
    number computed from it has none.
    """

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, reflected=True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, reflected=True)
    __pow__, __rpow__ = _operator(operator.pow), _operator(operator.pow, reflected=True)
    __truediv__ = _operator(operator.truediv)
    __rtruediv__ = _operator(operator.truediv, reflected=True)


def as_enclosure(interval: Interval) -> Enclosure:
    return Enclosure(*(getattr(interval, field.name) for field in fields(interval)))


def enclosure_of(
    bracket: Bracket, digits: int, *, significant: bool, assumptions: tuple[str, ...] = ()
) -> Enclosure:
    """It refuses unless the bracket proves that many digits."""
    return as_enclosure(
        interval_of(bracket, digits, significant=significant, assumptions=assumptions)
    )
