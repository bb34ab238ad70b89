"""Rows of text as CSV, in which no cell can run as a formula."""

import csv
import io
import re
from collections.abc import Iterable


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    page = io.StringIO()
    csv.writer(page, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return page.getvalue()


def _inert(cell: str) -> str:
    is_number = re.fullmatch(r"-\d+(\.\d+)?(e[-+]?\d+)?", cell)
    return "'" * (cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number) + cell
