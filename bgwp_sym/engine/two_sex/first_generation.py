"""The pgf of Z_1 from z couples and its derivatives, where it has no closed form.

They are those of the row of z, which is a polynomial, plus a bound on what the row lacks. For a
derivative at |s| = 1, that bound assumes finite broods or a linear bound on the mating function.
Proof: docs/theory/finite-horizon.md, "The pgf of one step".
"""

import math
from functools import lru_cache

from flint import arb, arb_poly

from ...algebra.arithmetic.series import ball_series
from ...core.errors import HypothesisError
from ...core.limits import capped, one_call, require
from ...core.precision import current_bits, whole_words, working_precision
from ...model.laws.families import S
from ...model.transitions.two_sex import TwoSex
from ...notation.printing import brief
from ..advice import planner
from ..questions import Size
from ..rows.masses import mean_and_variance, span
from .brood_moments import norm_of_a_bound

_MOST_STATES = 1 << 15  # under a heavy tail; the rest is bounded
_OVERSHOOT = arb((1, -12))  # a ball around a range that ends at 1 reaches a little past it


def pgf_derivative(system: TwoSex, z: int, order: int, s: arb) -> arb:
    """The derivative of E_z[s^Z_1] for |s| ≤ 1, with its tail bounded. NaN where it cannot be."""
    if abs(s) > 1 or not abs(s) < 1 + _OVERSHOOT:
        return arb.nan()
    # At s = 1 the bound on the tail is a square root, which halves the bits.
    bits = whole_words(current_bits() * (2 if order else 1) + 16)
    with working_precision(bits + 96):
        polynomial, escaped = _row(system, z, bits)
        for _ in range(order):
            polynomial = polynomial.derivative()
        return polynomial(s) + arb(0, _tail(system, z, order, s, escaped).upper())


@lru_cache(maxsize=64)
def _row(system: TwoSex, z: int, bits: int) -> tuple[arb_poly, arb]:
    """Lower bounds on the masses of Z_1, and what they lack of 1."""
    females = system.brood.females
    reach = capped(z) * mean_and_variance(females)[0] + span(females, capped(z), bits)
    M = int(min((system.couples_per_female or 2) * reach, system.most_couples(z, 1))) + 1
    with one_call():
        while True:
            seconds, memory = planner().cost_of_a_row(system, z, Size(bits, M))
            what = f"The law of one generation from {brief(z)} couples"
            way_out = "Use fewer couples or fewer digits."
            require(what, way_out, seconds=seconds, memory=memory + M * (100 + bits))
            kernel = system.kernel(M, bits)
            row = kernel.forward(kernel.start(z))
            if row.between(M + 1, M + 2).total() < arb((1, 24 - bits)) or M > _MOST_STATES:
                break
            M *= 2
    row, unit = row.between(0, M + 1), -bits - 32
    counts = row.integers(unit)
    masses = [0] * row.offset + [arb((count, unit)) for count in counts]
    return arb_poly(masses), arb(((1 << -unit) - sum(counts), unit))


def _tail(system: TwoSex, z: int, order: int, s: arb, escaped: arb) -> arb:
    size = abs(s).upper().max(arb(1))
    if escaped.is_zero() or (order == 0 and size == 1):
        return escaped
    most = system.most_couples(z, 1)
    if most < math.inf:
        return escaped * arb(int(most)) ** order * size ** int(most)
    if size != 1:
        return _tail_past_1(system, z, order, size, escaped)
    if abs(s) < 1:
        # No single term of the derivative of 1/(1 − s) exceeds their sum.
        return escaped * math.factorial(order) / (1 - abs(s).upper()) ** (order + 1)
    if system.whole_bound is None:
        raise HypothesisError(
            "the moments of Z_1 need (A2) or finite broods to be bounded. "
            "Use a mating function with ζ(x, y) ≤ x, or a Finite law."
        )
    # Cauchy-Schwarz, with Z_1 at most a times the daughters plus b times the sons.
    norm = norm_of_a_bound(system.brood, system.whole_bound, 2 * order)
    return (z * norm) ** order * escaped.upper().sqrt()


def _tail_past_1(system: TwoSex, z: int, order: int, size: arb, escaped: arb) -> arb:
    """By Cauchy-Schwarz and j^order ≤ order! e^(tj)/t^order. NaN if the series may diverge."""
    if system.couples_per_female is None:
        return arb.nan()
    t = _OVERSHOOT / z
    end = (size * t.exp()) ** (2 * system.couples_per_female)
    # By Pringsheim's theorem, a pgf converges as far along the real line as it is analytic.
    value, slope = ball_series(system.brood.females._pgf, S, [end.union(arb(1)), 1], 2)
    if not slope.is_finite():
        return arb.nan()
    return math.factorial(order) / t**order * (value.upper() ** z * escaped).sqrt()
