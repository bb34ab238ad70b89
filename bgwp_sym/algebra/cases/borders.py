"""Where one case of a formula meets another: the real zeros of the gap between two sides.

The borders that `borders_of` returns cover every real zero. Each is solved for a symbol only if
the solution holds along the whole of it. See docs/theory/borders.md, "Borders".
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy as sp

from ..arithmetic.rational_functions import factored
from ..arithmetic.signs import sign_of, substitute

Case = tuple[sp.Expr, Any]  # a value and its condition


class Border(NamedTuple):
    """The points where `condition` holds. `solution` is None if it could not be solved."""

    factor: sp.Expr
    condition: Any
    solution: dict[sp.Symbol, sp.Expr] | None


def borders_of(gap: sp.Expr) -> list[Border]:
    """Borders that together hold every real zero of `gap`, and no other point where it is defined.

    >>> a, b = sp.symbols("a b")
    >>> [(border.condition, border.solution) for border in borders_of(a**2 * b - a)]
    [(Eq(a, 0), {a: 0}), (Eq(a*b, 1), {a: 1/b})]
    """
    borders = []
    for factor in dict.fromkeys(_factors(gap)):
        constant, rest = factor.as_coeff_Add()
        if (condition := sp.Eq(rest, -constant)) is sp.false:
            continue
        solution, divisor = _solved(factor)
        if divisor != 1:
            borders.append(Border(factor, condition & sp.Ne(divisor, 0), solution))
            solution = None
        borders.append(Border(factor, condition, solution))
    return borders


def cases_of(formula: sp.Expr) -> list[Case]:
    """Those of a `Piecewise`. Any other formula is its own only case."""
    if isinstance(formula, sp.Piecewise):
        return [pair.args for pair in formula.args]
    return [(formula, sp.true)]


def within(condition: Any, cases: list[Case]) -> list[Case]:
    """The cases, each of which now needs `condition` too."""
    return [(value, sp.And(condition, own)) for value, own in cases]


def _factors(gap: sp.Expr) -> Iterator[sp.Expr]:
    """The factors that may be 0, with e^x − e^y as x − y."""
    for factor in sp.Mul.make_args(factored(gap.as_numer_denom()[0])):
        while factor.is_Pow and factor.exp.is_positive:
            factor = factor.base
        if is_never_zero(factor):
            continue
        logarithm = _log_of_ratio(*factor.args) if factor.is_Add and len(factor.args) == 2 else None
        yield from [factor] if logarithm is None else _factors(logarithm)


def _log_of_ratio(a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
    """x + log c, if −a/b is c e^x for a positive number c. It is 0 just where a + b is."""
    c, power = sp.powsimp(-a / b).as_coeff_Mul()
    return power.args[0] + sp.log(c) if c > 0 and isinstance(power, sp.exp) else None


def is_never_zero(factor: sp.Expr) -> bool:
    """Whether it is proved to have no real zero."""
    real = {x: sp.Dummy(real=True) for x in factor.free_symbols if not x.is_real}
    if isinstance(factor, sp.exp) or sign_of(substitute(factor, real)):
        return True
    if len(factor.free_symbols) != 1:
        return False
    polynomial = factor.as_poly(*factor.free_symbols)
    return bool(polynomial and polynomial.domain.is_ZZ and polynomial.count_roots() == 0)


def _solved(factor: sp.Expr) -> tuple[dict[sp.Symbol, sp.Expr] | None, sp.Expr]:
    """y = −B/A for a factor Ay + B, with 1; or with A, if A and B may be 0 together."""
    found: tuple[dict[sp.Symbol, sp.Expr] | None, sp.Expr] = None, sp.S.One
    for y in sorted(factor.free_symbols, key=str):
        line = factor.as_poly(y)
        if line is None or line.degree() != 1 or any(c.has(y) for c in line.all_coeffs()):
            continue
        slope, offset = line.all_coeffs()
        solution = {y: factored(-offset / slope)}
        if is_never_zero(slope) or is_never_zero(offset) or _share_no_zero(slope, offset):
            return solution, sp.S.One
        found = solution, slope
    return found


def _share_no_zero(a: sp.Expr, b: sp.Expr) -> bool:
    """Polynomials in one symbol with no common factor do not."""
    if len(symbols := a.free_symbols | b.free_symbols) != 1:
        return False
    first, second = a.as_poly(*symbols), b.as_poly(*symbols)
    if not (first and second and first.domain.is_ZZ and second.domain.is_ZZ):
        return False
    return bool(first.gcd(second).degree() == 0)
