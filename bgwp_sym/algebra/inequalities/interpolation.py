"""A polynomial through proved values at points, with Cauchy's bound on what lies between them.

Assumes that the function is analytic, with a known bound on its modulus, in a complex neighbourhood
of the box. Concludes that it and its derivatives are within `error` of the polynomial and its
derivatives. The proof is in docs/theory/ranges.md, "Interpolation".
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate, product
from typing import Any, NamedTuple

from flint import acb, arb, arb_mat, fmpq, fmpq_poly, fmpz_poly

from ...core.precision import current_bits, working_precision

# The order of a derivative in each variable.
Orders = tuple[int, ...]
# From a complex ball for each variable, a bound there on |F − c| for some constant c, or NaN.
Size = Callable[[Sequence[acb]], arb]

MOST_NODES = 32
_GRAIN = 1024
# In radii of the box: how far a variable is moved in order to bound a derivative in it.
_SIDE_REACH = 0.25


class Interval(NamedTuple):
    centre: fmpq
    radius: fmpq


@cache
def _nodes(count: int) -> list[fmpq]:
    """Short fractions near the Chebyshev points, strictly between −1 and 1."""
    angles = (math.pi * (j + 0.5) / count for j in range(count))
    return [fmpq(round(_GRAIN * math.cos(angle)), _GRAIN) for angle in angles]


@cache
def _nodal(count: int) -> fmpq_poly:
    """The monic polynomial that is 0 at every node."""
    return math.prod(fmpq_poly([-t, 1]) for t in _nodes(count))


@cache
def _lagrange(count: int) -> list[fmpq_poly]:
    """For each node, the polynomial that is 1 there and 0 at the others."""
    quotients = ((t, _nodal(count) // fmpq_poly([-t, 1])) for t in _nodes(count))
    return [quotient / quotient(t) for t, quotient in quotients]


def _derivative(poly: fmpq_poly, order: int) -> fmpq_poly:
    for _ in range(order):
        poly = poly.derivative()
    return poly


def _chebyshev_sizes(poly: fmpq_poly) -> dict[int, fmpq]:
    """|c_k| for each k, where the polynomial is Σ c_k T_k."""
    sizes = {}
    while poly != 0:
        chebyshev = fmpq_poly(fmpz_poly.chebyshev_t(k := poly.degree()))
        factor = poly[k] / chebyshev[k]
        poly, sizes[k] = poly - factor * chebyshev, abs(factor)
    return sizes


def _bound(poly: fmpq_poly) -> fmpq:
    """On its modulus from −1 to 1, where no Chebyshev polynomial exceeds 1."""
    return sum(_chebyshev_sizes(poly).values(), fmpq(0))


@cache
def _nodal_sizes(count: int) -> dict[int, fmpq]:
    return _chebyshev_sizes(_nodal(count))


@cache
def _nodal_bound(count: int, order: int) -> fmpq:
    return _bound(_derivative(_nodal(count), order))


@cache
def _lebesgue(count: int, order: int) -> fmpq:
    """How much an error in the values can change a derivative of the polynomial."""
    return sum(_bound(_derivative(poly, order)) for poly in _lagrange(count))


class _Ellipse:
    """With foci ±1. Within it, a function is approximated on [−1, 1] at the rate 1/`rho`."""

    def __init__(self, height: float) -> None:
        self.height = arb(height)
        self.width = (1 + self.height**2).sqrt()
        self.rho = self.width + self.height
        self.error = cache(self._new_error)

    def _new_error(self, count: int, order: int) -> arb:
        """Of a derivative on [−1, 1], for a function of size 1, by Hermite's formula."""
        sizes, rho = dict(_nodal_sizes(count)), self.rho
        leading = sizes.pop(count) * (rho**count - rho**-count)
        least_nodal = (leading - sum(c * (rho**k + rho**-k) for k, c in sizes.items())) / 2
        leibniz = (
            math.perm(order, j) * _nodal_bound(count, order - j) / (self.width - 1) ** (j + 1)
            for j in range(order + 1)
        )
        return self.width * sum(leibniz) / least_nodal if least_nodal > 0 else arb.pos_inf()


@cache
def _ellipses() -> list[_Ellipse]:
    """Ever larger ones, on which to try Cauchy's estimate."""
    heights = [0.35]
    while heights[-1] < 1e120:
        heights.append(heights[-1] * max(1.25, heights[-1] ** 0.15))
    return [*map(_Ellipse, heights)]


class Region:
    """A box, and what Cauchy's estimate says there of a function with this `size`."""

    def __init__(self, intervals: Sequence[Interval], size: Size) -> None:
        self.intervals, self._size = intervals, size
        self._sizes = cache(self._new_sizes)

    def points(self, counts: Sequence[int]) -> list[tuple[fmpq, ...]]:
        """The grid with these numbers of nodes. All its points are inside the box."""
        pairs = zip(self.intervals, counts, strict=True)
        return list(product(*([c + r * t for t in _nodes(count)] for (c, r), count in pairs)))

    def _new_sizes(self, axis: int, moved: tuple[int, ...]) -> list[tuple[_Ellipse, arb]]:
        """The size within each ellipse on `axis`, while the axes in `moved` reach a little way."""
        found: list[tuple[_Ellipse, arb]] = []
        for ellipse in _ellipses():
            shapes = dict.fromkeys(moved, (1 + _SIDE_REACH, _SIDE_REACH))
            shapes[axis] = ellipse.width, ellipse.height
            balls = []
            for j, (centre, radius) in enumerate(self.intervals):
                real, imaginary = ((arb(side) * radius).upper() for side in shapes.get(j, (1, 0)))
                balls.append(acb(centre + arb(0, real), arb(0, imaginary)))
            if not (size := self._size(balls).upper()).is_finite():
                break
            if found and size > found[-1][1] * (ellipse.rho / found[-1][0].rho) ** MOST_NODES:
                break  # it grows too fast for a larger ellipse to help
            found.append((ellipse, size))
        return found

    def amplification(self, counts: Sequence[int], orders: Orders) -> arb:
        """How much an error in the values on the first axes can change the derivative."""
        pairs = zip(self.intervals, orders, strict=True)
        scale = math.prod((arb(interval.radius) ** order for interval, order in pairs), start=1)
        return math.prod(map(_lebesgue, counts, orders), start=arb(1)) / scale

    def error_on_last_axis(self, counts: Sequence[int], orders: Orders) -> arb:
        """The share of the error that the last of `counts` adds. There may be further axes."""
        axis, count = len(counts) - 1, counts[-1]
        order, later = orders[axis], range(axis + 1, len(orders))
        sizes = self._sizes(axis, tuple(j for j in later if orders[j]))
        errors = (size * ellipse.error(count, order) for ellipse, size in sizes)
        least = min((each.upper() for each in errors if each.is_finite()), default=arb.pos_inf())
        cauchy = math.prod(math.factorial(orders[j]) / arb(_SIDE_REACH) ** orders[j] for j in later)
        return least * cauchy * self.amplification(counts[:-1], orders)

    def error(self, counts: Sequence[int], orders: Orders) -> arb:
        """Of a derivative of the polynomial through exact values. It may be infinite or NaN."""
        shares = (self.error_on_last_axis(counts[: j + 1], orders) for j in range(len(counts)))
        return sum(shares, arb(0))


class Interpolant:
    """The polynomial through the midpoints of `values`, which are at `region.points(counts)`."""

    def __init__(self, region: Region, counts: Sequence[int], values: Sequence[arb]) -> None:
        self.region, self._counts = region, counts
        self._noise = max(value.rad() for value in values)
        self._values = [value.mid() for value in values]
        self.error, self._coefficients = cache(self._new_error), cache(self._new_coefficients)

    def _new_error(self, orders: Orders) -> arb:
        """A bound on the distance of a derivative from the function's, all over the region."""
        noise = self._noise * self.region.amplification(self._counts, orders)
        return (self.region.error(self._counts, orders) + noise).upper()

    def _new_coefficients(self, orders: Orders) -> list[arb]:
        """Of the derivative, in variables scaled to [−1, 1]. The last power runs fastest."""
        # Each pass converts the first axis, and transposing makes that the last.
        entries = self._values
        bits = max(value.bits() for value in entries) + 4 * sum(self._counts)
        with working_precision(current_bits() + bits):
            for count, order, interval in zip(
                self._counts, orders, self.region.intervals, strict=True
            ):
                polys = [_derivative(p, order) / interval.radius**order for p in _lagrange(count)]
                matrix = arb_mat([[poly[k] for poly in polys] for k in range(count)])
                table = arb_mat(count, len(entries) // count, entries)
                entries = (matrix * table).transpose().entries()
        return entries

    def at(self, point: Sequence[Any], orders: Orders) -> Any:
        """A derivative of the function, at balls or Taylor models of values within the region."""
        terms: list[Any] = self._coefficients(orders)
        axes = zip(point, self.region.intervals, self._counts, strict=True)
        for x, (centre, radius), count in reversed(list(axes)):
            t = (x - arb(centre)) * arb(1 / radius)
            powers = list(accumulate([t] * (count - 1), operator.mul, initial=t * 0 + 1))
            rows = (terms[start : start + count] for start in range(0, len(terms), count))
            terms = [sum(map(operator.mul, powers, row)) for row in rows]
        return terms[0] + arb(0, 1) * self.error(orders)
