"""Sizes and costs for the methods that work under a ceiling."""

import math
from functools import lru_cache
from typing import Any

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped
from ..core.precision import bits_for
from ..engine.ceilings.excursions import shares_rows
from ..engine.ceilings.state_classes import highest_state, immortal_states
from ..engine.ceilings.whole_matrix import calls_for_a_product
from ..engine.initial import Initial
from ..engine.long_run_questions import Hazard
from ..engine.questions import Crossing, Ever, MeanOrVariance, Points, Size
from ..engine.relabelled import under
from ..engine.work import seconds_for
from ..model.transitions.transition import Transition
from . import costs, forecast
from .forecast import Tilt
from .plans import Effort, Plan, step_bits
from .row_costs import Cost

_MOST_ATTEMPTS = 8
_MOST_STATES = 10**6
_TILT_FROM = 50  # bits of rarity: below that, no tilt is looked for
# The law of T is taken to be geometric from this generation, if the rarity has this many bits.
_LATE, _RARE = 5000, 40


@lru_cache(maxsize=64)
def _rarity(source: Transition) -> Tilt:
    """Of dying out from the ceiling. With no tilted rows, the swell is infinite."""
    K, guesses = source.facts.ceiling, forecast.of(source)
    assert K is not None
    if forecast.drift(source).rate <= 1:
        return Tilt(0, math.inf)
    bits = forecast.rarity_of_dying(source, K, math.inf) * math.log2(10)
    bits = min(bits, guesses.most_rarity * capped(K))
    # A forecast that is borrowed from another transition speaks of that one's tilted rows.
    tilt = guesses.tilt() if bits >= _TILT_FROM and guesses.source == source else None
    return tilt or Tilt(bits, math.inf)


def zeros_of_a_risk(question: Any) -> float:
    """About how many digits the chain must spend before the first one of a risk under a ceiling."""
    source = question.source
    if not isinstance(question, Points) or not question.significant or question.quantity == "sf":
        return 0
    if (
        source.facts.ceiling is None
        or min(question.initial.size, source.facts.ceiling) > _MOST_STATES
    ):
        return 0
    rarity = _rarity(
        under(source, min(question.initial.size, source.facts.ceiling))
    ).bits / math.log2(10)
    return max(rarity - math.log10(question.last + 1), 0)


def _sizes(source: Transition, initial: Initial, bits: int, last: float = math.inf) -> list[Size]:
    """On plain rows, and perhaps on tilted ones.

    For decimal places up to the generation `last`, the chance of dying out needs only a few digits.
    """
    (rarity, swell, *_), K = _rarity(source), source.facts.ceiling or 0
    spare = min(rarity, max(math.log2(last + 1), rarity + 16 - bits), 1e9)
    plain = Size(bits, K, spare=int(spare) + 8 * (rarity > 10))
    if swell + 16 >= plain.spare or not initial.point:
        return [plain]
    return [plain, Size(bits, K, spare=int(swell) + 16, tilted=True)]


def _kernels(source: Transition, size: Size, stepped: bool) -> list[Size]:
    """The one for the usual paths, and then any others for the rare ones."""
    fine = Size(size.bits + size.spare, size.M)
    if not size.tilted and shares_rows(size, stepped):
        return [fine]
    return [size, *[fine] * (_rarity(source).kernels if size.tilted else 1)]


def _of_solves(source: Transition, i: int, size: Size, solves: int, stepped: bool = False) -> Cost:
    each = [costs.of_a_solve(source, own, solves) for own in _kernels(source, size, stepped)]
    seconds = sum(cost.seconds for cost in each) + _of_a_start(source, i, size)
    if size.tilted and _rarity(source).has_whole_weights:
        seconds += seconds_for(calls=size.M**1.5 * (size.bits + size.spare) / 2)
    return Cost(seconds + 0.02 * len(each), max(cost.memory for cost in each))


def _by_solves(source: Transition, i: int, sizes: list[Size], solves: int) -> Plan:
    plans = (Plan(size, _of_solves(source, i, size, solves)) for size in sizes)
    return min(plans, key=lambda plan: plan.cost)


def _of_a_start(source: Transition, i: int, size: Size) -> float:
    z = min(i, 4 * size.M + 8 * size.bits) if source.facts.monotone else i
    return costs.of_a_run(source, z, size, 1).seconds if i > size.M else 0


def _top(question: Any, effort: Effort) -> int | None:
    """The highest state, unless it is hopeless to follow them all."""
    top = highest_state(question.source, question.initial)
    return top if effort.attempt < _MOST_ATTEMPTS else None


def _hopeless(top: int) -> Plan:
    return Plan(Size(1000, top), Cost(capped(top) ** 1.5 * 1e-5, 1e3 * capped(top)))


def returns(question: MeanOrVariance, effort: Effort) -> Plan | None:
    if (top := _top(question, effort)) is None or top > _MOST_STATES:
        return None if top is None else _hopeless(top)
    source = under(question.source, top)
    sizes = _sizes(
        source, question.initial, step_bits(effort, 3e3 * (1e4 if question.variance else 1))
    )
    return _by_solves(source, question.initial.size, sizes, 2 + 2 * question.variance)


def _lower_ceiling(question: Points, effort: Effort, top: int) -> int:
    """One that a population which gets there is unlikely to fall from within the time asked."""
    source = question.source
    if not (source.facts.monotone and question.initial.point):
        return top
    if question.significant and question.quantity == "pmf":
        return top
    rarity = effort.rarity + math.log10(question.last + 1)
    if question.significant and question.quantity == "cdf":
        rarity += forecast.rarity_of_dying(source, question.initial.size, math.inf)
    M = max(16, effort.least_M)
    while M < min(top, _MOST_STATES) and _rarity(under(source, M)).bits < bits_for(rarity):
        M += M // 4
    return M if 1.3 * M < top and M < _MOST_STATES else top


def _places(question: Any, effort: Effort) -> Effort:
    """A quantile asks for decimal places of a cdf near p, but these methods keep its digits."""
    if not isinstance(question, Crossing):
        return effort
    scale = -math.log10(max(min(rough(question.p), 1 - rough(question.p)), 1e-300))
    return effort._replace(places=max(effort.places - scale, 6))


def _ceiling_to_follow(question: Points | Crossing | Hazard, effort: Effort) -> int | None:
    source = question.source
    if (top := _top(question, effort)) is None or immortal_states(source, question.initial):
        return None
    if source.facts.monotone and forecast.drift(source).rate < 0.999:
        return None
    return _lower_ceiling(question, effort, top) if isinstance(question, Points) else top


def _sizes_for_a_law(question: Any, effort: Effort, source: Transition) -> list[Size]:
    by_places = isinstance(question, Points) and not question.significant
    bits = step_bits(_places(question, effort), 1e5)
    return _sizes(
        source,
        question.initial,
        bits,
        question.last if by_places and effort.attempt < 2 else math.inf,
    )


def geometric(question: Points | Crossing, effort: Effort) -> Plan | None:
    if effort.attempt > 1 or (isinstance(question, Points) and question.last < _LATE):
        return None
    if (top := _ceiling_to_follow(question, effort)) is None or top > _MOST_STATES:
        return None
    source = under(question.source, top)
    if _rarity(source).bits < _RARE:
        return None
    return _by_solves(source, question.initial.size, _sizes_for_a_law(question, effort, source), 3)


def renewal(question: Points | Crossing | Hazard, effort: Effort) -> Plan | None:
    if (top := _ceiling_to_follow(question, effort)) is None or top > _MOST_STATES:
        return None if top is None else _hopeless(top)
    source = under(question.source, top)
    pace = max(abs(math.log(forecast.drift(source).rate)), 1 / math.sqrt(top), 0.02)
    last = question.last if isinstance(question, Points) else math.inf

    def plan(size: Size) -> Plan:
        seconds, memory = _of_solves(source, question.initial.size, size, 1, stepped=True)
        steps = min((math.log(top + 1) + 3 * size.bits + size.spare) / pace, last)
        for own in _kernels(source, size, True)[: 1 if isinstance(question, Hazard) else None]:
            states = min(top, 6 * (own.bits if own.bits > size.bits else 40))
            seconds += steps * forecast.of(source).rows(own).step(states, states / 2)
        return Plan(size, Cost(seconds, memory))

    return min(map(plan, _sizes_for_a_law(question, effort, source)), key=lambda plan: plan.cost)


def stopped(question: Any, effort: Effort) -> Plan | None:
    source, i = question.source, question.initial.size
    if (top := _top(question, effort)) is None:
        return None
    size = Size(step_bits(effort, 1e3), top)
    if isinstance(question, Ever):
        if effort.attempt > 1:  # more bits do not help floats with a population that lingers
            return None
        seconds, memory = costs.of_a_solve(source, size, 1)
    else:
        safe = min(immortal_states(source, question.initial), default=top + 1)
        generations = forecast.settling_time(source, min(i, top), safe - 1, effort.rarity)
        generations = capped(question.last) if question.follows_the_tail else generations
        seconds, memory = costs.of_a_run(source, min(i, top), size, min(question.last, generations))
    return Plan(size, Cost(seconds + _of_a_start(source, i, size), memory))


def matrix(question: Any, effort: Effort) -> Plan | None:
    if (top := _top(question, effort)) is None or top > 2000:
        return None
    source, bits = under(question.source, top), step_bits(effort, 100 * top)
    rarity = int(min(_rarity(source).bits, 1e9))
    if isinstance(question, Points):
        products = int(question.last).bit_length()
        bits += products + rarity * question.significant
        products += len(question.ns) * 10 // top
    elif isinstance(question, Hazard):
        bits = (bits + rarity) * 3 // 2
        products = 3 * bits // 4
    else:
        bits += rarity
        products = rarity + 12 if isinstance(question, Crossing) else 12
    size = Size(bits, top)
    seconds = seconds_for(calls=products * calls_for_a_product(top, bits + 96) + 5 * top * top)
    rows = forecast.of(source).rows(size)
    seconds += rows.up_to(top).seconds + top * rows.step(top / 2, top / 2)
    seconds += _of_a_start(source, question.initial.size, size)
    return Plan(size, Cost(seconds + 0.02, (products + 4) * top * top * (80 + bits / 8)))
