"""A table of results, as text, HTML or LaTeX. Cells that are text stay text in each."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy as sp

from .display import Displayed, unbroken
from .escaping import escape
from .latex import PaperPrinter
from .printing import brief


class Worded(NamedTuple):
    """Mathematics that has been written both ways."""

    text: str
    tex: str


def cell_text(cell: Any) -> str:
    if isinstance(cell, Worded):
        return cell.text
    return cell if isinstance(cell, str) else brief(cell, 100_000)


def cell_tex(cell: Any, printer: PaperPrinter) -> str:
    """A cell for LaTeX's text mode."""
    if isinstance(cell, str):
        return escape(cell)
    return f"${cell.tex if isinstance(cell, Worded) else printer._print(cell)}$"


class Table(NamedTuple):
    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        from tabulate import tabulate

        header, *rows = ([*map(cell_text, row)] for row in (self.header, *self.rows))
        grid = tabulate(rows, header, disable_numparse=True)
        return "\n".join([grid, *[""] * bool(self.notes), *self.notes])

    def html(self) -> str:
        def row(cells: Sequence[Any], tag: str) -> str:
            parts = (f'<{tag} style="text-align:left">{_html(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        body = "\n".join(row(cells, "td") for cells in self.rows)
        notes = "".join(f"<p>{_html(note)}</p>" for note in self.notes)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>{notes}"

    def booktabs(self, columns: str = "") -> str:
        """The rows without the notes."""
        printer = PaperPrinter(breakable=True)
        header, *rows = (
            " & ".join(cell_tex(cell, printer) for cell in cells) + r" \\"
            for cells in (self.header, *self.rows)
        )
        begin = rf"\begin{{tabular}}{{@{{}}{columns or 'l' * len(self.header)}@{{}}}}"
        lines = [begin, r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}"])


def _html(cell: Any) -> str:
    if isinstance(cell, Worded | sp.Basic):
        return html.escape(unbroken(cell_tex(cell, PaperPrinter())))
    # The class keeps MathJax from reading users' dollar signs as mathematics.
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(cell_text(cell))}</span>'


class Tabulated(Displayed):
    """A result that shows as a table."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _math(self, printer: PaperPrinter) -> list[str]:
        def math(cell: Any) -> str:
            return cell.tex if isinstance(cell, Worded) else str(printer._print(cell))

        table = self._table()
        header, *rows = (" & ".join(map(math, cells)) for cells in (table.header, *table.rows))
        body = " \\\\\n".join(rows)
        columns = "l" * len(table.header)
        array = f"\\begin{{array}}{{{columns}}}\n{header} \\\\ \\hline\n{body}\n\\end{{array}}"
        return [array, *map(printer.words, table.notes)]
