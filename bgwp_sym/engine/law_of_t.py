"""Proved brackets for the law of T and of Z_n, for one-sex and two-sex processes alike."""

import math
from collections.abc import Callable

import sympy as sp
from flint import arb

from ..algebra.arithmetic.signs import sign_of
from ..algebra.enclosure import Bracket
from ..core.errors import HypothesisError
from ..core.limits import one_call
from ..core.precision import working_precision
from ..model.laws.families import Law
from ..model.transitions.two_sex import TwoSex
from ..notation.printing import brief
from .acceptance import answer
from .ceilings.state_classes import (
    MOST_SCANNED,
    can_always_end,
    fates,
    highest_state,
    immortal_states,
)
from .goal import Goal, Result
from .questions import (
    ChainBounds,
    Ever,
    Marginals,
    MeanOrVariance,
    Moment,
    Points,
    Population,
    Source,
    exactly,
)

# Ĝ and G̃ promise decimal places, and keep significant digits too down to this many zeros.
_MOST_ZEROS = 400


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
    if isinstance(source, TwoSex) and source.has_ceiling and may_last_for_ever(source, i):
        raise HypothesisError(
            f"the {'variance' if variance else 'mean'} of T is infinite: from i = {brief(i)} the "
            "population can reach a size from which it never dies out. Use cdf or "
            "extinction_probability."
        )
    if isinstance(source, TwoSex) and (source.has_ceiling or source.drift_constant is not None):
        return answer(MeanOrVariance(source, i, True, variance), goal)
    if (bounded := _under_its_own_bound(source, i)) is not None:
        return moment(bounded, i, goal, variance)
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


def _under_its_own_bound(source: Source, i: int) -> TwoSex | None:
    """Where the supports bound every Z_n, a ceiling at that bound changes nothing."""
    # NumPy is imported only when it is needed.
    from .ceilings.excursions import under
    from .long_run.kernel_bounds import closed_bound

    if isinstance(source, Law) or (bound := closed_bound(source, i)) == math.inf:
        return None
    return under(source, int(bound))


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
    if can_always_end(source):
        return 1 if critical or source.capacity is not None else None
    if source.capacity is None or highest_state(source, i) > MOST_SCANNED:
        return None
    mortal, immortal, successors = fates(source, i)
    if successors is None:
        return None
    return 1 if not immortal else None if mortal or 0 in successors[i] else 0


def may_last_for_ever(source: TwoSex, i: int) -> bool:
    """Whether P_i(T = ∞) > 0 is proved by the supports."""
    if source.never_dies_out(i):
        return True
    if source.capacity is None or not immortal_states(source, i):
        return False
    if fates(source, i).successors is not None:
        return True
    chances = (answer(Ever(source, i, False), Goal(d, d)).brackets[0] for d in (6, 60))
    return any(chance.high < 1 for chance in chances)


def extinction_probability(source: Source, i: int, goal: Goal, significant: bool) -> Result:
    if (outcome := certain_outcome(source, i)) is not None:
        return known(outcome, goal)
    if isinstance(source, TwoSex) and not source.superadditive and source.capacity is None:
        if (bounded := _under_its_own_bound(source, i)) is not None:
            return extinction_probability(bounded, i, goal, significant)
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
