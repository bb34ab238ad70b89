"""What SymPy asks of a node before it will differentiate, expand, solve or lambdify it.

A node is a SymPy expression for a value with no elementary formula, such as g_n(s). It is assumed
to be differentiable wherever Arb bounds its derivative, and its series is then Taylor's. A
coefficient that Arb cannot tell from 0 is never taken as a leading term. How the derivatives are
enclosed is in docs/theory/exact-formulas.md, and how limits are taken in docs/theory/borders.md.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import count, islice
from typing import Any, NoReturn

import sympy as sp
from flint import arb
from sympy.printing.pretty.stringpict import prettyForm

from ..algebra.arithmetic.certified import is_exact, possible_signs, to_rational
from ..algebra.arithmetic.expressions import Values, walk
from ..algebra.cases import formula_limits  # noqa: F401 (makes `sympy.limit` come here for nodes)
from ..algebra.cases.leading_terms import Bounded
from ..algebra.cases.one_sided import Asymptotic
from ..algebra.evaluation import evaluate
from ..algebra.inputs import exact
from ..core.errors import BGWPError, ModelError, NoClosedFormError
from ..core.limits import in_force, limits, require
from ..core.precision import working_precision
from ..notation.printing import brief
from .jets import Continued
from .lambdified import Lambdified

_LONGEST_FRACTION_BITS = 256
_FURTHEST_LEADING_TERM = 64


def whole(value: Any, name: str, at_least: int = 0) -> int:
    """An index of a node. A ball may stand for many, and raises `ArithmeticError`."""
    if isinstance(value, arb):
        if not value.is_exact():
            raise ArithmeticError
        value = value.fmpq()
    if value.q != 1 or value < at_least:
        shown = brief(to_rational(value)) if value.q < 10**6 else float(value)
        raise ModelError(f"{name} is {shown}. Give a whole number, {at_least} or more.")
    return int(value.p)


def without_floats(value: sp.Basic) -> sp.Basic:
    """A float would be rounded at each step of a model's formulas, so it is read as a fraction."""
    return value.xreplace({x: exact(x, "a value") for x in value.atoms(sp.Float)})


class Analytic(Lambdified, Asymptotic):
    """A function of `inputs`. It is differentiable wherever its derivative's ball is finite."""

    is_number = False
    reads_as_call = False
    differentiable = True
    # `solve` takes whatever is not a function for a constant, and then finds no root.
    is_Function = True

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        """The operands, and then whatever else the value depends on."""
        return self.operands

    def with_inputs(self, inputs: Sequence[sp.Expr]) -> sp.Expr:
        raise NotImplementedError

    def is_index(self, position: int) -> bool:
        """Whether that input takes only whole values."""
        return False

    def partial(self, position: int) -> sp.Expr:
        """The derivative in one input."""
        raise NotImplementedError

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        """It may raise `ArithmeticError` where it finds no bound."""
        raise NotImplementedError

    def estimate_at(self, numbers: Sequence[Any]) -> Any:
        """The value by mpmath, or None where mpmath has no route."""
        return None

    def ball_at(self, numbers: Sequence[Any]) -> Any:
        """A fraction, or a ball that holds the value at every point of the balls given, or NaN."""
        try:
            return self._ball_at(numbers)
        except ArithmeticError:
            return arb.nan()

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        others = (walk(part, Continued(), values) for part in self.inputs[len(operands) :])
        return self.ball_at([*operands, *others])

    def _eval_evalf(self, bits: int) -> sp.Expr | None:
        return None if self.free_symbols else evaluate(self, digits=int(bits * 0.302) + 2)

    def simplest(self) -> sp.Expr:
        """A short fraction where the value is seen to be one, and else the node."""
        if not self.free_symbols:
            with suppress(BGWPError), working_precision(64):
                value = walk(self, Continued(), {})
                if is_exact(value) and value.height_bits() <= _LONGEST_FRACTION_BITS:
                    return to_rational(value)
        return self

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        inputs = tuple(part._subs(old, without_floats(new)) for part in self.inputs)
        return self if inputs == self.inputs else self._at(inputs)

    def _at(self, inputs: Sequence[sp.Expr]) -> sp.Expr:
        node = self.with_inputs(inputs)
        with limits(seconds=min(0.2, in_force().seconds)):
            return node.simplest() if isinstance(node, Analytic) else node

    # Equations.

    def inverse(self, argindex: int = 1) -> NoReturn:
        """`solve` and `solveset` ask for it once they have brought the node to one side."""
        raise NoClosedFormError(
            f"an equation in {brief(self)} has no solution in closed form. Use sympy.nsolve for a "
            "root, and prove for an inequality."
        )

    def subs(self, *args: Any, **options: Any) -> sp.Expr:
        # To solve an inequality, SymPy would peel the node off itself in this way for ever.
        if len(args) == 2 and args[0] == self and args[1] in self.free_symbols:
            self.inverse()
        return super().subs(*args, **options)

    # Derivatives, series and limits.

    def _moving(self, x: sp.Symbol) -> list[int]:
        """The positions of the inputs that depend on x."""
        return [k for k, part in enumerate(self.inputs) if x in part.free_symbols]

    def _counts_with(self, x: sp.Symbol) -> bool:
        """Whether x enters an input that takes only whole values, such as n."""
        return any(map(self.is_index, self._moving(x)))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        if self._counts_with(x):
            raise NoClosedFormError(
                f"{brief(self)} is defined only for whole {x}, so it can be neither differentiated "
                f"in {x} nor solved for it. Compare its values, or use quantile."
            )
        return sp.Add(*(self.partial(k) * self.inputs[k].diff(x) for k in self._moving(x)))

    def _limiting_inputs(self, x: sp.Symbol, cdir: Any) -> list[sp.Expr]:
        """The inputs as x tends to 0. SymPy tries its other ways after a `ValueError`."""
        side = "-" if sp.S(cdir).is_negative else "+"
        inputs = [sp.limit(part, x, 0, side) for part in self.inputs]
        if self._counts_with(x) or any(
            part.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Limit, sp.AccumBounds) for part in inputs
        ):
            raise ModelError(
                f"{_named(self)} has a power series only in s and in real parameters, and only "
                "about a finite point. Expand it there."
            )
        self._require_continuous(inputs)
        return inputs

    def _require_continuous(self, inputs: Sequence[sp.Expr]) -> None:
        """Raise if the value at `inputs` may not be the limit."""

    def _taylor_terms(self, x: sp.Symbol, centre: Sequence[sp.Expr]) -> Any:
        """The terms of degree 0, 1, ... in the inputs' distances from the centre."""
        moving = self._moving(x)
        places = {k: sp.Dummy() for k in moving}
        steps = {k: sp.Dummy() for k in moving}
        term = self.with_inputs([places.get(k, part) for k, part in enumerate(centre)])
        distances = {steps[k]: self.inputs[k] - centre[k] for k in moving}
        for degree in count(1):
            at_centre = term.subs({places[k]: centre[k] for k in moving})
            if degree > 1:  # at whatever cost, as SymPy must see each coefficient that is 0
                at_centre = at_centre.xreplace({a: a.simplest() for a in at_centre.atoms(Analytic)})
            if at_centre.has(sp.nan, sp.zoo, sp.oo) or not all(
                _ball(node).is_finite() for node in at_centre.atoms(Analytic) if _is_constant(node)
            ):
                raise ModelError(
                    f"{_named(self)} has no derivative of order {degree - 1} at that point that "
                    "can be shown finite. Expand it about another point, or to a lower order."
                )
            yield at_centre, distances
            term = sp.expand_mul(
                sp.Add(*(term.diff(places[k]) * steps[k] for k in moving)) / degree
            )

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        if not self._moving(x):
            return self
        centre = self._limiting_inputs(x, cdir)
        pace = min((self.inputs[k] - centre[k]).leadterm(x)[1] for k in self._moving(x))
        if not pace.is_positive:
            raise ModelError(f"{_named(self)} has no power series there. Rename its argument.")
        wanted = max(int(sp.ceiling(n / pace)), 1)
        require("This series", "Ask for fewer terms.", formula_terms=wanted**2)
        terms = islice(self._taylor_terms(x, centre), wanted)
        total = sp.Add(*(term.xreplace(distances) for term, distances in terms))
        return sp.expand_mul(total)._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        """SymPy takes any coefficient that is not written as 0 for one that is not 0."""
        terms = self._taylor_terms(x, self._limiting_inputs(x, cdir))
        for term, distances in islice(terms, _FURTHEST_LEADING_TERM):
            self._require_nonzero(term)
            if len(term.atoms(sp.Dummy) & set(distances)) > 1:
                break
            if term != 0:
                return term.xreplace(distances).as_leading_term(x, logx=logx, cdir=cdir)
        raise self._no_leading_term()

    def _require_nonzero(self, term: sp.Expr) -> None:
        if not all(node._is_generally_nonzero() for node in term.atoms(Analytic)):
            raise self._no_leading_term()

    def _no_leading_term(self) -> ModelError:
        return ModelError(
            f"the leading term of {_named(self)} cannot be told from 0 there. "
            "Give its other symbols values."
        )

    def _is_generally_nonzero(self) -> bool:
        """Whether it is proved not to vanish at one value of its symbols."""
        indices = {x for x in self.free_symbols if self._counts_with(x) or x.is_integer}
        point = {
            x: sp.Rational(k + 7, 1 if x in indices else 11 * k + 53)
            for k, x in enumerate(sorted(self.free_symbols, key=str))
        }
        return 0 not in possible_signs(_ball(self, point))

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> sp.Expr:
        """SymPy's last way to a limit asks for this form, with `limitvar` tending to infinity."""
        return self._far_out(limitvar) if limitvar in self.free_symbols else self

    def _far_out(self, x: sp.Symbol) -> sp.Expr:
        """For large x: the limit, plus an `Unknown` multiple of a bound on the rest."""
        if not self._counts_with(x):
            t = sp.Dummy(positive=True)
            with suppress(ModelError):
                near = self.xreplace({x: 1 / t})
                terms = near._taylor_terms(t, near._limiting_inputs(t, 1))
                value, distances = next(terms)
                distance = sp.Add(*map(abs, distances.values())).xreplace({t: 1 / x})
                next(terms)  # which shows that the slope is finite
                return value + Unknown(self, real=True) * distance
        raise no_limit(self)

    # Printing.

    def tex(self, printer: Any) -> str:
        raise NotImplementedError

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        tex = self.tex(printer)
        if exp is None:
            return tex
        return f"{tex}^{{{exp}}}" if self.reads_as_call else rf"\left({tex}\right)^{{{exp}}}"

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(self._sympystr(_plain_printer(printer)))


def _plain_printer(printer: Any) -> Any:
    return vars(printer).setdefault("_for_nodes", sp.StrPrinter())


def _is_constant(node: sp.Expr) -> bool:
    return not node.free_symbols


def _ball(node: sp.Expr, point: dict[sp.Symbol, sp.Expr] | None = None) -> arb:
    values = {x: Continued().rational(value) for x, value in (point or {}).items()}
    for bits in (64, 256):
        with working_precision(bits):
            value = arb(walk(node, Continued(), values))
        if value.is_finite() and not value.contains(0):
            break
    return value


def _named(node: Analytic) -> str:
    """For a message. A dot stands for each input that is in one of SymPy's own variables."""
    dummies = {x for part in node.inputs for x in part.atoms(sp.Dummy)}
    hidden = {part: sp.Symbol("·") for part in node.inputs if part.has(*dummies)}
    return brief(sp.Expr.__new__(type(node), *(part.xreplace(hidden) for part in node.args)))


def no_limit(node: Analytic) -> NoClosedFormError:
    return NoClosedFormError(
        f"it turns on how fast {_named(node)} nears its own limit, or on a point where it "
        "has no series. Give its other symbols values, or use enclose along a sequence of points."
    )


class Unknown(Bounded):
    """A bounded factor in the asymptotic form of `node`. A limit that depends on it is refused."""

    def __new__(cls, node: sp.Expr, **assumptions: Any) -> "Unknown":
        symbol = super().__new__(cls, "unknown", **assumptions)
        symbol.node = node
        return symbol

    def _eval_rewrite_as_intractable(self, *args: Any, **hints: Any) -> None:
        raise no_limit(self.node)


def leading_constant(node: Analytic) -> Unknown:
    """The size of C in the node's leading term C r^n. Its first input is n; all n share one C."""
    return _shared_constant(node.with_inputs([sp.Symbol("n"), *node.inputs[1:]]))


@lru_cache(maxsize=64)
def _shared_constant(node: sp.Expr) -> Unknown:
    return Unknown(node, positive=True)
