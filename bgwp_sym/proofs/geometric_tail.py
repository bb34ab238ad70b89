"""The claim of `bounds.geometric_tail`, whose constants are found anew for each i."""

import sympy as sp

from .. import bounds
from ..core.errors import HypothesisError, TooLargeError, UndecidedError
from ..core.limits import in_force, limits
from ..model.hypotheses import Hypothesis
from .subject import Subject, n

_DIGITS = 6
_SHARE = 0.02  # of the time limit, for each i


def has_numbers(subject: Subject) -> Hypothesis:
    holds = not subject.process.free_symbols
    return Hypothesis("one value for each parameter", holds, "they have a range" * (not holds))


def sides(subject: Subject, i: int) -> list[sp.Expr] | Hypothesis:
    try:
        with limits(seconds=_SHARE * in_force().seconds):
            bound = bounds.geometric_tail(subject.process, i=i, n=n, digits=_DIGITS)
    except (HypothesisError, TooLargeError, UndecidedError) as refusal:
        reason = str(refusal).partition(". ")[0]
        return Hypothesis("a certificate of the decay rate", None, reason)
    return [bound._lower, bound.quantity, bound._upper]
