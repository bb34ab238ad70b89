"""Finding the header below whatever title a table has."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.errors import ModelError
from ..model.counts import Row, is_blank, is_header, no_header

MOST_TITLE_ROWS = 1000


def looks_like_broods(cells: Sequence[Any]) -> bool:
    return sum(bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", str(c).strip())) for c in cells) >= 2


def header_position(top: Sequence[Row], named: Mapping[str, str]) -> int:
    """The last header before the first brood, as a title too may list the columns."""
    found = None
    for position, (_, cells) in enumerate(top):
        if is_header(cells, named):
            found = position
        elif found is not None and any(re.search(r"\d", str(cell)) for cell in cells):
            break
    filled = [row for row in top[:found] if not all(map(is_blank, row[1]))]
    if found is None:
        if not filled:
            raise ModelError("line 1: the file is empty. Give a header and a row for each brood.")
        words = [row for row in filled if not looks_like_broods(row[1])] or filled
        raise no_header(*max(words, key=lambda row: len(row[1])), named)
    for where, cells in filled:
        if looks_like_broods(cells):
            raise ModelError(
                f"{where}: this row of numbers is above the header. Move it below, or delete it."
            )
    return found
