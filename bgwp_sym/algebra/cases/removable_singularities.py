"""A pgf whose formula has no value at 0 or 1, such as (1 − √(1 − s))/s, continued there.

It assumes that the formula is a power series with coefficients in [0, 1]. At 0 the coefficients
come from Laurent series, in which the exact order of each divisor is proved first. At 1 the
derivatives are the limits of `pgf_moments.py`. See "Limits of a pgf" in
docs/theory/exact-formulas.md.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import arb, arb_poly, arb_series

from ...core.limits import require
from ...core.precision import current_bits, working_precision
from ..arithmetic.certified import Certified, is_exact
from ..arithmetic.expressions import Values, walk
from ..arithmetic.series import ball_series, convolved, exact_series
from ..arithmetic.signs import sign_of, substitute
from ..evaluation import Estimated
from .leading_terms import U, Unsettled, settled
from .pgf_moments import OfFormula, X, moment, singular_parts

Laurent = tuple[int, list[Any]]  # the lowest power, and the coefficients from there on
_HIGHEST_POLE = 100


@lru_cache(maxsize=256)
def _valuation(formula: sp.Expr) -> int:
    """The exact power of X with which it starts at 0. Balls could not tell a 0 from small."""
    exponent, _ = settled(formula.xreplace({X: U}), lambda expansion: expansion.leading())
    if not exponent.is_Integer or abs(exponent) > _HIGHEST_POLE:
        raise Unsettled
    return int(exponent)


class _LaurentSeries:
    """Series at 0, exact or in balls. `Unsettled` means that none is proved to exist."""

    def __init__(self, series: Callable[..., list[Any]], product: Callable[..., Any]) -> None:
        self._series, self._product = series, product

    def taylor(self, formula: sp.Expr, terms: int) -> list[Any]:
        """Each division by a power of X costs terms, so more are taken until enough are left."""
        for extra in (2, 16, 4 * _HIGHEST_POLE):
            if len(found := self._from(0, formula, terms + extra)) >= terms:
                return found[:terms]
        raise Unsettled

    def _from(self, power: int, formula: sp.Expr, terms: int) -> list[Any]:
        """The coefficients from `power` on, where it is proved to have no lower one."""
        lowest, found = self._of(formula, terms)
        if lowest < power and _valuation(formula) < power:
            raise Unsettled
        return [0] * (lowest - power) + found[max(power - lowest, 0) :]

    def _of(self, node: sp.Expr, terms: int) -> Laurent:
        # A symbolic power, as in s^n, is taken to be whole until it has a value.
        if all(
            part.is_Pow and part.exp.free_symbols and not part.exp.has(X)
            for part in singular_parts(node, X, 0)
        ):
            return 0, self._series(node, X, [0, 1], terms)
        if node.is_Add or node.is_Mul:
            return reduce(
                _sum if node.is_Add else self._times, (self._of(part, terms) for part in node.args)
            )
        if isinstance(node, sp.exp):
            return 0, self._applied(sp.exp(X), self._from(0, node.args[0], terms))
        if node.is_Pow and node.exp.has(X):
            return self._of(sp.exp(node.exp * sp.log(node.base), evaluate=False), terms)
        inner, start = node.args[0], _valuation(node.args[0])
        if start and not (node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POLE):
            raise Unsettled  # a branch point
        outer = node.func(X, *node.args[1:])
        return start and start * int(node.exp), self._applied(
            outer, self._from(start, inner, terms)
        )

    def _applied(self, outer: sp.Expr, inner: list[Any]) -> list[Any]:
        return self._series(outer, X, inner, len(inner)) if inner else []

    def _times(self, left: Laurent, right: Laurent) -> Laurent:
        terms = min(len(left[1]), len(right[1]))
        return left[0] + right[0], self._product(left[1], right[1], terms)


def _sum(left: Laurent, right: Laurent) -> Laurent:
    lowest = min(left[0], right[0])
    aligned = ([0] * (start - lowest) + found for start, found in (left, right))
    return lowest, [a + b for a, b in zip(*aligned, strict=False)]


def _ball_product(a: list[Any], b: list[Any], terms: int) -> list[arb]:
    product = arb_poly(a) * arb_poly(b)
    return [product[k] for k in range(terms)]


_EXACT = _LaurentSeries(exact_series, convolved)
_BALLS = _LaurentSeries(ball_series, _ball_product)


@lru_cache(maxsize=64)
def _taylor(formula: sp.Expr, at: sp.Expr, terms: int) -> list[sp.Expr]:
    return _EXACT.taylor(formula, terms) if at == 0 else exact_series(formula, X, [at, 1], terms)


def _is_internal(symbol: sp.Symbol) -> bool:
    """The package's own variables, such as the argument of a law's pgf, have names like <s>."""
    return bool(symbol.name.startswith("<"))


class Removable(OfFormula):
    """A derivative of the pgf at x. It stays a node only inside a law: users see the formula."""

    def __new__(cls, formula: sp.Expr, order: Any, x: sp.Expr) -> sp.Expr:
        order, x = sp.S(order), sp.S(x)
        if any(map(_is_internal, x.free_symbols)):
            return super().__new__(cls, formula, order, x)
        if x == 1:
            return moment(formula, X, int(order)) if order else x
        if not x.free_symbols and sign_of(x) == 0:
            x = sp.S.Zero
        elif order <= 2:
            return substitute(formula.diff(X, order), {X: x})
        terms = 1 << int(order).bit_length()
        return _taylor(formula, x, terms)[int(order)] * sp.factorial(order)

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return (self.args[2],)

    @property
    def written(self) -> sp.Expr:
        """The formula, which is right between 0 and 1."""
        formula, order, x = self.args
        return substitute(formula.diff(X, order), {X: x})

    def derivative_at(self, order: int, x: sp.Expr) -> sp.Expr:
        return Removable(self.args[0], self.args[1] + order, x)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        if self.args[0].has(symbol):
            return self.written.diff(symbol)
        return self.derivative_at(1, self.args[2]) * self.args[2].diff(symbol)

    def _at(self, x: Any, arithmetic: Any, values: Values) -> Any:
        formula, order, _ = self.args
        if x == 0 or x == 1:
            return walk(Removable(formula, order, int(x == 1)), arithmetic, values)
        return walk(formula.diff(X, order), arithmetic, {**values, X: x})

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        x, order = operands[0], int(self.args[1])
        if is_exact(x) and x != 0 and abs(x) * 256 < 1:
            x = arb(x)
        if is_exact(x) or x.is_zero() or not abs(x) * 2 < 1:
            return self._at(x, Certified(), values)
        # Near 0 the formula loses digits, so take it at one point with extra precision. No mass
        # exceeds 1, so over the rest of the ball its slope is at most that of 1/(1 − s).
        point = arb(0) if x.contains(0) or abs(x) < arb((1, -4 * current_bits())) else x.mid()
        mantissa, exponent = point.man_exp()
        lost = max(0, -int(exponent) - mantissa.bit_length()) * (order + 4)
        require("A pgf near 0", "Ask for fewer digits.", digits=lost * 0.3)
        error = abs(x - point) * arb(order + 1).fac() * 2 ** (order + 2)
        with working_precision(current_bits() + lost):
            return self._at(point, Certified(), values) + arb(0, error.upper())

    def estimated(self, operands: Sequence[Any], values: Values) -> Any:
        return None if self.args[0].free_symbols - {X} else self._at(operands[0], Estimated({}), {})

    def certified_series(self, x: arb_series) -> arb_series:
        formula, terms = self.args[0].diff(X, self.args[1]), x.prec
        inner = x.coeffs()
        if inner and not inner[0].is_zero():
            return arb_series(ball_series(formula, X, inner, terms), prec=terms)
        return arb_series(_BALLS.taylor(formula, terms), prec=terms)(x)


def written_out(pgf: sp.Expr) -> sp.Expr:
    """With formulas for its `Removable` nodes."""
    return pgf.replace(lambda part: isinstance(part, Removable), lambda node: node.written)
