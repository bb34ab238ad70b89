"""Sizes and costs for the methods that work under a ceiling."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from ...core.arithmetic.certified import rough
from ...core.limits import capped
from ...core.precision import bits_for
from ...model.two_sex import TwoSex
from ..excursions import under
from ..fates import highest_state, immortal_states
from ..methods.long_run_questions import Hazard
from ..methods.matrix import calls_for_a_product
from ..methods.questions import Crossing, Ever, MeanOrVariance, Points, Size
from ..rows.tilted import tilt_of
from ..work import seconds_for
from . import costs, forecast
from .costs import Cost
from .plans import Effort, Plan, step_bits

_MOST_ATTEMPTS = 8
_MOST_STATES = 10**6
_TILT_FROM = 150  # bits of rarity: below that, finer plain rows cost less than tilted ones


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
    if bits < _TILT_FROM / 3 or (tilt := tilt_of(system)) is None:
        return _Rarity(bits)
    # A population that is on its way down may be short of either sex, in each generation.
    rate, variance = forecast.drift(system)
    balance = min(rough(side.factor) for side in tilt.sides) * (len(tilt.sides) > 1)
    z, swell = float(K), 0.0
    while z > 1:
        swell += math.log2(1 + balance**z * math.erf((rate - 1) * math.sqrt(z / variance)))
        z = z / rate - math.sqrt(variance * z) / 4
    return _Rarity(max(-K * math.log2(rough(tilt.theta)) - swell, 0), swell)


def _size(system: TwoSex, bits: int) -> Size:
    rarity, swell = _rarity(system)
    if rarity > max(_TILT_FROM, 3 * swell):
        return Size(bits, system.capacity or 0, spare=int(swell) + 16, tilted=True)
    return Size(bits, system.capacity or 0, spare=int(min(rarity, 1e9)) + 8 * (rarity > 10))


def _kernels(system: TwoSex, size: Size) -> list[tuple[TwoSex, Size]]:
    """The one for the usual paths, and then those for the rare ones."""
    tilt = tilt_of(system) if size.tilted else None
    rare = [system] * (1 if tilt is None else len(tilt.sides))
    return [(system, size), *((each, Size(size.bits + size.spare, size.M)) for each in rare)]


def _of_solves(system: TwoSex, i: int, size: Size, solves: int) -> Cost:
    each = [costs.of_a_solve(*kernel, solves) for kernel in _kernels(system, size)]
    seconds = sum(cost.seconds for cost in each) + _of_a_start(system, i, size)
    return Cost(seconds / 2, max(cost.memory for cost in each))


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
    size = _size(system, step_bits(effort, 3e3 * (1e4 if question.variance else 1)))
    return Plan(size, _of_solves(system, question.i, size, 2 + 2 * question.variance))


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


def renewal(question: Points | Crossing | Hazard, effort: Effort) -> Plan | None:
    system, i = question.source, question.i
    if (top := _top(question, effort)) is None or immortal_states(system, i):
        return None
    if system.monotone and forecast.drift(system).rate < 0.999:
        return None
    if isinstance(question, Points):
        top = _lower_ceiling(question, effort, top)
    if top > _MOST_STATES:
        return _hopeless(top)
    system = under(system, top)
    size = _size(system, step_bits(_places(question, effort), 1e5))
    seconds, memory = _of_solves(system, i, size, 1)
    pace = max(abs(math.log(forecast.drift(system).rate)), 1 / math.sqrt(top), 0.02)
    for kernel in _kernels(system, size)[: 1 if isinstance(question, Hazard) else None]:
        rows = costs.Rows(*kernel)
        falling = math.log(top + 1) / pace * rows.step(top / 2, top / 2)
        seconds += falling + 3 * size.bits / pace * rows.step(min(top, 150), min(top, 100))
    return Plan(size, Cost(seconds + 0.02, memory))


def stopped(question: Any, effort: Effort) -> Plan | None:
    system, i = question.source, question.i
    if (top := _top(question, effort)) is None:
        return None
    size = Size(step_bits(effort, 1e3), top)
    if isinstance(question, Ever):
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
    seconds += costs.of_a_run(system, top, size, top).seconds + _of_a_start(
        system, question.i, size
    )
    return Plan(size, Cost(seconds + 0.02, (products + 4) * top * top * (80 + bits / 8)))
