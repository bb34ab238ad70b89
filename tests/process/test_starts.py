import math
import pickle

import pytest
import sympy as sp
from scipy import stats

import bgwp_sym as bg
from tests.process.changing.reference_chain import assert_close

LINE = bg.GaltonWatson(bg.Geometric(mean="1/2"))
HABITAT = bg.Process(bg.Litter(bg.Poisson("2.4")), bg.Capped(bg.Fidelity(), 10))


@pytest.mark.parametrize("start", [bg.Poisson(3), stats.poisson(3)])
def test_a_poisson_number_of_lines(start):
    """One line lasts n generations with the chance 1/(2^(n+1) − 1)."""
    lasting = [-math.expm1(-3 / (2 ** (n + 1) - 1)) for n in range(60)]
    time = LINE.extinction_time(start)
    assert_close(time.sf(0), lasting[0])
    assert_close(time.sf(4), lasting[4])
    assert_close(time.mean(10), sum(lasting))
    assert_close(LINE.generation(i=start, n=2).mean(10), 3 / 4)
    assert lasting[2] in LINE.simulate(i=start, n=2, runs=4000, seed=1).sf(2, confidence=0.9999)


def test_a_threshold_stops_a_death_process_as_a_binomial_law_does():
    time = bg.GaltonWatson(bg.Bernoulli("3/4")).extinction_time(20, threshold=5)
    assert_close(time.cdf(4), stats.binom.cdf(5, 20, 0.75**4))
    assert_close(time.mean(10), sum(stats.binom.sf(5, 20, 0.75**n) for n in range(99)))


def test_founders_are_paired_without_the_ceiling():
    founders = bg.Litter(40)
    assert_close(HABITAT.generation(i=founders, n=0).pmf(20), stats.binom.pmf(20, 40, 0.5))
    assert_close(HABITAT.extinction_time(founders, 19).sf(0), stats.binom.pmf(20, 40, 0.5))
    assert HABITAT.simulate(i=bg.Independent(15, 30), n=0, runs=2).Z.tolist() == [[15], [15]]


def test_a_start_at_the_threshold_has_ended():
    time = HABITAT.extinction_time(3, threshold=3)
    assert time.cdf(0) >= 1 and time.mean() <= 0 and time.variance() <= 0
    assert time.quantile(0.5) == time.quantile(1) == 0


def test_generation_from_nobody():
    size = HABITAT.generation(i=0, n=5)
    assert size.pmf(0) >= 1 and size.pmf(1) <= 0 and size.mean() <= 0


def test_a_simulation_counts_the_first_passage_though_arrivals_revive_it():
    model = bg.Immigration(LINE, bg.Bernoulli("1/2"))
    paths = model.simulate(i=1, n=6, runs=4000, seed=1)
    assert float(model.extinction_time(1).cdf(6)) in paths.cdf(6, confidence=0.9999)
    assert (paths.Z[:, 6] == 0).mean() < paths.cdf(6).lower - 0.2


def test_one_sex_is_simulated_past_64_bits():
    paths = bg.GaltonWatson(bg.Geometric(mean=2)).simulate(
        i=bg.Finite({1: 0.5, 2: 0.5}), n=80, runs=2000, seed=1
    )
    assert 3 / 8 in paths.cdf(80, confidence=0.9999) and paths.Z.max() > 2**70
    assert repr(paths).startswith("Simulation(i=Finite(")


def test_a_time_pickled_without_a_threshold_has_none():
    old = HABITAT.extinction_time(3)
    del vars(old)["threshold"]
    opened, new = pickle.loads(pickle.dumps(old)), HABITAT.extinction_time(3)
    assert (opened, hash(opened), repr(opened)) == (new, hash(new), repr(new))
    assert opened != HABITAT.extinction_time(3, threshold=1)


def test_a_start_and_a_threshold_may_hold_symbols():
    m, k = sp.symbols("m k")
    time = HABITAT.extinction_time(bg.Poisson(m), threshold=k)
    assert time.subs(m=4, k=1) == HABITAT.extinction_time(bg.Poisson(4), threshold=1)
    with pytest.raises(bg.ModelError, match="k, m"):
        time.cdf(3)


def test_the_chain_takes_a_smop_whose_pgf_has_no_closed_form():
    smop = bg.Process(bg.Litter(bg.Poisson(3)), bg.Fidelity()).smop
    one_line = float(smop.extinction_time(1).cdf(4))
    assert_close(smop.extinction_time(bg.Poisson(3)).cdf(4, 10), math.exp(3 * (one_line - 1)))
