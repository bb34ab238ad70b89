"""Six proved places of the 100-generation risk in random years, beside a NumPy simulation.

A row is a model, the same step written in NumPy, the founders and the target for the ratio.
"""

import math
from fractions import Fraction
from functools import partial

import numpy as np

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["model", "risk", "ours", "MB", "simulation", "ours/simulation", "target"]
GENERATIONS, RUNS, ROOM = 100, 100_000, 500
THREE_YEARS = {"3": Fraction(6, 10), "2.2": Fraction(3, 10), "1": Fraction(1, 10)}
# Each of those three, split into ten kinds of year with nearly its mean.
THIRTY_YEARS = {
    Fraction(mean) + Fraction(2 * k - 9, 200): chance / 10
    for mean, chance in THREE_YEARS.items()
    for k in range(10)
}


def random_years(years):
    mating = bg.Capped(bg.Fidelity(), ROOM)
    return bg.RandomEnvironment(
        {bg.Process(bg.Litter(bg.Poisson(mean)), mating): chance for mean, chance in years.items()}
    )


def random_years_step(years, couples, generator):
    means, chances = ([float(x) for x in column] for column in zip(*years.items(), strict=True))
    of_each_sex = couples * generator.choice(means, RUNS, p=chances) / 2
    return generator.poisson(of_each_sex, (2, RUNS)).min(axis=0).clip(max=ROOM)


def of_years(years):
    return partial(random_years, years), partial(random_years_step, years)


# The name: what builds the model, its step in NumPy, the founders, the generations, the target.
MODELS = {
    "3 kinds of year, room for 500": (*of_years(THREE_YEARS), 20, GENERATIONS, 1),
    "30 kinds of year, room for 500": (*of_years(THIRTY_YEARS), 20, GENERATIONS, ""),
    "3 kinds of year, 1,000 generations": (*of_years(THREE_YEARS), 20, 1000, ""),
}


def proved(build, i, n):
    return float(build().extinction_time(i).cdf(n, digits=6))


def simulated(step, i, n):
    generator, couples, ended = np.random.default_rng(1), np.full(RUNS, i), np.zeros(RUNS, bool)
    for _ in range(n):
        couples = step(couples, generator)
        ended |= couples == 0
    return float(ended.mean())


def rows(word=""):
    for name, (build, step, i, n, target) in MODELS.items():
        if word in name:
            ours = measure(partial(proved, build, i, n))
            peer = measure(partial(simulated, step, i, n))
            assert abs(ours.answer - peer.answer) < 5 * math.sqrt(ours.answer / RUNS), name
            times = ours.seconds, ours.megabytes, peer.seconds, ours.seconds / peer.seconds
            yield name, ours.answer, *times, target
