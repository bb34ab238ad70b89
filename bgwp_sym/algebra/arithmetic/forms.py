"""Formulas as a mathematician writes them: cases outermost, and powers merged."""

from collections.abc import Callable

import sympy as sp

from .expressions import checked_power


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
