"""The decay rate's certificate as an inequality for every n."""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from ..algebra.enclosure import Enclosure
from ..algebra.named import Named, Quantity
from ..core.errors import TooLargeError
from ..core.limits import briefly, one_call, seconds_left
from ..engine.limits_of_t import envelope
from ..model.hypotheses import Hypothesis
from ..model.transitions.transition import Transition
from ..process.galton_watson import GaltonWatson
from ..process.proved_numbers import enclosures
from ._setting import Setting

_NAMES = "a", "lambda_lower", "b", "lambda_upper"
# a and b are bounds, not approximations, and more digits would say nothing.
_DIGITS_OF_A_FACTOR = 6
# Above this, the digits of a rate are counted from those of 1 − ρ.
_NEAR_ONE = sp.Rational(999, 1000)


class _Constants(NamedTuple):
    values: tuple[Expr, Expr, Expr, Expr]
    assumptions: tuple[str, ...]


def _outward(value: Enclosure, digits: int) -> tuple[Expr, Expr]:
    """Decimals around a value that is not negative, to significant digits."""
    scale = sp.Integer(10) ** (digits - 1 - value._magnitude())
    low, high = (sp.Rational(end) * scale for end in (value.lower, value.upper))
    return sp.floor(low) / scale, sp.ceiling(high) / scale


@lru_cache(maxsize=64)
def _constants(source: Transition, i: int, digits: int | None) -> _Constants:
    def certificate(by_hazard: bool) -> list[Enclosure]:
        solve = partial(envelope, i=i, by_hazard=by_hazard)
        return enclosures(source, lambda s, goal: solve(s, goal=goal), digits, True)

    with one_call():
        rate, a, b = certificate(False)
        low, high = _outward(rate, rate.digits)
        if _NEAR_ONE < low < 1:
            with suppress(TooLargeError), briefly(seconds_left() / 8):
                rate, a, b = certificate(True)
                high, low = (1 - end for end in _outward(rate, rate.digits))
    few = min(rate.digits, _DIGITS_OF_A_FACTOR)
    most = _outward(b, few)[1]
    if high >= 1:  # a probability needs no more
        high = most = sp.S.One
    return _Constants((_outward(a, few)[0], low, most, high), rate.assumptions)


def geometric_tail(setting: Setting, digits: int | None) -> tuple[Expr, Expr, Expr]:
    process, i, n = setting.process, setting.index("i"), setting.index("n")
    if process is None:
        a, low, b, high = (setting.constant(name, NotImplemented) for name in _NAMES)
    elif unknown := sorted({*process.free_symbols, *i.free_symbols}, key=str):
        a, low, b, high = (sp.Function(name)(*unknown) for name in _NAMES)
    else:
        values, assumptions = _constants(process._transition, int(i), digits)
        a, low, b, high = map(Named, _NAMES, values)
        setting.hypotheses.extend(Hypothesis(each, True, assumed=True) for each in assumptions)
    kind = "sf_a" if isinstance(process, GaltonWatson) else "sf"
    return a * low**n, Quantity(kind, i, n), b * high**n
