"""Size limits, checked against an estimate before work starts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace

from .errors import ModelError, TooLargeError


@dataclass(frozen=True)
class Limits:
    """The limits in force. Seconds come from operation counts, never from the clock."""

    seconds: float = 120
    memory: float = 8e8
    digits: float = 20_000
    formula_digits: float = 1e7
    formula_terms: float = 50_000


_DEFAULT = Limits()
_IN_FORCE: ContextVar[Limits] = ContextVar("limits", default=_DEFAULT)


def in_force() -> Limits:
    return _IN_FORCE.get()


@contextmanager
def limits(**changes: float) -> Iterator[Limits]:
    """Change size limits inside a `with` block, in this thread only.

    The limits are `seconds` (estimated work of one computation), `memory` (bytes), `digits`
    (precision), `formula_digits` and `formula_terms` (size of one exact result).

    >>> with limits(seconds=3600) as raised:
    ...     raised.seconds
    3600
    """
    known = asdict(_DEFAULT)
    for name, value in changes.items():
        if name not in known:
            raise ModelError(f"there is no limit named {name!r}. Use one of: {', '.join(known)}.")
        if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
            raise ModelError(f"the limit {name} is {value!r}. Give a positive number.")
    token = _IN_FORCE.set(replace(in_force(), **changes))
    try:
        yield in_force()
    finally:
        _IN_FORCE.reset(token)


def capped(size: float) -> float:
    """A size as a float that products of a few sizes cannot overflow."""
    return float(min(size, 1e60))


def power(base: float, exponent: float) -> float:
    """base**exponent for size estimates: large results are capped."""
    if base <= 1:
        return 1.0
    return math.exp(min(capped(exponent) * math.log(base), math.log(1e60)))


_PHRASES = {
    "seconds": "would take about {} s",
    "memory": "would need about {} bytes",
    "digits": "would need about {} digits of precision",
    "formula_digits": "would have about {} digits",
    "formula_terms": "would have about {} terms",
}


def fits(**sizes: float) -> bool:
    return all(size <= getattr(in_force(), name) for name, size in sizes.items())


def require(what: str, way_out: str, **sizes: float) -> None:
    """Refuse work whose estimated sizes, named as the limits are, do not fit."""
    for name, size in sizes.items():
        limit = getattr(in_force(), name)
        if size > limit:
            phrase = _PHRASES[name].format(_rough(size))
            if size >= 1e60:
                phrase = phrase.replace("about", "over")
            raise TooLargeError(
                f"{what} {phrase} (limit {_rough(limit)}). {way_out} "
                f"To raise the limit, use limits({name}=...)."
            )


def _rough(size: float) -> str:
    size = capped(size)
    if 10 <= size < 1e5:
        return f"{size:.0f}"
    return f"{size:.2g}".replace("e+0", "e").replace("e+", "e")
