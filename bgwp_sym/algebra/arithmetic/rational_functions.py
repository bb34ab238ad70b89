"""Fractions of polynomials, kept in lowest terms by FLINT.

Any part of a formula that is not a rational function, such as e^c or √2, becomes a variable of its
own. So a fraction that is 0 here is 0, but one that is not may still hide a relation such as
(√2)² = 2. `RationalFunction.is_zero` asks `vanishes` about those.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any

import sympy as sp
from flint import fmpq_mpoly_ctx

from .certified import to_fraction, to_rational
from .signs import vanishes

_HIGHEST_POWER, _MOST_MONOMIALS = 12, 5000


class RationalFunctions:
    """A field with room for `size` variables. `OverflowError` means that a result is too large."""

    def __init__(self, size: int) -> None:
        self._ring = fmpq_mpoly_ctx.get(("x", size))
        self._one = self._ring.constant(1)
        self.variables: list[sp.Expr] = []
        self._known: dict[sp.Expr, RationalFunction] = {}

    def of(self, formula: sp.Expr) -> "RationalFunction":
        if formula not in self._known:
            self._known[formula] = self._converted(formula)
        return self._known[formula]

    def _converted(self, node: sp.Expr) -> "RationalFunction":
        if node.is_Rational:
            return RationalFunction(self, self._one * to_fraction(node), self._one)
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(self.of, node.args))
        if not isinstance(node, sp.Pow | sp.exp):
            return self._variable(node)
        # So that b^(2n + 1) is seen to be b (b^n)².
        base, exponent = node.as_base_exp() if isinstance(node, sp.exp) else node.args
        return reduce(mul, (self._power(base, term) for term in sp.Add.make_args(exponent)))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> "RationalFunction":
        times, rest = exponent.as_coeff_Mul()
        if not (times.is_Integer and abs(times) <= _HIGHEST_POWER):
            times, rest = sp.S.One, exponent
        if rest == 1:
            return self.of(base) ** int(times)
        return self._variable(sp.Pow(self.of(base).written(), rest)) ** int(times)

    def _variable(self, node: sp.Expr) -> "RationalFunction":
        if node not in self.variables:
            if len(self.variables) == self._ring.nvars():
                raise OverflowError
            self.variables.append(node)
        return RationalFunction(self, self._ring.gen(self.variables.index(node)), self._one)


@dataclass(frozen=True, eq=False)
class RationalFunction:
    field: RationalFunctions
    top: Any
    bottom: Any

    def _reduced(self, top: Any, bottom: Any) -> "RationalFunction":
        if max(len(top), len(bottom)) > _MOST_MONOMIALS:
            raise OverflowError
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return RationalFunction(self.field, top / common, bottom / common)

    def __add__(self, other: "RationalFunction") -> "RationalFunction":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return self._reduced(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: "RationalFunction") -> "RationalFunction":
        return self._reduced(self.top * other.top, self.bottom * other.bottom)

    def __pow__(self, exponent: int) -> "RationalFunction":
        """For an exponent other than 0."""
        if exponent < 0 and self.is_zero():
            raise ZeroDivisionError
        base = self if exponent > 0 else self._reduced(self.bottom, self.top)
        return reduce(mul, [base] * abs(exponent))

    def is_zero(self) -> bool:
        """Whether it is proved to be 0."""
        if self.top == 0:
            return True
        used = zip(self.field.variables, self.top.degrees(), strict=False)
        if len(self.top) == 1 or all(variable.is_Symbol for variable, degree in used if degree):
            return False
        return vanishes(self._in_factors(self.top))

    def written(self) -> sp.Expr:
        return self._in_factors(self.top) / self._in_factors(self.bottom)

    def _in_factors(self, polynomial: Any) -> sp.Expr:
        constant, factors = polynomial.factor()
        return sp.Mul(to_rational(constant), *(self._in_terms(f) ** int(k) for f, k in factors))

    def _in_terms(self, polynomial: Any) -> sp.Expr:
        monomials = (
            sp.Mul(to_rational(c), *map(pow, self.field.variables, map(int, powers)))
            for powers, c in polynomial.terms()
        )
        return sp.Add(*monomials)
