"""A user's inequality, settled for every value in a box."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from ...core.arithmetic.certified import closed_sum
from ...core.arithmetic.evaluation import assumptions_in
from ...core.arithmetic.expressions import SIGNS_THAT_SATISFY, Computed, substitute, unknown_node
from ...core.arithmetic.signs import sign_of
from ...core.errors import ModelError
from ...core.inputs import by_name, exact, integer, require_numeric
from ...core.limits import capped, require
from ...core.notation.named import written_out
from ...core.notation.printing import brief, printable
from ...core.parsing import Source
from ...core.precision import working_precision
from ..report import Check, Verdict, place
from .box import Box, Point, Range, hull, slices_of
from .search import Goal, Outcome, Search

_BITS = 256
_SECONDS_EACH = 3e-4


def prove(inequality: Any, over: Mapping[Any, Any] | None = None, *, budget: int = 40_000) -> Check:
    """Whether a relation holds at every point of the box `over`, with its ends.

    `inequality` is a SymPy relation, an `And` or a list of them, or text. Each symbol ranges over
    `(low, high)` or a SymPy `Interval`, in whole numbers if it is declared an integer.
    A rational function of one variable is decided exactly. Anything else is bounded on smaller and
    smaller boxes, until about `budget` evaluations are spent.

    >>> prove("x*(1 - x) <= 1/4", over={"x": (0, 1)}).verdict
    'holds'
    >>> prove("x*(1 - x) < 1/4", over={"x": (0, 1)}).counterexample
    {x: 1/2}
    """
    budget = integer(budget, "budget", at_least=1)
    require("The proof", "Lower the budget.", seconds=capped(budget) * _SECONDS_EACH)
    hidden: list[sp.Expr] = []
    relations = tuple(_relations(inequality, hidden))
    if not relations:
        raise ModelError("there is no inequality to prove. Give one such as x**2 <= x.")
    with working_precision(_BITS):
        box = _box({} if over is None else over, [*relations, *hidden])
        _check_assumptions(box, relations, over or {})
        return _verdict(relations, hidden, box, slices_of(box, [*(over or ())]), budget)


def _relations(given: Any, hidden: list[sp.Expr]) -> Iterator[sp.Basic]:
    if isinstance(given, str):
        source = Source(given)
        yield from source.inequalities()
        hidden += source.partial
    elif isinstance(given, list | tuple | sp.And):
        for part in getattr(given, "args", given):
            yield from _relations(part, hidden)
    elif isinstance(given, BooleanAtom):
        yield given
    elif isinstance(given, Relational):
        sides = (written_out(exact(side, "a side")) for side in given.args)
        yield given.func(*sides, evaluate=False)
    else:
        raise ModelError(
            f"{brief(given)} is not a relation. Give one such as x**2 <= x, an And or a list of "
            "them, with sympy.Eq in place of ==."
        )


def _box(over: Any, formulas: list[sp.Basic]) -> dict[sp.Symbol, Range]:
    symbols = set().union(*(formula.free_symbols for formula in formulas))
    if isinstance(over, Mapping):
        # A variable may have cancelled, as in x + 1 > x.
        symbols |= {
            key if isinstance(key, sp.Symbol) else sp.Symbol(str(key))
            for key in over
            if str(key) not in {symbol.name for symbol in symbols}
        }
    box = {x: Range.of(x.name, given) for x, given in by_name(over, symbols).items()}
    require_numeric(symbols - set(box), "over={}")
    return box


def _check_assumptions(box: Box, relations: tuple[sp.Basic, ...], over: Mapping[Any, Any]) -> None:
    """SymPy simplifies on the strength of assumptions, so the box must keep to them."""
    settled = any(isinstance(relation, BooleanAtom) for relation in relations)
    if settled and not all(isinstance(key, sp.Symbol) for key in over):
        raise ModelError(
            "SymPy has already reduced the relation to True or False. Build it with "
            "evaluate=False, as in sympy.Le(a, b, evaluate=False), or give it as text."
        )
    for x, side in box.items():
        for sign, weak, strong, end, is_open in (
            (1, x.is_nonnegative, x.is_positive, side.low, side.low_open),
            (-1, x.is_nonpositive, x.is_negative, side.high, side.high_open),
        ):
            outside = end.is_infinite or sign_of(end) == -sign
            if (weak and outside) or (strong and settled and end == 0 and not is_open):
                raise ModelError(
                    f"{place({x: side.as_set()})} goes beyond the assumptions on {x}, which SymPy "
                    "may have used. Narrow the box, or make the symbol without them."
                )


def _decide(
    search: Search, relation: sp.Basic, hidden: list[sp.Expr], fixed: Point, box: Box
) -> Outcome:
    if isinstance(relation, BooleanAtom):
        relation = sp.Le(0 if relation else 1, 0, evaluate=False)
    # One real variable for each name, whatever the user's symbols assume.
    real = {x: sp.Dummy(x.name, real=True) for x in box}
    real = {x: next(real[y] for y in box if y.name == x.name) for x in box}
    lhs, rhs, *others = (_prepared(part, fixed, real) for part in (*relation.args, *hidden))
    goal = Goal(lhs - rhs, SIGNS_THAT_SATISFY[relation.rel_op], (lhs, rhs, *others))
    used = set().union(*(part.free_symbols for part in goal.parts))
    outcome = search.decide(goal, {real[x]: side for x, side in box.items() if real[x] in used})
    point = outcome.counterexample
    if point is not None:
        point = fixed | {x: point.get(real[x], box[x].middle()) for x in box}
    at_fixed = {x: Range(value, value) for x, value in fixed.items()}
    left = [at_fixed | {x: part.get(real[x], box[x]) for x in box} for part in outcome.left]
    return outcome._replace(counterexample=point, left=left)


def _written_out(node: sp.Expr) -> sp.Expr:
    return closed_sum(node, {}) if isinstance(node, sp.Sum) else node.doit()


def _prepared(part: sp.Expr, fixed: Point, real: Point) -> sp.Expr:
    """`part` in the real variables. Nothing in it cancels, so each of its poles is still there."""
    nodes = {node: substitute(node, fixed) for node in part.atoms(Computed, sp.Sum)}
    nodes = {old: _written_out(new) if new.free_symbols else new for old, new in nodes.items()}
    for node in nodes.values():
        for inner in node.atoms(Computed, sp.Sum):
            if inner.free_symbols:
                raise unknown_node(inner)
    with sp.evaluate(False):
        return part.xreplace(nodes).xreplace(fixed | real)


def _verdict(
    relations: tuple[sp.Basic, ...],
    hidden: list[sp.Expr],
    box: Box,
    slices: Iterable[tuple[Point, Box]],
    budget: int,
) -> Check:
    search, outcomes = Search(budget), []
    for (fixed, rest), relation in product(slices, relations):
        outcomes.append((_decide(search, relation, hidden, fixed, rest), relation))
        if outcomes[-1][0].counterexample is not None:
            outcomes = outcomes[-1:]
            break
    outcome, relation = next((pair for pair in outcomes if not pair[0].holds), outcomes[0])
    left = [part for each, _ in outcomes for part in each.left]
    point, remaining = outcome.counterexample, hull(left) if left else None
    if point is not None:
        point = {x: printable(point[x]) for x in box}
        verdict, reason = Verdict.FAILS, f"{brief(relation, 80)} is false"
        reason += f" at {place(point)}" * bool(point)
    elif remaining is not None:
        verdict, where = Verdict.UNDECIDED, f" for {place(remaining)}" * bool(remaining)
        if any(each.undefined for each, _ in outcomes):
            reason = f"a side {'is' if outcome.exact else 'may be'} undefined{where}"
        else:
            reason = f"no proof{where} within a budget of {budget}; the sides may touch"
    else:
        verdict = Verdict.HOLDS
        exactly = all(each.exact for each, _ in outcomes)
        reason = "decided exactly" if exactly else "proved by interval arithmetic"
    return Check(
        " and ".join(brief(each, 80) for each in relations),
        verdict,
        {x: side.as_set() for x, side in box.items()},
        lhs=getattr(relation, "lhs", None),
        rhs=getattr(relation, "rhs", None),
        reason=reason,
        assumptions=assumptions_in(sp.Tuple(*relations)),
        counterexample=point,
        remaining=remaining,
        _relations=relations,
    )
