"""The exact joint pgf of the adults, year by year, and random models for it to judge.

The oracle reads plain dicts and functions, and shares no code with the package.
"""

import random
from collections import defaultdict
from math import comb
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

import bgwp_sym as bg

RING = fmpq_mpoly_ctx.get(("x", "y"))
X, Y = RING.gens()
Z = sp.Symbol("z")
MATINGS = [
    (bg.Fidelity(), min),
    (bg.Fidelity(2), lambda f, m: min(f, 2 * m)),
    (bg.Promiscuous(), lambda f, m: f if m else 0),
    (bg.Harmonic(), lambda f, m: 2 * f * m // max(f + m, 1)),
    (bg.Asexual(), lambda f, m: f),
]


def quarrelling(f, m):
    """Not monotone: more males than females drive some away."""
    return max(min(f, m, 2 * f - m), 0)


class Year(NamedTuple):
    weight: Any
    survival: tuple
    brood: Any  # z -> pgf
    arrivals: Any  # z -> pgf


def following(adults, couples, years):
    by_couples = defaultdict(dict)
    for (f, m), mass in adults.terms():
        by_couples[couples(int(f), int(m))][f, m] = mass
    total = 0 * X
    for weight, (s, t), brood, arrivals in years:
        for z, cells in by_couples.items():
            survivors = RING.from_dict(cells).compose(1 - s + s * X, 1 - t + t * Y)
            total += weight * survivors * brood(z) ** z * arrivals(z)
    return total


class Case(NamedTuple):
    model: Any
    start: Any
    first: Any  # the pgf of the founders
    couples: Any
    years: Any  # generation -> its kinds of year

    def risks(self, n, threshold=0):
        adults, found = self.first, []
        for k in range(n + 1):
            cells = {c: p for c, p in adults.terms() if self.couples(*map(int, c)) > threshold}
            found.append(1 - sum(cells.values(), fmpq(0)))
            adults = following(RING.from_dict(cells), self.couples, self.years(k) if k < n else [])
        return found

    def sizes(self, n):
        adults, law = self.first, defaultdict(fmpq)
        for k in range(n):
            adults = following(adults, self.couples, self.years(k))
        for cell, mass in adults.terms():
            law[self.couples(*map(int, cell))] += mass
        return law


def rational(fraction):
    return sp.Rational(int(fraction.p), int(fraction.q))


def random_brood(rng):
    p, q = (fmpq(rng.randint(1, 4), 5) for _ in range(2))
    kind = rng.choice(["table", "table", "independent", "litter"])
    if kind == "independent":
        brood = bg.Independent(bg.Binomial(2, rational(p)), bg.Bernoulli(rational(q)))
        return brood, (1 - p + p * X) ** 2 * (1 - q + q * Y)
    if kind == "litter":
        child = q * X + (1 - q) * Y
        return bg.Litter(bg.Binomial(2, rational(p)), rational(q)), (1 - p + p * child) ** 2
    counts = {(rng.randint(0, 2), rng.randint(0, 2)): rng.randint(1, 5) for _ in range(4)}
    return bg.Joint(counts, normalize=True), RING.from_dict(counts) / sum(counts.values())


def random_year(rng, mating, weight, nested):
    brood, pgf = random_brood(rng)
    is_crowded, has_arrivals = (nested and rng.random() < 0.5 for _ in range(2))
    arriving, of_arrivals = random_brood(rng) if has_arrivals else (None, X**0)
    if is_crowded:
        brood, arriving = (b and b.surviving(4 / (4 + Z)) for b in (brood, arriving))

    def crowded(whole):
        def at(z):
            kept = fmpq(4, 4 + z * is_crowded)
            return whole.compose(1 - kept + kept * X, 1 - kept + kept * Y)

        return at

    model = bg.Process(brood, mating)
    model = bg.Immigration(model, arriving) if has_arrivals else model
    model = bg.SizeDependent(model, Z) if Z in model.free_symbols else model
    survival = tuple(fmpq(rng.choice([0, 3, 5, 8, 9, 10]), 10) for _ in range(2))
    model = bg.Overlapping(model, survival=tuple(map(rational, survival)))
    return model, Year(weight, survival, crowded(pgf), crowded(of_arrivals))


def random_environment(rng, mating):
    weights = rng.choice([[fmpq(1)], [fmpq(1, 3), fmpq(2, 3)]])
    models, years = zip(*(random_year(rng, mating, p, True) for p in weights), strict=True)
    return bg.RandomEnvironment(dict(zip(models, map(rational, weights), strict=True))), years


def random_case(seed, nested=False):
    rng = random.Random(seed)
    mating, uncapped = rng.choice([*MATINGS, (None, quarrelling)])
    mating, room = mating or bg.Mating(quarrelling), rng.choice([2, 3, 4, None])
    mating = bg.Capped(mating, room) if room else mating
    start, first = rng.choice(
        [
            (2, (X * Y) ** 2),
            (bg.Independent(3, 2), X**3 * Y**2),
            (bg.Binomial(2, "1/2"), ((1 + X * Y) / 2) ** 2),
            (bg.Litter(4), sum(comb(4, f) * X**f * Y ** (4 - f) for f in range(5)) / 16),
        ]
    )
    if nested:
        models, years = zip(*(random_environment(rng, mating) for _ in range(2)), strict=True)
        model, by_generation = bg.VaryingEnvironment(models, repeat=True), lambda k: years[k % 2]
    else:
        model, year = random_year(rng, mating, fmpq(1), False)
        by_generation = lambda k: [year]  # noqa: E731
    return Case(model, start, first, lambda f, m: min(uncapped(f, m), room or 10**9), by_generation)
