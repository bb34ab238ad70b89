"""What `bgwp-sym risk` says to a reader: the model, a table of risks, and what is left out."""

import math
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import sympy as sp

from ..algebra.enclosure import Enclosure
from ..model.broods.brood import Litter
from ..notation.printing import brief
from ..notation.tables import Table, Verbatim
from ..process.estimates import Estimate
from .account import conditions_in_words, file_in_words, mean_brood, per_cent, step_of
from .scenario import COUPLES, Scenario
from .variants import Variant

_WIDTH, _MOST_ROWS = 80, 10


class Row(NamedTuple):
    """The proved risk by generation n from i couples, and its interval over resampled broods."""

    variant: Variant
    i: int
    n: int
    risk: Enclosure
    interval: Estimate | None


class Founders(NamedTuple):
    """The last three are the answer, how far none was found, and a floor on the risk."""

    variant: Variant
    target: sp.Expr
    n: int
    fewest: int | None = None
    none_up_to: int | None = None
    least_risk: float | None = None


class Answers(NamedTuple):
    rows: list[Row]
    founders: list[Founders]
    draws: int | None
    decimals: int  # of a risk in per cent


def report(answers: Answers, folded: bool) -> list[Any]:
    """Paragraphs and a table. If `folded`, they are fitted to a terminal."""
    variants = sorted((row.variant for row in answers.rows), key=lambda variant: variant.number)
    first = answers.rows[0].variant
    scenario = first.scenario
    span = " to ".join(dict.fromkeys([variants[0].shown, variants[-1].shown]))
    brood = mean_brood(scenario, in_decimals=True)
    if first.name == "female":
        size = cast(Litter, scenario.young).size
        brood = f"A litter is {brief(size)}, of which {span} are daughters."
    model = [brood, *conditions_in_words(scenario, {first.name: span})]
    model += [f"{first.name} runs from {span}."] * first.is_a_symbol
    proved = "These risks are proved for the model, to the digits shown."
    if answers.draws:
        proved += (
            " The ranges in brackets are estimates: they hold 95% of the risks from "
            f"{answers.draws} resamplings of the broods."
        )
    before = [" ".join(file_in_words(scenario)), "The model: " + " ".join(model)]
    needed = founders_in_words(answers.founders)
    needed += ["That takes the broods as exact: check its range."] * bool(needed and answers.draws)
    after = [" ".join([proved, *needed]), _left_out(scenario, answers)]
    table, columns = _table(answers)
    title = f"{_title(answers)}{columns}:"
    if not folded:
        no_options = (re.sub(r" \(--[a-z-]+\)", "", paragraph) for paragraph in after)
        return [*filter(None, before), title, table, *no_options]
    text = "\n".join([title, _in_blocks(table).text()])
    return [_wrapped(before), text, _wrapped(after)]


def _wrapped(paragraphs: list[str]) -> str:
    return "\n".join(textwrap.fill(x, _WIDTH, break_on_hyphens=False) for x in paragraphs if x)


def _steps(scenario: Scenario, n: int) -> str:
    return f"{n} {step_of(scenario)}{'s' * (n != 1)}"


def _title(answers: Answers) -> str:
    first, ns = answers.rows[0].variant, {row.n for row in answers.rows}
    event = "extinction"
    if first.name == "threshold":
        event = "falling to the threshold or below"
    elif threshold := first.scenario.threshold:
        event = f"falling to {threshold} couple{'s' * (threshold != 1)} or fewer"
    return f"Risk of {event}" + f" within {_steps(first.scenario, min(ns))}" * (len(ns) == 1)


def _risk(row: Row, decimals: int) -> str:
    """A risk that would round to 0% or 100% is shown as near it, unless it is exactly that."""
    unit = sp.Rational(1, 10 ** (decimals + 2))
    shown = f"{row.risk:.{decimals}%}"
    if row.risk.width and row.risk.upper < unit / 2:
        shown = f"<{float(unit):.{decimals}%}"
    elif row.risk.width and row.risk.lower > 1 - unit / 2:
        shown = f">{float(1 - unit):.{decimals}%}"
    if row.interval is not None:
        shown += f" ({100 * row.interval.lower:.1f} to {100 * row.interval.upper:.1f})"
    return shown


def _table(answers: Answers) -> tuple[Table, str]:
    """One quantity that has a few values goes across, and the others down. With words for it."""
    first = answers.rows[0].variant
    axes: dict[str, Callable[[Row], str]] = {
        "founding couples": lambda row: str(row.i),
        first.name: lambda row: row.variant.shown,
        step_of(first.scenario): lambda row: str(row.n),
    }
    sizes = {name: len({*map(value, answers.rows)}) for name, value in axes.items()}
    shown = [name for name in axes if sizes[name] > 1 or name == "founding couples"]
    room = 3 if answers.draws else 7
    across = next((x for x in shown[::-1] if len(shown) > 1 and 1 < sizes[x] <= room), None)
    down = [name for name in shown if name != across]
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    for row in answers.rows:
        column, key = axes[across](row) if across else "risk", tuple(axes[x](row) for x in down)
        cells.setdefault(key, {})[column] = _risk(row, answers.decimals)
    header = [*map(Verbatim, (*down, *next(iter(cells.values()))))]
    rows = [[*map(Verbatim, (*key, *row.values()))] for key, row in cells.items()]
    return Table(header, rows), f", by {across}" if across else ""


def _in_blocks(table: Table) -> Table:
    """A long, narrow table is cut into blocks that stand side by side."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    table = table._replace(header=[name.removeprefix("founding ") for name in table.header])
    width = max(map(len, table.text().splitlines())) + 2
    blocks = max(min(math.ceil(len(table.rows) / _MOST_ROWS), _WIDTH // width), 1)
    height = math.ceil(len(table.rows) / blocks)
    rows = [[cell for row in table.rows[k::height] for cell in row] for k in range(height)]
    return Table([*table.header] * blocks, rows)


def founders_in_words(founders: list[Founders]) -> list[str]:
    if not founders:
        return []
    first = founders[0]
    target = (
        f"a risk of at most {per_cent(first.target)} in {_steps(first.variant.scenario, first.n)}"
    )
    if not first.variant.name:
        return [f"For {target}, {_needed(first)}."]
    each = "; ".join(f"at {x.variant.name} {x.variant.shown}, {_needed(x)}" for x in founders)
    return [f"For {target}: {each}."]


def _needed(found: Founders) -> str:
    if found.fewest is not None:
        return f"the fewest founders are {found.fewest} couple{'s' * (found.fewest != 1)}"
    if found.least_risk is None:
        return f"no number of founders up to {found.none_up_to} is enough"
    floor = math.floor(1000 * found.least_risk - 0.5) / 10  # below the rounding of its digits
    least = f"{floor:g}%" if floor > 100 * found.target else per_cent(found.target)
    return f"no number of founders is enough (the risk stays above {least})"


def _left_out(scenario: Scenario, answers: Answers) -> str:
    is_crowded = scenario.process._system.has_ceiling or COUPLES in scenario.process.free_symbols
    missing = {
        "bad years (--bad-years)": not scenario.bad_years,
        "deaths of the young (--survival)": scenario.survival is None,
        "adults that breed again (--adult-survival)": scenario.adult_survival is None,
        "limited room (--capacity)": not is_crowded,
        "the error in the sample (--bootstrap)": scenario.tally is not None and not answers.draws,
        "the error in the figures given (--vary)": not answers.rows[0].variant.name,
    }
    listed = ", ".join(name for name, is_missing in missing.items() if is_missing)
    return f"The model leaves out {listed}{', ' * bool(listed)}inbreeding and losses on release."
