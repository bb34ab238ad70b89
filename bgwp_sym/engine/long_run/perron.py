"""The decay rate, the tail constant and the Yaglom law, from the chain's Perron vectors.

Assumes a population that is bounded, or `Facts.comes_down`. `rate` encloses ρ, and
`eigenvector_bounds` the vectors h and m. Then C = E[h(Z_0)] m(1)/m(h) and ν_k = m_k/m(1). See
docs/theory/long-run.md.
"""

import numpy as np
from flint import arb

from ...algebra.bracket import Bracket
from ...core.errors import UndecidedError
from ...model.transitions.transition import Transition
from ..long_run_questions import Envelope, Hazard, TailConstant, Yaglom
from ..needs import Needs
from ..questions import UNIT, Answer, Size, exactly
from ..rows.window import Window
from .eigenvector_bounds import Eigenvectors
from .envelope import lower_constant, upper_constant
from .kernel_bounds import NoCertificate, closed_bound, within_reach
from .rate import Rate
from .weighted_run import most_weight, weighted_run

Limit = Hazard | TailConstant | Yaglom | Envelope


applies = Needs(
    Limit,
    any_start=True,
    when=lambda question: bool(question.initial.point) or not isinstance(question, Envelope),
)


def solve(question: Limit, size: Size) -> Answer:
    try:
        return _certified(question, Rate(question.source, question.initial, size), size)
    except NoCertificate:
        how_many = len(question.ks) if isinstance(question, Yaglom) else 1
        unknown = Bracket(arb(0), arb.pos_inf())
        return Answer([unknown] * (3 if isinstance(question, Envelope) else how_many))


def _certified(question: Limit, rate: Rate, size: Size) -> Answer:
    if isinstance(question, Hazard):
        found = question.of_hazard(rate.bracket().complement())
    elif isinstance(question, Envelope):
        if not rate.lower[0]:
            raise NoCertificate
        found = question.of(rate.bracket(), lower_constant(rate), upper_constant(rate))
    elif isinstance(question, Yaglom):
        vectors = Eigenvectors(rate)
        found = Answer([_yaglom(rate.source, vectors, k) for k in question.ks])
    else:
        found = Answer([tail_constant(rate, Eigenvectors(rate), size)])
    widest = max(bracket.width() for bracket in found.brackets)
    return found._replace(rounding=widest * rate.share_of_rounding())


def tail_constant(rate: Rate, vectors: Eigenvectors, size: Size) -> Bracket:
    factor = _ratio(vectors.total(), vectors.return_time())
    h = _from_the_start(rate, vectors, size, factor.width() / factor.low)
    return Bracket(h.low * factor.low, h.high * factor.high)


def _ratio(top: Bracket, bottom: Bracket) -> Bracket:
    if not bottom.low > 0:
        raise NoCertificate
    return Bracket(top.low / bottom.high, top.high / bottom.low)


def _from_the_start(rate: Rate, vectors: Eigenvectors, size: Size, tolerance: arb) -> Bracket:
    """E[h(Z_0)] = ρ⁻ⁿ E[h(Z_n)], for an n by which the population is well within 1..M."""
    chain, (low, high) = rate.chain, rate.bracket()
    h_high = chain.on_the_states(vectors.h_high)
    most, dropped = chain.ball(max(h_high)), arb(0)
    if not tolerance.is_finite():
        raise NoCertificate

    def mean(masses: Window, h: np.ndarray, rounded: int) -> arb:
        exponent = masses.exponent - chain.bits
        counts = Window(1, masses.on(1, chain.M), masses.exponent).integers(exponent)
        return arb((int((np.array(counts, object) + rounded) @ h), exponent - chain.bits))

    for n, (masses, alive, newly) in enumerate(weighted_run(rate, size.bits)):
        dropped += most * newly / low**n
        if not alive > 0 or not dropped.is_finite():
            break
        if masses.offset > chain.M or n % 4:
            continue
        beyond = masses.between(chain.M + 1, max(masses.end, chain.M + 2)).total()
        beyond *= most * most_weight(chain, masses.end - 1, low)
        within = mean(masses, vectors.h_low, 0), mean(masses, h_high, 1) + beyond
        if within[1] - within[0] <= 4 * tolerance * within[0] + dropped * low**n:
            return Bracket(within[0] / high**n, within[1] / low**n + dropped)
    raise NoCertificate


def _yaglom(source: Transition, vectors: Eigenvectors, k: int) -> Bracket:
    mass, home = vectors.mass(k), vectors.home + 1
    if not mass.low > 0:
        if _is_out_of_reach(source, home, k):
            return exactly(0)
        # More digits would not help if no mass is seen at k, though there is plenty near it.
        near = max(vectors.m[max(k - 9, 0) : k + 8], default=0)
        is_unseen = k <= vectors.chain.M and vectors.m[k - 1] <= vectors.error
        if is_unseen and near**3 > vectors.error * vectors.chain.unit**2 and vectors.is_apart(k):
            raise UndecidedError(
                f"the Yaglom law seems to have no mass at {k}, but that is not proved. "
                "Leave that value out."
            )
    return _ratio(mass, vectors.total()).meet(UNIT)


def _is_out_of_reach(source: Transition, home: int, k: int) -> bool:
    """Whether the supports prove that no path leads from `home` to k."""
    if (reach := within_reach(source, home)) is not None:
        return k not in reach
    return k > closed_bound(source, home) or k in source.gaps([k])
