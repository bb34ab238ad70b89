"""The Taylor series of the pgf of Z_n, where that is a weighted sum of i-th powers.

`signed_powers` says when it is. The series at 0 has the masses of Z_n, and that at 1 its moments.
"""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from ..algebra.arithmetic.series import exact_series
from ..algebra.cases.pgf_moments import singular_parts
from ..algebra.cases.removable_singularities import written_out
from ..core.errors import NoClosedFormError
from ..core.limits import capped, power, require
from ..model.laws.convolution_powers import masses_of_power
from ..model.laws.law import Law, S
from .compositions import keeps_fractions, rational_degree, tree_size
from .signed_powers import Founders, PgfYears, degree_of

_SECONDS_A_PRODUCT, _SECONDS_A_DIGIT_PAIR = 3e-4, 1e-9


def _sizes(years: PgfYears, start: Founders, terms: int) -> dict[str, float]:
    pgfs, n, founders = years.pgfs, years.n, degree_of(start)
    degrees = [*map(rational_degree, pgfs)]
    numbers = (x for pgf in pgfs for x in pgf.atoms(sp.Rational))
    height = 1 + max((math.log10(max(abs(x.p), x.q)) for x in numbers), default=1)
    factors = capped(terms + (founders or 0))
    digits = height * power(max(degree or 1 for degree in degrees), n) * factors
    # A coefficient has a term for each way to share its degree among the generations.
    levels = min(n, 60) - (founders is not None)
    plain = not years.free_symbols and None not in degrees
    ways = 1 if plain else capped(math.comb(terms - 1 + levels, levels))
    nodes = 1 if plain else max(tree_size(pgf, n) for pgf in pgfs)
    powers, product = years.powers, _SECONDS_A_PRODUCT + digits**2 * _SECONDS_A_DIGIT_PAIR
    return {
        "formula_terms": powers * ways * nodes / 4,
        "formula_digits": powers * digits,
        "seconds": powers * ways * (capped(terms) ** 2 * product + nodes * _SECONDS_A_PRODUCT),
    }


def series_of_powers(
    years: PgfYears, start: Founders, at: int, terms: int, what: str
) -> list[sp.Expr]:
    """The first Taylor coefficients of E[s^Z_n] at s = 0 or 1, for n ≥ 1."""
    way_out = "Leave out .exact for its value."
    pgfs = [kind.daughters._pgf for kind in years.kinds]
    pgfs += [start._pgf] if isinstance(start, Law) else []
    if at == 1 and any(any(singular_parts(written_out(g), S, 1)) for g in pgfs):
        raise NoClosedFormError(f"{what} has no formula for so heavy a tail. {way_out}")
    require(what, way_out, **_sizes(years, start, terms))
    if years.free_symbols or not all(map(keeps_fractions, years.pgfs)):
        years.require_shallow(what, way_out, with_towers=False)

    def applied(pgf: sp.Expr) -> Callable[[Any], list[sp.Expr]]:
        # The recursion starts from the number 0, which stands for s, and brings in the number 1.
        return lambda x: exact_series(
            pgf, S, x if isinstance(x, list) else [1] if x else [at, 1], terms
        )

    def founded(x: list[sp.Expr]) -> list[sp.Expr]:
        if isinstance(start, Law):
            return exact_series(start._pgf, S, x, terms)
        return masses_of_power(x, start, terms)

    powers = [(weight, founded(x)) for weight, x in years.terms(applied, 1, 0)]
    return [sp.Add(*(weight * x[j] for weight, x in powers)) for j in range(terms)]
