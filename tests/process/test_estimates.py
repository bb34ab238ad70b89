import math

import numpy as np
import pytest

import bgwp_sym as bg
from tests.oracles import MATINGS, small_model

QUARTER = bg.paper.section4("1/4")
SURE = 1 - 1e-6


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(3))
def test_each_of_the_three_paths_has_its_own_law(seed, name):
    model = small_model(seed, name)
    process = model.process
    paths = process.simulate(i=2, n=3, runs=20_000, seed=seed)
    assert model.cdf(2, 3) in paths.cdf(3, SURE)
    assert model.law(2, 1).get(1, 0) in paths.transition_probability(1, SURE)
    for sizes, line in ((paths.S, process.smop), (paths.F, process.fgfp)):
        truth = float(line.extinction_time(2).cdf(3))
        assert (sizes[:, 3] == 0).mean() == pytest.approx(truth, abs=0.018)
    assert not process.mating.a1 or (paths.S <= paths.Z).all()
    assert not process.mating.a2 or (paths.Z <= paths.F).all()


def test_a_seed_repeats_the_paths():
    first, again, other = (QUARTER.simulate(i=5, n=8, runs=50, seed=seed).Z for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_huge_population_is_simulated_whole():
    process = bg.Process(bg.Litter(bg.Poisson(1.8)), bg.Harmonic())
    paths = process.simulate(i=10**15, n=3, runs=5, seed=0)
    assert paths.Z[:, 3] == pytest.approx(10**15 * 0.9**3, rel=1e-6)


def in_order(paths):
    return (paths.S <= paths.Z).all() and (paths.Z <= paths.F).all()


def test_paths_that_fit_keep_their_type_and_their_seeded_values():
    paths = QUARTER.simulate(i=5, n=10, runs=200, seed=4)
    assert paths.Z.dtype == paths.F.dtype == np.int64 and paths.Z.sum() == 3940


def test_z_is_followed_exactly_while_the_fgfp_grows_huge():
    process = bg.Process(bg.Litter(bg.Poisson(10), "0.91"), bg.Fidelity())
    paths = process.simulate(i=10, n=400, runs=1000, seed=0)
    assert paths.Z.dtype == np.int64 and in_order(paths)
    assert paths.F[:, -1].sum() * 10**400 / (1000 * 10 * 91**400) == pytest.approx(1, abs=0.02)
    assert process.extinction_time(10).sf(28, digits=4) in paths.sf(28, SURE)


def test_z_itself_may_grow_past_every_float():
    paths = bg.Process(bg.Litter(20), bg.Fidelity()).simulate(n=400, runs=20, seed=0)
    assert in_order(paths) and paths.Z[0, 0] == 1 and paths.sf(400).value == 1
    assert [z / 10**380 for z in paths.Z[:, 400]] == pytest.approx(list(paths.Z[:, 20]), rel=1e-8)


def test_huge_totals_keep_their_covariance():
    process = bg.Process(bg.Litter(2, "1/2"), bg.Fidelity())
    paths = process.simulate(i=10**20, n=1, runs=20_000, seed=0)
    daughters, couples = ((side[:, 1] - 10**20).astype(float) / 1e10 for side in (paths.F, paths.Z))
    assert daughters.var() == pytest.approx(1 / 2, rel=0.05)
    assert couples == pytest.approx(-abs(daughters), abs=1e-4)  # each daughter is one son fewer


def test_a_huge_population_comes_down_to_single_couples():
    process = bg.Process(bg.Independent(bg.Bernoulli("1/10"), 0), bg.Asexual())
    paths = process.simulate(i=10**400 + 1, n=420, runs=500, seed=0)
    assert paths.Z[0, 0] == 10**400 + 1 and (paths.S == paths.F).all()
    assert math.exp(-1) in paths.cdf(400, SURE) and "401 digits" in repr(paths)


def test_a_ceiling_holds_while_the_other_two_grow():
    process = bg.Process(bg.Litter(6), bg.Capped(bg.Fidelity(), 1))
    paths = process.simulate(i=1, n=60, runs=2000, seed=0)
    assert paths.Z.max() == 1 and paths.F.max() > 2**64
    assert (31 / 32) ** 60 in paths.sf(60, SURE)


@pytest.mark.parametrize(
    ("brood", "mating"),
    [
        (bg.Litter(bg.Poisson(10**400)), bg.Fidelity()),
        (bg.Independent(10**9, 1), bg.Fidelity()),
        (bg.Joint({(2**50, 1): 1}), bg.Fidelity()),
        (bg.Independent(2, 2), bg.Mating(lambda x, y: x * y, at_most_females=False)),
    ],
)
def test_what_cannot_be_held_is_refused(brood, mating):
    with bg.limits(formula_digits=1e4), pytest.raises(bg.TooLargeError):
        bg.Process(brood, mating).simulate(n=50, runs=2, seed=0)


def test_estimates_are_labelled_and_refuse_what_the_paths_cannot_tell():
    paths = QUARTER.simulate(i=2, n=100, runs=4000, seed=3)
    assert "estimate" in repr(paths.cdf(5))
    assert float(QUARTER.extinction_time(2).mean()) in paths.mean(SURE)
    with pytest.raises(bg.HypothesisError, match="not died out"):
        QUARTER.simulate(i=2, n=2, seed=3).mean()
    with pytest.raises(bg.ModelError, match="end at 100"):
        paths.cdf(101)
