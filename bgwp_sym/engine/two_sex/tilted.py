"""Tilted rows P_zj θ^(j − z), for the rare paths on which a growing population dies out.

Along a path from z to 0 the powers of θ < 1 multiply to θ^−z. So chances near θ^z become numbers of
moderate size, which rows with a fixed number of places hold to many digits.

Assumes a ceiling, and asexual or promiscuous mating or ζ = min(x, ky). Split each outcome by which
sex is the scarcer, and call each part a side. Where ζ = x, the weight θ^ζ is a product over broods,
so that side has the ordinary rows of a brood whose masses are multiplied by θ^daughters. Where
ζ = ky, they are multiplied by θ^(k · sons). Concludes with lower bounds on the tilted entries for
every j below the ceiling. Proof: docs/theory/ceilings.md, "Tilted rows".
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpz

from ...algebra.arithmetic.certified import ball, ball_power
from ...core.precision import working_precision
from ...model.broods.brood import Brood, Independent, Joint, Litter, T
from ...model.broods.mixture import Mixture
from ...model.laws.families import Law, Poisson, S
from ...model.laws.pgf_laws import Derived
from ...model.mating.capped import Capped
from ...model.mating.mating_functions import Asexual, MatingFunction, Promiscuous
from ...model.transitions.two_sex import TwoSex
from ..rows.kernel import Kernel, Strip
from ..rows.limbs import Limbs, Sum, from_integers, matmul
from ..rows.masses import floor_of
from ..rows.window import Window
from ..work import charge
from .brood_kernel import brood_kernel
from .pairing import WhileScarce

_LONGEST_LOG = 1e4  # of a weight, which a huge brood makes tiny


class Side(NamedTuple):
    """For j > 0, this side's part of P_zj θ^(j − z) is `factor`^z times the P_zj of `system`."""

    system: TwoSex
    factor: sp.Expr


class Tilt(NamedTuple):
    theta: sp.Rational
    sides: list[Side]


@lru_cache(maxsize=32)
def tilt_of(system: TwoSex) -> Tilt | None:
    """About the least θ at which no factor is above 1, if ζ is piecewise linear and Z grows."""
    base, brood, k = system.uncapped.mating, system.brood, system.mates
    assert system.capacity is not None
    # Each mating function, with the powers of θ that a daughter and a son carry.
    parts: list[tuple[MatingFunction, int, int]]
    if isinstance(base, Asexual):
        parts = [(base, 1, 0)]
    elif k is not None and k < system.capacity:
        parts = [(WhileScarce(k, True), 1, 0), (WhileScarce(k, False), 0, k)]
    elif k is not None or system.one_male_suffices:
        parts = [(Promiscuous(), 1, 0)]
    else:
        return None

    def suffices(theta: sp.Rational) -> bool:
        factors = (ball(brood._pgf, {S: theta**a, T: theta**b}) for _, a, b in parts)
        return all(value < ball(theta) for value in chain(missing, factors))

    with working_precision(128):
        missing = _missing_sexes(system)
        theta = least_weight(suffices, system.capacity)
    if theta is None:
        return None
    sides = [
        Side(
            TwoSex(_tilted(brood, theta**a, theta**b), Capped(mating, system.capacity)),
            brood.pgf(theta**a, theta**b) / theta,
        )
        for mating, a, b in parts
    ]
    return Tilt(theta, sides)


def least_weight(suffices: Callable[[sp.Rational], bool], capacity: int) -> sp.Rational | None:
    """A weight below 1 that suffices, whose power `capacity` is near the least one."""
    enough, too_much = 1 / (16 * min(capacity, 4096)), _LONGEST_LOG
    if not suffices(_short(enough)):
        return None
    while too_much > enough * (1 + 1 / min(2 * enough * capacity + 20, 1e8)):
        middle = math.sqrt(enough * too_much)
        fits = suffices(_short(middle))
        enough, too_much = (middle, too_much) if fits else (enough, middle)
    return _short(enough)


def _short(log: float) -> sp.Rational:
    """About exp(−log), with few bits."""
    whole, part = divmod(log / math.log(2), 1)
    return sp.Rational(math.ceil(2 ** (20 - part)), 2 ** (20 + int(whole)))


def _missing_sexes(system: TwoSex) -> list[arb]:
    """The chances of no daughter, no son, and neither. Without mating, only the first matters."""
    points = [(0, 1)] * 3 if system.uncapped.mating == Asexual() else [(0, 1), (1, 0), (0, 0)]
    return [ball(system.brood._pgf, {S: sp.Integer(s), T: sp.Integer(t)}) for s, t in points]


def _tilted(brood: Brood, s: sp.Expr, t: sp.Expr) -> Brood:
    """Each brood's mass is multiplied by s^daughters t^sons, and their total brought to 1."""
    if isinstance(brood, Joint):
        return Joint({(f, m): mass * s**f * t**m for (f, m), mass in brood._table}, normalize=True)
    if isinstance(brood, Litter):
        child = brood.female * s + (1 - brood.female) * t
        return Litter(tilted_law(brood.size, child), brood.female * s / child)
    if isinstance(brood, Mixture):
        weights: dict[Brood, sp.Expr] = defaultdict(int)
        for part, weight in brood._weighted:
            weights[_tilted(part, s, t)] += weight * part.pgf(s, t) / brood.pgf(s, t)
        return Mixture(weights)  # type: ignore[return-value]
    return Independent(tilted_law(brood.females, s), tilted_law(brood.males, t))


def tilted_law(law: Law, s: sp.Expr) -> Law:
    if s == 1 or law._support[0] == law._support[1]:
        return law
    if isinstance(law, Poisson):
        return Poisson(law.mean * s)
    return Derived(law._pgf.xreplace({S: s * S}) / law.pgf(s), law._assumptions)


class Tilted(Kernel):
    """The tilted rows under a ceiling M. They hold only for the outcomes below M.

    A tilted row has no known sum, so it is filled up to 2^`gain` by an entry at the position −1.
    What a step lacks of that total is then its lost mass, as for any kernel.
    """

    gain = 2

    def __init__(self, system: TwoSex, tilt: Tilt, bits: float) -> None:
        assert system.capacity is not None
        self.M, self.theta = system.capacity, ball(tilt.theta)
        self._kernels = [brood_kernel(side.system, self.M, bits) for side in tilt.sides]
        self.precision = self._kernels[0].precision
        self._factors = [ball(side.factor) for side in tilt.sides]
        self._missing_sexes = [chance / self.theta for chance in _missing_sexes(system)]
        self._shares = self._shares_of(range(1, self.M + 1))

    def _shares_of(self, states: range) -> Limbs:
        """For each state, the share of each side, of dying out, and of what is left over."""
        charge(calls=30 * len(states))
        bits, limbs = self.precision.bits, self.precision.limbs
        unit, columns = fmpz(1) << (bits - self.gain), []
        for z in states:
            no_daughter, no_son, empty = (ball_power(chance, z) for chance in self._missing_sexes)
            shares = [*(ball_power(c, z) for c in self._factors), no_daughter + no_son - empty]
            columns.append([floor_of(s, unit) for s in (*shares, 2**self.gain - sum(shares))])
        return np.stack([from_integers(row, bits, limbs) for row in zip(*columns, strict=True)], 1)

    def forward(self, masses: Window) -> Window:
        """For one row of masses."""
        limbs, states = len(masses.limbs), range(masses.offset, masses.end)
        shares = self._shares[..., masses.offset - 1 : masses.end - 1]
        shares = shares if masses.end <= self.M + 1 else self._shares_of(states)
        moved = []
        for side, kernel in enumerate(self._kernels):
            part = Sum(limbs, (1, masses.width))
            part.add_product(masses.limbs, shares[:, side : side + 1])
            weighted = Window(masses.offset, part.result())
            moved.append(kernel.forward(weighted.trimmed(self.precision.floor)))
        total = Sum(limbs, (1, max(window.end for window in moved) + 2))
        total.add(matmul(masses.limbs, shares[:, :-3:-1].transpose(0, 2, 1)))
        for window in moved:  # what a side leaves at 0 is not its own, or is counted already
            living = window.between(1, self.M + 1)
            total.add(living.limbs.copy(), column=living.offset + 1)
            total.add(window.on(0, 1))
        return Window(-1, total.result(), masses.exponent + self.gain)

    def most_after(self, values: list[int], bits: int) -> list[arb]:
        """As `Kernel.most_after`. The value at M must be 0."""
        sides = [kernel.most_after(values, bits) for kernel in self._kernels]
        return [
            sum(ball_power(c, z) * mean for c, mean in zip(self._factors, means, strict=True))
            for z, means in enumerate(zip(*sides, strict=True), 1)
        ]

    def strips(self, coarse: bool = True) -> Iterator[Strip]:
        for strips in zip(*(kernel.strips() for kernel in self._kernels), strict=True):
            first, rows = strips[0].first, len(strips[0].entries)
            low = min(strip.offset for strip in strips)
            total = np.zeros((rows, max(s.offset + s.entries.shape[1] for s in strips) - low))
            for factor, (_, offset, entries) in zip(self._factors, strips, strict=True):
                weights = float(factor) ** np.arange(first, first + rows)[:, None]
                total[:, offset - low : offset - low + entries.shape[1]] += weights * entries
            yield Strip(first, low, total)
