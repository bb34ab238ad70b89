import pytest
import sympy as sp

from bgwp_sym.core.arithmetic.signs import sign_of

x = sp.Symbol("x")
CUBIC = sp.rootof(x**3 - x - 1, 0)
ZEROS = [
    1 / (1 + sp.sqrt(2)) - sp.sqrt(2) + 1,
    (1 / CUBIC + 1) ** 30 - CUBIC**60,
    (1 - sp.exp(-2)) / (1 - sp.exp(-1)) - 1 - sp.exp(-1),
]


@pytest.mark.parametrize("zero", ZEROS)
def test_zero_is_told_from_what_is_only_near_it(zero):
    assert sign_of(zero) == 0
    assert sign_of(zero - sp.Rational(1, 10**300)) == -1
    assert sign_of(zero + sp.Rational(1, 10**3000)) != 0
