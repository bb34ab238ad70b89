"""A formula whose terms cancel, kept from being evaluated term by term in floats."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ..algebra.arithmetic.expressions import Values, walk
from .analytic import Analytic, without_floats
from .jets import Continued


class Unrounded(Analytic):
    """`lambdify` evaluates it whole, and rounds only then. `doit` gives the bare formula."""

    reads_as_call = True

    def __new__(cls, expr: sp.Expr) -> sp.Expr:
        return super().__new__(cls, expr) if expr.free_symbols and expr.args else expr

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args)

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        return tuple(sorted(self.free_symbols, key=str))

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        return operands[0]

    estimated = certified

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        return walk(self.args[0], Continued(), dict(zip(self.inputs, numbers, strict=True)))

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        return self.func(self.args[0]._subs(old, without_floats(new)))

    def doit(self, **hints: Any) -> sp.Expr:
        return self.args[0]

    _eval_expand_basic = _eval_simplify = doit

    def asymptotic_form(self, x: sp.Symbol) -> sp.Expr:
        return self.args[0]

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.func(self.args[0].diff(x))

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        return self.args[0]._eval_nseries(x, n, logx, cdir)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        return self.args[0].as_leading_term(x, logx=logx, cdir=cdir)

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> sp.Expr:
        return args[0]

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"

    def tex(self, printer: Any) -> str:
        return rf"\left({printer._print(self.args[0])}\right)"
