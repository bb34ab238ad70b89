"""The bounds from family trees, against sums of moduli that are added up tree by tree."""

from math import comb

import pytest
import sympy as sp
from flint import acb

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.symbolic.family_trees import FamilyTrees
from tests.oracles import Small

x = sp.Symbol("x")
MATINGS = {
    bg.Fidelity(1): min,
    bg.Fidelity(2): lambda f, m: min(f, 2 * m),
    bg.Promiscuous(): lambda f, m: f * (m > 0),
    bg.Harmonic(): lambda f, m: 2 * f * m // max(f + m, 1),
    bg.Asexual(): lambda f, m: f,
    bg.Capped(bg.Fidelity(2), 2): lambda f, m: min(f, 2 * m, 2),
}


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(128):
        yield


def moduli(mating, sizes, female):
    """A chain whose weights are the moduli of a litter's complex masses."""
    table = {
        (f, k - f): abs(p * comb(k, f) * female**f * (1 - female) ** (k - f))
        for k, p in sizes.items()
        for f in range(k + 1)
    }
    return Small(None, tuple(table.items()), MATINGS[mating])


def trees_of(mating, sizes, female):
    process = bg.Process(bg.Litter(bg.Finite(sizes), x), mating)
    return FamilyTrees(process._system, {x: acb(female)})


@pytest.mark.parametrize("mating", MATINGS, ids=repr)
@pytest.mark.parametrize("female", [0.5 + 0.0625j, 0.625 + 0.25j, 0.0625j], ids=str)
@pytest.mark.parametrize("sizes", [{0: 0.5, 2: 0.5}, {0: 0.125, 4: 0.875}], ids=str)
def test_the_dead_and_the_living_trees(mating, female, sizes):
    trees, weights = trees_of(mating, sizes, female), moduli(mating, sizes, female).law(2, 2)
    dead, alive = weights[0], sum(weight for z, weight in weights.items() if z)
    assert trees._dead_by(2, 2) > dead * (1 - 1e-12)
    assert not trees._alive_at(2, 2) < alive
    assert trees.mean_size(2, 2) > sum(z * weight for z, weight in weights.items())


@pytest.mark.parametrize("mating", MATINGS, ids=repr)
def test_the_mean(mating):
    sizes, female = {0: 0.5, 2: 0.5}, 0.5 + 0.125j
    chain = moduli(mating, sizes, female)
    total = sum(weight for n in range(12) for z, weight in chain.law(2, n, M=8).items() if z)
    assert total < trees_of(mating, sizes, female).mean(2) < 20 * total


def test_the_mean_has_no_bound_where_the_population_can_grow():
    for mating in (bg.Fidelity(1), bg.Capped(bg.Fidelity(2), 2)):
        assert not trees_of(mating, {2: 1}, 0.5 + 0j).mean(1).is_finite()


def test_a_growing_population_keeps_a_bound_in_a_late_generation():
    trees = trees_of(bg.Fidelity(1), {0: 0.125, 4: 0.875}, 0.5 + 0.0625j)
    assert trees.cdf(3, 20) < 2**20
