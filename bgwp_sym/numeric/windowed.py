"""The chain run forward on windows of O(√i) states, in float64 with a proved rounding bound."""

import math
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
from flint import arb, fmpz

from ..core.arithmetic.certified import ball
from ..core.enclosure import Bracket
from ..core.errors import TooLargeError
from ..core.limits import in_force
from ..core.precision import working_precision
from ..model.broods import Litter
from ..model.laws import Bernoulli
from ..model.mating import Fidelity
from ..model.two_sex import TwoSex
from .masses import Balls, floor_of
from .questions import Generation
from .windows import BLOCK, Sums, Window, stacked

Stage = Callable[[Window], Window]


class _ByBlocks:
    """A step whose rows are built a block at a time. They are kept while the window lingers."""

    def __init__(self, block: Callable[[int], Window], floor: float) -> None:
        self._block, self._floor = block, floor
        self._kept: dict[int, Window] = {}
        self._room, self._previous = in_force().memory / 4, math.inf

    def __call__(self, now: Window) -> Window:
        lingers = abs(self._previous - now.offset) < now.width / 16
        self._previous, parts = now.offset, []
        for first in range(now.offset // BLOCK * BLOCK, now.offset + now.width, BLOCK):
            rows = self._kept.get(first) or self._block(first)
            if lingers and first not in self._kept and self._room > rows.masses.nbytes:
                self._kept[first] = rows._replace(masses=rows.masses.copy())
                self._room -= rows.masses.nbytes
            weights = now.on(first, BLOCK)
            lost = rows.lost * float(weights.sum())
            parts.append(Window(rows.offset, weights @ rows.masses, lost, rows.roundings + BLOCK))
        return _total(parts, now, self._floor)


def _total(parts: list[Window], source: Window, floor: float) -> Window:
    offset = min(part.offset for part in parts)
    masses = np.zeros(max(part.offset + part.width for part in parts) - offset)
    for part in parts:
        masses[part.offset - offset : part.offset - offset + part.width] += part.masses
    lost = source.lost + sum(part.lost for part in parts)
    roundings = source.roundings + max(part.roundings for part in parts) + len(parts)
    return Window(offset, masses, lost, roundings).trimmed(floor)


def _tails(masses: np.ndarray) -> np.ndarray:
    return np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]


def _fidelity(system: TwoSex, floor: float) -> list[Stage]:
    """P(Z_1 = j) = P(X = j) P(kY ≥ j) + P(X > j) P(kY = j), for independent sexes."""
    assert isinstance(system.mating, Fidelity)
    brood, k = system.brood, system.mating._mates
    females = Sums(brood.females, floor)
    males = females if brood.males == brood.females else Sums(brood.males, floor)

    def block(first: int) -> Window:
        x = females.block(first)
        y = x if males is females else males.block(first)
        low = min(x.offset, k * y.offset)
        width = min(x.offset + x.width - 1, k * (y.offset + y.width - 1)) + 1 - low
        # One more column holds all that lies beyond the window.
        daughters = x.on(low, width + 1)
        daughters[:, -1] = x.masses[:, max(low + width - x.offset, 0) :].sum(axis=1)
        at_least = enough = _tails(daughters)
        mates = daughters
        if y is not x or k > 1:
            inside = min(max(-(-(low + width) // k) - y.offset, 0), y.width)
            mates = np.zeros_like(daughters)
            if inside:
                mates[:, k * y.offset - low : width : min(k, width)] = y.masses[:, :inside]
            mates[:, -1] = y.masses[:, inside:].sum(axis=1)
            enough = _tails(mates)
        masses = daughters[:, :-1] * enough[:, :-1]
        masses += at_least[:, 1:] * mates[:, :-1]
        roundings = x.roundings + y.roundings + x.width + y.width + 4
        return Window(low, masses, x.lost + y.lost, roundings)

    return [_ByBlocks(block, floor)]


def _paired(system: TwoSex, x: np.ndarray, y: np.ndarray, masses: np.ndarray) -> Window:
    """Each row of masses, gathered by ζ(x, y)."""
    if max(x.max(), y.max()) >= 2**31:
        raise TooLargeError("ζ would overflow 64-bit integers. Use a smaller i or n.")
    couples = system.mating._array(*np.broadcast_arrays(x, y))
    low = int(couples.min())
    width, rows = int(couples.max()) + 1 - low, len(masses)
    bins = couples - low + width * np.arange(rows)[:, None]
    gathered = np.bincount(bins.ravel(), masses.ravel(), rows * width).reshape(rows, width)
    return Window(low, gathered, 0.0, masses.shape[1])


def _paired_table(system: TwoSex, x: int, y: int, table: np.ndarray) -> Window:
    """The couples from a joint law, whose first cell is x daughters and y sons."""
    parts = []
    for first in range(0, len(table), 256):
        part = table[first : first + 256]
        sons = y + first + np.arange(len(part))[:, None]
        rows = _paired(system, x + np.arange(table.shape[1]), sons, part)
        parts.append(Window(rows.offset, rows.masses.sum(axis=0), 0.0, rows.roundings + 256))
    return _total(parts, Window(0, None, 0.0, 0), 0.0)


def _litter(system: TwoSex, litter: Litter, floor: float) -> list[Stage]:
    """Couples to children, then children to couples."""
    daughters = Sums(Bernoulli(litter.female), floor)

    def block(first: int) -> Window:
        split = daughters.block(first)
        children = first + np.arange(BLOCK)[:, None]
        x = np.minimum(split.offset + np.arange(split.width), children)  # no mass lies past that
        rows = _paired(system, x, children - x, split.masses)
        return Window(rows.offset, rows.masses, split.lost, split.roundings + rows.roundings)

    return [_ByBlocks(Sums(litter.size, floor).block, floor), _ByBlocks(block, floor)]


def _independent(system: TwoSex, floor: float) -> list[Stage]:
    """Any mating function: mix the joint law of the two sexes first, and pair it once."""
    females, males = Sums(system.brood.females, floor), Sums(system.brood.males, floor)

    def step(now: Window) -> Window:
        firsts = range(now.offset // BLOCK * BLOCK, now.offset + now.width, BLOCK)
        parts = []
        for group in (firsts[k : k + 16] for k in range(0, len(firsts), 16)):
            x, y = (stacked([sums.block(first) for first in group]) for sums in (females, males))
            weights = now.on(group[0], len(group) * BLOCK)
            table = (y.masses.reshape(-1, y.width).T * weights) @ x.masses.reshape(-1, x.width)
            part = _paired_table(system, x.offset, y.offset, table)
            roundings = part.roundings + x.roundings + y.roundings + len(weights) + 1
            lost = (x.lost + y.lost) * float(weights.sum())
            parts.append(Window(part.offset, part.masses, lost, roundings))
        return _total(parts, now, floor)

    return [step]


def _joint(system: TwoSex, floor: float) -> list[Stage]:
    """A table of broods, added one couple at a time. Every row is kept."""
    with working_precision(512):
        cells = system.brood._clipped(1 << 40, 1 << 40, Balls())
        lower_bounds = {brood: floor_of(mass, fmpz(1) << 400) for brood, mass in cells.items()}
    kinds = [(f, m, p) for (f, m), n in lower_bounds.items() if (p := int(n) / 2**400) >= floor]
    left_out = (2**400 - int(sum(lower_bounds.values()))) / 2**400 + len(cells) * floor
    rows: list[Window] = []

    def all_rows() -> Iterator[Window]:
        table, x, y, lost = np.ones((1, 1)), 0, 0, 0.0
        most_females, most_males = (int(max(kind[sex] for kind in kinds)) for sex in (0, 1))
        for z in count():
            row = _paired_table(system, x, y, table)
            yield Window(row.offset, row.masses, lost, row.roundings + z * (len(kinds) + 3))
            height, width = table.shape
            grown = np.zeros((height + most_males, width + most_females))
            for f, m, p in kinds:
                grown[m : m + height, f : f + width] += p * table
            lost += grown.size * floor + left_out
            across = Window(x, grown, 0.0, 0).trimmed(floor)
            down = Window(y, across.masses.T, 0.0, 0).trimmed(floor)
            table, x, y = down.masses.T, across.offset, down.offset

    source = all_rows()

    def block(first: int) -> Window:
        rows.extend(next(source) for _ in range(first + BLOCK - len(rows)))
        return stacked(rows[first : first + BLOCK])

    return [_ByBlocks(block, floor)]


def run(system: TwoSex, i: int, way: str, floor: float) -> Iterator[Generation]:
    if way == "litter":
        assert system.brood._as_litter is not None
        stages = _litter(system, system.brood._as_litter, floor)
    else:
        builders = {"fidelity": _fidelity, "independent": _independent, "joint": _joint}
        stages = builders[way](system, floor)
    rate = arb.nan() if system.rate_bound is None else ball(system.rate_bound)
    now, dead, markov = Window(i, np.ones(1), 0.0, 0), arb(0), arb(i)
    while True:
        error = arb((now.roundings + 2, -53))
        rounding = 1 + arb(0, (error / (1 - error)).upper())
        if now.offset == 0:
            dead += float(now.masses[0]) / rounding
            now.masses[0] = 0.0
        alive = math.fsum(now.masses) / rounding
        # `lost` is itself a sum in floats, with a relative error far below a half.
        lost = 2 * arb(now.lost)
        survivors = markov if markov < lost else lost
        yield Generation.of(Bracket(dead, dead + lost), Bracket(alive, alive + survivors))
        for stage in stages:
            now = stage(now)
        markov *= rate
