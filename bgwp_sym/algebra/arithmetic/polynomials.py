"""Shortens a long polynomial whose terms cancel. The value is never changed."""

from contextlib import suppress

import sympy as sp

from .rational_functions import Largest, NotRationalError, RationalFunctions

_SHORT, _LARGEST = 50, Largest(degree=300, terms=20_000)


def cancelled(expr: sp.Expr) -> sp.Expr:
    """A long rational polynomial multiplied out, where that is cheap and makes it shorter."""
    symbols = sorted(expr.free_symbols, key=str)
    if not symbols or (length := sp.count_ops(expr)) <= _SHORT:
        return expr
    field = RationalFunctions(symbols, _LARGEST)
    with suppress(NotRationalError):
        polynomial = field.of(expr).top
        if not field.divisors and sp.count_ops(expanded := field.expanded(polynomial)) < length:
            return expanded
    return expr
