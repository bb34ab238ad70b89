"""Cells that are neither a value nor a blank, and sheets that are hidden."""

import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

import bgwp_sym as bg
from tests.reading.test_shapes import as_xlsx

law = bg.Joint.from_counts
pytestmark = pytest.mark.filterwarnings("error")
BY_CODE = {"brood": "nest", "female": "W", "skip_incomplete": True}


def by_xlsxwriter(rows, array=None):
    """A pair is a formula and its result. Any other formula has the stored result 0."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for j, row in enumerate(rows):
            for k, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(j, k, cell[0], None, cell[1])
                else:
                    sheet.write(j, k, cell)
        if array:
            sheet.write_array_formula(array, "{=X1:Y9}")
    return file.getvalue()


def edited(workbook, old, new):
    file, found = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            found |= old in source.read(name)
            target.writestr(name, source.read(name).replace(old, new))
    assert found
    return file.getvalue()


def test_zeros_that_stand_in_for_results_are_refused(read):
    rows = [["daughters", "sons"], [1, "=4-A2"], [2, "=4-A3"]]
    for content in (by_xlsxwriter(rows), as_xlsx(rows)):
        with pytest.raises(bg.ModelError, match="line 2.*'sons'.*never calculated.*save it"):
            read(content, skip_incomplete=True)


def test_zeros_that_were_calculated_are_read(read):
    rows = [["daughters", "sons", "sum"], [4, ("=4-A2", 0), "=A2+B2"], [1, ("=4-A3", 3), "=A3+B3"]]
    assert read(by_xlsxwriter(rows)) == law([(4, 0), (1, 3)])
    saved_again = edited(by_xlsxwriter(rows[:2]), b' fullCalcOnLoad="1"', b"")
    assert read(saved_again) == law([(4, 0)])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (as_xlsx([["nest", "sex"], ["a", "W"], ["a", "#REF!"]]), BY_CODE),
        (as_xlsx([["nest", "sex"], ["a", "W"], ["a", "=B2"]]), BY_CODE),
        (by_xlsxwriter([["nest", "sex"], ["a", "W"], [None, "W"]], "A3:A3"), BY_CODE),
        (by_xlsxwriter([["note", "f", "m"], ["a", 1, 1], [None, None, 1]], "A3:B3"), {}),
        (as_xlsx([["f", "m", "unsexed"], [1, 1, 0], [1, 1, "=A2"]]), {"skip_incomplete": True}),
        ("nest,sex / a,W / a,#BEZUG!", BY_CODE),
        ("nest,sex / a,W / a,#NV", BY_CODE),
        ("nest,sex / a,W / a,#¡VALOR!", BY_CODE),
    ],
    ids=lambda value: "",
)
def test_a_formula_with_no_value_is_never_a_code_a_label_or_a_count(read, content, options):
    with pytest.raises(bg.ModelError, match="line 3.*formula"):
        read(content, **options)


def test_a_formula_whose_result_is_empty_is_a_blank(read):
    rows = [["f", "m"], [2, 1], [1, ("=X1", "text")], [("=X1", "text")] * 2]
    with pytest.warns(UserWarning, match="Left out 1 of 2"):
        content = edited(by_xlsxwriter(rows), b"<v>text</v>", b"<v></v>")
        assert read(content, skip_incomplete=True) == law([(2, 1)])
    with pytest.raises(bg.ModelError, match="line 3.*never calculated"):
        read(edited(by_xlsxwriter(rows), b"<v>text</v>", b""), skip_incomplete=True)


def old_workbook(fill):
    """Two sheets with a table at C2, after `fill` has had its way with row 4 of the second."""
    book, file = xlwt.Workbook(), io.BytesIO()
    for name in ("first", "second"):
        sheet = book.add_sheet(name)
        for j, row in ((1, ["f", "m", "note"]), (2, [2, 1]), (4, [1, 0])):
            for k, cell in enumerate(row, 2):
                sheet.write(j, k, cell)
    fill(sheet.row(3))
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("fill", "cause"),
    [
        (lambda row: [row.set_cell_error(k, "#REF!") for k in (2, 3)], "#REF!"),
        (lambda row: [row.write(k, xlwt.Formula("1+1")) for k in (2, 3)], "never calculated"),
    ],
)
def test_a_row_of_errors_in_an_old_workbook(read, fill, cause):
    with pytest.raises(bg.ModelError, match=f"line 4.*'f'.*{cause}"):
        read(old_workbook(fill), sheet="second", skip_incomplete=True)
    assert read(old_workbook(fill), sheet="first") == law([(2, 1), (1, 0)])


def test_a_row_of_formulas_that_failed_in_an_old_workbook(read):
    content = old_workbook(lambda row: [row.write(k, xlwt.Formula("1/0")) for k in (2, 3)])
    content = content.replace(b"\x03\0\0\0\0\0\xff\xff", b"\x02\0\x07\0\0\0\xff\xff")
    with pytest.raises(bg.ModelError, match="line 4.*#DIV/0!"):
        read(content, sheet="second")


def test_a_hidden_sheet_is_not_read_without_notice(read):
    new, old, files = openpyxl.Workbook(), xlwt.Workbook(), (io.BytesIO(), io.BytesIO())
    new.active.append(["Töchter", "Söhne"])
    old.add_sheet("Sheet").write(0, 0, "Töchter")
    new_sheet, old_sheet = new.create_sheet("draft"), old.add_sheet("draft")
    new_sheet.sheet_state, old_sheet.visibility = "hidden", 1
    for j, row in enumerate([["f", "m"], [2, 1]]):
        new_sheet.append(row)
        for k, cell in enumerate(row):
            old_sheet.write(j, k, cell)
    for book, file in zip((new, old), files, strict=True):
        book.save(file)
        with pytest.warns(UserWarning, match="hidden sheet 'draft'"):
            assert read(file.getvalue()) == law([(2, 1)])
        assert read(file.getvalue(), sheet="draft") == law([(2, 1)])
