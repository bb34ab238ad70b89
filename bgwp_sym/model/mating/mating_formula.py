"""A mating function that is written as a formula in x and y: its values, and what it is."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any

import sympy as sp
from flint import fmpq

from ...algebra.arithmetic.balls import prepared
from ...algebra.arithmetic.certified import Certified, is_exact, to_rational
from ...algebra.arithmetic.expressions import walk
from ...algebra.arithmetic.functions import is_finite
from ...algebra.arithmetic.rebuilding import rebuilt
from ...algebra.arithmetic.signs import sign_of, substitute
from ...algebra.arithmetic.undefined import why_no_value
from ...algebra.inputs import formula
from ...core.errors import ModelError, UndecidedError
from ...core.extras import load_numpy
from ...core.limits import spend
from ...core.precision import working_precision
from ...notation.printing import brief
from . import formula_rules as rules
from .formula_growth import NoLeadingTermError, limit_over
from .formula_rules import X, Y
from .mating_functions import Asexual, Fidelity, Harmonic, MatingFunction, Promiscuous

FEMALES, MALES = sp.symbols("x y")
# The limit is taken at positive real points.
_REAL = {X: sp.Dummy("x", positive=True), Y: sp.Dummy("y", positive=True)}
_SECONDS_A_CELL = 3e-5  # of one that arrays leave unsettled
_MOST_SATURATING = 2**24


def read_formula(given: str | sp.Expr) -> sp.Expr:
    """In plain x and y, whatever the user's symbols of those names assume."""
    found = formula(given, "the mating function")
    sexes = {s: sp.Symbol(s.name) for s in found.free_symbols if s.name in ("x", "y")}
    if not sexes and found != 0:
        raise ModelError(
            f"the mating function is {brief(found)}, which has neither x nor y. Write it in x "
            "females and y males, as in 'min(x, 2*y)'."
        )
    for symbol in found.free_symbols - set(sexes):
        if symbol.is_positive is False:
            raise ModelError(
                f"{symbol} is declared not to be positive, but a parameter of a mating function "
                "is. Make the symbol without that assumption."
            )
    return substitute(found, sexes)


def _floors_inside_minima(f: sp.Expr) -> sp.Expr:
    """⌊min(a, b)⌋ as min(⌊a⌋, ⌊b⌋), in which a ceiling shows."""
    if not (isinstance(f, sp.floor) and isinstance(f.args[0], sp.Min)):
        return f
    return rebuilt(f.args[0], [rebuilt(f, [part], sign_of) for part in f.args[0].args], sign_of)


class MatingFormula:
    """Where the formula has no value and a sex is absent, as for 0/0, no couple forms."""

    def __init__(self, written: sp.Expr) -> None:
        self.written = written
        self.parameters = frozenset(written.free_symbols - {FEMALES, MALES})
        known = {p: sp.Dummy(p.name, positive=True, integer=p.is_integer) for p in self.parameters}
        known |= {FEMALES: X, MALES: Y}
        self._as_written = {ours: theirs for theirs, ours in known.items()}
        self._f = _floors_inside_minima(substitute(written, known))

    # Its values.

    def value(self, x: int, y: int) -> int:
        with working_precision(128):
            found = self._enclosed(self._prepared, x, y)
        if is_exact(found) and found.q == 1 and found >= 0:
            return int(found.p)
        if not is_finite(found):
            return _exact_value(self, x, y)
        np = load_numpy()
        return int(self.values(np.array([x], object), np.array([y], object))[0])

    @cached_property
    def _prepared(self) -> sp.Expr:
        return prepared(self._f)

    @staticmethod
    def _enclosed(part: sp.Basic, x: int, y: int) -> Any:
        return walk(part, Certified(), {X: fmpq(x), Y: fmpq(y)})

    def values(self, x: Any, y: Any) -> Any:
        """On NumPy arrays that broadcast. Machine integers are used where they hold the values."""
        from .formula_values import whole_values

        x, y = load_numpy().broadcast_arrays(x, y)
        if not x.size:
            return x
        shape, x, y = x.shape, x.ravel(), y.ravel()
        found, unsettled = whole_values(self._f, x, y)
        if len(unsettled):
            spend(_SECONDS_A_CELL * len(unsettled))
            rest = [_exact_value(self, int(x[k]), int(y[k])) for k in unsettled]
            found = found.astype(object) if max(rest) >= 2**63 else found
            found[unsettled] = rest
        return found.reshape(shape)

    def at(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        """The formula at values that may be symbols."""
        absent = [sex for sex, count in ((X, x), (Y, y)) if count == 0]
        if absent and rules.without(self._f, *absent) is None:
            return sp.S.Zero
        return substitute(self.written, {FEMALES: x, MALES: y})

    # What its form shows.

    @cached_property
    def is_superadditive(self) -> bool:
        return rules.is_superadditive(self._f)

    @cached_property
    def never_falls(self) -> bool:
        return rules.trend(self._f) == rules.RISES and rules.is_nonnegative(self._f)

    @cached_property
    def is_at_most_females(self) -> bool:
        return any(b == 0 and rules.at_least(sp.S.One, a) for a, b in self._linear_bounds)

    @cached_property
    def needed_sexes(self) -> tuple[bool, bool]:
        """Whether ζ(0, y) = 0 for all y, and whether ζ(x, 0) = 0 for all x."""
        if self._f.has(sp.Piecewise):
            return False, False
        return rules.without(self._f, X) in (None, 0), rules.without(self._f, Y) in (None, 0)

    @cached_property
    def _linear_bounds(self) -> list[tuple[sp.Expr, sp.Expr]]:
        zero, f = sp.S.Zero, self._f
        found = [(c, zero) for c in rules.bounds_on(f, X)]
        found += [(zero, c) for c in rules.bounds_on(f, Y)]
        if self.is_superadditive:  # ζ is at most its limit, which rises in each sex
            a, b = self._limit(sp.S.One, sp.oo), self._limit(sp.oo, sp.S.One)
            found += [bound for bound in ((a, zero), (zero, b)) if not {None, sp.oo} & {*bound}]
        return [*dict.fromkeys(found)] or [(c, c) for c in rules.bounds_on(f, X, Y)]

    @cached_property
    def linear_bounds(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Numbers (a, b) with ζ ≤ ax + by."""
        return [(a, b) for a, b in self._linear_bounds if not (a + b).free_symbols]

    def limit(self, x: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        """lim ζ(zx, zy)/z, where x or y may be 0 or infinite. A symbol counts as positive."""
        return self._limit(x, y, self._as_written)

    def _limit(self, x: sp.Expr, y: sp.Expr, names: Any = None) -> sp.Expr | None:
        point = {X: x, Y: y}
        f = rules.without(self._f, *(sex for sex in point if point[sex] == 0))
        if f is None:
            return None if self._f.has(sp.Piecewise) else sp.S.Zero
        with suppress(NoLeadingTermError):
            found = limit_over(substitute(f, _REAL), [*_REAL.values()], 1)
            if endless := [_REAL[sex] for sex in point if point[sex] == sp.oo]:
                found = limit_over(found, endless, 0)
            return substitute(found, {_REAL[sex]: point[sex] for sex in point} | (names or {}))
        return None

    def saturation(self, top: int) -> tuple[int, int] | None:
        """Counts of females and of males past which min(ζ, top) does not change."""
        if not self.never_falls:
            return None
        parts = self._f.args if isinstance(self._f, sp.Min) else [self._f]
        if len(parts) > 1 and not any(part.has(X) and part.has(Y) for part in parts):
            # In min(u(x), v(y)), each sex is enough where its own part reaches `top`.
            other = _least_to_reach(top, lambda count: self.value(count, count))
        else:  # enough with one of the other sex is enough with more, and with none ζ is 0
            other = 1 if all(self.needed_sexes) else None
        if other is None:
            return None
        females = _least_to_reach(top, lambda x: self.value(x, other))
        males = _least_to_reach(top, lambda y: self.value(other, y))
        return None if females is None or males is None else (females, males)

    # The built-in function that it may be.

    def built_in(self) -> MatingFunction | None:
        f = self._f
        for mating in (Asexual(), Promiscuous(), Harmonic()):
            if f == mating._formula(X, Y):
                return mating
        if isinstance(f, sp.Min) and len(f.args) == 2 and X in f.args:
            (mates,) = (part / Y for part in f.args if part != X)
            if _is_a_count(mates):
                return Fidelity(substitute(mates, self._as_written))
        return None

    def under_a_ceiling(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(g, K), if the formula is min(g, K)."""
        parts = self._f.args if isinstance(self._f, sp.Min) else ()
        for capacity in filter(_is_a_count, parts):
            rest = rebuilt(self._f, [part for part in parts if part != capacity], sign_of)
            return substitute(rest, self._as_written), substitute(capacity, self._as_written)
        return None


def _least_to_reach(top: int, rising: Callable[[int], int]) -> int | None:
    enough = 1
    with suppress(UndecidedError):
        while rising(enough) < top:
            if (enough := 2 * enough) > _MOST_SATURATING:
                return None
        return bisect_left(range(enough), top, key=rising)
    return None


def _is_a_count(part: sp.Expr) -> bool:
    """A parameter on its own must be whole, for the values to be."""
    return bool(part.is_Integer and part > 0) or (part.is_Symbol and rules.is_constant(part))


@lru_cache(maxsize=1 << 16)
def _exact_value(form: MatingFormula, x: int, y: int) -> int:
    """By exact algebra, which is slow. This alone says what is wrong with a value."""
    at = {X: sp.Integer(x), Y: sp.Integer(y)}
    name = f"the mating function {brief(form.written)}"
    place = f"at x = {brief(x, 30)}, y = {brief(y, 30)}"
    with working_precision(256):
        enclosed = partial(form._enclosed, x=x, y=y)
        found = enclosed(form._prepared)
        if not is_finite(found) and why_no_value(form._prepared, enclosed)[1]:
            if x and y:
                raise ModelError(f"{name} has no value {place}. Give it one for all whole x and y.")
            return 0
    value = to_rational(found) if is_exact(found) else substitute(form._f, at)
    if value.is_Integer and value >= 0:
        return int(value)
    if not value.is_Rational and value.has(sp.floor, sp.ceiling):
        raise UndecidedError(
            f"{name} is too large, or too near a step, to be rounded {place}. "
            "Write it with falling exponentials, such as exp(-y)."
        )
    if sign_of(value) == -1:
        raise ModelError(
            f"{name} is {brief(value)} {place}, which is negative. "
            f"Write max(0, {brief(form.written)})."
        )
    raise ModelError(
        f"{name} is {brief(value)} {place}, which is not a whole number of couples. "
        f"Round it down: floor({brief(form.written)})."
    )
