import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.signs import sign_of, vanishes

x = sp.Symbol("x")
CUBIC = sp.rootof(x**3 - x - 1, 0)
ZEROS = [
    1 / (1 + sp.sqrt(2)) - sp.sqrt(2) + 1,
    (1 / CUBIC + 1) ** 30 - CUBIC**60,
    (1 - sp.exp(-2)) / (1 - sp.exp(-1)) - 1 - sp.exp(-1),
    sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1,
    sp.sqrt(5 + 2 * sp.sqrt(6)) - sp.sqrt(2) - sp.sqrt(3),
    sp.sqrt(CUBIC + 1) * sp.sqrt(CUBIC) - CUBIC**2,
    sp.log(12) - sp.log(3) - 2 * sp.log(2),
    sp.log(1 + sp.sqrt(2)) + sp.log(sp.sqrt(2) - 1),
    sp.gamma(sp.pi + 1) - sp.pi * sp.gamma(sp.pi),
    sp.Sum(x / sp.factorial(x), (x, 0, sp.oo)) - sp.E,
]


@pytest.mark.parametrize("zero", ZEROS)
def test_zero_is_told_from_what_is_only_near_it(zero):
    assert sign_of(zero) == 0
    assert sign_of(zero - sp.Rational(1, 10**300)) == -1
    assert sign_of(zero + sp.Rational(1, 10**3000)) != 0


def test_a_sum_without_a_value_does_not_vanish():
    undefined = sp.Sum(1 / (x * (x - 1)), (x, 0, sp.oo))
    assert not vanishes(undefined + 1)
    assert not vanishes(sp.Sum(1 / (1 + 1 / x), (x, 0, 1)) - sp.S.Half)
    with pytest.raises(bg.ModelError, match="x = 0"):
        bg.Poisson(undefined + 1)


def test_zero_over_zero_has_no_sign():
    assert sign_of(ZEROS[0] / ZEROS[4]) is None


def test_constants_beside_symbols_have_their_proved_signs():
    p = sp.Symbol("p", positive=True)
    assert sign_of(p * (sp.pi - 3) + sp.sqrt(2) ** p) == 1
    assert sign_of(p * (sp.pi - 4)) == -1
    assert sign_of(p * ZEROS[4]) in (0, None)


def test_the_search_for_a_zero_works_out_no_huge_power():
    assert sign_of(2 ** (sp.sqrt(10**400 + 1) - 10**200) - 1) == 1
