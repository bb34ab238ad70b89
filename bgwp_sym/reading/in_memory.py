"""Broods that are already in memory: pairs, a mapping from pairs to counts, or pandas objects."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from ..algebra.inputs import integer, is_sequence
from ..core.errors import ModelError
from ..notation.parsing import quoted
from ..notation.printing import brief
from .cells import Children, Row, incomplete, is_blank, plain, whole
from .column_names import Kind, kind_of, role_of, sex_in_name
from .layout import Request
from .no_header import no_header
from .tally import SAMPLE_ROWS, Tally, tally

Names = tuple[str, ...]
Entry = tuple[Names, Any, Any]  # the names of a brood's fields, the brood, and its count
_COUNT = "times seen"


def count_broods(broods: Any, request: Request) -> Tally:
    """The tally of pairs, a mapping of pairs to counts, or a DataFrame."""
    if hasattr(broods, "itertuples"):
        return _from_frame(broods, request)
    has_options = bool(request.named or request.brood or request.size)
    entries = named_entries(broods) if is_sequence(broods) else iter(())
    first = [*islice(entries, 1)]
    names, entries = first[0][0] if first else (), chain(first, entries)
    if names and (has_options or len(names) != 2 or "total" in map(role_of, names)):
        return _from_records(names, entries, request, are_counted=hasattr(broods, "items"))
    if has_options or not is_sequence(broods):
        raise ModelError(
            f"the broods are {brief(broods)}. Give (daughters, sons) pairs, or a DataFrame, "
            "which has columns to name."
        )
    found = Tally()
    if names and not any(map(sex_in_name, names)) and all(len(name) > 2 for name in names):
        daughters, sons = map(quoted, names)
        found.cautions.append(
            f"Took {daughters} for the daughters and {sons} for the sons, by their order. If that "
            f"is right, pass daughters={daughters} and sons={sons}. If not, swap them."
        )
    found.add(_pairs(entries, request), "the broods")
    found.require_broods("there are no broods. Give at least one (daughters, sons) pair.")
    return found


def named_entries(broods: Any) -> Iterator[Entry]:
    """Each brood with the names that it carries, or that the index of a pandas Series has."""
    levels = getattr(getattr(broods, "index", None), "names", ())
    shared = tuple(map(str, levels)) if any(levels) else ()
    counted = broods.items() if hasattr(broods, "items") else ((brood, 1) for brood in broods)
    for brood, times in counted:
        if shared:
            yield shared, brood if isinstance(brood, tuple) else (brood,), times
        elif hasattr(brood, "keys"):  # a dict, a row of a DataFrame, a row from a database
            keys = [*brood.keys()]
            yield tuple(map(str, keys)), [brood[key] for key in keys], times
        else:  # a named tuple, a NumPy record, or a bare pair
            fields = getattr(getattr(brood, "dtype", None), "names", None) or ()
            yield getattr(brood, "_fields", fields), brood, times


def daughters_first(names: Names, brood: Any) -> Any:
    """A pair in the order (daughters, sons), unless it has no names to say otherwise."""
    if len(names) != 2:
        return brood
    return tuple(brood)[::-1] if _has_sons_first(names) else tuple(brood)


@lru_cache(maxsize=16)
def _has_sons_first(names: Names) -> bool:
    first, second = (role_of(name) or sex_in_name(name) for name in names)
    if (first, second) == ("sons", "daughters"):
        return True
    if first in ("daughters", None) and second in ("sons", None):
        return False
    raise ModelError(
        f"the fields {quoted(names[0])} and {quoted(names[1])} do not look like daughters and "
        "sons, in that order. Say which is which, as in "
        "Joint.from_counts(broods, daughters='girls', sons='boys')."
    )


def _pairs(entries: Iterable[Entry], request: Request) -> Iterator[tuple[Children | None, int]]:
    first: Names = ()
    for position, (names, brood, times) in enumerate(entries, 1):
        first = first or names
        if names and names == first[::-1] and not any(map(sex_in_name, names)):
            names, brood = first, tuple(brood)[::-1]  # dicts may list their keys in any order
        where, brood = f"brood {position}", daughters_first(names, brood)
        if not is_sequence(brood) or len(pair := tuple(islice(brood, 3))) != 2:
            raise ModelError(f"{where} is {brief(brood)}. Give (daughters, sons).")
        daughters, sons = whole(pair[0], "daughters", where), whole(pair[1], "sons", where)
        if type(times) is not int or times < 0:
            times = integer(times, f"the count of {brief(brood)}")
        if daughters is not None and sons is not None:
            yield (daughters, sons), times
        elif request.skip_incomplete:
            yield None, times
        else:
            lacking = "daughters" if daughters is None else "sons"
            raise incomplete(where, f"the value for {lacking} is missing")


def _from_records(
    names: Names, entries: Iterable[Entry], request: Request, *, are_counted: bool
) -> Tally:
    """Broods with named fields, read as the rows of a table."""

    def rows() -> Iterator[Row]:
        for position, (own, brood, times) in enumerate(entries, 1):
            if sorted(own) != sorted(names):
                raise ModelError(
                    f"brood {position} is {brief(brood)}. Give it the fields of the first, "
                    f"{quoted(', '.join(names))}."
                )
            cells = dict(zip(own, tuple(brood), strict=True))
            yield f"brood {position}", [cells[name] for name in names] + [times] * are_counted

    if are_counted:
        request = replace(request, named={**request.named, "count": _COUNT})
    return _from_table([*names, *[_COUNT] * are_counted], len(names), rows(), request)


def _from_frame(frame: Any, request: Request) -> Tally:
    # The index may label the broods, or a totals row, but it never counts anything.
    levels = [
        name
        if (plain(name) in request.wanted or kind_of(name) is Kind.BROOD)
        and plain(name) not in map(plain, frame.columns)
        else "row label"
        for name in frame.index.names
    ]
    rows = (
        (f"row {brief(label)}", [*cells, *(label if len(levels) > 1 else [label])])
        for label, *cells in frame.itertuples(name=None)
        if not all(map(is_blank, cells)) or not request.brood
    )
    return _from_table([*map(str, frame.columns), *levels], len(frame.columns), rows, request)


def _from_table(header: Sequence[Any], shown: int, rows: Iterator[Row], request: Request) -> Tally:
    """`shown` is how many of the header's names the user would call columns."""
    if not request.is_header(header):
        top = [cells for _, cells in islice(rows, SAMPLE_ROWS)]
        is_whole = len(top) < SAMPLE_ROWS and _COUNT not in header
        raise no_header("the columns", header[:shown], top, request, is_whole=is_whole)
    return tally(("the columns", header), rows, request)
