"""The bound on P(T > n)/ρⁿ − C, at generations so early that it matters."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import bgwp_sym as bg
from bgwp_sym import Capped, Fidelity, Litter, Poisson, Process, Promiscuous
from bgwp_sym.core.limits import one_call, seconds_left
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.horizon import forward_chain
from bgwp_sym.engine.long_run import asymptote, far_tail
from bgwp_sym.engine.long_run.eigenvector_bounds import Eigenvectors
from bgwp_sym.engine.long_run.kernel_bounds import float_rows
from bgwp_sym.engine.long_run.mixing import Mixing
from bgwp_sym.engine.long_run.perron import tail_constant
from bgwp_sym.engine.long_run.rate import Rate
from bgwp_sym.engine.questions import Points, Size
from bgwp_sym.engine.two_sex.brood_kernel import brood_kernel
from tests.oracles import MATINGS, assert_encloses, small_model

STICKY = bg.Joint({(1, 1): "0.9", (0, 0): "0.07", (2, 2): "0.03"})
MODELS = [
    (bg.paper.section4("1/4"), 5),
    (bg.paper.section4("1/4"), 150),
    (Process(Litter(Poisson("1.2")), Fidelity()), 1),
    (Process(Litter(3, "1/4"), Fidelity()), 5),  # one couple never leads home
    (Process(Litter(2), Fidelity()), 30),
    (Process(STICKY, Capped(Promiscuous(), 12)), 12),
    (Process(Litter(3, "2/5"), Capped(Fidelity(), 9)), 2),
    (Process(Litter(Poisson(2)), Capped(Promiscuous(), 14)), 40),
]


@pytest.mark.parametrize(("process", "i"), MODELS)
def test_the_error_is_above_the_true_one_and_dies_away(process, i):
    system, size, ns = process._two_sex_transition, Size(90, 90, 64), (16, 32, 64, 128, 256)
    with working_precision(400):
        truths = forward_chain.solve(
            Points(system, i, True, "sf", ns), Size(160, 3 * i + 150)
        ).brackets
        rate = Rate(system, i, size)
        vectors = Eigenvectors(rate)
        errors = Mixing(rate, vectors).errors([*ns, 20000], arb(1e-30))
        constant, rho = tail_constant(rate, vectors, size).hull(), rate.bracket().hull()
        offs = [abs(sf.hull() / rho**n - constant) for n, sf in zip(ns, truths, strict=True)]
        assert offs[0] > 1e-12
        assert all(errors[n].is_finite() for n in ns)
        assert not any(off > errors[n] for n, off in zip(ns, offs, strict=True))
        assert errors[20000] < 1e-30


@pytest.mark.parametrize(("process", "i"), MODELS)
def test_it_agrees_with_a_run_that_settles(process, i):
    question = Points(process._two_sex_transition, i, True, "sf", (10**5,))
    with working_precision(400):
        found = [m.solve(question, Size(90, 90, 64)).brackets[0] for m in (asymptote, far_tail)]
        assert found[0].hull().overlaps(found[1].hull())
        assert min(bracket.proved_digits(True) for bracket in found) > 8


@pytest.mark.parametrize("name", MATINGS)
def test_the_rows_in_floats_are_lower_bounds(name):
    for model in (small_model(seed, name) for seed in range(3)):
        with working_precision(200):
            rows = float_rows(brood_kernel(model.process._two_sex_transition, 5, 80))
        exact = [[model.law(z, 1).get(j, 0) for j in range(1, 6)] for z in range(1, 6)]
        exact = np.array(exact, float)
        assert (rows <= exact * (1 + 2.0**-45)).all() and (rows >= exact - 1e-9).all()


def test_a_slow_decline_has_a_far_tail_for_the_price_of_its_constant():
    def work(ask):
        with one_call():
            ask(Process(Litter(Poisson("1.9")), Promiscuous()).extinction_time(10))
            return 120 - seconds_left()

    assert work(lambda time: time.sf(10**6, 8)) < 2 * work(lambda time: time.tail_constant(14))


def test_early_and_late_generations_together():
    """P_3(T > n) = 11/2ⁿ − (45/2)(3/8)ⁿ + (25/2)(5/16)ⁿ."""
    ns = [1, 40, 20000]
    found = Process(Litter(2), Fidelity()).extinction_time(3).sf(ns, 20)
    for n, value in zip(ns, found, strict=True):
        truth = Fraction(22 * 8**n - 45 * 6**n + 25 * 5**n, 2 * 16**n)
        assert_encloses(value, truth, 20, significant=True)


def test_a_tail_with_no_constant_is_still_answered():
    """P_2(T > n) = (n + 1)/3ⁿ."""
    tied = Process(bg.Independent(bg.Bernoulli("2/3"), bg.Bernoulli("1/2")), Promiscuous())
    question = Points(tied._two_sex_transition, 2, True, "sf", (5000,))
    with working_precision(200):
        assert asymptote.solve(question, Size(60, 2)).brackets[0].width() == 1
    found = tied.extinction_time(2).sf(2000, 6)
    assert_encloses(found, Fraction(2001, 3**2000), 6, significant=True)
