"""Each method under a ceiling, at any size, against exact fractions on random small models."""

import math
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.numeric.methods import geometric, matrix, renewal, returns, stopped
from bgwp_sym.numeric.methods.long_run_questions import Hazard
from bgwp_sym.numeric.methods.questions import Crossing, Ever, MeanOrVariance, Points, Size
from bgwp_sym.numeric.rows.tilted import tilt_of
from tests.numeric.methods.test_methods_agree import assert_contains
from tests.oracles import (
    GROWING,
    MATINGS,
    assert_encloses,
    fraction,
    growing,
    small_model,
    under_a_ceiling,
)


class Exact:
    """The chain of a small model, as fractions. State 0 comes first, and the start last."""

    def __init__(self, model, i):
        states, fresh = set(), set(model.law(i, 1))
        while fresh:
            states |= fresh
            fresh = {j for z in fresh for j in model.law(z, 1)} - states
        self.living = sorted(states - {0})
        order = [0, *self.living]
        rows = [[model.law(z, 1).get(j, 0) for j in order] + [0] for z in (*order, i)]
        self.step, self._squares = sp.Matrix(rows), []
        mortal = {0}
        for _ in order:
            mortal |= {z for z in order if mortal & set(model.law(z, 1))}
        self.mortal = [k for k, z in enumerate(order) if z and z in mortal] + [len(order)]
        self.immortal = bool(states - mortal)

    def _summed(self, values):
        within = self.step.extract(self.mortal, self.mortal)
        return (sp.eye(within.rows) - within).to_DM().to_field().inv().to_Matrix() * values

    def ever(self):
        return fraction(self._summed(self.step.extract(self.mortal, [0]))[-1])

    def moments(self):
        times = self._summed(ones := sp.ones(len(self.mortal), 1))
        return fraction(times[-1]), fraction(self._summed(2 * times - ones)[-1] - times[-1] ** 2)

    def at(self, quantity, n):
        """To about 80 significant digits."""
        with mpmath.workdps(110):
            if not self._squares:
                rows = [[mpmath.mpf(p.p) / p.q for p in row] for row in self.step.tolist()]
                self._squares.append(mpmath.matrix(rows))
            step, n = self._squares[0], n - (quantity == "pmf")
            law = mpmath.eye(step.rows)[step.rows - 1, :]
            for k in range(n.bit_length()):
                if k == len(self._squares):
                    self._squares.append(self._squares[-1] * self._squares[-1])
                law = law * self._squares[k] if n >> k & 1 else law
            weights = {"cdf": [1] + [0] * step.rows, "sf": [0] + [1] * step.rows}
            weights["pmf"] = [0, *step[1:, 0]]
            return fraction(sp.Float(mpmath.fdot(zip(law, weights[quantity], strict=False)), 110))

    def hazard(self):
        polynomial = self.step[1:, 1:].charpoly().sqf_part()
        return 1 - fraction(max(polynomial.intervals(eps=sp.Rational(1, 10**70)))[0][0])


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
    system, exact, ns = model.process._system, Exact(model, i), (2, 9, 400, 10**5)
    assert (tilt_of(system) is None) == (name == "harmonic")
    truths = {Points(system, i, True, q, ns): [exact.at(q, n) for n in ns] for q in ("cdf", "sf")}
    truths[Points(system, i, True, "pmf", ns)] = [exact.at("pmf", n) for n in ns]
    truths[Hazard(system, i, True)] = [exact.hazard()]
    for variance, truth in enumerate(exact.moments()):
        truths[MeanOrVariance(system, i, True, bool(variance))] = [truth]
    for question, truth in truths.items():
        own = returns if isinstance(question, MeanOrVariance) else renewal
        for tilted in (False, True):
            check(own, question, Size(16, K, spare=12, tilted=tilted), truth)
        check(own, question, Size(75, K, spare=30, tilted=True), truth, 12)
        check(matrix, question, Size(24), truth)
        check(matrix, question, Size(120), truth, 12)
    early = Points(system, i, False, "cdf", (2, 9))
    check(stopped, early, Size(75), [exact.at("cdf", n) for n in early.ns], 18)
    check(stopped, Ever(system, i, False), Size(75), [Fraction(1)], 10)
    for quantity in ("cdf", "sf", "pmf"):  # the series are cut at the last generation
        question = Points(system, i, True, quantity, (1, 5))
        truth = [exact.at(quantity, n) for n in question.ns]
        check(renewal, question, Size(75, K, spare=30, tilted=True), truth, 10)
    check(renewal, early, Size(40, K - 1, spare=20), [exact.at("cdf", n) for n in early.ns])
    for method in (renewal, matrix):
        question = Crossing(system, i, False, sp.Rational(9, 10), 0, 16)
        n = solved(method, question, Size(90, K, spare=20)).generation
        assert exact.at("cdf", n - 1) < Fraction(9, 10) <= exact.at("cdf", n)


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "asexual", "harmonic"])
@pytest.mark.parametrize(("K", "i"), [(6, 6), (9, 2), (9, 11)])
def test_the_geometric_law_errs_only_in_the_second_order(name, K, i):
    """The hazard is not so small here, so each term of the expansion can be seen."""
    model = growing("independent", name, K)
    system, exact, ns = model.process._system, Exact(model, i), (3, 2000, 10**7)
    hazard = exact.at("pmf", 2000) / exact.at("sf", 1999)
    for quantity in ("cdf", "sf", "pmf"):
        question = Points(system, i, True, quantity, ns)
        truth = [exact.at(quantity, n) for n in ns]
        for tilted in (False, True):
            check(geometric, question, Size(20, K, spare=20, tilted=tilted), truth)
            check(geometric, question, Size(100, K, spare=30, tilted=tilted), truth)
    question = Points(system, i, False, "cdf", ns[1:])
    truth = [exact.at("cdf", n) for n in question.ns]
    check(geometric, question, Size(100, K, spare=30), truth, -math.log10(1e7 * hazard**2))
    check(geometric, question, Size(60, K - 1, spare=30), truth)
