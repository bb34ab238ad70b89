"""Promiscuous mating: P_i(T ≤ n) as a signed sum of i-th powers, in any kind of number."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ...core.progress import track

Function = Callable[[Any], Any]


def signed_generations(g: Function, k: Function, one: Any) -> Iterator[list[Any]]:
    """For n = 0, 1, ...: pairs (±1, x) with P_i(T ≤ n) = Σ ±x^i.

    One generation sends z ↦ x^z to g(x)^z − k(x)^z + k(1)^z, and the signs always sum to 1.
    """
    terms = [(1, one - one)]
    while True:
        yield terms
        pairs = (((sign, g(x)), (-sign, k(x))) for sign, x in track(terms, "powers", len(terms)))
        terms = [*(term for pair in pairs for term in pair), (1, k(one))]


def signed_terms(g: Function, k: Function, one: Any, n: int) -> list[Any]:
    return next(islice(signed_generations(g, k, one), n, None))
