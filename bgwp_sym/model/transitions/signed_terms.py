"""P_i(T ≤ n) as a signed sum of i-th powers: for promiscuous mating, and for n = 1.

g is the pgf of a brood's daughters, and k(s) = E[s^daughters; no son].
Proof: docs/theory/promiscuous.md, "The signed sum".
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import sympy as sp

from ...core.progress import track
from ..broods.brood import Brood

Function = Callable[[Any], Any]


def signed_step(terms: list[Any], g: Function, k: Function, one: Any) -> list[Any]:
    """One generation sends z ↦ x^z to g(x)^z − k(x)^z + k(1)^z. The weights of `terms` sum to 1."""
    pairs = (((sign, g(x)), (-sign, k(x))) for sign, x in track(terms, "powers", len(terms)))
    return [*(term for pair in pairs for term in pair), (1, k(one))]


def signed_generations(g: Function, k: Function, one: Any) -> Iterator[list[Any]]:
    """For n = 0, 1, ...: pairs (±1, x) with P_i(T ≤ n) = Σ ±x^i."""
    terms = [(1, one - one)]
    while True:
        yield terms
        terms = signed_step(terms, g, k, one)


def signed_terms(g: Function, k: Function, one: Any, n: int) -> list[Any]:
    return next(islice(signed_generations(g, k, one), n, None))


def missing_sex_terms(brood: Brood, needs_males: bool) -> list[tuple[int, sp.Expr]]:
    """Pairs (±1, x), where Σ ±x^i is the chance that i broods lack a sex that is needed.

    With φ for the brood's pgf, that is φ(0, 1)^i + φ(1, 0)^i − φ(0, 0)^i where both are.
    """
    corners = [(1, 0, 1), (1, 1, 0), (-1, 0, 0)] if needs_males else [(1, 0, 1)]
    return [(sign, brood.pgf(s, t)) for sign, s, t in corners]
