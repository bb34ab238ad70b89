"""The methods against each other, where they overlap."""

import math
from itertools import islice

import pytest
import sympy as sp
from flint import arb

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.numeric import absorption, chain, far_tail, solver, windowed
from bgwp_sym.numeric.kernel import kernel_of
from bgwp_sym.numeric.ladder import Goal
from bgwp_sym.numeric.questions import Moment, Points
from tests.oracles import assert_encloses, fraction, mating, small_model

BROODS = {
    "poisson": bg.Litter(bg.Poisson(1.7), "2/5"),
    "litter": bg.Litter(bg.Finite([1, 2, 3, 2], normalize=True)),
    "independent": bg.Independent(bg.Binomial(3, "3/10"), bg.Geometric(mean="1/2")),
    "joint": bg.Joint({(0, 0): "2/5", (2, 1): "3/10", (1, 0): "1/5", (0, 3): "1/10"}),
}


def assert_brackets_agree(first, second, width):
    with working_precision(400):
        assert first.hull().overlaps(second.hull())
        assert first.width() < width and second.width() < width


@pytest.mark.parametrize(
    ("way", "brood", "name"),
    [
        ("fidelity", "poisson", "monogamy"),
        ("fidelity", "independent", "fidelity"),
        ("litter", "litter", "monogamy"),
        ("litter", "litter", "harmonic"),
        ("litter", "poisson", "promiscuous"),
        ("independent", "independent", "harmonic"),
        ("independent", "independent", "declared"),
        ("joint", "joint", "fidelity"),
    ],
)
def test_windows_agree_with_the_chain(way, brood, name):
    system, i, ns = bg.Process(BROODS[brood], mating(name))._system, 70, (4, 8, 14)
    exact = solver.chain_ladder(system, i, Points("cdf", ns)).climb(Goal(13, 13))
    with working_precision(128):
        generations = list(islice(windowed.run(system, i, way, 1e-20), 15))
    for n, bracket in zip(ns, exact.brackets, strict=True):
        assert_brackets_agree(generations[n].cdf, bracket, 1e-10)


def test_a_coarse_floor_widens_the_windows_and_still_encloses():
    process = bg.Process(BROODS["poisson"], bg.Fidelity())
    truth = process.extinction_time(70).cdf(10)
    with working_precision(128):
        found = next(islice(windowed.run(process._system, 70, "fidelity", 1e-7), 10, None)).cdf
        assert found.low < truth._ball() < found.high and found.width() > arb("1e-7")


@pytest.mark.parametrize("quantity", ["cdf", "sf"])
@pytest.mark.parametrize("brood", [*BROODS.values(), bg.Litter(bg.Poisson(2.6))], ids=repr)
def test_the_promiscuous_shortcut_agrees_with_the_chain(brood, quantity):
    system, question = bg.Process(brood, bg.Promiscuous())._system, Points(quantity, (1, 3, 9))
    first, second = (
        ladder(system, 6, question).climb(Goal(15, 15)).brackets
        for ladder in (solver.chain_ladder, solver.sonless_ladder)
    )
    for pair in zip(first, second, strict=True):
        assert_brackets_agree(*pair, 1e-15)


def test_the_shortcut_agrees_with_the_signed_sum_at_a_huge_i():
    process = bg.Process(bg.Litter(2, "1/200"), bg.Promiscuous())
    formula = process.extinction_time(sp.Symbol("i")).exact.cdf(6)
    truth = bg.evaluate(formula, {"i": 10**12}, 50)
    assert 0.1 < truth < 0.9
    assert_encloses(process.extinction_time(10**12).cdf(6, 40), truth, 40, slack=fraction("1e-48"))


@pytest.mark.parametrize("name", ["promiscuous", "asexual"])
def test_mean_and_quantile_of_a_huge_population_follow_from_its_cdf(name):
    time = bg.Process(bg.Litter(3, "1/4"), mating(name)).extinction_time(10**30)
    survival = [1 - p.mid for p in time.cdf(range(400), 20)]
    assert math.isclose(time.mean().mid, sum(survival), rel_tol=1e-14)
    assert time.quantile(0.5) == next(n for n, p in enumerate(survival) if p <= 0.5)


@pytest.mark.parametrize("name", ["promiscuous", "fidelity", "harmonic"])
@pytest.mark.parametrize("M", [2, 3, 6])
def test_a_chain_that_is_far_too_small_still_encloses(name, M):
    """What escapes is then large, so an unsound bound on it would show."""
    process = bg.Process(BROODS["litter"], mating(name))
    system, time = process._system, process.extinction_time(2)
    with working_precision(128):
        kernel = kernel_of(system, M, 64)
        generations = islice(chain.run(system, kernel, 2), 12)
        pairs = [*zip((g.cdf for g in generations), time.cdf(range(12)), strict=True)]
        tails = (g.sf for g in islice(far_tail.run(system, kernel, 2), 40))
        pairs += zip(tails, time.sf(range(40)), strict=True)
        for variance, truth in ((False, time.mean()), (True, time.variance())):
            question = Moment(variance, 2, process.growth_rate())
            pairs.append((absorption.moment(kernel, question).brackets[0], truth))
        assert all(bracket.hull().overlaps(truth._ball()) for bracket, truth in pairs)
        assert pairs[1][0].width() < 1e-15 and pairs[-1][0].width() > 1e-3


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "harmonic"])
def test_the_far_tail_agrees_with_a_much_larger_plain_chain(name):
    process = bg.Process(bg.Independent(bg.Poisson(0.5), bg.Binomial(2, 0.1)), mating(name))
    with working_precision(600):
        plain, small = (
            next(islice(run(process._system, kernel_of(process._system, M, 512), 2), 120, None)).sf
            for run, M in ((chain.run, 200), (far_tail.run, 12))
        )
        found = process.extinction_time(2).sf(120, 10)
        assert plain.proved_digits(True) > 10 and plain.hull().overlaps(found._ball())
        assert small.low <= plain.low and plain.high <= small.high
    assert found.width < found.lower / 10**10


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "harmonic"])
def test_the_far_tail_bound_alone_lies_above_brute_force(name):
    models = [small_model(seed, name) for seed in range(30)]
    checked = 0
    for model in models:
        system = model.process._system
        if (
            system.dies_out_geometrically
            and not system.additive_law
            and far_tail._order(system) < 60
        ):
            with working_precision(128):
                bounds = far_tail._upper_bounds(system, kernel_of(system, 2, 64), 2)
                for n, bound in enumerate(islice(bounds, 4)):
                    truth = 1 - model.cdf(2, n)
                    assert not bound.upper() < arb(truth.numerator) / truth.denominator
                    checked += 0 < bound < 1
    assert checked
