"""E[T] from a full habitat to 15 digits, beside mpmath's lu_solve and a plain float64 solve.

The model is monogamy with a Poisson(2.4) litter, whose sexes are independent and Poisson(1.2).
"""

import math
import time
from functools import partial
from itertools import accumulate

import mpmath
import numpy as np

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["ceiling", "E[T]", "ours", "MB", "lu_solve", "faster by", "float64 gives"]
MEANS = {
    200: None,  # mpmath is run, and is the reference
    500: "1.507953626452533324506772e+74",
    2000: "1.732614652407327131973672e+317",
}


def ours(K):
    process = bg.Process(bg.Litter(bg.Poisson("12/5")), bg.Capped(bg.Fidelity(), K))
    return process.extinction_time(K).mean(15)


def by_mpmath(K, digits):
    """The mean, and the seconds of the solve alone: its rows are not counted against it."""
    with mpmath.workdps(digits):
        matrix = mpmath.eye(K)
        for z in range(1, K + 1):
            rate = mpmath.mpf(6 * z) / 5
            ratios = (rate / j for j in range(1, K))
            masses = accumulate(ratios, lambda p, ratio: p * ratio, initial=mpmath.exp(-rate))
            at_least = [(1 - below) ** 2 for below in accumulate(masses)] + [0]
            for j in range(K):
                matrix[z - 1, j] -= at_least[j] - at_least[j + 1]
        start = time.process_time()
        return mpmath.lu_solve(matrix, mpmath.ones(K, 1))[K - 1], time.process_time() - start


def by_floats(K):
    rates, j = 1.2 * np.arange(1, K + 1)[:, None], np.arange(K)
    masses = np.exp(j * np.log(rates) - rates - [math.lgamma(k + 1) for k in j])
    at_least = (1 - masses.cumsum(axis=1)) ** 2
    try:
        return f"{np.linalg.solve(np.eye(K) + np.diff(at_least, append=0), np.ones(K))[-1]:.2g}"
    except np.linalg.LinAlgError:
        return "a singular matrix"


def rows(word=""):
    for K, truth in MEANS.items():
        if word in str(K):
            seconds, megabytes, mean = measure(partial(ours, K))
            beside = ["", ""]
            if truth is None:
                # The solve loses as many digits as the mean has, and a few more.
                truth, slow = measure(partial(by_mpmath, K, len(str(int(mean.mid))) + 18)).answer
                beside = [f"{slow:.3g}", f"{slow / seconds:.0f}"]
            with mpmath.workdps(30):
                assert abs(mpmath.mpf(mean.mid) / mpmath.mpf(truth) - 1) < 1e-15, K
            yield [str(K), str(mean), f"{seconds:.3g}", f"{megabytes:.0f}", *beside, by_floats(K)]
