"""Pictures of simulated populations. They are estimates, and their axes say so."""

import math
from typing import Any

from ..algebra.inputs import integer
from ..process.two_sex_process import Process
from . import _drawing as drawing
from ._axis_values import (
    axis_points,
    require_values,
)
from ._drawing import FGFP, PROCESS, SMOP, axes
from ._proved import LARGEST


def paths(
    process: Any, *, i: Any = 1, n: Any = 20, runs: Any = 1, seed: Any = None, ax: Any = None
) -> Any:
    """Simulated paths of S, Z and F on the same broods.

    A ceiling does not hold back S or F, so the axis then fits Z, and they may run off its top.
    """
    require_values(process, Process)
    axis_points(range(integer(runs, "runs", at_least=1)), "runs", 0)
    simulation = process.simulate(i=i, n=n, runs=runs, seed=seed)
    layers = [
        (simulation.F.T, "FGFP: $F_n$", FGFP),
        (simulation.Z.T, "$Z_n$", PROCESS),
        (simulation.S.T, "SMOP: $S_n$", SMOP),
    ]
    ax = axes(ax, "generation $n$", "couples (simulated)")
    highest = max(int(sizes.max()) for sizes, _, _ in layers)
    room = 2 * int(simulation.Z.max())
    fits_z = (
        process._system.has_ceiling and ax.get_yscale() == "linear" and room < min(highest, 1e15)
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


def _exponent(size: int) -> float:
    return math.log10(size) if size else math.nan
