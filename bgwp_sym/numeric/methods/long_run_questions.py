"""What can be asked about the long run."""

from dataclasses import dataclass

from ...core.enclosure import Bracket
from .questions import UNIT, Answer, Question


@dataclass(frozen=True)
class Hazard(Question):
    """1 − ρ_i, or with `as_rate` ρ_i = lim P_i(T > n)^(1/n) itself."""

    as_rate: bool = False

    def of_hazard(self, hazard: Bracket) -> Answer:
        return Answer([(hazard.complement() if self.as_rate else hazard).meet(UNIT)])
