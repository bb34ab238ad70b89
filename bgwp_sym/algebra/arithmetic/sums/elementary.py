"""Powers, exp, log and gamma of an expansion.

Assumes an expansion of the argument. Its leading term is taken out, and what is left is proved
small. Concludes an expansion of the function, by Taylor's theorem with Lagrange's remainder, or by
Stirling's series for gamma. See docs/theory/sums.md, "Expansions".
"""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from flint import arb, arb_series, fmpq, fmpz

from ....core.precision import current_bits, working_precision
from ..balls import Balls
from ..functions import Number, is_finite, is_whole, sharpened
from ..squaring import by_squaring
from .expansions import Expansion, StartTooEarlyError
from .scales import CONSTANT, ONE, ZERO, Scale

X, LOG = Scale(power=ONE), Scale(logs=ONE)
HALF = fmpq(1, 2)


class NoValueError(Exception):
    """The function seems to be undefined from the starting point on."""


def _length(u: Expansion, size: arb) -> int:
    """How many terms of a series in `u` are worth keeping."""
    most = u.validity.order + 1
    if not 0 < size < 0.5:
        return most if size > 0 else 1
    return min(most, 4 + int(current_bits() / float(-size.log())))


def exp(x: Expansion) -> Expansion:
    """The terms in x log x, x, log x and 1 give the scale, and the rest, u, a Taylor series."""
    factorial, x = x.take(X.times(LOG))
    rate, x = x.take(X)
    power, x = x.take(LOG)
    constant, u = x.take(CONSTANT)
    front = x.term(arb(constant).exp(), Scale(factorial, ONE, rate, power))
    if not (size := u.bound()).is_finite():
        return front * _exp_bound(u)
    n = _length(u, size)
    coefficients = [1 / fmpq(fmpz.fac_ui(j)) for j in range(n + 1)]
    return front * u.composed(coefficients[:n], size.exp() * coefficients[n])


def _exp_bound(u: Expansion) -> Expansion:
    """A bound on exp(u) where it has no scale, as for u = -x² or √x: u <= c·x or u <= c·log x."""
    lead, scale, _, size = u.factored()
    if lead > 0:
        return u.error(ONE, Scale(rate=_exact_bound(u.bound(X))))
    inverse = scale.raised(-ONE)
    if (most := X.times(inverse).largest(u.validity.start)).is_finite():
        return u.error(ONE, Scale(rate=_exact_bound(lead * (1 - size) / most)))
    most = LOG.times(inverse).largest(u.validity.start)
    return u.error(ONE, Scale(power=_exact_bound(lead * (1 - size) / most)))


def _exact_bound(value: arb) -> Number:
    if not value.is_finite():
        raise StartTooEarlyError
    return sharpened(value.upper())


def log(x: Expansion) -> Expansion:
    if x.sign() <= 0:
        raise NoValueError
    return x.term(arb(x.factored()[0]).log()) + _monic_log(x)


def _monic_log(x: Expansion) -> Expansion:
    """The logarithm of x over its leading coefficient."""
    _, scale, u, size = x.factored()
    # log log x has no scale of its own. It lies between 0 and log x.
    rest = x.error(scale.logs, LOG)
    n = _length(u, size)
    coefficients = [ZERO, *(fmpq((-1) ** (j + 1), j) for j in range(1, n))]
    rest += u.composed(coefficients, 1 / (n * (1 - size) ** n))
    growth = x.term(scale.factorial, X.times(LOG)) + x.term(scale.slope, X)
    return growth + x.term(scale.power, LOG) + rest


def power(base: Expansion, exponent: Expansion) -> Expansion:
    if (fixed := exponent.value()) is not None and is_whole(fixed) and fixed >= 0:
        return by_squaring(base, int(fixed.p)) if fixed else base.term(ONE)
    if not base.parts:
        if exponent.sign() < 0:
            raise NoValueError
        return base
    lead, scale, u, size = base.factored()
    if fixed is None:
        return _geometric(lead, exponent) * exp(exponent * _monic_log(base))
    if not is_finite(front := Balls().power(lead, fixed, None)):
        raise NoValueError
    n = _length(u, size)
    *coefficients, last = accumulate(range(n), lambda c, j: c * (fixed - j) / (j + 1), initial=ONE)
    most = ((1 - size) ** arb(fixed - n)).max((1 + size) ** arb(fixed - n))
    return base.term(front, scale.raised(fixed)) * u.composed(coefficients, last * most)


def _geometric(base: Number, exponent: Expansion) -> Expansion:
    """base^exponent, with the ratio exact where it can be."""
    if not base > 0:
        raise NoValueError
    slope, rest = exponent.take(X)
    offset, rest = rest.take(CONSTANT)
    ratio, front = (sharpened(Balls().power(base, part, None)) for part in (slope, offset))
    return rest.term(front, Scale(ratio=ratio)) * exp(rest * rest.term(arb(base).log()))


def _stirling(z: Expansion, weight: Callable[[int], fmpq]) -> Expansion:
    """Σ B_2j·weight(2j)/z^2j. For z > 0 the error is less than the first term left out."""
    inverse = power(z, z.term(fmpq(-2)))
    n = z.validity.order // 2 + 2
    *coefficients, last = (fmpq.bernoulli(2 * j) * weight(2 * j) for j in range(1, n + 1))
    return inverse * inverse.composed(coefficients, abs(last))


def _gamma_exponent(z: Expansion) -> Expansion:
    """log Γ(z) - (z - 1/2)·log c - log √(2π), where c is the leading coefficient of z."""
    series = _stirling(z, lambda j: fmpq(1, j * (j - 1)))
    return (z - z.term(HALF)) * _monic_log(z) - z + z * series


def gamma_ratio(above: list[Expansion], below: list[Expansion]) -> Expansion:
    """A product of gammas over another. Every argument is positive."""
    exponent, front = above[0].term(ZERO), above[0].term(ONE)
    for sign, z in [*((1, z) for z in above), *((-1, z) for z in below)]:
        if (fixed := z.value()) is not None:
            front *= z.term(arb(fixed).gamma() if sign > 0 else arb(fixed).rgamma())
            continue
        if z.sign() <= 0:
            raise StartTooEarlyError
        exponent += _gamma_exponent(z) * z.term(fmpq(sign))
        front *= _geometric(z.factored()[0] ** sign, z - z.term(HALF))
        front *= z.term((2 * arb.pi()).sqrt() ** sign)
    return front * exp(exponent)


def digamma(z: Expansion) -> Expansion:
    return log(z) - power(z, z.term(-ONE)) * z.term(HALF) - _stirling(z, lambda j: fmpq(1, j))


def analytic(x: Expansion, function: Callable[[Any], Any]) -> Expansion:
    """`function`(x) by its Taylor series about the limit of x. It takes and gives Arb's series."""
    constant, u = x.take(CONSTANT)
    if not (size := u.bound()) < 0.5:
        raise StartTooEarlyError
    n = _length(u, size)
    with working_precision(current_bits(), series_terms=n + 1):
        try:
            near, around = (
                function(arb_series([centre, 1], prec=n + 1))
                for centre in (arb(constant), constant + arb(0, size))
            )
        except (ValueError, ZeroDivisionError):
            raise StartTooEarlyError from None
    if not all(near[j].is_finite() for j in range(n)):
        raise StartTooEarlyError
    return u.composed([near[j] for j in range(n)], around[n])


def rising(x: Expansion, factors: int) -> Expansion:
    return math.prod((x + x.term(fmpq(j)) for j in range(factors)), start=x.term(ONE))
