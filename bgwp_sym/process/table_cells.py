"""One value as a cell of a table. A proved number shows only proved digits, correctly rounded."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import Any

import sympy as sp
from mpmath import mp

from ..algebra.arithmetic.expressions import Computed
from ..algebra.enclosure import Enclosure
from ..algebra.evaluation import enclose
from ..algebra.inequalities.report import Check
from ..core.errors import ModelError
from ..model.base import Model
from ..notation.display import Displayed
from ..notation.labelled import Labelled
from ..notation.latex import PaperPrinter
from ..notation.left_sides import differences
from ..notation.printing import brief, text
from ..notation.prose import Sentence
from ..notation.tables import Table, Verbatim, Worded, cell_text

_DEFAULT_DIGITS = 15


def showable(value: Any) -> Any:
    """The value, with NumPy's scalars and Python's fractions in a kind that `cell` knows."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, Fraction) or hasattr(value, "_mpf_"):
        return sp.sympify(value)
    if value is None or isinstance(value, str | int | float | sp.Basic | Displayed):
        return value
    raise ModelError(
        f"{brief(value)} cannot stand in a table. Give a number, a formula, a result or text."
    )


def rounded(value: Any, digits: int | None) -> Any:
    """An enclosure cut to `digits`. An exact number becomes one if digits are asked of it."""
    if isinstance(value, Enclosure):
        if digits is not None and (digits < value.digits or value.lower == value.upper):
            return replace(value, digits=digits)
        return value
    if not isinstance(value, sp.Expr) or value.free_symbols or value.has(sp.Float):
        return value
    if value.is_Integer or value.is_infinite or not (digits or value.has(Computed)):
        return value
    return enclose(value, digits=digits or _DEFAULT_DIGITS)


def cell(value: Any, printer: PaperPrinter, digits: int | None = None) -> Any:
    """`digits` is for a float. Any other number has been `rounded`."""
    match value:
        case Enclosure():
            return value._digits_text()
        case Labelled():  # an estimate, which says that it is one
            return repr(value)
        case Check():
            return str(value.verdict)
        case None | str() | bool():
            return Verbatim("" if value is None else value)
        case Integral():
            return text(int(value))
        case float():
            return f"{value:#.{digits}g}".rstrip(".") if digits else f"{value:.{_DEFAULT_DIGITS}g}"
        case sp.Float():
            return str(mp.nstr(value.num, digits, strip_zeros=False) if digits else value)
    return Worded(brief(value, 100_000), printer._print(value))


def axis_cells(axis: Sequence[Any], printer: PaperPrinter) -> list[Any]:
    """Of models along an axis, only what tells them apart is set."""
    if all(isinstance(x, Model) for x in axis) and all(own := differences(axis)):
        return [Worded(repr(x), tex) for x, tex in zip(axis, own, strict=True)]
    return [cell(x, printer) for x in axis]


def column_heading(name: Worded, value: Any) -> Worded:
    """Such as n = 5. In mathematics, a model's equation needs no name before it."""
    tex = str(Sentence(Table((), ()).spans(value)))
    if not (isinstance(value, Worded) and re.search(r" (=|\\sim) ", tex)):
        tex = f"{name.tex} = {tex}"
    return Worded(f"{name.text} = {cell_text(value)}", re.sub(r"\\text\{(\d+)\}", r"\1", tex))
