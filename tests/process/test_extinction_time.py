from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import MATINGS, assert_encloses, fraction, small_model

QUARTER = bg.paper.section4("1/4")
PAIRS = bg.Process(bg.Independent(bg.Bernoulli(0.4), bg.Bernoulli(0.4)), bg.Fidelity())
GROWING = bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(1.2)), bg.Fidelity())


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(9))
def test_enclosures_contain_brute_force_fractions(seed, name):
    model, i = small_model(seed, name), 1 + seed // 3 % 2
    time, ns = model.process.extinction_time(i), range(4)
    truth = [model.cdf(i, n) for n in ns]
    found = zip(time.cdf(ns, 25), time.sf(ns, 25), time.pmf(ns, 25), strict=True)
    for n, (cdf, sf, pmf) in enumerate(found):
        assert_encloses(cdf, truth[n], 25)
        assert_encloses(sf, 1 - truth[n], 25, significant=True)
        assert_encloses(pmf, truth[n] - truth[max(n - 1, 0)], 25)
        assert fraction(time.exact.cdf(n)) == truth[n]


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(3))
def test_quantile_at_a_value_of_the_cdf_and_just_past_it(seed, name):
    model = small_model(seed, name)
    time, (first, second, third) = (
        model.process.extinction_time(),
        (model.cdf(1, n) for n in (1, 2, 3)),
    )
    if first < second < third:
        assert time.quantile(second) == 2
        assert time.quantile(second - Fraction(1, 10**50)) == 2
        assert time.quantile(second + Fraction(1, 10**50)) == 3
    else:
        assert time.quantile(third) == next(n for n in range(4) if model.cdf(1, n) == third)


def test_geometric_time_has_its_known_law():
    time, p = PAIRS.extinction_time(), Fraction(4, 25)
    assert_encloses(time.sf(500, 30), p**500, 30, significant=True)
    assert_encloses(time.mean(30), 1 / (1 - p), 30, significant=True)
    assert_encloses(time.variance(30), p / (1 - p) ** 2, 30, significant=True)
    assert time.quantile(1 - p**7) == 7
    assert time.exact.sf(12) == sp.Rational(4, 25) ** 12


def test_sf_keeps_its_digits_far_into_the_tail():
    assert repr(QUARTER.fgfp.extinction_time().sf(200, digits=8)) == "4.9314647e-26"
    with mpmath.workdps(400):
        s = mpmath.mpf(0)
        for _ in range(2000):
            s = ((3 + s) / 4) ** 3
        truth = mpmath.nstr(1 - s**3, 60)
    found = QUARTER.fgfp.extinction_time(3).sf(2000, 40)
    assert_encloses(found, truth, 40, significant=True, slack=Fraction(truth) / 10**58)


def test_published_one_sex_values():
    time = bg.GaltonWatson(bg.Finite([0.1, 0.6, 0.3])).extinction_time()
    assert [f"{p:.4f}" for p in time.cdf([1, 2, 3, 4, 5])] == [
        *("0.1000", "0.1630", "0.2058", "0.2362", "0.2584")
    ]
    assert f"{time.cdf(20):.3f}" == "0.331"
    assert_encloses(time.extinction_probability(50), Fraction(1, 3), 50)
    lotka = bg.GaltonWatson(bg.ModifiedGeometric(0.2126, 0.5893))
    assert repr(bg.enclose(lotka.mean, digits=7)) == "1.260416"
    assert repr(lotka.extinction_time().extinction_probability(6)) == "0.818509"


@pytest.mark.parametrize(
    "process",
    [
        bg.paper.section4(0),
        bg.paper.section4(1),
        bg.Process(bg.Litter(1), bg.Fidelity()),
        bg.Process(bg.Independent(bg.Poisson(5), 0), bg.Promiscuous()),
        bg.Process(bg.Litter(0), bg.Harmonic()),
    ],
)
def test_a_couple_that_leaves_no_couple_ends_at_once(process):
    time = process.extinction_time(1)
    assert [float(p) for p in time.cdf([0, 1, 10**9])] == [0, 1, 1]
    assert 1 in time.mean() and 0 in time.variance() and 1 in time.extinction_probability()
    assert time.quantile(1) == 1


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "harmonic", "asexual"])
def test_one_daughter_and_one_son_never_die_out(name):
    process = bg.Process(bg.Independent(1, 1), MATINGS[name][0]())
    time = process.extinction_time(3)
    assert process.regime == "critical"
    assert time.cdf(10**6) <= 0 and time.extinction_probability() <= 0
    with pytest.raises(bg.HypothesisError, match="extinction probability is 0"):
        time.quantile(0.5)


@pytest.mark.parametrize("process", [GROWING, bg.Process(bg.Litter(2), bg.Promiscuous())])
def test_moments_are_refused_where_they_cannot_be_bounded(process):
    for moment in ("mean", "variance"):
        with pytest.raises(bg.HypothesisError, match="below 1, but r = "):
            getattr(process.extinction_time(2), moment)()


def test_critical_process_dies_out_surely():
    time = bg.Process(bg.Litter(2), bg.Promiscuous()).extinction_time(5)
    assert time.extinction_probability() >= 1
    n = time.quantile(0.8)
    assert time.cdf(n - 1, 6) < 0.8 <= time.cdf(n, 6)


def test_supercritical_cdf_settles_at_the_extinction_probability():
    time = GROWING.extinction_time(10)
    q = time.extinction_probability(12)
    assert abs(time.cdf(10**6, 12).mid - q.mid) < 1e-12
    n = time.quantile(0.3)
    assert time.cdf(n - 1) < 0.3 <= time.cdf(n)
    with pytest.raises(bg.HypothesisError, match="the extinction probability is 0.*below"):
        time.quantile(0.99)


def test_quantile_at_the_extinction_probability_itself_has_no_answer():
    time = bg.GaltonWatson(bg.Finite(["1/4", "1/4", "1/2"])).extinction_time()
    with pytest.raises(bg.HypothesisError, match="no generation"):
        time.quantile("1/2")


def test_sequences_keep_their_order():
    time = QUARTER.extinction_time(2)
    found = time.cdf(np.array([5, 1, 5]), 9)
    assert list(map(repr, found)) == [repr(time.cdf(n, 9)) for n in (5, 1, 5)]
    assert time.cdf([]) == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: QUARTER.extinction_time(0), "i is 0. Give a whole number, 1 or more"),
        (lambda: QUARTER.extinction_time(-2), "i is -2. Give"),
        (lambda: QUARTER.extinction_time(2.5), "i is 2.5. Give"),
        (lambda: QUARTER.extinction_time().cdf(-1), "n is -1. Give"),
        (lambda: QUARTER.extinction_time().cdf(1.5), "n is 1.5. Give"),
        (lambda: QUARTER.extinction_time().cdf(1, digits=0), "digits is 0. Give"),
        (lambda: QUARTER.extinction_time().quantile(1.5), "p is 3/2.*from 0 to 1"),
        (lambda: bg.paper.section4().extinction_time().cdf(3), "value for alpha.*subs"),
        (lambda: QUARTER.extinction_time(sp.Symbol("i")).mean(), "value for i"),
    ],
)
def test_bad_questions_name_the_value_and_the_fix(call, message):
    with pytest.raises(bg.ModelError, match=message):
        call()


def test_oversized_work_is_refused_and_says_what_would_fit():
    monogamy = bg.Process(bg.Litter(bg.Poisson(1.8)), bg.Fidelity())
    with pytest.raises(bg.TooLargeError, match=r"digits at i = \d+ would fit"):
        monogamy.extinction_time(10**9).cdf(170)
    with pytest.raises(bg.TooLargeError, match="fewer digits"):
        monogamy.extinction_time().cdf(3, digits=10**9)


def test_digits_left_out_fall_to_what_fits_and_given_digits_never_do():
    time = bg.Process(bg.Litter(bg.Poisson(1.8)), bg.Fidelity()).extinction_time(12_000)
    with bg.limits(seconds=2):
        assert 6 <= time.cdf(55).digits < 15
        with pytest.raises(bg.TooLargeError):
            time.cdf(55, digits=15)


def test_a_result_shows_what_was_only_declared():
    process = bg.Process(bg.Litter(bg.Poisson(1.5)), MATINGS["declared"][0]())
    assert "assuming (A1)" in repr(process.extinction_time().mean(6))
    assert process.extinction_time().cdf(2).assumptions == ()


@pytest.mark.parametrize("mating", [bg.Fidelity(), bg.Mating(min)], ids=repr)
def test_a_time_that_is_certain_though_the_broods_are_random(mating):
    one_sex_broods = bg.Process(bg.Joint({(2, 0): "1/3", (0, 2): "2/3"}), mating)
    assert one_sex_broods.extinction_time().sf(1) <= 0
    halving = bg.Mating(lambda x, y: x // 2)
    time = bg.Process(bg.Independent(1, bg.Bernoulli("1/3")), halving).extinction_time(4)
    assert time.variance() <= 0 and time.quantile(1) == 3


def test_any_number_of_digits_under_promiscuous_mating():
    truth = QUARTER.extinction_time(3).exact.cdf(8)
    assert_encloses(QUARTER.extinction_time(3).cdf(8, 2000), truth, 2000)


@pytest.mark.parametrize("name", ["promiscuous", "fidelity", "harmonic"])
def test_moments_by_a_linear_solve_are_the_sums_over_generations(name):
    time = bg.Process(bg.Litter(bg.Poisson(1), "2/5"), MATINGS[name][0]()).extinction_time(4)
    survival = [1 - fraction(p.mid) for p in time.cdf(range(150), 35)]
    mean, second = sum(survival), sum((2 * n + 1) * p for n, p in enumerate(survival))
    assert_encloses(time.mean(25), mean, 25, significant=True, slack=Fraction(1, 10**32))
    variance = second - mean**2
    assert_encloses(time.variance(25), variance, 25, significant=True, slack=Fraction(1, 10**30))


def test_a_raised_limit_never_lets_the_windows_overflow():
    brood = bg.Independent(2, bg.Bernoulli(Fraction(5, 2**34)))
    with bg.limits(seconds=1e13), pytest.raises(bg.TooLargeError):
        bg.Process(brood, bg.Harmonic()).extinction_time(2**47).cdf(2, digits=7)


def test_a_quantile_at_an_extinction_probability_that_is_reached():
    pairs = bg.Mating(lambda x, y: x if x >= 2 else 0, lambda x, y: x, superadditive=True)
    process = bg.Process(bg.Independent(bg.Finite([0, "1/2", "1/2"]), 0), pairs)
    assert process.extinction_time().quantile("1/2") == 1
