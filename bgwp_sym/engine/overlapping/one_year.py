"""One year of the adults: A′ = Σ_z (B_fᵀ A_z B_m) ∗ R_z ∗ I.

A_z is the part of the masses A that has z couples, B_f and B_m are the binomial matrices of
survival, R_z is the law of z broods, I that of the arrivals, and ∗ is convolution. Given masses
that stand for A, it concludes with masses that stand for A′. docs/theory/adults.md has the proof.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...algebra.arithmetic.certified import certify
from ...model.laws.families import Bernoulli
from ..two_sex.pairing import couples_of
from ..work import charge
from .adult_steps import AdultSteps, Year
from .float_masses import Masses, Totals, added, flush, from_numbers, zeros

_LAWS_KEPT, _MANY_ROWS = 4096, 8


class _Layout(NamedTuple):
    """The cells of a table, in *lines*: parts of one row or column on which ζ is constant."""

    couples: Any  # by cell
    line: Any  # by cell
    in_a_row: Any  # by cell: whether its line is part of a row
    couples_by_line: Any  # which never falls


class _Factor(NamedTuple):
    """Measures on one sex, one in each row, as in `Masses`. Column 0 is the number `first`."""

    rows: Any
    first: int
    roundings: int = 0
    lost: float = 0.0  # in all rows together


class _Lines(NamedTuple):
    """The sum of the outer products of row l of `females` and of `males`, over l."""

    females: _Factor
    males: _Factor
    couples: Any  # by line, in rising order

    def where(self, chosen: Any) -> "_Lines":
        """Some of the lines. What the factors have lost is left to the caller."""
        females, males = (_Factor(f.rows[chosen], f.first, f.roundings) for f in self[:2])
        return _Lines(females, males, self.couples[chosen])

    def by_couples(self) -> Iterator[tuple[int, slice]]:
        """Each z with its lines, from the least z up."""
        values, starts = (found.tolist() for found in np.unique(self.couples, return_index=True))
        return zip(values, map(slice, starts, [*starts[1:], None]), strict=True)

    def total(self) -> Masses:
        f, m = self.females, self.males
        charge(multiply_adds=f.rows.size * m.rows.shape[1], calls=8)
        roundings = f.roundings + m.roundings + len(self.couples)
        return Masses(f.rows.T @ m.rows, f.first, m.first, roundings, f.lost + m.lost)


class Stepper:
    """The years of one run, which cuts off masses of about 2^−bits, and the laws they need."""

    def __init__(self, source: AdultSteps, bits: int) -> None:
        self._source, self.floor = source, 2.0**-bits
        self._totals = lru_cache(_LAWS_KEPT)(lambda law: Totals(law, bits))
        self._layout = lru_cache(2)(self._layout_of)
        self._binomials = lru_cache(4)(self._binomial_matrix)
        self._births = lru_cache(64)(lambda year: cache(lambda z: self._laws_of(year, z)))

    def couples(self, adults: Masses) -> Any:
        """ζ in each cell."""
        return self._layout(adults.females, adults.males, *adults.table.shape).couples

    def after(self, adults: Masses, generation: int) -> Masses:
        """The adults of the next generation."""
        lines, lost = self._lines(adults)
        if not len(lines.couples):
            return adults.emptied(lost)
        weights, years = zip(*self._source.years(generation), strict=True)
        chances = from_numbers({(0, k): certify(weight) for k, weight in enumerate(weights)}, 0)
        total = added(
            self._after_a_year(lines, years[k]).scaled(chance, self.floor)
            for k, chance in enumerate(chances.table[0], chances.males)
        )
        return total._replace(lost=total.lost + adults.lost + lost + chances.lost)

    # The parts A_z.

    def _layout_of(self, females: int, males: int, height: int, width: int) -> _Layout:
        """A cell joins its row if one more male would change nothing, and else its column.

        Any choice is right. This one leaves few lines: two for each z under fidelity.
        """
        rows, columns = np.ogrid[:height, : width + 1]
        wider = couples_of(self._source.pairing, females + rows, males + columns, 2**62)
        couples, longest = wider[:, :-1], max(height, width)
        in_a_row = wider[:, 1:] == couples
        charge(entries=60 * couples.size, calls=40)
        values, ranks = np.unique(couples, return_inverse=True)
        keys = ranks * 2 * longest + np.where(in_a_row, rows, longest + columns[:, :-1])
        names, line = np.unique(keys, return_inverse=True)
        return _Layout(couples, line, in_a_row, values[names // (2 * longest)])

    def _lines(self, adults: Masses) -> tuple[_Lines, float]:
        """The masses as lines, and the total of the lines that are too light to follow."""
        table, (height, width) = adults.table, adults.table.shape
        layout = self._layout(adults.females, adults.males, height, width)
        charge(entries=25 * table.size, calls=30)
        totals = np.bincount(layout.line.ravel(), table.ravel())
        kept = totals > self.floor
        rows, columns = cells = np.nonzero(kept[layout.line])
        line, in_a_row = (kept.cumsum() - 1)[layout.line[cells]], layout.in_a_row[cells]
        females, males = zeros(kept.sum(), height), zeros(kept.sum(), width)
        females[line, rows] = np.where(in_a_row, 1, table[cells])
        males[line, columns] = np.where(in_a_row, table[cells], 1)
        factors = _Factor(females, adults.females, adults.roundings), _Factor(males, adults.males)
        return _Lines(*factors, layout.couples_by_line[kept]), float(totals[~kept].sum())

    # Survival.

    def _binomial_matrix(self, chance: Any, first: int, how_many: int) -> _Factor:
        """Row k is the law of the survivors of `first` + k adults. Each lacks at most `lost`."""
        totals = self._totals(Bernoulli(chance))
        laws = [totals[adults] for adults in range(first, first + how_many)]
        matrix = _stacked([(law.males, law.table) for law in laws])
        roundings, lost = max(law.roundings for law in laws), max(law.lost for law in laws)
        return matrix._replace(roundings=roundings, lost=lost)

    def _survivors(self, factor: _Factor, chance: Any) -> _Factor:
        how_many = factor.rows.shape[1]
        matrix = self._binomials(chance, factor.first, how_many)
        charge(multiply_adds=len(factor.rows) * matrix.rows.size, calls=8)
        rows = factor.rows @ matrix.rows
        roundings = factor.roundings + matrix.roundings + how_many
        return _Factor(rows, matrix.first, roundings, matrix.lost + flush(rows))

    # Births and arrivals.

    def _laws_of(self, year: Year, z: int) -> tuple[tuple[Totals, ...], tuple[Any, ...]]:
        """The totals of each sex where they are independent, or else of both; and the arrivals."""
        brood, arrivals = year._births(z)
        if z == 0:
            return (), arrivals
        laws = (brood.females, brood.males) if brood._independent_sexes else (brood,)
        return tuple(map(self._totals, laws)), arrivals

    def _after_a_year(self, before: _Lines, year: Year) -> Masses:
        females, males = map(self._survivors, before[:2], year.survival)
        lines, births = _Lines(females, males, before.couples), self._births(year)
        # Sizes that have the same arrivals, and can take the same route, go together.
        groups: dict[Any, dict[int, tuple[Totals, ...]]] = defaultdict(dict)
        for z, _ in lines.by_couples():
            broods, arrivals = births(z)
            groups[len(broods), arrivals][z] = broods
        outcomes: list[Masses] = []
        for (how_many, arrivals), broods_by_z in groups.items():
            route = (_without_births, _with_joint_broods, _with_independent_sexes)[how_many]
            group = lines.where(np.isin(lines.couples, [*broods_by_z]))
            outcome = route(group, broods_by_z, self.floor)
            for brood in arrivals:
                outcome = outcome.convolved(self._totals(brood)[1], self.floor)
            outcomes = [added([*outcomes, outcome])]
        return outcomes[0]._replace(lost=outcomes[0].lost + females.lost + males.lost)


def _stacked(blocks: Sequence[tuple[int, Any]]) -> _Factor:
    """From blocks of rows. Each comes with the number that its first column stands for."""
    first = min(start for start, _ in blocks)
    end = max(start + block.shape[1] for start, block in blocks)
    matrix, top = zeros(sum(len(block) for _, block in blocks), end - first), 0
    charge(entries=matrix.size, calls=len(blocks))
    for start, block in blocks:
        height, width = block.shape
        matrix[top : top + height, start - first : start - first + width] = block
        top += height
    return _Factor(matrix, first)


def _each_convolved(rows: Any, law: Any) -> Any:
    """Many rows are quicker by a matrix whose row k is the law, moved k places to the right."""
    (how_many, width), length = rows.shape, len(law)
    if how_many < _MANY_ROWS:
        charge(entries=rows.size * (15 + length / 4), calls=3 * how_many + 2)
        return np.array([np.convolve(row, law) for row in rows])
    charge(multiply_adds=rows.size * (width + length), entries=width * (width + length), calls=8)
    shifts = zeros(width, width + length)
    shifts[:, :length] = law
    return rows @ shifts.ravel()[:-width].reshape(width, width + length - 1)


def _without_births(lines: _Lines, broods: Any, floor: float) -> Masses:
    return lines.total().trimmed(floor)


def _with_independent_sexes(lines: _Lines, broods: Any, floor: float) -> Masses:
    """R_z is an outer product, so each factor of a line takes the young of its own sex."""
    factors, levels = [], dict(lines.by_couples())
    for sex, factor in enumerate((lines.females, lines.males)):
        laws = [broods[z][sex][z] for z in levels]
        blocks = [
            (law.males, _each_convolved(factor.rows[chosen], law.table[0]))
            for law, chosen in zip(laws, levels.values(), strict=True)
        ]
        rows, first, *_ = _stacked(blocks)
        roundings = factor.roundings + max(law.roundings + law.table.size for law in laws)
        lost = max(law.lost for law in laws) + flush(rows)
        factors.append(_Factor(rows, factor.first + first, roundings, lost))
    return _Lines(factors[0], factors[1], lines.couples).total().trimmed(floor)


def _with_joint_broods(lines: _Lines, broods: Any, floor: float) -> Masses:
    """Horner's rule, from the most couples down: R_z = R_(z − y) ∗ R_y while the brood is the same.

    `pending` holds the survivors from z couples or more, and still lacks z of their broods.
    """
    done: list[Masses] = []
    pending: list[Masses] = []
    levels = [*lines.by_couples()][::-1]
    for (z, chosen), fewer in zip(levels, [y for y, _ in levels[1:]] + [0], strict=True):
        (totals,) = broods[z]
        survivors = added([*pending, lines.where(chosen).total().trimmed(floor)])
        if fewer and broods[fewer][0] is totals:
            pending = [survivors.convolved(totals[z - fewer], floor)]
        else:
            pending, done = [], [added([*done, survivors.convolved(totals[z], floor)])]
    return done[0]
