"""Seeded random models, each beside its rows in fractions, found by listing every brood."""

from collections import Counter
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

import bgwp_sym as bg

a, w, z, year = sp.symbols("a w z year")
VALUES = {a: sp.Rational(2, 7), w: sp.Rational(3, 5)}
MATINGS = {
    "fidelity": (bg.Fidelity(), min),
    "harems": (bg.Fidelity(2), lambda x, y: min(x, 2 * y)),
    "promiscuous": (bg.Promiscuous(), lambda x, y: x * min(1, y)),
}


class Counted(NamedTuple):
    model: Any
    row: Any  # from the generation and the state to a dict of masses


def fraction(value, **bound):
    value = sp.S(value).xreplace({**VALUES, **{sp.Symbol(x): sp.S(k) for x, k in bound.items()}})
    return Fraction(int(value.p), int(value.q))


def added(first, second):
    total = Counter()
    for (x, y), p in first.items():
        for (f, m), q in second.items():
            total[x + f, y + m] += p * q
    return total


def table(rng, chance, *, sons=True, empty=True):
    """Three kinds of brood, one of which has this share of two thirds."""
    kinds = [(f, m) for f in range(3) for m in range(2 if sons else 1) if empty or f]
    first, second, third = rng.sample(kinds, 3)
    return {first: 2 * chance / 3, second: 2 * (1 - chance) / 3, third: sp.Rational(1, 3)}


def brood_of(cells, mating):
    return bg.Joint(cells) if mating else bg.Finite({f: p for (f, _), p in cells.items()})


def process(rng, mating, ceiling=None, *, chance=a, arrivals=False):
    """`mating` is None for one sex. `chance` may depend on z and on the year."""
    cells = table(rng, chance, sons=bool(mating))
    joining = table(rng, w, sons=bool(mating)) if arrivals else {(0, 0): sp.S.One}
    zeta, couples = MATINGS[mating] if mating else (None, lambda x, y: x)
    if mating:
        model = bg.Process(bg.Joint(cells), bg.Capped(zeta, ceiling) if ceiling else zeta)
    else:
        model = bg.GaltonWatson(brood_of(cells, mating))
    model = bg.Immigration(model, brood_of(joining, mating)) if arrivals else model
    model = bg.SizeDependent(model, z) if chance.has(z) else model

    @cache
    def row(generation, size):
        totals, found = {kind: fraction(p) for kind, p in joining.items()}, Counter()
        for _ in range(size):
            one = {kind: fraction(p, z=size, year=generation) for kind, p in cells.items()}
            totals = added(totals, one)
        for (x, y), p in totals.items():
            found[min(couples(x, y), ceiling or 10**9)] += p
        return found

    return Counted(model, row)


def at_random(first, second):
    def row(generation, size):
        found = Counter()
        for part, weight in ((first, fraction(w)), (second, 1 - fraction(w))):
            found.update({j: weight * p for j, p in part.row(generation, size).items()})
        return found

    if first.model == second.model:
        return first
    return Counted(bg.RandomEnvironment({first.model: w, second.model: 1 - w}), row)


def in_turn(parts, repeat):
    def row(generation, size):
        k = generation % len(parts) if repeat else min(generation, len(parts) - 1)
        return parts[k].row(generation, size)

    return Counted(bg.VaryingEnvironment([part.model for part in parts], repeat=repeat), row)


def by_formula(rng, mating, ceiling=None):
    part = process(rng, mating, ceiling, chance=a / (1 + year))
    return Counted(bg.VaryingEnvironment(part.model, year), part.row)


def build(rng, kind, mating, ceiling=None):
    def plain(**options):
        return process(rng, mating, ceiling, **options)

    def crowded(**options):
        return plain(chance=a / (1 + z), **options)

    return {
        "plain": plain,
        "arrivals": lambda: plain(arrivals=True),
        "crowded": crowded,
        "random": lambda: at_random(plain(), plain(chance=sp.S.Half)),
        "random of all": lambda: at_random(crowded(arrivals=True), plain()),
        "list": lambda: in_turn([plain(), plain(chance=w)], False),
        "formula": lambda: by_formula(rng, mating, ceiling),
        "cycle of random": lambda: in_turn([at_random(plain(), plain(chance=w)), plain()], True),
        "nested": lambda: at_random(by_formula(rng, mating, ceiling), crowded(arrivals=True)),
    }[kind]()


def start(rng, mating):
    """What a user gives, and the masses of Z_0."""
    kind = rng.choice(["number", "law", "brood"] if mating else ["number", "law"])
    if kind == "number":
        return (i := rng.randint(1, 3)), {i: Fraction(1)}
    if kind == "law":
        masses = {0: w / 4, 2: 3 * w / 4, 3: 1 - w}
        return bg.Finite(masses), {i: fraction(p) for i, p in masses.items()}
    cells, masses = {(3, 1): w, (2, 2): (1 - w) / 2, (1, 0): (1 - w) / 2}, Counter()
    for kind, p in cells.items():
        masses[MATINGS[mating][1](*kind)] += fraction(p)
    return bg.Joint(cells), masses


def law(row, masses, n, threshold=-1):
    """The masses of Z_n on the paths that have stayed above the threshold."""
    masses = {size: p for size, p in masses.items() if size > threshold}
    for generation in range(n):
        before, masses = masses, Counter()
        for size, p in before.items():
            masses.update({j: p * q for j, q in row(generation, size).items() if j > threshold})
    return masses


def survival(row, masses, n, threshold=0):
    return sum(law(row, masses, n, threshold).values()) if n >= 0 else 1
