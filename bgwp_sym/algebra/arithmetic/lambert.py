"""The principal branch of Lambert's W, with the right series about every point.

SymPy's own takes the series about 0 wherever it is asked, so that the extinction probability of a
Poisson law would start with 1/e + 1/e² at μ = 1.
"""

from functools import cache, reduce
from typing import Any

import sympy as sp

from ...core.errors import TooLargeError
from .special import Special

_T = sp.Dummy(positive=True)
_HIGHEST_ORDER = 16


class LambertW(Special, sp.LambertW):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self / (self.args[0] * (1 + self))

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        z, side = self.args[0], -1 if sp.S(cdir).is_negative else 1
        start = sp.limit(z.xreplace({x: side * _T}), _T, 0)
        if start == 0:
            return super()._eval_nseries(x, n, logx, cdir)
        if start.is_infinite:
            raise sp.PoleError(f"{self} has no power series where its argument is infinite.")
        if sp.expand(sp.E * start + 1) != 0:
            return sp.Function._eval_nseries(self, x, n, logx, cdir)
        series = _at_branch_point(z.xreplace({x: side * _T}), int(sp.ceiling(n)))
        return series.xreplace({_T: side * x}) + sp.O(x**n, x)


def _at_branch_point(z: sp.Expr, order: int) -> sp.Expr:
    """W(z) short of `_T`**order, where z tends to −1/e: a power series in p = √(2(ez + 1))."""
    if order > _HIGHEST_ORDER:  # SymPy asks for ever more terms of a formula that is 0
        raise TooLargeError(
            f"the series of W at −1/e stops at order {_HIGHEST_ORDER}. Ask for fewer terms, and "
            "keep to the side of the point on which the formula holds."
        )

    def short(series: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(t for t in sp.Add.make_args(sp.expand(series)) if t.as_coeff_exponent(_T)[1] < order)
        )

    squared = 2 * (sp.E * z + 1)
    scale, power = squared.leadterm(_T)
    rest = short(
        squared.series(_T, 0, order + sp.ceiling(power)).removeO() / (scale * _T**power) - 1
    )

    def composed(coefficients: list[sp.Expr], inner: sp.Expr) -> sp.Expr:
        return reduce(lambda total, c: short(total * inner + c), reversed(coefficients), sp.S.Zero)

    steps = sp.ceiling(order / rest.leadterm(_T)[1]) if rest != 0 else 1
    root = composed([sp.binomial(sp.S.Half, k) for k in range(steps)], rest)
    p = sp.sqrt(scale) * _T ** (power / 2) * root
    return composed([_coefficient(k) for k in range(sp.ceiling(2 * order / power))], p)


@cache
def _coefficient(k: int) -> sp.Rational:
    """Of p^k, by the recurrence that W′ = W/(z(1 + W)) gives: −1, 1, −1/3, 11/72, ..."""
    if k < 2:
        return sp.Integer(2 * k - 1)
    earlier = (_coefficient(k - 2) / 2 + _convolution(k - 2) / 4) * (k - 1) - _coefficient(k - 1)
    return earlier / (k + 1) - _convolution(k) / 2


def _convolution(k: int) -> sp.Rational:
    if k < 2:
        return sp.Integer(2 - 3 * k)
    return sp.Add(*(_coefficient(j) * _coefficient(k + 1 - j) for j in range(2, k)))
