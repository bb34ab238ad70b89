"""Laws that are known only through their pgf."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import sympy as sp

from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.joined_powers import joined
from ...algebra.arithmetic.series import ball_series, exact_series
from ...algebra.arithmetic.signs import sign_of, substitute, vanishes
from ...algebra.cases.leading_terms import Unsettled
from ...algebra.cases.pgf_moments import TOTAL, X, in_users_symbol, singular_parts
from ...algebra.cases.removable_singularities import Removable, written_out
from ...algebra.inputs import by_name, formula, probability
from ...core.errors import ModelError
from ...core.limits import capped, require
from ...core.precision import working_precision
from ...notation.printing import brief
from ..base import Model, unproved_signs
from .families import Finite, Law, S, modified_geometric

_MASSES_CHECKED = 256
_HIGHEST_DEGREE = 2000


class Derived(Law):
    """A law whose pgf was derived from valid laws, and so needs no proof."""

    _fields = ("_pgf", "_assumptions")
    # Plain attributes here, where other laws compute them.
    _pgf: sp.Expr = None
    _assumptions: tuple[str, ...] = ()

    # The user's formulas that it rests on, which can be checked only once they have values.
    _unchecked: tuple["FromPGF", ...] = ()

    def __init__(
        self, pgf: sp.Expr, assumptions: tuple[str, ...], unchecked: tuple["FromPGF", ...] = ()
    ) -> None:
        self._set(_pgf=pgf, _assumptions=assumptions, _unchecked=unchecked)

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self._pgf.free_symbols - {S})

    def _substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        law = super()._substituted(values)
        if law is not self and self._unchecked:
            sources = [source._substituted(values) for source in self._unchecked]
            assumed = [*law._assumptions, *(a for source in sources for a in source._assumptions)]
            law._set(_assumptions=(*dict.fromkeys(assumed),), _unchecked=_unchecked_in(*sources))
        return law

    def _rebuilt(self, *fields: Any) -> Self:
        pgf, assumed = fields
        law = super()._rebuilt(pgf, _with_unproved_signs(assumed, pgf))
        for k, mass in enumerate(law._masses(4)):
            probability(mass, f"the probability of {k}")
        return law

    def pgf(self, s: Any = None) -> sp.Expr:
        found = super().pgf(s)
        return joined(found) if self._is_derived_formula(found) else found

    def _moment(self, which: int) -> sp.Expr:
        found = super()._moment(which)
        return joined(found) if self._is_derived_formula(found) else found

    def _is_derived_formula(self, found: Any) -> bool:
        """A formula that the user typed is left as it is."""
        return type(self) is Derived and isinstance(found, sp.Expr) and bool(self.free_symbols)

    def _in_s(self) -> tuple[sp.Expr, sp.Symbol]:
        return in_users_symbol(written_out(self._pgf), S)

    def __repr__(self) -> str:
        return "FromPGF({}, {})".format(*map(brief, self._in_s()))

    @cached_property
    def _support(self) -> tuple[int, float]:
        lowest = 0
        if sign_of(substitute(self._pgf, {S: sp.S.Zero})) == 0:
            masses = exact_series(self._pgf, S, [0, 1], 16)
            lowest = next((k for k, mass in enumerate(masses) if sign_of(mass) != 0), 16)
        return lowest, math.inf if (degree := degree_in_s(self._pgf)) is None else degree

    def _masses(self, how_many: int) -> list[sp.Expr]:
        terms = int(min(how_many, self._support[1] + 1))
        seconds = capped(terms) ** (3 if self.free_symbols else 2) * 2e-5
        require(f"{brief(terms)} exact masses", "Ask for fewer.", seconds=seconds)
        return [tidy(mass) for mass in exact_series(self._pgf, S, [0, 1], terms)] if terms else []

    def _mass(self, k: sp.Integer) -> sp.Expr:
        if self._support[1] > 1 and self._linear_fractional is not None:
            return modified_geometric(*self._linear_fractional).pmf(k)
        return self._masses(int(k) + 1)[-1]

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        if self._support[1] > 1 and self._linear_fractional is not None:
            return modified_geometric(*self._linear_fractional).pmf(k)
        return super()._mass_formula(k)

    @cached_property
    def _linear_fractional(self) -> tuple[sp.Expr, sp.Expr] | None:
        if self._support[1] <= 1:
            return super()._linear_fractional
        if self._support[1] < math.inf or not self._pgf.is_rational_function(S):
            return None
        at_zero, b, second = self._masses(3)
        if vanishes(b):
            return None
        c = tidy(second / b)
        return (b, c) if vanishes(self._pgf - at_zero - b * S / (1 - c * S)) else None


def degree_in_s(expr: sp.Expr) -> int | None:
    """An upper bound on the degree in S, without expanding; None if not a polynomial."""
    if expr == S or not expr.has(S):
        return int(expr == S)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        degree = degree_in_s(expr.base)
        return None if degree is None else degree * int(expr.exp)
    if not (expr.is_Add or expr.is_Mul):
        return None
    degrees = [d for d in map(degree_in_s, expr.args) if d is not None]
    return None if len(degrees) < len(expr.args) else max(degrees) if expr.is_Add else sum(degrees)


def _has_no_negative_mass(expr: sp.Expr, *, from_power: int = 0) -> bool:
    """A proof from the form of `expr`: a series that converges at 1, with no negative term."""
    degree = degree_in_s(expr)
    if degree is not None and degree <= _HIGHEST_DEGREE:
        masses = sp.Poly(expr, S).all_coeffs()[::-1][from_power:]
        return all(sign_of(mass) in (0, 1) for mass in masses)
    if expr.is_Add:
        return all(_has_no_negative_mass(term, from_power=from_power) for term in expr.args)
    if isinstance(expr, sp.exp):
        return _has_no_negative_mass(expr.args[0], from_power=1)
    if expr.is_Mul:
        constant, rest = expr.as_independent(S)
        if isinstance(rest, sp.log) and sign_of(constant) == -1:
            inside = rest.args[0]
            return _falls_to_positive(inside) and (from_power > 0 or inside.subs(S, 0) == 1)
        if constant != 1 and sign_of(constant) == 1:
            return _has_no_negative_mass(rest, from_power=from_power)
        return all(map(_has_no_negative_mass, expr.args))
    if expr.is_Pow and not expr.exp.has(S):
        if sign_of(expr.exp) == -1:
            return _falls_to_positive(expr.base)
        return expr.exp.is_Integer and _has_no_negative_mass(expr.base)
    return False


def _falls_to_positive(expr: sp.Expr) -> bool:
    return _has_no_negative_mass(-expr, from_power=1) and sign_of(expr.subs(S, 1)) == 1


class FromPGF(Derived):
    """The law whose pgf is `expr` in the symbol `s`, built from powers, exp and log.

    Where the form of `expr` does not prove that every mass is non-negative, the first 256 are
    checked, and results show the rest as an assumption. At 0 and 1 it need only have a limit.

    >>> FromPGF("(1 + s + s^2)/3", "s").variance
    2/3
    >>> FromPGF("(1 - sqrt(1 - s))/s").pmf(0)
    1/2
    """

    _fields = ("_pgf",)  # type: ignore[assignment]

    def __init__(self, expr: Any, s: Any = "s") -> None:
        given = formula(expr, "the pgf")
        if not isinstance(s, str | sp.Symbol):
            raise ModelError(f"s is {brief(s)}. Give the symbol that the pgf is a function of.")
        variables = by_name({s: S}, given.free_symbols) if given.free_symbols else {}
        pgf = given.xreplace(variables).rewrite([sp.cosh, sp.sinh], sp.exp)
        shown = brief(in_users_symbol(pgf, S)[0] if s == S else given)
        if any(
            f.has(S) and not isinstance(f, sp.exp | sp.log)
            for f in pgf.atoms(sp.Function, sp.Sum, sp.Max, sp.Min)
        ):
            raise ModelError(f"cannot expand {shown}. Use only powers, exp and log.")
        super().__init__(_continued(pgf, shown), ())
        self._check(shown)

    def _rebuilt(self, *fields: Any) -> Self:
        return type(self)(written_out(fields[0]), S)

    def _check(self, shown: str) -> None:
        total = self._moment(TOTAL)
        excess = 1 if total.is_infinite else 0 if vanishes(total - 1) else sign_of(total - 1)
        if excess:
            way_out = "Give a pgf." if total.is_infinite or total == 0 else "Divide by that."
            raise ModelError(f"the pgf {shown} is {brief(total)} at s = 1, not 1. {way_out}")
        probability(self.pgf(0), "the pgf at s = 0")
        if self.free_symbols or (excess == 0 and _has_no_negative_mass(self._pgf)):
            return
        degree = degree_in_s(self._pgf)
        terms = _MASSES_CHECKED if degree is None else min(degree, _HIGHEST_DEGREE) + 1
        with working_precision(1024):
            masses = ball_series(self._pgf, S, [0, 1], terms)
            for k, (mass, total) in enumerate(zip(masses, accumulate(masses), strict=True)):
                if mass < 0 or total > 1 or not mass.is_finite():
                    fault = "a negative mass" if mass < 0 else "no valid mass"
                    raise ModelError(
                        f"{shown} is not a pgf: it has {fault} at {k}. "
                        "Give a power series with non-negative coefficients that sum to 1."
                    )
        if excess == 0 and self._linear_fractional is not None:
            self._set(_assumptions=modified_geometric(*self._linear_fractional)._assumptions)
        else:
            # The support is read from the first masses, and from the last of a short polynomial.
            ends = self._masses(degree + 1 if degree is not None and degree <= 32 else 2)
            self._set(_assumptions=(f"{shown} is a pgf", *unproved_signs(ends)))


def _continued(pgf: sp.Expr, shown: str) -> sp.Expr:
    """The formula if it can be evaluated at 0 and 1, else one that can."""
    if _has_ends(pgf):
        return pgf
    top, bottom = map(degree_in_s, pgf.as_numer_denom())
    if top is not None and bottom is not None and max(top, bottom) <= _HIGHEST_DEGREE:
        reduced = sp.cancel(pgf)
        if _has_ends(reduced) and vanishes(reduced - pgf):
            return reduced
    node = Removable(pgf.xreplace({S: X}), 0, S)
    try:
        node.derivative_at(0, sp.S.Zero)
    except Unsettled:
        raise ModelError(
            f"{shown} is not shown to be a power series at s = 0. "
            "Give a pgf, with no pole, root or logarithm of s."
        ) from None
    return node


def _has_ends(pgf: sp.Expr) -> bool:
    for end in (0, 1):
        if substitute(pgf, {S: sp.Integer(end)}).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return False
        # SymPy's 0**0 and 1/zoo are numbers, but not always the limits.
        for part in singular_parts(pgf, S, end):
            if not part.is_Pow or part.exp.has(S) or sign_of(part.exp) == -1:
                return False
    return True


def _unchecked_in(*parts: Any) -> tuple[FromPGF, ...]:
    found: list[FromPGF] = []
    for part in parts:
        if isinstance(part, FromPGF):
            found += [part] * bool(part.free_symbols)
        elif isinstance(part, Derived):
            found += part._unchecked
        elif isinstance(part, Model | tuple):
            found += _unchecked_in(*(part._key() if isinstance(part, Model) else part))
    return tuple(found)


def _with_unproved_signs(assumed: tuple[str, ...], pgf: sp.Expr) -> tuple[str, ...]:
    """Whether a line can die, and whether it can live, are read from the mass at 0."""
    at_zero = substitute(pgf, {S: sp.S.Zero})
    return tuple(dict.fromkeys((*assumed, *unproved_signs((at_zero, 1 - at_zero)))))


def law_with_pgf(pgf: sp.Expr, source: Any) -> Law:
    """The law of a derived pgf, under its family's name where it has one."""
    law = Derived(pgf, _with_unproved_signs(source._assumptions, pgf), _unchecked_in(source))
    if law._linear_fractional is not None:
        return modified_geometric(*law._linear_fractional)
    if law._support[1] <= 32 and not law._assumptions:
        return Finite(law._masses(33))
    return law


def thinned(law: Law, p: sp.Expr) -> Law:
    """The number left when each individual is kept with probability p."""
    if p == 1:
        return law
    if (named := law._thinned(p)) is not None:
        return named
    if law._linear_fractional is None:
        return law_with_pgf(law.pgf(1 - p + p * S), law)
    b, c = law._linear_fractional
    scale = 1 - c + c * p
    return modified_geometric(tidy(b * p / scale**2), tidy(c * p / scale))


def tilted(law: Law, q: sp.Expr) -> Law:
    """The dual law, with pgf g(qs)/q."""
    if (named := law._tilted(q)) is not None:
        return named
    if law._linear_fractional is None:
        return Derived(law.pgf(q * S) / q, law._assumptions, _unchecked_in(law))
    b, c = law._linear_fractional
    return modified_geometric(b, tidy(c * q))
