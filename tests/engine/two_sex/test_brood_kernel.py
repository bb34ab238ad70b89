"""Each way of building rows against brute force."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.rows.window import Window
from bgwp_sym.engine.two_sex.brood_kernel import brood_kernel
from tests.engine.rows.test_limbs import exact
from tests.oracles import MATINGS, mating, small_model


def row_of(kernel, z):
    moved = kernel.forward(kernel.start(z))
    return exact(moved.on(0, kernel.M + 2), moved.exponent)[0]


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(6))
def test_rows_lie_just_below_the_transition_probabilities(seed, name):
    model, M, bits = small_model(seed, name), 7, (36, 50, 66, 130)[seed % 4]
    with working_precision(256):
        kernel = brood_kernel(model.process._two_sex_transition, M, bits)
        values = Window.of_integers(0, range(1, M + 3), 0, kernel.precision.limbs)
        means = kernel.backward(values)
        (strip,) = kernel.strips()
        for z in (1, 2, 7):
            truth = np.zeros(M + 2, object)
            for j, mass in model.law(z, 1).items():
                truth[min(j, M + 1)] += mass
            gap = truth - row_of(kernel, z)
            assert (gap >= 0).all() and gap.sum() < Fraction(2) ** -bits
            gap = truth @ range(1, M + 3) - exact(means.on(z, 1), means.exponent)[0, 0]
            assert 0 <= gap < Fraction(2) ** (6 - bits)
            floats = strip.entries[z - 1]
            assert np.allclose(floats, truth[strip.offset :][: len(floats)].astype(float))


def tabled(brood):
    """The same brood, hidden from every way but the table."""
    s, t = sp.symbols("s t")
    return bg.Joint(dict(sp.Poly(brood.pgf(s, t), s, t).terms()))


@pytest.mark.parametrize("bits", [36, 66])
@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "harmonic"])
@pytest.mark.parametrize(
    "brood",
    [
        bg.Litter(bg.Binomial(3, "1/2"), "2/5"),
        bg.Litter(2),
        bg.Independent(bg.Binomial(2, "1/2"), bg.Bernoulli("1/2")),
        bg.Independent(bg.Finite({0: "1/2", 11: "1/2"}), bg.Finite({0: "1/2", 9: "1/2"})),
    ],
    ids=repr,
)
def test_the_ways_agree_past_the_first_blocks(brood, name, bits):
    z = 9 if brood.females.mean > 2 else 150
    with working_precision(256):
        kernels = [
            brood_kernel(bg.Process(b, mating(name))._two_sex_transition, 160, bits)
            for b in (brood, tabled(brood))
        ]
        first, second = (row_of(kernel, z) for kernel in kernels)
    # Were either above the truth anywhere, their envelope would be apt to pass 1.
    assert np.maximum(first, second).sum() <= 1
    assert min(first.sum(), second.sum()) > 1 - Fraction(2) ** (4 - bits)


def test_rows_are_kept_for_the_next_question_and_for_any_ceiling():
    brood = bg.Litter(bg.Poisson("17/10"))
    with working_precision(256):
        first = brood_kernel(bg.Process(brood, bg.Fidelity())._two_sex_transition, 50, 40)
        second = brood_kernel(
            bg.Process(brood, bg.Capped(bg.Fidelity(), 3))._two_sex_transition, 90, 36
        )
        assert first._stages is second._stages
        free, capped = row_of(first, 5), row_of(second, 5)
    assert abs(capped[3] - free[3:].sum()) < 1e-13 and not capped[4:].any()


@pytest.mark.parametrize("bits", [38, 66])
@pytest.mark.parametrize(
    ("brood", "zeta"),
    [
        (bg.Litter(bg.Binomial(4, "1/2")), bg.Fidelity()),
        (bg.Litter(bg.Geometric(mean=2), "3/4"), bg.Fidelity(3)),
        (bg.Litter(2, "1/5"), bg.Fidelity(2)),
        (bg.Litter(2, "4/5"), bg.Fidelity(2)),
        (bg.Litter(2, "1999/2000"), bg.Promiscuous()),
        (bg.Litter(bg.Binomial(4, "1/2")), bg.Capped(bg.Fidelity(), 1600)),
        (bg.Litter(bg.Finite({0: "1/2", 4: "1/2"})), bg.Asexual()),
        (bg.Litter(2), bg.Harmonic()),
    ],
    ids=repr,
)
def test_a_mixture_is_the_sum_of_its_rows(brood, zeta, bits):
    with working_precision(256):
        kernel = brood_kernel(bg.Process(brood, zeta)._two_sex_transition, 7000, bits)
        weights = [1 + z % 7 for z in range(300)]
        masses = Window.of_integers(1500, weights, -20, kernel.precision.limbs)
        for stage in kernel._stages:
            stage._kept.clear()
            stage._visits.clear()
        mixed = kernel.forward(masses)
        assert zeta == bg.Harmonic() or not kernel._stages[-1]._kept
        for stage in kernel._stages:
            masses = stage._by_rows(masses)
        by_rows = masses.clipped(kernel._top)
    first, second = (exact(w.on(0, 4000), w.exponent)[0] for w in (mixed, by_rows))
    total = Fraction(sum(weights), 2**20)
    assert np.maximum(first, second).sum() <= total
    assert first.sum() > total * (1 - Fraction(2) ** (3 - bits))


@pytest.mark.parametrize(("mean", "M"), [("3/2", 300), (40, 100)])
def test_promiscuous_rows_of_an_infinite_litter_follow_the_formula(mean, M):
    """Daughters and sons are independent Poisson counts. The second model's rows are cut at M."""
    brood, mean = bg.Litter(bg.Poisson(mean), "49/50"), sp.Rational(mean)
    with working_precision(256), mpmath.workdps(60):
        kernel = brood_kernel(bg.Process(brood, bg.Promiscuous())._two_sex_transition, M, 100)
        for z in (1, 2, 3, 70, 131)[: 3 if M == 100 else 5]:
            x, no_son = mpmath.mpf(z * mean * 49 / 50), mpmath.exp(-mpmath.mpf(z * mean / 50))
            truth = [mpmath.exp(-x) * x**j / mpmath.fac(j) * (1 - no_son) for j in range(M + 1)]
            truth[0] += no_son
            truth.append(1 - sum(truth))
            found = (mpmath.mpf(p.numerator) / p.denominator for p in row_of(kernel, z))
            gaps = [a - b for a, b in zip(truth, found, strict=True)]
            assert min(gaps) > -1e-55 and sum(gaps) < 2.0**-100


def test_broods_past_machine_integers():
    """Three couples leave none if they have no daughter or no son, and else a great many."""
    brood = bg.Joint({(10**30, 0): "1/2", (0, 10**30): "1/4", (0, 0): "1/4"})
    with working_precision(256):
        row = row_of(brood_kernel(bg.Process(brood, bg.Fidelity())._two_sex_transition, 5, 40), 3)
        gap = np.array([Fraction(17, 32), 0, 0, 0, 0, 0, Fraction(15, 32)]) - row
        assert (gap >= 0).all() and gap.sum() < 1e-12
        with pytest.raises(bg.TooLargeError):
            row_of(brood_kernel(bg.Process(brood, mating("root"))._two_sex_transition, 5, 40), 2)


@pytest.mark.parametrize("digits", [8, 50])
def test_a_rare_value_far_from_the_rest_of_a_law(digits):
    def cdf(masses):
        brood = bg.Independent(bg.Finite(masses, normalize=True), bg.Bernoulli("1/2"))
        return bg.Process(brood, bg.Fidelity()).extinction_time(3).cdf(2, digits)

    # With three sons at most, 10^12 daughters are as good as 3.
    found, truth = (cdf({0: 10**40, 2: 10**40, far: 1}) for far in (10**12, 3))
    assert found.lower <= truth.upper and truth.lower <= found.upper and found.digits == digits
