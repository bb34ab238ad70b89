"""From the rows below a header to the broods and their frequencies."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from ..core.errors import ModelError
from ..notation.printing import brief
from . import by_brood, by_child
from .cells import Children, Row, is_blank
from .checks.child_rows import refuse_children
from .checks.frequencies import refuse_frequencies
from .checks.ring_numbers import refuse_ring_numbers
from .checks.sample import Sample
from .checks.unsexed import refuse_unsexed
from .layout import Layout, Request
from .shares import share_role, with_counts

_MOST_KINDS = 100_000
SAMPLE_ROWS, _MOST_SAMPLE_CELLS = 1000, 500_000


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
                f"no brood is complete: {brief(self.left_out)} had a missing count or an unsexed "
                "child. Fill them in."
                if self.left_out
                else otherwise
            )

    @property
    def notes(self) -> list[str]:
        left_out = (
            f"Left out {brief(self.left_out)} of {brief(self.left_out + self.broods.total())} "
            "broods, for a missing count or an unsexed child."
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
    top = [*islice(filled, min(SAMPLE_ROWS, most))]
    if role := share_role(top, layout):
        layout.share = role
        filled = with_counts(top, filled, layout, role)
        top = [*islice(filled, len(top))]
    sample = Sample(top, layout)
    if sample.has_single_children and layout.others:
        # The rows of siblings may lie far apart.
        top += islice(filled, most - len(top))
        sample = Sample(top, layout)
    if request.brood:
        refuse_frequencies(sample)
        broods = by_child.broods_in(chain(top, filled), sample, found.cautions)
    else:
        refuse_ring_numbers(sample)
        refuse_children(sample)
        refuse_unsexed(sample)
        refuse_frequencies(sample)
        broods = by_brood.broods_in(chain(top, filled), sample, found.cautions)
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
