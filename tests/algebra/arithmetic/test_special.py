import pickle

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg

lam = sp.Symbol("lam", positive=True)
MEAN = bg.Process(bg.Litter(bg.Poisson(lam)), bg.Fidelity()).smop.mean


@pytest.mark.parametrize("formula", [MEAN, MEAN.diff(lam), MEAN.diff(lam, 2)])
def test_numpy_alone_evaluates_the_bessel_mean(formula):
    proved = [float(bg.enclose(formula, at={lam: value})) for value in (1, 2, 30)]
    function = sp.lambdify(lam, formula, "numpy")
    assert list(function(np.array([1, 2, 30]))) == pytest.approx(proved, abs=1e-12)
    assert function(2.0) == pytest.approx(proved[1], abs=1e-12)


def test_it_equals_the_same_formula_in_sympys_functions():
    plain = lam * (1 - sp.exp(-lam) * (sp.besseli(0, lam) + sp.besseli(1, lam))) / 2
    assert sp.expand(MEAN - plain) == 0
    assert MEAN == plain == pickle.loads(pickle.dumps(MEAN))
    assert hash(MEAN) == hash(plain)
