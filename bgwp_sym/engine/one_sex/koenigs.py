"""The limits of a subcritical one-sex process, from Koenigs' function ψ = lim (1 − g_n)/μⁿ.

Assumes a `one_sex_law` with the pgf g, a mean 0 < μ < 1 and a finite variance. `limits_of_t` checks
those two. Concludes that lim P_i(T > n)/μⁿ is iψ(0), and that the Yaglom law has the pgf
1 − ψ/ψ(0). On the unit disc, with g_n for the n-fold composition and u = 1 − g_n(0),
    |ψ − (1 − g_n)/μⁿ| ≤ 2g″(1)u²/(μⁿ⁺¹(1 − μ)),
and by Cauchy's estimate the same holds for each coefficient.
Proof: docs/theory/one-sex.md, "The long run".
"""

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.arithmetic.series import ball_series
from ...algebra.bracket import Bracket
from ...core.limits import capped
from ...core.progress import track
from ...model.laws.families import S
from ...model.transitions.transition import Transition
from ..long_run_questions import Envelope, TailConstant, Yaglom
from ..needs import Needs
from ..questions import UNIT, Answer, Size, exactly
from ..work import charge_series
from . import survival_iteration

Limit = TailConstant | Yaglom | Envelope


applies = Needs(Limit, "one_sex_law")


def solve(question: Limit, size: Size) -> Answer:
    """`size.order` is the generation n."""
    law, i, n = question.source.facts.one_sex_law, question.i, max(size.order, 1)
    assert law is not None
    mu, u = ball(law.mean), survival_iteration.survival(law, [n])[n].hull()
    error = arb(0, (2 * (ball(law.variance) + mu * mu - mu) * u * u / (mu * (1 - mu))).abs_upper())
    constant = (u + error) / mu**n
    if isinstance(question, TailConstant):
        return Answer([Bracket.around(i * constant)])
    if isinstance(question, Envelope):
        # P_1(T > n)/μⁿ falls to the constant, and 1 − (1 − u)^i is concave in u.
        if not constant > 1000 * constant.rad():  # `a` would be true, but might be 0
            return Answer([UNIT] * 3)
        a = survival_iteration.of_ancestors(Bracket.around(constant.lower()), i).sf.low
        return question.of(Bracket.around(mu), a, arb(i))
    if law._linear_fractional is not None:  # the law is geometric, and its mean is 1/ψ(0)
        masses = {k: constant * (1 - constant) ** (k - 1) for k in question.ks}
    else:
        series, terms = [arb(0), arb(1)], max(question.ks) + 1
        for _ in track(range(n), "generations", n):
            charge_series(law._pgf, int(capped(terms)))
            series = ball_series(law._pgf, S, series, terms)
        masses = {k: (series[k] + error) / (u + error) for k in question.ks}
    return Answer([_mass(question.source, k, masses[k]) for k in question.ks])


def _mass(source: Transition, k: int, found: arb) -> Bracket:
    if not found > 0 and source.gaps([k]):
        return exactly(0)
    return Bracket.around(found).meet(UNIT) if found.is_finite() else UNIT
