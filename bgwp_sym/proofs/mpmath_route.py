"""The second route to each side of a claim: mpmath, with none of the certified methods."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from mpmath import mp, mpf

from ..algebra.arithmetic.expressions import Computed, Values, step_count, walk
from ..algebra.evaluation import Estimated
from ..algebra.named import Named, Quantity
from ..core.errors import NoClosedFormError, TooLargeError
from ..core.limits import capped, in_force, limits, power, require
from ..model.laws.law import Law, S
from ..model.mating.mating_functions import sonless_pgf
from ..model.transitions.signed_terms import signed_terms
from ..process.nodes import Composition, CouplesPGF, ExtinctionProbability
from .mpmath_rows import MPF_SECONDS, PRODUCT_SECONDS, from_fixed, rows
from .proved_route import Point
from .recurrences import Recurrences

# Shares of the time limit: to reach every digit, and to reach `FEWEST_DIGITS`.
_QUICK, _PATIENT = 1 / 300, 1 / 40
FEWEST_DIGITS = 10
_FIRST_STATES = 32
_FEW_GENERATIONS = 5


class Estimate(NamedTuple):
    """`error` is what a truncated chain may have left out. It is a guess, not a bound."""

    value: mpf
    error: Any = 0


class MpmathRoute:
    """It raises `TooLargeError` where mpmath would be too slow. Use it at one precision."""

    def __init__(self, process: Any, system: Any, digits: int) -> None:
        self._process, self._system = process, system
        self._negligible = mpf(10) ** (-digits - 4)
        self._quick, self._patient = (in_force().seconds * share for share in (_QUICK, _PATIENT))
        self._chains: dict[int, Recurrences] = {}
        self._refused: dict[float, int] = {}
        self._iterates: dict[tuple[Law, mpf], list[mpf]] = {}
        self._nodes = _Nodes(self)
        self.quantity, self.node = _remembered(self._quantity), _remembered(self._node)
        self._row, self._signed_terms = _remembered(self._new_row), cache(self._new_signed_terms)

    def _afford(self, seconds: float) -> None:
        with limits(seconds=self._patient):
            require("The second route", "", seconds=seconds)

    def _chain(self, M: int, n: int, seconds: float) -> Recurrences:
        self._afford(capped(n) * (capped(M) ** 2 * PRODUCT_SECONDS + 2e-5) / 4)
        if M not in self._chains:
            if M >= self._refused.get(seconds, math.inf):
                raise TooLargeError(f"the chain with M = {M} is too slow in mpmath.")
            try:
                with limits(seconds=seconds):
                    self._chains[M] = self._new_chain(M)
            except TooLargeError:
                self._refused[seconds] = M
                raise
        return self._chains[M]

    def _new_chain(self, M: int) -> Recurrences:
        return Recurrences(self._system, M)

    def _quantity(self, kind: str, i: int, n: int = 0, M: int = 0) -> Estimate:
        law = self._system.additive_law
        if kind == "sf":
            cdf = self.quantity("G", i, n)
            return Estimate(1 - cdf.value, cdf.error)
        if kind in ("hat", "tilde"):
            chain = self._chain(int(min(M, self._system.peak(i, n))), n, 4 * self._patient)
            return Estimate(getattr(chain, kind)(i, n))
        if kind == "mean_smop" or (kind == "mean" and law is not None):
            return Estimate(self._one_sex_mean(self._process.smop.law, i))
        if kind == "G" and law is not None:
            return Estimate(self._iterate(law, n, mpf(0)) ** i)
        if kind == "rate":
            return Estimate(self._couples_pgf(i, 1, mpf(1)) / i)
        if kind == "G" and self._system.is_promiscuous and n <= _FEW_GENERATIONS:
            return self._signed_sum(i, n)
        try:
            return self._from_large_chain(kind, i, n, M)
        except TooLargeError:
            if kind == "G" and self._system.is_promiscuous:
                return self._signed_sum(i, n)
            raise

    def _truncations(self, i: int, n: float) -> Iterator[int]:
        most, M = self._system.peak(i, n), _FIRST_STATES
        while M < most:
            if 2 * M >= 3 * i:
                yield M
            M = M * 3 // 2
        yield int(most)

    def _from_large_chain(self, kind: str, i: int, n: int, M: int) -> Estimate:
        """From ever larger chains, until what passes the top is negligible or time is short."""
        best = Estimate(mp.nan, mp.inf)
        with suppress(TooLargeError):
            for top in self._truncations(i, math.inf if kind == "mean" else n):
                enough = best.error < 10.0 ** (-FEWEST_DIGITS - 2)
                chain = self._chain(top, n, self._quick if enough else self._patient)
                best = self._read(chain, kind, i, n, M)
                if best.error < self._negligible:
                    return Estimate(best.value)
        if not best.error < 10.0**-FEWEST_DIGITS:
            raise TooLargeError("no chain that is large enough is quick in mpmath.")
        return best

    def _read(self, chain: Recurrences, kind: str, i: int, n: int, M: int) -> Estimate:
        if kind == "mean":
            longest = max(chain.mean_times)
            return Estimate(chain.mean_times[i - 1], abs(chain.ever_above[i - 1]) * 10 * longest)
        escaped = abs(chain.tilde(i, n) - chain.hat(i, n))
        if kind == "G":
            return Estimate(chain.hat(i, n), escaped * self._return_chance(chain, n))
        # What passes a far top brings a few times as many couples with it.
        error, generations = escaped * 10 * chain.M * n, [n] if kind == "size" else range(1, n + 1)
        if kind == "beyond":
            return Estimate(mp.fsum(chain.beyond(i, k, M) for k in generations), error)
        return Estimate(mp.fsum(chain.size(i, k) for k in generations), error)

    def _return_chance(self, chain: Recurrences, n: int) -> mpf:
        """Of dying out from above the top, which in a monotone chain is at most G at the top.

        Ĝ misses paths that pass the top, so it is taken well below.
        """
        return min(1, 100 * chain.hat(max(chain.M // 2, 1), n)) if self._system.monotone else 1

    def _pgf_seconds(self, pgf: sp.Expr) -> float:
        return MPF_SECONDS * (3 * step_count(pgf) + 60 * len(pgf.atoms(CouplesPGF)))

    def _function(self, pgf: sp.Expr) -> Callable[[mpf], mpf]:
        return lambda s: walk(pgf, self._nodes, {S: s})

    def _afford_powers(self, count: float, i: int) -> None:
        squarings = i.bit_length()  # mpmath gives each four spare bits for every one of them
        self._afford(count * squarings * (1 + squarings / 100) * MPF_SECONDS / 4)

    def _signed_sum(self, i: int, n: int) -> Estimate:
        self._afford_powers(power(2, n), i)
        return Estimate(mp.fsum(sign * x**i for sign, x in self._signed_terms(n)))

    def _new_signed_terms(self, n: int) -> list[Any]:
        pgfs = self._system.brood.females._pgf, sonless_pgf(self._system.brood)
        self._afford(power(2, n + 1) * sum(map(self._pgf_seconds, pgfs)))
        g, k = map(self._function, pgfs)
        return signed_terms(g, k, mpf(1), n)

    def _iterate(self, law: Law, n: int, s: mpf) -> mpf:
        values = self._iterates.setdefault((law, s), [s])
        if len(values) <= n:
            self._afford(capped(n) * self._pgf_seconds(law._pgf))
            pgf = self._function(law._pgf)
            while len(values) <= n:
                values.append(pgf(values[-1]))
        return values[n]

    def _one_sex_mean(self, law: Law, i: int) -> mpf:
        mu = min(max(walk(law.mean, self._nodes, {}), mpf(10) ** -9), 1 - mpf(10) ** -15)
        last = int(mp.log(self._negligible * (1 - mu) / i) / mp.log(mu)) + 1
        self._afford_powers(last, i)
        self._iterate(law, last, mpf(0))
        return mp.fsum(1 - self._iterate(law, k, mpf(0)) ** i for k in range(last + 1))

    def _new_row(self, z: int) -> list[mpf]:
        """The law of Z_1 from z couples, as far as it shows."""
        top = 2 * _FIRST_STATES
        with limits(seconds=self._patient):
            while (
                from_fixed((row := rows(self._system, z, top)[-1])[-1]) * top**3 > self._negligible
            ):
                top *= 2
        return [from_fixed(mass) for mass in row[: row.nonzero()[0][-1] + 1]]

    def _couples_pgf(self, z: int, order: int, s: mpf) -> mpf:
        terms = [mass * math.perm(k, order) for k, mass in enumerate(self._row(z))]
        # Horner's rule. The order in which `mp.polyval` reads terms depends on mpmath's version.
        return reduce(lambda total, term: total * s + term, reversed(terms[order:]), mpf(0))

    def _least_fixed_point(self, law: Law) -> mpf:
        """g is convex, so Newton's steps from 0 rise to q."""
        g, slope, q = self._function(law._pgf), self._function(law._pgf.diff(S)), mpf(0)
        for _ in range(mp.prec):
            q += (step := (g(q) - q) / (1 - slope(q)))
            if abs(step) < self._negligible:
                break
        return q

    def _node(self, node: Computed, *operands: mpf) -> mpf:
        if type(node) is CouplesPGF and node.model == self._system:
            return self._couples_pgf(int(operands[0]), int(operands[1]), operands[2])
        if type(node) is Composition:
            return self._iterate(node.model, int(operands[0]), operands[1])
        if type(node) is ExtinctionProbability:
            return self._least_fixed_point(node.model)
        if (estimate := node.estimated(operands, {})) is None:
            raise TooLargeError(f"mpmath has no route to {node}.")
        return estimate


def _remembered(compute: Callable[..., Any]) -> Callable[..., Any]:
    """A refusal is remembered too."""

    @cache
    def attempt(*arguments: Any) -> Any:
        with suppress(TooLargeError, NoClosedFormError):
            return compute(*arguments)
        return None

    def recall(*arguments: Any) -> Any:
        if (found := attempt(*arguments)) is None:
            raise TooLargeError("the second route is too slow here.")
        return found

    return recall


class _Nodes(Estimated):
    def __init__(self, route: MpmathRoute, point: Point | None = None) -> None:
        self._route = route
        super().__init__(point or {})

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Computed) and not isinstance(node, Named):
            return self._route.node(node, *operands)
        return super().apply(node, operands, values)


class MpmathSide(_Nodes):
    """One side by mpmath. Where a part has no such route, `proved` gives its first-route value."""

    def __init__(self, route: MpmathRoute, point: Point, proved: Callable[[sp.Expr], mpf]) -> None:
        self._proved, self.error = proved, mpf(0)
        super().__init__(route, point)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        try:
            if not isinstance(node, Quantity):
                return super().apply(node, operands, values)
            estimate = self._route.quantity(node.kind, *map(int, operands))
        except TooLargeError:
            self.borrowed = True
            return self._proved(node)
        self.error += estimate.error
        return estimate.value
