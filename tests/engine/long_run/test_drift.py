"""The long run with no ceiling, for the models in which a large population comes down."""

from itertools import product

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.long_run import moments_by_drift, perron
from bgwp_sym.engine.long_run_questions import Hazard, MomentByDrift, TailConstant
from bgwp_sym.engine.questions import Ever, Moment, Question, Size
from bgwp_sym.engine.relabelled import with_threshold_zero
from bgwp_sym.engine.truncation import absorption
from tests.engine.long_run.dense_long_run import (
    Chain,
    couples,
    kernel,
    monogamy,
    poisson,
    random_model,
    z,
)

SEEDS = 0, 1, 2, 3, 5, 6
NOISE = 1e-10  # of the dense chain, as a share of a value


def lines(mean):
    return bg.GaltonWatson(bg.Poisson(mean))


def assert_agrees(found, truth, digits=8, noise=NOISE):
    low, high = float(found.lower), float(found.upper)
    assert low - noise * truth <= truth <= high + noise * truth
    assert high - low <= 10 ** (1 - digits) * truth


def assert_holds(bracket, truth):
    assert not bracket.low > truth * (1 + NOISE) and not bracket.high < truth * (1 - NOISE)


def start_of(seed, top):
    """As the package takes it and as the dense chain does, and then a threshold."""
    starts = (6, 6), (bg.Poisson(5), poisson(5, top)), (30, 30)
    return *starts[seed % 3], 2 * (seed % 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_agrees_with_a_dense_chain(seed):
    model, P = random_model(seed)
    i, masses, threshold = start_of(seed, len(P) - 1)
    T, truth = model.extinction_time(i, threshold), Chain(P, masses, threshold)
    (mean, variance), (hazard, constant, yaglom) = truth.moments(), truth.limits()
    assert_agrees(T.yaglom(threshold + 2, 8), yaglom[1])
    assert_agrees(T.tail_constant(8), constant)
    assert_agrees(T.limiting_hazard(8), hazard)
    assert_agrees(T.mean(8), mean)
    assert_agrees(T.variance(8), variance)
    assert float(T.extinction_probability().lower) == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_size_that_is_too_small_gives_a_wide_answer_and_never_a_wrong_one(seed):
    model, P = random_model(seed)
    i, masses, threshold = start_of(seed, len(P) - 1)
    truth, bounded = Chain(P, masses, threshold), 0
    chain = with_threshold_zero(
        Question(
            model._transition,
            model._initial(sp.S(i) if isinstance(i, int) else i),
            True,
            threshold=threshold,
        )
    )
    (mean, variance), (hazard, constant, _) = truth.moments(), truth.limits()
    for M, bits in product((3, 12, 20, 32), (14, 40)):
        with working_precision(200):
            for method, question, value in (
                (moments_by_drift, chain.asking(MomentByDrift, False), mean),
                (moments_by_drift, chain.asking(MomentByDrift, True), variance),
                (perron, chain.asking(Hazard), hazard),
                (perron, chain.asking(TailConstant), constant),
            ):
                (bracket,) = method.solve(question, Size(bits, M, 8)).brackets
                assert_holds(bracket, value)
                bounded += bracket.high.is_finite()
    assert bounded


@pytest.mark.parametrize("seed", SEEDS)
def test_the_moment_bounds_hold_at_every_size(seed):
    model, P = random_model(seed)
    sizes, threshold = np.arange(len(P)), 3 * (seed % 2)
    step = with_threshold_zero(Question(model._transition, 9, True, threshold=threshold)).source
    rows, states = P[threshold + 1 :], sizes[1 : len(P) - threshold]

    def moments(p):
        return rows @ np.maximum(sizes - threshold, 0.0) ** p * (1 - NOISE)

    for bounds, start in product(step.facts.falling_bounds, (1, 7, 40)):
        for p, ratio in enumerate(bounds.ratios(start, 12)):
            assert (moments(p) <= float(ratio) * np.maximum(states, start * 1.0) ** p).all()
        for p in (1, 2, 9):
            assert (moments(p)[:39] <= [*map(float, bounds.moments(p, 40, 12))]).all()
    order, kappa = step.facts.drift(60)
    assert (moments(order) <= float(kappa) * np.maximum(states, 60.0) ** order).all()


BEVERTON_HOLT = bg.SizeDependent(monogamy(3 / (1 + z / 60)), z)
RICKER = bg.SizeDependent(lines(sp.Rational(6, 5) ** (1 - z / 30)), z)
TRICKLE = bg.Immigration(monogamy("8/5"), bg.Litter(bg.Poisson(1)))


@pytest.mark.parametrize(
    ("model", "i", "quantity", "value"),
    [
        (BEVERTON_HOLT, 14, "mean", 230.55957296),
        (BEVERTON_HOLT, 14, "limiting_hazard", 0.0044674008761),
        (RICKER, 30, "limiting_hazard", 0.0009084568613),
        (TRICKLE, 5, "mean", 5.0025347592),
        (
            bg.RandomEnvironment({monogamy("2.1"): "3/5", monogamy("0.8"): "2/5"}),
            10,
            "mean",
            4.3688124624,
        ),
    ],
)
def test_known_values(model, i, quantity, value):
    assert_agrees(getattr(model.extinction_time(i), quantity)(), value, 15)


def test_a_huge_mean_keeps_its_digits():
    T = bg.SizeDependent(lines(3 / (1 + z / 30)), z).extinction_time(2)
    truth = Chain(kernel(lambda k, top: poisson(3 * k / (1 + k / 30), top), 260), 2)
    assert truth.moments()[0] > 1e18
    assert_agrees(T.mean(), truth.moments()[0], 15)
    assert_agrees(T.variance(), truth.moments()[1], 15)
    assert_agrees(T.limiting_hazard(), truth.limits()[0], 15)


def test_a_very_late_generation_needs_no_steps():
    T = bg.SizeDependent(lines(3 / (1 + z / 12)), z).extinction_time(4)
    P = kernel(lambda k, top: poisson(3 * k / (1 + k / 12), top), 130)
    hazard, constant, _ = Chain(P, 4).limits()
    with bg.limits(seconds=5):
        assert_agrees(T.cdf(10**8, 9), 1 - constant * np.exp(10**8 * np.log1p(-hazard)))
        assert T.quantile(0.5) == np.ceil(np.log(2 * constant) / -np.log1p(-hazard))


def test_a_population_that_overshoots_may_crash_from_above():
    T = bg.SizeDependent(lines(sp.exp(3 * (1 - z / 12))), z).extinction_time
    P = kernel(lambda k, top: poisson(k * np.exp(3 * (1 - k / 12)), top), 150)
    for i in (12, 60):
        assert_agrees(T(i).mean(8), Chain(P, i).moments()[0])
    assert abs(float(T(10**6).mean(8)) - 1) < 1e-8


def test_years_whose_mean_growth_is_above_one():
    """E[r] = 1.01 and E[ln r] < 0. The dense chain is cut at 600, which only shortens T."""
    T = bg.RandomEnvironment({lines("2"): "1/2", lines("1/50"): "1/2"}).extinction_time(1)
    P = kernel(lambda k, top: (poisson(2 * k, top) + poisson(k / 50, top)) / 2, 600)
    assert float(T.extinction_probability().lower) == 1
    assert_agrees(T.mean(2), Chain(P, 1).moments()[0], 2, noise=0.005)
    with pytest.raises(bg.TooLargeError, match="ceiling"):
        T.mean()
    with pytest.raises(bg.HypothesisError, match=r"whole p.*ceiling"):
        T.decay_rate()


def test_a_year_of_growth_can_leave_a_decay_rate():
    years = {monogamy("2.1"): "1/5", monogamy("1.2"): "4/5"}
    P = kernel(lambda k, top: couples(1.05 * k, top) / 5 + couples(0.6 * k, top) * 4 / 5, 300)
    found = bg.RandomEnvironment(years).extinction_time(10).limiting_hazard(4)
    assert_agrees(found, Chain(P, 10).limits()[0], 4)


def test_one_sex_in_mild_years_decays_at_its_mean():
    T = bg.RandomEnvironment({lines("1.1"): "1/2", lines("0.4"): "1/2"}).extinction_time(5)
    P = kernel(lambda k, top: (poisson(1.1 * k, top) + poisson(0.4 * k, top)) / 2, 300)
    assert_agrees(T.decay_rate(), 1 - Chain(P, 5).limits()[0], 15, noise=1e-4)  # cut at 300


def test_a_year_with_a_ceiling_brings_down_a_year_without():
    capped = bg.Process(bg.Litter(bg.Poisson(4)), bg.Capped(bg.Fidelity(), 6))
    T = bg.RandomEnvironment({capped: "1/2", monogamy("8/5"): "1/2"}).extinction_time(4)
    P = kernel(
        lambda k, top: (np.pad(couples(2 * k, 6), (0, top - 6)) + couples(0.8 * k, top)) / 2, 80
    )
    assert_agrees(T.mean(8), Chain(P, 4).moments()[0])
    assert_agrees(T.limiting_hazard(8), Chain(P, 4).limits()[0])


def test_a_geometric_law_is_not_read_past_its_pole():
    """Its pgf is finite again past the pole, and a square of it is positive there."""
    model = bg.SizeDependent(bg.GaltonWatson(bg.NegativeBinomial(40 / (1 + z), 2)), z)
    (bounds,) = model._transition.facts.moment_bounds
    k = np.arange(6000.0)
    masses = (k + 1) * (10 / 11) ** k / 121  # from one ancestor, with the mean 20
    for p in (2, 8, 20):
        assert masses @ k**p <= float(bounds.moments(p, 2, 32)[0]) < np.inf


# The released models, from a random start or with a threshold.

STARTS = {
    "a law": (bg.Poisson(5), poisson(5, 120), 0),
    "a brood": (bg.Litter(bg.Poisson(12)), couples(6, 120), 2),
    "a threshold": (9, 9, 3),
}


@pytest.mark.parametrize(("start", "two_sexes"), [*product(STARTS, (False, True))])
def test_a_falling_process_from_any_start(start, two_sexes):
    i, masses, threshold = STARTS[start]
    if not two_sexes and start == "a brood":
        i, masses = bg.Binomial(2, "1/2"), np.pad([0.25, 0.5, 0.25], (0, 118))
        threshold = 1
    model, law = (monogamy("6/5"), couples) if two_sexes else (lines("3/5"), poisson)
    truth = Chain(kernel(lambda k, top: law(0.6 * k, top), 120), masses, threshold)
    T, (hazard, constant, yaglom) = model.extinction_time(i, threshold), truth.limits()
    assert_agrees(T.limiting_hazard(8), hazard)
    assert_agrees(T.tail_constant(8), constant)
    assert_agrees(T.yaglom(threshold + 1, 8), yaglom[0])
    step, initial, _ = T._numeric()
    for M, variance in product((2, 12, 90), (False, True)):
        question = Moment(step, initial, True, variance, sp.Rational(3, 5), threshold=threshold)
        with working_precision(200):
            (bracket,) = absorption.solve(question, Size(50, M)).brackets
            assert_holds(bracket, truth.moments()[variance])
            assert M < 90 or bracket.proved_digits(True) > 8


@pytest.mark.parametrize("start", STARTS)
def test_a_growing_or_critical_process_from_any_start(start):
    i, masses, threshold = STARTS[start]
    P = kernel(lambda k, top: couples(1.6 * k, top), 120)
    ended = np.linalg.matrix_power(
        np.where(np.arange(121)[:, None] <= threshold, np.eye(121), P), 200
    )
    ever = (np.eye(121)[masses] if isinstance(masses, int) else masses) @ ended
    ever = ever[: threshold + 1].sum()
    T = monogamy("16/5").extinction_time(i, threshold)
    assert_agrees(T.extinction_probability(10), ever)
    assert_agrees(T.tail_constant(8), 1 - ever)
    assert float(T.decay_rate().lower) == 1
    step, initial, _ = T._numeric()
    for M in (1, 8, 20):
        with working_precision(200):
            found = absorption.solve(Ever(step, initial, False, threshold=threshold), Size(30, M))
            assert_holds(found.brackets[0], ever)
    critical = monogamy(2).extinction_time(i, threshold)
    truth = Chain(kernel(lambda k, top: couples(k, top), 120), masses, threshold)
    assert float(critical.extinction_probability().lower) == 1
    assert_agrees(critical.mean(4), truth.moments()[0], 4, noise=1e-4)


def test_a_start_with_a_heavy_tail_is_refused():
    heavy = bg.FromPGF(1 - sp.sqrt(1 - sp.Symbol("s")))
    with pytest.raises(bg.HypothesisError, match="a start with a finite mean"):
        BEVERTON_HOLT.extinction_time(heavy).mean()
    with pytest.raises(bg.HypothesisError, match="a start with a finite"):
        monogamy("6/5").extinction_time(heavy).decay_rate(3)


# Refusals.

NO_DRIFT = {
    "stay below 1 for all large z": bg.SizeDependent(monogamy(3 * z / (z + 2)), z),
    "for all large z": bg.SizeDependent(lines(sp.S.Half + z / 10**9), z),
    "large z": bg.SizeDependent(lines(1 - 1 / (z + 1)), z),
    "mean of ln r": bg.RandomEnvironment({lines(3): "1/2", lines("1/3"): "1/2"}),
    "with the arrivals": bg.Immigration(lines(1), bg.Poisson(1)),
    "same in every generation": bg.VaryingEnvironment([RICKER, lines(2)], repeat=True),
}


@pytest.mark.parametrize("reason", NO_DRIFT)
def test_a_model_with_no_proved_drift_is_refused(reason):
    T = NO_DRIFT[reason].extinction_time(3)
    for ask in (T.mean, T.variance, T.decay_rate, T.tail_constant, lambda: T.yaglom(1)):
        with pytest.raises(bg.HypothesisError, match=reason):
            ask()
    if reason != "large z":  # which has r ≤ 1 and can always die out
        with pytest.raises(bg.HypothesisError, match=f"{reason}.*cdf"):
            T.extinction_probability()


def test_arrivals_that_are_the_only_males_let_the_females_grow():
    no_sons = bg.Process(bg.Independent(bg.Poisson(2), 0), bg.Promiscuous())
    with pytest.raises(bg.HypothesisError, match="with the arrivals"):
        bg.Immigration(no_sons, bg.Independent(0, bg.Poisson(9))).extinction_time(3).mean()


def test_a_sure_couple_of_arrivals_never_lets_the_end_come():
    model = bg.Immigration(monogamy("8/5"), bg.Independent(1, 1))
    for i in (5, bg.Poisson(2)):
        with pytest.raises(bg.HypothesisError, match="is infinite"):
            model.extinction_time(i).mean()
        assert float(model.extinction_time(i).decay_rate().lower) == 1
    assert float(model.extinction_time(5).extinction_probability().upper) == 0
    assert_agrees(model.extinction_time(bg.Poisson(2)).extinction_probability(), np.exp(-2))
    assert float(model.extinction_time(5, threshold=1).extinction_probability().lower) == 1


def test_a_state_that_cannot_end_gets_no_finite_mean():
    """One individual always has one child, and more have a Poisson number."""
    law = bg.Mixture({bg.Constant(1): 1 / z, bg.Poisson("1/2"): 1 - 1 / z})
    T = bg.SizeDependent(bg.GaltonWatson(law), z).extinction_time(4)
    for ask in (T.mean, T.extinction_probability):
        with pytest.raises(bg.TooLargeError, match="end can be reached"), bg.limits(seconds=0.5):
            ask(6)
