"""One couple's brood: the joint law of its daughters and sons."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any, Protocol, Self, cast

import sympy as sp

from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.signs import substitute
from ...algebra.inputs import integer, is_sequence, probability
from ...core.errors import ModelError
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ...reading.in_memory import count_broods, daughters_first, named_entries
from ...reading.layout import Request
from ..base import Model, Table, table_math
from ..laws.families import (
    Constant,
    Finite,
    Law,
    Poisson,
    S,
    checked_table,
    pgf_argument,
    table_assumptions,
)
from ..laws.other_libraries import as_law
from ..laws.pgf_laws import thinned
from .thinning import surviving_table

T = sp.Symbol("<t>")
Cells = dict[tuple[int, int], Any]


class Scalars(Protocol):
    """The kind of number that a table of masses is made of."""

    def number(self, value: sp.Expr) -> Any: ...

    def masses(self, law: Law, how_many: int) -> list[Any]:
        """The first masses: fewer than asked only if the rest are zero or may be left out."""


def clipped_masses(law: Law, top: int, scalars: Scalars) -> list[Any]:
    """The law of min(X, top)."""
    # Looking a little further spares a short law the subtraction, so its zeros stay exact.
    masses = scalars.masses(law, top + 64 if law._support[1] < top + 64 else top)
    if len(masses) < top:
        return masses
    one = scalars.number(sp.S.One)
    finite = law._support[1] < len(masses)
    return [*masses[:top], sum(masses[top:], one - one) if finite else one - sum(masses[:top])]


class Brood(Model):
    """A joint law with `pgf(s, t)` and the marginal laws `females` and `males`."""

    females: Law
    males: Law
    # If it was thinned by chances that are formulas: the brood before that, and those chances.
    _deaths: "tuple[Brood, tuple[sp.Expr, ...]] | None" = None

    @property
    def _pgf(self) -> sp.Expr:
        """The pgf at S and T."""
        raise NotImplementedError

    def pgf(self, s: Any = None, t: Any = None) -> sp.Expr:
        """E[s^daughters t^sons], by default at the symbols s and t."""
        arguments = {S: pgf_argument(s, "s", self), T: pgf_argument(t, "t", self)}
        return substitute(self._pgf, arguments)

    def surviving(self, p: Any = None, *, females: Any = None, males: Any = None) -> Self:
        """The brood that is left when each child survives independently, with probability `p`.

        Give `females` and `males` instead if the sexes differ. The pgf becomes
        φ(1 − p_f + p_f s, 1 − p_m + p_m t), and the brood keeps its class.

        >>> Litter(Poisson(6)).surviving(females="1/4", males="1/2")
        Litter(Poisson(9/4), female=1/3)
        """
        if (p is None, p is None) != (females is not None, males is not None):
            raise ModelError(
                "the chance of survival is missing or given twice. Write surviving(p), or "
                "surviving(females=..., males=...) with both."
            )
        if p is not None:
            return self._after_deaths(*[probability(p, "the chance of survival")] * 2)
        return self._after_deaths(
            probability(females, "the survival of females"),
            probability(males, "the survival of males"),
        )

    def _surviving(self, females: sp.Expr, males: sp.Expr) -> Self:
        raise NotImplementedError

    def _after_deaths(self, females: sp.Expr, males: sp.Expr) -> Self:
        """`_surviving`, which remembers its source, as a chance is quicker to vary than a table."""
        left, (born, (p, q)) = self._surviving(females, males), self._before_deaths
        if left.free_symbols and (chances := sp.Tuple(p * females, q * males)).free_symbols:
            left._set(_deaths=(born, chances.args))
        return left

    @property
    def _before_deaths(self) -> "tuple[Brood, tuple[sp.Expr, ...]]":
        """A brood, and chances of survival for each sex that turn it into this one."""
        return self._deaths or (self, (sp.S.One, sp.S.One))

    def _substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        """The deaths are taken afresh, as a formula for the survivors may hide a chance above 1."""
        if not self._deaths or self.free_symbols.isdisjoint(values):
            return super()._substituted(values)
        born, chances = self._deaths
        checked = [probability(substitute(p, values), "the chance of survival") for p in chances]
        return cast(Self, born._substituted(values)._after_deaths(*checked))

    def _math(self, printer: PaperPrinter) -> list[str]:
        return [self._distributed(printer, printer.letter("f"), printer.letter("m"))]

    def _distributed(self, printer: PaperPrinter, f: str, m: str) -> str:
        """LaTeX for "`f` daughters and `m` sons have this law", by default through its pgf."""
        s, t = (printer.argument(self, name) for name in "st")
        return f"E[{s}^{{{f}}} {t}^{{{m}}}] = {printer._print(self.pgf(s, t))}"

    def _as_start(self, printer: PaperPrinter) -> str:
        founders = r"F_0 \text{ females and } M_0 \text{ males at first}"
        return rf"{founders},\quad {self._distributed(printer, 'F_0', 'M_0')}"

    def _clipped(self, most_females: int, most_males: int, scalars: Scalars) -> Cells:
        """The joint law of (min(daughters, most_females), min(sons, most_males))."""
        raise NotImplementedError

    def _extremes(self) -> list[tuple[float, float]]:
        """Points whose convex hull holds every possible brood."""
        return [(f, m) for f in self.females._support for m in self.males._support]

    def _cell_count(self, couples: float = 1) -> float:
        """A bound on how many (daughters, sons) totals `couples` broods can have."""
        spans = (high - low for low, high in (self.females._support, self.males._support))
        return math.prod(couples * span + 1 for span in spans)

    def _kinds(self) -> Iterable[tuple[int, int]]:
        """Every brood that is possible, and perhaps more. There must be finitely many."""
        ends = self.females._support, self.males._support
        females, males = (range(low, int(high) + 1) for low, high in ends)
        sizes = [*map(sum, self._extremes())]
        return ((f, m) for f in females for m in males if min(sizes) <= f + m <= max(sizes))

    @property
    def _is_finite(self) -> bool:
        return max(self.females._support[1], self.males._support[1]) < math.inf

    @property
    def _independent_sexes(self) -> bool:
        return False

    @property
    def _as_litter(self) -> "Litter | None":
        return None


class Litter(Brood):
    """`size` children, each a daughter with probability `female`.

    >>> Litter(3, female="1/4").females
    Binomial(3, 1/4)
    """

    _fields = ("size", "female")
    size: Law
    female: sp.Expr

    def __init__(self, size: Any, female: Any = "1/2") -> None:
        law, p = as_law(size, "the litter size"), probability(female, "female")
        self._set(size=law, female=p, females=thinned(law, p), males=thinned(law, 1 - p))

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", self.size), ("female", self.female)]

    def _distributed(self, printer: PaperPrinter, f: str, m: str) -> str:
        size, daughters = f"{f} + {m}", rf"{f} \mid {f} + {m}"
        total = self.size._distributed(printer, size)
        if isinstance(self.size, Constant):
            size, daughters = printer._print(self.size.k), f
        split = printer.bracketed(rf"{size},\ {printer._print(self.female)}")
        return rf"{total},\quad {daughters} \sim \operatorname{{Binomial}}{split}"

    def _taken_as_positive(self) -> Iterable[sp.Expr]:
        return self.female, 1 - self.female

    @cached_property
    def _pgf(self) -> sp.Expr:
        return self.size.pgf(self.female * S + (1 - self.female) * T)

    def _surviving(self, females: sp.Expr, males: sp.Expr) -> Self:
        # Each child is on its own a surviving daughter, a surviving son or dead.
        daughter = self.female * females
        alive = females if females == males else tidy(daughter + (1 - self.female) * males)
        if females == males or alive == 0:
            return type(self)(thinned(self.size, alive), self.female)
        return type(self)(thinned(self.size, alive), tidy(sp.together(daughter / alive)))

    def _clipped(self, most_females: int, most_males: int, scalars: Scalars) -> Cells:
        asked = most_females + most_males + 64
        sizes = scalars.masses(self.size, asked)
        whole = len(sizes) < asked
        powers = [
            [p**k for k in range(len(sizes))]
            for p in (scalars.number(self.female), scalars.number(1 - self.female))
        ]
        cells: Cells = defaultdict(int)
        for total, mass in enumerate(sizes):
            if mass == 0:  # a fixed litter has one size among thousands
                continue
            first = 0 if whole else max(0, total - most_males + 1)
            for f in range(first, total + 1 if whole else min(total + 1, most_females)):
                split = math.comb(total, f) * powers[0][f] * powers[1][total - f]
                cells[min(f, most_females), min(total - f, most_males)] += mass * split
        if whole:
            return dict(cells)
        # The far edges of the table are what the marginal laws have left over.
        females = clipped_masses(self.females, most_females, scalars)
        males = clipped_masses(self.males, most_males, scalars)
        for f, mass in enumerate(females[:most_females]):
            cells[f, most_males] = mass - sum(cells[f, m] for m in range(most_males))
        if len(females) > most_females:
            for m, mass in enumerate(males):
                cells[most_females, m] = mass - sum(cells[f, m] for f in range(most_females))
        return dict(cells)

    def _extremes(self) -> list[tuple[float, float]]:
        if self.female in (0, 1):
            return super()._extremes()
        return [brood for size in self.size._support for brood in ((size, 0), (0, size))]

    def _cell_count(self, couples: float = 1) -> float:
        low, high = self.size._support
        return min(
            super()._cell_count(couples), (couples * (high - low) + 1) * (couples * high + 1)
        )

    @property
    def _independent_sexes(self) -> bool:
        return isinstance(self.size, Poisson)

    @property
    def _as_litter(self) -> "Litter":
        return self


class Independent(Brood):
    """Independent numbers of daughters and sons."""

    _fields = ("females", "males")

    def __init__(self, females: Any, males: Any) -> None:
        self._set(females=as_law(females, "females"), males=as_law(males, "males"))

    def _distributed(self, printer: PaperPrinter, f: str, m: str) -> str:
        laws = self.females._distributed(printer, f), self.males._distributed(printer, m)
        return r",\quad ".join([*laws, rf"{f} \text{{ and }} {m} \text{{ independent}}"])

    @cached_property
    def _pgf(self) -> sp.Expr:
        return self.females._pgf * self.males.pgf(T)

    def _surviving(self, females: sp.Expr, males: sp.Expr) -> Self:
        return type(self)(thinned(self.females, females), thinned(self.males, males))

    def _clipped(self, most_females: int, most_males: int, scalars: Scalars) -> Cells:
        females = clipped_masses(self.females, most_females, scalars)
        males = clipped_masses(self.males, most_males, scalars)
        return {(f, m): p * q for f, p in enumerate(females) for m, q in enumerate(males)}

    @property
    def _independent_sexes(self) -> bool:
        return True

    @property
    def _as_litter(self) -> Litter | None:
        total = self.females.mean + self.males.mean
        if total == 0 or not (
            isinstance(self.females, Poisson) and isinstance(self.males, Poisson)
        ):
            return None
        return Litter(Poisson(total), self.females.mean / total)


class Joint(Brood):
    """Any finite joint law, as a dict from (daughters, sons) to probability.

    >>> Joint({(0, 0): 3, (2, 1): 1}, normalize=True).pgf()
    s**2*t/4 + 3/4
    """

    _fields = ("_table",)
    _table: Table
    _sample_size: int | None = None

    def __init__(self, masses: Any, normalize: bool = False) -> None:
        if not hasattr(masses, "items"):
            raise ModelError(f"the masses are {brief(masses)}. Give a dict like {{(2, 1): ...}}.")
        pairs = ((daughters_first(names, key), p) for names, key, p in named_entries(masses))
        table = checked_table(((_brood(pair), p) for pair, p in pairs), normalize)
        marginals: list[dict[int, sp.Expr]] = [defaultdict(int), defaultdict(int)]
        for brood, mass in table:
            for marginal, children in zip(marginals, brood, strict=True):
                marginal[children] += mass
        self._set(_table=table, females=Finite(marginals[0]), males=Finite(marginals[1]))

    @classmethod
    def from_counts(cls, broods: Any, *, skip_incomplete: bool = False, **columns: Any) -> Self:
        """The observed frequencies of broods, exactly.

        `broods` holds (daughters, sons) pairs, or maps them to counts, or is a pandas DataFrame
        with a row for each brood or each child. The options are those of `read_broods`.
        Names are read where a brood has them, as named tuples and `value_counts()` do.

        >>> Joint.from_counts([(1, 0), (2, 1), (2, 1)])
        Joint({(1, 0): 1/3, (2, 1): 2/3})
        """
        found = count_broods(broods, Request.of(columns, skip_incomplete))
        found.warn()
        return cls._observed(found.broods)

    @classmethod
    def _observed(cls, counts: Mapping[tuple[int, int], int]) -> Self:
        table = cls(counts, normalize=True)
        table._set(_sample_size=int(sum(counts.values())))
        return table

    @property
    def sample_size(self) -> int | None:
        """How many broods were counted, if the table was made from counts. `==` ignores it."""
        return self._sample_size

    @cached_property
    def _assumptions(self) -> tuple[str, ...]:
        return table_assumptions(self._table)

    def _rebuilt(self, *fields: Any) -> Self:
        return type(self)(dict(fields[0]))

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", dict(self._table))]

    def _distributed(self, printer: PaperPrinter, f: str, m: str) -> str:
        return table_math(self._table, f"({f}, {m})", printer)

    @cached_property
    def _pgf(self) -> sp.Expr:
        return sp.Add(*(mass * S**f * T**m for (f, m), mass in self._table))

    def _surviving(self, females: sp.Expr, males: sp.Expr) -> Self:
        return type(self)(surviving_table(self._table, females, males))

    def _clipped(self, most_females: int, most_males: int, scalars: Scalars) -> Cells:
        cells: Cells = defaultdict(int)
        for (f, m), mass in self._table:
            cells[min(f, most_females), min(m, most_males)] += scalars.number(mass)
        return dict(cells)

    def _extremes(self) -> list[tuple[float, float]]:
        return [brood for brood, _ in self._table]

    def _kinds(self) -> Iterable[tuple[int, int]]:
        return (brood for brood, _ in self._table)

    def _cell_count(self, couples: float = 1) -> float:
        kinds = len(self._table)
        mixtures = math.prod((couples + k) / k for k in range(1, min(kinds, 5)))
        return min(super()._cell_count(couples), mixtures if kinds <= 5 else math.inf)


def _brood(key: Any) -> tuple[int, int]:
    if not is_sequence(key) or len(pair := tuple(islice(key, 3))) != 2:
        raise ModelError(f"the brood {brief(key)} is not a pair. Write it as (daughters, sons).")
    return integer(pair[0], "a number of daughters"), integer(pair[1], "a number of sons")
