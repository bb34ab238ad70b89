"""A Taylor model from proved values at points, with Cauchy's bound on what lies between them.

Assumes that the function is analytic, with a known bound on its modulus, in a complex neighbourhood
of the box. Concludes that it is within `error` of the polynomial through its values on a grid. The
proof is in docs/theory/ranges.md, "Interpolation".
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from .taylor_models import Basis, Taylor

_GRAIN = 1024


def _bound(poly: fmpq_poly) -> fmpq:
    """On its modulus from −1 to 1, where no Chebyshev polynomial exceeds 1."""
    total = fmpq(0)
    while poly != 0:
        chebyshev = fmpq_poly(fmpz_poly.chebyshev_t(poly.degree()))
        factor = poly[poly.degree()] / chebyshev[poly.degree()]
        poly, total = poly - factor * chebyshev, total + abs(factor)
    return total


class Interpolation:
    """On a grid of short fractions near the Chebyshev points."""

    def __init__(self, basis: Basis) -> None:
        self._basis, self._count = basis, basis.degree + 1
        angles = (math.pi * (j + 0.5) / self._count for j in range(self._count))
        self._nodes = [fmpq(round(_GRAIN * math.cos(angle)), _GRAIN) for angle in angles]
        self.points = list(product(self._nodes, repeat=basis.k))

    @cached_property
    def _inverse(self) -> fmpq_mat:
        return fmpq_mat([[t**k for k in range(self._count)] for t in self._nodes]).inv()

    @cached_property
    def _constants(self) -> tuple[fmpq, fmpq]:
        """Bounds on the polynomial that is 0 at every node, and on Lebesgue's constant."""
        nodal = math.prod(fmpq_poly([-t, 1]) for t in self._nodes)
        lagrange = map(fmpq_poly, self._inverse.transpose().tolist())
        return _bound(nodal), sum(map(_bound, lagrange))

    @cached_property
    def _every_power(self) -> list[tuple[int, ...]]:
        return list(product(range(self._count), repeat=self._basis.k))

    @cached_property
    def _to_coefficients(self) -> arb_mat:
        every, inverse = self._every_power, self._inverse.tolist()
        return arb_mat(
            [
                [math.prod(inverse[k][j] for k, j in zip(row, node, strict=True)) for node in every]
                for row in every
            ]
        )

    def error(self, size: Callable[[int, float], arb], reaches: Sequence[float]) -> arb:
        """`size(axis, R)` bounds the function within R radii of the box, in that one variable."""
        nodal, lebesgue = self._constants
        total = arb(0)
        for axis in range(self._basis.k):
            found = (size(axis, reach) / arb(reach) ** self._count for reach in reaches)
            least = min((each.upper() for each in found if each.is_finite()), default=arb.pos_inf())
            total += least * nodal * lebesgue**axis
        return total

    def model(self, values: Sequence[arb], error: arb) -> Taylor:
        found = (self._to_coefficients * arb_mat(len(values), 1, values)).entries()
        coefficients = dict(zip(self._every_power, found, strict=True))
        kept = [coefficients.pop(powers) for powers in self._basis.monomials]
        error += sum(c.abs_upper() for c in coefficients.values()) + sum(c.rad() for c in kept)
        return self._basis.from_coefficients([c.mid() for c in kept]) + arb(0, error.upper())
