"""The fewest founding couples that last n generations with a given probability."""

import math
from contextlib import suppress
from typing import Any

import sympy as sp

from ..algebra.arithmetic.certified import ball, ball_power, rough
from ..core.errors import HypothesisError, TooLargeError, UndecidedError
from ..core.limits import briefly, one_call, seconds_left
from ..core.precision import working_precision
from ..model.hypotheses import warn_of_assumptions
from ..notation.printing import brief

_MOST_BITS, _TOO_MANY = 1000, "over 1e300 founders would be needed. Lower n or survival."


def founders_needed(process: Any, n: int, survival: sp.Expr, threshold: int) -> int:
    """A search in i, for a monotone chain. Guesses are secants, and each is proved or not."""
    source, risk = process._transition, 1 - survival
    if threshold or not source.facts.monotone:
        raise HypothesisError(
            "founders_needed needs (A1) and no threshold. Compare sf(n) for chosen i instead."
        )
    warn_of_assumptions("This number of founders", source._assumptions, depth=2)
    if n == 0 or survival == 0 or source.never_dies_out(1):
        return 1
    if risk == 0 or source.most_couples(10**6, 1) == 0:
        raise HypothesisError(
            f"no number of founders is known to reach generation {n} with probability "
            f"{brief(survival)}. Lower survival, or check that the broods can form couples."
        )
    _require_within_reach(source.facts, n, survival)
    spare = max(0, int(-math.log10(max(rough(sp.Min(risk, survival)), 1e-300))))
    # Where the cost hardly grows with i, overshooting does no harm.
    cheap = source.facts.has("one_sex_law") or source.facts.has("promiscuous_brood")
    hazards: dict[int, sp.Expr] = {}  # −ln P_i(T ≤ n), where it is finite and not 0
    low, high, i, stalled = 0, None, 1, 0
    with one_call():
        _require_room(process, n, risk, 4 + spare)
        while True:
            digits = len(str(i)) + 2 + spare
            enough, hazard = _suffices(process.extinction_time(i), n, risk, digits)
            hazards |= {i: hazard} if 0 < hazard < sp.oo else {}
            span = math.inf if high is None else high - low
            low, high = (low, i) if enough else (i, high)
            if high == low + 1:
                return high
            guess = _secant(hazards, -sp.log(risk.evalf(digits + 10)))
            if high is None:
                if i.bit_length() > _MOST_BITS:
                    raise TooLargeError(_TOO_MANY)
                most = i * (max(i, 1000) if cheap else 3)
                i = min(guess or most, most)
            else:
                stalled = stalled + 1 if 2 * (high - low) > span else 0
                halfway = math.isqrt(low * high) if high > 4 * low else (low + high) // 2
                i = guess if stalled < 5 and guess and low <= guess <= high else halfway
            i = max(low + 1, i if high is None else min(i, high - 1))


def _require_within_reach(facts: Any, n: int, survival: sp.Expr) -> None:
    """P_i(T > n) ≤ i rⁿ, so at least survival/rⁿ founders are needed."""
    if facts.dies_out_geometrically:
        with working_precision(n.bit_length() + 64):
            if ball_power(ball(facts.mean_bound), n) * 2**_MOST_BITS < ball(survival):
                raise TooLargeError(_TOO_MANY)


def _secant(hazards: dict[int, sp.Expr], wanted: sp.Expr) -> int | None:
    """The hazard is nearly a power of i, which the two nearest values of it determine."""
    nearest = sorted(hazards, key=lambda i: abs(sp.log(hazards[i] / wanted)))[:2]
    if not nearest:
        return None
    i, other = nearest[0], nearest[-1]
    ratio = sp.Float(sp.Rational(i, other), precision=wanted._prec)
    power = sp.log(hazards[i] / hazards[other]) / sp.log(ratio) if other != i else sp.S.One
    if not power > 0.01:
        return None
    return int(i * (wanted / hazards[i]) ** (1 / power)) + 1


def _require_room(process: Any, n: int, risk: sp.Expr, digits: int) -> None:
    """However many founders there are, generation 1 is at best as large as the ceiling."""
    capacity = process._transition.facts.ceiling
    if capacity is None or n == 1 or process._transition.varies:
        return
    full = process.extinction_time(capacity)
    with suppress(TooLargeError), briefly(seconds_left() / 8):  # a high ceiling may not matter
        if not _suffices(full, n - 1, risk, digits)[0]:
            raise HypothesisError(
                f"under a ceiling of {brief(capacity)}, the risk by generation {brief(n)} is at "
                f"least {full.cdf(n - 1, digits)} from any number of founders. "
                "Raise the capacity, or lower n or survival."
            )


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
