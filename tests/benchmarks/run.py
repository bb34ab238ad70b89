"""Time the package beside its peers: python -m tests.benchmarks.run [part of a row's name].

Each timing has a new interpreter to itself, so every cache is cold. Imports are not timed, except
in the row about them.
"""

import compileall
import multiprocessing
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial

import sympy as sp
from tabulate import tabulate

import bgwp_sym as bg
from tests.benchmarks import peers

LITTERS = {"Section 4": (3, "1/4"), "4 children, α = 1/5": (4, "1/5")}


def promiscuous(size, alpha):
    return bg.Process(bg.Litter(size, alpha), bg.Promiscuous())


def exact_bounds(size, alpha, M, i, n):
    return promiscuous(size, alpha).chain(M).exact.cdf_bounds(i=i, n=n)


def proved_bounds(size, alpha, M, i, n, digits):
    return promiscuous(size, alpha).chain(M).cdf_bounds(i=i, n=n, digits=digits)


def composition(size, n):
    return promiscuous(size, sp.Symbol("alpha")).fgfp.pgf(0, n=n, expand=True)


def cdf(process, i, n, digits):
    return process.extinction_time(i).cdf(n, digits)


def importing(module):
    subprocess.run([sys.executable, "-c", f"import {module}"], check=True)


def _timed(work):
    start = time.perf_counter()
    answer = work()
    seconds = time.perf_counter() - start
    if work.func is peers.storm_bounds:  # its fractions do not pickle
        sys.set_int_max_str_digits(0)
        answer = [Fraction(str(value)) for value in answer]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, answer


def measure(work):
    """Seconds, peak megabytes and the answer: the best of three runs, or one if it is long."""
    runs = []
    while len(runs) < 3 and sum(run[0] for run in runs) < 10:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_timed, work).result())
    return min(runs, key=lambda run: run[0])


def equal(ours, theirs):
    return [Fraction(value.p, value.q) for value in ours] == theirs


def within_50_digits(ours, theirs):
    return all(abs(a.mid - sp.Float(b, 60)) < 1e-50 for a, b in zip(ours, theirs, strict=True))


def comparisons():
    """Name, our work, the peer's, a test of the two answers, and the least speed-up wanted."""
    for name, litter in LITTERS.items():
        works = (partial(f, *litter, 200, 10, 10) for f in (exact_bounds, peers.storm_bounds))
        yield f"Exact Ĝ, G̃ against Storm: {name}", *works, equal, 10
    for name, litter in LITTERS.items():
        works = (
            partial(f, *litter, 200, 10, 100, 50) for f in (proved_bounds, peers.mpmath_bounds)
        )
        yield f"Ĝ, G̃ to 50 digits against mpmath: {name}", *works, within_50_digits, 25
    for name, size, n in (("g₅(0), Section 4", 3, 5), ("g₈(0), 2 children", 2, 8)):
        works = (partial(f, size, n) for f in (composition, peers.sympy_composition))
        yield f"Expansion against SymPy: {name}", *works, lambda a, b: a == b, 500


def scalings():
    """Name, the large work, the small one, and the greatest ratio wanted."""
    for name, process in (
        ("Section 4", promiscuous(3, "1/4")),
        ("Poisson(1.5) litter", promiscuous(bg.Poisson(1.5), "1/2")),
    ):
        works = (partial(cdf, process, i, 150, 40) for i in (10**18, 10**3))
        yield f"Promiscuous, i = 10^18 against 10^3: {name}", *works, 3
    for name, process in (
        ("Poisson(1.8) litter", bg.Process(bg.Litter(bg.Poisson(1.8)), bg.Fidelity())),
        ("Binomial(4, 0.45) litter", bg.Process(bg.Litter(bg.Binomial(4, 0.45)), bg.Fidelity())),
    ):
        works = (partial(cdf, process, i, range(200), 7) for i in (10**5, 10**4))
        yield f"Monogamy, i = 10^5 against 10^4: {name}", *works, 15
    yield "Import against SymPy's", partial(importing, "bgwp_sym"), partial(importing, "sympy"), 1.5


def rows(word):
    for name, ours, theirs, agree, target in comparisons():
        if word in name:
            (seconds, memory, answer), (other, _, expected) = measure(ours), measure(theirs)
            if not agree(answer, expected):
                sys.exit(f"{name}: the answers differ")
            ratio = other / seconds
            yield (
                name,
                seconds,
                other,
                f"{ratio:.0f}× faster",
                f"≥ {target}",
                ratio >= target,
                memory,
            )
    for name, large, small, target in scalings():
        if word in name:
            (seconds, memory, _), (other, _, _) = measure(large), measure(small)
            ratio = seconds / other
            yield (
                name,
                seconds,
                other,
                f"{ratio:.2f}× the time",
                f"≤ {target}",
                ratio <= target,
                memory,
            )


if __name__ == "__main__":
    compileall.compile_dir(bg.__path__[0], quiet=1)  # as installing it would
    header = ["work", "seconds", "other's seconds", "ratio", "target", "met", "MB"]
    print(tabulate(rows("".join(sys.argv[1:])), header, "github", floatfmt=".3g"))
