"""What the command read, said before any result so that a misreading shows."""

from collections.abc import Callable, Mapping

import sympy as sp

from ..algebra.arithmetic.certified import rough
from ..algebra.arithmetic.signs import sign_of
from ..algebra.evaluation import enclose
from ..model.broods.brood import Brood
from ..model.mating.mating_functions import Asexual, Fidelity, MatingFunction, Promiscuous
from ..notation.parsing import quoted
from ..notation.printing import brief
from ..process.population_model import nested
from ..reading.tally import Tally
from .models import in_options
from .scenario import COUPLES, GENERATION, Scenario

_NO_EMPTY_BROODS = (
    "Broods with no young cannot appear in a file with a row for each child. "
    "If some pairs fail, the risk is higher than it seems here: give --failed."
)


def account(scenario: Scenario, *, numeric: bool) -> str:
    """The file, the mean brood and the growth rate. In formulas, z and n are plain parameters."""
    system, is_plain = scenario.process._system, not numeric or scenario.model._is_plain
    lines = [*file_in_words(scenario), mean_brood(scenario)]
    if scenario.failed is not None or not is_plain or scenario.threshold:
        lines.append(" ".join(conditions_in_words(scenario, {})))
        if scenario.threshold:
            lines.append(
                f"T is the first generation in which the couples are {scenario.threshold} or fewer."
            )
    elif scenario.young != system.brood:
        lines.append(f"Of these, {_means(system.brood, _both)} survive to breed.")
    if is_plain and (r := system.uncapped.growth_rate) is not None:
        lines.append(
            f"The growth rate{' below the ceiling' * system.has_ceiling} is r = {_both(r)}."
        )
        if not system.has_ceiling and (r == sp.oo or sign_of(r - 1) == 1):
            lines.append(
                "With r > 1 the population can grow without end: give --survival if not all the "
                "young breed, and --capacity if room is limited."
            )
    return "\n".join(lines)


def file_in_words(scenario: Scenario) -> list[str]:
    return [] if scenario.tally is None else [_file(scenario.tally), *cautions(scenario)]


def mean_brood(scenario: Scenario, *, in_decimals: bool = False) -> str:
    return f"A brood has {_means(scenario.young, _decimal if in_decimals else _both)} on average."


def step_of(scenario: Scenario) -> str:
    return "year" if scenario.adult_survival else "generation"


def conditions_in_words(scenario: Scenario, varied: Mapping[str, str]) -> list[str]:
    """All of the model but its brood. `varied` has the words for an option that has a range."""

    def chance(option: str, females: sp.Expr, males: sp.Expr) -> str:
        by_sex = f"{per_cent(females)} for females and {per_cent(males)} for males"
        return varied.get(option, per_cent(females) if females == males else by_sex)

    step, words = step_of(scenario), []
    if (failed := scenario.failed) is not None:
        words.append(f"The share of couples with no young is {chance('failed', failed, failed)}.")
    if scenario.survival is not None:
        words.append(
            f"The young's chance of living to breed is {chance('survival', *scenario.survival)}."
        )
    for share, factor in scenario.bad_years:
        words.append(
            f"In {'a share ' * bool(share.free_symbols)}{per_cent(share)} of {step}s "
            f"their survival is multiplied by {_decimal(factor)}."
        )
    if scenario.adult_survival is None:
        words.append("Adults breed once.")
    else:
        lives_on = chance("adult-survival", *scenario.adult_survival)
        words.append(f"An adult's chance of living another year is {lives_on}.")
    if (arrivals := scenario.arrivals) is not None:
        females, males = (_decimal(law.mean) for law in (arrivals.females, arrivals.males))
        words.append(f"On average {females} females and {males} males arrive each {step}.")
    room = "" if scenario.capacity is None else varied.get("capacity", brief(scenario.capacity))
    words.append(
        _mating(scenario.mating) + f", and there is room for {room} couples" * bool(room) + "."
    )
    return words + _meanings(scenario, step)


def _meanings(scenario: Scenario, step: str) -> list[str]:
    bound = {symbol for part in nested(scenario.model) for symbol in part._bound}
    meanings = {COUPLES: "z is the number of couples", GENERATION: f"n is the {step}, from 0"}
    used = [meaning for symbol, meaning in meanings.items() if symbol in bound]
    return [f"Here {' and '.join(used)}."] * bool(used)


def _mating(mating: MatingFunction) -> str:
    if isinstance(mating, Fidelity):
        harem = f"A male breeds with up to {brief(mating.k)} females"
        return "Mating is monogamous" if mating.k == 1 else harem
    if isinstance(mating, Promiscuous | Asexual):
        return "Every female breeds" + " if there is a male" * isinstance(mating, Promiscuous)
    return f"Couples form by {brief(mating)}"


def per_cent(chance: sp.Expr) -> str:
    return _decimal(chance) if chance.free_symbols else f"{_decimal(100 * chance)}%"


def _decimal(value: sp.Expr) -> str:
    return brief(value) if value.free_symbols or value.is_infinite else f"{rough(value):.6g}"


def cautions(scenario: Scenario) -> list[str]:
    """What must be said of a file in every format."""
    tally = scenario.tally
    if tally is None or tally.layout is None:
        return []
    lacks_failures = bool(tally.layout.request.brood) and scenario.failed is None
    return [*map(in_options, tally.notes), *[_NO_EMPTY_BROODS] * lacks_failures]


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


def _means(brood: Brood, shown: Callable[[sp.Expr], str]) -> str:
    return f"{shown(brood.females.mean)} daughters and {shown(brood.males.mean)} sons"


def _both(value: sp.Expr) -> str:
    """The exact value if it is short, and its decimals."""
    if value.free_symbols or value.is_Integer or value.is_infinite:
        return brief(value)
    near = enclose(value, digits=4)
    return f"{exact} ≈ {near}" if len(exact := brief(value)) <= 24 else f"about {near}"
