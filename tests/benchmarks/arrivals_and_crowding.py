"""Six proved places of the 100-generation risk, beside a NumPy simulation of 10⁵ runs.

Mating is monogamous. The simulation draws each generation of all the living runs at once.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["model", "risk", "simulated", "ours", "MB", "simulation", "ratio"]
RUNS, GENERATIONS, FOUNDERS = 10**5, 100, 14
KINDS = [(f, m) for f in range(5) for m in range(5) if f + m <= 5] + [(3, 3)]
z = sp.Symbol("z")


class Case(NamedTuple):
    litter: Any  # the mean of a Poisson litter, or None for equal shares of the 20 KINDS
    survival: Any = 1
    failed: Any = 0
    arrivals: Any = 0
    room: int | None = None


CASES = {
    "arrivals, room for 500": Case(sp.Rational(12, 5), arrivals=1, room=500),
    "arrivals, no ceiling": Case(sp.Rational(12, 5), arrivals=1),
    "Beverton-Holt, near 200 couples": Case(3, survival=1 / (1 + z / 450)),
    "the same with failed nests": Case(4, survival=1 / (1 + z / 450), failed=sp.Rational(1, 4)),
    "20 kinds of brood, near 50 couples": Case(None, survival=sp.Rational(9, 10) / (1 + z / 130)),
}


def ours(case):
    table = bg.Joint(dict.fromkeys(KINDS, 1), normalize=True)
    brood = table if case.litter is None else bg.Litter(bg.Poisson(case.litter))
    brood = bg.Mixture({0: case.failed, brood: 1 - case.failed}).surviving(case.survival)
    model = bg.Process(brood, bg.Capped(bg.Fidelity(), case.room) if case.room else bg.Fidelity())
    if case.arrivals:
        model = bg.Immigration(model, bg.Litter(bg.Poisson(case.arrivals)))
    if model.free_symbols:
        model = bg.SizeDependent(model, z)
    return float(model.extinction_time(FOUNDERS).cdf(GENERATIONS, 6))


def simulated(case):
    generator, couples = np.random.default_rng(1), np.full(RUNS, FOUNDERS)
    survival = sp.lambdify(z, case.survival)
    for _ in range(GENERATIONS):
        alive = survival(couples)
        if case.failed:
            couples = generator.binomial(couples, float(1 - case.failed))
        if case.litter is None:
            born = generator.multinomial(couples, [1 / len(KINDS)] * len(KINDS)) @ np.array(KINDS)
            young = generator.binomial(born.T, alive)
        else:
            mean = (couples * alive * float(case.litter) + case.arrivals) / 2
            young = generator.poisson(mean, (2, len(couples)))
        couples = young.min(axis=0).clip(max=case.room)
        couples = couples[couples > 0]
    return 1 - len(couples) / RUNS


def rows(word=""):
    for name, case in CASES.items():
        if word in name:
            seconds, megabytes, risk = measure(partial(ours, case))
            peer, _, estimate = measure(partial(simulated, case))
            assert abs(risk - estimate) < 5 * math.sqrt(risk / RUNS) + 1e-6, name
            yield [name, f"{risk:.6f}", estimate, seconds, f"{megabytes:.0f}", peer, seconds / peer]
