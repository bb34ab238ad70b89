"""A search for points that refute (A1) or (A2). It can prove neither."""

from collections.abc import Callable
from contextlib import suppress
from itertools import combinations_with_replacement, product
from typing import Any

from ...core.errors import UndecidedError
from ...notation.printing import brief
from ..hypotheses import Hypothesis
from .mating_functions import A1, A2

_SIZES = (*range(13), 16, 25, 40, 64, 100, 250, 1000)
GRID = sorted(product(_SIZES, repeat=2), key=sum)
_FAR_GRID = sorted(product((1, 10, 10**3, 10**6, 10**12), repeat=2), key=sum)


def value_at(x: Any, y: Any) -> str:
    return f"ζ({brief(x, 30)}, {brief(y, 30)})"


def a1_refuted_by(
    one: tuple[Any, Any], other: tuple[Any, Any], together: Any, apart: Any
) -> Hypothesis:
    (x, y), (u, v) = one, other
    parts = f"{value_at(x, y)} + {value_at(u, v)} = {brief(apart, 30)}"
    reason = f"{value_at(x + u, y + v)} = {brief(together, 30)} < {parts}"
    return Hypothesis(A1, False, reason, witness=(one, other))


def a2_refuted_by(x: int, y: int, couples: int) -> Hypothesis:
    return Hypothesis(A2, False, f"{value_at(x, y)} = {brief(couples, 30)} > {x}", witness=(x, y))


def refute_a1(couples: Callable[[int, int], int]) -> Hypothesis | None:
    for (x, y), (u, v) in combinations_with_replacement(GRID, 2):
        apart, together = couples(x, y) + couples(u, v), couples(x + u, y + v)
        if together < apart:
            return a1_refuted_by((x, y), (u, v), together, apart)
    return None


def refute_a2(couples: Callable[[int, int], int], *, far: bool) -> Hypothesis | None:
    """With `far`, huge counts are tried too. A Python function might never return from those."""
    for x, y in GRID + _FAR_GRID * far:
        with suppress(UndecidedError):
            if couples(x, y) > x:
                return a2_refuted_by(x, y, couples(x, y))
    return None
