"""The sum of all terms from a starting point on, read off their expansions.

Assumes the expansions. Concludes that the series converges to within `error` of `value`, or that
it diverges. A part that falls as a power is summed by the Euler-Maclaurin formula, and one that
falls faster is summed exactly or bounded. The proofs are in docs/theory/sums.md, under "Tails".
"""

from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_poly, arb_series, fmpq, fmpq_poly

from ....core.precision import current_bits, working_precision
from ..balls import Balls
from ..functions import Number, is_whole
from .expansions import Expansion, Part, StartTooEarlyError, Validity
from .scales import BARELY_DIVERGENT, CONSTANT, ONE, ZERO, Scale
from .term_expansion import expansions_of
from .terms import Terms

_MOST_OPERATIONS = 200


class DivergesError(Exception):
    """Proved, for the reason that it holds."""


class Tail(NamedTuple):
    """Within `error` of `value`. If `algebraic`, a higher order of expansion would help."""

    value: Number
    error: arb
    algebraic: bool


def tail(terms: Terms, validity: Validity) -> Tail:
    """The sum from `validity.start` on, which must be a multiple of the number of classes."""
    expansions = expansions_of(terms, validity)
    period = len(expansions)
    slow = [Expansion(validity, [p for p in e.parts if p.scale.is_algebraic]) for e in expansions]
    formulas = [residue.formula for residue in terms.classes]
    for expansion, formula in zip(expansions, formulas, strict=True):
        _require_smaller(expansion, CONSTANT, terms, [formula], "its terms do not tend to 0")
    mean = sum(slow, Expansion(validity)) * slow[0].term(fmpq(1, period))
    _require_smaller(mean, BARELY_DIVERGENT, terms, formulas, "its terms fall too slowly")

    value, error = ZERO, arb(0)
    for part in mean.parts:
        value += _integral(part, validity.start)
        error += _remainder_total(part, validity.start)
    for residue, expansion in enumerate(expansions):
        for part in expansion.parts:
            if part.scale.is_algebraic:
                ends, remainder = _euler_maclaurin(part, residue, period, validity)
                value, error = (
                    value + ends,
                    error + remainder + 2 * _remainder_total(part, validity.start),
                )
            elif (closed := _geometric(part, validity.start + residue, period, terms.real)) is None:
                error += part.size(validity) * part.scale.total(validity.start)
            else:
                value += closed
    if not (error.is_finite() and arb(value).is_finite()):
        raise StartTooEarlyError
    return Tail(value, error.abs_upper(), any(each.parts for each in slow))


def _is_smaller(expansion: Expansion, scale: Scale) -> bool:
    return all(part.scale.compare(scale) == -1 for part in expansion.parts)


def _require_smaller(
    expansion: Expansion, scale: Scale, terms: Terms, formulas: list[sp.Expr], otherwise: str
) -> None:
    """Prove that `expansion`, of the sum of `formulas`, is of lower order than `scale`.

    If it is proved not to be, the series diverges for the reason `otherwise`.
    """
    if _is_smaller(expansion, scale):
        return
    if not arb(expansion.parts[0].polynomial[0]).contains(0):
        if expansion.factored()[1].compare(scale) in (0, 1):
            raise DivergesError(otherwise)
        raise StartTooEarlyError
    # Balls cannot show that irrational coefficients cancel. One common denominator may.
    formula = sp.Add(*formulas)
    if formula.has(sp.Sum) or sp.count_ops(formula) > _MOST_OPERATIONS:
        raise StartTooEarlyError
    top, bottom = sp.fraction(sp.together(formula))
    rewritten = terms.like(sp.expand_mul(top) / bottom)
    if not all(_is_smaller(each, scale) for each in expansions_of(rewritten, expansion.validity)):
        raise StartTooEarlyError


def _remainder_total(part: Part, start: int) -> arb:
    exact = part.remainder.is_zero()
    return arb(0) if exact else part.remainder * part.scale.shifted(-part.order).total(start)


def _integral(part: Part, start: int) -> Number:
    """From `start` to infinity. A power with no such integral has a coefficient proved to be 0."""
    total = ZERO
    for j, coefficient in enumerate(part.polynomial.coeffs()):
        scale = part.scale.shifted(-j)
        if (order := scale.compare(BARELY_DIVERGENT)) is None:
            raise StartTooEarlyError
        if order == -1:
            total += coefficient * scale.integral(start)
    return total


def _euler_maclaurin(part: Part, residue: int, period: int, validity: Validity) -> tuple[arb, arb]:
    """A class's sum less its share of the integral, and a bound on the remainder."""
    start, n, scale = validity.start, validity.order, part.scale
    with working_precision(current_bits(), series_terms=n):
        x = arb_series([start, 1], prec=n)
        series = (x.log() * arb(scale.power)).exp() * (x.log().log() * arb(scale.logs)).exp()
        inverse, inside = x.inv(), arb_series([], prec=n)
        for coefficient in reversed(arb_poly(part.polynomial).coeffs()):
            inside = inside * inverse + coefficient
        series *= inside
    offset = fmpq(residue, period)
    weights = (fmpq_poly.bernoulli_poly(j + 1)(offset) * period**j / (j + 1) for j in range(n))
    ends = -sum((weight * series[j] for j, weight in enumerate(weights)), arb(0))
    # Cauchy's bound on the n-th derivative, from the disc of radius x/2 around x.
    largest = Validity(start // 2, n).size(part.polynomial)
    largest *= arb(2) ** (abs(scale.power) + abs(scale.logs))
    weight = 4 * arb.fac_ui(n) * (period / arb.pi()) ** n / period
    return ends, weight * largest * scale.shifted(-n).total(start)


def _geometric(part: Part, first: int, step: int, real: Balls) -> Number | None:
    """A polynomial times a geometric sequence is summed exactly, by its finite differences."""
    scale, polynomial = part.scale, part.polynomial
    plain = (
        scale.factorial == 0 and scale.logs == 0 and part.remainder.is_zero() and scale.slope < 0
    )
    if not (plain and is_whole(scale.power) and polynomial.degree() <= scale.power <= 64):
        return None

    def geometric(x: int) -> Number:
        rate = ONE if scale.rate == 0 else arb(scale.rate * x).exp()
        return real.power(scale.ratio, fmpq(x), None) * rate

    degree, ratio = int(scale.power.p), geometric(step)
    points = (fmpq(first + j * step) for j in range(degree + 1))
    differences, total = [polynomial(1 / x) * x**degree for x in points], ZERO
    for j in range(degree + 1):
        total += differences[0] * ratio**j / (1 - ratio) ** (j + 1)
        differences = [b - a for a, b in pairwise(differences)]
    return real.settle(total * geometric(first))
