"""The second route to each side of a claim: mpmath, with none of the certified methods."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import sympy as sp
from mpmath import mp, mpf

from ...core.arithmetic.certified import rough
from ...core.arithmetic.evaluation import Estimated
from ...core.arithmetic.expressions import Computed, Values, step_count, walk
from ...core.errors import NoClosedFormError, TooLargeError
from ...core.limits import capped, in_force, limits, power
from ...core.notation.named import Named, Quantity
from ...model.laws import Law, S
from ...model.mating import sonless_pgf
from ...model.signed_sum import signed_terms
from ...model.transitions import convolution_steps
from ...numeric.forecast import states_needed
from .proved_route import Point
from .recurrences import Recurrences
from .subject import Subject

# Seconds for one mpmath product and sum, and for one term of `fdot`.
_STEP, _TERM = 3e-6, 8e-7


def _function(pgf: sp.Expr) -> Callable[[mpf], mpf]:
    arithmetic = Estimated({})
    return lambda s: walk(pgf, arithmetic, {S: s})


class MpmathRoute:
    """A quantity is None where mpmath would be too slow. Use it at one working precision."""

    def __init__(self, subject: Subject, founders: Sequence[int], last: int, digits: int) -> None:
        self._process, self._system = subject.process, subject.system
        self._founders, self._last, self._digits = founders, last, digits + 8
        self._seconds = in_force().seconds / 40
        self.quantity = cache(self._quantity)
        self._chain, self._signed_terms = cache(self._new_chain), cache(self._new_signed_terms)
        self.nodes: dict[Any, Any] = {}

    def _new_chain(self, M: int, seconds: float) -> Recurrences | None:
        if convolution_steps(self._system, M, M + 1) * _STEP <= seconds:
            with suppress(TooLargeError, NoClosedFormError), limits(seconds=seconds):
                return Recurrences(self._system, M)
        return None

    @cached_property
    def _large_chain(self) -> Recurrences | None:
        """One that is very unlikely to be passed, from as many founders as time allows."""
        last = math.inf if self._system.dies_out_geometrically else self._last
        for i in sorted(self._founders, reverse=True):
            M = min(states_needed(self._system, i, last, self._digits), self._system.peak(i, last))
            if M >= i and (chain := self._chain(int(M), self._seconds)) is not None:
                return chain
        return None

    def _quantity(self, kind: str, i: int, n: int = 0, M: int = 0) -> mpf | None:
        law = self._system.additive_law
        if kind == "sf":
            return None if (cdf := self.quantity("G", i, n)) is None else 1 - cdf
        if kind in ("hat", "tilde"):
            M = int(min(M, self._system.peak(i, n)))
            chain = self._chain(M, 4 * self._seconds)
            quick = chain is not None and capped(n) * (M * M * _TERM + 2e-5) <= 4 * self._seconds
            return getattr(chain, kind)(i, n) if quick else None
        if kind == "mean_smop" or (kind == "mean" and law is not None):
            return self._one_sex_mean(self._process.smop.law, i)
        if kind == "G" and law is not None:
            quick = capped(n) * self._walk_seconds(law._pgf) <= self._seconds
            return self._iterates(law, n)[n] ** i if quick else None
        if kind == "rate":
            return None if (size := self.quantity("size", i, 1)) is None else size / i
        found = self._from_large_chain(kind, i, n, M)
        if found is None and kind == "G" and self._system.is_promiscuous:
            terms = self._signed_terms(n)
            return terms and mp.fsum(sign * x**i for sign, x in terms)
        return found

    def _from_large_chain(self, kind: str, i: int, n: int, M: int) -> mpf | None:
        chain, negligible = self._large_chain, mpf(10) ** (2 - self._digits)
        if chain is None or i > chain.M or capped(n) * (chain.M**2 * _TERM + 2e-5) > self._seconds:
            return None
        if kind == "mean":
            longest = max(chain.mean_times)
            return (
                chain.mean_times[i - 1] if chain.ever_above[i - 1] * longest < negligible else None
            )
        # What passes a far M brings a few times M couples with it.
        escaped = chain.tilde(i, n) - chain.hat(i, n)
        if not escaped * (1 if kind == "G" else chain.M * n) < negligible:
            return None
        if kind == "G":
            return chain.hat(i, n)
        laws = [chain.law(i, k) for k in ([n] if kind == "size" else range(1, n + 1))]
        if kind == "beyond":
            return mp.fsum(mass for law in laws for mass in law[M:])
        return mp.fsum(mp.fdot(law, range(1, chain.M + 1)) for law in laws)

    def _walk_seconds(self, pgf: sp.Expr) -> float:
        return math.inf if pgf.has(Computed) else 3 * _STEP * step_count(pgf)

    def _new_signed_terms(self, n: int) -> list[Any] | None:
        g, k = self._system.brood.females._pgf, sonless_pgf(self._system.brood)
        if power(2, n + 1) * (self._walk_seconds(g) + self._walk_seconds(k)) > self._seconds:
            return None
        return signed_terms(_function(g), _function(k), mpf(1), n)

    def _iterates(self, law: Law, n: int) -> list[mpf]:
        """g_k(0) for k up to n at least."""
        values, pgf = self.nodes.setdefault(law, [mpf(0)]), _function(law._pgf)
        while len(values) <= n:
            values.append(pgf(values[-1]))
        return values

    def _one_sex_mean(self, law: Law, i: int) -> mpf | None:
        mu = min(max(rough(law.mean), 1e-9), 1 - 1e-15)
        last = (
            int((self._digits * math.log(10) + math.log(i) - math.log(1 - mu)) / -math.log(mu)) + 1
        )
        if last * (self._walk_seconds(law._pgf) + 10 * _STEP) > self._seconds:
            return None
        return mp.fsum(1 - value**i for value in self._iterates(law, last)[: last + 1])


class MpmathSide(Estimated):
    """One side by mpmath. Where a part has no such route, `proved` gives its first-route value."""

    def __init__(self, route: MpmathRoute, point: Point, proved: Callable[[sp.Expr], mpf]) -> None:
        self._route, self._proved = route, proved
        super().__init__(point)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if not isinstance(node, Computed) or isinstance(node, Named):
            return super().apply(node, operands, values)
        if isinstance(node, Quantity):
            found = self._route.quantity(node.kind, *map(int, operands))
        elif (key := (node, tuple(operands))) in self._route.nodes:
            found = self._route.nodes[key]
        else:
            found = self._route.nodes[key] = node.estimated(operands, self._exact)
        self.borrowed |= found is None
        return self._proved(node) if found is None else found
