"""An analytic function that is known only by proved values at points, and a bound on its size.

This chooses where to interpolate it, with how many nodes and digits, and keeps the interpolants.
A bad choice costs time only: each interpolant carries its own proved error.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, product

from flint import arb, fmpq

from ...core.errors import ModelError
from ...core.limits import one_call, require, spend
from ...core.precision import bits_for, working_precision
from ...core.progress import track
from .interpolation import MOST_NODES, Interpolant, Interval, Orders, Region, Size
from .spans import Span

_MOST_POINTS, _MOST_KEPT = 600, 256
_SECONDS_A_POINT = 0.015  # besides what the value itself charges
_SPARE_DIGITS = 2


class TooWideError(ArithmeticError):
    """No interpolant of a reasonable size covers the box. `axis` is to blame, if one alone is."""

    def __init__(self, axis: int | None = None) -> None:
        super().__init__()
        self.axis = axis


def places_for(tolerance: arb) -> int:
    """The decimal places that give an error below `tolerance`."""
    return max(math.ceil(-float(tolerance.log()) / math.log(10)), 1)


class SampledFunction:
    """`value(point, places)` is a ball, and raises `ModelError` outside the function's domain."""

    def __init__(self, value: Callable[[Sequence[fmpq], int], arb], size: Size) -> None:
        self._value, self._size = value, size
        self._kept: deque[Interpolant] = deque(maxlen=_MOST_KEPT)

    def interpolant(self, spans: Sequence[Span], orders: Orders, tolerance: arb) -> Interpolant:
        """One that covers the spans, and aims to give the derivative to within `tolerance`."""
        for each in self._kept:
            if all(map(_holds, each.region.intervals, spans)) and each.error(orders) < tolerance:
                return each
        refusal = TooWideError()
        for intervals in _boxes_around(spans, self._least_radii(spans, tolerance)):
            try:
                self._kept.appendleft(self._new(Region(intervals, self._size), orders, tolerance))
                return self._kept[0]
            except TooWideError as too_wide:
                refusal = too_wide
            except ModelError:  # the box leaves the domain
                continue
        raise refusal

    def _least_radii(self, spans: Sequence[Span], tolerance: arb) -> Iterator[fmpq]:
        """A derivative needs some width, so a narrow span is widened, and less if that fails."""
        if self._kept and len(spans) == 1:
            ((centre, radius),) = self._kept[0].region.intervals
            if radius < abs(spans[0].low - centre) < 4 * radius and spans[0].ball().rad() == 0:
                # A curve is being traced, so a wider interpolant will serve many more points.
                yield from (3 * radius, radius)
        halvings = max(8, places_for(tolerance) // 2)
        yield from (fmpq(1, 2 ** (halvings + more)) for more in (0, 10, 20, 30))

    def _new(self, region: Region, orders: Orders, tolerance: arb) -> Interpolant:
        counts = _fewest_nodes(region, orders, tolerance / 2)
        places = places_for(tolerance / region.amplification(counts, orders)) + _SPARE_DIGITS
        points, values = region.points(counts), []
        require("Interpolation", "Narrow the range.", seconds=len(points) * _SECONDS_A_POINT)
        with one_call(), working_precision(bits_for(places) + 256):
            for point in track(points, "values", len(points)):
                spend(_SECONDS_A_POINT)
                values.append(self._value(point, places))
        return Interpolant(region, counts, values)


def _holds(interval: Interval, span: Span) -> bool:
    centre, radius = interval
    return bool(centre - radius <= span.low and span.high <= centre + radius)


def _fewest_nodes(region: Region, orders: Orders, tolerance: arb) -> list[int]:
    counts: list[int] = []
    too_wide = []
    for axis in range(len(orders)):
        enough = (
            count
            for count in range(2, MOST_NODES + 1)
            if region.error_on_last_axis([*counts, count], orders) < tolerance / len(orders)
        )
        if (count := next(enough, None)) is None:
            too_wide.append(axis)
        counts.append(count or MOST_NODES)
    if too_wide:
        raise TooWideError(too_wide[0] if len(too_wide) == 1 else None)
    if math.prod(counts) > _MOST_POINTS:
        raise TooWideError(counts.index(max(counts)))
    return counts


def _boxes_around(spans: Sequence[Span], radii: Iterable[fmpq]) -> list[tuple[Interval, ...]]:
    if not all(span.ball().is_finite() for span in spans):
        return []
    boxes = (product(*(_intervals_around(span, radius) for span in spans)) for radius in radii)
    return [*dict.fromkeys(chain.from_iterable(boxes))]


def _intervals_around(span: Span, least_radius: fmpq) -> list[Interval]:
    """With short ends. They overhang too little for a node to fall outside a wide span.

    A narrow span may lie at an edge of the domain, so it is also put at each end.
    """
    low, high = span.low.fmpq(), span.high.fmpq()
    spare = max(2 * least_radius - (high - low), fmpq(0))
    grain = fmpq(2) ** (_binary_exponent(high - low + spare) - 14)
    intervals = []
    for below in (spare / 2, 0, spare):
        first, last = ((low - below) / grain).floor(), ((high + spare - below) / grain).ceil()
        intervals.append(Interval(grain * (first + last) / 2, grain * (last - first) / 2))
    return intervals


def _binary_exponent(value: fmpq) -> int:
    return int(value.p.bit_length() - value.q.bit_length())
