"""A table of results, as text, HTML or LaTeX. No cell can become markup in any of them."""

import html
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import sympy as sp

from .display import Displayed, unbroken
from .escaping import escape
from .latex import PaperPrinter
from .printing import brief
from .prose import Sentence, Span, sentence


class Worded(NamedTuple):
    """Mathematics that has been written both ways."""

    text: str
    tex: str


class Verbatim(str):
    """A user's text, in which nothing is taken for a formula."""


def cell_text(cell: Any) -> str:
    if isinstance(cell, Worded):
        return cell.text
    return cell if isinstance(cell, str) else brief(cell, 100_000)


def _tex(cell: Any) -> str:
    return unbroken(cell.tex if isinstance(cell, Worded) else PaperPrinter()._print(cell))


class Table(NamedTuple):
    """Only a document shows the `caption`. Cells and notes may name the `symbols`.

    The `title` stands above all the columns. The first `keys` columns say which row it is, so they
    are repeated if a page splits the others. `definitions` are LaTeX, and text leaves them out.
    """

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    caption: str = ""
    symbols: Collection[sp.Symbol] = ()
    title: Worded | None = None
    keys: int = 0
    definitions: Sequence[str] = ()
    assumptions: Sequence[str] = ()

    @property
    def all_notes(self) -> list[str]:
        return [*self.notes, *[f"Assuming {'; '.join(self.assumptions)}."] * bool(self.assumptions)]

    def marked(self, mark: str) -> "Table":
        """With a footnote's mark after its title, or else after its last heading."""
        if self.title:
            return self._replace(title=Worded(self.title.text, self.title.tex + mark))
        last = Worded(cell_text(self.header[-1]), Sentence(self.spans(self.header[-1])) + mark)
        return self._replace(header=[*self.header[:-1], last])

    def spans(self, cell: Any) -> tuple[Span, ...]:
        """A cell or a note as text and mathematics."""
        if isinstance(cell, Verbatim):
            return (Span(escape(cell), False),)
        if isinstance(cell, str):
            return sentence(cell, (symbol.name for symbol in self.symbols)).spans
        return (Span(_tex(cell), True),)

    def text(self) -> str:
        from tabulate import tabulate

        header, *rows = ([*map(cell_text, row)] for row in (self.header, *self.rows))
        grid = tabulate(rows, header, disable_numparse=True)
        title = [self.title.text] if self.title else []
        return "\n".join([*title, grid, *[""] * bool(self.all_notes), *self.all_notes])

    def html(self) -> str:
        def row(cells: Sequence[Any], tag: str) -> str:
            parts = (f'<{tag} style="text-align:left">{_html(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        body = "\n".join(row(cells, "td") for cells in self.rows)
        title = f"<caption>{_html(self.title)}</caption>" if self.title else ""
        grid = f"{title}<thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody>"
        below = [*(Worded("", line) for line in self.definitions), *self.all_notes]
        return f"<table>{grid}</table>" + "".join(f"<p>{_html(note)}</p>" for note in below)


def _html(cell: Any) -> str:
    if isinstance(cell, Worded | sp.Basic):
        return html.escape(f"${_tex(cell)}$")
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
            return Sentence(table.spans(cell))

        table = self._table()
        header, *rows = (" & ".join(map(math, cells)) for cells in (table.header, *table.rows))
        body = " \\\\\n".join(rows)
        columns = "l" * len(table.header)
        array = f"\\begin{{array}}{{{columns}}}\n{header} \\\\ \\hline\n{body}\n\\end{{array}}"
        title = [table.title.tex] if table.title else []
        return [*title, array, *map(math, table.all_notes)]
