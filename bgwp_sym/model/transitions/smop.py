"""The law of ζ(f, m), the couples that one brood forms alone, where a formula gives it.

That is the offspring law of the SMOP, the process in which only siblings mate. The formulas for
min(x, y) are derived in docs/theory/exact-formulas.md, "The SMOP under monogamy".
"""

import math

import sympy as sp

from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.signs import substitute, vanishes
from ...algebra.arithmetic.special import besseli
from ..broods.brood import Brood
from ..laws.families import Constant, Law, Poisson, S, modified_geometric
from ..laws.pgf_laws import law_with_pgf
from ..mating.mating_functions import (
    Asexual,
    Fidelity,
    Harmonic,
    MatingFunction,
    Promiscuous,
    sonless_pgf,
)


def additive_law(brood: Brood, mating: MatingFunction) -> Law | None:
    """The law of ζ(f, m) if ζ adds up over all sums of these broods. Then Z is its own SMOP."""
    broods = brood._extremes()
    match mating:
        case Asexual():
            return brood.females
        case Promiscuous():
            if brood.males._support[1] == 0:
                return Constant(0)
            if all(m > 0 or f == 0 for f, m in broods):
                return brood.females
        case Fidelity() if not mating.free_symbols:
            k = int(mating.k)
            if all(f < math.inf and (m == math.inf or f <= k * m) for f, m in broods):
                return brood.females
            if all(m < math.inf and f >= k * m for f, m in broods):
                return law_with_pgf(brood.males.pgf(S**k), brood)
        case Harmonic():
            if min(brood.females._support[1], brood.males._support[1]) == 0:
                return Constant(0)
            if all(f == m for f, m in broods):
                return brood.females
    return None


def closed_smop(brood: Brood, mating: MatingFunction) -> Law | None:
    """The SMOP's offspring law, where a formula gives it."""
    if (additive := additive_law(brood, mating)) is not None:
        return additive
    if mating == Fidelity(1) and brood._independent_sexes:
        return _least_of_linear_fractional(brood.females, brood.males)
    return _promiscuous(brood) if isinstance(mating, Promiscuous) else None


def _least_of_linear_fractional(females: Law, males: Law) -> Law | None:
    """If P(X ≥ j) = a c^(j−1) for both sexes, then for the minimum a and c multiply."""
    if females._linear_fractional is None or males._linear_fractional is None:
        return None
    (b_f, c_f), (b_m, c_m) = females._linear_fractional, males._linear_fractional
    if (c := c_f * c_m) == 0:
        return None  # a table of two masses says as much
    return modified_geometric(tidy(b_f / (1 - c_f) * b_m / (1 - c_m) * (1 - c)), tidy(c))


def balanced_poisson(
    brood: Brood, mating: MatingFunction, i: sp.Expr
) -> tuple[sp.Expr, sp.Expr] | None:
    """E_i[Z_1] and Var_i[Z_1] under monogamy, if the sexes are independent and equally Poisson."""
    females, males = brood.females, brood.males
    poisson = isinstance(females, Poisson) and isinstance(males, Poisson)
    if not (poisson and mating == Fidelity(1) and brood._independent_sexes):
        return None
    if not vanishes(females.mean - males.mean):
        return None
    x = 2 * i * females.mean
    ties, unpaired = (
        sp.exp(-x) * besseli(0, x),
        sp.exp(-x) * (besseli(0, x) + besseli(1, x)),
    )
    return sp.Mul(x / 2, 1 - unpaired), x * (1 - ties) / 2 - (x * unpaired) ** 2 / 4


def _promiscuous(brood: Brood) -> Law | None:
    if brood._independent_sexes and brood.females._linear_fractional is not None:
        b, c = brood.females._linear_fractional
        return modified_geometric(b * (1 - brood.males.pmf(0)), c)
    if brood._is_finite and brood._cell_count() <= 1000:
        return None  # its table of masses reads better
    k = sonless_pgf(brood)
    return law_with_pgf(brood.females._pgf - k + substitute(k, {S: sp.S.One}), brood)
