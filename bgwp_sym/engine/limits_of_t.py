"""The long run of T: which limits follow from the model alone, and which need a certificate."""

import math

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..algebra.enclosure import Bracket
from ..algebra.evaluation import enclose
from ..core.errors import HypothesisError
from ..core.precision import bits_for, working_precision
from ..model.laws.families import Law
from ..model.transitions.two_sex import TwoSex
from ..notation.printing import brief
from . import law_of_t
from .acceptance import answer
from .goal import MARGIN, Goal, Result
from .law_of_t import known
from .long_run_questions import Envelope, Hazard, TailConstant, Yaglom
from .questions import Source, exactly


def certain_rate(source: Source, i: int) -> int | None:
    """ρ_i, where it is proved to be 0 or 1."""
    if law_of_t.last_generation(source, i) < math.inf:
        return 0
    if isinstance(source, Law):
        return 1 if source.mean == sp.oo or sign_of(source.mean - 1) in (0, 1) else None
    barrier = source.barrier(i)
    if law_of_t.may_last_for_ever(source, i):
        return 1
    if barrier is not None and barrier < math.inf:  # the population can rise to it
        return 1 if source.never_dies_out(int(barrier)) else None
    if barrier is None or (r := source.growth_rate) is None:
        return None
    excess = 1 if r == sp.oo else sign_of(r - 1)
    return 1 if excess == 1 or (excess == 0 and _has_no_drift(source)) else None


def _has_no_drift(system: TwoSex) -> bool:
    """At r = 1: whether a large population is as likely to rise as to fall."""
    females, males = system.brood.females, system.brood.males
    limiting = [females] if system.one_male_suffices else [females, males]
    if system.mates:  # the lesser of μ_f and kμ_m is 1
        means = (females.mean, females), (system.mates * males.mean, males)
        limiting = [law for mean, law in means if mean != sp.oo and sign_of(mean - 1) != 1]
        if len(limiting) != 1:
            return False
    return not system.is_users and all(law.variance != sp.oo for law in limiting)


def _require_a_certificate(source: Source, i: int, what: str) -> None:
    """Raise unless the hypotheses of `methods.koenigs` or `methods.perron` hold."""
    from .long_run.kernel_bounds import closed_bound
    from .long_run.weights import moment_series, tangents

    if isinstance(source, Law):
        if sign_of(source.mean - 1) != -1 or source.variance == sp.oo:
            raise HypothesisError(
                f"{what} needs μ < 1 and a finite variance, but μ = {brief(source.mean)} and "
                f"σ² = {brief(source.variance)}. Use sf(n), which needs neither."
            )
        return
    if closed_bound(source, i) < math.inf:
        return
    if not (found := tangents(source)):
        if (r := source.growth_rate) is not None:
            reason = f"r = {brief(r)}"
        else:
            reason = "no bound on r below 1 is known (declare limit= and superadditive= for one)"
        raise HypothesisError(
            f"{what} needs a growth rate r below 1, or a population that is bounded, but {reason}. "
            "Use sf(n), or put the mating function under a ceiling with Capped."
        )
    if all(len(moment_series(source, tangent, 32)) < 4 for tangent in found):
        raise HypothesisError(
            f"{what} needs a finite third moment of the sex that limits growth, and none is "
            "known. Use sf(n), or put the mating function under a ceiling with Capped."
        )


def rate(source: Source, i: int, goal: Goal, hazard: bool) -> Result:
    """ρ_i, or 1 − ρ_i."""
    if (certain := certain_rate(source, i)) is not None:
        return known(1 - certain if hazard else certain, goal)
    if isinstance(source, Law) and sign_of(source.mean - 1) == -1:
        return _formula(1 - source.mean if hazard else source.mean, goal)
    _require_a_certificate(source, i, "the decay rate")
    return answer(Hazard(source, i, True, not hazard), goal)


def _formula(value: sp.Expr, goal: Goal) -> Result:
    found = enclose(value, digits=goal.digits)
    with working_precision(bits_for(goal.digits) + 128):
        return Result([Bracket.around(found._ball())], goal.digits)


def _require_a_tail(source: Source, i: int, what: str) -> None:
    if (last := law_of_t.last_generation(source, i)) < math.inf:
        raise HypothesisError(
            f"{what} needs ρ > 0, but the population is extinct by generation {brief(last)} for "
            "certain. Use pmf for the whole law of T."
        )


def tail_constant(source: Source, i: int, goal: Goal) -> Result:
    _require_a_tail(source, i, "the tail constant")
    if certain_rate(source, i) == 1:
        return _survival_for_ever(source, i, goal)
    _require_a_certificate(source, i, "the tail constant")
    return answer(TailConstant(source, i, True), goal)


def _survival_for_ever(source: Source, i: int, goal: Goal) -> Result:
    """1 − q_i, to significant digits."""
    if (outcome := law_of_t.certain_outcome(source, i)) is not None:
        return known(1 - outcome, goal)
    zeros = 1
    while True:
        wanted = Goal(goal.digits + zeros, goal.fewest + zeros)
        q = law_of_t.extinction_probability(source, i, wanted, False)
        with working_precision(bits_for(wanted.digits) + 128):
            found = q.brackets[0].complement()
            proved = found.proved_digits(True)
        if proved >= max(q.digits - zeros, goal.fewest) + MARGIN:
            return Result([found], goal.met_by(proved))
        zeros = 2 * zeros + 2


def yaglom(source: Source, i: int, goal: Goal, ks: list[int]) -> Result:
    _require_a_tail(source, i, "the Yaglom law")
    if certain_rate(source, i) == 1:
        raise HypothesisError(
            "the Yaglom law needs ρ < 1, but ρ = 1: the survivors never face a steady risk. "
            "Use process.generation for the law of Z_n, or Capped for a ceiling."
        )
    if isinstance(source, Law) and source._support[1] == 1:  # in the end one line is left
        return Result([exactly(k == 1) for k in ks], goal.digits)
    _require_a_certificate(source, i, "the Yaglom law")
    if not (living := tuple(dict.fromkeys(k for k in ks if k))):
        return Result([exactly(0)] * len(ks), goal.digits)
    found = answer(Yaglom(source, i, True, living), goal)
    masses = dict(zip(living, found.brackets, strict=True))
    return Result([masses.get(k, exactly(0)) for k in ks], found.digits)


def envelope(source: Source, i: int, goal: Goal, by_hazard: bool = False) -> Result:
    """The brackets of `Envelope`."""
    _require_a_tail(source, i, "a geometric bound")
    if certain_rate(source, i) == 1:
        (a,) = _survival_for_ever(source, i, Goal(6, 3)).brackets
        if not a.low > 0:
            raise HypothesisError(
                "a geometric bound needs P(T > n)/ρⁿ to stay above 0, but ρ = 1 and extinction "
                "is certain. Use bounds.proposition1 with form='sharp'."
            )
        return Result([exactly(int(not by_hazard)), a, exactly(1)], goal.digits)
    _require_a_certificate(source, i, "a geometric bound")
    return answer(Envelope(source, i, True, by_hazard), goal)
