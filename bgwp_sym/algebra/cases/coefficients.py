"""The coefficients of an expansion: rational functions in which a hidden zero is looked for."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import mul

import sympy as sp

from ..arithmetic.rational_functions import Largest, Polynomial, RationalFunction, RationalFunctions
from ..arithmetic.signs import vanishes

_HIGHEST_POWER, _MOST_MONOMIALS = 12, 5000


class Coefficients(RationalFunctions):
    """With room for `size` variables. `OverflowError` means that a result is too large."""

    def __init__(self, size: int) -> None:
        super().__init__((), Largest(math.inf, _MOST_MONOMIALS), spare=size)

    def operands(self, node: sp.Expr) -> Sequence[sp.Expr]:
        return node.args if node.is_Add or node.is_Mul else ()

    def leaf(self, node: sp.Expr) -> RationalFunction:
        """A power is split, so that b^(2n + 1) is seen to be b (b^n)²."""
        if not isinstance(node, sp.Pow | sp.exp):
            return super().leaf(node)
        base, exponent = node.as_base_exp() if isinstance(node, sp.exp) else node.args
        return reduce(mul, (self._power(base, term) for term in sp.Add.make_args(exponent)))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> RationalFunction:
        times, rest = exponent.as_coeff_Mul()
        if not (times.is_Integer and abs(times) <= _HIGHEST_POWER):
            times, rest = sp.S.One, exponent
        if rest == 1:
            return self.of(base) ** int(times)
        return super().leaf(sp.Pow(self.of(base).written(), rest)) ** int(times)

    def is_zero(self, polynomial: Polynomial) -> bool:
        """Variables that are not symbols may be related, as in (√2)² = 2, so algebra is asked."""
        if polynomial == 0:
            return True
        used = zip(self.variables, polynomial.degrees(), strict=False)
        if len(polynomial) == 1 or all(variable.is_Symbol for variable, degree in used if degree):
            return False
        return vanishes(self.factors(polynomial)[1])
