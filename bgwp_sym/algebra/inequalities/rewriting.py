"""Values put into a formula, and its cases told apart, with no decision left to SymPy.

Nothing cancels on the way, so each pole of the formula is still there. `cases` concludes that its
pieces cover the box, and that one condition or step has the stated value on each. It assumes the
exact signs of `rational`.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair

from ...core.errors import BGWPError
from ..arithmetic.balls import standard
from ..arithmetic.binders import outermost, replaced_verbatim, summed
from ..arithmetic.certified import certify, is_exact, to_rational
from ..arithmetic.expressions import SIGNS_THAT_SATISFY, Computed
from ..arithmetic.rebuilding import Guarded, guarded_arguments
from ..arithmetic.signs import sign_of, substitute
from .box import Box, Range
from .rational import NotRationalError, pieces_by_sign
from .spans import span_of

_LONGEST_SUM = 2000
_MOST_STEPS = 50
_REBUILT = sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Max, sp.Min, Relational
_STEPS = Relational, sp.KroneckerDelta, sp.Heaviside, sp.sign, sp.floor, sp.ceiling
Replacements = Mapping[sp.Basic, sp.Basic]


def in_real_variables(
    formulas: Sequence[sp.Expr], box: Box
) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Symbol]]:
    """The formulas with one real variable for each name, whatever the user's symbols assume.

    A symbol with only one value in the box takes that. The variables come second, by symbol.
    """
    real = {x: sp.Symbol(x.name, real=True) for x in box}
    named = {x.name: each.low if each.is_point else real[x] for x, each in box.items()}
    parts = [standard(formula) for formula in formulas]
    values = {x: named[x.name] for part in parts for x in part.free_symbols}
    return [with_values(part, values) for part in parts], real


def with_values(expr: sp.Basic, values: Replacements) -> sp.Basic:
    """Short sums and products are written out, and branches that cannot be taken are dropped."""
    known: dict[sp.Basic, sp.Basic] = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in known:
            known[node] = _folded(rebuild(node)) if node.args else node
        return known[node]

    def rebuild(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Sum | sp.Product):
            return _term_by_term(node, values)
        if isinstance(node, sp.Piecewise):
            pairs = []
            for value, condition in node.args:
                if (condition := visit(condition)) != sp.false:
                    pairs.append(ExprCondPair(visit(value), condition))
                if condition == sp.true:
                    break
            if not pairs or pairs[0].cond == sp.true:
                return pairs[0].expr if pairs else sp.nan
            return sp.Piecewise(*pairs, evaluate=False)
        if isinstance(node, sp.And | sp.Or | sp.Not):
            return node.func(*map(visit, node.args))
        if isinstance(node, Guarded):
            return node
        if isinstance(node, Computed) or not isinstance(node, _REBUILT):
            found = substitute(node, values)
            return found.as_formula() if isinstance(found, Computed) else found
        parts = guarded_arguments(node, [visit(part) for part in node.args], sign_of)
        return node if parts == list(node.args) else node.func(*parts, evaluate=False)

    return visit(expr)


def _folded(node: sp.Basic) -> sp.Basic:
    """A fraction or a truth value, where exact arithmetic gives one."""
    if not all(part.is_Rational for part in node.args) and not isinstance(node, Relational):
        return node
    with suppress(BGWPError):
        if isinstance(node, Relational):
            sign = None if node.free_symbols else sign_of(_difference(*node.args))
            return node if sign is None else sp.S(sign in SIGNS_THAT_SATISFY[node.rel_op])
        if isinstance(node, _REBUILT) and is_exact(value := certify(node)):
            return to_rational(value)
    return node


def _difference(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    return sp.Add(left, sp.Mul(-1, right, evaluate=False), evaluate=False)


def _term_by_term(node: sp.Sum | sp.Product, values: Replacements) -> sp.Basic:
    """Any other sum stays whole, for Arb to enclose with a proved tail."""
    term, (k, *ends) = outermost(node)
    outer = {old: new for old, new in values.items() if not old.has(k)}
    first, last = (with_values(end, values) for end in ends)
    if first.is_Integer and last.is_Integer and 0 <= last - first <= _LONGEST_SUM:
        terms = (with_values(term, outer | {k: sp.Integer(j)}) for j in range(first, last + 1))
        return (sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*terms, evaluate=False)
    # Summation guards constants for itself, and must see the π in cos(πk) to find the period.
    term = with_values(term, outer)
    term = replaced_verbatim(term, {guard: guard.args[0] for guard in term.atoms(Guarded)})
    return summed(node.func, term, (k, first, last))


def cases(parts: Sequence[sp.Expr], box: Box) -> list[tuple[Box, Replacements]] | None:
    """Boxes that make up `box`, on each of which one condition or step of `parts` is constant."""
    for node in dict.fromkeys(n for part in parts for n in sp.postorder_traversal(part)):
        stepped = isinstance(node, _STEPS)
        if stepped and len(node.free_symbols) == 1 and node.free_symbols <= set(box):
            (x,) = node.free_symbols
            with suppress(NotRationalError):
                return [({**box, x: piece}, {node: v}) for piece, v in _steps(node, x, box[x])]
    return None


def _steps(node: sp.Basic, x: sp.Symbol, values: Range) -> Iterator[tuple[Range, sp.Basic]]:
    if isinstance(node, sp.floor | sp.ceiling):
        yield from _whole_parts(node, x, values)
        return
    compared = isinstance(node, Relational | sp.KroneckerDelta)
    if compared and len(node.args) != 2:
        raise NotRationalError
    argument = _difference(*node.args) if compared else node.args[0]
    for piece, sign in pieces_by_sign(argument, x, values):
        if isinstance(node, Relational):
            yield piece, sp.S(sign in SIGNS_THAT_SATISFY[node.rel_op])
        else:
            yield piece, node.func(sign, 0) if compared else node.func(sign, *node.args[1:])


def _whole_parts(node: sp.Expr, x: sp.Symbol, values: Range) -> Iterator[tuple[Range, sp.Basic]]:
    """Each level k of a floor is where the argument first falls short of k + 1."""
    sign = 1 if isinstance(node, sp.floor) else -1
    argument = sp.Mul(sign, node.args[0], evaluate=False)
    span = span_of(argument, {x: values.span()})
    if not span.high - span.low < _MOST_STEPS:
        raise NotRationalError
    level, pending = sp.Integer(int(span.low.floor().unique_fmpz())), [values]
    while pending:
        higher = []
        for each in pending:
            excess = _difference(argument, level + 1)
            if each.is_point:
                pieces = [(each, sign_of(with_values(excess, {x: each.low})))]
            else:
                pieces = list(pieces_by_sign(excess, x, each))
            if any(side is None for _, side in pieces):
                raise NotRationalError
            yield from ((piece, sign * level) for piece, side in pieces if side == -1)
            higher += [piece for piece, side in pieces if side != -1]
        level, pending = level + 1, higher
