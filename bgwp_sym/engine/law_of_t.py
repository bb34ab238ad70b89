"""Proved brackets for the law of T and of Z_n, for any transition.

A start `i` is a whole number or a starting law, and T is the first n ≥ 0 with Z_n ≤ `threshold`.
Each function checks the facts that its quantity needs, and then puts a question to `acceptance`.
Where extinction is certain with no computing, the proofs are in docs/theory/moments.md,
"Ultimate extinction", and docs/theory/drift.md, "Certain extinction".
"""

import math
from collections.abc import Callable
from dataclasses import replace

import sympy as sp
from flint import arb

from ..algebra.arithmetic.signs import sign_of
from ..algebra.bracket import Bracket
from ..core.errors import HypothesisError
from ..core.extras import load_numpy
from ..core.limits import one_call
from ..core.precision import working_precision
from ..model.transitions.transition import LONGEST_FOLLOWED, Transition
from .acceptance import answer
from .ceilings.state_classes import MOST_SCANNED, classify_states, highest_state, immortal_states
from .goal import Goal, Result
from .initial import Exactly, Initial, starting_law
from .long_run_questions import EverByDrift, MomentByDrift
from .questions import (
    ChainBounds,
    Ever,
    Marginals,
    MeanOrVariance,
    Moment,
    Points,
    Population,
    Question,
    exactly,
)
from .relabelled import under, with_threshold_zero

# Ĝ and G̃ promise decimal places, and keep significant digits too down to this many zeros.
_MOST_ZEROS = 400


def known(value: int, goal: Goal) -> Result:
    return Result([exactly(value)], goal.digits)


def about(source: Transition, i: int | Initial, significant: bool, threshold: int) -> Question:
    """The chain that questions about T are put to.

    With the states shifted so that the threshold is 0, every method can be used. But the shift
    loses `mean_bound`, so it is not made where only that fact shows the population to die out.
    """
    chain = Question(source, starting_law(i), significant, threshold=threshold)
    if threshold and source.facts.ceiling is None and source.facts.dies_out_geometrically:
        return chain
    return with_threshold_zero(chain)


def _require_valid_steps(source: Transition, n: int) -> None:
    """A step that is no valid model raises its error, even if an answer would not need it."""
    for generation in range(min(n, LONGEST_FOLLOWED) if source.varies else 0):
        source.at(generation)


def points(
    source: Transition,
    i: int | Initial,
    quantity: str,
    ns: list[int],
    goal: Goal,
    significant: bool,
    formula: Callable[[int], sp.Expr] | None = None,
    threshold: int = 0,
) -> Result:
    _require_valid_steps(source, max(ns))
    chain = about(source, i, significant, threshold)
    return answer(chain.asking(Points, quantity, tuple(ns), formula), goal)


def moment(
    source: Transition, i: int | Initial, goal: Goal, variance: bool, threshold: int = 0
) -> Result:
    whole = Question(source, starting_law(i), True, threshold=threshold)
    chain, name = about(source, i, True, threshold), "variance" if variance else "mean"
    facts, initial = chain.source.facts, chain.initial
    if initial.most <= chain.threshold:
        return known(0, goal)
    if initial.least > chain.threshold and chain.source.last_generation(initial.most) == 1:
        return known(0 if variance else 1, goal)
    has_a_mean = initial.moment(1).is_finite()
    if facts.dies_out_geometrically and has_a_mean:
        return answer(chain.asking(Moment, variance, facts.mean_bound), goal)
    require_one_step(source, f"the {name} of T")
    if not chain.threshold and may_last_for_ever(chain):
        raise HypothesisError(
            f"the {name} of T is infinite: from {whole.initial} the population can reach a size "
            "from which it never dies out. Use cdf or extinction_probability."
        )
    if facts.ceiling is not None:
        return answer(chain.asking(MeanOrVariance, variance), goal)
    if has_a_mean and source.facts.has("square_root_drift"):
        return answer(whole.asking(MeanOrVariance, variance), goal)
    if (bounded := _under_its_own_bound(chain)) is not None:
        return moment(bounded, initial, goal, variance, chain.threshold)
    if facts.dies_out_geometrically or facts.comes_down:
        if not has_a_mean:
            raise HypothesisError(f"the {name} of T needs a start with a finite mean. Use cdf.")
        return answer(chain.asking(MomentByDrift, variance), goal)
    raise HypothesisError(
        f"the {name} of T can be bounded only when a large population comes down, as when the "
        f"growth rate r is below 1, but {source.why_not('comes_down')}, and it may well be "
        "infinite. It is finite too under a ceiling (Capped), and at r = 1 under fidelity with "
        "balanced sexes. Use cdf, quantile or extinction_probability."
    )


def _under_its_own_bound(chain: Question) -> Transition | None:
    """Where the supports bound every Z_n, a ceiling at that bound changes nothing."""
    load_numpy()
    from .long_run.kernel_bounds import closed_bound  # NumPy is imported only when it is needed

    source = chain.source
    if source.facts.has("one_sex_law"):
        return None
    bound = closed_bound(source, chain.initial.most)
    return None if bound == math.inf else under(source, int(bound))


def require_one_step(source: Transition, what: str) -> None:
    if source.has_adults:
        raise HypothesisError(
            f"{what} is not worked out for surviving adults, which are followed only up to a given "
            "year. Use cdf, sf or quantile, or simulate."
        )
    if source.varies:
        raise HypothesisError(
            f"{what} needs a model that is the same in every generation. Use cdf or quantile."
        )


def certain_outcome(chain: Question) -> int | None:
    """P(T < ∞) where it is 0 or 1 for a reason that needs no computing."""
    source, initial, facts = chain.source, chain.initial, chain.source.facts
    if facts.dies_out_geometrically or source.last_generation(initial.most) < math.inf:
        return 1
    if chain.threshold:
        return None
    if source.never_dies_out(initial.least):
        return 0
    if source.varies:
        return None
    if initial.point and (outcome := source.certain_outcome(initial.point)) is not None:
        return outcome
    # Below a ceiling, or as a supermartingale, Z returns to some state for ever unless it dies.
    critical = facts.mean_bound is not None and sign_of(facts.mean_bound - 1) == 0
    if (critical or facts.ceiling is not None) and facts.can_always_die:
        return 1
    if facts.ceiling is None or highest_state(source, initial) > MOST_SCANNED:
        return None
    mortal, immortal, successors = classify_states(source, initial)
    if successors is None:
        return None
    return 1 if not immortal else None if mortal or 0 in successors[chain.i] else 0


def may_last_for_ever(chain: Question) -> bool:
    """Whether P(T = ∞) > 0 is proved by the supports. Only 0 may end the chain."""
    source, initial = chain.source, chain.initial
    if source.never_dies_out(initial.least):
        return True
    if not initial.point and any(map(source.never_dies_out, initial.likely_states()[-1:])):
        return True
    if source.facts.ceiling is None or not immortal_states(source, initial):
        return False
    if classify_states(source, initial).successors is not None:
        return True
    chances = (answer(Ever(source, initial, False), Goal(d, d)).brackets[0] for d in (6, 60))
    return any(chance.high < 1 for chance in chances)


def extinction_probability(
    source: Transition, i: int | Initial, goal: Goal, significant: bool, threshold: int = 0
) -> Result:
    whole = Question(source, starting_law(i), significant, threshold=threshold)
    chain = about(source, i, significant, threshold)
    if (outcome := certain_outcome(chain)) is not None:
        return known(outcome, goal)
    require_one_step(source, "the extinction probability")
    facts = chain.source.facts
    if chain.source.never_dies_out(1):  # only a start that has already ended does end
        return points(source, i, "cdf", [0], goal, significant, threshold=threshold)
    if facts.ceiling is not None:
        return answer(chain.asking(Ever), goal)
    if threshold and certain_outcome(replace(whole, threshold=0)) == 1:
        return known(1, goal)
    if source.facts.independent_groups:
        return answer(whole.asking(Ever), goal)
    if (bounded := _under_its_own_bound(chain)) is not None:
        return extinction_probability(bounded, chain.initial, goal, significant)
    if not facts.comes_down:
        raise HypothesisError(
            "the extinction probability needs (A1) or r < 1, or another proof that a large "
            f"population comes down, but {source.why_not('independent_groups')}, and "
            f"{source.why_not('comes_down')}. cdf(n) gives lower bounds on it."
        )
    # The population returns for ever to some finite set of states, unless it ends.
    return known(1, goal) if facts.can_always_die else answer(chain.asking(EverByDrift), goal)


def chain_bounds(source: Transition, M: int, i: int, n: int, digits: int) -> list[Bracket]:
    """Ĝ_i(n) and G̃_i(n)."""
    question = ChainBounds(source, Exactly(i), False, n, int(min(M, source.peak(i, n))))
    with one_call():
        hat, tilde = answer(question, Goal(digits, digits)).brackets
        with working_precision(64):
            zeros = -float(hat.low.lower().log() / arb.const_log10()) if hat.low > 0 else 0
        if zeros < 2:
            return [hat, tilde]
        return answer(question, Goal(digits + int(min(zeros, _MOST_ZEROS)), digits)).brackets


def marginals(source: Transition, M: int, i: int, n: int, goal: Goal) -> list[Bracket]:
    """P_i(Z_k > M) for k = 0..n, then E_i[Z_k] for the same k, from a much larger chain."""
    found = answer(Marginals(source, Exactly(i), False, n, M), goal).brackets
    return found + [Bracket(arb(0), arb.pos_inf())] * (2 * n + 2 - len(found))


def population(
    source: Transition,
    i: int | Initial,
    n: int,
    quantity: str,
    goal: Goal,
    ks: tuple[int, ...] = (),
    significant: bool = True,
) -> Result:
    """The "mean" or "variance" of Z_n, or its "pmf" or "cdf" at each of `ks`."""
    _require_valid_steps(source, n)
    initial = starting_law(i)
    fewest, most = source.fewest_couples(initial.least, n), source.most_couples(initial.most, n)
    if fewest == most:
        chances = {"pmf": [int(k == fewest) for k in ks], "cdf": [int(k >= fewest) for k in ks]}
        values = {"mean": [fewest], "variance": [0], **chances}
        return Result([*map(exactly, values[quantity])], goal.digits)
    is_unbounded = not ks and most == math.inf and not source.has_adults
    steps = map(source.at, range(n)) if source.varies else [source]
    served = (step.facts.growth_bounds.serve_for(variance=quantity == "variance") for step in steps)
    if is_unbounded and not all(served):
        raise HypothesisError(
            f"the {quantity} of Z_n can be bounded only with (A2) and a finite variance, or "
            "with finite broods. Use pmf, or a Finite law."
        )
    return answer(Population(source, initial, significant, n, quantity, ks), goal)
