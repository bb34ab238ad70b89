"""A column that gives one sex as a share of the total, such as 0.25 or 25%, and not as a count."""

import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from ..core.errors import ModelError
from ..notation.parsing import quoted
from .cells import Row, brief_text, is_missing, refuse_totals_row, whole, whole_or_none
from .column_names import words_in
from .layout import Layout

_DECIMAL = re.compile(r"(?P<whole>[0-9]{0,3})(?:[.,](?P<decimals>[0-9]{1,30}))? ?(?P<percent>%)?")
_PERCENT = frozenset(("%", "percent", "percentage", "pct", "perc"))
_MOST_DECIMALS = 6  # beyond these, the digits may be those of a float and not of the share


def share_role(top: Sequence[Row], layout: Layout) -> str | None:
    """The sex whose column holds shares. The user must have named it, beside a total."""
    sexes, request = layout.sexes, layout.request
    has_total = "total" in layout.roles or request.size is not None
    if request.brood or not has_total or len(sexes) != 1 or sexes[0] not in request.named:
        return None
    k = layout.roles[sexes[0]]
    shares = [(row[k], share) for _, row in top if (share := _share(row[k], False))]
    if _is_percent(top, layout, k):
        return sexes[0]
    are_counts = all(whole_or_none(cell) is not None for cell, _ in shares)
    return None if are_counts or any(value > 1 for _, (value, _) in shares) else sexes[0]


def with_counts(
    top: Sequence[Row], rest: Iterable[Row], layout: Layout, role: str
) -> Iterator[Row]:
    """All the rows, with the number of young in place of each share."""
    k, column = layout.roles[role], layout.described(role)
    in_percent = _is_percent(top, layout, k)
    for where, cells in chain(top, rest):
        refuse_totals_row(where, cells)
        total = layout.request.size or whole(cells[layout.roles["total"]], "total", where)
        if total == 0:  # a brood with no young has no share, and must not be left out for that
            young = 0
        elif total is None or is_missing(cells[k]):
            young = None
        elif (young := _young(_share(cells[k], in_percent), total)) is None:
            raise ModelError(
                f"{where}: the value for {column}, {quoted(brief_text(cells[k]))}, is a share that "
                f"gives no one whole number of the {total} young. Correct it, or give more digits."
            )
        yield where, [*cells[:k], young, *cells[k + 1 :]]


def _is_percent(top: Sequence[Row], layout: Layout, k: int) -> bool:
    """Under the heading "% male" a spreadsheet may still store 25% as 0.25."""
    is_headed_so = not _PERCENT.isdisjoint(words_in(layout.names[k]))
    return is_headed_so and any((share := _share(row[k], False)) and share[0] > 1 for _, row in top)


def _share(cell: Any, in_percent: bool) -> tuple[Fraction, Fraction] | None:
    """A share, and half a unit in its last digit."""
    match = _DECIMAL.fullmatch(brief_text(cell))
    if match is None or not (match["whole"] or match["decimals"]):
        return None
    decimals, unit = match["decimals"] or "", 100 if in_percent or match["percent"] else 1
    value = Fraction(int(match["whole"] + decimals), unit * 10 ** len(decimals))
    return value, Fraction(1, 2 * unit * 10 ** min(len(decimals), _MOST_DECIMALS))


def _young(share: tuple[Fraction, Fraction] | None, total: int) -> int | None:
    """The one whole number of young that rounds to this share of the total."""
    if share is None or share[0] > 1:
        return None
    exact, slack = share[0] * total, share[1] * total
    miss = abs(exact - round(exact))
    return round(exact) if miss == 0 or miss <= slack < 1 - miss else None
