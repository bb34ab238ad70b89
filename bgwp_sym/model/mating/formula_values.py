"""A formula in x and y on whole arrays at once, by interval arithmetic in whole numbers.

Assumes Arb's balls for exp and log. Concludes the exact value of each cell that it calls settled.
The proof is in docs/theory/mating-formulas.md, "Values".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq, fmpz

from ...algebra.arithmetic.certified import ball
from ...algebra.arithmetic.expressions import Arithmetic, Values, walk
from ...algebra.arithmetic.squaring import by_squaring
from ...core.precision import working_precision
from .formula_rules import X, Y, is_nonnegative

_MOST_IN_INT64 = 2**61  # so that a sum of two cannot wrap round
_FIRST_BITS, _MOST_BITS = 24, 20_000
_HIGHEST_POWER = 100


def _size(a: Any) -> int:
    return max(int(a.max()), -int(a.min()))


def _compact(a: Any) -> Any:
    """In machine integers if they can hold it, and else in Python's."""
    return a.astype(np.int64 if _size(a) < _MOST_IN_INT64 else object, copy=False)


def _times(a: Any, b: Any) -> Any:
    fits = object not in (a.dtype, b.dtype) and _size(a) * _size(b) < _MOST_IN_INT64
    return a * b if fits else a.astype(object, copy=False) * b.astype(object, copy=False)


@dataclass(frozen=True, eq=False)
class _Intervals:
    """Each value is low/unit where the ends are equal, and else strictly between the two.

    So x(1 − exp(−y)) is known to be below x, however large y is. `unit` is positive.
    """

    low: Any
    high: Any
    unit: Any

    @classmethod
    def exactly(cls, top: Any, bottom: Any = 1) -> "_Intervals":
        top, bottom = (
            _compact(np.array([a], object) if isinstance(a, int) else a) for a in (top, bottom)
        )
        return cls(top, top, bottom)

    @property
    def is_exact(self) -> bool:
        return self.low is self.high

    def _ends_times(self, factor: Any) -> tuple[Any, Any]:
        low = _times(self.low, factor)
        return low, low if self.is_exact else _times(self.high, factor)

    def aligned(self, other: "_Intervals") -> tuple[Any, Any, Any, Any, Any]:
        """The ends of both, and the unit that they then share."""
        ends = *self._ends_times(other.unit), *other._ends_times(self.unit)
        return *ends, _times(self.unit, other.unit)

    def __add__(self, other: "_Intervals") -> "_Intervals":
        a, b, c, d, unit = self.aligned(other)
        low = a + c
        return _Intervals(low, low if self.is_exact and other.is_exact else b + d, unit)

    def __mul__(self, other: "_Intervals") -> "_Intervals":
        unit, corners = _times(self.unit, other.unit), self._ends_times(other.low)
        if self.is_exact and other.is_exact:
            return _Intervals(*corners, unit)
        every = *corners, *self._ends_times(other.high)
        return _Intervals(reduce(np.minimum, every), reduce(np.maximum, every), unit)

    def __neg__(self) -> "_Intervals":
        low = -self.high
        return _Intervals(low, low if self.is_exact else -self.low, self.unit)

    def least(self, other: "_Intervals") -> "_Intervals":
        a, b, c, d, unit = self.aligned(other)
        low = np.minimum(a, c)
        if self.is_exact and other.is_exact:
            return _Intervals(low, low, unit)
        # Where they overlap, the lesser high end could be attained, so the greater is kept.
        return _Intervals(low, np.where(b <= c, b, np.where(d <= a, d, np.maximum(b, d))), unit)

    def floor(self) -> "_Intervals":
        low = self.low // self.unit
        if self.is_exact:
            return _Intervals.exactly(low)
        high = np.maximum((self.high - 1) // self.unit, low)
        unsure = (low != high).astype(np.int64)
        return _Intervals(_compact(low - unsure), _compact(high + unsure), np.ones(1, np.int64))


class _WholeRoot(sp.Function):
    """⌊w^(1/q)⌋ for a whole w ≥ 0. A root that is itself whole would defeat intervals."""


@lru_cache(maxsize=64)
def _with_whole_roots(formula: sp.Expr) -> sp.Expr:
    """⌊g⌋ is the whole q-th root of ⌊g^q⌋, if g ≥ 0."""

    def rewritten(g: sp.Expr) -> sp.Expr:
        factors = sp.Mul.make_args(g)
        q = math.lcm(*(f.exp.q for f in factors if f.is_Pow and f.exp.is_Rational))
        if not (1 < q <= _HIGHEST_POWER and all(map(is_nonnegative, factors))):
            return sp.floor(g, evaluate=False)
        return _WholeRoot(sp.floor(sp.Mul(*(f**q for f in factors)), evaluate=False), q)

    return formula.replace(sp.floor, rewritten)


def _whole_roots(w: Any, q: int) -> Any:
    if q == 2 and w.dtype != object:  # a correctly rounded root is within 1/2 of the true one
        nearest = np.rint(np.sqrt(w)).astype(np.int64)
        return nearest - (nearest * nearest > w)
    return np.array([int(fmpz(int(each)).root(q)) for each in w], object)


class _ArrayArithmetic(Arithmetic):
    """`lost` marks the cells in which some part may have no value, or has no rule here."""

    def __init__(self, cells: int, bits: int) -> None:
        self.lost, self._bits = np.zeros(cells, bool), bits

    def rational(self, value: sp.Rational) -> _Intervals:
        return _Intervals.exactly(value.p, value.q)

    def power(self, base: _Intervals, exponent: _Intervals, node: sp.Expr) -> _Intervals:
        k = node.args[1]
        if k.is_Integer and 0 < abs(k) <= _HIGHEST_POWER:
            return by_squaring(base if k > 0 else self._reciprocal(base), abs(int(k)))
        return self._rising(arb.exp, exponent * self._rising(arb.log, base))

    def apply(self, node: sp.Basic, operands: Sequence[_Intervals], values: Values) -> _Intervals:
        match node:
            case sp.floor():
                return operands[0].floor()
            case sp.ceiling():
                return -(-operands[0]).floor()
            case sp.Min():
                return reduce(_Intervals.least, operands)
            case sp.Max():
                return -reduce(_Intervals.least, (-each for each in operands))
            case sp.exp() | sp.log() if len(operands) == 1:
                return self._rising(arb.exp if node.func is sp.exp else arb.log, operands[0])
            case _WholeRoot(args=(_, q)):
                w = operands[0]
                self.lost |= w.low != w.high
                return _Intervals.exactly(_whole_roots(np.maximum(w.low, 0), int(q)))
            case sp.Expr() if not node.free_symbols:
                return self._rising(lambda _: ball(node), _Intervals.exactly(0))
        raise NotImplementedError

    def _reciprocal(self, a: _Intervals) -> _Intervals:
        near_zero = (a.low <= 0) & (a.high >= 0)
        self.lost |= near_zero
        low, high = (np.where(near_zero, 1, end) for end in (a.low, a.high))
        if a.is_exact:
            return _Intervals.exactly(_times(a.unit, np.sign(low)), abs(low))
        return _Intervals(_times(a.unit, low), _times(a.unit, high), _times(low, high))

    def _rising(self, function: Callable[[arb], arb], a: _Intervals) -> _Intervals:
        """A strictly increasing function, from its values at the ends."""
        low, high = self._rounded(function, a.low, a.unit)
        if not a.is_exact:
            high = self._rounded(function, a.high, a.unit)[1]
        return _Intervals(low, high, _Intervals.exactly(1 << self._bits).low)

    def _rounded(self, function: Callable[[arb], arb], top: Any, unit: Any) -> tuple[Any, Any]:
        """Arb is called once for each distinct argument: they are few if one sex alone enters."""
        top, place = np.unique(top, return_inverse=True) if unit.size == 1 else (top, slice(None))
        with working_precision(self._bits + 64):
            pairs = zip(*(a.tolist() for a in np.broadcast_arrays(top, unit)), strict=True)
            ends = [_ends(function(arb(fmpq(*pair))) * (1 << self._bits)) for pair in pairs]
        self.lost |= np.array([each is None for each in ends])[place]
        low, high = np.array([each or (0, 0) for each in ends], object).T
        return _compact(low)[place], _compact(high)[place]


def _ends(value: arb) -> tuple[int, int] | None:
    """Whole ends that are equal to the value, or else strictly below and above it."""
    if not abs(value) < arb((1, _MOST_BITS)):
        return None
    if value.is_integer():
        return (int(value.unique_fmpz()),) * 2
    return int(value.lower().ceil().unique_fmpz()) - 1, int(value.upper().floor().unique_fmpz()) + 1


def whole_values(formula: sp.Expr, x: Any, y: Any) -> tuple[Any, Any]:
    """The values on flat arrays of one length, and the positions of the cells that are unsettled.

    Those include every cell whose value is undefined, negative or not whole.
    """
    x, y = _compact(x), _compact(y)
    found, left = np.zeros(len(x), np.int64), np.arange(len(x))
    length = max(_size(x), _size(y)).bit_length()
    for bits in (_FIRST_BITS, 128 + 2 * length, 4096 + 2 * length):
        arithmetic = _ArrayArithmetic(len(left), bits)
        at = {X: _Intervals.exactly(x[left]), Y: _Intervals.exactly(y[left])}
        try:
            value = walk(_with_whole_roots(formula), arithmetic, at)
        except NotImplementedError:
            break
        whole = _compact(value.low // value.unit)
        settled = (value.low == value.high) & (value.low % value.unit == 0) & (whole >= 0)
        found = found.astype(np.result_type(found, whole), copy=False)
        found[left] = whole
        if not len(left := left[arithmetic.lost | ~settled]):
            break
    return found, left
