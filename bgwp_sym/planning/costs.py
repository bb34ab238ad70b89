"""The operations that rows, runs and solves will take, counted before they start."""

import math
from typing import NamedTuple

import sympy as sp

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped
from ..engine.questions import Size
from ..engine.rows.brood_tables import lattice
from ..engine.rows.kernel import top_of, way_of
from ..engine.rows.litters import takes_the_scarcer_sex
from ..engine.rows.masses import LONGEST_TAIL, mean_and_variance, span
from ..engine.rows.row_precision import Precision
from ..engine.rows.stage import WORTH_MIXING, room_for_rows
from ..engine.rows.sums import BLOCK
from ..engine.work import seconds_for
from ..model.laws.families import Law
from ..model.transitions.two_sex import TwoSex
from . import forecast


class Cost(NamedTuple):
    """Named as the limits are."""

    seconds: float
    memory: float = 0


class _Row(NamedTuple):
    seconds: float  # to build it
    width: float  # its entries, over all stages
    memory: float  # while it is built


class Rows:
    """The cost of the rows of one kernel."""

    def __init__(self, system: TwoSex, size: Size) -> None:
        self._system, self._top = system, top_of(system, size.M)
        self.way = way_of(system, size.M)
        self.limbs, self._floor = Precision.of(size.bits)
        self._products = self.limbs * (self.limbs + 1) / 2
        self._carrying = 2 if self.limbs == 1 else 6 * self.limbs
        self._pairing = 3 * self.limbs + 4

    def _span(self, law: Law, z: float, clipped: bool = True) -> float:
        return min(span(law, z + 1, self._floor), self._top + 1 if clipped else math.inf)

    def _draws(self, law: Law, z: float, clipped: bool = True) -> _Row:
        drift = min(mean_and_variance(law)[0] * BLOCK / 2, self._top if clipped else math.inf)
        width, terms = self._span(law, z, clipped) + drift, self._span(law, BLOCK, clipped) + drift
        passes = (1 + self.limbs) * terms / BLOCK + self._carrying + 2 * self.limbs
        work = width * terms * self._products
        seconds = seconds_for(multiply_adds=work, entries=width * passes, calls=2 * self.limbs)
        return _Row(seconds, width, 80 * BLOCK * width * self.limbs)

    def row(self, z: float) -> _Row:
        brood = self._system.brood
        if self.way == "litter":
            return self._of_a_litter(z)
        x = self._draws(brood.females, z)
        if self.way in ("draws", "promiscuous"):
            return x
        y = self._draws(brood.males, z)
        if self.way == "scarcer":
            passes = 8 * self.limbs + 3 * self._carrying + 2 * self._products
            seconds = x.seconds + y.seconds * (brood.males != brood.females)
            return _Row(
                seconds + seconds_for(entries=x.width * passes), x.width, x.memory + y.memory
            )
        sons = self._span(brood.males, z)
        cells = self._span(brood.females, z) * sons
        passes = 2 * self._products + self._carrying + self._pairing
        if self.way == "table":
            cells *= self._share_of_a_table() / capped(math.prod(lattice(brood)))
            kinds = min(brood._cell_count(), self._span(brood.females, 0) * min(sons, LONGEST_TAIL))
            passes += (2 * kinds + 4) * self.limbs
        seconds = seconds_for(entries=cells * passes, calls=60 * self.limbs + 40)
        return _Row(seconds, x.width, 60 * cells * self.limbs)

    def _of_a_litter(self, z: float) -> _Row:
        litter = self._system.brood._as_litter
        assert litter is not None
        children, mean = self._draws(litter.size, z, False), mean_and_variance(litter.size)[0]
        width = min(1.2 * math.sqrt(self._floor * mean * z), mean * z) + BLOCK / 2
        pairing = width * (12 + self._pairing + 2 * self._carrying + 2 * self.limbs)
        calls = 2 * self.limbs + width / 2 * self._system.is_users
        split = seconds_for(
            multiply_adds=width * BLOCK * self._products, entries=pairing, calls=calls
        )
        rows = max(mean, children.width / (z + BLOCK))
        return _Row(children.seconds + rows * split, children.width + rows * width, children.memory)

    def _share_of_a_table(self) -> float:
        """What is left of it after shearing, and after the empty broods are set aside."""
        laws = self._system.brood.females, self._system.brood.males
        product = math.prod(mean_and_variance(law)[1] for law in laws) or 1
        empty = dict(getattr(self._system.brood, "_table", ())).get((0, 0), sp.S.Zero)
        return (
            max(1 - forecast.covariance(self._system) ** 2 / product, 0.05)
            * (1 - rough(empty)) ** 1.5
        )

    def up_to(self, M: float) -> Cost:
        """Building and keeping the rows of 1..M."""
        row = self.row(0.55 * M)
        return Cost(M * row.seconds, 8 * self.limbs * M * row.width)

    def step(self, rows: float, z: float, vectors: int = 1) -> float:
        entries = (rows + 8) * self.row(z).width * self.limbs
        blocks = (1 + rows / BLOCK) * (3 if self.way in ("litter", "table") else 1)
        calls = 70 + 12 * self.limbs + blocks * (10 + 4 * self.limbs)
        return seconds_for(
            multiply_adds=entries * self.limbs * vectors, entries=entries, calls=calls
        )

    def mixture(self, rows: float, z: float) -> Cost | None:
        """A step that builds no rows, where there is one."""
        brood = self._system.brood
        if self.way == "independent":
            return Cost(self._mixed_sexes(rows, z), self.row(z).memory)
        if z < 2 * WORTH_MIXING:
            return None
        if self.way == "draws":
            return self._mixed_draws(brood.females, rows, z)
        if self.way != "litter" or not takes_the_scarcer_sex(self._system):
            return None
        assert brood._as_litter is not None
        size = brood._as_litter.size
        mean, drawn = mean_and_variance(size)[0], self._mixed_draws(size, rows, z)
        children = mean * rows + self._span(size, z, False)
        width = 1.2 * math.sqrt(self._floor * mean * z)
        each = seconds_for(
            multiply_adds=2 * width * self._products,
            entries=700 * (3 * self.limbs + self._products + 2 * self._carrying),
            calls=self.limbs / 2,
        )
        return Cost(drawn.seconds + children * each, drawn.memory + 8 * children * width / 128)

    def _mixed_draws(self, law: Law, rows: float, z: float) -> Cost:
        near, far = (self._span(law, draws, False) for draws in (rows, z))
        width = mean_and_variance(law)[0] * rows + near
        work = width * (far + 3 * near)
        seconds = seconds_for(multiply_adds=work * self._products, entries=work / 30, calls=2000)
        return Cost(seconds, 40 * self.limbs * far * (width / 256 + 256))

    def _mixed_sexes(self, rows: float, z: float) -> float:
        laws = self._system.brood.females, self._system.brood.males
        x, y = (self._span(law, z) + mean_and_variance(law)[0] * min(rows, 1024) for law in laws)
        drawing = rows * sum(self._draws(law, z).seconds for law in laws)
        passes = (1 + rows / 1024) * (self._carrying + self._pairing + 12)
        calls = (1 + rows / 1024) * x * y / 2 * self._system.is_users
        work = rows * x * y * self._products
        return drawing + seconds_for(multiply_adds=work, entries=x * y * passes, calls=calls)


def of_a_run(system: TwoSex, i: int, size: Size, generations: float, vectors: int = 1) -> Cost:
    """The chain run forward. Rows are built once while they can be kept, and else at each step."""
    rows, room = Rows(system, size), room_for_rows()
    stretches = list(forecast.course(system, i, size.M, generations, size.bits))
    highest = max(stretch.high for stretch in stretches)
    seconds, memory, covered, kept = 0.0, 0.0, 0.0, rows.up_to(highest)
    for steps, low, high in stretches:
        count, z = high - low + BLOCK / 2, 0.4 * low + 0.6 * high
        row = rows.row(z)
        stepping = steps * rows.step(count, z, vectors)
        if rows.way == "table":
            building = 0.0
        elif kept.memory < room or 8 * rows.limbs * count * row.width < room / 2:
            fresh = min(steps * count, max(highest + BLOCK - covered, 0))
            building, covered = fresh * row.seconds, covered + fresh
        else:
            building = steps * count * row.seconds
        cost, mixed = Cost(building + stepping, rows.row(high).memory), rows.mixture(count, z)
        if mixed is not None:
            cost = min(cost, Cost(steps * vectors * mixed.seconds, mixed.memory))
        seconds, memory = seconds + cost.seconds, max(memory, cost.memory)
    if rows.way == "table":
        return Cost(seconds + kept.seconds, 2 * kept.memory + rows.row(highest).memory)
    return Cost(seconds, memory + min(kept.memory, 2 * room))


def of_a_solve(system: TwoSex, size: Size, solves: int) -> Cost:
    rows, M = Rows(system, size), capped(size.M)
    built, band = rows.up_to(M), min(rows.row(M / 2).width, M)
    band = min(band + abs(1 - forecast.drift(system).rate) * M / 2, M)
    steps = solves * (rows.limbs / 2 + 1)
    factors = seconds_for(multiply_adds=M * band * band, entries=20 * M * band, calls=6 * steps * M)
    # Rows that cannot be kept are built again at each step. A litter has two stages to keep them.
    room = {"table": math.inf, "litter": 2}.get(rows.way, 1) * room_for_rows()
    building = built.seconds * (1 + steps * max(1 - room / built.memory, 0))
    seconds = building + factors + steps * rows.step(M, M / 2)
    return Cost(
        seconds, 16 * M * band + rows.row(M).memory + min(built.memory, 2 * room_for_rows())
    )
