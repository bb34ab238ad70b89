"""Questions that are easy must be answered, and cheaply. Work is counted here, never timed."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import bgwp_sym as bg
from bgwp_sym import Fidelity, Litter, Poisson, Process, Promiscuous
from bgwp_sym.core.limits import one_call, seconds_left
from bgwp_sym.engine import acceptance
from bgwp_sym.engine.rows import kernel
from bgwp_sym.engine.truncation import absorption

WIDE = bg.Joint({(f, m): 1 for f in range(0, 81, 4) for m in range(0, 81, 5)}, normalize=True)
MG = bg.paper.modified_geometric("9/50", "2/5", "9/20", "1/10")
MONOGAMY = Process(Litter(Poisson("9/5")), Fidelity())


@pytest.fixture(autouse=True)
def no_rows_kept():
    kernel._kept.clear()


@pytest.fixture
def attempts(monkeypatch):
    made, run = [], acceptance._run

    def counted(method, question, attempt):
        made.append(attempt.method)
        return run(method, question, attempt)

    monkeypatch.setattr(acceptance, "_run", counted)
    return made


def work(call):
    kernel._kept.clear()
    with one_call():
        return call(), 120 - seconds_left()


@pytest.mark.parametrize(
    ("process", "i", "ask", "shown"),
    [
        (Process(Litter(Poisson(3)), Promiscuous()), 30, lambda t: t.cdf(40, 12), "0.000000000007"),
        (
            Process(Litter(Poisson(3)), Promiscuous()),
            30,
            lambda t: t.cdf(40, 4, significant=True),
            "6.617e-12",
        ),
        (Process(WIDE, Fidelity()), 20, lambda t: t.cdf(10), "0.000000000000000"),
        (Process(WIDE, Fidelity()), 20, lambda t: t.cdf(1, 5, significant=True), "2.4964e-25"),
        (bg.paper.section4("1/4"), 100, lambda t: t.sf(1000, 6), "5.93484e-130"),
        (Process(Litter(bg.Bernoulli("1/2")), Fidelity()), 3000, lambda t: t.sf(20, 3), "0"),
        (Process(Litter(bg.Bernoulli("1/2")), Fidelity()), 3000, lambda t: t.quantile(1), "12"),
        (Process(Litter(Poisson("21/10")), Fidelity()), 10**9, lambda t: t.cdf(50, 3), "0.000"),
    ],
)
def test_easy_questions_are_cheap(process, i, ask, shown):
    found, seconds = work(lambda: ask(process.extinction_time(i)))
    assert repr(found) == shown and seconds < 2


def test_a_quantile_that_does_not_exist_is_refused_at_once():
    time = Process(Litter(bg.NegativeBinomial(24, 1)), Promiscuous()).extinction_time(500)
    with bg.limits(seconds=1), pytest.raises(bg.HypothesisError, match="no generation has"):
        time.quantile(0.5)


def test_the_far_tail_costs_the_same_from_more_couples():
    few, many = (work(lambda i=i: MG.extinction_time(i).sf(1000, 2))[1] for i in (10, 30))
    assert many < 1.5 * few


@pytest.mark.parametrize("trials", [63, 64, 65])
def test_no_mass_of_a_long_finite_law_is_lost(trials, attempts):
    brood = bg.Independent(Poisson("1/2"), bg.Binomial(trials, "1/100"))
    assert Process(brood, Promiscuous()).extinction_time(3).mean(6).digits == 6
    assert attempts == ["absorption"]


@pytest.mark.parametrize("ask", [lambda t, d: t.cdf(40, d), lambda t, d: t.mean(d)])
def test_fewer_digits_never_cost_much_more(ask):
    costs = [work(lambda d=d: ask(MONOGAMY.extinction_time(60), d))[1] for d in (1, 4, 9, 15, 25)]
    assert all(fewer < 1.5 * min(costs[k:]) for k, fewer in enumerate(costs))


def test_the_next_method_is_tried_when_one_gives_up(monkeypatch, attempts):
    def give_up(question, size):
        raise bg.TooLargeError("no")

    expected = repr(MONOGAMY.extinction_time(5).mean(8))
    monkeypatch.setattr(absorption, "solve", give_up)
    assert repr(MONOGAMY.extinction_time(5).mean(8)) == expected
    assert attempts[:3] == ["absorption", "absorption", "forward_chain"]


@pytest.mark.parametrize("i", [10**9, 10**400])
def test_a_hopeless_call_is_refused_at_once(i):
    with one_call():
        with pytest.raises(bg.TooLargeError):
            MONOGAMY.extinction_time(i).mean()
        assert seconds_left() > 119


def test_a_huge_number_of_mates_is_promiscuous_mating():
    found, truth = (
        Process(Litter(Poisson(1)), mating).extinction_time(3).cdf(3)
        for mating in (Fidelity(10**400), Promiscuous())
    )
    assert repr(found) == repr(truth)


def test_rows_serve_the_next_question():
    time = Process(bg.Joint({(0, 1): "2/5", (2, 0): "1/5", (1, 2): "2/5"}), Fidelity())
    first = work(lambda: time.extinction_time(200).cdf(5, 6))[1]
    with one_call():
        time.extinction_time(190).cdf(6, 6)
        assert 120 - seconds_left() < first / 4


def test_small_risks_have_significant_digits():
    process = Process(bg.Independent(bg.Binomial(3, "9/10"), bg.Binomial(3, "9/10")), Fidelity())
    time = process.extinction_time(7)
    for name in ("cdf", "pmf"):
        truth = getattr(time.exact, name)(2)
        found = getattr(time, name)(2, 20, significant=True)
        assert truth in found and found.width < truth / 10**20 and truth < 1e-15
    ever, late = (
        time.extinction_probability(12, significant=True),
        time.cdf(60, 12, significant=True),
    )
    assert repr(ever) == repr(late) and ever.width < ever.lower / 10**12
    one_sex = bg.GaltonWatson(bg.Finite(["1/4", "1/4", "1/2"])).extinction_time(200)
    assert sp.Rational(1, 2**200) in one_sex.extinction_probability(significant=True)
    with pytest.raises(bg.ModelError, match="significant is 'yes'"):
        time.cdf(1, significant="yes")


def test_a_risk_that_the_support_makes_zero_is_exactly_zero():
    falling = bg.Mating(lambda x, y: x - 1 if x else 0)
    time = Process(bg.Independent(bg.Finite({1: "1/3", 2: "2/3"}), 1), falling).extinction_time(5)
    assert [bool(p) for p in time.cdf([4, 5], significant=True)] == [False, True]
    assert not time.pmf(3, significant=True)


def test_out_of_reach_is_not_read_as_a_chance_of_living_longer():
    brood = Litter(bg.Binomial(2, "0.123456789"), "0.487654321")
    time = Process(brood, bg.Mating(lambda x, y: min(x, y) // 3)).extinction_time(70)
    assert time.quantile(1) == 4


@pytest.mark.parametrize(
    ("brood", "shown"),
    [
        (bg.Joint({(1000, 0): "1/2", (0, 1000): "1/4", (0, 0): "1/4"}), "0.53125000"),
        (Litter(bg.Geometric(mean=300)), "0.00000056"),
    ],
    ids=repr,
)
def test_large_and_variable_broods_need_few_states(brood, shown):
    time = Process(brood, Fidelity()).extinction_time(3)
    for ask in (lambda: time.cdf(5, 8), lambda: time.extinction_probability(8)):
        found, seconds = work(ask)
        assert repr(found) == shown and seconds < 0.3


def test_a_refusal_does_not_offer_the_digits_that_it_has_just_refused():
    with bg.limits(seconds=0.3), pytest.raises(bg.TooLargeError) as refusal:
        MONOGAMY.extinction_time(1000).cdf(3, 6, significant=True)
    assert "would fit" not in str(refusal.value)


@pytest.mark.parametrize(("sons", "n"), [("1/50", 40), ("1/20", 60)])
def test_a_population_that_is_short_of_sons_needs_few_states(sons, n):
    brood = bg.Independent(Poisson("7/5"), bg.Bernoulli(sons))
    time = Process(brood, Promiscuous()).extinction_time(5)
    found, seconds = work(lambda: time.cdf(n, digits=4))
    # In floats. From 2000 couples, the chance of a generation without a son is below 1e-17.
    z, no_son = np.arange(1, 2001), 1 - float(sp.Rational(sons))
    step = (1 - no_son**z)[:, None] * stats.poisson.pmf(z, 1.4 * z[:, None])
    ends = no_son**z + (1 - no_son**z) * np.exp(-1.4 * z)
    masses, truth = 1.0 * (z == 5), 0
    for _ in range(n):
        masses, truth = masses @ step, truth + masses @ ends
    assert found.lower - 1e-11 < truth < found.upper + 1e-11 and seconds < 1
