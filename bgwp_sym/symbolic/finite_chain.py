"""The law of T, in closed form, where only finitely many states can be reached.

With Q the kernel on the living states and π the starting law, Σ P(T > n) x^(−n−1) = π (x − Q)⁻¹ 1
is a rational function of x, and everything follows from it.
Proof: docs/theory/exact-formulas.md, "Closed forms in n".
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat
from sympy.utilities.iterables import strongly_connected_components

from ..algebra.arithmetic.certified import is_exact
from ..algebra.arithmetic.signs import sign_of, substitute
from ..core.errors import DisagreementError, ModelError, NoClosedFormError, TooLargeError
from ..core.limits import briefly
from ..core.progress import track
from ..model.transitions.transition import Transition
from ..notation.printing import brief
from .exact_chain import Masses
from .exact_paths import NO_THRESHOLD, ExactPaths
from .partial_fractions import Sequence, factored, quotient, require_nonzero
from .ring import Element, Size, size_of
from .root_sums import X

_FAR = 10**9
# A chain that is not monotone may turn back below its bound. It is followed for so long.
_SEARCH_SECONDS = 2
Rows = dict[int, Masses]


def _ceiling(source: Transition, i: int) -> float:
    """A bound on Z_1, Z_2, ... The bounds on each only rise or only fall."""
    return max(source.most_couples(i, 1), source.most_couples(i, _FAR))


def is_bounded(source: Transition, i: int) -> bool:
    return _ceiling(source, i) < math.inf


def _reachable_rows(paths: ExactPaths, source: Transition, starts: list[int]) -> Rows:
    """The whole row of each living state that the starts lead to."""

    def search() -> Rows:
        rows: Rows = {}
        fresh = set(starts)
        while fresh:
            rows |= paths.rows(source, fresh, math.inf)
            fresh = {j for z in fresh for j in paths.living(rows[z])} - rows.keys()
        return rows

    if not starts or is_bounded(source, max(starts)):
        return search()
    if not source.facts.monotone:
        with suppress(NoClosedFormError, TooLargeError), briefly(_SEARCH_SECONDS):
            return search()
    raise NoClosedFormError(
        f"{paths.ring.what} has a closed form only where finitely many states can be reached, as "
        f"under Capped(mating, capacity). {paths.ring.way_out}"
    )


class FiniteChain:
    """From the masses `start`, until Z ≤ `threshold`.

    Entries are polynomials: the kernel is `rows` divided by one common `scale`.
    """

    def __init__(
        self,
        source: Transition,
        start: Mapping[int, sp.Expr],
        what: str,
        way_out: str,
        threshold: int = 0,
    ) -> None:
        if source.counting_symbols:
            names = ", ".join(sorted(map(str, source.counting_symbols)))
            raise NoClosedFormError(f"{what} has no formula in {names}. Give it a value.")
        if source.varies:
            raise NoClosedFormError(
                f"{what} has a closed form only if every generation is the same. {way_out}"
            )
        paths = ExactPaths(source, start, threshold, what, way_out)
        self._ring = ring = paths.ring
        self._x = ring.generator(X)  # the first, so that remainders are taken in it
        self._start = paths.living(paths.first_masses())
        rows = {}
        for z, row in _reachable_rows(paths, source, [*self._start]).items():
            rows[z] = paths.living(row)
            # Weights such as p and q sum to 1 only by assumption, which would hide a closed class.
            if len(rows[z]) == len(row) and threshold != NO_THRESHOLD:
                rows[z][z] = 1 - sum((p for j, p in row.items() if j != z), fmpq(0))
        entries = [(z, j) for z, row in rows.items() for j in row]
        values, self._scale = ring.over_one_denominator([rows[z][j] for z, j in entries])
        self._rows: Rows = {z: {} for z in rows}
        for (z, j), value in zip(entries, values, strict=True):
            if value != 0:
                self._rows[z][j] = value
        graph = list(rows), [(z, j) for z, row in self._rows.items() for j in row]
        self._classes = strongly_connected_components(graph)
        self._require_size()
        self._blocks = [self._characteristic(states) for states in self._classes]

    @property
    def states(self) -> list[int]:
        """The living states that can be reached."""
        return sorted(self._rows)

    def _require_size(self) -> None:
        states, largest = len(self._rows), max(map(len, self._classes), default=0)
        entries = [p for row in self._rows.values() for p in row.values()] or [fmpq(0)]
        ring, entry, size = self._ring, size_of(entries, 1), size_of(entries, states)
        product = 1e-6 + 4e-9 * (size.terms * entry.terms) ** 0.8 * size.digits_each**0.9
        products = 2 * states * len(entries) + (largest**4 / 8 if size.terms > 1 else 0)
        Size(size.terms, size.digits_each).require(ring.what, ring.way_out, products * product)

    def _expectations(self, f: Callable[[int], int]) -> Iterator[Element]:
        """scale^n E_i[f(Z_n); T > n] for n = 0, 1, ..."""
        masses = self._start
        while True:
            yield sum((mass * f(z) for z, mass in masses.items()), fmpq(0))
            masses, before = {}, masses
            for z, mass in before.items():
                for j, p in self._rows[z].items():
                    masses[j] = masses.get(j, 0) + mass * p

    def _characteristic(self, states: list[int]) -> Element:
        matrix = [[self._rows[z].get(j, fmpq(0)) for j in states] for z in states]
        if all(is_exact(p) for row in matrix for p in row):
            coefficients = fmpq_mat(matrix).charpoly().coeffs()
        else:
            coefficients = _berkowitz(matrix)
        return sum((c * self._x**k for k, c in enumerate(coefficients)), 0 * self._x)

    def _sequence(self, f: Callable[[int], int]) -> Sequence:
        """The terms obey a recurrence of order m, so 2m of them prove that this one is theirs."""
        ring, x, m = self._ring, self._x, len(self._rows)
        blocks = self._blocks
        count = max(2 * m, 1)
        terms = list(track(islice(self._expectations(f), count), ring.what, count))
        c = ring.coefficients(math.prod(blocks, start=x**0), X)
        sums = [
            sum((c[k] * terms[k + n] for k in range(max(-n, 0), m + 1)), fmpq(0))
            for n in range(-m, m)
        ]
        if any(total != 0 for total in sums[m:]):
            raise DisagreementError(f"{ring.what} fails its own recurrence. {ring.way_out}")
        top = sum((total * x ** (m - 1 - k) for k, total in enumerate(sums[:m])), 0 * x)
        return Sequence.reduced(ring, top, blocks, self._scale, terms, blocks)

    @cached_property
    def _sf(self) -> Sequence:
        return self._sequence(lambda z: 1)

    def expectation(self, f: Callable[[int], int], n: sp.Expr) -> sp.Expr:
        """E_i[f(Z_n); T > n]."""
        return self._sequence(f).closed_form(n)

    def sf(self, n: sp.Expr) -> sp.Expr:
        return self._sf.closed_form(n)

    def pmf(self, n: sp.Expr) -> sp.Expr:
        return self._sf.falls().closed_form(n)

    def _at_one(self, *polynomials: Element) -> list[Element]:
        return [self._ring.evaluated(p, X, self._scale) for p in polynomials]

    def determinant(self) -> sp.Expr:
        """det(I − Q) in factors, up to a constant, without the classes that are never left."""
        values = (value for value in self._at_one(*self._blocks) if value != 0)
        return sp.Mul(*(factored(self._ring, value)[1] for value in values if not is_exact(value)))

    def _may_live_for_ever(self) -> bool:
        top, bottom = self._at_one(self._sf.top, self._sf.bottom)
        require_nonzero(self._ring, self._ring.expression(top if bottom == 0 else bottom))
        return bool(bottom == 0)

    def extinction_probability(self) -> sp.Expr:
        """One less the residue at 1, which is the limit of P_i(T > n)."""
        if not self._may_live_for_ever():
            return sp.S.One
        top, slope = self._at_one(self._sf.top, self._sf.bottom.derivative(0))
        return quotient(self._ring, slope - top, slope)

    def mean(self) -> sp.Expr:
        """Σ P(T > n)."""
        if self._may_live_for_ever():
            return sp.oo
        top, bottom = self._at_one(self._x * self._sf.top, self._sf.bottom)
        return quotient(self._ring, top, bottom)

    def variance(self) -> sp.Expr:
        """With U(x) = Σ P(T > n) x^(−n), E[T²] = Σ (2n + 1) P(T > n) is U − 2xU′ at 1."""
        if self._may_live_for_ever():
            return sp.oo
        u, v = self._x * self._sf.top, self._sf.bottom
        u, v, du, dv = self._at_one(u, v, u.derivative(0), v.derivative(0))
        return quotient(self._ring, u * v - 2 * self._scale * (du * v - u * dv) - u * u, v, 2)

    def _diverges(self, bottom: Element, s: sp.Expr) -> bool:
        """Whether a pole is proved to lie within s.

        The largest root of `bottom` is real, so it is below 1/s just when every derivative is
        positive there.
        """
        ring = self._ring
        point = ring.expression(self._scale) / s
        turn = sign_of(point)  # the roots are multiplied by the scale, which may be negative
        if turn is None:
            return False
        for order in range(bottom.degrees()[0], 0, -1):
            if sign_of(turn**order * substitute(ring.expression(bottom), {X: point})) in (0, -1):
                return True
            bottom = bottom.derivative(0)
        return False

    def pgf(self, s: sp.Expr) -> sp.Expr:
        """E[s^T; T < ∞] = 1 − (1 − s) Σ P(T > n) s^n."""
        ring, t, falls = self._ring, sp.Dummy(), self._sf.falls()
        if sign_of(abs(s) - 1) == 1 and self._diverges(falls.bottom, abs(s)):
            if sign_of(s) == 1:
                return sp.oo
            raise ModelError(f"{ring.what} diverges at s = {brief(s)}. Keep s within [-1, 1].")
        x, degree = ring.generator(t), falls.bottom.degrees()[0]
        top, bottom = (
            sum(
                c * self._scale**k * x ** (degree - k)
                for k, c in enumerate(ring.coefficients(p, X))
            )
            for p in (self._x * falls.top, falls.bottom)
        )
        return substitute(quotient(ring, top, bottom), {t: s})


def _berkowitz(matrix: list[list[Any]]) -> list[Element]:
    """The coefficients of det(x − matrix), lowest first, with no division."""

    def dot(left: list[Any], right: list[Any]) -> Element:
        return sum((a * b for a, b in zip(left, right, strict=False)), fmpq(0))

    found = [fmpq(1)]
    for k, row in enumerate(matrix):
        column, factors = [above[k] for above in matrix[:k]], [fmpq(1), -row[k]]
        for step in range(k):
            factors.append(-dot(row, column))
            column = [dot(above, column) for above in matrix[:k]] if step < k - 1 else []
        found = [dot(found, factors[j::-1]) for j in range(k + 2)]
    return found[::-1]
