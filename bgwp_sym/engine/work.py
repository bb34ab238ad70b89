"""What operations cost. The prices decide only what is tried or refused, never a result."""

from functools import lru_cache

import sympy as sp

from ..algebra.arithmetic.expressions import step_count
from ..core.limits import spend
from ..core.precision import current_bits

# Seconds on one core, rounded up.
_MULTIPLY_ADD = 7e-11  # inside BLAS
_ENTRY = 8e-10  # one pass over one entry of an array
_CALL = 1.5e-6  # one call from Python to NumPy or Arb


def seconds_for(*, multiply_adds: float = 0, entries: float = 0, calls: float = 0) -> float:
    return multiply_adds * _MULTIPLY_ADD + entries * _ENTRY + calls * _CALL


def charge(*, multiply_adds: float = 0, entries: float = 0, calls: float = 0) -> None:
    """Count work against the call's limit, which stops a method that outlasts its forecast."""
    spend(seconds_for(multiply_adds=multiply_adds, entries=entries, calls=calls))


_nodes = lru_cache(maxsize=64)(step_count)


def walk_seconds(formula: sp.Expr, bits: float) -> float:
    """One value of a formula, in balls."""
    return seconds_for(calls=25 + 3 * _nodes(formula)) * max(1, min(bits, 1e30) / 1000) ** 1.6


def series_seconds(formula: sp.Expr, terms: float, bits: float) -> float:
    """A formula applied to a power series."""
    each = seconds_for(calls=terms**1.25 * (2 + _nodes(formula) / 2))
    return 2 * walk_seconds(formula, bits) + each * max(1, min(bits, 1e30) / 256) ** 1.3


def charge_walks(formula: sp.Expr, how_many: float) -> None:
    spend(how_many * walk_seconds(formula, current_bits()))


def charge_series(formula: sp.Expr, terms: int) -> None:
    spend(series_seconds(formula, terms, current_bits()))
