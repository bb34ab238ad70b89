"""Finding the header below whatever title a table has."""

import re
from collections.abc import Sequence
from typing import Any

from ...core.errors import ModelError
from ..cells import Row, is_blank, plain
from ..column_names import role_of
from ..layout import Request
from ..no_header import no_header

MOST_TITLE_ROWS = 1000


def header_position(top: Sequence[Row], request: Request) -> int:
    """The last header before the first brood, as a title too may list the columns."""
    found = None
    for position, (_, cells) in enumerate(top):
        if request.is_header(cells):
            found = position
        elif found is not None and (_has_digits(cells) or request.is_data(cells)):
            break
    filled = [row for row in top[:found] if not all(map(is_blank, row[1]))]
    if found is None:
        if not filled:
            raise ModelError("line 1: the file is empty. Give a header and a row for each brood.")
        likeliest = max(filled, key=lambda row: _likeness(row, request))
        below = [cells for _, cells in filled[filled.index(likeliest) + 1 :]]
        raise no_header(*likeliest, below, request, is_whole=len(top) < MOST_TITLE_ROWS)
    for where, cells in filled:
        if request.is_data(cells):
            raise ModelError(
                f"{where}: this row of data is above the header. Move it below, or delete it."
            )
    return found


def _likeness(row: Row, request: Request) -> tuple[int, bool, bool, int]:
    """How much a row is like the header that was not found."""
    cells = row[1]
    named = len({*map(plain, cells)}.intersection(request.wanted))
    return named, "sex" in map(role_of, cells), not request.is_data(cells), len(cells)


def _has_digits(cells: Sequence[Any]) -> bool:
    return any(re.search(r"\d", str(cell)) for cell in cells)
