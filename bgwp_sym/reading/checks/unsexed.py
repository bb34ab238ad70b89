"""Signs that an unused column counts young of unknown sex, whose broods are then incomplete."""

import operator

from ..column_names import Kind, may_count_broods
from .sample import Sample, are_serial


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
