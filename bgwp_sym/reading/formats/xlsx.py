"""The cells of an xlsx workbook.

A workbook stores each formula beside its last result. Programs that write formulas and do not
calculate them store no result, or a 0 in its place, and neither may pass for a value.

calamine reads xlsx too, but it holds a whole sheet in memory and does not show formulas.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from typing import Any

from ...core.extras import extra
from ...core.limits import require
from ..cells import UNCALCULATED

_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_FORMULA_WITH_NO_RESULT = re.compile(rb"</(\w+:)?f>\s*</(\w+:)?c>")


class XlsxSheet:
    """openpyxl shows either results or formulas, so a sheet is read twice, side by side."""

    def __init__(self, results: Any, formulas: Any, archive: zipfile.ZipFile) -> None:
        self.name: str = results.title
        self.is_hidden: bool = results.sheet_state != "visible"
        self._views, self._archive = (results, formulas), archive

    def rows(self) -> Iterator[list[Any]]:
        # Only the first cell of an array formula holds it. This is its last row in each column.
        array_ends: dict[int, int] = {}
        for number, pairs in enumerate(self._results_and_formulas(), 1):
            cells = [result.value for result, _ in pairs]
            for k, (result, formula) in enumerate(pairs):
                if formula.data_type == "f" and not self._is_calculated(result, k):
                    cells[k] = UNCALCULATED
                    array_ends |= _ends_of_array(formula.value, len(pairs))
                elif number <= array_ends.get(k, 0):
                    cells[k] = UNCALCULATED
            yield cells

    def _results_and_formulas(self) -> Iterator[list[tuple[Any, Any]]]:
        for view in self._views:
            view.reset_dimensions()  # a wrong stored size would hide rows
        for results, formulas in zip(*(view.iter_rows() for view in self._views), strict=True):
            yield [*zip(results, formulas, strict=True)]

    def _is_calculated(self, result: Any, column: int) -> bool:
        if result.value is None:  # openpyxl gives None for the result "" too
            return result.data_type == "str" and self._stores_every_result
        if result.value:
            return True
        return not self._asks_for_calculation or column in self._columns_with_results

    @cached_property
    def _columns_with_results(self) -> set[int]:
        """A column in which some formula has a result other than 0 was calculated."""
        return {
            k
            for pairs in self._results_and_formulas()
            for k, (result, formula) in enumerate(pairs)
            if formula.data_type == "f" and result.value
        }

    @cached_property
    def _asks_for_calculation(self) -> bool:
        # openpyxl reports this flag as set when it is absent.
        return self._is_in_xml(_ASKS_FOR_CALCULATION, "workbook")

    @cached_property
    def _stores_every_result(self) -> bool:
        return not self._is_in_xml(_FORMULA_WITH_NO_RESULT, "worksheets/")

    def _is_in_xml(self, pattern: re.Pattern[bytes], part: str) -> bool:
        names = (name for name in self._archive.namelist() if part in name)
        return any(pattern.search(self._archive.read(name)) for name in names)


def _ends_of_array(formula: Any, width: int) -> dict[int, int]:
    """The last row of an array formula, for each column that it fills."""
    from openpyxl.utils import range_boundaries

    if not hasattr(formula, "ref"):
        return {}
    left, _, right, bottom = (bound or 1 for bound in range_boundaries(formula.ref))
    return dict.fromkeys(range(left - 1, min(right, width)), bottom)


@contextmanager
def xlsx_sheets(stream: io.BufferedReader) -> Iterator[list[XlsxSheet]]:
    openpyxl = extra("openpyxl", "excel", "Reading a workbook")
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # styles that it does not know
        archive = stack.enter_context(zipfile.ZipFile(stream))
        unpacked = sum(part.file_size for part in archive.infolist())
        require("The workbook", "Save it as CSV.", memory=4 * unpacked)
        results, formulas = (
            stack.enter_context(
                closing(openpyxl.load_workbook(stream, read_only=True, data_only=data_only))
            )
            for data_only in (True, False)
        )
        yield [XlsxSheet(page, formulas[page.title], archive) for page in results.worksheets]
