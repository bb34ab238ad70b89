"""Proofs over a range of parameters, beside a scan of values at points, which proves nothing."""

from functools import partial
from itertools import product

import sympy as sp

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["claim", "seconds", "scan", "ratio", "answer"]
SCAN_POINTS = {1: 100, 2: 20}  # on each axis

alpha, m = sp.symbols("alpha m")


def time_of(mean, female=alpha, mating=None):
    process = bg.Process(bg.Litter(bg.Poisson(mean), female), mating or bg.Fidelity())
    return process.extinction_time(5).symbolic


RISK = time_of("9/5").cdf(8)
# A formula, and the box. A relation is proved, and any other formula is maximized.
CASES = {
    "P(T ≤ 8) falls in α on [0.3, 0.45]": (RISK.diff(alpha) < 0, {alpha: (0.3, 0.45)}),
    "The same on [0.3, 0.7]": (RISK.diff(alpha) < 0, {alpha: (0.3, 0.7)}),
    "It exceeds that of Fidelity(2) on [0.4, 0.7]": (
        sp.Gt(RISK, time_of("9/5", mating=bg.Fidelity(2)).cdf(8)),
        {alpha: (0.4, 0.7)},
    ),
    "The best α for E[T], with m = 1.2 and Fidelity(2)": (
        time_of("6/5", mating=bg.Fidelity(2)).mean(),
        {alpha: (0.3, 0.8)},
    ),
    "P(T ≤ 50) falls in m on [2, 3], with a ceiling of 20": (
        time_of(m, "1/2", bg.Capped(bg.Fidelity(), 20)).cdf(50).diff(m) < 0,
        {m: (2, 3)},
    ),
    "P(T ≤ 8) falls in m on [1.5, 2], for α in [0.4, 0.6]": (
        time_of(m).cdf(8).diff(m) < 0,
        {alpha: (0.4, 0.6), m: (1.5, 2)},
    ),
    "E[T] rises in m on [1, 1.5], for α in [0.4, 0.6]": (
        time_of(m).mean().diff(m) > 0,
        {alpha: (0.4, 0.6), m: (1, 1.5)},
    ),
}


def settle(name):
    formula, over = CASES[name]
    if formula.is_Relational:
        return str(bg.prove(formula, over=over).verdict)
    best = bg.maximize(formula, over=over, digits=3)
    return f"{best.value} at {best.at}"


def scan(name):
    """Each quantity of the claim on a grid, to 6 digits."""
    formula, over = CASES[name]
    count = SCAN_POINTS[len(over)]
    ends = [map(sp.nsimplify, each) for each in over.values()]
    axes = [[low + (high - low) * k / count for k in range(count)] for low, high in ends]
    for node, point in product(formula.atoms(type(RISK)), product(*axes)):
        time = node.model.subs(dict(zip(over, point, strict=True)))
        getattr(time, node.kind)(*node.operands, 6)


def rows(only=""):
    for name in CASES:
        if only in name:
            ours, peer = measure(partial(settle, name)), measure(partial(scan, name))
            yield [name, ours.seconds, peer.seconds, ours.seconds / peer.seconds, ours.answer]
