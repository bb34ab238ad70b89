"""The proved sign of a formula: by balls where it is not zero, and by algebra where it is."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import fmpq_poly

from ..errors import BGWPError
from ..precision import working_precision
from .certified import certify, possible_signs, to_fraction
from .expressions import Arithmetic, Computed, Values, walk

_MOST_TERMS = 20_000


def _is_somewhere_nonzero(expr: sp.Expr) -> bool:
    """One value costs far less than the algebra that would fail to simplify it."""
    symbols = sorted(expr.free_symbols, key=str)
    point = {
        x: sp.Rational(k + 2, 1 if x.is_integer else 7 * k + 11) for k, x in enumerate(symbols)
    }
    with suppress(BGWPError), working_precision(128):
        return 0 not in possible_signs(certify(expr, point))
    return False


def _expanded_terms(expr: sp.Expr) -> float:
    """The most terms that `sympy.expand` makes of any part, before it collects them."""
    terms: dict[sp.Basic, float] = {}
    for node in sp.postorder_traversal(expr):
        parts = [terms[part] for part in node.args]
        terms[node] = sum(parts) if node.is_Add else math.prod(parts) if node.is_Mul else 1
        if node.is_Pow and (power := abs(node.exp.as_coeff_Add()[0])).is_Rational:
            k = int(min(power, _MOST_TERMS))
            terms[node] = math.comb(int(parts[0]) + k - 1, k)
        if terms[node] > _MOST_TERMS:
            return math.inf
    return max(terms.values())


def _has_a_small_base(node: sp.Basic) -> bool:
    """Whether it is a power that is far cheaper to expand once its base is in lowest terms."""
    if not (node.is_Pow and node.base.is_Add and node.exp.is_Integer and 2 < node.exp <= 1000):
        return False
    return bool(sp.count_ops(node.base) <= 100 and _expanded_terms(node.base) <= _MOST_TERMS)


class _Residues(Arithmetic):
    """Polynomials in one algebraic number, modulo its minimal polynomial."""

    def __init__(self, modulus: fmpq_poly) -> None:
        self._modulus = modulus

    def rational(self, value: sp.Rational) -> fmpq_poly:
        return fmpq_poly([to_fraction(value)])

    def settle(self, value: fmpq_poly) -> fmpq_poly:
        return value % self._modulus

    def power(self, base: fmpq_poly, exponent: fmpq_poly, node: sp.Expr) -> fmpq_poly:
        k = node.args[1]
        if not k.is_Integer or abs(k) * base.degree() > 2000 or base == 0:
            raise ArithmeticError
        return self.settle((base if k > 0 else base.xgcd(self._modulus)[1]) ** abs(int(k)))

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        raise ArithmeticError


def _residue(expr: sp.Expr) -> fmpq_poly:
    """It raises `ArithmeticError` unless `expr` is built from fractions and one root."""
    roots = {root: root.poly.all_coeffs()[::-1] for root in expr.atoms(sp.CRootOf)}
    square_roots = (p for p in expr.atoms(sp.Pow) if p.base.is_Integer and p.exp == sp.S.Half)
    roots |= {root: [-root.base, 0, 1] for root in square_roots}
    if len(roots) != 1 or expr.free_symbols:
        raise ArithmeticError
    ((root, coefficients),), x = roots.items(), sp.Dummy()
    arithmetic = _Residues(fmpq_poly([*map(int, coefficients)]))
    return walk(expr.xreplace({root: x}), arithmetic, {x: fmpq_poly([0, 1])})


def vanishes(expr: sp.Expr) -> bool:
    """Whether algebra shows `expr` to be zero. False means "not shown"."""
    if expr.is_Number or sp.count_ops(expr) > 3000:
        return bool(expr == 0)
    # As symbols, the nodes cannot be unfolded or compared numerically.
    expr = expr.xreplace({node: sp.Dummy() for node in expr.atoms(Computed, sp.floor, sp.ceiling)})
    if _is_somewhere_nonzero(expr):
        return False
    with suppress(ArithmeticError):
        return _residue(expr) == 0
    expr = expr.replace(_has_a_small_base, lambda power: sp.cancel(power.base) ** power.exp)
    if _expanded_terms(expr) > _MOST_TERMS:
        return False
    if sp.expand(expr) == 0:
        return True
    numerator = sp.together(expr).as_numer_denom()[0]
    if _expanded_terms(numerator) <= _MOST_TERMS and sp.expand(numerator) == 0:
        return True
    return sp.count_ops(expr) <= 80 and sp.simplify(expr) == 0


def sign_of(expr: sp.Expr) -> int | None:
    """The proved sign of `expr`, or None. With symbols it is the sign at every value."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.free_symbols:
        return 1 if expr.is_positive else -1 if expr.is_negative else 0 if expr.is_zero else None
    for bits in (128, 512, 2048):
        with working_precision(bits):
            signs = possible_signs(certify(expr))
        if len(signs) == 1:
            return signs.pop()
        if bits == 128 and vanishes(expr):
            return 0
    return None
