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


def test_a_growing_population_never_overflows_silently():
    with pytest.raises(bg.TooLargeError, match="overflow.*n ≤"):
        bg.Process(bg.Litter(20), bg.Fidelity()).simulate(n=40, runs=2, seed=0)


def test_estimates_are_labelled_and_refuse_what_the_paths_cannot_tell():
    paths = QUARTER.simulate(i=2, n=100, runs=4000, seed=3)
    assert "estimate" in repr(paths.cdf(5))
    assert float(QUARTER.extinction_time(2).mean()) in paths.mean(SURE)
    with pytest.raises(bg.HypothesisError, match="not died out"):
        QUARTER.simulate(i=2, n=2, seed=3).mean()
    with pytest.raises(bg.ModelError, match="end at 100"):
        paths.cdf(101)
