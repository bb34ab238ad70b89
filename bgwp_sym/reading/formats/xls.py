"""The cells of an xls workbook, the binary format of Excel 97 to 2003.

calamine reads them, but it shows an error such as #REF! as a blank, and a formula that was never
calculated too. Those cells, and the extent of each sheet, are found from the file's own records.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...core.extras import extra
from ...core.limits import require
from ..cells import UNCALCULATED

_BYTES_PER_CELL = 32
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS[42] = "#N/A"

# A record opens with its type and its length, of two bytes each. That of a cell goes on with its
# row, its column (below 256) and its style.
_CELL = rb"(?P<place>...\x00).."
_START_OF_SHEET = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x10\x00")
_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(.{12})\x00\x00", re.DOTALL)
_ERROR = re.compile(rb"\x05\x02\x08\x00" + _CELL + rb"(?P<code>.)\x01", re.DOTALL)
_FORMULA = rb"\x06\x00.[\x00-\x20]" + _CELL
_FAILED_FORMULA = re.compile(_FORMULA + rb"\x02.(?P<code>.)...\xff\xff", re.DOTALL)
# xlwt writes the result "" for every formula, and zeros for the two fields that follow it.
_FORMULA_WITH_NO_RESULT = re.compile(_FORMULA + rb"\x03\x00{5}\xff\xff\x00{6}", re.DOTALL)


@dataclass
class XlsSheet:
    name: str
    is_hidden: bool
    book: Any
    records: bytes

    def rows(self) -> Iterator[list[Any]]:
        sheet = self.book.get_sheet_by_name(self.name)
        if not sheet.height:
            return
        errors = {
            _place(record): _ERRORS[ord(record["code"])]
            for pattern in (_ERROR, _FAILED_FORMULA)
            for record in pattern.finditer(self.records)
            if ord(record["code"]) in _ERRORS
        }
        no_result = {*map(_place, _FORMULA_WITH_NO_RESULT.finditer(self.records))}
        for j, row in enumerate(sheet.iter_rows()):
            # calamine keeps the empty rows above a table, but not the empty columns beside it.
            placed = [((j, k), cell) for k, cell in enumerate(row, sheet.start[1])]
            cells = [errors.get(place, "") if cell == "" else cell for place, cell in placed]
            if all(cell == "" for cell in cells):  # the row would be passed over unnoticed
                cells = [UNCALCULATED if place in no_result else "" for place, _ in placed]
            yield cells


def _place(record: re.Match[bytes]) -> tuple[int, ...]:
    return struct.unpack("<HH", record["place"])


def _areas(content: bytes) -> list[int]:
    """How many cells each sheet spans."""
    extents = map(struct.Struct("<IIHH").unpack, _DIMENSIONS.findall(content))
    return [
        (bottom - top) * (right - left)
        for top, bottom, left, right in extents
        if top < bottom <= 2**16 and left < right <= 2**8
    ]


@contextmanager
def xls_sheets(stream: io.BufferedReader) -> Iterator[list[XlsSheet]]:
    calamine = extra("python_calamine", "excel", "Reading an xls workbook")
    require("The workbook", "Save it as CSV.", memory=10 * stream.seek(0, io.SEEK_END))
    stream.seek(0)
    content = stream.read()
    # calamine fills each sheet's rectangle and copies one, and a failed allocation ends Python.
    areas = _areas(content)
    require(
        "The workbook",
        "Delete any stray cells far from its tables, or save it as CSV.",
        memory=_BYTES_PER_CELL * (sum(areas) + max(areas, default=0)),
    )
    stream.seek(0)
    with calamine.load_workbook(stream) as book:
        pages = [p for p in book.sheets_metadata if p.typ == calamine.SheetTypeEnum.WorkSheet]
        records = _START_OF_SHEET.split(content)[1:]
        if len(records) != len(pages):  # then an error on any sheet may be on this one
            records = [content] * len(pages)
        yield [
            XlsSheet(page.name, page.visible != calamine.SheetVisibleEnum.Visible, book, own)
            for page, own in zip(pages, records, strict=True)
        ]
