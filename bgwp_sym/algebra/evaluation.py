"""Formulas to numbers: `enclose` proves with Arb, `evaluate` estimates with mpmath.

Assumes that `arithmetic.certified` encloses a formula at any precision, and that `signs.vanishes`
proves its zeros. The precision doubles until the ball has the digits asked for, or algebra shows
the value to be 0. Anything else is refused. The proofs are in docs/theory/sums.md.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb
from mpmath import libmp, mp, mpf

from ..core.errors import DisagreementError
from ..core.precision import working_precision
from ..notation.printing import brief
from .arithmetic.balls import prepared
from .arithmetic.certified import certify, parameters_of
from .arithmetic.conjugates import RealTotal
from .arithmetic.expressions import Arithmetic, Computed, Values, possible_branches, walk
from .arithmetic.functions import CONSTANTS, FUNCTIONS
from .arithmetic.lambert import LambertW
from .arithmetic.signs import substitute
from .enclosure import Enclosure, as_enclosure
from .inputs import symbol_values
from .proved_value import (
    JUMPS,
    Deciding,
    checked_question,
    interval_around,
    tight_bracket,
    within_reach,
)

_MPMATH_NAMES = {
    sp.LambertW: "lambertw",
    LambertW: "lambertw",
    sp.RisingFactorial: "rf",
    sp.FallingFactorial: "ff",
    sp.Abs: "fabs",
    sp.Ei: "ei",
    sp.polygamma: "psi",
    sp.uppergamma: "gammainc",
    sp.pi.func: "pi",
    sp.E.func: "e",
    sp.EulerGamma.func: "euler",
}


def midpoint(value: Any) -> mpf:
    mantissa, exponent = arb(value).mid().man_exp()
    return mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


class Estimated(Arithmetic):
    """mpmath at the working precision. `borrowed` is set when a node has only Arb's route."""

    def __init__(self, at: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._at = at
        self._exact = {symbol: certify(value) for symbol, value in at.items()}
        self.borrowed = False
        self._values = {symbol: walk(prepared(value), self, {}) for symbol, value in at.items()}

    def of(self, expr: sp.Expr) -> mpf:
        return walk(prepared(expr), self, self._values)

    def rational(self, value: sp.Rational) -> mpf:
        return mp.make_mpf(libmp.from_rational(value.p, value.q, mp.prec, "n"))

    def power(self, base: mpf, exponent: mpf, node: sp.Expr) -> mpf:
        if mp.isnan(base):  # perhaps a pole of the gamma function, whose reciprocal is 0
            return self._borrow(node) if node.free_symbols <= set(self._exact) else base
        return mp.nan if base == 0 and mp.re(exponent) < 0 else base**exponent

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Computed) and not isinstance(node, RealTotal):
            if known := {x: self._at[x] for x in parameters_of(node) if x in self._at}:
                return walk(substitute(node, known), self, values)
            estimate = node.estimated(operands, self._exact)
        elif isinstance(node, sp.Piecewise):
            decided = all(isinstance(holds, bool | None) for holds in operands[1::2])
            return ((decided and possible_branches(operands)) or [mp.nan])[0]
        elif isinstance(node, sp.logic.boolalg.Boolean):
            return self._proved_value(node)
        elif isinstance(node, JUMPS | sp.CRootOf):
            return self._borrow(node)
        else:
            estimate = _by_mpmath(node, operands)
        self.borrowed |= estimate is None
        return self._borrow(node) if estimate is None else estimate

    def _proved_value(self, node: sp.Basic) -> Any:
        return walk(node, Deciding(at=self._at), self._exact)

    def _borrow(self, node: sp.Expr) -> mpf:
        value = self._proved_value(node)
        return mp.nan if not arb(value).is_finite() else midpoint(value)


def _by_mpmath(node: sp.Basic, operands: Sequence[mpf]) -> mpf | None:
    """None where mpmath has no such function, or no value for it."""
    if node in CONSTANTS and node.func in _MPMATH_NAMES:
        return +getattr(mp, _MPMATH_NAMES[node.func])
    if node.func not in FUNCTIONS or (isinstance(node, sp.binomial) and mp.re(operands[1]) < 0):
        return None  # mpmath and SymPy give binomial(-1, -1) different values
    with suppress(ArithmeticError, AttributeError, TypeError, ValueError, mp.NoConvergence):
        if isinstance(node, sp.Max | sp.Min):
            return (max if isinstance(node, sp.Max) else min)(operands)
        return getattr(mp, _MPMATH_NAMES.get(node.func, node.func.__name__))(*operands)
    return None


def enclose(expr: Any, at: Mapping[Any, Any] | None = None, digits: int = 15) -> Enclosure:
    """An interval, proved by Arb, around `expr` with the values `at`, to significant `digits`.

    >>> enclose("exp(x) - 1", at={"x": "1e-40"}, digits=5)
    1.0000e-40

    A value may be an enclosure. The result then holds for all of it, and may have fewer digits.

    >>> enclose("x**2 + x", at={"x": enclose("sqrt(2)", digits=5)}, digits=5)
    3.4142
    """
    found = as_enclosure(interval_around(expr, at, digits))
    at_a_point = not any(isinstance(value, Enclosure) for value in (at or {}).values())
    if at_a_point and isinstance(expr, Computed) and getattr(expr, "_left_side", None):
        # A node such as P_i(T ≤ n) names its value in a document.
        return found._labelled(substitute(expr, symbol_values(expr.free_symbols, at))._left_side)
    return found


@within_reach
def evaluate(expr: Any, at: Mapping[Any, Any] | None = None, digits: int = 15) -> sp.Float:
    """An estimate of `expr` by mpmath, to significant `digits`.

    Two mpmath runs can agree on a value that has cancelled away, so Arb finds the precision
    that the terms need, and mpmath's is raised until the two agree.

    >>> evaluate("1 - (1 - x)^3", at={"x": "1e-60"}, digits=10)
    3.000000000e-60
    """
    if isinstance(at, Mapping) and any(isinstance(value, Enclosure) for value in at.values()):
        found = enclose(expr, at, digits)
        return sp.Float(found.mid, max(found.digits, 1))
    expression, values, digits = checked_question(expr, at, digits)
    bracket, bits = tight_bracket(expression, values, digits)
    if bracket.hull().is_zero():
        return sp.Float(0, digits)
    # Exact fractions hide cancellation from Arb, so mpmath may need far more than it did.
    for doubling in range(12):
        with working_precision(bits << doubling):
            estimate, proved = Estimated(values).of(expression), midpoint(bracket.low)
            if abs(estimate - proved) <= abs(proved) * mpf(10) ** (-digits - 2):
                return sp.Float(mp.re(estimate), digits)
    raise DisagreementError(f"mpmath and Arb disagree on {brief(expression)}. Use enclose.")
