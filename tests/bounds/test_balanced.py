import math
from collections import Counter
from fractions import Fraction

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import bounds

R = sp.Rational
HALVES = {(2, 0): R(1, 4), (1, 1): R(1, 2), (0, 2): R(1, 4)}
THIRDS = {(f, 2 - f): math.comb(2, f) * R(2, 5) ** f * R(3, 5) ** (2 - f) for f in range(3)}
APART = {(f, m): R(1, 4) for f in (0, 2) for m in (0, 1)}
RARE = {(0, 0): R(9, 10), (10, 0): R(1, 20), (8, 9): R(1, 20)}
# A brood, its table, and k.
CASES = [
    (bg.Litter(2), HALVES, 1),
    (bg.Litter(2, "2/5"), THIRDS, 1),
    (bg.Litter(2, "2/5"), THIRDS, 3),
    (bg.Independent(bg.Finite(["1/2", 0, "1/2"]), bg.Bernoulli("1/2")), APART, 2),
    (bg.Independent(bg.Finite(["1/2", 0, "1/2"]), bg.Bernoulli("1/2")), APART, 1),
    (bg.Joint(RARE), RARE, 2),
]


@pytest.mark.parametrize(("brood", "table", "k"), CASES)
def test_the_drift_holds_in_every_state(brood, table, k):
    c = bg.Process(brood, bg.Fidelity(k))._system.drift_constant
    totals = {(0, 0): Fraction(1)}
    for z in range(1, 13):
        grown = Counter()
        for (x, y), p in totals.items():
            for (f, m), q in table.items():
                grown[x + f, y + m] += p * Fraction(q.p, q.q)
        totals = grown
        loss = z - sum(p * min(x, k * y) for (x, y), p in totals.items())
        assert 0 < float(c) * math.sqrt(z) <= loss


@pytest.mark.parametrize(("brood", "table", "k"), [CASES[0], *CASES[3:]])
def test_the_constant_comes_from_the_moments_of_the_imbalance(brood, table, k):
    mean = sum(p * (f - k * m) for (f, m), p in table.items())
    variance, fourth = (
        sum(p * (f - k * m - mean) ** j for (f, m), p in table.items()) for j in (2, 4)
    )
    found = bounds.balanced_mean(bg.Process(brood, bg.Fidelity(k)), i=9)
    assert (found.where["sigma2"], found.where["m_4"]) == (variance, fourth)
    c = variance**1.5 / (2 * math.sqrt(max(fourth, 3 * variance**2)))
    assert float(found.enclose()[1]) == pytest.approx(6 / float(c))


def test_it_bounds_a_critical_mean():
    process = bg.Process(bg.Litter(2), bg.Fidelity())
    assert R(46, 11) < bounds.balanced_mean(process, i=3).upper == 6 * sp.sqrt(2)
    crowded = bg.Process(bg.Litter(2), bg.Capped(bg.Fidelity(), 2))
    assert bounds.balanced_mean(crowded, i=3).upper == 6 * sp.sqrt(2)


def test_symbols_keep_their_hypotheses():
    rate, p, k = sp.symbols("lambda p k")
    general = bounds.balanced_mean(bg.Process(bg.Litter(bg.Poisson(rate), p), bg.Fidelity(k)))
    assert sp.expand(general.where["sigma2"] - rate * (p + (1 - p) * k**2)) == 0
    assert "given mu_f <= 1, mu_m <= 1/k, sigma2 > 0" in repr(general)
    assert general.subs({"lambda": 2, "p": "1/2", "k": 1, "i": 100}).upper == 20 * sp.sqrt(7)
    assert bounds.balanced_mean().subs(sigma2=2, m_4=14, i=100).upper == 20 * sp.sqrt(7)
    with pytest.raises(bg.HypothesisError, match="mu_f = 3/2"):
        general.subs({"lambda": 3, "p": "1/2"})


@pytest.mark.parametrize(
    ("brood", "mating", "message"),
    [
        (bg.Litter(2), bg.Harmonic(), "fidelity"),
        (bg.Litter(2), bg.Fidelity(2), "mu_m <= 1/2, but mu_m = 1"),
        (bg.Litter(3), bg.Fidelity(), "mu_f <= 1"),
        (bg.Joint({(0, 0): "1/2", (2, 2): "1/2"}), bg.Fidelity(), "sigma2 > 0"),
        (bg.Litter(bg.FromPGF("s + (1 - s)^(3/2)/2")), bg.Fidelity(), "m_4 < oo"),
    ],
)
def test_unmet_hypotheses_are_named(brood, mating, message):
    process = bg.Process(brood, mating)
    assert process._system.drift_constant is None
    with pytest.raises(bg.HypothesisError, match=message):
        bounds.balanced_mean(process, i=5)
