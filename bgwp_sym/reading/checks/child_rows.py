"""Signs that a table has a row for each child, though it would be read as one for each brood."""

from collections import Counter
from collections.abc import Iterator

from ..column_names import Kind, role_of
from ..layout import brood_option
from .sample import Sample, are_years, repeats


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
