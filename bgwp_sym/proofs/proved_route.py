"""The first route to each side of a claim: proved balls, to any number of digits."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import Certified, ball, is_exact, to_fraction
from ..algebra.arithmetic.expressions import Computed, Values, walk
from ..algebra.named import Named, Quantity
from ..core.errors import TooLargeError
from ..core.limits import in_force, limits
from ..core.precision import current_bits
from ..engine.goal import Goal
from ..engine.law_of_t import marginals
from .subject import SURVIVALS, Subject

Point = dict[sp.Symbol, sp.Integer]
# One report makes many computations, so each gets only a share of the time limit.
_SHARE = 0.1
_FEW_DIGITS, _FEWEST_DIGITS = 6, 3


class ProvedRoute:
    """At the `digits` asked for, all the generations of the grid come from one pass."""

    def __init__(self, subject: Subject, ns: Sequence[int], digits: int) -> None:
        self._subject, self._process, self._system = subject, subject.process, subject.system
        self._ns, self._digits = sorted(set(ns)), digits
        self._known: dict[Any, Any] = {}

    def side(self, expr: sp.Expr, point: Point, digits: int) -> Any:
        """A fraction or a ball, at the working precision."""
        values = {symbol: to_fraction(value) for symbol, value in point.items()}
        return walk(expr, _Arithmetic(self, digits), values)

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """A refusal is remembered too."""
        if key not in self._known:
            try:
                self._known[key] = compute()
            except TooLargeError as refusal:
                self._known[key] = refusal
        if isinstance(found := self._known[key], TooLargeError):
            raise found.with_traceback(None)
        return found

    def _within_share(self, key: Any, digits: int, compute: Callable[[int], Any]) -> Any:
        """Most verdicts need few digits, so a large model gives those rather than nothing."""

        def attempt() -> Any:
            for wanted in (digits + 2, _FEW_DIGITS):
                try:
                    with limits(seconds=_SHARE * in_force().seconds):
                        return compute(wanted)
                except TooLargeError:
                    if digits > self._digits:
                        raise
            return compute(_FEWEST_DIGITS)

        return self.once((key, digits), attempt)

    def quantity(self, digits: int, kind: str, i: int, n: int = 0, M: int = 1) -> Any:
        if kind == "G":
            return 1 - self._survival("sf", i, n, digits)
        if kind in SURVIVALS:
            return self._survival(kind, i, n, digits)
        if kind in ("hat", "tilde"):
            chain = self._process.chain(M)
            pair = self._within_share(
                ("chain", i, n, M), digits, lambda d: chain.cdf_bounds(i=i, n=n, digits=d)
            )
            return pair[kind == "tilde"]._ball()
        if kind in ("mean", "mean_smop"):
            time = (self._process if kind == "mean" else self._process.smop).extinction_time(i)
            return self._within_share((kind, i), digits, time.mean)._ball()
        if kind == "rate":
            rate = self.once((kind, i), lambda: self._process.growth_rate(i))
            return self.side(rate, {}, digits)
        assert kind in ("size", "sizes", "beyond")
        terms = [n] if kind == "size" else range(1, n + 1)
        return sum((self._marginal(kind == "beyond", i, k, n, M, digits) for k in terms), arb(0))

    def _generations(self, n: int, digits: int) -> list[int]:
        return self._ns if digits == self._digits and n in self._ns else [n]

    def _survival(self, kind: str, i: int, n: int, digits: int) -> arb:
        ns, time = self._generations(n, digits), self._subject.model_of(kind).extinction_time(i)
        found = self._within_share(
            (kind, i, ns[0], ns[-1]), digits, lambda d: dict(zip(ns, time.sf(ns, d), strict=True))
        )
        return found[n]._ball()

    def _marginal(self, beyond: bool, i: int, k: int, n: int, M: int, digits: int) -> arb:
        """P_i(Z_k > M) or E_i[Z_k]."""
        if not beyond and k == 0:
            return arb(i)
        if not beyond and (law := self._system.additive_law) is not None:
            return i * ball(law.mean) ** k
        last = max(self._ns[-1], n) if digits == self._digits else n
        found = self._within_share(
            ("marginals", i, last, M),
            digits,
            lambda d: marginals(self._process._two_sex_transition, M, i, last, Goal(d, d)),
        )
        return found[k if beyond else last + 1 + k].hull()


class _Arithmetic(Certified):
    def __init__(self, source: ProvedRoute, digits: int) -> None:
        super().__init__()
        self._source, self._digits = source, digits

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Quantity):
            return self._source.quantity(self._digits, node.kind, *(int(k.p) for k in operands))
        costly = isinstance(node, Computed) and not isinstance(node, Named)
        if costly and all(map(is_exact, operands)):
            key = node, tuple(operands), current_bits()
            return self._source.once(key, lambda: node.certified(operands, values))
        return super().apply(node, operands, values)
