"""Rows of an Excel workbook.

calamine reads xlsx too, but it holds a whole sheet in memory and shows a formula that was never
calculated as a blank. So it serves only for xls, whose sheets are small.
"""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any

from ..core.errors import BGWPError, ModelError
from ..core.extras import extra
from ..core.limits import require
from ..core.parsing import quoted
from .cells import Row
from .header import MOST_TITLE_ROWS, header_position
from .layout import Request

Sheets = dict[str, Callable[[], Iterable[Sequence[Any]]]]  # the rows of each, by its name
_BYTES_PER_CELL = 32


@contextmanager
def _xlsx(stream: io.BufferedReader) -> Iterator[Sheets]:
    openpyxl = extra("openpyxl", "excel", "Reading a workbook")

    def cells(name: str) -> Iterator[list[Any]]:
        for book in books:
            book[name].reset_dimensions()  # a wrong stored size would hide rows
        pairs = zip(*(book[name].iter_rows(values_only=True) for book in books), strict=True)
        for values, formulas in pairs:
            # A formula that was never calculated must not pass for a blank.
            yield [f if v is None else v for v, f in zip(values, formulas, strict=True)]

    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # styles that it does not know
        unpacked = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
        require("The workbook", "Save it as CSV.", memory=4 * unpacked)
        books = [
            stack.enter_context(
                closing(openpyxl.load_workbook(stream, read_only=True, data_only=values))
            )
            for values in (True, False)
        ]
        yield {page.title: partial(cells, page.title) for page in books[0].worksheets}


def _areas(xls: bytes) -> list[int]:
    """How many cells each sheet spans, by its DIMENSIONS record."""
    records = re.findall(rb"\x00\x02\x0e\x00(.{12})\x00\x00", xls, re.DOTALL)
    return [
        (bottom - top) * (right - left)
        for top, bottom, left, right in map(struct.Struct("<IIHH").unpack, records)
        if top < bottom <= 2**16 and left < right <= 2**8
    ]


@contextmanager
def _xls(stream: io.BufferedReader) -> Iterator[Sheets]:
    calamine = extra("python_calamine", "excel", "Reading an xls workbook")

    def cells(name: str) -> Iterable[list[Any]]:
        sheet = book.get_sheet_by_name(name)
        return sheet.iter_rows() if sheet.height else []

    require("The workbook", "Save it as CSV.", memory=10 * stream.seek(0, io.SEEK_END))
    stream.seek(0)
    # calamine fills each sheet's rectangle and copies one, and a failed allocation ends Python.
    areas = _areas(stream.read())
    require(
        "The workbook",
        "Delete any stray cells far from its tables, or save it as CSV.",
        memory=_BYTES_PER_CELL * (sum(areas) + max(areas, default=0)),
    )
    stream.seek(0)
    with calamine.load_workbook(stream) as book:
        pages = (p for p in book.sheets_metadata if p.typ == calamine.SheetTypeEnum.WorkSheet)
        yield {page.name: partial(cells, page.name) for page in pages}


_FORMATS = {b"PK\x03\x04": _xlsx, b"\xd0\xcf\x11\xe0": _xls}


def is_workbook(stream: io.BufferedReader) -> bool:
    return stream.peek(4)[:4] in _FORMATS


def rows(stream: io.BufferedReader, request: Request, sheet: Any) -> Generator[Row, None, None]:
    """The header, and then each row below it, from the one sheet that has broods."""
    try:
        with _FORMATS[stream.peek(4)[:4]](stream) as sheets:
            below = _numbered(sheets, _chosen(sheets, request, sheet))
            top = list(islice(below, MOST_TITLE_ROWS))
            yield from chain(top[header_position(top, request) :], below)
    except (BGWPError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage can fail anywhere, and a panic in Rust is no Exception
        cause = quoted(f"{type(error).__name__}: {error}")
        raise ModelError(
            f"this is not a readable workbook ({cause}). Save it as CSV, with no password."
        ) from None


def _numbered(sheets: Sheets, name: str) -> Iterator[Row]:
    for number, cells in enumerate(sheets[name](), 1):
        yield f"sheet {quoted(name)}, line {number}", cells


def _chosen(sheets: Sheets, request: Request, sheet: Any) -> str:
    names = [*sheets]
    if sheet is not None:
        found = [name for name in names if name.casefold() == str(sheet).casefold()]
        cause = f"there is no sheet {quoted(sheet)}"
    else:
        tops = ((name, islice(sheets[name](), MOST_TITLE_ROWS)) for name in names)
        found = [name for name, top in tops if any(map(request.is_header, top))]
        found, cause = found or names[:1], "several sheets have broods"
    if len(found) != 1:
        listed = ", ".join(map(quoted, found or names))
        raise ModelError(f"{cause}. Choose one of {listed} with sheet='...'.")
    return found[0]
