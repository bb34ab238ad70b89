"""Paths of S, Z and F, drawn from the same broods. docs/reference/simulation.md says how."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ..core.limits import capped, require
from ..core.progress import track
from ..engine.initial import Initial
from ..model.transitions.two_sex import TwoSex
from .brood_sums import BroodSums
from .huge_counts import Counts, HugePaths

_S, _Z, _F = range(3)
# Past 2**256 no float shows a fluctuation, so a larger population moves as a scaled copy.
_SCALED_FROM = 256
_SECONDS_PER_DRAW = 3e-7
# The kinds that one year may be, each with its chance.
Year = Sequence[tuple[float, TwoSex]]


def paths(
    years: Sequence[Year], initial: Initial, n: int, runs: int, seed: Any
) -> list[np.ndarray | HugePaths]:
    """S, Z and F by run and generation. Each process uses the first broods of one sequence.

    `years` has one entry for each generation, or a single one for all.
    """
    generator, i = np.random.default_rng(seed), initial.point or initial.size
    systems = dict.fromkeys(system for year in years for _, system in year)
    broods = {system: BroodSums(system) for system in systems}
    size = _log_size(years, broods, i, n)
    # Where F is bound to outgrow exact draws, the many generations on the way need none.
    outgrows = runs >= 100 and size > math.log(2**70)
    _require_room(*max(broods.items(), key=lambda x: len(x[1].chances)), i, n, runs, size, outgrows)
    shape = 3, runs, n + 1
    # Untouched zeros take no memory, so the shifts cost nothing until one is needed.
    sizes = Counts(np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int32))
    start = initial.sample(runs, generator) if initial.point is None else initial.point
    now = Counts.of(np.full((3, runs), start, dtype=np.int64 if i < 2**62 else object))
    for k in track(range(n + 1), "generations", n + 1):
        sizes.leading[..., k] = now.leading
        if now.shift.any():
            sizes.shift[..., k] = now.shift
        if k == n or not now.leading.any():
            break
        for system, chosen in _runs_by_kind(years[k % len(years)], runs, generator):
            before = now.at(np.s_[:, chosen])
            after = _step(system, broods[system], before, generator, outgrows and k > 0)
            now.put(np.s_[:, chosen], after)
    each = map(sizes.at, (_S, _Z, _F))
    return [HugePaths(path, start) if path.shift.any() else path.leading for path in each]


def _runs_by_kind(
    year: Year, runs: int, generator: np.random.Generator
) -> list[tuple[TwoSex, Any]]:
    """Each run draws one kind of year, which S, Z and F share."""
    if len(year) == 1:
        return [(year[0][1], slice(None))]
    drawn = generator.choice(len(year), runs, p=[chance for chance, _ in year])
    return [(year[kind][1], drawn == kind) for kind in np.unique(drawn)]


def _log_size(years: Sequence[Year], broods: Mapping[TwoSex, BroodSums], i: int, n: int) -> float:
    """The logarithm of the largest that F typically gets by generation n."""
    growth = [
        sum(chance * math.log(max(broods[system].means[0], 1e-9)) for chance, system in year)
        for year in years
    ]
    return math.log(i) + max(0, *accumulate(growth)) * capped(n) / len(years)


def _require_room(
    system: TwoSex, broods: BroodSums, i: int, n: int, runs: int, size: float, outgrows: bool
) -> None:
    cells = capped(runs) * capped(n + 1)
    kinds_met = int((np.log(broods.chances) + size > 0).sum()) + 4
    draws = min(kinds_met, len(broods.chances), 8 + capped(i))
    if outgrows:  # only Z under a ceiling, or near 0, is still drawn kind by kind
        draws = min(draws, 6 if system.has_ceiling else 4)
    is_huge = size > math.log(2**62)
    require(
        "The simulation",
        "Use fewer runs or generations.",
        memory=(36 if is_huge else 24) * cells + (400 + size) * capped(runs),
        seconds=cells * (draws * _SECONDS_PER_DRAW + size * 2e-10) + capped(n) * 2e-4,
    )


def _step(
    system: TwoSex, broods: BroodSums, now: Counts, generator: np.random.Generator, outgrows: bool
) -> Counts:
    exact_below = int(min(broods.exact_below, broods.normal_from if outgrows else math.inf))
    is_exact = not now.shift.any() and int(now.leading.max()) < exact_below
    return (_exact_step if is_exact else _approximate_step)(system, broods, now, generator)


def _shared_totals(couples: np.ndarray, draw: Any, generator: np.random.Generator) -> np.ndarray:
    """The totals of each process, of which a larger one has all the broods of a smaller."""
    order = np.argsort(couples, axis=0)
    extra = np.diff(np.take_along_axis(couples, order, axis=0), axis=0, prepend=0)
    in_order = draw(extra.ravel(), generator).reshape(*couples.shape, 3).cumsum(axis=0)
    return np.take_along_axis(in_order, order.argsort(axis=0)[..., None], axis=0)


def _paired(system: TwoSex, totals: np.ndarray, shift: np.ndarray) -> Counts:
    """The next S, Z and F, from totals that are scaled down by 2**`shift`."""
    x, y = (Counts.of(totals[_Z, :, sex], shift[_Z]) for sex in (0, 1))
    digits = 0.3 * (x.shift + y.shift.astype(float))
    require(
        "A population",
        "Simulate with a smaller n.",
        formula_digits=digits.max(),
        memory=2 * digits.sum(),
    )
    if max(x.leading.max(), y.leading.max()) >= 2**31 or system.is_users:
        couples = system.couples_array(x.integers(), y.integers())
    else:
        couples = system.couples_array(x.leading, y.leading)
    smop, fgfp = Counts.of(totals[_S, :, 2], shift[_S]), Counts.of(totals[_F, :, 0], shift[_F])
    return Counts(*map(np.stack, zip(smop, Counts.of(couples), fgfp, strict=True)))


def _exact_step(
    system: TwoSex, broods: BroodSums, now: Counts, generator: np.random.Generator
) -> Counts:
    return _paired(system, _shared_totals(now.leading, broods.exact, generator), now.shift)


def _approximate_step(
    system: TwoSex, broods: BroodSums, now: Counts, generator: np.random.Generator
) -> Counts:
    kept = now.shift.clip(max=_SCALED_FROM)
    couples = np.ldexp(now.leading.astype(float), kept)
    after = _paired(
        system, _shared_totals(couples, broods.approximate, generator), now.shift - kept
    )
    # Rounding must not undo the order that (A2) and (A1) give to every path.
    for holds, low, high in ((system.mating.a2, _Z, _F), (system.superadditive, _S, _Z)):
        if holds:
            out_of_order = after.at(low).exceeds(after.at(high))
            out_of_order &= couples[low] >= broods.normal_from
            after.at(low).put(out_of_order, after.at(high).at(out_of_order))
    return after
