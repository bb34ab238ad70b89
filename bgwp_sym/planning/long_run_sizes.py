"""The sizes that the certificates of the long run are likely to need, and what they would cost."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ..algebra.arithmetic.certified import rough
from ..algebra.proved_value import GUARD_DIGITS
from ..core.limits import capped, in_force
from ..core.precision import bits_for, working_precision
from ..engine.long_run.far_tail import zeros_of
from ..engine.long_run.kernel_bounds import closed_bound, float_rows
from ..engine.long_run.weights import SHARE, Weight, weight_for
from ..engine.long_run_questions import (
    Envelope,
    EverByDrift,
    Hazard,
    MomentByDrift,
    TailConstant,
    Yaglom,
)
from ..engine.one_sex.survival_iteration import has_closed_form
from ..engine.questions import Crossing, Points, Size
from ..engine.work import seconds_for, series_seconds, walk_seconds
from ..model.transitions.transition import Transition
from . import costs, forecast, wells
from .forecast import LN10
from .plans import Effort, Plan, step_bits
from .row_costs import Cost

_SLOW = 0.5  # seconds
_ATTEMPTS, _ASYMPTOTE_ATTEMPTS = 7, 3
_MOST_STATES = 10**6
_CHEAP_STATES, _MOST_DENSE = 500, 10**4
_LATE = 2000
_DEEP = 1.5  # digits of rarity, from which the decay rate is taken to be 1
_LEAST_RATE = 1e-30
# A start up to this is put within 1..M, which keeps the constants of an envelope sharp.
_NEAR_START = 400


class Spectrum(NamedTuple):
    """The two largest eigenvalues in size, of a small chain. It understates both."""

    rate: float
    second: float


@lru_cache(maxsize=32)
def spectrum(source: Transition, states: int = 63) -> Spectrum:
    if forecast.of(source).rows(Size(36, states)).up_to(states).seconds > _SLOW:
        rate = min(forecast.drift(source, 30).rate, 1)
        return Spectrum(rate, rate * min(rate, 0.99))
    for bits in (36, 120):
        with working_precision(bits + 96):
            sizes = sorted(abs(np.linalg.eigvals(float_rows(source.at(0).kernel(states, bits)))))
        if sizes[-1] > 1e-6:
            break
    return Spectrum(min(max(sizes[-1], _LEAST_RATE), 1), sizes[-2] if states > 1 else 0)


def _descent_time(source: Transition, z: float) -> float:
    """About how many generations z couples take to dwindle."""
    levels = [z / 1.5**k for k in range(int(math.log(z, 1.5)))]
    paces = (-math.log(forecast.drift(source, level).rate) for level in levels)
    return sum(math.log(1.5) / pace for pace in paces if pace > 1e-9)


def _spread(source: Transition, z: float, rate: float) -> float:
    """The digits by which h(z) is above h(1). Rows lose that many of theirs."""
    return min(_descent_time(source, z), 4 * z) * -math.log10(rate)


def _rates(source: Transition) -> list[float]:
    return [bounds.rate for bounds in source.facts.falling_bounds if bounds.rate is not None]


def _terms(source: Transition, rate: float, digits: float) -> int:
    least = math.log(rate) / math.log(max(min(_rates(source)), _LEAST_RATE))
    return 32 * math.ceil(min(2 * digits + 5 * least + 12, 2 * digits + 600) / 32)


def _digits_with(source: Transition, weight: Weight, rate: float) -> float:
    """Those that M allows, if the survivors' law falls off as fast as the weight lets it."""
    beta, p = math.log10(2 / (rate - weight.kappa)), weight.order
    if (p - weight.low_order) * -math.log10(SHARE) < beta + math.log10(rate) - 0.7:
        return 0  # the term e of the weight would outgrow the vector
    per_order = math.log10(math.e / SHARE)
    if p == weight.highest_order:
        per_order = max(per_order, math.log10(weight.M * (1 - rate) / p))
    return p * per_order - beta - _spread(source, weight.M, rate)


@lru_cache(maxsize=64)
def _states_and_terms(source: Transition, rate: float, digits: int, most: float) -> tuple[int, int]:
    """M, and the number of moments."""
    M, terms = 16, _terms(source, rate, digits)
    while M < min(most, _MOST_STATES):
        weight = weight_for(source, M, rate, terms)
        if weight is not None and weight.highest_order + 1 < terms:  # a heavy tail gives few digits
            return max(M, 64), terms
        found = 0 if weight is None else _digits_with(source, weight, rate)
        if found >= digits:
            break
        M = int(M * (min(max(digits / found, 1.08), 1.8) if found > 1 else 1.5))
    return M, terms


class _Chain(NamedTuple):
    size: Size
    spectrum: Spectrum
    is_closed: bool


def _closed(question: Any) -> float:
    return closed_bound(question.source, question.initial.most)


def _is_measured(question: Any) -> bool:
    """Whether no one rate of growth describes the chain, so that `wells` must size it."""
    source = question.source
    return _closed(question) == math.inf and not _rates(source) and source.facts.comes_down


def _is_early(question: Any, last: float) -> bool:
    """Whether to run the chain is likely to cost less than to measure it."""
    if last >= _LATE or _closed(question) < math.inf:
        return False
    return not question.source.facts.dies_out_geometrically or _is_measured(question)


def lifetime(question: Any) -> float:
    """About how long a population stays where it settles, if a late question needs that. Else 0."""
    source = question.source
    if question.last < _LATE or source.varies or source.facts.independent_groups:
        return 0
    if source.facts.ceiling is not None or not _is_measured(question):
        return 0
    return 10 ** min(wells.well(source, 1, 0).depth + 1, 100)


def _sparing(source: Transition, M_for: Callable[[float], int], effort: Effort) -> int:
    """The M for the digits of `effort`. Under a power tail the guard digits would cost too much."""
    M = M_for(effort.rarity)
    if M > _CHEAP_STATES and wells.has_a_power_tail(source):
        bare = 0 if effort.least_M else M_for(effort.rarity - GUARD_DIGITS + 1) << effort.attempt
        M = max(bare, _CHEAP_STATES)
    return min(max(M, effort.least_M, 16), 10**30)


def by_drift(question: MomentByDrift | EverByDrift, effort: Effort) -> Plan | None:
    source, i = question.source, question.initial.size
    if effort.attempt >= _ATTEMPTS:
        return None
    if isinstance(question, EverByDrift):  # any bound on E[T] will do
        well = wells.well(source, 1, 0)
        M = min(well.M << effort.attempt, 10**30)
    else:
        well = wells.well(source, i, 0)
        M = _sparing(source, lambda digits: wells.well(source, i, digits).M, effort)
    size = Size(step_bits(effort, 1e3) + bits_for(well.depth), M)
    solves = 4 + 2 * getattr(question, "variance", False)
    return Plan(size, costs.of_a_solve(source, size, 2 * solves))


def _measured_chain(question: Any, effort: Effort, more: float, least_M: int) -> _Chain | None:
    source = question.source
    well = wells.well(source, 1, effort.rarity)
    small = Spectrum(1 - 10 ** -min(well.depth, 8), 0.9)
    if well.depth < _DEEP:
        small = spectrum(source, 255 if wells.has_a_power_tail(source) else min(well.M, 63))
    terms = 32 * math.ceil(min(3 * (effort.rarity + more), 600) / 32)
    least_M = max(least_M, 1 if source.facts.monotone else question.initial.size)

    def M_for(digits: float) -> int:
        """One at which the weight of large states is small where the survivors are."""
        M, typical = max(wells.well(source, 1, digits).M, least_M), 3 * well.bottom // 2 + 4
        while M < _MOST_DENSE:
            if (weight := weight_for(source, M, small.rate, terms)) is not None:
                with working_precision(64):
                    moment = weight.bounds.moments(weight.order, min(typical, M), terms)[-1]
                    gain = moment * weight.at(1, weight.order) / (small.rate - weight.kappa)
                    if gain < arb(10) ** -(digits + more):
                        break
            M += M // 4 + 1
        return M

    M = _sparing(source, M_for, effort)
    if (weight := weight_for(source, min(M, _MOST_DENSE), small.rate, terms)) is None:
        return None
    spread = weight.low_order * math.log10(M) if well.depth < _DEEP else 0
    bits = step_bits(effort) + bits_for(more + spread - math.log10(small.rate) + 2)
    return _Chain(Size(bits, M, terms), small, False)


def _chain(question: Any, effort: Effort, more: float = 0, least_M: int = 0) -> _Chain | None:
    """`more` digits are needed than the question's own."""
    source, i, closed = question.source, question.initial.size, _closed(question)
    if effort.attempt >= _ATTEMPTS or (closed == math.inf and not source.facts.comes_down):
        return None
    more += 2 * bool(effort.attempt)  # or a near miss would be tried again as it was
    if _is_measured(question):
        return _measured_chain(question, effort, more, least_M)
    small, M, terms = spectrum(source, int(min(closed, 63))), closed, 0
    if _rates(source):
        rate = max(min(small.rate, *_rates(source)), _LEAST_RATE)
        M, terms = _states_and_terms(source, rate, math.ceil(effort.rarity + more), closed)
    # Under a heavy tail the guard digits would cost far more than the digits that are asked for.
    growth = M * 2**effort.attempt if effort.least_M < _MOST_STATES / 10 else math.inf
    M = int(min(max(M, min(effort.least_M, growth), least_M), closed))
    is_closed, M = closed <= M, min(max(M, 1 if source.facts.monotone else i), 10**30)
    lost = _spread(source, capped(M), small.rate) - math.log10(small.rate) + 2
    return _Chain(Size(step_bits(effort) + bits_for(more + lost), M, terms), small, is_closed)


def _cost(source: Transition, size: Size, solves: float, steps: float = 0) -> Cost:
    rows, M = forecast.of(source).rows(size), capped(size.M)
    step = rows.step(M, M / 2) + seconds_for(calls=4 * M)
    floats = seconds_for(multiply_adds=3 * M**3, entries=300 * M * M, calls=50 * M)
    built = rows.up_to(M)
    step += built.seconds * (built.memory > in_force().memory / 6)  # rows that cannot be kept
    seconds = built.seconds + floats + (solves * (2 + size.bits / 35) + steps) * step
    return Cost(seconds, min(built.memory, in_force().memory / 3) + 40 * M * M)


def _rarity_of_the_end(question: Any) -> float:
    """About −log₁₀ (1 − ρ), for a population that grows until it is stopped or crowded."""
    source, closed = question.source, _closed(question)
    if _is_measured(question):
        return wells.well(source, 1, 0).depth
    if closed == math.inf or forecast.drift(source).rate <= 1:
        return 0
    most = forecast.of(source).most_rarity * capped(closed) * math.log10(2)
    return capped(min(forecast.rarity_of_dying(source, closed, math.inf), most))


def perron(question: Hazard | TailConstant | Yaglom | Envelope, effort: Effort) -> Plan | None:
    source, i = question.source, question.initial.size
    if (chain := _chain(question, effort)) is None:
        return None
    M, rate = chain.size.M, chain.spectrum.rate
    more, least_M = 0.0, 0
    if isinstance(question, Yaglom) and _is_measured(question):
        least_M = M // 2 + max(question.ks)
        more = _rarity_of_the_end(question) + 2
    elif isinstance(question, Yaglom) and chain.is_closed:
        more = _rarity_of_the_end(question) * max(1 - capped(min(question.ks)) / M, 0) ** 2
    elif isinstance(question, Yaglom):
        least_M = M + max(question.ks)
        more = capped(max(question.ks)) * 1.7 * effort.rarity / M
    elif isinstance(question, TailConstant):
        more = _spread(source, capped(i), rate) / 2 if i > M else 0
    elif not question.as_rate if isinstance(question, Hazard) else question.by_hazard:
        more = _rarity_of_the_end(question) or -math.log10(max(1 - rate, 1e-6))
    if isinstance(question, Envelope) and i <= _NEAR_START:
        least_M = 2 * i
    if isinstance(question, Yaglom | TailConstant):
        more, effort = more + 2, effort._replace(places=effort.places + 2)
    if more > 1e5:
        return Plan(Size(bits_for(more), M), Cost(more))
    chain = _chain(question, effort, more, least_M) or chain
    if isinstance(question, TailConstant):
        return Plan(chain.size, _with_the_constant(source, i, chain.size))
    solves, steps = 6 if isinstance(question, Yaglom) else 2, 200 * isinstance(question, Envelope)
    return Plan(chain.size, _cost(source, chain.size, solves, steps))


def _with_the_constant(source: Transition, i: int, size: Size) -> Cost:
    cost = _cost(source, size, 6)
    if i <= SHARE * size.M / 2:
        return cost
    run = _run(source, i, size, _descent_time(source, capped(i)) + 8)
    return Cost(cost.seconds + run.seconds, cost.memory + run.memory)


def _run(source: Transition, i: int, size: Size, generations: float) -> Cost:
    return costs.of_a_run(source, i, size._replace(M=2 * max(i, size.M)), generations)


def far_tail(question: Points | Crossing, effort: Effort) -> Plan | None:
    if isinstance(question, Points):
        return _far_tail(question, effort, question.last)
    source, zeros = question.source, zeros_of(question) / math.log2(10)
    if zeros < 6:
        return None
    rate = spectrum(source, int(min(closed_bound(source, question.i), 63))).rate
    effort = effort._replace(places=effort.places - zeros, rarity=effort.rarity - zeros)
    last = _descent_time(source, capped(question.i)) + zeros / max(-math.log10(rate), 1e-18)
    if (plan := _far_tail(question, effort, last)) is None:
        return None
    return plan._replace(size=plan.size._replace(bits=plan.size.bits + zeros_of(question)))


def _far_tail(question: Points | Crossing, effort: Effort, n: float) -> Plan | None:
    source, i, last = question.source, question.i, capped(n)
    if last < 60 or _is_early(question, last) or last <= _descent_time(source, capped(i)):
        return None
    # Rounding adds up over the generations. Only λ₊ is needed of the rate, and only to 1/n.
    more = math.log10(n)
    if (chain := _chain(question, effort._replace(rarity=3), more)) is None:
        return None
    (rate, second), size = chain.spectrum, chain.size
    if rate > 1 - 1e-9:
        return None
    more += _spread(source, capped(i), rate) / 2 if i > size.M else 0
    chain = _chain(question, effort._replace(rarity=max(effort.rarity / 2, 3)), more) or chain
    size = chain.size._replace(bits=chain.size.bits * (8 if chain.is_closed else 9) // 8)
    settling = size.bits * LN10 / 3.3 / max(math.log(rate / max(second, 1e-9 * rate)), 1e-30)
    run = _run(source, i, size, min(last, _descent_time(source, capped(i)) + settling))
    solve = _cost(source, size, 1)
    return Plan(size, Cost(solve.seconds + 1.5 * run.seconds, solve.memory + run.memory))


def asymptote(question: Points | Crossing, effort: Effort) -> Plan | None:
    source, i, last = question.source, question.i, capped(question.last)
    if last < 500 or effort.attempt >= _ASYMPTOTE_ATTEMPTS or _is_early(question, last):
        return None
    if source.facts.monotone and i > 1000 * (source.facts.ceiling or i):
        return None  # `ceilings` has methods that need not follow so many couples
    rarity = 0 if question.follows_the_tail else _rarity_of_the_end(question)
    if rarity > 15 and source.facts.ceiling is not None:
        return None  # the methods of `ceilings` need far fewer bits there
    more = math.log10(question.last) + 1  # the error of ρ counts n times
    if isinstance(question, Crossing):  # which may lie far beyond its horizon
        last = max(last, 10 ** (rarity + 4))
        more = max(more, rarity + 4)
    if (chain := _chain(question, effort, more)) is None or chain.spectrum.rate > 1 - 1e-9:
        return None
    (rate, second), M = chain.spectrum, capped(chain.size.M)
    forgetting = 7 / max(math.log(rate / max(second, 1e-9 * rate)), 1e-30)
    forgetting += _descent_time(source, M if chain.is_closed else max(M, capped(i)))
    if last < 2 * (effort.places + 5) * forgetting:
        return None
    if i > M:
        more = max(more, _spread(source, capped(i), rate) / 2 + 2)
    if M > 2000:  # the guard digits would cost more than a second attempt is likely to
        effort = effort._replace(rarity=effort.rarity - 2)
    size = (_chain(question, effort, more) or chain).size
    seconds, memory = _with_the_constant(source, i, size)
    squarings = seconds_for(multiply_adds=math.log2(forgetting) * (0.8 * capped(size.M)) ** 3)
    return Plan(size, Cost(seconds + squarings, memory))


def koenigs(question: TailConstant | Yaglom | Envelope, effort: Effort) -> Plan | None:
    law = question.source.facts.one_sex_law
    assert law is not None
    if effort.attempt >= 2 * _ATTEMPTS:
        return None
    gap = max(rough(1 - law.mean), 1e-300)
    pace = -math.log1p(-gap) if gap < 0.5 else -math.log(max(rough(law.mean), 1e-300))
    n = math.ceil((effort.places * LN10 + 3 - math.log(gap)) / pace) + 1
    bits = step_bits(effort, n)
    if has_closed_form(law):
        return Plan(Size(2 * bits, 0, n), Cost(0))
    each = 2 * walk_seconds(law._pgf, 2 * bits)
    if isinstance(question, Yaglom):
        each += series_seconds(law._pgf, capped(max(question.ks)) + 1, bits)
    return Plan(Size(bits, 0, n), Cost(capped(n) * each))
