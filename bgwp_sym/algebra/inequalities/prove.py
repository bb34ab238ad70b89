"""A user's inequality, settled for every value in a box.

Assumes that the symbols are real and meet their own SymPy assumptions. "holds" concludes that both
sides are defined, and the relation true, at every point. "fails" gives a point at which it is
proved false. "undecided" claims nothing. See docs/theory/ranges.md, "Proving inequalities".
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from ...core.errors import ModelError
from ...core.limits import capped, require
from ...core.precision import working_precision
from ...notation.parsing import Source
from ...notation.printing import brief, printable
from ..arithmetic.expressions import SIGNS_THAT_SATISFY
from ..arithmetic.signs import evaluated
from ..inputs import exact, integer
from ..named import written_out
from ..proved_value import assumptions_in
from .bisection import Search
from .box import Box, hull
from .domain import Domain
from .goals import Goal, Outcome
from .large_n import counted, decide_on_any_box
from .report import Check, Verdict, place
from .rewriting import in_real_variables

BITS = 256
_SECONDS_EACH = 3e-4
_SYMPYS_WORD = "SymPy was right to reduce the relation to True or False"


def prove(inequality: Any, over: Mapping[Any, Any] | None = None, *, budget: int = 40_000) -> Check:
    """Whether a relation holds at every point of the box `over`, with its ends.

    `inequality` is a SymPy relation, an `And` or a list of them, or text. Each symbol ranges over
    `(low, high)` or a SymPy `Interval`, as far as its own assumptions allow.
    A rational function of one variable is decided exactly. Anything else is bounded on smaller and
    smaller boxes, until about `budget` evaluations are spent. One integer may run up to `oo`.

    >>> prove("x*(1 - x) <= 1/4", over={"x": (0, 1)}).verdict
    'holds'
    >>> prove("x*(1 - x) < 1/4", over={"x": (0, 1)}).counterexample
    {x: 1/2}
    """
    budget = integer(budget, "budget", at_least=1)
    require("The proof", "Lower the budget.", seconds=capped(budget) * _SECONDS_EACH)
    as_typed: list[sp.Expr] = []
    relations = tuple(_relations(inequality, as_typed))
    if not relations:
        raise ModelError("there is no inequality to prove. Give one such as x**2 <= x.")
    with working_precision(BITS):
        domain = _domain({} if over is None else over, [*relations, *as_typed])
        return _verdict(relations, as_typed, domain, budget)


def _relations(given: Any, as_typed: list[sp.Expr]) -> Iterator[sp.Basic]:
    if isinstance(given, str):
        source = Source(given, evaluated)
        yield from source.inequalities()
        as_typed += source.partial
    elif isinstance(given, list | tuple | sp.And):
        for part in getattr(given, "args", given):
            yield from _relations(part, as_typed)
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


def _domain(over: Any, formulas: list[sp.Basic]) -> Domain:
    symbols = set().union(*(formula.free_symbols for formula in formulas))
    if isinstance(over, Mapping):
        settled = any(isinstance(formula, BooleanAtom) for formula in formulas)
        if settled and not all(isinstance(key, sp.Symbol) for key in over):
            # The assumptions that SymPy used are lost with the symbols.
            raise ModelError(
                "SymPy has already reduced the relation to True or False. Build it with "
                "evaluate=False, as in sympy.Le(a, b, evaluate=False), or give it as text."
            )
        # A variable may have cancelled, as in x + 1 > x.
        symbols |= {
            key if isinstance(key, sp.Symbol) else sp.Symbol(str(key))
            for key in over
            if str(key) not in {symbol.name for symbol in symbols}
        }
    return Domain(over, symbols, counted(over, formulas), endless=True)


def _decide(
    search: Search, relation: sp.Basic, as_typed: list[sp.Expr], domain: Domain, box: Box
) -> Outcome:
    if isinstance(relation, BooleanAtom):
        relation = sp.Le(0 if relation else 1, 0, evaluate=False)
    (lhs, rhs, *others), real = in_real_variables((*relation.args, *as_typed), box)
    goal = Goal(lhs - rhs, SIGNS_THAT_SATISFY[relation.rel_op], (lhs, rhs, *others))
    whole = [real[x] for x, values in domain.values.items() if values.whole]
    outcome = decide_on_any_box(search, goal, {real[x]: each for x, each in box.items()}, whole)
    left = [{x: part[real[x]] for x in box} for part in outcome.left]
    if outcome.counterexample is None:
        return outcome._replace(left=left)
    point = {x: outcome.counterexample[real[x]] for x in box}
    for near in domain.admitted_near(point):
        if near == point or goal.fails_at({real[x]: near[x] for x in box}):
            return outcome._replace(counterexample=near)
    return Outcome(None, [box])


def _verdict(
    relations: tuple[sp.Basic, ...], as_typed: list[sp.Expr], domain: Domain, budget: int
) -> Check:
    search, outcomes = Search(budget), []
    for box, relation in product(domain.boxes(), relations):
        outcomes.append((_decide(search, relation, as_typed, domain, box), relation))
        if outcomes[-1][0].counterexample is not None:
            outcomes = outcomes[-1:]
            break
    relation = next((each for outcome, each in outcomes if not outcome.holds), relations[0])
    outcome = Outcome.of_all([each for each, _ in outcomes])
    point, remaining = outcome.counterexample, hull(outcome.left) if outcome.left else None
    if point is not None:
        point = {x: printable(value) for x, value in point.items()}
        verdict, reason = Verdict.FAILS, f"{brief(relation, 80)} is false"
        reason += f" at {place(point)}" * bool(point)
    elif remaining is not None:
        verdict, where = Verdict.UNDECIDED, f" for {place(remaining)}" * bool(remaining)
        if outcome.obstacle:
            reason = f"no proof{where}; {outcome.obstacle}"
        elif outcome.undefined:
            reason = f"a side {'is' if outcome.exact else 'may be'} undefined{where}"
        else:
            reason = f"no proof{where} within a budget of {budget}; the sides may touch"
    else:
        verdict = Verdict.HOLDS
        reason = "decided exactly" if outcome.exact else "proved by interval arithmetic"
    assumptions = assumptions_in(sp.Tuple(*relations)) + domain.assumptions
    assumptions += (_SYMPYS_WORD,) * any(isinstance(each, BooleanAtom) for each in relations)
    return Check(
        " and ".join(brief(each, 80) for each in relations),
        verdict,
        domain.as_sets(),
        lhs=getattr(relation, "lhs", None),
        rhs=getattr(relation, "rhs", None),
        reason=reason,
        assumptions=assumptions,
        counterexample=point,
        remaining=remaining,
        _relations=relations,
    )
