"""The pgf t(s) of the total progeny, where t = s g(t) has no solution in closed form.

Newton's method proposes the least root t(s), and the signs of s g(t) − t on either side prove the
enclosure. See docs/theory/one-sex.md, "Total progeny".
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import Certified
from ..algebra.arithmetic.expressions import walk
from ..algebra.arithmetic.signs import substitute
from ..core.precision import current_bits
from ..model.laws.law import S
from ..model.laws.pgf_laws import degree_in_s
from ..notation.latex import PaperPrinter
from .embedded_model import EmbeddedModel, OfModel
from .nodes import extinction_probability

Function = Callable[[arb], arb]


class ProgenyPGF(OfModel):
    """t(s) = E_1[s^N; N < ∞], for |s| ≤ 1, and for larger s too if g is a polynomial."""

    def __new__(cls, embedded: EmbeddedModel, parameters: sp.Tuple, s: sp.Expr) -> sp.Expr:
        node = super().__new__(cls, embedded, parameters, s)
        return s if s == 0 else extinction_probability(node.model) if s == 1 else node

    def written(self, printer: Any, order: int = 0) -> str:
        return f"{self.name(printer)}({printer._print(self.operands[0])})"

    def definition(self, printer: PaperPrinter, name: str) -> list[str]:
        s, x = printer.argument(self.model), printer.argument(self.model, "u")
        return [f"{name}({s}) = {printer.least_root(x, s * self.model.pgf(x))}"]

    def partial(self, position: int) -> sp.Expr:
        """By differentiating t = s g(t)."""
        embedded, (s,) = self.args[0], self.operands
        g = embedded.model._pgf
        at = {**dict(zip(embedded.symbols, self.args[1], strict=True)), S: self}
        top = substitute(g.diff(embedded.symbols[position - 1]) if position else g, at)
        return (s if position else 1) * top / (1 - s * substitute(g.diff(S), at))

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        """s g(t) − t is positive below the root, and negative just above it."""
        (s,), parameters = self.split(numbers)
        if s == 0:
            return s
        g, at = self.args[0].model._pgf, dict(zip(self.args[0].symbols, parameters, strict=True))

        def times_s(formula: sp.Expr) -> Function:
            return lambda t: s * arb(walk(formula, Certified(), {**at, S: t}))

        image = times_s(g)
        guess = _newton(image, times_s(g.diff(S)))
        if abs(s) <= 1:
            return _beyond(image, guess, -1, 1).union(_beyond(image, guess, 1, 1))
        # For s > 1 the least positive root is the one where the convex s g(t) − t falls.
        if s > 0 and guess > 0 and degree_in_s(g) is not None:
            return _beyond(image, guess, -1, math.inf).union(_beyond(image, guess, 1, math.inf))
        raise ArithmeticError


def _newton(image: Function, slope: Function) -> arb:
    """A guess at a fixed point, from 0."""
    guess = arb(0)
    for _ in range(current_bits()):
        step = (image(guess) - guess).mid() / (1 - slope(guess)).mid()
        if not step.is_finite():
            break
        guess = (guess + step).mid()
        if abs(step) <= abs(guess) * arb((1, 8 - current_bits())):
            break
    return guess


def _beyond(image: Function, guess: arb, side: int, bound: float) -> arb:
    """A point proved to be on that side of the fixed point, whose size is at most `bound`."""
    reach = max(image(guess).rad(), arb((1, -current_bits())) * abs(guess).mid())
    for _ in range(current_bits() + 8):
        end = (guess + side * reach).mid()
        if not abs(end) < bound:
            return arb(side * bound)
        if side * (image(end) - end) < 0:
            return end
        reach *= 2
    raise ArithmeticError
