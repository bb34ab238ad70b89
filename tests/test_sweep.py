import multiprocessing
import uuid
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from dask.distributed import Client, LocalCluster

import bgwp_sym as bg

CASES = [(f"1/{k}", digits) for k, digits in zip(range(4, 10), (8, 60, 15, 90, 5, 30), strict=True)]


def survival(case):
    alpha, digits = case
    return bg.paper.section4(alpha).extinction_time(3).sf(6, digits)


def assert_sweeps(executor):
    found = bg.sweep(survival, CASES, executor)
    for (alpha, digits), enclosure in zip(CASES, found, strict=True):
        assert bg.paper.section4(alpha).extinction_time(3).exact.sf(6) in enclosure
        assert enclosure.digits == digits and enclosure.width < 10.0**-digits


def test_without_an_executor():
    assert_sweeps(None)


def test_threads_at_different_digits():
    with ThreadPoolExecutor(6) as threads:
        assert_sweeps(threads)
        with bg.limits(digits=50), pytest.raises(bg.TooLargeError) as caught:
            bg.sweep(survival, CASES, threads)
    assert "('1/5', 60)" in caught.value.__notes__[0]


def test_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_sweeps(pool)
        assert_each_call_is_its_own(pool)
        with pytest.raises(bg.ModelError, match="top of a module"):
            bg.sweep(lambda case: case, CASES, pool)


def test_a_dask_cluster():
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        assert_sweeps(client.get_executor())
        assert_each_call_is_its_own(client.get_executor())


def draw(_):
    return uuid.uuid4().int


def first_of_nothing(value):
    return next(iter(range(value)))


def assert_each_call_is_its_own(executor):
    assert len({*bg.sweep(draw, [3] * 4, executor), *bg.sweep(draw, [3], executor)}) == 5
    with pytest.raises(StopIteration) as caught:
        bg.sweep(first_of_nothing, [1, 0, 2], executor)
    assert caught.value.__notes__ == ["The sweep was at 0."]


def test_no_call_is_merged_and_no_error_ends_the_list():
    assert_each_call_is_its_own(None)
    with ThreadPoolExecutor(2) as threads:
        assert_each_call_is_its_own(threads)
