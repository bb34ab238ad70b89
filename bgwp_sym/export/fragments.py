"""Objects as LaTeX: a formula to paste, or a fragment that fits the page."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from numbers import Number
from typing import Any, NamedTuple

import sympy as sp

from ..algebra.enclosure import Enclosure
from ..algebra.inequalities.report import Check
from ..algebra.inputs import exact
from ..core.errors import ModelError, TooLargeError
from ..core.limits import capped, require
from ..notation.display import Displayed, unbroken
from ..notation.escaping import escape
from ..notation.labelled import Labelled
from ..notation.latex import PaperPrinter
from ..notation.printing import brief
from ..notation.prose import Sentence, Span, sentence
from ..notation.tables import Table, Tabulated
from ..process.value_tables import LISTS, Numbers, Pair, need_models, numbers_in, table_of
from .booktabs import booktabs
from .displays import ARTICLE, Labels, displays, paragraph, running_text
from .explanations import Explanations
from .measuring import width
from .source import wrapped

_LARGEST_MATRIX = 20
_SECONDS_PER_PART = 1e-4


class Heading(NamedTuple):
    text: str


class Prose(str):
    """Text of ours, whose formulas are set as mathematics. Any other text stays as it is."""


def _size(expr: sp.Basic, known: dict[int, int]) -> int:
    """Parts as printed. A nested formula shares its parts, so it can be small until then."""
    if id(expr) not in known:
        known[id(expr)] = 1 + sum(_size(part, known) for part in getattr(expr, "_args", ()))
    return known[id(expr)]


@contextmanager
def _within_depth() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise TooLargeError(
            "the formula is nested too deeply to print. Write it for fewer generations, "
            "or write enclose(formula) instead."
        ) from None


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


def _formula(obj: Any, printer: PaperPrinter) -> str:
    checked = _printable(obj)  # first, as even finding the symbols of a huge formula takes for ever
    return str(printer.avoiding(checked)._print(checked))


def latex(obj: Any) -> str:
    r"""Math-mode LaTeX, in the paper's notation, for a model, a result or a SymPy expression.

    Text stays text. It needs the amsmath package.

    >>> import sympy as sp
    >>> mu, n = sp.symbols("mu_f n")
    >>> print(latex(1 - mu**n))
    1 - \mu_{f}^{n}
    """
    with _within_depth():
        return unbroken(_formula(obj, PaperPrinter()))


@_within_depth()
def fragment(objects: Iterable[Any], page: float = ARTICLE) -> str:
    """Text-mode LaTeX with tables for a text `page` em wide, and formulas for any article."""
    writer, blocks = _Writer(page), list[str]()
    for kind, group in groupby(_flattened(objects), key=type):
        run = list(group)
        if issubclass(kind, Heading | str):
            blocks += map(_text_block, run)
        elif issubclass(kind, Table | Tabulated):
            blocks += (writer.table(x if isinstance(x, Table) else x._table()) for x in run)
        elif issubclass(kind, Labelled) and need_models(run):
            blocks.append(writer.table(table_of(run)))
        else:
            blocks += writer.passages(run)
    tex = ""
    for each in filter(None, blocks):
        # A blank line before a display would leave an empty line on the page.
        runs_on = re.match(r"\\begin(group|\{(equation|align|gather|multline))", each)
        tex += ("\n" if runs_on else "\n\n") + each
    return wrapped(tex.strip())


def _flattened(objects: Iterable[Any]) -> Iterator[Any]:
    for obj in objects:
        if type(obj) not in LISTS:
            yield obj
        elif len(numbers := numbers_in(obj)) > 1:
            yield table_of(numbers)
        elif any(isinstance(part, Displayed | Numbers | Pair) for part in obj):
            yield from _flattened(obj)
        else:
            yield obj


def _text_block(obj: Any) -> str:
    if isinstance(obj, Heading):
        return rf"\section*{{{running_text(sentence(obj.text).spans, ARTICLE / 2)}}}"
    return "\n\n".join(
        paragraph(sentence(text).spans if isinstance(obj, Prose) else [Span(escape(text), False)])
        for text in re.split(r"\n\s*\n", obj)
    )


class _Passage(NamedTuple):
    """An object's own lines, the definitions of its letters, and the footnotes that are new."""

    lines: list[str]
    definitions: list[str]
    footnotes: list[Sentence]
    label: str

    @property
    def is_one_formula(self) -> bool:
        return len(self.lines) == 1 and not isinstance(self.lines[0], Sentence)


class _Writer:
    """Sets the parts of one document in turn."""

    def __init__(self, page: float) -> None:
        self._page, self._labels, self._explained = page, Labels(), Explanations()

    def table(self, table: Table) -> str:
        mark, footnotes = self._explained.marked(table.assumptions)
        if mark:
            table = table.marked(mark)
        grid = booktabs(table, self._labels, self._page)
        where = self._explained.where(table.definitions, "Here")
        return self._finished(grid, where, footnotes)

    def passages(self, run: Sequence[Any]) -> list[str]:
        """Objects of one kind. Single formulas share a display, up to one that needs a "where"."""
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
            if where or not together or passage is passages[-1]:
                shown = self._typeset([x for each in waiting for x in each.lines], waiting[0].label)
                blocks.append(
                    self._finished(shown, where, [x for p in waiting for x in p.footnotes])
                )
                waiting = []
        return blocks

    def _passage(self, objects: Sequence[Any]) -> _Passage:
        """They share a printer, so no letter has two meanings among them."""
        printer, lines, footnotes = PaperPrinter(explaining=True), [], []
        for obj in objects:
            assumed = obj.assumptions if isinstance(obj, Enclosure | Check) else ()
            mark, notes = self._explained.marked(assumed)
            bare = replace(obj, assumptions=()) if isinstance(obj, Check) else obj
            *first, last = _lines(bare, printer)
            lines += [*first, _marked(last, mark)]
            footnotes += notes
        label = getattr(objects[0], "_label", "")
        return _Passage(lines, printer.definitions.take(), footnotes, label)

    def _finished(self, block: str, where: list[str], footnotes: Sequence[Sentence]) -> str:
        notes = (rf"{{\footnotesize {paragraph(note.spans)}}}" for note in footnotes)
        # After a display the sentence goes on, though a paragraph in an environment would indent.
        clause = self._typeset(where).replace("{sloppypar}", r"{sloppypar}\noindent", 1)
        return "\n".join(filter(None, [block, clause, *notes]))

    def _typeset(self, lines: list[str], name: str = "") -> str:
        if lines and isinstance(last := lines[-1], Sentence) and not last.endswith(".}"):
            lines = [*lines[:-1], Sentence([*last.spans, Span(".", False)])]
        parts = []
        for is_sentence, group in groupby(lines, key=lambda line: isinstance(line, Sentence)):
            if is_sentence:
                parts += [paragraph(line.spans) for line in group if isinstance(line, Sentence)]
            else:
                parts.append(displays(list(group), self._labels, name))
                name = ""
        return "\n".join(parts)


def _marked(line: str, mark: str) -> str:
    if mark and isinstance(line, Sentence):
        return Sentence([*line.spans, Span(mark, True)])
    return line + mark if mark else line


def _lines(obj: Any, printer: PaperPrinter) -> list[str]:
    if isinstance(obj, Displayed):
        return obj._passage(printer.avoiding(obj))
    if isinstance(obj, sp.MatrixBase):
        return _matrix_lines(obj, printer.avoiding(obj))
    return [_formula(obj, printer)]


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
