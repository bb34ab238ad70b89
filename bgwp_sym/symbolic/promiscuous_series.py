"""Under promiscuous mating, the pgf of Z_n is a signed sum of i-th powers."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from ..algebra.arithmetic.series import exact_series
from ..algebra.cases.pgf_moments import singular_parts
from ..algebra.cases.removable_singularities import written_out
from ..core.errors import NoClosedFormError
from ..core.limits import capped, power, require
from ..model.broods.brood import Brood
from ..model.laws.convolution_powers import masses_of_power
from ..model.laws.law import S
from ..model.mating.mating_functions import sonless_pgf
from ..model.transitions.signed_terms import signed_terms
from .compositions import rational_degree, tree_size

_SECONDS_A_PRODUCT, _SECONDS_A_DIGIT_PAIR = 3e-4, 1e-9


def _sizes(brood: Brood, i: sp.Expr, n: int, terms: int) -> dict[str, float]:
    pgfs = brood.females._pgf, sonless_pgf(brood)
    degrees = [*map(rational_degree, pgfs)]
    numbers = (x for pgf in pgfs for x in pgf.atoms(sp.Rational))
    height = 1 + max((math.log10(max(abs(x.p), x.q)) for x in numbers), default=1)
    factors = capped(terms + (int(i) if i.is_Integer else 0))
    digits = height * power(max(degree or 1 for degree in degrees), n) * factors
    # A coefficient has a term for each way to share its degree among the generations.
    levels = min(n, 60) - bool(i.is_Integer)
    plain = not brood.free_symbols and None not in degrees
    ways = 1 if plain else capped(math.comb(terms - 1 + levels, levels))
    nodes = 1 if plain else max(tree_size(pgf, n) for pgf in pgfs)
    powers, product = power(2, n + 1), _SECONDS_A_PRODUCT + digits**2 * _SECONDS_A_DIGIT_PAIR
    return {
        "formula_terms": powers * ways * nodes / 4,
        "formula_digits": powers * digits,
        "seconds": powers * ways * (capped(terms) ** 2 * product + nodes * _SECONDS_A_PRODUCT),
    }


def promiscuous_series(
    brood: Brood, i: sp.Expr, n: int, at: int, terms: int, what: str
) -> list[sp.Expr]:
    """The first Taylor coefficients of E_i[s^Z_n] at s = 0 or 1, for n ≥ 1."""
    g, k, way_out = brood.females._pgf, sonless_pgf(brood), "Leave out .exact for its value."
    if at == 1 and any(singular_parts(written_out(g), S, 1)):
        raise NoClosedFormError(f"{what} has no formula for so heavy a tail. {way_out}")
    require(what, way_out, **_sizes(brood, i, n, terms))

    def applied(pgf: sp.Expr) -> Callable[[Any], list[sp.Expr]]:
        # The recursion starts from the number 0, which stands for s, and brings in the number 1.
        return lambda x: exact_series(
            pgf, S, x if isinstance(x, list) else [1] if x else [at, 1], terms
        )

    powers = [
        (sign, masses_of_power(x, i, terms))
        for sign, x in signed_terms(applied(g), applied(k), 1, n)
    ]
    return [sp.Add(*(sign * x[j] for sign, x in powers)) for j in range(terms)]
