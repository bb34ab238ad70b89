"""A SymPy formula as a quotient of FLINT polynomials, and back.

Whatever is not a fraction, a sum, a product or a whole power counts as a variable of its own, such
as exp(x) or √2. So an identity found here holds wherever the formula is defined, but not every
identity is found. FLINT's factors are the same, and as quick, on every run. SymPy's own `factor`
draws random points, and on one input may take a second or minutes.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

Polynomial = Any  # fmpq_poly | fmpq_mpoly


class NotRationalError(ArithmeticError):
    """The formula is not a quotient of polynomials in these variables, or is too large a one."""


class Largest(NamedTuple):
    """The largest polynomial that is worked out. FLINT would abort on one that is far too large."""

    degree: int = 150
    terms: int = 3000
    bits: float = 2e7


@dataclass(frozen=True)
class Ratio:
    top: Polynomial
    bottom: Polynomial

    def reduced(self) -> "Ratio":
        common = self.top.gcd(self.bottom)
        return Ratio(self.top / common, self.bottom / common)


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
    """Quotients of polynomials in `variables`: an `fmpq_mpoly` each, or an `fmpq_poly` if `dense`.

    `divisors` gathers all that was divided by, so that a pole which cancels is still known.
    """

    def __init__(
        self, variables: Sequence[sp.Expr], largest: Largest | None = None, *, dense: bool = False
    ) -> None:
        self.variables, self._largest = list(variables), largest or Largest()
        self.divisors: list[Polynomial] = []
        context = fmpq_mpoly_ctx.get(("x", max(len(self.variables), 1)), "lex")
        self._one = fmpq_poly([1]) if dense else context.constant(1)
        own = [fmpq_poly([0, 1])] if dense else context.gens()
        self._known = {x: Ratio(p, self._one) for x, p in zip(self.variables, own, strict=False)}

    @classmethod
    def around(cls, expr: sp.Expr, largest: Largest | None = None) -> "RationalFunctions":
        """In the generators of `expr`, which are put in SymPy's own order."""
        return cls(sorted(set(generators(expr)), key=sp.default_sort_key), largest)

    def of(self, expr: sp.Expr) -> Ratio:
        """In lowest terms."""
        waiting = [expr]
        while waiting:  # a long formula is too deep for recursion
            node = waiting[-1]
            parts = () if node in self._known or not _is_operation(node) else node.args
            if unknown := [part for part in parts if part not in self._known]:
                waiting += unknown
            elif waiting.pop() not in self._known:
                self._known[node] = self._combined(node, [self._known[part] for part in parts])
        return self._known[expr]

    def _combined(self, node: sp.Expr, parts: list[Ratio]) -> Ratio:
        if node.is_Rational:
            return Ratio(self._one * fmpq(node.p, node.q), self._one)
        if not parts:
            raise NotRationalError
        if node.is_Pow:
            return self._power(parts[0], int(node.exp))
        found = parts[0]
        for part in parts[1:]:
            top = found.top * (part.bottom if node.is_Add else part.top)
            top += part.top * found.bottom if node.is_Add else 0
            found = Ratio(top, found.bottom * part.bottom)
            if not found.bottom.is_one():
                found = found.reduced()
            if node.is_Mul or not found.bottom.is_one():
                self._require_small(found)
        self._require_small(found)
        return found

    def _power(self, base: Ratio, exponent: int) -> Ratio:
        self._require_small(base, abs(exponent))
        if exponent < 0:
            if base.top == 0:
                raise NotRationalError
            self.divisors.append(base.top)
            base = Ratio(base.bottom, base.top)
        return Ratio(base.top ** abs(exponent), base.bottom ** abs(exponent))

    def _require_small(self, ratio: Ratio, power: int = 1) -> None:
        """Refuse if that power of it would be too large."""
        for part in (ratio.top, ratio.bottom):
            if isinstance(part, fmpq_poly):
                degrees = [part.degree()]
                height = part.numer().height_bits() + part.denom().bit_length()
            else:
                degrees = part.degrees()
                height = max((c.height_bits() for c in part.coeffs()), default=0)
            degrees = [max(int(degree), 0) * power for degree in degrees]
            if max(degrees) > self._largest.degree:
                raise NotRationalError
            products = math.comb(max(len(part), 1) + power - 1, power)
            terms = min(math.prod(degree + 1 for degree in degrees), products)
            if terms > self._largest.terms or terms * height * power > self._largest.bits:
                raise NotRationalError

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(_number(c), *map(pow, self.variables, map(int, powers)))
                for powers, c in polynomial.terms()
            )
        )

    def factored(self, ratio: Ratio) -> sp.Expr:
        """As a product of powers of irreducible polynomials."""
        (above, tops), (below, bottoms) = ratio.top.factor(), ratio.bottom.factor()
        powers = [*tops, *((factor, -int(times)) for factor, times in bottoms)]
        product = sp.Mul(*(self.expanded(factor) ** int(times) for factor, times in powers))
        return _scaled(_number(above / below), product)


def _number(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def factored(expr: sp.Expr) -> sp.Expr:
    """In lowest terms and in factors, or as it stands if it is too large.

    >>> x = sp.Symbol("x")
    >>> factored((2 * x**2 - 2) / (x + 1) * sp.exp(x) + 4 * sp.exp(x))
    2*(x + 1)*exp(x)
    """
    parts = []
    for part in sp.Mul.make_args(expr):  # a product or a power is not multiplied out first
        base, times = part.args if part.is_Pow and part.exp.is_Integer else (part, 1)
        if base.is_Add:
            with suppress(NotRationalError):
                field = RationalFunctions.around(base)
                base = field.factored(field.of(base))
        parts += [factor**times for factor in sp.Mul.make_args(base)]
    numbers, others = sp.sift(parts, lambda part: part.is_Number, binary=True)
    return _scaled(sp.Mul(*numbers), sp.Mul(*others))


def _scaled(number: sp.Expr, product: sp.Expr) -> sp.Expr:
    """SymPy would multiply a number into a lone sum."""
    if product.is_Add and abs(number) != 1:
        return sp.Mul(number, product, evaluate=False)
    return number * product
