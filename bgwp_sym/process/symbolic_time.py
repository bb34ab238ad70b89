"""The law of T as SymPy nodes, for models that give it no formula."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import arb
from sympy.core.symbol import Str
from sympy.printing.precedence import PRECEDENCE

from ..algebra.arithmetic.certified import is_exact, to_rational
from ..algebra.arithmetic.expressions import step_count
from ..algebra.arithmetic.signs import substitute
from ..algebra.inequalities.box import Box
from ..algebra.inequalities.interpolation import Orders
from ..algebra.inequalities.pieces import Piece, TaylorModelled, Value
from ..algebra.inequalities.sampled_functions import TooWideError, places_for
from ..algebra.inequalities.spans import INFINITY, ONE, ZERO, Span, around
from ..algebra.inputs import count, is_sequence, listed
from ..core.errors import BGWPError, NoClosedFormError, TooLargeError
from ..core.limits import briefly, in_force
from ..core.precision import current_bits
from ..model.broods.validity import parts_of
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide
from ..notation.printing import brief
from ..symbolic.analytic import whole, without_floats
from .embedded_model import EmbeddedModel, OfModel
from .time_functions import (
    CHANCES,
    function_of,
    require_analytic,
    require_finite,
    scale_of,
    value_at,
    whole_symbols,
)

# Callers work with 32 bits more than they need, and a digit here costs far more than elsewhere.
_SPARE_BITS = 30
_FORMULA_SECONDS, _LONGEST_FORMULA = 2, 5000
_DERIVATIVE_SHARE = 0.2  # of the time limit, for one derivative at a point


class TimeQuantity(OfModel, TaylorModelled):
    """P_i(T ≤ n), E_i[T] and the like, or a derivative of one in the model's parameters.

    After the embedded `ExtinctionTime` and its parameters come the name of its method, the order of
    the derivative in each parameter, and n if the method takes one.
    """

    indices = 1
    is_costly = True

    def __new__(
        cls, embedded: EmbeddedModel, parameters: sp.Tuple, kind: Str, orders: sp.Tuple, *n: sp.Expr
    ) -> sp.Expr:
        values = dict(zip(embedded.symbols, without_floats(parameters), strict=True))
        moved = {x: order for x, order in zip(embedded.symbols, orders, strict=True) if order}
        # Numbers and new names go into the model, but a derivative keeps its own variables.
        taken = {x: v for x, v in values.items() if not v.free_symbols and x not in moved}
        names = [value for x, value in values.items() if x not in taken]
        if all(type(name) is sp.Symbol for name in names) and len(set(names)) == len(names):
            taken, moved = values, {values[x]: order for x, order in moved.items()}
            values = dict(zip(names, names, strict=True))
        embedded = EmbeddedModel(
            embedded.at([taken.get(x, x) for x in embedded.symbols]), embedded.letter
        )
        if not moved.keys() <= set(embedded.symbols):
            return sp.S.Zero
        parameters = sp.Tuple(*(values[x] for x in embedded.symbols))
        orders = sp.Tuple(*(moved.get(x, 0) for x in embedded.symbols))
        n = tuple(count(each, "n") for each in n)
        return sp.Expr.__new__(cls, embedded, parameters, kind, orders, *n)

    @property
    def kind(self) -> str:
        return str(self.args[2].name)

    @property
    def orders(self) -> Orders:
        return tuple(map(int, self.args[3]))

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[4:])

    @property
    def declared(self) -> tuple[str, ...]:
        time = self.args[0].model
        on_trust = (each for part in parts_of(time) for each in getattr(part, "_on_trust", ()))
        return (*time._assumptions, *on_trust)

    def simplest(self) -> sp.Expr:
        """It stays a node whatever its value, so that it can be the left side of an equation."""
        return self

    # Derivatives.

    def is_index(self, position: int) -> bool:
        embedded, position = self.args[0], position - len(self.operands)
        return position < 0 or embedded.symbols[position] in whole_symbols(embedded.model)

    def _require_analytic_in(self, x: sp.Symbol) -> None:
        if self._counts_with(x):
            raise NoClosedFormError(
                f"{brief(self)} is not a smooth function of {x}, which is in n, i, the mating "
                f"function, the ceiling or a number of trials. Give {x} a value, or make it with "
                f"Symbol('{x}', integer=True) so that a range takes each whole value."
            )
        require_analytic(self.args[0], self.kind)

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        self._require_analytic_in(x)
        return super()._eval_derivative(x)

    def partial(self, position: int) -> sp.Expr:
        axis = position - len(self.operands)
        orders = (order + (j == axis) for j, order in enumerate(self.orders))
        return self.func(*self.args[:3], sp.Tuple(*orders), *self.operands)

    def _require_continuous(self, inputs: Sequence[sp.Expr]) -> None:
        require_analytic(self.args[0], self.kind)
        if self.kind == "mean":
            self.with_inputs(inputs)._require_finite_here()

    def _require_finite_here(self) -> None:
        if self.free_symbols:
            raise NoClosedFormError(f"{brief(self)} needs r < 1 here. Give its symbols values.")
        require_finite(self.model, self.kind, {})

    # Values at a point.

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        (n, parameters), embedded = self.split(numbers), self.args[0]
        given = dict(zip(embedded.symbols, parameters, strict=True))
        pairs = zip(given.items(), self.orders, strict=True)
        inputs = [to_rational(v) if is_exact(v) and not order else x for (x, v), order in pairs]
        node = self.with_inputs([*(sp.Integer(whole(each, "n")) for each in n), *inputs])
        if node == 0:
            return arb(0)
        digits = max(math.ceil((current_bits() - _SPARE_BITS) * math.log10(2)), 1)
        if not node.free_symbols:
            return node._value(digits)
        return node._interpolated([given[x] for x in node.args[0].symbols], digits)

    @property
    def _question(self) -> tuple[EmbeddedModel, str, tuple[int, ...]]:
        return self.args[0], self.kind, tuple(map(int, self.operands))

    def _value(self, digits: int) -> arb:
        return value_at(*self._question, digits)._ball()

    def _interpolated(self, parameters: Sequence[Any], digits: int) -> arb:
        """A derivative at a point, or a value for all the parameters within some balls."""
        for x in self.free_symbols:
            self._require_analytic_in(x)
        balls, tolerance = [*map(arb, parameters)], arb(10) ** -digits
        if all(map(is_exact, parameters)):
            time = self.args[0].at_numbers(parameters)
            require_finite(time, self.kind, {})
            tolerance *= scale_of(EmbeddedModel(time, self.letter), *self._question[1:])
        tolerance = max(tolerance, *(ball.rad() / 1000 for ball in balls))
        try:
            with briefly(in_force().seconds * _DERIVATIVE_SHARE):
                spans = [*map(around, balls)]
                found = function_of(*self._question).interpolant(spans, self.orders, tolerance)
        except (TooLargeError, TooWideError):
            raise TooLargeError(
                f"{brief(self)} is out of reach here, to {digits} digits. Ask for fewer, or raise "
                "limits(seconds=...). If it may be 0, which has no significant digits, add 1 to it."
            ) from None
        return found.at(balls, self.orders)

    # Values over a range.

    def require_range(self, box: Box) -> None:
        for x in sorted(self.free_symbols, key=str):
            self._require_analytic_in(x)
        if self.args[1]:
            require_finite(self.model, self.kind, box)

    def taylor_model(
        self, piece: Piece, value_of: Callable[[sp.Expr], Value], tolerance: float
    ) -> Value:
        if not self.args[1]:
            return piece.both(piece.basis.constant(self._value(places_for(arb(tolerance)) + 1)))
        models, spans = zip(*map(value_of, self.args[1]), strict=True)
        try:
            found = function_of(*self._question).interpolant(spans, self.orders, arb(tolerance / 2))
            # The search sees from the error that a lower tolerance would help.
            model = found.at(models, self.orders) + arb(0, tolerance / 2)
        except TooWideError as refusal:
            model = piece.basis.constant(arb.nan())
            to_blame = () if refusal.axis is None else self.args[1][refusal.axis].free_symbols
            if len(to_blame) == 1:
                piece.halve_along(*to_blame)
        if any(self.orders):
            return piece.both(model)
        return piece.both(model, Span(ZERO, ONE) if self.kind in CHANCES else Span(ONE, INFINITY))

    def exact_formula(self) -> sp.Expr | None:
        embedded, method = self.args[0], self.kind
        if self.declared or method == "decay_rate":
            return None
        with suppress(BGWPError), briefly(_FORMULA_SECONDS):
            formula = getattr(embedded.model.exact, method)(*self.operands)
            # A case that holds only on a border says nothing of the derivative there.
            has_cases = any(self.orders) and formula.has(sp.Piecewise)
            if not has_cases and not formula.has(sp.oo) and step_count(formula) <= _LONGEST_FORMULA:
                for x, order in zip(embedded.symbols, self.orders, strict=True):
                    formula = formula.diff(x, order) if order else formula
                return substitute(formula, dict(zip(embedded.symbols, self.args[1], strict=True)))
        return None

    # Printing.

    @property
    def reads_as_call(self) -> bool:  # type: ignore[override]
        return not any(self.orders)

    @property
    def precedence(self) -> int:
        return PRECEDENCE["Mul" if any(self.orders) else "Atom"]

    @property
    def _left_side(self) -> LeftSide | None:
        """The name that a number for it carries. A derivative has none."""
        return None if any(self.orders) else self.model._left_side(self.kind, *self.operands)

    def written(self, printer: Any, order: int = 0) -> str:
        name = self.args[0].model._left_side(self.kind, *self.operands)
        with suppress(BGWPError):  # SymPy's own substitutions need not make a valid model
            name = self._left_side or name
        return self.with_partials(printer, name.written(printer))


@dataclass(frozen=True, repr=False)
class SymbolicTime(Displayed):
    """Each method returns a SymPy node, or a list of them for a sequence of n.

    A node stands for its quantity in any model, whose symbols it keeps. `subs`, `enclose`,
    `evaluate`, `lambdify` and `nsolve` take it, and `i` and `n` may be symbols.

    >>> import sympy as sp, bgwp_sym as bg
    >>> alpha = sp.Symbol("alpha")
    >>> T = bg.Process(bg.Litter(bg.Poisson("9/5"), alpha), bg.Fidelity()).extinction_time(5)
    >>> risk = T.symbolic.cdf(8)
    >>> risk, bg.enclose(risk, at={alpha: "2/5"}, digits=6)
    (P_5(T ≤ 8), 0.979607)

    With the built-in laws, `diff`, `prove` and `maximize` take the cdf, sf and pmf, and the mean
    where r < 1, as functions of the brood's parameters.

    >>> risk.diff(alpha), bg.enclose(risk.diff(alpha), at={alpha: "2/5"}, digits=6)
    (∂P_5(T ≤ 8)/∂alpha, -0.219343)
    """

    _time: Any

    def __repr__(self) -> str:
        return f"{self._time!r}.symbolic"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return list(self._time._math(printer))

    def _node(self, kind: str, *n: Any) -> sp.Expr:
        embedded = EmbeddedModel(self._time, "T")
        orders = sp.Tuple(*[0] * len(embedded.symbols))
        return TimeQuantity(embedded, sp.Tuple(*embedded.symbols), Str(kind), orders, *n)

    def _each(self, kind: str, n: Any) -> Any:
        nodes = [self._node(kind, each) for each in listed(n, "n")]
        return nodes if is_sequence(n) else nodes[0]

    def cdf(self, n: Any) -> Any:
        """P_i(T ≤ n)."""
        return self._each("cdf", n)

    def sf(self, n: Any) -> Any:
        """P_i(T > n)."""
        return self._each("sf", n)

    def pmf(self, n: Any) -> Any:
        """P_i(T = n)."""
        return self._each("pmf", n)

    def mean(self) -> sp.Expr:
        """E_i[T]."""
        return self._node("mean")

    def variance(self) -> sp.Expr:
        """Var_i[T]."""
        return self._node("variance")

    def extinction_probability(self) -> sp.Expr:
        """P_i(T < ∞)."""
        return self._node("extinction_probability")

    def decay_rate(self) -> sp.Expr:
        """ρ_i = lim P_i(T > n)^(1/n)."""
        return self._node("decay_rate")
