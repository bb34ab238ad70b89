import pytest
import sympy as sp
from sympy.core.random import rng

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.rational_functions import (
    NotRationalError,
    RationalFunctions,
    factored,
)

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    "formula",
    [x**2 - y**2, 2 * x + 2, (1 - x) / 2, 1 / x - 1 / y, (x**2 - 1) ** 3 / (3 * x + 3), 1 - x],
)
def test_factors_are_sympys(formula):
    assert factored(formula) == sp.factor(formula)


def test_a_pole_that_cancels_is_remembered():
    field = RationalFunctions([x], dense=True)
    ratio = field.of((x**2 - 1) / (x - 1))
    assert (ratio.top.coeffs(), ratio.bottom.coeffs()) == ([1, 1], [1])
    assert [divisor.coeffs() for divisor in field.divisors] == [[-1, 1]]


@pytest.mark.parametrize("formula", [sp.exp(x), y, (x + 1) ** 10**9, (x + 10**10**5) ** 100])
def test_what_is_no_small_quotient_is_refused(formula):
    with pytest.raises(NotRationalError):
        RationalFunctions([x]).of(formula)


def test_a_proof_draws_no_random_number():
    i = sp.Symbol("i", integer=True, positive=True)
    process = bg.Process(bg.Litter(bg.Poisson("9/5"), x), bg.Promiscuous())
    cdf = process.extinction_time(i).exact.cdf(1)
    state = rng.getstate()
    check = bg.prove(cdf <= cdf.subs(i, 1) ** i, over={i: (1, 10), x: ("1/10", "9/10")})
    assert check.verdict == "holds"
    assert rng.getstate() == state
