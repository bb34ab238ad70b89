"""Cases for the parameter values at which a formula from a finite chain may be wrong.

The extinction probability and the moments of T solve linear equations in I − Q, where Q is the
kernel on the living states. Their formulas hold wherever det(I − Q) is not 0, leaving out the sets
of states that are closed at every value. It can be 0 only where a brood becomes impossible, as the
population may then be unable to die out. Each such border gets the formula of the model on it. If
the borders cannot all be listed and solved, the result is NaN where the determinant is 0.
See docs/theory/borders.md, "Where a brood becomes impossible".
"""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from ..algebra.arithmetic.signs import substitute, vanishes
from ..algebra.cases.borders import Border, Case, borders_of, cases_of, is_never_zero, within
from ..algebra.cases.piecewise import Cases
from ..core.errors import ModelError
from ..model.base import Model
from ..model.broods.mixture import Mixture
from ..model.laws.families import NegativeBinomial, Poisson
from ..model.laws.law import Law
from ..model.laws.law_sums import LawSum

# The number of corners, each of which needs its own chain, grows exponentially with the symbols.
_MOST_SYMBOLS = 3


def with_boundary_cases(
    general: sp.Expr, determinant: sp.Expr, time: Any, derive: Callable[[Any], sp.Expr]
) -> sp.Expr:
    """`general` holds where `determinant` is not 0. `derive` gives the same for another `time`."""
    if not determinant.free_symbols:
        return general
    borders, is_complete = _borders(time)
    cases: list[Case] = []
    for border in borders:
        cases += within(border.condition, _on_border(border, general, determinant, time, derive))
    if not is_complete:
        # Where the formula itself divides by 0, it needs no case to say so.
        divisors = {_base(part) for part in sp.Mul.make_args(general.as_numer_denom()[1])}
        factors = (_base(part) for part in sp.Mul.make_args(determinant))
        unseen = (f for f in factors if divisors.isdisjoint({f, -f}) and not is_never_zero(f))
        cases += [(sp.nan, sp.Eq(factor, 0)) for factor in unseen]
    return Cases(*cases, (general, True))


def _base(factor: sp.Expr) -> sp.Expr:
    return factor.base if factor.is_Pow and factor.exp.is_Integer else factor


def _on_border(
    border: Border,
    general: sp.Expr,
    determinant: sp.Expr,
    time: Any,
    derive: Callable[[Any], sp.Expr],
) -> list[Case]:
    """The cases that `general` misses on a solved border."""
    assert border.solution is not None
    there = substitute(general, border.solution)
    if there.has(sp.nan, sp.zoo):
        return []
    try:
        *corners, (last, _) = cases_of(derive(time._substituted(border.solution)))
    except ModelError:  # no model has that value, at some size that it reaches
        return []
    if sp.oo in (last, there):
        holds = last == there
    else:
        holds = not vanishes(substitute(determinant, border.solution))
    return [*corners, *([] if holds else [(last, sp.true)])]


def _borders(time: Any) -> tuple[list[Border], bool]:
    """The solved borders on which a brood becomes impossible, and whether there are no others."""
    if len(time.free_symbols) > _MOST_SYMBOLS:
        return [], False
    chances = dict.fromkeys(_chances((time.process, time.i)))
    found = {
        (border.condition, border.solution is None): border
        for chance in chances
        if chance is not None and chance.free_symbols & time.free_symbols
        for border in borders_of(chance)
        if border.factor.free_symbols & time.free_symbols
    }
    # A border that moves with the size stands for one at each size, and is not listed.
    solved = [
        border
        for border in found.values()
        if border.solution is not None and border.factor.free_symbols <= time.free_symbols
    ]
    return solved, None not in chances and len(solved) == len(found)


def _chances(part: Any) -> Iterator[sp.Expr | None]:
    """Formulas, one of which is 0 wherever a support shrinks. None stands for endlessly many."""
    if not isinstance(part, Model | tuple) or (isinstance(part, Model) and not part.free_symbols):
        return
    if isinstance(part, Poisson | NegativeBinomial):
        yield part.mean
    elif isinstance(part, Law) and not isinstance(part, LawSum | Mixture):
        if part._support[1] < float("inf"):
            yield from (mass for _, mass in part._table)
        else:
            yield from part._masses(3)
            if part._linear_fractional is None:
                yield None
    else:
        for inner in part._key() if isinstance(part, Model) else part:
            if not isinstance(inner, sp.Expr):
                yield from _chances(inner)
            else:  # a mass in a table, or the chance of a daughter, which has a complement
                yield from (inner, 1 - inner) if isinstance(part, Model) else (inner,)
