"""Linear-fractional pgfs, whose compositions have a closed form.

The modified geometric law MG(b, c) has the masses b c^(k−1) for k ≥ 1, and the mean μ. Its pgf g
has 1 − g(1 − u) = μu/(1 + βu), with β = c/(1 − c). This Möbius map has a triangular matrix, so
1 − g_n(1 − u) = μ^n u/(1 + β (1 + μ + ... + μ^(n−1)) u). Where μ may be 1, the sum has a case for
it. See docs/theory/one-sex.md, "The survival probability".
"""

from collections.abc import Callable
from functools import lru_cache, partial

import sympy as sp

from ...algebra.arithmetic.forms import each_case, merged, tidy, whole_power
from ...algebra.arithmetic.rational_functions import factored
from ...algebra.arithmetic.signs import sign_of, vanishes
from ...algebra.cases.piecewise import Cases
from .families import Law


def _two_cases(mu: sp.Expr, critical: sp.Expr, other: sp.Expr) -> sp.Expr:
    """One formula for μ = 1 and one for the rest, with only the cases that can happen."""
    if sign_of(mu - 1) is not None or (
        mu.free_symbols and (mu - 1).as_numer_denom()[0].is_zero is False
    ):
        return other
    return Cases((critical, sp.Eq(mu, 1)), (other, True))


def by_cases(mu: sp.Expr, n: sp.Expr, formula: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> sp.Expr:
    """`formula` of μ^n and 1 + μ + ... + μ^(n−1), with the case μ = 1 outermost."""
    if vanishes(mu - 1):
        return formula(sp.S.One, n)
    mu_n = whole_power(mu, n)
    if n.is_Integer and n <= 8:
        return formula(mu_n, sp.Add(*(mu**k for k in range(n))))
    return _two_cases(mu, formula(sp.S.One, n), formula(mu_n, (1 - mu_n) / (1 - mu)))


def _beta(law: Law) -> sp.Expr:
    assert law._linear_fractional is not None
    return tidy(law._linear_fractional[1] / (1 - law._linear_fractional[1]))


def moebius_power(law: Law, n: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(μ_n, β_n) such that 1 − g_n(1 − u) = μ_n u/(1 + β_n u). Only β_n may have cases."""
    beta, mu = _beta(law), law.mean
    mu_n = sp.S.One if vanishes(mu - 1) else whole_power(mu, n)
    return mu_n, beta if beta == 0 else by_cases(mu, n, lambda _, total: beta * total)


def moebius_survival(law: Law, n: sp.Expr, u: sp.Expr) -> sp.Expr:
    """1 − g_n(1 − u), in a form for computing. At u = 1 it is P_1(T > n)."""
    mu_n, beta_n = moebius_power(law, n)
    return mu_n * u / (1 + beta_n * u)


@lru_cache(maxsize=64)
def _matrix(law: Law, n: sp.Expr) -> tuple[sp.Expr, ...]:
    """(a, b, c, m), with cases, such that 1 − g_n(1 − u) = a m u/(a + (b − c m) u)."""
    mu, (mu_n, beta_n) = law.mean, moebius_power(law, n)
    if beta_n == 0 or (n.is_Integer and n <= 8) or not (mu.free_symbols or n.free_symbols):
        return sp.S.One, beta_n, sp.S.Zero, mu_n

    # Where μ is a symbol, the case μ = 1 is written without it.
    beta = _beta(law).xreplace({mu: sp.S.One}) if mu.is_Symbol else _beta(law)
    top, bottom = beta.as_numer_denom()
    critical = bottom, top * n, sp.S.Zero, sp.S.One
    if vanishes(mu - 1):
        return critical
    ratio = _beta(law) / (1 - mu)
    top, bottom = tidy(factored(ratio) if sp.count_ops(ratio) < 60 else ratio).as_numer_denom()
    if top.could_extract_minus_sign() and top.free_symbols:
        top, bottom = -top, -bottom
    return tuple(map(partial(_two_cases, mu), critical, (bottom, top, top, mu_n)))


def _sum(a: sp.Expr, b: sp.Expr, u: sp.Expr) -> sp.Expr:
    """a + bu, multiplied out where that is shorter."""
    total = a + b * u
    small = total.free_symbols and sp.count_ops(total) < 40
    return min(total, sp.expand_mul(total), key=sp.count_ops) if small else total


def moebius_fractions(law: Law, n: sp.Expr, s: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """g_n(s) and 1 − g_n(s), each as one fraction in each case."""
    u = 1 - s

    def pgf(a: sp.Expr, b: sp.Expr, c: sp.Expr, m: sp.Expr) -> sp.Expr:
        if c == 0:
            return (a * s + b * u) / _sum(a, b, u) if m == 1 else 1 - survival(a, b, c, m)
        return (_sum(a, b, u) - merged(tidy(a + c), m, u)) / (_sum(a, b, u) - merged(c, m, u))

    def survival(a: sp.Expr, b: sp.Expr, c: sp.Expr, m: sp.Expr) -> sp.Expr:
        return merged(a, m, u) / (_sum(a, b, u) - merged(c, m, u))

    return each_case(pgf, *_matrix(law, n)), each_case(survival, *_matrix(law, n))


def moebius_mass(law: Law, n: sp.Expr, k: int) -> sp.Expr:
    """P_1(Z_n = k)."""

    def mass(a: sp.Expr, b: sp.Expr, c: sp.Expr, m: sp.Expr) -> sp.Expr:
        below = _sum(a, b, sp.S.One) - merged(c, m)
        return merged(a**2, m) * (b - merged(c, m)) ** (k - 1) / below ** (k + 1)

    return each_case(mass, *_matrix(law, n)) if k else moebius_fractions(law, n, sp.S.Zero)[0]
