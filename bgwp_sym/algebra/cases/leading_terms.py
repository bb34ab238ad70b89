"""A formula as u ↓ 0: its leading terms c u^a, with a proved order for the rest.

The formula is built from sums, products, powers, exp, log and a few analytic functions. The
exponents a are real numbers, and a coefficient c may be a rational function of `LOG` = ln u. A
coefficient with parameters is taken not to be 0 unless it is identically 0.
See docs/theory/borders.md, "Formulas with no cases".
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cmp_to_key, reduce
from operator import add, mul
from typing import Any

import sympy as sp

from ..arithmetic.expressions import Computed, checked_power
from ..arithmetic.rational_functions import RationalFunction
from ..arithmetic.signs import sign_of, vanishes
from .coefficients import Coefficients

U, LOG = sp.Dummy("u", positive=True), sp.Dummy("ln_u", negative=True)
_MOST_VARIABLES = 64
_ANALYTIC_EVERYWHERE = sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc
Term = tuple[sp.Expr, RationalFunction]  # exponent and coefficient


class Unsettled(Exception):
    """These terms do not show how the formula behaves. More of them may."""


class Bounded(sp.Dummy):
    """An unknown factor that stays bounded. If declared positive, it also stays away from 0."""


class Unnamed(Computed):
    """A constant that can be enclosed but has no formula. A limit that holds one is refused."""


def compared(a: sp.Expr, b: sp.Expr) -> int:
    """The proved sign of a − b, for exponents."""
    if a is sp.oo or b is sp.oo or a == b:
        return (a is sp.oo) - (b is sp.oo)
    if not (sign := sign_of(a - b)):
        raise Unsettled
    return sign


_BY_SIZE = cmp_to_key(compared)


def _collected(exponent: sp.Expr) -> sp.Expr:
    return exponent if exponent.is_Number else sp.expand(exponent)


@dataclass(frozen=True)
class Expansion:
    """Σ c u^a + O(u^order |ln u|^m) for some m. It keeps at most `most` terms, lowest first."""

    terms: tuple[Term, ...]
    order: sp.Expr
    most: int
    field: Coefficients

    def of(self, terms: Iterable[Term], order: sp.Expr = sp.oo) -> "Expansion":
        """These terms, collected and cut to length."""
        parts: dict[sp.Expr, list[RationalFunction]] = {}
        for exponent, coefficient in terms:
            parts.setdefault(_collected(exponent), []).append(coefficient)
        kept: list[Term] = []
        order = _collected(order)
        for exponent in sorted(parts, key=_BY_SIZE):
            if compared(exponent, order) >= 0 or len(kept) == self.most:
                order = min(exponent, order, key=_BY_SIZE)
                break
            total = reduce(add, parts[exponent])
            # A hidden 0 does harm only as the first term, and is costly to look for.
            if total.top != 0 and (kept or not total.is_zero()):
                kept.append((exponent, total))
        return replace(self, terms=tuple(kept), order=order)

    def term(self, coefficient: Any, exponent: sp.Expr = sp.S.Zero) -> "Expansion":
        """Exactly c u^a."""
        return self.of([(exponent, self.field.of(sp.S(coefficient)))])

    @property
    def lowest(self) -> sp.Expr:
        return self.terms[0][0] if self.terms else self.order

    def pace(self) -> int:
        """The sign of the lowest exponent: 1 if the formula tends to 0 as fast as a power."""
        return compared(self.lowest, sp.S.Zero)

    def leading(self) -> tuple[sp.Expr, sp.Expr]:
        """The first term. Its coefficient is proved not to be 0, unless it has parameters."""
        if not self.terms:
            raise Unsettled
        exponent, coefficient = self.terms[0][0], self.terms[0][1].written()
        _, factor = growth(coefficient)
        # Unlike an elementary formula, a sum such as 1 − q may be 0 over part of a range.
        nodes = (node for total in factor.atoms(sp.Add) for node in total.atoms(Computed))
        doubtful = factor.has(Bounded) or any(node.free_symbols for node in nodes)
        if doubtful and not sign_of(factor):
            raise Unsettled
        return exponent, coefficient

    def __add__(self, other: "Expansion") -> "Expansion":
        return self.of(self.terms + other.terms, min(self.order, other.order, key=_BY_SIZE))

    def __mul__(self, other: "Expansion") -> "Expansion":
        orders = (self.order + other.lowest, other.order + self.lowest)
        order = min(map(_collected, orders), key=_BY_SIZE)
        pairs = ((a + b, c, d) for a, c in self.terms for b, d in other.terms)
        wanted = (pair for pair in pairs if compared(_collected(pair[0]), order) < 0)
        return self.of(((a, c * d) for a, c, d in wanted), order)

    def inside(self, coefficient: Callable[[int], sp.Expr]) -> "Expansion":
        """Σ coefficient(k) x^k, where x is this expansion and tends to 0."""
        if self.pace() <= 0:
            raise Unsettled
        total = self.of([], sp.S.Zero)  # what Horner's rule leaves out is bounded
        for k in reversed(range(self.most + 1)):
            total = total * self + self.term(coefficient(k))
        return total

    def over_leading(self) -> "Expansion":
        """x, where this is its leading term times 1 + x. Call `leading` first."""
        (a, c), *rest = self.terms
        inverse = c**-1
        return self.of(((b - a, d * inverse) for b, d in rest), self.order - a)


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


def _expansion(formula: sp.Expr, u: Expansion) -> Expansion:
    @cache
    def expanded(node: sp.Expr) -> Expansion:
        if node == U or not node.has(U):
            return u if node == U else u.term(node)
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(expanded, node.args))
        if isinstance(node, sp.LambertW) and len(node.args) == 1:  # its series about 0
            return expanded(node.args[0]).inside(
                lambda k: sp.Integer(-k) ** (k - 1) / sp.factorial(k) if k else sp.S.Zero
            )
        if isinstance(node, _ANALYTIC_EVERYWHERE):
            return _taylor(node.func, expanded(node.args[0]))
        if not (node.is_Pow or isinstance(node, sp.exp | sp.log)):
            raise Unsettled
        x = expanded(node.args[0])
        if not node.is_Pow:
            return _exp(x) if isinstance(node, sp.exp) else _log(x)
        return _exp(expanded(node.exp) * _log(x)) if node.exp.has(U) else _power(x, node.exp)

    return expanded(formula)


def _power(x: Expansion, p: sp.Expr) -> Expansion:
    if p.is_Integer and 0 < p <= 8:
        return reduce(mul, [x] * int(p))
    a, c = x.leading()
    if (a * p).free_symbols or not (p.is_Integer or _may_be_positive(c)):
        raise Unsettled
    series = x.over_leading().inside(lambda k: sp.ff(p, k) / sp.factorial(k))
    return x.term(checked_power(c, p), a * p) * series


def _log(x: Expansion) -> Expansion:
    a, c = x.leading()
    if not _may_be_positive(c):
        raise Unsettled
    return x.over_leading().inside(
        lambda k: -sp.Rational((-1) ** k, k) if k else sp.log(c) + a * LOG
    )


def _exp(x: Expansion) -> Expansion:
    constant = sp.expand(_constant_term(x))
    a = constant.coeff(LOG)
    if a.free_symbols or (rest := sp.expand(constant - a * LOG)).has(LOG):
        raise Unsettled
    small = x.of((term for term in x.terms if term[0] != 0), x.order)
    return x.term(sp.exp(rest), a) * small.inside(lambda k: 1 / sp.factorial(k))


def _taylor(function: Any, x: Expansion) -> Expansion:
    centre, t = _constant_term(x), sp.Dummy(real=True)
    if centre.has(LOG):
        raise Unsettled
    return (x + x.term(-centre)).inside(
        lambda k: function(t).diff(t, k).xreplace({t: centre}) / sp.factorial(k)
    )


def _constant_term(x: Expansion) -> sp.Expr:
    return sp.Add(*(c.written() for a, c in x.terms if a == 0))


def _may_be_positive(c: sp.Expr) -> bool:
    return not c.has(LOG) and sign_of(c) != -1


def settled(formula: sp.Expr, question: Callable[[Expansion], Any]) -> Any:
    """The answer from as few terms of a formula in `U` as give one. It may raise `Unsettled`."""
    # A root, exp or log may bring a few variables of its own.
    size = 8 + len(formula.free_symbols) + 3 * len(formula.atoms(sp.Pow, sp.Function))
    field = Coefficients(min(size, _MOST_VARIABLES + len(formula.free_symbols)))
    for most in (3, 5, 10):
        with suppress(Unsettled, OverflowError, ZeroDivisionError):
            u = Expansion((), sp.oo, most, field).term(1, sp.S.One)
            return question(_expansion(formula, u))
    raise Unsettled
