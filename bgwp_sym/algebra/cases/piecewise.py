"""Formulas in cases, whose derivatives and limits are right where two cases meet.

SymPy differentiates each case on its own, and takes a limit in the case that holds at the point
itself. Both are wrong at μ = 1, which is where people ask.
"""

import sys
from typing import Any

import sympy as sp

from ...core.errors import NoClosedFormError
from ...notation.printing import brief
from ..arithmetic.forms import each_case
from ..arithmetic.signs import vanishes
from .critical import limit_at_zero

_T = sp.Dummy(positive=True)


class Cases(sp.Piecewise):
    """Equal to SymPy's own `Piecewise`, whose name it takes so that it prints and hashes alike."""

    __hash__ = sp.Piecewise.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.Piecewise) and self.args == other.args

    def _tests(self, x: sp.Symbol) -> list[Any]:
        return [test for _, case in self.args for test in case.atoms(sp.Rel) if test.has(x)]

    def _singled_out(self, x: sp.Symbol) -> int | None:
        """The place of the one case that x decides, if it does so by an equation."""
        cases, tests = [case for _, case in self.args], self._tests(x)
        alone = len(tests) == 1 and isinstance(tests[0], sp.Eq) and tests[0] in cases[:-1]
        return cases.index(tests[0]) if alone else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        slopes = [(value.diff(x), case) for value, case in self.args]
        if (k := self._singled_out(x)) is not None:
            _, case = slopes.pop(k)
            gap = case.lhs - case.rhs
            there = each_case(lambda slope: limit_at_zero(slope, gap), Cases(*slopes[k:]))
            # With no limit to write, the slope stays 0/0 there.
            slopes[k:k] = [] if there.has(sp.nan) else [(there, case)]
        return Cases(*slopes)

    # `limit` asks whether the formula is meromorphic, shifts its point to 0, and then may fold a
    # sum into a `Piecewise` of SymPy's own. So a meeting of cases is settled in the first two.

    def _gap_at(self, x: sp.Symbol, at: sp.Expr) -> int | None:
        """The place of the case x = `at`, if those after it have no value there."""
        k = self._singled_out(x)
        if k is None or not vanishes((self.args[k].cond.lhs - self.args[k].cond.rhs).subs(x, at)):
            return None
        later = (value.xreplace({x: at}) for value, _ in self.args[k + 1 :])
        return k if all(map(_has_no_value, later)) else None

    def _cases_agree_at(self, x: sp.Symbol, at: sp.Expr) -> bool:
        first, *others = (value.xreplace({x: at}) for value, _ in self.args)
        return all(value.is_finite and vanishes(value - first) for value in others)

    def _eval_is_meromorphic(self, x: sp.Symbol, a: sp.Expr) -> None:
        # No hook tells whether this is the whole formula. If SymPy's calls change, we only refuse.
        is_whole = sys._getframe(2).f_code is sp.Limit.doit.__code__
        if is_whole and a.is_finite and self._cases_agree_at(x, a):
            return
        if a.is_finite and (a == 0 or a.free_symbols or self._gap_at(x, a) is None):
            if any(vanishes((test.lhs - test.rhs).subs(x, a)) for test in self._tests(x)):
                raise self._no_limit()
            self._one_case(x, a + _T)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        shifted = old.is_Symbol and isinstance(new, sp.Add) and not (new - old).free_symbols
        if shifted and (k := self._gap_at(old, new - old)) is not None:
            return Cases(*self.args[:k], *self.args[k + 1 :])._subs(old, new)
        return super()._eval_subs(old, new)

    def _beside(self, x: sp.Symbol, near: sp.Expr) -> sp.Expr:
        """The cases that are left at x = `near`, a formula in a small positive `_T`."""

        def decided(test: Any) -> Any:
            if isinstance(test, sp.Eq):
                return sp.false
            return test.func((test.lhs - test.rhs).xreplace({x: near}).leadterm(_T)[0], 0)

        found = {test: decided(test) for test in self._tests(x)}
        return Cases(*((value, case.xreplace(found)) for value, case in self.args))

    def _one_case(self, x: sp.Symbol, near: sp.Expr) -> sp.Expr:
        """An equation in other symbols is taken to fail, as in any formula in general position."""
        left = self._beside(x, near)
        if not isinstance(left, sp.Piecewise):
            return left
        if not all(isinstance(case, sp.Eq) for _, case in left.args[:-1]):
            raise self._no_limit()
        return left.args[-1].expr

    def _no_limit(self) -> NoClosedFormError:
        return NoClosedFormError(
            f"this limit turns on which case of {brief(self)} holds. Take the limit of one "
            "case, such as .args[-1].expr, or use series."
        )

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        return self._one_case(x, _side(cdir)).as_leading_term(x, logx=logx, cdir=cdir)

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        left = self._beside(x, _side(cdir))
        return each_case(lambda value: value._eval_nseries(x, n, logx, cdir), left)

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> Any:
        if limitvar not in self.free_symbols:
            return None
        return self._one_case(limitvar, 1 / _T).rewrite("tractable", limitvar=limitvar, **hints)


Cases.__name__ = "Piecewise"


def _side(direction: Any) -> sp.Expr:
    return -_T if sp.S(direction).is_negative else _T


def _has_no_value(value: sp.Expr) -> bool:
    return bool(value.has(sp.nan, sp.zoo) or vanishes(value.as_numer_denom()[1]))
