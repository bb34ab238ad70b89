"""The chance u_n = P_1(T > n) that one line of a one-sex process is alive at generation n.

Assumes only an offspring law, with the pgf g and the mean μ. Iterating u ↦ 1 − g(1 − u) itself, and
not g, keeps the significant digits of a tiny u. Concludes with brackets on each u_n, and on their
limit 1 − q. A late generation is reached in one leap if g is linear fractional, if μ > 1, or if
μ < 1 and the variance is finite. Proofs: docs/theory/one-sex.md, "The survival probability".
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import count

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import Certified, ball, rough
from ...algebra.arithmetic.expressions import walk
from ...algebra.arithmetic.signs import sign_of
from ...algebra.bracket import Bracket
from ...core.limits import capped, require
from ...core.precision import current_bits, whole_words, working_precision
from ...core.progress import track
from ...model.laws.families import Law, S
from ...model.laws.linear_fractional import moebius_survival
from ...notation.printing import brief
from ..questions import Generation
from ..work import charge_walks, walk_seconds

_CERTAIN = arb(1)
_U, _N = sp.Symbol("<u>"), sp.Symbol("<n>")


def _step(law: Law, u: arb) -> arb:
    """1 − g(1 − u) at a point, with enough extra bits that the subtractions cost nothing."""
    if u.is_zero():
        return u
    mantissa, exponent = u.man_exp()
    extra = max(0, -int(exponent) - mantissa.bit_length())
    if extra > 70_000:
        require("A survival probability", "Ask for an earlier generation.", digits=extra * 0.3)
    with working_precision(whole_words(current_bits() + extra + 16)):
        charge_walks(law._pgf, 0.5)
        return 1 - arb(walk(law._pgf, Certified(0), {S: 1 - u}))


def _within_unit(low: arb, high: arb) -> Bracket:
    low, high = low.lower(), high.upper()
    return Bracket(low if low > 0 else arb(0), high if high < 1 else arb(1))


def _iterates(law: Law, start: Bracket) -> Iterator[Bracket]:
    """The map increases, so following both ends keeps the bracket from swelling."""
    u = start
    while True:
        yield u
        u = _within_unit(_step(law, u.low), _step(law, u.high))


def settling_time(law: Law, i: int, bits: int) -> float:
    """About how many generations it takes the iterates to reach their limit."""
    pace = abs(math.log(max(rough(law.mean), 1e-300))) if law.mean != sp.oo else 1.0
    return (bits * 0.7 + math.log(i)) / min(pace, 1) if pace else math.inf


def has_closed_form(law: Law) -> bool:
    """Whether any generation is as cheap as the first."""
    return law._linear_fractional is not None


@lru_cache(maxsize=64)
def _closed_survival(law: Law) -> sp.Expr | None:
    """1 − g_n(1 − u) as a formula. It is cached, as E[T] needs it in every generation."""
    return None if law._linear_fractional is None else moebius_survival(law, _N, _U)


def survival(law: Law, ns: Iterable[int], start: arb = _CERTAIN) -> dict[int, Bracket]:
    """1 − g_n(1 − start) for each n. From the default start that is P_1(T > n)."""
    wanted = set(ns)
    if (formula := _closed_survival(law)) is not None:
        charge_walks(formula, len(wanted))
        values = ({_N: Certified().rational(sp.Integer(n)), _U: start} for n in wanted)
        found = (arb(walk(formula, Certified(), at)) for at in values)
        return {n: _within_unit(u, u) for n, u in zip(wanted, found, strict=True)}
    last = max(wanted)
    steps = min(last, settling_time(law, 1, current_bits()) if law.variance != sp.oo else last)
    what, seconds = f"Generation {brief(last)}", walk_seconds(law._pgf, current_bits())
    require(what, "Ask for an earlier one.", seconds=capped(steps) * seconds)
    known = {}
    for n, u in enumerate(track(_iterates(law, _within_unit(start, start)), "generations", steps)):
        if n in wanted:
            known[n] = u
        if n == last:
            break
        if n % 16 == 15:
            require(what, "Ask for an earlier one.", seconds=n * seconds / 2)
            if (leap := _leap(law, u)) is not None:
                return {m: known[m] if m <= n else leap(m - n) for m in wanted}
    return known


def _leap(law: Law, u: Bracket) -> Callable[[int], Bracket] | None:
    """Brackets for any number of steps more, once they are as good as iterating."""
    small = arb((1, 40 - current_bits()))
    if u.high.is_zero():
        return lambda steps: u
    if regime_sign(law) == 1:
        # The iterates move monotonely towards 1 − q.
        limit = ultimate_survival(law, current_bits())
        hull = Bracket(u.low.min(limit.low), u.high.max(limit.high))
        enough = small * limit.low + 4 * (u.width() + limit.width())
        return (lambda steps: hull) if u.low > 0 and hull.width() <= enough else None
    if regime_sign(law) != -1 or not u.high < small or law.variance == sp.oo:
        return None
    # μu/(1 + g″(1) u/μ) ≤ 1 − g(1 − u) ≤ μu, and both maps iterate in closed form.
    mu = ball(law.mean)
    bend = (ball(law.variance) + mu * mu - mu) / (mu * (1 - mu))
    if not bend * u.high < small:
        return None
    return lambda steps: _within_unit(mu**steps * u.low / (1 + bend * u.low), mu**steps * u.high)


@lru_cache(maxsize=256)
def regime_sign(law: Law) -> int | None:
    return 1 if law.mean == sp.oo else sign_of(law.mean - 1)


@lru_cache(maxsize=32)
def ultimate_survival(law: Law, bits: int) -> Bracket:
    """1 − q = P_1(T = ∞). By concavity, 1 − g(1 − u) > u just when 0 < u < 1 − q."""
    if law._certain_outcome is not None:
        return Bracket.around(arb(1 - law._certain_outcome))
    with working_precision(bits):

        def excess(u: arb) -> arb:
            return _step(law, u) / u - 1

        low, high = arb(0), arb(1)
        for _ in range(2 * bits):
            width = high - low
            trials = [(low + high) / 2]
            if low > 0:
                at_low, at_high = excess(low), excess(high)
                secant = low + width * at_low.mid() / (at_low - at_high).mid()
                trials += [secant - width * width.sqrt(), secant + width * width.sqrt()]
            before = low, high
            for trial in (trial.mid() for trial in trials):
                if low < trial < high:
                    sign = excess(trial)
                    low, high = (trial if sign > 0 else low), (trial if sign < 0 else high)
            if low is before[0] and high is before[1]:
                # The midpoint may be the root itself, which has no sign.
                near = [(trials[0] + side * width / 1024).mid() for side in (-1, 1)]
                if not (excess(near[0]) > 0 > excess(near[1])):
                    break
                low, high = near
        return Bracket(low, high)


def of_ancestors(u: Bracket, i: int) -> Generation:
    """From P_1(T > n) to i independent lines."""

    def logarithm(end: arb) -> arb:
        return (-end).log1p() * i

    cdf = [logarithm(end).exp() if end < 1 else arb(0) for end in reversed(u)]
    sf = [-logarithm(end).expm1() if end < 1 else arb(1) for end in u]
    return Generation.of(Bracket(*cdf), Bracket(*sf))


def run(law: Law, i: int) -> Iterator[Generation]:
    if law._linear_fractional is not None:
        return (of_ancestors(survival(law, [n])[n], i) for n in count())
    return (of_ancestors(u, i) for u in _iterates(law, Bracket.around(_CERTAIN)))
