"""The decay rate, the tail constant and the Yaglom law, as users ask for them."""

from fractions import Fraction

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import Capped, Fidelity, Independent, Litter, Poisson, Process, Promiscuous
from bgwp_sym.core.limits import one_call, seconds_left
from tests.oracles import assert_agree, assert_encloses

SECTION4 = bg.paper.section4("1/4")
TIED = Process(Independent(bg.Bernoulli("2/3"), bg.Bernoulli("1/2")), Promiscuous())
SWAPPING = Process(
    Independent(1, bg.Bernoulli("1/2")),
    bg.Mating(lambda x, y: {1: 2, 2: 1}.get(x, 0) if y else 0, at_most_females=False),
)

# From another program, in balls, each to one unit in the last place:
# ρ, C_1 and C_5, and then ν_1, ν_2 and ν_3.
REFERENCE = [
    (
        SECTION4,
        "0.7395902221503044247701109 0.4267992191832634895956378 2.579056479327249065119019 "
        "0.4500634678936220159964464 0.2852152184097633350446871 0.1322239059669751686540303",
    ),
    (
        Process(Litter(Poisson("9/5")), Fidelity()),
        "0.5289152244339019642150744 0.1932341399209645722263887 6.335281090974226200896130 "
        "0.5930007246168002082874782 0.2368161793882489889874151 0.09549174743880033721068793",
    ),
    (
        Process(Litter(bg.Binomial(4, "2/5"), "2/5"), bg.Harmonic()),
        "0.3270982029883691239038830 0.7505114005416907158166144 45.51185774865526668024316 "
        "0.9235953335411902003486410 0.06863140743560890980215448 0.006743862501946724494407558",
    ),
    (
        Process(Independent(Poisson("4/5"), Poisson(1)), bg.Asexual()),
        "0.8000000000000000000000000 0.3220470161207145669477754 1.610235080603572834738877 "
        "0.2963013657108532379435562 0.2291941362928575445820870 0.1585305296505317271494405",
    ),
    (
        bg.GaltonWatson(bg.ModifiedGeometric("3/10", "3/10")),
        "0.6122448979591836734693878 0.4750000000000000000000000 2.375000000000000000000000 "
        "0.4750000000000000000000000 0.2493750000000000000000000 0.1309218750000000000000000",
    ),
    (
        Process(Litter(3, "1/4"), Fidelity()),
        "0.6486582774711878213725614 1.000000000000000000000000 8.704286566376425911176544 "
        "0.7410113298473737684209512 0.1118278922002463682792868 0.07563473214814183724454103",
    ),
]


def assert_matches(found, text):
    unit = Fraction(1, 10 ** len(text.partition(".")[2]))
    assert_encloses(found, text, 25, significant=True, slack=unit)


@pytest.mark.parametrize(("process", "values"), REFERENCE)
def test_reference_values(process, values):
    (rate, one, five, *masses), time = values.split(), process.extinction_time(5)
    assert_matches(time.decay_rate(25), rate)
    assert_matches(time.tail_constant(25), five)
    assert_matches(process.extinction_time(1).tail_constant(25), one)
    for found, text in zip(time.yaglom([1, 2, 3], 25), masses, strict=True):
        assert_matches(found, text)


def test_the_hazard_has_digits_of_its_own():
    time = Process(Litter(3, "2/5"), Capped(Promiscuous(), 20)).extinction_time(20)
    assert_matches(time.limiting_hazard(25), "0.000006484593423230906996819632")
    roomy = Process(Litter(Poisson("12/5")), Capped(Fidelity(), 2000)).extinction_time(2000)
    assert_matches(roomy.limiting_hazard(25), f"0.{'0' * 317}5771623820741567307412110")
    one_sex = bg.GaltonWatson(Poisson(1 - sp.Rational(1, 10**40))).extinction_time(7)
    assert_encloses(one_sex.limiting_hazard(), "1e-40", 15, significant=True)


def test_the_rate_depends_on_i_below_a_barrier_and_not_above():
    process = Process(Litter(3, "1/4"), Fidelity())
    one, two, huge = (process.extinction_time(i) for i in (1, 2, 10**400))
    assert_encloses(one.decay_rate(40), "9/16", 40, significant=True)
    assert [repr(mass) for mass in one.yaglom([0, 1, 2], 3)] == ["0", "1.00", "0"]
    assert repr(two.decay_rate()) == repr(huge.decay_rate()) == "0.648658277471188"
    assert repr(huge.yaglom(2, 5)) == "0.11183"


def test_a_population_that_cannot_grow():
    """P_3(T > n) = 11/2ⁿ − (45/2)(3/8)ⁿ + (25/2)(5/16)ⁿ."""
    time = Process(Litter(2), Fidelity()).extinction_time(3)
    assert_encloses(time.tail_constant(60), 11, 60, significant=True)
    assert not time.yaglom(2) and 1 in time.yaglom(1)
    for n in (70, 5000):
        truth = Fraction(22 * 8**n - 45 * 6**n + 25 * 5**n, 2 * 16**n)
        assert_encloses(time.sf(n, 30), truth, 30, significant=True)


@pytest.mark.parametrize(
    "brood", [Litter(3, "1/4"), Litter(bg.NegativeBinomial("0.6", 3)), Litter(Poisson("0.7"), 0.6)]
)
def test_promiscuous_mating_loses_what_the_sonless_would_have_had(brood):
    """ρ = μ_f − k′(1) N′(k(1))/N′(1), where N is the pgf of ν."""
    time, s = Process(brood, Promiscuous()).extinction_time(4), sp.Symbol("s")
    masses = [mass.mid for mass in time.yaglom(range(1, 50), 20)]
    k, slope = (sp.N(sp.diff(brood.pgf(s, 0), s, order).subs(s, 1), 30) for order in (0, 1))
    at_k, at_one = (sum(j * p * x ** (j - 1) for j, p in enumerate(masses, 1)) for x in (k, 1))
    assert abs(sum(masses) - 1) < 1e-13
    assert abs(brood.females.mean - slope * at_k / at_one - time.decay_rate(20).mid) < 1e-13


@pytest.mark.parametrize("i", [2, 40])
def test_an_infinite_constant_is_refused_and_its_rate_is_not(i):
    """P_2(T > n) = (n + 1)/3ⁿ."""
    time = TIED.extinction_time(i)
    assert_encloses(time.decay_rate(30), "1/3", 30, significant=True)
    with pytest.raises(bg.HypothesisError, match="grows without bound"):
        time.tail_constant()
    assert_encloses(TIED.extinction_time(2).sf(300), Fraction(301, 3**300), 15, significant=True)


def test_a_periodic_chain_has_a_rate_and_no_limit():
    time = SWAPPING.extinction_time(1)
    assert sp.sqrt(sp.Rational(3, 8)) in time.decay_rate(30) and time.decay_rate(30).digits == 30
    with pytest.raises(bg.HypothesisError, match="multiples of 2 generations"):
        time.yaglom(1)


def test_the_rarest_mass_of_a_growing_population_with_little_noise():
    brood = bg.Joint({(0, 3): "1/2", (3, 0): "1/2"})
    masses = Process(brood, Capped(bg.Harmonic(), 22)).extinction_time(11).yaglom(range(23), 12)
    assert abs(sum(mass.mid for mass in masses) - 1) < 1e-11


def test_masses_off_a_lattice_are_exactly_zero():
    pairs = bg.Joint({(0, 0): "1/2", (2, 2): "1/5", (2, 0): "1/5", (0, 2): "1/10"})
    for process in (Process(pairs, Fidelity()), bg.GaltonWatson(bg.Finite({0: 0.7, 2: 0.3}))):
        masses = process.extinction_time(3).yaglom(range(6))
        assert [bool(mass) for mass in masses] == [False, False, True, False, True, False]
    own = Process(Litter(Poisson(1)), bg.Mating(lambda x, y: x // 2 * 2 * (y > 0)))
    with pytest.raises(bg.UndecidedError, match="seems to have no mass at 3"):
        own.extinction_time(2).yaglom([2, 3])


@pytest.mark.parametrize(
    ("process", "i", "rate"),
    [
        (Process(Litter(bg.Bernoulli("1/2")), Fidelity()), 3000, 0),
        (bg.GaltonWatson(bg.Constant(0)), 3, 0),
        (bg.GaltonWatson(Poisson(1)), 3, 1),
        (Process(Litter(Poisson(2)), Promiscuous()), 1, 1),
        (Process(Litter(Poisson(2)), Fidelity(2)), 1, 1),
        (Process(Litter(Poisson("2.1")), Fidelity()), 1, 1),
        (Process(Litter(4), bg.Harmonic()), 1, 1),
    ],
)
def test_rates_that_follow_from_the_model(process, i, rate):
    time = process.extinction_time(i)
    assert rate in time.decay_rate() and time.decay_rate().width.is_zero
    assert 1 - rate in time.limiting_hazard()
    with pytest.raises(bg.HypothesisError, match="needs ρ < 1" if rate else "needs ρ > 0"):
        time.yaglom(1)


def test_a_barrier_holds_back_a_population_that_could_grow():
    process = Process(Litter(3), Fidelity())
    assert_encloses(process.extinction_time(1).decay_rate(), "3/4", 15, significant=True)
    assert not process.extinction_time(2).limiting_hazard()


def test_at_a_rate_of_one_the_constant_is_the_chance_of_never_dying_out():
    law = bg.Finite({0: Fraction(10**9, 2 * 10**9 + 1), 2: Fraction(10**9 + 1, 2 * 10**9 + 1)})
    found = bg.GaltonWatson(law).extinction_time().tail_constant(20)
    assert_encloses(found, Fraction(1, 10**9 + 1), 20, significant=True)
    assert not bg.GaltonWatson(Poisson(1)).extinction_time(9).tail_constant()


@pytest.mark.parametrize(
    ("process", "reason"),
    [
        (Process(Litter(Poisson(2)), Fidelity()), "r = 1"),
        (Process(Litter(Poisson(3)), bg.Mating(min)), "declare limit="),
        (
            Process(Independent(bg.FromPGF("(1 + s)/2 + (1 - s)^(3/2)/4"), Poisson(1)), Fidelity()),
            "third moment",
        ),
    ],
)
def test_a_missing_hypothesis_is_named_at_once(process, reason):
    with bg.limits(seconds=1), pytest.raises(bg.HypothesisError, match=reason):
        process.extinction_time(3).decay_rate()


def test_a_heavy_tail_gives_a_few_digits():
    """A generation with no son is so rare that the rate is μ_f to 17 places."""
    females = bg.FromPGF("1 - (1 - s)/5 + (1 - s)^2/20 - (1 - s)^3/100 + (1 - s)^(7/2)/1000")
    found = (
        Process(Independent(females, Poisson(40)), Promiscuous()).extinction_time(2).decay_rate(3)
    )
    assert_encloses(found, "1/5", 3, significant=True, slack=Fraction(1, 10**17))


def test_a_declared_limit_serves_where_daughters_abound():
    brood, own = Litter(Poisson("2.4"), "0.8"), bg.Mating(min, sp.Min, superadditive=True)
    found, truth = (Process(brood, m).extinction_time(3).decay_rate(8) for m in (own, Fidelity()))
    assert_agree(found, truth, 8)
    assert "the declared limit" in found.assumptions


@pytest.mark.parametrize(
    ("process", "i"),
    [
        (SECTION4, 300),
        (Process(Litter(3, "2/5"), Capped(Promiscuous(), 6)), 50),
        (Process(Litter(Poisson("1e-6")), Fidelity()), 2),
        (bg.GaltonWatson(bg.NegativeBinomial("0.9", 3)), 10**30),
    ],
)
def test_the_far_tail_is_the_constant_times_a_power_of_the_rate(process, i):
    time, n = process.extinction_time(i), 10**6
    rate, constant = time.decay_rate(20), time.tail_constant(12)
    assert_agree(time.sf(n, 12) / rate**n / constant, bg.enclose(1), 10)
    mass = time.pmf(n + 1, 12, significant=True)
    assert_agree(mass / rate**n / constant / (1 - rate), bg.enclose(1), 10)


def test_the_far_tail_costs_about_what_a_near_one_does():
    def work(ask):
        with one_call():
            ask(SECTION4.extinction_time(5))
            return 120 - seconds_left()

    near = work(lambda time: time.sf(100))
    assert work(lambda time: time.sf(10**6)) < 6 * near
    assert work(lambda time: time.quantile(1 - sp.Rational(1, 10**2000))) < 6 * near


@pytest.mark.parametrize("zeros", [20, 2000])
def test_a_far_quantile_is_where_the_tail_crosses(zeros):
    time, rest = SECTION4.extinction_time(5), sp.Rational(1, 10**zeros)
    n = time.quantile(1 - rest)
    assert time.sf(n, 6) <= rest < time.sf(n - 1, 6)


def test_sequences_and_bad_values_of_k():
    time = SECTION4.extinction_time(5)
    assert time.yaglom([]) == [] and not time.yaglom(0)
    first, far, again = time.yaglom([1, 60, 1], 6)
    assert repr(first) == repr(again) == "0.450063" and far.width < far.lower / 10**6
    with pytest.raises(bg.ModelError):
        time.yaglom(-1)
    for either in (time, bg.GaltonWatson(Poisson("1/2")).extinction_time()):
        with bg.limits(seconds=1), pytest.raises(bg.TooLargeError):
            either.yaglom(10**400)


@pytest.mark.parametrize(
    "process",
    [
        Process(Litter(Poisson(3)), Capped(Fidelity(), 10**9)),
        Process(Litter(Poisson(3)), Capped(Fidelity(), 10**400)),
        Process(Independent(Poisson(1 - sp.Rational(1, 10**30)), Poisson(3)), Promiscuous()),
    ],
)
def test_a_certificate_past_the_limits_is_named(process):
    with pytest.raises(bg.TooLargeError, match="certificate of the long run"):
        process.extinction_time(3).tail_constant(5)


def test_a_rate_far_below_what_floats_hold_beside_one():
    """From z couples, one is left with a chance of about (zμ_f)², and more hardly ever."""
    time = Process(Litter(Poisson("3e-12")), Fidelity()).extinction_time(3)
    assert_encloses(time.decay_rate(8), "2.25e-24", 8, significant=True, slack=Fraction(1, 10**34))
    assert_encloses(time.tail_constant(8), 9, 8, significant=True, slack=Fraction(1, 10**9))
    with bg.limits(seconds=0.5), pytest.raises(bg.TooLargeError):
        Process(Litter(Poisson("3e-400")), Fidelity()).extinction_time(3).decay_rate(5)
