"""One object as LaTeX: a formula to paste, or a block that fits the page."""

import re
from numbers import Number
from typing import Any, NamedTuple

import sympy as sp

from ..core.errors import ModelError
from ..core.inputs import exact
from ..core.notation.display import Displayed, unbroken
from ..core.notation.escaping import escape
from ..core.notation.latex import PaperPrinter, is_wide
from ..core.notation.printing import brief
from ..core.notation.tables import Table, Tabulated, cell_text

# Characters that fill a line of text, in the normal size and in \footnotesize.
_LINE, _SMALL_LINE = 88, 122
_ROWS_ON_A_PAGE = 40


class Heading(NamedTuple):
    text: str


def _printable(obj: Any) -> Any:
    """SymPy would print anything else by its `str`, unescaped."""
    if isinstance(obj, Displayed | sp.Basic | sp.MatrixBase | str):
        return obj
    if isinstance(obj, list | tuple):
        return (list if isinstance(obj, list) else tuple)(map(_printable, obj))
    if isinstance(obj, dict):
        return {_printable(key): _printable(value) for key, value in obj.items()}
    if isinstance(obj, bool):
        return str(obj)
    if isinstance(obj, float) or hasattr(obj, "_mpf_"):
        return sp.Float(obj)
    if isinstance(obj, Number):
        return exact(obj, "the number")
    raise ModelError(
        f"{brief(obj)} has no LaTeX form. Give a model, a result, a SymPy expression or text."
    )


def latex(obj: Any) -> str:
    r"""Math-mode LaTeX, in the paper's notation, for a model, a result or a SymPy expression.

    Text stays text. It needs the amsmath package.

    >>> mu, n = sp.symbols("mu_f n")
    >>> print(latex(1 - mu**n))
    1 - \mu_{f}^{n}
    """
    return unbroken(str(PaperPrinter()._print(_printable(obj))))


def block(obj: Any) -> str:
    """Text-mode LaTeX that stays inside the margins."""
    if isinstance(obj, Heading):
        return rf"\section*{{{escape(obj.text)}}}"
    if isinstance(obj, str):
        return "\n\n".join(map(escape, re.split(r"\n\s*\n", obj)))
    if isinstance(obj, Table | Tabulated):
        return _table(obj if isinstance(obj, Table) else obj._table())
    if isinstance(obj, list | tuple) and any(isinstance(part, Displayed) for part in obj):
        return "\n\n".join(map(block, obj))
    lines = "\n".join(rf"\hangindent=2em $\displaystyle {line}$\par" for line in _lines(obj))
    # A paragraph, unlike a display, lets TeX choose where each line breaks.
    layout = r"\leftskip=2em \lineskiplimit=3pt \lineskip=3pt \parskip=3pt"
    return f"\\begin{{flushleft}}{layout}\n{lines}\n\\end{{flushleft}}"


def _lines(obj: Any) -> list[str]:
    printer = PaperPrinter(breakable=True)
    if isinstance(obj, Displayed):
        return obj._math(printer)
    if isinstance(obj, sp.MatrixBase) and not _fits(obj):
        entries = (f"({j}, {k}):\\ {printer._print(v)}" for (j, k), v in obj.todok().items())
        size = f"{obj.rows} × {obj.cols}"
        return [printer.words(f"Non-zero entries of a {size} matrix, counted from 0:"), *entries]
    return [printer._print(_printable(obj))]


def _fits(matrix: sp.MatrixBase) -> bool:
    if matrix.rows > _ROWS_ON_A_PAGE // 2 or matrix.cols > _LINE // 4:
        return False
    widest = (max(map(latex, matrix.col(k)), key=len, default="") for k in range(matrix.cols))
    return not is_wide("xx".join(widest), _LINE - 20)


def _table(table: Table) -> str:
    """One `tabular` for each page. A longtable would need a second run to line up."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(len(cell_text(cell)) for cell in column) + 2 for column in columns]
    size, layout, cap = "", "", max(widths)
    if sum(widths) > _LINE:
        # The widest columns share what the others leave, and wrap.
        fitting = (c for c in range(cap, 0, -1) if sum(min(w, c) for w in widths) <= _SMALL_LINE)
        size, cap = r"\footnotesize\setlength{\tabcolsep}{3pt}", next(fitting)
        wrapping = rf">{{\raggedright\arraybackslash}}p{{{(cap - 2) / _SMALL_LINE:.3f}\linewidth}}"
        layout = "".join("l" if width <= cap else wrapping for width in widths)
    pages: list[list[Any]] = [[]]
    lines = 0
    for row in table.rows:
        height = 1 + max(len(cell_text(cell)) for cell in row) // cap
        if pages[-1] and (lines := lines + height) > _ROWS_ON_A_PAGE * (1.4 if size else 1):
            pages.append([])
        lines = lines if pages[-1] else height
        pages[-1].append(row)
    grids = (
        f"\\begin{{center}}{size}\n{Table(table.header, rows).booktabs(layout)}\n\\end{{center}}"
        for rows in pages
    )
    notes = (rf"{{\small\raggedright {escape(note)}\par}}" for note in table.notes)
    return "\n".join([*grids, *notes])
