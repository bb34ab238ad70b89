"""A table of results, as text, HTML or LaTeX. No cell can become markup in any of them."""

import html
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import sympy as sp

from .display import Displayed, unbroken
from .latex import PaperPrinter
from .printing import brief
from .prose import Sentence, Span, sentence


class Worded(NamedTuple):
    """Mathematics that has been written both ways."""

    text: str
    tex: str


def _text(cell: Any) -> str:
    if isinstance(cell, Worded):
        return cell.text
    return cell if isinstance(cell, str) else brief(cell, 100_000)


def _tex(cell: Any) -> str:
    return unbroken(cell.tex if isinstance(cell, Worded) else PaperPrinter()._print(cell))


class Table(NamedTuple):
    """Only a document shows the `caption`. Cells and notes may name the `symbols`."""

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    caption: str = ""
    symbols: Collection[sp.Symbol] = ()

    def spans(self, cell: Any) -> tuple[Span, ...]:
        """A cell or a note as text and mathematics."""
        if isinstance(cell, str):
            return sentence(cell, (symbol.name for symbol in self.symbols)).spans
        return (Span(_tex(cell), True),)

    def text(self) -> str:
        from tabulate import tabulate

        header, *rows = ([*map(_text, row)] for row in (self.header, *self.rows))
        grid = tabulate(rows, header, disable_numparse=True)
        return "\n".join([grid, *[""] * bool(self.notes), *self.notes])

    def html(self) -> str:
        def row(cells: Sequence[Any], tag: str) -> str:
            parts = (f'<{tag} style="text-align:left">{_html(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        body = "\n".join(row(cells, "td") for cells in self.rows)
        notes = "".join(f"<p>{_html(note)}</p>" for note in self.notes)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>{notes}"


def _html(cell: Any) -> str:
    if isinstance(cell, Worded | sp.Basic):
        return html.escape(f"${_tex(cell)}$")
    # The class keeps MathJax from reading users' dollar signs as mathematics.
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(_text(cell))}</span>'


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
            return Sentence(table.spans(cell))

        table = self._table()
        header, *rows = (" & ".join(map(math, cells)) for cells in (table.header, *table.rows))
        body = " \\\\\n".join(rows)
        columns = "l" * len(table.header)
        array = f"\\begin{{array}}{{{columns}}}\n{header} \\\\ \\hline\n{body}\n\\end{{array}}"
        return [array, *map(math, table.notes)]
