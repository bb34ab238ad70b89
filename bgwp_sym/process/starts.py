"""What a user may give as the start of a population."""

from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp

from ..algebra.enclosure import Enclosure
from ..algebra.inputs import count
from ..engine.initial import Drawn, Exactly, Initial, Paired
from ..model.broods.brood import Brood
from ..model.laws.families import Constant, Law
from ..model.laws.other_libraries import as_law, is_foreign_law
from .siblings import smop_law

# A number of couples, the law of that number, or one draw of founding females and males.
Start: TypeAlias = sp.Expr | Law | Brood


def as_start(i: Any, model: Any, *, at_least: int) -> Start:
    """`at_least` is asked of a number alone: a random start may be 0."""
    if isinstance(i, Brood):
        model._founders_mating()
        return i
    if isinstance(i, Law) or is_foreign_law(i):
        return as_law(i, "i")
    return count(i, "i", at_least=at_least)


def law_of(initial: Initial) -> Law | None:
    """The law of Z_0, for formulas. None where the state is more than a number."""
    if isinstance(initial, Paired):
        return smop_law(initial.founders)
    if isinstance(initial, Exactly):
        return Constant(initial.i)
    return initial.law if isinstance(initial, Drawn) else None


def with_assumptions_of(start: Start, value: Enclosure) -> Enclosure:
    """A random start may rest on something that could not be proved of its law."""
    if isinstance(start, sp.Expr) or not start._assumptions:
        return value
    return replace(value, assumptions=tuple(dict.fromkeys(value.assumptions + start._assumptions)))
