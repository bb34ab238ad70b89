"""The sandwich and Proposition 1 in an environment whose years are all a `Process`.

A random year is shared by all lines, so that nothing here is an i-th power unless the years are
given in advance. The proofs are in docs/theory/bounds.md, "In an environment".
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy import Expr

from ..algebra.arithmetic.certified import rough
from ..algebra.named import Named, Quantity
from ..core.errors import HypothesisError, NoClosedFormError, TooLargeError
from ..core.limits import briefly, limits
from ..model.mating.mating_functions import A1, A2
from ..process.changing.environment import Environment
from ..process.changing.random_environment import RandomEnvironment
from ..process.population_model import PopulationModel, nested
from ..process.two_sex_process import Process
from . import _formulas as formulas
from ._over_years import MEAN_SIZES, over_years, rate_moment, rates_by_year
from ._recipes import Sides, smop
from ._setting import Setting

# A longer formula for a side of the sandwich stays a node.
_SHORT = {"formula_terms": 300, "formula_digits": 1e4}
# 0, and every number from 0.0001 to 1 that has two significant digits.
_EXPONENTS = [(0, 1), *((k, 10**places) for places in (5, 4, 3, 2) for k in range(10, 101))]


def kinds_of_year(model: PopulationModel, title: str) -> list[Process]:
    """The processes that an environment is made of. A formula keeps its symbol for the year.

    Its generation 0 is listed too, as a mating formula's parameters count as positive.
    """
    if isinstance(model, Environment):
        parts = dict.fromkeys((*model._parts, *model._first_parts))
        return [*dict.fromkeys(x for part in parts for x in kinds_of_year(part, title))]
    if not isinstance(model, Process):
        raise HypothesisError(
            f"{title} does not apply to {type(model).__name__}. It needs a Process, or an "
            "environment with a Process in each year. extinction_time gives proved numbers."
        )
    return [model]


def has_random_years(model: PopulationModel) -> bool:
    return any(isinstance(x, RandomEnvironment) and len(x._parts) > 1 for x in nested(model))


def _each_year(setting: Setting) -> list[Setting]:
    """They share the hypotheses of `setting`."""
    return [replace(setting, process=x) for x in kinds_of_year(setting.process, setting.title)]


def environment_sandwich(setting: Setting) -> Sides:
    for year in _each_year(setting):
        year.need_mating(A1, A2)
    i, n = setting.index("i"), setting.index("n")

    def survival(name: str) -> Expr:
        time = getattr(setting.process, name).extinction_time(i)
        value = time.symbolic.sf(n)
        with suppress(NoClosedFormError, TooLargeError), limits(**_SHORT), briefly(0.5):
            value = time.exact.sf(n) if n.is_Integer else value
        return Named(Quantity(f"sf_{name}", i, n), value)

    return survival("smop"), Quantity("sf", i, n), survival("fgfp")


def environment_proposition1(setting: Setting, theta: str = "theta") -> Sides:
    """`theta` is the name of the exponent, which no parameter has."""
    i, n = setting.index("i"), setting.index("n")
    if has_random_years(setting.process):
        return sp.S.Zero, Quantity("sf", i, n), _fractional_markov(setting, theta)
    for year in _each_year(setting):
        year.need_mating(A1, A2)
        smop(year).variance()
    lower, upper = (
        formulas.any_line_survives(Named(kind, over_years(kind, lines, n)), i=i)
        for kind, lines in (("u_s", setting.process.smop), ("u_f", setting.process.fgfp))
    )
    setting.notes.extend([] if n.is_Integer else MEAN_SIZES)
    with suppress(HypothesisError):  # with no finite r, the FGFP's bound stands alone
        _need_rates(setting)
        markov = i * Named("R", over_years("R", setting.process, n, sp.S.One))
        upper = sp.Min(upper, markov, evaluate=False)
    return lower, Quantity("sf", i, n), upper


def _need_rates(setting: Setting) -> None:
    for year in _each_year(setting):
        year.rate()


def _fractional_markov(setting: Setting, name: str) -> Expr:
    """i^θ m(θ)^n, or the product of each year's m(θ) where those differ."""
    _need_rates(setting)
    model, i, n = setting.process, setting.index("i"), setting.index("n")
    theta = setting.given.get(name, None if model.free_symbols else _best_exponent(model, i, n))
    theta = sp.Symbol(name) if theta is None else theta
    theta = theta if theta.free_symbols else Named(name, theta)
    setting.need(theta, ">=", 0, "Give a value from 0 to 1.")
    setting.need(theta, "<=", 1, "Give a value from 0 to 1.")
    if model._transition.varies:
        return i**theta * Named("R", over_years("R", model, n, theta))
    (year,) = rates_by_year(model, range(1))
    return i**theta * Named("m", rate_moment(year, theta)) ** n


def _best_exponent(model: Environment, i: Expr, n: Expr) -> Expr | None:
    """The θ with the least bound, or for a symbolic n the least rate. Any θ would be right."""
    if not n.is_Integer and model._cycle is None:
        return None
    founders = math.log(int(i)) if i.is_Integer and n.is_Integer else 0
    if not model._transition.varies:
        times = {rates_by_year(model, range(1))[0]: min(int(n), 10**30) if n.is_Integer else 1}
    else:
        times = Counter(rates_by_year(model, range(int(n)) if n.is_Integer else model._cycle))
    years = [([(rough(p), rough(r)) for p, r in year], count) for year, count in times.items()]

    def log_of_bound(fraction: tuple[int, int]) -> float:
        theta = fraction[0] / fraction[1]
        moments = ((sum(p * r**theta for p, r in year), count) for year, count in years)
        return theta * founders + sum(count * math.log(max(m, 1e-300)) for m, count in moments)

    return sp.Rational(*min(_EXPONENTS, key=log_of_bound))
