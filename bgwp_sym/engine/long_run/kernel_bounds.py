"""Bounds on Q from both sides, applied to vectors of whole numbers on 1..M.

Assumes that no path leaves 1..M, or else a weight w with Qw ≤ κw + e, from `weights`. A vector
x ≥ 0 then stands for the function [x] = x·1(z ≤ M) + β·max(x)·w on all living states, where β is
`beta`. Concludes, for every λ ≥ `least_rate`, that
    Q[x] ≤ above(x)·1(z ≤ M) + (λβ − 1)·max(x)·w.
So above(x) ≤ λx on 1..M gives Q[x] ≤ λ[x] everywhere. With no weight, [x] is x. See
docs/theory/long-run.md, "The states above M".
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from ...core.limits import require
from ...model.transitions.transition import Transition
from ..ceilings.state_classes import classify_states
from ..initial import Exactly
from ..relabelled import under
from ..rows.kernel import Kernel
from ..rows.limbs import from_integers
from ..rows.masses import floor_of
from ..rows.window import Window
from ..work import charge
from .weights import Weight

Vector = Any  # an array of Python integers, for the states 1 to M

_FEW_STATES = 200


class NoCertificate(Exception):
    """No proposal passed its check at this size."""


def closed_bound(source: Transition, i: float) -> float:
    """A state that the population cannot pass after generation 0, nor from any lower state."""
    own = source.barrier(int(i)) if i < math.inf else None
    barrier = min(own or math.inf, source.facts.ceiling or math.inf)
    peak = source.peak(i, math.inf)
    return peak if peak < barrier and source.most_couples(int(peak), 1) <= peak else barrier


def within_reach(source: Transition, i: int) -> set[int] | None:
    """Every state on a path from i, where they are few enough to list."""
    if max(bound := closed_bound(source, i), i) > _FEW_STATES:
        return None
    mortal, immortal, successors = classify_states(under(source, int(bound)), Exactly(i))
    return None if successors is None else {i, *mortal, *immortal}


def ceiling_of(value: arb) -> int:
    return int(floor_of(value.upper(), 1)) + 1


def float_rows(kernel: Kernel) -> np.ndarray:
    """Q on 1..M, as in `Kernel.strips`. Coarse rows serve unless hardly any couple is replaced."""
    require("The decay rate", "Ask for fewer digits.", memory=40 * kernel.M**2)
    rows = np.zeros((kernel.M, kernel.M))
    for coarse in (True, False):
        for first, offset, entries in kernel.strips(coarse):
            height, width = entries.shape
            rows[first - 1 : first - 1 + height, offset - 1 : offset - 1 + width] = entries
        if rows.diagonal().max() > 1e-4:
            break
    return rows


class TwoSidedKernel:
    """Vectors and rates are whole multiples of 1/`unit`. Q_M is the part of Q on 1..M.

    A state that is not `visited` is given no offspring, which changes no path from the start.
    """

    def __init__(
        self, kernel: Kernel, weight: Weight | None = None, rate: float = 1, visited: Any = True
    ) -> None:
        self.kernel, self.weight, self.M = kernel, weight, kernel.M
        self._visited = np.asarray(visited, int).astype(object)
        self.bits = kernel.precision.bits + max(-math.frexp(rate)[1], 0)
        self.unit = 1 << self.bits
        self.least_rate, self.beta = 0, arb(0)
        if weight is not None:
            self.least_rate = int(floor_of(arb((7 * rate + weight.kappa) / 8), self.unit))
            self.beta = (2 / (self.ball(self.least_rate) - weight.kappa)).upper()

    def ball(self, count: int) -> arb:
        return arb((int(count), -self.bits))

    def mean_after(self, values: list[int]) -> Vector:
        """Lower bounds on the mean after a step of `values` on 0..M + 1."""
        bits = max(values).bit_length()
        limbs = from_integers(values, bits, self.kernel.precision.limbs)[:, None]
        return np.array(self.kernel.backward(Window(0, limbs, bits)).integers(0), object)

    def below(self, x: Vector) -> Vector:
        """Lower bounds on Q_M x, for x ≥ 0."""
        return self.mean_after([0, *x, 0]) * self._visited

    def above(self, x: Vector) -> Vector:
        """Upper bounds on Q_M x + β·max(x)·`excess`. Lost mass goes where x ≥ 0 is greatest."""
        most = max(x)
        within = most - self.mean_after([most, *(most - x), most])
        return (within + (most * self._weight_gain >> self.bits) + 1) * self._visited

    @cached_property
    def excess(self) -> list[arb]:
        return [arb(0)] * self.M if self.weight is None else self.weight.excess()

    @cached_property
    def _weight_gain(self) -> Vector:
        return self._counts([self.beta * e for e in self.excess])

    @cached_property
    def weights(self) -> Vector:
        """Bounds above `beta`·w on 1..M, in units."""
        if (weight := self.weight) is None:
            return np.zeros(self.M, object)
        return self._counts([self.beta * weight.at(z + 1, weight.order) for z in range(self.M)])

    def _counts(self, values: list[arb]) -> Vector:
        charge(calls=8 * self.M)
        return np.array([0 if v.is_zero() else ceiling_of(v * self.unit) for v in values], object)

    def on_the_states(self, x: Vector) -> Vector:
        """Bounds above [x] on 1..M."""
        return x + (max(x) * self.weights >> self.bits) + 1

    def forward(self, masses: Vector) -> tuple[Vector, int]:
        """Lower bounds on mQ within 1..M, and a bound on the mass that is lost."""
        masses = masses * self._visited
        window = Window.of_integers(1, list(masses), 0, self.kernel.precision.limbs)
        moved = self.kernel.forward(window)
        counts = Window(0, moved.on(0, self.M + 2), moved.exponent).integers(0)
        return np.array(counts[1:-1], object), int(masses.sum()) - sum(counts)

    def weighed(self, masses: Vector) -> int:
        """A bound above `beta`·(m(w) + m(Qw))."""
        return (int(masses @ (2 * self.weights + self._weight_gain)) >> self.bits) + 1

    @cached_property
    def noise(self) -> int:
        """About the most that rounding takes from a step of values up to 1. It only guides."""
        return self.unit - min(self.mean_after([self.unit - 1] * (self.M + 2)))
