"""The rows of promiscuous mating, where the couples are the daughters unless no brood has a son.

The recursion that builds them is derived in docs/theory/rounding.md, "Rows".
"""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import Number, ball
from ...algebra.arithmetic.series import ball_series
from ...core.precision import current_bits, working_precision
from ...model.broods.brood import Brood, T, clipped_masses
from ...model.laws.families import S
from ..rows.masses import Balls
from ..rows.row_precision import Precision
from ..rows.stage import Stage
from ..rows.sums import SPARE_BITS, Sums
from ..rows.window import Window, added, convolved, stacked

_FEW_KINDS = 2000


@lru_cache(maxsize=32)
def sonless_pgf(brood: Brood) -> sp.Expr:
    """k(s) = E[s^daughters; no son], for one brood."""
    if brood._independent_sexes:
        return brood.females._pgf * brood.males.pmf(0)
    return brood._pgf.xreplace({T: sp.S.Zero})


def chance_of_no_son(brood: Brood) -> arb:
    """k(1), which as a fraction can be far too long."""
    return ball(sonless_pgf(brood), {S: sp.S.One})


def _daughters(brood: Brood, top: int) -> tuple[list[Number], list[Number]]:
    """For each j, P(min(daughters, top) = j), and the chance of that with no son."""
    if brood._is_finite and brood._cell_count() < _FEW_KINDS:
        cells = brood._clipped(top, 1, Balls())
        k = [cells.get((j, 0), 0) for j in range(max(cells)[0] + 1)]
        return [mass + cells.get((j, 1), 0) for j, mass in enumerate(k)], k
    g = clipped_masses(brood.females, top, Balls())
    with working_precision(current_bits() + 64):
        k = ball_series(sonless_pgf(brood), S, [0, 1], min(len(g), top))
        return g, k + [chance_of_no_son(brood) - sum(k)] * (len(g) > top)


class OneMaleSuffices(Stage):
    """Let g, k and h be the pgfs of the daughters: all, with no son, and with a son.

    For z broods, h_z = g^z − k^z. With no subtraction, h_(a+b) = h_a g^b + k^a h_b.
    """

    def __init__(self, brood: Brood, precision: Precision, top: int) -> None:
        super().__init__(precision)
        with working_precision(precision.floor + SPARE_BITS):
            g, k = _daughters(brood, top)
            h = [whole - part for whole, part in zip(g, k, strict=True)]
            self._g, self._k = Sums(g, precision, top), Sums(k, precision, top)
            self._one = Sums(h, precision, top).of(1)
        self._top, self._h = top, lru_cache(maxsize=48)(self._with_a_son)
        self._head = Window(0, 0 * self._g.of(0).limbs)  # h_0, h_1, ...

    def _sons_may_lack(self, z: int) -> bool:
        """Whether k^z is worth keeping."""
        return bool(self._k.of(z).total() * 2 ** (self.precision.floor + 4) > 1)

    def _with_a_son(self, z: int) -> Window:
        a = 1
        while 2 * a < z and self._sons_may_lack(a):
            a *= 2
        return self._one if z == 1 else self._joined(a, self._g.of(z - a), lambda: self._h(z - a))

    def _joined(self, a: int, g: Window, h: Callable[[], Window]) -> Window:
        """h_(a+b), for each b that has a row in g and h."""
        parts = [convolved(g, self._h(a))]
        if self._sons_may_lack(a):
            parts.append(convolved(h(), self._k.of(a)))
        return added(parts).clipped(self._top).trimmed(self.precision.floor + 4)

    def _rows_with_a_son(self, first: int, rows: int) -> Window:
        if first:
            head = self._g.block(0, rows)
            return self._joined(first, head, lambda: self._rows_with_a_son(0, rows))
        while (known := self._head.rows) < rows:
            self._head = stacked([self._head, self._rows_with_a_son(known, known)])
        return self._head._replace(limbs=self._head.limbs[:, :rows])

    def _built(self, first: int, rows: int) -> Window:
        block = self._rows_with_a_son(first, rows)
        if self._sons_may_lack(first):
            block = added([block, self._k.block(first, rows).clipped(0)])
        return block.trimmed(self.precision.floor)
