"""The verdict on a claim for all the boxes that make up the range of the parameters."""

from dataclasses import replace
from typing import Any

from ...algebra.inequalities.box import Box, Range, hull
from ...algebra.inequalities.domain import Domain
from ...algebra.inequalities.prove import BITS
from ...algebra.inequalities.report import Check, Verdict, worst
from ...core.errors import ModelError
from ...core.limits import capped, require
from ...core.precision import working_precision
from ...model.broods.validity import assumed_valid, counts_in, require_valid
from ...process.two_sex_process import Process
from ..at_a_point import PointVerifier
from ..subject import Claim
from .samples import Samples
from .verifier import BoxVerifier

_MOST_INTERVALS = 5


class RangeVerifier:
    def __init__(
        self, process: Process, over: Any, grid: dict[str, list[int]], digits: int
    ) -> None:
        whole = {*process.mating.free_symbols, *counts_in(process.offspring)}
        with working_precision(BITS):
            self._domain = Domain(over, process.free_symbols, whole)
            self._boxes = list(self._domain.boxes())
            self._process, self._grid, self._digits = process, grid, digits
            self._parts: dict[int, tuple[Samples, BoxVerifier | None]] = {}
            self._over = self._domain.as_sets()
        self._assumed = *self._domain.assumptions, *assumed_valid(process.offspring)

    def require_feasible(self, checks: int) -> None:
        """Refuse a report that is too long, or a range on which the model is not valid."""
        each = 1e-3 if all(values.is_point for values in self._boxes[0].values()) else 1e-2
        what = f"A report of {checks} checks on {len(self._boxes)} ranges or values"
        seconds = len(self._boxes) * (capped(checks) * each + 0.5)
        require(what, "Use a smaller grid, or narrower ranges of integers.", seconds=seconds)
        with working_precision(BITS):
            for box in self._boxes:
                _require_searchable(box)
                require_valid(self._process.offspring, box)

    def _part(self, position: int) -> tuple[Samples, BoxVerifier | None]:
        if position not in self._parts:
            box = self._boxes[position]
            fixed = {x: each.low for x, each in box.items() if each.is_point}
            samples = Samples(
                self._process,
                self._domain,
                fixed,
                lambda subject: PointVerifier(subject, self._grid, self._digits),
            )
            process = self._process.subs(fixed)
            rest = {x: each for x, each in box.items() if x not in fixed}
            verifier = BoxVerifier(process, rest, self._grid["n"], samples) if rest else None
            self._parts[position] = samples, verifier
        return self._parts[position]

    def check(self, claim: Claim, at: dict[str, int]) -> Check:
        checks, left = [], []
        with working_precision(BITS):
            for position, box in enumerate(self._boxes):
                samples, verifier = self._part(position)
                checks.append(
                    verifier.check(claim, at) if verifier else samples.check(claim, at, {})
                )
                if checks[-1].verdict == Verdict.UNDECIDED:
                    remaining = checks[-1].remaining or {}
                    left.append({**box, **{x: Range.of(x.name, s) for x, s in remaining.items()}})
            verdict = worst(check.verdict for check in checks)
            check = next(check for check in checks if check.verdict == verdict)
            check = replace(check, remaining=hull(left) if verdict == Verdict.UNDECIDED else None)
        lemmas = dict.fromkeys(name for each in checks for name in each._lemmas)
        if verdict != Verdict.FAILS:
            check = replace(check, lhs=None, rhs=None, margin=None)
        if verdict == Verdict.HOLDS and len(checks) > 1:
            partly = any(not each or each._where for each in checks)
            reason = "proved for each value in turn"
            reason += f", with {' and '.join(lemmas)}" * bool(lemmas)
            check = replace(check, reason=reason, _where="its needs are met" * partly)
        assumed = dict.fromkeys(a for each in checks for a in (*each.assumptions, *self._assumed))
        return replace(check, assumptions=tuple(assumed), _over=self._over, _lemmas=tuple(lemmas))


def _require_searchable(box: Box) -> None:
    intervals = [x for x, each in box.items() if not each.is_point]
    if len(intervals) > _MOST_INTERVALS:
        raise ModelError(
            f"{len(intervals)} parameters have a range, and at most {_MOST_INTERVALS} may. "
            "Give the others values."
        )
    for x in intervals:
        if x.name in ("i", "n", "M"):
            raise ModelError(f"the claims use {x} as an index. Give the parameter another name.")
        if box[x].low.is_infinite or box[x].high.is_infinite:
            raise ModelError(f"the range of {x} is infinite. Give finite ends.")
