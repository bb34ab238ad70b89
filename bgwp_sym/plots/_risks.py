"""The risk of extinction against time, founders and room.

A plain process is drawn in the paper's notation, between its one-sex bounds. Anything else is
drawn for a report: in plain words, and in per cent from 0.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import sympy as sp

from ..algebra.arithmetic.certified import rough
from ..algebra.enclosure import Enclosure
from ..algebra.inputs import flag, integer, probability, require_numeric
from ..core.errors import ModelError
from ..model.mating.capped import Capped, without_ceilings
from ..notation.printing import brief
from ..process.extinction_time import ExtinctionTime
from ..process.population_model import PopulationModel
from ..process.two_sex_process import Process
from . import _drawing as drawing
from ._axis_values import (
    ONE_BY_ONE,
    axis_points,
    declared_of,
    one_by_one,
    require_model,
    subscript,
    units_of,
)
from ._drawing import FGFP, SMOP, Style, axes, draw
from ._proved import Curve


class _Scenario(NamedTuple):
    """One line of a picture."""

    label: str
    style: Style
    model: PopulationModel
    i: Any
    threshold: Any

    def time(self) -> ExtinctionTime:
        return self.model.extinction_time(self.i, self.threshold)


def _scenarios(given: Any, i: Any, threshold: Any) -> list[_Scenario]:
    """A scenario that is given as an extinction time has its own start and threshold."""
    several = isinstance(given, Mapping)
    if several and not 0 < len(given) <= len(drawing.SCENARIOS):
        raise ModelError(
            f"{len(given)} scenarios are given. Give 1 to {len(drawing.SCENARIOS)}, so that each "
            "has a look of its own."
        )
    found = []
    for (name, value), style in zip(
        (given if several else {"": given}).items(), cycle(drawing.SCENARIOS)
    ):
        is_time = isinstance(value, ExtinctionTime)
        parts = (value.process, value.i, value.threshold) if is_time else (value, i, threshold)
        require_model(parts[0])
        found.append(_Scenario(drawing.as_text(name), style, *parts))
    return found


def _with_bounds(scenario: _Scenario, label: str, i: str, n: str) -> list[_Scenario]:
    """The process, under the SMOP if (A1) holds and over the FGFP if (A2) does."""
    process, layers = scenario.model, [scenario._replace(label=label)]
    if isinstance(process, Process) and process.mating.a1:
        name = f"SMOP: $h_{n}(0)^{i}$"
        layers.insert(0, scenario._replace(label=name, style=SMOP, model=process.smop))
    if isinstance(process, Process) and process.mating.a2:
        name = f"FGFP: $g_{n}(0)^{i}$"
        layers.append(scenario._replace(label=name, style=FGFP, model=process.fgfp))
    return layers


def _is_for_the_paper(scenarios: list[_Scenario], bounds: Any, target: Any) -> bool:
    first = scenarios[0]
    is_plain = first.time()._is_plain and not first.label
    return flag(bounds, "bounds") and target is None and len(scenarios) == 1 and is_plain


def _report_axes(ax: Any, x_label: str, scenarios: list[_Scenario], n: int | None = None) -> Any:
    members, step = units_of([scenario.model for scenario in scenarios])
    first, *others = {scenario.threshold for scenario in scenarios}
    if others:
        event = "extinction, or of falling to a threshold"
    else:
        event = f"falling to {brief(first)} {members} or fewer" if first else "extinction"
    within = "" if n is None else f" in {brief(n)} {step}{'s' * (n != 1)}"
    return axes(ax, x_label.format(members=members, step=step), f"risk of {event}{within}")


def _report(ax: Any, scenarios: list[_Scenario], curves: list[Curve], target: float | None) -> Any:
    assumed = dict.fromkeys(a for scenario in scenarios for a in declared_of(scenario.model))
    return drawing.draw_risks(ax, curves, target, [*assumed])


def _target(target: Any) -> float | None:
    if target is None:
        return None
    chance = probability(target, "target")
    require_numeric(chance.free_symbols)
    return rough(chance)


def _curves(
    scenarios: list[_Scenario], xs: Sequence[int], value: Callable[[_Scenario, int, int], Enclosure]
) -> list[Curve]:
    """`value(scenario, x, digits)` is one point."""
    return [Curve(xs, one_by_one(partial(value, x)), x.label, x.style) for x in scenarios]


def cdf(
    process: Any,
    *,
    i: Any = 1,
    n: Any = 20,
    threshold: Any = 0,
    bounds: bool = True,
    target: Any = None,
    ax: Any = None,
) -> Any:
    """The risk P_i(T ≤ n) up to generation `n`, of one model or of a dict of named scenarios.

    A plain process has the FGFP below it (A2) and the SMOP above it (A1), unless `bounds=False`.
    A scenario is a model, or an extinction time with a start of its own. `target` marks a risk.
    """
    scenarios, ns, level = (
        _scenarios(process, i, threshold),
        axis_points(n, "n", 0),
        _target(target),
    )
    if for_the_paper := _is_for_the_paper(scenarios, bounds, target):
        start, declared = subscript(integer(scenarios[0].i, "i")), declared_of(scenarios[0].model)
        label = rf"$P_{start}(T \leq n)$"
        scenarios = _with_bounds(scenarios[0], label, start, "n")
    curves = [Curve(ns, x.time().cdf, x.label, x.style) for x in scenarios]
    if for_the_paper:
        return draw(axes(ax, "generation $n$", label), curves, declared)
    return _report(_report_axes(ax, "{step}", scenarios), scenarios, curves, level)


def founders(
    process: Any,
    *,
    n: Any = 20,
    i: Any = 30,
    threshold: Any = 0,
    bounds: bool = True,
    target: Any = None,
    ax: Any = None,
) -> Any:
    """The risk by generation `n` against the founders, up to `i`. The rest is as for `cdf`."""
    n, starts = integer(n, "n"), axis_points(i, "i", 1, ONE_BY_ONE)
    scenarios, level = _scenarios(process, 1, threshold), _target(target)
    if for_the_paper := _is_for_the_paper(scenarios, bounds, target):
        label, declared = rf"$P_i(T \leq {subscript(n)})$", declared_of(scenarios[0].model)
        scenarios = _with_bounds(scenarios[0], label, "i", subscript(n))
    curves = _curves(scenarios, starts, lambda x, i, digits: x._replace(i=i).time().cdf(n, digits))
    if for_the_paper:
        return draw(axes(ax, "founders $i$", label), curves, declared)
    return _report(_report_axes(ax, "founding {members}", scenarios, n), scenarios, curves, level)


def ceiling(
    process: Any,
    *,
    i: Any = 1,
    capacity: Any = 50,
    n: Any = None,
    threshold: Any = 0,
    target: Any = None,
    ax: Any = None,
) -> Any:
    """The risk by generation `n` against the ceiling, which replaces any that a model has.

    Without `n` it is E_i[T], on a log scale if that grows tenfold or passes a million. The rest is
    as for `cdf`.
    """
    scenarios, level = _scenarios(process, i, threshold), _target(target)
    capacities = axis_points(capacity, "capacity", 1, ONE_BY_ONE)

    def time(scenario: _Scenario, room: int) -> ExtinctionTime:
        return scenario._replace(model=_with_room(scenario.model, room)).time()

    if n is not None:
        n = integer(n, "n")
        curves = _curves(scenarios, capacities, lambda x, K, digits: time(x, K).cdf(n, digits))
        return _report(
            _report_axes(ax, "room, in {members}", scenarios, n), scenarios, curves, level
        )
    if level is not None:
        raise ModelError("a target is a risk, but the mean time is drawn. Give n for the risk.")
    has_threshold = any(scenario.threshold for scenario in scenarios)
    label = "mean time to extinction" + ", or to a threshold" * has_threshold
    if isinstance(start := scenarios[0].i, int | sp.Integer) and not (
        scenarios[0].label or has_threshold
    ):
        label = f"$E_{subscript(start)}[T]$"
        scenarios = [scenarios[0]._replace(label=label)]
    curves = _curves(scenarios, capacities, lambda x, K, digits: time(x, K).mean(digits))
    means = [value.mid for curve in curves for value in curve.values.values()]
    steep = bool(max(means) > min(10 * min(means), 1e6))
    assumed = dict.fromkeys(a for scenario in scenarios for a in declared_of(scenario.model))
    return draw(axes(ax, "ceiling $K$ (couples)", label, log=steep), curves, [*assumed])


def _with_room(model: PopulationModel, room: int) -> PopulationModel:
    if isinstance(model, Process):
        mating, _ = without_ceilings(model.mating._recognised)  # a formula may hold a ceiling
        return Process(model.offspring, Capped(mating, room))
    if model._is_plain:
        raise ModelError(
            f"{brief(model)} has no mating function to put under a ceiling. "
            "Give Process(Independent(law, 0), Asexual()) for one sex."
        )
    return model._with_each_part(partial(_with_room, room=room))
