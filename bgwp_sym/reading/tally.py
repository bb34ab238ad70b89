"""From the rows below a header, or from broods in memory, to their frequencies."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from ..algebra.inputs import integer, is_sequence
from ..core.errors import ModelError
from ..notation.printing import brief
from . import by_brood, by_child, doubts
from .by_brood import Children
from .cells import Row, incomplete, is_blank, plain, whole
from .frequencies import refuse_frequencies
from .layout import Layout, Request
from .names import Kind, kind_of
from .sample import Sample

_MOST_KINDS = 100_000
_SAMPLE_ROWS, _MOST_SAMPLE_CELLS = 1000, 500_000


@dataclass
class Tally:
    """How often each brood was seen, and what the user should know of how they were read."""

    broods: Counter[Any] = field(default_factory=Counter)
    left_out: int = 0
    cautions: list[str] = field(default_factory=list)
    layout: Layout | None = None

    def add(self, broods: Iterable[tuple[Children | None, int]], where: str) -> None:
        for brood, times in broods:
            if brood is None:
                self.left_out += times
            else:
                self.broods[brood] += times
            if len(self.broods) > _MOST_KINDS:
                raise ModelError(f"{where}: over {_MOST_KINDS} kinds of brood. Check the columns.")

    def require_broods(self, otherwise: str) -> None:
        if not self.broods.total():
            raise ModelError(
                f"no brood is complete: {self.left_out} had a missing count or an unsexed child. "
                "Fill them in."
                if self.left_out
                else otherwise
            )

    @property
    def notes(self) -> list[str]:
        left_out = (
            f"Left out {self.left_out} of {self.left_out + self.broods.total()} broods, for a "
            "missing count or an unsexed child."
        )
        return [left_out] * bool(self.left_out) + self.cautions

    def warn(self) -> None:
        """Tell the caller of the function that calls this."""
        for note in self.notes:
            warnings.warn(note, stacklevel=3)


def tally(header: Row, rows: Iterable[Row], request: Request) -> Tally:
    """Count the broods below a header, in one pass."""
    layout = Layout(header, request)
    found = Tally(layout=layout)
    filled = _filled(rows, layout, found.cautions)
    most = _MOST_SAMPLE_CELLS // len(layout.names) + 1
    top = [*islice(filled, min(_SAMPLE_ROWS, most))]
    sample = Sample(top, layout)
    if sample.has_single_children and layout.others:
        # The rows of siblings may lie far apart.
        top += islice(filled, most - len(top))
        sample = Sample(top, layout)
    if request.brood:
        refuse_frequencies(sample)
        broods = by_child.broods_in(chain(top, filled), layout, found.cautions)
    else:
        doubts.refuse_identifiers(sample)
        doubts.refuse_children(sample)
        doubts.refuse_unsexed(sample)
        refuse_frequencies(sample)
        broods = by_brood.broods_in(chain(top, filled), layout)
    found.add(broods, layout.where)
    found.require_broods(f"{layout.where}: there are no broods below the header. Add their rows.")
    return found


def _filled(rows: Iterable[Row], layout: Layout, cautions: list[str]) -> Iterator[Row]:
    gap = None
    for where, cells in rows:
        if all(map(is_blank, cells)):
            gap = gap or where
            continue
        if gap and len(layout.names) == 1 and not cautions:
            cautions.append(f"Blank rows were ignored, from {gap}. Write NA for a missing count.")
        yield where, layout.fitted(where, cells)


def count_broods(broods: Any, request: Request) -> Tally:
    """The tally of pairs, a mapping of pairs to counts, or a DataFrame."""
    if hasattr(broods, "itertuples"):
        return _from_frame(broods, request)
    if request.named or request.brood or request.size or not is_sequence(broods):
        raise ModelError(
            f"the broods are {brief(broods)}. Give (daughters, sons) pairs, or a DataFrame, "
            "which alone has columns to name."
        )
    found = Tally()
    found.add(_pairs(broods, request), "the broods")
    found.require_broods("there are no broods. Give at least one (daughters, sons) pair.")
    return found


def _from_frame(frame: Any, request: Request) -> Tally:
    # The index may label the broods, or a totals row, but it never counts anything.
    levels = [
        name
        if (plain(name) in request.wanted or kind_of(name) is Kind.BROOD)
        and plain(name) not in map(plain, frame.columns)
        else "row label"
        for name in frame.index.names
    ]
    header = [*map(str, frame.columns), *levels]
    if not request.is_header(header):
        raise request.no_header("the columns", header[: -len(levels)])
    rows = (
        (f"row {brief(label)}", [*cells, *(label if len(levels) > 1 else [label])])
        for label, *cells in frame.itertuples(name=None)
        if not all(map(is_blank, cells)) or not request.brood
    )
    return tally(("the columns", header), rows, request)


def _pairs(broods: Any, request: Request) -> Iterator[tuple[Children | None, int]]:
    counted = broods.items() if hasattr(broods, "items") else ((brood, 1) for brood in broods)
    for position, (brood, times) in enumerate(counted, 1):
        where = f"brood {position}"
        if not is_sequence(brood) or len(pair := tuple(islice(brood, 3))) != 2:
            raise ModelError(f"{where} is {brief(brood)}. Give (daughters, sons).")
        daughters, sons = whole(pair[0], "daughters", where), whole(pair[1], "sons", where)
        if type(times) is not int or times < 0:
            times = integer(times, f"the count of {brief(brood)}")
        if daughters is not None and sons is not None:
            yield (daughters, sons), times
        elif request.skip_incomplete:
            yield None, times
        else:
            lacking = "daughters" if daughters is None else "sons"
            raise incomplete(where, f"the value for {lacking} is missing")
