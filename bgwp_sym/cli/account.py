"""What the command read, said before any result so that a misreading shows."""

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..algebra.evaluation import enclose
from ..model.broods.brood import Brood
from ..notation.parsing import quoted
from ..notation.printing import brief
from ..reading.tally import Tally
from .models import Described, in_options

_NO_EMPTY_BROODS = (
    "Broods with no young cannot appear in a file with a row for each child. "
    "If some pairs fail, the risk is higher than it seems here."
)


def account(model: Described) -> str:
    """The file, the mean brood and the growth rate."""
    system = model.process._system
    lines = [] if model.tally is None else [_file(model.tally), *cautions(model)]
    lines.append(f"A brood has {_means(model.young)} on average.")
    if model.young != system.brood:
        lines.append(f"Of these, {_means(system.brood)} survive to breed.")
    if (r := system.uncapped.growth_rate) is not None:
        lines.append(
            f"The growth rate{' below the ceiling' * system.has_ceiling} is r = {_both(r)}."
        )
        if not system.has_ceiling and (r == sp.oo or sign_of(r - 1) == 1):
            lines.append(
                "With r > 1 the population can grow without end: give --survival if not all the "
                "young breed, and --capacity if room is limited."
            )
    return "\n".join(lines)


def cautions(model: Described) -> list[str]:
    """What must be said of a file in every format."""
    if model.tally is None or model.tally.layout is None:
        return []
    notes = [*map(in_options, model.tally.notes)]
    return notes + [_NO_EMPTY_BROODS] * bool(model.tally.layout.request.brood)


def _file(tally: Tally) -> str:
    layout, broods = tally.layout, tally.broods.total()
    assert layout is not None
    used = [("brood", k) for k in layout.brood] + [*layout.roles.items()]
    used += [("unsexed", k) for k in layout.unsexed]
    used = [(f"share of {role}" if role == layout.share else role, k) for role, k in used]
    columns = [f"{layout.name(k)} ({role})" for role, k in used]
    line = f"Read {broods} brood{'s' * (broods != 1)} from the column{'s' * (len(used) > 1)} "
    line += ", ".join(columns)
    if layout.request.size is not None:
        line += f", with {layout.request.size} young in each"
    if layout.request.female is not None:
        line += f", with {quoted(layout.request.female)} for a daughter"
    ignored = [layout.name(k) for k in layout.others if layout.names[k] and k not in layout.used]
    if len(ignored) > 8:
        ignored[7:] = [f"and {len(ignored) - 7} more"]
    return f"{line}." + f" Not used: {', '.join(ignored)}." * bool(ignored)


def _means(brood: Brood) -> str:
    return f"{_both(brood.females.mean)} daughters and {_both(brood.males.mean)} sons"


def _both(value: sp.Expr) -> str:
    """The exact value if it is short, and its decimals."""
    if value.free_symbols or value.is_Integer or value.is_infinite:
        return brief(value)
    near = enclose(value, digits=4)
    return f"{exact} ≈ {near}" if len(exact := brief(value)) <= 24 else f"about {near}"
