"""The terms of a sum: each one's value, and the classes of indices on which they are smooth.

A term such as (−1)^k or floor(k/2) is no smooth function of k, but it is one on the even k and
another on the odd k. Assumes that the index is whole. Concludes that on each class of indices, by
remainder, the term equals the smooth formula given for it. This rests on one fact: a polynomial of
degree d that is whole at d + 1 whole numbers in a row is whole at all of them.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpq_poly
from sympy.core.relational import Relational

from ....core.errors import BGWPError, ModelError
from ....core.precision import current_bits, working_precision
from ....notation.printing import brief
from ..balls import Balls
from ..conjugates import paired
from ..expressions import (
    SIGNS_THAT_SATISFY,
    Arithmetic,
    Computed,
    Cut,
    Values,
    step_count,
    visited,
    walk,
)
from ..functions import (
    Number,
    is_exact,
    is_finite,
    is_whole,
    possible_signs,
    to_rational,
)
from ..rebuilding import replaced, shielded
from ..undefined import no_value_message, why_no_value

_LONGEST_PERIOD = 64
_HIGHEST_DEGREE = 16


class UndefinedTermError(ModelError):
    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class Terms:
    """The terms at positions x. The index is x, or −x if `direction` is −1 and it runs downward.

    `real` is the arithmetic that gives a term its value, with `values` for the other symbols.
    """

    def __init__(
        self, expr: sp.Expr, index: sp.Symbol, real: Balls, values: Values, direction: int = 1
    ) -> None:
        self.expr, self.index, self.direction = paired(expr), index, direction
        self.real, self.values = real, {x: v for x, v in values.items() if x != index}
        self._constants: dict[sp.Basic, Any] = {}
        self.steps = step_count(self.expr)

    def like(self, expr: sp.Expr) -> "Terms":
        return Terms(expr, self.index, self.real, self.values, self.direction)

    def __str__(self) -> str:
        return brief(self.expr)

    def constant(self, node: sp.Basic) -> Any:
        """The value of a part that is free of the index."""
        if node not in self._constants:
            self._constants[node] = walk(node, self.real, self.values)
        return self._constants[node]

    def at(self, position: int) -> Number:
        k = position * self.direction
        self.real.steps += self.steps
        values = self.values | {self.index: fmpq(k)}
        value = walk(self.expr, _Termwise(self), values, Cut(self.index))
        if is_finite(value):
            return value
        # A denominator may only have seemed to be zero.
        symbols = self.expr.free_symbols - {self.index}
        known = self.real.formulas(symbols, self.values)
        point = known | {self.index: sp.Integer(k)}
        for more in (8, 64) if len(known) == len(symbols) and current_bits() < 2000 else ():
            with working_precision(more * current_bits()):
                if is_finite(value := self.real.with_values(point).value(self.expr)):
                    return value
        part, proved = why_no_value(self.expr, lambda x: walk(x, self.real, values))
        where = f"at {self.index.name} = {brief(k)}"
        raise UndefinedTermError(
            f"in the term {self}, {no_value_message(part, proved, where)}. "
            "Leave that index out of the range, or give it a case of its own with Piecewise.",
            position,
        )

    def polynomial(self, expr: sp.Expr, cases: Mapping[Any, Any]) -> fmpq_poly | None:
        """`expr` as a polynomial in the position with exact coefficients, if it is one."""
        try:
            return _Polynomials(self, cases).of(expr)
        except (ArithmeticError, BGWPError):
            return None

    @cached_property
    def is_opaque(self) -> bool:
        """Whether the index enters a node that has values only at whole numbers."""
        nodes = (node for node in visited(self.expr) if self.index in node.free_symbols)
        return any(isinstance(node, sp.Sum | sp.Product | Computed) for node in nodes)

    @cached_property
    def classes(self) -> list["ResidueClass"]:
        """Signs that alternate, floors and the like are constant on each class of positions."""
        period = 1
        while True:
            classes = [ResidueClass(self, residue, period) for residue in range(period)]
            wanted = max(each.refinement for each in classes)
            if wanted == 1:
                return classes
            period *= wanted


class ResidueClass:
    """The positions that leave the remainder `residue` on division by `period`.

    `cases` maps each step or alternating sign in the term to a smooth formula that equals it there.
    A `refinement` above 1 asks for a period that many times as long, on which more would be smooth.
    """

    def __init__(self, terms: Terms, residue: int, period: int) -> None:
        self.terms, self.residue, self.period = terms, residue, period
        self.cases: dict[sp.Basic, sp.Basic] = {}
        self.refinement = 1
        for node in visited(terms.expr):
            if terms.index in node.free_symbols and (smooth := self._smooth(node)) is not None:
                self.cases[node] = smooth

    @property
    def formula(self) -> sp.Expr:
        """The term on this class. A case may hold further cases."""
        found = self.terms.expr
        for _ in self.cases:
            found = replaced(found, self.cases)
        return shielded(found)

    def remainder(self, expr: sp.Expr, modulus: Number, *, split: bool = True) -> fmpq | None:
        """`expr` modulo `modulus`, if that is one number on this class."""
        found = self.terms.polynomial(expr, self.cases)
        if found is None or not is_exact(modulus) or modulus == 0:
            return None
        found /= modulus
        first = found(self.residue)
        # A polynomial that is whole at degree + 1 points in a row is whole at all of them.
        later = (found(self.residue + j * self.period) for j in range(1, found.degree() + 1))
        wanted = math.lcm(*(int((value - first).q) for value in later))
        if wanted == 1:
            return (first - first.floor()) * modulus
        if split and wanted * self.period <= _LONGEST_PERIOD:
            self.refinement = max(self.refinement, wanted)
        return None

    def is_whole(self, expr: sp.Expr) -> bool:
        return self.remainder(expr, fmpq(1), split=False) == 0

    def _smooth(self, node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, sp.floor | sp.ceiling | sp.frac):
            sign, (inside,) = -1 if isinstance(node, sp.ceiling) else 1, node.args
            if (part := self.remainder(sign * inside, fmpq(1))) is None:
                return None
            exact = to_rational(part)
            return exact if isinstance(node, sp.frac) else inside - sign * exact
        if isinstance(node, sp.Mod):
            part = self.remainder(node.args[0], self._fixed(node.args[1]))
            return None if part is None else to_rational(part)
        if isinstance(node, sp.sin | sp.cos | sp.tan) and node.args[0].has(sp.pi):
            turns = self.remainder(sp.expand_mul(node.args[0] / sp.pi), fmpq(2))
            return None if turns is None else node.func(sp.pi * to_rational(turns))
        if isinstance(node, Relational | sp.KroneckerDelta):
            return self._settled(node)
        if node.is_Pow and self.terms.index in node.exp.free_symbols:
            size = sp.Pow(-node.base, node.exp, evaluate=False)
            return self._signed(node.exp, size) if self._ends_negative(node.base) else None
        if isinstance(node, sp.catalan):
            (n,) = node.args
            return sp.binomial(2 * n, n) / (n + 1)
        if isinstance(node, sp.binomial) and (top := self._fixed(node.args[0])) is not None:
            if is_whole(top) and top >= 0:
                return None
            top, bottom = node.args
            return self._signed(bottom, sp.binomial(bottom - top - 1, bottom, evaluate=False))
        return None

    def _settled(self, node: sp.Basic) -> sp.Basic | None:
        """The truth of a comparison whose sides differ by a constant."""
        left, right = (self.terms.polynomial(side, self.cases) for side in node.args[:2])
        if left is None or right is None or (left - right).degree() > 0:
            return None
        signs = possible_signs((left - right)[0])
        if isinstance(node, Relational):
            return sp.S(signs <= SIGNS_THAT_SATISFY[node.rel_op])
        return sp.Integer(signs == {0})

    def _signed(self, exponent: sp.Expr, size: sp.Expr) -> sp.Expr | None:
        """(-1)^exponent times `size`."""
        parity = self.remainder(exponent, fmpq(2))
        return None if parity is None or parity.q != 1 else -size if parity else size

    def _fixed(self, expr: sp.Expr) -> Number | None:
        try:
            return None if self.terms.index in expr.free_symbols else self.terms.constant(expr)
        except BGWPError:  # it may be in a branch that is not taken
            return None

    def _ends_negative(self, expr: sp.Expr) -> bool:
        """Whether it is negative at all large positions. b^k = (−1)^k (−b)^k holds either way."""
        if (value := self._fixed(expr)) is not None:
            return bool(value < 0)
        found = self.terms.polynomial(expr, self.cases)
        return found is not None and bool(found.leading_coefficient() < 0)


class _Termwise(Arithmetic):
    """The sum's own arithmetic, which works out the constant parts of the terms only once."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._real = terms, terms.real

    def whole(self, node: sp.Basic, values: Values) -> Any:
        return self._terms.constant(node)

    def rational(self, value: sp.Rational) -> Number:
        return self._real.rational(value)

    def settle(self, value: Number) -> Number:
        return self._real.settle(value)

    def failed(self, error: BGWPError) -> Number:
        return arb.nan()

    def power(self, base: Number, exponent: Number, node: sp.Expr) -> Number:
        return self._real.power(base, exponent, node)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        return self._real.apply(node, operands, values)


class OnResidueClass(Arithmetic):
    """Arithmetic on functions of the position, on one class. `position` is the function x."""

    def __init__(self, terms: Terms, cases: Mapping[Any, Any], position: Any) -> None:
        self.terms, self._cases = terms, cases
        self._cut = Cut(terms.index, frozenset(cases))
        self._values = {terms.index: position * self.constant(fmpq(terms.direction))}

    def constant(self, value: Number) -> Any:
        raise NotImplementedError

    def rational(self, value: sp.Rational) -> Any:
        return self.constant(self.terms.real.rational(value))

    def of(self, expr: sp.Basic) -> Any:
        return walk(expr, self, self._values, self._cut)

    def whole(self, node: sp.Basic, values: Values) -> Any:
        if node in self._cases:
            return self.of(self._cases[node])
        value = self.terms.constant(node)
        return value if isinstance(value, bool | None) else self.constant(value)


class _Polynomials(OnResidueClass):
    """Polynomials in the position. It raises `ArithmeticError` on anything else."""

    def __init__(self, terms: Terms, cases: Mapping[Any, Any]) -> None:
        super().__init__(terms, cases, fmpq_poly([0, 1]))

    def constant(self, value: Number) -> fmpq_poly:
        if not is_exact(value):
            raise ArithmeticError
        return fmpq_poly([value])

    def power(self, base: fmpq_poly, exponent: fmpq_poly, node: sp.Expr) -> fmpq_poly:
        times = exponent[0]
        if exponent.degree() or times.q != 1 or not 0 < times * base.degree() <= _HIGHEST_DEGREE:
            raise ArithmeticError
        return base ** int(times.p)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        raise ArithmeticError
