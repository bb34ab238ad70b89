"""The law of T at every generation, from the excursions of a chain between visits to one state.

Assumes enclosures of four power series, as `excursions` gives them. From that state, f is the pgf
of the length of an excursion that returns, and g that of one that dies out. From the start, they
are a and b. Then E[s^T] = b + ag/(1 − f).

Take the root x = 1 + δ of f(x) = 1, and put F(s) = f(xs), and likewise A and G. As F(1) = 1, we
have 1 − F = (1 − s)D, where D has the tail sums of F as its coefficients. So xⁿ(P(T = n) − b_n) is
the nth partial sum of AG/D. A polynomial w stands in for 1/D, and the error is bounded in the norm
that adds up the sizes of all coefficients. So one bound serves for every n.

Concludes with brackets on P(T ≤ n), P(T > n) and P(T = n) for every n, and on δ.
Proofs: docs/theory/ceilings.md, "The hazard" and "Any generation".
"""

from itertools import accumulate

from flint import arb, arb_poly

from ...algebra.arithmetic.certified import ball_power
from ...algebra.bracket import Bracket
from ...core.precision import current_bits
from ..questions import UNIT, Generation
from ..work import charge
from .excursions import LengthLaw, out_of_reach


def _later_sums(terms: list[arb]) -> list[arb]:
    """At n, the sum of the terms after the nth."""
    return [*accumulate(terms[:0:-1], initial=arb(0))][::-1]


def _times_powers(terms: list[arb], x: arb) -> list[arb]:
    """The coefficients of c(xs), from those of c(s)."""
    powers = accumulate([x] * (len(terms) - 1), arb.__mul__, initial=arb(1))
    return [term * power for term, power in zip(terms, powers, strict=True)]


def _norm(series: arb_poly) -> arb:
    return sum(map(abs, series.coeffs()), arb(0)).upper()


def _product(first: arb_poly, second: arb_poly) -> arb_poly:
    charge(calls=(len(first) + len(second)) * (6 + current_bits() / 40))
    return first * second


def excess(returns: LengthLaw, dying: arb) -> arb:
    """δ = x − 1, to as many digits as the chance p = 1 − f(1) of dying out has.

    Let m have the tail sums of f as its coefficients. Then p = f(x) − f(1) = δ m(x), and m rises
    with x. So δ lies between any guess and p/m(1 + guess). Newton's method makes the guess.
    """
    m, guess = arb_poly(_later_sums(returns.terms)), arb(0)
    slope = m.derivative()
    for _ in range(12 + current_bits().bit_length()):
        charge(calls=len(m))
        value = m(1 + guess)
        guess = (guess - (guess * value - dying) / (value + guess * slope(1 + guess))).mid()
    return guess.union(dying / (m(1 + guess) + arb(0, returns.error_times_n(1 + guess))))


def _inverse(D: arb_poly, error: arb) -> tuple[arb_poly, arb]:
    """A polynomial w and a bound on the norm of 1 − wD, where `D` is off by `error` in norm."""
    w, length = arb_poly([(1 / D[0]).mid()]), 1
    while True:
        rest = 1 - _product(w, D)
        own, inherited = _norm(rest), error * _norm(w)
        if own <= inherited or length > 16 * len(D) + 256 or not own.is_finite():
            break
        length *= 2
        better = w + _product(w, arb_poly(rest.coeffs()[:length]))
        w = arb_poly([term.mid() for term in better.coeffs()[:length]])
    if not 2 * own < 1:
        raise out_of_reach("the population moves in a cycle")
    return w, own + inherited


class RenewalLaw:
    """`delta` comes from `excess`. For each series, 1 + delta must be below 1/`decay.rate`.

    A series that `is_cut` stops at some generation, and no later one may then be asked about.
    f must not be cut.
    """

    def __init__(self, f: LengthLaw, g: LengthLaw, a: LengthLaw, b: LengthLaw, delta: arb) -> None:
        x, self._is_cut = 1 + delta, g.is_cut or a.is_cut or b.is_cut
        w, defect = _inverse(arb_poly(_later_sums(_times_powers(f.terms, x))), f.error_times_n(x))
        A, G = arb_poly(_times_powers(a.terms, x)), arb_poly(_times_powers(g.terms, x))
        # `off` bounds the norm of the error: first in AG, then in AGw, and last in AG/D.
        off = a.error(x) * (_norm(G) + g.error(x)) + _norm(A) * g.error(x)
        series, off = _product(_product(A, G), w), off * _norm(w)
        off += (_norm(series) + off) * defect / (1 - defect) if defect < 1 else arb.nan()
        charge(calls=10 * len(series))
        sums = [total + arb(0, off.upper()) for total in accumulate(series.coeffs() or [arb(0)])]
        self._delta, self._log_x, self._limit = delta, delta.log1p(), sums[-1]
        # `_masses` has P(T = n) − b_n up to `_last`. From there on it is `_limit` · x⁻ⁿ.
        self._last = max(len(sums), len(b.terms)) - 1
        self._masses = _times_powers(sums + sums[-1:] * (self._last + 1 - len(sums)), 1 / x)
        self._before, self._after = [*accumulate(self._masses)], _later_sums(self._masses)
        self._b, self._b_error = b, b.error(x)
        self._b_before, self._b_after = [*accumulate(b.terms)], _later_sums(b.terms)

    def _inverse_power(self, n: int) -> arb:
        """x⁻ⁿ."""
        return (-n * self._log_x).exp()

    def _missing_from_b(self, n: int) -> arb:
        """A bound on what the terms of b lack from the nth on."""
        b = self._b
        outright = b.scale * b.decay.total(arb(1)) * ball_power(b.decay.rate, max(n - 1, 0))
        return (self._b_error * self._inverse_power(n)).upper().min(outright.upper())

    def without_return(self, n: int) -> arb:
        """A bound below on the chance of dying out by n in the first excursion."""
        return self._b_before[min(n, len(self._b_before) - 1)]

    def generation(self, n: int) -> Generation:
        k, geometric = min(n, self._last), self._limit / self._delta
        since = -((k - n) * self._log_x).expm1() * self._inverse_power(k) * geometric
        cdf = self.without_return(n) + self._before[k] + since
        sf = self._b_after[min(n, len(self._b_after) - 1)] + self._after[k]
        sf += self._inverse_power(max(n, self._last)) * geometric
        if not (cdf.is_finite() and sf.is_finite() and self._b_error.is_finite()):
            return Generation.of(UNIT, UNIT)
        alive = UNIT if self._is_cut else Bracket(sf, sf + self._missing_from_b(n + 1))
        return Generation.of(Bracket(cdf, cdf + self._b_error), alive)

    def pmf(self, n: int) -> Bracket:
        mass = self._masses[n] if n <= self._last else self._limit * self._inverse_power(n)
        mass += self._b.terms[n] if n < len(self._b.terms) else 0
        return Bracket(mass, mass + self._missing_from_b(n))
