"""Sizes and costs for the methods that work under a ceiling."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped
from ..core.precision import bits_for, working_precision
from ..engine.ceilings.excursions import shares_rows, under
from ..engine.ceilings.state_classes import highest_state, immortal_states
from ..engine.ceilings.whole_matrix import calls_for_a_product
from ..engine.long_run_questions import Hazard
from ..engine.questions import Crossing, Ever, MeanOrVariance, Points, Size
from ..engine.rows.tilted import tilt_of
from ..engine.rows.tilted_litters import litter_tilt_of
from ..engine.work import seconds_for
from ..model.transitions.two_sex import TwoSex
from . import costs, forecast
from .costs import Cost
from .plans import Effort, Plan, step_bits

_MOST_ATTEMPTS = 8
_MOST_STATES = 10**6
_RARITY_OF_A_COUPLE = 4  # a first guess, where no brood is barren
_TILT_FROM = 50  # bits of rarity: below that, no tilt is looked for
# The law of T is taken to be geometric from this generation, if the rarity has this many bits.
_LATE, _RARE = 5000, 40


class _Rarity(NamedTuple):
    """The chance of dying out from the ceiling is about 2^−bits, and θ^K is 2^−`swell` of it."""

    bits: float
    swell: float = math.inf


@lru_cache(maxsize=64)
def _rarity(system: TwoSex) -> _Rarity:
    K = system.capacity
    assert K is not None
    if forecast.drift(system).rate <= 1:
        return _Rarity(0)
    bits = forecast.rarity_of_dying(system, K, math.inf) * math.log2(10)
    bits = min(bits, most_rarity(system) * capped(K))
    if bits < _TILT_FROM:
        return _Rarity(bits)
    if (tilt := tilt_of(system)) is None:
        return _rarity_of_a_litter(system, K) or _Rarity(bits)
    # A population that is on its way down may be short of either sex, in each generation.
    rate, variance = forecast.drift(system)
    balance = min(rough(side.factor) for side in tilt.sides) * (len(tilt.sides) > 1)
    z, swell = float(K), 0.0
    while z > 1:
        swell += math.log2(1 + balance**z * math.erf((rate - 1) * math.sqrt(z / variance)))
        z = z / rate - math.sqrt(variance * z) / 4
    return _Rarity(max(K * (math.log2(tilt.theta.q) - math.log2(tilt.theta.p)) - swell, 0), swell)


def _rarity_of_a_litter(system: TwoSex, K: int) -> _Rarity | None:
    if (tilt := litter_tilt_of(system)) is None:
        return None
    steps = math.log(K) / math.log(forecast.drift(system).rate) / 2 + 1
    with working_precision(64):
        bits = -capped(K) * float(tilt.theta().log()) / math.log(2)
    swell = steps * tilt.usual_gain
    return _Rarity(max(bits - swell, 0), swell + tilt.gain)


def most_rarity(system: TwoSex) -> float:
    """In bits for each couple."""
    rarity = forecast.barren_rarity(system)
    return rarity / math.log(2) if rarity < math.inf else _RARITY_OF_A_COUPLE


def zeros_of_a_risk(question: Any) -> float:
    """About how many digits the chain must spend before the first one of a risk under a ceiling."""
    system = question.source
    if not isinstance(question, Points) or not question.significant or question.quantity == "sf":
        return 0
    if system.capacity is None or min(question.i, system.capacity) > _MOST_STATES:
        return 0
    rarity = _rarity(under(system, min(question.i, system.capacity))).bits / math.log2(10)
    return max(rarity - math.log10(question.last + 1), 0)


def _sizes(system: TwoSex, bits: int, last: float = math.inf) -> list[Size]:
    """On plain rows, and perhaps on tilted ones.

    For decimal places up to the generation `last`, the chance of dying out needs only a few digits.
    """
    (rarity, swell), K = _rarity(system), system.capacity or 0
    spare = min(rarity, max(math.log2(last + 1), rarity + 16 - bits), 1e9)
    plain = Size(bits, K, spare=int(spare) + 8 * (rarity > 10))
    if swell + 16 >= plain.spare:
        return [plain]
    return [plain, Size(bits, K, spare=int(swell) + 16, tilted=True)]


def _kernels(system: TwoSex, size: Size, stepped: bool) -> list[Size]:
    """The one for the usual paths, and then any others for the rare ones."""
    tilt, fine = tilt_of(system) if size.tilted else None, Size(size.bits + size.spare, size.M)
    if not size.tilted and shares_rows(size, stepped):
        return [fine]
    return [size, *[fine] * (1 if tilt is None else len(tilt.sides))]


def _of_solves(system: TwoSex, i: int, size: Size, solves: int, stepped: bool = False) -> Cost:
    each = [costs.of_a_solve(system, own, solves) for own in _kernels(system, size, stepped)]
    seconds = sum(cost.seconds for cost in each) + _of_a_start(system, i, size)
    if size.tilted and tilt_of(system) is None:  # a litter's weights are made in whole numbers
        seconds += seconds_for(calls=size.M**1.5 * (size.bits + size.spare) / 2)
    return Cost(seconds + 0.02 * len(each), max(cost.memory for cost in each))


def _by_solves(system: TwoSex, i: int, sizes: list[Size], solves: int) -> Plan:
    plans = (Plan(size, _of_solves(system, i, size, solves)) for size in sizes)
    return min(plans, key=lambda plan: plan.cost)


def _of_a_start(system: TwoSex, i: int, size: Size) -> float:
    z = min(i, 4 * size.M + 8 * size.bits) if system.monotone else i
    return costs.of_a_run(system, z, size, 1).seconds if i > size.M else 0


def _top(question: Any, effort: Effort) -> int | None:
    """The highest state, unless it is hopeless to follow them all."""
    top = highest_state(question.source, question.i)
    return top if effort.attempt < _MOST_ATTEMPTS else None


def _hopeless(top: int) -> Plan:
    return Plan(Size(1000, top), Cost(capped(top) ** 1.5 * 1e-5, 1e3 * capped(top)))


def returns(question: MeanOrVariance, effort: Effort) -> Plan | None:
    if (top := _top(question, effort)) is None or top > _MOST_STATES:
        return None if top is None else _hopeless(top)
    system = under(question.source, top)
    sizes = _sizes(system, step_bits(effort, 3e3 * (1e4 if question.variance else 1)))
    return _by_solves(system, question.i, sizes, 2 + 2 * question.variance)


def _lower_ceiling(question: Points, effort: Effort, top: int) -> int:
    """One that a population which gets there is unlikely to fall from within the time asked."""
    system = question.source
    if not system.monotone or (question.significant and question.quantity == "pmf"):
        return top
    rarity = effort.rarity + math.log10(question.last + 1)
    if question.significant and question.quantity == "cdf":
        rarity += forecast.rarity_of_dying(system, question.i, math.inf)
    M = max(16, effort.least_M)
    while M < min(top, _MOST_STATES) and _rarity(under(system, M)).bits < bits_for(rarity):
        M += M // 4
    return M if 1.3 * M < top and M < _MOST_STATES else top


def _places(question: Any, effort: Effort) -> Effort:
    """A quantile asks for decimal places of a cdf near p, but these methods keep its digits."""
    if not isinstance(question, Crossing):
        return effort
    scale = -math.log10(max(min(rough(question.p), 1 - rough(question.p)), 1e-300))
    return effort._replace(places=max(effort.places - scale, 6))


def _ceiling_to_follow(question: Points | Crossing | Hazard, effort: Effort) -> int | None:
    system = question.source
    if (top := _top(question, effort)) is None or immortal_states(system, question.i):
        return None
    if system.monotone and forecast.drift(system).rate < 0.999:
        return None
    return _lower_ceiling(question, effort, top) if isinstance(question, Points) else top


def _sizes_for_a_law(question: Any, effort: Effort, system: TwoSex) -> list[Size]:
    by_places = isinstance(question, Points) and not question.significant
    bits = step_bits(_places(question, effort), 1e5)
    return _sizes(system, bits, question.last if by_places and effort.attempt < 2 else math.inf)


def geometric(question: Points | Crossing, effort: Effort) -> Plan | None:
    if effort.attempt > 1 or (isinstance(question, Points) and question.last < _LATE):
        return None
    if (top := _ceiling_to_follow(question, effort)) is None or top > _MOST_STATES:
        return None
    system = under(question.source, top)
    if _rarity(system).bits < _RARE:
        return None
    return _by_solves(system, question.i, _sizes_for_a_law(question, effort, system), 3)


def renewal(question: Points | Crossing | Hazard, effort: Effort) -> Plan | None:
    if (top := _ceiling_to_follow(question, effort)) is None or top > _MOST_STATES:
        return None if top is None else _hopeless(top)
    system = under(question.source, top)
    pace = max(abs(math.log(forecast.drift(system).rate)), 1 / math.sqrt(top), 0.02)
    last = question.last if isinstance(question, Points) else math.inf

    def plan(size: Size) -> Plan:
        seconds, memory = _of_solves(system, question.i, size, 1, stepped=True)
        steps = min((math.log(top + 1) + 3 * size.bits + size.spare) / pace, last)
        for own in _kernels(system, size, True)[: 1 if isinstance(question, Hazard) else None]:
            states = min(top, 6 * (own.bits if own.bits > size.bits else 40))
            seconds += steps * costs.Rows(system, own).step(states, states / 2)
        return Plan(size, Cost(seconds, memory))

    return min(map(plan, _sizes_for_a_law(question, effort, system)), key=lambda plan: plan.cost)


def stopped(question: Any, effort: Effort) -> Plan | None:
    system, i = question.source, question.i
    if (top := _top(question, effort)) is None:
        return None
    size = Size(step_bits(effort, 1e3), top)
    if isinstance(question, Ever):
        if effort.attempt > 1:  # more bits do not help floats with a population that lingers
            return None
        seconds, memory = costs.of_a_solve(system, size, 1)
    else:
        safe = min(immortal_states(system, i), default=top + 1)
        generations = forecast.settling_time(system, min(i, top), safe - 1, effort.rarity)
        generations = capped(question.last) if question.follows_the_tail else generations
        seconds, memory = costs.of_a_run(system, min(i, top), size, min(question.last, generations))
    return Plan(size, Cost(seconds + _of_a_start(system, i, size), memory))


def matrix(question: Any, effort: Effort) -> Plan | None:
    if (top := _top(question, effort)) is None or top > 2000:
        return None
    system, bits = under(question.source, top), step_bits(effort, 100 * top)
    rarity = int(min(_rarity(system).bits, 1e9))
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
    rows = costs.Rows(system, size)
    seconds += rows.up_to(top).seconds + top * rows.step(top / 2, top / 2)
    seconds += _of_a_start(system, question.i, size)
    return Plan(size, Cost(seconds + 0.02, (products + 4) * top * top * (80 + bits / 8)))
