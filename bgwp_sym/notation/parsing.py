"""Formulas from text, built from an allow-list of syntax. Text is never run as code."""

import ast
import operator
import re
import warnings
from collections.abc import Callable
from decimal import Decimal, InvalidOperation

import sympy as sp

from ..core.errors import ModelError
from .printing import brief

INFINITY = "inf", "infinity", "oo"
_LONGEST_TEXT = 4000
_LARGEST_EXPONENT = 100_000
_DEEPEST_NESTING = 12
_FUNCTIONS = {"exp": sp.exp, "log": sp.log, "ln": sp.log, "sqrt": sp.sqrt}
_ROUNDINGS = {"floor": sp.floor, "ceiling": sp.ceiling, "ceil": sp.ceiling}
_EXTREMES = {"min": sp.Min, "max": sp.Max}
_OPERATORS: dict[type, Callable[..., sp.Basic]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_RELATIONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "≤": "<=", "≥": ">="})


def quoted(text: object) -> str:
    """Text as it appears in an error: one short line."""
    shown = repr(brief(text) if isinstance(text, int | sp.Basic) else str(text))
    return shown if len(shown) <= 80 else shown[:76] + "...'"


def decimal_fraction(text: str) -> sp.Rational:
    """The exact value of a decimal such as 0.25 or 1e-3."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ModelError(f"{quoted(text)} is not a decimal number. Write it like 0.25.") from None
    if not value.is_finite():
        raise ModelError(f"{quoted(text)} is not a finite number. Give a finite one.")
    if abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise ModelError(f"{quoted(text)} has an exponent past ±{_LARGEST_EXPONENT}. Rescale it.")
    return sp.Rational(*value.as_integer_ratio())


Evaluator = Callable[[sp.Expr], sp.Expr]


def _by_sympy(node: sp.Expr) -> sp.Expr:
    return node.func(*node.args)


def _stepped(function: Callable[..., sp.Expr], *parts: sp.Expr) -> sp.Expr:
    """SymPy would round or compare an irrational constant by its digits, so it is not asked to."""
    constants = (node for part in parts for node in sp.preorder_traversal(part) if node.is_number)
    return function(*parts, evaluate=all(constant.is_Rational for constant in constants))


class Source:
    """A line of text as a syntax tree, whose parts can be read as formulas.

    `evaluated` works out a power, an exp or a log, which it is given as it was typed.
    """

    def __init__(self, text: str, evaluated: Evaluator = _by_sympy) -> None:
        self.text, self._evaluated = text, evaluated
        # Quotients, powers and logarithms as typed: SymPy cancels x/x, and its pole with it.
        self.partial: list[sp.Expr] = []
        if len(text) > _LONGEST_TEXT:
            raise self.error(f"it is longer than {_LONGEST_TEXT} characters")
        code = " ".join(text.translate(_SPELLINGS).split())
        code = re.sub(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?%", r"(\1/100)", code)
        self._code = re.sub(r"\blambda\b", "lambda_", code)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.tree = ast.parse(self._code, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self.error("check its brackets, and write products with *") from None

    def error(self, cause: str) -> ModelError:
        return ModelError(f"cannot read {quoted(self.text)}: {cause}.")

    def formula(self, node: ast.expr) -> sp.Basic:
        try:
            return self._real(node, 0)
        except RecursionError:
            raise self.error("it has too many terms") from None

    def _real(self, node: ast.expr, depth: int) -> sp.Basic:
        result = self._build(node, depth)
        if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise self.error("it has no finite real value")
        return result

    def _build(self, node: ast.expr, depth: int) -> sp.Basic:
        if depth > _DEEPEST_NESTING:
            raise self.error("its powers and functions are nested too deeply")
        match node:
            case ast.Constant(value=int() | float()) if not isinstance(node.value, bool):
                return decimal_fraction(ast.get_source_segment(self._code, node) or "")
            case ast.Name(id=name):
                if name.lower() in ("nan", *INFINITY):
                    raise self.error("it is not a finite number")
                return sp.Symbol("lambda" if name == "lambda_" else name)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._build(operand, depth))
            case ast.BinOp(left, ast.FloorDiv(), right):
                return _stepped(sp.floor, self._build(ast.BinOp(left, ast.Div(), right), depth + 1))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                depth += isinstance(op, ast.Pow)
                first, second = self._build(left, depth), self._build(right, depth)
                if isinstance(op, ast.Pow):
                    self._check_power(first, second)
                    self.partial.append(sp.Pow(first, second, evaluate=False))
                    return self._evaluated(self.partial[-1])
                if isinstance(op, ast.Div):
                    if second == 0:
                        raise self.error("it divides by zero")
                    self.partial.append(sp.Pow(second, -1, evaluate=False))
                return _OPERATORS[type(op)](first, second)
            case ast.Call(ast.Name(id=name), [argument], []) if name.lower() in _FUNCTIONS:
                value = self._build(argument, depth + 1)
                if name.lower() == "exp":
                    self._check_power(value, value)
                self.partial.append(_FUNCTIONS[name.lower()](value, evaluate=False))
                return self._evaluated(self.partial[-1])
            case ast.Call(ast.Name(id=name), [argument], []) if name.lower() in _ROUNDINGS:
                return _stepped(_ROUNDINGS[name.lower()], self._real(argument, depth + 1))
            case ast.Call(ast.Name(id=name), [_, _, *_] as parts, []) if name.lower() in _EXTREMES:
                values = (self._real(part, depth + 1) for part in parts)
                return _stepped(_EXTREMES[name.lower()], *values)
        raise self.error(
            "use only numbers, names, + - * / ^, exp, log, sqrt, floor, ceiling, min and max"
        )

    def _check_power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        """SymPy works out powers at once, so 9^9^9 must be stopped before it is built."""
        bits = sum(max(abs(r.p), r.q).bit_length() for r in base.atoms(sp.Rational))
        times = max((abs(r.p) // r.q for r in exponent.atoms(sp.Rational)), default=1)
        tower = exponent.is_number and (exponent.has(sp.exp) or exponent.has(sp.Pow))
        if max(bits, 1) * times > 4 * _LARGEST_EXPONENT or (tower and sp.count_ops(exponent) > 2):
            raise self.error("a power in it is too large")

    def inequalities(self) -> list[sp.Basic]:
        """The links of a chain such as 0 <= x < 1."""
        node = self.tree
        if not isinstance(node, ast.Compare) or any(type(op) not in _RELATIONS for op in node.ops):
            raise self.error("it is not an inequality such as x^2 <= x")
        sides = [self.formula(side) for side in (node.left, *node.comparators)]
        return [
            _RELATIONS[type(op)](left, right, evaluate=False)
            for op, left, right in zip(node.ops, sides, sides[1:], strict=False)
        ]


def parse_formula(text: str, evaluated: Evaluator = _by_sympy) -> sp.Expr:
    """Read a formula in which every name, `lambda` and `beta` too, is a plain symbol.

    >>> parse_formula("lambda^2 + 25%")
    lambda**2 + 1/4
    """
    source = Source(text, evaluated)
    return source.formula(source.tree)
