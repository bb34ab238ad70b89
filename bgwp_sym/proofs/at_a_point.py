"""One claim at one point, by two routes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb
from mpmath import mp, mpf

from ..algebra.arithmetic.certified import certify, possible_signs
from ..algebra.arithmetic.expressions import SIGNS_THAT_SATISFY
from ..algebra.arithmetic.signs import substitute
from ..algebra.bracket import Bracket
from ..algebra.enclosure import Enclosure, enclosure_of
from ..algebra.evaluation import midpoint
from ..algebra.inequalities.report import Check, Verdict, place, worst
from ..algebra.named import Quantity
from ..core.errors import (
    DisagreementError,
    HypothesisError,
    TooLargeError,
    UndecidedError,
)
from ..core.limits import in_force, limits
from ..core.precision import bits_for, whole_words, working_precision
from ..model.hypotheses import Hypothesis
from ..notation.printing import brief
from .identities import by_exact_values, by_identities
from .mpmath_route import MpmathRoute, MpmathSide
from .mpmath_years import EnvironmentRoute
from .proved_route import Point, ProvedRoute
from .subject import Claim, Subject, as_hypothesis

_MOST_DIGITS = 1000
_SMALLEST_RAISE = 30


class PointVerifier:
    """The claims for a model whose parameters are numbers."""

    def __init__(self, subject: Subject, grid: dict[str, list[int]], digits: int) -> None:
        self._subject, self._grid, self._digits = subject, grid, digits
        self._spare_bits = 96 + max(grid["i"]).bit_length() + max(grid["n"]).bit_length()
        self._proved = ProvedRoute(subject, grid["n"], digits)
        self._mpmath = (
            MpmathRoute(subject.process, subject.system, digits)
            if subject.process._is_plain
            else EnvironmentRoute(subject, max(grid["n"]), digits)
        )
        self._need = cache(lambda need: as_hypothesis(need(subject)))
        self._sides = cache(lambda sides: [sp.S(side) for side in sides(subject)])
        self._sides_from = cache(lambda sides, i: sides(subject, i))

    def _precision(self, digits: int) -> Any:
        return working_precision(whole_words(bits_for(digits) + self._spare_bits))

    def check(self, claim: Claim, at: dict[str, int]) -> Check:
        check = Check(claim.name, Verdict.UNDECIDED, at)
        try:
            return self._check(check, claim, indices(at))
        except (TooLargeError, HypothesisError, UndecidedError) as refusal:
            return replace(check, reason=str(refusal).rstrip("."))

    def _check(self, check: Check, claim: Claim, point: Point) -> Check:
        met: list[Hypothesis] = []
        for need in claim.needs:
            hypothesis = of_indices(need, point) if isinstance(need, sp.Basic) else self._need(need)
            if not hypothesis:
                return for_want_of(check, hypothesis)
            met.append(hypothesis)
        check = replace(check, assumptions=self._subject.assumed(met))
        if claim.at_each_point:
            sides = claim.sides(self._subject, check.at)
        elif not claim.from_each_start:
            sides = self._sides(claim.sides)
        elif isinstance(sides := self._sides_from(claim.sides, check.at["i"]), Hypothesis):
            return for_want_of(check, sides)
        links = [self._link(check, claim.relation, *pair, point) for pair in pairwise(sides)]
        verdict = worst(link.verdict for link in links)
        shown = next(link for link in reversed(links) if link.verdict == verdict)
        return replace(shown, cross_checked=all(link.cross_checked for link in links))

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
            if not holds:
                digits, balls = self._parted((lhs, rhs), point, digits, balls)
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
            counterexample={} if verdict == Verdict.FAILS else None,
            cross_checked=all(both),
        )

    def _parted(self, sides: Any, point: Point, digits: int, balls: list[Any]) -> Any:
        """The sides of a failure, with enough digits to show it where those are within reach."""
        with suppress(TooLargeError):
            while digits < _MOST_DIGITS / 4:
                with self._precision(digits):
                    scale = max(abs(arb(ball)).upper() for ball in balls) / arb(10) ** (digits - 3)
                    if abs(arb(balls[1] - balls[0])) > scale:
                        break
                with self._precision(finer := _raised(digits)):
                    digits, balls = finer, [self._proved.side(each, point, finer) for each in sides]
        return digits, balls

    def _closer_looks(self, lhs: sp.Expr, rhs: sp.Expr, point: Point) -> Iterator[Any]:
        """(digits, margin, new sides or None), from the cheapest way to decide to the dearest."""
        digits, seconds = self._digits, in_force().seconds
        difference = None
        with suppress(TooLargeError):
            difference = by_identities(self._subject, substitute(rhs - lhs, point))
        yield from self._exactly(difference, digits, seconds / 200)
        with suppress(TooLargeError):
            while digits < max(_MOST_DIGITS, 4 * self._digits):
                finer = _raised(digits)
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


def indices(at: dict[str, int]) -> Point:
    return {sp.Symbol(axis): sp.Integer(value) for axis, value in at.items()}


def of_indices(need: sp.Basic, point: Point) -> Hypothesis:
    return Hypothesis(need, bool(need.xreplace(point)))


def for_want_of(check: Check, unmet: Hypothesis) -> Check:
    """Not applicable, unless the need is a comparison that could not be decided."""
    if unmet.holds is None and not isinstance(unmet.statement, str):
        return replace(check, reason=f"it needs {unmet._name}, which could not be decided")
    reason = f"needs {unmet._unmet()}".replace("Eq(i, 1)", "i = 1")
    return replace(check, verdict=Verdict.NOT_APPLICABLE, reason=reason, witness=unmet.witness)


def _raised(digits: int) -> int:
    return max(2 * digits, digits + _SMALLEST_RAISE)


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
    proved = min(digits, max(bracket.proved_digits(significant) - 0.5, 0))
    return enclosure_of(bracket, int(proved), significant=significant)
