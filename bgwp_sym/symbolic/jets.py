"""Derivatives of g_n(s) and of the fixed point q, in s and in the parameters, to any order.

A jet is a Taylor polynomial in the parameters and s, cut at the orders that are asked for. It
passes through one generation at a time, so the work is linear in n.
The pgf must be smooth at each iterate: a ball that may meet the border between two of its cases
gives no bound. See docs/theory/exact-formulas.md, "Derivatives of a composition".
"""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy.core.relational import Relational

from ..algebra.arithmetic.certified import Certified, is_exact, possible_signs
from ..algebra.arithmetic.expressions import Arithmetic, Computed, Values, step_count, walk
from ..algebra.arithmetic.signs import substitute, vanishes
from ..core.limits import capped, require
from ..core.precision import current_bits
from ..model.laws.families import S

Orders = tuple[int, ...]
Jet = dict[Orders, Any]
_WAY_OUT = "Lower n, or the order of the derivative."


class Continued(Certified):
    """Ball arithmetic in which a node's parameters may be balls, or lie outside their ranges.

    A node then stands for the analytic continuation of its formula.
    """

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Computed):
            return node.certified(operands, values)
        return _as_fraction(super().apply(node, operands, values))

    def power(self, base: Any, exponent: Any, node: sp.Expr) -> Any:
        return _as_fraction(super().power(base, exponent, node))


def _as_fraction(value: Any) -> Any:
    """So that exp(0) leaves a result exact."""
    exact = isinstance(value, arb) and value.is_exact() and value.is_finite()
    return value.fmpq() if exact and abs(value.man_exp()[1]) < 64 else value


@lru_cache(maxsize=4096)
def taylor_coefficient(expr: sp.Expr, variables: tuple[sp.Symbol, ...], orders: Orders) -> sp.Expr:
    """The partial derivative, divided by the factorials of its orders."""
    if not any(orders):
        return expr
    k = max(k for k, order in enumerate(orders) if order)
    require("This derivative", _WAY_OUT, formula_terms=capped(sum(orders)) ** 2)
    lower = taylor_coefficient(expr, variables, (*orders[:k], orders[k] - 1, *orders[k + 1 :]))
    require("This derivative", _WAY_OUT, formula_terms=10 * step_count(lower))
    return lower.diff(variables[k]) / orders[k]


def orders_up_to(orders: Orders) -> Iterator[Orders]:
    require("This derivative", _WAY_OUT, formula_terms=math.prod(capped(k + 1) for k in orders))
    return product(*(range(k + 1) for k in orders))


def factorials(orders: Orders) -> int:
    return math.prod(map(math.factorial, orders))


def is_wide(value: Any) -> bool:
    """Whether it stands for a range of values, and not for one value and its rounding error."""
    return isinstance(value, arb) and not value.rad() < arb((1, -current_bits() // 2))


def at_a_break(expr: sp.Expr, moving: set[sp.Symbol], values: Values) -> bool:
    """Whether `expr` may pass from one case to another, where no case's derivative is its own."""
    return any(
        0 in possible_signs(*(walk(side, Continued(), values) for side in condition.args))
        for condition in _conditions(expr)
        if not moving.isdisjoint(condition.free_symbols)
    )


@lru_cache(maxsize=256)
def _conditions(expr: sp.Expr) -> tuple[Relational, ...]:
    return tuple(expr.atoms(Relational))


@lru_cache(maxsize=1024)
def _constant_at_one(expr: sp.Expr) -> int | None:
    """0 or 1, if that is the value at s = 1 whatever the parameters are."""
    at_one = substitute(expr, {S: sp.S.One})
    return next(
        (k for k in (0, 1) if not at_one.has(sp.nan, sp.zoo) and vanishes(at_one - k)), None
    )


def _narrower(value: arb, other: Any) -> arb:
    return arb(other) if arb(other).is_finite() and arb(other).rad() < value.rad() else value


class Jets:
    """One generation on jets, in mpmath's numbers. `orders` has the parameters' and then s's."""

    def __init__(
        self, pgf: sp.Expr, at: Mapping[sp.Symbol, Any], orders: Orders, arithmetic: Arithmetic
    ) -> None:
        self._pgf, self._at, self._orders, self._arithmetic = pgf, dict(at), orders, arithmetic
        self._variables = (*at, S)
        self._origin = (0,) * len(orders)
        # For each power of the inner jet, highest first, the terms in the parameters.
        self._terms = [
            {
                (*lower, 0): coefficient
                for lower in orders_up_to(orders[:-1])
                if 0 < sum(lower) + power <= sum(orders)
                and (coefficient := taylor_coefficient(pgf, self._variables, (*lower, power))) != 0
            }
            for power in range(sum(orders) + 1)
        ][::-1]

    def _number(self, expr: sp.Expr, s: Any) -> Any:
        return walk(expr, self._arithmetic, {**self._at, S: s})

    def value(self, s: Any) -> Any:
        return self._number(self._pgf, s)

    def _coefficients(self, s: Any) -> list[Jet]:
        return [{k: self._number(term, s) for k, term in row.items()} for row in self._terms]

    def _composed(self, coefficients: list[Jet], inner: Jet) -> Jet:
        """Horner's rule. Neither `inner` nor the result has a constant term."""
        total: Jet = {}
        for row in coefficients:
            total, before = dict(row), total
            for (j, a), (k, b) in product(before.items(), inner.items()):
                index = tuple(map(operator.add, j, k))
                if all(map(operator.le, index, self._orders)):
                    total[index] = total.get(index, 0) + a * b
            total = {k: self._arithmetic.settle(a) for k, a in total.items() if not a == 0}  # noqa: SIM201
        return total

    def _derivative(self, jet: Jet) -> Any:
        zero = self._arithmetic.rational(sp.S.Zero)
        return jet.get(self._orders, zero) * factorials(self._orders)

    def seconds(self) -> float:
        """The estimated time for one generation."""
        formulas = [self._pgf] * 3 + [term for row in self._terms for term in row.values()]
        size = math.prod(k + 1 for k in self._orders)
        steps = sum(map(step_count, formulas)) + sum(map(bool, self._terms)) * size**2 / 4
        return (2e-5 + 4e-6 * steps) * max(1, current_bits() / 1000) ** 1.6

    def iterated(self, n: int, s: Any, what: str) -> Any:
        """The derivative of g_n at s."""
        require(what, _WAY_OUT, seconds=capped(n) * self.seconds())
        jet: Jet = {}
        if self._orders[-1]:
            jet[(*self._origin[1:], 1)] = self._arithmetic.rational(sp.S.One)
        for _ in range(n):
            if any(self._orders):
                jet = self._composed(self._coefficients(s), jet)
            s = self.value(s)
        return self._derivative(jet) if any(self._orders) else s


class BallJets(Jets):
    """The same with proof, where s and the parameters may be wide balls.

    It raises `ArithmeticError` where the pgf or one of its derivatives cannot be bounded.
    """

    def __init__(self, pgf: sp.Expr, at: Mapping[sp.Symbol, Any], orders: Orders) -> None:
        super().__init__(pgf, at, orders, Continued())
        self._wide = [x for x, value in at.items() if is_wide(value)]
        self._centre = {**at, **{x: at[x].mid() for x in self._wide}}
        self._moving = {S, *self._wide, *(x for x, k in zip(at, orders, strict=False) if k)}

    def _number(self, expr: sp.Expr, s: Any) -> Any:
        value = super()._number(expr, s)
        if is_exact(value):
            return value
        if not value.is_finite():
            raise ArithmeticError
        if self._wide and 4 * s > 3 and (at_one := _constant_at_one(expr)) is not None:
            # g(1) is the same for all parameters, so the mean value theorem from s = 1 gives a
            # ball whose width shrinks with 1 − s.
            slope = taylor_coefficient(expr, (S,), (1,))
            between = arb(s).union(arb(1))
            if not at_a_break(expr, {S}, {**self._at, S: between}):
                return _narrower(value, at_one + (s - 1) * super()._number(slope, between))
        return value

    def _slope(self, variable: sp.Symbol, s: Any) -> Any:
        orders = tuple(int(x == variable) for x in self._variables)
        return self._number(taylor_coefficient(self._pgf, self._variables, orders), s)

    def _require_smooth(self, s: Any) -> None:
        if at_a_break(self._pgf, self._moving, {**self._at, S: s}):
            raise ArithmeticError

    def _coefficients(self, s: Any) -> list[Jet]:
        self._require_smooth(s)
        return super()._coefficients(s)

    def value(self, s: Any) -> Any:
        """By the mean value theorem, so that a ball grows no faster than the true range does."""
        plain = super().value(s)
        if is_exact(plain) or (is_exact(s) and not self._wide):
            return plain
        middle = s if is_exact(s) else s.mid()
        try:
            self._require_smooth(s)
            centred = arb(walk(self._pgf, self._arithmetic, {**self._centre, S: middle}))
            if not is_exact(s):
                centred += self._slope(S, s) * arb(0, s.rad())
            for x in self._wide:
                centred += self._slope(x, s) * arb(0, self._at[x].rad())
        except ArithmeticError:
            return plain
        return _narrower(plain, centred)

    def fixed_point(self) -> Any:
        """The derivative of q. By convexity g(t) > t on [0, q), and g(t) < t on (q, 1)."""
        if self._is_subcritical():
            return fmpq(not any(self._orders))
        q = fmpq(0) if self.value(fmpq(0)) == 0 else self._around(self._newton())
        if not any(self._orders):
            return q
        # Terms of one degree of q = g(q) follow from those below it.
        coefficients, gap = self._coefficients(q), 1 - self._slope(S, q)
        if not gap > 0:
            raise ArithmeticError
        jet: Jet = {}
        for degree in range(1, sum(self._orders) + 1):
            image = self._composed(coefficients, jet)
            jet |= {k: term / gap for k, term in image.items() if sum(k) == degree}
        return self._derivative(jet)

    def _is_subcritical(self) -> bool:
        try:
            self._require_smooth(fmpq(1))
            return bool(self._slope(S, fmpq(1)) < 1)
        except ArithmeticError:
            return False

    def _newton(self) -> arb:
        """A proposal for q. From 0, Newton's steps rise to the least root."""
        centre, t = BallJets(self._pgf, self._centre, self._origin), arb(0)
        for _ in range(current_bits()):
            step = (arb(centre.value(t)) - t) / (1 - centre._slope(S, t))
            if not (step > 0 and t + step < 1):
                break
            t = (t + step).mid()
        return t

    def _around(self, guess: arb) -> arb:
        """A ball that holds q: each end moves out until the sign of g(t) − t is proved."""
        ends = []
        for side, last in ((-1, arb(0)), (1, arb(1))):
            reach = max(arb(self.value(guess)).rad(), arb((1, -current_bits())))
            while 0 < (end := (guess + side * reach).mid()) < 1:
                if side * (end - self.value(end)) > 0:
                    break
                reach *= 2
            else:
                end = last
            ends.append(end)
        return ends[0].union(ends[1])
