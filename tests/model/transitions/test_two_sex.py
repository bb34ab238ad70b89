import math
from itertools import product

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg

HUGE = 10**400
MATINGS = [bg.Asexual(), bg.Promiscuous(), bg.Fidelity(1), bg.Fidelity(3), bg.Harmonic()]
MATINGS += [bg.Capped(mating, 4) for mating in MATINGS]
PAIRS = bg.Mating(lambda x, y: min(x, y) // 2 * 2, superadditive=True)


def joint(*broods):
    return bg.Joint(dict.fromkeys(broods, 1), normalize=True), broods


def litter(*sizes):
    size = bg.Finite(dict.fromkeys(sizes, 1), normalize=True)
    return bg.Litter(size), [(f, n - f) for n in sizes for f in range(n + 1)]


BROODS = [
    litter(0, 1),
    litter(2),
    litter(1, 3),
    joint((2, 0), (0, 2)),
    joint((3, 0), (0, 2)),
    joint((1, 1), (2, 3)),
    joint((5, 0), (0, 1), (1, 1)),
    (bg.Independent(bg.Binomial(2, "1/3"), 1), [(0, 1), (1, 1), (2, 1)]),
]


def system(brood, mating):
    return bg.Process(brood, mating)._system


def outcomes(broods, mating, most):
    """The values that Z_1 can take from 1, ..., `most` couples."""
    totals = {(0, 0)}
    for _ in range(most):
        totals = {(x + f, y + m) for x, y in totals for f, m in broods}
        yield {mating._couples(x, y) for x, y in totals}


@pytest.mark.parametrize("mating", MATINGS, ids=repr)
def test_one_generation_is_bounded_sharply(mating):
    for brood, kinds in BROODS:
        model = system(brood, mating)
        for z, values in enumerate(outcomes(kinds, mating, 9), 1):
            assert model.most_couples(z, 1) == max(values)
            assert model.fewest_couples(z, 1) == min(values)


@pytest.mark.parametrize("mating", [*MATINGS, PAIRS], ids=repr)
def test_barriers_match_enumeration(mating):
    for brood, kinds in BROODS:
        closed = [z for z, found in enumerate(outcomes(kinds, mating, 24), 1) if max(found) <= z]
        for i in range(1, 9):
            expected = min((b for b in closed if b >= i), default=math.inf)
            assert system(brood, mating).barrier(i) == expected, (brood, i)


def test_barriers_with_unbounded_broods():
    one_son = bg.Independent(bg.Poisson(3), bg.Bernoulli("1/2"))
    assert system(one_son, bg.Fidelity(1)).barrier(7) == 7
    assert system(one_son, bg.Fidelity(2)).barrier(1) == math.inf
    assert [system(one_son, bg.Harmonic()).barrier(i) for i in (1, 2)] == [1, math.inf]
    assert system(bg.Litter(bg.FromPGF("exp(s - 1)")), bg.Fidelity()).barrier(HUGE) == math.inf
    assert system(one_son, bg.Mating(min)).barrier(1) is None


@pytest.mark.parametrize("mating", MATINGS[:5], ids=repr)
def test_large_tables_keep_valid_bounds(mating):
    brood, _ = joint((3, 0), (0, 2))
    best = max(mating(3 * a, 2 * (1001 - a)) for a in range(1002))
    assert best <= system(brood, mating).most_couples(1001, 1) <= best + 3


def test_a_falling_population_has_a_last_generation():
    single = bg.Litter(bg.Bernoulli("1/2"))
    assert system(single, bg.Fidelity()).last_generation(3000) == 12
    assert system(single, bg.Harmonic()).last_generation(HUGE) == HUGE.bit_length()
    assert system(single, bg.Promiscuous()).last_generation(HUGE) == HUGE
    assert system(single, bg.Promiscuous()).most_couples(5000, 4990) == 10
    assert system(single, bg.Fidelity(HUGE)).last_generation(3000) == 3000
    assert system(single, bg.Capped(bg.Fidelity(), 8)).last_generation(HUGE) == 5
    z, n = HUGE, 0
    while z:
        z, n = z * 3 // 4, n + 1
    assert n <= system(single, bg.Fidelity(3)).last_generation(HUGE) <= 2 * n


@pytest.mark.parametrize("mating", [*MATINGS, bg.Fidelity(HUGE), PAIRS], ids=lambda m: repr(m)[:30])
def test_huge_populations_overflow_nothing(mating):
    for brood in (bg.Litter(bg.Poisson(1)), bg.Independent(1, bg.Poisson(1)), BROODS[5][0]):
        model = system(brood, mating)
        for n in (1, 3, HUGE):
            assert model.fewest_couples(HUGE, n) <= model.most_couples(HUGE, n)
        assert model.last_generation(HUGE) == math.inf
    assert model.never_dies_out(HUGE)


@pytest.mark.parametrize("mating", [*MATINGS, bg.Capped(PAIRS, 3)], ids=repr)
def test_arrays_saturation_and_tangent_agree_with_the_values(mating):
    model, grid = system(bg.Litter(3, "2/3"), mating), np.arange(25)
    table = model.couples_array(grid[:, None], grid[None, :])
    assert table.dtype == np.int64
    (a, b), (most_x, most_y) = model.tangent, model.saturation(6) or (99, 99)
    for x, y in product(range(25), repeat=2):
        assert table[x, y] == model.couples(x, y) <= a * x + b * y
        assert min(table[x, y], 6) == min(model.couples(min(x, most_x), min(y, most_y)), 6)


def test_the_form_is_seen_through_ceilings():
    brood = bg.Litter(bg.Poisson(3))
    nested = system(brood, bg.Capped(bg.Capped(bg.Fidelity(2), 7), 9))
    assert (nested.capacity, nested.mates, nested.monotone) == (7, 2, True)
    assert nested.uncapped == system(brood, bg.Fidelity(2))
    assert (nested.growth_rate, nested.rate_bound) == (None, sp.Rational(3, 2))
    crowded = system(brood, bg.Capped(bg.Promiscuous(), sp.Symbol("K")))
    assert crowded.one_male_suffices and crowded.has_ceiling and not crowded.is_promiscuous
    own = system(brood, bg.Capped(PAIRS, 5))
    assert own.is_users and own.monotone and not own.superadditive
    assert not own.on_proof_alone().monotone and own.on_proof_alone().tangent is None
