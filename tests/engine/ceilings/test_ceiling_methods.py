"""Each method under a ceiling, at any size, against exact fractions on random small models."""

import math
from fractions import Fraction

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.ceilings import (
    geometric_law,
    renewal_law,
    renewal_moments,
    stopped_chain,
    whole_matrix,
)
from bgwp_sym.engine.long_run import asymptote
from bgwp_sym.engine.long_run_questions import Hazard
from bgwp_sym.engine.questions import Crossing, Ever, MeanOrVariance, Points, Size
from bgwp_sym.engine.two_sex.tilted import tilt_of
from tests.engine.fraction_chain import Exact
from tests.engine.test_methods_agree import assert_contains
from tests.oracles import (
    GROWING,
    MATINGS,
    assert_encloses,
    growing,
    small_model,
    under_a_ceiling,
)


def solved(method, question, size):
    with working_precision(size.bits + size.spare + 96):
        return method.solve(question, size)


def check(method, question, size, truths, digits=None):
    """Truths from floats are moved by their own error, towards the bracket."""
    for bracket, truth in zip(solved(method, question, size).brackets, truths, strict=True):
        slack = abs(truth) / 10**60
        assert_contains(bracket._replace(high=bracket.high + 1e300), truth + slack)
        assert_contains(bracket._replace(low=bracket.low - 1e300), truth - slack)
        with working_precision(400):
            assert digits is None or bracket.proved_digits(question.significant) > digits


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(9))
def test_every_answer_under_a_ceiling_is_the_exact_one(seed, name):
    K, i = 1 + (seed * 5 + len(name)) % 6, 1 + (seed + len(name)) % 4 * 2
    model = under_a_ceiling(small_model(seed, name), K)
    time, exact = model.process.extinction_time(i), Exact(model, i)
    assert_encloses(time.extinction_probability(20), exact.ever(), 20)
    hazard = time.limiting_hazard(12)
    assert_encloses(hazard, exact.hazard(), 12, significant=True, slack=Fraction(1, 10**69))
    for quantity, n in (("cdf", 1), ("pmf", 4), ("cdf", 10**7), ("sf", 3000), ("pmf", 200)):
        truth, flag = exact.at(quantity, n), {"significant": True} if quantity != "sf" else {}
        found = getattr(time, quantity)(n, 12, **flag)
        assert_encloses(found, truth, 12, significant=True, slack=truth / 10**70)
    if exact.ever() > Fraction(12, 13):
        n = time.quantile("12/13")
        assert exact.at("cdf", n - 1) < Fraction(12, 13) <= exact.at("cdf", n)
    if exact.immortal:
        with pytest.raises(bg.HypothesisError, match="mean of T is infinite"):
            time.mean()
    else:
        for found, truth in zip((time.mean(20), time.variance(20)), exact.moments(), strict=True):
            assert_encloses(found, truth, 20, significant=True)


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "asexual", "harmonic"])
@pytest.mark.parametrize("brood", GROWING)
def test_each_method_contains_the_truth_at_any_size_and_is_narrow_at_a_good_one(brood, name):
    K, i = 7, (2, 7, 9)[(len(brood) + len(name)) % 3]
    model = growing(brood, name, K)
    system, exact, ns = model.process._two_sex_transition, Exact(model, i), (2, 9, 400, 10**5)
    assert (tilt_of(system) is None) == (name == "harmonic")
    truths = {Points(system, i, True, q, ns): [exact.at(q, n) for n in ns] for q in ("cdf", "sf")}
    truths[Points(system, i, True, "pmf", ns)] = [exact.at("pmf", n) for n in ns]
    truths[Hazard(system, i, True)] = [exact.hazard()]
    for variance, truth in enumerate(exact.moments()):
        truths[MeanOrVariance(system, i, True, bool(variance))] = [truth]
    for question, truth in truths.items():
        own = renewal_moments if isinstance(question, MeanOrVariance) else renewal_law
        for tilted in (False, True):
            check(own, question, Size(16, K, spare=12, tilted=tilted), truth)
        check(own, question, Size(75, K, spare=30, tilted=True), truth, 12)
        check(whole_matrix, question, Size(24), truth)
        check(whole_matrix, question, Size(120), truth, 12)
    early = Points(system, i, False, "cdf", (2, 9))
    check(stopped_chain, early, Size(75), [exact.at("cdf", n) for n in early.ns], 18)
    check(stopped_chain, Ever(system, i, False), Size(75), [Fraction(1)], 10)
    for quantity in ("cdf", "sf", "pmf"):  # the series are cut at the last generation
        question = Points(system, i, True, quantity, (1, 5))
        truth = [exact.at(quantity, n) for n in question.ns]
        check(renewal_law, question, Size(75, K, spare=30, tilted=True), truth, 10)
    check(renewal_law, early, Size(40, K - 1, spare=20), [exact.at("cdf", n) for n in early.ns])
    for method in (renewal_law, whole_matrix):
        question = Crossing(system, i, False, sp.Rational(9, 10), 0, 16)
        n = solved(method, question, Size(90, K, spare=20)).generation
        assert exact.at("cdf", n - 1) < Fraction(9, 10) <= exact.at("cdf", n)


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "asexual", "harmonic"])
@pytest.mark.parametrize(("K", "i"), [(6, 6), (9, 2), (9, 11)])
def test_the_geometric_law_errs_only_in_the_second_order(name, K, i):
    """The hazard is not so small here, so each term of the expansion can be seen."""
    model = growing("independent", name, K)
    system, exact, ns = model.process._two_sex_transition, Exact(model, i), (3, 2000, 10**7)
    hazard = exact.at("pmf", 2000) / exact.at("sf", 1999)
    for quantity in ("cdf", "sf", "pmf"):
        question = Points(system, i, True, quantity, ns)
        truth = [exact.at(quantity, n) for n in ns]
        for tilted in (False, True):
            check(geometric_law, question, Size(20, K, spare=20, tilted=tilted), truth)
            check(geometric_law, question, Size(100, K, spare=30, tilted=tilted), truth)
    question = Points(system, i, False, "cdf", ns[1:])
    truth = [exact.at("cdf", n) for n in question.ns]
    check(geometric_law, question, Size(100, K, spare=30), truth, -math.log10(1e7 * hazard**2))
    check(geometric_law, question, Size(60, K - 1, spare=30), truth)


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "harmonic"])
def test_a_late_crossing_is_read_off_the_asymptote(name):
    model = growing("independent", name, 7)
    system, exact, p = model.process._two_sex_transition, Exact(model, 7), Fraction(9, 10)
    question = Crossing(system, 7, False, sp.Rational(p), 0, 16)
    n = solved(asymptote, question, Size(90, 7)).generation
    assert exact.at("cdf", n - 1) < p <= exact.at("cdf", n)
    for bits in (20, 30, 40):
        assert solved(asymptote, question, Size(bits, 7)).generation <= n
    check(asymptote, Points(system, 7, False, "cdf", (n,)), Size(90, 7), [exact.at("cdf", n)], 12)
