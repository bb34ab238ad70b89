"""Choosing the method that answers a question most cheaply."""

import math
from collections.abc import Callable, Iterator

from ..core.arithmetic.evaluation import GUARD_DIGITS
from ..core.errors import TooLargeError
from ..core.limits import capped, fits, in_force, require
from ..core.notation.printing import brief
from ..core.precision import bits_for, whole_words, working_precision
from ..core.progress import track
from ..model.laws import Law
from ..model.mating import Promiscuous
from ..model.two_sex import TwoSex
from . import absorption, chain, far_tail, forecast, one_sex, powers, sonless
from .kernel import Kernel, kernel_of, kernel_size
from .ladder import PILOT_SECONDS, WAY_OUT, Goal, Ladder, bits_at, by_precision
from .questions import Answer, Generation, Moment, Points, Question


def _watched(run: Iterator[Generation], expected: float, seconds: float) -> Iterator[Generation]:
    """A progress bar, and a stop for a run that far outlasts its forecast."""
    for n, generation in enumerate(track(run, "generations", math.ceil(expected))):
        if n > expected:
            require(f"Going past generation {n}", WAY_OUT, seconds=seconds * n / expected / 2)
        yield generation


def one_sex_answer(law: Law, i: int, question: Question, goal: Goal) -> Answer:
    def attempt(depth: float, bits: int) -> Answer:
        generations = one_sex.settling_time(law, i, bits_for(depth))
        if math.isinf(generations):  # a critical line dies out in about 2i/σ² generations
            generations = 4 * capped(i) + 100
        seconds = generations * 2 * one_sex.step_seconds(law._pgf, bits)
        require("Summing over the generations", WAY_OUT, seconds=seconds)
        return question.read(_watched(one_sex.run(law, i), generations, seconds), depth)

    return by_precision(attempt, goal, "This result")


def kernel_ladder(
    system: TwoSex,
    i: int,
    last: float,
    read: Callable[[Kernel, float], Answer],
    generations: Callable[[int, float], float],
    least: int = 1,
) -> Ladder:
    def guess(depth: float) -> float:
        return forecast.states_needed(system, i, last, depth)

    def attempt(M: int, depth: float) -> Answer:
        with working_precision(bits_at(depth + 6) + 32):
            return read(kernel_of(system, M, bits_at(depth + 6)), depth)

    # Only a growing population may start above M, from where it is unlikely to come back.
    least = max(least, i if guess(10) >= capped(i) else 1)
    return Ladder(
        lambda M, depth: kernel_size(system, M, bits_at(depth + 6), generations(M, depth)),
        attempt,
        guess,
        least,
        max(system.peak(i, last), least),
        f"This result from i = {brief(i)}",
    )


def _generations(system: TwoSex, i: int, question: Question, M: float, depth: float) -> float:
    if question.follows_the_tail and forecast.drift(system).rate <= 1:
        return capped(question.last) + 1
    return min(question.last + 1, forecast.settling_time(system, i, M, depth))


def chain_ladder(system: TwoSex, i: int, question: Question) -> Ladder:
    if isinstance(question, Moment):
        solve, steps = (
            (lambda kernel, _: absorption.moment(kernel, question)),
            absorption.steps_needed,
        )
        return kernel_ladder(system, i, math.inf, solve, steps, least=i)

    def generations(M: float, depth: float) -> float:
        return _generations(system, i, question, M, depth)

    def read(kernel: Kernel, depth: float) -> Answer:
        seconds = ladder.size(kernel.M, depth)["seconds"]
        run = (far_tail.run if far else chain.run)(system, kernel, i)
        answer = question.read(_watched(run, generations(kernel.M, depth), seconds), depth)
        if not (answer.smallness and system.dies_out_geometrically):
            return answer
        # The error shrinks too: as r^n, or in the far tail as the value itself.
        n, r = max(capped(question.last), 1), forecast.drift(system).rate
        left = 0 if far else answer.smallness + n * math.log10(r)
        return answer._replace(smallness=max(left, answer.smallness / n))

    far = question.follows_the_tail and far_tail.pays(system, i, question.last)
    steps = (lambda M, depth: 2 * generations(M, depth)) if far else generations
    ladder = kernel_ladder(system, i, question.last, read, steps, least=i if far else 1)
    return ladder


def sonless_ladder(system: TwoSex, i: int, question: Question) -> Ladder:
    def guess(depth: float) -> float:
        cut_off = forecast.sonless_states(system, depth)
        if forecast.drift(system).rate >= 1:
            return cut_off + 8
        return max(cut_off, forecast.states_needed(system, 1, question.last, depth)) + 8

    def precision(depth: float) -> int:
        return bits_at(depth + 6) + whole_words(i.bit_length() + 32)

    def size(M: int, depth: float) -> dict[str, float]:
        generations = _generations(system, i, question, M + i, depth)
        sizes = kernel_size(system, M, bits_at(depth + 6), generations)
        series = generations * (2e-4 + M**1.5 * 3e-6 * max(1, precision(depth) / 256) ** 1.3)
        return {name: 2 * value for name, value in sizes.items()} | {
            "seconds": 2 * sizes["seconds"] + series,
            "digits": precision(depth) * 0.3,
        }

    def attempt(M: int, depth: float) -> Answer:
        with working_precision(precision(depth)):
            run = sonless.run(system, i, M, bits_at(depth + 6))
            expected = _generations(system, i, question, M + i, depth)
            return question.read(_watched(run, expected, size(M, depth)["seconds"]), depth)

    return Ladder(size, attempt, guess, 1, math.inf, f"This result from i = {brief(i)}")


def _signed_answer(system: TwoSex, i: int, question: Points, goal: Goal) -> Answer:
    def attempt(depth: float, bits: int) -> Answer:
        bits += i.bit_length()
        require("The signed sum", WAY_OUT, seconds=powers.seconds(system, question.last, bits))
        with working_precision(bits):
            return question.read(powers.run(system, i), depth)

    return by_precision(attempt, goal, "This result")


def _window_plan(system: TwoSex, i: int, question: Question, depth: float) -> forecast.WindowPlan:
    generations = _generations(
        system, i, question, forecast.states_needed(system, i, 1e4, 9), depth
    )
    return forecast.window_plan(system, i, generations, depth)


def windowed_answer(system: TwoSex, i: int, question: Question, goal: Goal) -> Answer:
    from . import windowed  # NumPy is imported only when it is needed

    depth: float = goal.digits + GUARD_DIGITS
    while True:
        plan = _window_plan(system, i, question, depth)
        what = f"This result from i = {brief(i)}"
        require(what, _what_fits(system, i, question), seconds=plan.seconds, memory=plan.memory)
        with working_precision(128):
            expected = _generations(system, i, question, math.inf, depth)
            run = windowed.run(system, i, plan.way, plan.floor)
            answer = question.read(_watched(run, capped(expected), plan.seconds), depth)
        deeper = min(goal.digits + GUARD_DIGITS + answer.smallness, 60 - math.log10(i) / 2)
        if goal.met_by(answer) >= goal.digits or deeper < depth + 1:
            return answer
        depth = deeper


def _what_fits(system: TwoSex, i: int, question: Question) -> str:
    for smaller in (i, *(10**k for k in range(min(len(str(int(capped(i)))) - 1, 8), 0, -1))):
        plan = _window_plan(system, smaller, question, 9)
        if plan.digits > 7 and fits(seconds=plan.seconds, memory=plan.memory):
            digits = int(plan.digits - 1)
            return f"About {digits} digits at i = {smaller} would fit, as would bounds.sandwich."
    return WAY_OUT


def _first_seconds(ladder: Ladder, goal: Goal) -> float:
    depth = goal.digits + GUARD_DIGITS + 2
    sizes = ladder.size(ladder.rung(ladder.guess(depth)), depth)
    return sizes["seconds"] if sizes["memory"] <= in_force().memory else math.inf


def two_sex_answer(system: TwoSex, i: int, question: Question, goal: Goal) -> Answer:
    """The most digits of `goal` that any method can prove within the limits."""
    refusal = None
    for aim in goal.fallbacks():
        ladder = chain_ladder(system, i, question)
        if isinstance(system.mating, Promiscuous) and system.rate_bound is not None:
            shortcut = sonless_ladder(system, i, question)
            if ladder.least > forecast.sonless_states(system, aim.digits + GUARD_DIGITS + 2):
                ladder = shortcut
        if isinstance(system.mating, Promiscuous) and isinstance(question, Points):
            seconds = powers.seconds(system, question.last, bits_at(aim.digits) + i.bit_length())
            if fits(seconds=seconds) and max(seconds, PILOT_SECONDS) < _first_seconds(ladder, aim):
                return _signed_answer(system, i, question, goal if seconds < 1 else aim)
        plan = _window_plan(system, i, question, aim.digits + GUARD_DIGITS)
        quicker = max(plan.seconds, PILOT_SECONDS) < _first_seconds(ladder, aim)
        if quicker and plan.digits >= aim.digits and fits(seconds=plan.seconds, memory=plan.memory):
            answer = windowed_answer(system, i, question, aim)
            if goal.met_by(answer) >= goal.fewest:
                return answer
        try:
            return ladder.climb(aim)
        except TooLargeError as error:
            refusal = error
    if refusal is not None and i > 100:
        advice = _what_fits(system, i, question)
        raise TooLargeError(str(refusal).replace(WAY_OUT, advice)) from None
    raise refusal or TooLargeError(WAY_OUT)
