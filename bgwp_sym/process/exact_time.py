"""The law of T, the time to extinction, as exact formulas.

With one sex, P_i(T ≤ n) = g_n(0)^i (docs/theory/one-sex.md). Promiscuous mating has a signed sum of
powers (docs/theory/promiscuous.md). Other models need finitely many states, and use their exact
chain (docs/theory/exact-formulas.md). A changing world, a threshold and a random start take the
routes of `exact_routes`. Nothing that a user declared of a mating function is used.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from ..algebra.arithmetic.expressions import Computed
from ..algebra.arithmetic.forms import each_case, tidy, whole_power
from ..algebra.arithmetic.signs import sign_of
from ..algebra.cases.borders import cases_of
from ..algebra.cases.pgf_moments import OfFormula
from ..algebra.cases.piecewise import Cases
from ..algebra.inputs import count, integers, is_sequence
from ..core.errors import ModelError, NoClosedFormError, TooLargeError
from ..core.limits import in_force, limits
from ..engine.initial import Exactly
from ..engine.law_of_t import certain_outcome
from ..engine.questions import Question
from ..model.hypotheses import warn_of_assumptions
from ..model.laws.families import Law, pgf_argument
from ..model.laws.linear_fractional import moebius_fractions
from ..model.transitions.signed_terms import missing_sex_terms
from ..model.transitions.transition import Transition
from ..model.transitions.two_sex import TwoSex
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.printing import brief, printable
from ..symbolic.compositions import DEEPEST_NESTING, closed_form, expanded, fits_a_ring, nested
from ..symbolic.exact_chain import ExactArithmetic
from ..symbolic.finite_chain import FiniteChain, is_bounded
from ..symbolic.fixed_points import least_fixed_point
from ..symbolic.float_forms import gap_of_lines, nested_chain, positive_polynomial
from ..symbolic.ring import difference, raised
from ..symbolic.signed_powers import cdf_of_powers, nested_pgf
from ..symbolic.unrounded import Unrounded
from .boundary_cases import with_boundary_cases
from .exact_routes import ExactRoutes, require_formulas
from .model_transitions import TwoSexTransition
from .nodes import Composition

_MOST_CHILDREN, _MOST_STARTS = 12, 200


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

    def __post_init__(self) -> None:
        require_formulas(self._time.process)

    def __repr__(self) -> str:
        return f"{self._time!r}.exact"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return list(self._time._math(printer))

    def cdf(self, n: Any, expand: bool = True) -> Any:
        """P_i(T ≤ n). With `expand=False` it is written so that floats can evaluate it."""
        return self._each("cdf", n, expand)

    def sf(self, n: Any, expand: bool = True) -> Any:
        """P_i(T > n)."""
        return self._each("sf", n, expand)

    def pmf(self, n: Any, expand: bool = True) -> Any:
        """P_i(T = n). A symbolic n that may be 0 has that as a case."""
        return self._each("pmf", n, expand)

    def mean(self) -> sp.Expr:
        """E_i[T], where finitely many states can be reached. It may be `sympy.oo`.

        >>> from bgwp_sym import Fidelity, Litter, Process
        >>> Process(Litter(2), Fidelity()).extinction_time(3).exact.mean()
        46/11
        """
        warn_of_assumptions("The exact mean", self._routes.assumptions)
        return sp.oo if self._has_no_mean else self._of_chain("E[T]", "mean")

    def variance(self) -> sp.Expr:
        """Var_i[T], where finitely many states can be reached. It may be `sympy.oo`."""
        warn_of_assumptions("The exact variance", self._routes.assumptions)
        return sp.oo if self._has_no_mean else self._of_chain("Var[T]", "variance")

    def pgf(self, s: Any = None) -> sp.Expr:
        """E_i[s^T; T < ∞], where finitely many states can be reached."""
        s = pgf_argument(s, "s", self._time)
        warn_of_assumptions("The exact pgf", self._routes.assumptions)
        if s == 1:
            return self._of_chain("E[s^T]", "extinction_probability", "pmf(n)")
        chain = self._chain("E[s^T]", "pmf(n)")
        if not s.free_symbols:
            return chain.pgf(s)
        # At s = 1 the formula cancels to the extinction probability, so it needs the same cases.
        return with_boundary_cases(
            chain.pgf(s), chain.determinant(), self._time, lambda time: time.exact.pgf(s)
        )

    def extinction_probability(self) -> sp.Expr:
        """P_i(T < ∞), where the fixed point can be solved or finitely many states are reached."""
        what = "The extinction probability"
        way_out = "Use extinction_time().extinction_probability() for its value."
        warn_of_assumptions(what, self._routes.assumptions)
        if not self._time._is_plain:
            found = self._known_extinction_probability()
            return self._of_chain(what, "extinction_probability") if found is None else found
        source, i = self._source, self._time.i
        if isinstance(source, Law):
            if (q := least_fixed_point(source)) is not None:
                return each_case(lambda q: raised(tidy(q), i, what, way_out), q)
        elif not source.free_symbols:
            step = TwoSexTransition.of(source)
            outcome = _outcome_from(step, int(i)) if i.is_Integer else _outcome_from_all(step)
            if outcome is not None:
                return sp.Integer(outcome)
        if i.is_Integer and isinstance(source, TwoSex) and is_bounded(source, int(i)):
            return self._of_chain(what, "extinction_probability")
        if not i.is_Integer and isinstance(source, TwoSex):
            way_out = f"Give i a value. {way_out}"
        raise NoClosedFormError(f"the extinction probability has no closed form here. {way_out}")

    def _known_extinction_probability(self) -> sp.Expr | None:
        """From the fixed point of independent lines, or where it is proved to be 0 or 1."""
        routes = self._routes
        if (law := routes.law_of_lines) is not None and (q := least_fixed_point(law)) is not None:
            return routes.founded(each_case(tidy, q))
        if self._time.free_symbols:
            return None
        _, initial, threshold = self._time._numeric()
        outcome = certain_outcome(Question(routes.step, initial, False, threshold=threshold))
        return None if outcome is None else sp.Integer(outcome)

    @property
    def _routes(self) -> ExactRoutes:
        return ExactRoutes(self._time.process, self._time.i, self._time.threshold)

    @property
    def _source(self) -> Law | TwoSex:
        """Of a plain time. An exact result cannot show an assumption, so it trusts none."""
        source = self._time.process._source
        return source if isinstance(source, Law) else source.on_proof_alone()

    @property
    def _has_no_mean(self) -> bool:
        """Whether a one-sex process is supercritical, or critical with a finite variance."""
        if not self._time._is_plain or not isinstance(law := self._source, Law):
            return False
        if law._support[0] > 0 or law._excess == 1:
            return True
        return law._excess == 0 and not law.variance.has(sp.oo, OfFormula)

    def _chain(self, what: str, call: str) -> FiniteChain:
        return self._routes.finite_chain(what, f"Use extinction_time().{call} for its value.")

    def _of_chain(self, what: str, name: str, call: str = "") -> sp.Expr:
        chain = self._chain(what, call or f"{name}()")
        general, determinant = getattr(chain, name)(), chain.determinant()
        if general == sp.oo:  # which it is only while the population may live for ever
            determinant *= (1 - chain.extinction_probability()).as_numer_denom()[0]
        return with_boundary_cases(
            general, determinant, self._time, lambda time: getattr(time.exact, name)()
        )

    def _each(self, quantity: str, n: Any, expand: Any) -> Any:
        if not isinstance(expand, bool):
            raise ModelError(f"expand is {brief(expand)}. Give True or False.")
        if is_sequence(n):
            return [self._one(quantity, sp.Integer(k), expand) for k in integers(n, "n")]
        return self._one(quantity, count(n, "n"), expand)

    def _one(self, quantity: str, n: sp.Expr, expand: bool) -> sp.Expr:
        if not self._time._is_plain:
            value = self._of_any_model(quantity, n)
            return value if expand else each_case(Unrounded, value)
        source = self._source
        if n == 0:
            return sp.Integer(quantity == "sf")
        if isinstance(source, Law):
            value = self._of_lines(source, quantity, n, expand)
            return Cases((0, sp.Eq(n, 0)), *cases_of(value)) if quantity == "pmf" else value
        if not n.is_Integer:
            value = self._closed_form(quantity, n)
            return value if expand else each_case(Unrounded, value)
        if expand:
            return _from_cdf(quantity, n, self._two_sex_cdf)
        return self._for_floats(source, quantity, n)

    def _closed_form(self, quantity: str, n: sp.Expr) -> sp.Expr:
        chain = self._chain(self._words(n)[0], f"{quantity}(n)")
        value = chain.pmf(n) if quantity == "pmf" else chain.sf(n)
        return each_case(lambda sf: 1 - sf, value) if quantity == "cdf" else value

    def _of_any_model(self, quantity: str, n: sp.Expr) -> sp.Expr:
        """Here T may be 0, as a random start may."""
        routes = self._routes
        if not n.is_Integer and routes.law_of_lines is None:
            return self._closed_form(quantity, n)
        cdf = partial(self._any_cdf, routes)
        if quantity != "pmf":
            return _from_cdf(quantity, n, cdf)
        if n == 0:
            return cdf(n)
        later = each_case(difference, cdf(n), cdf(n - 1))
        return later if n.is_Integer else Cases((cdf(sp.S.Zero), sp.Eq(n, 0)), *cases_of(later))

    def _any_cdf(self, routes: ExactRoutes, n: sp.Expr) -> sp.Expr:
        what, way_out = self._words(n)
        start, threshold = routes.start, routes.whole_threshold(what)
        if routes.most_founders <= threshold:
            return sp.S.One
        if n == 0:
            if isinstance(start, Law):
                return sp.Add(*start._masses(threshold + 1))
            return Cases((1, start <= threshold), (0, True)) if threshold else sp.S.Zero
        law = routes.law_of_lines
        if law is not None and (isinstance(start, Law) or not n.is_Integer):
            letter = getattr(routes.model, "_letter", "g")
            return printable(routes.founded(composition(law, letter, sp.S.Zero, n)))
        if not routes.has_few_states and (years := routes.years(int(n), what, way_out)):
            return cdf_of_powers(years, start, what, way_out)
        return routes.paths(what, way_out).cdf(int(n))

    def _words(self, n: sp.Expr) -> tuple[str, str]:
        """What a refusal calls the cdf at n, and its way out."""
        return (
            f"P_{brief(self._time.i, 30)}(T ≤ {brief(n, 30)})",
            f"Use extinction_time().cdf({brief(n, 30) if n.is_Integer else 'n'}) for its value.",
        )

    def _two_sex_cdf(self, n: sp.Expr, *, nest: bool = False) -> sp.Expr:
        source, i, (what, way_out) = self._source, self._time.i, self._words(n)
        assert isinstance(source, TwoSex)
        if i.is_Integer:
            if int(n) >= source.last_generation(int(i)):
                return sp.S.One
            if source.never_dies_out(int(i)):
                return sp.S.Zero
        if source.is_promiscuous and (nest or not _stays_small(source, i, n)):
            years = self._routes.years(int(n), what, way_out)
            assert years is not None
            return (nested_pgf if nest else cdf_of_powers)(years, i, what, way_out)
        sexes = TwoSexTransition.of(source).facts.fails_without_a_sex if n == 1 else None
        if sexes is not None and not i.is_Integer:
            brood, needs_males = sexes
            terms = missing_sex_terms(brood, needs_males)
            return sp.Add(*(sign * whole_power(tidy(chance), i) for sign, chance in terms))
        if not i.is_Integer:
            raise NoClosedFormError(
                f"{what} has no formula in i for this process. Give i a value. {way_out}"
            )
        return ExactArithmetic(source, what, way_out).cdf(int(i), int(n))

    def _for_floats(self, source: TwoSex, quantity: str, n: sp.Expr) -> sp.Expr:
        i = self._time.i
        if i.is_Integer and (source.brood._is_finite or not source.is_promiscuous):
            with suppress(TooLargeError), _quickly():  # too large this way, but perhaps not nested
                value = _from_cdf(quantity, n, self._two_sex_cdf)
                form = (
                    value
                    if value.is_Rational
                    else positive_polynomial(source, int(i), int(n), value)
                )
                if form is not None:
                    return form
        if i.is_Integer and (not source.is_promiscuous or _stays_small(source, i, n)):
            return nested_chain(source, quantity, int(i), int(n), self._words(n)[0])
        return Unrounded(_from_cdf(quantity, n, partial(self._two_sex_cdf, nest=True)))

    def _of_lines(self, law: Law, quantity: str, n: sp.Expr, expand: bool) -> sp.Expr:
        """The i lines are independent, so the cdf is g_n(0)^i."""
        i, letter = self._time.i, getattr(self._time.process, "_letter", "g")

        def line(n: sp.Expr) -> sp.Expr:
            if law._support[0] > 0:
                return sp.S.Zero
            if law._linear_fractional is not None:
                return printable(closed_form(law, sp.S.Zero, n))
            if expand and n.is_Integer and fits_a_ring(law._pgf, sp.S.Zero):
                what = f"{letter}_{brief(n, 30)}(0)"
                value = expanded(law, sp.S.Zero, int(n), what, self._words(n)[1])
                return value if i.is_Integer else tidy(value)
            return composition(law, letter, sp.S.Zero, n)

        def cdf(n: sp.Expr) -> sp.Expr:
            return each_case(lambda one: raised(one, i, *self._words(n)), line(n))

        if quantity != "cdf" and i == 1 and law._linear_fractional is not None and n != 1:
            sf, before = (moebius_fractions(law, k, sp.S.Zero)[1] for k in (n, n - 1))
            return printable(sf) if quantity == "sf" else each_case(difference, before, sf)
        value = _from_cdf(quantity, n, cdf)
        if expand or quantity == "cdf" or value.is_Rational:
            return value
        written_out = n.is_Integer and i.is_Integer and not value.has(Computed)
        if written_out and max(i, law._support[1]) <= _MOST_CHILDREN and n <= DEEPEST_NESTING:
            runs = [line(sp.Integer(k)) for k in range(n + 1)]
            pair = ([sp.S.One] * len(runs), runs) if quantity == "sf" else (runs[1:], runs[:-1])
            return gap_of_lines(law, *pair, int(i))
        return each_case(Unrounded, value)


def _from_cdf(quantity: str, n: sp.Expr, cdf: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    if quantity == "cdf":
        return cdf(n)
    if quantity == "sf":
        return each_case(difference, sp.S.One, cdf(n))
    return cdf(n) if n == 1 else each_case(difference, cdf(n), cdf(n - 1))


def _quickly() -> AbstractContextManager[Any]:
    return limits(seconds=min(2, in_force().seconds))


def _outcome_from(step: Transition, i: int) -> int | None:
    """P_i(T < ∞), where it is proved to be 0 or 1."""
    return certain_outcome(Question(step, Exactly(i), False))


def _outcome_from_all(step: Transition) -> int | None:
    """P_i(T < ∞), where it is proved to be 0 for every i, or 1 for every i."""
    facts = step.facts
    if facts.dies_out_geometrically:
        return 1
    is_critical = facts.mean_bound is not None and sign_of(facts.mean_bound - 1) == 0
    if facts.can_always_die and (is_critical or facts.ceiling is not None):
        return 1
    if _outcome_from(step, 1) == 0:
        return 0 if facts.monotone else None
    if facts.ceiling is None:
        return None
    # From any start, Z_1 is at most the ceiling. In a monotone chain the ceiling fares best.
    starts = range(facts.ceiling if facts.monotone else 1, facts.ceiling + 1)
    if len(starts) > _MOST_STARTS:
        return None
    return 1 if all(_outcome_from(step, z) == 1 for z in starts) else None


def _stays_small(system: TwoSex, i: sp.Expr, n: sp.Expr) -> bool:
    """Whether a chain on a few states is cheaper than 2^n powers."""
    return bool(i.is_Integer and n > 6 and system.peak(int(i), int(n)) <= min(i, 200))
