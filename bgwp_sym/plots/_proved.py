"""Which points a plot may draw: those whose enclosure is narrower than its axis can show."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from ..algebra.enclosure import Enclosure
from ..core.errors import TooLargeError, UndecidedError
from ..core.limits import in_force, limits, one_call

# The share of its axis that an enclosure may cover, and the same of a value's own size.
_RESOLUTION, _OWN_RESOLUTION = 1e-4, 1e-3
FIRST_DIGITS = 5
_MORE_DIGITS = (10, 20, 40, 80, 160, 320)
_SPARE_SECONDS = 3.0
# A float below the first loses digits, and matplotlib's ticks overflow not far above the second.
SMALLEST, LARGEST = 1e-300, 1e200


class Curve:
    """`enclose(xs, digits)` gives an enclosure of the height at each x."""

    def __init__(
        self,
        xs: Sequence[Any],
        enclose: Callable[[Sequence[Any], int], Sequence[Enclosure]],
        label: str,
        style: dict[str, Any],
    ) -> None:
        self.label, self.style, self._enclose = label, style, enclose
        self.values = dict(zip(xs, enclose(xs, FIRST_DIGITS), strict=True))
        self.out_of_reach = 0
        self._digits = dict.fromkeys(xs, FIRST_DIGITS)

    def narrow(self, xs: Sequence[Any]) -> bool:
        """Ask for more digits at `xs`. False if there is no more to ask for."""
        xs = [x for x in xs if self._digits[x] < _MORE_DIGITS[-1]]
        if xs:
            digits = next(d for d in _MORE_DIGITS if d > min(self._digits[x] for x in xs))
            xs = [x for x in xs if self._digits[x] < digits]
            self.values.update(zip(xs, self._enclose(xs, digits), strict=True))
            self._digits.update(dict.fromkeys(xs, digits))
        return bool(xs)


class Axis:
    """The vertical axis of `ax`. With `exponents`, a value is drawn as its logarithm to base 10."""

    def __init__(self, ax: Any, *, exponents: bool = False, from_zero: bool = False) -> None:
        self._ax, self._exponents, self._from_zero = ax, exponents, from_zero
        domains = {"log": (SMALLEST, LARGEST), "logit": (SMALLEST, 1 - 1e-11)}
        self._least, self._most = domains.get(ax.get_yscale(), (-LARGEST, LARGEST))
        if exponents:
            self._least, self._most = 0, math.inf

    def height(self, value: Enclosure) -> float:
        """A value that may be 0 is drawn there, where no other scale can magnify it."""
        return self._number(value.mid) if value.lower > 0 or value.upper < 0 else 0.0

    def _number(self, value: sp.Float) -> float:
        return float(sp.log(value)) / math.log(10) if self._exponents else float(value)

    def is_beyond(self, value: Enclosure) -> bool:
        """Whether the value is proved to have no place on this scale, as 0 has none on a log."""
        return bool(value.upper <= self._least or value.lower >= self._most)

    def _holds(self, value: Enclosure) -> bool:
        return bool(self._least < value.lower and value.upper < self._most)

    def _along(self, heights: Sequence[float]) -> list[float]:
        return [float(place) for place in self._ax.yaxis.get_transform().transform(heights)]

    def unproved(self, curves: Sequence[Curve]) -> list[list[Any]]:
        """For each curve, the x at which the enclosure is too wide.

        The axis spans at least these curves, unless the caller has fixed its limits.
        """
        held = {v: self.height(v) for c in curves for v in c.values.values() if self._holds(v)}
        places = self._along((list(held.values()) or [0.5]) + [0.0] * self._from_zero)
        # Around a single height, matplotlib shows about a tenth of it.
        span = max(places) - min(places) or 0.1 * abs(places[0]) or 0.1
        if not self._ax.get_autoscaley_on():
            bottom, top = self._along(self._ax.get_ylim())
            span = abs(top - bottom)

        def is_proved(value: Enclosure) -> bool:
            if value not in held:
                return self.is_beyond(value)
            heights = self._number(value.lower), self._number(value.upper), held[value]
            if max(heights) - min(heights) <= 2 * math.ulp(held[value]):
                return True
            places = self._along(heights)
            return max(places) - min(places) <= _RESOLUTION * span

        return [[x for x, v in curve.values.items() if not is_proved(v)] for curve in curves]


def _has_own_digits(value: Enclosure) -> bool:
    return bool(value.width <= _OWN_RESOLUTION * abs(value.mid))


def narrow_small_values(curve: Curve) -> None:
    """Where it is cheap, so that a plot stays right when it is zoomed or put on a log scale."""
    spare = min(_SPARE_SECONDS, in_force().seconds / 10)
    with suppress(TooLargeError, UndecidedError), limits(seconds=spare), one_call():
        while curve.narrow(
            [
                x
                for x, value in curve.values.items()
                if not _has_own_digits(value) and value.width > SMALLEST
            ]
        ):
            pass


def keep_proved(curves: Sequence[Curve], axis: Axis) -> None:
    """Narrow what is too wide for `axis`, and leave out, with a count, what cannot be narrowed."""
    while any(unproved := axis.unproved(curves)):
        narrowed = False
        for curve, xs in zip(curves, unproved, strict=True):
            with suppress(TooLargeError, UndecidedError):
                narrowed |= curve.narrow(xs)
        if not narrowed:
            for curve, xs in zip(curves, unproved, strict=True):
                curve.values = {x: value for x, value in curve.values.items() if x not in xs}
                curve.out_of_reach += len(xs)
    for curve in curves:
        curve.values = {x: v for x, v in curve.values.items() if not axis.is_beyond(v)}
