"""Rows of a CSV or TSV file, in whichever encoding and dialect it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterable, Iterator
from itertools import chain, count, islice, tee

from ...core.errors import ModelError
from ...notation.parsing import quoted
from ..cells import Row, Unreadable
from ..layout import Request
from .header import MOST_TITLE_ROWS, header_position

_LONGEST_LINE = 50_000
_SEPARATORS = ",;\t|"
_FENCE = re.compile(r"```\w*\s*")  # around a table that was copied from Markdown
_STRAY_QUOTE = "which goes on after its closing quotation mark. Correct it"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if even + odd > len(start) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _lines(stream: io.BufferedReader) -> Iterator[str]:
    encoding = _encoding(stream.peek(256)[:256])
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    with io.TextIOWrapper(stream, encoding, errors) as text:
        for number in count(1):
            if not (line := text.readline(_LONGEST_LINE)):
                return
            if len(line) == _LONGEST_LINE or "\0" in line:
                raise ModelError(f"line {number}: this is not a table. Save it as CSV or xlsx.")
            if not line.isascii() and re.search("[\udc80-\udcff]", line):
                line = line.encode("utf-8", errors).decode("cp1252", "replace")
            yield "\n" if _FENCE.fullmatch(line) else line.translate(_INVISIBLE)


def _records(lines: Iterable[str], separator: str, first: int) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    lines, copy = tee(lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    where, lines_read = f"line {first}", 0
    try:
        for cells in reader:
            text = next(copy)
            if reader.line_num > lines_read + 1:  # a quoted cell may span lines
                text += "".join(islice(copy, reader.line_num - lines_read - 1))
            yield where, _with_stray_quotes_marked(cells, text, separator) if '"' in text else cells
            where, lines_read = f"line {first + reader.line_num}", reader.line_num
    except csv.Error:
        raise _open_quote(where) from None


def _with_stray_quotes_marked(cells: list[str], text: str, separator: str) -> list[str]:
    """csv reads "1"2 as 12. Its strict mode would also refuse padding, and quotes in a note."""
    end = re.escape(separator)
    in_quotes, stray = ' *"(?:[^"]++|"")*+"', rf"[^\s{end}]"
    if not re.search(f"(?:^|{end}){in_quotes}{stray}", text):
        return cells
    written = re.finditer(f"(?:{in_quotes}(?P<stray>{stray})?)?[^{end}]*{end}?", text)
    return [
        Unreadable(cell, f"{quoted(match[0].strip().rstrip(separator))}, {_STRAY_QUOTE}")
        if match["stray"]
        else cell
        for cell, match in zip(cells, written, strict=False)
    ]


def _open_quote(where: str) -> ModelError:
    return ModelError(f"{where}: a quotation mark opens a cell that takes in other rows. Close it.")


def _split(top: list[str], k: int, separators: str, request: Request) -> tuple[str, Row]:
    """Line k by the separator that suits it best. A title need not use the table's."""
    readings = [(s, next(_records(top[k : k + 4], s, k + 1))) for s in separators]
    return max(readings, key=lambda pair: (request.is_header(pair[1][1]), len(pair[1][1])))


def rows(stream: io.BufferedReader, request: Request) -> Generator[Row, None, None]:
    """The header, and then each row below it."""
    lines = _lines(stream)
    top = list(islice(lines, MOST_TITLE_ROWS))
    declared = re.match(r'\s*"?sep=([^\w"\n])', top[0], re.IGNORECASE) if top else None
    for separators in (_SEPARATORS + (declared[1] if declared else ""), _SEPARATORS + " "):
        readings = [_split(top, k, separators, request) for k in range(len(top))]
        if any(request.is_header(cells) for _, (_, cells) in readings):
            break
    start = header_position([row for _, row in readings], request)
    separator, (_, header) = readings[start]
    for where, cells in _records(chain(top[start:], lines), separator, start + 1):
        inner = (line for cell in cells if "\n" in cell for line in cell.split("\n")[1:])
        if any(request.is_data(line.strip('"').split(separator)) for line in inner):
            raise _open_quote(where)
        if separator == " " and cells and len(cells) != len(header):
            raise ModelError(
                f"{where}: spaces split it into {len(cells)} cells, and the header into "
                f"{len(header)}. Separate the columns with commas or tabs."
            )
        yield where, cells
