"""Under ζ = min(x, ky), chance imbalance of the sexes costs z couples about √z of their number.

Assumes that the imbalance f − km of one brood has a positive variance and a finite fourth moment.
With μ_f and μ_m for the mean daughters and sons, it concludes E_z[Z_1] ≤ max(μ_f, kμ_m) z − c√z,
and from that the fact `square_root_drift`.
Proof: docs/theory/critical-fidelity.md, "The drift of fidelity".
"""

import sympy as sp

from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.signs import sign_of, substitute
from ...core.errors import NoClosedFormError
from ..broods.brood import Brood, Joint, Litter
from ..broods.mixture import UnlikeBroods
from ..laws.families import Law


def _central(raw: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """The second and fourth central moments, from the first four about 0."""
    a, b, c, d = raw
    return b - a**2, d - 4 * a * c + 6 * a**2 * b - 3 * a**4


def _of_a_sum(law: Law, step: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr] | None:
    """`_central` for a sum of N steps, N having `law` and each step the moments `step`."""
    steps_balance = sign_of(step[0]) == 0  # then only E[N²] enters the fourth moment
    falling = [law._derivative_at_one(order) for order in range(1, 3 if steps_balance else 5)]
    if sp.oo in falling:
        return None
    raw = [
        sp.Add(*(moment * sp.bell(j, n, step) for n, moment in enumerate(falling[:j], 1)))
        for j in range(1, 5)
    ]
    return _central(raw)


def imbalance_moments(brood: Brood, k: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The variance σ² and the fourth central moment m₄ of f − km, or None if m₄ is infinite."""
    orders = range(1, 5)
    if isinstance(brood, Joint):
        raw = [sp.Add(*(p * (f - k * m) ** j for (f, m), p in brood._table)) for j in orders]
        found: tuple[sp.Expr, sp.Expr] | None = _central(raw)
    elif isinstance(brood, Litter):
        p = brood.female
        found = _of_a_sum(brood.size, [p + (1 - p) * (-k) ** j for j in orders])
    elif isinstance(brood, UnlikeBroods):
        t = sp.Dummy()
        generating = brood.pgf(sp.exp(t), sp.exp(-k * t))
        raw = [substitute(generating.diff(t, j), {t: sp.S.Zero}) for j in orders]
        found = None if sp.Tuple(*raw).has(sp.nan, sp.zoo, sp.oo, -sp.oo) else _central(raw)
    else:
        f = _of_a_sum(brood.females, [sp.S.One] * 4)
        m = _of_a_sum(brood.males, [k**j for j in orders])
        found = f and m and (f[0] + m[0], f[1] + 6 * f[0] * m[0] + m[1])
    return found and (_collected(found[0]), _collected(found[1]))


def _collected(moment: sp.Expr) -> sp.Expr:
    low = all(p.exp.is_Integer and 0 < p.exp <= 4 for p in moment.atoms(sp.Pow))
    return tidy(sp.expand(moment) if low and 0 < len(moment.free_symbols) <= 4 else moment)


def imbalance_constant(variance: sp.Expr, fourth: sp.Expr) -> sp.Expr:
    """c with E_z[Z_1] ≤ max(μ_f, kμ_m) z − c√z, by Hölder's inequality.

    >>> imbalance_constant(sp.Integer(2), sp.Integer(14))
    sqrt(7)/7
    """
    larger = sp.Max(fourth, 3 * variance**2, evaluate=False)
    if variance.is_number and (sign := sign_of(fourth - 3 * variance**2)) is not None:
        larger = fourth if sign == 1 else 3 * variance**2
    return variance ** sp.Rational(3, 2) / (2 * sp.sqrt(larger))


def drift_constant(brood: Brood, k: int) -> sp.Expr | None:
    """c > 0 with E_z[Z_1] ≤ z − c√z for every z, where that is proved.

    Let r and R be the lesser and the greater of μ_f and kμ_m. If r < 1 < R, the bounds rz and
    Rz − c√z are mixed so that z has the factor 1, which leaves (1 − r)/(R − r) of c.
    """
    means = brood.females.mean, k * brood.males.mean
    if brood.free_symbols or sp.oo in means or (order := sign_of(means[0] - means[1])) is None:
        return None
    r, R = means if order < 0 else means[::-1]
    if sign_of(R - 1) in (-1, 0):
        share = sp.S.One
    elif sign_of(R - 1) == 1 and sign_of(r - 1) == -1:
        share = (1 - r) / (R - r)
    else:
        return None
    try:
        moments = imbalance_moments(brood, sp.Integer(k))
    except NoClosedFormError:
        return None
    if moments is None or sign_of(moments[0]) != 1:
        return None
    return share * imbalance_constant(*moments)
