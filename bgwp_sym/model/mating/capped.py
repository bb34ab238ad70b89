"""A mating function under a ceiling."""

from functools import cached_property
from typing import Any

import sympy as sp

from ...algebra.inputs import count
from ...core.errors import ModelError
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..hypotheses import Hypothesis
from .mating_functions import A1, A2, MOST_IN_ARRAYS, Harmonic, MatingFunction, least
from .witnesses import GRID, a1_refuted_by, a2_refuted_by


class Capped(MatingFunction):
    """min(ζ(x, y), `capacity`): the habitat has room for no more couples than that.

    A ceiling keeps (A2) and breaks (A1).

    >>> from bgwp_sym import Fidelity
    >>> crowded = Capped(Fidelity(1), 10)
    >>> crowded(7, 9), crowded(70, 90)
    (7, 10)
    >>> crowded.a1
    (A1) does not hold: ζ(20, 20) = 10 < ζ(10, 10) + ζ(10, 10) = 20
    """

    _fields = ("mating", "capacity")
    mating: MatingFunction
    capacity: sp.Expr

    def __init__(self, mating: MatingFunction, capacity: Any) -> None:
        if not isinstance(mating, MatingFunction):
            raise ModelError(
                f"the mating is {brief(mating)}. Give a mating function and then a capacity, as in "
                "Capped(Fidelity(1), 50), and wrap a function of your own in Mating(...)."
            )
        self._set(mating=mating, capacity=count(capacity, "the capacity", at_least=1))

    @cached_property
    def a1(self) -> Hypothesis:
        """A bounded function that forms any couple at all is not superadditive."""
        base, capacities = without_ceilings(self)
        if base._is_built_in:
            full = sp.Min(*capacities)
            full = int(full) if full.is_Integer else full
            return a1_refuted_by((full, full), (full, full), full, 2 * full)
        searched = () if base.free_symbols else GRID
        fertile = next((point for point in searched if base._couples(*point)), None)
        if fertile is None:
            return Hypothesis(A1, None, "a ceiling breaks it, unless no couple ever forms")
        if self.free_symbols:
            return Hypothesis(A1, False, f"ζ{fertile} > 0, and no multiple passes the ceiling")
        x, y = fertile
        while (together := self._couples(2 * x, 2 * y)) >= 2 * self._couples(x, y):
            x, y = 2 * x, 2 * y
        return a1_refuted_by((x, y), (x, y), together, 2 * self._couples(x, y))

    @cached_property
    def a2(self) -> Hypothesis:
        if (inner := self.mating.a2).witness is None:
            return inner
        x, y = inner.witness
        if self.capacity.free_symbols or self.mating.free_symbols:
            return Hypothesis(A2, None, f"it fails if the capacity is above {x}")
        if self._couples(x, y) > x:
            return a2_refuted_by(x, y, self._couples(x, y))
        if isinstance(without_ceilings(self)[0], Harmonic):  # its witness has the least x
            return Hypothesis(A2, True)
        return Hypothesis(A2, None, "it fails without the ceiling")

    @property
    def _recognised(self) -> MatingFunction:
        inner = self.mating._recognised
        return self if inner is self.mating else Capped(inner, self.capacity)

    def _couples(self, x: int, y: int) -> int:
        return min(self.mating._couples(x, y), int(self.capacity))

    def _array(self, x: Any, y: Any) -> Any:
        import numpy as np

        couples, room = np.asarray(self.mating._array(x, y)), int(self.capacity)
        return couples.clip(max=room if couples.dtype == object else min(room, MOST_IN_ARRAYS))

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return least(self.mating._formula(x, y), self.capacity)

    def _limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def _saturation(self, top: int) -> tuple[int, int] | None:
        return self.mating._saturation(min(top, int(self.capacity)))

    def _typeset(self, printer: PaperPrinter, x: sp.Symbol, y: sp.Symbol) -> str:
        inner = self.mating._typeset(printer, x, y)
        if isinstance(self.mating, Capped) or isinstance(self.mating._formula(x, y), sp.Min):
            inner = inner.removeprefix(r"\min\left\{").removesuffix(r"\right\}")
        return rf"\min\left\{{{inner},\ {printer._print(self.capacity)}\right\}}"


def without_ceilings(mating: MatingFunction) -> tuple[MatingFunction, list[sp.Expr]]:
    """The function under all the ceilings, and their capacities."""
    capacities = []
    while isinstance(mating, Capped):
        capacities.append(mating.capacity)
        mating = mating.mating
    return mating, capacities
