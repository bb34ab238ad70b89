"""Every method against every other, and against brute force, on random models."""

import math
from fractions import Fraction
from itertools import combinations

import pytest
import sympy as sp
from flint import arb, fmpq

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.catalogue import METHODS
from bgwp_sym.engine.questions import (
    ChainBounds,
    Ever,
    Marginals,
    Moment,
    Points,
    Population,
    Size,
)
from tests.oracles import MATINGS, assert_encloses, float_chain, fraction, mating, small_model

# These settle only some questions, and are otherwise wide by design.
PARTIAL = {"certain_outcomes", "first_step", "groups", "reachable", "asymptote"}
BROODS = {
    "poisson": bg.Litter(bg.Poisson(1.3), "2/5"),
    "litter": bg.Litter(bg.Finite([2, 2, 3, 1], normalize=True)),
    "independent": bg.Independent(bg.Binomial(3, "1/5"), bg.Geometric(mean="1/2")),
    "joint": bg.Joint({(0, 0): "1/2", (2, 1): "1/5", (1, 0): "1/5", (0, 3): "1/10"}),
}
BUILT_IN = ["promiscuous", "monogamy", "fidelity", "harmonic"]


def answers(question, size, without=()):
    found = {}
    for name, method in (METHODS | question.source.shortcuts()).items():
        if name not in without and method.applies(question):
            with working_precision(size.bits + 96):
                found[name] = method.solve(question, size).brackets
    return found


def assert_contains(bracket, truth):
    with working_precision(2000):
        value = arb(fmpq(truth.numerator, truth.denominator))
        assert not bracket.low.lower() > value and not bracket.high.upper() < value


def assert_agree(found, width):
    with working_precision(2000):
        for first, second in combinations(found.values(), 2):
            assert all(a.hull().overlaps(b.hull()) for a, b in zip(first, second, strict=True))
        narrow = {name for name, each in found.items() if all(b.width() < width for b in each)}
    assert narrow >= set(found) - PARTIAL


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(6))
def test_each_method_contains_brute_force_at_any_size(seed, name):
    model, i, ns = small_model(seed, name), 2, (0, 1, 2, 3)
    process, cdf = model.process, [model.cdf(2, n) for n in ns]
    truths = {
        "cdf": cdf,
        "sf": [1 - p for p in cdf],
        "pmf": [p - q for p, q in zip(cdf, [0, *cdf], strict=False)],
    }
    quantity = [*truths][(seed + len(name)) % 3]
    formula = getattr(process.extinction_time(i).exact, quantity)
    for size in (Size(30, 2, 2), Size(50, 4, 3), Size(100, 130, 4)):
        found = {}
        for source in {process._two_sex_transition, process._transition}:
            for significant in (False, True):
                question = Points(source, i, significant, quantity, ns, formula)
                found |= answers(question, size)
                for brackets in found.values():
                    for pair in zip(brackets, truths[quantity], strict=True):
                        assert_contains(*pair)
    found.pop("far_tail", None)  # it is narrow only where the decay rate has a certificate
    assert_agree(found, 1e-24)
    assert "forward_chain" in found and (
        "independent_lines" in found
    ) == process._transition.facts.has("one_sex_law")


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(6, 9))
def test_the_law_of_z_and_the_two_chains_contain_brute_force(seed, name):
    model, i, n = small_model(seed, name), 2, 2
    system, laws = model.process._two_sex_transition, [model.law(i, k) for k in range(n + 1)]
    means = [Fraction(sum(z * p for z, p in law.items())) for law in laws]
    beyond = [Fraction(sum(p for z, p in law.items() if z > 2)) for law in laws]
    square = sum(z * z * p for z, p in laws[n].items())
    truths = {
        ChainBounds(system, i, False, n, 3): model.chain_bounds(i, n, 3),
        Marginals(system, i, False, n, 2): beyond + means,
        Population(system, i, True, n, "mean"): means[-1:],
        Population(system, i, True, n, "variance"): [square - means[n] ** 2],
        Population(system, i, True, n, "pmf", (0, 1, 5)): [laws[n].get(k, 0) for k in (0, 1, 5)],
    }
    for question, truth in truths.items():
        for size in (Size(30, 2), Size(100, 40)):
            found = answers(question, size)
            (brackets,) = found.values()
            for bracket, value in zip(brackets, truth, strict=True):
                assert_contains(bracket, Fraction(value))
        assert_agree(found, 1e-22)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("brood", BROODS)
def test_methods_agree_on_long_runs_and_on_moments(brood, name):
    process = bg.Process(BROODS[brood], mating(name))
    system, r = process._two_sex_transition, process.growth_rate()
    questions = [
        Points(system, 9, True, "sf", (5, 30)),
        Moment(system, 9, True, False, r),
        Moment(system, 9, True, True, r),
    ]
    survival = float_chain(process, MATINGS[name][1], 9, 100, 60)
    mean = sum(survival)
    square = sum((2 * n + 1) * p for n, p in enumerate(survival))
    floats = [survival[5], survival[30]], [mean], [square - mean**2]
    for question, expected in zip(questions, floats, strict=True):
        found = answers(question, Size(74, 120, 48), without={"signed_sum"})
        assert len(set(found) - PARTIAL) >= 2
        assert_agree(found, 1e-9)
        for bracket, value in zip(found["forward_chain"], expected, strict=True):
            assert math.isclose(float(bracket.low), value, rel_tol=1e-7)
        # What escapes a chain that is far too small is large, so an unsound bound would show.
        coarse = answers(question, Size(30, 9, 3), without={"signed_sum"})
        assert_agree({"fine": found["forward_chain"]} | coarse, math.inf)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("i", [1, 7, 90])
def test_the_chance_of_ever_dying_out_is_where_the_cdf_ends(name, i):
    process = bg.Process(bg.Litter(bg.Poisson(4)), mating(name))
    ever, late = (
        Ever(process._two_sex_transition, i, False),
        Points(process._two_sex_transition, i, False, "cdf", (10**9,)),
    )
    found = answers(ever, Size(52, 100)) | answers(late, Size(52, 100), {"signed_sum", "sonless"})
    assert_agree(found, 1e-12)
    for M in (3, 6, 12):
        assert_agree({"fine": found["forward_chain"]} | answers(ever, Size(30, M)), math.inf)


def test_the_far_tail_agrees_with_a_much_larger_plain_chain():
    process = bg.Process(bg.Independent(bg.Poisson(0.5), bg.Binomial(2, 0.1)), bg.Fidelity(2))
    question = Points(process._two_sex_transition, 2, True, "sf", (120,))
    plain = answers(question, Size(260, 150), {"far_tail", "asymptote"})["forward_chain"][0]
    far = answers(question, Size(90, 100, 64), {"forward_chain"})["far_tail"][0]
    with working_precision(400):
        assert min(plain.proved_digits(True), far.proved_digits(True)) > 10
        assert plain.hull().overlaps(far.hull())


def test_the_shortcut_agrees_with_the_signed_sum_at_a_huge_i():
    process = bg.Process(bg.Litter(2, "1/200"), bg.Promiscuous())
    formula = process.extinction_time(sp.Symbol("i")).exact.cdf(6)
    truth = bg.evaluate(formula, {"i": 10**12}, 50)
    assert 0.1 < truth < 0.9
    question = Points(process._two_sex_transition, 10**12, False, "cdf", (6,))
    assert_agree(answers(question, Size(150, 40), {"forward_chain"}), 1e-40)
    assert_encloses(process.extinction_time(10**12).cdf(6, 40), truth, 40, slack=fraction("1e-48"))


@pytest.mark.parametrize("name", ["promiscuous", "asexual"])
def test_mean_and_quantile_of_a_huge_population_follow_from_its_cdf(name):
    time = bg.Process(bg.Litter(3, "1/4"), mating(name)).extinction_time(10**30)
    survival = [1 - p.mid for p in time.cdf(range(400), 20)]
    assert math.isclose(time.mean().mid, sum(survival), rel_tol=1e-14)
    assert time.quantile(0.5) == next(n for n, p in enumerate(survival) if p <= 0.5)
