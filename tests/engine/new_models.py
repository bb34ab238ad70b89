"""Transitions that the package does not know, and a dense chain that shares no code with it."""

import math
from functools import cache

import mpmath as mp
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.rows.built_kernels import kernel_of_rows, mixture
from bgwp_sym.model.broods.brood import clipped_masses
from bgwp_sym.model.transitions.transition import Facts, Transition

DIGITS = 50


class SharedYear(Transition):
    """Each generation is good or bad for everyone. It states only the facts in `kept`."""

    _fields = ("good", "bad", "risk", "kept")

    @property
    def _years(self):
        return [(1 - self.risk, self.good), (self.risk, self.bad)]

    @property
    def facts(self):
        good, bad = self.good.facts, self.bad.facts
        known = {
            "monotone": good.monotone and bad.monotone,
            "zero_absorbs": good.zero_absorbs and bad.zero_absorbs,
            "ceiling": good.ceiling and bad.ceiling and max(good.ceiling, bad.ceiling),
            "mean_bound": sum(p * year.facts.mean_bound for p, year in self._years),
        }
        return Facts(**{name: known[name] for name in self.kept})

    def kernel(self, M, bits):
        return mixture(self._years, M, bits)

    def sample(self, couples, generator):
        after = self.good.sample(couples, generator)
        is_bad = generator.random(len(couples)) < float(self.risk)
        after[is_bad] = self.bad.sample(couples, generator)[is_bad]
        return after


class Crowded(Transition):
    """Z_1 is Binomial(room, p(z)), where p rises and then falls, and is `arrival` at z = 0."""

    _fields = ("room", "arrival")

    @property
    def facts(self):
        return Facts(ceiling=self.room)

    def row(self, z, top, scalars):
        p = self.arrival + sp.Rational(6 * z, 12 + z * z) * (1 - self.arrival)
        return clipped_masses(bg.Binomial(self.room, p), top, scalars)

    def kernel(self, M, bits):
        return kernel_of_rows(self, M, bits)


class Seasons(Transition):
    """The steps of `cycle` in turn."""

    _fields = ("cycle", "facts")

    def at(self, generation):
        return self.cycle[generation % len(self.cycle)]


def monogamy(mean, ceiling=None):
    zeta = bg.Fidelity() if ceiling is None else bg.Capped(bg.Fidelity(), ceiling)
    return bg.Process(bg.Litter(bg.Poisson(mean)), zeta)._transition


def shared_year(good, bad, risk, ceiling=None, kept=("ceiling",)):
    return SharedYear(monogamy(good, ceiling), monogamy(bad, ceiling), sp.Rational(risk), kept)


def real(value):
    value = sp.Rational(value)
    return mp.mpf(value.p) / value.q


def poisson(mean, how_many):
    return [mp.exp(-mean) * mean**k / math.factorial(k) for k in range(how_many)]


def monogamy_row(mean, ceiling):
    """The lesser of two Poisson counts is at least j with the square of the chance that one is."""

    @cache
    def row(z):
        at_least = [mp.mpf(1)]
        for mass in poisson(z * real(mean) / 2, ceiling):
            at_least.append(at_least[-1] - mass)
        return [a * a - b * b for a, b in zip(at_least, [*at_least[1:], 0], strict=True)]

    return row


def shared_year_row(good, bad, risk, ceiling):
    rows = monogamy_row(good, ceiling), monogamy_row(bad, ceiling)
    return cache(
        lambda z: [
            (1 - real(risk)) * a + real(risk) * b
            for a, b in zip(rows[0](z), rows[1](z), strict=True)
        ]
    )


def crowded_row(room, arrival):
    @cache
    def row(z):
        p = real(arrival) + mp.mpf(6 * z) / (12 + z * z) * (1 - real(arrival))
        return [math.comb(room, j) * p**j * (1 - p) ** (room - j) for j in range(room + 1)]

    return row


class Dense:
    """A chain in mpmath. `rows` are the steps of a cycle, and `start` maps states to masses."""

    def __init__(self, rows, start, threshold=0):
        self.rows, self.start, self.threshold = rows, start, threshold

    def law(self, n):
        """Of Z_n on the paths that have not ended. A threshold of −1 ends none."""
        law = {z: p for z, p in self.start.items() if z > self.threshold}
        for k in range(n):
            rows = [self.rows[k % len(self.rows)](z) for z in law]
            after = (mp.fdot(law.values(), column) for column in zip(*rows, strict=True))
            law = {j: p for j, p in enumerate(after) if j > self.threshold}
        return law

    def sf(self, n):
        if n <= 20:
            return mp.fsum(self.law(n).values())
        first, Q, ones = self._living()
        return (first * Q ** (n - 1) * ones)[0]

    def cdf(self, n):
        return 1 - self.sf(n)

    def _living(self):
        first = self.law(1)
        Q = mp.matrix([self.rows[0](z)[self.threshold + 1 :] for z in first])
        return mp.matrix([[*first.values()]]), Q, mp.ones(len(first), 1)

    def moments(self):
        """E[T] = Σ P(T > n), and the variance from E[T²] = Σ (2n + 1) P(T > n)."""
        first, Q, ones = self._living()
        visits = (mp.eye(len(ones)) - Q) ** -1
        once, twice = (first * visits * ones)[0], (first * visits**2 * ones)[0]
        mean = self.sf(0) + once
        return mean, mean + 2 * twice - mean**2

    def decay_rate(self):
        return self.sf(2001) / self.sf(2000)


def assert_proves(result, truths, digits, slack=1e-40):
    """Each bracket holds its value, and is narrow beside it."""
    assert result.digits >= digits
    for bracket, truth in zip(result.brackets, truths, strict=True):
        low, high = _ends(bracket)
        assert low - slack <= truth <= high + slack
        assert high - low <= 10**-digits * max(1, 10 * truth)


def _ends(bracket):
    with working_precision(400):
        ends = bracket.low.lower(), bracket.high.upper()
    return [mp.ldexp(*map(int, end.man_exp())) if end.is_finite() else float(end) for end in ends]
