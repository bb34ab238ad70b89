"""Real numbers that are written with complex ones, such as a sum over conjugate roots.

A small imaginary part proves nothing. Assumes that every symbol is real. If swapping each complex
constant for its conjugate leaves a formula as it is, and each operation in it commutes with
conjugation, then it equals its own conjugate. So it is real, and lies in the real part of its ball.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz_poly

from ...core.precision import current_bits
from .binders import replaced_verbatim
from .expressions import Arithmetic, Computed, Values, unknown_node, visited, walk
from .functions import Number, is_exact, is_whole

_ALWAYS_REAL: dict[type, Callable[[Any], arb]] = {
    sp.re: lambda z: z.real,
    sp.im: lambda z: z.imag,
    sp.Abs: abs,
}
_MOST_OPERATIONS = 200


class RealTotal(Computed):
    """Holds a formula that has complex parts and is known to be real."""

    def value(self, real: Arithmetic, values: Values) -> Number:
        return _real_part(walk(self.args[0], _Complex(real), values))


def _real_part(value: Any) -> Number:
    if not isinstance(value, acb):
        return value
    return value.real if value.is_finite() else arb.nan()


class _Complex(Arithmetic):
    """Only operations that commute with conjugation. Real operands go to `real`."""

    def __init__(self, real: Arithmetic) -> None:
        self._real = real

    def rational(self, value: sp.Rational) -> Number:
        return self._real.rational(value)

    def power(self, base: Any, exponent: Any, node: sp.Expr) -> Any:
        if not isinstance(base, acb) and not isinstance(exponent, acb):
            return self._real.power(base, exponent, node)
        if is_whole(exponent):
            return base ** int(exponent.p)
        return acb(base).pow(acb(exponent), analytic=True)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if _is_complex(node):
            return acb(0, 1) if node is sp.I else _root(node)
        if not any(isinstance(operand, acb) for operand in operands):
            return self._real.apply(node, operands, values)
        if node.func in _ALWAYS_REAL:
            return _ALWAYS_REAL[node.func](operands[0]) if operands[0].is_finite() else arb.nan()
        if isinstance(node, sp.log):
            return operands[0].log(analytic=True)
        if isinstance(node, sp.exp | sp.sin | sp.cos | sp.conjugate):
            return getattr(operands[0], node.func.__name__)()
        raise unknown_node(node)


def _is_complex(node: sp.Basic) -> bool:
    return node is sp.I or (isinstance(node, sp.CRootOf) and not node.is_real)


def _root(node: sp.CRootOf) -> acb:
    """The one ball that meets the rational rectangle by which SymPy numbers the root."""
    polynomial = fmpz_poly([int(c) for c in node.poly.all_coeffs()[::-1]])
    balls, box = [root for root, _ in polynomial.complex_roots()], node._get_interval()
    for _ in range(current_bits()):
        corners = box.ax, box.ay, box.bx, box.by
        ends = [arb(fmpq(int(x.numerator), int(x.denominator))) for x in corners]
        rectangle = acb(ends[0].union(ends[2]), ends[1].union(ends[3]))
        if len(met := [ball for ball in balls if ball.overlaps(rectangle)]) == 1:
            node._set_interval(box)
            return met[0]
        box = box.refine()
    return acb(arb.nan())


def _is_own_conjugate(node: sp.Basic, parts: list[sp.Basic]) -> bool:
    if node.func in _ALWAYS_REAL:
        return True
    if not (node.is_Add or node.is_Mul):
        return False
    mirrored = node.xreplace({part: part.conjugate() for part in parts})
    if mirrored == node:
        return True
    small = sp.count_ops(node) < _MOST_OPERATIONS
    return small and sp.expand_mul(mirrored - node) == 0


@lru_cache(maxsize=2048)
def paired(expr: sp.Basic) -> sp.Basic:
    """`expr`, with each least part that is its own conjugate held in a `RealTotal`."""
    nodes = visited(expr)
    if not (parts := [node for node in nodes if _is_complex(node)]):
        return expr
    unpaired, totals = set(parts), {}
    for node in nodes:
        if not unpaired.isdisjoint(node.args):
            if _is_own_conjugate(node, parts):
                totals[node] = RealTotal(node)
            else:
                unpaired.add(node)
    return replaced_verbatim(expr, totals)


def root_sum(node: sp.RootSum, real: Arithmetic, values: Values) -> Number:
    """The roots of a real polynomial come in conjugate pairs, so the total is real."""
    (x,), term = node.fun.variables, node.fun.expr
    if any(map(_is_complex, visited(term))):
        raise unknown_node(node)
    coefficients = [walk(c, real, values) for c in node.poly.all_coeffs()[::-1]]
    if arb(coefficients[-1]).contains(0):
        return arb.nan()
    try:
        if all(map(is_exact, coefficients)):
            roots = fmpq_poly(coefficients).complex_roots()
        else:
            found = acb_poly(coefficients).roots(tol=arb(2) ** -(current_bits() // 2))
            roots = [(root, 1) for root in found]
    except ValueError:  # the roots could not be told apart
        return arb.nan()
    terms = (times * walk(term, _Complex(real), {**values, x: root}) for root, times in roots)
    return _real_part(sum(terms, acb(0)))
