"""Computed values as a table, headed by the quantity that they share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp

from ..notation.labelled import Labelled
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide, differences, model_lines
from ..notation.printing import TextPrinter, text
from ..notation.tables import Table, Verbatim, Worded
from .table_cells import axis_cells, cell, column_heading, rounded

Axes = Mapping[str, Sequence[Any]]
# A name, or None, and a value for each point of the axes. The last axis runs fastest.
Column = tuple[str | None, Sequence[Any]]


class _ShownAsTable:
    def _repr_html_(self: Any) -> str | None:
        return table_of(numbers).html() if (numbers := numbers_in(self)) else None


class Numbers(_ShownAsTable, list[Any]):
    """A list of results, which a notebook shows as a table."""


class Rows(Numbers):
    """A matrix of results: a list of its rows, which also takes the index [i, j]."""

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):
            row, column = index
            return [x[column] for x in self[row]] if isinstance(row, slice) else self[row][column]
        return super().__getitem__(index)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self), len(self[0])


class Pair(_ShownAsTable, tuple[Any, Any]):
    """Two results, which a notebook shows as a table."""

    __slots__ = ()


def results(numbers: Sequence[Labelled], sides: Sequence[LeftSide], as_list: bool) -> Any:
    """Each number with its left side: a list of them, or else the only one."""
    found = Numbers(number._labelled(side) for number, side in zip(numbers, sides, strict=True))
    return found if as_list else found[0]


def numbers_in(items: Any) -> list[Labelled]:
    """The numbers of a list, or of nested lists, if it holds nothing else and names some."""

    def leaves(item: Any) -> list[Any]:
        return [x for part in item for x in leaves(part)] if type(item) in LISTS else [item]

    found = leaves(items)
    only_numbers = all(isinstance(item, Labelled) for item in found)
    return found if only_numbers and any(item._left_side for item in found) else []


LISTS = (list, tuple, Numbers, Rows, Pair)


def need_models(numbers: Iterable[Labelled]) -> bool:
    """Whether their left sides would not tell which model each is about."""
    models = {(side.role, side.model) for x in numbers if (side := x._left_side)}
    if len(models) < 2:
        return False
    return len({(role, model_lines(model)) for role, model in models}) > len(dict(models))


def table_of(numbers: Sequence[Labelled]) -> Table:
    """A grid over the indices that vary, if they make one. Otherwise each row has its left side."""
    sides = [number._left_side for number in numbers]
    several_models = need_models(numbers)
    if not several_models and (axes := _axes_of(sides)):
        return grid(axes, [(None, numbers)])
    printer = PaperPrinter(explaining=True)
    header = ["quantity", "value"]
    rows = [[_named(x._left_side, printer) or "", cell(x, printer)] for x in numbers]
    if several_models:
        own = iter(differences([side.model for side in sides if side]))
        models = [Worded("", next(own)) if side else "" for side in sides]
        header, rows = ["model", *header], [[m, *row] for m, row in zip(models, rows, strict=True)]
    return _finished(Table(header, rows), numbers, printer)


def _axes_of(sides: Sequence[LeftSide | None]) -> Axes | None:
    if len(sides) < 2 or not (alike := _alike(sides)):
        return None
    columns = dict(zip(alike[0].letters, zip(*(s.slots for s in alike), strict=True), strict=True))
    varying = {name: column for name, column in columns.items() if len(set(column)) > 1}
    axes = {name: [*dict.fromkeys(column)] for name, column in varying.items()}
    if len(axes) not in (1, 2) or math.prod(map(len, axes.values())) != len(sides):
        return None
    return axes if [*product(*axes.values())] == [*zip(*varying.values(), strict=True)] else None


def _alike(sides: Sequence[LeftSide | None]) -> list[LeftSide]:
    """The same sides, if all are there and differ at most in their indices and models."""
    present = [side for side in sides if side]
    kinds = {(side.kind, side.role) for side in present}
    return present if len(present) == len(sides) and len(kinds) == 1 else []


def grid(axes: Axes, columns: Sequence[Column], digits: int | None = None) -> Table:
    """A row for each point of the axes, or a matrix if there are two and only one column."""
    printer = PaperPrinter(explaining=True)
    points = [dict(zip(axes, point, strict=True)) for point in product(*axes.values())]
    names = [Worded(name, printer._print(sp.Symbol(name))) for name in axes]
    ticks = [axis_cells(axis, printer) for axis in axes.values()]
    shown = [[rounded(value, digits) for value in values] for _, values in columns]
    cells = [[cell(value, printer, digits) for value in values] for values in shown]
    title = None
    if is_matrix(axes, columns) or columns[0][0] is not None:
        everything = [value for _, values in columns for value in values]
        title = _named(_common_side(everything, points * len(columns)), printer)
    if is_matrix(axes, columns):
        keys, across = 1, len(ticks[1])
        header = [names[0], *(column_heading(names[1], tick) for tick in ticks[1])]
        rows = [[x, *cells[0][k * across : (k + 1) * across]] for k, x in enumerate(ticks[0])]
    else:
        keys, header = len(axes), [*names, *_headings(columns, points, printer)]
        rows = [[*point, *row] for point, *row in zip(product(*ticks), *cells, strict=True)]
    table = Table(header, rows, title=title, keys=keys)
    return _finished(table, (value for values in shown for value in values), printer)


def is_matrix(axes: Axes, columns: Sequence[Column]) -> bool:
    return len(axes) == 2 and [name for name, _ in columns] == [None]


def _headings(columns: Sequence[Column], points: Any, printer: PaperPrinter) -> list[Any]:
    """A column's name, or else its quantity. Columns that would look alike are numbered."""
    if columns[0][0] is not None:
        return [Verbatim(name) for name, _ in columns]
    unknown = Worded("value", r"\text{value}")
    found = [_named(_common_side(values, points), printer) or unknown for _, values in columns]
    return [
        Worded(f"{x.text} ({k})", rf"{x.tex}\ ({k})") if found.count(x) > 1 else x
        for k, x in enumerate(found, 1)
    ]


def _finished(table: Table, values: Iterable[Any], printer: PaperPrinter) -> Table:
    assumed = dict.fromkeys(a for value in values for a in getattr(value, "assumptions", ()))
    return table._replace(definitions=printer.definitions.take(), assumptions=(*assumed,))


def _common_side(values: Sequence[Any], points: Sequence[Mapping[str, Any]]) -> LeftSide | None:
    """The left side of them all, with the name of an axis for each index that follows it."""
    if not (sides := _alike([getattr(value, "_left_side", None) for value in values])):
        return None
    slots = []
    for column in zip(*(side.slots for side in sides), strict=True):
        followed = (
            sp.Symbol(name)
            for name in points[0]
            if all(_same(x, point[name]) for x, point in zip(column, points, strict=True))
        )
        slots.append(column[0] if len(set(column)) == 1 else next(followed, None))
    if any(slot is None for slot in slots):
        return None
    return replace(sides[0], indices=(*slots[:-1],), threshold=slots[-1])


def _same(index: Any, given: Any) -> bool:
    """An axis may give a number as text."""
    return bool(text(index) == given if isinstance(given, str) else index == given)


def _named(side: LeftSide | None, printer: PaperPrinter) -> Worded | None:
    """Without its model, which a table's own columns name."""
    if side is None:
        return None
    side = side.of_any_model()
    return Worded(side.written(TextPrinter()), side.written(printer))
