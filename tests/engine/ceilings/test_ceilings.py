"""Populations under a ceiling, through the public calls."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.ceilings import renewal_moments
from bgwp_sym.engine.questions import MeanOrVariance, Size
from bgwp_sym.engine.two_sex.tilted_litters import litter_tilt_of
from tests.engine.fraction_chain import Exact
from tests.oracles import MATINGS, Small, assert_encloses, fraction, mating, under_a_ceiling

POISSON = bg.Litter(bg.Poisson("12/5"))
FAR = 10**9
# The ceiling, the quantity, i, n and the value. The first is promiscuous, and the rest monogamous.
REFERENCE = [
    (20, "cdf", 2, 100, "3.653211525700109389193851e-1"),
    (20, "cdf", 20, 100, "5.721904784672747995170344e-4"),
    (20, "cdf", 2, FAR, "1.000000000000000000000000e+0"),
    (20, "cdf", 20, FAR, "1.000000000000000000000000e+0"),
    (20, "mean", 2, None, "9.794015347608219841607331e+4"),
    (20, "mean", 20, None, "1.542234094028526712534685e+5"),
    (20, "limiting_hazard", 20, None, "6.484593423230906996819632e-6"),
    (100, "cdf", 100, 100, "2.432296500785527031505616e-10"),
    (100, "cdf", 2, 100, "9.874251832491512545586124e-1"),
    (100, "cdf", 100, FAR, "3.6308324636388225680e-3"),
    (100, "cdf", 2, FAR, "9.87473187365218835638963e-1"),
    (100, "mean", 100, None, "2.749186199673800057483652e+11"),
    (100, "mean", 2, None, "3.456403669005968256434852e+9"),
    (100, "limiting_hazard", 100, None, "3.637440054948570727965350e-12"),
    (300, "cdf", 2, 100, "9.874251832477274537059877e-1"),
    (300, "cdf", 300, 100, "3.092635318969525033408692e-41"),
    (300, "cdf", 2, FAR, "9.874275388668442465425553e-1"),
    (300, "cdf", 300, FAR, "5.125960018944974646737166e-34"),
    (300, "mean", 2, None, "2.452703608271210581063145e+40"),
    (300, "mean", 300, None, "1.950853999304087851044149e+42"),
    (300, "limiting_hazard", 300, None, "5.125960222326846598352151e-43"),
    (500, "cdf", 2, 100, "9.874251832477274537059877e-1"),
    (500, "cdf", 500, 100, "3.818081508618460124210263e-73"),
    (500, "cdf", 2, FAR, "9.874275388668442465425553e-1"),
    (500, "cdf", 500, FAR, "6.631503383260903871e-66"),
    (500, "mean", 2, None, "1.895868835917574488273489e+72"),
    (500, "mean", 500, None, "1.507953626452533324506772e+74"),
    (500, "limiting_hazard", 500, None, "6.631503664688308922929542e-75"),
    (2000, "cdf", 2, FAR, "9.8742753887e-1"),
    (2000, "cdf", 2000, FAR, "5.7716235e-309"),
    (2000, "mean", 2, None, "2.178323037612728597368711e+315"),
    (2000, "mean", 2000, None, "1.732614652407327131973672e+317"),
    (2000, "limiting_hazard", 2000, None, "5.771623820741567307412110e-318"),
]


def monogamy(K, i):
    return bg.Process(POISSON, bg.Capped(bg.Fidelity(), K)).extinction_time(i)


def time_of(brood, function, K, i):
    return bg.Process(
        brood, bg.Capped(bg.Mating(function, at_most_females=False), K)
    ).extinction_time(i)


@pytest.mark.parametrize(("K", "quantity", "i", "n", "value"), REFERENCE)
def test_reference_values_to_every_digit(K, quantity, i, n, value):
    promiscuous = bg.Process(bg.Litter(3, "2/5"), bg.Capped(bg.Promiscuous(), K))
    time = promiscuous.extinction_time(i) if K == 20 else monogamy(K, i)
    digits = len(value.partition("e")[0]) - 1
    found = time.cdf(n, digits, significant=True) if n else getattr(time, quantity)(digits)
    half_a_unit = fraction(f"5e{int(value.partition('e')[2]) - digits}")
    assert_encloses(found, value, digits, significant=True, slack=half_a_unit)


def test_a_mean_beyond_the_range_of_floats_and_a_risk_below_it():
    time = bg.Process(bg.Litter(bg.Poisson(12)), bg.Capped(bg.Asexual(), 200)).extinction_time(200)
    mean, hazard, risk = time.mean(), time.limiting_hazard(), time.cdf(10**100, significant=True)
    assert mean > 10**500 and mean.digits == hazard.digits == risk.digits == 15
    # Such a time is exponential to hundreds of digits.
    for ratio in (mean * hazard, risk / hazard / 10**100, time.variance() * hazard * hazard):
        assert abs(ratio.mid - 1) < 1e-14
    assert abs(time.sf(10**520).mid / mpmath.exp(-(hazard.mid * 10**520)) - 1) < 1e-9


def test_a_quantile_is_exact_however_long():
    time = bg.Process(bg.Litter(bg.Poisson(12)), bg.Capped(bg.Fidelity(), 27)).extinction_time(3)
    n = time.quantile(0.5)
    assert len(str(n)) > 60
    before, at = time.cdf([n - 1, n], 90)
    assert before < Fraction(1, 2) <= at


@pytest.mark.parametrize("size", ["12/5", "8/5"])
def test_a_huge_start_fills_the_habitat_in_one_step(size):
    process = bg.Process(bg.Litter(bg.Poisson(size)), bg.Capped(bg.Fidelity(), 30))
    huge, full = process.extinction_time(10**40), process.extinction_time(30)
    assert abs((huge.mean() - full.mean()).mid - 1) < 1e-11
    assert abs(huge.variance().mid / full.variance().mid - 1) < 1e-14
    assert abs(huge.cdf(21).mid - full.cdf(20).mid) < 1e-15
    assert huge.quantile(0.3) == full.quantile(0.3) + 1


@pytest.mark.parametrize("size", ["9/5", 2])
def test_a_ceiling_that_is_never_reached_changes_nothing(size):
    brood = bg.Litter(bg.Poisson(size))
    free = bg.Process(brood, bg.Fidelity()).extinction_time(5)
    roomy = bg.Process(brood, bg.Capped(bg.Fidelity(), 10**30)).extinction_time(5)
    assert (str(roomy.mean()), roomy.quantile(0.9)) == (str(free.mean()), free.quantile(0.9))


def test_a_vast_ceiling_has_the_risk_of_none_and_a_mean_that_is_out_of_reach():
    free = bg.Process(POISSON, bg.Fidelity()).extinction_time(2).extinction_probability(8)
    time = monogamy(10**9, 2)
    assert str(time.cdf(10**12, 8)) == str(free) and time.extinction_probability() >= 1
    with pytest.raises(bg.TooLargeError, match="lower ceiling"):
        time.mean()


def test_a_barrier_below_the_ceiling_keeps_the_rest_out_of_it():
    """One couple with three children can form only one, with the chance 3/4."""
    time = bg.Process(bg.Litter(3), bg.Capped(bg.Fidelity(), 10**6)).extinction_time(1)
    for found, truth in ((time.mean(), 4), (time.variance(), 12), (time.limiting_hazard(), "1/4")):
        assert_encloses(found, truth, 15, significant=True)


def test_a_cycle_has_zeros_and_a_rate():
    """Two couples leave five, which leave two, unless all their children are sons."""

    def see_saw(x, y):
        return {2: 5, 5: 2}.get(x + y, 0) if x or x + y == 2 else 0

    time = time_of(bg.Litter(1), see_saw, 9, 2)
    assert not time.pmf(10**6 + 1, significant=True)
    assert_encloses(time.mean(), 64, 15, significant=True)
    assert abs((1 - time.limiting_hazard()).mid ** 2 - Fraction(31, 32)) < 1e-15
    assert time.quantile(0.5) == 44


@pytest.mark.parametrize("law", [bg.Finite({1: "1/2", 2: "1/2"}), bg.Poisson("1/2") + 1])
def test_a_size_from_which_there_is_no_way_back_to_zero(law):
    def in_threes(x, y):
        return x // 3 * 3

    threes = bg.Mating(in_threes, superadditive=True)
    time = bg.Process(bg.Independent(law, 1), bg.Capped(threes, 24)).extinction_time(2)
    dying = law.pmf(1) ** 2
    for found in (time.extinction_probability(), time.cdf(10**40)):
        assert abs(found.mid - dying) < 1e-15
    assert not time.limiting_hazard() and time.quantile(0.1) == 1
    with pytest.raises(bg.HypothesisError, match="variance of T is infinite"):
        time.variance()
    with pytest.raises(bg.HypothesisError, match="extinction probability is 0"):
        time.quantile(0.9)


def test_a_population_that_crowding_keeps_far_below_its_ceiling():
    def crowded(x, y):
        return min(x, y, max(90 - x - y, 20) // 2)

    brood = bg.Litter(bg.Binomial(4, "3/4"))
    low, high = (time_of(brood, crowded, K, 3) for K in (23, 400))
    assert str(low.mean()) == str(high.mean()) and low.mean() > 1000
    assert str(low.cdf(10**4, 10)) == str(high.cdf(10**4, 10))


@pytest.mark.parametrize(
    ("table", "name", "K"),
    [
        ({(0, 3): "1/2", (3, 0): "1/2"}, "harmonic", 9),
        ({(3, 0): "1/3", (3, 3): "2/3"}, "fidelity", 8),
    ],
)
def test_a_brood_with_no_noise_in_its_growth_is_no_harder(table, name, K):
    cells = tuple((kind, Fraction(mass)) for kind, mass in table.items())
    free = Small(bg.Process(bg.Joint(table), mating(name)), cells, MATINGS[name][1])
    model = under_a_ceiling(free, K)
    with bg.limits(seconds=2):
        mean = model.process.extinction_time(5).mean(15)
    assert_encloses(mean, Exact(model, 5).moments()[0], 15, significant=True)


def test_a_quantile_with_too_many_digits_is_refused_with_its_size():
    """It is ln 2 over the hazard of the reference values."""
    with bg.limits(seconds=3), pytest.raises(bg.TooLargeError, match=r"at least 1\.0451e\+74"):
        monogamy(500, 500).quantile(0.5)


@pytest.mark.parametrize(
    ("brood", "function", "K"),
    [
        (bg.Litter(bg.Poisson(4)), bg.Harmonic(), 40),
        (bg.Litter(bg.Geometric(mean=5), "2/5"), bg.Harmonic(), 40),
        (bg.Litter(6, "1/3"), mating("declared"), 70),
    ],
)
def test_a_tilted_litter_agrees_with_plain_rows_of_many_more_bits(brood, function, K):
    question = MeanOrVariance(
        bg.Process(brood, bg.Capped(function, K))._two_sex_transition, 3, True, False
    )
    assert litter_tilt_of(question.source) is not None
    with working_precision(400):
        (tilted,) = renewal_moments.solve(question, Size(70, K, spare=40, tilted=True)).brackets
        (plain,) = renewal_moments.solve(question, Size(70, K, spare=220)).brackets
        assert tilted.hull().overlaps(plain.hull()) and tilted.low > 10**12
        assert min(tilted.proved_digits(True), plain.proved_digits(True)) > 15


@pytest.mark.parametrize("size", [200, 4000])
def test_a_huge_brood_dies_out_only_by_having_none_of_one_sex(size):
    """Any other way down from 20 couples is rarer by a factor of about exp(−size/2)."""
    time = bg.Process(bg.Litter(bg.Poisson(size)), bg.Capped(bg.Fidelity(), 20)).extinction_time(20)
    with mpmath.workdps(30):
        truth = sp.Float(mpmath.exp(10 * size) / 2, 30)
    assert_encloses(time.mean(), truth, 15, significant=True, slack=fraction(truth) / 10**25)


@pytest.mark.parametrize("function", [bg.Fidelity(), bg.Promiscuous()])
def test_a_start_or_a_ceiling_beyond_the_range_of_floats(function):
    process = bg.Process(bg.Litter(bg.Poisson("21/10")), bg.Capped(function, 30))
    huge, full = process.extinction_time(10**400), process.extinction_time(30)
    for n in (20, 2000):
        assert abs(huge.sf(n + 1, 12).mid / full.sf(n, 12).mid - 1) < 1e-11
    free, vast = (bg.Process(POISSON, each) for each in (function, bg.Capped(function, 10**400)))
    assert str(vast.extinction_time(3).cdf(20, 8)) == str(free.extinction_time(3).cdf(20, 8))
