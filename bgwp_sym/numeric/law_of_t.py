"""Proved brackets for the law of T and of Z_n, for one-sex and two-sex processes alike."""

import math
from collections.abc import Callable

import sympy as sp
from flint import arb

from ..core.arithmetic.signs import sign_of
from ..core.enclosure import Bracket
from ..core.errors import HypothesisError
from ..core.limits import one_call
from ..core.notation.printing import brief
from ..core.precision import working_precision
from ..model.laws import Law
from ..model.two_sex import TwoSex
from .methods.questions import (
    ChainBounds,
    Ever,
    Marginals,
    MeanOrVariance,
    Moment,
    Points,
    Population,
    Question,
    Source,
    exactly,
)
from .planning.goal import Goal, Result

# Ĝ and G̃ promise decimal places, and keep significant digits too down to this many zeros.
_MOST_ZEROS = 400


def answer(question: Question, goal: Goal) -> Result:
    from .planning import search  # NumPy is imported only when it is needed

    return search.answer(question, goal)


def known(value: int, goal: Goal) -> Result:
    return Result([exactly(value)], goal.digits)


def points(
    source: Source,
    i: int,
    quantity: str,
    ns: list[int],
    goal: Goal,
    significant: bool,
    formula: Callable[[int], sp.Expr] | None = None,
) -> Result:
    return answer(Points(source, i, significant, quantity, tuple(ns), formula), goal)


def last_generation(source: Source, i: int) -> float:
    """A bound on T, or infinity."""
    if isinstance(source, Law):
        return 1 if source._support[1] == 0 else math.inf
    return source.last_generation(i)


def moment(source: Source, i: int, goal: Goal, variance: bool) -> Result:
    if last_generation(source, i) == 1:
        return known(0 if variance else 1, goal)
    rate = source.mean if isinstance(source, Law) else source.rate_bound
    if rate is not None and rate != sp.oo and sign_of(rate - 1) == -1:
        return answer(Moment(source, i, True, variance, rate), goal)
    if isinstance(source, TwoSex) and source.drift_constant is not None:
        return answer(MeanOrVariance(source, i, True, variance), goal)
    found = "no finite bound on r is known" if rate is None else f"the bound is {brief(rate)}"
    if isinstance(source, Law) or source.growth_rate is not None:
        found = f"r = {brief(sp.oo if rate is None else rate)}"
    else:
        found += " (declare limit= and superadditive= for a better one)"
    raise HypothesisError(
        f"the {'variance' if variance else 'mean'} of T can be bounded only when the growth "
        f"rate r is below 1, but {found}, and it may well be infinite. It is finite too under a "
        "ceiling (Capped), and at r = 1 under fidelity with balanced sexes. "
        "Use cdf, quantile or extinction_probability."
    )


def certain_outcome(source: Source, i: int) -> int | None:
    """q_i where it is 0 or 1 for a reason that needs no computing."""
    if isinstance(source, Law):
        return source._certain_fate
    if source.never_dies_out(i):
        return 0
    if source.dies_out_geometrically or source.last_generation(i) < math.inf:
        return 1
    # Below a ceiling, or as a supermartingale, Z returns to some state for ever unless it dies.
    critical = source.rate_bound is not None and sign_of(source.rate_bound - 1) == 0
    return 1 if (critical or source.capacity is not None) and _can_always_end(source) else None


def _can_always_end(system: TwoSex) -> bool:
    """Whether any number of couples may leave none, as when no brood has a daughter."""
    no_daughter, no_son, empty = (
        sign_of(system.brood.pgf(*at)) == 1 for at in ((0, 1), (1, 0), (0, 0))
    )
    needs_males = not system.is_users and system.couples(1, 0) == 0
    return empty or (no_daughter and bool(system.couples_per_female)) or (no_son and needs_males)


def extinction_probability(source: Source, i: int, goal: Goal, significant: bool) -> Result:
    if (outcome := certain_outcome(source, i)) is not None:
        return known(outcome, goal)
    if isinstance(source, TwoSex) and not source.superadditive:
        raise HypothesisError(
            f"the extinction probability needs (A1) or r < 1, but {source.mating.a1!r}. "
            "cdf(n) gives lower bounds on it."
        )
    return answer(Ever(source, i, significant), goal)


def chain_bounds(system: TwoSex, M: int, i: int, n: int, digits: int) -> list[Bracket]:
    """Ĝ_i(n) and G̃_i(n)."""
    question = ChainBounds(system, i, False, n, int(min(M, system.peak(i, n))))
    with one_call():
        hat, tilde = answer(question, Goal(digits, digits)).brackets
        with working_precision(64):
            zeros = -float(hat.low.lower().log() / arb.const_log10()) if hat.low > 0 else 0
        if zeros < 2:
            return [hat, tilde]
        return answer(question, Goal(digits + int(min(zeros, _MOST_ZEROS)), digits)).brackets


def marginals(system: TwoSex, M: int, i: int, n: int, goal: Goal) -> list[Bracket]:
    """P_i(Z_k > M) for k = 0..n, then E_i[Z_k] for the same k, from a much larger chain."""
    found = answer(Marginals(system, i, False, n, M), goal).brackets
    return found + [Bracket(arb(0), arb.pos_inf())] * (2 * n + 2 - len(found))


def population(
    system: TwoSex, i: int, n: int, quantity: str, goal: Goal, ks: tuple[int, ...] = ()
) -> Result:
    """The "mean" or "variance" of Z_n, or its "pmf" at each of `ks`, to significant digits."""
    fewest, most = system.fewest_couples(i, n), system.most_couples(i, n)
    if fewest == most:
        values = {"mean": [fewest], "variance": [0], "pmf": [int(k == fewest) for k in ks]}
        return Result([*map(exactly, values[quantity])], goal.digits)
    if quantity != "pmf" and most == math.inf:
        laws = system.brood.females, system.brood.males
        moments = [law.mean if quantity == "mean" else law.variance for law in laws]
        if (
            system.couples_per_female is None
            or system.brood.females.variance == sp.oo
            or (sp.oo in moments and system.tangent is not None and system.tangent[1] != 0)
        ):
            raise HypothesisError(
                f"the {quantity} of Z_n can be bounded only with (A2) and a finite variance, or "
                "with finite broods. Use pmf, or a Finite law."
            )
    return answer(Population(system, i, True, n, quantity, ks), goal)
