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
# The colours stay apart for colour-blind readers, and the dashes and markers in grey.
SCENARIOS: list[Style] = [
    PROCESS,
    {"color": "#0072b2", "linestyle": "--", "marker": "s", "fillstyle": "none"},
    {"color": "#d55e00", "linestyle": "-.", "marker": "^"},
    {"color": "#009e73", "linestyle": ":", "marker": "D", "fillstyle": "none"},
    {"color": "#a0457e", "linestyle": "-", "marker": "x"},
    {"color": "#b07800", "linestyle": "--", "marker": "v"},
    {"color": "#3a90c0", "linestyle": "-.", "marker": "o", "fillstyle": "none"},
    {"color": "0.4", "linestyle": ":", "marker": "+"},
]
TARGET: Style = {"color": "0.35", "linestyle": (0, (8, 3)), "linewidth": 1}


def as_text(name: Any) -> str:
    """Matplotlib would read dollars as mathematics, and hide a label that starts with _."""
    text = str(name).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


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


def line(
    ax: Any, xs: Sequence[Any], ys: Sequence[float], curve: Curve, most_markers: int = 31
) -> None:
    label = curve.label + f" (points out of reach: {curve.out_of_reach})" * bool(curve.out_of_reach)
    if xs or curve.out_of_reach:
        ax.plot(
            [*map(float, xs)], ys, label=label, markevery=1 + len(xs) // most_markers, **curve.style
        )


def proved_heights(ax: Any, curves: Sequence[Curve], from_zero: bool = False) -> list[list[float]]:
    """The heights to draw. Each curve is left with the points that have one."""
    exponents = ax.get_yscale() == "log" and _is_beyond_floats(curves)
    if exponents:
        show_exponents(ax)
    for curve in curves:
        narrow_small_values(curve)
    axis = Axis(ax, exponents=exponents, from_zero=from_zero)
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


def draw_risks(
    ax: Any, curves: Sequence[Curve], target: float | None, assumptions: Sequence[str]
) -> Any:
    """In per cent from 0, unless the caller has set another scale or its limits."""
    is_linear = ax.get_yscale() == "linear"
    from_zero = is_linear and ax.get_autoscaley_on()
    for curve, heights in zip(curves, proved_heights(ax, curves, from_zero), strict=True):
        curve.label = curve.label or "risk"
        line(ax, [*curve.values], heights, curve, most_markers=15)
    if target is not None:
        ax.axhline(target, label=f"target, {100 * target:.4g}%", **TARGET)
    if is_linear:
        ax.yaxis.set_major_formatter(lambda risk, _: f"{100 * risk:.10g}%")
    if from_zero:  # a second call on the same axes may still raise the top
        ax.update_datalim([(ax.dataLim.x0, 0)], updatex=False)
        for drawn in ax.lines:
            drawn.sticky_edges.y.append(0)
        ax.autoscale_view()
    return legend(ax, assumptions)


def legend(ax: Any, assumptions: Sequence[str] = ()) -> Any:
    """Its title is what was declared of the model and not proved."""
    title = as_text(f"assuming {'; '.join(assumptions)}")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(handlelength=3, title=title if assumptions else None)
    return ax
