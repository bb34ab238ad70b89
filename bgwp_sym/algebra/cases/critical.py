"""The value at μ = 1 of a formula in μ^n that is 0/0 there.

Each power of something that tends to 1 is written as its first binomial terms and a remainder
with an unknown bounded factor. That leaves a rational function, which FLINT reduces. Its value
at the point is the limit, if no unknown factor is left in it.
"""

from contextlib import suppress
from functools import cache, reduce
from operator import truediv
from typing import Any

import sympy as sp
from flint import fmpq_mpoly_ctx

from ...notation.printing import tidy
from ..arithmetic.certified import to_fraction, to_rational
from ..arithmetic.signs import vanishes

_Fraction = tuple[Any, Any]
_MOST_TERMS, _HIGHEST_POWER, _LARGEST_FORMULA = 8, 12, 3000
_MOST_MONOMIALS = 5000
_U = sp.Dummy("u")


def limit_at_zero(formula: sp.Expr, gap: sp.Expr) -> sp.Expr:
    """As `gap` tends to 0, if that is linear in some symbol. NaN where none is found."""
    top = gap.as_numer_denom()[0]
    if sp.count_ops(formula) <= _LARGEST_FORMULA:
        for y in sorted(top.free_symbols, key=str):
            if (line := top.as_poly(y)) is not None and line.degree() == 1:
                return _limit(formula.xreplace({y: sp.factor(-line.nth(0) / line.nth(1)) + _U}))
    return sp.nan


def _high_powers(formula: sp.Expr) -> list[sp.Pow]:
    powers = (power for power in formula.atoms(sp.Pow) if power.base.has(_U))
    return [p for p in powers if not (p.exp.is_Integer and abs(p.exp) <= _HIGHEST_POWER)]


def _is_near_one(formula: sp.Expr) -> bool:
    powers = _high_powers(formula)
    return all(vanishes(p.base.xreplace({_U: 0}) - 1) and not p.exp.has(_U) for p in powers)


def _limit(formula: sp.Expr) -> sp.Expr:
    if _is_near_one(formula):
        return _of_fraction(formula)
    if formula.is_Mul:
        near_one, others = sp.sift(formula.args, _is_near_one, binary=True)
        return sp.Mul(_of_fraction(sp.Mul(*near_one)), *map(_limit, others))
    return formula.func(*map(_limit, formula.args)) if formula.is_Add or formula.is_Pow else sp.nan


def _binomial_series(power: sp.Pow, terms: int, rest: sp.Symbol) -> sp.Expr:
    x = power.base - 1
    return sp.Add(
        *(sp.ff(power.exp, j) / sp.factorial(j) * x**j for j in range(terms)), rest * x**terms
    )


def _of_fraction(formula: sp.Expr) -> sp.Expr:
    if not formula.has(_U):
        return formula
    unknown = {power: sp.Dummy() for power in _high_powers(formula)}
    with suppress(ArithmeticError):
        for terms in range(1, _MOST_TERMS):
            series = {p: _binomial_series(p, terms, rest) for p, rest in unknown.items()}
            if not (value := _at_zero(formula.xreplace(series))).has(sp.nan, *unknown.values()):
                return tidy(value)
    return sp.nan


def _generators(formula: sp.Expr) -> set[sp.Expr]:
    """What it is a rational function of."""
    low_power = formula.is_Pow and formula.exp.is_Integer and abs(formula.exp) <= _HIGHEST_POWER
    if formula.is_Add or formula.is_Mul or low_power:
        return set().union(*map(_generators, formula.args))
    return set() if formula.is_Rational else {formula}


def _at_zero(formula: sp.Expr) -> sp.Expr:
    """It raises `ArithmeticError` unless the formula is a small rational function of `_U`."""
    names = [_U, *_generators(formula) - {_U}]
    if any(name.has(_U) for name in names[1:]):
        raise ArithmeticError
    ring = fmpq_mpoly_ctx.get(("x", len(names)))
    one, generators = ring.constant(1), dict(zip(names, ring.gens(), strict=True))

    @cache
    def fraction(node: sp.Expr) -> _Fraction:
        if node.is_Rational or node in generators:
            return generators[node] if node in generators else one * to_fraction(node), one
        if node.is_Pow:
            base = fraction(node.base)[:: -1 if node.exp < 0 else 1]
            return reduce(_product, [base] * abs(int(node.exp)))
        return reduce(_sum if node.is_Add else _product, map(fraction, node.args))

    def written(polynomial: Any) -> sp.Expr:
        terms = ((to_rational(c), *map(pow, names, map(int, k))) for k, c in polynomial.terms())
        return sp.Add(*(sp.Mul(*factors) for factors in terms))

    top, bottom = (part.subs({0: 0}) for part in fraction(formula))
    return sp.nan if bottom == 0 else truediv(*map(written, _reduced(top, bottom)))


def _reduced(top: Any, bottom: Any) -> _Fraction:
    if max(len(top), len(bottom)) > _MOST_MONOMIALS:
        raise ArithmeticError
    common = top.gcd(bottom)
    return top / common, bottom / common


def _sum(x: _Fraction, y: _Fraction) -> _Fraction:
    return _reduced(x[0] * y[1] + y[0] * x[1], x[1] * y[1])


def _product(x: _Fraction, y: _Fraction) -> _Fraction:
    return _reduced(x[0] * y[0], x[1] * y[1])
