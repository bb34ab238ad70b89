"""One walk over a SymPy expression, in whichever arithmetic the caller brings.

`lambdify` is no substitute: it rounds rational constants and guesses at branches.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from ...core.errors import BGWPError, ModelError
from ...core.limits import capped, require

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
        """Applied to each sum and product, for instance to round a fraction that grew too long."""
        return value

    def failed(self, error: BGWPError) -> Any:
        """The value of a part that raised and may turn out not to be needed."""
        raise error

    def whole(self, node: sp.Basic, values: Values) -> Any:
        """The value of a node that a `Cut` keeps the walk out of."""
        raise NotImplementedError


class Cut(NamedTuple):
    """The parts that a walk does not enter: `nodes`, and whatever is free of `index`."""

    index: sp.Symbol
    nodes: frozenset[sp.Basic] = frozenset()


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

    def as_formula(self) -> sp.Expr:
        """An elementary formula in its symbols, where it has one that is cheap. Else the node."""
        return self

    def envelope(self, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
        """(centre, radius) with |self - centre| <= radius wherever the node has a value."""
        return None

    def as_powers(
        self, index: sp.Symbol, unknown: Callable[[str, Any, Any], sp.Symbol]
    ) -> tuple[sp.Expr, sp.Expr] | None:
        """An `envelope` whose centre has each term c b^index that the node can tell apart.

        `unknown(name, low, high)` gives a symbol for a constant that is only enclosed.
        """
        return self.envelope(index)

    def is_index(self, position: int) -> bool:
        """Whether the node has a value only where that operand is 0, 1, 2, ..."""
        return False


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
    way_out = "Rewrite it with elementary functions, for instance with .doit()."
    return ModelError(
        f"cannot evaluate {type(node).__name__} with a proved error bound. "
        + ("Drop it with .removeO()." if isinstance(node, sp.Order) else way_out)
    )


_SHORTHAND_LENGTHS: dict[type, int] = {sp.log: 2, sp.beta: 1, sp.KroneckerDelta: 3}
_CONNECTIVES = sp.And | sp.Or | sp.Not | sp.ITE
_OPERATIONS = sp.Add | sp.Mul | sp.Pow | sp.Max | sp.Min | sp.UnevaluatedExpr | Relational


def is_shorthand(node: sp.Basic) -> bool:
    """Whether it is log(x, base), beta(x) or a KroneckerDelta with a range."""
    return len(node.args) == _SHORTHAND_LENGTHS.get(type(node))


def operands_of(node: sp.Basic) -> tuple[sp.Basic, ...]:
    """What is evaluated before `node`. A Piecewise or a Sum evaluates its own parts."""
    if isinstance(node, Computed):
        return node.operands
    if is_shorthand(node):
        return ()
    if isinstance(node, sp.Function):
        return node.args if all(isinstance(part, sp.Expr) for part in node.args) else ()
    return node.args if isinstance(node, _OPERATIONS | _CONNECTIVES) else ()


_Rule = Callable[[Arithmetic, Any, list[Any], Values], Any]


@lru_cache(maxsize=2048)
def _steps(
    expr: sp.Basic, cut: Cut | None = None
) -> list[tuple[_Rule | None, sp.Basic, list[int]]]:
    """Each distinct subexpression once, after its operands, found without recursion."""
    position: dict[sp.Basic, int] = {}
    steps: list[tuple[_Rule | None, sp.Basic, list[int]]] = []
    stack = [expr]
    while stack:
        node = stack[-1]
        whole = cut is not None and (node in cut.nodes or cut.index not in node.free_symbols)
        parts = () if whole else operands_of(node)
        if waiting := [part for part in parts if part not in position]:
            stack.extend(waiting)
        elif stack.pop() not in position:
            position[node] = len(steps)
            steps.append((_whole if whole else _rule(node), node, [position[p] for p in parts]))
    return steps


def _whole(arithmetic: Arithmetic, node: sp.Basic, operands: list[Any], values: Values) -> Any:
    return arithmetic.whole(node, values)


def _rule(node: sp.Basic) -> _Rule | None:
    if isinstance(node, sp.Piecewise):
        return None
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


def walk(expr: sp.Basic, arithmetic: Arithmetic, values: Values, cut: Cut | None = None) -> Any:
    """The value of `expr` in `arithmetic`, with `values` for its symbols.

    A branch of a Piecewise that is not taken is not evaluated: its operand is None, and the
    operands stop at the first condition that holds.
    """
    return _walk(expr, arithmetic, values, cut, {})


def _walk(
    expr: sp.Basic, arithmetic: Arithmetic, values: Values, cut: Cut | None, cases: dict[Any, Any]
) -> Any:
    results: list[Any] = []
    for rule, node, positions in _steps(expr, cut):
        if rule is not None:
            results.append(rule(arithmetic, node, [results[k] for k in positions], values))
            continue
        if node not in cases:
            reached = _reached(node, arithmetic, lambda e: _walk(e, arithmetic, values, cut, cases))
            cases[node] = arithmetic.apply(node, reached, values)
        results.append(cases[node])
    return results[-1]


def _reached(
    node: sp.Piecewise, arithmetic: Arithmetic, value_of: Callable[[sp.Basic], Any]
) -> list[Any]:
    operands: list[Any] = []

    def attempt(part: sp.Basic, needed: bool) -> Any:
        try:
            return value_of(part)
        except BGWPError as error:
            if needed:
                raise
            return arithmetic.failed(error)

    for branch, condition in (pair.args for pair in node.args):
        first = all(earlier is False for earlier in operands[1::2])
        holds = attempt(condition, first)
        operands += [None if holds is False else attempt(branch, first and holds is True), holds]
        if holds is True:
            break
    return operands


def visited(expr: sp.Basic) -> list[sp.Basic]:
    """The nodes that a walk may reach, each after its operands."""
    nodes: dict[sp.Basic, None] = {}

    def visit(part: sp.Basic) -> None:
        for rule, node, _ in _steps(part):
            if rule is None and node not in nodes:
                for pair in node.args:
                    visit(pair.cond)
                    visit(pair.expr)
            nodes[node] = None

    visit(expr)
    return list(nodes)


def step_count(expr: sp.Basic) -> int:
    return len(visited(expr))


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
    if isinstance(node, sp.ITE):
        condition, then, otherwise = operands
        return then if condition or then == otherwise else None if condition is None else otherwise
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
