"""The law of the size Z_n of one generation, as proved numbers."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import sympy as sp
from flint import arb

from ..algebra.arithmetic.signs import sign_of
from ..algebra.bracket import Bracket
from ..algebra.enclosure import Enclosure, enclosure_of
from ..algebra.evaluation import enclose
from ..algebra.inputs import (
    count,
    digit_count,
    exact,
    integer,
    is_sequence,
    listed,
    require_numeric,
)
from ..algebra.proved_value import GUARD_DIGITS
from ..core.errors import (
    HypothesisError,
    ModelError,
    NoClosedFormError,
    TooLargeError,
    UndecidedError,
)
from ..core.limits import briefly, capped, one_call, require, seconds_left
from ..core.precision import bits_for, working_precision
from ..engine.goal import Goal, Result
from ..engine.initial import Initial
from ..engine.law_of_t import population
from ..engine.one_sex.generation_masses import generation_balls
from ..engine.questions import UNIT
from ..engine.two_sex.promiscuous_moments import growing_moment
from ..model.base import Model
from ..model.laws.law import Law, cdf_argument, mass_argument
from ..model.transitions.transition import Transition
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide, start_line
from ..notation.printing import brief
from .exact_generation import ExactGeneration, OneSex
from .proved_numbers import enclosures
from .starts import as_start, law_of, with_assumptions_of
from .value_tables import results

_DEFAULT_DIGITS = 15
_MOST_MASSES_SUMMED = 2000
_SECONDS_FOR_A_ZERO = 3.0
# A formula meets every size that has any chance, so a model may be invalid for it alone.
_REFUSALS = HypothesisError, ModelError, NoClosedFormError, TooLargeError, UndecidedError
_I, _N = sp.symbols("<i> <n>", integer=True, positive=True)


class Generation(Model):
    """Z_n, the number of couples or individuals in generation `n`, from the start `i`.

    `digits` counts significant digits.

    >>> from bgwp_sym import Finite, GaltonWatson
    >>> Z = GaltonWatson(Finite(["1/4", "1/4", "1/2"])).generation(n=2)
    >>> Z.pmf([0, 2], digits=5), Z.mean(digits=5), Z.exact.variance()
    ([0.34375, 0.28125], 1.5625, 495/256)
    """

    _fields = ("process", "i", "n")
    process: Any
    i: Any
    n: sp.Expr

    def __init__(self, process: Any, i: Any, n: Any) -> None:
        self._set(process=process, i=as_start(i, process, at_least=0), n=count(n, "n"))

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", self.process), ("i", self.i), ("n", self.n)]

    def _math(self, printer: PaperPrinter) -> list[str]:
        heading = rf"Z_{{{printer._print(self.n)}}} \text{{ given }} {start_line(self.i, printer)}"
        return [heading, *self.process._math(printer)]

    def _left_side(self, kind: str, *indices: Any) -> LeftSide:
        return LeftSide(kind, (self.i, self.n, *indices), self.process)

    @property
    def _is_plain(self) -> bool:
        """Whether it is of a plain process, from a fixed number that is not 0."""
        return self.process._is_plain and isinstance(self.i, sp.Expr) and self.i != 0

    @property
    def exact(self) -> ExactGeneration:
        """The same quantities as SymPy formulas."""
        return ExactGeneration(self)

    def _numeric(self) -> tuple[Transition, Initial, int]:
        if isinstance(self.i, sp.Expr):
            integer(self.i, "i")
        n = integer(self.n, "n")
        require_numeric(self.free_symbols)
        return self.process._transition, self.process._initial(self.i), n

    def _law_at_once(self) -> Law | None:
        """The law of Z_n, where it is that of Z_0 and is known."""
        source, i, n = self._numeric()
        return law_of(i) if n == 0 or (i.most == 0 and source.facts.zero_absorbs) else None

    def _law_of_lines(self) -> Law | None:
        """The offspring law, where Z_n comes from a fixed number of independent lines."""
        source, i, _ = self._numeric()
        return source.facts.one_sex_law if i.point else None

    def pmf(self, k: Any, digits: int | None = None) -> Any:
        """P_i(Z_n = k) as an `Enclosure`, or a list of them from one pass for a sequence of k."""
        source, _, n = self._numeric()
        asked = [exact(x, "k") for x in listed(k, "k")]
        ks = [None if x is None else integer(x, "k") for x in map(mass_argument, asked)]
        wanted = self._possible({x for x in ks if x is not None})
        if not wanted:
            found = []
        elif (law := self._law_at_once()) is not None:
            found = [enclose(law.pmf(x), digits=_digits(digits)) for x in wanted]
        elif wanted == [0] and source.facts.zero_absorbs:  # the law of T can leap far
            found = [self.process.extinction_time(self.i).cdf(n, digits, significant=True)]
        elif (law := self._law_of_lines()) is not None:
            found = self._of_lines(law, wanted, _digits(digits))
        else:
            found = self._of_couples("pmf", wanted, digits)
        by_value, zero = dict(zip(wanted, found, strict=True)), enclose(0, digits=_digits(digits))
        masses = [zero if x is None else by_value.get(x, zero) for x in ks]
        return results(masses, [self._left_side("size_pmf", x) for x in asked], is_sequence(k))

    def cdf(self, k: Any, digits: int | None = None) -> Any:
        """P_i(Z_n ≤ k) as an `Enclosure`, or a list of them from one pass for a sequence of k."""
        source, initial, n = self._numeric()
        asked = [exact(x, "k") for x in listed(k, "k")]
        ks = [integer(cdf_argument(x), "k", at_least=-1) for x in asked]
        fewest, most = source.fewest_couples(initial.least, n), self._most()
        wanted = sorted({x for x in ks if fewest <= x < most})
        by_value = dict(zip(wanted, self._at_most(wanted, digits) if wanted else [], strict=True))
        never, surely = (enclose(x, digits=_digits(digits)) for x in (0, 1))
        found = [by_value.get(x, surely if x >= most else never) for x in ks]
        return results(found, [self._left_side("size_cdf", x) for x in asked], is_sequence(k))

    def _most(self) -> float:
        """A bound on Z_n from the supports, or infinity where the model has symbols."""
        if self.free_symbols:
            return math.inf
        source, initial, n = self._numeric()
        return source.most_couples(initial.most, n)

    def _at_most(self, ks: list[int], digits: Any) -> list[Enclosure]:
        """The cdf at some k, in rising order, that the supports leave open."""
        if ks == [0]:
            return [self.pmf(0, digits)]
        has_masses = self._law_at_once() is not None or self._law_of_lines() is not None
        if not (has_masses and ks[-1] <= _MOST_MASSES_SUMMED):
            return self._of_couples("cdf", ks, digits)
        # The terms are not negative, so a sum has as many significant digits as they have.
        wanted, masses = (
            _digits(digits),
            self.pmf(range(ks[-1] + 1), _digits(digits) + GUARD_DIGITS),
        )
        with working_precision(bits_for(wanted + GUARD_DIGITS) + 64):
            totals = [*accumulate(mass._ball() for mass in masses)]
            brackets = [Bracket.around(totals[k]).meet(UNIT) for k in ks]
        return [
            enclosure_of(bracket, wanted, significant=True, assumptions=self._assumptions)
            for bracket in brackets
        ]

    def mean(self, digits: int | None = None) -> Enclosure:
        """E_i[Z_n]."""
        return self._moment("mean", digits)._labelled(self._left_side("size"))

    def variance(self, digits: int | None = None) -> Enclosure:
        """Var_i[Z_n]."""
        return self._moment("variance", digits)._labelled(self._left_side("size_variance"))

    def _possible(self, ks: set[int]) -> list[int]:
        """Without those that the supports alone rule out."""
        source, initial, n = self._numeric()
        if n == 0 or (law := self._law_of_lines()) is None:
            fewest = source.fewest_couples(initial.least, n)
            most = source.most_couples(initial.most, n) if n else initial.most
            ks = {k for k in ks if fewest <= k <= most}
            return sorted(ks - source.gaps(ks) if n else ks)
        i = initial.least

        def is_within(k: int) -> bool:
            # Past this many generations, a power of 2 or more exceeds k already.
            low, high, steps = *law._support, min(n, k.bit_length() + 1)
            return bool(i * low**steps <= k and (high > k or k <= i * high**steps))

        return sorted(filter(is_within, ks))

    def _moment(self, name: str, digits: Any) -> Enclosure:
        if (law := self._law_at_once()) is not None:
            formula = getattr(law, name)
        elif (law := self._law_of_lines()) is not None:
            formula = getattr(OneSex(law, _I, _N), name)()
        else:
            return self._of_couples(name, [], digits)[0]
        if formula == sp.oo:
            raise HypothesisError(
                f"the {name} of Z_{brief(self.n, 30)} is infinite, as the offspring law's or the "
                "start's is, and an enclosure is finite. Use pmf, or .exact."
            )
        return self._enclosed(formula, _digits(digits))

    def _enclosed(self, formula: sp.Expr, digits: int) -> Enclosure:
        """With symbols for i and n, no huge power is ever written out."""
        _, i, n = self._numeric()
        at = {x: value for x, value in ((_I, i.point), (_N, n)) if formula.has(x)}
        return replace(enclose(formula, at, digits), assumptions=self._assumptions)

    def _of_lines(self, law: Law, ks: list[int], digits: int) -> list[Enclosure]:
        if law._support[0] == law._support[1]:
            return [enclose(1, digits=digits) for _ in ks]
        i, n, found = self._numeric()[1].least, int(self.n), dict[int, Bracket]()
        bits = first = bits_for(digits + GUARD_DIGITS) + 64 + (i * n).bit_length()
        while left := [k for k in ks if k not in found]:
            what = f"P(Z_{brief(n, 30)} = {brief(left[0], 30)})"
            require(what, "It may be 0: try .exact.", digits=(bits - first) * 0.3)
            with working_precision(bits):
                masses = map(Bracket.around, generation_balls(law, i, n, left))
                for k, mass in zip(left, masses, strict=True):
                    if mass.proved_digits(True) >= digits + GUARD_DIGITS:
                        found[k] = mass
                    elif bits == 4 * first and self._has_no_mass_at(k):
                        found[k] = Bracket.around(arb(0))
            bits *= 2
        return [
            enclosure_of(found[k], digits, significant=True, assumptions=self._assumptions)
            for k in ks
        ]

    def _has_no_mass_at(self, k: int) -> bool:
        """No ball has significant digits of a 0. False means "not shown"."""
        with suppress(NoClosedFormError, TooLargeError), briefly(_SECONDS_FOR_A_ZERO):
            return sign_of(self.exact.pmf(k)) == 0
        return False

    def _of_couples(self, name: str, ks: list[int], digits: Any) -> list[Enclosure]:
        """The chain serves any n, and a formula serves a huge i and shows a 0. They take turns."""
        source, i, n = self._numeric()
        promiscuous = source.facts.promiscuous_brood if self._is_plain else None

        def by_formula() -> list[Enclosure]:
            exact = Generation(self.process, self.i if promiscuous is None else _I, n).exact
            formulas = getattr(exact, name)(ks) if ks else [getattr(exact, name)()]
            return [self._enclosed(formula, _digits(digits)) for formula in formulas]

        def by_chain(digits: Any) -> list[Enclosure]:
            def solve(step: Transition, goal: Goal) -> Result:
                return population(step, i, n, name, goal, tuple(ks))

            found = enclosures(source, solve, digits, significant=True)
            return [with_assumptions_of(self.i, value) for value in found]

        def by_recursion() -> list[Enclosure]:
            assert promiscuous is not None
            wanted, variance = _digits(digits), name == "variance"
            found = growing_moment(
                promiscuous, i.least, n, variance=variance, digits=wanted + GUARD_DIGITS
            )
            return [enclosure_of(found, wanted, significant=True, assumptions=self._assumptions)]

        require(f"Z_{brief(n, 30)}", "Ask for an earlier generation.", seconds=capped(n) * 1e-6)
        turns: list[tuple[Callable[[], list[Enclosure]], float]]
        turns = [(by_formula, 0.05), (partial(by_chain, _digits(digits)), 2), (by_formula, 10)]
        if promiscuous is not None and not ks:
            turns.insert(2, (by_recursion, 30))
        with one_call():
            for route, seconds in turns:
                with suppress(*_REFUSALS), briefly(min(seconds, seconds_left() / 4)):
                    return route()
            return by_chain(digits)


def _digits(digits: Any) -> int:
    return _DEFAULT_DIGITS if digits is None else digit_count(digits)
