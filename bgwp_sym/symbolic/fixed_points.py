"""The extinction probability of one line: the least root of g(q) = q."""

import sympy as sp

from ..core.arithmetic.signs import sign_of
from ..core.notation.printing import tidy
from ..model.laws import Law, Poisson, S
from .compositions import rational_degree

_HIGHEST_DEGREE = 100


def least_fixed_point(law: Law) -> sp.Expr | None:
    """q in closed form, or None where the equation cannot be solved."""
    if law._certain_fate is not None:
        return sp.Integer(law._certain_fate)
    excess = 1 if law.mean == sp.oo else sign_of(law.mean - 1)
    root = sp.S.One if excess == 0 or law._support[1] <= 1 else _root_below_one(law)
    if root is None or excess == 1:
        return root
    if not law.free_symbols:
        return None
    return sp.Piecewise((0, sp.Eq(law.pmf(0), 0)), (1, law.mean <= 1), (root, True))


def _root_below_one(law: Law) -> sp.Expr | None:
    if law._linear_fractional is not None:
        return tidy(law.pmf(0) / law._linear_fractional[1])
    if isinstance(law, Poisson):
        return -sp.LambertW(-law.mean * sp.exp(-law.mean)) / law.mean
    degree = rational_degree(law._pgf)
    if degree is None or degree > _HIGHEST_DEGREE:
        return None
    equation = sp.Poly((law._pgf - S).as_numer_denom()[0], S)
    if equation.domain.is_ZZ or equation.domain.is_QQ:
        return next(root for root in equation.real_roots() if sign_of(root) != -1)
    if law._support[1] > 3:
        return None
    # (g(s) − s)/(s − 1) = p_3 s² + (p_2 + p_3) s − p_0
    p0, p2, p3 = map(law.pmf, (0, 2, 3))
    if p3 == 0:
        return tidy(p0 / p2)
    return 2 * p0 / (tidy(p2 + p3) + sp.sqrt(tidy((p2 + p3) ** 2 + 4 * p0 * p3)))
