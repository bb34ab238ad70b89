"""A formula as u ↓ 0: its leading terms c u^a, with a proved order for the rest.

The exponents are real numbers, and a coefficient may be a rational function of `LOG` = ln u.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cmp_to_key, reduce
from operator import add, mul
from typing import Any

import sympy as sp

from ..arithmetic.expressions import checked_power
from ..arithmetic.signs import sign_of, vanishes

U, LOG = sp.Dummy("u", positive=True), sp.Dummy("ln_u", negative=True)
Term = tuple[sp.Expr, sp.Expr]  # exponent and coefficient


class Unsettled(Exception):
    """These terms do not show how the formula behaves. More of them may."""


def compared(a: sp.Expr, b: sp.Expr) -> int:
    """The proved sign of a − b, for exponents."""
    if a == b or sp.oo in (a, b):
        return (a == sp.oo) - (b == sp.oo)
    if not (sign := sign_of(a - b)):
        raise Unsettled
    return sign


_BY_SIZE = cmp_to_key(compared)


@dataclass(frozen=True)
class Expansion:
    """Σ c u^a + O(u^order |ln u|^m) for some m. It keeps at most `most` terms."""

    terms: tuple[Term, ...]
    order: sp.Expr
    most: int

    def of(self, terms: Iterable[Term], order: sp.Expr = sp.oo) -> "Expansion":
        parts: dict[sp.Expr, list[sp.Expr]] = {}
        for exponent, coefficient in terms:
            parts.setdefault(sp.expand(exponent), []).append(coefficient)
        kept: list[Term] = []
        for exponent in sorted(parts, key=_BY_SIZE):
            if compared(exponent, order) >= 0 or len(kept) == self.most:
                return Expansion(tuple(kept), min(exponent, order, key=_BY_SIZE), self.most)
            if not vanishes(coefficient := sp.expand_mul(sp.Add(*parts[exponent]))):
                kept.append((exponent, coefficient))
        return Expansion(tuple(kept), order, self.most)

    def constant(self, value: Any) -> "Expansion":
        return self.of([(sp.S.Zero, sp.S(value))])

    @property
    def lowest(self) -> sp.Expr:
        return self.terms[0][0] if self.terms else self.order

    def leading(self) -> Term:
        """The first term. Its coefficient is proved not to be 0, unless it has parameters."""
        if not self.terms:
            raise Unsettled
        growth(self.terms[0][1])
        return self.terms[0]

    def __add__(self, other: "Expansion") -> "Expansion":
        return self.of(self.terms + other.terms, min(self.order, other.order, key=_BY_SIZE))

    def __mul__(self, other: "Expansion") -> "Expansion":
        orders = (self.order + other.lowest, other.order + self.lowest)
        products = ((a + b, c * d) for a, c in self.terms for b, d in other.terms)
        return self.of(products, min(map(sp.expand, orders), key=_BY_SIZE))

    def inside(self, coefficient: Callable[[int], sp.Expr]) -> "Expansion":
        """Σ coefficient(k) x^k, where x is this expansion and tends to 0."""
        if compared(self.lowest, sp.S.Zero) <= 0:
            raise Unsettled
        total = self.of([], sp.S.Zero)  # what Horner's rule leaves out is bounded
        for k in reversed(range(self.most + 1)):
            total = total * self + self.constant(coefficient(k))
        return total

    def over_leading(self) -> "Expansion":
        """x, where this is its leading term times 1 + x."""
        a, c = self.leading()
        return self.of(((b - a, d / c) for b, d in self.terms[1:]), sp.expand(self.order - a))


def growth(coefficient: sp.Expr) -> tuple[int, sp.Expr]:
    """(m, c) such that the coefficient is asymptotic to c (ln u)^m."""
    degrees, leading = [], []
    for part in sp.together(coefficient).as_numer_denom():
        rising = sp.Poly(part, LOG).all_coeffs()[::-1] if part.has(LOG) else [part]
        factors = [(degree, c) for degree, c in enumerate(rising) if not vanishes(c)]
        if not factors or not (factors[-1][1].free_symbols or sign_of(factors[-1][1])):
            raise Unsettled
        degrees.append(factors[-1][0])
        leading.append(factors[-1][1])
    return degrees[0] - degrees[1], leading[0] / leading[1]


def _expanded(node: sp.Expr, u: Expansion) -> Expansion:
    if node == U or not node.has(U):
        return u if node == U else u.constant(node)
    if node.is_Add or node.is_Mul:
        return reduce(add if node.is_Add else mul, (_expanded(part, u) for part in node.args))
    if not (node.is_Pow or isinstance(node, sp.exp | sp.log)):
        raise Unsettled
    x = _expanded(node.args[0], u)
    if not node.is_Pow:
        return _exp(x) if isinstance(node, sp.exp) else _log(x)
    return _exp(_expanded(node.exp, u) * _log(x)) if node.exp.has(U) else _power(x, node.exp)


def _power(x: Expansion, p: sp.Expr) -> Expansion:
    if p.is_Integer and 0 < p <= 8:
        return reduce(mul, [x] * int(p))
    a, c = x.leading()
    if (a * p).free_symbols or not (p.is_Integer or _may_be_positive(c)):
        raise Unsettled
    series = x.over_leading().inside(lambda k: sp.ff(p, k) / sp.factorial(k))
    return x.of([(a * p, checked_power(c, p))]) * series


def _log(x: Expansion) -> Expansion:
    a, c = x.leading()
    if not _may_be_positive(c):
        raise Unsettled
    return x.over_leading().inside(
        lambda k: -sp.Rational((-1) ** k, k) if k else sp.log(c) + a * LOG
    )


def _exp(x: Expansion) -> Expansion:
    constant = sp.expand(dict(x.terms).get(sp.S.Zero, 0))
    a = constant.coeff(LOG)
    if a.free_symbols or (rest := sp.expand(constant - a * LOG)).has(LOG):
        raise Unsettled
    small = x.of((term for term in x.terms if term[0] != 0), x.order)
    return x.of([(a, sp.exp(rest))]) * small.inside(lambda k: 1 / sp.factorial(k))


def _may_be_positive(c: sp.Expr) -> bool:
    return not c.has(LOG) and sign_of(c) != -1


def settled(formula: sp.Expr, question: Callable[[Expansion], Any]) -> Any:
    """The answer from as few terms of a formula in `U` as give one. It may raise `Unsettled`."""
    for most in (3, 5, 10):
        with suppress(Unsettled):
            return question(_expanded(formula, Expansion(((sp.S.One, sp.S.One),), sp.oo, most)))
    raise Unsettled
