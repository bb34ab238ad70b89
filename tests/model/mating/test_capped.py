import math
import pickle
from collections import Counter
from itertools import product

import pytest
import sympy as sp

import bgwp_sym as bg

K = sp.Symbol("K")
BASES = [bg.Asexual(), bg.Promiscuous(), bg.Fidelity(2), bg.Harmonic(), bg.Mating(min)]


@pytest.mark.parametrize("base", BASES, ids=repr)
@pytest.mark.parametrize("capacity", [1, 2, 3, 10, 10**400], ids=lambda k: str(k)[:3])
def test_a_ceiling_breaks_a1_and_keeps_a2(base, capacity):
    capped = bg.Capped(base, capacity)
    grid = list(product(range(14), repeat=2))
    assert all(capped(x, y) == min(base(x, y), capacity) for x, y in grid)
    (x, y), (u, v) = capped.a1.witness
    assert capped.a1.holds is False and capped(x + u, y + v) < capped(x, y) + capped(u, v)
    assert capped.a2.holds == all(capped(x, y) <= x for x, y in grid)
    assert capped.a2.assumed == base.a2.assumed
    assert capped.limit(2, 3) == 0


def test_it_is_a_value():
    capped = bg.Capped(bg.Fidelity(sp.Symbol("k")), K)
    assert capped.a1.holds is False
    assert capped(9, 2).subs({"k": 3, "K": 5}) == 5
    assert capped.subs(k=1, K=5) == bg.Capped(bg.Fidelity(1), 5)
    assert pickle.loads(pickle.dumps(capped)) == capped
    assert repr(capped) == "Capped(Fidelity(k), K)"
    assert bg.Capped(bg.Harmonic(), K).a2.holds is None


@pytest.mark.parametrize("capacity", [0, -1, 2.5, "many", None, True, sp.oo, [3]])
def test_the_capacity_is_a_whole_number(capacity):
    with pytest.raises(bg.ModelError, match="capacity"):
        bg.Capped(bg.Fidelity(), capacity)


def test_the_function_comes_first():
    with pytest.raises(bg.ModelError, match=r"Capped\(Fidelity\(1\), 50\)"):
        bg.Capped(min, 5)


def law_after(i, n, couples):
    """Z_n by enumeration, with three children, each a daughter with probability 1/3."""
    law = {i: sp.S.One}
    for _ in range(n):
        before, law = law, Counter()
        for z, mass in before.items():
            for x in range(3 * z + 1):
                chance = sp.Rational(math.comb(3 * z, x) * 2 ** (3 * z - x), 27**z)
                law[couples(x, 3 * z - x)] += mass * chance
    return law


@pytest.mark.parametrize("base", BASES, ids=repr)
@pytest.mark.parametrize("i", [1, 5])
def test_formulas_and_numbers_see_the_ceiling(base, i):
    def couples(x, y):
        return min(base(x, y), 2)

    process = bg.Process(bg.Litter(3, "1/3"), bg.Capped(base, K)).subs(K=2)
    time, risk = process.extinction_time(i), law_after(i, 3, couples)[0]
    assert time.exact.cdf(3) == risk and risk in time.cdf(3) and time.cdf(3).width < 1e-15
    assert process.smop.law == bg.Finite(dict(law_after(1, 1, couples)))
    assert process.growth_rate(i) * i == sum(z * p for z, p in law_after(i, 1, couples).items())


def test_the_limit_of_zero_is_never_taken_for_r():
    growing = bg.Process(bg.Litter(bg.Poisson(3)), bg.Capped(bg.Fidelity(), 10))
    assert growing.regime == "supercritical"
    for needs_a1 in (bg.Process.growth_rate, bg.bounds.sandwich, bg.bounds.proposition2):
        with pytest.raises(bg.HypothesisError, match=r"\(A1\)"):
            needs_a1(growing)
    with pytest.raises(bg.HypothesisError, match="r = 3/2"):
        bg.bounds.proposition3(growing)
    few_sons = bg.Process(bg.Litter(3, "3/4"), growing.mating)
    assert bg.bounds.proposition3(few_sons)[0].where["r"] == sp.Rational(3, 4)
