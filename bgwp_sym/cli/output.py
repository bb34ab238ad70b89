"""A command's result in each format."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..algebra.enclosure import Enclosure
from ..export.fragments import Heading, Prose, fragment
from ..export.spreadsheets import csv_text
from ..notation.latex import PaperPrinter
from ..notation.printing import text
from ..notation.tables import Table, Worded

FORMATS = ("text", "csv", "json", "latex")


class Result(NamedTuple):
    """`shown` is for people, `records` are the rows of a CSV, and `data` is the JSON."""

    shown: Sequence[Any]
    records: Sequence[dict[str, Any]] = ()
    data: Any = None
    notes: Sequence[str] = ()
    ok: bool = True


def number(value: Enclosure | None) -> Any:
    """A table cell with the proved digits."""
    if value is None:
        return ""
    digits = value._digits_text()
    printer = PaperPrinter()
    return Worded(digits, value._math(printer)[0] if "[" in digits else printer.decimal(digits))


def for_the_shell(message: str) -> str:
    """The library's advice, in the command's own options."""
    for python, shell in (
        (r"limits\((\w+)=\.\.\.\)", r"--limit \1=..."),
        (r"Pass normalize=True", "Add normalize=True to Finite"),
        (r"[Uu]se extinction_time\(\)\.\w+\(\w*\)", "Use the time command"),
        (r"(?<=[ (])Capped(?=[ .,)])", "--capacity"),
        (r"use \.exact", "use the derive command"),
    ):
        message = re.sub(python, shell, message)
    return " ".join(message.split())


def _as_text(part: Any) -> str:
    if isinstance(part, Heading):
        return f"{part.text}\n{'=' * len(part.text)}"
    return part.text() if isinstance(part, Table) else str(part)


def _json_value(value: Any) -> Any:
    if isinstance(value, Enclosure):
        lower, upper = value._outward()
        return {"value": value._digits_text(), "lower": lower, "upper": upper}
    return int(value) if getattr(value, "is_Integer", False) and abs(value) < 2**53 else text(value)


def _csv_cell(value: Any) -> str:
    if isinstance(value, Enclosure):
        return value._digits_text()
    return "" if value is None else value if isinstance(value, str) else text(value)


def render(result: Result, form: str) -> str:
    if form == "json":
        return json.dumps({**result.data, "notes": result.notes}, indent=2, default=_json_value)
    if form == "csv":
        rows = [result.records[0], *(record.values() for record in result.records)]
        return csv_text(map(_csv_cell, row) for row in rows).rstrip("\n")
    parts = [*result.shown, *result.notes]
    if form == "latex":
        needs = r"% \usepackage{amsmath,array,booktabs}"
        return f"{needs}\n\n{fragment(Prose(p) if isinstance(p, str) else p for p in parts)}"
    return "\n\n".join(map(_as_text, parts))
