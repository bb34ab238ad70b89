"""What claims are made of: the process under test, its bounds in i, n and M, and hypotheses."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ...bounds import _recipes
from ...bounds._setting import Setting
from ...core.arithmetic.signs import sign_of
from ...core.errors import NoClosedFormError
from ...core.hypotheses import Hypothesis, condition
from ...core.notation.named import Named
from ...process.two_sex import Process

i, n, M = sp.symbols("i n M")


class Subject:
    def __init__(self, process: Process) -> None:
        self.process, self.system = process, process._system

    def setting(self, form: str = "printed") -> Setting:
        return Setting.of("the claim", self.process, Process, form, i=i, n=n, M=M)

    def derive(self, recipe: Callable[..., Any], *arguments: Any, form: str = "printed") -> Any:
        """Run one of the recipes that `bounds` itself runs."""
        return recipe(self.setting(form), *arguments)

    def smop(self, form: str = "printed") -> _recipes.Line:
        return _recipes.smop(self.setting(form))

    def fgfp(self, form: str = "printed") -> _recipes.Line:
        return _recipes.fgfp(self.setting(form))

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
    sides: Callable[[Subject], Sequence[Any]]
    relation: str = "<="


def a1(subject: Subject) -> Hypothesis:
    return subject.process.mating.a1


def a2(subject: Subject) -> Hypothesis:
    return subject.process.mating.a2


def analytical_example(subject: Subject) -> Hypothesis:
    return _recipes.analytical_example(subject.process)


def females_subcritical(subject: Subject) -> Hypothesis:
    return condition(subject.fgfp().mu, "<", 1)


def finite_rate(subject: Subject) -> Hypothesis:
    known = subject.system.rate_bound is not None
    declared = ", ".join(subject.system.declared)
    if known and declared:
        return Hypothesis(declared, True, assumed=True)
    return Hypothesis("a finite bound on r", known or None, "" if known else "none is known")


def rate(relation: str, bound: int) -> Callable[[Subject], Hypothesis]:
    return lambda subject: condition(subject.r, relation, bound)


def finite_variance(line: str) -> Callable[[Subject], Hypothesis]:
    """σ² < ∞ for "smop" or "fgfp"."""

    def need(subject: Subject) -> Hypothesis:
        name = f"sigma2_{line[0]}"
        try:
            return condition(Named(name, getattr(subject.process, line).variance), "<", sp.oo)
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


def some_siblings_mate(subject: Subject) -> Hypothesis:
    return condition(subject.smop().mu, ">", 0)
