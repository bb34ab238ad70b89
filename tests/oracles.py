"""Routes to the right answer that share no code with the package, and random small models."""

import random
from collections import Counter
from fractions import Fraction
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np
import sympy as sp

import bgwp_sym as bg


def capped(x, y):
    """Not superadditive."""
    return min(x, y, 3)


def square_root(x, y):
    """Superadditive only in the reals, and above x when males abound."""
    return int((x * y) ** 0.5 + 1e-9)


def needs_two_males(x, y):
    return min(x, y // 2)


# Each mating function of the package, beside its definition written out again.
MATINGS = {
    "promiscuous": (bg.Promiscuous, lambda x, y: x if y else 0),
    "monogamy": (bg.Fidelity, min),
    "fidelity": (lambda: bg.Fidelity(2), lambda x, y: min(x, 2 * y)),
    "asexual": (bg.Asexual, lambda x, y: x),
    "harmonic": (bg.Harmonic, lambda x, y: 2 * x * y // (x + y) if x + y else 0),
    "capped": (lambda: bg.Mating(capped), capped),
    "root": (lambda: bg.Mating(square_root), square_root),
    "declared": (
        lambda: bg.Mating(needs_two_males, lambda x, y: sp.Min(x, y / 2), superadditive=True),
        needs_two_males,
    ),
}


@cache
def mating(name):
    return MATINGS[name][0]()


class Small(NamedTuple):
    """A process, and what brute force needs to know of it."""

    process: bg.Process
    table: tuple
    couples: object

    def law(self, i, n, M=None):
        """The law of Z_n. With M, paths that pass it are dropped."""
        masses = {i: Fraction(1)}
        for _ in range(n):
            moved = Counter()
            for z, p in masses.items():
                for j, q in _row(self.table, self.couples, z).items():
                    if M is None or j <= M:
                        moved[j] += p * q
            masses = moved
        return masses

    def cdf(self, i, n):
        return Fraction(self.law(i, n).get(0, 0))

    def chain_bounds(self, i, n, M):
        masses = self.law(i, n, M)
        return Fraction(masses.get(0, 0)), 1 - Fraction(sum(p for z, p in masses.items() if z))


@cache
def _totals(table, z):
    if z == 0:
        return {(0, 0): Fraction(1)}
    totals = Counter()
    for (x, y), p in _totals(table, z - 1).items():
        for (f, m), q in table:
            totals[x + f, y + m] += p * q
    return totals


@cache
def _row(table, couples, z):
    row = Counter()
    for (x, y), p in _totals(table, z).items():
        row[couples(x, y)] += p
    return row


def random_masses(rng, how_many):
    weights = [rng.choice([0, 1, 1, 2, 3, 5]) for _ in range(how_many)]
    weights[rng.randrange(how_many)] += 1
    return [Fraction(weight, sum(weights)) for weight in weights]


def small_model(seed, name):
    """A litter, independent sexes or a joint table, degenerate now and then."""
    rng = random.Random(f"{seed} {name}")
    if seed % 3 == 0:
        sizes, p = random_masses(rng, 4), Fraction(rng.randint(0, 7), 7)
        brood = bg.Litter(bg.Finite(sizes), female=p)
        table = {
            (f, k - f): mass * comb(k, f) * p**f * (1 - p) ** (k - f)
            for k, mass in enumerate(sizes)
            for f in range(k + 1)
        }
    elif seed % 3 == 1:
        females, males = random_masses(rng, 3), random_masses(rng, 3)
        brood = bg.Independent(bg.Finite(females), bg.Finite(males))
        table = {(f, m): p * q for f, p in enumerate(females) for m, q in enumerate(males)}
    else:
        kinds = rng.sample([(f, m) for f in range(3) for m in range(3)], rng.randint(1, 4))
        table = dict(zip(kinds, random_masses(rng, len(kinds)), strict=True))
        brood = bg.Joint(table)
    cells = tuple((kind, p) for kind, p in table.items() if p)
    return Small(bg.Process(brood, mating(name)), cells, MATINGS[name][1])


GROWING = {
    "litter": bg.Litter(bg.Finite({0: "1/8", 3: "3/8", 5: "1/2"}), "2/5"),
    "independent": bg.Independent(bg.Binomial(3, "2/3"), bg.Finite({0: "1/7", 2: "6/7"})),
    "joint": bg.Joint({(0, 0): "1/10", (2, 3): "1/2", (4, 1): "3/10", (2, 0): "1/10"}),
}


def under_a_ceiling(model, K):
    process = bg.Process(model.process.offspring, bg.Capped(model.process.mating, K))
    return Small(process, model.table, lambda x, y: min(model.couples(x, y), K))


@cache
def growing(brood, name, K):
    s, t = sp.symbols("s t")
    terms = sp.Poly(GROWING[brood].pgf(s, t), s, t).terms()
    table = tuple((kind, fraction(mass)) for kind, mass in terms)
    process = bg.Process(GROWING[brood], mating(name))
    return under_a_ceiling(Small(process, table, MATINGS[name][1]), K)


def fraction(value):
    """The exact value of a sympy.Float, a sympy.Rational or decimal text."""
    if isinstance(value, sp.Basic):
        value = sp.Rational(value)
        return Fraction(value.p, value.q)
    return Fraction(value)


def assert_encloses(enclosure, truth, digits, *, significant=False, slack=0):
    """Containment and width. `slack` is how far `truth` itself may be off."""
    low, high, truth = fraction(enclosure.lower), fraction(enclosure.upper), fraction(truth)
    assert low - slack <= truth <= high + slack
    assert high - low <= Fraction(1, 10**digits) * (abs(truth) if significant else 1)


def assert_agree(first, second, digits):
    """Two enclosures of one value overlap, and both are narrow."""
    assert first.lower <= second.upper and second.lower <= first.upper
    assert max(first.width, second.width) <= sp.Rational(1, 10**digits)


def float_chain(process, couples, i, generations, M):
    """P_i(T > n) for n below `generations`, in plain floats, from the pgf at roots of unity."""
    s, t = sp.symbols("s t")
    size = 2 * M + 8
    roots = np.exp(2j * np.pi * np.arange(size) / size)
    one = sp.lambdify((s, t), process.offspring.pgf(s, t))(roots[:, None], roots[None, :])
    pairs = np.minimum([couples(x, y) for x in range(size) for y in range(size)], M + 1)
    tables = (np.fft.fft2(one**z).real / size**2 for z in range(1, M + 1))
    rows = np.array([np.bincount(pairs, table.ravel(), M + 2)[1:-1] for table in tables])
    masses, survival = np.eye(M)[i - 1], []
    for _ in range(generations):
        survival.append(masses.sum())
        masses = masses @ rows
    return survival
