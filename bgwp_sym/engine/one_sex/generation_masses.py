"""The masses of one generation of a one-sex process as balls, from power series cut short.

With g_n for the n-fold composition of the offspring pgf, P_i(Z_n = k) = [s^k] g_n(s)^i. Cutting the
series after s^k changes no term up to it. See docs/theory/one-sex.md, "The size of a generation".
"""

import math
from collections.abc import Sequence

import sympy as sp
from flint import arb, arb_series

from ...algebra.arithmetic.certified import Certified, ball
from ...algebra.arithmetic.expressions import Computed, step_count, walk
from ...algebra.arithmetic.series import ball_series
from ...core.limits import capped, require
from ...core.precision import current_bits, working_precision
from ...core.progress import track
from ...model.laws.law import Law, S
from ...model.laws.linear_fractional import moebius_mass
from ...notation.printing import brief

_N = sp.Dummy("n", integer=True, positive=True)


def generation_balls(law: Law, i: int, n: int, ks: Sequence[int]) -> list[arb]:
    """P_i(Z_n = k) for each k, at the working precision. Here n ≥ 1."""
    terms, closed = max(ks) + 1, law._linear_fractional is not None
    if closed and i == 1:
        return _linear_fractional(law, n, ks)
    products = (0 if closed else capped(n) * step_count(law._pgf)) + 2 * i.bit_length()
    words = capped(terms) * current_bits() / 64
    require(
        f"P(Z_{brief(n, 30)} = {brief(max(ks), 30)})",
        "Ask for a smaller k or n.",
        seconds=products * (1e-5 + 2e-7 * words * math.log2(terms + 1) ** 2),
        memory=400 * capped(terms) + 80 * words,
    )
    if closed:
        line = _linear_fractional(law, n, range(terms))
    else:
        line = [arb(0), arb(1)]
        for _ in track(range(n), "generations", n):
            line = _composed(law._pgf, line, terms)
    masses = ball_series(S**i, S, line, terms)
    return [masses[k] for k in ks]


def _linear_fractional(law: Law, n: int, ks: Sequence[int]) -> list[arb]:
    """From 1 on, the masses of one line are geometric."""
    at_zero, first, second = (
        arb(ball(moebius_mass(law, _N, k), {_N: sp.Integer(n)})) for k in range(3)
    )
    return [first * (second / first) ** (k - 1) if k else at_zero for k in ks]


def _composed(pgf: sp.Expr, inner: list[arb], terms: int) -> list[arb]:
    if all(hasattr(node, "certified_series") or not node.has(S) for node in pgf.atoms(Computed)):
        return ball_series(pgf, S, inner, terms)
    # An SMOP with no closed pgf has only its derivatives.
    require("The masses of this SMOP", "Ask for a smaller k.", seconds=capped(terms) ** 2 * 1e-3)
    taylor = []
    for order in range(terms):
        taylor.append(arb(walk(pgf, Certified(), {S: inner[0]})))
        pgf = pgf.diff(S) / (order + 1)
    with working_precision(current_bits(), series_terms=terms):
        found = arb_series(taylor, prec=terms)(arb_series([0, *inner[1:]], prec=terms)).coeffs()
    return found + [arb(0)] * (terms - len(found))
