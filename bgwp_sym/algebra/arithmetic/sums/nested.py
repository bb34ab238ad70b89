"""A sum over j inside the terms of an infinite sum over k.

Assumes that j and k have different names. Where the inner sum has no plain formula, assumes too
that its limits are linear in k. Each factor is then bounded by C a^j b^k, from its own expansion,
and these bounds are summed over j. Concludes an expansion in k of the inner sum, which may be only
a bound on its size. See docs/theory/sums.md, "Double sums".
"""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq, fmpq_poly
from sympy.core.relational import Relational

from ....core.errors import ModelError, UndecidedError
from ..binders import outermost, replaced_verbatim, summed
from ..expressions import visited
from ..functions import is_whole, sharpened
from ..rebuilding import replaced, shielded
from .elementary import NoValueError
from .expansions import Expansion, NoRuleError, StartTooEarlyError, Validity
from .partial import each_term
from .scales import Scale
from .terms import Terms, UndefinedTermError

_MOST_WRITTEN, _MOST_BOUNDS, _MOST_CHECKED = 32, 256, 1024
Expander = Callable[[Terms, Validity], list[Expansion]]


def written_out(terms: Terms) -> sp.Expr:
    """The term, with the inner sums and products that have a plain formula replaced by it."""
    nodes = (node for node in visited(terms.expr) if isinstance(node, sp.Sum | sp.Product))
    moving = (node for node in nodes if terms.index in node.free_symbols)
    return replaced(terms.expr, {node: _formula(node, terms) for node in moving})


def _formula(node: sp.Sum | sp.Product, terms: Terms) -> sp.Expr:
    term, (j, first, last) = outermost(node)
    if sp.Tuple(first, last).has(sp.oo, -sp.oo):
        return node
    count, join = last - first + 1, sp.Add if isinstance(node, sp.Sum) else sp.Mul
    if terms.index not in count.free_symbols:
        length = terms.constant(count)
        if is_whole(length) and 0 <= length <= _MOST_WRITTEN:
            return join(*(replaced(term, {j: first + step}) for step in range(int(length.p))))
        return node
    if (line := terms.polynomial(last, {})) is None or line.denom() != 1:
        return node
    if isinstance(node, sp.Product):
        factors = [_product_of_a_line(f, j, first, count) for f in sp.Mul.make_args(term)]
        return node if None in factors else sp.Mul(*factors)
    powers = [part.as_coeff_exponent(j) for part in sp.Add.make_args(term)]
    if any(c.has(j) or not (n.is_Integer and 0 <= n <= _MOST_WRITTEN) for c, n in powers):
        return node
    return sp.Add(
        *(
            c * (sp.bernoulli(n + 1, last + 1) - sp.bernoulli(n + 1, first)) / (n + 1)
            for c, n in powers
        )
    )


def _product_of_a_line(factor: sp.Expr, j: sp.Symbol, first: sp.Expr, count: sp.Expr) -> Any:
    """The product of (a·j + b)^n is a rising factorial. None for another factor."""
    if j not in factor.free_symbols:
        return factor**count
    base, n = factor.as_base_exp()
    offset, slope = base.as_independent(j, as_Add=True)
    if not (n.is_Integer and (slope := slope / j).is_Rational):
        return None
    return (slope**count * sp.rf(first + offset / slope, count, evaluate=False)) ** n


def inner_sum(node: sp.Sum, outer: Any, expansions_of: Expander) -> Expansion:
    """The expansion of `node` in the index of `outer`, which is a `TermExpander`."""
    term, (j, first, last) = outermost(node)
    k = outer.terms.index
    if j == k or outer.terms.direction < 0:
        raise NoRuleError(node)
    factors = sp.Mul.make_args(sp.expand_power_exp(term) if term.is_Pow else term)
    front = outer.of(sp.Mul(*(f for f in factors if j not in f.free_symbols)))
    rest = sp.Mul(*(f for f in factors if j in f.free_symbols))
    if k not in (fixed := summed(sp.Sum, rest, (j, first, last))).free_symbols:
        return front * outer.of(fixed)
    # Each part of a rewritten sum must converge by itself. If one does not, go on.
    with suppress(ModelError, UndecidedError):
        if k not in sp.Tuple(first, last).free_symbols and (split := _separated(rest, j, k)):
            sums = (outer.of(b) * outer.of(summed(sp.Sum, a, (j, first, last))) for a, b in split)
            return front * sum(sums, outer.zero)
        if k not in sp.Tuple(rest, first).free_symbols and last is not sp.oo:
            whole, beyond = (summed(sp.Sum, rest, (j, start, sp.oo)) for start in (first, last + 1))
            with suppress(StartTooEarlyError, NoRuleError):
                return front * (outer.of(whole) - outer.of(beyond))
    try:
        return front * _Majorant(node, outer, expansions_of).of_sum(rest)
    except (UndefinedTermError, NoValueError):
        raise NoRuleError(node) from None


def _separated(term: sp.Expr, j: sp.Symbol, k: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (a(j), b(k)) whose products add up to `term`, if multiplying out gives them."""
    if sp.count_ops(term) > 60 or any(p.exp.is_Integer and p.exp > 6 for p in term.atoms(sp.Pow)):
        return []
    if any(p.base.has(j) and p.base.has(k) and not p.exp.is_positive for p in term.atoms(sp.Pow)):
        return []
    parts = sp.Add.make_args(sp.expand(shielded(term), log=False, power_base=False))
    pairs = [part.as_independent(j, as_Add=False)[::-1] for part in parts]
    return [] if any(k in a.free_symbols for a, _ in pairs) else pairs


class _Bound(NamedTuple):
    """size·inner^j·outer^k, and 0 for j past `last`, a line in k, if there is one."""

    size: arb
    inner: arb = arb(1)
    outer: arb = arb(1)
    last: fmpq_poly | None = None

    def times(self, other: "_Bound") -> "_Bound":
        last = other.last if self.last is None else self.last
        return _Bound(
            self.size * other.size, self.inner * other.inner, self.outer * other.outer, last
        )


class _Majorant:
    """Bounds that hold for k from the start on, and j between two limits that are linear in k."""

    def __init__(self, node: sp.Sum, outer: Any, expansions_of: Expander) -> None:
        self._node, self._outer, self._expansions_of = node, outer, expansions_of
        self._j, first, last = node.limits[-1]
        self._k, self._start = outer.terms.index, outer.zero.validity.start
        self._first = self._line(first)
        self._last = None if last is sp.oo else self._line(last)
        if self._last is not None and (
            (width := self._last - self._first + 1)[1] < 0 or width(self._start) < 0
        ):
            raise StartTooEarlyError

    def _line(self, end: sp.Expr) -> Any:
        found = self._outer.terms.polynomial(end, self._outer.residue.cases)
        if found is None or found.degree() > 1 or not self._outer.residue.is_whole(end):
            raise NoRuleError(self._node)
        return found

    def of_sum(self, term: sp.Expr) -> Expansion:
        """Each bound is geometric in j, so its sum is at most its length times its two ends.

        Over an endless range it is a geometric series.
        """
        total = zero = self._outer.zero
        for size, inner, outer, vanishing in self._bounds(_compared_with_zero(term)):
            if size.is_zero():
                continue
            if (last := vanishing if self._last is None else self._last) is not None:
                ends, width = (self._first, last), last - self._first + 1
                count, power = arb(abs(width[1]) + abs(width[0]) / self._start), fmpq(1)
            elif inner < 1:
                ends, count, power = (self._first, self._first), 1 / (1 - inner), fmpq(0)
            else:
                raise StartTooEarlyError
            for end in ends:
                ratio = sharpened((outer * inner ** arb(end[1])).upper())
                radius = size * count * inner ** arb(end[0])
                total += zero.error(radius, Scale(ratio=ratio, power=power))
        return total

    def _bounds(self, expr: sp.Expr) -> list[_Bound]:
        """Bounds whose sum is at least |expr|."""
        if (found := self._along_a_line(expr)) is not None:
            return [found]
        if expr.is_Add or isinstance(expr, sp.Max | sp.Min | sp.Abs):
            return [bound for part in expr.args for bound in self._bounds(part)]
        if isinstance(expr, sp.floor | sp.ceiling):
            return [_Bound(arb(1)), *self._bounds(expr.args[0])]
        if isinstance(expr, sp.Piecewise) and expr.args[-1].cond is sp.true:
            sides = (side for case in expr.args for side in case.cond.atoms(Relational))
            for relation in sides:
                self._bounds(relation.lhs)  # bounded, and so defined
            return [bound for case in expr.args for bound in self._bounds(case.expr)]
        if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 8:
            return self._product([expr.base] * int(expr.exp))
        if expr.is_Mul or isinstance(expr, sp.binomial):
            return self._product(list(sp.Mul.make_args(expr)))
        raise NoRuleError(self._node)

    def _product(self, factors: list[sp.Expr]) -> list[_Bound]:
        groups: dict[Any, list[sp.Expr]] = {}
        binomials = []
        for position, factor in enumerate(factors):
            if (line := self._line_of(factor)) is None and isinstance(factor, sp.binomial):
                binomials.append(factor)
            else:
                groups.setdefault(position if line is None else line[:2], []).append(factor)
        if len(factors) > 1 and len(groups) == 1 and not binomials:
            raise NoRuleError(self._node)  # all on one line, where they had no bound
        choices = [self._bounds(sp.Mul(*group)) for group in groups.values()]
        if math.prod(map(len, choices)) > _MOST_BOUNDS:
            raise NoRuleError(self._node)
        found = []
        for choice in product(*choices):
            bound = _Bound(arb(1))
            for factor in choice:
                bound = bound.times(factor)
            for binomial in binomials:
                bound = bound.times(self._binomial(binomial, bound.inner))
            found.append(bound)
        return found

    def _binomial(self, node: sp.binomial, inner: arb) -> _Bound:
        """binomial(n, m)·w^m is one term of (1 + w)^n. Here w is the ratio of the other factors."""
        (a, b, c), (d, e, f) = top, _ = [self._linear(part) for part in node.args]
        lowest = self._lowest(*top[:2])
        if lowest is None or lowest + c < 0:
            raise NoRuleError(self._node)
        w = inner.mid() if (a, d) == (0, 1) else arb(1)
        return _Bound((1 + w) ** c / w**f, (1 + w) ** a / w**d, (1 + w) ** b / w**e)

    def _linear(self, expr: sp.Expr) -> tuple[int, int, int]:
        """Whole (a, b, c) with expr = a·j + b·k + c."""
        parts = expr.diff(self._j), expr.diff(self._k), expr.subs({self._j: 0, self._k: 0})
        if expr.is_polynomial(self._j, self._k) and not sp.Tuple(*parts).has(self._j, self._k):
            a, b, c = map(self._outer.terms.constant, parts)
            if all(map(is_whole, (a, b, c))):
                return int(a.p), int(b.p), int(c.p)
        raise NoRuleError(self._node)

    def _line_of(self, expr: sp.Expr) -> tuple[int, int, Terms] | None:
        """(a, b, φ) with expr = φ(a·j + b·k)."""
        j, k, t = self._j, self._k, sp.Dummy("t", integer=True)
        terms = self._outer.terms
        if j not in expr.free_symbols:
            return 0, 1, terms.like(expr)
        lines = [(1, 0)]
        for part in sorted(expr.atoms(sp.Add), key=sp.default_sort_key):
            a, b = part.coeff(j), part.coeff(k)
            if a.is_Rational and b.is_Rational and a * b != 0:
                lines.append(((a / b).p, (a / b).q))
        for a, b in dict.fromkeys(lines):
            moved = replaced(expr, {j: (t - b * k) / a})
            if k not in moved.free_symbols:
                return a, b, Terms(moved, t, terms.real, terms.values)
        return None

    def _lowest(self, a: int, b: int) -> int | None:
        """The least value of a·j + b·k, or None if it has none."""
        if (end := self._first if a >= 0 else self._last) is None:
            return None
        slope = a * end[1] + b
        return int((slope * self._start + a * end[0]).floor()) if slope >= 0 else None

    def _along_a_line(self, expr: sp.Expr) -> _Bound | None:
        """For expr = φ(t) with t = a·j + b·k, a bound |φ(t)| <= size·ratio^t.

        It follows from the expansion of φ for large t, and is checked value by value before that.
        """
        if (line := self._line_of(expr)) is None:
            return None
        a, b, terms = line
        validity = Validity(min(self._start, _MOST_CHECKED), 4)
        lowest = self._lowest(a, b)
        vanishes_below = lowest is None
        if lowest is None:
            below = Terms(terms.expr, terms.index, terms.real, terms.values, -1)
            if any(each.parts for each in self._expansions_of(below, validity)):
                return None
            lowest = -validity.start
        parts = [part for each in self._expansions_of(terms, validity) for part in each.parts]
        slopes = [part.scale.steepest(validity.start) for part in parts]
        if not all(slope.is_finite() for slope in slopes):
            raise StartTooEarlyError
        # A ratio that fell as fast as it may would cost too large a constant.
        ratio = max(r.upper() for r in (*(s.exp() for s in slopes), arb(validity.start) ** -0.25))
        far = sum((part.size(validity) * part.scale.at(validity.start) for part in parts), arb(0))
        size = (far / ratio**validity.start).abs_upper()
        least = validity.start
        for t, value in enumerate(
            each_term(terms, lowest, max(validity.start - lowest, 0)), lowest
        ):
            size = max(size, (arb(value) / ratio**t).abs_upper())
            least = least if arb(value).is_zero() else min(least, t)
        last = fmpq_poly([least, -b]) / a if vanishes_below and a < 0 else None
        return _Bound(size, ratio**a, ratio**b, last)


def _compared_with_zero(expr: sp.Expr) -> sp.Expr:
    """j <= k as j - k <= 0, which shows that it depends on one line only."""
    nodes = (node for node in expr.atoms(Relational, sp.KroneckerDelta) if node.free_symbols)
    moved = {x: x.func(x.args[0] - x.args[1], sp.S.Zero, evaluate=False) for x in nodes}
    return replaced_verbatim(expr, moved)
