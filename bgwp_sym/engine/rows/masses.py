"""The masses of a law as certified numbers, and as whole-number lower bounds."""

import math
from functools import lru_cache
from itertools import accumulate

import sympy as sp
from flint import arb, fmpq, fmpz

from ...algebra.arithmetic.certified import Number, ball, certify, is_exact, rough
from ...algebra.arithmetic.series import ball_series
from ...core.limits import capped, require, spend
from ...core.precision import current_bits, working_precision
from ...model.broods.mixture import Mixture
from ...model.laws.families import Finite, Law, Poisson, S
from ..work import series_seconds

# A law with a heavier tail leaves the rest of its mass to be counted as lost.
LONGEST_TAIL = 1 << 14
_SHORT = 64


@lru_cache(maxsize=64)
def _first_masses(law: Law, how_many: int, bits: int) -> list[Number]:
    terms = int(min(how_many, law._support[1] + 1))
    # The pgf of up to n young may be an n-th power, which takes log₂ n squarings.
    most = law._support[1]
    squarings = int(most).bit_length() if 2**32 < most < math.inf else 0
    with working_precision(bits + 64 + squarings):
        if law._support[0] == law._support[1]:
            _make_room(terms)
            return [fmpq(k == law._support[0]) for k in range(terms)]
        if isinstance(law, Finite) or (law._support[1] < _SHORT and law._pmf is not None):
            return _from_table(law, terms, bits)
        if (listed := law._listed_masses()) is not None:
            return listed[:terms]
        masses = _series(law, min(terms, _SHORT)) if terms else []
        while len(masses) < min(terms, LONGEST_TAIL) and not _rest_is_negligible(masses, bits):
            spend(squarings * series_seconds(S, 2 * len(masses), current_bits()))
            masses = _series(law, min(terms, 2 * len(masses)))
        tail = 1 - sum(masses, arb(0))
        while len(masses) > 1 and (tail := tail + masses[-1]) < arb((1, -bits - 8)):
            masses.pop()
        return masses


def _series(law: Law, terms: int) -> list[arb]:
    """SymPy is slow to build an exponential, and crowding has a new Poisson law at each size."""
    if isinstance(law, Mixture):
        parts = [(ball(weight), _series(part, terms)) for part, weight in law._weighted]
        return [sum(weight * masses[k] for weight, masses in parts) for k in range(terms)]
    if (listed := law._listed_masses()) is not None:  # a part of a mixture
        return (listed + [arb(0).union(1 - sum(listed))] * terms)[:terms]
    if not isinstance(law, Poisson):
        return ball_series(law._pgf, S, [0, 1], terms)
    mean = ball(law.mean)
    return [*accumulate(range(1, terms), lambda p, k: p * mean / k, initial=(-mean).exp())]


def _from_table(law: Law, terms: int, bits: int) -> list[Number]:
    table = {int(k): certify(mass) for k, mass in law._table}
    if terms > LONGEST_TAIL:  # a far value that is rare enough is left out
        last = max(k for k, mass in table.items() if not arb(mass) < arb((1, -bits - 8)))
        terms = min(terms, last + 1)
        _make_room(terms)
    return [table.get(k, fmpq(0)) for k in range(terms)]


def _make_room(terms: int) -> None:
    require("The masses of this law", "Use smaller broods.", memory=100 * terms)


def _rest_is_negligible(masses: list[arb], bits: int) -> bool:
    return bool(1 - sum(masses) < arb((1, -bits - 8)))


class Balls:
    """Scalars at the working precision. A negligible tail is left out, to be counted as lost."""

    def number(self, value: sp.Expr) -> Number:
        return certify(value)

    def masses(self, law: Law, how_many: int) -> list[Number]:
        return list(_first_masses(law, how_many, current_bits()))


def floor_of(value: Number, scale: Number) -> fmpz:
    """A whole number from 0 to value * scale."""
    scaled = value * scale + fmpq(0)
    if is_exact(scaled):
        return max(scaled.floor(), fmpz(0))
    if not scaled > 1:
        return fmpz(int(scaled >= 1))
    mantissa, exponent = scaled.lower().man_exp()
    return mantissa << int(exponent) if exponent >= 0 else mantissa >> int(-exponent)


def raw_moment(law: Law, order: int) -> arb:
    """E[X^order], from the pgf at e^t. Not finite where the pgf is singular at 1."""
    if order == 2:
        return ball(law.variance + law.mean**2)
    exponential = [fmpq(1, math.factorial(k)) for k in range(order + 1)]
    return ball_series(law._pgf, S, exponential, order + 1)[order] * math.factorial(order)


@lru_cache(maxsize=256)
def mean_and_variance(law: Law) -> tuple[float, float]:
    """Floats for sizing work. An infinite moment counts as merely large."""
    mean = 10.0 if law.mean == sp.oo else rough(law.mean)
    return mean, 10 * (1 + mean**2) if law.variance == sp.oo else max(rough(law.variance), 0.0)


@lru_cache(maxsize=256)
def has_a_heavy_tail(law: Law) -> bool:
    """Whether the law may reach much further than its variance suggests."""
    if isinstance(law, Finite):
        return bool(law._support[1] - law._support[0] > LONGEST_TAIL)
    with working_precision(256):
        moments = (raw_moment(part, 4) for part in law._tail_laws)
        return law._support[1] == math.inf and not all(moment.is_finite() for moment in moments)


def span(law: Law, couples: float, bits: float) -> float:
    """About how many totals of `couples` draws have a mass above 2**-bits."""
    mean, variance = mean_and_variance(law)
    low, high = law._support
    skew = bits / 4 * max(1, variance / mean) if mean else 0
    if has_a_heavy_tail(law):
        skew = couples * LONGEST_TAIL
    widest = couples * capped(high - low) if high < math.inf else math.inf
    return min(widest, 2.4 * math.sqrt(bits * variance * couples) + skew) + 1


def root_above(value: arb, p: int) -> arb:
    """A bound above the root of a value that is not negative."""
    most = value.upper()
    return arb(0) if most <= 0 else most.root(p).upper()
