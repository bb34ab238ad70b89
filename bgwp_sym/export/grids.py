"""`table`: a function's values on a grid of one or two axes."""

import inspect
import math
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import sympy as sp

from ..algebra.arithmetic.signs import substitute
from ..algebra.enclosure import Enclosure
from ..algebra.inputs import digit_count, is_sequence, listed, symbol_values
from ..core.errors import ModelError
from ..core.extras import extra
from ..core.limits import require
from ..model.hypotheses import warn_of_assumptions
from ..notation.printing import brief
from ..notation.tables import Table, Tabulated, cell_text
from ..process.table_cells import rounded, showable
from ..process.value_tables import grid, is_matrix
from ..sweep import sweep
from .files import write_whole
from .spreadsheets import csv_text

_SECONDS_TO_SHOW_A_CELL = 1e-3


@dataclass(frozen=True, repr=False)
class ValueTable(Tabulated):
    """What `table` gives. It shows in a terminal and a notebook, and goes to `latex`."""

    _axes: tuple[tuple[str, tuple[Any, ...]], ...]
    _columns: tuple[tuple[str | None, tuple[Any, ...]], ...]
    _digits: int | None

    @cached_property
    def _layout(self) -> Table:
        return grid(dict(self._axes), self._columns, self._digits)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_layout"}

    def _table(self) -> Table:
        return self._layout

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols in its formulas."""
        formulas = (x for _, values in self._columns for x in values if isinstance(x, sp.Basic))
        return frozenset(symbol for formula in formulas for symbol in formula.free_symbols)

    def subs(self, mapping: Mapping[Any, Any] | None = None, /, **values: Any) -> "ValueTable":
        """The table with values for the symbols in its formulas, matched by name."""
        given = symbol_values(self.free_symbols, mapping, values)
        columns = (
            (name, tuple(substitute(x, given) if isinstance(x, sp.Basic) else x for x in column))
            for name, column in self._columns
        )
        return replace(self, _columns=tuple(columns))

    def to_csv(self, path: Any) -> Path:
        """Write the header and the rows as they show. The file is written whole or not at all."""
        shown = self._layout
        warn_of_assumptions("This table", shown.assumptions)
        rows = (map(cell_text, row) for row in (shown.header, *shown.rows))
        # Excel takes a file for UTF-8 only if it starts with a byte order mark.
        page = csv_text(rows)
        return write_whole(path, page.encode("utf-8" if page.isascii() else "utf-8-sig"))

    def to_pandas(self) -> Any:
        """A DataFrame of the same shape, indexed by the axes.

        A proved number is the float of the digits shown. One that no float can hold stays an
        `Enclosure`, and an estimate or an exact formula stays as it is.
        """
        pandas = extra("pandas", "pandas", "to_pandas")
        shown, axes = self._layout, dict(self._axes)
        warn_of_assumptions("This table", shown.assumptions)
        columns = [[_for_pandas(x, self._digits) for x in values] for _, values in self._columns]
        indices = [pandas.Index(values, name=name) for name, values in axes.items()]
        if is_matrix(axes, self._columns):
            across = len(indices[1])
            rows = [columns[0][k : k + across] for k in range(0, len(columns[0]), across)]
            return pandas.DataFrame(rows, index=indices[0], columns=indices[1])
        index = indices[0]
        if len(axes) == 2:
            index = pandas.MultiIndex.from_tuples([*product(*axes.values())], names=[*axes])
        names = [str(cell_text(heading)) for heading in shown.header[len(axes) :]]
        return pandas.DataFrame([*zip(*columns, strict=True)], index=index, columns=names)


def _for_pandas(value: Any, digits: int | None) -> Any:
    value = rounded(value, digits)
    if isinstance(value, Enclosure):
        with suppress(ValueError):  # with no digit proved, it shows as an interval
            number = float(shown := value._digits_text())
            if sys.float_info.min <= abs(number) < math.inf or not shown.strip("-0."):
                return number
    return int(value) if isinstance(value, sp.Integer) else value


def table(function: Callable[..., Any], digits: int | None = None, **axes: Any) -> ValueTable:
    """`function(**point)` at each point of a grid of one or two `axes`.

    `digits` rounds what is shown. It counts as it does in the call that made the number: decimal
    places for a cdf, and significant digits for a mean or an exact number.

    >>> from bgwp_sym import paper
    >>> P = paper.section4("1/4")
    >>> table(lambda i, n: P.extinction_time(i).cdf(n), i=[2, 5], n=[2, 5, 7], digits=3)
    P_i(T ≤ n)
    i    n = 2    n = 5    n = 7
    ---  -------  -------  -------
    2    0.398    0.772    0.879
    5    0.097    0.512    0.713

    A function that gives a tuple, or a dict with names for keys, fills several columns.

    >>> table(lambda i: (P.extinction_time(i).mean(), P.growth_rate(i)), i=[1, 2], digits=3)
    i    E_i[T]    value
    ---  --------  -------
    1    2.71      0.703
    2    4.03      0.749
    """
    digits = None if digits is None else digit_count(digits)
    given = _checked_axes(function, axes)
    shown_axes = tuple((name, tuple(map(_for_an_axis, values))) for name, values in given.items())
    points = [dict(zip(given, point, strict=True)) for point in product(*given.values())]
    rows: list[dict[Any, Any]] = []

    def add_row(point: dict[str, Any]) -> None:
        rows.append(_row(function(**point)))
        if rows[-1].keys() != rows[0].keys():
            raise ModelError(
                f"the function gives the columns {brief([*rows[-1]])} here, but "
                f"{brief([*rows[0]])} at first. Give the same ones at each point, and None for "
                "a gap."
            )

    sweep(add_row, points)
    names = [name if isinstance(name, str) else None for name in rows[0]]
    values = [tuple(row[key] for row in rows) for key in rows[0]]
    _warn_of_missing_digits([x for column in values for x in column], digits)
    return ValueTable(shown_axes, tuple(zip(names, values, strict=True)), digits)


def _checked_axes(function: Any, axes: Mapping[str, Any]) -> dict[str, list[Any]]:
    example = "table(lambda i, n: ..., i=[2, 5], n=[2, 5, 7])"
    if not callable(function):
        raise ModelError(f"the function is {brief(function)}. Give a function, as in {example}.")
    if len(axes) not in (1, 2):
        raise ModelError(f"there are {len(axes)} axes. Give one or two by name, as in {example}.")
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(function).bind(**axes)
    except TypeError as error:
        raise ModelError(
            f"the function does not take the axes {' and '.join(axes)}: {error}. "
            f"Name its arguments as the axes, as in {example}."
        ) from None
    given = {name: listed(values, name) for name, values in axes.items()}
    if empty := [name for name, values in given.items() if not values]:
        raise ModelError(f"the axis {empty[0]} is empty. Give it at least one value.")
    cells = math.prod(map(len, given.values()))
    require(f"A table of {cells} cells", "Ask for fewer.", seconds=cells * _SECONDS_TO_SHOW_A_CELL)
    return given


def _for_an_axis(value: Any) -> Any:
    """An axis may hold whatever the function takes. What has no better form shows as its repr."""
    with suppress(ModelError):
        return showable(value)
    return brief(value)


def _row(result: Any) -> dict[str | int, Any]:
    """The values of one point, by name or by position."""
    if isinstance(result, Mapping):
        row: dict[str | int, Any] = {str(name): value for name, value in result.items()}
    else:
        several = is_sequence(result) and not isinstance(result, sp.Basic)
        row = dict(enumerate(listed(result, "the result") if several else [result]))
    if not row:
        raise ModelError(f"the function gives {brief(result)}. Give a value, or None for a gap.")
    return {key: showable(value) for key, value in row.items()}


def _warn_of_missing_digits(values: Sequence[Any], digits: int | None) -> None:
    proved = [rounded(x, digits).digits for x in values if isinstance(x, Enclosure)]
    if digits is not None and min(proved, default=digits) < digits:
        warnings.warn(
            f"Some values have only {min(proved)} proved digits, and show no more. "
            f"Pass digits={digits} to the call inside the function too.",
            stacklevel=3,
        )
