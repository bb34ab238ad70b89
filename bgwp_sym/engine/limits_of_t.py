"""The long run of T: which limits follow from the model alone, and which need a certificate.

ρ is the decay rate, lim P(T > n)^(1/n). Each function checks the hypotheses of its limit, and then
puts a question to `acceptance`. The proofs are in docs/theory/long-run.md. Those that need no
certificate are in docs/theory/long-run.md, "When the rate is 1".
"""

import math

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..algebra.bracket import Bracket
from ..algebra.evaluation import enclose
from ..core.errors import HypothesisError
from ..core.extras import load_numpy
from ..core.precision import bits_for, working_precision
from ..model.transitions.moment_bounds import LARGE
from ..model.transitions.transition import Transition
from ..notation.printing import brief
from . import law_of_t
from .acceptance import answer
from .goal import MARGIN, Goal, Result
from .initial import Initial, starting_law
from .law_of_t import known
from .long_run_questions import Envelope, Hazard, TailConstant, Yaglom
from .questions import Question, exactly
from .relabelled import with_threshold_zero


def certain_rate(whole: Question) -> sp.Expr | None:
    """ρ, where the supports or a theorem of the model give it."""
    chain = with_threshold_zero(whole)
    source, initial = chain.source, chain.initial
    if source.last_generation(initial.most) < math.inf:
        return sp.S.Zero
    law_of_t.require_one_step(source, "the long run")
    # A random start lasts at least as long as any state that it may take.
    i = max(initial.likely_states(), default=0)
    if i and (found := source.decay_rate(i)) is not None:
        # Independent lines have P_z(T > n) ≤ zP_1(T > n), so a finite mean changes no rate.
        is_of_lines = source.facts.has("one_sex_law") and initial.moment(1).is_finite()
        if initial.point or found == 1 or is_of_lines:
            return found
    if law_of_t.may_last_for_ever(chain) or _may_stay_above_the_threshold(whole):
        return sp.S.One
    barrier = source.barrier(i) if i else None
    if barrier is not None and barrier < math.inf and source.never_dies_out(int(barrier)):
        return sp.S.One
    return None


def _may_stay_above_the_threshold(whole: Question) -> bool:
    """Whether P(T = ∞) > 0 is proved, for a population that grows in independent groups."""
    facts = whole.source.facts
    if not (whole.threshold and facts.independent_groups) or facts.comes_down:
        return False
    ever = law_of_t.extinction_probability(
        whole.source, whole.initial, Goal(9, 3), False, whole.threshold
    )
    return bool(ever.brackets[0].high < 1)


def _whole(source: Transition, i: int | Initial, threshold: int) -> Question:
    return Question(source, starting_law(i), True, threshold=threshold)


def _require_a_certificate(chain: Question, what: str) -> None:
    """Raise unless the hypotheses of the method `koenigs` or `perron` hold."""
    load_numpy()
    from .long_run.kernel_bounds import closed_bound  # NumPy is imported only when it is needed

    source, facts = chain.source, chain.source.facts
    if (law := facts.one_sex_law) is not None:
        if sign_of(law.mean - 1) != -1 or law.variance == sp.oo:
            raise HypothesisError(
                f"{what} needs μ < 1 and a finite variance, but μ = {brief(law.mean)} and "
                f"σ² = {brief(law.variance)}. Use sf(n), which needs neither."
            )
        return
    if closed_bound(source, chain.initial.most) < math.inf:
        return
    way_out = "Use sf(n), or put the mating function under a ceiling with Capped."
    if not facts.comes_down:
        raise HypothesisError(
            f"{what} needs a growth rate r below 1, or a population that is bounded or comes down "
            f"when it is large, but {source.why_not('comes_down')}. {way_out}"
        )
    if all(len(bounds.ratios(1, 32)) < 4 for bounds in facts.falling_bounds):
        raise HypothesisError(
            f"{what} needs a finite third moment of the sex that limits growth, and none is "
            f"known. {way_out}"
        )
    if all(bounds.rate is None for bounds in facts.falling_bounds):
        # The first moment does not serve, as it bounds the decay rate from above.
        ratios = (bounds.ratios(LARGE, 32) for bounds in facts.falling_bounds)
        if not any(m < 1 and not m > each[1] + 1e-9 for each in ratios for m in each[2:]):
            raise HypothesisError(
                f"{what} needs a whole p for which E_z[Z_1^p]/z^p falls below the decay rate, and "
                f"there is none where good years are this good. {way_out}"
            )


def rate(
    source: Transition, i: int | Initial, goal: Goal, hazard: bool, threshold: int = 0
) -> Result:
    """ρ, or 1 − ρ."""
    chain = with_threshold_zero(whole := _whole(source, i, threshold))
    if (certain := certain_rate(whole)) is not None:
        value = 1 - certain if hazard else certain
        return known(int(value), goal) if value.is_Integer else _formula(value, goal)
    if chain.source.facts.ceiling is None:
        _require_a_certificate(chain, "the decay rate")
    return answer(chain.asking(Hazard, not hazard), goal)


def _formula(value: sp.Expr, goal: Goal) -> Result:
    found = enclose(value, digits=goal.digits)
    with working_precision(bits_for(goal.digits) + 128):
        return Result([Bracket.around(found._ball())], goal.digits)


def _require_a_tail(chain: Question, what: str) -> None:
    if (last := chain.source.last_generation(chain.initial.most)) < math.inf:
        raise HypothesisError(
            f"{what} needs ρ > 0, but the population is extinct by generation {brief(last)} for "
            "certain. Use pmf for the whole law of T."
        )


def tail_constant(source: Transition, i: int | Initial, goal: Goal, threshold: int = 0) -> Result:
    chain = with_threshold_zero(whole := _whole(source, i, threshold))
    _require_a_tail(chain, "the tail constant")
    if certain_rate(whole) == 1:
        return _survival_for_ever(whole, goal)
    _require_a_certificate(chain, "the tail constant")
    return answer(chain.asking(TailConstant), goal)


def _survival_for_ever(whole: Question, goal: Goal) -> Result:
    """P(T = ∞), to significant digits."""
    if (outcome := law_of_t.certain_outcome(with_threshold_zero(whole))) is not None:
        return known(1 - outcome, goal)
    zeros = 1
    while True:
        wanted = Goal(goal.digits + zeros, goal.fewest + zeros)
        q = law_of_t.extinction_probability(
            whole.source, whole.initial, wanted, False, whole.threshold
        )
        with working_precision(bits_for(wanted.digits) + 128):
            found = q.brackets[0].complement()
            proved = found.proved_digits(True)
        if proved >= max(q.digits - zeros, goal.fewest) + MARGIN:
            return Result([found], goal.met_by(proved))
        zeros = 2 * zeros + 2


def yaglom(
    source: Transition, i: int | Initial, goal: Goal, ks: list[int], threshold: int = 0
) -> Result:
    chain = with_threshold_zero(whole := _whole(source, i, threshold))
    ks = [max(k - threshold, 0) for k in ks]
    _require_a_tail(chain, "the Yaglom law")
    if certain_rate(whole) == 1:
        raise HypothesisError(
            "the Yaglom law needs ρ < 1, but ρ = 1: the survivors never face a steady risk. "
            "Use process.generation for the law of Z_n, or Capped for a ceiling."
        )
    is_one_sex = chain.source.facts.has("one_sex_law") and chain.initial.point
    if is_one_sex and source.most_after(1) == 1:  # in the end one line is left
        return Result([exactly(k == 1) for k in ks], goal.digits)
    _require_a_certificate(chain, "the Yaglom law")
    if not (living := tuple(dict.fromkeys(k for k in ks if k))):
        return Result([exactly(0)] * len(ks), goal.digits)
    found = answer(chain.asking(Yaglom, living), goal)
    masses = dict(zip(living, found.brackets, strict=True))
    return Result([masses.get(k, exactly(0)) for k in ks], found.digits)


def envelope(source: Transition, i: int, goal: Goal, by_hazard: bool = False) -> Result:
    """The brackets of `Envelope`."""
    chain = _whole(source, i, 0)
    _require_a_tail(chain, "a geometric bound")
    if certain_rate(chain) == 1:
        (a,) = _survival_for_ever(chain, Goal(6, 3)).brackets
        if not a.low > 0:
            raise HypothesisError(
                "a geometric bound needs P(T > n)/ρⁿ to stay above 0, but ρ = 1 and extinction "
                "is certain. Use bounds.proposition1 with form='sharp'."
            )
        return Result([exactly(int(not by_hazard)), a, exactly(1)], goal.digits)
    _require_a_certificate(chain, "a geometric bound")
    return answer(chain.asking(Envelope, by_hazard), goal)
