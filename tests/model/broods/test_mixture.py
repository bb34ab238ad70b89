import math
import pickle

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.inequalities.box import Range
from bgwp_sym.model.broods.validity import require_valid
from tests.process.changing import dense_births as dense
from tests.process.changing.dense_births import assert_agrees

p, s, t = sp.symbols("p s t")
R = sp.Rational
LITTER = bg.Litter(bg.Poisson("2.6"))
SKEWED = bg.Litter(bg.Poisson(2), "3/4")
SEXES = bg.Independent(bg.Poisson(1), bg.Binomial(3, "1/2"))
MASSES = {
    0: dense.NOBODY,
    LITTER: dense.litter(dense.poisson(2.6, 28)),
    SKEWED: dense.litter(dense.poisson(2, 28), 0.75),
    SEXES: np.outer(dense.poisson(1), dense.binomial(3, 0.5)),
    bg.Litter(3): dense.litter([0, 0, 0, 1]),
    (2, 1): dense.table({(2, 1): 1}),
}
PAIRS = [(0, LITTER), (0, SEXES), (LITTER, SKEWED), (bg.Litter(3), (2, 1)), (0, bg.Litter(3))]


def test_failed_nests_have_their_reference_risk():
    process = bg.Process(bg.Mixture({0: "3/10", LITTER: "7/10"}), bg.Fidelity())
    assert_agrees(process.extinction_time(6).cdf(10, 10), 0.97213224478, 10)


@pytest.mark.parametrize(("first", "second"), PAIRS, ids=repr)
def test_each_kind_of_mixture_agrees_with_a_dense_chain(first, second):
    brood = bg.Mixture({first: "1/5", second: "4/5"})
    assert isinstance(brood, bg.Mixture)
    masses = dense.thinned(dense.mixed((0.2, MASSES[first]), (0.8, MASSES[second])), 0.9, 0.8)
    chain = dense.Chain(lambda z: (masses, dense.NOBODY, np.minimum), 6, size=80)
    left = brood.surviving(females="0.9", males="0.8")
    process = bg.Process(left, bg.Capped(bg.Fidelity(), 6))
    T, risk = process.extinction_time(3), chain.cdf(3, 6)
    assert_agrees(T.cdf(6, 8), risk)
    assert_agrees(T.mean(8), chain.long_run(3)[0], slack=1e-9)
    assert abs(process.simulate(i=3, n=6, runs=3000, seed=1).cdf(6).value - risk) < 0.04
    assert math.isclose(
        left.pgf("1/2", "1/3"), np.polynomial.polynomial.polyval2d(0.5, 1 / 3, masses)
    )


def test_unlike_broods_need_not_reach_both_of_their_largest_counts():
    one_sex_each = {bg.Litter(bg.Poisson(2), female): "1/2" for female in (0, 1)}
    T = bg.Process(bg.Mixture(one_sex_each), bg.Fidelity()).extinction_time(1)
    assert T._numeric()[0].possible_lifetime(1) == 1
    assert_agrees(T.cdf(1, 8), 1)


def test_siblings_of_unlike_broods_pair_by_their_own_part():
    smop = bg.Process(bg.Mixture({LITTER: "1/5", SKEWED: "4/5"}), bg.Fidelity()).smop
    masses = dense.mixed((0.2, MASSES[LITTER]), (0.8, MASSES[SKEWED]))
    couples = np.bincount(np.minimum(*np.indices(masses.shape)).ravel(), masses.ravel())
    chain = dense.Chain(lambda z: (couples[:, None], dense.NOBODY, lambda x, y: x), 40, size=80)
    assert_agrees(smop.extinction_time(3, threshold=1).cdf(2, 8), chain.cdf(3, 2, threshold=1))


def test_a_mixed_law():
    law = bg.Mixture({0: 1 - p, bg.Poisson(2): p})
    assert sp.expand(law.pgf(s) - (1 - p + p * sp.exp(2 * s - 2))) == 0
    assert (law.mean, sp.expand(law.variance)) == (2 * p, 6 * p - 4 * p**2)
    assert law.pmf(2) == 2 * p * sp.exp(-2)
    assert bg.Mixture({0: "1/4", 3: "1/4", bg.Bernoulli("1/2"): "1/2"}).pmf(0) == R(1, 2)
    geometric = bg.GaltonWatson(bg.Mixture({0: "1/2", bg.Geometric(mean=1): "1/2"}))
    same = bg.GaltonWatson(bg.ModifiedGeometric("1/8", "1/2"))
    n = sp.Symbol("n", integer=True, positive=True)
    assert geometric.pgf(0, n=n) == same.pgf(0, n=n)


def test_symbolic_weights_give_exact_formulas_and_bounds():
    process = bg.Process(bg.Mixture({0: 1 - p, bg.Litter(2): p}), bg.Promiscuous())
    assert sp.expand(process.extinction_time(1).exact.cdf(1)) == 1 - p / 2
    assert process.growth_rate() == p
    table = bg.Joint({(0, 0): 1 - p, (2, 0): p / 4, (1, 1): p / 2, (0, 2): p / 4})
    same = bg.Process(table, bg.Promiscuous()).extinction_time(2).exact.cdf(2)
    assert sp.expand(process.extinction_time(2).exact.cdf(2) - same) == 0


def test_a_range_of_weights_must_be_valid():
    brood = bg.Mixture({0: 1 - p, LITTER: p})
    require_valid(brood, {p: Range(R(0), R(1))})
    with pytest.raises(bg.ModelError, match="needs 1 - p to be 0 or more"):
        require_valid(brood, {p: Range(R(0), R(2))})


def test_it_is_a_value():
    brood = bg.Mixture({LITTER: p, 0: 1 - p})
    assert brood == bg.Mixture({(0, 0): 1 - p, LITTER: p}) == pickle.loads(pickle.dumps(brood))
    assert repr(brood) == "Mixture({0: 1 - p, Litter(Poisson(13/5), female=1/2): p})"
    assert brood.subs(p=1) == LITTER
    assert brood.subs(p=0) == bg.Joint({(0, 0): 1})
    assert "1 - p" in bg.latex(brood)
    merged = bg.Mixture({bg.Poisson(p): "1/2", bg.Poisson(1): "1/2"}).subs(p=1)
    assert merged == bg.Poisson(1)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({}, "Give a dict of laws or broods"),
        ([LITTER], "Give a dict of laws or broods"),
        ({0: "10%", LITTER: "80%"}, "sum to 0.9, not 1"),
        ({0: -1, LITTER: 2}, "the weight of .* is -1"),
        ({bg.Poisson(1): "1/2", LITTER: "1/2"}, r"the brood Litter.* and the law Poisson\(1\)"),
        ({bg.Fidelity(): 1}, "not a law"),
    ],
)
def test_bad_input(parts, words):
    with pytest.raises(bg.ModelError, match=words):
        bg.Mixture(parts)


def test_a_lone_part_must_have_the_whole_weight():
    assert bg.Mixture({LITTER: "100%"}) == LITTER
    with pytest.raises(bg.ModelError, match="one part, whose weight is p and not 1"):
        bg.Mixture({LITTER: p})
