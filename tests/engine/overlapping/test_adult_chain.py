"""Surviving adults, against exact pgfs, reference values, the plain process and simulation."""

import math
import random

import pytest
from flint import arb

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.overlapping import adult_chain
from bgwp_sym.engine.questions import Points, Population, Size
from tests.engine.overlapping.adult_pgfs import random_case, rational

TABLE = bg.Joint(
    {(0, 0): "3/10", (1, 0): "1/10", (0, 1): "3/20", (1, 1): "1/5", (2, 1): "3/20", (1, 2): "1/10"}
)
CASES = [(seed, seed >= 12) for seed in range(24)]


def poisson(mean, room=None):
    mating = bg.Capped(bg.Fidelity(), room) if room else bg.Fidelity()
    return bg.Process(bg.Litter(bg.Poisson(mean)), mating)


def agrees(found, value, tolerance):
    return [float(found.lower), float(found.upper)] == pytest.approx([value] * 2, abs=tolerance)


def test_reference_values():
    birds = bg.Overlapping(poisson("14/25", 30), survival="4/5")
    assert agrees(birds.extinction_time(15).cdf(100), 0.025011320334, 1e-11)
    assert agrees(birds.extinction_time(bg.Independent(10, 20)).cdf(30), 0.032304258509, 1e-11)
    assert agrees(birds.generation(i=15, n=25).mean(), 26.567215004, 1e-9)
    harems = bg.Overlapping(bg.Process(TABLE, bg.Capped(bg.Fidelity(2), 12)), ("1/2", "2/5"))
    assert agrees(harems.extinction_time(6).cdf(25), 0.05577436424, 1e-11)


@pytest.mark.parametrize(("seed", "nested"), CASES)
def test_the_law_of_t_holds_the_exact_values(seed, nested):
    case, threshold, n = random_case(seed, nested), seed % 3 // 2, 2 if nested else 3
    *_, before, last = risks = [*map(rational, case.risks(n, threshold))]
    T = case.model.extinction_time(case.start, threshold=threshold)
    for found, risk in zip(T.cdf(range(n + 1)), risks, strict=True):
        assert risk in found and found.upper - found.lower < 1e-11
    assert 1 - last in T.sf(n, 10) and last - before in T.pmf(n, 10)
    if last > before:
        assert T.quantile((before + last) / 2) == n


@pytest.mark.parametrize(("seed", "nested"), CASES)
def test_the_law_of_z_holds_the_exact_values(seed, nested):
    case = random_case(seed, nested)
    for n in (0, 2):
        law, Z = case.sizes(n), case.model.generation(i=case.start, n=n)
        for k, found in enumerate(Z.pmf(range(7), 10)):
            assert rational(law[k]) in found
        if case.model._transition.pairing.monotone or case.model._transition.facts.ceiling:
            mean, square = (rational(sum(z**j * p for z, p in law.items())) for j in (1, 2))
            assert mean in Z.mean(10) and square - mean**2 in Z.variance(9)


@pytest.mark.parametrize(("seed", "nested"), CASES)
def test_a_size_that_is_too_small_is_wide_and_never_wrong(seed, nested):
    """Here what is cut off, lost above M or put back at M is large enough to see."""
    case, rng = random_case(seed, nested), random.Random(seed)
    asked = case.model._transition, case.model._initial(case.model.generation(i=case.start, n=0).i)
    risks, law = case.risks(2), case.sizes(2)
    expected = {
        Points(*asked, False, "cdf", (1, 2)): risks[1:],
        Population(*asked, False, 2, "pmf", (0, 1, 3)): [law[k] for k in (0, 1, 3)],
        Population(*asked, False, 2, "cdf", (0, 1)): [law[0], law[0] + law[1]],
    }
    if asked[0].pairing.monotone:
        mean, square = (sum(z**j * p for z, p in law.items()) for j in (1, 2))
        expected[Population(*asked, False, 2, "mean")] = [mean]
        expected[Population(*asked, False, 2, "variance")] = [square - mean**2]
    with working_precision(200):
        for question, values in expected.items():
            for size in Size(rng.randint(4, 14), 100), Size(40, rng.randint(1, 5)):
                brackets = adult_chain.solve(question, size).brackets
                for (low, high), value in zip(brackets, values, strict=True):
                    assert not (low > arb(value) or high < arb(value))


@pytest.mark.parametrize(
    "process",
    [
        poisson("2.4", 12),
        poisson("1.7"),
        bg.Process(TABLE, bg.Capped(bg.Harmonic(), 9)),
        bg.Process(bg.Litter(bg.Geometric(mean=2), "2/5"), bg.Capped(bg.Promiscuous(), 6)),
    ],
    ids=repr,
)
def test_with_no_survival_it_is_the_plain_process(process):
    annual = bg.Overlapping(process, survival=0)
    for start, couples in [(5, 5), (bg.Independent(14, 20), int(process.mating(14, 20)))]:
        plain = process.extinction_time(couples, threshold=1).cdf(8, 20)
        assert plain.mid in annual.extinction_time(start, threshold=1).cdf(8, 10)
    plain, Z = (model.generation(i=5, n=4) for model in (process, annual))
    assert plain.pmf(2, 20).mid in Z.pmf(2, 10) and plain.cdf(3, 20).mid in Z.cdf(3, 10)
    assert plain.mean(20).mid in Z.mean(10) and plain.variance(20).mid in Z.variance(9)


def test_small_values_keep_their_significant_digits():
    process = poisson("0.8", 10)
    found = bg.Overlapping(process, 0).extinction_time(5).sf(40, 8)
    assert found < 1e-20 and process.extinction_time(5).sf(40, 20).mid in found
    # With no young, one pair lasts until either of them dies.
    barren = bg.Overlapping(bg.Process(bg.Litter(0), bg.Fidelity()), ("1/2", "1/4"))
    assert rational(arb(8).fmpq() ** -100) in barren.extinction_time(1).sf(100, 10)


def test_a_certain_size_has_a_variance_of_exactly_zero():
    immortal = bg.Overlapping(bg.Process(TABLE, bg.Capped(bg.Fidelity(), 2)), survival=1)
    assert immortal.generation(i=2, n=2).variance().upper.is_zero


def test_a_growing_population_with_no_ceiling_is_put_back():
    T = bg.Overlapping(poisson(1), "4/5").extinction_time(3)
    with bg.limits(seconds=5):
        free = T.cdf(60, 6)
    # By monotonicity a ceiling can only add to the risk, and this one hardly does.
    capped = bg.Overlapping(poisson(1, 30), "4/5").extinction_time(3).cdf(60, 8)
    assert free.lower <= capped.upper and abs(free.mid - capped.mid) < 1e-6
    assert bg.Overlapping(poisson(1), "4/5").extinction_time(10**12).cdf(20, 6) < 1e-6


@pytest.mark.parametrize(("seed", "nested"), CASES[::2])
def test_simulation_agrees_with_the_exact_values(seed, nested):
    case, runs = random_case(seed, nested), 20_000
    paths = case.model.simulate(i=case.start, n=2, runs=runs, seed=seed, threshold=1)
    assert float(case.risks(2, threshold=1)[2]) in paths.cdf(2, confidence=0.9999)
    mean = float(sum(z * p for z, p in case.sizes(2).items()))
    assert abs(paths.Z[:, 2].mean() - mean) <= 4 * paths.Z[:, 2].std() / math.sqrt(runs)
