"""The error for a table with no usable header, with advice that fits the values below it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..core.errors import ModelError
from ..notation.parsing import quoted
from .cells import brief_text, is_blank, is_missing, plain, whole_or_none
from .column_names import role_of, sex_in_name
from .layout import Request, brood_option

Table = Sequence[Sequence[Any]]
_MOST_KINDS_SHOWN = 25


def no_header(
    where: str, cells: Sequence[Any], below: Table, request: Request, *, is_whole: bool
) -> ModelError:
    """`cells` is the row most like a header. `is_whole` says that `below` has all the rest."""
    shown, names = quoted(", ".join(map(brief_text, cells))), [*map(plain, cells)]
    roles = {role_of(cell): quoted(brief_text(cell)) for cell in cells}
    sexes = [k for k, name in enumerate(names) if _is_one_sex(cells[k], name, request)]
    below = [row for row in below if not all(map(is_blank, row))]
    lacking = "two of daughters, sons and total"
    advice = "Add one, or name the columns, as in daughters='girls' and sons='boys'."
    if absent := [name for name in request.wanted if name not in names]:
        lacking, advice = " and ".join(map(quoted, absent[:5])), "Check the spelling."
    elif request.brood:
        lacking = "the sex of each child"
        advice = "Name its column, as in sex='Geschlecht', or a pair of 0/1 columns as "
        advice += "daughters='hen' and sons='cock'."
    elif "sex" in roles:
        advice = f"If it has a row for each child, pass {brood_option(cells)} and "
        advice += f"sex={roles['sex']}."
    elif request.size is not None:
        lacking, advice = "daughters or sons", "Name the column, as in sons='boys'."
    elif len(sexes) < 2:
        if sexes:
            advice += _fixed_size_advice(_column(below, sexes[0]))
        advice += _one_sex_advice(cells, below, sexes, is_whole)
    return ModelError(f"{where}: found no header with {lacking} in {shown}. {advice}")


def _is_one_sex(cell: Any, name: str, request: Request) -> bool:
    return name in map(request.named.get, ("daughters", "sons")) or sex_in_name(cell) is not None


def _column(table: Table, k: int) -> list[int]:
    """The values of a column, if all that are not missing are whole numbers."""
    values = [whole_or_none(row[k]) for row in table if k < len(row) and not is_missing(row[k])]
    return [] if None in values else [value or 0 for value in values]


def _fixed_size_advice(counts: Sequence[int]) -> str:
    if len({*counts}) < 2:
        return " If all broods have one size, give it, as in total=12."
    return f" If all broods have one size, give it: total={max(counts)} is the least that fits."


def _one_sex_advice(cells: Sequence[Any], below: Table, sexes: list[int], is_whole: bool) -> str:
    """How to make the law of a one-sex process, which needs no reader of broods."""
    if all(whole_or_none(cell) is not None for cell in cells):  # the table has no header
        below, young, times = [cells, *below], [0], [1] * (len(cells) == 2)
        what = "the rows are numbers of young of one sex" + ", with their frequencies" * len(times)
    else:
        roles = [*map(role_of, cells)]
        times = [k for k, role in enumerate(roles) if role == "count"]
        numeric = [k for k in range(len(cells)) if k not in times and _column(below, k)]
        young = sexes or [k for k in numeric if roles[k] == "total"] or numeric[-1:]
        what = f"{quoted(brief_text(cells[young[0]]))} counts young of one sex" if young else ""
    values = _column(below, young[0]) if young else []
    weights = _column(below, times[0]) if times else [1] * len(values)
    if not values or len(weights) != len(values):
        return ""
    table: Counter[int] = Counter()
    for value, weight in zip(values, weights, strict=True):
        table[value] += weight
    if is_whole and len(table) <= _MOST_KINDS_SHOWN and len(values) == len(below):
        masses = repr(dict(sorted(table.items())))
    else:
        masses = "dict(zip(numbers, frequencies))" if times else "collections.Counter(numbers)"
    return f" If {what}, their law is Finite({masses}, normalize=True), for a GaltonWatson process."
