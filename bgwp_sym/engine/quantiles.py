"""The least n with P(T ≤ n) ≥ p.

Assumes no fact. An n is returned only once P(T ≤ n − 1) < p and P(T ≤ n) ≥ p are both proved. The
digits rise until the brackets show that, and an exact value settles a tie.
"""

import math
from collections.abc import Callable

import sympy as sp

from ..algebra.arithmetic.certified import ball, rough
from ..core.errors import TooLargeError
from ..core.limits import fits
from ..core.precision import bits_for, working_precision
from ..model.transitions.transition import Transition
from ..notation.printing import brief
from .acceptance import answer
from .advice import planner
from .goal import Goal, Result
from .initial import Initial
from .law_of_t import about, points
from .one_sex.survival_iteration import has_closed_form
from .questions import Crossing, first_generation


def quantile(
    source: Transition,
    i: int | Initial,
    p: sp.Expr,
    exact_sign: Callable[[int], int | None],
    threshold: int = 0,
) -> int:
    """For 0 < p < P(T < ∞). `exact_sign(n)` is that of cdf(n) − p, or None if out of reach."""
    with working_precision(256):
        tail = ball(sp.Min(p, 1 - p))
        scale = max(0, int(-float(tail.log()) / math.log(10))) if tail > 0 else 0
    chain, start, digits = about(source, i, False, threshold), 0, 1 + scale
    law = chain.source.facts.one_sex_law if chain.initial.point and not threshold else None
    # A chain's size depends on how far it must run, so that is found by doubling.
    end = math.inf
    if law is None:
        end = max(int(planner().first_horizon(chain.source, chain.initial.size, rough(p))), 1)
    while True:
        goal = Goal(digits, digits)
        if law is not None and has_closed_form(law):
            found = _bisected(source, chain.i, p, start, goal)
        else:
            found = _crossing(chain.asking(Crossing, p, start, end), goal)
        with working_precision(bits_for(digits + 40)):
            if found.brackets[0].low >= ball(p):
                return found.generation
            if found.generation >= end and found.brackets[0].high < ball(p):
                end *= 2
                continue
        # Near generation n, the cdf takes steps of about 1/n or less.
        start, length = found.generation, int(math.log10(found.generation + 1)) + 1
        end = min(end, start + 2 + start // 16) if start < end < math.inf else max(end, start + 1)
        sign = exact_sign(start) if digits > 20 and start < 10**6 else None
        if sign is not None and sign >= 0:
            return start
        if sign is not None:
            start += 1
        elif length > 6 and digits < length + scale:
            digits = length + scale + 2
        else:
            digits = digits + 2 if digits < 7 + scale else digits + 10 if length > 6 else 3 * digits
        if digits > 1000 + 3 * scale + length or not fits(digits=digits):
            n = brief(found.generation)
            raise TooLargeError(
                f"P(T ≤ {n}) cannot be told from p = {brief(p)}, and its exact "
                f"value is out of reach. The quantile is {n} if they are equal."
            )


def _crossing(question: Crossing, goal: Goal) -> Result:
    try:
        return answer(question, goal)
    except TooLargeError as error:
        if question.start < 10**9:
            raise
        least = sp.Float(question.start - question.start // 10**4, 5)  # rounding cannot raise it
        raise TooLargeError(
            f"the quantile is at least {least!s}, and to find its last digit is past the limits. "
            "Use cdf near there, or limiting_hazard, or raise limits(seconds=..., memory=...)."
        ) from error


def _bisected(source: Transition, i: int, p: sp.Expr, start: int, goal: Goal) -> Result:
    """Where any generation is as cheap as the first, none need be walked through."""

    def cdf(n: int) -> Result:
        return points(source, i, "cdf", [n], goal, False)

    def is_below(n: int) -> bool:
        with working_precision(bits_for(goal.digits + 40)):
            return bool(cdf(n).brackets[0].high < ball(p))

    found = first_generation(start, is_below)
    return cdf(found)._replace(generation=found)
