"""A table of broods after each child survives on its own."""

import math
from collections import defaultdict
from functools import cache
from typing import Any

import sympy as sp
from flint import fmpq

from ...core.limits import capped, require
from ..base import Table


def surviving_table(table: Table, females: sp.Expr, males: sp.Expr) -> dict[Any, sp.Expr]:
    """The masses of φ(1 − p + ps, 1 − q + qt), for the chances p of a daughter and q of a son.

    The sexes are thinned one after the other, so the work is a cube of the brood size, not a
    fourth power.
    """
    rational = all(x.is_Rational for x in (females, males, *(mass for _, mass in table)))

    def number(value: sp.Expr) -> Any:
        return fmpq(value.p, value.q) if rational else value

    _require_room(table, (females, males), rational)
    cells = {brood: number(mass) for brood, mass in table}
    for chance in (females, males):
        cells = _thinned_and_swapped(cells, number(chance))
    return {
        brood: sp.Rational(int(mass.p), int(mass.q)) if rational else mass
        for brood, mass in cells.items()
    }


def _thinned_and_swapped(cells: dict[Any, Any], p: Any) -> dict[Any, Any]:
    @cache
    def binomial(n: int) -> list[tuple[int, Any]]:
        if p in (0, 1):
            return [(n * (p == 1), 1)]
        return [(k, math.comb(n, k) * p**k * (1 - p) ** (n - k)) for k in range(n + 1)]

    terms = defaultdict(list)
    for (young, others), mass in cells.items():
        for left, chance in binomial(young):
            terms[others, left].append(mass * chance)
    return {
        brood: sum(parts) if isinstance(p, fmpq) else sp.Add(*parts)
        for brood, parts in terms.items()
    }


def _require_room(table: Table, chances: tuple[sp.Expr, sp.Expr], rational: bool) -> None:
    def outcomes(young: int, sex: int) -> float:
        return 1 if chances[sex] in (0, 1) else capped(young) + 1

    most_daughters = {m: f for (f, m), _ in table}  # the table is sorted
    steps = sum(outcomes(f, 0) for (f, _), _ in table)
    steps += sum(outcomes(f, 0) * outcomes(m, 1) for m, f in most_daughters.items())
    sizes = [max(outcomes(brood[sex], sex) for brood, _ in table) for sex in (0, 1)]
    cells = min(steps, math.prod(sizes) * (len(table) if 1 in chances else 1))
    heights = (sum(r.q.bit_length() for r in p.atoms(sp.Rational)) for p in chances)
    digits = 0.3 * sum(size * height for size, height in zip(sizes, heights, strict=True))
    what, way_out = "The table of survivors", "Use a Litter or Independent laws for large broods."
    if rational:
        seconds = (steps * 2e-6 + cells * 1e-4) * (1 + digits / 300)
        require(what, way_out, seconds=seconds, formula_digits=cells * digits)
        require(what, way_out, memory=steps * (100 + digits))
    else:
        require(what, "Give the chances as numbers.", formula_terms=steps, seconds=steps * 5e-3)
