import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg

mu, s = sp.Symbol("mu", positive=True), sp.Symbol("s")
R = sp.Rational
Q = bg.GaltonWatson(bg.Poisson(mu)).extinction_time().exact.extinction_probability()
GROWING = Q.args[-1].expr


def progeny(mean):
    return bg.GaltonWatson(bg.Poisson(mean)).total_progeny().pgf(s)


@pytest.mark.parametrize(
    ("formula", "x", "point", "side"),
    [
        (Q, mu, 1, "+"),
        (Q, mu, 2, "+"),
        (Q.diff(mu), mu, 3, "-"),
        (GROWING, mu, 1, "-"),
        (progeny(R(1, 2)), s, 0, "+"),
        (progeny(R(1, 2)), s, 1, "-"),
        (progeny(1), s, 1, "-"),
    ],
)
def test_a_series_has_an_error_of_its_stated_order(formula, x, point, side):
    near = {x: point + R(f"{side}1/10000")}
    found = sp.series(formula, x, point, 3, side).removeO().subs(near)
    assert abs(found.evalf(30) - bg.evaluate(formula, at=near, digits=30)) < 1e-11


def test_survival_just_above_the_critical_point_is_twice_the_excess():
    assert sp.limit((1 - GROWING) / (mu - 1), mu, 1) == 2
    with pytest.raises(bg.TooLargeError, match="side of the point"):  # it is 0 there
        sp.limit((1 - GROWING) / (mu - 1), mu, 1, "-")
    expected = 1 - 2 * (mu - 1) + R(8, 3) * (mu - 1) ** 2 - R(28, 9) * (mu - 1) ** 3
    assert sp.expand(sp.series(Q, mu, 1, 4).removeO() - expected) == 0


def test_it_is_sympys_own_function_in_every_other_way():
    plain = -sp.LambertW(-mu * sp.exp(-mu)) / mu
    assert GROWING == plain == pickle.loads(pickle.dumps(GROWING))
    assert GROWING - plain == 0 and bg.latex(GROWING) == bg.latex(plain)
    value = -mpmath.lambertw(-2 * mpmath.exp(-2)) / 2
    for module in ("mpmath", "numpy", "scipy"):
        assert abs(sp.lambdify(mu, GROWING, module)(2.0) - value) < 1e-14
    assert list(sp.lambdify(mu, Q, "numpy")(np.array([0.5, 1, 2]))) == pytest.approx([1, 1, value])
    assert abs(GROWING.subs(mu, 2).evalf() - value) < 1e-14
    assert abs(float(bg.enclose(GROWING, at={mu: 2})) - value) < 1e-14
    assert bg.prove(GROWING < R(1, 2), over={mu: (2, 3)}).verdict == "holds"
