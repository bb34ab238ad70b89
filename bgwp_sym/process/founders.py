"""The fewest founding couples that last n generations with a given probability."""

import math
from typing import Any

import sympy as sp

from ..core.arithmetic.certified import rough
from ..core.errors import HypothesisError, TooLargeError, UndecidedError
from ..core.notation.printing import brief


def founders_needed(process: Any, n: int, survival: sp.Expr) -> int:
    """A search in i, which (A1) makes monotone.

    The hazard −ln P_i(T ≤ n) is nearly proportional to i, so secants close in fast.
    """
    system, risk = process._system, 1 - survival
    if n == 0 or survival == 0 or system.never_dies_out(1):
        return 1
    if risk == 0 or system.most_couples(10**6, 1) == 0:
        raise HypothesisError(
            f"no number of founders is known to reach generation {n} with probability "
            f"{brief(survival)}. Lower survival, or check that the broods can form couples."
        )
    spare = max(0, int(-math.log10(max(rough(sp.Min(risk, survival)), 1e-300))))
    # Where the cost hardly grows with i, overshooting does no harm.
    cheap = system.additive_law is not None or system.is_promiscuous
    hazards: dict[int, sp.Expr] = {0: sp.S.Zero}
    low, high, i, stalled = 0, None, 1, 0
    while True:
        digits = len(str(i)) + 2 + spare
        enough, hazards[i] = _suffices(process.extinction_time(i), n, risk, digits)
        span = None if high is None else high - low
        low, high = (low, i) if enough else (i, high)
        if high == low + 1:
            return high
        wanted = -sp.log(risk.evalf(digits + 10))
        if high is None:
            if i.bit_length() > 1000:
                raise TooLargeError("over 1e300 founders would be needed. Lower n or survival.")
            most = i * (max(i, 1000) if cheap else 3)
            i = min(most, int(i * wanted / hazards[i]) + 1) if hazards[i] > 0 else most
        else:
            stalled = stalled + 1 if span is not None and 2 * (high - low) > span else 0
            if stalled >= 3 or not hazards[high] > hazards[low] or hazards[high] == sp.oo:
                i = math.isqrt(low * high) if high > 4 * low else (low + high) // 2
            else:
                i = (
                    low
                    + int((high - low) * (wanted - hazards[low]) / (hazards[high] - hazards[low]))
                    + 1
                )
        i = max(low + 1, i if high is None else min(i, high - 1))


def _suffices(time: Any, n: int, risk: sp.Expr, digits: int) -> tuple[bool, sp.Expr]:
    """Whether P_i(T ≤ n) ≤ risk, proved, and an estimate of the hazard."""
    for extra in (0, 2, 6, 20, 60, 200):
        cdf = time.cdf(n, digits + extra)
        hazard = -sp.log(cdf.mid) if cdf.lower > 0 else sp.oo
        try:
            return cdf <= risk, hazard
        except UndecidedError:
            if extra >= 6 and (sign := time._exact_sign(n, risk)) is not None:
                return sign <= 0, hazard
    raise UndecidedError(
        f"P(T > {n}) from {brief(time.i)} founders cannot be told from the survival asked for. "
        "If they are equal, that many are needed."
    )
