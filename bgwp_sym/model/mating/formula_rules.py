"""What the form of a formula in x and y shows: its sign, its trend, (A1) and linear bounds.

Assumes whole x, y ≥ 0 and positive parameters. Each conclusion holds at all points where the
formula has a value. False, None and an empty list mean "not shown". The proofs are in
docs/theory/mating-formulas.md.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import product

import sympy as sp

from ...algebra.arithmetic.rebuilding import rebuilt
from ...algebra.arithmetic.signs import sign_of, substitute

X, Y = (sp.Dummy(name, integer=True, nonnegative=True) for name in "xy")
RISES, IS_CONSTANT, FALLS = 1, 0, -1

_ROUNDINGS = sp.floor | sp.ceiling
_MOST_BOUNDS = 8


def is_constant(f: sp.Expr) -> bool:
    return not f.has(X, Y)


def at_least(a: sp.Expr, b: sp.Expr | int) -> bool:
    """Whether a ≥ b is proved, for constants."""
    return sign_of(a - b) in (0, 1)


def without(f: sp.Expr, *sexes: sp.Symbol) -> sp.Expr | None:
    """The formula where these counts are 0, or None if it has no value there."""
    at = dict.fromkeys(sexes, sp.S.Zero)
    for node in () if f.has(sp.Piecewise) else sp.postorder_traversal(f):
        has_a_pole = isinstance(node, sp.log) or (node.is_Pow and node.exp.is_negative)
        if has_a_pole and substitute(node.args[0], at) == 0:
            return None
    found = substitute(f, at)
    return None if found.has(sp.nan, sp.zoo) else found


@lru_cache(maxsize=1024)
def is_nonnegative(f: sp.Expr) -> bool:
    if is_constant(f):
        return at_least(f, 0)
    if f in (X, Y) or isinstance(f, sp.exp | sp.Abs):
        return True
    if isinstance(f, sp.Pow | _ROUNDINGS):
        return is_nonnegative(f.args[0])
    if isinstance(f, sp.Add | sp.Mul | sp.Min | sp.Max):
        needed = any if isinstance(f, sp.Max) else all
        if needed(map(is_nonnegative, f.args)):
            return True
    # A function that never falls, such as 1 − exp(−y), is least at the origin.
    least = without(f, X, Y) if trend(f) == RISES else None
    return least is not None and at_least(least, 0)


def _harmonic_parts(f: sp.Expr) -> list[sp.Expr] | None:
    """Non-negative h_j with 1/f = Σ 1/h_j. For xy/(x + y) they are y and x."""
    for factor in sp.Mul.make_args(f):
        if factor.is_Pow and factor.exp == -1 and factor.base.is_Add:
            divisor, terms = factor.base, factor.base.args
            if trend(divisor) and all(map(is_nonnegative, terms)):
                dividend = sp.Mul(*(other for other in sp.Mul.make_args(f) if other != factor))
                parts = [dividend / term for term in terms]
                return parts if all(map(is_nonnegative, parts)) else None
    return None


def _common_trend(parts: Iterable[sp.Expr]) -> int | None:
    trends = {trend(part) for part in parts} - {IS_CONSTANT}
    return trends.pop() if len(trends) == 1 else None if trends else IS_CONSTANT


def _times(direction: int | None, constant: sp.Expr) -> int | None:
    sign = sign_of(constant)
    return None if direction is None or sign is None else direction * sign


@lru_cache(maxsize=1024)
def trend(f: sp.Expr) -> int | None:
    """`RISES` if f never falls as x or y rises, `FALLS` if it never rises, or `IS_CONSTANT`."""
    if f in (X, Y) or is_constant(f):
        return IS_CONSTANT if is_constant(f) else RISES
    if isinstance(f, sp.Add | sp.Min | sp.Max | sp.exp | sp.log | _ROUNDINGS):
        return _common_trend(f.args)
    if f.is_Pow and is_nonnegative(f.base):
        if is_constant(f.base):
            return _times(trend(f.exp), f.base - 1) if sign_of(f.base) == 1 else None
        return _times(trend(f.base), f.exp) if is_constant(f.exp) else None
    if not f.is_Mul:
        return None
    constant, rest = f.as_independent(X, Y)
    if constant != 1:
        return _times(trend(rest), constant)
    if all(map(is_nonnegative, f.args)) and (shared := _common_trend(f.args)) is not None:
        return shared
    parts = _harmonic_parts(f)
    return None if parts is None else _common_trend(parts)


@lru_cache(maxsize=1024)
def _degree(f: sp.Expr) -> sp.Expr:
    """A number d > 0 such that f^(1/d) is superadditive, or 0. Here f ≥ 0, and it never falls."""
    if f in (X, Y):
        return sp.S.One
    if is_constant(f) or trend(f) != RISES or not is_nonnegative(f):
        return sp.S.Zero
    if f.is_Pow and is_constant(f.exp) and sign_of(f.exp) == 1:
        return f.exp * _degree(f.base)
    if isinstance(f, sp.floor):
        return sp.Integer(at_least(_degree(f.args[0]), 1))
    if isinstance(f, sp.Min):
        return _least_degree(f.args)
    if isinstance(f, sp.Max) and len(f.args) == 2 and 0 in f.args:  # a threshold: max(0, g − c)
        shift, rest = sp.Add(*f.args).as_independent(X, Y, as_Add=True)
        return sp.Integer(at_least(-shift, 0) and at_least(_degree(rest), 1))
    if f.is_Add:
        return _least_degree([X, *f.args])  # x caps the degree at 1
    found = [sp.S.Zero]
    if all(trend(factor) in (RISES, IS_CONSTANT) and is_nonnegative(factor) for factor in f.args):
        found += [sp.Add(*map(_degree, f.args))] * f.is_Mul
    if (parts := _harmonic_parts(f)) is not None:
        found.append(_least_degree([X, *parts]))
    return next((d for d in found if all(at_least(d, other) for other in found)), found[-1])


def _least_degree(parts: Iterable[sp.Expr]) -> sp.Expr:
    degrees = [*map(_degree, parts)]
    return next((d for d in degrees if all(at_least(other, d) for other in degrees)), sp.S.Zero)


def is_superadditive(f: sp.Expr) -> bool:
    """(A1).

    >>> is_superadditive(sp.floor(sp.sqrt(X * Y))), is_superadditive(sp.ceiling(sp.sqrt(X * Y)))
    (True, False)
    """
    return f == 0 or at_least(_degree(f), 1)


def bounds_on(f: sp.Expr, *sexes: sp.Symbol) -> list[sp.Expr]:
    """Constants c ≥ 0 with f ≤ c times the sum of `sexes`. With no sexes, f ≤ c.

    >>> f = sp.Min(X, 3 * Y)
    >>> bounds_on(f, X), bounds_on(f, Y), bounds_on(f)
    ([1], [3], [])
    """
    if f in sexes or is_nonnegative(-f):
        return [sp.Integer(f in sexes)]
    if not sexes and trend(f) in (IS_CONSTANT, FALLS):
        most = without(f, X, Y)
        if most is not None and at_least(most, 0):
            return [most]
    found: Iterable[sp.Expr] = ()
    if isinstance(f, sp.Min | sp.floor):
        found = (c for part in f.args for c in bounds_on(part, *sexes))
    elif isinstance(f, sp.ceiling):
        found = (rebuilt(f, [c], sign_of) for c in bounds_on(f.args[0], *sexes))
    elif isinstance(f, sp.Add | sp.Max):
        choices = product(*(bounds_on(part, *sexes) for part in f.args))
        found = (_largest(choice) if isinstance(f, sp.Max) else sum(choice) for choice in choices)
    elif f.is_Mul:
        found = _bounds_on_product(f, sexes)
    return [*dict.fromkeys(found)][:_MOST_BOUNDS]


def _largest(constants: tuple[sp.Expr, ...]) -> sp.Expr:
    """Or their sum, where they cannot be compared."""
    return next((c for c in constants if all(at_least(c, d) for d in constants)), sum(constants))


def _bounds_on_product(f: sp.Mul, sexes: tuple[sp.Symbol, ...]) -> Iterable[sp.Expr]:
    for part in _harmonic_parts(f) or ():
        yield from bounds_on(part, *sexes)
    # Two factors that are both negative could have a large product.
    if sum(not is_nonnegative(factor) for factor in f.args) <= 1:
        for k, linear in enumerate(f.args):
            rest = sp.Mul(*f.args[:k], *f.args[k + 1 :])
            for c, most in product(bounds_on(linear, *sexes), bounds_on(rest)):
                yield c * most
