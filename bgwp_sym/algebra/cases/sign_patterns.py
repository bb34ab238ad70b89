"""Which signs some formulas can have together, so that no impossible case is written.

The answer may hold patterns that cannot occur, but never omits one that can. For rational functions
of one real symbol it is exact, since their signs are constant between the real roots of their
numerators and denominators, which Arb isolates. Otherwise each formula is judged on its own.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise, product
from math import prod
from typing import Any

import sympy as sp
from flint import arb_poly, fmpq, fmpq_poly

from ...core.precision import working_precision
from ..arithmetic.certified import possible_signs, real_roots
from ..arithmetic.rational_functions import Largest, NotRationalError, RationalFunctions
from ..arithmetic.signs import sign_of, with_signed_constants

Signs = tuple[int, ...]
_HIGHEST_DEGREE = 1000


def possible_together(formulas: Sequence[sp.Expr], given: Sequence[sp.Expr]) -> set[Signs]:
    """Every pattern of signs of `formulas` where none of `given` is negative, and perhaps more."""
    symbols = set().union(*(formula.free_symbols for formula in formulas))
    if len(symbols) == 1:
        (x,) = symbols
        fractions: list[Any] = [fraction(formula, x) for formula in (*formulas, x)]
        known = [f for f in (fraction(formula, x) for formula in given) if f is not None]
        if None not in fractions and (patterns := _patterns([*fractions, *known])) is not None:
            k = len(formulas)
            return {p[:k] for p in patterns if p[k] in _signs(x) and -1 not in p[k + 1 :]}
    return set(product(*(_signs(formula, given) for formula in formulas)))


def _signs(formula: sp.Expr, given: Sequence[sp.Expr] = ()) -> set[int]:
    """The signs that are not ruled out for one formula."""
    if (sign := sign_of(formula)) is not None:
        return {sign}
    ruled = with_signed_constants(formula)
    top = ruled.as_numer_denom()[0]
    excluded = {
        -1: ruled.is_nonnegative,
        0: top.is_zero is False or isinstance(top, sp.exp),
        1: ruled.is_nonpositive,
    }
    for known in given:
        if known.free_symbols and (ratio := sp.cancel(formula / known)).is_Rational and ratio:
            excluded[-1 if ratio > 0 else 1] = True
    return {sign for sign, out in excluded.items() if not out}


def fraction(formula: sp.Expr, x: sp.Symbol) -> tuple[fmpq_poly, fmpq_poly] | None:
    """Numerator and denominator, if both are small polynomials over the rationals."""
    with suppress(NotRationalError):
        found = RationalFunctions([x], Largest(_HIGHEST_DEGREE), dense=True).of(formula)
        return found.top, found.bottom
    return None


def _patterns(fractions: Sequence[tuple[fmpq_poly, fmpq_poly]]) -> set[Signs] | None:
    """The signs at each real root and between them. None if Arb cannot tell them."""
    polynomials = [part for pair in fractions for part in pair]
    factors = [
        f for f, _ in prod((p for p in polynomials if p != 0), start=fmpq_poly(1)).factor()[1]
    ]
    with working_precision(256):
        roots = [(root, f) for f in factors for root in real_roots(f.numer())]
        balls = sorted((root for root, _ in roots), key=lambda root: root.mid())
        if any(a.overlaps(b) for a, b in pairwise(balls)):
            return None
        middles = [((a.upper() + b.lower()) / 2).mid().fmpq() for a, b in pairwise(balls)]
        far = 1 + 2 * max((root.abs_upper().fmpq() for root in balls), default=fmpq(0))
        rows = [[possible_signs(p(t)) for p in polynomials] for t in (-far, *middles, far)]
        rows += [
            [{0} if p % f == 0 else possible_signs(arb_poly(p)(root)) for p in polynomials]
            for root, f in roots
        ]
    if any(len(signs) > 1 for row in rows for signs in row):
        return None
    signs = [[min(one) for one in row] for row in rows]
    return {
        tuple(top * bottom for top, bottom in zip(row[::2], row[1::2], strict=True))
        for row in signs
        if 0 not in row[1::2]
    }
