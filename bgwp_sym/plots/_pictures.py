"""What each plot shows."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp

from .. import bounds
from ..algebra.enclosure import Enclosure
from ..algebra.evaluation import enclose
from ..algebra.inputs import integer, integers, is_sequence, require_numeric
from ..core.errors import HypothesisError, ModelError, TooLargeError, UndecidedError
from ..core.limits import in_force, limits, one_call
from ..core.progress import track
from ..model.mating.capped import Capped, without_ceilings
from ..notation.printing import brief
from ..process.galton_watson import GaltonWatson
from ..process.two_sex_process import Process
from . import _drawing as drawing
from ._drawing import ASYMPTOTE, FGFP, PROCESS, SHARP, SMOP, Style, axes, draw
from ._proved import FIRST_DIGITS, LARGEST, Curve

_MOST_POINTS = 5000
# A range is thinned to about this many points: fewer where each is a computation of its own.
_IN_ONE_PASS, _ONE_BY_ONE = 200, 30
_NO_MARKER: Style = {"marker": ""}


def _require(process: Any, *kinds: type) -> None:
    if not isinstance(process, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ModelError(f"{brief(process)} cannot be plotted here. Give a {wanted}.")


def _numeric(process: Any, *kinds: type) -> None:
    _require(process, *kinds)
    require_numeric(process.free_symbols)


def _declared(process: Any) -> Any:
    """A bound may rest on what was declared of the mating, even where the values do not."""
    return (process._system if isinstance(process, Process) else process)._assumptions


def axis_points(values: Any, name: str, first: int, most: int = _IN_ONE_PASS) -> list[int]:
    """A sequence as it is, and a single number as the end of a range."""
    if not is_sequence(values):
        last = integer(values, name, at_least=first)
        values = [*range(first, last, 1 + (last - first) // most), last]
    points = sorted(set(integers(values, name, at_least=first)))
    if not 0 < len(points) <= _MOST_POINTS:
        raise ModelError(f"{name} has {len(points)} values. Give 1 to {_MOST_POINTS}.")
    if points[-1] > 1e15:
        raise ModelError(f"{name} reaches {brief(points[-1])}. An axis ends at 1e15.")
    return points


def _short(number: int) -> str:
    return f"{{{brief(number).partition(' ')[0]}}}"


def _one_by_one(value: Callable[[Any, int], Enclosure]) -> Callable[..., list[Enclosure]]:
    """From the last point, which costs most, so that a refusal comes at once."""

    def heights(xs: Sequence[Any], digits: int) -> list[Enclosure]:
        with one_call():
            return [value(x, digits) for x in track(xs[::-1], "points", len(xs))][::-1]

    return heights


def _formula(formula: sp.Expr, name: str, xs: Sequence[Any], label: str, style: Style) -> Curve:
    varies = any(symbol.name == name for symbol in formula.free_symbols)
    heights = _one_by_one(lambda x, digits: enclose(formula, {name: x} if varies else None, digits))
    return Curve(xs, heights, label, style)


def _risk(process: Any, i: int, n: Any, digits: int) -> Any:
    return process.extinction_time(i).cdf(n, digits)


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
    _numeric(process, Process, GaltonWatson)
    i, ns = integer(i, "i", at_least=1), axis_points(n, "n", 0)
    label = rf"$P_{_short(i)}(T \leq n)$"
    curves = [
        Curve(ns, partial(_risk, each, i), name, style)
        for each, name, style in _sandwich(process, label, _short(i), "n")
    ]
    return draw(axes(ax, "generation $n$", label), curves, _declared(process))


def founders(process: Any, *, n: Any = 20, i: Any = 30, ax: Any = None) -> Any:
    """The risk P_i(T ≤ n) by generation `n` against the founders, up to `i`, between its bounds."""
    _numeric(process, Process, GaltonWatson)
    n, starts = integer(n, "n"), axis_points(i, "i", 1, _ONE_BY_ONE)
    label = rf"$P_i(T \leq {_short(n)})$"

    def risks(each: Any) -> Callable[..., list[Enclosure]]:
        return _one_by_one(lambda i, digits: _risk(each, i, n, digits))

    layers = _sandwich(process, label, "i", _short(n))
    curves = [Curve(starts, risks(each), name, style) for each, name, style in layers]
    return draw(axes(ax, "founders $i$", label), curves, _declared(process))


def ceiling(process: Any, *, i: Any = 1, capacity: Any = 50, ax: Any = None) -> Any:
    """E_i[T] against the ceiling, which replaces any that the process has.

    The scale is logarithmic if the mean grows tenfold or passes a million.
    """
    _require(process, Process)
    mating = without_ceilings(process.mating)[0]
    require_numeric(process.offspring.free_symbols | mating.free_symbols)
    i, capacities = integer(i, "i", at_least=1), axis_points(capacity, "capacity", 1, _ONE_BY_ONE)
    label = f"$E_{_short(i)}[T]$"

    def mean(capacity: int, digits: int) -> Enclosure:
        return Process(process.offspring, Capped(mating, capacity)).extinction_time(i).mean(digits)

    curve = Curve(capacities, _one_by_one(mean), label, PROCESS)
    means = [value.mid for value in curve.values.values()]
    steep = bool(max(means) > min(10 * min(means), 1e6))
    return draw(axes(ax, "ceiling $K$ (couples)", label, log=steep), [curve], _declared(process))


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

    A form is drawn only if its hypotheses hold, and a lower bound only where it is positive. The
    line Cρⁿ has the proved decay rate and tail constant, where those are within easy reach.
    """
    _numeric(process, Process)
    i, ns = integer(i, "i", at_least=1), axis_points(n, "n", 0)
    label = f"$P_{_short(i)}(T > n)$"
    curves = [Curve(ns, process.extinction_time(i).sf, label, PROCESS)]
    for form, name, upper, lower in (
        ("printed", "Proposition 1", FGFP, SMOP),
        ("sharp", "sharp form", SHARP, SHARP | {"marker": "x"}),
    ):
        with suppress(HypothesisError):
            bound = bounds.proposition1(process, i=i, form=form)
            curves.append(_formula(bound.upper, "n", ns, f"{name}, upper", upper))
            curves.append(_formula(bound.lower, "n", ns, f"{name}, lower", lower))
    with suppress(HypothesisError, TooLargeError, UndecidedError):
        curves.append(_asymptote(process.extinction_time(i), ns))
    return draw(axes(ax, "generation $n$", label, log=True), curves, _declared(process))


def chain_gap(process: Any, *, i: Any = 1, n: Any = 10, M: Any = None, ax: Any = None) -> Any:
    """G̃ − Ĝ against M on a log scale, beside the sum of Proposition 3's two bounds."""
    _numeric(process, Process)
    i, n = integer(i, "i", at_least=1), integer(n, "n")
    Ms = axis_points(i + 20 if M is None else M, "M", i)
    tilde, hat = bounds.proposition3(process, i=i, n=n)
    sharp, _ = bounds.proposition3(process, i=i, n=n, form="sharp")
    label = rf"$\widetilde{{G}}_{_short(i)}({_short(n)}) - \widehat{{G}}_{_short(i)}({_short(n)})$"

    def gap(M: int, digits: int) -> Enclosure:
        lower, upper = process.chain(M).cdf_bounds(i=i, n=n, digits=digits + 15)
        return upper - lower

    curves = [
        _formula(tilde.upper + hat.upper, "M", Ms, "Proposition 3", FGFP),
        _formula(sharp.upper, "M", Ms, "sharp form: $ir/(M + 1)$", SHARP),
        Curve(Ms, _one_by_one(gap), label, PROCESS),
    ]
    return draw(axes(ax, "truncation $M$", label, log=True), curves, _declared(process))


def cobweb(process: Any, *, n: Any = 10, ax: Any = None) -> Any:
    """A one-sex process's pgf, and the steps g_1(0), ..., g_n(0) up to its least fixed point."""
    if isinstance(process, Process):
        raise ModelError("a two-sex process has no one pgf. Give its .fgfp or .smop.")
    _numeric(process, GaltonWatson)
    steps, letter = axis_points(range(integer(n, "n") + 1), "n", 0), process._letter
    s, grid = sp.Symbol("s"), [sp.Rational(k, 100) for k in range(101)]
    # A pgf is 1 at 1, where its formula may be 0/0.
    pgf = sp.Piecewise((process.pgf(s), s < 1), (1, True))
    curves = [
        _formula(pgf, "s", grid, f"${letter}(s)$", PROCESS | _NO_MARKER),
        _formula(s, "s", grid, "$s$", SHARP | _NO_MARKER),
        Curve(steps, partial(_risk, process, 1), f"${letter}_n(0)$", FGFP | _NO_MARKER),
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
    return drawing.legend(ax, _declared(process))


def paths(
    process: Any, *, i: Any = 1, n: Any = 20, runs: Any = 1, seed: Any = None, ax: Any = None
) -> Any:
    """Simulated paths of S, Z and F on the same broods.

    A ceiling does not hold back S or F, so the axis then fits Z, and they may run off its top.
    """
    _numeric(process, Process)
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
