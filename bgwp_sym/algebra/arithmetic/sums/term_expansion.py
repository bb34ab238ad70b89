"""The expansion of a term, from a point past which every case and sign in it is settled.

Assumes that the index lies in one class of `terms` and past the start. Concludes that the term has
a value at every such index, and that its expansion holds there. A condition is decided only by a
leading part that outweighs the rest from the start on. See docs/theory/sums.md, "Expansions".
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpz
from sympy.logic.boolalg import Boolean

from ....core.errors import BGWPError
from ..balls import Balls, parameters_of
from ..expressions import Computed, Values, decide_logic, possible_branches
from ..functions import FUNCTIONS, Number, is_finite, is_whole
from ..rebuilding import replaced
from . import elementary as el
from .elementary import HALF, NoValueError, X
from .expansions import Expansion, NoRuleError, StartTooEarlyError, Validity
from .nested import inner_sum
from .scales import ONE, ZERO
from .terms import OnResidueClass, ResidueClass, Terms

_MOST_FACTORS = 24
_LEAST_START, _ORDER_FOR_A_SIGN = 16, 6
_TAYLOR = sp.sin | sp.cos | sp.tan | sp.asin | sp.acos | sp.atan | sp.erf | sp.erfc


class _Pole:
    """The gamma function at 0, -1, -2, ... Only its reciprocal has a value."""

    def __getattr__(self, name: str) -> Any:
        raise NoValueError

    __add__ = __mul__ = __sub__ = __neg__ = lambda *operands: operands[0].parts


class TermExpander(OnResidueClass):
    """The arithmetic whose values are expansions. Each method is the rule for a kind of node."""

    def __init__(self, residue: ResidueClass, validity: Validity) -> None:
        self.residue, self.zero = residue, Expansion(validity)
        super().__init__(residue.terms, residue.cases, self.zero.term(ONE, X))

    def constant(self, value: Number) -> Expansion:
        if not is_finite(value):
            raise NoValueError
        return self.zero.term(value)

    def power(self, base: Any, exponent: Expansion, node: sp.Expr) -> Expansion:
        if isinstance(base, _Pole) and exponent.sign() < 0 and self.residue.is_whole(node.args[1]):
            return self.zero
        fixed = base.value()
        around_zero = isinstance(fixed, arb) and fixed.contains(0) and exponent.value() is None
        if around_zero and exponent.sign() > 0 and self.residue.is_whole(node.args[1]):
            return el.power(self.constant(arb(fixed).abs_upper()), exponent).as_error()
        return el.power(base, exponent)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if any(isinstance(operand, _Pole) for operand in operands):
            raise NoValueError
        if isinstance(node, Boolean):
            return decide_logic(node, operands, lambda a, b: {(a - b).sign()})
        if isinstance(node, sp.Piecewise):
            branches = possible_branches(operands)
            if not all(isinstance(holds, bool) for holds in operands[1::2]):
                raise StartTooEarlyError
            if branches is None:
                raise NoValueError
            return branches[0]
        if isinstance(node, sp.Sum):
            return inner_sum(node, self, expansions_of)
        if isinstance(node, Computed):
            return self._computed(node, operands)
        if node.func not in FUNCTIONS:
            raise NoRuleError(node)
        fixed = [operand.value() for operand in operands]
        if all(value is not None for value in fixed):
            return self.constant(FUNCTIONS[node.func](*fixed))
        for rules in (self._jump, self._gamma, self._smooth):
            if (found := rules(node, *operands)) is not None:
                return found
        return self._bounded(node, operands)

    def _computed(self, node: Computed, operands: Sequence[Expansion]) -> Expansion:
        terms = self.terms
        known = terms.real.formulas(parameters_of(node), terms.values)
        numeric = replaced(node, known) if known else node
        found = numeric.envelope(terms.index) if isinstance(numeric, Computed) else None
        if found is None or terms.direction < 0:
            raise NoRuleError(node)
        # An envelope says nothing of where the node has a value: g has no negative iterate.
        for position, (part, expansion) in enumerate(zip(node.operands, operands, strict=True)):
            if node.is_index(position) and not (expansion.sign() >= 0 and self._is_whole(part)):
                terms.at(self.zero.validity.start + self.residue.residue)  # to name the cause
                raise NoValueError
        return self.of(found[0]) + self.of(found[1]).as_error()

    def _is_whole(self, expr: sp.Expr) -> bool:
        """A polynomial by its values, and anything else, such as 2^k, by SymPy's rules."""
        counting = self.zero.validity.start + sp.Dummy(integer=True, nonnegative=True)
        known = self.terms.real.formulas(expr.free_symbols, self.terms.values)
        later = replaced(expr, known | {self.terms.index: counting})
        return self.residue.is_whole(expr) or bool(later.is_integer)

    def _jump(self, node: sp.Basic, x: Expansion, *others: Expansion) -> Expansion | None:
        if isinstance(node, sp.Max | sp.Min):
            wanted = 1 if isinstance(node, sp.Max) else -1
            return reduce(lambda a, b: a if (a - b).sign() == wanted else b, others, x)
        if isinstance(node, sp.KroneckerDelta):
            return self.constant(fmpq(int((x - others[0]).sign() == 0)))
        if isinstance(node, sp.Heaviside):
            return (self.zero, others[0], self.constant(ONE))[x.sign() + 1]
        if isinstance(node, sp.sign):
            return self.constant(fmpq(x.sign()))
        if isinstance(node, sp.Abs):
            try:
                return x * self.constant(fmpq(x.sign()))
            except StartTooEarlyError:
                return x.as_error()
        if isinstance(node, sp.floor | sp.ceiling):
            if (size := x.bound()) < 1 and (sign := x.sign()):
                return self.constant(FUNCTIONS[node.func](sign * HALF))
            middle = self.constant(HALF if isinstance(node, sp.ceiling) else -HALF)
            return None if size.is_finite() else x + middle + x.error(HALF)
        if isinstance(node, sp.frac):
            return self.constant(HALF) + x.error(HALF)
        if isinstance(node, sp.Mod) and others[0].sign():
            if x.sign() >= 0 and (others[0] - x).sign() > 0:
                return x
            return others[0].as_error()
        return x if isinstance(node, sp.re | sp.conjugate) else None

    def _at_pole(self, x: Expansion, formula: sp.Expr) -> bool:
        return x.sign() <= 0 and self.residue.is_whole(formula)

    def _gamma(self, node: sp.Basic, x: Expansion, *others: Expansion) -> Any:
        one, args = self.constant(ONE), node.args
        if isinstance(node, sp.gamma | sp.factorial):
            z = x if isinstance(node, sp.gamma) else x + one
            return _Pole() if self._at_pole(z, args[0]) else el.gamma_ratio([z], [])
        if isinstance(node, sp.harmonic) and not others:
            return el.digamma(x + one) + self.constant(arb.const_euler())
        if isinstance(node, sp.polygamma) and not x.parts:
            return el.digamma(others[0])
        if isinstance(node, sp.beta):
            return _ratio([x, others[0]], [x + others[0]])
        if isinstance(node, sp.RisingFactorial):
            few = _few(others[0])
            return el.rising(x, few) if few is not None else _ratio([x + others[0]], [x])
        if not isinstance(node, sp.binomial | sp.FallingFactorial):
            return None
        bottom, left = others[0], x - others[0]
        if isinstance(node, sp.FallingFactorial):
            if (few := _few(bottom)) is not None:
                return el.rising(left + one, few)
        elif self._at_pole(bottom + one, args[1]):
            return self.zero
        elif (few := _few(bottom)) is not None or (
            (few := _few(left)) is not None and x.sign() > 0
        ):
            factors = el.rising(x - self.constant(fmpq(few - 1)), few)
            return factors * self.constant(1 / fmpq(fmpz.fac_ui(few)))
        if (x + one).sign() > 0 and self._at_pole(left + one, args[0] - args[1]):
            return self.zero
        return _ratio([x + one], [left + one, *[bottom + one] * isinstance(node, sp.binomial)])

    def _smooth(self, node: sp.Basic, x: Expansion, *others: Expansion) -> Expansion | None:
        if isinstance(node, sp.exp | sp.log):
            return el.exp(x) if isinstance(node, sp.exp) else el.log(x)
        if isinstance(node, sp.sinh | sp.cosh | sp.tanh):
            up, down = el.exp(x) * self.constant(HALF), el.exp(-x) * self.constant(HALF)
            if isinstance(node, sp.tanh):
                return (up - down) * el.power(up + down, self.constant(-ONE))
            return up + down if isinstance(node, sp.cosh) else up - down
        if isinstance(node, sp.besseli) and (z := others[0].value()) is not None:
            return self._bessel(node, x, z)
        if not isinstance(node, _TAYLOR):
            return None
        if x.bound().is_finite():
            return el.analytic(x, lambda series: getattr(series, node.func.__name__)())
        if isinstance(node, sp.atan):
            small = el.analytic(el.power(x, self.constant(-ONE)), lambda series: series.atan())
            return self.constant(x.sign() * arb.pi() / 2) - small
        if isinstance(node, sp.erf | sp.erfc) and x.sign() > 0:
            limit = self.constant(ONE if isinstance(node, sp.erf) else ZERO)
            return limit + el.exp(-(x * x)).as_error()
        return x.error(ONE) if isinstance(node, sp.sin | sp.cos) else None

    def _bessel(self, node: sp.Basic, order: Expansion, z: Number) -> Expansion | None:
        """I_n(z) <= (z/2)^n cosh(z)/n! for n >= 0 and z > 0, and I_-n = I_n for whole n."""
        if order.sign() < 0 and self.residue.is_whole(node.args[0]):
            order = -order
        if order.sign() <= 0 or not z > 0:
            return None
        falling = el.gamma_ratio([self.constant(ONE)], [order + self.constant(ONE)])
        size = el.power(self.constant(z / 2), order) * falling
        return size.as_error() * self.constant(arb(z).cosh())

    def _bounded(self, node: sp.Basic, operands: Sequence[Expansion]) -> Expansion:
        """Where its arguments stay bounded, Arb bounds any function over their whole range."""
        split = [operand.take(el.CONSTANT) for operand in operands]
        if any(part.scale.compare(el.CONSTANT) == 1 for _, u in split for part in u.parts):
            raise NoRuleError(node)
        balls = [c + arb(0, u.bound()) if u.parts else c for c, u in split]
        if not all(map(is_finite, balls)):
            raise StartTooEarlyError
        if not (found := arb(FUNCTIONS[node.func](*balls))).is_finite():
            raise StartTooEarlyError
        return self.constant(found.mid()) + self.zero.error(found.rad())


def _few(x: Expansion) -> int | None:
    """The value of x, if it is a small whole number of factors."""
    value = x.value()
    few = value is not None and is_whole(value) and 0 <= value <= _MOST_FACTORS
    return int(value.p) if few and value is not None else None


def _ratio(above: list[Expansion], below: list[Expansion]) -> Expansion:
    if any((c := z.value()) is not None and not arb(c).gamma().is_finite() for z in above):
        raise StartTooEarlyError
    return el.gamma_ratio(above, below)


def expansions_of(terms: Terms, validity: Validity) -> list[Expansion]:
    """One for each class of the terms."""
    found = [TermExpander(residue, validity).of(terms.expr) for residue in terms.classes]
    if any(isinstance(each, _Pole) for each in found):
        raise NoValueError
    return found


def signs_from(
    start: int, f: sp.Expr, parts: Sequence[sp.Expr], index: sp.Symbol, real: Balls
) -> set[int] | None:
    """The signs of f at every whole index from `start` on, if `parts` are shown to have values."""
    if start < _LEAST_START:
        return None
    validity = Validity(start, _ORDER_FOR_A_SIGN)
    with suppress(StartTooEarlyError, NoRuleError, NoValueError, BGWPError):
        *_, found = (expansions_of(Terms(part, index, real, {}), validity) for part in (*parts, f))
        return {expansion.sign() for expansion in found}
    return None
