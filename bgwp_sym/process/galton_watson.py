"""The one-sex Galton-Watson process."""

from functools import cached_property
from typing import Any, Self

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..algebra.enclosure import Enclosure
from ..algebra.inputs import count, integer
from ..core.errors import HypothesisError, ModelError, UndecidedError
from ..model.hypotheses import warn_of_assumptions
from ..model.laws.families import Law, pgf_argument
from ..model.laws.law import over_enclosure
from ..model.laws.other_libraries import as_law
from ..model.laws.pgf_laws import tilted
from ..notation.latex import PaperPrinter
from ..notation.printing import brief
from ..symbolic.compositions import expanded
from .embedded_model import name_of
from .exact_generation import OneSex
from .exact_time import composition
from .model_transitions import OneSexTransition
from .nodes import Composition, extinction_probability
from .population_model import PopulationModel
from .total_progeny import TotalProgeny


def regime_of(rate: sp.Expr) -> str:
    sign = 1 if rate == sp.oo else sign_of(rate - 1)
    if sign is None:
        if rate.free_symbols:
            names = ", ".join(sorted(map(str, rate.free_symbols)))
            raise ModelError(
                f"the regime depends on {names}, as the growth rate is {brief(rate)}. "
                "Give values with .subs(...)."
            )
        raise UndecidedError(f"the growth rate {brief(rate)} cannot be told from 1.")
    return ("critical", "supercritical", "subcritical")[sign]


class GaltonWatson(PopulationModel):
    """Every individual has offspring by `law`, independently.

    >>> from bgwp_sym import Finite
    >>> GaltonWatson(Finite(["1/3", "1/3", "1/3"])).pgf(0, n=3)
    1249/2187
    """

    _fields = ("law",)
    law: Law
    # For show: the letter of its pgf, and whether it is the FGFP or the SMOP of a process.
    _letter, _role = "g", ""
    # The process that this one came from may have symbols that its law has lost.
    _inherited: frozenset[sp.Symbol] = frozenset()

    def __init__(self, law: Any) -> None:
        self._set(law=as_law(law, "the offspring law"))

    @classmethod
    def _associated(cls, law: Law, role: str, symbols: frozenset[sp.Symbol]) -> Self:
        process = cls(law)
        process._set(_role=role, _letter="h" if role == "SMOP" else "g", _inherited=symbols)
        return process

    def _rebuilt(self, *fields: Any) -> Self:
        process = type(self)(fields[0])
        process._set(_role=self._role, _letter=self._letter, _inherited=self._inherited)
        return process

    @property
    def _known_symbols(self) -> frozenset[sp.Symbol]:
        return self.free_symbols | self._inherited

    @property
    def mean(self) -> sp.Expr:
        """μ, the mean number of offspring."""
        return self.law.mean

    @property
    def variance(self) -> sp.Expr:
        """σ², the variance of the number of offspring."""
        return self.law.variance

    @property
    def regime(self) -> str:
        """One of subcritical, critical and supercritical, as μ is below, at or above 1."""
        return regime_of(self.mean)

    def pgf(self, s: Any = None, *, n: Any = 1, expand: bool = False) -> sp.Expr:
        """The n-fold composition g_n(s), which is the pgf of generation n.

        A linear-fractional law has a closed form in n. Otherwise a symbolic n, or one too large
        to write out, gives a node that prints as g_n(s) and that `evaluate` and `enclose` accept.
        """
        if isinstance(s, Enclosure):
            return over_enclosure(lambda x: self.pgf(x, n=n), s)
        s, n = pgf_argument(s, "s", self), count(n, "n")
        if not (expand and n.is_Integer):
            return composition(self.law, self._letter, s, n)
        what = brief(Composition.of(self.law, self._letter, n, s))
        return expanded(self.law, s, int(n), what, "Leave out expand=True, and use evaluate.")

    def generation_pmf(self, *, n: Any, upto: Any) -> list[sp.Expr]:
        """P(k individuals in generation n) from one ancestor, for k = 0, 1, ..., `upto`."""
        return OneSex(self.law, sp.S.One, count(n, "n")).first_masses(integer(upto, "upto"))

    def total_progeny(self, i: Any = 1) -> TotalProgeny:
        """The law of the number of all who ever live, from `i` ancestors."""
        return TotalProgeny(self, i)

    @property
    def _has_two_sexes(self) -> bool:
        return False

    @property
    def _source(self) -> Law:
        return self.law

    @cached_property
    def _transition(self) -> OneSexTransition:
        return OneSexTransition(self.law)

    @property
    def _q(self) -> sp.Expr:
        return extinction_probability(self.law)

    def dual(self) -> "GaltonWatson":
        """The process given that it dies out, with pgf g(qs)/q. It is itself unless μ > 1."""
        q = self._q
        if q == 0:
            raise HypothesisError(
                "this process never dies out (q = 0), so it has no dual. "
                "Give the law some mass at 0."
            )
        warn_of_assumptions("The dual", self.law._assumptions)
        if q == 1:
            return self
        dual = self._rebuilt(tilted(self.law, q))
        dual._set(_role="")
        return dual

    def _laws(self, printer: PaperPrinter) -> list[str]:
        return [self.law._distributed(printer, printer.letter("X"))]

    def _math(self, printer: PaperPrinter) -> list[str]:
        return self.law._pgf_lines(printer, name_of(printer, self._letter, self.law))
