"""Limits as u ↓ 0 of formulas that have cases, steps and nodes. Every symbol is taken to be real.

A case is chosen only when its condition is proved for all small u > 0. If that turns on other
symbols, the answer has cases in them. A formula with no cases left is then in general position,
as in SymPy: a coefficient that is not identically 0 is taken not to be 0.
The proofs are in docs/theory/borders.md.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ...core.errors import BGWPError
from ..arithmetic.expressions import SIGNS_THAT_SATISFY, Computed
from ..arithmetic.forms import tidy
from ..arithmetic.signs import sign_of, substitute, vanishes
from .borders import Case, borders_of, cases_of, within
from .leading_terms import Bounded, Expansion, U, Unsettled, growth, settled

# 1/u. Nodes and SymPy take their limits as it tends to infinity.
LARGE = sp.Dummy("t", positive=True)
# True while SymPy works on a formula from which the cases have been removed.
LEFT_TO_SYMPY = ContextVar("left_to_sympy", default=False)

# What may be raised on a border. SymPy raises `TypeError` when asked to compare NaN.
NO_VALUE = Unsettled, BGWPError, TypeError

_ROUNDINGS = sp.floor, sp.ceiling, sp.frac
_CORNERS = sp.Abs, sp.Max, sp.Min
_JUMPS = sp.sign, sp.Heaviside, sp.KroneckerDelta
# The functions through which SymPy may take the limit of a node. None of them jumps.
_SMOOTH = (
    *(sp.exp, sp.log, sp.LambertW, TrigonometricFunction, HyperbolicFunction),
    *(sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh, sp.erf, sp.erfc),
    *(sp.gamma, sp.loggamma, sp.factorial, sp.binomial, sp.RisingFactorial, sp.FallingFactorial),
)


class Asymptotic(Computed):
    """A node whose limits are taken here, and not by SymPy alone."""

    def asymptotic_form(self, x: sp.Symbol) -> sp.Expr:
        """An elementary formula, with `Bounded` factors, that equals it for large x. Or itself."""
        return self

    def far_limit(self, x: sp.Symbol) -> sp.Expr | None:
        """Its limit as x → ∞, where that is proved even if the rate of approach is not."""
        return None


def limit_cases(formula: sp.Expr) -> list[Case]:
    """The limit of a formula in `U`. It raises `Unsettled`, or the refusal of a node.

    >>> c = sp.Symbol("c")
    >>> limit_cases(sp.Piecewise((1, c * U <= 0), (1 + c + U, True)))
    [(1, c <= 0), (c + 1, True)]
    """
    cases = []
    for value, condition in in_each_case(formula, _limit):
        cases += within(condition, cases_of(value))
    return cases


def in_each_case(formula: Any, conclude: Callable[[Any], sp.Expr]) -> list[Case]:
    """`conclude` of what is left of the formula for small `U`, with conditions on other symbols."""
    formula = _steps_as_cases(formula)
    if (test := _first_test(formula)) is None:
        return [(conclude(formula), sp.true)]

    def given(sign: int) -> Any:
        return formula.xreplace({test: sp.S(sign in SIGNS_THAT_SATISFY[test.rel_op])})

    gap, is_equation = test.lhs - test.rhs, isinstance(test, sp.Eq | sp.Ne)
    leading = _leading_coefficient(gap)
    if (sign := sign_of(leading)) is not None:
        return in_each_case(given(sign), conclude)
    if not leading.free_symbols or leading.has(Bounded):
        raise Unsettled
    if is_equation:
        general = in_each_case(given(1), conclude)
    else:
        satisfying = sum(SIGNS_THAT_SATISFY[test.rel_op])
        holds = test.func(leading, 0) if gap.has(U) else test
        general = within(holds, in_each_case(given(satisfying), conclude))
        general += in_each_case(given(-satisfying), conclude)
    if gap.has(U):  # where the leading coefficient is 0, a later term decides
        return _on_borders(leading, formula, conclude, general, is_decided=False) + general
    if is_equation:
        return _on_borders(gap, given(0), conclude, general, is_decided=True) + general
    return general


def _on_borders(
    gap: sp.Expr,
    formula: Any,
    conclude: Callable[[Any], sp.Expr],
    general: list[Case],
    *,
    is_decided: bool,
) -> list[Case]:
    """The cases where `gap` is 0, unless `general` gives the same there. NaN if none is found.

    Unless the comparison `is_decided` already, only solving the border can decide it.
    """
    cases = []
    for border in borders_of(gap):
        there: list[Case] = [(sp.nan, sp.true)]
        with suppress(*NO_VALUE):
            if border.solution is not None:
                there = in_each_case(substitute(formula, border.solution), conclude)
                if substitute(sp.Piecewise(*general), border.solution) == sp.Piecewise(*there):
                    continue
            elif is_decided:
                there = in_each_case(formula, conclude)
        cases += within(border.condition, there)
    return cases


def _first_test(formula: sp.Basic) -> Relational | None:
    """A comparison that has none inside it. Those of earlier cases come first."""
    indices = {k for part in formula.atoms(sp.Sum, sp.Product, sp.Integral) for k in part.variables}
    for test in _tests(formula):
        if indices.isdisjoint(test.free_symbols):
            return test
        if test.has(U):
            raise Unsettled
    return None


def _tests(node: sp.Basic) -> Iterator[Relational]:
    parts = node.args
    if isinstance(node, sp.Piecewise):
        parts = tuple(part for value, condition in node.args for part in (condition, value))
    for part in parts:
        yield from _tests(part)
    if isinstance(node, Relational):
        yield node


def _leading_coefficient(gap: sp.Expr) -> sp.Expr:
    """A c, free of `U`, whose sign the gap has for all small u. A c that may be 0 tells nothing."""
    if vanishes(gap):
        return sp.S.Zero
    if not gap.has(U):
        return gap
    with suppress(Unsettled):
        return _from_expansion(gap, lambda expansion: _growth(expansion.leading()[1])[1])
    value = _limit(gap)
    if not value.is_infinite and vanishes(value):
        value = _limit(1 / gap)
    if value in (sp.oo, -sp.oo):
        return sp.sign(value)
    if value.has(sp.oo, -sp.oo, sp.zoo, sp.AccumBounds, sp.Piecewise) or vanishes(value):
        raise Unsettled
    return value


# Steps.


def _steps_as_cases(formula: sp.Basic) -> Any:
    """With each step function of `U` written as a `Piecewise`, innermost first."""
    steps = (*_ROUNDINGS, *_CORNERS, *_JUMPS)
    return formula.replace(lambda node: isinstance(node, steps) and node.has(U), _step_as_cases)


def _step_as_cases(step: sp.Expr) -> sp.Expr:
    x = step.args[0]
    if isinstance(step, _ROUNDINGS):
        return _rounding_as_cases(step)
    if isinstance(step, sp.KroneckerDelta):
        return sp.Piecewise((1, sp.Eq(*step.args)), (0, True)) if len(step.args) == 2 else step
    if isinstance(step, sp.sign):
        return sp.Piecewise((0, sp.Eq(x, 0)), (1, x > 0), (-1, True))
    if isinstance(step, sp.Heaviside):
        return sp.Piecewise((step.args[1], sp.Eq(x, 0)), (1, x > 0), (0, True))
    other = -x if isinstance(step, sp.Abs) else step.func(*step.args[1:])
    other = _steps_as_cases(other)
    cases = sp.Piecewise((x, x <= other if isinstance(step, sp.Min) else x >= other), (other, True))
    try:
        in_each_case(cases, lambda chosen: chosen)
    except Unsettled:
        return step  # it is continuous, so it may have a limit all the same
    return cases


def _rounding_as_cases(step: sp.Expr) -> sp.Expr:
    """If x tends to within 1 of a whole k, then its floor ends as k or as k − 1."""
    x = step.args[0]
    (value, _), *others = limit_cases(x)
    if value.is_infinite and not others:
        return step
    if others or (value.free_symbols and not value.is_integer) or value.has(sp.AccumBounds):
        raise Unsettled
    k = value if value.is_integer else sp.Integer(round(value.evalf(30)))
    if sign_of(1 - (value - k) ** 2) != 1:
        raise Unsettled
    if isinstance(step, sp.ceiling):
        return sp.Piecewise((k, x <= k), (k + 1, True))
    floor = sp.Piecewise((k, x >= k), (k - 1, True))
    return floor if isinstance(step, sp.floor) else x - floor


# Formulas with no cases.


@lru_cache(maxsize=64)
def elementary_limit(formula: sp.Expr) -> sp.Expr:
    """The limit by exact series alone. It raises `Unsettled` if they do not give it."""
    if formula.has(sp.nan, sp.zoo):
        raise Unsettled
    return _from_expansion(formula, _limit_of_expansion) if formula.has(U) else formula


def _limit(formula: sp.Expr) -> sp.Expr:
    if formula.has(sp.nan, sp.zoo):
        return sp.nan
    try:
        value = elementary_limit(formula)
    except Unsettled:
        value = _limit_by_continuity(formula)
        if value is None:
            value = _limit_by_sympy(formula)
    if value.has(Bounded):
        raise Unsettled
    return value


def _limit_by_continuity(formula: sp.Expr) -> sp.Expr | None:
    """For nodes that near their limits at an unknown rate.

    If each part has a finite limit, only continuity is left to prove. For that any rate will do.
    """

    def near_its_limit(part: sp.Expr) -> sp.Expr:
        if not part.has(U):
            return part
        if isinstance(part, Asymptotic):
            value = part.xreplace({U: 1 / LARGE}).far_limit(LARGE)
        elif not part.has(Asymptotic):
            value = elementary_limit(part)
        elif part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, _SMOOTH):
            return part.func(*map(near_its_limit, part.args))
        else:
            value = None
        if value is None or value.has(sp.oo, -sp.oo):
            raise Unsettled
        return value + Bounded(real=True) * U

    if formula.has(Asymptotic):
        with suppress(Unsettled):
            return elementary_limit(near_its_limit(formula))
    return None


def _from_expansion(formula: sp.Expr, question: Callable[[Expansion], sp.Expr]) -> sp.Expr:
    """Expand in powers of u; or else in powers of e^(−1/u), as r^n needs when n is 1/u."""
    if formula.has(sp.oo, -sp.oo):
        raise Unsettled
    far = formula.xreplace({U: 1 / LARGE}).replace(lambda node: node.has(LARGE), _asymptotic_form)
    if far.has(sp.Piecewise):  # the limit of a node may have cases of its own
        near = far.xreplace({LARGE: 1 / U})
        if _first_test(near) is None:
            raise Unsettled
        return sp.Piecewise(*in_each_case(near, lambda case: _from_expansion(case, question)))
    with suppress(Unsettled):
        return settled(far.xreplace({LARGE: 1 / U}), question)
    # Beside a power r^n, factors such as √n and log n are positive and do not count.
    slow, rest = sp.sift(sp.Mul.make_args(far), _is_slow, binary=True)

    def unless_slow_counts(expansion: Expansion) -> sp.Expr:
        if slow and expansion.pace() == 0:
            raise Unsettled
        return question(expansion)

    return settled(sp.Mul(*rest).xreplace({LARGE: -sp.log(U)}), unless_slow_counts)


def _is_slow(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return exponent.is_Rational and (base == sp.log(LARGE) or (base == LARGE and exponent.q > 1))


def _asymptotic_form(node: sp.Basic) -> sp.Basic:
    """The same for large `LARGE`, with a bounded factor for whatever oscillates."""
    if isinstance(node, Asymptotic):
        return node.asymptotic_form(LARGE)
    if isinstance(node, _ROUNDINGS):
        return Bounded(real=True) + (0 if isinstance(node, sp.frac) else node.args[0])
    if node.is_Pow and not node.base.free_symbols and sign_of(node.base) == -1:
        return Bounded() * (-node.base) ** node.exp
    return node


def _growth(coefficient: sp.Expr) -> tuple[int, sp.Expr]:
    """(m, c) such that the coefficient is asymptotic to c |ln u|^m."""
    logs, factor = growth(coefficient)
    return logs, -factor if logs % 2 else factor


def _limit_of_expansion(expansion: Expansion) -> sp.Expr:
    if (pace := expansion.pace()) == 1:
        return sp.S.Zero
    if not expansion.terms:
        raise Unsettled
    logs, factor = _growth(expansion.terms[0][1].written())
    if pace == 0 and logs <= 0:
        return tidy(factor) if logs == 0 else sp.S.Zero
    sign = sign_of(factor)
    return sp.oo * (sp.sign(factor) if sign is None else sign)


def _limit_by_sympy(formula: sp.Expr) -> sp.Expr:
    """For special functions, and for nodes, which give SymPy their own series."""
    for part in formula.atoms(sp.Function, sp.Max, sp.Min):
        moving_nodes = any(node.has(U) for node in part.atoms(Computed))
        if moving_nodes and not isinstance(part, _SMOOTH):
            raise Unsettled
    token = LEFT_TO_SYMPY.set(True)
    try:
        value = sp.limit(formula.xreplace({U: 1 / LARGE}), LARGE, sp.oo)
    except (NotImplementedError, sp.PoleError):
        raise Unsettled from None
    finally:
        LEFT_TO_SYMPY.reset(token)
    if value.has(sp.Limit, sp.nan, LARGE):
        raise Unsettled
    return value
