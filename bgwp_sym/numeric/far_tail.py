"""A bound on P(T > n) whose relative error hardly grows with n. It needs (A1) and r < 1.

The chain's own bound lets an escaped path survive at the rate r, though the true rate is lower.
Here such a path carries the weight (z/M)^p, which dies away fast, and comes back at M.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, repeat
from operator import mul

import sympy as sp
from flint import arb, fmpz

from ..core.arithmetic.series import ball_series
from ..core.enclosure import Bracket
from ..core.limits import capped
from ..core.precision import working_precision
from ..model.broods import T
from ..model.laws import S
from ..model.two_sex import TwoSex
from . import chain
from .chain import Masses, State, Stepper
from .forecast import drift, states_needed
from .kernel import Kernel, kernel_of, kernel_size
from .masses import has_a_heavy_tail
from .questions import Generation

_FAR = 50  # generations
_HIGHEST_ORDER = 60


@lru_cache(maxsize=32)
def _true_pace(system: TwoSex) -> float:
    """About how much ln P(T > n) falls in a late generation. A small chain overstates it."""
    with working_precision(96):
        late = islice(chain.states(None, kernel_of(system, 24, 64), 1), 50, 52)
        before, after = (state.masses.total() for state in late)
        return float((before / after).log()) if after > 0 else math.inf


def _order(system: TwoSex) -> float:
    """A power p with r^p well below the true rate."""
    return 2 + 2 * _true_pace(system) / -math.log(drift(system).rate)


def pays(system: TwoSex, i: int, n: float) -> bool:
    """Whether it applies, and needs a smaller M than the chain's own bound."""
    if n < _FAR or system.mating._is_users or not system.dies_out_geometrically:
        return False
    (r, variance), laws = drift(system), (system.brood.females, system.brood.males)
    if any(map(has_a_heavy_tail, laws)) or r > 0.999:
        return False
    if kernel_size(system, 24, 64, 50)["seconds"] > 1 or _order(system) > _HIGHEST_ORDER:
        return False
    shortfall = capped(n) * (_true_pace(system) + math.log(r)) / math.log(10)
    # From M, a path must be likely to fall before it escapes again.
    needed = max(states_needed(system, i, n, 30), 5 * variance / (1 - r) ** 2)
    return 1.5 * needed < states_needed(system, i, n, 20 + max(shortfall, 0))


def _moments(system: TwoSex, M: int, orders: tuple[int, ...]) -> list[arb]:
    """Moments of (ax + by)/M over M broods, where ζ(x, y) ≤ ax + by."""
    brood, t = system.brood, sp.Dummy()
    a, b = system.mating._tangent(brood.females.mean, brood.males.mean)
    generating = brood._pgf.xreplace({S: sp.exp(a * t / M), T: sp.exp(b * t / M)})
    series = ball_series(sp.Pow(generating, M, evaluate=False), t, [0, 1], max(orders) + 1)
    return [(series[order] * math.factorial(order)).upper() for order in orders]


def _upper_bounds(system: TwoSex, kernel: Kernel, i: int) -> Iterator[arb]:
    p, M, step = int(_order(system)), kernel.M, Stepper(None, kernel)
    contraction, moment = _moments(system, M, (p, 4 * p))
    chances = kernel.backward([fmpz(j > M) for j in range(M + 3)])
    escaping = [(moment * arb((chance, -kernel.bits)) ** 3).sqrt().sqrt() for chance in chances]
    masses, weight = Masses.at(i, M), arb(0)
    while weight.is_finite():
        yield masses.total() + weight
        moved = step(State.start(masses))
        newly = sum(map(mul, escaping, masses.counts)) * arb((1, masses.exponent))
        mantissa, exponent = (weight + moved.lost).upper().man_exp()
        weight = (contraction * weight + newly).upper()
        masses = moved.masses.plus(Masses([*[fmpz(0)] * (M - 1), mantissa], int(exponent)))
    yield from repeat(arb(1))


def run(system: TwoSex, kernel: Kernel, i: int) -> Iterator[Generation]:
    for now, most in zip(
        chain.run(system, kernel, i), _upper_bounds(system, kernel, i), strict=True
    ):
        yield now._replace(sf=now.sf.meet(Bracket(arb(0), most)))
