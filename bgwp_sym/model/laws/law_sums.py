"""Sums of independent laws."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, reduce
from operator import add
from typing import Any

import sympy as sp

from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.series import convolved
from ...algebra.arithmetic.signs import vanishes
from ...algebra.cases.pgf_moments import MEAN, VARIANCE
from ...core.limits import capped, require
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from .families import (
    Binomial,
    BinomialFamily,
    Constant,
    Finite,
    ModifiedGeometric,
    NegativeBinomial,
    Poisson,
)
from .law import LONGEST_TABLE, Law, on_support, summation_index
from .other_libraries import as_law
from .pgf_laws import thinned

_MOST_PRODUCTS = 250_000


def _sum_of(first: Law, term: Any) -> Law:
    """In its family where there is one, else as a table, else as its parts."""
    second = as_law(term, "the other term")
    parts = [part for law in (first, second) for part in getattr(law, "_parts", (law,))]
    for join in (_in_one_family, _as_a_table):
        kept: list[Law] = []
        for part in parts:
            for k, other in enumerate(kept):
                if (joined := join(other, part)) is not None:
                    kept[k] = joined
                    break
            else:
                kept.append(part)
        parts = kept
    return parts[0] if len(parts) == 1 else LawSum(tuple(sorted(parts, key=_order)))


Law._plus = _sum_of


def _order(law: Law) -> tuple[str, list[Any]]:
    return repr(law), [sp.default_sort_key(law._pgf)]


def as_negative_binomial(law: Law) -> NegativeBinomial | None:
    if isinstance(law, ModifiedGeometric) and vanishes(law.b - law.c * (1 - law.c)):
        return NegativeBinomial(tidy(law.mean), 1)
    return law if isinstance(law, NegativeBinomial) else None


def _in_one_family(x: Law, y: Law) -> Law | None:
    for one, other in ((x, y), (y, x)):
        if one._support == (0, 0):
            return other
        geometric = as_negative_binomial(other) if one._support == (1, 1) else None
        if geometric is not None and geometric.dispersion == 1:
            return ModifiedGeometric(1 / (1 + other.mean), other.mean / (1 + other.mean))
    if isinstance(x, Poisson) and isinstance(y, Poisson):
        return Poisson(x.mean + y.mean)
    if isinstance(x, BinomialFamily) and isinstance(y, BinomialFamily) and vanishes(x.p - y.p):
        trials = x._trials + y._trials
        return Constant(trials) if x.p == 1 else Binomial(trials, x.p)
    a, b = as_negative_binomial(x), as_negative_binomial(y)
    if a and b and vanishes(a.mean * b.dispersion - b.mean * a.dispersion):
        return NegativeBinomial(a.mean + b.mean, a.dispersion + b.dispersion)
    return None


def _table_size(law: Law) -> float:
    if isinstance(law, Finite):
        return len(law._table)
    short = law._support[1] <= LONGEST_TABLE and not law._assumptions
    return law._support[1] + 1 if short else math.inf


def _as_a_table(x: Law, y: Law) -> Law | None:
    most = _MOST_PRODUCTS / (500 if x.free_symbols | y.free_symbols else 1)
    if _table_size(x) * _table_size(y) > most:
        return None
    terms = defaultdict(list)
    for j, p in x._table:
        for k, q in y._table:
            terms[j + k].append(p * q)
    return Finite({k: tidy(sp.Add(*products)) for k, products in terms.items()})


def mass_in_a_sum(pmf: Callable[[Any], sp.Expr], count: sp.Expr) -> sp.Expr:
    """The mass at a count, without cases, which SymPy would lift out of the sum with its index."""
    any_count = sp.Dummy(integer=True, nonnegative=True)
    if not (mass := pmf(any_count)).has(sp.Piecewise):
        return mass.xreplace({any_count: count})
    positive, is_zero = sp.Dummy(integer=True, positive=True), sp.KroneckerDelta(count, 0)
    later = pmf(positive).xreplace({positive: count + is_zero})
    return is_zero * pmf(0) + (1 - is_zero) * later


class LawSum(Law):
    """The sum of independent laws that share no family."""

    _fields = ("_parts",)
    _parts: tuple[Law, ...]

    def __init__(self, parts: tuple[Law, ...]) -> None:
        self._set(_parts=parts)

    def _rebuilt(self, *fields: Any) -> Any:
        return reduce(add, fields[0])

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._parts))

    def _distributed(self, printer: PaperPrinter, count: str) -> str:
        stem = printer.letter("X") if " " in count else count
        places = range(1, len(self._parts) + 1)
        names = [f"{stem}^{{({k})}}" if "_" in stem else f"{stem}_{{{k}}}" for k in places]
        laws = (part._distributed(printer, x) for x, part in zip(names, self._parts, strict=True))
        total = rf"{count} = {' + '.join(names)} \text{{ with independent terms}}"
        return r",\quad ".join([total, *laws])

    @cached_property
    def _pgf(self) -> sp.Expr:
        return sp.Mul(*(part._pgf for part in self._parts))

    @cached_property
    def _support(self) -> tuple[int, float]:
        lows, highs = zip(*(part._support for part in self._parts), strict=True)
        return sum(lows), math.inf if math.inf in highs else sum(highs)

    def _moment(self, which: int) -> sp.Expr:
        if which not in (MEAN, VARIANCE):
            return super()._moment(which)
        return sp.Add(*(part.mean if which == MEAN else part.variance for part in self._parts))

    def _masses(self, how_many: int) -> list[sp.Expr]:
        terms = int(min(how_many, self._support[1] + 1))
        seconds = len(self._parts) * capped(terms) ** 2 * 1e-4
        require(f"{brief(terms)} exact masses", "Ask for fewer.", seconds=seconds)
        parts = (part._masses(terms) for part in self._parts)
        return [*map(sp.expand_mul, reduce(lambda a, b: convolved(a, b, terms), parts))]

    def _mass(self, k: sp.Integer) -> sp.Expr:
        return self._masses(int(k) + 1)[-1]

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        first, *others = sorted(self._parts, key=_table_size)
        rest = reduce(add, others)
        if _table_size(first) <= LONGEST_TABLE:
            return sp.Add(*(mass * rest.pmf(k - j) for j, mass in first._table))
        j = summation_index(k, self._pgf, rest.pmf(k))
        return on_support(
            sp.Sum(mass_in_a_sum(first.pmf, j) * mass_in_a_sum(rest.pmf, k - j), (j, 0, k)), k
        )

    def _thinned(self, p: sp.Expr) -> Law:
        return reduce(add, (thinned(part, p) for part in self._parts))
