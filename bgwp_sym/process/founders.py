"""The fewest founding couples that last n generations with a given probability."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from ..algebra.arithmetic.certified import ball, ball_power, rough
from ..algebra.bracket import Bracket
from ..core.errors import HypothesisError, ModelError, TooLargeError, UndecidedError
from ..core.extras import load_numpy
from ..core.limits import briefly, one_call, seconds_left
from ..core.precision import bits_for, working_precision
from ..engine import law_of_t
from ..engine.initial import Drawn, Exactly
from ..model.hypotheses import warn_of_assumptions
from ..model.laws.families import Finite
from ..model.transitions.transition import Facts, Transition
from ..notation.printing import brief
from .proved_numbers import enclosures

_MOST_BITS, _TOO_MANY = 1000, "over 1e300 founders would be needed. Lower n or survival."
# A scan looks at this many starts at least, in one pass or one by one. It then goes on while the
# larger half of the starts has lowered the risk by this factor.
_SCANNED_TOGETHER, _SCANNED_SINGLY, _PROGRESS = 500, 50, 0.99
_MOST_ADULTS = 1000


class _Target(NamedTuple):
    """P_i(T ≤ n) ≤ `risk`, where T is the first generation with `threshold` couples or fewer."""

    process: Any
    n: int
    risk: sp.Expr
    threshold: int

    @property
    def first(self) -> int:
        """Fewer founders have T = 0. Surviving adults may form more couples than i."""
        return 1 if self.process._has_adults else self.threshold + 1

    @property
    def zeros(self) -> int:
        """The decimal places that come before the first digit of the risk or the survival."""
        return max(0, int(-math.log10(max(rough(sp.Min(self.risk, 1 - self.risk)), 1e-300))))

    def __str__(self) -> str:
        return f"reach generation {brief(self.n)} with probability {brief(1 - self.risk)}"


def founders_needed(process: Any, n: int, survival: sp.Expr, threshold: int) -> int:
    source, target = process._transition, _Target(process, n, 1 - survival, threshold)
    if survival == 0:
        founders = 1
    elif not source.has_adults and (n == 0 or source.fewest_after(threshold + 1) > threshold):
        founders = threshold + 1
    elif survival == 1 or source.most_after(math.inf) <= threshold or _is_barren(source):
        raise HypothesisError(
            f"no number of founders is known to {target}. Lower survival, or check that the "
            f"broods can form {'more couples than the threshold' if threshold else 'couples'}."
        )
    else:
        _require_within_reach(source.facts, n, survival)
        with one_call():
            founders = _search(target) if source.facts.monotone else _scan(target)
    warn_of_assumptions("This number of founders", source._assumptions, depth=2)
    return founders


def _is_barren(step: Transition) -> bool:
    return step.facts.monotone and step.most_couples(10**6, 1) == 0


def _search(target: _Target) -> int:
    """For a monotone chain. Guesses are secants, and each is proved to suffice or not to."""
    facts = target.process._transition.facts
    # Where the cost hardly grows with i, overshooting does no harm.
    cheap = target.process._is_plain and not target.threshold
    cheap &= facts.has("one_sex_law") or facts.has("promiscuous_brood")
    hazards: dict[int, sp.Expr] = {}  # −ln P_i(T ≤ n), where it is finite and not 0
    low, high, i, stalled = target.first - 1, None, target.first, 0
    _require_room(target)
    # Adults beyond a ceiling always help a little, so no ceiling ends the search by itself.
    waiting = target.process._has_adults and facts.ceiling
    most_tried: Any = max(_MOST_ADULTS, 5 * facts.ceiling) if waiting else math.inf
    while True:
        # Two more digits sharpen the guess, but in a changing world each may cost a great deal.
        digits = len(str(i)) + target.zeros + 2 * target.process._is_plain
        enough, risk = _suffices(target, i, digits, too_few=low)
        hazards |= {i: -sp.log(risk)} if 0 < risk < 1 else {}
        span = math.inf if high is None else high - low
        low, high = (low, i) if enough else (i, high)
        if high == low + 1:
            return high
        guess = _secant(hazards, -sp.log(target.risk.evalf(digits + 10)))
        if high is None:
            if i.bit_length() > _MOST_BITS:
                raise TooLargeError(_TOO_MANY)
            if i >= most_tried:
                raise HypothesisError(
                    f"no number of founders up to {i} can {target}. More would only wait for room "
                    f"under the ceiling of {facts.ceiling}. Raise it, or lower n or survival."
                )
            most = min(i * (max(i, 1000) if cheap else 3), most_tried)
            i = min(guess or most, most)
        else:
            stalled = stalled + 1 if 2 * (high - low) > span else 0
            halfway = math.isqrt(low * high) if high > 4 * low else (low + high) // 2
            i = guess if stalled < 5 and guess and low <= guess <= high else halfway
        i = max(low + 1, i if high is None else min(i, high - 1))


def _scan(target: _Target) -> int:
    """Where more founders may do worse, every smaller start is proved to fall short."""
    seen: list[float] = []  # about the risk from each start so far
    known: dict[int, Bracket] = {}
    M, together = 0, not target.process._has_adults
    while len(seen) < (_SCANNED_TOGETHER if together else _SCANNED_SINGLY) or _is_falling(seen):
        i = target.first + len(seen)
        # Paths that pass M are not followed, so a start near M needs a larger one.
        if together and 2 * i > M and _verdict(known.get(i), target.risk) is None:
            known = _risks_together(target, M := max(2 * M, 2 * i, 64))
            together = bool(known)
        if (enough := _verdict(known.get(i), target.risk)) is None:
            enough, risk = _suffices(target, i, 4 + target.zeros, too_few=i - 1)
            if together and not enough and M < 64 * i:
                known = _risks_together(target, M := 2 * M) or known
        else:
            risk = known[i].low.mid()
        if enough:
            return i
        seen.append(float(risk))
    raise HypothesisError(
        f"no number of founders up to {i} can {target}. More founders may do worse in this model, "
        "so larger numbers are not ruled out, but the risk has stopped falling. Lower n or "
        "survival, or try sf(n) from a larger start."
    )


def _is_falling(risks: list[float]) -> bool:
    half = len(risks) // 2
    return min(risks[half:]) < _PROGRESS * min(risks[:half])


def _risks_together(target: _Target, M: int) -> dict[int, Bracket]:
    """Empty if that costs too much, or if the model is not valid at every state up to M."""
    load_numpy()
    from ..engine.horizon.every_start import risks

    bits = bits_for(6 + target.zeros) + target.n.bit_length()
    with suppress(ModelError, TooLargeError), briefly(seconds_left() / 2):
        return risks(target.process._transition, target.n, target.threshold, M, bits)
    return {}


def _verdict(found: Bracket | None, risk: sp.Expr) -> bool | None:
    """Whether the risk that was found is at most `risk`. None if that is not proved either way."""
    if found is None:
        return None
    with working_precision(256):
        return True if found.high <= ball(risk) else False if found.low > ball(risk) else None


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


class _FromGenerationOne(Transition):
    """The steps of `whole` after its first."""

    _fields = ("whole",)
    whole: Transition

    @property
    def facts(self) -> Facts:  # type: ignore[override]
        return self.whole.facts

    def at(self, generation: int) -> Transition:
        return self.whole.at(generation + 1)

    def forecast(self) -> Any:
        return self.whole.forecast()


def _require_room(target: _Target) -> None:
    """However many founders there are, generation 1 is at best as large as its year's ceiling."""
    process, n, risk, threshold = target
    if n <= 1 or process._has_adults:  # a ceiling does not limit the adults
        return
    room: dict[int, sp.Expr] = {}
    for chance, year in process._years(0):
        most = 0 if _is_barren(year._transition) else year._transition.facts.ceiling
        if most is None:
            return
        room[most] = room.get(most, 0) + chance
    source = process._transition
    later = _FromGenerationOne(source) if source.varies else source
    full = Drawn(Finite(room)) if len(room) > 1 else Exactly(max(room))

    def solve(step: Transition, goal: Any) -> Any:
        return law_of_t.points(step, full, "cdf", [n - 1], goal, False, threshold=threshold)

    for extra in (0, 6, 20):
        try:
            with briefly(seconds_left() / 8), suppress(UndecidedError):
                (least,) = enclosures(later, solve, 4 + target.zeros + extra, False)
                if least <= risk:
                    return
                raise HypothesisError(
                    f"under a ceiling of {brief(max(room))}, the risk by generation {brief(n)} is "
                    f"at least {least} from any number of founders. "
                    "Raise the capacity, or lower n or survival."
                )
        except TooLargeError:  # a high ceiling may not matter
            return


def _suffices(target: _Target, i: int, digits: int, too_few: int) -> tuple[bool, sp.Expr]:
    """Whether `i` founders meet the target, proved, and an estimate of their risk.

    An error says how far the search got: no start up to `too_few` meets it.
    """
    process, n, risk, threshold = target
    time = process.extinction_time(i, threshold)
    for extra in (0, 2, 6, 20, 60, 200):
        try:
            cdf = time.cdf(n, digits + extra)
        except (ModelError, TooLargeError) as error:
            if too_few < target.first:
                raise
            so_far = f"no number of founders up to {brief(too_few)} can {target}."
            raise type(error)(f"{so_far} From {brief(i)}: {error}") from error
        try:
            return cdf <= risk, cdf.mid if cdf.lower > 0 else sp.S.Zero
        except UndecidedError:
            if extra >= 6 and (sign := time._exact_sign(n, risk)) is not None:
                return sign <= 0, cdf.mid
    raise UndecidedError(
        f"P(T > {n}) from {brief(i)} founders cannot be told from the survival asked for. "
        "If they are equal, that many are needed."
    )
