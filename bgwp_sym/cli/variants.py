"""--vary: one scenario for each value of an option, or of a name in the formulas."""

import re
from argparse import Namespace
from typing import NamedTuple

import sympy as sp

from ..algebra.arithmetic.certified import rough
from ..algebra.inputs import exact
from ..core.errors import ModelError
from ..notation.parsing import quoted
from ..process.population_model import PopulationModel
from .scenario import Scenario, described, with_values

_CHANCES = ("survival", "adult-survival", "failed", "female")
_COUNTS = ("capacity", "threshold")
_STEPS, _MOST_VALUES = 4, 100


class Variant(NamedTuple):
    """`name` has the `value`. Without --vary there is one variant, and it has no name."""

    scenario: Scenario
    name: str = ""
    value: sp.Expr = sp.S.Zero

    def model_of(self, scenario: Scenario) -> PopulationModel:
        """Of this variant's scenario, or of the same with other broods."""
        model = scenario.model
        return with_values(model.subs({self.name: self.value}) if self.is_a_symbol else model)

    @property
    def is_a_symbol(self) -> bool:
        return self.name not in ("", *_CHANCES, *_COUNTS)

    @property
    def number(self) -> float | int:
        return int(self.value) if self.value.is_Integer else float(f"{rough(self.value):.10g}")

    @property
    def shown(self) -> str:
        return f"{100 * self.number:.8g}%" if self.name in _CHANCES else str(self.number)


def variants(options: Namespace) -> list[Variant]:
    if options.vary is None:
        return [Variant(described(options))]
    name, _, text = (part.strip() for part in options.vary.partition("="))
    option = name.lower().replace("_", "-").removeprefix("--")
    if option not in _CHANCES + _COUNTS:
        scenario = described(options)
        if name not in map(str, scenario.model.free_symbols):
            raise ModelError(
                f"--vary names {quoted(name)}. Write it like survival=0.5..0.7, with one of "
                f"{', '.join(_CHANCES + _COUNTS)}, or with a name that you use in a formula."
            )
        return [Variant(scenario, name, value) for value in _values(text, whole=False)]
    found: list[Variant] = []
    for value in _values(text, whole=option in _COUNTS):
        changed = Namespace(**vars(options) | {option.replace("-", "_"): str(value)})
        found.append(
            Variant(described(changed, found[0].scenario if found else None), option, value)
        )
    return found


def _values(text: str, whole: bool) -> list[sp.Expr]:
    """Five values from one end of a range to the other, or a list as it is given."""
    ends = re.split(r"\.\.\.?", text)
    values = [exact(part, "--vary") for part in (ends if len(ends) > 1 else text.split(","))]
    if len(ends) > 2 or len(values) > _MOST_VALUES or not all(x.is_Rational for x in values):
        raise ModelError(f"--vary has {quoted(text)}. Write 0.5..0.7, or a short list: 0.5,0.6.")
    if len(ends) == 2:
        low, high = values
        between = (low + (high - low) * sp.Rational(k, _STEPS) for k in range(1, _STEPS))
        values = [low, *(map(sp.floor, between) if whole else between), high]
    return [*dict.fromkeys(values)]
