"""Sums and products over the first n years of an environment, and a node for any n.

"u_s" and "u_f" bound below and above the chance that one line of a given sequence of one-sex
years is alive in generation n. "R" is the product of E[r^θ] over the years. The proofs are in
docs/theory/bounds.md, "In an environment".
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import sympy as sp
from flint import arb
from sympy import Expr
from sympy.core.symbol import Str

from ..algebra.arithmetic.certified import certify
from ..algebra.arithmetic.expressions import checked_power, walk
from ..algebra.arithmetic.forms import tidy
from ..algebra.named import Quantity
from ..core.errors import HypothesisError, NoClosedFormError, TooLargeError
from ..core.limits import capped, require
from ..model.laws.law import Law
from ..notation.left_sides import filled, plain
from ..notation.printing import brief
from ..process.embedded_model import OfModel
from ..symbolic.analytic import whole
from ..symbolic.jets import Continued
from ._formulas import is_zero

# The kinds of one year, each as its chance and its growth rate.
Rates = tuple[tuple[Expr, Expr], ...]

_X = sp.Symbol("<x>")
_SECONDS_A_YEAR = 3e-3
# Past this many years, a bound on one line stays a node.
_MOST_WRITTEN = 25
_WRITTEN = {
    "u_s": r"1/(1/m_{s,#1} + \sum_{k<#1} (\sigma_{s,k}^2 + \mu_{s,k}^2 - \mu_{s,k})"
    r"/(\mu_{s,k}^2 m_{s,k}))",
    "u_f": r"\min(1, 1/(1/m_{f,#1} + \sum_{k<#1} (\mu_{f,k} - 1 + p_{f0,k})"
    r"/(\mu_{f,k}^2 m_{f,k})))",
    "R": r"\prod_{k<#1} E[r_k^{#2}]",
}
# What the letters of those formulas stand for.
MEAN_SIZES = [(Quantity(f"m_{{{x},k}}"), Quantity(rf"\prod_{{j<k}} \mu_{{{x},j}}")) for x in "fs"]


def over_years(kind: str, model: Any, n: Expr, *theta: Expr) -> Expr:
    if not n.is_Integer or (kind != "R" and n > _MOST_WRITTEN):
        return OverYears.of(model, kind, Str(kind), n, *theta)
    if kind == "R":
        times = Counter(rates_by_year(model, range(int(n))))
        powers = (checked_power(rate_moment(x, *theta), sp.Integer(k)) for x, k in times.items())
        return sp.Mul(*powers)
    return _at_most_one(kind, _one_line(kind, model, int(n), tidy))


def _years(model: Any, generations: Any) -> list[Any]:
    n = capped(generations.stop)
    require(f"A sum over {n:.3g} years", "Use a smaller n.", seconds=n * _SECONDS_A_YEAR)
    return [model._years(k) for k in generations]


def rates_by_year(model: Any, generations: Any) -> list[Rates]:
    found = [
        tuple((chance, process._system.rate_bound) for chance, process in year)
        for year in _years(model, generations)
    ]
    if any(rate is None for year in found for _, rate in year):
        raise HypothesisError("the bound needs a finite growth rate r in every year.")
    return found


def rate_moment(year: Rates, theta: Expr) -> Expr:
    """m(θ) = Σ p r^θ."""
    return sp.Add(*(chance * checked_power(rate, theta) for chance, rate in year))


@lru_cache(maxsize=8)
def _steps(lines: Any, n: int, *, upper: bool) -> list[tuple[Expr, Expr]] | Expr:
    """For each year (c, 1/μ), where 1/u becomes c + (1/μ)/u. Or u itself, if it is 0 or 1."""
    laws = [year.law for ((_, year),) in _years(lines, range(n))]
    if any(law.mean != sp.oo and is_zero(law.mean) for law in set(laws)):
        return sp.S.Zero
    if any((law.mean if upper else law.variance) == sp.oo for law in laws):
        return sp.Integer(upper)

    @cache
    def step(law: Law) -> tuple[Expr, Expr]:
        mu = law.mean
        excess = mu - 1 + law.pmf(0) if upper else law.variance + mu**2 - mu
        return excess / mu**2, 1 / mu

    return [*map(step, laws)]


def _one_line(kind: str, lines: Any, n: int, number: Callable[[Expr], Any]) -> Any:
    """The bound on u by Horner's rule, in the arithmetic that `number` leads to."""
    if isinstance(steps := _steps(lines, n, upper=kind == "u_f"), Expr):
        return number(steps)
    number = cache(number)
    reciprocal = number(sp.S.One)
    for term, factor in reversed(steps):
        reciprocal = number(term) + reciprocal * number(factor)
    return 1 / reciprocal


def _at_most_one(kind: str, u: Expr) -> Expr:
    """In good years the upper bound passes 1, and 1 − (1 − u)^i would then be false."""
    return sp.Min(1, u, evaluate=bool(u.is_Rational)) if kind == "u_f" else u


class OverYears(OfModel):
    """After the model and its parameters come the kind, n, and for "R" also θ."""

    indices = 1

    @property
    def kind(self) -> str:
        return str(self.args[2].name)

    @property
    def operands(self) -> tuple[Expr, ...]:
        return tuple(self.args[3:])

    def simplest(self) -> Expr:
        with suppress(TooLargeError):
            return over_years(self.kind, self.model, *self.operands)
        return self

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        (generation, *theta), parameters = self.split(numbers)
        if (model := self.args[0].at_numbers(parameters)) is None:
            raise ArithmeticError
        n = whole(generation, "n")
        if self.kind == "R":
            return walk(over_years("R", model, sp.Integer(n), _X), Continued(), {_X: theta[0]})
        u = _one_line(self.kind, model, n, lambda x: arb(certify(x)))
        return walk(_at_most_one(self.kind, _X), Continued(), {_X: u})

    def partial(self, position: int) -> Expr:
        raise NoClosedFormError(
            f"{brief(self)} is not written out, and has no derivative. Use a small n."
        )

    def written(self, printer: Any, order: int = 0) -> str:
        tex = filled(_WRITTEN[self.kind], [printer._print(x) for x in self.operands])
        return tex if printer.printmethod == "_latex" else plain(tex)
