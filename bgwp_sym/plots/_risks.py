"""The risk of extinction against time, founders and room."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..algebra.enclosure import Enclosure
from ..algebra.inputs import integer, require_numeric
from ..model.mating.capped import Capped, without_ceilings
from ..process.galton_watson import GaltonWatson
from ..process.two_sex_process import Process
from ._axis_values import (
    ONE_BY_ONE,
    axis_points,
    declared_of,
    one_by_one,
    require_kind,
    require_values,
    risk_by,
    subscript,
)
from ._drawing import FGFP, PROCESS, SMOP, Style, axes, draw
from ._proved import Curve


def _sandwich(process: Any, label: str, i: str, n: str) -> list[tuple[Any, str, Style]]:
    """The process, under the SMOP if (A1) holds and over the FGFP if (A2) does."""
    layers = [(process, label, PROCESS)]
    if isinstance(process, Process) and process.mating.a1:
        layers.insert(0, (process.smop, f"SMOP: $h_{n}(0)^{i}$", SMOP))
    if isinstance(process, Process) and process.mating.a2:
        layers.append((process.fgfp, f"FGFP: $g_{n}(0)^{i}$", FGFP))
    return layers


def cdf(process: Any, *, i: Any = 1, n: Any = 20, ax: Any = None) -> Any:
    """P_i(T ≤ n) up to generation `n`, with the FGFP below it (A2) and the SMOP above it (A1)."""
    require_values(process, Process, GaltonWatson)
    i, ns = integer(i, "i", at_least=1), axis_points(n, "n", 0)
    label = rf"$P_{subscript(i)}(T \leq n)$"
    curves = [
        Curve(ns, partial(risk_by, each, i), name, style)
        for each, name, style in _sandwich(process, label, subscript(i), "n")
    ]
    return draw(axes(ax, "generation $n$", label), curves, declared_of(process))


def founders(process: Any, *, n: Any = 20, i: Any = 30, ax: Any = None) -> Any:
    """The risk P_i(T ≤ n) by generation `n` against the founders, up to `i`, between its bounds."""
    require_values(process, Process, GaltonWatson)
    n, starts = integer(n, "n"), axis_points(i, "i", 1, ONE_BY_ONE)
    label = rf"$P_i(T \leq {subscript(n)})$"

    def risks(each: Any) -> Callable[..., list[Enclosure]]:
        return one_by_one(lambda i, digits: risk_by(each, i, n, digits))

    layers = _sandwich(process, label, "i", subscript(n))
    curves = [Curve(starts, risks(each), name, style) for each, name, style in layers]
    return draw(axes(ax, "founders $i$", label), curves, declared_of(process))


def ceiling(process: Any, *, i: Any = 1, capacity: Any = 50, ax: Any = None) -> Any:
    """E_i[T] against the ceiling, which replaces any that the process has.

    The scale is logarithmic if the mean grows tenfold or passes a million.
    """
    require_kind(process, Process)
    mating = without_ceilings(process.mating)[0]
    require_numeric(process.offspring.free_symbols | mating.free_symbols)
    i, capacities = integer(i, "i", at_least=1), axis_points(capacity, "capacity", 1, ONE_BY_ONE)
    label = f"$E_{subscript(i)}[T]$"

    def mean(capacity: int, digits: int) -> Enclosure:
        return Process(process.offspring, Capped(mating, capacity)).extinction_time(i).mean(digits)

    curve = Curve(capacities, one_by_one(mean), label, PROCESS)
    means = [value.mid for value in curve.values.values()]
    steep = bool(max(means) > min(10 * min(means), 1e6))
    return draw(axes(ax, "ceiling $K$ (couples)", label, log=steep), [curve], declared_of(process))
