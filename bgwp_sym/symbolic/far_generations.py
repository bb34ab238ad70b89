"""g_n(s) for large n, as an elementary formula with `Unknown` for the factors that have none.

Each function checks the hypotheses in its docstring, and returns None if one is not proved.
g_n is the n-fold composition of a pgf g, μ is its mean, and q its extinction probability.
Proofs: docs/theory/borders.md, "Far generations".
"""

from contextlib import suppress

import sympy as sp

from ..algebra.arithmetic.signs import may_be_infinite, sign_of, substitute, vanishes
from ..algebra.cases.leading_terms import U, Unsettled
from ..algebra.cases.one_sided import limit_cases
from ..core.errors import BGWPError
from ..model.laws.families import Law, S
from .analytic import Analytic, Unknown, leading_constant
from .fixed_points import may_have_one_child


def near_critical(node: Analytic, law: Law, n: sp.Expr, s: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """g_n(s) as x → ∞, where n → ∞ and both the law and s may depend on x.

    It needs 0 ≤ s < 1, finite limits of n(μ − 1) and of g‴(1), and a positive limit of g″(1). Then
    1/(1 − g_n(s)) = μ^(−n)/(1 − s) + g″(1)/(2μ²) · (1 + μ^(−1) + ... + μ^(1−n)) + O(log n).
    """

    def finite_limit(formula: sp.Expr) -> sp.Expr:
        (value, _), *others = limit_cases(substitute(formula, {x: 1 / U}))
        if others or value.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.AccumBounds):
            raise Unsettled
        return value

    with suppress(Unsettled, BGWPError):
        mu = law.mean
        finite_limit(n * (mu - 1))
        second, third = law._derivative_at_one(2), law._derivative_at_one(3)
        finite_limit(third)
        s_in_range = sp.Piecewise((1, (s >= 0) & (s < 1)), (0, True))
        if sign_of(finite_limit(second)) == 1 and finite_limit(s_in_range) == 1:
            shrinking, total = (
                (1, n) if vanishes(mu - 1) else (mu**-n, (mu - mu ** (1 - n)) / (mu - 1))
            )
            rest = Unknown(node, real=True) * sp.log(n)
            return 1 - 1 / (shrinking / (1 - s) + second / (2 * mu**2) * total + rest)
    return None


def approach_to_q(node: Analytic, law: Law, q: sp.Expr, n: sp.Expr, s: sp.Expr) -> sp.Expr | None:
    """g_n(s) as n → ∞, for a fixed law with no symbols and a fixed s in [0, 1).

    Unless μ > 1 it needs a finite variance. Then g_n(s) − q is of the order of g′(q)^n, or of 1/n
    if μ = 1.
    """
    if law.free_symbols or s.free_symbols or sign_of(s) not in (0, 1) or sign_of(1 - s) != 1:
        return None
    if (side := sign_of(s - q)) == 0:
        return q
    excess = law._excess
    if side is None or excess is None or law._support[1] <= 1:
        return None
    if excess != 1 and law.variance == sp.oo:
        return None
    if excess == 0:
        return 1 - Unknown(node, positive=True) / n
    rate = law.mean if excess == -1 else substitute(law._pgf.diff(S), {S: q})
    if sign_of(rate) != 1:
        return None
    first = side * leading_constant(node)
    return q + first * rate**n + Unknown(node, real=True) * rate**n / n


def limit_of_iterates(law: Law, q: sp.Expr, s: sp.Expr) -> sp.Expr | None:
    """lim g_n(s) = q, for any fixed law and a fixed s with |s| < 1.

    The law may have symbols. Where they give every individual one child, g_n(s) stays at s.
    """
    if s.free_symbols or sign_of(1 - abs(s)) != 1:
        return None
    if s != 0 and may_have_one_child(law):
        return sp.Piecewise((s, sp.Eq(law.pmf(1), 1)), (q, True))
    return q


def bound_near_limit(node: Analytic, law: Law, limit: sp.Expr, n: sp.Expr) -> sp.Expr | None:
    """g_n(s) is within O(1/n) of its `limit_of_iterates`, if the variance is finite."""
    return None if may_be_infinite(law.variance) else limit + Unknown(node, real=True) / n


def has_plain_rates(form: sp.Expr, x: sp.Symbol) -> bool:
    """Whether SymPy can compare its powers r^n. With a transcendental r it may never finish."""
    rates = (power.base for power in form.atoms(sp.Pow) if power.exp.has(x))
    return all(rate.has(x) or (rate.is_number and not rate.has(sp.LambertW)) for rate in rates)
