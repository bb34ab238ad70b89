"""Long polynomials whose terms cancel, as those of a moment of a thinned table do."""

import math

import sympy as sp

_SHORT, _MOST_DEGREE, _MOST_TERMS = 50, 300, 20_000


def cancelled(expr: sp.Expr) -> sp.Expr:
    """A long rational polynomial multiplied out, where that is cheap and makes it shorter."""
    symbols = sorted(expr.free_symbols, key=str)
    if not symbols or (length := sp.count_ops(expr)) <= _SHORT:
        return expr
    degree = _degree(expr)
    if degree > _MOST_DEGREE or math.comb(int(degree) + len(symbols), int(degree)) > _MOST_TERMS:
        return expr
    expanded = sp.ring(symbols, sp.QQ)[0].from_expr(expr).as_expr()
    return expanded if sp.count_ops(expanded) < length else expr


def _degree(expr: sp.Expr) -> float:
    """A bound on the total degree, which is infinite for anything but a rational polynomial."""
    if expr.is_Rational or expr.is_Symbol:
        return int(expr.is_Symbol)
    if expr.is_Add or expr.is_Mul:
        degrees = [*map(_degree, expr.args)]
        return max(degrees) if expr.is_Add else sum(degrees)
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MOST_DEGREE:
        return int(expr.exp) * _degree(expr.base)
    return math.inf
