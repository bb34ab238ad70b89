"""Mating functions: how many couples x females and y males form."""

import math
from functools import cached_property
from typing import Any

import sympy as sp

from ..core.arithmetic.expressions import substitute
from ..core.hypotheses import Hypothesis
from ..core.inputs import count, parameter
from ..core.notation.latex import PaperPrinter
from .base import Model
from .broods import Brood, T
from .laws import Constant, Law, S, modified_geometric
from .pgf_laws import law_with_pgf

A1, A2 = "(A1)", "(A2)"
_COUNTLESS = 10**60


class MatingFunction(Model):
    """ζ(x, y). `a1` says whether it is superadditive, and `a2` whether ζ(x, y) ≤ x."""

    # Nothing is known of a user's function beyond what they declare and what its values show.
    _is_users = False

    @property
    def a1(self) -> Hypothesis:
        return Hypothesis(A1, True)

    @property
    def a2(self) -> Hypothesis:
        return Hypothesis(A2, True)

    def __call__(self, x: Any, y: Any) -> Any:
        females, males = count(x, "x"), count(y, "y")
        if females.is_Integer and males.is_Integer and not self.free_symbols:
            return self._couples(int(females), int(males))
        return self._formula(females, males)

    def limit(self, x: Any, y: Any) -> sp.Expr:
        """lim ζ(zx, zy)/z as z grows. Under (A1) it is the growth rate at the mean brood."""
        return self._limit(parameter(x, "x"), parameter(y, "y"))

    def _couples(self, x: int, y: int) -> int:
        raise NotImplementedError

    def _array(self, x: Any, y: Any) -> Any:
        """ζ on NumPy arrays of integers below 2**31, or of Python integers."""
        raise NotImplementedError

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """(a, b) with ζ ≤ ax + by everywhere, as close as can be at (x, y). This one is (A2)."""
        return sp.S.One, sp.S.Zero

    def _saturation(self, top: int) -> tuple[int, int] | None:
        """(a, b) such that min(ζ, top) sees x only up to a and y only up to b."""
        return None

    @property
    def _declared(self) -> tuple[str, ...]:
        """What is taken on trust of this function."""
        return ()

    @property
    def _couples_per_female(self) -> int | None:
        """A constant c with ζ(x, y) ≤ cx."""
        return 1 if self.a2 else None

    def _additive_law(self, brood: Brood) -> Law | None:
        """The law of ζ(f, m) if ζ adds up over all sums of these broods, so that Z = S."""
        return None

    def _closed_smop(self, brood: Brood) -> Law | None:
        """The law of ζ(f, m), where a formula gives it."""
        return self._additive_law(brood)

    def _most_couples(self, brood: Brood, couples: float) -> float:
        """A bound on the next generation from at most `couples`; ζ increases in x and y."""
        if self.free_symbols or couples == math.inf:
            return math.inf
        females, males = (
            int(min(couples * law._support[1], _COUNTLESS)) if couples else 0
            for law in (brood.females, brood.males)
        )
        children = couples * max(map(sum, brood._extremes())) if couples else 0
        if children < females + males and children <= 2000:
            splits = range(min(females, int(children)) + 1)
            return max(self._couples(x, min(males, int(children) - x)) for x in splits)
        most = self._couples(females, males)
        return most if most < _COUNTLESS // 10 else math.inf

    def _math(self, printer: PaperPrinter) -> list[str]:
        x, y = sp.symbols("x y")
        return [rf"\zeta(x, y) = {printer._print(self._formula(x, y))}"]


class Asexual(MatingFunction):
    """ζ(x, y) = x: every female reproduces."""

    def _couples(self, x: Any, y: Any) -> Any:
        return x

    _formula = _limit = _couples

    def _array(self, x: Any, y: Any) -> Any:
        return x + 0 * y

    def _saturation(self, top: int) -> tuple[int, int]:
        return top, 0

    def _additive_law(self, brood: Brood) -> Law:
        return brood.females


class Promiscuous(MatingFunction):
    """ζ(x, y) = x min(1, y): one male is enough for every female.

    >>> Promiscuous()(5, 1), Promiscuous()(5, 0)
    (5, 0)
    """

    def _couples(self, x: Any, y: Any) -> Any:
        return x * (y > 0)

    _array = _couples

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return x * sp.Min(1, y)

    def _limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return sp.S.Zero if y == 0 else x

    def _saturation(self, top: int) -> tuple[int, int]:
        return top, 1

    def _additive_law(self, brood: Brood) -> Law | None:
        if brood.males._support[1] == 0:
            return Constant(0)
        return brood.females if all(m > 0 or f == 0 for f, m in brood._extremes()) else None

    def _closed_smop(self, brood: Brood) -> Law | None:
        if (additive := self._additive_law(brood)) is not None:
            return additive
        if brood._independent_sexes and brood.females._linear_fractional is not None:
            b, c = brood.females._linear_fractional
            return modified_geometric(b * (1 - brood.males.pmf(0)), c)
        if brood._is_finite and brood._cell_count() <= 1000:
            return None  # its table of masses reads better
        k = sonless_pgf(brood)
        return law_with_pgf(brood.females._pgf - k + substitute(k, {S: sp.S.One}), brood)


def sonless_pgf(brood: Brood) -> sp.Expr:
    """k(s) = E[s^daughters; no sons]."""
    return substitute(brood._pgf, {T: sp.S.Zero})


class Fidelity(MatingFunction):
    """ζ(x, y) = min(x, ky): a male has up to `k` mates. Monogamy is k = 1."""

    _fields = ("k",)
    k: sp.Expr

    def __init__(self, k: Any = 1) -> None:
        self._set(k=count(k, "k", at_least=1))

    @cached_property
    def _mates(self) -> int:
        return int(self.k)

    def _couples(self, x: int, y: int) -> int:
        return min(x, self._mates * y)

    def _array(self, x: Any, y: Any) -> Any:
        import numpy as np

        return np.minimum(x, (self._mates if y.dtype == object else min(self._mates, 2**31)) * y)

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return sp.Min(x, self.k * y)

    _limit = _formula

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return (sp.S.Zero, self.k) if self._limit(x, y) != x else super()._tangent(x, y)

    def _saturation(self, top: int) -> tuple[int, int]:
        return top, -(-top // self._mates)

    def _additive_law(self, brood: Brood) -> Law | None:
        if self.free_symbols:
            return None
        if all(f <= self._mates * m and f < math.inf for f, m in brood._extremes()):
            return brood.females
        if all(f >= self._mates * m and m < math.inf for f, m in brood._extremes()):
            return law_with_pgf(brood.males.pgf(S**self.k), brood)
        return None


class Harmonic(MatingFunction):
    """ζ(x, y) = ⌊2xy/(x + y)⌋, the harmonic mean. It has (A1) but not (A2)."""

    @property
    def a2(self) -> Hypothesis:
        return Hypothesis(A2, False, f"ζ(2, 6) = {self(2, 6)} > 2", witness=(2, 6))

    def _couples(self, x: Any, y: Any) -> Any:
        return 2 * x * y // (x + y + (x + y == 0))

    _array = _couples

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return sp.floor(self._limit(x, y))

    def _limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        if x == 0 or y == 0 or sp.oo in (x, y):
            return 2 * sp.Min(x, y)
        return 2 * x * y / (x + y)

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return 2 * (y / (x + y)) ** 2, 2 * (x / (x + y)) ** 2

    def _saturation(self, top: int) -> tuple[int, int]:
        # ζ reaches its supremum 2y - 1 at x = y(2y - 1), and `top` no later than this.
        return top * (top + 1) // 2, top * (top + 1) // 2

    @property
    def _couples_per_female(self) -> int:
        return 2

    def _additive_law(self, brood: Brood) -> Law | None:
        if min(brood.females._support[1], brood.males._support[1]) == 0:
            return Constant(0)
        return brood.females if all(f == m for f, m in brood._extremes()) else None
