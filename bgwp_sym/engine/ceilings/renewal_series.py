"""The law of T at every generation, from the excursions of a chain between visits to one state.

Let f and g be the laws of an excursion that returns and of one that dies out, and a and b the same
from the start. As power series, T has the law b + ag/(1 − f). Take x > 1 with f(x) = 1, and weigh
the nth term of each series by xⁿ. Then 1 − f = (1 − s)r(s), so xⁿ(P(T = n) − b_n) is the nth
partial sum of ag/r. That series converges absolutely, so one bound on its error serves for every n.
Assumes `Facts.ceiling`. See docs/theory/ceilings.md, "Any generation".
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


def _weighed(terms: list[arb], x: arb) -> list[arb]:
    powers = accumulate([x] * (len(terms) - 1), arb.__mul__, initial=arb(1))
    return [term * power for term, power in zip(terms, powers, strict=True)]


def _norm(series: arb_poly) -> arb:
    return sum(map(abs, series.coeffs()), arb(0)).upper()


def _product(first: arb_poly, second: arb_poly) -> arb_poly:
    charge(calls=(len(first) + len(second)) * (6 + current_bits() / 40))
    return first * second


def excess(returns: LengthLaw, dying: arb) -> arb:
    """δ = x − 1, to as many digits as the chance p = 1 − f(1) of dying out has.

    f(x) − f(1) = δ m(x), where m rises with x. So δ lies between any guess and p/m(1 + guess).
    """
    m, guess = arb_poly(_later_sums(returns.terms)), arb(0)
    slope = m.derivative()
    for _ in range(12 + current_bits().bit_length()):
        charge(calls=len(m))
        value = m(1 + guess)
        guess = (guess - (guess * value - dying) / (value + guess * slope(1 + guess))).mid()
    return guess.union(dying / (m(1 + guess) + arb(0, returns.error_times_n(1 + guess))))


def _inverse(r: arb_poly, error: arb) -> tuple[arb_poly, arb]:
    """A polynomial w, and a bound below 1 on the norm of 1 − wr, if r is off by `error`."""
    w, length = arb_poly([(1 / r[0]).mid()]), 1
    while True:
        rest = 1 - _product(w, r)
        own, inherited = _norm(rest), error * _norm(w)
        if own <= inherited or length > 16 * len(r) + 256 or not own.is_finite():
            break
        length *= 2
        better = w + _product(w, arb_poly(rest.coeffs()[:length]))
        w = arb_poly([term.mid() for term in better.coeffs()[:length]])
    if not 2 * own < 1:
        raise out_of_reach("the population moves in a cycle")
    return w, own + inherited


class RenewalLaw:
    """`delta` is the `excess`, and 1 + delta must be below 1/rate for each kind of `LengthLaw`.

    f must be whole. If another is cut, only the generations up to the cut may be asked about.
    """

    def __init__(self, f: LengthLaw, g: LengthLaw, a: LengthLaw, b: LengthLaw, delta: arb) -> None:
        x, self._is_cut = 1 + delta, g.is_cut or a.is_cut or b.is_cut
        w, defect = _inverse(arb_poly(_later_sums(_weighed(f.terms, x))), f.error_times_n(x))
        first, last = arb_poly(_weighed(a.terms, x)), arb_poly(_weighed(g.terms, x))
        off = a.error(x) * (_norm(last) + g.error(x)) + _norm(first) * g.error(x)
        series, off = _product(_product(first, last), w), off * _norm(w)
        off += (_norm(series) + off) * defect / (1 - defect) if defect < 1 else arb.nan()
        charge(calls=10 * len(series))
        sums = [total + arb(0, off.upper()) for total in accumulate(series.coeffs() or [arb(0)])]
        self._delta, self._pace, self._limit = delta, delta.log1p(), sums[-1]
        self._last = max(len(sums), len(b.terms)) - 1
        self._masses = _weighed(sums + sums[-1:] * (self._last + 1 - len(sums)), 1 / x)
        self._before, self._after = [*accumulate(self._masses)], _later_sums(self._masses)
        self._b, self._b_error = b, b.error(x)
        self._b_before, self._b_after = [*accumulate(b.terms)], _later_sums(b.terms)

    def _shrunk(self, n: int) -> arb:
        return (-n * self._pace).exp()

    def _unseen(self, n: int) -> arb:
        """A bound on what the terms of b lack from the nth on."""
        b = self._b
        outright = b.scale * b.decay.total(arb(1)) * ball_power(b.decay.rate, max(n - 1, 0))
        return (self._b_error * self._shrunk(n)).upper().min(outright.upper())

    def without_return(self, n: int) -> arb:
        """A bound below on the chance of dying out by n before any visit."""
        return self._b_before[min(n, len(self._b_before) - 1)]

    def generation(self, n: int) -> Generation:
        k, geometric = min(n, self._last), self._limit / self._delta
        since = -((k - n) * self._pace).expm1() * self._shrunk(k) * geometric
        cdf = self.without_return(n) + self._before[k] + since
        sf = self._b_after[min(n, len(self._b_after) - 1)] + self._after[k]
        sf += self._shrunk(max(n, self._last)) * geometric
        if not (cdf.is_finite() and sf.is_finite() and self._b_error.is_finite()):
            return Generation.of(UNIT, UNIT)
        alive = UNIT if self._is_cut else Bracket(sf, sf + self._unseen(n + 1))
        return Generation.of(Bracket(cdf, cdf + self._b_error), alive)

    def pmf(self, n: int) -> Bracket:
        mass = self._masses[n] if n <= self._last else self._limit * self._shrunk(n)
        mass += self._b.terms[n] if n < len(self._b.terms) else 0
        return Bracket(mass, mass + self._unseen(n))
