"""Size limits, checked against an estimate before work starts."""

import math
from collections.abc import Generator
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace

from .errors import ModelError, TooLargeError
from .interrupts import always_undone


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


@dataclass
class _Account:
    """The estimated seconds that one call has used so far."""

    spent: float = 0


_ACCOUNT: ContextVar[tuple[_Account, float] | None] = ContextVar("account", default=None)


def in_force() -> Limits:
    return _IN_FORCE.get()


@always_undone
def one_call() -> Generator[None, None, None]:
    """Everything inside shares one allowance of `seconds`, within that of any call around it."""
    around = _ACCOUNT.get()
    account, _ = around or (_Account(), 0)
    try:
        _ACCOUNT.set((account, account.spent + seconds_left()))
        yield
    finally:
        _ACCOUNT.set(around)


@always_undone
def briefly(seconds: float) -> Generator[None, None, None]:
    """A trial with a smaller allowance of its own, which is charged to the call around it."""
    with limits(seconds=max(min(seconds, seconds_left()), 1e-9)), one_call():
        yield


def seconds_left() -> float:
    account, deadline = _ACCOUNT.get() or (_Account(), math.inf)
    return min(in_force().seconds, deadline - account.spent)


def spend(seconds: float) -> None:
    """Charge work that is about to be done to the call in progress, or stop that call."""
    if (call := _ACCOUNT.get()) is None:
        return
    account, deadline = call
    if account.spent + seconds > deadline:
        raise TooLargeError(
            f"the work would take over {_rough(in_force().seconds)} s, which is the limit. "
            "Ask for fewer digits or an earlier generation. "
            "To raise the limit, use limits(seconds=...)."
        )
    account.spent += seconds


@always_undone
def limits(**changes: float) -> Generator[Limits, None, None]:
    """Change size limits inside a `with` block, in this thread only.

    The limits are `seconds` (estimated work of one call), `memory` (bytes), `digits`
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
            shown = "negative" if type(value) is int and value < -1e300 else repr(value)
            raise ModelError(f"the limit {name} is {shown}. Give a positive number.")
    sizes = {name: min(value, 1e300) for name, value in changes.items()}
    around = in_force()
    try:
        _IN_FORCE.set(replace(around, **sizes))
        yield in_force()
    finally:
        _IN_FORCE.set(around)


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


def _room(name: str) -> float:
    return seconds_left() if name == "seconds" else getattr(in_force(), name)


def fits(**sizes: float) -> bool:
    return all(size <= _room(name) for name, size in sizes.items())


def require(what: str, way_out: str, **sizes: float) -> None:
    """Refuse work whose estimated sizes, named as the limits are, do not fit."""
    for name, size in sizes.items():
        limit = getattr(in_force(), name)
        if size > _room(name):
            phrase = _PHRASES[name].format(
                _rough(size if size > limit else size + limit - _room(name))
            )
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
