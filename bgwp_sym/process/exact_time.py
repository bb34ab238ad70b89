"""The law of T as exact formulas."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..core.errors import NoClosedFormError, TooLargeError
from ..core.inputs import count, integers, is_sequence
from ..core.limits import limits
from ..core.notation.display import Displayed
from ..core.notation.latex import PaperPrinter
from ..core.notation.printing import brief, printable, tidy
from ..model.laws import Law
from ..model.mating import Promiscuous
from ..model.two_sex import TwoSex
from ..numeric.law_of_t import certain_outcome
from ..symbolic.compositions import closed_form, expanded, fits_a_ring, nested
from ..symbolic.exact_chain import ExactArithmetic
from ..symbolic.fixed_points import least_fixed_point
from ..symbolic.ring import difference, raised
from ..symbolic.signed_powers import promiscuous_cdf
from .nodes import Composition


def composition(law: Law, letter: str, s: sp.Expr, n: sp.Expr) -> sp.Expr:
    """g_n(s) in its most useful form: closed, a fraction, nested, or else a node."""
    written = None
    try:
        if n not in (0, 1):
            written = closed_form(law, s, n)
        if written is None and n.is_Integer:
            if s.is_Rational and not law.free_symbols and fits_a_ring(law._pgf, s):
                with limits(seconds=1, formula_digits=1e6):
                    return expanded(law, s, int(n), "", "")
            written = nested(law, s, int(n))
    except TooLargeError:
        pass
    return Composition.of(law, letter, n, s) if written is None else printable(written)


@dataclass(frozen=True, repr=False)
class ExactTime(Displayed):
    """Each method returns SymPy, or a list of it for a sequence of n.

    >>> from bgwp_sym import Litter, Process, Promiscuous
    >>> Process(Litter(3, female="1/4"), Promiscuous()).extinction_time(i=2).exact.cdf(2)
    218705127011/549755813888
    """

    _time: Any

    def __repr__(self) -> str:
        return f"{self._time!r}.exact"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return list(self._time._math(printer))

    def cdf(self, n: Any) -> Any:
        """P_i(T ≤ n)."""
        return self._each(n, self._cdf)

    def sf(self, n: Any) -> Any:
        """P_i(T > n)."""
        return self._each(n, lambda n: difference(sp.S.One, self._cdf(n)))

    def pmf(self, n: Any) -> Any:
        """P_i(T = n). With a symbolic n, the formula is for n ≥ 1."""
        return self._each(n, lambda n: n if n == 0 else difference(self._cdf(n), self._cdf(n - 1)))

    def _each(self, n: Any, formula: Any) -> Any:
        if is_sequence(n):
            return [formula(sp.Integer(k)) for k in integers(n, "n")]
        return formula(count(n, "n"))

    def _cdf(self, n: sp.Expr) -> sp.Expr:
        source, i = self._time.process._source, self._time.i
        what = f"P_{brief(i, 30)}(T ≤ {brief(n, 30)})"
        way_out = (
            f"Use extinction_time().cdf({brief(n, 30) if n.is_Integer else 'n'}) for its value."
        )
        if n == 0:
            return n
        if isinstance(source, Law):
            return raised(self._one_line(source, n, way_out), i, what, way_out)
        if n.is_Integer and i.is_Integer:
            if n >= source.last_generation(int(i)):
                return sp.S.One
            if source.never_dies_out(int(i)):
                return sp.S.Zero
        if (
            n.is_Integer
            and isinstance(source.mating, Promiscuous)
            and not _stays_small(source, i, n)
        ):
            return promiscuous_cdf(source.brood, i, int(n), what, way_out)
        if not (n.is_Integer and i.is_Integer):
            name = "i" if n.is_Integer else "n"
            raise NoClosedFormError(
                f"{what} has no formula in {name} for this process. Give {name} a value. {way_out}"
            )
        return ExactArithmetic(source, what, way_out).cdf(int(i), int(n))

    def _one_line(self, law: Law, n: sp.Expr, way_out: str) -> sp.Expr:
        letter = getattr(self._time.process, "_letter", "g")
        if law._support[0] > 0:
            return sp.S.Zero
        if law._linear_fractional is not None:
            return printable(closed_form(law, sp.S.Zero, n))
        if n.is_Integer and fits_a_ring(law._pgf, sp.S.Zero):
            return expanded(law, sp.S.Zero, int(n), f"{letter}_{brief(n, 30)}(0)", way_out)
        return composition(law, letter, sp.S.Zero, n)

    def extinction_probability(self) -> sp.Expr:
        """P_i(T < ∞), where the fixed point can be solved or the outcome is certain."""
        source, i = self._time.process._source, self._time.i
        way_out = "Use extinction_time().extinction_probability() for its value."
        if isinstance(source, Law):
            if (q := least_fixed_point(source)) is not None:
                return raised(tidy(q), i, "The extinction probability", way_out)
        elif not source.free_symbols:
            outcome = certain_outcome(source.on_proof_alone(), int(i) if i.is_Integer else 1)
            if outcome is not None and (i.is_Integer or not source.mating._is_users):
                return sp.Integer(outcome)
        raise NoClosedFormError(f"the extinction probability has no closed form here. {way_out}")


def _stays_small(system: TwoSex, i: sp.Expr, n: sp.Expr) -> bool:
    """Whether a chain on a few states is cheaper than 2^n powers."""
    return bool(i.is_Integer and n > 6 and system.peak(int(i), int(n)) <= min(i, 200))
