"""What the rows of a brood and a mating function cost."""

import math
from functools import lru_cache

import sympy as sp

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped
from ..engine.questions import Size
from ..engine.rows.masses import LONGEST_TAIL, mean_and_variance, span
from ..engine.rows.stage import WORTH_MIXING
from ..engine.rows.sums import BLOCK
from ..engine.two_sex.brood_kernel import breeders_first, has_many_kinds, top_of, way_of
from ..engine.two_sex.brood_tables import lattice
from ..engine.two_sex.litters import takes_the_scarcer_sex
from ..engine.work import seconds_for
from ..model.broods.brood import Brood, Joint
from ..model.broods.mixture import Mixture
from ..model.laws.families import Law
from ..model.transitions.two_sex import TwoSex
from .row_costs import Cost, Row, Rows


@lru_cache(maxsize=256)
def covariance(system: TwoSex) -> float:
    """Of one brood's daughters and sons."""
    brood = system.brood
    if brood._independent_sexes:
        return 0
    if (litter := brood._as_litter) is not None:
        (mean, variance), p = mean_and_variance(litter.size), rough(litter.female)
        return p * (1 - p) * (variance - mean)
    if isinstance(brood, Joint):
        product = sum(capped(f * m) * rough(mass) for (f, m), mass in brood._table)
    else:
        assert isinstance(brood, Mixture)
        product = sum(
            rough(weight) * (covariance(TwoSex(part, system.mating)) + _product_of_means(part))
            for part, weight in brood._weighted
        )
    return product - _product_of_means(brood)


def _product_of_means(brood: Brood) -> float:
    return mean_and_variance(brood.females)[0] * mean_and_variance(brood.males)[0]


class BroodRows(Rows):
    """The costs of each of the ways in `brood_kernel`."""

    def __init__(self, system: TwoSex, size: Size) -> None:
        super().__init__(size)
        system = breeders_first(system)[1]
        self._system, self._top = system, top_of(system, size.M)
        self.way = way_of(system, size.M)
        self.in_order, self.stages = self.way == "table", 1 + (self.way == "litter")
        self.products_a_block = 3 if self.way in ("litter", "table") else 1
        self._products = self.limbs * (self.limbs + 1) / 2
        self._carrying = 2 if self.limbs == 1 else 6 * self.limbs
        self._pairing = 3 * self.limbs + 4

    def _span(self, law: Law, z: float, clipped: bool = True) -> float:
        return min(span(law, z + 1, self._floor), self._top + 1 if clipped else math.inf)

    def _draws(self, law: Law, z: float, clipped: bool = True) -> Row:
        drift = min(mean_and_variance(law)[0] * BLOCK / 2, self._top if clipped else math.inf)
        width, terms = self._span(law, z, clipped) + drift, self._span(law, BLOCK, clipped) + drift
        passes = (1 + self.limbs) * terms / BLOCK + self._carrying + 2 * self.limbs
        work = width * terms * self._products
        seconds = seconds_for(multiply_adds=work, entries=width * passes, calls=2 * self.limbs)
        return Row(seconds, width, 80 * BLOCK * width * self.limbs)

    def row(self, z: float) -> Row:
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
            return Row(
                seconds + seconds_for(entries=x.width * passes), x.width, x.memory + y.memory
            )
        sons = self._span(brood.males, z)
        cells = self._span(brood.females, z) * sons
        passes = 2 * self._products + self._carrying + self._pairing
        if self.way == "table":
            cells *= self._share_of_a_table() / capped(math.prod(lattice(brood)))
            kinds = min(brood._cell_count(), self._span(brood.females, 0) * min(sons, LONGEST_TAIL))
            if has_many_kinds(self._system):
                kinds = 2 * math.sqrt(kinds) + kinds * self.limbs / 20
            passes += (2 * kinds + 4) * self.limbs
        seconds = seconds_for(entries=cells * passes, calls=60 * self.limbs + 40)
        return Row(seconds, x.width, 60 * cells * self.limbs)

    def _of_a_litter(self, z: float) -> Row:
        litter = self._system.brood._as_litter
        assert litter is not None
        children, mean = self._draws(litter.size, z, False), mean_and_variance(litter.size)[0]
        width = min(1.2 * math.sqrt(self._floor * mean * z), mean * z) + BLOCK / 2
        pairing = width * (12 + self._pairing + 2 * self._carrying + 2 * self.limbs)
        calls = 2 * self.limbs + width / 2 * self._system.is_called_by_cell
        split = seconds_for(
            multiply_adds=width * BLOCK * self._products, entries=pairing, calls=calls
        )
        rows = max(mean, children.width / (z + BLOCK))
        return Row(children.seconds + rows * split, children.width + rows * width, children.memory)

    def _share_of_a_table(self) -> float:
        """What is left of it after shearing, and after the empty broods are set aside."""
        laws = self._system.brood.females, self._system.brood.males
        product = math.prod(mean_and_variance(law)[1] for law in laws) or 1
        empty = dict(getattr(self._system.brood, "_table", ())).get((0, 0), sp.S.Zero)
        return max(1 - covariance(self._system) ** 2 / product, 0.05) * (1 - rough(empty)) ** 1.5

    def mixture(self, rows: float, z: float) -> Cost | None:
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
        calls = (1 + rows / 1024) * x * y / 2 * self._system.is_called_by_cell
        work = rows * x * y * self._products
        return drawing + seconds_for(multiply_adds=work, entries=x * y * passes, calls=calls)
