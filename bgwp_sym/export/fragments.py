"""Objects as LaTeX: a formula to paste, or a fragment that fits the page."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

import sympy as sp

from ..core.errors import TooLargeError
from ..notation.display import Displayed, unbroken
from ..notation.escaping import escape
from ..notation.labelled import Labelled
from ..notation.latex import PaperPrinter
from ..notation.prose import Span, sentence
from ..notation.tables import Table, Tabulated
from ..process.value_tables import LISTS, Numbers, Pair, need_models, numbers_in, table_of
from .displays import ARTICLE, paragraph, running_text
from .passages import Writer, formula
from .source import wrapped

_DISPLAY = r"(group|\{(equation|align|gather|multline))"


class Heading(NamedTuple):
    text: str


class Prose(str):
    """Text of ours, whose formulas are set as mathematics. Any other text stays as it is."""


class _Inline(NamedTuple):
    """A paragraph of a user's text with formulas in it."""

    parts: tuple[Any, ...]


@contextmanager
def _within_depth() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise TooLargeError(
            "the formula is nested too deeply to print. Write it for fewer generations, "
            "or write enclose(formula) instead."
        ) from None


def latex(obj: Any) -> str:
    r"""Math-mode LaTeX, in the paper's notation, for a model, a result or a SymPy expression.

    Text stays text. It needs the amsmath package.

    >>> import sympy as sp
    >>> mu, n = sp.symbols("mu_f n")
    >>> print(latex(1 - mu**n))
    1 - \mu_{f}^{n}
    """
    with _within_depth():
        return unbroken(formula(obj, PaperPrinter()))


@_within_depth()
def fragment(objects: Iterable[Any], page: float = ARTICLE) -> str:
    """Text-mode LaTeX with tables for a text `page` em wide, and formulas for any article."""
    writer, blocks = Writer(page), list[str]()
    runs = [list(run) for _, run in groupby(_flattened(objects), key=type)]
    for before, run, after in zip([[None], *runs], runs, [*runs[1:], [""]], strict=False):
        if isinstance(run[0], Heading | str):
            blocks += map(_text_block, run)
        elif isinstance(run[0], _Inline):
            blocks += (writer.paragraph(each.parts) for each in run)
        elif isinstance(run[0], Table | Tabulated):
            blocks += (writer.table(x if isinstance(x, Table) else x._table()) for x in run)
        elif isinstance(run[0], Labelled) and need_models(run):
            blocks.append(writer.table(table_of(run)))
        else:
            blocks += writer.passages(run, _stop_between(before[-1], after[0]))
    tex = ""
    for each in filter(None, blocks):
        # A blank line before a display would leave an empty line on the page.
        runs_on = re.match(rf"\\begin{_DISPLAY}", each)
        # Nor does text start a paragraph where it carries on the sentence of a display.
        carries_on = each[0].islower() and re.search(rf"\\end{_DISPLAY}\}}?$", tex[-20:])
        tex += ("\n" if runs_on or carries_on else "\n\n") + each
    return wrapped(tex.strip())


def _flattened(objects: Iterable[Any]) -> Iterator[Any]:
    for obj in objects:
        if type(obj) not in LISTS:
            yield obj
        elif type(obj) is tuple and _is_text_with_formulas(obj):
            yield _Inline(obj)
        elif len(numbers := numbers_in(obj)) > 1:
            yield table_of(numbers)
        elif any(isinstance(part, Displayed | Numbers | Pair) for part in obj):
            yield from _flattened(obj)
        else:
            yield obj


def _is_text_with_formulas(parts: tuple[Any, ...]) -> bool:
    formulas = [part for part in parts if not isinstance(part, str)]
    return 0 < len(formulas) < len(parts) and all(
        isinstance(x, sp.Basic | Labelled) for x in formulas
    )


def _stop_between(before: Any, after: Any) -> str | None:
    """The stop after a display that a user's sentence runs into. None if no sentence does."""
    lead = before.parts[-1] if isinstance(before, _Inline) else before
    if type(lead) is not str or not re.search(r"[^.?!\s]\s*$", lead):
        return None
    following = after.parts[0] if isinstance(after, _Inline) else after
    if not isinstance(following, str):
        return ""
    if re.match(r"\s*(and|but|so|where|which)\b", following):
        return ","
    return "" if following.lstrip()[:1].islower() else "."


def _text_block(obj: Any) -> str:
    if isinstance(obj, Heading):
        return rf"\section*{{{running_text(sentence(obj.text).spans, ARTICLE / 2)}}}"
    return "\n\n".join(
        paragraph(sentence(text).spans if isinstance(obj, Prose) else [Span(escape(text), False)])
        for text in re.split(r"\n\s*\n", obj)
    )
