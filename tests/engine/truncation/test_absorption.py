"""The mean and variance of T at and just below r = 1, where the sex ratio ends the population."""

import math

import pytest

import bgwp_sym as bg
from bgwp_sym.engine.questions import MeanOrVariance, Size
from tests.engine.test_methods_agree import answers, assert_agree
from tests.oracles import assert_encloses, float_chain, fraction

CRITICAL = bg.Process(bg.Litter(bg.Poisson(2)), bg.Fidelity())
NEAR_ONE = [
    (bg.Litter(2), 1),
    (bg.Litter(bg.Binomial(4, "0.49999")), 1),
    (bg.Litter(bg.Poisson(2), "0.499"), 1),
    (bg.Independent(bg.Binomial(2, "1/2"), bg.Bernoulli("1/2")), 2),
    (bg.Joint({(2, 0): "1/4", (0, 2): "1/4", (1, 1): "1/4", (1, 0): "1/8", (1, 2): "1/8"}), 1),
]


@pytest.mark.parametrize(
    ("i", "mean", "variance"),
    [
        (1, "1.79348394750146", "1.93736520369705"),
        (5, "5.15160262461919", "7.83448073955910"),
        (100, "30.5725520243768", "56.9753921931803"),
    ],
)
def test_critical_monogamy_has_the_reference_moments(i, mean, variance):
    time = CRITICAL.extinction_time(i)
    for found, value in ((time.mean(), mean), (time.variance(), variance)):
        half_a_unit = fraction(f"5e{value.index('.') - 16}")
        assert_encloses(found, value, 15, significant=True, slack=half_a_unit)


@pytest.mark.parametrize(("brood", "k"), NEAR_ONE)
def test_moments_near_one_match_a_float_chain(brood, k):
    process = bg.Process(brood, bg.Fidelity(k))
    survival = float_chain(process, lambda x, y: min(x, k * y), 4, 300, 90)
    mean, square = sum(survival), sum((2 * n + 1) * p for n, p in enumerate(survival))
    time = process.extinction_time(4)
    assert time.mean().digits == time.variance().digits == 15
    assert math.isclose(time.mean().mid, mean, rel_tol=1e-7)
    assert math.isclose(time.variance().mid, square - mean**2, rel_tol=1e-6)


@pytest.mark.parametrize("variance", [False, True])
@pytest.mark.parametrize(("brood", "k"), NEAR_ONE)
def test_the_drift_bound_covers_what_escapes_a_chain_that_is_far_too_small(brood, k, variance):
    question = MeanOrVariance(
        bg.Process(brood, bg.Fidelity(k))._two_sex_transition, 3, True, variance
    )
    fine = {"fine": answers(question, Size(54, 250))["absorption"]}
    assert_agree(fine, 1e-9)
    for M in (3, 6, 20):
        assert_agree(fine | answers(question, Size(30, M)), math.inf)


@pytest.mark.parametrize(
    "process",
    [
        bg.Process(bg.Independent(bg.Poisson(1), bg.Poisson(2)), bg.Fidelity()),
        bg.Process(bg.Joint({(0, 0): "1/2", (2, 2): "1/2"}), bg.Fidelity()),
        bg.Process(bg.Litter(bg.Poisson(2)), bg.Asexual()),
    ],
)
def test_a_critical_process_that_no_sex_ratio_holds_back_has_no_mean(process):
    with pytest.raises(bg.HypothesisError, match="but r = 1, and it may well be infinite"):
        process.extinction_time(3).mean()
