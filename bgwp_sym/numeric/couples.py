"""The law of Z_1 from z couples, where it has no closed pgf."""

import math

from flint import arb, arb_poly

from ..core.errors import HypothesisError
from ..core.limits import require
from ..core.notation.printing import brief
from ..core.precision import current_bits, whole_words, working_precision
from ..model.two_sex import TwoSex
from .kernel import row_of, row_seconds
from .masses import mean_and_variance, raw_moment, span


def pgf_derivative(system: TwoSex, z: int, order: int, s: arb) -> arb:
    """The derivative of E_z[s^Z_1] for |s| ≤ 1, with its tail bounded. NaN where it cannot be."""
    if abs(s) > 1 or not s.is_finite():
        return arb.nan()
    # At s = 1 the bound on the tail is a square root, which halves the bits.
    bits = whole_words(current_bits() * (2 if order else 1) + 16)
    females = system.brood.females
    top = (system.couples_per_female or 2) * (
        z * mean_and_variance(females)[0] + span(females, z, bits)
    )
    top = int(min(top + order, system.mating._most_couples(system.brood, z))) + 1
    while True:
        require(
            f"The law of one generation from {brief(z)} couples",
            "Use fewer couples or fewer digits.",
            seconds=row_seconds(system, z, top, bits) + z * top * 1e-7,
            memory=top * (100 + bits),
        )
        *row, above = row_of(system, z, top, bits)
        if above < 2**24 or top > 1 << 15:
            break
        top *= 2
    with working_precision(bits + 32):
        escaped = arb(((1 << bits) - sum(row), -bits))
        polynomial = arb_poly([arb((mass, -bits)) for mass in row])
        for _ in range(order):
            polynomial = polynomial.derivative()
        return polynomial(s) + arb(0, _tail(system, z, order, s, escaped).upper())


def _tail(system: TwoSex, z: int, order: int, s: arb, escaped: arb) -> arb:
    if order == 0 or escaped.is_zero():
        return escaped
    most = system.mating._most_couples(system.brood, z)
    if most < math.inf:
        return escaped * arb(int(most)) ** order
    if abs(s) < 1:
        # No single term of the derivative of 1/(1 − s) exceeds their sum.
        return escaped * math.factorial(order) / (1 - abs(s).upper()) ** (order + 1)
    if system.couples_per_female is None:
        raise HypothesisError(
            "the moments of Z_1 need (A2) or finite broods to be bounded. "
            "Use a mating function with ζ(x, y) ≤ x, or a Finite law."
        )
    # Cauchy-Schwarz, with Z_1 at most c times the daughters.
    moment = raw_moment(system.brood.females, 2 * order)
    return (system.couples_per_female * z) ** order * (moment * escaped).upper().sqrt()
