"""Linear-fractional pgfs, whose compositions have a closed form.

In u = 1 − s the pgf of MG(b, c) is the Möbius map u ↦ μu/(1 + βu), with β = c/(1 − c). Its
matrix [[μ, 0], [β, 1]] is triangular, so the n-th power needs only a geometric sum.
"""

import sympy as sp

from ..core.arithmetic.expressions import checked_power
from ..core.arithmetic.signs import sign_of, vanishes
from ..core.notation.printing import tidy
from .laws import Law


def moebius_power(law: Law, n: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(μ_n, β_n) such that 1 − g_n(1 − u) = μ_n u/(1 + β_n u)."""
    assert law._linear_fractional is not None
    c, mu = law._linear_fractional[1], law.mean
    beta, mu_n = tidy(c / (1 - c)), checked_power(mu, n)
    if beta == 0 or vanishes(mu - 1):
        return mu_n if beta == 0 else sp.S.One, beta * n
    if n.is_Integer and n <= 8:
        return mu_n, beta * sp.Add(*(mu**k for k in range(n)))
    general = tidy(beta / (1 - mu)) * (1 - mu_n)
    if sign_of(mu - 1) is not None:
        return mu_n, general
    return mu_n, sp.Piecewise((beta * n, sp.Eq(mu, 1)), (general, True))


def moebius_survival(law: Law, n: sp.Expr, u: sp.Expr) -> sp.Expr:
    """1 − g_n(1 − u). At u = 1 it is P_1(T > n)."""
    mu_n, beta_n = moebius_power(law, n)
    return mu_n * u / (1 + beta_n * u)
