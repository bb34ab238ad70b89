"""Power series cut after a number of terms, with ball or with exact coefficients.

A formula is evaluated on a series in place of a number. It must be analytic at the series' constant
term. `cases/removable_singularities.py` adds quotients that are 0/0 there, and
`cases/leading_terms.py` has series with real exponents and logarithms.
"""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import arb, arb_series, fmpq

from ...core.errors import ModelError
from ...core.precision import current_bits, working_precision
from .certified import Certified, is_exact
from .expressions import Arithmetic, Values, unknown_node, walk
from .squaring import by_squaring


class BallSeries(Certified):
    """Ball arithmetic in which a value may also be one of Arb's power series."""

    def power(self, base: Any, exponent: Any, node: sp.Expr) -> Any:
        if isinstance(exponent, arb_series):
            return (
                exponent * (base.log() if isinstance(base, arb_series) else arb(base).log())
            ).exp()
        if not isinstance(base, arb_series):
            return super().power(base, exponent, node)
        if is_exact(exponent) and exponent.q == 1:
            return by_squaring(base if exponent > 0 else base.inv(), abs(int(exponent.p)))
        return (base.log() * arb(exponent)).exp()

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if not any(isinstance(operand, arb_series) for operand in operands):
            return super().apply(node, operands, values)
        if isinstance(node, sp.exp | sp.log):
            return getattr(operands[0], type(node).__name__)()
        if hasattr(node, "certified_series"):
            return node.certified_series(operands[0])
        raise unknown_node(node)


def ball_series(expr: sp.Expr, s: sp.Symbol, inner: Sequence[Any], terms: int) -> list[arb]:
    """The first `terms` coefficients of `expr` with the series `inner` in place of `s`."""
    with working_precision(current_bits(), series_terms=terms):
        try:
            result = walk(expr, BallSeries(), {s: arb_series(list(inner), prec=terms)})
        except (ValueError, ZeroDivisionError):  # a leading ball that contains zero
            return [arb.nan()] * terms
        found = result.coeffs() if isinstance(result, arb_series) else [arb(result + fmpq(0))]
    return found + [arb(0)] * (terms - len(found))


def _dot(pairs: Any) -> sp.Expr:
    """A sum of products, multiplied out one level only, which keeps inner formulas whole."""
    terms = sp.Add.make_args
    return sp.Add(
        *(x * y for a, b in pairs if a != 0 and b != 0 for x in terms(a) for y in terms(b))
    )


def convolved(a: Sequence[Any], b: Sequence[Any], terms: int) -> list[sp.Expr]:
    """The first coefficients of the product of two power series. Past its end a list is 0."""
    return [
        _dot((a[j], b[k - j]) for j in range(max(k - len(b) + 1, 0), min(k + 1, len(a))))
        for k in range(terms)
    ]


class _Series:
    """The first coefficients `c` of a power series."""

    def __init__(self, coefficients: Sequence[sp.Expr]) -> None:
        self.c = list(coefficients)

    def __add__(self, other: "_Series") -> "_Series":
        return _Series([a + b for a, b in zip(self.c, other.c, strict=True)])

    def __mul__(self, other: "_Series") -> "_Series":
        return _Series(convolved(self.c, other.c, len(self.c)))


class _ExactSeries(Arithmetic):
    """Each function of a series follows from its first-order differential equation."""

    def __init__(self, terms: int) -> None:
        self.terms = terms

    def rational(self, value: sp.Expr) -> _Series:
        return _Series([value] + [sp.S.Zero] * (self.terms - 1))

    def power(self, base: _Series, exponent: _Series, node: sp.Expr) -> _Series:
        a, p = base.c, exponent.c[0]
        if any(c != 0 for c in exponent.c[1:]):
            return self._exp(exponent * self._log(base))
        if all(c == 0 for c in a[1:]):
            return self.rational(a[0] ** p)
        if p.is_Integer and p > 0:
            return by_squaring(base, int(p))
        if a[0] == 0:
            return self._power_from_zero(base, p)
        b = [a[0] ** p]
        for k in range(1, self.terms):
            pairs = (((p * j + j - k) * a[j] / (k * a[0]), b[k - j]) for j in range(1, k + 1))
            b.append(_dot(pairs))
        return _Series(b)

    def _power_from_zero(self, base: _Series, p: sp.Expr) -> _Series:
        """Only a whole p gives a series, and only a small one shows in its first terms."""
        if not p.free_symbols or p.is_integer is False:
            raise ModelError(f"a pgf has no power {p} of s. Use whole powers.")
        total, power = self.rational(sp.S.Zero), self.rational(sp.S.One)
        for j in range(self.terms):
            total, power = total + power * self.rational(sp.KroneckerDelta(p, j)), power * base
        return total

    def _exp(self, series: _Series) -> _Series:
        a, b = series.c, [sp.exp(series.c[0])]
        for k in range(1, self.terms):
            b.append(_dot((a[j] * sp.Rational(j, k), b[k - j]) for j in range(1, k + 1)))
        return _Series(b)

    def _log(self, series: _Series) -> _Series:
        a, b = series.c, [sp.log(series.c[0])]
        for k in range(1, self.terms):
            known = _dot((b[j] * sp.Rational(j, k), a[k - j]) for j in range(1, k))
            b.append((a[k] - known) / a[0])
        return _Series(b)

    def apply(self, node: sp.Basic, operands: Sequence[_Series], values: Values) -> _Series:
        if isinstance(node, sp.exp | sp.log):
            return (self._exp if isinstance(node, sp.exp) else self._log)(operands[0])
        if not hasattr(node, "derivative_at"):
            return self.rational(node)
        # A pgf with no formula: its Taylor series at the constant term, by Horner's rule.
        at, rest = operands[-1].c[0], _Series([sp.S.Zero, *operands[-1].c[1:]])
        series = self.rational(sp.S.Zero)
        for order in reversed(range(self.terms)):
            series = series * rest + self.rational(
                node.derivative_at(order, at) / sp.factorial(order)
            )
        return series


def exact_series(
    expr: sp.Expr, s: sp.Symbol, inner: Sequence[sp.Expr], terms: int
) -> list[sp.Expr]:
    """As `ball_series`, exactly. `s` may occur under powers, exp and log."""
    arithmetic = _ExactSeries(terms)
    values = {symbol: arithmetic.rational(symbol) for symbol in expr.free_symbols}
    values[s] = _Series([*map(sp.S, inner), *[sp.S.Zero] * terms][:terms])
    return list(walk(expr, arithmetic, values).c)
