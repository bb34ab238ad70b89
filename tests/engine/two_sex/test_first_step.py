import mpmath
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.questions import Points, Size
from bgwp_sym.engine.two_sex import first_step
from tests.engine.test_methods_agree import assert_contains
from tests.oracles import MATINGS, assert_encloses, small_model, under_a_ceiling


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_the_listing_of_all_broods(name, seed):
    model = small_model(seed, name)
    model = under_a_ceiling(model, seed) if seed % 2 else model
    question = Points(model.process._two_sex_transition, 3, True, "pmf", (1, 2))
    assert first_step.applies(question) != model.process._two_sex_transition.is_users
    if first_step.applies(question):
        with working_precision(100):
            first, second = first_step.solve(question, Size(64)).brackets
            assert first.width() < 1e-25
        assert_contains(first, model.cdf(3, 1))
        assert_contains(second, model.cdf(3, 2) - model.cdf(3, 1))


@pytest.mark.parametrize("mating", [bg.Capped(bg.Fidelity(), 20), bg.Fidelity(2), bg.Harmonic()])
def test_a_tiny_risk_from_a_large_start_costs_nothing(mating):
    time = bg.Process(bg.Litter(bg.Poisson("2.4")), mating).extinction_time(1000)
    with bg.limits(seconds=0.01):
        found = time.cdf(1, 5, significant=True)
    with mpmath.workdps(50):
        truth = sp.Float(2 * mpmath.exp(-1200) - mpmath.exp(-2400), 50)
    assert_encloses(found, truth, 5, significant=True, slack=sp.Rational(1, 10**560))
