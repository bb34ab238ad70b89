"""The size that each method is likely to need, and what that would cost."""

import math
from typing import Any

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped, power
from ..core.precision import bits_for, working_precision
from ..engine.ceilings.state_classes import immortal_states
from ..engine.one_sex import survival_iteration
from ..engine.questions import Crossing, Ever, Marginals, MeanOrVariance, Moment, Points, Size
from ..engine.rows.row_precision import within
from ..engine.two_sex.promiscuous import chance_of_no_son
from ..engine.work import seconds_for, series_seconds, walk_seconds
from . import costs, forecast
from .ceiling_sizes import zeros_of_a_risk
from .forecast import LN10
from .long_run_sizes import lifetime, spectrum
from .plans import Effort, Plan, step_bits
from .row_costs import Cost

_SLOW = 0.5  # seconds after which a long shot is worth trying


def _highest(question: Any) -> float:
    """No higher state need be followed, though the start may lie above it."""
    source = question.source
    return min(source.peak(question.initial.most, question.last), source.facts.ceiling or math.inf)


def _states(question: Any, effort: Effort, rarity: float, and_dying: bool = False) -> int:
    source, i, last = question.source, question.initial.size, question.last
    M = max(forecast.states_needed(source, i, last, rarity, and_dying), effort.least_M, i)
    return int(min(M + question.threshold, _highest(question)))


def _slack(question: Any, effort: Effort, M: int, generations: float) -> int:
    """Rounding loses more in tables, and where a population stays large for long."""
    source, start = question.source, capped(question.initial.size)
    end = max(min(start * forecast.drift(source).growth(generations), M), 1)
    lossy = (
        forecast.of(source).rows(Size(64, M)).in_order or generations * (start * end) ** 0.25 > 1500
    )
    return 0 if lossy else effort.slack


def _may_linger(question: Any) -> bool:
    """Under a ceiling, in a way that the drift of a large population does not show."""
    source = question.source
    if source.facts.ceiling is None or source.facts.dies_out_geometrically:
        return False
    if isinstance(question, Crossing):  # its horizon is doubled only when it has been reached
        return True
    return not source.facts.monotone or bool(immortal_states(source, question.initial))


def _generations(question: Any, M: float, rarity: float) -> float:
    source = question.source
    if (question.follows_the_tail and forecast.drift(source).rate <= 1) or _may_linger(question):
        return capped(question.last)
    settling = forecast.settling_time(source, question.initial.size, M, rarity)
    return min(question.last, max(settling, lifetime(question) * rarity))


def at_once(question: Points, effort: Effort) -> Plan | None:
    return None if effort.attempt else Plan(Size(step_bits(effort)), Cost(0))


def first_step(question: Points, effort: Effort) -> Plan | None:
    """A run of the chain to later generations gives the first one's decimal places on its way."""
    is_worth_it = 1 in question.ns and (question.significant or question.last == 1)
    return at_once(question, effort) if is_worth_it else None


def formula(question: Points, effort: Effort) -> Plan | None:
    return None if effort.attempt else Plan(Size(2 * step_bits(effort)), Cost(0), _SLOW)


def reachable(question: Points, effort: Effort) -> Plan | None:
    M = min(question.initial.size, 10**6) + 30
    cells, steps = question.source.listing_size(M)
    seconds = seconds_for(entries=steps / 32 + 20 * cells) * min(question.last, 10 * M)
    plan = Plan(Size(64, M), Cost(seconds, 40 * cells), 0.03 + 3 * seconds)
    return None if effort.attempt or question.last > 10 * M else plan


def lines(question: Any, effort: Effort) -> Plan:
    law, bits = question.source.facts.one_sex_law, step_bits(effort, 1e4)
    if isinstance(question, Points | Ever):
        return Plan(Size(bits), Cost(0))  # `one_sex` sizes these itself
    generations = survival_iteration.settling_time(law, question.initial.size, bits)
    if math.isinf(generations):  # a critical line dies out in about 2i/σ² generations
        generations = 4 * capped(question.initial.size) + 100
    return Plan(Size(bits), Cost(2 * generations * walk_seconds(law._pgf, bits)))


def signed_sum(question: Points, effort: Effort) -> Plan:
    terms, bits = power(2, question.last + 2), step_bits(effort, power(4, question.last))
    brood = question.source.facts.promiscuous_brood
    assert brood is not None
    each = walk_seconds(brood._pgf, bits + question.initial.size.bit_length())
    return Plan(Size(bits), Cost(terms * each, terms * (200 + bits)))


def groups(question: Points, effort: Effort) -> Plan | None:
    source, i, M = question.source, question.initial.size, 4 << 2 * effort.attempt
    far_off = forecast.rarity_of_dying(source, i, question.last) < effort.rarity / 20
    if M > 2 * i or (far_off and effort.attempt > 1):
        return None
    K = min(i, M // 2)
    share = capped(i // K) if source.facts.independent_groups else 1
    places = min(effort.places / share + math.log10(share), effort.places + 30)
    size = Size(bits_for(places) + 12, M)
    generations = min(question.last, forecast.settling_time(source, K, M, 12))
    cost = costs.of_a_run(source, K, size, generations, 2)
    hopeful = share * forecast.rarity_of_dying(source, K, question.last) > effort.rarity
    return Plan(size, cost, 0 if hopeful else 6 * _SLOW + 30 * cost.seconds)


def _shortfall(question: Any) -> float:
    """The digits by which P(T > n) is below the bound i rⁿ on the paths that escape."""
    source = question.source
    if not (question.follows_the_tail and source.facts.dies_out_geometrically):
        return 0
    pace = -math.log(max(rough(source.facts.mean_bound), 1e-30))
    late = capped(question.last) - math.log(question.initial.size) / max(pace, 1e-18) / 2
    return max(late * (-math.log(spectrum(source).rate) - pace) / LN10, 0) if late > 12 else 0


def chain(question: Any, effort: Effort) -> Plan:
    source, more = question.source, _shortfall(question)
    tail = question.follows_the_tail and source.facts.dies_out_geometrically
    more += _weight_of_the_tail(question) + (3 if tail else 0)
    is_safe_above = source.facts.monotone or bool(source.chance_of_falling(4096, 0) < 1)
    and_dying = is_safe_above and not tail and not isinstance(question, Moment)
    M = _states(question, effort, effort.rarity + more, and_dying)
    generations = _generations(question, M, effort.rarity)
    bits = step_bits(effort, min(generations, 100)) + bits_for(more + zeros_of_a_risk(question))
    if generations > 100:  # within one limb, more bits only widen the windows a little
        bits = max(bits, min(step_bits(effort, 30 * capped(generations)), 36))
    size = Size(within(_slack(question, effort, M, generations), bits), M)
    return Plan(
        size, costs.of_a_run(source, question.initial.size, size, generations, 1 + and_dying)
    )


def sonless(question: Any, effort: Effort) -> Plan:
    source, i = question.source, question.initial.size
    more = _shortfall(question) + _weight_of_the_tail(question)
    with working_precision(256):
        no_son = min(
            max(float(chance_of_no_son(source.facts.promiscuous_brood)), 1e-300), 1 - 1e-15
        )
    rarity = effort.rarity + more
    M = rarity * LN10 / -math.log(no_son) * max(forecast.drift(source).rate, 1) + 8
    M = max(M, forecast.states_needed(source, 1, question.last, rarity), effort.least_M)
    generations = _generations(question, M + capped(i), effort.rarity)
    size = Size(step_bits(effort, min(generations, 100)) + bits_for(more), int(M))
    seconds, memory = costs.of_a_run(source, size.M, size, generations)
    bits = size.bits + 64 + i.bit_length()
    if question.follows_the_tail:
        bits += int(generations * max(-math.log2(forecast.drift(source).rate), 0))
    series = generations * series_seconds(
        source.facts.promiscuous_brood.females._pgf, capped(M), bits
    )
    return Plan(size, Cost(seconds + series, memory))


def _weight_of_the_tail(question: Any) -> float:
    """The digits that a moment loses, as a path that is lost may live long."""
    if not isinstance(question, Moment):
        return 0
    return math.log10(10 / max(1 - rough(question.r), 1e-300)) * (1.5 if question.variance else 1)


def _weight_by_drift(question: MeanOrVariance) -> float:
    """As `_weight_of_the_tail`, where the sex ratio ends a population of z in about √z steps."""
    digits = _weight_of_the_tail(question) or math.inf
    if digits > 4 and (c := question.source.facts.square_root_drift) is not None:
        lifetime = (
            math.log10(2 / max(rough(c), 1e-300)) + math.log10(question.initial.size + 200) / 2
        )
        digits = min(digits, (1 + lifetime) * (1.5 if question.variance else 1))
    return digits


def absorption(question: MeanOrVariance | Ever, effort: Effort) -> Plan:
    source, i = question.source, question.initial.size
    if isinstance(question, MeanOrVariance):
        more = _weight_by_drift(question)
        M = _states(question, effort, effort.rarity + more - 0.5)
        size = Size(step_bits(effort) + bits_for(more), M)
        return Plan(size, costs.of_a_solve(source, size, 1 + question.variance))
    # It must be unlikely to climb past M, and then for the groups of M/2 all to die out.
    M, climb = 16, 0.0
    while M < 1e12:
        rarity = forecast.rarity_of_dying(source, M / 2, math.inf)
        rarity *= max(2, capped(2 * i // M) * (i > M)) * (rarity > 0.5)
        if rarity + climb >= effort.rarity and M >= effort.least_M:
            break
        rate, variance = forecast.drift(source, M)
        climb += (M > i) * max(1 - rate, 0) * M / 4 / variance / LN10
        M += M // 8
    size = Size(step_bits(effort, 50), M + 2 * question.threshold)
    return Plan(size, costs.of_a_solve(source, size, 2))


def truncated(question: Any, effort: Effort) -> Plan:
    source, M = question.source, question.M
    generations = min(
        question.n, forecast.settling_time(source, question.initial.size, M, effort.places)
    )
    size = Size(step_bits(effort, generations), M)
    return Plan(size, costs.of_a_run(source, question.initial.size, size, generations))


def population(question: Any, effort: Effort) -> Plan:
    source, n = question.source, capped(question.n)
    masses = getattr(question, "quantity", None) in ("pmf", "cdf")
    more = 4 + effort.places / 15
    if (
        masses and question.significant
    ):  # a mass far from the population is small, and its digits are significant
        k, i = capped(max(question.ks)), question.initial.size
        if question.quantity == "pmf":
            more = forecast.rarity_of_passing(source, i, n, k, False) / 2
        more = max(more, forecast.rarity_of_dying(source, i, n) / 2 * (4 * min(question.ks) < i))
    M = _states(question, effort, effort.rarity + more, and_dying=masses and source.facts.monotone)
    if isinstance(question, Marginals):
        wanted = question.M
    else:  # a cdf needs no state that the population is unlikely to reach
        wanted = 2 * max(question.ks) if question.quantity == "pmf" else 0
    M = int(min(max(M, wanted), _highest(question)))
    size = Size(step_bits(effort, min(n, 100)) + bits_for(more), M)
    return Plan(size, costs.of_a_run(source, question.initial.size, size, n, 1 + masses))
