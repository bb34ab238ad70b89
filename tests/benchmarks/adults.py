"""Six proved places of the 100-year risk with surviving adults, beside a NumPy simulation."""

import math
from functools import partial

import numpy as np

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["model", "risk", "ours", "MB", "simulation", "ours/simulation", "target"]
YEARS, RUNS = 100, 100_000
KINDS = [(f, m) for f in range(5) for m in range(4)]
# Counts of 20 kinds of brood: mostly failed nests, and then broods of every size alike.
SMALL = {(f, m): 1 + 1000 // 4 ** (f + m) + 300 * (f == m == 1) for f, m in KINDS}
LARGE = {(f, m): 1 + (3 * f + m) % 4 for f, m in KINDS}
# The young (a Poisson mean, or counts), the room, the survival, the founders, and the target.
MODELS = {
    "Poisson(0.56) litter, room for 30": (0.56, 30, 0.8, 15, ""),
    "Poisson(0.56) litter, room for 100": (0.56, 100, 0.8, 15, 1),
    "Poisson(1.6) litter, room for 100": (1.6, 100, 0.8, 3, 1),
    "Poisson(0.56) litter, room for 300": (0.56, 300, 0.8, 15, ""),
    "20 kinds of small brood, room for 30": (SMALL, 30, 0.7, 15, 1),
    "20 kinds of large brood, room for 30": (LARGE, 30, 0.8, 2, 1),
    "20 kinds of small brood, room for 300": (SMALL, 300, 0.7, 15, ""),
}


def proved(young, room, survival, i):
    is_a_table = isinstance(young, dict)
    brood = bg.Joint(young, normalize=True) if is_a_table else bg.Litter(bg.Poisson(young))
    model = bg.Overlapping(bg.Process(brood, bg.Capped(bg.Fidelity(), room)), survival)
    return float(model.extinction_time(i).cdf(YEARS, digits=6))


def simulated(young, room, survival, i):
    generator, adults = np.random.default_rng(1), np.full((RUNS, 2), i)
    for _ in range(YEARS):
        couples = np.minimum(np.minimum(adults[:, 0], adults[:, 1]), room)
        if isinstance(young, dict):
            chances = np.array([*young.values()]) / sum(young.values())
            born = generator.multinomial(couples, chances) @ np.array([*young])
        else:
            born = generator.poisson(couples[:, None] * young / 2, (RUNS, 2))
        adults = generator.binomial(adults, survival) + born
    return float((adults.min(axis=1) == 0).mean())


def rows(word=""):
    for name, (*model, target) in MODELS.items():
        if word in name:
            ours, peer = (measure(partial(work, *model)) for work in (proved, simulated))
            assert abs(ours.answer - peer.answer) < 5 * math.sqrt(ours.answer / RUNS), name
            times = ours.seconds, ours.megabytes, peer.seconds, ours.seconds / peer.seconds
            yield name, ours.answer, *times, target
