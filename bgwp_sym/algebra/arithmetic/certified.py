"""The proved value of any formula: the arithmetic of `balls`, with sums and derivatives.

Assumes what `balls` does, and SymPy's rules of differentiation for smooth functions. Concludes that
the value is the fraction returned, or lies in the ball returned. docs/theory/sums.md has the proofs
for sums.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb

from ...core.errors import BGWPError
from ...core.precision import working_precision
from .balls import Balls, ball_power, parameters_of, real_roots
from .binders import replaced_verbatim
from .conjugates import RealTotal
from .expressions import Computed, Values, unknown_node, walk
from .functions import Number, is_exact, possible_signs, to_fraction, to_rational
from .rebuilding import replaced, shielded
from .sums import value_of

__all__ = [
    "Certified", "ball", "ball_power", "certify", "is_exact", "parameters_of",
    "possible_signs", "real_roots", "rough", "to_fraction", "to_rational",
]  # fmt: skip

_STEPS = (sp.sign, sp.Heaviside, sp.KroneckerDelta, sp.floor, sp.ceiling, sp.frac, sp.Mod)
_BREAKS = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, *_STEPS)


class Certified(Balls):
    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Computed) and not isinstance(node, RealTotal):
            if known := self.formulas(parameters_of(node), values):
                return walk(replaced(node, known), self, values)
        elif isinstance(node, sp.Sum | sp.Product):
            return value_of(node, self, values)
        elif isinstance(node, sp.Subs):
            return self._at_point(node, values)
        elif isinstance(node, sp.Derivative):
            return walk(_differentiated(node), self, values)
        return super().apply(node, operands, values)

    def _at_point(self, node: sp.Subs, values: Values) -> Number:
        point = (walk(value, self, values) for value in node.point)
        inside = dict(zip(node.variables, point, strict=True))
        at = {x: value for x, value in self.at.items() if x not in inside}
        with suppress(BGWPError):
            known = self.formulas(node.free_symbols, values)
            exact = zip(node.variables, replaced(node.point, known), strict=True)
            at |= {x: value for x, value in exact if not value.free_symbols}
        return walk(node.expr, Certified(self.exact_bits, at), {**values, **inside})


@lru_cache(maxsize=64)
def _differentiated(node: sp.Derivative) -> sp.Expr:
    """By the rules of calculus, which hold neither at a break nor under an infinite sum."""
    nested = {part: _differentiated(part) for part in node.expr.atoms(sp.Derivative)}
    inner = shielded(replaced_verbatim(node.expr, nested))
    endless = [part for part in inner.atoms(sp.Sum, sp.Product) if part.has(sp.oo, -sp.oo)]
    variables = {x for x, _ in node.variable_count}
    if any(part.free_symbols & variables for part in (*inner.atoms(*_BREAKS), *endless)):
        raise unknown_node(node)
    found = sp.diff(inner, *node.variable_count)
    if found.has(node):
        raise unknown_node(node)
    return found


def certify(
    expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None, exact_bits: int | None = None
) -> Number:
    """The value of `expr` at the working precision."""
    free = expr.free_symbols if at else set()
    return Certified(exact_bits, {x: v for x, v in (at or {}).items() if x in free}).value(expr)


def ball(expr: sp.Expr, at: Mapping[sp.Symbol, sp.Expr] | None = None) -> arb:
    return arb(certify(expr, at))


def rough(expr: sp.Expr) -> float:
    """A float for choosing a method or a size. No result rests on it."""
    with working_precision(256):
        return max(-1e60, min(float(ball(expr)), 1e60))
