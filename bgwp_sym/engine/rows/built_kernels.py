"""Kernels for a new model: from its rows of masses, or from the kernels of its parts."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
import sympy as sp
from flint import fmpz

from ...algebra.arithmetic.certified import certify
from ...core.errors import ModelError
from ...core.precision import working_precision
from ...model.transitions.transition import Transition
from ...notation.printing import brief
from ..work import charge
from .kernel import Kernel, StagedKernel
from .limbs import from_integers, make_room, product, rounded_down
from .masses import Balls, floor_of
from .row_precision import Precision
from .stage import Stage
from .sums import BLOCK, SPARE_BITS
from .window import Window, added, stacked

_ROWS_AT_A_TIME = 4


def kernel_of_rows(transition: Transition, M: int, bits: float) -> Kernel:
    """From `transition.row`. Each row is worked out when it is first needed, and then kept."""
    ceiling = transition.facts.ceiling
    top = min(M + 1, ceiling or M + 1)

    def stages(precision: Precision) -> list[Stage]:
        return [RowByRow(partial(_rounded_row, transition, top, precision), precision)]

    return StagedKernel((transition, top), stages, M, bits, ceiling)


def _rounded_row(transition: Transition, top: int, precision: Precision, z: int) -> Window:
    (limbs, floor), bits = precision, precision.bits
    make_room(limbs * top)
    with working_precision(floor + SPARE_BITS + z.bit_length()):
        masses, one = transition.row(z, top, Balls()), fmpz(1) << bits
        charge(calls=6 * len(masses))
        counts = [floor_of(mass, one) for mass in masses] or [fmpz(0)]
    if sum(counts) > one:
        raise ModelError(f"the masses of a step from {brief(z)} sum to more than 1.")
    return Window(0, from_integers(counts, bits, limbs)[:, None]).trimmed(floor + 4)


class RowByRow(Stage):
    """A stage whose rows are worked out one at a time.

    A model need not be valid at a state that is never reached. So a row that raises `ModelError`
    is left empty, which is a true lower bound, and the error waits until the row is used.
    """

    def __init__(self, row: Callable[[int], Window], precision: Precision) -> None:
        super().__init__(precision)
        self._row = lru_cache(maxsize=3 * BLOCK)(row)
        self._invalid: set[int] = set()

    def _worth_building(self, first: int, rows: int) -> int:
        return -(-rows // _ROWS_AT_A_TIME) * _ROWS_AT_A_TIME

    def _built(self, first: int, rows: int) -> Window:
        return stacked([self._row_if_valid(z) for z in range(first, first + rows)])

    def _row_if_valid(self, z: int) -> Window:
        try:
            return self._row(z)
        except ModelError:
            self._invalid.add(z)
            return Window(0, np.zeros((self.precision.limbs, 1, 1)))

    def _require_valid(self, is_used: Callable[[int], bool]) -> None:
        for z in filter(is_used, sorted(self._invalid)):
            self._row(z)

    def forward(self, masses: Window) -> Window:
        if masses.width == masses.rows == 1 and masses.limbs.any():
            row = self._row(masses.offset).with_limbs(len(masses.limbs))
            return Window(row.offset, product(masses.limbs, row.limbs), masses.exponent)
        moved = super().forward(masses)
        self._require_valid(lambda z: bool(masses.between(z, z + 1).limbs.any()))
        return moved

    def backward(self, values: Window, low: int, end: int) -> Window:
        means = super().backward(values, low, end)
        self._require_valid(lambda z: low <= z < end)
        return means


def mixture(parts: Sequence[tuple[sp.Expr, Transition]], M: int, bits: float) -> Kernel:
    """Σ p_e P_e, from pairs of a weight p_e and a transition. The weights sum to 1."""
    return _Mixture([(weight, part.kernel(M, bits)) for weight, part in parts])


class _Mixture(Kernel):
    def __init__(self, parts: Sequence[tuple[sp.Expr, Kernel]]) -> None:
        self._kernels = [kernel for _, kernel in parts]
        self.M, self.precision = self._kernels[0].M, self._kernels[0].precision
        bits = self.precision.bits
        with working_precision(bits + 32):
            counts = [floor_of(certify(weight), fmpz(1) << bits) for weight, _ in parts]
        self._weights = from_integers(counts, bits, self.precision.limbs)

    def _weighted(self, windows: list[Window]) -> Window:
        return added(
            [
                window._replace(limbs=product(self._weights[:, k, None, None], window.limbs))
                for k, window in enumerate(windows)
            ]
        )

    def forward(self, masses: Window) -> Window:
        return self._weighted([kernel.forward(masses) for kernel in self._kernels])

    def backward(self, values: Window) -> Window:
        return self._weighted([kernel.backward(values) for kernel in self._kernels])


def lowered(masses: Window, threshold: int) -> Window:
    """The law of max(Z − threshold, 0)."""
    offset, limbs = masses.offset - threshold, masses.limbs
    if offset < 0:
        ended = rounded_down(limbs[..., : 1 - offset].sum(axis=2, keepdims=True), masses.width)
        offset, limbs = 0, np.concatenate([ended, limbs[..., 1 - offset :]], axis=2)
    return Window(offset, limbs, masses.exponent)


class Renamed(Kernel):
    """The state w stands for w + `threshold` of `whole`, and 0 for all up to the threshold."""

    def __init__(self, whole: Kernel, threshold: int, ceiling: int | None) -> None:
        self._whole, self._threshold = whole, threshold
        self.M, self.precision = whole.M - threshold, whole.precision
        self._top = min(self.M + 1, ceiling or self.M + 1)

    def forward(self, masses: Window) -> Window:
        moved = self._whole.forward(masses._replace(offset=masses.offset + self._threshold))
        return lowered(moved, self._threshold).clipped(self._top)

    def backward(self, values: Window) -> Window:
        names = (np.arange(self._whole.M + 2) - self._threshold).clip(0, self._top)
        renamed = Window(0, values.on(0, self.M + 2)[..., names], values.exponent)
        means = self._whole.backward(renamed).on(1 + self._threshold, self.M)
        return Window(1, means, values.exponent)
