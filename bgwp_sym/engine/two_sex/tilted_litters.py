"""The rows P_zj θ^(j − z) of `tilted`, for a litter under any superadditive mating function ζ.

Assumes a ceiling, and (A1) below it. Tilt the litter's size by c^children, and take for θ its pgf
at c. What is left of the weight falls on the step from N children to j couples, as θ^j/c^N. By
(A1), η(N) = E[θ^ζ | N children]/c^N has η(N + N′) ≤ η(N)η(N′). So if η(B) ≤ 1 for one power of two
B, the lesser powers of two bound every η(N), and with it the sum of every row.
Proof: docs/theory/ceilings.md, "Tilted rows".
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball, rough
from ...core.errors import TooLargeError
from ...core.precision import working_precision
from ...model.broods.brood import Litter
from ...model.laws.families import S
from ...model.transitions.two_sex import TwoSex
from ..rows.kernel import StagedKernel, Strip
from ..rows.limbs import from_integers
from ..rows.masses import floor_of
from ..rows.row_precision import Precision
from ..rows.stage import Draws, Stage
from ..rows.sums import UNCLIPPED, Sums
from ..rows.window import Window, added, stacked
from ..work import charge
from .pairing import couples_of
from .tilted import least_weight, tilted_law

_MOST_GAIN = 200


class LitterTilt(NamedTuple):
    litter: Litter
    c: sp.Rational
    gain: int  # η(N) is at most 2^gain
    usual_gain: float  # and for a large N it has about this many bits

    def theta(self) -> arb:
        return ball(self.litter.size._pgf, {S: self.c})


def litter_tilt_of(system: TwoSex) -> LitterTilt | None:
    """About the least c that serves, if there is one. A higher ceiling is worth a larger B."""
    assert system.capacity is not None
    return _tilt(system.uncapped, min(1 << (4 * system.capacity | 511).bit_length(), 8192))


@lru_cache(maxsize=32)
def _tilt(free: TwoSex, B: int) -> LitterTilt | None:
    litter = free.brood._as_litter
    if litter is None or not free.superadditive or not 1e-9 < rough(litter.female) < 1 - 1e-9:
        return None

    @lru_cache
    def law_of_couples(N: int) -> dict[int, arb]:
        charge(calls=4 * N)
        p, x = ball(litter.female), np.arange(N + 1)
        mass, odds, law = (1 - p) ** N, p / (1 - p), dict[int, arb]()
        for k, j in enumerate(couples_of(free, x, N - x, UNCLIPPED).tolist()):
            law[j], mass = law.get(j, 0) + mass, mass * odds * (N - k) / (k + 1)
        return law

    def eta(c: sp.Rational, N: int) -> arb:
        theta, law = ball(litter.size._pgf, {S: c}), law_of_couples(N)
        charge(calls=2 * len(law))
        return sum((mass * theta**j for j, mass in law.items()), arb(0)) / ball(c) ** N

    with working_precision(128):
        c = least_weight(lambda c: bool(eta(c, B) <= 1), B // 4)
        if c is None:
            return None
        etas = [eta(c, 1 << k).max(arb(1)) for k in range(B.bit_length() - 1)]
        most = math.prod(etas, start=arb(1)).upper()
        if not most < 2**_MOST_GAIN:
            return None
        gain = int(most.ceil().unique_fmpz()).bit_length()
        return LitterTilt(litter, c, gain, math.log2(float(max(e.mid() for e in etas))))


class _Terms:
    """The positive numbers term(0), term(1), ..., each from m · 2^e to (m + 2) · 2^e."""

    def __init__(self, term: Callable[[int], arb], bits: int) -> None:
        self._term, self._bits = term, bits
        self.m, self.e = np.zeros(0, object), np.zeros(0, np.int64)

    def extend_to(self, end: int) -> None:
        found = []
        charge(calls=20 * max(end - len(self.m), 0))
        with working_precision(self._bits + 96):
            for value in map(self._term, range(len(self.m), end)):
                mantissa, exponent = value.mid().man_exp()
                e = int(exponent) + mantissa.bit_length() - self._bits
                m = int(floor_of(value, arb((1, -e))))
                if not value <= arb((m + 2, e)):
                    raise TooLargeError("this litter's pgf loses too many digits near 0.")
                found.append((m, e))
        self.m = np.concatenate([self.m, np.array([m for m, _ in found], object)])
        self.e = np.concatenate([self.e, np.array([e for _, e in found], np.int64)])


class _Weighed(Stage):
    """From N to j < M with the mass P(j | N) θ^j/(2^gain c^N), and to M with all the rest."""

    def __init__(self, system: TwoSex, tilt: LitterTilt, precision: Precision) -> None:
        super().__init__(precision)
        assert system.capacity is not None
        self._system, self._M, self._unit = system, system.capacity, precision.floor + 20
        self._bits = bits = self._unit + 8
        with working_precision(bits + 96):
            p, c, theta = ball(tilt.litter.female), ball(tilt.c), tilt.theta()
        self._daughters = _Terms(lambda x: p**x / arb.fac_ui(x), bits)
        self._sons = _Terms(lambda y: (1 - p) ** y / arb.fac_ui(y), bits)
        self._children = _Terms(lambda N: arb.fac_ui(N) / c**N / 2**tilt.gain, bits)
        self._couples = _Terms(lambda j: theta**j, bits)
        self._couples.extend_to(self._M)
        # The rest is kept apart, or every row would be as wide as the ceiling.
        self.rests: dict[int, int] = {}
        self._rest = _Rest(self, self._M, self._unit)

    def _built(self, first: int, rows: int) -> Window:
        for terms in (self._daughters, self._sons, self._children):
            terms.extend_to(first + rows)
        return stacked([*map(self._row, range(first, first + rows))]).trimmed(self.precision.floor)

    def _row(self, N: int) -> Window:
        """In units, a cell lacks under 2 by rounding or by being left out, and the row 1 more."""
        x = np.arange(N + 1)
        j = couples_of(self._system, x, N - x, self._M)
        x, j = x[j < self._M], j[j < self._M]
        e = self._daughters.e[x] + self._sons.e[N - x] + self._couples.e[j] + self._children.e[N]
        shifts = -e - self._unit
        kept = shifts < 4 * self._bits
        x, j, shifts = x[kept], j[kept], shifts[kept].astype(object)
        charge(calls=20 + len(x) * (1 + self._bits / 200) ** 1.5)
        cells = self._daughters.m[x] * self._sons.m[N - x] * self._couples.m[j]
        low = int(j.min()) if len(j) else 0
        counts = np.zeros(int(j.max(initial=low)) + 1 - low, object)
        np.add.at(counts, j - low, cells * self._children.m[N] >> shifts)
        self.rests[N] = max((1 << self._unit) - sum(counts) - 2 * N - 3, 0)
        return Window(low, from_integers([*counts], self._unit, self.precision.limbs)[:, None])

    def forward(self, masses: Window) -> Window:
        return added([super().forward(masses), self._rest.forward(masses)])

    def outcomes(self, low: int, end: int) -> tuple[int, int]:
        return 0, self._M + 1

    def backward(self, values: Window, low: int, end: int) -> Window:
        return added([super().backward(values, low, end), self._rest.backward(values, low, end)])


class _Rest(Stage):
    def __init__(self, weighed: _Weighed, M: int, unit: int) -> None:
        super().__init__(weighed.precision)
        self._weighed, self._M, self._unit = weighed, M, unit

    def _built(self, first: int, rows: int) -> Window:
        if first + rows - 1 not in self._weighed.rests:
            self._weighed.block(first, rows)
        rests = [self._weighed.rests[N] for N in range(first, first + rows)]
        return Window(self._M, from_integers(rests, self._unit, self.precision.limbs)[..., None])


class TiltedLitter(StagedKernel):
    """True only of the outcomes below M. A unit of mass becomes 2^`gain`, and M takes the rest."""

    def __init__(self, system: TwoSex, tilt: LitterTilt, bits: float) -> None:
        assert system.capacity is not None
        self.M = self._top = system.capacity
        self.precision = precision = Precision.of(bits)
        self.theta, self.gain, self._coarse = tilt.theta(), tilt.gain, self
        children = Sums.of_law(tilted_law(tilt.litter.size, tilt.c), precision)
        self._stages = [Draws(children, precision), _Weighed(system, tilt, precision)]

    def forward(self, masses: Window) -> Window:
        moved = self._through_stages(masses)
        return moved._replace(exponent=moved.exponent + self.gain)

    def most_after(self, values: list[int], bits: int) -> list[arb]:
        """The value at M must be 0."""
        return [mean * 2**self.gain for mean in super().most_after(values, bits)]

    def strips(self, coarse: bool = True) -> Iterator[Strip]:
        return (s._replace(entries=s.entries * 2.0**self.gain) for s in super().strips())
