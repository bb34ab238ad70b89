"""Whole powers of anything that can be multiplied."""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def by_squaring(base: T, exponent: int, times: Callable[[Any, Any], Any] = operator.mul) -> T:
    """`base` to a power of 1 or more, by about 2 log₂(exponent) products and nothing else.

    >>> by_squaring("ab", 5, operator.add)
    'ababababab'
    """
    result = base
    for bit in bin(exponent)[3:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, base)
    return result
