"""P_i(T ≤ n) as a signed sum of i-th powers: for promiscuous mating, and for n = 1."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import sympy as sp

from ...core.progress import track
from ..broods.brood import Brood

Function = Callable[[Any], Any]


def signed_generations(g: Function, k: Function, one: Any, s: Any = None) -> Iterator[list[Any]]:
    """For n = 0, 1, ...: pairs (±1, x) with P_i(T ≤ n) = Σ ±x^i, or given s, E_i[s^Z_n] = Σ ±x^i.

    One generation sends z ↦ x^z to g(x)^z − k(x)^z + k(1)^z, and the signs always sum to 1.
    """
    terms = [(1, one - one if s is None else s)]
    while True:
        yield terms
        pairs = (((sign, g(x)), (-sign, k(x))) for sign, x in track(terms, "powers", len(terms)))
        terms = [*(term for pair in pairs for term in pair), (1, k(one))]


def signed_terms(g: Function, k: Function, one: Any, n: int, s: Any = None) -> list[Any]:
    return next(islice(signed_generations(g, k, one, s), n, None))


def missing_sex_terms(brood: Brood, needs_males: bool) -> list[tuple[int, sp.Expr]]:
    """Pairs (±1, x), where Σ ±x^i is the chance that i broods lack a sex that is needed.

    With φ for the brood's pgf, that is φ(0, 1)^i + φ(1, 0)^i − φ(0, 0)^i where both are.
    """
    corners = [(1, 0, 1), (1, 1, 0), (-1, 0, 0)] if needs_males else [(1, 0, 1)]
    return [(sign, brood.pgf(s, t)) for sign, s, t in corners]
