"""Mating functions: how many couples x females and y males form."""

from functools import cached_property
from typing import Any

import sympy as sp

from ...algebra.arithmetic.signs import sign_of, substitute
from ...algebra.inputs import count, parameter
from ...notation.latex import PaperPrinter
from ...notation.symbols import primed
from ..base import Model
from ..broods.brood import Brood, T
from ..hypotheses import Hypothesis

A1, A2 = "(A1)", "(A2)"
# Arrays of machine integers hold no more couples than this.
MOST_IN_ARRAYS = 2**62
Tangent = tuple[sp.Expr, sp.Expr]  # (a, b) with ζ ≤ ax + by


class MatingFunction(Model):
    """ζ(x, y). `a1` says whether it is superadditive, and `a2` whether ζ(x, y) ≤ x."""

    # A subclass gives ζ on integers, on arrays and on symbols, and its limit. It may sharpen
    # `_tangent` and `_saturation`. Layers above the models ask `TwoSex`, never these hooks.

    # A built-in function is quasi-concave, and has a linear bound.
    _is_built_in = True

    @property
    def a1(self) -> Hypothesis:
        """Whether (A1) holds: ζ(x + u, y + v) ≥ ζ(x, y) + ζ(u, v)."""
        return Hypothesis(A1, True)

    @property
    def a2(self) -> Hypothesis:
        """Whether (A2) holds: ζ(x, y) ≤ x."""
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

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> Tangent:
        """(a, b) with ζ ≤ ax + by everywhere, as close as can be at (x, y). This one is (A2)."""
        return sp.S.One, sp.S.Zero

    def _linear_bounds(self, x: sp.Expr, y: sp.Expr) -> list[Tangent]:
        """All that are known, with the closest at (x, y) first."""
        return [self._tangent(x, y)]

    @property
    def _recognised(self) -> "MatingFunction":
        """The same function, by built-in ones as far as a formula is found to be one of them."""
        return self

    @property
    def _never_falls(self) -> bool:
        """Whether it is proved that ζ never falls as x or y rises."""
        return True

    @property
    def _needed_sexes(self) -> tuple[bool, bool]:
        """Whether it is proved that no couple forms without females, and none without males."""
        return True, self._formula(sp.S.One, sp.S.Zero) == 0

    @property
    def _is_called_by_cell(self) -> bool:
        """Whether `_array` is as slow as a loop in Python."""
        return False

    def _saturation(self, top: int) -> tuple[int, int] | None:
        """(a, b) such that min(ζ, top) sees x only up to a and y only up to b."""
        return None

    def _math(self, printer: PaperPrinter) -> list[str]:
        x, y = (sp.Symbol(primed(name, self.free_symbols)) for name in "xy")
        return [rf"\zeta({x}, {y}) = {self._typeset(printer, x, y)}"]

    def _typeset(self, printer: PaperPrinter, x: sp.Symbol, y: sp.Symbol) -> str:
        return printer._print(self._formula(x, y))


def least(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """min(a, b). Numbers are compared by proof, where `sympy.Min` would compare floats."""
    if a.free_symbols or b.free_symbols or sp.oo in (a, b):
        return sp.Min(a, b)
    sign = sign_of(a - b)
    return sp.Min(a, b, evaluate=False) if sign is None else b if sign == 1 else a


class Asexual(MatingFunction):
    """ζ(x, y) = x: every female reproduces."""

    def _couples(self, x: Any, y: Any) -> Any:
        return x

    _formula = _limit = _couples

    def _array(self, x: Any, y: Any) -> Any:
        return x + 0 * y

    def _saturation(self, top: int) -> tuple[int, int]:
        return top, 0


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
        return least(x, self.k * y)

    _limit = _formula

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> Tangent:
        return (sp.S.Zero, self.k) if self._limit(x, y) != x else super()._tangent(x, y)

    def _saturation(self, top: int) -> tuple[int, int]:
        return top, -(-top // self._mates)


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
            return 2 * least(x, y)
        return 2 * x * y / (x + y)

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> Tangent:
        share = sp.S.One if x == 0 or y == sp.oo else sp.S.Zero if x == sp.oo else y / (x + y)
        return 2 * share**2, 2 * (1 - share) ** 2

    def _saturation(self, top: int) -> tuple[int, int]:
        # ζ reaches its supremum 2y - 1 at x = y(2y - 1), and `top` no later than this.
        return top * (top + 1) // 2, top * (top + 1) // 2
