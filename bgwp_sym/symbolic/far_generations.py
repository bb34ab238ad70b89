"""How g_n(s) nears q as n grows, in the form that SymPy's `limit` works with."""

from functools import lru_cache

import sympy as sp

from ..algebra.arithmetic.expressions import substitute
from ..algebra.arithmetic.signs import sign_of
from ..model.laws.families import Law, S
from .analytic import Unknown, no_limit


def approach_to_q(node: sp.Expr, law: Law, q: sp.Expr, n: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The first terms of `node` = g_n(s), with `Unknown` for the constants that have no formula."""
    if law.free_symbols or s.free_symbols or sign_of(s) == -1 or sign_of(1 - s) != 1:
        raise no_limit(node)
    if (side := sign_of(s - q)) == 0:
        return q
    excess = law._excess
    if None in (side, excess) or law._support[1] <= 1 or (excess != 1 and law.variance == sp.oo):
        raise no_limit(node)
    if excess == 0:
        # 1/(1 − g_n) grows by a + (a² − b)(1 − g_n) + ..., with a = g″(1)/2 and b = g‴(1)/6.
        a, b = law.variance / 2, law._derivative_at_one(3) / 6
        if b == sp.oo:
            return 1 - Unknown(node, positive=True) / n
        return 1 - 1 / (a * n) + Unknown(node, real=True) * sp.log(n) / n**2
    rate = law.mean if excess == -1 else substitute(law._pgf.diff(S), {S: q})
    if sign_of(rate) != 1:
        raise no_limit(node)
    if not rate.is_number:  # SymPy could not tell that it is below 1
        rate = sp.exp(-Unknown(node, positive=True))
    first = side * _leading_constant(node.with_inputs([sp.Symbol("n"), *node.inputs[1:]]))
    return q + first * rate**n + Unknown(node, real=True) * rate**n / n


@lru_cache(maxsize=64)
def _leading_constant(node: sp.Expr) -> Unknown:
    """g_n(s) and g_(n+1)(s) share it."""
    return Unknown(node, positive=True)
