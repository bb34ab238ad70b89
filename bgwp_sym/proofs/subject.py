"""What claims are made of: the process under test, its bounds in i, n and M, and hypotheses."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..bounds import _recipes
from ..bounds._setting import Setting
from ..core.errors import NoClosedFormError
from ..model.hypotheses import Hypothesis, assumptions_of, condition
from ..model.transitions.sex_imbalance import imbalance_moments
from ..process.galton_watson import GaltonWatson
from ..process.nodes import ExtinctionProbability
from ..process.two_sex_process import Process

i, n, M = sp.symbols("i n M")
# The kinds of quantity that are P_i(T > n): of the model, of its SMOP and of its FGFP.
SURVIVALS = "sf", "sf_smop", "sf_fgfp"


class Supercritical(GaltonWatson):
    """A closed form of q in symbols has a case for each regime, and this one is known."""

    @property
    def _q(self) -> sp.Expr:
        never_dies = self.law._support[0] > 0
        return sp.S.Zero if never_dies else ExtinctionProbability.of(self.law, "q")


class Subject:
    """`regime` is the sign of μ − 1 that the sharp bounds take, where a symbol leaves it open."""

    process: Any
    system: Any

    def __init__(self, process: Process, regime: int | None = None) -> None:
        self.process, self.system, self._regime = process, process._system, regime

    def model_of(self, kind: str) -> Any:
        """The model whose survival is one of `SURVIVALS`."""
        return self.process if kind == "sf" else getattr(self.process, kind.removeprefix("sf_"))

    def setting(self, form: str = "printed") -> Setting:
        return Setting.of("the claim", self.process, Process, form, i=i, n=n, M=M)

    def derive(self, recipe: Callable[..., Any], *arguments: Any, form: str = "printed") -> Any:
        """Run one of the recipes that `bounds` itself runs."""
        return recipe(self.setting(form), *arguments)

    def smop(self, form: str = "printed") -> _recipes.Line:
        return _recipes.smop(self.setting(form))

    def fgfp(self, form: str = "printed") -> _recipes.Line:
        return _recipes.fgfp(self.setting(form))

    def sharp(self, line: str, side: str) -> sp.Expr:
        """The sharp bound on the survival of "smop" or "fgfp"."""
        found = getattr(self, line)()
        if self._regime == 1:
            lines = Supercritical(getattr(self.process, line).law)
            found = _recipes.Line(self.setting(), line[0], lines)
        return found.survival(side, "sharp", self._regime)

    def assumed(self, met: Sequence[Hypothesis]) -> tuple[str, ...]:
        # The enclosures too may lean on what was declared of the model.
        return tuple(dict.fromkeys(assumptions_of(met) + self.system._assumptions))

    @cached_property
    def r(self) -> sp.Expr:
        return self.setting().rate()


class Claim(NamedTuple):
    """Each of the `sides` is at most the next, or equal to it, at every point of the `axes`.

    A need is a test of the process, or a relation between i, n and M. `statement` is LaTeX.
    """

    name: str
    statement: str
    axes: str
    needs: Sequence[Any]
    sides: Callable[..., Any]
    relation: str = "<="
    # The line, "smop" or "fgfp", whose regime chooses the formula of a side.
    line: str = ""
    # Whether `sides` takes the number i too. It may then give an unmet `Hypothesis` instead.
    from_each_start: bool = False
    # Whether `sides` takes the values of all the axes, as a dict.
    at_each_point: bool = False


class Comparison(NamedTuple):
    """A need that may hold on only a part of a range of parameters."""

    left: sp.Expr
    relation: str
    right: Any


def as_hypothesis(need: Hypothesis | Comparison) -> Hypothesis:
    return condition(*need) if isinstance(need, Comparison) else need


def a1(subject: Subject) -> Hypothesis:
    return subject.process.mating.a1


def a2(subject: Subject) -> Hypothesis:
    return subject.process.mating.a2


def analytical_example(subject: Subject) -> Hypothesis:
    return _recipes.analytical_example(subject.process)


def females_subcritical(subject: Subject) -> Comparison:
    return Comparison(subject.fgfp().mu, "<", 1)


def finite_rate(subject: Subject) -> Hypothesis:
    known = subject.system.rate_bound is not None
    declared = ", ".join(subject.system.declared)
    if known and declared:
        return Hypothesis(declared, True, assumed=True)
    return Hypothesis("a finite bound on r", known or None, "" if known else "none is known")


@cache
def rate(relation: str, bound: int) -> Callable[[Subject], Comparison]:
    return lambda subject: Comparison(subject.r, relation, bound)


def finite_variance(line: str) -> Callable[[Subject], Hypothesis]:
    """σ² < ∞ for "smop" or "fgfp"."""

    def need(subject: Subject) -> Hypothesis:
        name = f"sigma2_{line[0]}"
        try:
            variance = getattr(subject.process, line).variance
            return condition(subject.setting().named(name, variance), "<", sp.oo)
        except NoClosedFormError as error:
            return Hypothesis(f"{name} < oo", None, str(error))

    return need


def dual_exists(line: str) -> Callable[[Subject], Hypothesis]:
    """q > 0, if "smop" or "fgfp" is supercritical."""

    def need(subject: Subject) -> Hypothesis:
        law = getattr(subject.process, line).law
        immortal = law._support[0] > 0 and (law.mean == sp.oo or sign_of(law.mean - 1) != 0)
        return Hypothesis("q > 0", not immortal, f"the {line.upper()} never dies out" * immortal)

    return need


def some_siblings_mate(subject: Subject) -> Comparison:
    return Comparison(subject.smop().mu, ">", 0)


def fidelity(subject: Subject) -> Hypothesis:
    holds = subject.system.mates_formula is not None
    return Hypothesis("fidelity", holds, f"the mating is {subject.process.mating!r}" * (not holds))


def females_not_supercritical(subject: Subject) -> Comparison:
    return Comparison(subject.fgfp().mu, "<=", 1)


def males_not_supercritical(subject: Subject) -> Comparison:
    mu_m = subject.setting().named("mu_m", subject.system.brood.males.mean)
    return Comparison(mu_m, "<=", sp.S.One / subject.system.mates_formula)


def imbalance(subject: Subject) -> Hypothesis | Comparison:
    """f − km varies, and has a fourth moment."""
    try:
        moments = imbalance_moments(subject.system.brood, subject.system.mates_formula)
    except NoClosedFormError as error:
        return Hypothesis("m_4 < oo", None, str(error))
    if moments is None:
        return Hypothesis("m_4 < oo", False)
    if not (finite := condition(subject.setting().named("m_4", moments[1]), "<", sp.oo)):
        return finite
    return Comparison(subject.setting().named("sigma2", moments[0]), ">", 0)


BALANCED = fidelity, females_not_supercritical, males_not_supercritical, imbalance
