"""Crowding and arrivals as a dense chain in floats, which shares no code with the package.

A brood is an array of masses by daughters and sons. A model is a function from z to its brood, its
arrivals and its mating function.
"""

import math
from functools import cache

import numpy as np


def poisson(mean, most=20):
    return np.array([math.exp(-mean) * mean**k / math.factorial(k) for k in range(most)])


def binomial(n, p):
    return np.array([math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)])


def table(masses):
    found = np.zeros(np.max([*masses], axis=0) + 1)
    for kind, mass in masses.items():
        found[kind] += mass
    return found


def litter(sizes, female=0.5):
    splits = ((n, p * binomial(n, female)) for n, p in enumerate(sizes))
    return table({(f, n - f): p for n, split in splits for f, p in enumerate(split)})


def padded(brood, size):
    return np.pad(brood, [(0, size - length) for length in brood.shape])


def mixed(*weighted):
    size = max(max(brood.shape) for _, brood in weighted)
    return sum(weight * padded(brood, size) for weight, brood in weighted)


def thinned(brood, females, males):
    left, right = (
        np.array([np.pad(binomial(n, p), (0, size - n - 1)) for n in range(size)])
        for size, p in zip(brood.shape, (females, males), strict=True)
    )
    return left.T @ brood @ right


NOBODY = np.ones((1, 1))


class Chain:
    """On 0, ..., `top`. Totals come from a Fourier transform, and must stay below `size`."""

    def __init__(self, model, top, size=128):
        self._model, self._top, self._size = model, top, size
        self._row = cache(self._new_row)

    def _new_row(self, z):
        brood, arrivals, mating = self._model(z)
        one, more = (np.fft.rfft2(padded(x, self._size)) for x in (brood, arrivals))
        young = np.fft.irfft2(one**z * more)
        couples = np.minimum(mating(*np.indices(young.shape)), self._top)
        return np.bincount(couples.ravel(), young.ravel(), self._top + 1)

    def law(self, i, n, threshold=-1):
        """Of Z_n, on the paths that have stayed above the threshold."""
        law = np.eye(self._top + 1)[i]
        for _ in range(n):
            law = sum(p * self._row(z) for z, p in enumerate(law) if p > 1e-15)
            law[: threshold + 1] = 0
        return law

    def cdf(self, i, n, threshold=0):
        return 1 - self.law(i, n, threshold).sum()

    def moments_of_size(self, i, n):
        law, z = self.law(i, n), np.arange(self._top + 1)
        return law @ z, law @ z**2 - (law @ z) ** 2

    def long_run(self, i):
        """E_i[T] and the decay rate."""
        Q = np.array([self._row(z)[1:] for z in range(1, self._top + 1)])
        means = np.linalg.solve(np.eye(self._top) - Q, np.ones(self._top))
        return means[i - 1], max(abs(np.linalg.eigvals(Q)))


def assert_agrees(enclosure, value, digits=8, slack=1e-11):
    """It holds the value, up to the rounding of floats, and is narrow."""
    low, high = float(enclosure.lower), float(enclosure.upper)
    scale = max(1, abs(value))
    assert low - slack * scale <= value <= high + slack * scale
    assert high - low <= 10 ** (1 - digits) * scale
