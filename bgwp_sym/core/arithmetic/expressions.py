"""One walk over a SymPy expression, in whichever arithmetic the caller brings.

`lambdify` is no substitute: it rounds rational constants and guesses at branches.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from ..errors import ModelError
from ..limits import capped, require

Values = Mapping[sp.Symbol, Any]
SIGNS_THAT_SATISFY = {
    "<": {-1},
    "<=": {-1, 0},
    ">": {1},
    ">=": {0, 1},
    "==": {0},
    "!=": {-1, 1},
}


class Arithmetic(ABC):
    """A kind of number. Its values support + and *."""

    @abstractmethod
    def rational(self, value: sp.Rational) -> Any: ...

    @abstractmethod
    def power(self, base: Any, exponent: Any, node: sp.Expr) -> Any: ...

    @abstractmethod
    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        """Any other node, given the values of its operands."""

    def settle(self, value: Any) -> Any:
        """A hook on each sum and product."""
        return value


class Computed(sp.Expr):
    """A node that has no elementary formula and computes its own value."""

    is_commutative = True

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        """The arguments to evaluate first."""
        return ()

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        """An exact fraction, or a ball that shrinks as the working precision rises."""
        raise NotImplementedError

    def estimated(self, operands: Sequence[Any], values: Values) -> Any:
        """The value by mpmath, given exact `values`; None where mpmath has no route."""
        return None


class HighRoot(sp.Function):
    """A positive fraction to a power p/q with q large, which SymPy would try to multiply out."""

    is_positive = True
    _imp_ = staticmethod(pow)  # for users of lambdify

    def _eval_evalf(self, bits: int) -> sp.Expr:
        base, exponent = self.args
        return sp.exp(exponent * sp.log(base).evalf(bits // 3 + 20))._eval_evalf(bits)

    def _sympystr(self, printer: Any) -> str:
        return "({})**({})".format(*map(printer._print, self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        base, exponent = map(printer._print, self.args)
        tex = f"{base}^{{{exponent}}}" if base.isdigit() else rf"\bigl({base}\bigr)^{{{exponent}}}"
        return tex if exp is None else rf"\bigl({tex}\bigr)^{{{exp}}}"


def unknown_node(node: sp.Basic) -> ModelError:
    return ModelError(
        f"cannot evaluate {type(node).__name__} with a proved error bound. "
        "Rewrite it with elementary functions, for instance with .doit()."
    )


def _operands(node: sp.Basic) -> tuple[sp.Basic, ...]:
    if isinstance(node, Computed):
        return node.operands
    if isinstance(node, sp.Piecewise):
        return tuple(part for pair in node.args for part in pair.args)
    if isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min | Relational):
        return node.args
    return node.args if isinstance(node, sp.And | sp.Or | sp.Not) else ()


@lru_cache(maxsize=512)
def _steps(expr: sp.Basic) -> list[tuple[Callable[..., Any], sp.Basic, list[int]]]:
    """Each distinct subexpression once, after its operands, found without recursion."""
    position: dict[sp.Basic, int] = {}
    steps: list[tuple[Callable[..., Any], sp.Basic, list[int]]] = []
    stack = [expr]
    while stack:
        node = stack[-1]
        if waiting := [part for part in _operands(node) if part not in position]:
            stack.extend(waiting)
        elif stack.pop() not in position:
            position[node] = len(steps)
            steps.append((_rule(node), node, [position[part] for part in _operands(node)]))
    return steps


def _rule(node: sp.Basic) -> Callable[[Arithmetic, Any, list[Any], Values], Any]:
    if node.is_Symbol:
        return lambda arithmetic, node, operands, values: values[node]
    if node.is_Rational:
        return lambda arithmetic, node, operands, values: arithmetic.rational(node)
    if node.is_Add or node.is_Mul:
        join = operator.add if node.is_Add else operator.mul
        return lambda arithmetic, node, operands, values: arithmetic.settle(reduce(join, operands))
    if node.is_Pow or isinstance(node, HighRoot):
        return lambda arithmetic, node, pair, values: arithmetic.power(pair[0], pair[1], node)
    return lambda arithmetic, node, operands, values: arithmetic.apply(node, operands, values)


def walk(expr: sp.Basic, arithmetic: Arithmetic, values: Values) -> Any:
    """The value of `expr` in `arithmetic`, with `values` for its symbols."""
    results: list[Any] = []
    for rule, node, positions in _steps(expr):
        results.append(rule(arithmetic, node, [results[k] for k in positions], values))
    return results[-1]


def step_count(expr: sp.Basic) -> int:
    return len(_steps(expr))


def decide_logic(
    node: sp.Basic, operands: Sequence[Any], signs: Callable[[Any, Any], set[int]]
) -> bool | None:
    """A condition as True, False or None for unknown. `signs` gives the possible signs of a - b."""
    if isinstance(node, Relational):
        possible, wanted = signs(*operands), SIGNS_THAT_SATISFY[node.rel_op]
        return True if possible <= wanted else None if possible & wanted else False
    if isinstance(node, sp.Not):
        return None if operands[0] is None else not operands[0]
    if isinstance(node, sp.And | sp.Or):
        decisive = isinstance(node, sp.Or)
        return decisive if decisive in operands else None if None in operands else not decisive
    if node in (sp.true, sp.false):
        return bool(node)
    raise unknown_node(node)


def possible_branches(operands: Sequence[Any]) -> list[Any] | None:
    """The values that a Piecewise may take, or None if it may take none."""
    branches = []
    for value, condition in zip(operands[::2], operands[1::2], strict=True):
        if condition is not False:
            branches.append(value)
        if condition:
            return branches
    return None


def substitute(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Replace symbols all at once, refusing a power that SymPy could not finish."""
    if expr in values:
        return values[expr]
    parts = [substitute(part, values) for part in expr.args]
    if all(new is old for new, old in zip(parts, expr.args, strict=True)):
        return expr
    if isinstance(expr, sp.floor | sp.ceiling) and not parts[0].is_Rational:
        return expr.func(*parts, evaluate=False)  # SymPy would guess it from some digits
    return checked_power(*parts) if expr.is_Pow else expr.func(*parts)


def checked_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    factor = base.as_coeff_Mul()[0]
    if exponent.is_Rational and factor.is_Rational:
        if exponent.q > 100 and factor > 0 and factor != 1:
            return HighRoot(factor, exponent) * (base / factor) ** exponent
        digits = math.log10(max(abs(factor.p), factor.q)) * capped(abs(exponent.p) // exponent.q)
        require(
            "An exact power",
            "Leave the exponent a symbol and use enclose(..., at=...) for the value.",
            formula_digits=digits,
            seconds=digits**2 * 3e-10,  # SymPy reduces fractions in quadratic time, many times over
        )
    return base**exponent
