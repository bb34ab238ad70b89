"""The law of T for a one-sex process, whose i lines of descent are independent.

Assumes `one_sex_law`. Concludes that P_i(T ≤ n) = (1 − u_n)^i, where `survival_iteration` encloses
u_n = P_1(T > n). Proof: docs/theory/one-sex.md, "The survival probability".
"""

from ...core.precision import current_bits, working_precision
from ..needs import Needs
from ..questions import AboutT, Answer, Ever, Points, Size
from . import survival_iteration

applies = Needs(AboutT | Ever, "one_sex_law")


def solve(question: AboutT | Ever, size: Size) -> Answer:
    law, i = question.source.facts.one_sex_law, question.i
    assert law is not None
    if isinstance(question, Ever):
        return Answer(
            [
                survival_iteration.of_ancestors(
                    survival_iteration.ultimate_survival(law, current_bits()), i
                ).cdf
            ]
        )
    if not isinstance(question, Points):
        return question.read(survival_iteration.run(law, i), size.bits)
    with working_precision(current_bits() + max(question.ns).bit_length()):
        lines = survival_iteration.survival(law, question.generations)
        return question.answer({n: survival_iteration.of_ancestors(u, i) for n, u in lines.items()})
