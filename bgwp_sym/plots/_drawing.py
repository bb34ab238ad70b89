"""Axes, styles and lines."""

from collections.abc import Sequence
from typing import Any

from ..core.errors import ModelError
from ..core.extras import extra
from ..notation.printing import brief
from ._proved import LARGEST, SMALLEST, Axis, Curve, keep_proved, narrow_small_values

Style = dict[str, Any]

PROCESS: Style = {"color": "black", "linestyle": "-", "marker": "o", "markersize": 3.5, "zorder": 3}
FGFP: Style = {"color": "#0060a0", "linestyle": "--", "marker": "v", "fillstyle": "none"}
SMOP: Style = {"color": "#d07000", "linestyle": "-.", "marker": "^", "fillstyle": "none"}
ASYMPTOTE: Style = {"color": "#008060", "linestyle": "-", "marker": "", "linewidth": 1}
SHARP: Style = {"color": "0.4", "linestyle": ":", "marker": "s", "fillstyle": "none"}


def axes(ax: Any, x_label: str, y_label: str, *, whole_x: bool = True, log: bool = False) -> Any:
    if ax is None:
        ax = extra("matplotlib.pyplot", "plot", "Plotting").subplots(layout="constrained")[1]
    elif not hasattr(ax, "xaxis"):
        raise ModelError(f"ax is {brief(ax)}. Give matplotlib axes, or leave it out.")
    ax.set(xlabel=x_label, ylabel=y_label)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", integer=whole_x)
    if log:
        ax.set_yscale("log")
    ax.grid(color="0.9")
    return ax


def show_exponents(ax: Any) -> None:
    """For heights that no float can hold."""
    ax.set(yscale="linear", autoscaley_on=True, ylabel=rf"$\log_{{10}}$ {ax.get_ylabel()}")


def line(ax: Any, xs: Sequence[Any], ys: Sequence[float], curve: Curve) -> None:
    label = curve.label + f" (points out of reach: {curve.out_of_reach})" * bool(curve.out_of_reach)
    if xs or curve.out_of_reach:
        ax.plot([*map(float, xs)], ys, label=label, markevery=1 + len(xs) // 31, **curve.style)


def proved_heights(ax: Any, curves: Sequence[Curve]) -> list[list[float]]:
    """The heights to draw. Each curve is left with the points that have one."""
    exponents = ax.get_yscale() == "log" and _is_beyond_floats(curves)
    if exponents:
        show_exponents(ax)
    for curve in curves:
        narrow_small_values(curve)
    axis = Axis(ax, exponents=exponents)
    keep_proved(curves, axis)
    return [[*map(axis.height, curve.values.values())] for curve in curves]


def _is_beyond_floats(curves: Sequence[Curve]) -> bool:
    """Judged by the process's own curve, not by its bounds."""
    own = (value for curve in curves if curve.style == PROCESS for value in curve.values.values())
    positive = [value for value in own if value.lower > 0]
    too_large = any(value.upper >= LARGEST for value in positive)
    return too_large or (bool(positive) and all(value.lower <= SMALLEST for value in positive))


def draw(ax: Any, curves: Sequence[Curve], assumptions: Sequence[str] = ()) -> Any:
    for curve, heights in zip(curves, proved_heights(ax, curves), strict=True):
        line(ax, [*curve.values], heights, curve)
    return legend(ax, assumptions)


def legend(ax: Any, assumptions: Sequence[str] = ()) -> Any:
    """Its title is what was declared of the model and not proved."""
    title = f"assuming {'; '.join(assumptions)}".replace("$", r"\$")
    if ax.lines:
        ax.legend(title=title if assumptions else None)
    return ax
