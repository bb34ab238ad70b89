"""Proved brackets for the law of T, for one-sex and two-sex processes alike."""

import math
from collections.abc import Callable
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq

from ..core.arithmetic.certified import ball, ball_power, to_rational
from ..core.arithmetic.signs import sign_of
from ..core.enclosure import Bracket
from ..core.errors import HypothesisError, TooLargeError
from ..core.limits import fits
from ..core.notation.printing import brief
from ..core.precision import working_precision
from ..model.laws import Finite, Law
from ..model.two_sex import TwoSex
from . import absorption, forecast, one_sex
from .kernel import Kernel, row_of, row_seconds
from .ladder import Goal, bits_at, by_precision
from .questions import Answer, Crossing, Generation, Moment, Points, Question, generations_needed
from .solver import kernel_ladder, one_sex_answer, two_sex_answer

Source = Law | TwoSex
_MANY_COUPLES = 500


def _answer(source: Source, i: int, question: Question, goal: Goal) -> Answer:
    if isinstance(source, Law):
        return one_sex_answer(source, i, question, goal)
    return two_sex_answer(source, i, question, goal)


def points(source: Source, i: int, quantity: str, ns: list[int], goal: Goal) -> Answer:
    question = Points(quantity, tuple(ns))
    needed = generations_needed(quantity, ns)
    if isinstance(source, Law):

        def attempt(depth: float, bits: int) -> Answer:
            with working_precision(bits + max(needed).bit_length()):
                lines = one_sex.survival(source, needed)
                return question.answer({n: one_sex.of_ancestors(u, i) for n, u in lines.items()})

        return by_precision(attempt, goal, "This result")
    with working_precision(bits_at(goal.digits + 10)):
        bounds = _without_a_chain(source, i, needed)
        settled = {n: Points(quantity, (n,)).answer(bounds) for n in ns}
        rest = tuple(n for n in settled if not goal.is_comfortably_met(settled[n]))
    if rest:
        answer = two_sex_answer(source, i, Points(quantity, rest), goal)
        for n, bracket in zip(rest, answer.brackets, strict=True):
            settled[n] = Answer([bracket], answer.digits)
    return Answer([settled[n].brackets[0] for n in ns], min(a.digits for a in settled.values()))


def _without_a_chain(system: TwoSex, i: int, ns: set[int]) -> dict[int, Generation]:
    """Bounds that settle very early and very late generations of any population."""
    rate = None if system.rate_bound is None else ball(system.rate_bound)
    last, immortal = system.last_generation(i), system.never_dies_out(i)
    siblings = {}
    if i > _MANY_COUPLES and system.superadditive and (law := _below_smop(system)) is not None:
        siblings = one_sex.survival(law, [0, *(n for n in ns if n <= 10_000)])
    bounds = {}
    for n in ns:
        most = arb(0) if n >= last else arb(1) if rate is None else i * ball_power(rate, n)
        fewest = arb(n == 0 or immortal)
        cdf = Bracket(
            arb(0), one_sex.of_ancestors(siblings[n], i).cdf.high if n in siblings else arb(1)
        )
        bounds[n] = Generation.of(cdf, Bracket(fewest, most))
    return bounds


@lru_cache(maxsize=32)
def _below_smop(system: TwoSex) -> Law | None:
    """A finite law with no more offspring than the SMOP's, whose cdf is therefore no lower."""
    if row_seconds(system, 1, 32, 64) > 1:
        return None
    masses = [to_rational(fmpq(mass, 2**64)) for mass in row_of(system, 1, 32, 64)[1:]]
    return Finite([1 - sum(masses), *masses])


def known(value: int) -> Answer:
    return Answer([Bracket.around(arb(value))], math.inf)


def last_generation(source: Source, i: int) -> float:
    """A bound on T, or infinity."""
    if isinstance(source, Law):
        return 1 if source._support[1] == 0 else math.inf
    return source.last_generation(i)


def mean(source: Source, i: int, goal: Goal) -> Answer:
    return _moment(source, i, False, goal)


def variance(source: Source, i: int, goal: Goal) -> Answer:
    return _moment(source, i, True, goal)


def _moment(source: Source, i: int, variance: bool, goal: Goal) -> Answer:
    if last_generation(source, i) == 1:
        return known(0 if variance else 1)
    rate = source.mean if isinstance(source, Law) else source.rate_bound
    if rate is None or rate == sp.oo or sign_of(rate - 1) != -1:
        found = "no finite bound on r is known" if rate is None else f"the bound is {brief(rate)}"
        if isinstance(source, Law) or source.growth_rate is not None:
            found = f"r = {brief(sp.oo if rate is None else rate)}"
        else:
            found += " (declare limit= and superadditive= for a better one)"
        raise HypothesisError(
            f"the {'variance' if variance else 'mean'} of T can be bounded only when the growth "
            f"rate r is below 1, but {found}. Use cdf, quantile or extinction_probability."
        )
    return _answer(source, i, Moment(variance, i, rate), goal)


def certain_outcome(source: Source, i: int) -> int | None:
    """q_i where it is 0 or 1 for a reason that needs no computing."""
    if isinstance(source, Law):
        return source._certain_fate
    if source.never_dies_out(i):
        return 0
    if source.dies_out_geometrically or source.last_generation(i) < math.inf:
        return 1
    if source.rate_bound is None or sign_of(source.rate_bound - 1) != 0:
        return None
    # Z is a supermartingale, so it settles, and only at 0 if every state can fall there.
    barren = [sign_of(source.brood.pgf(*at)) == 1 for at in ((0, 1), (1, 0), (0, 0))]
    if source.mating._is_users:
        return 1 if barren[2] or (barren[0] and source.couples_per_female) else None
    return 1 if any(barren) else None


def extinction_probability(source: Source, i: int, goal: Goal) -> Answer:
    if (outcome := certain_outcome(source, i)) is not None:
        return known(outcome)
    if isinstance(source, Law):

        def attempt(depth: float, bits: int) -> Answer:
            line = one_sex.ultimate_survival(source, bits)
            return Answer.of([one_sex.of_ancestors(line, i).cdf], False)

        return by_precision(attempt, goal, "The extinction probability")
    if not source.superadditive:
        raise HypothesisError(
            f"the extinction probability needs (A1) or r < 1, but {source.mating.a1!r}. "
            "cdf(n) gives lower bounds on it."
        )

    def read(kernel: Kernel, depth: float) -> Answer:
        return Answer.of([absorption.extinction_probability(source, kernel, i)], False)

    ladder = kernel_ladder(source, i, math.inf, read, absorption.steps_needed)
    *aims, last = goal.fallbacks()
    for aim in aims:
        try:
            return ladder.climb(aim)
        except TooLargeError:
            continue
    return ladder.climb(last)


def quantile(source: Source, i: int, p: sp.Expr, exact_sign: Callable[[int], int | None]) -> int:
    """The least n with P(T ≤ n) ≥ p, for 0 < p < q_i. `exact_sign` is that of cdf(n) − p."""
    with working_precision(256):
        tail = ball(sp.Min(p, 1 - p))
        scale = max(0, int(-float(tail.log()) / math.log(10))) if tail > 0 else 0
    start, digits = 0, 4 + scale
    # A chain's size depends on how far it must run, so that is found by doubling.
    last = math.inf if isinstance(source, Law) else forecast.first_horizon(source, i)
    while True:
        goal = Goal(digits, digits)
        if isinstance(source, Law) and source._linear_fractional is not None:
            answer = _bisected(source, i, p, start, goal)
        else:
            answer = _answer(source, i, Crossing(p, start, last), goal)
        with working_precision(bits_at(digits + 20)):
            if answer.brackets[0].low >= ball(p):
                return answer.generation
            if answer.generation >= last and answer.brackets[0].high < ball(p):
                last *= 2
                continue
        sign = exact_sign(answer.generation) if digits > 20 else None
        if sign is not None and sign >= 0:
            return answer.generation
        start, digits = (start, 3 * digits) if sign is None else (answer.generation + 1, digits)
        if digits > 1000 + 3 * scale or not fits(digits=digits):
            raise TooLargeError(
                f"P(T ≤ {answer.generation}) cannot be told from p = {brief(p)}, and its exact "
                f"value is out of reach. The quantile is {answer.generation} if they are equal."
            )


def _bisected(law: Law, i: int, p: sp.Expr, start: int, goal: Goal) -> Answer:
    """A closed form needs no walk through the generations."""

    def is_below(n: int) -> bool:
        with working_precision(bits_at(goal.digits + 20)):
            return n < start or bool(points(law, i, "cdf", [n], goal).brackets[0].high < ball(p))

    low, high = 0, 1
    while is_below(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return points(law, i, "cdf", [high], goal)._replace(generation=high)
