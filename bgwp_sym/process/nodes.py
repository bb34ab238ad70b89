"""SymPy nodes for values with no elementary formula. Each evaluates to any precision."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb
from mpmath import mp

from ..core.arithmetic.certified import Certified, is_exact
from ..core.arithmetic.evaluation import Estimated, evaluate
from ..core.arithmetic.expressions import Computed, Values, walk
from ..core.errors import ModelError
from ..core.inputs import count
from ..core.limits import capped, require
from ..core.notation.printing import brief
from ..core.precision import current_bits
from ..model.base import Model
from ..model.laws import S
from ..numeric import one_sex
from ..numeric.couples import pgf_derivative
from ..symbolic.compositions import expanded, nested

_MOST_MPMATH_STEPS = 20_000
_MOST_FACTORS = 200


class _Held(sp.Atom):
    """A model inside an expression. Its parameters travel beside it, where `subs` finds them."""

    def __new__(cls, model: Model, letter: str) -> "_Held":
        atom = super().__new__(cls)
        atom.model, atom.letter = model, letter
        return atom

    def __getnewargs__(self) -> tuple[Model, str]:
        return self.model, self.letter

    def _hashable_content(self) -> tuple[Any, ...]:
        # The letter is only for show: equal laws give equal values.
        return (_Ordered(self.model),)

    def _sympystr(self, printer: Any) -> str:
        return repr(self.model)


class _Ordered:
    """SymPy sorts the terms of a sum by their content."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __hash__(self) -> int:
        return hash(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Ordered) and self.model == other.model

    def __lt__(self, other: "_Ordered") -> bool:
        return (repr(self.model), hash(self)) < (repr(other.model), hash(other))


class _OfModel(Computed):
    """The arguments are the model, the values of its parameters, and then the operands."""

    reads_as_call = True
    is_number = False

    @classmethod
    def of(cls, model: Model, letter: str, *operands: Any) -> sp.Expr:
        parameters = sp.Tuple(*sorted(model.free_symbols, key=str))
        return cls(_Held(model, letter), parameters, *map(sp.S, operands))

    def __new__(cls, held: _Held, parameters: sp.Tuple, *operands: sp.Expr) -> sp.Expr:
        symbols = tuple(sorted(held.model.free_symbols, key=str))
        if parameters.args != symbols and not parameters.has(sp.Dummy):
            model = held.model._substituted(dict(zip(symbols, parameters, strict=True)))
            return cls.of(model, held.letter, *operands)
        return super().__new__(cls, held, parameters, *operands)

    @cached_property
    def model(self) -> Any:
        held = self.args[0].model
        symbols = sorted(held.free_symbols, key=str)
        return held._substituted(
            {x: v for x, v in zip(symbols, self.args[1], strict=True) if x != v}
        )

    @property
    def letter(self) -> str:
        return str(self.args[0].letter)

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[2:])

    @property
    def declared(self) -> tuple[str, ...]:
        return tuple(self.model._assumptions)

    def _eval_evalf(self, bits: int) -> sp.Expr | None:
        return None if self.free_symbols else evaluate(self, digits=int(bits * 0.302) + 2)

    def _numeric_model(self) -> Any:
        if self.model.free_symbols:
            raise ModelError(f"{self} has no formula in its parameters. Give them exact values.")
        return self.model


def _whole(value: Any, name: str, at_least: int) -> int:
    if not is_exact(value) or value.q != 1 or value < at_least:
        raise ModelError(f"{name} is {value}. Give a whole number, {at_least} or more.")
    return int(value.p)


class Composition(_OfModel):
    """g_n(s), left unexpanded."""

    def __new__(cls, held: _Held, parameters: sp.Tuple, n: sp.Expr, s: sp.Expr) -> sp.Expr:
        n = count(n, "n") if n.is_Number else n
        return s if s == 1 or n == 0 else super().__new__(cls, held, parameters, n, s)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        """In s, the chain rule gives a product over the generations."""
        (n, s), k = self.operands, sp.Dummy("k", integer=True, nonnegative=True)
        if any(symbol in part.free_symbols for part in self.args[:-1]):
            return None
        slope = self.model._pgf.diff(S).xreplace({S: self.func(*self.args[:2], k, s)})
        if n.is_Integer and n <= _MOST_FACTORS:
            return s.diff(symbol) * sp.Mul(*(slope.xreplace({k: sp.Integer(j)}) for j in range(n)))
        return s.diff(symbol) * sp.Product(slope, (k, 0, n - 1))

    def _sympystr(self, printer: Any) -> str:
        n, s = map(printer._print, self.operands)
        return f"{self.letter}_{n if self.operands[0].is_Atom else f'({n})'}({s})"

    def _latex(self, printer: Any) -> str:
        n, s = map(printer._print, self.operands)
        return f"{self.letter}_{{{n}}}({s})"

    def doit(self, **hints: Any) -> sp.Expr:
        n, s = (operand.doit(**hints) for operand in self.operands)
        if not n.is_Integer:
            return self
        way_out = "Use evaluate or enclose for its value."
        written = None if s.is_Rational else nested(self.model, s, int(n))
        return expanded(self.model, s, int(n), brief(self), way_out) if written is None else written

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        law, n, s = self._numeric_model(), _whole(operands[0], "n", 0), operands[1]
        if n == 0 or s == 1 or (s == 0 and law._support[0] > 0):
            return s
        if law._support[1] == 0:
            return s**0
        if s >= 0 and s <= 1 and n > 4:
            return 1 - one_sex.survival(law, [n], arb(1 - s))[n].hull()
        seconds = capped(n) * one_sex.step_seconds(law._pgf, current_bits())
        require(brief(self), "Keep s within [0, 1], or lower n.", seconds=seconds)
        for _ in range(n):
            s = walk(law._pgf, Certified(), {S: s})
        return s

    def estimated(self, operands: Sequence[Any], values: Values) -> Any:
        n, s = int(operands[0]), operands[1]
        if n > _MOST_MPMATH_STEPS or self.model._pgf.has(Computed):
            return None
        for _ in range(n):
            s = walk(self.model._pgf, Estimated({}), {S: s})
        return mp.mpf(1) * s


class CouplesPGF(_OfModel):
    """A derivative of E_z[s^Z_1], for a mating function that gives it no closed form."""

    def __new__(cls, held: _Held, parameters: sp.Tuple, *operands: sp.Expr) -> sp.Expr:
        if operands[1:] == (0, 1):
            return sp.S.One
        return super().__new__(cls, held, parameters, *operands)

    def derivative_at(self, order: int, s: sp.Expr) -> sp.Expr:
        return self.func(*self.args[:3], self.operands[1] + order, s)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        if any(symbol in part.free_symbols for part in self.args[:-1]):
            return None
        return self.derivative_at(1, self.operands[2]) * self.operands[2].diff(symbol)

    def _written(self, printer: Any, left: str, right: str) -> str:
        z, order, s = map(printer._print, self.operands)
        if self.operands[1:] == (1, 1) and z != "1":
            return f"E_{left}{z}{right}[Z_1]"
        primes = "'" * int(order) if int(order) < 3 else f"^{left}({order}){right}"
        return f"h{primes}({s})"

    def _sympystr(self, printer: Any) -> str:
        return self._written(printer, "", "")

    def _latex(self, printer: Any) -> str:
        return self._written(printer, "{", "}")

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        z, order = _whole(operands[0], "i", 1), int(self.operands[1])
        return pgf_derivative(self._numeric_model(), z, order, arb(operands[2]))


class ExtinctionProbability(_OfModel):
    """q, the least root of g(q) = q."""

    is_nonnegative = True

    def _sympystr(self, printer: Any) -> str:
        return "q" + "'" * any(symbol.name == "q" for symbol in self.free_symbols)

    _latex = _sympystr

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        return 1 - one_sex.ultimate_survival(self._numeric_model(), current_bits()).hull()
