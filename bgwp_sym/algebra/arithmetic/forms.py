"""Formulas as a mathematician writes them: cases outermost, and powers merged."""

from collections.abc import Callable

import sympy as sp

from .expressions import checked_power
from .rational_functions import factored


def each_case(formula: Callable[..., sp.Expr], *parts: sp.Expr) -> sp.Expr:
    """`formula` of the parts, taken inside their cases where they have the same ones.

    >>> x = sp.Symbol("x")
    >>> each_case(lambda part: 1 - part, sp.Piecewise((1, x <= 1), (1 / x, True)))
    Piecewise((0, x <= 1), (1 - 1/x, True))
    """
    cases = {tuple(c for _, c in p.args) for p in parts if isinstance(p, sp.Piecewise)}
    if len(cases) != 1:
        return formula(*parts)
    return next(p.func for p in parts if isinstance(p, sp.Piecewise))(
        *(
            (formula(*(p.args[k].expr if isinstance(p, sp.Piecewise) else p for p in parts)), test)
            for k, test in enumerate(cases.pop())
        )
    )


def whole_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power whose exponent counts something, whether or not SymPy was told so.

    >>> whole_power(sp.Symbol("p") ** 3, sp.Symbol("i"))
    p**(3*i)
    """
    if isinstance(base, sp.Pow | sp.exp) and not exponent.is_Number:
        return checked_power(base.base, base.exp * exponent)
    return checked_power(base, exponent)


def merged(*factors: sp.Expr) -> sp.Expr:
    """Their product, with μ μ^n as μ^(n + 1)."""
    product = sp.Mul(*factors)
    return sp.powsimp(product, combine="exp") if product.free_symbols else product


def tidy(expr: sp.Expr) -> sp.Expr:
    """A small formula in factors, each written as 1 - c rather than c - 1."""
    if not expr.free_symbols or sp.count_ops(expr) > 150:
        return expr
    if powers := {power: sp.Dummy() for power in sorted(expr.atoms(sp.exp), key=str)}:
        return tidy(expr.xreplace(powers)).xreplace({x: power for power, x in powers.items()})
    if not expr.is_rational_function():
        return expr
    if any(abs(power.exp) > 12 for power in expr.atoms(sp.Pow) if power.exp.is_Number):
        return expr
    number, factors = factor_list(expr)
    return min(sp.Mul(number, *(base**times for base, times in factors)), expr, key=sp.count_ops)


def factor_list(expr: sp.Expr) -> tuple[sp.Rational, list[tuple[sp.Expr, sp.Expr]]]:
    """A number, and the irreducible factors with their exponents, each as 1 - c and not c - 1."""
    number, factors = sp.S.One, []
    for factor in sp.Mul.make_args(factored(expr)):
        base, exponent = factor.as_base_exp()
        if factor.is_Rational:
            number *= factor
        elif base.is_Add and base.as_coeff_Add()[0].is_negative and exponent.is_Integer:
            number *= sp.S.NegativeOne**exponent
            factors.append((-base, exponent))
        else:
            factors.append((base, exponent))
    return number, factors
