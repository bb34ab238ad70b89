"""Users' numbers, made exact and checked."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import sympy as sp
from mpmath import libmp, mp, mpf

from ..core.errors import ModelError
from ..core.limits import require
from ..core.precision import working_precision
from ..notation.parsing import decimal_fraction, parse_formula, quoted
from ..notation.printing import brief
from .arithmetic.certified import ball
from .arithmetic.signs import evaluated, sign_of, substitute

_FACTS = (
    *("positive", "negative", "nonnegative", "nonpositive", "integer", "nonzero"),
    *("even", "odd", "prime", "composite", "rational", "irrational", "imaginary"),
)
_MOST_VALUES = 1_000_000
_MAY_HOLD_INFINITY = sp.Sum, sp.Product, sp.Piecewise
_HOW_TO_WRITE = "Give a number such as 3, 0.25 or '1/4', or a SymPy expression."


def exact(value: Any, name: str) -> sp.Expr:
    """The exact value that the user meant.

    >>> exact(0.1, "p"), exact(1 / 3, "p"), exact("25%", "p")
    (1/10, 1/3, 1/4)
    """
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        # Infinity may end a range, or sit in a case that is not taken.
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not value.has(*_MAY_HOLD_INFINITY):
            raise ModelError(f"{name} is {brief(value)}, which is not finite. {_HOW_TO_WRITE}")
        fractions = {f: _from_binary(f._mpf_, f._prec, name) for f in value.atoms(sp.Float)}
        return substitute(value, fractions) if fractions else value
    if isinstance(value, str):
        return _from_text(value, name)
    if is_a_time(value):
        raise ModelError(f"{name} is {brief(value)}, which is a time. {_HOW_TO_WRITE}")
    if isinstance(value, Decimal):
        return decimal_fraction(str(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, mpf) and mp.isfinite(value):
        # An mpf does not record its precision; its mantissa shows the least that it can be.
        return _from_binary(value._mpf_, max(value._mpf_[3], min(mp.prec, 53)), name)
    if hasattr(value, "as_integer_ratio") and not isinstance(value, bool) and math.isfinite(value):
        bits = {2: 11, 4: 24, 8: 53}.get(getattr(value, "itemsize", 8), 64)
        return _from_binary(libmp.from_rational(*value.as_integer_ratio(), 128), bits, name)
    if hasattr(value, "_ball"):
        raise ModelError(
            f"{name} is the enclosure {brief(value)}, but an exact value is needed. Use a symbol "
            "here, and give the enclosure to enclose(formula, at=...)."
        )
    raise ModelError(f"{name} is {brief(value)}, which is not a finite number. {_HOW_TO_WRITE}")


def is_a_time(value: Any) -> bool:
    """NumPy counts a span of time as an integer, and turns some dates into one."""
    return getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M")


def _from_text(text: str, name: str) -> sp.Expr:
    try:
        value = parse_formula(text, evaluated)
    except ModelError as error:
        raise ModelError(f"{name}: {error} {_HOW_TO_WRITE}") from None
    if value.free_symbols:
        raise ModelError(
            f"{name} is {quoted(text)}, which is not a number. Write it like '1/4', '0.25' or "
            "'25%', or pass a sympy.Symbol for a parameter."
        )
    return value


def _from_binary(raw: tuple[int, int, int, int], bits: int, name: str) -> sp.Rational:
    """The decimal that was typed if it is short, else the simplest fraction that rounds to it."""
    negative, mantissa, exponent, length = map(int, raw)
    if not mantissa:
        return sp.S.Zero
    require(name, "Rescale it.", formula_digits=abs(exponent) * 30)
    value = mantissa * Fraction(2) ** exponent
    half_step = Fraction(2) ** (exponent + length - bits - 1)
    low, high = value - (half_step / 2 if mantissa == 1 else half_step), value + half_step
    # 12 of a double's 15 digits; short formats have none to spare.
    typed_digits = int((bits - 1) * math.log10(2)) - (3 if bits > 24 else 0)
    typed = Fraction(Decimal(libmp.to_str(libmp.mpf_abs(raw), typed_digits)))
    if low <= typed <= high:
        value = typed
    elif value.denominator != 1:
        value = simplest_between(low, high)
    return sp.Rational(value.numerator, value.denominator) * (-1 if negative else 1)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """Follow the continued fraction that both ends share, up to the term where they part."""
    p, q, previous_p, previous_q = 1, 0, 0, 1
    while (whole := math.ceil(low)) > high:
        whole -= 1
        p, q, previous_p, previous_q = whole * p + previous_p, whole * q + previous_q, p, q
        low, high = 1 / (high - whole), 1 / (low - whole)
    return Fraction(whole * p + previous_p, whole * q + previous_q)


def formula(value: Any, name: str) -> sp.Expr:
    """Like `exact`, but text may name symbols."""
    return parse_formula(value, evaluated) if isinstance(value, str) else exact(value, name)


def parameter(value: Any, name: str, *, at_most: int | None = None) -> sp.Expr:
    """A non-negative parameter, refused when it is provably out of range."""
    number = exact(value, name)
    if (
        number.is_extended_real is False
        or sign_of(number) == -1
        or (at_most is not None and sign_of(number - at_most) == 1)
    ):
        wanted = "0 or more" if at_most is None else f"from 0 to {at_most}"
        raise ModelError(
            f"{name} is {brief(number)}, which is out of range. Give a value {wanted}."
        )
    # Laws read their support off the ends of a range, so a disguised end must be seen as one.
    ends = () if number.free_symbols else (sp.S.Zero, sp.S.One)
    return next((end for end in ends if sign_of(number - end) == 0), number)


def probability(value: Any, name: str) -> sp.Expr:
    return parameter(value, name, at_most=1)


def count(value: Any, name: str, *, at_least: int = 0) -> sp.Expr:
    """A whole number, or a symbolic expression that might be one."""
    number = exact(value, name)
    fractional = number.is_integer is False or (not number.free_symbols and not number.is_Integer)
    if fractional or (number - at_least).is_negative:
        shown = value if isinstance(value, float) else number
        raise ModelError(f"{name} is {brief(shown)}. Give a whole number, {at_least} or more.")
    return number


def integer(value: Any, name: str, *, at_least: int = 0) -> int:
    """A whole number for a numeric call."""
    if type(value) is int and value >= at_least:
        return value
    number = count(value, name, at_least=at_least)
    if number.free_symbols:
        raise ModelError(
            f"{name} is {brief(number)}, but this call needs a number. "
            "Give a whole number, or use .exact for a formula."
        )
    return int(number)


def is_sequence(value: Any) -> bool:
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not scalar


def listed(values: Any, name: str) -> list[Any]:
    """One value or a sequence of them, as a list."""
    if getattr(values, "ndim", None) == 0 and not is_a_time(values):
        values = values.item()
    found = list(islice(values, _MOST_VALUES + 1)) if is_sequence(values) else [values]
    if len(found) > _MOST_VALUES:
        raise ModelError(f"{name} has more than {_MOST_VALUES} values. Ask for fewer at a time.")
    return found


def integers(values: Any, name: str, *, at_least: int = 0) -> list[int]:
    return [integer(value, name, at_least=at_least) for value in listed(values, name)]


def random_seed(seed: Any) -> Any:
    """None, a whole number, or one of NumPy's own generators and seeds."""
    is_numpys = str(type(seed).__module__).startswith("numpy.random")
    return seed if seed is None or is_numpys else integer(seed, "seed")


def file_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise ModelError(f"the path is {brief(path)}. Give the name of a file.")
    return Path(os.path.expanduser(path))


def digit_count(digits: Any) -> int:
    wanted = integer(digits, "digits", at_least=1)
    require("The result", "Ask for fewer digits.", digits=wanted)
    return wanted


def require_numeric(symbols: Iterable[sp.Symbol], way_out: str = ".subs({})") -> None:
    """Refuse free symbols in a numeric call."""
    if names := sorted(str(symbol) for symbol in symbols):
        example = ", ".join(f"{name!r}: ..." for name in names)
        raise ModelError(
            f"a numeric result needs a value for {', '.join(names)}. "
            f"Give it with {way_out.format('{' + example + '}')}."
        )


def by_name(values: Any, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, Any]:
    """Match a mapping's keys to `symbols` by name, whatever assumptions either carries."""
    if not isinstance(values, Mapping):
        raise ModelError(f"{brief(values)} is not a mapping. Write it like {{'alpha': ...}}.")
    known = sorted(symbols, key=str)
    matched = {}
    for key, value in values.items():
        matches = [symbol for symbol in known if symbol.name == getattr(key, "name", key)]
        if not matches:
            choices = f"Use: {', '.join(map(str, known))}." if known else "There are none left."
            raise ModelError(f"there is no symbol named {quoted(key)}. {choices}")
        matched.update(dict.fromkeys(matches, value))
    return matched


def symbol_values(
    symbols: Iterable[sp.Symbol], mapping: Any, keywords: Mapping[str, Any] | None = None
) -> dict[sp.Symbol, sp.Expr]:
    """The exact values that a call to `subs`, or an `at=`, gives to `symbols`."""
    known = set(symbols)
    given = by_name({} if mapping is None else mapping, known) | by_name(keywords or {}, known)
    values = {symbol: exact(value, symbol.name) for symbol, value in given.items()}
    for symbol, value in values.items():
        # SymPy may already have simplified on the strength of the symbol's assumptions.
        for fact in _FACTS:
            if getattr(symbol, f"is_{fact}") and _contradicts(value, fact):
                raise ModelError(
                    f"{symbol} is declared {fact}, but is given {brief(value)}. "
                    "Change the value, or make the symbol without that assumption."
                )
    return values


def _contradicts(value: sp.Expr, fact: str) -> bool:
    """An irrational constant is judged by proof, since SymPy goes by some of its digits."""
    if not (value.is_Rational or value.free_symbols):
        if fact == "integer":
            with working_precision(256):
                return not ball(value).contains_integer()
        if (sign := sign_of(value)) is not None:
            value = sp.Integer(sign)
    return getattr(value, f"is_{fact}") is False


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise ModelError(f"{name} is {brief(value)}. Give True or False.")
    return value


def choice(value: Any, name: str, *options: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise ModelError(f"{name} is {brief(value)}. Use {' or '.join(map(repr, options))}.")
    return value
