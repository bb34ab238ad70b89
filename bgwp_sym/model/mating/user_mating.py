"""A user's own mating function, and the search that may refute (A1) or (A2) for it."""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from typing import Any
from uuid import uuid4

import sympy as sp

from ...algebra.arithmetic.signs import sign_of
from ...algebra.inputs import integer, parameter
from ...core.errors import HypothesisError, ModelError, NoClosedFormError
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..hypotheses import Hypothesis, assumptions_of
from .determinism import varies_by_chance
from .mating_functions import A1, A2, MOST_IN_ARRAYS, MatingFunction

_SIZES = (*range(13), 16, 25, 40, 64, 100, 250, 1000)
GRID = sorted(product(_SIZES, repeat=2), key=sum)


class Mating(MatingFunction):
    """Any `function(x, y)` of whole numbers of females and males, with ζ(0, 0) = 0.

    A search on a grid can refute (A1) and (A2) but cannot prove them. (A1) is used only if
    `superadditive=True`; (A2) is used unless it is refuted or `at_most_females=False`. Results
    that rest on either, or on `limit(x, y)` = lim ζ(zx, zy)/z, show it as an assumption.

    >>> Mating(lambda x, y: min(x, y, 5)).a1
    (A1) does not hold: ζ(6, 6) = 5 < ζ(1, 1) + ζ(5, 5) = 6
    """

    _fields = ("function", "_declared_limit", "_superadditive", "_at_most_females")
    function: Callable[[int, int], Any]
    _declared_limit: Callable[[Any, Any], Any] | None
    _a1: Hypothesis
    _a2: Hypothesis | None = None
    # The function may change where no grid would show it. So work is saved for one wrapping of it
    # and its copies, and not for all that are equal.
    _wrapping: int = 0

    def __init__(
        self,
        function: Callable[[int, int], Any],
        limit: Callable[[Any, Any], Any] | None = None,
        superadditive: bool | None = None,
        *,
        at_most_females: bool | None = None,
    ) -> None:
        functions = {"the mating function": function} | ({} if limit is None else {"limit": limit})
        for name, given in functions.items():
            if not callable(given):
                raise ModelError(f"{name} is {brief(given)}. Give a function of x and y.")
        for name, flag in (("superadditive", superadditive), ("at_most_females", at_most_females)):
            if flag is not None and not isinstance(flag, bool):
                raise ModelError(f"{name} is {brief(flag)}. Give True, False or None.")
        self._set(function=function, _declared_limit=limit)
        self._set(_superadditive=superadditive, _at_most_females=at_most_females)
        self._set(_wrapping=uuid4().int)
        if varies_by_chance(function, lambda: [self._couples(*point) for point in GRID]):
            raise ModelError(
                f"the mating function {self._name()} draws random numbers, or changes from call to "
                "call, but ζ(x, y) must depend on x and y alone. Put the chance into the brood: "
                "brood.surviving(females=p, males=1) if each female finds a mate with chance p, "
                "or a Joint with more mass at (0, 0) if a couple may fail to breed."
            )
        couples = cache(self._couples)
        if couples(0, 0):
            raise ModelError(
                f"ζ(0, 0) is {brief(couples(0, 0))}: the mating function makes couples from "
                "nobody. Make it return 0 there."
            )
        a2 = _settled(_refute_a2(couples), A2, at_most_females, "at_most_females", by_default=True)
        a1 = _settled(_refute_a1(couples), A1, superadditive, "superadditive", by_default=False)
        self._set(_a1=a1, _a2=a2, _on_grid=tuple(couples(*point) for point in GRID))
        if limit is not None and a1:
            self._check_limit()

    @cached_property
    def _on_grid(self) -> tuple[int, ...]:
        return tuple(self._couples(*point) for point in GRID)

    def __eq__(self, other: Any) -> bool:
        # A function may read a variable that has changed.
        return super().__eq__(other) and self._on_grid == other._on_grid

    __hash__ = MatingFunction.__hash__

    def _check_limit(self) -> None:
        for x, y in product((1, 2, 3, 7), repeat=2):
            declared, z = self.limit(x, y), _SIZES[-1] // 8
            if sign_of(z * declared - self._couples(z * x, z * y)) == -1:
                raise ModelError(
                    f"limit({x}, {y}) is {brief(declared)}, but ζ({z * x}, {z * y})/{z} is already "
                    "larger. Give the limit of ζ(zx, zy)/z."
                )

    @property
    def a1(self) -> Hypothesis:
        return self._a1

    @property
    def a2(self) -> Hypothesis:
        return self._a2  # type: ignore[return-value]

    @property
    def _on_trust(self) -> tuple[str, ...]:
        limit = ("the declared limit",) if self._declared_limit and self.a1 else ()
        return assumptions_of([self.a1, self.a2]) + limit

    def _couples(self, x: int, y: int) -> int:
        try:
            result = self.function(x, y)
        except Exception as error:
            raise ModelError(
                f"the mating function fails at {_at(x, y)} with {error!r}. "
                "Make it return a whole number for all whole x and y."
            ) from error
        if type(result) is not int or result < 0:
            result = integer(int(result) if isinstance(result, bool) else result, _at(x, y))
        if result > x and self._a2:
            raise HypothesisError(
                f"(A2) was assumed, but {_at(x, y)} = {brief(result, 30)} > {brief(x, 30)}. "
                "Pass at_most_females=False to Mating."
            )
        return int(result)

    def _array(self, x: Any, y: Any) -> Any:
        import numpy as np

        found = np.frompyfunc(lambda a, b: self._couples(int(a), int(b)), 2, 1)(x, y)
        if x.dtype == object:
            return found
        return np.asarray(np.minimum(found, MOST_IN_ARRAYS, dtype=object), dtype=np.int64)

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        if x.is_Integer and y.is_Integer:
            return sp.Integer(self._couples(int(x), int(y)))
        return sp.Function("zeta")(x, y)

    def _limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        if self._declared_limit is None:
            raise NoClosedFormError(
                "the growth rate r of this mating function is unknown. Pass limit= to Mating, "
                "or use growth_rate(i) for r_i."
            )
        try:
            result = self._declared_limit(x, y)
        except Exception as error:
            raise ModelError(
                f"limit({brief(x)}, {brief(y)}) fails with {error!r}. "
                "Write it for SymPy values, with sympy.Min in place of min."
            ) from error
        return parameter(result, f"limit({brief(x)}, {brief(y)})")

    def __repr__(self) -> str:
        return f"Mating({self._name()})"

    def _name(self) -> str:
        return str(getattr(self.function, "__name__", "function"))

    def _typeset(self, printer: PaperPrinter, x: sp.Symbol, y: sp.Symbol) -> str:
        return f"{printer._print(self._name())}({x}, {y})"


def _at(x: Any, y: Any) -> str:
    return f"ζ({brief(x, 30)}, {brief(y, 30)})"


def a1_refuted_by(
    one: tuple[Any, Any], other: tuple[Any, Any], together: Any, apart: Any
) -> Hypothesis:
    (x, y), (u, v) = one, other
    parts = f"{_at(x, y)} + {_at(u, v)} = {brief(apart, 30)}"
    reason = f"{_at(x + u, y + v)} = {brief(together, 30)} < {parts}"
    return Hypothesis(A1, False, reason, witness=(one, other))


def a2_refuted_by(x: int, y: int, couples: int) -> Hypothesis:
    return Hypothesis(A2, False, f"{_at(x, y)} = {brief(couples, 30)} > {x}", witness=(x, y))


def _refute_a1(couples: Callable[[int, int], int]) -> Hypothesis | None:
    for (x, y), (u, v) in combinations_with_replacement(GRID, 2):
        apart, together = couples(x, y) + couples(u, v), couples(x + u, y + v)
        if together < apart:
            return a1_refuted_by((x, y), (u, v), together, apart)
    return None


def _refute_a2(couples: Callable[[int, int], int]) -> Hypothesis | None:
    for x, y in GRID:
        if couples(x, y) > x:
            return a2_refuted_by(x, y, couples(x, y))
    return None


def _settled(
    refuted: Hypothesis | None, name: str, declared: bool | None, keyword: str, *, by_default: bool
) -> Hypothesis:
    if refuted is not None:
        if declared:
            raise ModelError(f"{keyword}=True is false: {refuted.reason}. Leave it out.")
        return refuted
    if declared is False:
        return Hypothesis(name, False, f"it was declared with {keyword}=False")
    if declared or by_default:
        return Hypothesis(name, True, "a grid search found no counterexample", assumed=True)
    return Hypothesis(name, None, f"declare it with {keyword}=True if it is true")
