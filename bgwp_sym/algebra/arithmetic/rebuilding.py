"""Putting values into a formula, with no decision left to SymPy's digits.

Whenever SymPy builds a node it may read the digits of an irrational constant, and it can misread
them: it takes log(cos(1e-200)) for 0. So it may evaluate only these:

- any node that holds no irrational constant;
- a sum, a product or a whole power, whose rules ask for no sign;
- a function listed in `_CONTINUOUS`, once each sign that SymPy reads in its arguments is proved.

Elsewhere it sees a `Guarded` constant, of which it knows only a proved sign. A step such as
`floor`, and a comparison, is decided by proof or stays as it is. See docs/theory/trusted.md.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb
from sympy.core.relational import Relational

from ...core.errors import BGWPError
from ...core.limits import capped, require
from ...core.precision import working_precision
from .balls import Balls
from .binders import (
    BINDERS,
    SUMS,
    at_point,
    bound_variables,
    outermost,
    renamed,
    summed,
    unevaluated,
)
from .expressions import SIGNS_THAT_SATISFY, Computed, HighRoot, Values, checked_power
from .functions import possible_signs

Replacements = Mapping[sp.Basic, sp.Basic]
# The proved sign of a constant, or None.
Sign = Callable[[sp.Expr], int | None]

_CONTINUOUS = (
    *(sp.Pow, HighRoot, sp.exp, sp.log, sp.LambertW, sp.gamma, sp.factorial, sp.erf, sp.erfc),
    *(sp.sin, sp.cos, sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sec, sp.csc, sp.sech),
    *(sp.csch, sp.sinc, sp.binomial, sp.rf, sp.ff, sp.beta, sp.loggamma, sp.polygamma, sp.harmonic),
    *(sp.zeta, sp.polylog, sp.lowergamma, sp.uppergamma, sp.Ei, sp.expint, sp.erfi, sp.besseli),
    *(sp.besselj, sp.besselk, sp.bessely, sp.re, sp.im, sp.conjugate),
)
_INVERSES = sp.asin | sp.acos | sp.atan | sp.asinh | sp.acosh | sp.atanh
_FUNCTIONS = sp.Pow | sp.Function | sp.Max | sp.Min | Relational
_PRECISIONS = 128, 512, 2048


class Guarded(Computed):
    """A constant whose digits SymPy cannot read. Its second argument is its sign, or NaN."""

    is_number = False

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return (self.args[0],)

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        return operands[0]

    estimated = certified

    def _eval_is_positive(self) -> bool | None:
        return None if self.args[1] is sp.nan else bool(self.args[1] == 1)

    def _eval_is_negative(self) -> bool | None:
        return None if self.args[1] is sp.nan else bool(self.args[1] == -1)

    def _eval_evalf(self, bits: int) -> sp.Expr | None:
        return self.args[0]._eval_evalf(bits)

    def _sympystr(self, printer: Any) -> str:
        text = str(printer._print(self.args[0]))
        return text if self.args[0].is_Function or self.args[0].is_Atom else f"({text})"

    _pythoncode = _numpycode = _mpmathcode = _sympystr

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left({printer._print(self.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")


def sign_by_balls(constant: sp.Expr) -> int | None:
    """It proves no sign of a sum, and no zero that takes algebra. `signs.sign_of` does both."""
    for bits in _PRECISIONS:
        with working_precision(bits):
            if len(signs := possible_signs(Balls().value(constant))) == 1:
                return signs.pop()
    return None


@lru_cache(maxsize=4096)
def _proved_sign(expr: sp.Expr, sign: Sign) -> int | None:
    with suppress(BGWPError):
        return None if expr.free_symbols else sign(expr)
    return None


# Replacing symbols.


def replaced(expr: sp.Basic, values: Replacements, sign: Sign = sign_by_balls) -> sp.Basic:
    """Replace free symbols all at once, refusing a power that SymPy could not finish."""
    if expr in values:
        return values[expr]
    if isinstance(expr, BINDERS):
        return _replaced_around_bound(expr, values, sign)
    if isinstance(expr, sp.Piecewise):
        return _in_cases(expr, lambda part: replaced(part, values, sign))
    if isinstance(expr, sp.RootSum | sp.Integral | sp.Limit):  # these bind a variable too
        values = _that_occur_free(values, expr)
    parts = [replaced(part, values, sign) for part in expr.args]
    if all(new is old for new, old in zip(parts, expr.args, strict=True)):
        return expr
    return rebuilt(expr, parts, sign)


def _that_occur_free(values: Replacements, expr: sp.Basic) -> Replacements:
    free = expr.free_symbols
    return {old: new for old, new in values.items() if old in free or not old.is_Symbol}


def _replaced_around_bound(expr: sp.Basic, values: Replacements, sign: Sign) -> sp.Basic:
    if not (values := _that_occur_free(values, expr)):
        return expr
    inside = {old: new for old, new in values.items() if old not in bound_variables(expr)}
    brought: set[sp.Symbol] = set()
    for old, new in inside.items():
        brought |= new.free_symbols - (set() if old.is_Symbol else old.free_symbols)
    for x in bound_variables(expr):
        if x in brought:  # it would be captured
            return replaced(renamed(expr, x, {y.name for y in brought}), values, sign)
    if isinstance(expr, SUMS):
        term, (index, *ends) = outermost(expr)
        limits = index, *(replaced(end, values, sign) for end in ends)
        term = replaced(term, inside, sign)
        # SymPy brings the cases of a term outermost, which is safe only with no inner sum.
        plain = not term.has(sp.Sum, sp.Product) and not _has_irrational_condition(term)
        return expr.func(term, limits) if plain else summed(expr.func, term, limits)
    body = replaced(expr.expr, inside, sign)
    if isinstance(expr, sp.Lambda):
        return expr.func(expr.signature, body)
    if isinstance(expr, sp.Subs):
        return at_point(body, expr.variables, replaced(expr.point, values, sign))
    # The variable of a derivative takes its value only after the differentiation.
    found = expr.func(body, *(replaced(each, inside, sign) for each in expr.args[1:]))
    later = [x for x in bound_variables(expr) if x in values]
    return sp.Subs(found, later, [values[x] for x in later]) if later else found


def _in_cases(expr: sp.Piecewise, change: Callable[[sp.Basic], sp.Basic]) -> sp.Expr:
    """A branch that the change rules out is dropped unread."""
    pairs = []
    for branch, condition in (pair.args for pair in expr.args):
        if (holds := change(condition)) is not sp.false:
            pairs.append((change(branch), holds))
        if holds is sp.true:
            break
    if pairs == [pair.args for pair in expr.args]:
        return expr
    if not pairs:
        return sp.nan
    # To merge cases, SymPy builds their conditions again.
    if _has_irrational_condition(sp.Tuple(*pairs)):
        return expr.func(*pairs, evaluate=False)
    return expr.func(*pairs)


def _has_irrational_condition(expr: sp.Basic) -> bool:
    return any(map(_has_irrational, expr.atoms(Relational)))


# Building one node.


def rebuilt(node: sp.Basic, parts: Sequence[sp.Basic], sign: Sign = sign_by_balls) -> sp.Basic:
    """A node of the same kind with these arguments, evaluated as far as is proved."""
    if not isinstance(node, _FUNCTIONS) or _is_whole_power(node, parts):
        return _evaluated(node, parts)
    if _is_continuous(node, parts):
        built = _evaluated(node, parts)
        # Most often SymPy decides nothing, and then there is nothing to prove.
        if built.func is node.func and built.args == tuple(parts):
            return built
        return _released(_evaluated(node, guarded_arguments(node, parts, sign)))
    if not any(_has_irrational(part) or _is_irrational(part) for part in parts):
        return _evaluated(node, parts)
    if (decided := _decided(node, parts, sign)) is not None:
        return decided
    if isinstance(node, sp.Max | sp.Min) and len(parts := _contenders(node, parts, sign)) == 1:
        return parts[0]
    built = _released(_evaluated(node, guarded_arguments(node, parts, sign)))
    return node.func(*parts, evaluate=False) if built.has(Guarded) else built


def _evaluated(node: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    if isinstance(node, _FACTORIALS) and all(part.is_Rational for part in parts):
        _require_few_factors(node, parts)
    return checked_power(*parts) if node.is_Pow else node.func(*parts)


_PARTIAL_FACTORIALS = sp.RisingFactorial | sp.FallingFactorial
_FACTORIALS = sp.factorial | sp.gamma | sp.binomial | sp.catalan | sp.harmonic | _PARTIAL_FACTORIALS


def _require_few_factors(node: sp.Basic, parts: Sequence[sp.Rational]) -> None:
    factors = abs(parts[1] if isinstance(node, _PARTIAL_FACTORIALS) else parts[0])
    if isinstance(node, sp.binomial):
        top, bottom = parts
        factors = min(bottom, top - bottom) if top.is_Integer and top >= 0 else bottom
    size = capped(max(int(factors), 1))
    require(
        f"An exact {node.func.__name__}",
        "Leave its argument a symbol and use enclose(..., at=...) for the value.",
        formula_digits=size * math.log10(size),
    )


def _is_whole_power(node: sp.Basic, parts: Sequence[sp.Basic]) -> bool:
    return bool(node.is_Pow and parts[1].is_Integer)


def _is_continuous(node: sp.Basic, parts: Sequence[sp.Basic]) -> bool:
    """Whether SymPy's rules for it ask only for the signs of the parts of its arguments."""
    if isinstance(node, sp.Abs):  # the modulus of a complex number is a square root
        return bool(parts[0].has(sp.I))
    if not isinstance(node, _INVERSES):
        return isinstance(node, _CONTINUOUS)
    if not (parts[0].has(sp.Function) and _has_irrational(parts[0])):
        return True
    # For asin(sin(c)) SymPy finds the branch from digits, so c must be well inside one.
    with suppress(BGWPError), working_precision(64):
        unworked = node.func(*parts, evaluate=False)
        return not unworked.free_symbols and arb(Balls().value(unworked)).rel_accuracy_bits() > 40
    return False


@lru_cache(maxsize=4096)
def _has_irrational(expr: sp.Basic) -> bool:
    """Whether SymPy can read the digits of some part of it that is not a fraction."""
    if isinstance(expr, Guarded) or expr.is_Number or expr is sp.I:
        return False
    return bool(expr.is_number or any(map(_has_irrational, expr.args)))


def _is_irrational(part: sp.Basic) -> bool:
    """Whether it is a constant that is not written as a fraction."""
    return isinstance(part, sp.Expr) and not (part.is_Number or part.free_symbols)


def _decided(node: sp.Basic, parts: Sequence[sp.Expr], sign: Sign) -> sp.Basic | None:
    """The value of a comparison or a step, where it is proved."""
    x = parts[0]
    if isinstance(node, Relational | sp.KroneckerDelta) and len(parts) == 2:
        if (side := _proved_sign(x - parts[1], sign)) is None:
            return None
        if isinstance(node, Relational):
            return sp.S(side in SIGNS_THAT_SATISFY[node.rel_op])
        return sp.Integer(side == 0)
    if isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
        if (side := _proved_sign(x, sign)) is None:
            return None
        return side * x if isinstance(node, sp.Abs) else node.func(side, *parts[1:])
    if isinstance(node, sp.ceiling):
        return None if (whole := _floor(-x, sign)) is None else -whole
    if isinstance(node, sp.floor):
        return _floor(x, sign)
    if isinstance(node, sp.frac | sp.Mod):
        modulus = parts[1] if isinstance(node, sp.Mod) else sp.S.One
        whole = _floor(x / modulus, sign) if _proved_sign(modulus, sign) else None
        return None if whole is None else x - modulus * whole
    return None


def _floor(x: sp.Expr, sign: Sign) -> sp.Integer | None:
    for bits in () if x.free_symbols else _PRECISIONS:
        with suppress(BGWPError), working_precision(bits):
            value = arb(Balls().value(x))
            if value.rad() < 0.25 and abs(value) < arb(2) ** (bits - 8):
                nearest = sp.Integer(int((value.mid() + 0.5).mid().floor().unique_fmpz()))
                side = _proved_sign(x - nearest, sign)
                return None if side is None else nearest - int(side < 0)
    return None


def _contenders(node: sp.Max | sp.Min, parts: Sequence[sp.Expr], sign: Sign) -> list[sp.Expr]:
    """The arguments that no other is proved to beat or equal."""
    beaten, left = (0, -1 if isinstance(node, sp.Max) else 1), list(dict.fromkeys(parts))
    for part in list(left):
        if any(other is not part and _proved_sign(part - other, sign) in beaten for other in left):
            left.remove(part)
    return left


# Guarding constants.


def guarded_arguments(node: sp.Basic, parts: Sequence[sp.Basic], sign: Sign) -> list[sp.Basic]:
    """Arguments for `node`, from which SymPy can draw no false conclusion."""
    if not isinstance(node, _FUNCTIONS) or _is_whole_power(node, parts):
        return list(parts)
    every = not _is_continuous(node, parts)
    return [_guarded(part, sign, every) for part in parts]


@lru_cache(maxsize=4096)
def _guarded(expr: sp.Basic, sign: Sign, every: bool) -> sp.Basic:
    """With `every` irrational constant guarded, or else those whose sign SymPy may misread."""
    if isinstance(expr, sp.Function) and _is_irrational(expr) and expr.has(Guarded):
        return _guard(expr, sign)  # or its sign would be lost
    if isinstance(expr, Guarded) or not (_has_irrational(expr) or expr.has(Guarded)):
        return expr
    is_constant = expr.is_number and not expr.has(sp.I)
    if is_constant and (every or isinstance(expr, BINDERS)):
        return _guard(expr, sign)
    if not isinstance(expr, sp.Add | sp.Mul | _FUNCTIONS) or isinstance(expr, sp.Piecewise):
        return expr
    parts = list(expr.args)
    constants = [part for part in parts if part.is_number and not part.has(sp.I)]
    if (expr.is_Add or expr.is_Mul) and 1 < len(constants) < len(parts):
        parts = [expr.func(*constants), *(part for part in parts if part not in constants)]
    changed = [_guarded(part, sign, every) for part in parts]
    if changed != parts:
        return expr.func(*changed, evaluate=False)
    return _guard(expr, sign) if is_constant and not _is_read_rightly(expr, sign) else expr


def _guard(constant: sp.Expr, sign: Sign) -> sp.Expr:
    side = _proved_sign(constant, sign)
    return sp.S.Zero if side == 0 else Guarded(constant, sp.nan if side is None else sp.S(side))


def _is_read_rightly(constant: sp.Expr, sign: Sign) -> bool:
    if not (side := _proved_sign(constant, sign)):
        return False
    read = {-1: "is_extended_negative", 0: "is_zero", 1: "is_extended_positive"}
    return all(getattr(constant, fact) in (None, s == side) for s, fact in read.items())


def _released(expr: sp.Basic) -> sp.Basic:
    """Without the guards that stand only under sums, products and whole powers."""
    if isinstance(expr, Guarded):
        return expr.args[0]
    if (expr.is_Add or expr.is_Mul or _is_whole_power(expr, expr.args)) and expr.has(Guarded):
        return _evaluated(expr, [_released(part) for part in expr.args])
    return expr


def shielded(expr: sp.Basic, sign: Sign = sign_by_balls) -> sp.Basic:
    """An equal formula on which SymPy may do algebra: its constants are decided or guarded."""
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            done[node] = rebuild(node)
        return done[node]

    def rebuild(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Guarded):
            return visit(node.args[0])
        if isinstance(node, Computed) or not (_has_irrational(node) or node.has(Guarded)):
            return node
        if isinstance(node, sp.Piecewise):
            return _in_cases(node, visit)
        parts = [visit(part) for part in node.args]
        if isinstance(node, BINDERS) or not parts:
            return unevaluated(node, parts)
        if isinstance(node, _FUNCTIONS) and (decided := _decided(node, parts, sign)) is not None:
            return decided
        if isinstance(node, sp.Max | sp.Min) and len(parts := _contenders(node, parts, sign)) == 1:
            return parts[0]
        return _released(_evaluated(node, guarded_arguments(node, parts, sign)))

    return visit(expr)
