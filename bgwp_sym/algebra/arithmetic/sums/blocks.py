"""Many terms at once: a Taylor polynomial is summed exactly, and its remainder is bounded.

A block is a run of indices in one class, scaled to t in [−1, 1]. Assumes nothing of the term: it
must be proved smooth on the whole block, or `NotSmoothError` is raised. Concludes that the block's
sum is within the stated error. See docs/theory/sums.md, "Long finite ranges".
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, arb_poly, arb_series, fmpq
from sympy.logic.boolalg import Boolean

from ....core.precision import current_bits, working_precision
from ..expressions import Values, decide_logic, possible_branches
from ..functions import FUNCTIONS, Number, is_finite, is_whole, possible_signs
from ..squaring import by_squaring
from .terms import OnResidueClass, ResidueClass

_SERIES = sp.log | sp.sin | sp.cos | sp.tan | sp.atan | sp.erf | sp.erfc


class NotSmoothError(Exception):
    """The term is not proved to be smooth on this block."""


class _Taylor(NamedTuple):
    """Taylor coefficients in t, at t = 0 and at every t in [-1, 1]."""

    centre: arb_series
    anywhere: arb_series

    def mapped(self, function: Callable[..., arb_series], *others: "_Taylor") -> "_Taylor":
        centre, anywhere = (function(*each) for each in zip(self, *others, strict=True))
        found = anywhere.coeffs()
        if not all(c.is_finite() for c in (*centre.coeffs(), *found)):
            raise NotSmoothError
        if found:
            # The mean value theorem undoes much of the overestimate of a long formula.
            found[0] = found[0].intersection(centre[0] + arb(0, anywhere[1].abs_upper()))
        return _Taylor(centre, arb_series(found, prec=anywhere.prec))

    def tightened(self) -> "_Taylor":
        """With narrower bounds over [-1, 1], from Taylor's theorem for each derivative about 0."""
        centre, anywhere = self
        n = anywhere.prec - 1
        polynomial = arb_poly([*(centre[j] for j in range(n)), anywhere[n]])
        moved = polynomial(arb_poly([arb(0, 1), 1]))
        found = [anywhere[j].intersection(moved[j]) for j in range(n + 1)]
        return _Taylor(centre, arb_series(found, prec=n + 1))


class _Local:
    """factor·exp(exponent). Gammas and powers meet in the exponent, where they mostly cancel."""

    def __init__(
        self, factor: _Taylor, exponent: _Taylor | None = None, fixed: Number | None = None
    ) -> None:
        self.factor, self.exponent, self.fixed = factor, exponent, fixed

    @property
    def series(self) -> _Taylor:
        if self.exponent is None:
            return self.factor
        return self.factor.mapped(lambda a, b: a * b.exp(), self.exponent.tightened())

    def mapped(self, function: Callable[..., arb_series], *others: "_Local") -> "_Local":
        return _Local(self.series.mapped(function, *(other.series for other in others)))

    def __add__(self, other: "_Local") -> "_Local":
        return self.mapped(lambda a, b: a + b, other)

    def __sub__(self, other: "_Local") -> "_Local":
        return self.mapped(lambda a, b: a - b, other)

    def __mul__(self, other: "_Local") -> "_Local":
        mine, theirs = self.exponent, other.exponent
        both = mine.mapped(lambda a, b: a + b, theirs) if mine and theirs else mine or theirs
        return _Local(self.factor.mapped(lambda a, b: a * b, other.factor), both)

    def signs(self) -> set[int]:
        return possible_signs(self.factor.anywhere[0])

    def sign(self) -> int:
        if len(signs := self.signs()) > 1:
            raise NotSmoothError
        return signs.pop()


class _OnBlock(OnResidueClass):
    def __init__(self, residue: ResidueClass, centre: fmpq, radius: fmpq, length: int) -> None:
        self._residue, self._length = residue, length
        ends = arb(centre), arb(centre) + arb(0, arb(radius).upper())
        position = _Taylor(*(arb_series([x, radius], prec=length) for x in ends))
        super().__init__(residue.terms, residue.cases, _Local(position))

    def constant(self, value: Number) -> _Local:
        if not is_finite(value):
            raise NotSmoothError
        series = arb_series([value], prec=self._length)
        return _Local(_Taylor(series, series), fixed=value)

    def _exp(self, exponent: _Local) -> _Local:
        return _Local(self.constant(fmpq(1)).factor, exponent.series)

    def power(self, base: _Local, exponent: _Local, node: sp.Expr) -> _Local:
        times = exponent.fixed
        if times is not None and is_whole(times) and times != 0:
            factor = base.factor if times > 0 else base.factor.mapped(arb_series.inv)
            factor = factor.mapped(lambda a: by_squaring(a, abs(int(times.p))))
            return _Local(factor, base.exponent and base.exponent.mapped(lambda a: a * times))
        if base.sign() == 0 and exponent.sign() > 0:
            return base
        return self._exp(exponent * self._log(base))

    def _log(self, x: _Local) -> _Local:
        if x.sign() <= 0:
            raise NotSmoothError
        found = _Local(x.factor.mapped(arb_series.log))
        return found + _Local(x.exponent) if x.exponent else found

    def _gammas(self, above: list[_Local], below: list[_Local]) -> _Local:
        if any(x.sign() <= 0 for x in (*above, *below)):
            raise NotSmoothError
        total = reduce(_Local.__add__, (x.mapped(arb_series.lgamma) for x in above))
        return self._exp(reduce(lambda a, x: a - x.mapped(arb_series.lgamma), below, total))

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, Boolean):
            return decide_logic(node, operands, lambda a, b: (a - b).signs())
        if isinstance(node, sp.Piecewise):
            decided = all(isinstance(holds, bool) for holds in operands[1::2])
            if decided and (branches := possible_branches(operands)):
                return branches[0]
        if node.func not in FUNCTIONS:
            raise NotSmoothError
        return self._function(node, *operands)

    def _function(self, node: sp.Basic, x: _Local, *others: _Local) -> _Local:
        one, zero = self.constant(fmpq(1)), self.constant(fmpq(0))
        if isinstance(node, sp.exp | sp.log):
            return self._exp(x) if isinstance(node, sp.exp) else self._log(x)
        if isinstance(node, _SERIES):
            return x.mapped(getattr(arb_series, node.func.__name__))
        if isinstance(node, sp.gamma | sp.factorial):
            return self._gammas([x if isinstance(node, sp.gamma) else x + one], [])
        if isinstance(node, sp.RisingFactorial):
            return self._gammas([x + others[0]], [x])
        if isinstance(node, sp.binomial):
            below = [others[0] + one, x - others[0] + one]
            whole = all(map(self._residue.is_whole, node.args))
            if whole and (x + one).sign() > 0 and any(z.sign() < 0 for z in below):
                return zero
            return self._gammas([x + one], below)
        if isinstance(node, sp.Max | sp.Min):
            wanted = 1 if isinstance(node, sp.Max) else -1
            return reduce(lambda a, b: a if (a - b).sign() == wanted else b, others, x)
        if isinstance(node, sp.KroneckerDelta):
            return zero if (x - others[0]).sign() else one
        if isinstance(node, sp.Heaviside):
            return (zero, others[0], one)[x.sign() + 1]
        if isinstance(node, sp.Abs | sp.sign):
            return (x if isinstance(node, sp.Abs) else one) * self.constant(fmpq(x.sign()))
        raise NotSmoothError


@lru_cache(maxsize=4096)
def _power_sum(count: int, power: int, bits: int) -> arb:
    """Σ t^power over `count` evenly spaced t from -1 to 1, for an even power."""
    total = 2 * arb(fmpq(count + 1, 2)).bernoulli_poly(power + 1) / (power + 1)
    return total / arb(fmpq(count - 1, 2)) ** power


def block_sum(residue: ResidueClass, first: int, count: int, order: int) -> tuple[arb, arb]:
    """The sum of `count` terms of a class, and a bound on its error. The order is even."""
    radius = fmpq((count - 1) * residue.period, 2)
    with working_precision(current_bits(), series_terms=order + 1):
        try:
            local = _OnBlock(residue, first + radius, radius, order + 1)
            centre, anywhere = local.of(residue.terms.expr).series
        except (ValueError, ZeroDivisionError):  # a leading ball that contains zero
            raise NotSmoothError from None
    sums = {j: _power_sum(count, j, current_bits()) for j in range(0, order + 1, 2)}
    remainder, crude = (anywhere[order] * sums[order]).abs_upper(), anywhere[0] * count
    if crude.abs_upper() < remainder:
        return arb(0), crude.abs_upper()
    return sum((centre[j] * sums[j] for j in range(0, order, 2)), arb(0)), remainder
