"""A bound on P(T > n) whose relative error hardly grows with n, for r < 1.

The chain's own bound lets an escaped path survive at the rate r, though the true rate is lower.
Here such a path carries the weight w(z) = (z/M)^p, which dies away fast, and comes back at M.
"""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np
import sympy as sp
from flint import arb

from ...core.arithmetic.series import ball_series
from ...core.enclosure import Bracket
from ...model.broods import T
from ...model.laws import S
from ...model.two_sex import TwoSex
from .. import paths
from ..masses import floor_of, has_a_heavy_tail
from ..rows.kernel import Kernel
from ..rows.limbs import from_integers, matmul
from ..rows.window import Window
from . import chain
from .questions import Answer, Points, Question, Size


def applies(question: Question) -> bool:
    system = question.source
    if not (isinstance(question, Points) and isinstance(system, TwoSex)):
        return False
    return (
        question.follows_the_tail
        and system.monotone
        and system.tangent is not None
        and system.dies_out_geometrically
        and not any(map(has_a_heavy_tail, (system.brood.females, system.brood.males)))
    )


def solve(question: Points, size: Size) -> Answer:
    kernel, i = Kernel(question.source, max(size.M, question.i), size.bits), question.i
    plain = chain.run(kernel, i, question.last, relative=True)
    pairs = zip(plain, upper_bounds(kernel, i, max(size.order, 1)), strict=True)
    run = (now._replace(sf=now.sf.meet(Bracket(arb(0), most))) for now, most in pairs)
    return question.read(run, size.bits)


def upper_bounds(kernel: Kernel, i: int, p: int) -> Iterator[arb]:
    """For n = 0, 1, ...: P_i(T > n) is at most the mass on 1..M, plus the weight above it."""
    contraction, moment = _moments(kernel.system, kernel.M, (p, 4 * p))
    staying, scale = _staying(kernel), moment.root(4)
    masses, weight, total = kernel.start(i), arb(0), arb(1)
    while weight.is_finite():
        yield total + weight
        # Hölder's inequality gives E_z[w(Z_1); escape] ≤ E[Y^4p]^(1/4) P_z(escape)^(3/4).
        product = matmul(masses.limbs, staying[:, masses.offset : masses.end, None])
        newly = scale * (masses.total() - Window(0, product, masses.exponent).total())
        moved = paths.step(kernel, paths.start(masses), relative=True)
        # `total` counts what rounding took from `masses`, so that comes back at M as well.
        at_M = (weight + total - moved.dead - moved.above - moved.alive).upper().max(arb(0))
        if not at_M.is_finite():
            break
        weight, total = (contraction * weight + newly).upper(), moved.alive + at_M
        mantissa, exponent = map(int, at_M.mid().man_exp())
        returned = Window.of_integers(kernel.M, [mantissa], exponent, kernel.precision.limbs)
        masses = moved.masses.plus(returned) if mantissa else moved.masses
    yield from repeat(arb(1))


def _moments(system: TwoSex, M: int, orders: tuple[int, ...]) -> list[arb]:
    """Moments of Y = (ax + by)/M over M broods, where ζ(x, y) ≤ ax + by."""
    assert system.tangent is not None
    (a, b), t = system.tangent, sp.Dummy()
    generating = system.brood._pgf.xreplace({S: sp.exp(a * t / M), T: sp.exp(b * t / M)})
    series = ball_series(sp.Pow(generating, M, evaluate=False), t, [0, 1], max(orders) + 1)
    return [(series[order] * math.factorial(order)).upper() for order in orders]


def _staying(kernel: Kernel) -> np.ndarray:
    """Lower bounds on 1 − P_z(above M or lost)^(3/4), for z = 0..M."""
    bits, limbs = kernel.precision.bits, kernel.precision.limbs
    within = Window(0, from_integers([1] * (kernel.M + 1), 0, limbs)[:, None])
    escapes = (
        arb(((1 << bits) - count, -bits)) for count in kernel.backward(within).integers(-bits)
    )
    counts = [floor_of(1 - (escape**3).sqrt().sqrt(), 1 << bits) for escape in escapes]
    return from_integers([0, *counts], bits, limbs)
