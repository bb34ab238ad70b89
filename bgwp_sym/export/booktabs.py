"""A table in booktabs that fits the width of the page."""

import math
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
    A wide one with `keys` is split between its columns.
    """
    header, *rows = ([*map(table.spans, row)] for row in (table.header, *table.rows))
    measured = [[*map(unbreakable_widths, row)] for row in (header, *rows)]
    natural: list[float] = [max(map(sum, column)) for column in zip(*measured, strict=True)]
    if table.keys and len(parts := _side_by_side(table, natural, page)) > 1:
        return "\n".join(booktabs(part, labels, page) for part in parts)
    gaps, size, widths = len(natural) - 1, [], natural
    if sum(natural) + _GAP * gaps > page:
        size, page = [r"\footnotesize\setlength{\tabcolsep}{3pt}"], page * _SMALL
        words = [max(max(cell, default=0) for cell in c) for c in zip(*measured, strict=True)]
        widths = _shared(natural, words, page - _SMALL_GAP * gaps)
    has_fractions = any(r"\frac" in span.tex for row in rows for cell in row for span in cell)
    stretch = 1.3 if has_fractions else 1
    size += [rf"\renewcommand{{\arraystretch}}{{{stretch}}}"] * has_fractions
    layout = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{width / page:.3f}\linewidth}}"
        if width < natural[k]
        else _alignment([row[k] for row in rows])
        for k, width in enumerate(widths)
    )
    heights = [stretch * max(map(_height, cells, widths)) for cells in measured[1:]]
    # A page holds somewhat more lines than it is wide in em. The pages share the rows evenly.
    share = sum(heights) / (1 + sum(heights) // (1.1 * page))
    pages: list[list[Row]] = [[]]
    for row, height, below in zip(rows, heights, accumulate(heights), strict=True):
        if pages[-1] and below - height / 2 > len(pages) * share:
            pages.append([])
        pages[-1].append(row)
    above = table.spans(table.title) if table.title else ()
    grids = [_tabular(above, header, each, widths, layout) for each in pages]
    notes = [running_text(table.spans(note), ARTICLE / 2) for note in table.notes]
    caption = running_text(table.spans(table.caption), ARTICLE / 2)
    if caption and len(pages) == 1 and sum(heights) + 3 * len(notes) < page / 2:
        title = rf"\caption{{{' '.join([caption, *notes])}}}{labels.new('tab', table.caption)}"
        return environment("table", [r"\centering", title, r"\smallskip", *size, *grids], "[htbp]")
    blocks = [caption] * bool(caption) + [environment("center", [*size, grid]) for grid in grids]
    if notes:
        items = (rf"\item {note}" for note in notes)
        blocks.append(environment("itemize", [r"\small\raggedright", *items]))
    return "\n".join(blocks)


def _side_by_side(table: Table, natural: Sequence[float], page: float) -> list[Table]:
    """Tables that each have the keys, and an even share of the other columns that fits the page."""
    keys, others = [*range(table.keys)], range(table.keys, len(natural))
    room = page + _GAP - sum(natural[k] + _GAP for k in keys)
    if sum(natural[k] + _GAP for k in others) <= room:
        return [table]
    at_most = max(1, int(room // (max(natural[k] for k in others) + _GAP)))
    each = math.ceil(len(others) / math.ceil(len(others) / at_most))
    parts = []
    for start in range(0, len(others), each):
        chosen = [*keys, *others[start : start + each]]
        header, *rows = ([row[k] for k in chosen] for row in (table.header, *table.rows))
        notes = table.notes if start + each >= len(others) else ()
        parts.append(table._replace(header=header, rows=rows, notes=notes))
    return parts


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


def _tabular(
    title: Sequence[Span], header: Row, rows: Sequence[Row], widths: Sequence[float], layout: str
) -> str:
    def line(row: Row) -> str:
        cells = (running_text(cell, width + 1e-9) for cell, width in zip(row, widths, strict=True))
        tex = " & ".join(cells)
        return "{}" * tex.startswith("*") + tex + r" \\"

    body = [r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule"]
    if title:
        body.insert(0, rf"\multicolumn{{{len(widths)}}}{{c}}{{{running_text(title, ARTICLE)}}} \\")
    return environment("tabular", body, f"{{@{{}}{layout}@{{}}}}")
