"""The long run of a dense chain in floats. It shares no code with the package."""

import math
import random

import numpy as np
import sympy as sp

import bgwp_sym as bg

z = sp.Symbol("z")


def poisson(mean, top):
    """The law of min(X, top), with a tail that is summed and not subtracted."""
    k = np.arange(2 * top + int(2 * mean) + 60)
    logs = k * math.log(max(mean, 1e-300)) - mean - np.cumsum(np.log(np.maximum(k, 1)))
    return np.append(np.exp(logs[:top]), np.exp(logs[top:]).sum())


def couples(mean, top):
    """The lesser of two independent Poisson counts with this mean."""
    masses = poisson(mean, top)
    more = np.append(np.cumsum(masses[::-1])[::-1][1:], 0)
    return masses * (masses + 2 * more)


def kernel(row, top):
    return np.array([row(size, top) for size in range(top + 1)])


class Chain:
    """`P` is on 0..top, and `start` is a state or a list of masses."""

    def __init__(self, P, start, threshold=0):
        masses = np.eye(len(P))[start] if isinstance(start, int) else np.array(start)
        living = slice(threshold + 1, None)
        self.Q, self.start, self.threshold = P[living, living], masses[living], threshold
        self._ending = P[living, : threshold + 1].sum(axis=1)

    def summed(self, c):
        """(I − Q)⁻¹c by Grassmann, Taksar and Heyman's elimination, which subtracts nothing."""
        Q, ending, x = self.Q.copy(), self._ending.copy(), np.array(c, float)
        for k in reversed(range(len(x))):
            leaving = ending[k] + Q[k, :k].sum()
            Q[k, :k], ending[k], x[k] = Q[k, :k] / leaving, ending[k] / leaving, x[k] / leaving
            Q[:k, :k] += np.outer(Q[:k, k], Q[k, :k])
            ending[:k] += Q[:k, k] * ending[k]
            x[:k] += Q[:k, k] * x[k]
        for k in range(len(x)):
            x[k] += Q[k, :k] @ x[:k]
        return x

    def moments(self):
        times = self.summed(np.ones(len(self.Q)))
        mean = self.start @ times
        return mean, self.start @ self.summed(2 * times - 1) - mean**2

    def limits(self):
        """The hazard, the tail constant and the Yaglom law, from a high power of Q."""
        power = self.Q
        for _ in range(14):
            power = power @ power
            power /= power.max()
            power[power < 1e-150] = 0
        h, yaglom = power.sum(axis=1), self.start @ power / (self.start @ power).sum()
        return yaglom @ self._ending, self.start @ h / (yaglom @ h), yaglom


def monogamy(mean):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Fidelity())


def _year(rng, two_sexes, kind):
    """A model with Poisson young, and the mean number of each sex from a size."""

    def number(low, high):
        return sp.Rational(rng.randint(int(100 * low), int(100 * high)), 100)

    room, arrivals = rng.randint(4, 12), 0
    growth = {
        "ricker": number(1.5, 6) * sp.exp(-z / room),
        "beverton-holt": number(1.5, 2.5) / (1 + z / room),
        "allee": number(2, 4) * z / (z + 2) / (1 + z**2 / room**2),
        "arrivals": number(0.3, 0.7),
        "decline": number(0.3, 0.7),
    }[kind]
    model = monogamy(2 * growth) if two_sexes else bg.GaltonWatson(bg.Poisson(growth))
    if kind == "arrivals" or (kind != "decline" and rng.random() < 0.3):
        arrivals = number(0.5, 3)
        law = bg.Poisson(arrivals)
        model = bg.Immigration(model, bg.Independent(law, law) if two_sexes else law)
    if growth.has(z):
        model = bg.SizeDependent(model, z)
    return model, sp.lambdify(z, z * growth + arrivals, "math")


KINDS = "ricker", "beverton-holt", "allee", "arrivals", "decline"


def random_model(seed, top=170):
    """A model and its dense kernel. From the seed 5 on, it has random years of two kinds."""
    rng = random.Random(seed)
    two_sexes = rng.random() < 0.5
    kinds = [KINDS[seed % 5], *([rng.choice(KINDS)] if seed >= 5 else [])]
    models, means = zip(*(_year(rng, two_sexes, kind) for kind in kinds), strict=True)
    law = couples if two_sexes else poisson
    kernels = [kernel(lambda size, top, mean=mean: law(mean(size), top), top) for mean in means]
    if len(models) == 1:
        return models[0], kernels[0]
    chance = sp.Rational(rng.randint(1, 9), 10)
    model = bg.RandomEnvironment({models[0]: chance, models[1]: 1 - chance})
    return model, float(chance) * kernels[0] + float(1 - chance) * kernels[1]
