"""The claims that `verify` checks in an environment. Every other says that it does not apply."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from ..algebra.named import Quantity
from ..bounds._environments import environment_proposition1, has_random_years, kinds_of_year
from ..bounds._setting import Setting
from ..model.hypotheses import Hypothesis, assumptions_of
from ..process.changing.environment import Environment
from . import subject as has
from .claims import CLAIMS, SF
from .subject import Claim, Subject, i, n

SF_SMOP, SF_FGFP = Quantity("sf_smop", i, n), Quantity("sf_fgfp", i, n)


class EnvironmentSubject(Subject):
    def __init__(self, model: Any) -> None:
        self.years = [Subject(process) for process in kinds_of_year(model, "verify")]
        self.process, self.system = model, model._transition

    def proposition1(self, at: dict[str, int]) -> Any:
        """At one point, since θ and the number of terms depend on it."""
        return environment_proposition1(
            Setting.of("the claim", self.process, Environment, "", **at)
        )


def _in_each_year(need: Callable[[Subject], Hypothesis]) -> Callable[[Any], Hypothesis]:
    def of_all(subject: EnvironmentSubject) -> Hypothesis:
        each = [need(year) for year in subject.years]
        if unmet := [hypothesis for hypothesis in each if not hypothesis]:
            return unmet[0]
        assumed = ", ".join(assumptions_of(each))
        return Hypothesis(assumed, True, assumed=True) if assumed else each[0]

    return of_all


def _given_years(subject: Subject) -> Hypothesis:
    is_random = has_random_years(subject.process)
    return Hypothesis("independent lines", not is_random, "all share a random year" * is_random)


def _plain_process(subject: Subject) -> Hypothesis:
    return Hypothesis("one law for all generations", False, "the model is an environment")


_A1, _A2 = _in_each_year(has.a1), _in_each_year(has.a2)
_SHARP = _given_years, _A1, _A2, _in_each_year(has.finite_variance("smop"))


def claims_in(model: Any) -> list[Claim]:
    """`CLAIMS`, with the sandwich and Proposition 1 as they stand in this environment."""

    def sides(first: int) -> Callable[[Any, dict[str, int]], list[sp.Expr]]:
        return lambda subject, at: subject.proposition1(at)[first : first + 2]

    upper: tuple[str, str, Any] = r"P_i(T > n) \le 1 - (1 - u_f)^i", "in", _SHARP
    if has_random_years(model):
        upper = r"P_i(T > n) \le i^\theta m(\theta)^n", "in", [_in_each_year(has.finite_rate)]
    # fmt: off
    own = (
        Claim("sandwich.lower", r"P_i(T_\mathrm{SMOP} > n) \le P_i(T > n)", "in", [_A1],
              lambda s: [SF_SMOP, SF]),
        Claim("sandwich.upper", r"P_i(T > n) \le P_i(T_\mathrm{FGFP} > n)", "in", [_A2],
              lambda s: [SF, SF_FGFP]),
        Claim("prop1.lower", r"1 - (1 - u_s)^i \le P_i(T > n)", "in", _SHARP,
              sides(0), at_each_point=True),
        Claim("prop1.upper", *upper, sides(1), at_each_point=True),
    )
    # fmt: on
    by_name = {claim.name: claim for claim in own}
    return [by_name.get(claim.name, claim._replace(needs=[_plain_process])) for claim in CLAIMS]
