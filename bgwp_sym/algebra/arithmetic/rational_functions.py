"""A SymPy formula as a quotient of FLINT polynomials, and back.

Whatever is not a fraction, a sum, a product or a whole power counts as a variable of its own, such
as exp(x) or √2. So an identity found here holds wherever the formula is defined, but one such as
(√2)² = 2 is not found. FLINT's factors are the same, and as quick, on every run. SymPy's own
`factor` draws random points, and on one input may take a second or minutes.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly
from sympy.polys.polyutils import _sort_gens

from .functions import to_fraction, to_rational

Polynomial = Any  # fmpq_poly | fmpq_mpoly


class NotRationalError(OverflowError):
    """The formula is not a quotient of polynomials in these variables, or is too large a one."""


class Largest(NamedTuple):
    """The largest polynomial that is worked out. FLINT would abort on one that is far too large."""

    degree: float = 150
    terms: int = 3000
    bits: float = 2e7


def _is_operation(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


def generators(expr: sp.Expr) -> Iterator[sp.Expr]:
    """What `expr` is a rational function of, with repeats."""
    if _is_operation(expr):
        for part in expr.args:
            yield from generators(part)
    elif not expr.is_Rational:
        yield expr


class RationalFunctions:
    """The quotients of polynomials in `variables`, and in `spare` more that are named as they come.

    A polynomial is an `fmpq_mpoly`, or with `dense` an `fmpq_poly` in the one variable.
    `divisors` gathers all that was divided by, so that a pole which cancels is still known.
    """

    def __init__(
        self,
        variables: Sequence[sp.Expr],
        largest: Largest | None = None,
        *,
        spare: int = 0,
        dense: bool = False,
    ) -> None:
        self.variables, self.largest = list(variables), largest or Largest()
        self.divisors: list[Polynomial] = []
        self._room = len(self.variables) + spare
        ring = fmpq_mpoly_ctx.get(("x", max(self._room, 1)), "lex")
        self._one = fmpq_poly([1]) if dense else ring.constant(1)
        self._generators = [fmpq_poly([0, 1])] if dense else ring.gens()
        self._known: dict[sp.Expr, RationalFunction] = {}

    def of(self, expr: sp.Expr) -> "RationalFunction":
        waiting = [expr]
        while waiting:  # a long formula is too deep for recursion
            node = waiting[-1]
            parts = () if node in self._known else self.operands(node)
            if unknown := [part for part in parts if part not in self._known]:
                waiting += reversed(unknown)
            elif waiting.pop() not in self._known:
                self._known[node] = self._combined(node, [self._known[part] for part in parts])
        return self._known[expr]

    def _combined(self, node: sp.Expr, parts: list["RationalFunction"]) -> "RationalFunction":
        if node.is_Rational:
            return RationalFunction(self, self._one * to_fraction(node), self._one)
        if not parts:
            return self.leaf(node)
        if node.is_Pow:
            return parts[0] ** int(node.exp)
        return reduce(add if node.is_Add else mul, parts)

    # A subclass may change these three, to know more identities.

    def operands(self, node: sp.Expr) -> Sequence[sp.Expr]:
        return node.args if _is_operation(node) else ()

    def leaf(self, node: sp.Expr) -> "RationalFunction":
        """A part that has no operands, as a variable."""
        if node not in self.variables:
            if len(self.variables) == self._room:
                raise NotRationalError
            self.variables.append(node)
        return RationalFunction(self, self._generators[self.variables.index(node)], self._one)

    def is_zero(self, polynomial: Polynomial) -> bool:
        """False means "not shown"."""
        return bool(polynomial == 0)

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        monomials = (
            sp.Mul(to_rational(c), *map(pow, self.variables, map(int, powers)))
            for powers, c in polynomial.terms()
        )
        return sp.Add(*monomials)

    def factors(self, polynomial: Polynomial) -> tuple[fmpq, sp.Expr]:
        """A number, and a product of powers of irreducible polynomials."""
        number, factors = polynomial.factor()
        return number, sp.Mul(*(self.expanded(factor) ** int(times) for factor, times in factors))


@dataclass(frozen=True, eq=False)
class RationalFunction:
    """`top` over `bottom`, in lowest terms."""

    field: RationalFunctions
    top: Polynomial
    bottom: Polynomial

    def __add__(self, other: "RationalFunction") -> "RationalFunction":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return self._reduced(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: "RationalFunction") -> "RationalFunction":
        return self._reduced(self.top * other.top, self.bottom * other.bottom)

    def __pow__(self, exponent: int) -> "RationalFunction":
        top, bottom = self.top, self.bottom
        if exponent < 0:
            if self.is_zero():
                raise NotRationalError
            self.field.divisors.append(top)
            top, bottom = bottom, top
        for part in (top, bottom):
            _require_small(part, abs(exponent), self.field.largest)
        return RationalFunction(self.field, top ** abs(exponent), bottom ** abs(exponent))

    def _reduced(self, top: Polynomial, bottom: Polynomial) -> "RationalFunction":
        common = top.gcd(bottom) * bottom.leading_coefficient()
        top, bottom = top / common, bottom / common
        for part in (top, bottom):
            _require_small(part, 1, self.field.largest)
        return RationalFunction(self.field, top, bottom)

    def is_zero(self) -> bool:
        return self.field.is_zero(self.top)

    def factors(self) -> tuple[sp.Rational, sp.Expr]:
        """A number, and a product of whole powers of irreducible polynomials."""
        (above, top), (below, bottom) = map(self.field.factors, (self.top, self.bottom))
        return to_rational(above / below), top / bottom

    def written(self) -> sp.Expr:
        return sp.Mul(*self.factors())


def _require_small(polynomial: Polynomial, power: int, largest: Largest) -> None:
    """Refuse if that power of it would be too large."""
    if isinstance(polynomial, fmpq_poly):
        degrees = [polynomial.degree()]
        height = polynomial.numer().height_bits() + polynomial.denom().bit_length()
    else:
        degrees = polynomial.degrees()
        # Only a power makes coefficients much longer, and reading them all is slow.
        height = max(map(fmpq.height_bits, polynomial.coeffs()), default=0) if power > 1 else 0
    degrees = [max(int(degree), 0) * power for degree in degrees]
    if max(degrees) > largest.degree:
        raise NotRationalError
    products = math.comb(max(len(polynomial), 1) + power - 1, power)
    terms = min(math.prod(degree + 1 for degree in degrees), products)
    if terms > largest.terms or terms * height * power > largest.bits:
        raise NotRationalError


def as_rational_function(expr: sp.Expr, largest: Largest | None = None) -> RationalFunction:
    """In the generators of `expr`. They are in SymPy's order, so that factors have its signs."""
    variables = _sort_gens(sorted(set(generators(expr)), key=sp.default_sort_key))
    return RationalFunctions(variables, largest).of(expr)


def factored(expr: sp.Expr) -> sp.Expr:
    """In lowest terms and in factors. A part that is too large stays as it stands.

    >>> x = sp.Symbol("x")
    >>> factored((2 * x**2 - 2) / (x + 1) * sp.exp(x) + 4 * sp.exp(x))
    2*(x + 1)*exp(x)
    """
    number, product = sp.S.One, sp.S.One
    for part in sp.Mul.make_args(expr):  # a product or a power is not multiplied out first
        base, times = part.args if part.is_Pow and part.exp.is_Integer else (part, 1)
        content, rest = base.as_coeff_Mul()
        if base.is_Add:
            with suppress(NotRationalError):
                content, rest = as_rational_function(base).factors()
        number, product = number * content**times, product * rest**times
    inner, product = product.as_coeff_Mul()
    if product.is_Add and abs(number * inner) not in (0, 1):  # SymPy would multiply it out again
        return sp.Mul(number * inner, product, evaluate=False)
    return number * inner * product
