"""P_i(T > n) as C_i ρⁿ, for an n so late that the chain is proved to have forgotten its start."""

from ...core.enclosure import Bracket
from ...core.errors import HypothesisError, UndecidedError
from ...model.two_sex import TwoSex
from ..long_run.mixing import Mixing
from ..long_run.rate import NoCertificate, Rate
from ..long_run.renewal import Renewal
from .perron import tail_constant
from .questions import UNIT, Answer, Generation, Points, Question, Size


def applies(question: Question) -> bool:
    is_late = isinstance(question, Points) and question.follows_the_tail
    return is_late and isinstance(question.source, TwoSex)


def solve(question: Points, size: Size) -> Answer:
    found = dict.fromkeys(question.generations, UNIT)
    try:
        rate = Rate(question.source, question.i, size)
        renewal = Renewal(rate)
        mixing, constant = Mixing(rate, renewal), tail_constant(rate, renewal, size)
    except (NoCertificate, HypothesisError, UndecidedError):  # P(T > n) needs no limit to exist
        pass
    else:
        low, high = rate.bracket()
        for n, error in mixing.errors(found, constant.width() / 16).items():
            sf = Bracket((constant.low - error) * low**n, (constant.high + error) * high**n)
            found[n] = sf if sf.width().is_finite() else UNIT
    return question.answer({n: Generation.of(UNIT, sf) for n, sf in found.items()})
