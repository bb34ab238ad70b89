"""The law of the time to extinction T, as proved numbers."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..algebra.enclosure import Enclosure
from ..algebra.inputs import (
    count,
    flag,
    integer,
    integers,
    is_sequence,
    probability,
    require_numeric,
)
from ..core.errors import (
    HypothesisError,
    ModelError,
    NoClosedFormError,
    TooLargeError,
    UndecidedError,
)
from ..core.limits import briefly, one_call, seconds_left
from ..engine import law_of_t, limits_of_t
from ..engine.goal import Goal, Result
from ..engine.initial import Initial
from ..engine.quantiles import quantile
from ..engine.questions import Question
from ..engine.relabelled import with_threshold_zero
from ..model.base import Model
from ..model.hypotheses import warn_of_assumptions
from ..model.mating.mating_functions import A2
from ..model.transitions.transition import Transition
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide, first_passage, start_line
from ..notation.printing import brief
from ..symbolic.ring import difference
from .exact_time import ExactTime
from .proved_numbers import enclosures, on_proof_alone
from .starts import as_start, with_assumptions_of
from .symbolic_time import SymbolicTime
from .value_tables import results


def _last_generation(source: Transition, i: Initial, threshold: int) -> float:
    """A generation that T cannot pass, or infinity."""
    if i.most <= threshold:
        return 0
    chain = with_threshold_zero(Question(source, i, False, threshold=threshold))
    return min(source.last_generation(i.most), chain.source.last_generation(chain.initial.most))


class ExtinctionTime(Model):
    """T = min{n ≥ 0: Z_n ≤ `threshold`}, from the start `i`. The names are SciPy's.

    `digits` counts decimal places for `cdf`, `pmf` and `extinction_probability`, and significant
    digits otherwise. Left out, it is 15, or as few as 6 where 15 would be slow.

    >>> from bgwp_sym import Litter, Process, Promiscuous
    >>> T = Process(Litter(3, female="1/4"), Promiscuous()).extinction_time(i=10)
    >>> T.cdf(10, digits=30)
    0.765163769635925338877975650758
    >>> T.mean(digits=8), T.quantile(0.5)
    (8.3018970, 7)
    """

    _fields = ("process", "i", "threshold")
    process: Any
    i: Any
    threshold: sp.Expr = sp.S.Zero  # also of a pickle that has none

    def __init__(self, process: Any, i: Any = 1, threshold: Any = 0) -> None:
        start = as_start(i, process, at_least=1)
        self._set(process=process, i=start, threshold=count(threshold, "threshold"))

    def _arguments(self) -> list[tuple[str, Any]]:
        threshold = [("threshold", self.threshold)] * (self.threshold != 0)
        return [("", self.process), ("i", self.i), *threshold]

    def _math(self, printer: PaperPrinter) -> list[str]:
        start, model = start_line(self.i, printer), self.process._math(printer)
        if self.threshold != 0:
            name = LeftSide("cdf", (), threshold=self.threshold).time(printer)
            return [first_passage(name, "Z", printer._print(self.threshold)), start, *model]
        first = int(isinstance(self.i, sp.Expr))  # a random start may be 0
        return [rf"T = \min\{{n \ge {first} : Z_n = 0\}},\quad {start}", *model]

    def _left_side(self, kind: str, *indices: Any) -> LeftSide:
        """The name of one of its quantities, whose `kind` is the name of the method."""
        return LeftSide(kind, (self.i, *indices), self.process, self.threshold)

    @property
    def _is_plain(self) -> bool:
        """Whether it is the time to reach 0, in a plain process, from a fixed number."""
        return self.process._is_plain and self.threshold == 0 and isinstance(self.i, sp.Expr)

    @property
    def exact(self) -> ExactTime:
        """The same quantities as SymPy formulas."""
        return ExactTime(self)

    @property
    def symbolic(self) -> SymbolicTime:
        """The same quantities as SymPy nodes, which every model has."""
        return SymbolicTime(self)

    def _numeric(self) -> tuple[Transition, Initial, int]:
        """The step, the start and the threshold, as the engine takes them."""
        require_numeric(self.free_symbols)
        threshold = integer(self.threshold, "threshold")
        return self.process._transition, self.process._initial(self.i), threshold

    def _enclosed(
        self, solve: Callable[..., Result], digits: Any, significant: bool
    ) -> list[Enclosure]:
        """`solve` takes the step and the start, and by name the goal and the threshold."""
        source, i, threshold = self._numeric()
        found = enclosures(
            source, lambda s, goal: solve(s, i, goal=goal, threshold=threshold), digits, significant
        )
        return [with_assumptions_of(self.i, value) for value in found]

    def _number(
        self, kind: str, solve: Callable[..., Result], digits: Any, significant: bool = True
    ) -> Enclosure:
        return self._enclosed(solve, digits, significant)[0]._labelled(self._left_side(kind))

    def _points(self, quantity: str, n: Any, digits: Any, significant: bool) -> Any:
        if not (ns := integers(n, "n")):
            return []
        formula = None if self.process._has_adults else getattr(self.exact, quantity)
        solve = partial(
            law_of_t.points, quantity=quantity, ns=ns, significant=significant, formula=formula
        )
        found = self._enclosed(solve, digits, significant)
        return results(found, [self._left_side(quantity, m) for m in ns], is_sequence(n))

    def cdf(self, n: Any, digits: int | None = None, *, significant: bool = False) -> Any:
        """P_i(T ≤ n) as an `Enclosure`, or a list of them from one pass for a sequence of n.

        With `significant=True`, a small risk comes with `digits` digits of its own.

        >>> from bgwp_sym import Fidelity, Litter, Poisson, Process
        >>> T = Process(Litter(Poisson(8)), Fidelity()).extinction_time(10)
        >>> T.cdf(4, digits=5), T.cdf(4, digits=5, significant=True)
        (0.00000, 3.1246e-17)
        """
        return self._points("cdf", n, digits, flag(significant, "significant"))

    def sf(self, n: Any, digits: int | None = None) -> Any:
        """P_i(T > n), which keeps its significant digits however small it is."""
        return self._points("sf", n, digits, True)

    def pmf(self, n: Any, digits: int | None = None, *, significant: bool = False) -> Any:
        """P_i(T = n)."""
        return self._points("pmf", n, digits, flag(significant, "significant"))

    def mean(self, digits: int | None = None) -> Enclosure:
        """E_i[T]. It needs a ceiling, or a large population that is proved to come down.

        That holds if r < 1, under fidelity with balanced sexes at r = 1, under crowding that keeps
        the growth of a large population below 1, and in random years with E[ln r] < 0.
        """
        return self._number("mean", partial(law_of_t.moment, variance=False), digits)

    def variance(self, digits: int | None = None) -> Enclosure:
        """Var_i[T]. It needs what `mean` does."""

        def solve(source: Transition, i: Initial, goal: Goal, threshold: int) -> Result:
            last = _last_generation(source, i, threshold)
            # No enclosure has significant digits of a zero, so a certain T is found exactly.
            if 0 < last < math.inf and self._is_never_extinct_by(int(last) - 1):
                return law_of_t.known(0, goal)
            return law_of_t.moment(source, i, goal, True, threshold)

        return self._number("variance", solve, digits)

    def _is_never_extinct_by(self, n: int) -> bool:
        source, i, threshold = self._numeric()
        if min(i.least, source.fewest_couples(i.least, n)) > threshold:
            return True
        return self._exact_sign(n, sp.S.Zero) == 0

    def extinction_probability(
        self, digits: int | None = None, *, significant: bool = False
    ) -> Enclosure:
        """P_i(T < ∞)."""
        solve = partial(
            law_of_t.extinction_probability, significant=flag(significant, "significant")
        )
        return self._number("extinction_probability", solve, digits, significant)

    def decay_rate(self, digits: int | None = None) -> Enclosure:
        """ρ_i = lim P_i(T > n)^(1/n), which Proposition 1 only puts between μ_s and μ_f.

        >>> from bgwp_sym import paper
        >>> paper.section4("1/4").extinction_time(5).decay_rate(25)
        0.7395902221503044247701109
        """
        return self._number("decay_rate", partial(limits_of_t.rate, hazard=False), digits)

    def limiting_hazard(self, digits: int | None = None) -> Enclosure:
        """1 − ρ_i, the risk in each late generation, to significant digits however small."""
        return self._number("limiting_hazard", partial(limits_of_t.rate, hazard=True), digits)

    def tail_constant(self, digits: int | None = None) -> Enclosure:
        """C_i = lim P_i(T > n)/ρ_iⁿ. Where ρ_i = 1, it is the chance of surviving for ever."""
        return self._number("tail_constant", limits_of_t.tail_constant, digits)

    def yaglom(self, k: Any, digits: int | None = None) -> Any:
        """ν_k = lim P_i(Z_n = k | T > n), or a list of them for a sequence of k.

        >>> from bgwp_sym import paper
        >>> paper.section4("1/4").extinction_time(5).yaglom([1, 2, 3], digits=4)
        [0.4501, 0.2852, 0.1322]
        """
        if not (ks := integers(k, "k")):
            return []
        found = self._enclosed(partial(limits_of_t.yaglom, ks=ks), digits, True)
        return results(found, [self._left_side("yaglom", j) for j in ks], is_sequence(k))

    def quantile(self, p: Any) -> int:
        """The least n with P_i(T ≤ n) ≥ p. It raises `HypothesisError` if there is none."""
        source, i, threshold = self._numeric()
        p = probability(p, "p")
        require_numeric(p.free_symbols)
        if p == 0 or i.most <= threshold:
            return 0
        exact_sign = partial(self._exact_sign, p=p)
        search = partial(quantile, i=i, p=p, exact_sign=exact_sign, threshold=threshold)
        with one_call():
            if p == 1:
                n, assumed = self._longest(source, i, threshold), source._assumptions
            else:
                self._require_reachable(p)
                # (A2) is assumed unasked, so it is warned of only where the search needs it.
                unasked = source.declared == (A2,)
                proved = on_proof_alone(source, search) if unasked else None
                n, assumed = proved or (search(source), source._assumptions)
        warn_of_assumptions("This quantile", assumed)
        return n

    def _exact_sign(self, n: int, p: sp.Expr) -> int | None:
        """The sign of P_i(T ≤ n) − p, where the exact value is within reach."""
        with suppress(ModelError, NoClosedFormError, TooLargeError), briefly(10):
            return sign_of(difference(self.exact.cdf(n), p))
        return None

    def _longest(self, source: Transition, i: Initial, threshold: int) -> int:
        if (last := _last_generation(source, i, threshold)) == math.inf:
            raise HypothesisError(
                "no generation is known by which extinction is certain, so there is no quantile "
                "at p = 1. Give p below 1."
            )
        low, high = source.possible_lifetime(i.point) if i.point and not threshold else 0, int(last)
        while low < high:
            middle = (low + high) // 2
            # One digit shows whether the chance is 0. Where that is out of reach, this raises.
            low, high = (middle + 1, high) if self.sf(middle, 1) else (low, middle)
        return high

    def _require_reachable(self, p: sp.Expr) -> None:
        for digits in (6, 15, 40, 120):
            try:
                with briefly(seconds_left() / 2):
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
