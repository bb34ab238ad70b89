"""Models that are defined outside the package get proved numbers, or refusals."""

import math
from contextlib import suppress
from itertools import product

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine import law_of_t, limits_of_t
from bgwp_sym.engine.catalogue import METHODS
from bgwp_sym.engine.goal import Goal, Result
from bgwp_sym.engine.initial import Drawn
from bgwp_sym.engine.long_run_questions import Hazard
from bgwp_sym.engine.needs import Needs
from bgwp_sym.engine.quantiles import quantile
from bgwp_sym.engine.questions import Crossing, Ever, MeanOrVariance, Points, Size
from bgwp_sym.engine.relabelled import with_threshold_zero
from bgwp_sym.engine.rows.built_kernels import kernel_of_rows
from bgwp_sym.model.transitions.moment_bounds import MomentBounds
from bgwp_sym.model.transitions.transition import Facts, Transition
from bgwp_sym.planning.forecast import Forecast
from bgwp_sym.planning.sizes import at_once
from bgwp_sym.simulation.sampled_paths import sampled_paths
from bgwp_sym.symbolic.exact_paths import NO_THRESHOLD, ExactPaths
from bgwp_sym.symbolic.finite_chain import FiniteChain
from tests.engine.new_models import (
    DIGITS,
    Crowded,
    Dense,
    Seasons,
    assert_proves,
    crowded_row,
    monogamy,
    monogamy_row,
    poisson,
    shared_year,
    shared_year_row,
)

GOAL = Goal(12, 12)
YEARS = "3", "1/2", "1/10"
ALL_FACTS = "ceiling", "monotone", "zero_absorbs", "mean_bound"
MODELS = {
    "a ceiling alone": (shared_year(*YEARS, 10), shared_year_row(*YEARS, 10)),
    "every fact": (shared_year(*YEARS, 10, ALL_FACTS), shared_year_row(*YEARS, 10)),
    "by rows": (Crowded(9, sp.Rational(1, 20)), crowded_row(9, "1/20")),
    "built in": (monogamy("14/5", 10), monogamy_row("14/5", 10)),
}
STARTS = "one state", "above the ceiling", "a law"


@pytest.fixture(autouse=True)
def precise():
    with mp.workdps(DIGITS):
        yield


def start_of(name):
    """As the engine takes it, and as masses."""
    if name == "a law":
        return Drawn(bg.Poisson(4)), dict(enumerate(poisson(mp.mpf(4), 70)))
    i = 4 if name == "one state" else 25
    return i, {i: 1}


def points(source, i, quantity, ns, threshold=0, significant=False, goal=GOAL):
    return law_of_t.points(source, i, quantity, ns, goal, significant, threshold=threshold)


@pytest.mark.parametrize(("name", "start", "threshold"), [*product(MODELS, STARTS, (0, 2))])
def test_under_a_ceiling_the_whole_law_of_t_is_proved(name, start, threshold):
    (source, row), (i, masses) = MODELS[name], start_of(start)
    truth, ns = Dense([row], masses, threshold), [0, 1, 2, 12]
    assert_proves(points(source, i, "cdf", ns, threshold), map(truth.cdf, ns), 12)
    steps = [truth.cdf(n) - (truth.cdf(n - 1) if n else 0) for n in ns]
    assert_proves(points(source, i, "pmf", ns, threshold), steps, 12)
    assert_proves(points(source, i, "sf", [300], threshold, True), [truth.sf(300)], 12)
    for variance, value in enumerate(truth.moments()):
        assert_proves(law_of_t.moment(source, i, GOAL, bool(variance), threshold), [value], 12)
    assert_proves(limits_of_t.rate(source, i, GOAL, False, threshold), [truth.decay_rate()], 12)
    assert_proves(law_of_t.extinction_probability(source, i, GOAL, False, threshold), [1], 12)
    for p in (sp.Rational(1, 100), sp.Rational(1, 2)):
        n = quantile(source, i, p, lambda n: None, threshold)
        assert truth.cdf(n) >= float(p) and (n == 0 or truth.cdf(n - 1) < float(p))


@pytest.mark.parametrize(("name", "start"), [*product(MODELS, STARTS)])
def test_every_method_that_applies_is_right_at_any_size(name, start):
    (source, row), (i, masses), threshold = MODELS[name], start_of(start), len(name) % 3
    truth, ns, sharp = Dense([row], masses, threshold), (0, 1, 2, 9), set()
    setting = {"source": source, "initial": i, "significant": True, "threshold": threshold}
    asked = {
        Points(**setting, quantity="sf", ns=ns): [*map(truth.sf, ns)],
        Points(**setting, quantity="pmf", ns=(0, 1)): [truth.cdf(0), truth.sf(0) - truth.sf(1)],
        MeanOrVariance(**setting, variance=True): truth.moments()[1:],
        Hazard(**setting, as_rate=True): [truth.decay_rate()],
        Ever(**setting): [1],
        Crossing(**setting, p=sp.Rational(1, 10**9), start=0, end=1): None,
    }
    sizes = Size(14, 1, 3), Size(30, 4, 3, 8, True), Size(60, 30, 30, 20)
    for (whole, values), size, (method_name, method) in product(
        asked.items(), sizes, METHODS.items()
    ):
        for question in filter(method.applies, {whole, with_threshold_zero(whole)}):
            with suppress(bg.TooLargeError), working_precision(size.bits + 128):
                found = method.solve(question, size)
                if values is None:
                    assert found.generation == 0 or truth.cdf(found.generation - 1) < 1e-9
                digits = 10 * all(b.proved_digits(True) > 11 for b in found.brackets)
                expected = values or [truth.cdf(found.generation)]
                assert_proves(Result(found.brackets, digits), expected, digits or -math.inf)
                sharp |= {method_name} if digits else set()
    assert {"forward_chain", "whole_matrix", "renewal_moments", "stopped_chain"} <= sharp


def test_late_generations_of_a_population_that_seldom_falls():
    years = "9", "7", "1/3"
    source, row = shared_year(*years, 12, ALL_FACTS), shared_year_row(*years, 12)
    i, masses = start_of("a law")
    truth, ns = Dense([row], masses), (10**6, 10**16)
    question = Points(source, i, False, "cdf", ns)
    for name in ("geometric_law", "renewal_law"):
        with working_precision(400):
            found = METHODS[name].solve(question, Size(70, 12, spare=70))
        assert_proves(Result(found.brackets, 9), [1 - truth.sf(n) for n in ns], 9, 1e-30)


@pytest.mark.parametrize("name", ["every fact", "by rows", "built in"])
def test_an_astronomical_start(name):
    (source, row), i = MODELS[name], 10**30
    truth = Dense([row], {i: 1}, 1)
    assert_proves(points(source, i, "cdf", [1, 5], 1), [truth.cdf(1), truth.cdf(5)], 12)
    assert_proves(law_of_t.moment(source, i, GOAL, False, 1), truth.moments()[:1], 12)


def test_an_astronomical_start_with_a_step_that_changes():
    source = Seasons((monogamy(3, 8), monogamy(2, 8)), Facts(ceiling=8, monotone=True))
    truth = Dense([monogamy_row(3, 8), monogamy_row(2, 8)], {10**30: 1})
    assert_proves(points(source, 10**30, "cdf", [5]), [truth.cdf(5)], 12)


@pytest.mark.parametrize(("i", "threshold"), [(0, 0), (3, 3), (2, 50)])
def test_a_start_that_has_already_ended(i, threshold):
    for source in (MODELS["by rows"][0], monogamy("3/2")):
        assert_proves(points(source, i, "pmf", [0, 1, 5], threshold, True), [1, 0, 0], 12)
        assert_proves(law_of_t.moment(source, i, GOAL, False, threshold), [0], 12)
        assert quantile(source, i, sp.Rational(1, 2), lambda n: None, threshold) == 0


@pytest.mark.parametrize("start", ["one state", "a law"])
def test_with_no_ceiling_a_mean_bound_gives_the_moments(start):
    years, (i, masses) = ("6/5", "1/2", "1/10"), start_of(start)
    source = shared_year(*years, kept=("mean_bound",))
    truth = Dense([shared_year_row(*years, 45)], masses, 1)  # 45 is passed with a chance of 1e-15
    assert_proves(points(source, i, "sf", [0, 3], 1, True), map(truth.sf, [0, 3]), 12, 1e-14)
    assert_proves(law_of_t.moment(source, i, GOAL, False, 1), truth.moments()[:1], 12, 1e-13)


def test_with_no_ceiling_moment_bounds_give_the_decay_rate():
    class OfEitherYear(MomentBounds):
        """Each moment is the weighted mean of those of the years."""

        rate = 0.5

        def ratios(self, start, terms):
            return self._mixed(lambda bounds: bounds.ratios(start, terms))

        def moments(self, p, end, terms):
            return self._mixed(lambda bounds: bounds.moments(p, end, terms))

        def _mixed(self, listed):
            good, bad = (listed(year.facts.moment_bounds[0]) for year in (step.good, step.bad))
            return [(9 * a + b) / 10 for a, b in zip(good, bad, strict=True)]

    class ComesDown(Transition):
        facts = Facts(moment_bounds=[OfEitherYear()])

        def kernel(self, M, bits):
            return step.kernel(M, bits)

    years = "1", "1/2", "1/10"
    step, truth = shared_year(*years, kept=()), Dense([shared_year_row(*years, 30)], {3: 1})
    assert_proves(limits_of_t.rate(ComesDown(), 3, GOAL, False), [truth.decay_rate()], 12, 1e-14)


def test_a_one_sex_process_takes_a_threshold_and_a_random_start():
    source = bg.GaltonWatson(bg.Poisson("1/2"))._transition
    i, masses = start_of("a law")
    truth = Dense([lambda z: poisson(mp.mpf(z) / 2, 60)], masses, 1)
    assert_proves(points(source, i, "cdf", [0, 4], 1), map(truth.cdf, [0, 4]), 12, 1e-18)
    assert_proves(points(source, i, "sf", [4], 1, True), [truth.sf(4)], 12, 1e-18)


@pytest.mark.parametrize("start", [0, "a law"])
def test_the_law_of_z_goes_on_through_zero(start):
    source, row = MODELS["by rows"]
    i, masses = start_of(start) if start else (0, {0: 1})
    law = Dense([row], masses, -1).law(4)
    mean, square = (mp.fsum(z**k * p for z, p in law.items()) for k in (1, 2))
    truths = {"pmf": [law[0], law[3]], "mean": [mean], "variance": [square - mean**2]}
    for quantity, values in truths.items():
        assert_proves(law_of_t.population(source, i, 4, quantity, GOAL, (0, 3)), values, 12)


def test_the_moments_of_z_from_a_law_with_no_bound():
    source, (i, _) = bg.GaltonWatson(bg.Poisson("1/2"))._transition, start_of("a law")
    assert_proves(law_of_t.population(source, i, 2, "mean", GOAL), [1], 12)
    # Var Z_2 = μ⁴ Var Z_0 + σ²μ(1 + μ) E Z_0.
    assert_proves(law_of_t.population(source, i, 2, "variance", GOAL), [1.75], 12)


@pytest.mark.parametrize("facts", [Facts(), Facts(monotone=True, independent_groups=True)])
@pytest.mark.parametrize("start", ["one state", "a law"])
def test_a_step_that_changes_with_the_generation(facts, start):
    means, (i, masses) = ("3", "1/2", "2"), start_of(start)
    source = Seasons(tuple(map(monogamy, means)), facts)
    truth = Dense([monogamy_row(mean, 90) for mean in means], masses)
    assert_proves(points(source, i, "cdf", [1, 2, 5]), map(truth.cdf, [1, 2, 5]), 12, 1e-14)
    assert_proves(
        law_of_t.population(source, i, 2, "pmf", GOAL, (1,)), [truth.law(2)[1]], 12, 1e-18
    )


def test_the_long_run_of_a_changing_step_is_refused():
    source = Seasons((monogamy(3, 5), monogamy(2, 5)), Facts(ceiling=5, can_always_die=True))
    for ask in (law_of_t.moment, law_of_t.extinction_probability, limits_of_t.rate):
        with pytest.raises(bg.HypothesisError, match="same in every generation"):
            ask(source, 3, GOAL, False)


TRAP = "4", "1/10", "1/10"


@pytest.mark.parametrize("kept", [(), ("monotone", "mean_bound", "zero_absorbs")])
def test_a_shared_year_does_not_make_a_large_population_safe(kept):
    """Each year has (A1), and yet P_20(T ≤ 3) is far above P_10(T ≤ 3)²."""
    source, row = shared_year(*TRAP, kept=kept), shared_year_row(*TRAP, 170)
    small, large = (Dense([row], {i: 1}).cdf(3) for i in (10, 20))
    assert round(large, 3) == 0.126 and round(small**2, 3) == 0.037
    assert_proves(points(source, 20, "cdf", [3], goal=Goal(8, 8)), [large], 8, 1e-10)
    question = Points(source, 20, False, "cdf", (3,))
    for method, M in product(METHODS.values(), (2, 20, 40)):
        with working_precision(200):
            if method.applies(question):
                assert_proves(Result(method.solve(question, Size(40, M)).brackets, 0), [large], 0)
    for ask in (law_of_t.moment, law_of_t.extinction_probability, limits_of_t.rate):
        with pytest.raises(bg.HypothesisError, match="not known of this model"):
            ask(source, 20, GOAL, False)
    with pytest.raises(bg.HypothesisError, match="can be bounded only"):
        law_of_t.population(source, 20, 3, "mean", GOAL)


def test_the_trap_is_sprung_by_a_false_fact():
    class Mistaken(Transition):
        facts = Facts(monotone=True, independent_groups=True)
        kernel = staticmethod(shared_year(*TRAP, kept=()).kernel)

    with working_precision(200):
        question = Points(Mistaken(), 20, False, "cdf", (3,))
        assert METHODS["groups"].solve(question, Size(40, 20)).brackets[0].high < 0.1


def test_rows_give_exact_formulas():
    source, row = Crowded(3, sp.Rational(1, 20)), crowded_row(3, "1/20")
    truth, through_zero = Dense([row], {2: 1}), Dense([row], {2: 1}, -1).law(3)
    changing = Seasons((source, Crowded(3, sp.Rational(1, 2))), Facts(ceiling=3))
    start = {2: sp.S.One}
    pairs = [
        (ExactPaths(source, start, 0, "", "").cdf(3), truth.cdf(3)),
        (FiniteChain(source, start, "", "").mean(), truth.moments()[0]),
        (ExactPaths(source, start, NO_THRESHOLD, "", "").law(3)[0], through_zero[0]),
        (
            ExactPaths(changing, start, 0, "", "").cdf(4),
            Dense([row, crowded_row(3, "1/2")], {2: 1}).cdf(4),
        ),
    ]
    assert all(abs(mp.mpf(value.p) / value.q - expected) < 1e-40 for value, expected in pairs)
    with pytest.raises(bg.NoClosedFormError, match="every generation is the same"):
        FiniteChain(changing, start, "", "")


def test_sampled_paths_follow_the_chain():
    (source, row), (i, masses) = MODELS["every fact"], start_of("a law")
    paths = sampled_paths(source, i, 6, 20_000, seed=1)
    assert abs(np.mean(paths.min(axis=1) <= 2) - Dense([row], masses, 2).cdf(6)) < 0.015


def test_a_model_with_no_kernel_can_offer_its_own_method():
    class OwnForecast(Forecast):
        def plans(self, known, methods):
            return {"coin": at_once}

    class Coin:
        applies = Needs(Points)

        def solve(self, question, size):
            return METHODS["formula"].solve(question, size)

    class Pairs(Transition):
        def shortcuts(self):
            return {"coin": Coin()}

        def forecast(self):
            return OwnForecast(self)

    found = law_of_t.points(Pairs(), 1, "sf", [3], GOAL, False, lambda n: sp.Rational(1, 2**n))
    assert_proves(found, [0.125], 12)


def test_mistakes_in_a_model_are_named():
    class TooMuch(Transition):
        def row(self, z, top, scalars):
            return [scalars.number(sp.Rational(2, 3))] * 2

        kernel = kernel_of_rows

    with pytest.raises(bg.ModelError, match="a step from 3 sum to more than 1"):
        points(TooMuch(), 3, "cdf", [2])
    with pytest.raises(TypeError, match="no fact is named monotonic"):
        Facts(monotonic=True)
