"""A hypothesis of a result, and what is known of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .certified import sign_of
from .display import Displayed
from .errors import HypothesisError
from .expressions import SIGNS_THAT_SATISFY, substitute
from .latex import PaperPrinter
from .printing import brief, text


@dataclass(frozen=True, repr=False)
class Hypothesis(Displayed):
    """`holds` is True, False, or None while unknown. Only True is truthy.

    `assumed` marks what was declared and survived a search, but is not proved. A refuted
    hypothesis has a `reason` and, for a mating function, a `witness`.
    """

    statement: Any
    holds: bool | None
    reason: str = ""
    witness: tuple[Any, ...] | None = None
    assumed: bool = False

    def __bool__(self) -> bool:
        return self.holds is True

    def __str__(self) -> str:
        return self.statement if isinstance(self.statement, str) else text(self.statement)

    def __repr__(self) -> str:
        state = {True: "holds", False: "does not hold", None: "is not established"}[self.holds]
        return f"{self} {'is assumed' if self.assumed else state}" + (
            f": {self.reason}" if self.reason else ""
        )

    def _math(self, printer: PaperPrinter) -> list[str]:
        return [printer.words(repr(self))]


def condition(relation: sp.Basic, values: dict[sp.Symbol, sp.Expr]) -> Hypothesis:
    """A relation between named constants, decided at their `values` where it can be."""
    left, right = (substitute(side, values) for side in relation.args)
    sign = (0 if left == sp.oo else -1) if right == sp.oo else sign_of(left - right)
    if right == sp.oo and left.is_Symbol and left in relation.free_symbols:
        sign = None
    holds = None if sign is None else sign in SIGNS_THAT_SATISFY[relation.rel_op]
    found = [f"{s} = {brief(values[s], 40)}" for s in relation.free_symbols if s in values]
    return Hypothesis(relation, holds, "" if holds else ", ".join(sorted(found)))


def assumptions_of(hypotheses: Iterable[Hypothesis]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(h) for h in hypotheses if h.assumed))


def require_hypothesis(hypothesis: Hypothesis, what: str, way_out: str) -> None:
    if not hypothesis:
        raise HypothesisError(f"{what} needs {hypothesis}, but {hypothesis!r}. {way_out}")
