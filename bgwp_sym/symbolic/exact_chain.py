"""The chain in exact arithmetic: fractions, or polynomials in the parameters.

Assumes no fact, only exact rows and a finite bound on the states that matter. The law of Z_n is
then a finite product of rows. With a `promiscuous_brood` it composes polynomials instead, as in
docs/theory/promiscuous.md, "The exact chain".
"""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import fmpq, fmpz, fmpz_poly

from ..algebra.arithmetic.certified import is_exact
from ..core.errors import ModelError, NoClosedFormError, TooLargeError
from ..core.limits import capped, require, spend
from ..core.progress import track
from ..model.laws.families import S
from ..model.mating.mating_functions import sonless_pgf
from ..model.transitions.transition import Transition
from .ring import Element, Ring, Size, size_of

# The masses that are not 0, by state.
Masses = dict[int, Element]


class ExactArithmetic:
    """Each method estimates its size first, and refuses in the words `what` and `way_out`.

    The step is the same in every generation, and a path that comes to 0 stays there. `ExactPaths`
    builds any other chain on `rows_of`.
    """

    def __init__(
        self, source: Transition, what: str, way_out: str, ring: Ring | None = None
    ) -> None:
        assert not source.varies
        self._source, self._what, self._way_out = source, what, way_out
        self._ring = ring or Ring(source.free_symbols, what, way_out)

    def _size(self, couples: float, top: float, factors: float) -> tuple[Size, float]:
        """The size of a product of `factors` broods, and the seconds to build the rows."""
        source = self._source
        if source.counting_symbols or math.isinf(steps := source.exact_steps(couples, top)):
            raise NoClosedFormError(f"{self._what} has no finite formula here. {self._way_out}")
        require(self._what, self._way_out, seconds=steps * 1e-6)
        masses = source.exact_factors(int(couples), int(top), self._ring)
        return size_of(masses, factors), steps * size_of(masses, couples / 2).scaling_seconds

    def _rows(self, couples: int, top: int) -> list[list[Element]]:
        rows = track(self._source.rows(couples, top, self._ring), self._what, couples)
        return [[fmpq(1)] + [fmpq(0)] * top, *rows]

    def early_rows(self, i: int, n: int) -> list[list[Element]]:
        """The rows of the states that generations before n can have, and columns as far."""
        couples = self._peak(i, n - 1)
        size, seconds = self._size(couples, couples, couples)
        size.require(self._what, self._way_out, seconds)
        return self._rows(int(couples), int(couples))

    def rows_of(self, states: Collection[int], top: int) -> dict[int, Masses]:
        """The law of min(Z_1, top) from each of these states, and from others that come free."""
        source, couples = self._source, max(*states, 1)
        size, seconds = self._size(couples, top, couples)
        size.require(self._what, self._way_out, seconds)
        entries = capped(min(couples, top) + len(states)) * capped(top)
        require(self._what, self._way_out, memory=entries * (size.digits + 100))
        spend(seconds)
        rows = {}
        if len(states) > 1:
            with suppress(ModelError):  # it may be invalid at a size that is not asked for
                every = track(source.rows(couples, top, self._ring), self._what, couples)
                rows = {z: row for z, row in enumerate(every, 1) if z <= top or z in states}
        rows |= {z: source.row(z, top, self._ring) for z in sorted(states) if z not in rows}
        return {z: {j: p for j, p in enumerate(row) if p != 0} for z, row in rows.items()}

    def _forward(self, masses: list[Element], rows: list[list[Element]]) -> list[Element]:
        moved = [fmpq(0)] * len(rows[0])
        for mass, row in zip(masses, rows, strict=False):
            if mass != 0:
                moved = [
                    total + mass * p if p != 0 else total
                    for total, p in zip(moved, row, strict=True)
                ]
        return moved

    def _broods_in(self, i: int, n: int, M: float = math.inf) -> float:
        """How many broods the generations before n can hold in all."""
        early = sum(min(M, self._source.most_couples(i, k)) for k in range(min(n, 200)))
        return capped(early + capped(max(n - 200, 0)) * capped(min(M, self._source.peak(i, n))))

    def _measured_rows(self, couples: int, top: int) -> list[list[Element]]:
        """As `_rows`, but refused once the rows to come, if like the last, would pass a limit."""
        self._size(couples, top, 1)
        steps_a_row = self._source.exact_steps(couples, top) / couples
        rows, terms, digits = self._rows(0, top), 0.0, 0.0
        every = self._source.rows(couples, top, self._ring)
        for z, row in enumerate(track(every, self._what, couples), 1):
            rows.append(row)
            sizes, left = [size_of([p], 1) for p in row], couples - z
            terms += (row_terms := sum(size.terms for size in sizes))
            digits += (row_digits := sum(size.digits for size in sizes))
            all_terms, all_digits = terms + left * row_terms, digits + left * row_digits
            typical = Size(row_terms / len(row), row_digits / row_terms)
            seconds = left * steps_a_row * typical.scaling_seconds
            Size(all_terms, all_digits / all_terms).require(self._what, self._way_out, seconds)
        return rows

    def matrix(self, M: int) -> sp.ImmutableMatrix:
        size, seconds = self._size(M, M + 1, M)
        try:
            whole = Size(size.terms * capped(M) ** 2 / 8, size.digits_each)
            whole.require(self._what, self._way_out, seconds)
            rows = self._rows(M, M + 1)
        except TooLargeError:
            if not self._source.factors_overstate(M):
                raise
            rows = self._measured_rows(M, M + 1)
        return sp.ImmutableMatrix([[self._ring.expression(p) for p in row[:-1]] for row in rows])

    def cdf_bounds(self, M: int, i: int, n: int) -> tuple[sp.Expr, sp.Expr]:
        """Ĝ_i(n) and G̃_i(n): the dead, and all but the living, among paths that stay within M."""
        M = int(min(M, self._source.peak(i, n)))
        if (polynomials := self._promiscuous_polynomials()) is not None:
            dead, alive = self._by_horner(*polynomials, M, i, n)
        else:
            reached = int(min(M, self._source.peak(i, max(n - 1, 0))))
            masses = self._run(i, n, reached, M + 1, self._broods_in(i, n, M))
            dead, alive = masses[0], sum(masses[1 : M + 1])
        return self._ring.expression(dead), self._ring.expression(1 - alive)

    def _run(self, i: int, n: int, couples: float, top: float, broods: float) -> list[Element]:
        size, seconds = self._size(couples, top, broods)
        products = capped(max(n - 1, 1)) * capped(couples) * capped(top)
        try:
            size.require(self._what, self._way_out, seconds + products * size.product_seconds / 8)
            rows = self._rows(int(couples), int(top)) if n else []
        except TooLargeError:
            if not self._source.factors_overstate(top - 1):
                raise
            rows = self._measured_rows(int(couples), int(top))
            size = size_of((p for row in rows for p in row), n)
            size.require(self._what, self._way_out, products * size.product_seconds / 8)
        masses = [fmpq(z == i) for z in range(i + 1)]
        for _ in track(range(n), self._what, n):
            masses = self._forward(masses[: int(couples) + 1], rows)
        return masses

    def _peak(self, i: int, n: int) -> float:
        if math.isinf(peak := self._source.peak(i, n)):
            has_finite_rows = self._source.listing_size(1)[0] < math.inf
            if has_finite_rows and not self._source.counting_symbols:
                require(self._what, self._way_out, formula_digits=math.inf)
            raise NoClosedFormError(f"{self._what} has no finite formula here. {self._way_out}")
        return peak

    def _law(self, i: int, n: int) -> list[Element]:
        if n == 0:
            return [fmpq(z == i) for z in range(i + 1)]
        return self._run(i, n, self._peak(i, n - 1), self._peak(i, n) + 1, self._broods_in(i, n))

    def generation(self, i: int, n: int) -> list[sp.Expr]:
        """The whole law of Z_n, where it is finite."""
        return [self._ring.expression(mass) for mass in self._law(i, n)]

    def clipped_generation(
        self, i: int, n: int, top: int, shown: int | None = None
    ) -> list[sp.Expr]:
        """The law of min(Z_n, top), for n ≥ 1, or only its first `shown` masses."""
        couples = self._peak(i, n - 1)
        size, seconds = self._size(couples, top, self._broods_in(i, n))
        seconds += capped(couples) * capped(top) * size.product_seconds
        size.require(self._what, self._way_out, seconds)
        masses = self._forward(self._law(i, n - 1), self._rows(int(couples), top))
        return [self._ring.expression(mass) for mass in masses[:shown]]

    def first_step(self, top: int) -> list[sp.Expr]:
        """The law of min(Z_1, top) from one couple."""
        return self.clipped_generation(1, 1, top)

    def cdf(self, i: int, n: int) -> sp.Expr:
        """P_i(T ≤ n) for n ≥ 1. The last step only has to tell 0 from the rest."""
        return self.clipped_generation(i, n, 1, shown=1)[0]

    def _promiscuous_polynomials(self) -> tuple[fmpz_poly, fmpz_poly, fmpz] | None:
        """Dg(s), Dk(s) and their common denominator D, where they are rational polynomials."""
        brood, ring = self._source.facts.promiscuous_brood, self._ring
        if brood is None or brood.females._support[1] > 200:
            return None
        g = ring.masses(brood.females, 201)
        if brood.free_symbols or not all(map(is_exact, g)):
            return None
        k: list[Any] = sp.Poly(sonless_pgf(brood), S).all_coeffs()[::-1]
        if not all(mass.is_Rational for mass in k):
            return None
        k = [ring.number(mass) for mass in k]
        scale = fmpz(math.lcm(*(int(mass.q) for mass in g + k)))
        return fmpz_poly([(p * scale).p for p in g]), fmpz_poly([(p * scale).p for p in k]), scale

    def _by_horner(
        self, g: fmpz_poly, k: fmpz_poly, scale: fmpz, M: int, i: int, n: int
    ) -> tuple[fmpq, fmpq]:
        """A step is V(g(s)) − V(k(s)) + V(k(1)), cut at degree M, on whole numbers."""
        size = size_of([fmpq(1, scale)], self._broods_in(i, n, M))
        products = capped(n) * capped(M) ** 2 * (g.length() + k.length())
        size.require(
            self._what, self._way_out, capped(n) * 1e-5 + products * (2e-8 + size.digits * 3e-11)
        )
        require(self._what, self._way_out, memory=capped(M) * (size.digits + 100))
        living, denominator, dead = fmpz_poly([1]).left_shift(i), fmpz(1), fmpq(0)
        for _ in track(range(n), self._what, n):
            if living.is_zero():
                break
            masses, factor = living.coeffs(), fmpz(1)
            with_any, sonless, no_son = fmpz_poly([masses[-1]]), fmpz_poly([masses[-1]]), masses[-1]
            for mass in reversed(masses[:-1]):
                factor *= scale
                term = mass * factor
                with_any, sonless = with_any.mul_low(g, M + 1), sonless.mul_low(k, M + 1)
                with_any[0] += term
                sonless[0] += term
                no_son = no_son * k(1) + term
            living, denominator = with_any - sonless, denominator * factor
            dead += fmpq(living[0] + no_son, denominator)
            living[0] = 0
        return dead, fmpq(living(1), denominator)
