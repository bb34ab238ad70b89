"""Signs that a table is not what its header seems to say. Each is an error, never a reading.

They are judged on the table's first rows, by the values as well as the names. Each message ends in
options that settle the doubt either way.
"""

import operator
import re
from collections import Counter
from collections.abc import Iterator
from statistics import median

from .layout import brood_option
from .names import Kind, may_count_broods, role_of
from .sample import Sample, are_serial, are_years, repeats


def refuse_identifiers(sample: Sample) -> None:
    """Ring numbers of the parents, where their young should be counted."""
    layout = sample.layout
    if not sample.sizes or _sizes_are_confirmed(sample):
        return
    for role in (role for role in sample.sexes if role not in sample.request.named):
        k = layout.roles[role]
        if _holds_identifiers(sample, role):
            cause = f"has values such as {max(sample.numbers(k))}, which look like ring numbers"
        elif sample.is_singular(role) and (j := _outnumbered_column(sample)) is not None:
            cause = f"makes the broods larger than {layout.name(j)} says that they are"
        else:
            continue
        raise sample.error(
            f"the column {layout.name(k)} {cause}. If it does count young, pass "
            f"{sample.options(sample.sexes)}. If not, name the columns that do."
        )


def _sizes_are_confirmed(sample: Sample) -> bool:
    """Whether a total, or a number of eggs, has room for the counts."""
    if len(sample.sexes) == 1:
        return min(map(min, sample.broods)) >= 0
    totals = [k for role, k in sample.layout.roles.items() if role == "total"]
    return any(
        (room := sample.numbers(k)) and all(map(operator.le, sample.sizes, room))
        for k in totals + sample.columns(Kind.EGGS, Kind.YOUNG)
    )


def _holds_identifiers(sample: Sample, role: str) -> bool:
    k = sample.layout.roles[role]
    if not (values := [value for value in sample.numbers(k) if value]):
        return False
    typical, spread = median(values), max(values) - min(values)
    if not sample.is_singular(role):
        return typical >= 100_000 or (typical >= 10_000 and 0 < spread < typical / 50)
    padded = any(re.fullmatch(r"0\d{3,}", text) for (text,) in sample.labels(k))
    columns = [sample.numbers(sample.layout.roles[each]) for each in sample.sexes]
    return typical >= 1000 or padded or (len(columns) == 2 and all(map(_are_numbered, columns)))


def _are_numbered(values: list[int]) -> bool:
    """All different, yet closer together than counts would be."""
    enough = len(values) >= (3 if min(values) >= 100 else 6)
    spread = max(values) - min(values)
    return enough and min(values) > 0 and not repeats(values) and spread < 2 * len(values)


def _outnumbered_column(sample: Sample) -> int | None:
    for k in sample.columns(Kind.EGGS, Kind.YOUNG, Kind.SEXED):
        # Fewer may fledge than were sexed, but no more can be sexed than were laid.
        factor = 1 if sample.layout.others[k] is Kind.EGGS else 4
        pairs = zip(sample.sizes, sample.numbers(k), strict=False)
        if sum(size > factor * young > 0 for size, young in pairs) > len(sample.sizes) / 2:
            return k
    return None


def refuse_children(sample: Sample) -> None:
    """A row for each child, which would pass for broods of one, or count large broods often."""
    layout = sample.layout
    if sample.request.brood is not None or len(sample.rows) < 2:
        return
    if (sign := next(_signs_of_children(sample), None)) is None:
        return
    k, labels_broods = sign
    brood = brood_option(layout.names, layout.names[k] if labels_broods else "")
    sex = [f"sex={layout.name(j)}" for j in layout.others if role_of(layout.names[j]) == "sex"]
    if not sex and len(sample.sexes) == 1:
        ticked = layout.name(layout.roles[sample.sexes[0]])
        sex = [f"sex={ticked} and female={int(sample.sexes == ['daughters'])}"]
    raise sample.error(
        f"by its column {layout.name(k)}, this looks like a row for each child. If it is, pass "
        f"{' and '.join([brood, *sex[:1]])}. If each row is a whole brood, pass brood=''."
    )


def _signs_of_children(sample: Sample) -> Iterator[tuple[int, bool]]:
    """Columns that give it away, and whether each labels the broods."""
    layout, sizes = sample.layout, sample.sizes
    nests, child, unknown = map(sample.columns, (Kind.BROOD, Kind.CHILD, Kind.UNKNOWN))
    years = [k for k in unknown if are_years(sample.numbers(k))]
    settings = (sample.columns(Kind.SETTING) + years)[:10]
    unknown = [k for k in unknown if k not in years]
    for group in [nests] * bool(nests) + [[k] for k in unknown]:
        # Each brood has as many rows as young.
        labels = sample.labels(*group, *settings)
        rows = Counter(labels)
        alike = sum(rows[label] == size for label, size in zip(labels, sizes, strict=True))
        if 1 < len(rows) < len(labels) and alike > 0.8 * len(labels) and max(sizes) > 1:
            yield group[0], True
    if "count" in layout.roles:
        return
    singular = all(map(sample.is_singular, sample.sexes))
    if nests:
        ticks = all({*sample.numbers(layout.roles[role])} <= {0, 1} for role in sample.sexes)
        ticked = ticks and singular and (bool(child) or len(sample.sexes) == 1)
        if (sample.has_single_children or ticked) and repeats(sample.labels(*nests, *settings)):
            yield nests[0], True
    elif sample.has_single_children:
        # Real broods of at most one are often empty, but few children are unsexed.
        full, first = sum(sizes) > 0.8 * len(sizes), layout.roles[sample.sexes[0]]
        yield from ((k, True) for k in unknown if full and repeats(sample.labels(k, *settings)))
        yield from ((k, False) for k in child)
        if full and len(sizes) >= 4 and singular and len(layout.names[first]) > 1:
            yield first, False


def refuse_unsexed(sample: Sample) -> None:
    """Young of neither sex, under a name that does not say so."""
    layout, sexes = sample.layout, sample.sexes
    if sample.request.settles_the_brood or not sample.rows:
        return
    k = _hidden_in_the_total(sample) if len(sexes) == 1 else _left_out_of_both(sample)
    if k is None:
        return
    as_found = sample.options(role for role in layout.roles if role != "count")
    advice = "them, rename it 'unsexed' and pass skip_incomplete=True"
    if layout.others[k] is Kind.SEXED:
        advice = f"the sexed, pass {sample.options(sexes)} and total={layout.name(k)}"
    raise sample.error(
        f"the column {layout.name(k)} suggests young of unknown sex. If it counts {advice}. "
        f"If not, pass {as_found}."
    )


def _hidden_in_the_total(sample: Sample) -> int | None:
    """A column of young that always fit among those who would be taken for the other sex."""
    rest = [brood[sample.sexes == ["daughters"]] for brood in sample.broods]
    for k in sample.columns(Kind.UNKNOWN, Kind.LOST, Kind.SEXED):
        values, kind = sample.numbers(k), sample.layout.others[k]
        if kind is Kind.SEXED:
            values = [*map(operator.sub, sample.sizes, values)]
        elif kind is Kind.UNKNOWN and (
            values == rest or _are_codes(values) or may_count_broods(sample.layout.names[k])
        ):
            continue
        if any(values) and all(0 <= v <= r for v, r in zip(values, rest, strict=True)):
            return k
    return None


def _are_codes(values: list[int]) -> bool:
    """Row numbers, classes or a yes and no. The unsexed are usually none, and at times several."""
    flags = {*values} == {0, 1} and sum(values) > len(values) / 3
    return (are_serial(values) and values[0] == 1) or (len(values) >= 10 and (flags or all(values)))


def _left_out_of_both(sample: Sample) -> int | None:
    """A column that makes up, in every row, what the two sexes lack of another column."""
    sizes, unknown = sample.sizes, sample.columns(Kind.UNKNOWN)
    totals = {(*sample.numbers(k),) for k in unknown + sample.columns(Kind.EGGS, Kind.YOUNG)}
    for k in unknown:
        values = sample.numbers(k)
        if any(values) and any(sizes) and (*map(operator.add, sizes, values),) in totals:
            return k
    return None
