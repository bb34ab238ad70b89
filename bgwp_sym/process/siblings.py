"""One generation of couples: the SMOP's offspring law, and the growth rates r_i = E_i[Z_1]/i.

In the SMOP only siblings mate, so its offspring are the ζ(f, m) couples that one brood forms alone.
"""

import math
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from flint import arb

from ..algebra.arithmetic.expressions import checked_power
from ..algebra.arithmetic.forms import tidy
from ..algebra.arithmetic.joined_powers import joined
from ..algebra.arithmetic.signs import may_be_infinite, substitute
from ..algebra.cases.pgf_moments import MEAN, VARIANCE
from ..core.errors import NoClosedFormError, TooLargeError
from ..core.limits import in_force, limits
from ..engine.initial import Paired
from ..model.broods.mixture import UnlikeBroods, mixed
from ..model.laws.families import Finite, Law, S
from ..model.mating.mating_functions import sonless_pgf
from ..model.transitions.smop import balanced_poisson
from ..model.transitions.two_sex import TwoSex
from ..notation.latex import PaperPrinter
from ..symbolic.exact_chain import ExactArithmetic
from .nodes import CouplesPGF

# Past this, a node that evaluates on demand serves better than an exact table.
_QUICK_SECONDS = 5.0
_LONGEST_CAPPED = 33


class Couples(Law):
    """The law of ζ(f, m), where it has no closed pgf."""

    _fields = ("_system",)
    _system: TwoSex

    def __init__(self, system: TwoSex) -> None:
        self._set(_system=system)

    def _rebuilt(self, *fields: Any) -> Any:
        return smop_law(fields[0])

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", self._system.brood), ("", self._system.mating)]

    def _distributed(self, printer: PaperPrinter, count: str) -> str:
        couples = rf"{count} = \zeta({printer.letter('f')}, {printer.letter('m')})"
        return r",\quad ".join([couples, *self._system._math(printer)])

    def _pgf_lines(self, printer: PaperPrinter, name: str) -> list[str]:
        return self._system._pgf_lines(printer, name)

    @cached_property
    def _pgf(self) -> sp.Expr:
        return CouplesPGF.of(self._system, "h", 1, 0, S)

    @cached_property
    def _support(self) -> tuple[int, float]:
        return int(self._system.never_dies_out(1)), self._system.most_couples(1, 1)

    def _mass(self, k: sp.Integer) -> sp.Expr:
        try:
            with limits(seconds=min(_QUICK_SECONDS, in_force().seconds)):
                return ExactArithmetic(self._system, "", "").first_step(int(k) + 1)[int(k)]
        except (NoClosedFormError, TooLargeError):
            return self._pgf.derivative_at(int(k), sp.S.Zero) / sp.factorial(k)

    def _listed_masses(self) -> list[Any]:
        """The rare broods that are left out may form any number of couples."""
        _, masses = Paired(self._system).masses()
        left_out = arb(0).union(1 - sum(masses, arb(0)))
        return [mass + left_out for mass in masses]

    @property
    def _tail_laws(self) -> tuple[Law, ...]:
        return self._system.brood.females, self._system.brood.males

    def _moment(self, which: int) -> sp.Expr:
        closed = balanced_poisson(self._system.brood, self._system.mating, sp.S.One)
        if closed is None or which not in (MEAN, VARIANCE):
            return super()._moment(which)
        return closed[which == VARIANCE]

    @cached_property
    def variance(self) -> sp.Expr:
        laws = self._system.brood.females, self._system.brood.males
        unbounded = not self._system.has_ceiling and self._support[1] == math.inf
        variances = (law.variance for law in laws)
        if unbounded and not self._system.is_users and all(map(may_be_infinite, variances)):
            raise NoClosedFormError(
                "neither sex is known to have a finite variance, so σ_s² cannot be bounded."
            )
        if unbounded and self._system.whole_bound is None:
            raise NoClosedFormError("without (A2) or finite broods, σ_s² cannot be bounded.")
        return self._moment(VARIANCE)


def _first_generation(system: TwoSex, i: int) -> list[sp.Expr] | None:
    # Under a ceiling an unbounded brood has a finite table too, but its masses are long.
    if system.most_couples(i, 1) >= (math.inf if system.brood._is_finite else _LONGEST_CAPPED):
        return None
    try:
        with limits(seconds=min(_QUICK_SECONDS, in_force().seconds)):
            return ExactArithmetic(system, "", "").generation(i, 1)
    except (NoClosedFormError, TooLargeError):
        return None


@lru_cache(maxsize=256)
def smop_law(system: TwoSex) -> Law:
    """The law of ζ(f, m): a named family, else a table, else a law that is evaluated on demand."""
    if (closed := system.closed_smop) is not None:
        return closed
    if isinstance(system.brood, UnlikeBroods):  # its parts have far quicker routes than it has
        parts = system.brood._weighted
        return mixed((smop_law(TwoSex(part, system.mating)), weight) for part, weight in parts)
    masses = _first_generation(system, 1)
    return Couples(system) if masses is None else Finite(list(map(tidy, masses)))


def growth_rate_at(system: TwoSex, i: sp.Expr) -> sp.Expr:
    """r_i = E_i[Z_1]/i."""
    if i == 1 or system.additive_law is not None:
        return smop_law(system).mean
    if (closed := balanced_poisson(system.brood, system.mating, i)) is not None:
        return closed[0] / i
    if system.is_promiscuous:
        k = sonless_pgf(system.brood)
        no_son, daughters = (tidy(substitute(part, {S: sp.S.One})) for part in (k, k.diff(S)))
        return joined(system.brood.females.mean - daughters * checked_power(no_son, i - 1), [i])
    masses = _first_generation(system, int(i)) if i.is_Integer else None
    if masses is None:
        return CouplesPGF.of(system, "h", i, 1, 1) / i
    return tidy(sp.Add(*(j * mass for j, mass in enumerate(masses))) / i)
