"""The law of the time to extinction T, as proved numbers."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy as sp

from ..core.arithmetic.signs import sign_of
from ..core.enclosure import Enclosure, enclosure_of
from ..core.errors import HypothesisError, NoClosedFormError, TooLargeError, UndecidedError
from ..core.inputs import (
    count,
    digit_count,
    integer,
    integers,
    is_sequence,
    probability,
    require_numeric,
)
from ..core.limits import in_force, limits
from ..core.notation.latex import PaperPrinter
from ..core.notation.printing import brief
from ..model.base import Model
from ..model.laws import Law
from ..numeric import law_of_t
from ..numeric.ladder import Goal
from ..numeric.law_of_t import Source
from ..numeric.questions import Answer
from ..symbolic.ring import difference
from .exact_time import ExactTime

_DEFAULT_GOAL = Goal(15, 6)
_BRIEF_SECONDS = 3.0


class ExtinctionTime(Model):
    """T = min{n ≥ 1: Z_n = 0}, from `i` couples. The names are SciPy's.

    `digits` counts decimal places for `cdf`, `pmf` and `extinction_probability`, and significant
    digits otherwise. Left out, it is 15, or as few as 6 where 15 would pass a limit.

    >>> from bgwp_sym import Litter, Process, Promiscuous
    >>> T = Process(Litter(3, female="1/4"), Promiscuous()).extinction_time(i=10)
    >>> T.cdf(10, digits=30)
    0.765163769635925338877975650758
    >>> T.mean(digits=8), T.quantile(0.5)
    (8.3018970, 7)
    """

    _fields = ("process", "i")
    process: Any
    i: sp.Expr

    def __init__(self, process: Any, i: Any = 1) -> None:
        self._set(process=process, i=count(i, "i", at_least=1))

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", self.process), ("i", self.i)]

    def _math(self, printer: PaperPrinter) -> list[str]:
        heading = rf"T = \min\{{n \ge 1 : Z_n = 0\}},\quad Z_0 = {printer._print(self.i)}"
        return [heading, *self.process._math(printer)]

    @property
    def exact(self) -> ExactTime:
        """The same quantities as SymPy formulas."""
        return ExactTime(self)

    def _numeric(self) -> tuple[Source, int]:
        require_numeric(self.free_symbols)
        return self.process._source, integer(self.i, "i")

    def _enclosed(
        self, solve: Callable[[Source, int, Goal], Answer], digits: Any, significant: bool
    ) -> list[Enclosure]:
        source, i = self._numeric()
        goal = _DEFAULT_GOAL if digits is None else Goal(*[digit_count(digits)] * 2)
        answer = None
        if not isinstance(source, Law) and source.mating._declared:
            # A result that needs no assumption should not carry one.
            with (
                suppress(TooLargeError, HypothesisError),
                limits(seconds=min(_BRIEF_SECONDS, in_force().seconds)),
            ):
                answer = solve(source.on_proof_alone(), i, Goal(goal.digits, goal.digits))
                source = source.on_proof_alone()
        answer = answer or solve(source, i, goal)
        return [
            enclosure_of(
                bracket,
                goal.met_by(answer),
                significant=significant,
                assumptions=source._assumptions,
            )
            for bracket in answer.brackets
        ]

    def _points(self, quantity: str, n: Any, digits: Any) -> Any:
        ns = integers(n, "n")
        if not ns:
            return []
        found = self._enclosed(
            lambda source, i, goal: law_of_t.points(source, i, quantity, ns, goal),
            digits,
            quantity == "sf",
        )
        return found if is_sequence(n) else found[0]

    def cdf(self, n: Any, digits: int | None = None) -> Any:
        """P_i(T ≤ n) as an `Enclosure`, or a list of them from one pass for a sequence of n."""
        return self._points("cdf", n, digits)

    def sf(self, n: Any, digits: int | None = None) -> Any:
        """P_i(T > n), which keeps its significant digits however small it is."""
        return self._points("sf", n, digits)

    def pmf(self, n: Any, digits: int | None = None) -> Any:
        """P_i(T = n)."""
        return self._points("pmf", n, digits)

    def mean(self, digits: int | None = None) -> Enclosure:
        """E_i[T]. It needs a growth rate r below 1."""
        return self._enclosed(law_of_t.mean, digits, True)[0]

    def variance(self, digits: int | None = None) -> Enclosure:
        """Var_i[T]. It needs a growth rate r below 1."""
        source, i = self._numeric()
        last = law_of_t.last_generation(source, i)
        # No enclosure has significant digits of a zero, so a T that is certain is found exactly.
        certain = last < math.inf and self._exact_sign(int(last) - 1, sp.S.Zero) == 0
        solve = (lambda *_: law_of_t.known(0)) if certain else law_of_t.variance
        return self._enclosed(solve, digits, True)[0]

    def extinction_probability(self, digits: int | None = None) -> Enclosure:
        """P_i(T < ∞)."""
        return self._enclosed(law_of_t.extinction_probability, digits, False)[0]

    def quantile(self, p: Any) -> int:
        """The least n with P_i(T ≤ n) ≥ p. It raises `HypothesisError` if there is none."""
        source, i = self._numeric()
        p = probability(p, "p")
        require_numeric(p.free_symbols)
        if p == 0:
            return 0
        if p == 1:
            return self._longest(source, i)
        self._require_reachable(p)
        return law_of_t.quantile(source, i, p, lambda n: self._exact_sign(n, p))

    def _exact_sign(self, n: int, p: sp.Expr) -> int | None:
        """The sign of P_i(T ≤ n) − p, where the exact value is within reach."""
        with suppress(NoClosedFormError, TooLargeError):
            return sign_of(difference(self.exact.cdf(n), p))
        return None

    def _longest(self, source: Source, i: int) -> int:
        if (last := law_of_t.last_generation(source, i)) == math.inf:
            raise HypothesisError(
                "no generation is known by which extinction is certain, so there is no quantile "
                "at p = 1. Give p below 1."
            )
        while last > 1 and self._exact_sign(int(last) - 1, sp.S.One) == 0:
            last -= 1
        return int(last)

    def _require_reachable(self, p: sp.Expr) -> None:
        for digits in (6, 15, 40, 120):
            try:
                q = self.extinction_probability(digits)
            except (HypothesisError, TooLargeError):
                return  # the search for the quantile has limits of its own
            with suppress(UndecidedError):
                if q > p:
                    return
                break
            with suppress(NoClosedFormError):
                if sign_of(self.exact.extinction_probability() - p) == 0:
                    break
        # A population that dies early or never does reach its extinction probability.
        if p in q and any(self._exact_sign(n, p) == 0 for n in range(1, 6)):
            return
        raise HypothesisError(
            f"the extinction probability is {q}, so no generation "
            f"{'is known to have' if p in q else 'has'} P(T ≤ n) ≥ {brief(p)}. "
            "Give p below the extinction probability."
        )
