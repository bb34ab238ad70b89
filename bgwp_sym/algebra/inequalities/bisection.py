"""Deciding a relation on a box: exactly where that can be done, and else by splitting the box.

Assumes the verdicts of `rational` and `positivity` on each piece. The pieces always cover the box,
so the relation holds if none is left unsettled. A counterexample is checked at its own point. The
order of the search affects only its cost. See docs/theory/ranges.md, "Proving inequalities".
"""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, islice, product, takewhile

import sympy as sp

from ...core.progress import track
from ..arithmetic.certified import certify
from ..arithmetic.functions import is_finite
from ..arithmetic.signs import sign_of, vanishes
from ..arithmetic.undefined import why_no_value
from .box import Box, Range, middle_of
from .goals import Goal, Outcome
from .positivity import Positivity
from .rational import NotRationalError, find_unwanted_sign
from .rewriting import cases
from .spans import span_of
from .taylor_search import TaylorSearch, modelled_nodes

_MOST_SPLITS = 150  # of one variable; the working precision tells no finer
_MOST_CORNERS = 64
_CASE_COST, _PIECE_COST = 10, 25
_TOTAL = (
    *(sp.exp, sp.Abs, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc),
    *(sp.floor, sp.ceiling),
)


def _conditions(parts: Sequence[sp.Expr]) -> list[Goal] | None:
    """What keeps `parts` defined, innermost first, or None if only their ranges can tell."""
    goals = []
    for node in dict.fromkeys(n for part in parts for n in sp.postorder_traversal(part)):
        if isinstance(node, (sp.Symbol, sp.Rational, sp.Add, sp.Mul, sp.Max, sp.Min, *_TOTAL)):
            continue
        if isinstance(node, sp.log):
            goals.append(Goal(node.args[0], {1}))
        elif node.is_Pow and node.exp.is_Integer:
            goals += [Goal(node.base, {-1, 1})] * bool(node.exp < 0)
        elif node.is_Pow:
            rising = not node.exp.free_symbols and sign_of(node.exp) == 1
            goals.append(Goal(node.base, {0, 1} if rising else {1}))
        elif isinstance(node, sp.gamma):
            goals.append(Goal(node.args[0], {1}))
        elif node.free_symbols or not isinstance(node, sp.Expr) or not span_of(node, {}).defined:
            return None
    return goals


def _is_undefined(constant: sp.Expr) -> bool:
    return not is_finite(certify(constant)) and why_no_value(constant, certify, vanishes)[1]


class Search:
    """All the goals of one proof share `budget` evaluations."""

    def __init__(self, budget: int) -> None:
        self.budget, self._positivity = budget, Positivity()

    def decide(self, goal: Goal, box: Box) -> Outcome:
        """A counterexample, or a box that is left, has every variable of `box`."""
        fixed = {x: each.low for x, each in box.items() if each.is_point}
        goal = goal.with_values(fixed) if fixed else goal
        used = set().union(*(part.free_symbols for part in (goal.f, *goal.parts)))
        outcome = self._by_cases(goal, {x: each for x, each in box.items() if x in used})
        point = outcome.counterexample
        return outcome._replace(
            counterexample=None if point is None else middle_of(box) | point,
            left=[{**box, **part} for part in outcome.left],
        )

    def trial(self, goal: Goal, box: Box, budget: int, least_cost: int) -> Outcome:
        """As `decide`, with a budget of its own. What it spends counts against this one too."""
        inner = Search(budget)
        outcome = inner.decide(goal, box)
        self._positivity.evaluations += max(inner._positivity.evaluations, least_cost)
        return outcome

    def _by_cases(self, goal: Goal, box: Box) -> Outcome:
        found = cases((goal.f, *goal.parts), box) if self.has_budget() else None
        if found is None:
            return self._whole(goal, box)
        outcomes = []
        for piece, values in found:
            self._positivity.evaluations += _CASE_COST
            outcomes.append(self.decide(goal.with_values(values), piece))
            if outcomes[-1].counterexample is not None:
                break
        return Outcome.of_all(outcomes)

    def has_budget(self) -> bool:
        return self._positivity.evaluations < self.budget

    def _by_taylor_models(self, goal: Goal, box: Box) -> Outcome:
        """Where the sides touch, no numbers can part them, but the nodes' formulas may."""
        outcome = TaylorSearch(goal, box).decide(self._turns(_PIECE_COST))
        if not outcome.left:
            return outcome
        formulas = {node: node.exact_formula() for node in modelled_nodes(goal.f, *goal.parts)}
        if None in formulas.values():
            return outcome
        by_formulas = Search(self.budget // 10).decide(goal.with_values(formulas), box)
        return outcome if by_formulas.left else by_formulas

    def _whole(self, goal: Goal, box: Box) -> Outcome:
        if modelled_nodes(goal.f, *goal.parts):
            return self._by_taylor_models(goal, box)
        if len(box) == 1:
            ((x, side),) = box.items()
            with suppress(NotRationalError):
                point, pole = find_unwanted_sign(goal.f, x, side, goal.wanted, goal.parts)
                if point is not None:
                    return Outcome({x: point}, exact=True)
                left = [] if pole is None else [{x: Range(pole, pole)}]
                return Outcome(None, left, bool(left), exact=True)
        for corner in islice(product(*(s.closed_ends() for s in box.values())), _MOST_CORNERS):
            if goal.fails_at(point := dict(zip(box, corner, strict=True))):
                return Outcome(point, exact=not box)
        outcome = self._split(goal, box, self.is_defined(goal.parts, box))
        # At a point, a side with no ball is called undefined only where that is proved.
        proved = not outcome.undefined or (not box and any(map(_is_undefined, goal.parts)))
        return outcome._replace(exact=not box and proved)

    def is_defined(self, parts: Sequence[sp.Expr], box: Box) -> bool:
        """Whether the formulas are shown to have a value all over the box."""
        conditions = _conditions(parts)
        # Ranges may yet show it box by box, so most of the budget is kept back.
        trial = Search(self.budget // 10)
        return conditions is not None and all(trial.decide(each, box).holds for each in conditions)

    def _shown(self, goal: Goal, box: Box) -> bool:
        f, positive = goal.f, self._positivity.positive
        if goal.wanted == {0}:
            return positive(f, box, False) and positive(-f, box, False)
        return any(positive(sign * f, box, 0 not in goal.wanted) for sign in goal.wanted - {0})

    def _split(self, goal: Goal, whole: Box, defined: bool) -> Outcome:
        """The largest box and the least promising one are taken in turn."""
        queues: tuple[list[tuple[float, int]], ...] = ([], [])
        pending: dict[int, tuple[Box, dict[sp.Symbol, int], bool]] = {}
        left: list[tuple[Box, bool]] = []
        tickets, direction = count(), max(goal.wanted, key=abs) or 1

        def consider(box: Box, splits: dict[sp.Symbol, int]) -> None:
            spans = {x: side.span() for x, side in box.items()}
            known = defined or all(self._positivity.span(p, spans).defined for p in goal.parts)
            if not (known and self._shown(goal, box)):
                least = float(self._positivity.span(direction * goal.f, spans).low)
                pending[ticket := next(tickets)] = box, splits, known
                heapq.heappush(queues[0], (sum(splits.values()), ticket))
                heapq.heappush(queues[1], (least if known else float("inf"), ticket))

        consider(whole, dict.fromkeys(whole, 0))
        for turn in track(self._turns(), "boxes"):
            if not pending:
                break
            while (ticket := heapq.heappop(queues[turn % 2])[1]) not in pending:
                pass
            box, splits, known = pending.pop(ticket)
            middle = {x: side.middle() for x, side in box.items()}
            if not box or None in middle.values() or min(splits.values()) >= _MOST_SPLITS:
                left.append((box, known))
            elif goal.fails_at(middle):
                return Outcome(middle)
            else:
                x = min(box, key=splits.__getitem__)
                for half in box[x].halves(middle[x]):
                    consider({**box, x: half}, splits | {x: splits[x] + 1})
        left += [(box, known) for box, _, known in pending.values()]
        return Outcome(None, [box for box, _ in left], not all(known for _, known in left))

    def _turns(self, cost: int = 0) -> Iterator[int]:
        for turn in takewhile(lambda _: self.has_budget(), count()):
            self._positivity.evaluations += cost
            yield turn
