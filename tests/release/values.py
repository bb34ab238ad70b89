"""The value of a result as plain data, apart from how it prints. This runs under every release."""

import zlib

import numpy as np
import sympy as sp
from mpmath import mp

import bgwp_sym as bg

# The public attributes that carry the value of each class, or of its subclasses.
ATTRIBUTES = {
    "Bounds": "lower upper",
    "Check": "claim verdict lhs rhs",
    "Hypothesis": "holds assumed",
    "Limits": "seconds memory digits",
    "Report": "ok",
    "Row": "i n fgfp smop printed differs",
    "Table1": "rows",
}
INDICES = {"i", "j", "k", "n", "M"}


def _number(low, high, digits):
    """A middle and a distance that together cover the interval."""
    with mp.workdps(digits + 30):
        low, high = mp.mpf(low), mp.mpf(high)
        near = mp.nstr((low + high) / 2, digits + 5)
        within = max(abs(mp.mpf(near) - end) for end in (low, high))
        return {"near": near, "within": mp.nstr(1.1 * within, 2), "digits": digits}


def _point(symbols, above_one):
    """Values that depend only on the names, and differ from one name to another."""
    point = {}
    for symbol in symbols:
        code = zlib.crc32(symbol.name.encode())
        if symbol.name in INDICES or symbol.is_integer:
            point[symbol] = 2 + code % 3 + above_one
        else:
            point[symbol] = sp.Rational(10 + code % 19, 100) + int(
                above_one and symbol.name == "mu"
            )
    return point


def _enclosed(formula, point):
    try:
        return value_of(bg.enclose(formula, point, digits=12))
    except bg.BGWPError:
        # There is no value where a formula holds P_i(T > n) or g_n(0) of no model.
        return "oo" if formula.subs(point) is sp.oo else None


def _formula(formula):
    if formula.is_infinite:
        return str(formula)
    if formula.is_Integer and abs(formula) < 10**12:
        return int(formula)
    if not formula.free_symbols:
        return _enclosed(formula, {})
    return [_enclosed(formula, _point(formula.free_symbols, above)) for above in (0, 1)]


def value_of(result):
    """Numbers become intervals, formulas their values at two points, and laws their pgfs."""
    kinds = [kind.__name__ for kind in type(result).__mro__]
    if names := next((ATTRIBUTES[kind] for kind in kinds if kind in ATTRIBUTES), None):
        return {name: value_of(getattr(result, name)) for name in names.split()}
    match result:
        case None | bool() | int() | str():
            return result
        case float() | sp.Float():
            return _number(result - abs(result) / 1e12, result + abs(result) / 1e12, 12)
        case bg.Enclosure():
            return _number(result.lower, result.upper, result.digits)
        case bg.Estimate():
            return _number(result.lower, result.upper, 1)
        case Exception():
            return {"error": kinds[0]}
        case np.ndarray() | np.generic() | sp.MatrixBase():
            return value_of(result.tolist())
        case np.dtype():
            return result.name
        case sp.Expr():
            return _formula(result.removeO() if result.has(sp.Order) else result)
        case list() | tuple():
            return [*map(value_of, result)]
        case dict():  # a counterexample, and any other would do as well
            return sorted(map(str, result))
    if {"Law", "Brood"} & set(kinds):
        return value_of(result.pgf())
    raise TypeError(f"Say in value_of what the value of a {kinds[0]} is.")


def agrees(now, then):
    """Whether a value is still the recorded one. None stands where there was no value to keep."""
    match then, now:
        case None, _:
            return True
        case {"near": near, "within": within, "digits": digits}, {"near": _}:
            with mp.workdps(max(digits, now["digits"]) + 30):
                apart = abs(mp.mpf(near) - mp.mpf(now["near"]))
                return apart <= mp.mpf(within) + mp.mpf(now["within"]) and now["digits"] >= digits
        case dict(), dict():
            return now.keys() == then.keys() and all(agrees(now[key], then[key]) for key in then)
        case list(), list():
            return len(now) == len(then) and all(map(agrees, now, then))
    return now == then
