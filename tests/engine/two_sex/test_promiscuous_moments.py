"""Moments of a growing promiscuous population, against the signed sum of 2^n powers."""

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.enclosure import enclosure_of
from bgwp_sym.engine.two_sex.promiscuous_moments import growing_moment

BROODS = [
    bg.Litter(3, "3/4"),
    bg.Joint({(0, 1): "1/4", (9, 0): "1/2", (1, 1): "1/4"}),
    bg.Independent(bg.Geometric(mean=30), bg.Bernoulli("1/2")),
]


@pytest.mark.parametrize("brood", BROODS, ids=repr)
@pytest.mark.parametrize("i", [1, 40])
@pytest.mark.parametrize("digits", [1, 20])
def test_it_holds_the_exact_moment(brood, i, digits):
    exact = bg.Process(brood, bg.Promiscuous()).generation(i=sp.Symbol("i"), n=3).exact
    for variance, formula in enumerate((exact.mean(), exact.variance())):
        bracket = growing_moment(brood, i, 3, variance=bool(variance), digits=digits)
        found = enclosure_of(bracket, digits, significant=True)
        assert bg.enclose(formula, at={"i": i}, digits=60) in found
        assert found.width <= 1.01 * found.lower / 10**digits


def test_a_far_generation_grows_as_the_daughters_do():
    process = bg.Process(bg.Litter(bg.Poisson(3)), bg.Promiscuous())
    means = [process.generation(n=n).mean() for n in (12, 30, 200, 201)]
    assert str(means[0]) == "90.5665634610993" and means[1].digits == 15
    assert 0.69 < means[1] / sp.Rational(3, 2) ** 30 < means[0] / sp.Rational(3, 2) ** 12
    assert "3/2" in means[3] / means[2]


def test_it_declines_a_population_that_does_not_grow():
    with pytest.raises(bg.HypothesisError):
        growing_moment(bg.Litter(2), 1, 30, variance=False, digits=6)
