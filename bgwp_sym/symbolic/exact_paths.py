"""The exact chain of any transition, from a finite starting law, down to a threshold.

It asks only for the rows of states that have mass, since a model need not be valid elsewhere. Where
the step changes with the size or the year, the size of a formula cannot be told from one brood. So
each generation is measured before it is taken. See docs/theory/exact-formulas.md.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

import sympy as sp
from flint import fmpq

from ..algebra.arithmetic.certified import is_exact
from ..core.errors import NoClosedFormError
from ..core.limits import capped, one_call, require, spend
from ..core.progress import track
from ..model.transitions.transition import Transition
from .exact_chain import ExactArithmetic, Masses
from .ring import Element, Ring, Size

# The threshold of a chain that nothing stops, as for the law of Z_n.
NO_THRESHOLD = -1
# Each size and each year may bring constants of its own, such as exp(−λ/z).
_CONSTANTS = 120
_BYTES_A_TERM = 300


class ExactPaths:
    """`start` has the masses of Z_0. A path ends once Z ≤ `threshold`."""

    def __init__(
        self,
        source: Transition,
        start: Mapping[int, sp.Expr],
        threshold: int,
        what: str,
        way_out: str,
    ) -> None:
        symbols = source.free_symbols.union(*(mass.free_symbols for mass in start.values()))
        self.ring = Ring(symbols, what, way_out, _CONSTANTS)
        self._source, self._start, self._threshold = source, start, threshold
        self._rows: dict[tuple[Transition, int], dict[int, Masses]] = defaultdict(dict)

    def first_masses(self) -> Masses:
        return {z: self.ring.number(mass) for z, mass in self._start.items()}

    def living(self, masses: Masses) -> Masses:
        return {z: mass for z, mass in masses.items() if z > self._threshold and mass != 0}

    def rows(self, step: Transition, states: Collection[int], top: float) -> dict[int, Masses]:
        """The law of min(Z_1, top) from each of these states."""
        what, way_out = self.ring.what, self.ring.way_out
        if (top := min(top, step.most_after(max(states)))) == math.inf:
            raise NoClosedFormError(f"{what} has no finite formula here. {way_out}")
        top = max(int(top), 1)
        known = self._rows[step, top]
        if missing := set(states) - known.keys():
            known |= ExactArithmetic(step, what, way_out, self.ring).rows_of(missing, top)
        return {z: known[z] for z in states}

    def cdf(self, n: int) -> sp.Expr:
        """P(T ≤ n). The last step only has to tell the states that end a path from the rest."""
        return self.ring.expression(self._run(n, self._threshold + 1)[0])

    def law(self, n: int, top: float = math.inf) -> list[sp.Expr]:
        """The masses of min(Z_n, top), on the paths that have not ended, for n ≥ 1."""
        masses = self._run(n, top)[1]
        states = range(max(masses, default=0) + 1)
        return [self.ring.expression(masses.get(z, fmpq(0))) for z in states]

    def _run(self, n: int, last_top: float) -> tuple[Element, Masses]:
        """The mass of the paths that have ended by generation n, and the masses of the others."""
        masses, ended = self.first_masses(), fmpq(0)
        with one_call():
            for k in track(range(n + 1), self.ring.what, n + 1):
                ended += sum((mass for z, mass in masses.items() if z <= self._threshold), fmpq(0))
                masses = self.living(masses)
                stays_empty = masses.keys() == {0} and self._source.facts.zero_absorbs
                if k == n or not masses or stays_empty:
                    break
                if k == 0:
                    self._require_last_rows(max(masses), n)
                rows = self.rows(self._source.at(k), masses, last_top if k == n - 1 else math.inf)
                self._afford(masses, rows, n - k if k else 1)
                masses = self._moved(masses, rows)
        return ended, masses

    def _require_last_rows(self, i: int, n: int) -> None:
        """Refuse at once a population that may outgrow any table of rows."""
        source, step = self._source, self._source.at(0)
        # The bounds of a chain that is not monotone may be far too high, so it is just followed.
        if source.facts.monotone and step.most_after(i) < math.inf and n > 1:
            steps = capped(source.most_couples(i, n - 1)) ** 2
            if steps < 1e100 or not source.varies:
                require(self.ring.what, self.ring.way_out, seconds=steps * 1e-6)

    def _afford(self, masses: Masses, rows: dict[int, Masses], steps_left: int) -> None:
        """Pay for one step, if all that are left would fit, each adding as much as this one."""
        what, way_out = self.ring.what, self.ring.way_out
        entries = [p for row in rows.values() for p in row.values()]
        now, added = _largest(masses.values()), _largest(entries)
        left = capped(steps_left)

        def seconds(steps_on: float) -> float:
            terms = now.terms + (added.terms > 1) * steps_on
            digits = now.digits_each + added.digits_each * steps_on
            if terms == 1:
                return len(entries) * Size(1, digits).product_seconds
            pair = 2e-8 + 2e-11 * digits * (5 + added.digits_each)
            return sum(2e-6 + terms * _terms(p) * pair for p in entries)

        final_digits = now.terms * (now.digits_each + added.digits_each * left / 2)
        require(what, way_out, formula_digits=final_digits, seconds=left * seconds(left / 4))
        spend(seconds(0) + 1e-4)

    def _moved(self, masses: Masses, rows: dict[int, Masses]) -> Masses:
        what, way_out = self.ring.what, self.ring.way_out
        moved: Masses = defaultdict(fmpq)
        for z, mass in masses.items():
            for j, p in rows[z].items():
                if _terms(mass) * _terms(p) > 10**5:
                    require(what, way_out, memory=_BYTES_A_TERM * _product_terms(mass, p))
                moved[j] += mass * p
            require(what, way_out, formula_terms=max(map(_terms, moved.values())))
        _largest(moved.values()).require(what, way_out)
        return moved


def _terms(element: Element) -> int:
    return 1 if is_exact(element) else len(element)


def _product_terms(a: Element, b: Element) -> float:
    if is_exact(a) or is_exact(b):
        return max(_terms(a), _terms(b))
    dense = math.prod(int(x + y) + 1 for x, y in zip(a.degrees(), b.degrees(), strict=True))
    return capped(min(dense, len(a) * len(b)))


def _largest(elements: Collection[Element]) -> Size:
    """The most terms, and the most digits of a coefficient. A polynomial's middle one is read."""
    numbers = (x if is_exact(x) else x.coefficient(len(x) // 2) for x in elements if x != 0)
    return Size(max(map(_terms, elements)), max(x.height_bits() for x in numbers) * math.log10(2))
