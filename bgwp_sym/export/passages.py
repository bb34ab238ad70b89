"""One object of a document as LaTeX, with the definitions and footnotes that it needs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from numbers import Number
from typing import Any, NamedTuple, cast

import sympy as sp

from ..algebra.enclosure import Enclosure
from ..algebra.inequalities.report import Check
from ..algebra.inputs import exact
from ..core.errors import ModelError
from ..core.limits import capped, require
from ..notation.display import Displayed
from ..notation.escaping import escape
from ..notation.labelled import Labelled
from ..notation.latex import PaperPrinter
from ..notation.printing import brief
from ..notation.prose import Sentence, Span, sentence
from ..notation.tables import Table
from .booktabs import booktabs
from .displays import ARTICLE, Labels, displays, paragraph
from .explanations import Explanations
from .measuring import width

_LARGEST_MATRIX = 20
_SECONDS_PER_PART = 1e-4


class _Passage(NamedTuple):
    """An object's own lines, the definitions of its letters, and the footnotes that are new."""

    lines: list[str]
    definitions: list[str]
    footnotes: list[Sentence]
    label: str

    @property
    def is_one_formula(self) -> bool:
        return len(self.lines) == 1 and not isinstance(self.lines[0], Sentence)


class Writer:
    """Sets the parts of one document in turn."""

    def __init__(self, page: float) -> None:
        self._page, self._labels, self._explained = page, Labels(), Explanations()

    def table(self, table: Table) -> str:
        mark, footnotes = self._explained.marked(table.assumptions)
        if mark:
            table = table.marked(mark)
        grid = booktabs(table, self._labels, self._page)
        where = self._explained.where(table.definitions, "Here")
        return _with_footnotes(f"{grid}\n{self._typeset(where)}".rstrip(), footnotes)

    def paragraph(self, parts: Sequence[Any]) -> str:
        printer, spans, footnotes = PaperPrinter(explaining=True), [], []
        for part in parts:
            if isinstance(part, str):
                spans.append(Span(escape(part) or "{}", False))
            else:
                (line,), notes = self._marked_lines(part, printer)
                apart = [Span("{}", False)] * bool(spans and spans[-1].is_math)
                spans += [*apart, Span(line, True)]
                footnotes += notes
        where = self._explained.where(printer.definitions.take(), "Here")
        return _with_footnotes(self._typeset(_run_on([Sentence(spans)], where)), footnotes)

    def passages(self, run: Sequence[Any], stop: str | None) -> list[str]:
        """Objects of one kind. Single formulas share a display, up to one that needs a "where".

        Unless `stop` is None, they are punctuated as part of a sentence, and it comes last.
        """
        alone = isinstance(run[0], Displayed | sp.MatrixBase) and not isinstance(run[0], Labelled)
        passages = [self._passage([obj]) for obj in run] if alone else [self._passage(run)]
        together = all(passage.is_one_formula for passage in passages)
        blocks: list[str] = []
        waiting: list[_Passage] = []
        for passage in passages:
            waiting.append(passage)
            self._explained.note(passage.lines)
            closed = isinstance(last := passage.lines[-1], Sentence) or last.endswith(".")
            where = self._explained.where(passage.definitions, "Here" if closed else "where")
            if together and not where and passage is not passages[-1]:
                continue
            lines = [line for each in waiting for line in each.lines]
            if stop is not None and not blocks and not any(isinstance(x, Sentence) for x in lines):
                end = "" if closed else stop if passage is passages[-1] and not where else ","
                lines = [*(f"{x.rstrip(',')}," for x in lines[:-1]), lines[-1] + end]
            shown = self._typeset(_run_on(_closed(lines), where), waiting[0].label)
            blocks.append(_with_footnotes(shown, [x for each in waiting for x in each.footnotes]))
            waiting = []
        return blocks

    def _passage(self, objects: Sequence[Any]) -> _Passage:
        """They share a printer, so no letter has two meanings among them."""
        printer, lines, footnotes = PaperPrinter(explaining=True), [], []
        for obj in objects:
            own, notes = self._marked_lines(obj, printer)
            lines += own
            footnotes += notes
        label = getattr(objects[0], "_label", "")
        return _Passage(lines, printer.definitions.take(), footnotes, label)

    def _marked_lines(self, obj: Any, printer: PaperPrinter) -> tuple[list[str], list[Sentence]]:
        """Its lines with a mark in place of each assumption, and the footnotes that are new."""
        assumed = obj.assumptions if isinstance(obj, Enclosure | Check) else ()
        mark, footnotes = self._explained.marked(assumed)
        *lines, last = _lines(
            replace(obj, assumptions=()) if isinstance(obj, Check) else obj, printer
        )
        if isinstance(last, Sentence):
            return [*lines, Sentence([*last.spans, *[Span(mark, True)] * bool(mark)])], footnotes
        return [*lines, last + mark], footnotes

    def _typeset(self, lines: list[str], name: str = "") -> str:
        parts: list[str] = []
        for is_sentence, group in groupby(lines, key=lambda line: isinstance(line, Sentence)):
            if not is_sentence:
                parts.append(displays(list(group), self._labels, name))
                name = ""
                continue
            for line in group:
                text = paragraph(cast(Sentence, line).spans)
                # After a display the sentence goes on, though an environment would indent it.
                parts.append(text.replace("{sloppypar}", r"{sloppypar}\noindent", bool(parts)))
        return "\n".join(parts)


def _closed(lines: list[str]) -> list[str]:
    """With a full stop after the last line, if that is a sentence which lacks one."""
    if isinstance(last := lines[-1], Sentence) and not last.endswith(".}"):
        return [*lines[:-1], Sentence([*last.spans, Span(".", False)])]
    return lines


def _run_on(lines: list[str], where: list[str]) -> list[str]:
    """The lines and then their definitions, in one paragraph where both are sentences."""
    if (
        where
        and isinstance(last := lines[-1], Sentence)
        and isinstance(first := where[0], Sentence)
    ):
        return [*lines[:-1], Sentence([*last.spans, Span(" ", False), *first.spans]), *where[1:]]
    return [*lines, *where]


def _with_footnotes(block: str, footnotes: Sequence[Sentence]) -> str:
    notes = (rf"{{\footnotesize {paragraph(note.spans)}}}" for note in footnotes)
    return "\n".join([block, *notes])


def _lines(obj: Any, printer: PaperPrinter) -> list[str]:
    if isinstance(obj, Displayed):
        return obj._passage(printer.avoiding(obj))
    if isinstance(obj, sp.MatrixBase):
        return _matrix_lines(obj, printer.avoiding(obj))
    return [formula(obj, printer)]


def _matrix_lines(matrix: sp.MatrixBase, printer: PaperPrinter) -> list[str]:
    """One that is too large for the page is a list of its entries. A chain's are called P_ij."""
    of_chain = getattr(matrix, "_of_chain", False)
    if max(matrix.shape) <= _LARGEST_MATRIX:
        name = rf"(P_{{ij}})_{{0 \le i, j \le {matrix.rows - 1}}} = " * of_chain
        if width(whole := name + printer._print(matrix)) <= ARTICLE - 3:
            return [whole]
    lead = f"The {matrix.rows} × {matrix.cols} matrix has these non-zero entries, counted from 0:"
    if of_chain:
        lead = f"For i and j up to {matrix.rows - 1}, these P_ij = P_i(Z_1 = j) are not zero:"
    entries = [
        f"{'P' if of_chain else 'a'}_{{{j},{k}}} = {printer._print(value)}"
        for (j, k), value in matrix.todok().items()
    ]
    short = all(width(entry) < ARTICLE / 2 for entry in entries)
    return [sentence(lead), (r",\quad " if short else r", \\ ").join(entries)]


def _size(expr: sp.Basic, known: dict[int, int]) -> int:
    """Parts as printed. A nested formula shares its parts, so it can be small until then."""
    if id(expr) not in known:
        known[id(expr)] = 1 + sum(_size(part, known) for part in getattr(expr, "_args", ()))
    return known[id(expr)]


def _printable(obj: Any) -> Any:
    """SymPy would print anything else by its `str`, unescaped."""
    if isinstance(obj, sp.Basic):
        way_out = "Substitute values, or write enclose(formula) instead."
        require("Its LaTeX", way_out, seconds=capped(_size(obj, {})) * _SECONDS_PER_PART)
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


def formula(obj: Any, printer: PaperPrinter) -> str:
    checked = _printable(obj)  # first, as even finding the symbols of a huge formula takes for ever
    return str(printer.avoiding(checked)._print(checked))
