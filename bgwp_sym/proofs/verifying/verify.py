"""Every claim of the paper, checked over a grid."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from typing import Any

import sympy as sp
from flint import arb
from mpmath import mp, mpf

from ...core.arithmetic.certified import certify, possible_signs
from ...core.arithmetic.evaluation import midpoint
from ...core.arithmetic.expressions import SIGNS_THAT_SATISFY, substitute
from ...core.enclosure import Bracket, Enclosure, enclosure_of
from ...core.errors import (
    DisagreementError,
    HypothesisError,
    ModelError,
    TooLargeError,
    UndecidedError,
)
from ...core.hypotheses import Hypothesis, assumptions_of
from ...core.inputs import digit_count, integers, require_numeric
from ...core.limits import in_force, limits, require
from ...core.notation.named import Quantity
from ...core.notation.printing import brief, text
from ...core.precision import bits_for, whole_words, working_precision
from ...core.progress import track
from ...process.two_sex import Process
from ..report import Check, Report, Verdict, place, worst
from .identities import by_exact_values, by_identities
from .mpmath_route import MpmathRoute, MpmathSide
from .proved_route import Point, ProvedRoute
from .subject import Claim, Subject

_MOST_DIGITS = 1000
_SMALLEST_RAISE = 30


def verify(
    process: Process, *, i: Any = (1, 2, 5, 10), n: Any = range(11), M: Any = 20, digits: int = 30
) -> Report:
    """Check each claim of the paper, and each step of its proofs, at every `i`, `n` and `M`.

    A verdict rests on exact arithmetic or on disjoint enclosures. mpmath computes both sides
    again, and `DisagreementError` is raised if the two routes differ within `digits`.

    >>> from bgwp_sym import paper
    >>> report = verify(paper.section4("1/4"), i=3, n=2, M=4)
    >>> report.ok, report.verdict("prop3.step.union"), report.verdict("prop3.step.union.printed")
    (True, 'holds', 'fails')
    """
    from .claims import CLAIMS  # building its formulas would slow every import of the package

    if not isinstance(process, Process):
        raise ModelError(f"{brief(process)} is not a Process. Give Process(offspring, mating).")
    require_numeric(process.free_symbols)
    grid = {
        name: list(dict.fromkeys(integers(values, name, at_least=least)))
        for name, values, least in (("i", i, 1), ("n", n, 0), ("M", M, 1))
    }
    for name, values in grid.items():
        if not values:
            raise ModelError(f"{name} is empty, so there is nothing to check. Give a value.")
    size = sum(math.prod(len(grid[axis]) for axis in claim.axes) for claim in CLAIMS)
    require(f"A report of {size} checks", "Use a smaller grid.", seconds=size * 1e-3)
    verifier = _Verifier(Subject(process), grid, digit_count(digits))
    checks = (check for claim in CLAIMS for check in verifier.checks(claim))
    statements = {claim.name: claim.statement for claim in CLAIMS}
    return Report(tuple(track(checks, "checks", size)), statements)


class _Verifier:
    def __init__(self, subject: Subject, grid: dict[str, list[int]], digits: int) -> None:
        self._subject, self._grid, self._digits = subject, grid, digits
        self._spare_bits = 96 + max(grid["i"]).bit_length() + max(grid["n"]).bit_length()
        self._proved = ProvedRoute(subject, grid["n"], digits)
        self._mpmath = MpmathRoute(subject, digits)
        self._hypothesis = cache(lambda need: need(subject))

    def _precision(self, digits: int) -> Any:
        return working_precision(whole_words(bits_for(digits) + self._spare_bits))

    def checks(self, claim: Claim) -> Iterator[Check]:
        sides = cache(lambda: [sp.S(side) for side in claim.sides(self._subject)])
        for values in product(*(self._grid[axis] for axis in claim.axes)):
            at = dict(zip(claim.axes, values, strict=True))
            point = {sp.Symbol(axis): sp.Integer(value) for axis, value in at.items()}
            check = Check(claim.name, Verdict.UNDECIDED, at)
            try:
                yield self._check(check, claim, point, sides)
            except (TooLargeError, HypothesisError, UndecidedError) as refusal:
                yield replace(check, reason=str(refusal).rstrip("."))

    def _check(self, check: Check, claim: Claim, point: Point, sides: Any) -> Check:
        met: list[Hypothesis] = []
        for need in claim.needs:
            if isinstance(need, sp.Basic):
                statement = text(need).replace("Eq(i, 1)", "i = 1")
                hypothesis = Hypothesis(need, bool(need.xreplace(point)))
            else:
                statement = (hypothesis := self._hypothesis(need))._unmet()
            if not hypothesis:
                verdict, reason = Verdict.NOT_APPLICABLE, f"needs {statement}"
                return replace(check, verdict=verdict, reason=reason, witness=hypothesis.witness)
            met.append(hypothesis)
        check = replace(check, assumptions=self._assumed(met))
        links = [self._link(check, claim.relation, *pair, point) for pair in pairwise(sides())]
        verdict = worst(link.verdict for link in links)
        shown = next(link for link in reversed(links) if link.verdict == verdict)
        return replace(shown, cross_checked=all(link.cross_checked for link in links))

    def _assumed(self, met: Sequence[Hypothesis]) -> tuple[str, ...]:
        # The enclosures too may lean on what was declared of the model.
        return tuple(dict.fromkeys(assumptions_of(met) + self._subject.system._assumptions))

    def _link(self, check: Check, relation: str, lhs: sp.Expr, rhs: sp.Expr, point: Point) -> Check:
        with self._precision(self._digits):
            balls = [self._proved.side(side, point, self._digits) for side in (lhs, rhs)]
            both = [
                self._agree(check, *pair, point) for pair in zip((lhs, rhs), balls, strict=True)
            ]
            margin = balls[1] - balls[0]
        digits, reason = self._digits, ""
        if not _is_settled(margin):
            for found in self._closer_looks(lhs, rhs, point):
                digits, margin, balls = found[0], found[1], found[2] or balls
                if _is_settled(margin):
                    break
        if _is_settled(margin):
            holds = -_sign(margin) in SIGNS_THAT_SATISFY[relation]
            verdict = Verdict.HOLDS if holds else Verdict.FAILS
            reason = "the sides are equal" * (_sign(margin) == 0)
        else:
            verdict = Verdict.UNDECIDED
            reason = f"the sides overlap at {digits} digits, and no exact value is within reach"
        with self._precision(digits):
            lhs, rhs, margin = (_enclosure(value, digits) for value in (*balls, margin))
        return replace(
            check,
            verdict=verdict,
            lhs=lhs,
            rhs=rhs,
            margin=margin,
            reason=reason,
            cross_checked=all(both),
        )

    def _closer_looks(self, lhs: sp.Expr, rhs: sp.Expr, point: Point) -> Iterator[Any]:
        """(digits, margin, new sides or None), from the cheapest way to decide to the dearest."""
        digits, seconds = self._digits, in_force().seconds
        difference = None
        with suppress(TooLargeError):
            difference = by_identities(self._subject, substitute(rhs - lhs, point))
        yield from self._exactly(difference, digits, seconds / 200)
        with suppress(TooLargeError):
            while digits < max(_MOST_DIGITS, 4 * self._digits):
                finer = max(2 * digits, digits + _SMALLEST_RAISE)
                with self._precision(finer):
                    balls = [self._proved.side(side, point, finer) for side in (lhs, rhs)]
                    margin, digits = balls[1] - balls[0], finer
                yield digits, margin, balls
        yield from self._exactly(difference, digits, seconds / 10)

    def _exactly(self, difference: sp.Expr | None, digits: int, seconds: float) -> Iterator[Any]:
        if difference is None:
            return
        with suppress(TooLargeError), limits(seconds=seconds):
            difference = by_exact_values(self._subject, difference)
        if not difference.has(Quantity):
            with self._precision(4 * digits):
                margin = certify(difference)
            yield digits, margin, None

    def _agree(self, check: Check, side: sp.Expr, proved: Any, point: Point) -> bool:
        """Whether mpmath could compute all of the side. Raises if it gets another value."""

        def first_route(node: sp.Expr) -> mpf:
            return midpoint(self._proved.side(node, point, self._digits))

        if not arb(proved).is_finite():
            return False
        second = MpmathSide(self._mpmath, point, first_route)
        estimate, centre = second.of(side), midpoint(proved)
        allowed = midpoint(arb(proved).rad()) * 2 + max(1, abs(centre)) * mpf(10) ** -self._digits
        # A side is at most a power i of its quantities, or a sum of them.
        allowed += second.error * max(self._grid["i"])
        if not abs(estimate - centre) <= allowed:
            shown = [mp.nstr(value, self._digits + 2) for value in (estimate, centre)]
            raise DisagreementError(
                f"for {check.claim} at {place(check.at)}, mpmath gives {shown[0]} and the proved "
                f"route {shown[1]} for {brief(side)}. Please report this with the model."
            )
        return not second.borrowed


def _is_settled(margin: Any) -> bool:
    return len(possible_signs(margin)) == 1


def _sign(margin: Any) -> int:
    return possible_signs(margin).pop()


def _enclosure(value: Any, digits: int) -> Enclosure | None:
    """With as many of `digits` as are proved: decimal places, if it may be zero."""
    bracket = Bracket.around(arb(value))
    if not bracket.low.is_finite():
        return None
    significant = _is_settled(value)
    proved = min(digits, max(bracket.proved_digits(significant) - 0.5, 1))
    return enclosure_of(bracket, int(proved), significant=significant)
