"""A majorant on a wide ball holds at each of its points, where the moduli are added one by one."""

import cmath
from itertools import product
from math import factorial, prod

import pytest
import sympy as sp
from flint import acb, arb

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.symbolic.majorants import Majorant

x = sp.Symbol("x")


def negative_binomial(mean, shape, k):
    rest = shape / (mean + shape)
    return prod((shape + j) / (j + 1) for j in range(k)) * (1 - rest) ** k * rest**shape


MASSES = {
    bg.Poisson(x): lambda z, k: cmath.exp(-z) * z**k / factorial(k),
    bg.Geometric(mean=x): lambda z, k: negative_binomial(z, 1, k),
    bg.NegativeBinomial(mean=x, dispersion=3): lambda z, k: negative_binomial(z, 3, k),
    bg.NegativeBinomial(mean=2, dispersion=x + 4): lambda z, k: negative_binomial(2, z + 4, k),
    bg.ModifiedGeometric("1/10", x): lambda z, k: z ** (k - 1) / 10 if k else 1 - 0.1 / (1 - z),
}


@pytest.mark.parametrize("law", MASSES, ids=repr)
@pytest.mark.parametrize("v", [0, 0.5, 1, 1.0625])
@pytest.mark.parametrize("height", [0, 1 / 32])
def test_a_wide_ball(law, v, height):
    with working_precision(128):
        bound = Majorant({x: acb(arb(0.5, 0.125), arb(0, height))}).law(law, arb(v))
    points = (complex(*parts) for parts in product((0.375, 0.5, 0.625), (0, height)))
    largest = max(sum(abs(MASSES[law](z, k)) * v**k for k in range(100)) for z in points)
    assert largest * (1 - 1e-12) < bound < 2 * largest
