"""The total mass, mean and variance of a pgf's formula, as proved limits at s = 1.

The formula need have no value at 1. It is expanded in u = 1 − s: whole powers of u give the
derivatives, and a derivative is infinite if a term of another kind comes before its own. Where a
symbolic exponent decides that, the result has cases. See "Limits of a pgf" in
docs/theory/exact-formulas.md.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from ...core.errors import NoClosedFormError
from ...notation.printing import brief
from ..arithmetic.expressions import Computed, Values
from ..arithmetic.forms import tidy
from ..arithmetic.signs import sign_of, substitute, vanishes
from .borders import Case
from .leading_terms import Expansion, U, Unsettled, compared, growth, settled
from .piecewise import Cases

# The variable of a formula that a node holds, which no substitution in a pgf reaches.
X = sp.Symbol("<x>")
# A limit is asked for by the order of its derivative. The variance, which needs two, is −2.
TOTAL, MEAN, VARIANCE = 0, 1, -2
_POWER = sp.Dummy("w", positive=True)


def singular_parts(formula: sp.Expr, s: sp.Symbol, point: int) -> Iterator[sp.Expr]:
    """The quotients, roots and logarithms of something that is not shown to differ from 0."""
    for part in sp.postorder_traversal(formula):
        power = part.is_Pow and not (part.exp.is_Integer and part.exp > 0)
        if (power or isinstance(part, sp.log)) and part.args[0].has(s):
            value = substitute(part.args[0], {s: sp.Integer(point)})
            if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or (
                vanishes(value) if value.free_symbols else not sign_of(value)
            ):
                yield part


def moment(formula: sp.Expr, s: sp.Symbol, which: int) -> sp.Expr:
    """A derivative at 1, or `VARIANCE`: in cases, where the parameters decide if it is finite."""
    if not any(singular_parts(formula, s, 1)):
        derivatives = (formula.diff(s, order) for order in range(abs(which) + 1))
        return from_derivatives([substitute(d, {s: sp.S.One}) for d in derivatives], which)
    cases = [*_cases(formula.xreplace({s: 1 - U}), which)]
    if cases and cases[-1][1] == sp.true:
        return Cases(*cases)
    if formula.free_symbols == {s}:
        raise NoClosedFormError(
            f"the pgf {brief(in_users_symbol(formula, s)[0])} has no limit at s = 1 that can be "
            "proved. Write it in powers of 1 - s and of log(1 - s)."
        )
    return Cases(*cases, (_Limit(formula.xreplace({s: X}), sp.Integer(which)), True))


def from_derivatives(derivatives: Sequence[sp.Expr], which: int) -> sp.Expr:
    """The moment `which`, from the list g(1), g′(1), g″(1), ... up to its order."""
    if which != VARIANCE:
        return tidy(derivatives[-1])
    return tidy(derivatives[2] + derivatives[1] - derivatives[1] ** 2)


def _limit(expansion: Expansion, which: int) -> Case:
    """The moment from the expansion of g(1 − u), whose term in u^k is (−1)^k g^(k)(1)/k!.

    It is ∞ if a term of another kind comes first, and −∞ if that term's sign fits no pgf.
    """
    derivatives = []
    for k in map(sp.Integer, range(abs(which) + 1)):
        term = sp.S.Zero
        if compared(expansion.lowest, k) <= 0:
            exponent, coefficient = expansion.leading()
            logs, factor = growth(coefficient)
            if exponent != k or logs > 0:
                if not factor.free_symbols and sign_of(factor) != (-1) ** (int(k) + logs % 2):
                    return -sp.oo, True
                return sp.oo, sp.Ne(factor, 0) if factor.free_symbols else True
            term = factor if logs == 0 else term
        derivatives.append((-1) ** k * sp.factorial(k) * term)
        expansion += expansion.term(-term, k)
    return from_derivatives(derivatives, which), True


def _cases(formula: sp.Expr, which: int) -> Iterator[Case]:
    """The proved cases of a moment, for g(1 − U). They may not cover every parameter."""

    def limit(of: sp.Expr, condition: Any = True) -> Iterator[Case]:
        with suppress(Unsettled):
            value, needs = settled(of, lambda expansion: _limit(expansion, which))
            yield value, sp.And(condition, needs)

    if (split := _with_one_power(formula)) is None:
        yield from limit(formula)
        return
    # The formula is analytic in u and w = u^e, so it is its value at w = 0, plus cw + o(w).
    analytic, e, c = split
    whole = [[*limit(_at_exponent(analytic, e, k), sp.Eq(e, k))] for k in range(1, abs(which) + 1)]
    beyond = [*limit(analytic.xreplace({_POWER: 0}), e > abs(which))]
    if not (all(whole) and beyond):
        return
    infinite = sp.And(e > 0, sp.Ne(c, 0))
    yield from (case for (case,) in [*whole, beyond])
    yield sp.oo, infinite


def _at_exponent(analytic: sp.Expr, e: sp.Expr, k: int) -> sp.Expr:
    offset, rest = e.as_coeff_Add()
    return analytic.xreplace({_POWER: U**k} | ({rest: k - offset} if rest.is_Symbol else {}))


def _with_one_power(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """(F, e, c), if the formula is F(u, u^e) for one symbolic e, with ∂F/∂w = c at 0."""
    formula, exponents, powers = sp.powsimp(formula, combine="exp", deep=True), set(), {}
    for part in singular_parts(formula, U, 0):
        if not part.is_Pow or not part.exp.free_symbols or part.exp.has(U):
            return None
        exponents.add(part.exp)
        powers[part] = _POWER * sp.expand(part.base / U) ** part.exp
    analytic = formula.xreplace(powers)
    if len(exponents) != 1 or any(singular_parts(analytic.xreplace({_POWER: 0}), U, 0)):
        return None
    if any(singular_parts(analytic.xreplace({U: 0}), _POWER, 0)):
        return None
    return analytic, exponents.pop(), analytic.diff(_POWER).xreplace({_POWER: 0, U: 0})


class OfFormula(Computed):
    """A node whose first argument is a pgf in `X`."""

    is_number = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(part.free_symbols for part in self.args)) - {X}


def in_users_symbol(formula: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Symbol]:
    """The formula in s, or in s' if that is a parameter, and that symbol."""
    s = sp.Symbol("s'" if any(p.name == "s" for p in formula.free_symbols) else "s")
    return formula.xreplace({variable: s}), s


class _Limit(OfFormula):
    """A moment that the cases leave open. It is taken once the parameters have values."""

    is_open_limit = True

    def __new__(cls, formula: sp.Expr, which: sp.Integer) -> sp.Expr:
        if formula.free_symbols <= {X}:
            with suppress(NoClosedFormError):
                return moment(formula, X, int(which))
        return super().__new__(cls, formula, which)

    def _written(self) -> sp.Expr:
        pgf, s = in_users_symbol(self.args[0], X)
        slope = sp.Derivative(pgf, s)
        quantity = sp.Derivative(pgf, (s, abs(self.args[1])))
        quantity += slope - slope**2 if self.args[1] == VARIANCE else 0
        return sp.Limit(quantity, s, 1, "-")

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self._written()))

    _latex = _sympystr

    def _pythoncode(self, printer: Any) -> str:
        """So that `lambdify` takes the cases beside it, which do have formulas."""
        return str(printer._print(sp.nan))

    _numpycode = _mpmathcode = _lambdacode = _pythoncode

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        raise NoClosedFormError(f"{brief(self)} cannot be found. Give its parameters exact values.")
