"""The law of Z_n as exact formulas, derived in docs/theory/one-sex.md and promiscuous.md.

A changing world and a random start take the routes of `exact_routes`.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from ..algebra.arithmetic.forms import each_case, merged, tidy, whole_power
from ..algebra.arithmetic.joined_powers import joined
from ..algebra.inputs import is_sequence, listed
from ..core.errors import NoClosedFormError, TooLargeError
from ..core.limits import capped, require
from ..model.laws.convolution_powers import (
    linear_fractional_copies,
    mass_of_copies,
    masses_of_power,
)
from ..model.laws.families import Binomial
from ..model.laws.law import (
    LONGEST_TABLE,
    Law,
    cdf_argument,
    mass_argument,
    pgf_argument,
    point_masses,
    summation_index,
)
from ..model.laws.law_sums import mass_in_a_sum
from ..model.laws.linear_fractional import by_cases, moebius_mass
from ..model.transitions.smop import balanced_poisson
from ..model.transitions.two_sex import TwoSex
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.printing import brief, printable
from ..symbolic.compositions import generation_masses
from ..symbolic.exact_chain import ExactArithmetic
from ..symbolic.finite_chain import FiniteChain
from ..symbolic.promiscuous_series import series_of_powers
from ..symbolic.signed_powers import PgfYears, nested_pgf
from .exact_routes import ExactRoutes, require_formulas
from .exact_time import composition
from .nodes import CouplesPGF
from .one_sex_moments import mean_and_variance, one_sex_moment
from .siblings import growth_rate_at

_FOR_ITS_VALUE = "Leave out .exact for its value."


@dataclass(frozen=True, repr=False)
class ExactGeneration(Displayed):
    """Each method returns SymPy, with symbols for i, n and k where a closed form exists.

    >>> from bgwp_sym import GaltonWatson, Poisson
    >>> i, n = sp.symbols("i n")
    >>> GaltonWatson(Poisson(2)).generation(i=i, n=n).exact.mean()
    2**n*i
    """

    _generation: Any

    def __post_init__(self) -> None:
        require_formulas(self._generation.process)

    def __repr__(self) -> str:
        return f"{self._generation!r}.exact"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return list(self._generation._math(printer))

    @property
    def _routes(self) -> ExactRoutes:
        return ExactRoutes(self._generation.process, self._generation.i)

    @property
    def _formulas(self) -> "OneSex | _AnyModel":
        routes, n = self._routes, self._generation.n
        if not self._generation._is_plain:
            return _AnyModel(routes, n)
        source = routes.model._source
        return OneSex(source, routes.i, n) if isinstance(source, Law) else _TwoSex(routes, n)

    @property
    def _first_law(self) -> Law | None:
        """That of Z_0, if it is random."""
        start = self._routes.start
        return start if isinstance(start, Law) else None

    def _shown(self, formula: sp.Expr) -> sp.Expr:
        """The formulas for one sex are built in the form that books give them."""
        if isinstance(self._formulas, OneSex):
            return printable(formula)
        counts = [x for x in (self._generation.i, self._generation.n) if isinstance(x, sp.Expr)]
        return printable(joined(formula, counts))

    def pmf(self, k: Any) -> Any:
        """P_i(Z_n = k), which is 0 off the support, or a list for a sequence of k."""
        ks = [mass_argument(value) for value in listed(k, "k")]
        wanted = [*dict.fromkeys(value for value in ks if value is not None)]
        found = dict(zip(wanted, self._masses(wanted), strict=True))
        masses = [self._shown(found.get(value, sp.S.Zero)) for value in ks]
        return masses if is_sequence(k) else masses[0]

    def _masses(self, ks: list[sp.Expr]) -> list[sp.Expr]:
        generation = self._generation
        if generation.n == 0 or not ks:
            law = self._first_law
            return [sp.KroneckerDelta(k, generation.i) if law is None else law.pmf(k) for k in ks]
        if ks == [0] and generation.i != 0 and self._routes.step.facts.zero_absorbs:
            return [generation.process.extinction_time(generation.i).exact.cdf(generation.n)]
        return self._formulas.masses(ks)

    def cdf(self, k: Any) -> Any:
        """P_i(Z_n ≤ k), or a list for a sequence of k."""
        values = [self._shown(self._at_most(cdf_argument(value))) for value in listed(k, "k")]
        return values if is_sequence(k) else values[0]

    def _at_most(self, k: sp.Expr) -> sp.Expr:
        if k.is_Integer:
            if int(k) >= self._generation._most():
                return sp.S.One
            what, terms = f"A sum of {brief(k + 1)} masses", capped(int(k))
            require(what, _FOR_ITS_VALUE, formula_terms=terms, seconds=terms * 1e-3)
            return each_case(sp.Add, *self.pmf(range(k + 1)))
        j = summation_index(k, *self._generation.free_symbols)
        return sp.Piecewise((sp.Sum(mass_in_a_sum(self.pmf, j), (j, 0, k)), k >= 0), (0, True))

    def pgf(self, s: Any = None) -> sp.Expr:
        """E_i[s^Z_n], by default at the symbol s.

        >>> from bgwp_sym import Fidelity, Litter, Process
        >>> Process(Litter(2), Fidelity()).generation(i=2, n=1).exact.pgf()
        3*s**2/8 + s/2 + 1/8
        """
        generation = self._generation
        s = pgf_argument(s, "s", generation)
        if generation.n == 0 or s == 1:
            return self._routes.founded(s)
        if s == 0:
            return self.pmf(0)
        if (law := self._routes.law_of_lines) is not None:
            letter = getattr(generation.process, "_letter", "g")
            return printable(self._routes.founded(composition(law, letter, s, generation.n)))
        formulas = self._formulas
        assert isinstance(formulas, _AnyModel)
        return self._shown(formulas.pgf(s))

    def mean(self) -> sp.Expr:
        """E_i[Z_n]. With one sex it is iμ^n."""
        if self._generation.n == 0:
            return mean_and_variance(self._routes.start)[0]
        return self._shown(self._formulas.mean())

    def variance(self) -> sp.Expr:
        """Var_i[Z_n]. With one sex it is iσ²μ^(n−1) (1 + μ + ... + μ^(n−1))."""
        if self._generation.n == 0:
            return mean_and_variance(self._routes.start)[1]
        return self._shown(self._formulas.variance())


def _no_formula(what: str, **arguments: list[sp.Expr]) -> NoClosedFormError:
    names = " and ".join(
        name for name, values in arguments.items() if any(x.free_symbols for x in values)
    )
    if not names:
        return NoClosedFormError(f"{what} has no finite formula here. {_FOR_ITS_VALUE}")
    return NoClosedFormError(f"{what} has no formula in {names} here. Give {names} a value.")


@dataclass(frozen=True)
class OneSex:
    """Z_n is a sum of i independent lines."""

    law: Law
    i: sp.Expr
    n: sp.Expr

    def _infinite_after(self, at_start: sp.Expr) -> sp.Expr:
        return sp.Piecewise((at_start, sp.Eq(self.n, 0)), (sp.oo, True))

    def mean(self) -> sp.Expr:
        if self.law.mean == sp.oo:
            return self._infinite_after(self.i)
        return self.i * whole_power(self.law.mean, self.n)

    def variance(self) -> sp.Expr:
        mu, spread = self.law.mean, self.law.variance
        if spread in (0, sp.oo):
            return spread if spread == 0 else self._infinite_after(sp.S.Zero)
        if self.n == 1:
            return self.i * spread

        def formula(mu_n: sp.Expr, total: sp.Expr) -> sp.Expr:
            growth = mu_n if mu_n == 1 else whole_power(mu, self.n - 1)
            return self.i * merged(spread, growth) * total

        return by_cases(mu, self.n, formula)

    def masses(self, ks: list[sp.Expr]) -> list[sp.Expr]:
        law, i, n = self.law, self.i, self.n
        low, high = law._support
        if low == high:
            return [sp.KroneckerDelta(k, i * whole_power(sp.Integer(low), n)) for k in ks]
        if high <= 1:
            return [Binomial(i, whole_power(law.mean, n)).pmf(k) for k in ks]
        if n == 1:
            return [mass_of_copies(law, i, k) for k in ks]
        if law._linear_fractional is not None:
            return [self._linear_fractional(k) for k in ks]
        if not n.is_Integer:
            raise _no_formula("P_i(Z_n = k)", n=[n])
        most = int(i) * high ** min(int(n), 200) if i.is_Integer and high < 1e100 else sp.oo
        if most > LONGEST_TABLE and not all(k.is_Integer for k in ks):
            raise _no_formula("P_i(Z_n = k)", k=ks)
        reached = (k if k.is_Integer else most for k in ks)
        upto = max((k for k in reached if k <= most), default=0)
        return _looked_up(self.first_masses(int(upto)), ks)

    def first_masses(self, upto: int) -> list[sp.Expr]:
        """P_i(Z_n = k) for k = 0, 1, ..., `upto`."""
        masses = generation_masses(self.law, self.n, upto)
        return masses if self.i == 1 else masses_of_power(masses, self.i, upto + 1)

    def _linear_fractional(self, k: sp.Expr) -> sp.Expr:
        """One line is again modified geometric, which its first three masses determine."""

        def mass(at_zero: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
            return linear_fractional_copies(at_zero, first, second / first, self.i, k)

        return each_case(mass, *(moebius_mass(self.law, self.n, j) for j in range(3)))


def _indicator(k: int, z: int) -> int:
    return int(z == k)


def _choose(j: int, z: int) -> int:
    return math.comb(z, j)


def _looked_up(masses: list[sp.Expr], ks: list[sp.Expr]) -> list[sp.Expr]:
    """Past its end the list must stand for zeros."""
    table = dict(enumerate(masses))
    return [
        table.get(int(k), sp.S.Zero) if k.is_Integer else point_masses(tuple(table.items()), k)
        for k in ks
    ]


@dataclass(frozen=True)
class _AnyModel:
    """By the chain where Z_n has finitely many values, and else by a sum of powers."""

    routes: ExactRoutes
    n: sp.Expr

    def _name(self, operator: str, event: str) -> str:
        """As a refusal calls a quantity of Z_n."""
        return f"{operator}_{brief(self.routes.i, 30)}{event.format(f'Z_{brief(self.n, 30)}')}"

    def _refusal(self, what: str, **others: list[sp.Expr]) -> NoClosedFormError:
        i = self.routes.i
        return _no_formula(what, i=[i] * isinstance(i, sp.Expr), n=[self.n], **others)

    def _years(self, what: str) -> PgfYears | None:
        return self.routes.years(int(self.n), what, _FOR_ITS_VALUE) if self.n.is_Integer else None

    def _few_states(self, what: str) -> FiniteChain | None:
        """For a symbolic n."""
        if not self.n.is_Integer:
            with suppress(NoClosedFormError):
                return self.routes.finite_chain(what, "Give n a value.")
        return None

    def _law(self, what: str, top: float = math.inf) -> list[sp.Expr]:
        """The masses of min(Z_n, top), from the chain."""
        return self.routes.paths(what, _FOR_ITS_VALUE).law(int(self.n), top)

    def _whole_law(self, what: str) -> list[sp.Expr] | None:
        """Where it is finite, and no other route is left to try."""
        if not self.n.is_Integer or self.routes.most_founders == math.inf:
            return None
        try:
            return self._law(what)
        except NoClosedFormError:
            return None
        except TooLargeError:
            if self._years(what) is None:
                raise
        return None

    def masses(self, ks: list[sp.Expr]) -> list[sp.Expr]:
        what, are_numbers = self._name("P", "({} = k)"), all(k.is_Integer for k in ks)
        if (masses := self._whole_law(what)) is not None:
            return _looked_up(masses, ks)
        if are_numbers and (chain := self._few_states(what)) is not None:
            return [chain.expectation(partial(_indicator, int(k)), self.n) for k in ks]
        if are_numbers and self.n.is_Integer:
            terms = int(max(ks)) + 1
            if (years := self._years(what)) is not None:
                return _looked_up(series_of_powers(years, self.routes.start, 0, terms, what), ks)
            if self.routes.most_founders < math.inf:
                return _looked_up(self._law(what, terms), ks)
        return self._other_masses(what, ks)

    def _other_masses(self, what: str, ks: list[sp.Expr]) -> list[sp.Expr]:
        raise self._refusal(what, k=ks)

    def pgf(self, s: sp.Expr) -> sp.Expr:
        what = f"The pgf of Z_{brief(self.n, 30)}"
        if (masses := self._whole_law(what)) is not None:
            return sp.Add(*(mass * s**k for k, mass in enumerate(masses)))
        if (chain := self._few_states(what)) is not None:
            states = [z for z in chain.states if z]
            living = (chain.expectation(partial(_indicator, z), self.n) for z in states)
            steps = [s**z - 1 for z in states]
            return each_case(lambda *p: 1 + sp.Add(*map(sp.Mul, p, steps)), *living)
        if (years := self._years(what)) is not None:
            return nested_pgf(years, self.routes.start, what, _FOR_ITS_VALUE, s)
        return self._other_pgf(what, s)

    def _other_pgf(self, what: str, s: sp.Expr) -> sp.Expr:
        raise self._refusal(what)

    def _moments(self, what: str, terms: int) -> sp.Expr:
        """The mean from two terms of the pgf's series at 1, and the variance from three."""
        if (found := one_sex_moment(self.routes, self.n, what, variance=terms == 3)) is not None:
            return found
        if (masses := self._whole_law(what)) is not None:
            series = [
                sp.Add(*(_choose(j, k) * p for k, p in enumerate(masses))) for j in range(terms)
            ]
        elif (chain := self._few_states(what)) is not None:
            series = [1, *(chain.expectation(partial(_choose, j), self.n) for j in range(1, terms))]
        elif (years := self._years(what)) is not None:
            series = series_of_powers(years, self.routes.start, 1, terms, what)
        else:
            raise self._refusal(what)
        return tidy(series[1] if terms == 2 else 2 * series[2] + series[1] - series[1] ** 2)

    def mean(self) -> sp.Expr:
        return self._moments(self._name("E", "[{}]"), 2)

    def variance(self) -> sp.Expr:
        return self._moments(self._name("Var", "[{}]"), 3)


class _TwoSex(_AnyModel):
    """A plain process from i couples, whose first generation has formulas of its own."""

    @property
    def system(self) -> TwoSex:
        system: TwoSex = self.routes.model._system
        return system

    def _law(self, what: str, top: float = math.inf) -> list[sp.Expr]:
        """Its size is known from one brood, so it can be refused before any work."""
        exactly = ExactArithmetic(self.system, what, _FOR_ITS_VALUE)
        i, n = int(self.routes.most_founders), int(self.n)
        return (
            exactly.generation(i, n)
            if top == math.inf
            else exactly.clipped_generation(i, n, int(top))
        )

    def _other_masses(self, what: str, ks: list[sp.Expr]) -> list[sp.Expr]:
        brood, i = self.system.brood, self.routes.i
        if not (self.n == 1 and self.system.is_promiscuous and brood._independent_sexes):
            return super()._other_masses(what, ks)
        no_son = whole_power(brood.males.pmf(0), i)
        daughters = (mass_of_copies(brood.females, i, k) for k in ks)
        return [
            (1 - no_son) * mass + no_son * sp.KroneckerDelta(k, 0)
            for k, mass in zip(ks, daughters, strict=True)
        ]

    def _other_pgf(self, what: str, s: sp.Expr) -> sp.Expr:
        if self.n == 1:
            return CouplesPGF.of(self.system, "h", self.routes.i, 0, s)
        return super()._other_pgf(what, s)

    def _moments(self, what: str, terms: int) -> sp.Expr:
        closed = balanced_poisson(self.system.brood, self.system.mating, self.routes.i)
        if closed is not None and self.n == 1:
            return closed[terms - 2]
        return super()._moments(what, terms)

    def mean(self) -> sp.Expr:
        i = self.routes.i
        return i * growth_rate_at(self.system, i) if self.n == 1 else super().mean()
