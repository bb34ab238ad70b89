"""The limits of random small models, against mpmath's eigenvectors of exact rows."""

from fractions import Fraction

import mpmath as mp
import pytest

import bgwp_sym as bg
from tests.oracles import MATINGS, Small, assert_encloses, small_model

NAMES = ["promiscuous", "monogamy", "fidelity", "asexual", "harmonic"]


def limits(model, i, M):
    """ρ, C_i, ν_1 and ν_2 of the chain on 1..M, or None if it has no simple largest eigenvalue."""
    rows = [[Fraction(model.law(z, 1).get(j, 0)) for j in range(1, M + 1)] for z in range(1, M + 1)]
    reached = {i - 1}
    for _ in range(M):
        reached |= {j for z in reached for j in range(M) if rows[z][j]}
    states = sorted(reached)
    with mp.workdps(50):
        Q = [
            [mp.mpf(rows[z][j].numerator) / rows[z][j].denominator for j in states] for z in states
        ]
        values, left, right = mp.eig(mp.diag([0]) if not any(map(any, Q)) else mp.matrix(Q), True)
        first, *others = sorted(range(len(values)), key=lambda k: -abs(values[k]))
        rate, m, h = values[first], left[first, :], right[:, first]
        if not 1e-9 < abs(rate) < 1 - 1e-9 or any(abs(values[k] / rate) > 0.999 for k in others):
            return None
        masses = [m[states.index(j)] / sum(m) if j in states else 0 for j in (0, 1)]
        found = rate, h[states.index(i - 1)] * sum(m) / (m * h)[0], *masses
        return [Fraction(mp.nstr(mp.chop(mp.re(x), 1e-40), 45)) for x in found]


def assert_match(model, i, truths, digits, slacks):
    time = model.process.extinction_time(i)
    found = [time.decay_rate(digits), time.tail_constant(digits), *time.yaglom([1, 2], digits)]
    for enclosure, truth, slack in zip(found, truths, slacks, strict=True):
        assert_encloses(enclosure, truth, digits, significant=True, slack=slack)


@pytest.mark.parametrize("name", MATINGS)
def test_bounded_populations(name):
    checked = 0
    for seed in range(20, 26):
        model, K, i = small_model(seed, name), 3 + seed % 5, 1 + seed % 3
        process = bg.Process(model.process.offspring, bg.Capped(model.process.mating, K))
        model = Small(process, model.table, lambda x, y, K=K: min(MATINGS[name][1](x, y), K))
        if (truths := limits(model, i, K)) is not None:
            assert_match(model, i, truths, 30, [Fraction(1, 10**38)] * 4)
            checked += 1
    assert checked


@pytest.mark.parametrize("name", NAMES)
def test_unbounded_populations_that_decline_fast(name):
    """The oracle's own error is taken as the change from a smaller M."""
    table = {(0, 0): Fraction(14, 15), (2, 2): Fraction(1, 60)}
    for kind, mass in small_model(2, name).table:
        table[kind] = table.get(kind, 0) + mass / 20
    process = bg.Process(bg.Joint(table), MATINGS[name][0]())
    model = Small(process, tuple(table.items()), MATINGS[name][1])
    coarse, fine = (limits(model, 2, M) for M in (12, 18))
    slacks = [abs(a - b) + Fraction(1, 10**38) for a, b in zip(coarse, fine, strict=True)]
    assert max(slacks) < 1e-6
    assert_match(model, 2, fine, 12, slacks)
