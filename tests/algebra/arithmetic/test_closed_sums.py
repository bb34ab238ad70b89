import pytest
import sympy as sp
from sympy import Sum, factorial, oo

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.closed_sums import with_closed_forms
from tests.oracles import assert_agree

k, s = sp.symbols("k s")
R = sp.Rational


@pytest.mark.parametrize("first", [1, 11])
@pytest.mark.parametrize(
    "term",
    [
        (k**3 - 2) * (-sp.pi) ** (k + 1) / factorial(k + 1),
        k * 3**k / factorial(k) / (k + 1),
        k * (-2) ** k / factorial(2 * k) + 5**k / factorial(2 * k - 1),
        k**2 * sp.exp(-2 * k) + R(1, 3) ** k / (k + 2),
        (-1) ** k / (2 * k - 1) + R(1, 3) ** k / (2 * k + 1),
        1 / (k + 1) ** 3 + (-1) ** k / k**2,
        k * sp.rf(R(2, 3), k) / factorial(k) / 2**k,
        (sp.binomial(R(1, 3), k) + k * sp.binomial(k + 4, k)) / 3**k,
        1 / (k * (k + 1) * (k + 3)),
    ],
    ids=str,
)
def test_each_closed_form_agrees_with_the_proved_sum(term, first):
    series = Sum(term, (k, first, oo))
    closed = with_closed_forms(series)
    assert not closed.has(Sum)
    assert_agree(bg.enclose(closed, digits=30), bg.enclose(series, digits=30), 25)


@pytest.mark.parametrize(
    "law",
    [
        bg.Poisson(2),
        bg.Geometric(mean=sp.pi),
        bg.NegativeBinomial("5/2", "1/3"),
        bg.Binomial(12, 1 / sp.pi),
        bg.ModifiedGeometric("9/50", "2/5"),
    ],
    ids=str,
)
def test_a_law_less_its_own_series_is_exactly_zero(law):
    centred = Sum((k - law.mean) * law.pmf(k), (k, 0, oo))
    pgf = Sum(s**k * law.pmf(k), (k, 0, oo))
    assert bg.enclose(centred).width.is_zero
    assert bg.enclose(pgf - law.pgf(s), {s: "1/3"}).width.is_zero
    assert bg.enclose(centred - R(1, 10**500)).upper < 0


def test_terms_that_cancel_deeply_cost_nothing():
    assert str(bg.enclose(Sum((-3000) ** k / factorial(k), (k, 0, oo)))) == "1.30783901892125e-1303"


def test_a_zero_that_is_not_proved_is_refused():
    bessel = Sum(1 / factorial(k) ** 2, (k, 0, oo)) - sp.besseli(0, 2)
    with pytest.raises(bg.TooLargeError, match="cannot be told from zero"):
        bg.enclose(bessel)
