"""The outcome of checking claims."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import sympy as sp

from ...core.errors import ModelError
from ...notation.display import Displayed
from ...notation.latex import PaperPrinter
from ...notation.left_sides import define_pgfs_in, plain
from ...notation.parsing import quoted
from ...notation.printing import brief
from ...notation.symbols import look, primed
from ...notation.tables import Table, Tabulated, Worded
from ..enclosure import Enclosure

_DIGITS_SHOWN, _MOST_DIGITS_SHOWN = 10, 200


class Verdict(StrEnum):
    """In order of precedence: over a grid, a claim has the first that occurs."""

    FAILS = "fails"
    UNDECIDED = "undecided"
    HOLDS = "holds"
    NOT_APPLICABLE = "not applicable"

    def __repr__(self) -> str:
        return repr(self.value)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=list(Verdict).index)


def place(at: Mapping[Any, Any]) -> str:
    return ", ".join(
        f"{name} in {_range(value)}" if isinstance(value, sp.Set) else f"{name} = {brief(value)}"
        for name, value in at.items()
    )


def _range(values: sp.Set) -> str:
    if isinstance(values, sp.Union):
        return " ∪ ".join(map(_range, values.args))
    if isinstance(values, sp.Range):
        last = "" if values.sup == sp.oo else f", {brief(values[-1])}"
        return f"{{{brief(values.start)}, {brief(values.start + values.step)}, ...{last}}}"
    if not isinstance(values, sp.Interval):
        return brief(values)
    left, right = "[("[bool(values.left_open)], "])"[bool(values.right_open)]
    return f"{left}{brief(values.start, 40)}, {brief(values.end, 40)}{right}"


@dataclass(frozen=True, repr=False)
class Check(Displayed):
    """One claim at one point, or over one box. It is truthy only if it holds.

    From `verify`, `lhs`, `rhs` and `margin` (rhs − lhs) are Enclosures, or None where nothing was
    computed. From `prove`, `lhs` and `rhs` are SymPy, a failure has a `counterexample`, and an
    undecided check has the `remaining` box. So they do from `verify` with `over`, where the sides
    are given only at a counterexample. It holds values of the parameters, and `at` the indices.
    """

    claim: str
    verdict: Verdict
    at: Mapping[Any, Any] = field(hash=False)
    lhs: Any = None
    rhs: Any = None
    reason: str = ""
    margin: Enclosure | None = None
    assumptions: tuple[str, ...] = ()
    witness: tuple[Any, ...] | None = None
    counterexample: Mapping[sp.Symbol, sp.Expr] | None = field(default=None, hash=False)
    remaining: Mapping[sp.Symbol, sp.Set] | None = field(default=None, hash=False)
    # False where some value had no second route by mpmath.
    cross_checked: bool = False
    _relations: tuple[sp.Basic, ...] = ()
    # From `verify`: the ranges of the parameters.
    _over: Mapping[sp.Symbol, sp.Set] = field(default_factory=dict, hash=False)
    # The needs that only a part of those ranges meets.
    _where: str = ""
    # The general results that stood in where numbers left some of a range open.
    _lemmas: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_over": {}} | state)  # older pickles have no ranges

    def __bool__(self) -> bool:
        return self.verdict == Verdict.HOLDS

    def _outcome(self) -> str:
        verdict = f"is {self.verdict}" if self.verdict not in ("holds", "fails") else self.verdict
        parts = [
            f"{verdict}" + f" {'for' if self._relations else 'at'} {place(self.at)}" * bool(self.at)
        ]
        if self._over and self.counterexample:
            parts[0] += f"{',' if self.at else ' at'} {place(self.counterexample)}"
        elif self._over:
            parts[0] += f" for {place(self._over)}" + f" where {self._where}" * bool(self._where)
        if isinstance(self.lhs, Enclosure) and isinstance(self.rhs, Enclosure):
            parts.append(self._sides())
        parts += [self.reason] * bool(self.reason)
        parts += [f"assuming {', '.join(self.assumptions)}"] * bool(self.assumptions)
        return f"{parts[0]}: {'; '.join(parts[1:])}".removesuffix(": ")

    def _sides(self) -> str:
        """Those of a failure have enough digits to differ, or else their difference is given."""
        most = max(_DIGITS_SHOWN, min(self.lhs.digits, self.rhs.digits, _MOST_DIGITS_SHOWN))
        for digits in range(_DIGITS_SHOWN, most + 1):
            lhs, rhs = (f"{side:.{digits}g}" for side in (self.lhs, self.rhs))
            # A side with few proved digits may print as a rounding of the other.
            apart = lhs != rhs and (
                self.lhs.upper < self.rhs.lower or self.rhs.upper < self.lhs.lower
            )
            if self.verdict != Verdict.FAILS or (apart and not _same_number(lhs, rhs)):
                return f"the sides are {lhs} and {rhs}"
        difference = f", and differ by {self.margin:.2e}" if self.margin else ""
        return f"the sides are both near {self.lhs:.{_DIGITS_SHOWN}g}{difference}"

    def __repr__(self) -> str:
        return f"{self.claim} {self._outcome()}"

    def _math(self, printer: PaperPrinter) -> list[str]:
        symbols = {x for x in (*self.at, *self._over) if isinstance(x, sp.Symbol)}
        if not self._relations:
            return [printer.words(repr(self), symbols)]
        symbols.update(*(relation.free_symbols for relation in self._relations))
        outcome = self._outcome()
        if len(self._relations) == 1:  # which stands just above
            outcome = outcome.replace(f"{brief(self._relations[0], 80)} is false", "it is false")
        return [*map(printer._print, self._relations), printer.words(outcome, symbols)]


def _same_number(first: str, second: str) -> bool:
    """As 0.5 and 0.50 are."""
    try:
        return Decimal(first) == Decimal(second)
    except InvalidOperation:
        return False


@dataclass(frozen=True, repr=False)
class Report(Tabulated):
    """Every `Check` that `verify` made. It shows as one row for each claim."""

    checks: tuple[Check, ...]
    _statements: Mapping[str, str] = field(hash=False)

    @cached_property
    def _by_claim(self) -> dict[str, list[Check]]:
        groups: dict[str, list[Check]] = {}
        for check in self.checks:
            groups.setdefault(check.claim, []).append(check)
        return groups

    @property
    def _over(self) -> Mapping[sp.Symbol, sp.Set]:
        return self.checks[0]._over if self.checks else {}

    def verdict(self, claim: str) -> Verdict:
        """The verdict over the grid, of one claim or of a pattern such as "prop3.step.*"."""
        found = [check.verdict for check in self.checks if fnmatchcase(check.claim, str(claim))]
        if not found:
            claims = ", ".join(self._by_claim)
            raise ModelError(f"there is no claim named {quoted(claim)}. Use one of: {claims}.")
        return worst(found)

    @property
    def ok(self) -> bool:
        """Whether nothing fails or is undecided, claims that end in .printed aside."""
        return not any(
            check.verdict in ("fails", "undecided") and not check.claim.endswith(".printed")
            for check in self.checks
        )

    def __bool__(self) -> bool:
        return self.ok

    def _summary(self) -> str:
        """The verdicts in a sentence, with every claim that fails or is undecided by name."""
        groups: dict[Verdict, list[str]] = {}
        for claim, checks in self._by_claim.items():
            groups.setdefault(worst(check.verdict for check in checks), []).append(claim)
        parts = [
            f"{verdict}: {len(claims)}"
            + f" ({', '.join(claims)})" * (verdict in ("fails", "undecided"))
            for verdict in reversed(Verdict)
            if (claims := groups.get(verdict))
        ]
        return (
            f"{'OK' if self.ok else 'NOT OK'}. Of {len(self._by_claim)} claims, {'; '.join(parts)}."
        )

    def _row(self, claim: str) -> list[Any]:
        verdict = worst(check.verdict for check in self._by_claim[claim])
        checked = [c for c in self._by_claim[claim] if c.verdict != Verdict.NOT_APPLICABLE]
        equal = sum(c.margin is not None and not c.margin for c in checked)
        measured = [
            (c.margin, {**c.at, **(c.counterexample or {})})
            for c in checked
            if c.verdict == verdict and c.margin
        ]
        row = [claim, Worded(plain(self._statements[claim]), self._statements[claim])]
        row += [f"{len(checked)}" + f" ({equal} equal)" * bool(equal), str(verdict)]
        if not measured or verdict == Verdict.UNDECIDED:
            return [*row, "0" * bool(equal and verdict == Verdict.HOLDS), ""]
        pick = max if verdict == Verdict.FAILS else min
        margin, at = pick(measured, key=lambda pair: abs(pair[0].mid))
        return [*row, f"{margin:.1e}", place(at).replace(" = ", "=").replace(",", "")]

    def _is_in_a_statement(self, symbol: sp.Symbol) -> bool:
        claims = {check.claim for check in self.checks if check.verdict != Verdict.NOT_APPLICABLE}
        statements = re.sub("[{}]", "", " ".join(self._statements[claim] for claim in claims))
        return look(symbol.name) in re.findall(r"\\?[A-Za-z]+(?:_\w)?", statements)

    def _range_notes(self) -> list[str]:
        notes = [f"Each verdict covers {place(self._over)}, as far as its needs are met."]
        notes += [
            f"In the statements, {x} is the paper's and not the parameter. "
            f"In these notes the paper's is {primed(x.name, self._over)}."
            for x in self._over
            if self._is_in_a_statement(x)
        ]
        partly: dict[str, dict[str, None]] = {}
        for check in self.checks:
            if check._where:
                partly.setdefault(check._where, {})[check.claim] = None
        notes += [f"Only where {where}: {_grouped(claims)}." for where, claims in partly.items()]
        if argued := [check for check in self.checks if check and check._lemmas]:
            lemmas = dict.fromkeys(name for check in argued for name in check._lemmas)
            notes.append(
                f"At {len(argued)} of {sum(map(bool, self.checks))} points that hold, numbers left "
                f"some of the range open, and a general result covers it: {'; '.join(lemmas)}."
            )
        return notes

    def _notes(self) -> list[str]:
        notes = self._range_notes() if self._over else []
        unmet: dict[str, list[str]] = {}
        for claim, checks in self._by_claim.items():
            open_points = [c for c in checks if c.verdict in ("fails", "undecided")]
            if claim.endswith(".printed") and len(open_points) > 3:
                # A misprint fails almost everywhere, which must not bury any other failure.
                widest = max(open_points, key=lambda c: abs(c.margin.mid) if c.margin else 0)
                notes.append(f"{widest!r}. It has {len(open_points) - 1} more such points.")
            else:
                notes += [f"{check!r}." for check in open_points]
            if all(check.verdict == Verdict.NOT_APPLICABLE for check in checks):
                unmet.setdefault(checks[0].reason, []).append(claim)
        notes += [f"{_grouped(claims)}: {reason}." for reason, claims in unmet.items()]
        if assumed := dict.fromkeys(a for check in self.checks for a in check.assumptions):
            notes.append(f"Some verdicts assume what was only declared: {'; '.join(assumed)}.")
        computed = [check for check in self.checks if check.lhs is not None]
        if alone := Counter(check.claim for check in computed if not check.cross_checked):
            notes.append(
                f"The second route by mpmath was left out, for some values, at {alone.total()} of "
                f"{len(computed)} points, as too slow: {_grouped(alone)}."
            )
        return notes

    def _table(self) -> Table:
        header = ["claim", "statement", "points", "verdict", "margin", "at"]
        rows = [self._row(claim) for claim in self._by_claim]
        printer = PaperPrinter()
        define_pgfs_in(" ".join(self._statements[claim] for claim in self._by_claim), printer)
        defined = printer.definitions.take()
        return Table(header, rows, self._notes(), symbols=tuple(self._over), definitions=defined)


def _grouped(claims: Iterable[str]) -> str:
    families: dict[str, list[str]] = {}
    for claim in claims:
        families.setdefault(claim.partition(".")[0], []).append(claim)
    return ", ".join(
        ", ".join(members) if len(members) <= 3 else f"{len(members)} of {family}.*"
        for family, members in families.items()
    )
