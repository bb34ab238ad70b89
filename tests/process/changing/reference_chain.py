"""Seeded random environments, each with a dense chain in float64 that shares no code with it."""

import math
import random
from fractions import Fraction

import numpy as np
import sympy as sp
from scipy import stats

import bgwp_sym as bg

STATES = 25  # no start or ceiling passes it
_CHILDREN = np.arange(200)
_MATINGS = [
    (bg.Fidelity(), np.minimum),
    (bg.Fidelity(2), lambda x, y: np.minimum(x, 2 * y)),
    (bg.Promiscuous(), lambda x, y: x * (y > 0)),
]


def year(mean, female, mating, ceiling, fixed=False):
    """A process and its matrix. The litter is Poisson, or else the sexes are binomial."""
    zeta, rule = mating
    couples = np.minimum(rule(_CHILDREN[:, None], _CHILDREN[None, :]), ceiling).ravel()
    matrix = np.zeros((STATES + 1, STATES + 1))
    means = mean * female, mean * (1 - female)
    for z in range(STATES + 1):
        laws = (
            stats.binom.pmf(_CHILDREN, 3 * z, float(m / 3))
            if fixed
            else stats.poisson.pmf(_CHILDREN, z * float(m))
            for m in means
        )
        matrix[z] = np.bincount(couples, np.outer(*laws).ravel(), STATES + 1)
    brood = bg.Litter(bg.Poisson(mean), female)
    if fixed:
        brood = bg.Independent(*(bg.Binomial(3, m / 3) for m in means))
    return bg.Process(brood, bg.Capped(zeta, ceiling)), matrix


def random_year(rng):
    mean, female = Fraction(rng.randint(80, 380), 100), Fraction(rng.randint(4, 6), 10)
    return year(mean, female, rng.choice(_MATINGS), rng.randint(6, STATES), rng.random() < 0.3)


def random_model(rng, depth=2):
    """A model, and its matrix as a function of the generation."""
    kind = rng.choice(["random", "list", "cycle", "formula"] + ["year"] * 4 * (depth < 2))
    if kind == "year" or depth == 0:
        process, matrix = random_year(rng)
        return process, lambda k: matrix
    if kind == "formula":
        n, half, top = sp.Symbol("n"), Fraction(1, 2), rng.randint(20, 40)
        process = bg.Process(bg.Litter(bg.Poisson(top / (n + 10))), bg.Capped(bg.Fidelity(), 20))
        matrices = [year(Fraction(top, k + 10), half, _MATINGS[0], 20)[1] for k in range(8)]
        return bg.VaryingEnvironment(process, n), matrices.__getitem__
    models, steps = zip(
        *(random_model(rng, depth - 1) for _ in range(rng.randint(2, 3))), strict=True
    )
    if kind == "random":
        counts = [rng.randint(1, 9) for _ in models]
        weights = [Fraction(count, sum(counts)) for count in counts]
        model = bg.RandomEnvironment(dict(zip(models, weights, strict=True)))
        return model, lambda k: sum(float(p) * at(k) for p, at in zip(weights, steps, strict=True))
    if kind == "cycle":
        return bg.VaryingEnvironment(models, repeat=True), lambda k: steps[k % len(steps)](k)
    return bg.VaryingEnvironment(models), lambda k: steps[min(k, len(steps) - 1)](k)


def random_case(seed):
    """A model, its matrices, a start, the start's masses and a threshold."""
    rng = random.Random(seed)
    model, step = random_model(rng)
    i = rng.randint(3, 12)
    if rng.random() < 0.5:
        return model, step, i, np.eye(STATES + 1)[i], rng.randint(0, 2)
    masses = np.array([math.comb(i, z) / 2**i for z in range(STATES + 1)])
    return model, step, bg.Binomial(i, "1/2"), masses, rng.randint(0, 2)


def law(step, masses, n, threshold=-1):
    """Of Z_n, on the paths that have stayed above the threshold."""
    alive = np.arange(STATES + 1) > threshold
    masses = masses * alive
    for k in range(n):
        masses = masses @ step(k) * alive
    return masses


def assert_close(found, truth, width=1e-9):
    """The enclosure is narrow, and holds the value to within the error of floats."""
    low, high = float(found.lower), float(found.upper)
    scale = max(1, abs(truth))
    assert low - 1e-12 * scale <= truth <= high + 1e-12 * scale
    assert high - low <= width * scale
