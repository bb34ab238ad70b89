import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import sympy as sp
from dask.distributed import Client, LocalCluster
from scipy import stats

import bgwp_sym as bg

NESTS = bg.Joint.from_counts({(0, 0): 70, (1, 1): 30})


def daughters(broods):
    return broods.females.mean


def risk(broods):
    return bg.Process(broods, bg.Fidelity()).extinction_time(2).exact.cdf(1)


def test_the_interval_is_that_of_the_resampling_law():
    """The resampled mean is a Binomial(100, 0.3) count over 100."""
    found = bg.bootstrap(daughters, NESTS, draws=3000, seed=1, confidence=0.9)
    low, high = stats.binom(100, 0.3).ppf([0.05, 0.95]) / 100
    assert (found.value, found.confidence) == (0.3, 0.9)
    assert (found.lower, found.upper) == pytest.approx((low, high), abs=0.011)


def test_one_seed_gives_one_answer_on_every_executor():
    def run(executor=None, seed=7):
        return bg.bootstrap(risk, NESTS, draws=12, seed=seed, executor=executor)

    expected = run()
    assert expected != run(seed=8) and expected.lower < expected.upper
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        assert run(threads) == run(pool) == run(client.get_executor()) == expected


def test_a_refused_draw_ends_the_call():
    def mean(broods):
        return bg.Process(broods, bg.Asexual()).extinction_time().mean(3)

    nearly_critical = bg.Joint.from_counts({(0, 0): 3, (2, 0): 2})
    with pytest.raises(bg.HypothesisError, match="below 1") as caught:
        bg.bootstrap(mean, nearly_critical, draws=40, seed=0)
    assert "Joint(" in caught.value.__notes__[0]


def test_a_table_from_counts_remembers_its_size_and_equality_ignores_it():
    plain = bg.Joint({(0, 0): "7/10", (1, 1): "3/10"})
    assert plain == NESTS and hash(plain) == hash(NESTS) and plain.sample_size is None
    assert pickle.loads(pickle.dumps(NESTS)).sample_size == 100
    assert bg.bootstrap(daughters, plain, seed=1, sample_size=100) == bg.bootstrap(
        daughters, NESTS, seed=1
    )
    for table in (plain, NESTS.surviving("1/2")):
        with pytest.raises(bg.ModelError, match="sample_size="):
            bg.bootstrap(daughters, table)


def test_a_file_counts_the_broods_that_were_kept(tmp_path):
    (path := tmp_path / "nests.csv").write_text("daughters,sons\n1,2\n1,2\n0,\n3,1\n")
    with pytest.warns(UserWarning, match="Left out"):
        assert bg.read_broods(path, skip_incomplete=True).sample_size == 3


def test_several_results_come_from_the_same_draws():
    once, twice = bg.bootstrap(lambda b: [daughters(b), 2 * daughters(b)], NESTS, 30, seed=2)
    assert (twice.lower, twice.upper) == (2 * once.lower, 2 * once.upper)
    one_sex = bg.bootstrap(lambda law: law.mean, NESTS.females, 30, seed=2, sample_size=100)
    assert one_sex == once


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"draws": 1}, "draws is 1"),
        ({"confidence": 95}, "confidence is 95"),
        ({"broods": bg.Litter(3)}, "observed table"),
        ({"function": lambda broods: sp.Symbol("x")}, "Return a number"),
        ({"function": 3}, "Give a function"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(bg.ModelError, match=message):
        bg.bootstrap(**{"function": daughters, "broods": NESTS, **arguments})
