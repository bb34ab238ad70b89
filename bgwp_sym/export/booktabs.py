"""A table in booktabs that fits the width of the page."""

import re
from collections.abc import Sequence
from itertools import accumulate

from ..notation.prose import Span
from ..notation.tables import Table
from .displays import ARTICLE, Labels, environment, running_text, unbreakable_widths

Row = Sequence[Sequence[Span]]

# In em of the size in force: the gap between columns, and a line in \footnotesize per normal em.
_GAP, _SMALL_GAP, _SMALL = 1.2, 0.72, 1.17
_WIDEST_WORD = 8


def booktabs(table: Table, labels: Labels, page: float) -> str:
    """For text `page` em wide. A short table with a caption floats, and any other stays in place.

    A long one is a `tabular` for each page, as a longtable would need a second run to line up.
    """
    header, *rows = ([*map(table.spans, row)] for row in (table.header, *table.rows))
    measured = [[*map(unbreakable_widths, row)] for row in (header, *rows)]
    natural: list[float] = [max(map(sum, column)) for column in zip(*measured, strict=True)]
    gaps, size, widths = len(natural) - 1, [], natural
    if sum(natural) + _GAP * gaps > page:
        size, page = [r"\footnotesize\setlength{\tabcolsep}{3pt}"], page * _SMALL
        words = [max(max(cell, default=0) for cell in c) for c in zip(*measured, strict=True)]
        widths = _shared(natural, words, page - _SMALL_GAP * gaps)
    layout = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{width / page:.3f}\linewidth}}"
        if width < natural[k]
        else _alignment([row[k] for row in rows])
        for k, width in enumerate(widths)
    )
    heights = [max(map(_height, cells, widths)) for cells in measured[1:]]
    # A page holds somewhat more lines than it is wide in em. The pages share the rows evenly.
    share = sum(heights) / (1 + sum(heights) // (1.1 * page))
    pages: list[list[Row]] = [[]]
    for row, height, below in zip(rows, heights, accumulate(heights), strict=True):
        if pages[-1] and below - height / 2 > len(pages) * share:
            pages.append([])
        pages[-1].append(row)
    grids = [_tabular(header, each, widths, layout) for each in pages]
    notes = [running_text(table.spans(note), ARTICLE / 2) for note in table.notes]
    caption = running_text(table.spans(table.caption), ARTICLE / 2)
    if caption and len(pages) == 1 and sum(heights) + 3 * len(notes) < page / 2:
        title = rf"\caption{{{' '.join([caption, *notes])}}}{labels.new('tab', table.caption)}"
        return environment("table", [r"\centering", title, r"\smallskip", *size, *grids], "[htbp]")
    parts = [caption] * bool(caption) + [environment("center", [*size, grid]) for grid in grids]
    if notes:
        items = (rf"\item {note}" for note in notes)
        parts.append(environment("itemize", [r"\small\raggedright", *items]))
    return "\n".join(parts)


def _shared(natural: Sequence[float], words: Sequence[float], room: float) -> list[float]:
    """The widest columns share what the others leave. Words stay whole while there is room."""

    def widths(cap: float) -> list[float]:
        whole = min(_WIDEST_WORD, 2 * cap)
        return [min(n, max(cap, min(w, whole))) for n, w in zip(natural, words, strict=True)]

    caps = (room * 0.98**k for k in range(200))
    return next((found for found in map(widths, caps) if sum(found) <= room), widths(1))


def _height(words: Sequence[float], width: float) -> float:
    return 1 if sum(words) <= width else 1 + 1.2 * sum(words) // width


def _alignment(column: Sequence[Sequence[Span]]) -> str:
    whole = all(re.fullmatch(r"\d*", "".join(span.tex for span in cell)) for cell in column)
    return "r" if whole else "l"


def _tabular(header: Row, rows: Sequence[Row], widths: Sequence[float], layout: str) -> str:
    def line(row: Row) -> str:
        cells = (running_text(cell, width + 1e-9) for cell, width in zip(row, widths, strict=True))
        tex = " & ".join(cells)
        return "{}" * tex.startswith("*") + tex + r" \\"

    body = [r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule"]
    return environment("tabular", body, f"{{@{{}}{layout}@{{}}}}")
