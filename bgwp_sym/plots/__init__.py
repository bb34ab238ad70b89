"""Pictures in the paper's notation. Each takes `ax=` and returns it.

Lines differ by dash and marker, never by colour alone. They need the extra `plot`.
"""

from collections.abc import Sequence as _Sequence
from contextlib import suppress as _suppress
from typing import Any as _Any

import sympy as _sp

from .. import bounds as _bounds
from ..core import errors as _errors
from ..core import inputs as _inputs
from ..core.arithmetic.evaluation import enclose as _enclose
from ..core.extras import extra as _extra
from ..core.notation.printing import brief as _brief
from ..process.galton_watson import GaltonWatson as _GaltonWatson
from ..process.two_sex import Process as _Process

__all__ = ["cdf", "chain_gap", "cobweb", "paths", "tail"]

_Style = dict[str, _Any]

_DIGITS = 4
_MOST_POINTS = 5000
_PROCESS: _Style = {
    "color": "black",
    "linestyle": "-",
    "marker": "o",
    "markersize": 3.5,
    "zorder": 3,
}
_FGFP: _Style = {"color": "#0060a0", "linestyle": "--", "marker": "v", "fillstyle": "none"}
_SMOP: _Style = {"color": "#d07000", "linestyle": "-.", "marker": "^", "fillstyle": "none"}
_SHARP: _Style = {"color": "0.4", "linestyle": ":", "marker": "s", "fillstyle": "none"}


def _axes(ax: _Any, x_label: str, y_label: str, *, whole_x: bool = True) -> _Any:
    if ax is None:
        ax = _extra("matplotlib.pyplot", "plot", "Plotting").subplots(layout="constrained")[1]
    elif not hasattr(ax, "xaxis"):
        raise _errors.ModelError(f"ax is {_brief(ax)}. Give matplotlib axes, or leave it out.")
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.locator_params(axis="x", integer=whole_x)
    ax.grid(color="0.9")
    return ax


def _curve(ax: _Any, xs: _Sequence[_Any], ys: _Any, label: str, style: _Style) -> None:
    """On a log scale, values that are not positive are left out."""
    shown = [(x, float(y)) for x, y in zip(xs, ys, strict=True)]
    shown = [(x, y) for x, y in shown if y > 0 or ax.get_yscale() != "log"]
    if shown:
        every = 1 + len(shown) // 30
        ax.plot(*zip(*shown, strict=True), label=label, markevery=every, **style)
        ax.legend()


def _numeric(process: _Any, *kinds: type) -> None:
    if not isinstance(process, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise _errors.ModelError(f"{_brief(process)} cannot be plotted here. Give a {wanted}.")
    _inputs.require_numeric(process.free_symbols)  # type: ignore[attr-defined]


def _points(values: _Any, name: str, first: int) -> list[int]:
    """A sequence as it is, and a single number as the end of a range."""
    if not _inputs.is_sequence(values):
        last = _inputs.integer(values, name, at_least=first)
        values = [*range(first, last, 1 + (last - first) // 200), last]
    points = sorted(set(_inputs.integers(values, name, at_least=first)))
    if not 0 < len(points) <= _MOST_POINTS:
        raise _errors.ModelError(f"{name} has {len(points)} values. Give 1 to {_MOST_POINTS}.")
    if points[-1] > 1e15:
        raise _errors.ModelError(f"{name} reaches {_brief(points[-1])}. An axis ends at 1e15.")
    return points


def _subscript(i: int) -> str:
    return f"_{{{i}}}"


def cdf(process: _Any, *, i: _Any = 1, n: _Any = 20, ax: _Any = None) -> _Any:
    """P_i(T ≤ n) up to generation `n`, with the FGFP below it (A2) and the SMOP above it (A1)."""
    _numeric(process, _Process, _GaltonWatson)
    i, ns = _inputs.integer(i, "i", at_least=1), _points(n, "n", 0)
    label = rf"$P{_subscript(i)}(T \leq n)$"
    curves = [(process, label, _PROCESS)]
    if isinstance(process, _Process) and process.mating.a1:
        curves.insert(0, (process.smop, rf"SMOP: $h_n(0)^{{{i}}}$", _SMOP))
    if isinstance(process, _Process) and process.mating.a2:
        curves.append((process.fgfp, rf"FGFP: $g_n(0)^{{{i}}}$", _FGFP))
    values = [each.extinction_time(i).cdf(ns, _DIGITS) for each, _, _ in curves]
    ax = _axes(ax, "generation $n$", label)
    for (_, name, style), ys in zip(curves, values, strict=True):
        _curve(ax, ns, ys, name, style)
    return ax


def _side(bound: _sp.Expr, name: str, points: _Sequence[int]) -> list[_Any]:
    varies = any(symbol.name == name for symbol in bound.free_symbols)
    return [_enclose(bound, {name: point} if varies else None, _DIGITS) for point in points]


def tail(process: _Any, *, i: _Any = 1, n: _Any = 30, ax: _Any = None) -> _Any:
    """P_i(T > n) on a log scale, against Proposition 1 as printed and in its sharp form.

    The printed lower bound is drawn where it is positive, and the printed form only if μ_f < 1.
    """
    _numeric(process, _Process)
    i, ns = _inputs.integer(i, "i", at_least=1), _points(n, "n", 0)
    sharp = _bounds.proposition1(process, i=i, form="sharp")
    label = rf"$P{_subscript(i)}(T > n)$"
    curves = [(process.extinction_time(i).sf(ns, _DIGITS), label, _PROCESS)]
    with _suppress(_errors.HypothesisError):
        printed = _bounds.proposition1(process, i=i)
        curves.append((_side(printed.upper, "n", ns), "Proposition 1, upper", _FGFP))
        curves.append((_side(printed.lower, "n", ns), "Proposition 1, lower", _SMOP))
    curves.append((_side(sharp.upper, "n", ns), "sharp form, upper", _SHARP))
    curves.append((_side(sharp.lower, "n", ns), "sharp form, lower", _SHARP | {"marker": "x"}))
    ax = _axes(ax, "generation $n$", label)
    ax.set_yscale("log")
    for ys, name, style in curves:
        _curve(ax, ns, ys, name, style)
    return ax


def _gap(process: _Any, i: int, n: int, M: int) -> float:
    """G̃ − Ĝ to three digits, or 0 if it is below what a float can hold."""
    for digits in (20, 80, 310):
        hat, tilde = process.chain(M).cdf_bounds(i=i, n=n, digits=digits)
        if (gap := tilde.mid - hat.mid) > _sp.Rational(1, 10 ** (digits - 3)):
            return float(gap)
    return 0.0


def chain_gap(process: _Any, *, i: _Any = 1, n: _Any = 10, M: _Any = None, ax: _Any = None) -> _Any:
    """G̃ − Ĝ against M on a log scale, beside the sum of Proposition 3's two bounds."""
    _numeric(process, _Process)
    i, n = _inputs.integer(i, "i", at_least=1), _inputs.integer(n, "n")
    Ms = _points(i + 20 if M is None else M, "M", i)
    tilde, hat = _bounds.proposition3(process, i=i, n=n)
    sharp, _ = _bounds.proposition3(process, i=i, n=n, form="sharp")
    label = rf"$\widetilde{{G}}{_subscript(i)}({n}) - \widehat{{G}}{_subscript(i)}({n})$"
    curves = [
        (_side(tilde.upper + hat.upper, "M", Ms), "Proposition 3", _FGFP),
        (_side(sharp.upper, "M", Ms), "sharp form: $ir/(M + 1)$", _SHARP),
        ([_gap(process, i, n, each) for each in Ms], label, _PROCESS),
    ]
    ax = _axes(ax, "truncation $M$", label)
    ax.set_yscale("log")
    for ys, name, style in curves:
        _curve(ax, Ms, ys, name, style)
    return ax


def cobweb(process: _Any, *, n: _Any = 10, ax: _Any = None) -> _Any:
    """A one-sex process's pgf, and the steps g_1(0), ..., g_n(0) up to its least fixed point."""
    if isinstance(process, _Process):
        raise _errors.ModelError("a two-sex process has no one pgf. Give its .fgfp or .smop.")
    _numeric(process, _GaltonWatson)
    steps = _points(range(_inputs.integer(n, "n") + 1), "n", 0)
    heights = [float(value) for value in process.extinction_time().cdf(steps, _DIGITS + 2)]
    grid = [_sp.Rational(k, 100) for k in range(100)]
    pgf = [*_side(process.pgf(), "s", grid), 1]
    letter = process._letter
    ax = _axes(ax, "$s$", f"${letter}(s)$", whole_x=False)
    _curve(ax, [*map(float, grid), 1], pgf, f"${letter}(s)$", _PROCESS | {"marker": ""})
    _curve(ax, [0, 1], [0, 1], "$s$", _SHARP | {"marker": ""})
    corners = [height for height in heights for _ in range(2)]
    _curve(ax, corners[:-1], corners[1:], f"${letter}_n(0)$", _FGFP | {"marker": ""})
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    return ax


def paths(
    process: _Any, *, i: _Any = 1, n: _Any = 20, runs: _Any = 1, seed: _Any = None, ax: _Any = None
) -> _Any:
    """Simulated paths of S, Z and F on the same broods."""
    _numeric(process, _Process)
    _points(range(_inputs.integer(runs, "runs", at_least=1)), "runs", 0)
    simulation = process.simulate(i=i, n=n, runs=runs, seed=seed)
    ax = _axes(ax, "generation $n$", "couples (simulated)")
    ax.locator_params(axis="y", integer=True)
    for sizes, label, style in (
        (simulation.F, "FGFP: $F_n$", _FGFP),
        (simulation.Z, "$Z_n$", _PROCESS),
        (simulation.S, "SMOP: $S_n$", _SMOP),
    ):
        lines = ax.plot(sizes.T.astype(float), **style)
        lines[0].set_label(label)
    ax.legend()
    return ax
