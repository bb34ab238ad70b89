"""Pictures of simulated populations. They are estimates, and their axes say so."""

import math
from typing import Any

from ..algebra.inputs import integer
from ..core.errors import TooLargeError
from . import _drawing as drawing
from ._axis_values import (
    axis_points,
    require_model,
    units_of,
)
from ._drawing import FGFP, PROCESS, SMOP, axes
from ._proved import LARGEST


def paths(
    process: Any, *, i: Any = 1, n: Any = 20, runs: Any = 1, seed: Any = None, ax: Any = None
) -> Any:
    """Simulated paths of Z, with those of S and F on the same broods where they exist.

    A ceiling does not hold back S or F, so the axis then fits Z, and they may run off its top.
    """
    require_model(process)
    axis_points(range(integer(runs, "runs", at_least=1)), "runs", 0)
    simulation = process.simulate(i=i, n=n, runs=runs, seed=seed)
    looks = [("F", "FGFP: $F_n$", FGFP), ("Z", "$Z_n$", PROCESS), ("S", "SMOP: $S_n$", SMOP)]
    layers = [
        (getattr(simulation, name).T, label, style)
        for name, label, style in looks
        if vars(simulation)[name] is not None
    ]
    members, step = units_of([process])
    ax = axes(ax, f"{step} $n$", f"{members} (simulated)")
    highest = max(int(sizes.max()) for sizes, _, _ in layers)
    room = 2 * int(simulation.Z.max())
    fits_z = (
        process._transition.facts.has("ceiling")
        and ax.get_yscale() == "linear"
        and room < min(highest, 1e15)
    )
    if huge := highest >= LARGEST and not fits_z:
        drawing.show_exponents(ax)
    if ax.get_yscale() == "linear":
        ax.locator_params(axis="y", integer=True)
    if fits_z:
        ax.set_ylim(-0.03 * room, room)
        if highest >= LARGEST:  # no float holds it, and it is far out of sight
            layers = [(sizes.clip(max=10**30), label, style) for sizes, label, style in layers]
    for sizes, label, style in layers:
        heights = [[*map(_exponent, row)] for row in sizes] if huge else sizes.astype(float)
        ax.plot(heights, markevery=1 + len(sizes) // 31, **style)[0].set_label(label)
    return drawing.legend(ax)


def population(
    process: Any, *, i: Any = 1, n: Any = 20, runs: Any = 2000, seed: Any = None, ax: Any = None
) -> Any:
    """The median of the population over time, with bands that hold half and 90% of the runs.

    Runs that have died out count as 0.
    """
    require_model(process)
    sizes = process.simulate(i=i, n=n, runs=runs, seed=seed).Z.copy()
    sizes.sort(axis=0)
    runs, steps = sizes.shape

    def quantile(share: float) -> Any:
        row = sizes[round(share * (runs - 1))]
        if row.max() >= LARGEST:
            raise TooLargeError("the population passes 1e200. Give a smaller n, or use paths.")
        return row.astype(float)

    bands = [(quantile(tail), quantile(1 - tail)) for tail in (0.05, 0.25)]
    members, step = units_of([process])
    ax = axes(ax, step, f"{members} ({runs:,} simulated runs)")
    ax.plot(quantile(0.5), label="median", **PROCESS | {"marker": ""})
    for band, label, colour, layer in zip(
        bands[::-1],
        ("half of the runs", "90% of the runs"),
        ("#6fa8d0", "#d3e4f2"),
        (2.2, 2.1),
        strict=True,
    ):
        ax.fill_between(range(steps), *band, label=label, color=colour, linewidth=0, zorder=layer)
    if ax.get_yscale() == "linear" and ax.get_autoscaley_on():
        ax.set_ylim(0, 1.15 * max(bands[0][1].max(), 1))  # with room for the legend
        ax.locator_params(axis="y", integer=True)
    ax.legend(loc="upper center", ncols=3, frameon=False, handlelength=1, columnspacing=1)
    return ax


def _exponent(size: int) -> float:
    return math.log10(size) if size else math.nan
