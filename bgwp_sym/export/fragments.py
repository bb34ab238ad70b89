"""Objects as LaTeX: a formula to paste, or a fragment that fits the page."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from numbers import Number
from typing import Any, NamedTuple

import sympy as sp

from ..algebra.inputs import exact
from ..core.errors import ModelError, TooLargeError
from ..core.limits import capped, require
from ..notation.display import Displayed, unbroken
from ..notation.escaping import escape
from ..notation.latex import PaperPrinter
from ..notation.printing import brief
from ..notation.prose import Sentence, Span, sentence
from ..notation.tables import Table, Tabulated
from .booktabs import booktabs
from .displays import ARTICLE, Labels, displays, paragraph, running_text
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


def latex(obj: Any) -> str:
    r"""Math-mode LaTeX, in the paper's notation, for a model, a result or a SymPy expression.

    Text stays text. It needs the amsmath package.

    >>> import sympy as sp
    >>> mu, n = sp.symbols("mu_f n")
    >>> print(latex(1 - mu**n))
    1 - \mu_{f}^{n}
    """
    with _within_depth():
        return unbroken(PaperPrinter()._print(_printable(obj)))


@_within_depth()
def fragment(objects: Iterable[Any], page: float = ARTICLE) -> str:
    """Text-mode LaTeX with tables for a text `page` em wide, and formulas for any article."""
    labels, blocks = Labels(), []
    for kind, group in groupby(_flattened(objects), key=type):
        if issubclass(kind, Heading | str | Table | Tabulated):
            blocks += [_text_block(obj, labels, page) for obj in group]
            continue
        passages = [(_passage(obj), getattr(obj, "_label", "")) for obj in group]
        if all(len(lines) == 1 and not isinstance(lines[0], Sentence) for lines, _ in passages):
            passages = [([lines[0] for lines, _ in passages], passages[0][1])]
        blocks += [_typeset(lines, labels, name) for lines, name in passages]
    tex = ""
    for each in filter(None, blocks):
        # A blank line before a display would leave an empty line on the page.
        runs_on = re.match(r"\\begin(group|\{(equation|align|gather|multline))", each)
        tex += ("\n" if runs_on else "\n\n") + each
    return wrapped(tex.strip())


def _flattened(objects: Iterable[Any]) -> Iterator[Any]:
    for obj in objects:
        if type(obj) in (list, tuple) and any(isinstance(part, Displayed) for part in obj):
            yield from _flattened(obj)
        else:
            yield obj


def _text_block(obj: Any, labels: Labels, page: float) -> str:
    if isinstance(obj, Heading):
        return rf"\section*{{{running_text(sentence(obj.text).spans, ARTICLE / 2)}}}"
    if isinstance(obj, str):
        return "\n\n".join(
            paragraph(
                sentence(text).spans if isinstance(obj, Prose) else [Span(escape(text), False)]
            )
            for text in re.split(r"\n\s*\n", obj)
        )
    return booktabs(obj if isinstance(obj, Table) else obj._table(), labels, page)


def _passage(obj: Any) -> list[str]:
    printer = PaperPrinter()
    if isinstance(obj, Displayed):
        return obj._passage(printer)
    if isinstance(obj, sp.MatrixBase) and (
        max(obj.shape) > _LARGEST_MATRIX or width(printer._print(obj)) > ARTICLE - 3
    ):
        lead = f"The {obj.rows} × {obj.cols} matrix has these non-zero entries, counted from 0:"
        entries = [f"a_{{{j},{k}}} = {printer._print(v)}" for (j, k), v in obj.todok().items()]
        short = all(width(entry) < ARTICLE / 2 for entry in entries)
        return [sentence(lead), (r",\quad " if short else r", \\ ").join(entries)]
    return [printer._print(_printable(obj))]


def _typeset(lines: list[str], labels: Labels, name: str) -> str:
    if lines and isinstance(last := lines[-1], Sentence) and not last.endswith(".}"):
        lines = [*lines[:-1], Sentence([*last.spans, Span(".", False)])]
    parts = []
    for is_sentence, group in groupby(lines, key=lambda line: isinstance(line, Sentence)):
        if is_sentence:
            parts += [paragraph(line.spans) for line in group if isinstance(line, Sentence)]
        else:
            parts.append(displays(list(group), labels, name))
            name = ""
    return "\n".join(parts)
