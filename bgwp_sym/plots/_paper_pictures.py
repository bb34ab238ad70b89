"""The paper's bounds, and the iterates of a pgf."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp

from .. import bounds
from ..algebra.enclosure import Enclosure
from ..algebra.evaluation import enclose
from ..algebra.inputs import integer
from ..core.errors import HypothesisError, ModelError, TooLargeError, UndecidedError
from ..core.limits import in_force, limits
from ..process.galton_watson import GaltonWatson
from ..process.two_sex_process import Process
from . import _drawing as drawing
from ._axis_values import (
    axis_points,
    declared_of,
    one_by_one,
    require_model,
    require_values,
    risk_by,
    subscript,
)
from ._drawing import ASYMPTOTE, FGFP, PROCESS, SHARP, SMOP, Style, axes, draw
from ._proved import FIRST_DIGITS, Curve

_NO_MARKER: Style = {"marker": ""}


def _formula(formula: sp.Expr, name: str, xs: Sequence[Any], label: str, style: Style) -> Curve:
    varies = any(symbol.name == name for symbol in formula.free_symbols)
    heights = one_by_one(lambda x, digits: enclose(formula, {name: x} if varies else None, digits))
    return Curve(xs, heights, label, style)


def _asymptote(time: Any, ns: list[int]) -> Curve:
    """Cρⁿ. Each use of it may take only a share of the time limit."""

    def heights(ns: Sequence[int], digits: int) -> list[Enclosure]:
        with limits(seconds=in_force().seconds / 20):
            rate, constant = time.decay_rate(digits + len(str(max(ns)))), time.tail_constant(digits)
        return [constant * rate**n for n in ns]

    curve = Curve(ns, heights, "", ASYMPTOTE)
    curve.label = rf"$C\rho^n$, $\rho \approx$ {time.decay_rate(FIRST_DIGITS):.5}"
    return curve


def tail(process: Any, *, i: Any = 1, n: Any = 30, ax: Any = None) -> Any:
    """P_i(T > n) on a log scale, against Proposition 1 as printed and in its sharp form.

    A form is drawn only for a `Process` that meets its hypotheses, and a lower bound only
    where it is positive. The line Cρⁿ has the proved decay rate and tail constant, where those are
    within easy reach.
    """
    require_model(process)
    i, ns = integer(i, "i", at_least=1), axis_points(n, "n", 0)
    label = f"$P_{subscript(i)}(T > n)$"
    curves = [Curve(ns, process.extinction_time(i).sf, label, PROCESS)]
    forms = [
        ("printed", "Proposition 1", FGFP, SMOP),
        ("sharp", "sharp form", SHARP, SHARP | {"marker": "x"}),
    ]
    for form, name, upper, lower in forms if isinstance(process, Process) else ():
        with suppress(HypothesisError):
            bound = bounds.proposition1(process, i=i, form=form)
            curves.append(_formula(bound.upper, "n", ns, f"{name}, upper", upper))
            curves.append(_formula(bound.lower, "n", ns, f"{name}, lower", lower))
    with suppress(HypothesisError, TooLargeError, UndecidedError):
        curves.append(_asymptote(process.extinction_time(i), ns))
    return draw(axes(ax, "generation $n$", label, log=True), curves, declared_of(process))


def chain_gap(process: Any, *, i: Any = 1, n: Any = 10, M: Any = None, ax: Any = None) -> Any:
    """G̃ − Ĝ against M on a log scale, beside the sum of Proposition 3's two bounds."""
    require_values(process, Process)
    i, n = integer(i, "i", at_least=1), integer(n, "n")
    Ms = axis_points(i + 20 if M is None else M, "M", i)
    tilde, hat = bounds.proposition3(process, i=i, n=n)
    sharp, _ = bounds.proposition3(process, i=i, n=n, form="sharp")
    indices = f"_{subscript(i)}({subscript(n)})"
    label = rf"$\widetilde{{G}}{indices} - \widehat{{G}}{indices}$"

    def gap(M: int, digits: int) -> Enclosure:
        lower, upper = process.chain(M).cdf_bounds(i=i, n=n, digits=digits + 15)
        return upper - lower

    curves = [
        _formula(tilde.upper + hat.upper, "M", Ms, "Proposition 3", FGFP),
        _formula(sharp.upper, "M", Ms, "sharp form: $ir/(M + 1)$", SHARP),
        Curve(Ms, one_by_one(gap), label, PROCESS),
    ]
    return draw(axes(ax, "truncation $M$", label, log=True), curves, declared_of(process))


def cobweb(process: Any, *, n: Any = 10, ax: Any = None) -> Any:
    """A one-sex process's pgf, and the steps g_1(0), ..., g_n(0) up to its least fixed point."""
    if isinstance(process, Process):
        raise ModelError("a two-sex process has no one pgf. Give its .fgfp or .smop.")
    require_values(process, GaltonWatson)
    steps, letter = axis_points(range(integer(n, "n") + 1), "n", 0), process._letter
    s, grid = sp.Symbol("s"), [sp.Rational(k, 100) for k in range(101)]
    # A pgf is 1 at 1, where its formula may be 0/0.
    pgf = sp.Piecewise((process.pgf(s), s < 1), (1, True))
    curves = [
        _formula(pgf, "s", grid, f"${letter}(s)$", PROCESS | _NO_MARKER),
        _formula(s, "s", grid, "$s$", SHARP | _NO_MARKER),
        Curve(steps, partial(risk_by, process, 1), f"${letter}_n(0)$", FGFP | _NO_MARKER),
    ]
    ax = axes(ax, "$s$", f"${letter}(s)$", whole_x=False)
    if ax.get_xscale() == ax.get_yscale() == "linear":
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    *heights, climbed = drawing.proved_heights(ax, curves)
    for curve, ys in zip(curves, heights, strict=False):
        drawing.line(ax, [*curve.values], ys, curve)
    # A staircase that lacks a step would be another staircase.
    corners = [height for height in climbed for _ in range(2) if not curves[-1].out_of_reach]
    drawing.line(ax, corners[:-1], corners[1:], curves[-1])
    return drawing.legend(ax, declared_of(process))
