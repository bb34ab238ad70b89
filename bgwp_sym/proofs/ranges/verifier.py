"""One claim, at one i, n and M, for every value of the parameters in one box.

It concludes `holds` only if identities, lemmas, Taylor models or exact algebra cover every point
that meets the claim's hypotheses. It concludes `fails` only from a check at a single point.
See docs/theory/ranges.md, "The paper's claims on a range".
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from ...algebra.arithmetic.expressions import SIGNS_THAT_SATISFY
from ...algebra.arithmetic.signs import substitute
from ...algebra.inequalities.box import Box, Point, hull
from ...algebra.inequalities.rational import NotRationalError
from ...algebra.inequalities.report import Check, Verdict, place
from ...algebra.named import Quantity, written_out
from ...core.errors import HypothesisError, NoClosedFormError, TooLargeError, UndecidedError
from ...core.limits import in_force, limits
from ...model.hypotheses import Hypothesis
from ...process.two_sex_process import Process
from ..at_a_point import for_want_of, indices, of_indices
from ..identities import by_identities, exact_value, quantities_in
from ..subject import Claim, Comparison, Subject, as_hypothesis
from .lemmas import Lemma, elementary, last_resorts
from .margin_forms import NOT_NEGATIVE, Signed, are_equal, cases, is_small, labelled
from .regions import Regions, signed
from .samples import Samples, spread_over
from .subdivision import Margin, PieceSearch, Progress

# Of the time limit.
_EXACT_SHARE, _SAMPLE_SHARE = 1 / 200, 1 / 100
_FIRST_HALVINGS = 2
_BY_INTERVALS = "proved by interval arithmetic"
_ONE_SEX = "g", "h", "mean_smop"


class Outcome(NamedTuple):
    """It holds if there is no `counterexample` and nothing is `left`."""

    reason: str = ""
    counterexample: Point | None = None
    left: Sequence[Box] = ()
    # The last resorts that were used, and the pieces that they cover.
    lemmas: tuple[str, ...] = ()
    argued: Sequence[Box] = ()


class BoxVerifier:
    """The claims for a process whose parameters each range over an interval."""

    def __init__(self, process: Process, box: Box, ns: Sequence[int], samples: Samples) -> None:
        self._subject, self._box, self._samples = Subject(process), box, samples
        closed = {x: values.rational_hull() for x, values in box.items()}
        self._search = PieceSearch(self._subject, closed, ns)
        self._regions = Regions(box, self._search, samples)
        self._need = cache(lambda need: need(self._subject))
        self._lemmas = cache(lambda family, **at: family(self._subject, **at))
        self._links, self._exact_value = cache(self._new_links), cache(self._new_exact_value)

    def check(self, claim: Claim, at: dict[str, int]) -> Check:
        check = Check(claim.name, Verdict.UNDECIDED, at)
        try:
            return self._check(check, claim, at)
        except (TooLargeError, HypothesisError, UndecidedError, NoClosedFormError) as refusal:
            return replace(check, reason=str(refusal).rstrip("."), remaining=hull([self._box]))

    def _check(self, check: Check, claim: Claim, at: dict[str, int]) -> Check:
        met: list[Hypothesis] = []
        comparisons: list[Comparison] = []
        given: tuple[Signed, ...] = ()
        for need in claim.needs:
            of_grid = isinstance(need, sp.Basic)
            found = of_indices(need, indices(at)) if of_grid else self._need(need)
            if isinstance(found, Comparison) and signed(found)[0].free_symbols:
                comparisons.append(found)
                if self._regions.points(given := (*given, signed(found))) is None:
                    reason = f"needs {_text(comparisons)}, which no value in the range meets"
                    return replace(check, verdict=Verdict.NOT_APPLICABLE, reason=reason)
            elif hypothesis := as_hypothesis(found):
                met.append(hypothesis)
            else:
                return for_want_of(check, hypothesis)

        def fails_at(point: Point) -> bool:
            admitted = self._samples.admits(point)
            return admitted and self._samples.check(claim, at, point).verdict == Verdict.FAILS

        inside = self._regions.points(given) or []
        for point in filter(fails_at, (*inside, *self._samples.degenerate_corners(self._box))):
            return self._samples.check(claim, at, point)
        outcomes = []
        for margin in self._margins(claim, at, given):
            outcomes.append(self._decide(margin, at, fails_at))
            if outcomes[-1].counterexample is not None:
                return self._samples.check(claim, at, outcomes[-1].counterexample)
        check = replace(
            check,
            assumptions=self._subject.assumed(met),
            cross_checked=any(self._samples.check(claim, at, p).cross_checked for p in inside),
        )
        if left := [box for outcome in outcomes for box in outcome.left]:
            # What is left often lies beside r = 1, where a value can cost a great deal.
            with limits(seconds=in_force().seconds * _SAMPLE_SHARE):
                for point in filter(fails_at, spread_over(left)):
                    return self._samples.check(claim, at, point)
            cause = (
                "time ran out"
                if self._search.out_of_time
                else "the sides may touch, or be out of reach"
            )
            reason = f"no proof for {place(hull(left))}; {cause}"
            return replace(check, reason=reason, remaining=hull(left))
        reasons = [*dict.fromkeys(outcome.reason for outcome in outcomes if outcome.reason)]
        if used := tuple(dict.fromkeys(name for outcome in outcomes for name in outcome.lemmas)):
            argued = [box for outcome in outcomes for box in outcome.argued]
            reasons.append(f"by {' and '.join(used)} for {place(hull(argued))}")
        where = _text([c for c in comparisons if not self._regions.implies((), signed(c))])
        reason = "; ".join(reasons)
        return replace(check, verdict=Verdict.HOLDS, reason=reason, _where=where, _lemmas=used)

    def _margins(
        self, claim: Claim, at: dict[str, int], given: tuple[Signed, ...]
    ) -> Iterator[Margin]:
        wanted = frozenset(-sign for sign in SIGNS_THAT_SATISFY[claim.relation])
        for difference, more in self._links(claim.sides, claim.line):
            conditions = ((substitute(g, indices(at)), signs) for g, signs in more)
            yield Margin(substitute(difference, indices(at)), wanted, (*given, *conditions))

    def _new_links(self, sides: Any, line: str) -> list[tuple[sp.Expr, list[Signed]]]:
        """Each rhs − lhs in i, n and M, with the conditions under which it has that formula."""
        regimes: dict[int | None, tuple[Signed, ...]] = {None: ()}
        if line and (mu := getattr(self._subject, line)().mu).free_symbols:
            regimes = {sign: ((mu - 1, frozenset({sign})),) for sign in (-1, 0, 1)}
        return [
            (margin, [*given, *more])
            for regime, given in regimes.items()
            if self._regions.points(given) is not None
            for lhs, rhs in pairwise(sides(Subject(self._subject.process, regime)))
            for margin, more in cases(labelled(sp.S(rhs)) - labelled(sp.S(lhs)))
        ]

    def _decide(
        self,
        margin: Margin,
        at: dict[str, int],
        fails_at: Callable[[Point], bool],
        start: Progress | None = None,
    ) -> Outcome:
        """From the cheapest way to the dearest."""
        simpler = margin._replace(f=by_identities(self._subject, margin.f, keep_names=True))
        if simpler.f == 0:
            return Outcome("the sides are equal")
        if lemma := self._stated_by(margin, self._lemmas(elementary, **at)):
            return Outcome(f"by {lemma.name}")
        search = self._search
        found = search.refine(simpler, start or search.start(), _FIRST_HALVINGS, fails_at)
        if not found.left:
            return Outcome(_BY_INTERVALS, found.suspect)
        known = self._lemmas(last_resorts, **at)
        whole = self._stated_by(margin, known)
        lemma = whole or self._reduced_by(margin, known)
        if self._is_exactly_so(simpler, only_if_small=lemma is not None):
            return Outcome("decided exactly")
        if margin.wanted != {0}:
            depth = _FIRST_HALVINGS + len(self._box) if lemma else search.most_depth
            found = search.refine(simpler, found, depth, fails_at)
        left = [piece.box for piece, _ in found.left]
        if lemma is None or not left:
            return Outcome(_BY_INTERVALS, found.suspect, left)
        rest = margin._replace(f=margin.f - lemma.margin)
        outcome = Outcome() if whole else self._decide(rest, at, fails_at, found)
        return outcome._replace(reason="", lemmas=(lemma.name, *outcome.lemmas), argued=left)

    def _stated_by(self, margin: Margin, lemmas: Sequence[Lemma]) -> Lemma | None:
        quantities = quantities_in(margin.f)
        alike = (each for each in lemmas if quantities_in(each.margin) == quantities)
        equal = (each for each in alike if are_equal(margin.f, each.margin))
        return next((each for each in equal if self._applies(each, margin)), None)

    def _reduced_by(self, margin: Margin, lemmas: Sequence[Lemma]) -> Lemma | None:
        """One that leaves a claim about the SMOP and the FGFP alone."""
        if not _of_two_sexes(margin.f):
            return None
        useful = (each for each in lemmas if not _of_two_sexes(margin.f - each.margin))
        return next((each for each in useful if self._applies(each, margin)), None)

    def _applies(self, lemma: Lemma, margin: Margin) -> bool:
        needs = [*map(self._need, lemma.needs)]
        conditions = [*lemma.given, *(signed(c) for c in needs if isinstance(c, Comparison))]
        return (
            margin.wanted == NOT_NEGATIVE
            and all(need for need in needs if isinstance(need, Hypothesis))
            and all(self._regions.implies(margin.given, each) for each in conditions)
        )

    def _new_exact_value(self, quantity: Quantity) -> sp.Expr | None:
        seconds = in_force().seconds * _EXACT_SHARE
        with suppress(TooLargeError, NoClosedFormError), limits(seconds=seconds):
            return exact_value(self._subject, quantity.kind, *map(int, quantity.operands))
        return None

    def _is_exactly_so(self, margin: Margin, *, only_if_small: bool) -> bool:
        """False means "not shown"."""
        values = {quantity: self._exact_value(quantity) for quantity in quantities_in(margin.f)}
        if None in values.values():
            return False
        try:
            f = substitute(written_out(margin.f), values)
        except TooLargeError:
            return False
        if only_if_small and not is_small(f):
            return False
        with suppress(NotRationalError):
            return self._regions.by_roots(margin._replace(f=f)) is None
        stated = (g for g, signs in margin.given if signs <= margin.wanted)
        return any(are_equal(f, g) for g in (sp.S.Zero, *stated))


def _of_two_sexes(expr: sp.Expr) -> bool:
    return any(quantity.kind not in _ONE_SEX for quantity in quantities_in(expr))


def _text(comparisons: Sequence[Comparison]) -> str:
    return " and ".join(as_hypothesis(each)._name for each in comparisons)
