"""Makes `sympy.limit` right on this package's formulas. Most others are left to SymPy.

SymPy takes the limit of a `Piecewise` in the case that holds at the point itself, and the limit of
a step function from the limit of its argument. It has no hook through which a part of a formula
could learn the whole question, so `Limit.doit` is wrapped, once, when this module is imported.

A chain with two living states gives a plain formula A r^n + B s^n, with no node to know it by.
SymPy may hang on that or answer wrongly, so exact series are tried first on any such formula.
"""

from contextlib import suppress
from functools import wraps
from typing import Any

import sympy as sp

from ...core.errors import BGWPError, NoClosedFormError
from ...notation.printing import brief
from ..arithmetic.signs import substitute
from ..inputs import exact
from .leading_terms import Bounded, U, Unnamed, Unsettled
from .one_sided import LEFT_TO_SYMPY, Asymptotic, elementary_limit, limit_cases
from .piecewise import Cases

_sympys_doit = sp.Limit.doit


@wraps(_sympys_doit)
def _doit(limit: sp.Limit, **hints: Any) -> sp.Expr:
    formula, x, point, side = limit.args
    # Not `has`, whose cache cannot tell `Cases` from the `Piecewise` that it equals.
    is_ours = any(isinstance(part, Cases | Asymptotic) for part in sp.preorder_traversal(formula))
    # SymPy takes a two-sided limit as two one-sided ones, each of which comes back here.
    if LEFT_TO_SYMPY.get() or str(side) == "+-" or x not in formula.free_symbols:
        return _sympys_doit(limit, **hints)
    if not is_ours:
        if point == sp.oo and _has_two_irrational_rates(formula, x):
            with suppress(Unsettled, BGWPError):
                if not (value := elementary_limit(formula.xreplace({x: 1 / U}))).has(Bounded):
                    return value
        return _sympys_doit(limit, **hints)
    if hints.get("deep", True):
        formula, point = formula.doit(**hints), point.doit(**hints)
    question = f"the limit of {brief(formula)} as {x} → {brief(point)}"
    if point in (sp.oo, -sp.oo):
        path = sp.sign(point) / U
    else:
        path = exact(point, "the point of a limit") + (U if str(side) == "+" else -U)
    formula = formula.xreplace({f: exact(f, "a value") for f in formula.atoms(sp.Float)})
    try:
        value = Cases(*limit_cases(substitute(formula, {x: path})))
    except Unsettled:
        raise NoClosedFormError(
            f"{question} cannot be proved: the first terms of its series do not settle it. Give "
            "its other symbols values, or use enclose along a sequence of points."
        ) from None
    except BGWPError as refusal:
        raise type(refusal)(f"{question} cannot be proved: {refusal}") from None
    if value.has(Unnamed):
        raise NoClosedFormError(
            f"{question} turns on a root of a polynomial, which has no formula. Use "
            "extinction_time().decay_rate() for the value of the largest."
        )
    return value


def _has_two_irrational_rates(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it is in x alone, with two or more powers r^x whose r is a sum such as 1 + √2."""
    rates = {power.base for power in formula.atoms(sp.Pow) if power.exp.has(x)}
    sums = [rate for rate in rates if rate.is_number and rate.has(sp.Add)]
    return formula.free_symbols == {x} and not formula.has(sp.Float) and len(sums) > 1


sp.Limit.doit = _doit
