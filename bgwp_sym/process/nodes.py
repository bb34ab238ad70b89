"""SymPy nodes for values with no elementary formula: g_n(s), the pgf of Z_1, q and derivatives.

A node holds its model and the values of the model's parameters. It evaluates to a ball that is
proved to hold its value, at any precision. The enclosures are derived in
docs/theory/exact-formulas.md, and the limits as n grows in docs/theory/borders.md.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb, fmpq
from mpmath import mp
from sympy.core.symbol import Str
from sympy.printing.precedence import PRECEDENCE

from ..algebra.arithmetic.certified import is_exact, to_rational
from ..algebra.arithmetic.expressions import Computed
from ..algebra.arithmetic.forms import merged
from ..algebra.arithmetic.signs import sign_of, substitute
from ..algebra.evaluation import Estimated
from ..algebra.inputs import count
from ..core.errors import NoClosedFormError, TooLargeError, UndecidedError
from ..core.precision import current_bits
from ..engine.one_sex import survival_iteration
from ..engine.two_sex.first_generation import pgf_derivative
from ..model.laws.families import Law, S
from ..notation.latex import PaperPrinter
from ..notation.left_sides import define_composition
from ..notation.printing import brief
from ..symbolic.analytic import whole
from ..symbolic.compositions import closed_form, expanded, factorial_moment, nested
from ..symbolic.couples_series import couples_derivative, finite_sum
from ..symbolic.far_generations import (
    approach_to_q,
    bound_near_limit,
    has_plain_rates,
    limit_of_iterates,
    near_critical,
)
from ..symbolic.fixed_points import least_fixed_point
from ..symbolic.jets import BallJets, Jets, Orders
from .embedded_model import EmbeddedModel, OfModel
from .model_transitions import TwoSexTransition

_MOST_MPMATH_STEPS = 20_000
# Past this many generations the numeric engine is quicker, as it stops once the iterates settle.
_MOST_PLAIN_STEPS = 500


def _script(printer: Any, part: Any) -> str:
    """A subscript."""
    text = printer._print(part)
    if printer.printmethod == "_latex":
        return f"{{{text}}}"
    return str(text if part.is_Atom else f"({text})")


def _primes(printer: Any, order: Any) -> str:
    if order in (0, 1, 2):
        return "'" * int(order)
    return f"^{{({order})}}" if printer.printmethod == "_latex" else f"^({order})"


class _Plain(OfModel):
    """A node that has not been differentiated. `PartialDerivative` asks it for its derivatives."""

    def partial(self, position: int) -> sp.Expr:
        return self.derivative(self.orders, position)

    def derivative(self, orders: Orders, position: int) -> sp.Expr:
        """The derivative of those orders, differentiated once more in the input at `position`."""
        k = position - len(self.operands) if position >= len(self.operands) else len(orders) - 1
        raised = sp.Tuple(*orders[:k], orders[k] + 1, *orders[k + 1 :])
        return PartialDerivative(*self.args[:2], Str(type(self).__name__), raised, *self.operands)

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        return self.derivative_ball(*self.split(numbers), self.orders)

    def estimate_at(self, numbers: Sequence[Any]) -> Any:
        return self.derivative_estimate(*self.split(numbers), self.orders)

    def derivative_ball(self, operands: Any, parameters: Any, orders: Orders) -> Any:
        raise NotImplementedError

    def derivative_estimate(self, operands: Any, parameters: Any, orders: Orders) -> Any:
        return None

    def derivative_formula(self, orders: Orders, values: Sequence[sp.Expr]) -> sp.Expr | None:
        """A derivative written out, at these values of the embedded model's own symbols."""
        raise NotImplementedError

    def _by_symbol(self, parameters: Sequence[Any]) -> dict[sp.Symbol, Any]:
        return dict(zip(self.args[0].symbols, parameters, strict=True))


class Composition(_Plain):
    """g_n(s), left unexpanded."""

    indices = 1

    def __new__(
        cls, embedded: EmbeddedModel, parameters: sp.Tuple, n: sp.Expr, s: sp.Expr
    ) -> sp.Expr:
        n = count(n, "n") if n.is_Number else n
        return s if s == 1 or n == 0 else super().__new__(cls, embedded, parameters, n, s)

    def written(self, printer: Any, order: int = 0) -> str:
        n, s = self.operands
        define_composition(printer, letter := self.name(printer))
        name = f"{letter}_{_script(printer, n)}"
        return f"{name}{_primes(printer, order)}({printer._print(s)})"

    def doit(self, **hints: Any) -> sp.Expr:
        n, s = (operand.doit(**hints) for operand in self.operands)
        if not n.is_Integer:
            return self if (closed := closed_form(self.model, s, n)) is None else closed
        way_out = "Use evaluate or enclose for its value."
        written = None if s.is_Rational else nested(self.model, s, int(n))
        return expanded(self.model, s, int(n), brief(self), way_out) if written is None else written

    def as_formula(self) -> sp.Expr:
        n, s = self.operands
        if self.free_symbols and n.is_Integer:
            with suppress(TooLargeError):
                closed = closed_form(self.model, s, n) if n > 1 else None
                written = nested(self.model, s, int(n)) if closed is None else closed
                return self if written is None else written
        return self

    def simplest(self) -> sp.Expr:
        law, (n, s) = self.args[0].model, self.operands
        if not self.args[1] and law._support[1] <= 1 and not n.is_Integer:
            return closed_form(law, s, n)
        return super().simplest()

    def derivative_formula(self, orders: Orders, values: Sequence[sp.Expr]) -> sp.Expr | None:
        (n, s), law = self.operands, self.args[0].model
        if not n.is_Integer:
            return None
        formula = Composition.of(law, self.letter, n, S).doit()
        for x, order in zip((*self.args[0].symbols, S), orders, strict=True):
            formula = formula.diff(x, order) if order else formula
        return substitute(formula, {**self._by_symbol(values), S: s})

    def derivative_ball(self, operands: Any, parameters: Any, orders: Orders) -> Any:
        embedded, n, s = self.args[0], whole(operands[0], "n"), operands[1]
        if not any(orders):
            support = embedded.model._support
            if n == 0 or s == 1 or (s == 0 and support[0] > 0):
                return s
            if support[1] == 0:
                return s**0
            many = n > (_MOST_PLAIN_STEPS if parameters else 4)
            if many and s >= 0 and s <= 1 and (law := embedded.at_numbers(parameters)) is not None:
                return 1 - survival_iteration.survival(law, [n], arb(1 - s))[n].hull()
        jets = BallJets(embedded.model._pgf, self._by_symbol(parameters), orders)
        return jets.iterated(n, s, f"Generation {brief(n)} of {embedded.letter}")

    def derivative_estimate(self, operands: Any, parameters: Any, orders: Orders) -> Any:
        pgf, (n, s) = self.args[0].model._pgf, operands
        if n != int(n.real) or not 0 <= n <= _MOST_MPMATH_STEPS:
            return None
        # mpmath would run out of memory on a tower of exponentials.
        if pgf.has(Computed, sp.Piecewise, sp.floor, sp.ceiling) or (n > 2 and abs(s) > 1.001):
            return None
        jets = Jets(pgf, self._by_symbol(parameters), orders, Estimated({}))
        return mp.mpf(1) * jets.iterated(int(n), s, brief(self))

    def envelope(self, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
        """(1, r) with |g_n(s) − 1| ≤ r, from 1 − g(1 − u) ≤ μu."""
        n, s = self.operands
        if n.free_symbols != {index} or s.free_symbols or self.model.free_symbols:
            return None
        within = sign_of(s + 1) in (0, 1) and sign_of(1 - s) in (0, 1)
        mean = self.model.mean
        return (sp.S.One, (1 - s) * mean**n) if within and mean != sp.oo else None

    def _n_is_unbounded(self, x: sp.Symbol, point: sp.Expr) -> bool:
        """Whether n tends to infinity as x tends to the point."""
        return bool(self.operands[0].has(x) and sp.limit(self.operands[0], x, point) == sp.oo)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        if self._moving(x) == [0] and self._n_is_unbounded(x, sp.S.Zero):
            # With symbols, q may be 1 over a whole range, where SymPy would not see 1 − q cancel.
            law, s = self.model, self.operands[1]
            is_fixed = not (law.free_symbols or s.free_symbols) and sign_of(1 - abs(s)) == 1
            if is_fixed and (q := extinction_probability(law)) != 0:
                return q
        return super()._eval_as_leading_term(x, logx, cdir)

    def _first_terms(self, x: sp.Symbol) -> sp.Expr | None:
        """For large x, up to a remainder that is smaller than the distance from the limit."""
        if not self._n_is_unbounded(x, sp.oo):
            return None
        law, (n, s) = self.model, self.operands
        form = near_critical(self, law, n, s, x)
        if form is None and self._moving(x) == [0]:
            form = approach_to_q(self, law, extinction_probability(law), n, s)
        return form

    def asymptotic_form(self, x: sp.Symbol) -> sp.Expr:
        form = self._first_terms(x)
        if form is None and (limit := self.far_limit(x)) is not None:
            form = bound_near_limit(self, self.model, limit, self.operands[0])
        return self if form is None else form

    def far_limit(self, x: sp.Symbol) -> sp.Expr | None:
        if self._moving(x) != [0] or not self._n_is_unbounded(x, sp.oo):
            return None
        return limit_of_iterates(self.model, extinction_probability(self.model), self.operands[1])

    def _far_out(self, x: sp.Symbol) -> sp.Expr:
        form = self._first_terms(x)
        return form if form is not None and has_plain_rates(form, x) else super()._far_out(x)


class CouplesPGF(_Plain):
    """A derivative of E_z[s^Z_1], for a mating function that gives it no closed form."""

    indices = 2

    def __new__(cls, embedded: EmbeddedModel, parameters: sp.Tuple, *operands: sp.Expr) -> sp.Expr:
        if operands[1:] == (0, 1):
            return sp.S.One
        z = count(operands[0], "i", at_least=1) if operands[0].is_Number else operands[0]
        return super().__new__(cls, embedded, parameters, z, *operands[1:])

    def derivative_at(self, order: int, s: sp.Expr) -> sp.Expr:
        return self.func(*self.args[:3], self.operands[1] + order, s)

    def derivative(self, orders: Orders, position: int) -> sp.Expr:
        if position != 2:
            return super().derivative(orders, position)
        z, order, s = self.operands
        kind = Str(type(self).__name__)
        return PartialDerivative(*self.args[:2], kind, sp.Tuple(*orders), z, order + 1, s)

    def written(self, printer: Any, order: int = 0) -> str:
        z, own_order, s = self.operands
        if z == 1:
            return f"{self.name(printer)}{_primes(printer, own_order)}({printer._print(s)})"
        # h is the pgf of one brood's couples alone. This is E_z[Z_1 (Z_1 − 1) ... s^(Z_1 − order)].
        size, is_latex = sp.Symbol("Z_1"), printer.printmethod == "_latex"
        factors = ["Z_1", *(f"(Z_1 - {k})" for k in range(1, own_order))] * bool(own_order)
        if s != 1:
            factors.append(printer._print(sp.Pow(s, size - own_order, evaluate=False)))
        inside = (" " if is_latex else "*").join(factors)
        return f"{self.name(printer, 'E')}_{_script(printer, z)}[{inside}]"

    def definition(self, printer: PaperPrinter, name: str) -> list[str]:
        return [] if name.startswith("E") else super().definition(printer, name)

    def derivative_formula(self, orders: Orders, values: Sequence[sp.Expr]) -> sp.Expr | None:
        (z, order, s), at = self.operands, self._by_symbol(values)
        system = self.args[0].model
        if not z.is_Integer or any(at[x].free_symbols for x in system.mating.free_symbols):
            return None
        system = _with_mating(system, at)
        total = finite_sum(system, int(z), int(order), at, orders[:-1])
        return None if total is None else substitute(total, {S: s})

    def simplest(self) -> sp.Expr:
        return _formula_if_number(self, self)

    def derivative_ball(self, operands: Any, parameters: Any, orders: Orders) -> Any:
        embedded, z, order, s = (
            self.args[0],
            whole(operands[0], "i", 1),
            int(self.args[3]),
            operands[2],
        )
        system, at = embedded.model, self._by_symbol(parameters)
        if not parameters:
            value = pgf_derivative(TwoSexTransition.of(system), z, order, arb(s))
            if value.is_finite():
                return value
        # ζ jumps as its parameters move, so each must have one exact value.
        counts = {
            x: to_rational(at[x]) if is_exact(at[x]) else sp.Integer(whole(at[x], x.name))
            for x in system.mating.free_symbols
        }
        try:
            return couples_derivative(_with_mating(system, counts), z, order, s, at, orders[:-1])
        except (ArithmeticError, TooLargeError):
            # Heavy tails and many couples are the numeric engine's, at a point.
            if any(orders) or not parameters or not all(map(is_exact, parameters)):
                raise
        return pgf_derivative(
            TwoSexTransition.of(embedded.at_numbers(parameters)), z, order, arb(s)
        )


def _with_mating(system: Any, values: dict[sp.Symbol, sp.Expr]) -> Any:
    """With values for the symbols of the mating function, and none for the brood's."""
    return system._rebuilt(system.brood, system.mating._substituted(values), system.trusting)


def _formula_if_number(node: OfModel, plain: CouplesPGF) -> sp.Expr:
    if not node.free_symbols:
        with suppress(TooLargeError):
            formula = plain.derivative_formula(node.orders, node.args[1])
            if formula is not None and formula.is_Rational:
                return formula
    return node


class ExtinctionProbability(_Plain):
    """q, the least root of g(q) = q."""

    is_nonnegative = True

    def written(self, printer: Any, order: int = 0) -> str:
        taken = any(symbol.name == "q" for symbol in self.args[0].symbols)
        return self.name(printer, "q" + "'" * taken)

    def definition(self, printer: PaperPrinter, name: str) -> list[str]:
        s = printer.argument(self.model)
        return [f"{name} = {printer.least_root(s, self.model.pgf(s))}"]

    def derivative_formula(self, orders: Orders, values: Sequence[sp.Expr]) -> sp.Expr:
        """Differentiate q = g(q), and solve."""
        law = self.args[0].model
        formula, gap = S, 1 - law._pgf.diff(S)
        for x, order in zip(self.args[0].symbols, orders, strict=False):
            for _ in range(order):
                formula = formula.diff(x) + formula.diff(S) * law._pgf.diff(x) / gap
        q = self.func(self.args[0], sp.Tuple(*values))
        return substitute(formula, {**self._by_symbol(values), S: q})

    def derivative_ball(self, operands: Any, parameters: Any, orders: Orders) -> Any:
        law = self.args[0].model
        if parameters:
            return BallJets(law._pgf, self._by_symbol(parameters), orders).fixed_point()
        if law._certain_outcome is not None:
            return fmpq(law._certain_outcome)
        return 1 - survival_iteration.ultimate_survival(law, current_bits()).hull()

    def _require_continuous(self, inputs: Sequence[sp.Expr]) -> None:
        if self.args[0].at(inputs).pmf(1) == 1:
            raise NoClosedFormError(
                "q jumps where every individual has one child, so its value there is not its "
                "limit. Use enclose at points nearby."
            )


def extinction_probability(law: Law) -> sp.Expr:
    """q in closed form, or else as a node."""
    closed = least_fixed_point(law)
    return ExtinctionProbability.of(law, "q") if closed is None else closed


_KINDS = {kind.__name__: kind for kind in (Composition, CouplesPGF, ExtinctionProbability)}


class PartialDerivative(OfModel):
    """A derivative of one of the nodes above, whose kind and orders come before the operands.

    The model keeps its symbols, whatever values they are given.
    """

    def __new__(
        cls,
        embedded: EmbeddedModel,
        parameters: sp.Tuple,
        kind: Str,
        orders: sp.Tuple,
        *operands: sp.Expr,
    ) -> sp.Expr:
        in_parameters = any(orders[:-1])
        base = _KINDS[kind.name](embedded, parameters, *operands)  # which checks them
        if not any(orders):
            return base
        if kind.name == "Composition":
            n, s = operands = (
                count(operands[0], "n") if operands[0].is_Number else operands[0],
                operands[1],
            )
            if n == 0 or (s == 1 and orders[-1] == 0):
                return sp.Integer(not in_parameters and orders[-1] == 1)
            if s == 1 and (orders[-1] == 1 or (orders[-1] == 2 and not in_parameters)):
                moment = factorial_moment(embedded.model, n, int(orders[-1]))
                for x, order in zip(embedded.symbols, orders, strict=False):
                    moment = moment.diff(x, order) if order else moment
                return substitute(
                    merged(moment), dict(zip(embedded.symbols, parameters, strict=True))
                )
        elif base == 1:
            return sp.S.Zero
        if not in_parameters and isinstance(base, OfModel):
            embedded, parameters = base.args[:2]
            orders = sp.Tuple(*base.orders[:-1], orders[-1])
        return sp.Expr.__new__(cls, embedded, parameters, kind, orders, *operands)

    @property
    def base(self) -> Any:
        """The node that is differentiated, with the same embedded model."""
        return sp.Expr.__new__(_KINDS[self.args[2].name], *self.args[:2], *self.operands)

    @property
    def orders(self) -> Orders:
        return tuple(map(int, self.args[3]))

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[4:])

    def is_index(self, position: int) -> bool:
        return bool(self.base.is_index(position))

    def partial(self, position: int) -> sp.Expr:
        return self.base.derivative(self.orders, position)

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        return self.base.derivative_ball(*self.split(numbers), self.orders)

    def estimate_at(self, numbers: Sequence[Any]) -> Any:
        return self.base.derivative_estimate(*self.split(numbers), self.orders)

    def doit(self, **hints: Any) -> sp.Expr:
        formula = self.base.derivative_formula(self.orders, self.args[1])
        return self if formula is None else formula

    def simplest(self) -> sp.Expr:
        if isinstance(self.base, CouplesPGF):
            return _formula_if_number(self, self.base)
        return super().simplest()

    def _require_continuous(self, inputs: Sequence[sp.Expr]) -> None:
        self.base._require_continuous(inputs)

    def _eval_power(self, exponent: sp.Expr) -> None:
        """A limit may divide by a coefficient of a series, and that may be a hidden 0."""
        at_a_point = exponent.is_negative and not self.args[1].free_symbols
        if at_a_point and not self._is_generally_nonzero():
            raise UndecidedError(
                f"{brief(self)} cannot be told from 0, so it cannot divide. "
                "Give its other symbols values, or use another point."
            )

    @property
    def reads_as_call(self) -> bool:  # type: ignore[override]
        return not any(self.orders[:-1])

    @property
    def precedence(self) -> int:
        return PRECEDENCE["Mul" if self._sympystr(sp.StrPrinter()).startswith("∂") else "Atom"]

    def written(self, printer: Any, order: int = 0) -> str:
        return self.with_partials(printer, str(self.base.written(printer, self.orders[-1])))
