"""The named families of laws."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Number
from typing import Any, Self

import sympy as sp

from ...algebra.arithmetic.expressions import Computed, checked_power
from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.polynomials import cancelled
from ...algebra.arithmetic.signs import is_somewhere_nonzero, sign_of, substitute, vanishes
from ...algebra.cases.pgf_moments import from_derivatives
from ...algebra.inputs import count, integer, is_sequence, parameter, probability
from ...core.errors import ModelError, UndecidedError
from ...notation.latex import PaperPrinter
from ...notation.parsing import INFINITY
from ...notation.printing import brief
from ..base import Table, table_math, unproved_signs
from .law import K, Law, S, on_support, point_masses
from .law import pgf_argument as pgf_argument


def checked_table(masses: Iterable[tuple[Any, Any]], normalize: bool) -> Table:
    """Sorted (outcome, mass) pairs whose masses are positive and sum to 1."""
    found: dict[Any, sp.Expr] = {}
    for outcome, mass in masses:
        name = f"the probability of {brief(outcome)}"
        checked = parameter(mass, name) if normalize else probability(mass, name)
        found[outcome] = found.get(outcome, 0) + checked
    total = sp.Add(*found.values())
    if total == 0:
        raise ModelError("the probabilities sum to 0. Give some outcome a positive one.")
    if normalize:
        if not total.free_symbols and sign_of(total) is None:
            raise UndecidedError(
                f"the probabilities sum to {brief(total)}, which cannot be told from 0. "
                "Simplify them."
            )
        found = {outcome: mass / total for outcome, mass in found.items()}
    elif _is_never_one(total):
        decimal = str(total.evalf(15)).rstrip("0").rstrip(".") if total.is_Rational else ""
        shown = brief(total) if decimal in ("", "1") else decimal
        raise ModelError(
            f"the probabilities sum to {shown}, not 1. Pass normalize=True to rescale them."
        )
    return tuple(sorted((item for item in found.items() if item[1] != 0), key=lambda item: item[0]))


def _is_never_one(total: sp.Expr) -> bool:
    """A long formula is slow to expand, and need not be where one point leaves it in doubt."""
    if total == 1 or (total.free_symbols and not is_somewhere_nonzero(total - 1)):
        return False
    return not vanishes(total - 1) and sign_of(sp.expand(total - 1)) in (-1, 1)


def table_assumptions(table: Table) -> tuple[str, ...]:
    """That each mass is positive and that they sum to 1, as far as that is not proved."""
    masses = [mass for _, mass in table]
    excess = sp.Add(*masses) - 1
    # A node comes from a derivation, such as the dual's, which is its proof.
    settled = excess.free_symbols or excess.has(Computed) or vanishes(excess)
    total = () if settled or sign_of(excess) is not None else ("the probabilities sum to 1",)
    return total + unproved_signs(masses)


class Finite(Law):
    """A law given by its masses: a list for 0, 1, 2, ..., or a dict from values to masses.

    >>> Finite([1, 1, 2], normalize=True).pgf()
    s**2/2 + s/4 + 1/4
    """

    _fields = ("_table",)

    def __init__(self, masses: Any, normalize: bool = False) -> None:
        if not is_sequence(masses) or isinstance(masses, set | frozenset):
            raise ModelError(f"the masses are {brief(masses)}. Give a list, or a dict by value.")
        pairs = masses.items() if hasattr(masses, "items") else enumerate(masses)
        self._set(_table=checked_table(((integer(k, "a value"), p) for k, p in pairs), normalize))

    def _rebuilt(self, *fields: Any) -> Self:
        return type(self)(dict(fields[0]))

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", dict(self._table))]

    def _distributed(self, printer: PaperPrinter, count: str) -> str:
        return table_math(self._table, count, printer)

    @cached_property
    def _pgf(self) -> sp.Expr:
        return sp.Add(*(mass * S**k for k, mass in self._table))

    @cached_property
    def _assumptions(self) -> tuple[str, ...]:
        return table_assumptions(self._table)

    @property
    def _support(self) -> tuple[int, float]:
        return self._table[0][0], self._table[-1][0]

    @cached_property
    def _by_value(self) -> Mapping[int, sp.Expr]:
        return dict(self._table)

    def _mass(self, k: sp.Integer) -> sp.Expr:
        return self._by_value.get(int(k), sp.S.Zero)

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        return point_masses(self._table, k)

    def _moment(self, which: int) -> sp.Expr:
        orders = range(abs(which) + 1)
        sums = (sp.Add(*(p * math.perm(k, j) for k, p in self._table)) for j in orders)
        return from_derivatives([*map(cancelled, sums)], which)

    def _tilted(self, q: sp.Expr) -> Law:
        return Finite({k: mass * q ** (k - 1) for k, mass in self._table})


class BinomialFamily(Law):
    _trials: sp.Expr
    p: sp.Expr

    def _taken_as_positive(self) -> Iterable[sp.Expr]:
        return self.p, 1 - self.p

    @cached_property
    def _pgf(self) -> sp.Expr:
        return checked_power(1 - self.p + self.p * S, self._trials)

    @cached_property
    def _pmf(self) -> sp.Expr:
        n, p = self._trials, self.p
        if p in (0, 1):
            return sp.KroneckerDelta(K, n * p)
        return sp.binomial(n, K) * p**K * (1 - p) ** (n - K)

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        mass = substitute(self._pmf, {K: k})
        if self.p in (0, 1):
            return mass
        # Past n the binomial coefficient is 0, which is enough unless 1 − p can be 0 too.
        plain = k.is_integer and k.is_nonnegative and sign_of(1 - self.p) == 1
        return mass if plain else on_support(mass, k, high=self._trials)

    @property
    def _support(self) -> tuple[int, float]:
        if self.p == 0 or not self._trials.is_Integer:
            return super()._support
        return int(self._trials) if self.p == 1 else 0, int(self._trials)

    @cached_property
    def mean(self) -> sp.Expr:
        return self._trials * self.p

    @cached_property
    def variance(self) -> sp.Expr:
        return self.mean * (1 - self.p)

    def _thinned(self, p: sp.Expr) -> Law:
        return Binomial(self._trials, self.p * p)

    def _tilted(self, q: sp.Expr) -> Law:
        return Binomial(self._trials, tidy(self.p * q / (1 - self.p + self.p * q)))


class Binomial(BinomialFamily):
    """The number of successes in `n` trials of probability `p`."""

    _fields = ("n", "p")
    n: sp.Expr

    def __init__(self, n: Any, p: Any) -> None:
        trials = count(n, "n")
        self._set(n=trials, _trials=trials, p=probability(p, "p"))

    def _short_name(self, printer: PaperPrinter) -> str:
        return rf"\operatorname{{Binomial}}{printer._print((self.n, self.p))}"


class Bernoulli(BinomialFamily):
    """One with probability `p`, else zero."""

    _fields = ("p",)

    def __init__(self, p: Any) -> None:
        self._set(_trials=sp.S.One, p=probability(p, "p"))

    def _short_name(self, printer: PaperPrinter) -> str:
        return rf"\operatorname{{Bernoulli}}{printer._print((self.p,))}"


class Constant(BinomialFamily):
    """Always `k`."""

    _fields = ("k",)
    k: sp.Expr

    def __init__(self, k: Any) -> None:
        value = count(k, "k")
        self._set(k=value, _trials=value, p=sp.S.One)

    def _distributed(self, printer: PaperPrinter, count: str) -> str:
        return f"{count} = {printer._print(self.k)}"


class Poisson(Law):
    """The Poisson law.

    >>> Poisson(5.2).mean
    26/5
    """

    _fields = ("mean",)

    def __init__(self, mean: Any) -> None:
        self._set(mean=parameter(mean, "the mean"))

    def _short_name(self, printer: PaperPrinter) -> str:
        return rf"\operatorname{{Poisson}}{printer._print((self.mean,))}"

    def _taken_as_positive(self) -> Iterable[sp.Expr]:
        return (self.mean,)

    @cached_property
    def variance(self) -> sp.Expr:
        return self.mean

    @cached_property
    def _pgf(self) -> sp.Expr:
        # SymPy's search for a simpler form would be most of the cost of a small question.
        return sp.exp(self.mean * (S - 1), evaluate=not (self.mean.is_Rational and self.mean != 0))

    @cached_property
    def _pmf(self) -> sp.Expr:
        return sp.exp(-self.mean) * self.mean**K / sp.factorial(K)

    def _thinned(self, p: sp.Expr) -> Law:
        return Poisson(self.mean * p)

    def _tilted(self, q: sp.Expr) -> Law:
        return self._thinned(q)


class NegativeBinomial(Law):
    """The negative binomial law with variance mean + mean²/dispersion."""

    _fields = ("mean", "dispersion")
    dispersion: sp.Expr

    def __init__(self, mean: Any, dispersion: Any) -> None:
        if isinstance(dispersion, Number | str | sp.Expr) and dispersion in (
            math.inf,
            sp.oo,
            *INFINITY,
        ):
            raise ModelError(
                f"the dispersion is infinite, which is the Poisson law. Use Poisson({brief(mean)})."
            )
        value, shape = parameter(mean, "the mean"), parameter(dispersion, "the dispersion")
        if shape == 0:
            raise ModelError("the dispersion is 0. Give a positive one.")
        self._set(mean=value, dispersion=shape)

    def _taken_as_positive(self) -> Iterable[sp.Expr]:
        return self.mean, self.dispersion

    @cached_property
    def variance(self) -> sp.Expr:
        return self.mean + self.mean**2 / self.dispersion

    def _arguments(self) -> list[tuple[str, Any]]:
        return list(zip(self._fields, self._key(), strict=True))

    def _distributed(self, printer: PaperPrinter, count: str) -> str:
        # Books differ on its parameters, and on where it starts.
        mean, variance = map(printer._print, (self.mean, self.variance))
        family, moments = r"\text{geometric on } \{0, 1, \dots\}", f"E[{count}] = {mean}"
        if self.dispersion != 1:
            family = r"\text{negative binomial}"
            moments += rf",\quad \operatorname{{Var}}[{count}] = {variance}"
        return rf"{count} \sim {family},\quad {moments}"

    def _with_mean(self, mean: sp.Expr) -> Law:
        return self._rebuilt(mean, *self._key()[1:])

    @cached_property
    def _pgf(self) -> sp.Expr:
        return (1 + self.mean / self.dispersion * (1 - S)) ** -self.dispersion

    @cached_property
    def _pmf(self) -> sp.Expr:
        # A sum of m copies has a factor m in both parameters, which cancels in their ratios.
        k, total = self.dispersion, sp.factor_terms(self.mean + self.dispersion)
        ways = sp.RisingFactorial(k, K, evaluate=False) / sp.factorial(K)
        return ways * (self.mean / total) ** K * checked_power(k / total, k)

    @property
    def _linear_fractional(self) -> tuple[sp.Expr, sp.Expr] | None:
        if self.dispersion != 1:
            return super()._linear_fractional
        return self.mean / (1 + self.mean) ** 2, self.mean / (1 + self.mean)

    def _thinned(self, p: sp.Expr) -> Law:
        return self._with_mean(self.mean * p)

    def _tilted(self, q: sp.Expr) -> Law:
        return self._with_mean(tidy(self.mean * q / (1 + self.mean * (1 - q) / self.dispersion)))


class Geometric(NegativeBinomial):
    """The geometric law on 0, 1, 2, ..., given by its mean."""

    _fields = ("mean",)  # type: ignore[assignment]

    def __init__(self, *, mean: Any) -> None:
        super().__init__(mean, 1)

    def _rebuilt(self, *fields: Any) -> Self:
        return type(self)(mean=fields[0])


class ModifiedGeometric(Law):
    """MG(b, c): P(X = k) = b c^(k-1) for k ≥ 1, with the rest of the mass at zero.

    >>> ModifiedGeometric("1/5", "2/5").mean
    5/9
    """

    _fields = ("b", "c")
    b: sp.Expr
    c: sp.Expr

    def __init__(self, b: Any, c: Any) -> None:
        self._set(b=probability(b, "b"), c=probability(c, "c"))
        if sign_of(self.b + self.c - 1) == 1:
            raise ModelError(
                f"b + c is {brief(self.b + self.c)}, more than 1 (b = {brief(self.b)}, "
                f"c = {brief(self.c)}). Lower one of them so that b + c ≤ 1."
            )
        if self.c == 1:
            raise ModelError("c is 1, so the masses have no sum. Give c below 1.")

    def _short_name(self, printer: PaperPrinter) -> str:
        return rf"\operatorname{{MG}}{printer._print((self.b, self.c))}"

    @cached_property
    def _pgf(self) -> sp.Expr:
        return 1 - self.b / (1 - self.c) + self.b * S / (1 - self.c * S)

    @cached_property
    def _pmf(self) -> sp.Expr:
        return self._mass_formula(K)

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        return linear_fractional_mass(1 - self.b / (1 - self.c), self.b, self.c, k)

    def _taken_as_positive(self) -> Iterable[sp.Expr]:
        return self.b, self.c, 1 - self.c, 1 - self.b - self.c

    @cached_property
    def _support(self) -> tuple[int, float]:
        return int(
            vanishes(self.b + self.c - 1)
        ), 0 if self.b == 0 else 1 if self.c == 0 else math.inf

    @cached_property
    def mean(self) -> sp.Expr:
        return self.b / (1 - self.c) ** 2

    @property
    def _linear_fractional(self) -> tuple[sp.Expr, sp.Expr]:
        return self.b, self.c


def linear_fractional_mass(at_zero: sp.Expr, b: sp.Expr, c: sp.Expr, k: sp.Expr) -> sp.Expr:
    if c == 0:
        return point_masses(((0, at_zero), (1, b)), k)
    return from_one_on(at_zero, b * checked_power(c, k - 1), k)


def from_one_on(at_zero: sp.Expr, later: sp.Expr, k: sp.Expr) -> sp.Expr:
    """A mass whose formula `later` holds for k ≥ 1."""
    if not (k.is_integer and k.is_nonnegative):
        later = on_support(later, k, 1)
    cases = later.args if isinstance(later, sp.Piecewise) else [(later, True)]
    return sp.Piecewise((at_zero, sp.Eq(k, 0)), *cases)


def modified_geometric(b: sp.Expr, c: sp.Expr) -> Law:
    return Bernoulli(b) if c == 0 else ModifiedGeometric(b, c)
