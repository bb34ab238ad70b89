import numpy as np
import pytest
import sympy as sp

from bgwp_sym.algebra.inequalities.half_lines import highest
from bgwp_sym.core.precision import working_precision

x = sp.Symbol("x")
BOUNDED = [
    x * sp.exp(-x / 8),
    3 * x / (x + 2) * sp.Rational(5, 6) ** (x / 20),
    x / (x + 2) - 2,
    x**2 / (1 + sp.exp(x / 5)),
    3 * x ** sp.Rational(3, 2) / (1 + x**2),
    sp.log(2 / (x + 2) + x / (x + 2) * sp.exp(3 / (1 + x / 60))),
    sp.Max(0, 2 - x / 50) + sp.Piecewise((1, x < 100), (0, True)),
    1 / (1 + (x - 10**5) ** 2 / 10**4),
]


@pytest.mark.parametrize("formula", BOUNDED, ids=str)
@pytest.mark.parametrize("low", [0, 1, 70])
def test_the_bound_holds_and_is_close(formula, low):
    points = np.append(low + np.geomspace(1e-3, 1e9, 5000), [low, 1e5])
    with np.errstate(over="ignore"):
        largest = np.vectorize(sp.lambdify(x, formula), otypes=[float])(points).max()
    with working_precision(256):
        bound = float(highest(formula, x, low))
    assert largest - 1e-12 <= bound <= largest + 0.02 * abs(largest) + 1e-6


@pytest.mark.parametrize("formula", [x / 10**9, sp.log(x), sp.exp(x / 10**6) / x**20, 1 / (x - 5)])
def test_a_formula_with_no_bound_gets_none(formula):
    with working_precision(256):
        assert not highest(formula, x, 1).is_finite()
