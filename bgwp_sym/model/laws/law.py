"""What every law on 0, 1, 2, ... offers."""

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp

from ...algebra.arithmetic.certified import rough
from ...algebra.arithmetic.signs import sign_of, substitute
from ...algebra.cases.pgf_moments import MEAN, VARIANCE, moment
from ...algebra.cases.removable_singularities import written_out
from ...algebra.enclosure import Enclosure
from ...algebra.evaluation import enclose
from ...algebra.inputs import exact, require_numeric
from ...core.errors import ModelError, NoClosedFormError, UndecidedError
from ...core.limits import capped, require
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..base import Model, Table

# Stand-ins for a pgf's argument and a pmf's, under names that no parameter has.
S = sp.Symbol("<s>")
K = sp.Symbol("<k>", integer=True, nonnegative=True)
LONGEST_TABLE = 200


def pgf_argument(value: Any, name: str, model: Model) -> sp.Expr:
    """The argument of a pgf, which must not be taken for one of the parameters."""
    if value is not None:
        return exact(value, name)
    if any(symbol.name == name for symbol in model.free_symbols):
        raise ModelError(f"a parameter is named {name}. Pass another symbol as the argument.")
    return sp.Symbol(name)


def over_enclosure(pgf: Callable[[sp.Symbol], sp.Expr], s: Enclosure) -> Enclosure:
    """An enclosure of the pgf's values on all of `s`."""
    formula = pgf(S)
    require_numeric(formula.free_symbols - {S})
    return enclose(formula, {S: s} if formula.has(S) else {}, max(s.digits, 1))


def mass_argument(value: Any) -> sp.Expr | None:
    """The argument of a pmf: an `Integer`, a formula in symbols, or None if it is no count."""
    k = exact(value, "k")
    if k.free_symbols:
        return None if k.is_integer is False or k.is_negative else k
    if not k.is_Rational:
        nearest = sp.Integer(round(rough(k))) if k.is_extended_real is not False else None
        if nearest is not None and sign_of(k - nearest) == 0:
            k = nearest
        elif nearest is None or (sign_of(k - nearest - 1), sign_of(k - nearest + 1)) != (-1, 1):
            raise ModelError(f"k is {brief(k)}. Give a whole number, or a symbol.")
        elif sign_of(k - nearest) is None:
            raise UndecidedError(f"k is {brief(k)}, which cannot be told from {nearest}.")
    return k if k.is_Integer and k >= 0 else None


def cdf_argument(value: Any) -> sp.Expr:
    """The argument of a cdf, rounded down: an `Integer` from −1 on, or a formula in symbols."""
    k = exact(value, "k")
    if k.free_symbols:
        return sp.floor(k)
    if not k.is_Rational:
        raise ModelError(f"k is {brief(k)}. Give a whole number, or a symbol.")
    return sp.Integer(max(k.p // k.q, -1))


def on_support(mass: sp.Expr, k: sp.Expr, low: Any = 0, high: Any = sp.oo) -> sp.Expr:
    """`mass` at whole k from `low` to `high`, else 0. Only the cases that k leaves open remain."""
    inside = sp.And(sp.Eq(k, sp.floor(k)), k >= low, high == sp.oo or k <= high)
    return sp.Piecewise((mass, inside), (0, True))


def point_masses(table: Table, k: sp.Expr) -> sp.Expr:
    return sp.Add(*(mass * sp.KroneckerDelta(k, value) for value, mass in table))


def summation_index(*others: sp.Expr) -> sp.Symbol:
    """j, or the first of j', j'', ... that `others` do not use.

    It is a dummy, so that no symbol which a user substitutes later is taken for it, and a fixed
    one, so that equal sums stay equal.
    """
    taken = {symbol.name for other in others for symbol in other.atoms(sp.Symbol)}
    name = next(name for primes in itertools.count() if (name := "j" + "'" * primes) not in taken)
    return sp.Dummy(name, dummy_index=len(name), integer=True, nonnegative=True)


class Law(Model):
    """A law on the non-negative integers, with `pgf`, `pmf`, `mean` and `variance`."""

    # A sum may fall in any family, so `law_sums`, which knows them all, supplies this method.
    _plus: ClassVar[Callable[["Law", Any], "Law"]]

    @property
    def _pgf(self) -> sp.Expr:
        """The pgf at S."""
        raise NotImplementedError

    @property
    def _pmf(self) -> sp.Expr | None:
        """The mass at K, where one formula gives it. It need only be right on the support."""
        return None

    @property
    def _support(self) -> tuple[int, float]:
        """Bounds on the values taken, exact when the parameters are numbers."""
        return 0, math.inf if self.mean != 0 else 0

    def pgf(self, s: Any = None) -> sp.Expr:
        """E[s^X], by default at the symbol s. At an enclosure it is an enclosure."""
        if isinstance(s, Enclosure):
            return over_enclosure(self.pgf, s)
        s = pgf_argument(s, "s", self)
        return s if s == 1 else substitute(self._pgf, {S: s})

    def pmf(self, k: Any) -> sp.Expr:
        """P(X = k), which is 0 off the support, at negative and fractional k too.

        >>> from bgwp_sym import Poisson
        >>> Poisson(1).pmf(sp.Symbol("k"))
        Piecewise((exp(-1)/factorial(k), (k >= 0) & Eq(k, floor(k))), (0, True))
        >>> Poisson(1).pmf(sp.Symbol("k", integer=True, nonnegative=True))
        exp(-1)/factorial(k)
        """
        k = mass_argument(k)
        if k is None or (k.is_Integer and not self._support[0] <= k <= self._support[1]):
            return sp.S.Zero
        return self._mass(k) if k.is_Integer else self._mass_formula(k)

    def __add__(self, other: Any) -> "Law":
        """The law of the sum of independent variables. A whole number shifts the law.

        >>> from bgwp_sym import Bernoulli, Binomial
        >>> Binomial(2, "1/3") + Bernoulli("1/3")
        Binomial(3, 1/3)
        """
        return self._plus(other)

    __radd__ = __add__

    def _math(self, printer: PaperPrinter) -> list[str]:
        return [self._short_name(printer) or self._distributed(printer, printer.letter("X"))]

    def _distributed(self, printer: PaperPrinter, count: str) -> str:
        """LaTeX for "`count` has this law": by its short name if it has one, else by its pgf."""
        if name := self._short_name(printer):
            return rf"{count} \sim {name}"
        s = printer.argument(self)
        pgf = substitute(written_out(self._pgf), {S: s})
        return f"E[{printer._print(s)}^{{{count}}}] = {printer._print(pgf)}"

    def _as_start(self, printer: PaperPrinter) -> str:
        return self._distributed(printer, "Z_0")

    def _pgf_lines(self, printer: PaperPrinter, name: str) -> list[str]:
        """The definition of its pgf, under that name."""
        s = printer.argument(self)
        return [f"{name}({printer._print(s)}) = {printer._print(self.pgf(s))}"]

    def _mass(self, k: sp.Integer) -> sp.Expr:
        require(f"P(X = {brief(k)})", "Use a symbol for k.", seconds=capped(int(k)) ** 2 * 1e-7)
        return substitute(self._pmf, {K: k})

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        """P(X = k) for every real value of a symbolic k."""
        if self._pmf is not None:
            return on_support(substitute(self._pmf, {K: k}), k)
        if self._support[1] > LONGEST_TABLE:
            raise NoClosedFormError(f"{self!r} has no formula for P(X = k). Give k a value.")
        return point_masses(self._table, k)

    def _masses(self, how_many: int) -> list[sp.Expr]:
        """The first masses, up to the end of the support."""
        return [self.pmf(k) for k in range(int(min(how_many, self._support[1] + 1)))]

    @cached_property
    def _table(self) -> Table:
        """Each value with its mass, when the support is finite."""
        masses = self._masses(int(self._support[1]) + 1)
        return tuple((k, mass) for k, mass in enumerate(masses) if mass != 0)

    def _listed_masses(self) -> list[Any] | None:
        """Balls around the first masses, where the pgf has no series to give them."""
        return None

    @property
    def _tail_laws(self) -> tuple["Law", ...]:
        """For planning: laws whose pgfs tell how far this one reaches."""
        return (self,)

    def _moment(self, which: int) -> sp.Expr:
        found = moment(written_out(self._pgf), S, which)
        if found == -sp.oo and which:
            raise ModelError(f"{self!r} has a negative mass, as its limits at 1 show. Give a pgf.")
        return found

    def _derivative_at_one(self, order: int) -> sp.Expr:
        """E[X(X − 1)...(X − order + 1)]."""
        return self._moment(order)

    @cached_property
    def mean(self) -> sp.Expr:
        """E[X], which may be `sympy.oo`, or in cases where the parameters decide that."""
        return self._moment(MEAN)

    @cached_property
    def variance(self) -> sp.Expr:
        """Var[X], which may be infinite as the mean may."""
        return self._moment(VARIANCE)

    @cached_property
    def _excess(self) -> int | None:
        """The proved sign of μ − 1."""
        return 1 if self.mean == sp.oo else sign_of(self.mean - 1)

    @cached_property
    def _certain_outcome(self) -> int | None:
        """The extinction probability of a line, where it is proved to be 0 or 1."""
        if self._support[0] > 0:
            return 0
        # With a mean of 1, a line that can die does, and any other has one child for ever.
        return sign_of(self.pmf(0)) if self._excess == 0 else 1 if self._excess == -1 else None

    @property
    def _linear_fractional(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(b, c) if this is the law MG(b, c). Bernoulli laws have c = 0."""
        return (self.pmf(1), sp.S.Zero) if self._support[1] <= 1 else None

    def _thinned(self, p: sp.Expr) -> "Law | None":
        """Each individual kept with probability p, if that stays in the family."""
        return None

    def _tilted(self, q: sp.Expr) -> "Law | None":
        """The law with pgf g(qs)/q at a fixed point q of g, if that stays in the family."""
        return None
