"""Formulas in cases, whose derivatives and series are right where two cases meet.

SymPy differentiates each case on its own. That is right inside a case, and unproved on a border
such as μ = 1, which is where people ask. There a derivative is given only if the formula is
continuous and its slope has one limit from both sides; by the mean value theorem that limit is
the derivative. Otherwise it is NaN. See docs/theory/borders.md, "Derivatives".
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from ...core.errors import NoClosedFormError
from ..arithmetic.signs import substitute, vanishes
from .borders import Border, Case, borders_of, cases_of, within
from .leading_terms import U, Unsettled
from .one_sided import NO_VALUE, elementary_limit, in_each_case

_NOT_FINITE = sp.nan, sp.oo, -sp.oo


class Cases(sp.Piecewise):
    """Equal to SymPy's own `Piecewise`, whose name it takes so that it prints and hashes alike."""

    __hash__ = sp.Piecewise.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.Piecewise) and self.args == other.args

    def _tests(self, x: sp.Symbol) -> list[Relational]:
        """The comparisons that x enters."""
        tests = (test for _, case in self.args for test in sp.ordered(case.atoms(Relational)))
        return [test for test in dict.fromkeys(tests) if test.has(x)]

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        slopes = [
            (sp.nan if value in _NOT_FINITE else value.diff(x), case) for value, case in self.args
        ]
        # A first case that x cannot leave has no border to cross.
        first = [*takewhile(lambda slope: not slope[1].has(x), slopes)]
        if not (tests := self._tests(x)):
            return Cases(*slopes)
        formula, slope = Cases(*self.args[len(first) :]), Cases(*slopes[len(first) :])
        equations = [test for test in tests if isinstance(test, sp.Eq | sp.Ne)]
        inside = slope.xreplace({test: sp.S(isinstance(test, sp.Ne)) for test in equations})
        on_borders: list[Case] = []
        for test in tests:
            borders = borders_of(test.lhs - test.rhs)
            for border in borders:
                if border.solution or not _divides_by(inside.xreplace(dict([test.args])), border):
                    condition = sp.Eq(*test.args) if len(borders) == 1 else border.condition
                    on_borders += within(condition, _slope_on(border, formula, slope, x))
        return Cases(*first, *on_borders, *cases_of(inside))

    def _beside(
        self, x: sp.Symbol, path: sp.Expr, operation: Callable[[sp.Expr], sp.Expr]
    ) -> sp.Expr:
        """`operation` on the case that holds at x = `path`, for all small `U`."""
        numbered = sp.Piecewise(*((k, case) for k, (_, case) in enumerate(self.args)))
        try:
            chosen = in_each_case(substitute(numbered, {x: path}), lambda k: k)
        except Unsettled:
            raise NoClosedFormError(
                "this series turns on which case of a formula holds beside the point, and that "
                "cannot be proved. Give its other symbols values, or expand one case."
            ) from None
        return Cases(*((k if k is sp.nan else operation(self.args[k].expr), c) for k, c in chosen))

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        return self._beside(x, _side(cdir), lambda f: f.as_leading_term(x, logx=logx, cdir=cdir))

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        return self._beside(x, _side(cdir), lambda f: f._eval_nseries(x, n, logx, cdir))

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> Any:
        if limitvar not in self.free_symbols:
            return None
        return self._beside(limitvar, 1 / U, lambda f: f.rewrite("tractable", limitvar=limitvar))


Cases.__name__ = "Piecewise"


def _side(direction: Any) -> sp.Expr:
    return -U if sp.S(direction).is_negative else U


def _slope_on(border: Border, formula: sp.Expr, slope: sp.Expr, x: sp.Symbol) -> list[Case]:
    """The derivative in x along the border. `slope` is that of each case on its own."""
    if border.solution is None:
        return [(sp.nan, sp.true)]
    centre = border.solution.get(x, x)
    here, *sides = ({**border.solution, x: centre + step} for step in (0, U, -U))
    try:
        parts = [substitute(formula, here)]
        parts += [substitute(part, side) for part in (formula, slope) for side in sides]
        return in_each_case(sp.Tuple(*parts), _common_slope)
    except NO_VALUE:
        return [(sp.nan, sp.true)]


def _common_slope(parts: sp.Tuple) -> sp.Expr:
    """From the value at a point, the formula on its right and left, and their two slopes."""
    value, right, left, right_slope, left_slope = parts
    with suppress(Unsettled):
        gaps = right - value, left - value, right_slope - left_slope
        if all(vanishes(elementary_limit(gap)) for gap in gaps):
            slope = elementary_limit(right_slope)
            return sp.nan if slope.has(sp.oo, -sp.oo) else slope
    return sp.nan


def _divides_by(formula: sp.Expr, border: Border) -> bool:
    """Whether it is seen to have no value on the border, and so needs no case to say so."""
    parts = sp.Add.make_args(formula)
    divisors = (p.base for part in parts for p in sp.Mul.make_args(part) if _is_reciprocal(p))
    return any(vanishes(d - border.factor) or vanishes(d + border.factor) for d in divisors)


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_negative)
