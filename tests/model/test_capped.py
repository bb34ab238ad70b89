import pickle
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
