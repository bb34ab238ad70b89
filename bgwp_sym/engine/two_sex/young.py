"""The law of all the young of z couples, for one z at a time, and of the couples that they form.

A model in which each z has a brood of its own can share no sums between its rows, so each is a
power found by squaring. As everywhere, masses are only added, multiplied and rounded down.
See docs/theory/crowding.md, "The rows".
"""

from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import fmpz, fmpz_poly
from numpy.lib.stride_tricks import sliding_window_view

from ...algebra.arithmetic.certified import certify
from ...algebra.arithmetic.squaring import by_squaring
from ...core.precision import working_precision
from ...model.broods.brood import Brood, clipped_masses
from ...model.broods.mixture import NO_YOUNG
from ...model.laws.families import Law
from ...model.transitions.births import ALL_SURVIVE, Births
from ..rows.limbs import Sum, from_integers, make_room, matmul, zeros
from ..rows.masses import Balls, floor_of
from ..rows.row_precision import Precision
from ..rows.sums import SPARE_BITS, UNCLIPPED, Sums
from ..rows.window import Window
from ..work import charge
from .independent import scarcer_sex
from .pairing import Pairing

# What a table loses at its edges is doubled by each squaring, so it is cut lower than a row.
_EDGE_BITS = 12
_MOST_SHIFTS = 1 << 20  # floats


class _Counts(NamedTuple):
    """The law of one count: whole numbers of a small unit of mass, from `offset` on."""

    offset: int
    masses: fmpz_poly


@lru_cache(maxsize=16)
def _one_draw(law: Law, most: int, bits: int) -> _Counts:
    with working_precision(bits + 8):
        masses = clipped_masses(law, most, Balls())
        return _from_first_mass(0, fmpz_poly([floor_of(p, fmpz(1) << bits) for p in masses]))


def _from_first_mass(offset: int, masses: fmpz_poly) -> _Counts:
    first = next((k for k in range(masses.length()) if masses[k]), 0)
    return _Counts(offset + first, masses.right_shift(first))


def _sum_of_two(most: int, bits: int, a: _Counts, b: _Counts) -> _Counts:
    length = a.masses.length() + b.masses.length()
    charge(calls=6 + length * (1 + bits / 100) ** 1.3 / 8)
    make_room(length * (1 + bits // 40))
    offset, masses = a.offset + b.offset, a.masses * b.masses // (fmpz(1) << bits)
    if offset + masses.length() > most + 1:
        room = max(most - offset, 0)
        beyond = masses.right_shift(room)
        offset, masses = min(offset, most), masses + (beyond(1) - beyond).left_shift(room)
    return _from_first_mass(offset, masses)


def total_of(draws: Sequence[tuple[Law, int]], most: int, precision: Precision) -> Window:
    """The law of min(total, `most`), where each law is drawn from so many times."""
    bits = precision.floor + SPARE_BITS
    plus = partial(_sum_of_two, most, bits)
    parts = (by_squaring(_one_draw(law, most, bits), count, plus) for law, count in draws if count)
    offset, masses = reduce(plus, parts, _Counts(0, fmpz_poly([fmpz(1) << bits])))
    limbs = from_integers(masses.coeffs() or [0], bits, precision.limbs)
    return Window(offset, limbs[:, None]).trimmed(precision.floor + 4)


class _Table(NamedTuple):
    """A joint law. Row k of `females` holds the masses with `males` + k males."""

    males: int
    females: Window

    def swapped(self) -> "_Table":
        return _Table(self.females.offset, Window(self.males, self.females.limbs.swapaxes(1, 2)))

    def cut(self, most: tuple[int, int], floor: int) -> "_Table":
        """Each sex is gathered at its `most`, and the negligible edges are dropped."""
        table = self
        for top in most:
            table = table._replace(females=table.females.clipped(top).trimmed(floor)).swapped()
        return table


def _joined(first: _Table, second: _Table) -> _Table:
    """The law of the sum. With one table laid out in a line, each cell of the other is a shift."""
    b, a = sorted((first.females, second.females), key=lambda window: window.limbs.size)
    limbs, width = len(a.limbs), a.width + b.width - 1
    line = a.on(a.offset - b.width + 1, width).reshape(limbs, -1)
    length = line.shape[1]
    shifts = sliding_window_view(np.pad(line, ((0, 0), (0, b.width - 1))), length, axis=1)[:, ::-1]
    total, piece = Sum(limbs, (1, (a.rows + b.rows - 1) * width)), _MOST_SHIFTS // b.width + 1
    for start in range(0, length, piece):
        parts = matmul(b.limbs, np.ascontiguousarray(shifts[..., start : start + piece]))
        charge(entries=2 * parts.size, calls=4 * b.rows)
        for row in range(b.rows):
            total.add(parts[:, row : row + 1], 1, row * width + start)
    found = Window(a.offset + b.offset, total.result().reshape(limbs, -1, width))
    return _Table(first.males + second.males, found)


@lru_cache(maxsize=16)
def _one_brood(brood: Brood, most: tuple[int, int], precision: Precision) -> _Table:
    bits = precision.bits
    with working_precision(bits + 32):
        cells = brood._clipped(*most, Balls())
        counts = [floor_of(mass, fmpz(1) << bits) for mass in cells.values()]
    charge(calls=6 * len(cells))
    kinds = np.array([*cells], np.int64)
    fewest = kinds.min(axis=0)
    females, males = (kinds - fewest).T
    limbs = zeros(precision.limbs, int(males.max()) + 1, int(females.max()) + 1)
    limbs[:, males, females] = from_integers(counts, bits, precision.limbs)
    table = _Table(int(fewest[1]), Window(int(fewest[0]), limbs))
    return table.cut(most, precision.floor + 2 * _EDGE_BITS)


def _thinned(table: _Table, survival: Sequence[sp.Expr], precision: Precision) -> _Table:
    """Each sex in turn is multiplied by a matrix of binomial laws."""
    with working_precision(precision.bits + 2 * SPARE_BITS):
        binomials = {p: Sums([1 - certify(p), certify(p)], precision) for p in {*survival} - {1}}
    for p in survival:
        if p != 1:
            young = table.females
            left = binomials[p].block(young.offset, 1 << (young.width - 1).bit_length())
            found = matmul(np.ascontiguousarray(young.limbs), left.limbs[:, : young.width])
            table = table._replace(females=Window(left.offset, found).trimmed(precision.floor + 8))
        table = table.swapped()
    return table


class YoungRows:
    """Rows cut at `top`. Where the brood is that of the row before, only one more is added."""

    def __init__(self, top: int, precision: Precision) -> None:
        self._top, self._precision = top, precision
        self._pairing = lru_cache(maxsize=1)(partial(Pairing, top=top))
        self._last: tuple[object, int, _Table] | None = None

    def row(self, births: Births, z: int) -> Window:
        """Lower bounds on the law of min(Z_1, top) from z couples."""
        system = births.system
        most = system.saturation(self._top) or (UNCLIPPED, UNCLIPPED)
        most = min(most[0], UNCLIPPED), min(most[1], UNCLIPPED)
        if most[1] == 0 or births.independent_sexes:
            x, y = self._sexes(births.survivors, z, births.arrivals, most)
            if system.mates:
                return self._finished(scarcer_sex(x, y, system.mates))
            table = self._outer(x, y)
        else:
            table = self._table(births, z, most)
        pairing = self._pairing(births.of_brood(NO_YOUNG).system)
        return self._finished(pairing(table.females.limbs, table.males, table.females.offset))

    def _finished(self, row: Window) -> Window:
        return row.clipped(self._top).trimmed(self._precision.floor)

    def _sexes(
        self, brood: Brood, z: int, arrivals: Sequence[Brood], most: tuple[int, int]
    ) -> tuple[Window, Window]:
        draws = [(brood, z), *((each, 1) for each in arrivals)]
        females = [(each.females, count) for each, count in draws]
        males = [(each.males, count) for each, count in draws if most[1]]
        x = total_of(females, most[0], self._precision)
        is_alike = (males, most[1]) == (females, most[0])
        return x, x if is_alike else total_of(males, most[1], self._precision)

    def _outer(self, x: Window, y: Window) -> _Table:
        limbs = matmul(np.ascontiguousarray(y.limbs.swapaxes(1, 2)), x.limbs)
        return _Table(y.offset, Window(x.offset, limbs))

    def _table(self, births: Births, z: int, most: tuple[int, int]) -> _Table:
        brood, arrivals = births.system.brood, births.arrivals
        if brood._independent_sexes:
            table = self._outer(*self._sexes(births.survivors, z, (), most))
        elif births.survival == ALL_SURVIVE:
            return self._total(brood, z, arrivals, most)
        else:
            born = self._total(brood, z, (), (UNCLIPPED, UNCLIPPED))
            table = _thinned(born, births.survival, self._precision)
        return self._with(arrivals, table, most)

    def _plus(self, most: tuple[int, int], first: _Table, second: _Table) -> _Table:
        return _joined(first, second).cut(most, self._precision.floor + _EDGE_BITS)

    def _with(self, arrivals: Sequence[Brood], table: _Table, most: tuple[int, int]) -> _Table:
        tables = (_one_brood(each, most, self._precision) for each in arrivals)
        return reduce(partial(self._plus, most), tables, table)

    def _total(
        self, brood: Brood, z: int, arrivals: Sequence[Brood], most: tuple[int, int]
    ) -> _Table:
        """Of z broods and the arrivals."""
        key = brood, arrivals, most
        if self._last is not None and self._last[0] == key and self._last[1] <= z:
            _, done, table = self._last
        else:
            nobody = _Table(0, Window.at(0, self._precision.limbs))
            done, table = 0, self._with(arrivals, nobody, most)
        if done < z:
            plus, one = partial(self._plus, most), _one_brood(brood, most, self._precision)
            table = plus(table, by_squaring(one, z - done, plus))
        self._last = key, z, table
        return table
