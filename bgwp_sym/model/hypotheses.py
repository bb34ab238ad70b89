"""A hypothesis of a result, and what is known of it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from mpmath import mp

from ..algebra.arithmetic.certified import ball
from ..algebra.arithmetic.expressions import SIGNS_THAT_SATISFY
from ..algebra.arithmetic.signs import may_be_infinite, sign_of
from ..algebra.evaluation import midpoint
from ..algebra.named import Named, as_symbols, written_out
from ..core.errors import HypothesisError
from ..core.precision import working_precision
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.printing import brief, text

RESTS_ON = "rests on what is assumed and not proved"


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

    @property
    def _name(self) -> str:
        return self.statement if isinstance(self.statement, str) else text(self.statement)

    def __repr__(self) -> str:
        state = {True: "holds", False: "does not hold", None: "is not established"}[self.holds]
        return f"{self._name} {'is assumed' if self.assumed else state}" + (
            f": {self.reason}" if self.reason else ""
        )

    def _unmet(self) -> str:
        """What follows "needs" in a message."""
        if isinstance(self.statement, str):
            state = "does not hold" if self.holds is False else "is not established"
            return f"{self._name}, which {state}" + f": {self.reason}" * bool(self.reason)
        return f"{self._name}" + f", but {self.reason}" * bool(self.reason)

    def _math(self, printer: PaperPrinter) -> list[str]:
        return [printer.words(repr(self))]


def condition(left: sp.Expr, relation: str, right: Any) -> Hypothesis:
    """A relation between named constants, decided at their values where it can be."""
    sides = left, sp.S(right)
    first, second = map(written_out, sides)
    if sp.oo in (first, second):
        unknown = left.is_Symbol or any(x != sp.oo and may_be_infinite(x) for x in (first, second))
        sign = None if unknown else (first == sp.oo) - (second == sp.oo)
    else:
        sign = sign_of(first - second)
    holds = None if sign is None else sign in SIGNS_THAT_SATISFY[relation]
    found = [f"{s.name} = {_value(s)}" for s in sides if isinstance(s, Named) and not holds]
    statement = sp.Rel(*map(as_symbols, sides), relation, evaluate=False)
    return Hypothesis(statement, holds, ", ".join(found))


def _value(constant: Named) -> str:
    value = written_out(constant)
    short = value.free_symbols or (value.is_Number and len(brief(value)) < 20)
    if short:
        return brief(value, 40)
    with working_precision(256):
        return f"about {mp.nstr(midpoint(ball(value)), 6)}"


def assumptions_of(hypotheses: Iterable[Hypothesis]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(h._name for h in hypotheses if h.assumed))


def warn_of_assumptions(what: str, assumptions: Iterable[str], *, depth: int = 1) -> None:
    """For a result that cannot carry its assumptions. The user's call is `depth` frames up."""
    if assumed := "; ".join(assumptions):
        message = f"{what} {RESTS_ON}: {assumed}."
        warnings.warn(message, stacklevel=2 + depth)


def require_hypothesis(hypothesis: Hypothesis, what: str, way_out: str) -> None:
    if not hypothesis:
        raise HypothesisError(f"{what} needs {hypothesis._unmet()}. {way_out}")
