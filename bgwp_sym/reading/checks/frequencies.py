"""Signs that a column holds frequencies, under a name that does not give it that role."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ..column_names import Kind, may_count_broods, role_of
from .sample import Sample, are_rings, are_serial, are_years, repeats


def refuse_frequencies(sample: Sample) -> None:
    """A column that may say how many broods, or children, a row stands for."""
    layout = sample.layout
    if "count" in sample.request.named:
        return
    k = layout.roles.get("count")
    if k is None:
        suspects = _numbers_of_children if sample.request.brood else _numbers_of_broods
        if (k := next(suspects(sample), None)) is None:
            return
    elif len({*sample.numbers(k)}) < 2 or sample.numbers(k) != sample.sizes:
        return
    if not layout.names[k]:
        use = "Give it the name 'count'"
    elif sample.numbers(k) or not sample.rows:
        use = f"Pass count={layout.name(k)}"
    else:
        use = "Put the whole numbers in a column named 'count'"
    raise sample.error(
        f"the header is ambiguous, since {layout.name(k)} may count "
        f"{'children' if sample.request.brood else 'broods'}. {use} if it does, or pass count='' "
        f"{'if it does not' if 'count' in layout.roles else 'to ignore it'}."
    )


def _numbers_of_broods(sample: Sample) -> Iterator[int]:
    layout, broods = sample.layout, sample.broods
    yield from (k for k in layout.others if may_count_broods(layout.names[k]))
    suspects = sample.columns(Kind.FREQUENCY) + sample.columns(Kind.UNKNOWN)
    if not suspects or _labels_each_brood(sample):
        return
    groupings = _groupings_with_each_kind_once(sample)
    restated = [sample.sizes, [f for f, _ in broods], [m for _, m in broods]]
    for k in suspects:
        values, by_name = sample.numbers(k), layout.others[k] is Kind.FREQUENCY
        leads = k < min(layout.roles.values())
        if not values:
            if _are_shares(sample.labels(k)) and not repeats(broods):
                yield k
        elif len({*values}) < 2 or (
            are_serial(values) and (len(values) > 3 or (leads and values[0] <= 1))
        ):
            continue
        elif by_name or not (
            values in restated
            or (leads and are_serial(values))
            or are_years(values)
            or are_rings(values)
            or (leads and len(values) > 3 and values == sorted({*values}))
            or all(k in columns for columns in groupings)
        ):
            yield k


def _labels_each_brood(sample: Sample) -> bool:
    # "clutch" and "litter" also head the size of a brood.
    nests = (k for k in sample.columns(Kind.BROOD) if sample.numbers(k) != sample.sizes)
    return any(2 * len({*sample.labels(k)}) > len(sample.rows) for k in nests)


def _are_shares(labels: Sequence[tuple[str, ...]]) -> bool:
    texts = [text.rstrip("% ").replace(",", ".") for (text,) in labels]
    if len({*texts}) < 2 or not all(re.fullmatch(r"\d*\.?\d+([eE]-\d+)?", t) for t in texts):
        return False
    return any(math.isclose(sum(map(float, texts)), whole, rel_tol=0.011) for whole in (1, 100))


def _groupings_with_each_kind_once(sample: Sample) -> list[list[int]]:
    """A table of frequencies has no brood twice, or none twice within a year or the like."""
    broods, others = sample.broods, sample.layout.others
    if not repeats(broods):
        return [[]]
    alike = sum(math.comb(n, 2) for n in Counter(broods).values()) / math.comb(len(broods), 2)
    labels = [k for k in others if others[k] is Kind.SETTING or not sample.numbers(k)]
    found = []
    for columns in [[k] for k in others] + [labels]:
        groups = sample.labels(*columns)
        if not repeats([*zip(groups, broods, strict=True)]):
            sizes = Counter(groups).values()
            expected_repeats = alike * sum(math.comb(n, 2) for n in sizes)
            if expected_repeats >= 5 or len(sizes) ** 2 <= len(broods):
                found.append(columns)
    return found


def _numbers_of_children(sample: Sample) -> Iterator[int]:
    """A row for each sex of each brood, with the number of such children beside it."""
    layout = sample.layout
    keys = sample.labels(*layout.brood, *layout.roles.values())
    if repeats(keys):
        return
    rows = Counter(sample.labels(*layout.brood))
    for k in sample.columns(Kind.FREQUENCY, Kind.YOUNG, Kind.UNKNOWN):
        values, name = sample.numbers(k), layout.names[k]
        if not values or {*values} == {1} or are_serial(values) or are_rings(values):
            continue
        by_name = layout.others[k] is not Kind.UNKNOWN or role_of(name) or may_count_broods(name)
        if by_name or (len(rows) > 2 and {*rows.values()} == {2} and not are_years(values)):
            yield k
