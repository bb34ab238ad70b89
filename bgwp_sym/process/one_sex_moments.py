"""The mean and variance of Z_n where each year has one sex, and years are independent.

Let a, A and B be the means of μ, μ² and σ² over the kinds of one year. Then E[Z′] = a E[Z] and
E[Z′²] = A E[Z²] + B E[Z]. See docs/theory/exact-formulas.md, "Years with a pgf".
"""

from collections.abc import Sequence

import sympy as sp

from ..algebra.arithmetic.forms import tidy, whole_power
from ..algebra.arithmetic.signs import may_be_infinite, vanishes
from ..algebra.cases.piecewise import Cases
from ..core.errors import NoClosedFormError
from ..core.limits import require
from ..model.laws.law import Law
from ..symbolic.signed_powers import Founders, Kind
from .exact_routes import ExactRoutes

_WAY_OUT = "Leave out .exact for its value."


def mean_and_variance(start: Founders) -> tuple[sp.Expr, sp.Expr]:
    return (start.mean, start.variance) if isinstance(start, Law) else (start, sp.S.Zero)


def one_sex_moment(routes: ExactRoutes, n: sp.Expr, what: str, *, variance: bool) -> sp.Expr | None:
    """None if a year has two sexes, or if n is a symbol and the years are not all alike."""
    are_alike = not routes.step.varies
    if not (are_alike or n.is_Integer):
        return None
    years = routes.years(1 if are_alike else int(n), what, _WAY_OUT)
    if years is None or any(kind.sonless is not None for kind in years.kinds):
        return None
    first, spread = mean_and_variance(routes.start)
    laws = [kind.daughters for kind in years.kinds]
    needed = [spread, *(x.variance for x in laws)] if variance else [first, *(x.mean for x in laws)]
    if any(moment == sp.oo or may_be_infinite(moment) for moment in needed):
        raise NoClosedFormError(f"{what} has no formula for so heavy a tail. {_WAY_OUT}")
    means = [_average(year, [kind.daughters.mean for kind in year]) for year in years.years]
    mean = first * (whole_power(means[0], n) if are_alike else sp.Mul(*means))
    if not variance:
        return mean
    if are_alike:
        square = _square_in_n(years.years[0], means[0], first, spread + first**2, n)
    else:
        require(what, _WAY_OUT, formula_terms=years.n**2 / 4, seconds=years.n**2 * 1e-5)
        square = _square_by_year(years.years, means, first, spread + first**2)
    return square - mean**2


def _average(year: Sequence[Kind], values: Sequence[sp.Expr]) -> sp.Expr:
    return tidy(sp.Add(*(kind.chance * value for kind, value in zip(year, values, strict=True))))


def _second_moments(year: Sequence[Kind]) -> tuple[sp.Expr, sp.Expr]:
    """A and B."""
    laws = [kind.daughters for kind in year]
    return _average(year, [x.mean**2 for x in laws]), _average(year, [x.variance for x in laws])


def _square_by_year(
    years: Sequence[Sequence[Kind]], means: Sequence[sp.Expr], mean: sp.Expr, square: sp.Expr
) -> sp.Expr:
    """E[Z_n²] from the two moments of Z_0, as a flat sum."""
    terms = [square]
    for year, a in zip(years, means, strict=True):
        A, B = _second_moments(year)
        terms, mean = [*(A * term for term in terms), B * mean], a * mean
    return sp.Add(*terms)


def _square_in_n(
    year: Sequence[Kind], a: sp.Expr, mean: sp.Expr, square: sp.Expr, n: sp.Expr
) -> sp.Expr:
    """The same where every year is alike. The sum of a^k A^(n−1−k) over k < n has a closed form."""
    A, B = _second_moments(year)
    if B == 0:
        return square * whole_power(A, n)
    total = n * whole_power(a, n - 1)
    if not vanishes(A - a):
        apart = (whole_power(A, n) - whole_power(a, n)) / (A - a)
        total = Cases((total, sp.Eq(A, a)), (apart, True)) if (A - a).free_symbols else apart
    return square * whole_power(A, n) + mean * B * total
