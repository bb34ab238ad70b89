"""The paper's formulas, each written once. Degenerate cases give their limits."""

import sympy as sp
from sympy import Expr

from ..algebra.arithmetic.signs import sign_of, vanishes
from ..algebra.named import Named, written_out


def is_zero(expr: Expr) -> bool:
    value = written_out(expr)
    return vanishes(value) if value.free_symbols else sign_of(value) == 0


def markov_tail(r: Expr, *, i: Expr, n: Expr) -> Expr:
    """Upper bound on P_i(T > n), from E_i[Z_n] ≤ i r^n. Equation (23); holds in every regime.

    >>> markov_tail(sp.Rational(3, 4), i=2, n=5)
    243/512
    """
    return i * r**n


def c_1(mu: Expr, p_0: Expr) -> Expr:
    """Agresti's constant. It is infinite when nobody has two offspring."""
    excess = mu + p_0 - 1
    return sp.oo if is_zero(excess) else Named("c_1", sp.Max(2, mu / excess, evaluate=False))


def c_2(mu: Expr, variance: Expr) -> Expr:
    """The constant in P_1(T_a > n) ≥ c_2 μ^n. It tends to 1 as the law shrinks to zero."""
    return Named("c_2", sp.S.One if is_zero(mu) else mu * (1 - mu) / variance)


def q_upper(mu: Expr, c1: Expr, *, i: Expr, decay: Expr) -> Expr:
    """The upper factor of (8), where `decay` is μ^n."""
    if c1 == sp.oo:
        return sp.S.One
    return 1 - (1 - decay) / (c1 * (1 - mu) + 1 - decay) * sp.KroneckerDelta(i, 1)


def q_lower(c2: Expr, *, i: Expr, decay: Expr) -> Expr:
    """The lower factor of (8), where `decay` is μ^n."""
    denominator = 1 - (1 - c2) * decay
    return c2 / denominator - (1 - decay) / denominator * (i - 1) / 2


def critical_lower(variance: Expr, *, n: Expr) -> Expr:
    """The limit of (8) at μ = 1, for one ancestor."""
    return 1 / (1 + n * variance)


def critical_upper(c1: Expr, *, n: Expr) -> Expr:
    return sp.S.One if c1 == sp.oo else c1 / (c1 + n)


def any_line_survives(survival: Expr, *, i: Expr) -> Expr:
    """From one line to i independent ones."""
    return 1 - (1 - survival) ** i


def gap_upper(mu_f: Expr, *, i: Expr, n: Expr) -> Expr:
    """Equation (10) with its constant, i + (i − 1)/2."""
    return mu_f**n * (3 * i - 1) / 2


def mean_lower(mu: Expr, c2: Expr, *, i: Expr, form: str) -> Expr:
    """The lower bound of (12). The printed form is false; docs/theory/errata.md has the other."""
    if is_zero(mu):
        return sp.S.Zero
    generations = (sp.log(i) - sp.log(sp.log(i))) / abs(sp.log(mu))
    if form == "printed":
        return (generations - 1) * (1 - 1 / (i * c2))
    return generations * (1 - i**-c2)


def mean_upper(r: Expr, *, i: Expr) -> Expr:
    """Equation (15), and the upper bound of (12)."""
    descent = 0 if is_zero(r) else sp.log(i) / abs(sp.log(r))
    return descent + (2 - r) / (1 - r)


def geometric_mean_upper(r: Expr, *, i: Expr) -> Expr:
    """Equation (14)."""
    return i / (1 - r)


def c_n(r: Expr, *, n: Expr) -> Expr:
    """r + r² + ... + r^(n−1)."""
    return n - 1 if is_zero(r - 1) else (r - r**n) / (1 - r)


def ville(r: Expr, *, i: Expr, M: Expr) -> Expr:
    """Upper bound on the chance of ever passing M, when r ≤ 1."""
    return i * r / (M + 1)


def mg_fixed_point(b: Expr, c: Expr) -> Expr:
    """u, the fixed point of the pgf of MG(b, c) other than 1."""
    return (1 - b - c) / (c * (1 - c))


def mg_factor(mu: Expr, c: Expr, u: Expr, *, n: Expr) -> Expr:
    """P_1(T_a > n)/μ^n for the law MG(b, c)."""
    if is_zero(c):
        return sp.S.One
    return (1 - c) / (1 - c + c * n) if is_zero(mu - 1) else (u - 1) / (u - mu**n)


def mg_mean_lower(mu: Expr, c: Expr, u: Expr) -> Expr:
    return (1 if is_zero(c) else 1 - 1 / u) / (1 - mu)
