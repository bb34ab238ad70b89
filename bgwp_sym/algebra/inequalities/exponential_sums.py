"""The sign, for all large n, of a rational function of n and of powers bⁿ.

Each of its factors is a sum of terms c n^p bⁿ with b ≥ 0, where c and b may hold parameters. If one
term outweighs all those of the other sign at N, and none of them gains on it later, then the sum
has its sign from N on. Assumes the verdicts of `bisection` on those two conditions. The proof is in
docs/theory/ranges.md, "Every n from some point on".
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import Any, NamedTuple

import sympy as sp

from ..arithmetic.certified import ball, to_rational
from ..arithmetic.expressions import Computed
from ..arithmetic.rational_functions import (
    Largest,
    NotRationalError,
    as_rational_function,
    factored,
)
from ..arithmetic.signs import substitute, vanishes
from .box import Box, Range, middle_of
from .goals import Goal

# Whether a goal is shown on a box. False means "not shown".
Shows = Callable[[Goal, Box], bool]

_LARGEST = Largest(degree=400)
_LATEST_START = 2**16  # for a divisor's sign, or the choice in a minimum
_BASE, _EXPONENT = sp.symbols("base exponent", cls=sp.Dummy)


class NoClosedTailError(Exception):
    """The formula is not shown to be of this kind for large n."""


class _Term(NamedTuple):
    """c n^p bⁿ."""

    coefficient: sp.Expr
    power: sp.Expr
    base: sp.Expr


_Sum = tuple[_Term, ...]  # with the largest term first
_Product = list[tuple[_Sum, int]]  # of sums, each to a whole power


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return substitute(_BASE**_EXPONENT, {_BASE: base, _EXPONENT: exponent})


class ExponentialSums:
    """From `start` on, the sides of the goal have a value, and `margin` has the sign of its f.

    What is known only to lie in a range, such as (−1)ⁿ, is a new symbol with that range in
    `unknowns`. Then `margin` has that sign for some values of those, which may depend on n.
    """

    def __init__(self, goal: Goal, n: sp.Symbol, box: Box, *, whole: bool, shows: Shows) -> None:
        self.start, self.unknowns = 1, dict[sp.Symbol, Range]()
        self._n, self._box, self._whole, self._shows = n, box, whole, shows
        self._wanted = goal.wanted
        self._meanings = {n: _Term(sp.S.One, sp.S.One, sp.S.One)}
        self._variables: dict[_Term, sp.Symbol] = {}
        self._settled: dict[tuple[_Sum, bool], tuple[int, int]] = {}
        self._rewritten, self._holds = cache(self._rewrite), cache(self._holds_for_parameters)
        for part in goal.parts:
            self._rewritten(part)
        product = self._factors(self._rewritten(goal.f))
        self._sign = self._final_sign([(terms, k) for terms, k in product if k < 0], strict=True)
        self._dividend = [(terms, k) for terms, k in product if k > 0]
        factors = (self._relative(terms) ** k for terms, k in self._dividend)
        self.margin = Goal(self._sign * sp.Mul(*factors), goal.wanted)

    def holds_from(self, start: int) -> bool:
        """Whether the goal is shown for every n ≥ `start`."""
        if start < self.start:
            return False
        sign = self._sign_from(self._dividend, start, strict=0 not in self._wanted)
        return sign is not None and sign * self._sign in self._wanted

    def _holds_for_parameters(self, f: sp.Expr, *signs: int) -> bool:
        return self._shows(Goal(f, {*signs}, [f]), {**self._box, **self.unknowns})

    def _require(self, f: sp.Expr, *signs: int) -> None:
        if not self._holds(f, *signs):
            raise NoClosedTailError

    # The formula, with a variable for each power.

    def _variable(self, coefficient: Any = 1, power: Any = 0, base: Any = 1) -> sp.Symbol:
        term = _Term(*map(sp.S, (coefficient, power, base)))
        variable = self._variables.setdefault(term, sp.Dummy())
        self._meanings[variable] = term
        return variable

    def _unknown(self, name: str, low: Any = -1, high: Any = 1) -> sp.Symbol:
        symbol = sp.Symbol(f"<{name}>", real=True)
        self.unknowns[symbol] = Range(sp.S(low), sp.S(high))
        return symbol

    def _rewrite(self, node: sp.Expr) -> sp.Expr:
        n = self._n
        if node == n or node.is_Rational:
            return node
        if not node.has(n):
            if not self._shows(Goal(sp.S.Zero, {0}, [node]), {**self._box, **self.unknowns}):
                raise NoClosedTailError  # it may have no value
            return node if node.free_symbols else self._variable(node)
        if node.is_Add or node.is_Mul:
            return node.func(*map(self._rewritten, node.args))
        if node.is_Pow and node.exp.is_Integer:
            base = self._rewritten(node.base)
            if node.exp < 0:
                self._final_sign(self._factors(base), strict=True)
            return base**node.exp
        if node.is_Pow and node.base == n and node.exp.is_Rational:
            return self._variable(power=node.exp)
        if isinstance(node, sp.Pow | sp.exp):
            return self._geometric(*(node.args if node.is_Pow else (sp.E, *node.args)))
        if isinstance(node, sp.Abs):
            inside = self._rewritten(node.args[0])
            return self._greater(inside, -inside)
        if isinstance(node, sp.Min | sp.Max):
            side = 1 if isinstance(node, sp.Max) else -1
            return side * reduce(self._greater, (side * self._rewritten(x) for x in node.args))
        if isinstance(node, Computed) and self._whole:
            return self._rewritten(self._as_powers(node))
        raise NoClosedTailError

    def _greater(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return a if self._final_sign(self._factors(a - b), strict=False) >= 0 else b

    def _slope_and_offset(self, linear: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if not linear.is_polynomial(self._n) or (slope := linear.diff(self._n)).has(self._n):
            raise NoClosedTailError
        return slope, substitute(linear, {self._n: sp.S.Zero})

    def _geometric(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base.has(self._n):
            raise NoClosedTailError
        slope, offset = self._slope_and_offset(exponent)
        whole_powers = self._whole and slope.is_Integer and offset.is_Integer
        if not whole_powers:
            self._require(base, *([0, 1] if _are_counts(slope, offset) else [1]))
        elif not _are_counts(slope, offset):
            self._require(base, -1, 1)
        front, ratio = self._rewritten(_raised(base, offset)), _raised(base, slope)
        self._rewritten(ratio)  # it must have a value
        if not whole_powers or self._holds(ratio, 0, 1):
            return front * self._variable(base=ratio)
        if self._holds(ratio, -1, 0):
            return front * self._unknown("(-1)^n") * self._variable(base=-ratio)
        return front * self._unknown(f"sign of ({ratio})^n") * self._variable(base=sp.Abs(ratio))

    def _as_powers(self, node: Computed) -> sp.Expr:
        """By the terms that the node knows, with a bound on the rest."""
        for position, operand in enumerate(node.operands):
            if node.is_index(position) and operand.has(self._n):
                slope, offset = self._slope_and_offset(operand)
                if not (slope.is_Integer and offset.is_Integer and slope > 0):
                    raise NoClosedTailError
                self.start = max(self.start, int(-offset // slope) + 1)
        if (found := node.as_powers(self._n, self._unknown)) is None:
            raise NoClosedTailError
        centre, radius = found
        return centre + self._unknown(f"rest {len(self.unknowns)}") * radius

    # Its factors.

    def _factors(self, f: sp.Expr) -> _Product:
        try:
            quotient = as_rational_function(f, _LARGEST)
        except NotRationalError:
            raise NoClosedTailError from None
        found, variables = [], quotient.field.variables
        for polynomial, side in ((quotient.top, 1), (quotient.bottom, -1)):
            number, factors = polynomial.factor()
            found.append((self._collected([_Term(to_rational(number), sp.S.Zero, sp.S.One)]), side))
            for factor, times in factors:
                terms = (self._monomial(c, variables, powers) for powers, c in factor.terms())
                found.append((self._collected(terms), side * int(times)))
        return found

    def _monomial(self, number: Any, variables: list[sp.Expr], powers: Any) -> _Term:
        coefficient, power, base = to_rational(number), sp.S.Zero, sp.S.One
        for variable, k in zip(variables, map(int, powers), strict=False):
            c, p, b = self._meanings.get(variable, (variable, 0, 1))
            coefficient, power, base = coefficient * c**k, power + p * k, base * b**k
        return _Term(coefficient, power, base)

    def _collected(self, terms: Any) -> _Sum:
        """Like terms are joined only where algebra proves their bases equal."""
        bases: dict[sp.Expr, sp.Expr] = {}
        totals: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
        for coefficient, power, base in terms:
            if base not in bases:
                bases[base] = next((b for b in {*bases.values()} if vanishes(b - base)), base)
            totals[power, bases[base]] = totals.get((power, bases[base]), 0) + coefficient
        found = (_Term(c, *key) for key, c in totals.items() if not vanishes(c))
        return tuple(sorted(found, key=lambda t: (self._guess(t.base), t.power), reverse=True))

    def _guess(self, f: sp.Expr) -> Any:
        """Its value in the middle of the box. It only chooses which term to try as the largest."""
        return ball(f, middle_of({**self._box, **self.unknowns})).mid()

    def _relative(self, terms: _Sum) -> sp.Expr:
        """The sum over the growth of its first term, so that intervals stay narrow."""
        if not terms:
            return sp.S.Zero
        n, lead = self._n, terms[0]
        scale = lead.base if self._holds(lead.base, 1) else sp.S.One
        growths = (n ** (t.power - lead.power) * _power_of(t.base, scale, n) for t in terms)
        return sp.Add(*(t.coefficient * growth for t, growth in zip(terms, growths, strict=True)))

    # Their signs.

    def _final_sign(self, product: _Product, *, strict: bool) -> int:
        """It puts `start` off until the product has that sign."""
        for start in _doubling(self.start, _LATEST_START):
            sign = self._sign_from(product, start, strict=strict)
            if sign is not None and (sign or not strict):
                self.start = start
                return sign
        raise NoClosedTailError

    def _sign_from(self, product: _Product, start: int, *, strict: bool) -> int | None:
        """Its sign for every n ≥ `start`. Unless `strict`, it may also be 0 there."""
        if any(not terms for terms, _ in product):
            return 0
        signs = []
        for terms, k in product:
            if k % 2 or strict:
                since, sign = self._settled.get((terms, strict), (math.inf, 0))
                if since > start:
                    if not (sign := self._sign_of_a_sum(terms, start, strict)):
                        return None
                    self._settled[terms, strict] = start, sign
                signs.append(sign ** abs(k))
        return math.prod(signs)

    def _sign_of_a_sum(self, terms: _Sum, start: int, strict: bool) -> int:
        """As `_sign_from`, with 0 for "not shown"."""
        lead, *others = terms
        sign = 1 if self._guess(lead.coefficient) > 0 else -1
        worst = [lead._replace(coefficient=sign * lead.coefficient)]
        for term in others:
            coefficient = sign * term.coefficient
            if self._holds(coefficient, 0, 1):
                continue
            # n^k ρⁿ never rises past N if ρ ≤ 1 − k/N.
            slack = max(term.power - lead.power, 0) / sp.Integer(start)
            if slack >= 1 or not self._holds(lead.base * (1 - slack) - term.base, 0, 1):
                return 0
            least = coefficient if self._holds(coefficient, -1, 0) else -sp.Abs(coefficient)
            worst.append(term._replace(coefficient=least))
        at_start = {**self._box, **self.unknowns, self._n: Range(*[sp.Integer(start)] * 2)}
        goal = Goal(self._relative(tuple(worst)), {1} if strict else {0, 1})
        return sign if self._shows(goal, at_start) else 0


def _are_counts(slope: sp.Expr, offset: sp.Expr) -> bool:
    """Whether the exponent is positive for n ≥ 1, and 0 may be raised to each part of it."""
    return bool(slope.is_Integer and offset.is_Integer and slope > 0 and offset >= 0)


def _power_of(base: sp.Expr, scale: sp.Expr, n: sp.Symbol) -> sp.Expr:
    ratio = factored(base / scale) if (base / scale).free_symbols else base / scale
    return sp.S.One if ratio == 1 else _raised(ratio, n)


def _doubling(first: int, last: int) -> Iterator[int]:
    while first <= last:
        yield first
        first *= 2
