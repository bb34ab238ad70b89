"""A user's own mating function, and the search that may refute (A1) or (A2) for it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from itertools import product
from typing import Any, Self
from uuid import uuid4

import sympy as sp

from ...algebra.arithmetic.certified import rough
from ...algebra.arithmetic.signs import sign_of, substitute
from ...algebra.inputs import integer, parameter, require_numeric
from ...core.errors import HypothesisError, ModelError, NoClosedFormError
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..hypotheses import Hypothesis, assumptions_of
from .capped import Capped
from .determinism import varies_by_chance
from .mating_formula import MatingFormula, read_formula
from .mating_functions import A1, A2, MOST_IN_ARRAYS, MatingFunction, Tangent
from .witnesses import GRID, refute_a1, refute_a2, value_at

_LARGEST_CHECKED = 125  # multiple of a point, at which a declared limit is checked


class Mating(MatingFunction):
    """Your own ζ(x, y), for x females and y males: a formula, its text, or a Python function.

    Its values are whole, and ζ(0, 0) = 0. In a formula, symbols other than x and y are positive
    parameters. (A1), (A2) and the limit that gives r are proved where the form shows them.

    >>> Mating("min(x, floor(k*y))").subs(k="3/2").a1
    (A1) holds: its form shows it
    >>> Mating("floor(sqrt(x*y))").limit(2, 3), Mating("x*y").limit(2, 3)
    (sqrt(6), oo)

    Otherwise a search on a grid can refute (A1) and (A2), but cannot prove them. (A1) is then used
    only if `superadditive=True`; (A2) is used unless it is refuted or `at_most_females=False`.
    Results that rest on either, or on `limit(x, y)` = lim ζ(zx, zy)/z, show it as an assumption.

    >>> Mating(lambda x, y: min(x, y, 5)).a1
    (A1) does not hold: ζ(6, 6) = 5 < ζ(1, 1) + ζ(5, 5) = 6
    """

    _fields = ("function", "_declared_limit", "_superadditive", "_at_most_females")
    function: Any
    _declared_limit: Callable[[Any, Any], Any] | None
    _superadditive: bool | None
    _at_most_females: bool | None
    _a1: Hypothesis
    _a2: Hypothesis | None = None
    # A Python function may change where no grid would show it. So work is saved for one wrapping
    # of it and its copies, and not for all that are equal.
    _wrapping: int = 0
    _is_built_in = False

    def __init__(
        self,
        function: Callable[[int, int], Any] | sp.Expr | str,
        limit: Callable[[Any, Any], Any] | None = None,
        superadditive: bool | None = None,
        *,
        at_most_females: bool | None = None,
    ) -> None:
        if _is_a_formula(function):
            function = read_formula(function)
        elif not callable(function):
            raise ModelError(
                f"the mating function is {brief(function)}. "
                "Give a function of x and y, or a formula such as 'min(x, 2*y)'."
            )
        if limit is not None and not callable(limit):
            raise ModelError(f"limit is {brief(limit)}. Give a function of x and y.")
        for name, flag in (("superadditive", superadditive), ("at_most_females", at_most_females)):
            if flag is not None and not isinstance(flag, bool):
                raise ModelError(f"{name} is {brief(flag)}. Give True, False or None.")
        self._set(function=function, _declared_limit=limit)
        self._set(_superadditive=superadditive, _at_most_females=at_most_females)
        if self._form is None or limit is not None:
            self._set(_wrapping=uuid4().int)
        if (known := self._recognised) is not self:
            self._set(_a1=known.a1, _a2=known.a2)
            return
        if self._form is None:
            self._require_deterministic()
        self._settle_hypotheses()
        if limit is not None and self.a1 and not self.free_symbols:
            self._check_limit()

    def _require_deterministic(self) -> None:
        if varies_by_chance(self.function, lambda: [self._couples(*point) for point in GRID]):
            raise ModelError(
                f"the mating function {self._name()} draws random numbers, or changes from call to "
                "call, but ζ(x, y) must depend on x and y alone. Put the chance into the brood: "
                "brood.surviving(females=p, males=1) if each female finds a mate with chance p, "
                "or Mixture({0: 1 - p, brood: p}) if a couple breeds with chance p. With "
                "SizeDependent, p may be a formula in the number of couples."
            )

    def _settle_hypotheses(self) -> None:
        """By the form of a formula, else by a search, which parameters rule out."""
        form, couples, searched = self._form, cache(self._couples), not self.free_symbols
        if sign_of(sp.S(from_nobody := self(0, 0))):
            raise ModelError(
                f"ζ(0, 0) is {brief(from_nobody)}: the mating function makes couples from "
                "nobody. Make it return 0 there."
            )
        a1 = _proved(A1) if form and form.is_superadditive else None
        a2 = _proved(A2) if form and form.is_at_most_females else None
        if searched:
            self._set(_on_grid=tuple(couples(*point) for point in GRID))
            a2 = refute_a2(couples, far=form is not None) if a2 is None else a2
            a1 = refute_a1(couples) if a1 is None else a1
        a2 = _settled(a2, A2, self._at_most_females, searched, by_default=searched)
        self._set(_a1=_settled(a1, A1, self._superadditive, searched, by_default=False), _a2=a2)

    @cached_property
    def _form(self) -> MatingFormula | None:
        return MatingFormula(self.function) if _is_a_formula(self.function) else None

    @cached_property
    def _recognised(self) -> MatingFunction:
        if self._form is None or self._key()[1:] != (None, None, None):
            return self
        if parts := self._form.under_a_ceiling():
            with suppress(ModelError):  # a fault is reported of the whole formula
                return Capped(Mating(parts[0])._recognised, parts[1])
        return self._form.built_in() or self

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters that have no value yet."""
        return self._form.parameters if self._form else frozenset()

    def _substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        given = {p: parameter(values[p], p.name) for p in self.free_symbols if p in values}
        for p, value in given.items():
            if any(symbol.name in ("x", "y") for symbol in value.free_symbols):
                raise ModelError(
                    f"{p} is {brief(value)}, but in a mating function x and y count the females "
                    "and the males. Give that symbol another name."
                )
        if not given:
            return self
        found = substitute(self.function, given)
        declared = self._declared_limit, self._superadditive
        return type(self)(found, *declared, at_most_females=self._at_most_females)

    @cached_property
    def _on_grid(self) -> tuple[int, ...]:
        return tuple(self._couples(*point) for point in GRID)

    def __eq__(self, other: Any) -> bool:
        # A function may read a variable that has changed.
        return super().__eq__(other) and (bool(self._form) or self._on_grid == other._on_grid)

    def __hash__(self) -> int:
        try:
            return super().__hash__()
        except TypeError:  # an object that is called need not be hashable, as a dataclass is not
            return hash((self._superadditive, self._at_most_females))

    def _check_limit(self) -> None:
        for x, y in product((1, 2, 3, 7), repeat=2):
            declared, z = self.limit(x, y), _LARGEST_CHECKED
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

    @property
    def _never_falls(self) -> bool:
        return bool(self._form and self._form.never_falls)

    @property
    def _needed_sexes(self) -> tuple[bool, bool]:
        return self._form.needed_sexes if self._form else (False, False)

    @property
    def _is_called_by_cell(self) -> bool:
        return self._form is None

    def _couples(self, x: int, y: int) -> int:
        require_numeric(self.free_symbols)
        result = self._form.value(x, y) if self._form else self._called(x, y)
        if result > x and self._a2:
            raise HypothesisError(
                f"(A2) was assumed, but {value_at(x, y)} = {brief(result, 30)} > {brief(x, 30)}. "
                "Pass at_most_females=False to Mating."
            )
        return result

    def _called(self, x: int, y: int) -> int:
        try:
            result = self.function(x, y)
        except Exception as error:
            raise ModelError(
                f"the mating function fails at {value_at(x, y)} with {error!r}. "
                "Make it return a whole number for all whole x and y."
            ) from error
        if type(result) is not int or result < 0:
            result = integer(int(result) if isinstance(result, bool) else result, value_at(x, y))
        return int(result)

    def _array(self, x: Any, y: Any) -> Any:
        import numpy as np

        found = self._form.values(x, y) if self._form else None
        # Cell by cell, a value that breaks an assumed (A2) is named in the error.
        if found is None or (self.a2.assumed and (found > x).any()):
            found = np.frompyfunc(lambda a, b: self._couples(int(a), int(b)), 2, 1)(x, y)
            found = np.asarray(found, object)
        if x.dtype == object:
            return found.astype(object, copy=False)
        return np.asarray(found.clip(max=MOST_IN_ARRAYS), np.int64)

    def _formula(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        if x.is_Integer and y.is_Integer and not self.free_symbols:
            return sp.Integer(self._couples(int(x), int(y)))
        return self._form.at(x, y) if self._form else sp.Function("zeta")(x, y)

    def _limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        if self._declared_limit is None:
            if self._form and (proved := self._form.limit(x, y)) is not None:
                return proved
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

    def _linear_bounds(self, x: sp.Expr, y: sp.Expr) -> list[Tangent]:
        found = [(sp.S.One, sp.S.Zero)] * bool(self.a2)
        found += self._form.linear_bounds if self._form else []
        means_are_known = not (x.free_symbols or y.free_symbols or {x, y} & {0, sp.oo})
        if self.a1 and not self.free_symbols:
            with suppress(NoClosedFormError):
                found += self._above_the_limit(sp.Rational(rough(x / y) if means_are_known else 1))
        if x.free_symbols or y.free_symbols:
            return found
        f, m = (1e99 if mean == sp.oo else rough(mean) for mean in (x, y))
        return sorted(dict.fromkeys(found), key=lambda ab: rough(ab[0]) * f + rough(ab[1]) * m)

    def _above_the_limit(self, x: sp.Rational) -> list[Tangent]:
        """Under (A1), ζ is at most its limit, and g(x) = limit(x, 1) is concave.

        So a chord of g, raised by the second difference at its left end, lies above all of g.
        """
        step = x / 1024
        before, here, after = (self._limit(x + k * step, sp.S.One) for k in (-1, 0, 1))
        slope = (after - here) / step
        return [] if here == sp.oo else [(slope, 3 * here - before - after - slope * x)]

    def _saturation(self, top: int) -> tuple[int, int] | None:
        return self._form.saturation(top) if self._form else None

    def __repr__(self) -> str:
        return f"Mating({self._name()})"

    def _name(self) -> str:
        if self._form:
            return brief(self.function, 400)
        return str(getattr(self.function, "__name__", "function"))

    def _typeset(self, printer: PaperPrinter, x: sp.Symbol, y: sp.Symbol) -> str:
        if self._form:
            return super()._typeset(printer, x, y)
        if not self._name().isidentifier():  # a lambda
            return r"\text{a function given as code}"
        return f"{printer._print(self._name())}({x}, {y})"


def _is_a_formula(given: Any) -> bool:
    return isinstance(given, str | sp.Expr) and not isinstance(given, sp.Lambda)


def _proved(name: str) -> Hypothesis:
    return Hypothesis(name, True, "its form shows it")


def _settled(
    known: Hypothesis | None, name: str, declared: bool | None, searched: bool, *, by_default: bool
) -> Hypothesis:
    """What is proved or refuted stands, and a declaration must agree with it."""
    keyword = "superadditive" if name == A1 else "at_most_females"
    if known is not None:
        if declared is not None and declared != known.holds:
            cause = repr(known) if known else known.reason
            raise ModelError(f"{keyword}={declared} is false: {cause}. Leave it out.")
        return known
    if declared is False:
        return Hypothesis(name, False, f"it was declared with {keyword}=False")
    if declared or by_default:
        reason = "a grid search found no counterexample" if searched else "it was declared"
        return Hypothesis(name, True, reason, assumed=True)
    way_out = "" if searched else "give the parameters values, or "
    return Hypothesis(name, None, f"{way_out}declare it with {keyword}=True if it is true")
