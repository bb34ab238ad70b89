"""Every method of the engine, by name. No other is ever run, and none where it does not apply."""

from types import ModuleType

from . import (
    absorption,
    asymptote,
    chain,
    far_tail,
    formula,
    geometric,
    groups,
    koenigs,
    lines,
    matrix,
    perron,
    population,
    reachable,
    renewal,
    returns,
    signed_sum,
    sonless,
    stopped,
    support,
    truncated,
)

METHODS: dict[str, ModuleType] = {
    "support": support,
    "lines": lines,
    "groups": groups,
    "chain": chain,
    "absorption": absorption,
    "far_tail": far_tail,
    "asymptote": asymptote,
    "perron": perron,
    "koenigs": koenigs,
    "sonless": sonless,
    "signed_sum": signed_sum,
    "reachable": reachable,
    "formula": formula,
    "returns": returns,
    "geometric": geometric,
    "renewal": renewal,
    "stopped": stopped,
    "matrix": matrix,
    "truncated": truncated,
    "population": population,
}
