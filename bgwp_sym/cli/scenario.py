"""The whole model that a command line describes."""

import re
from argparse import Namespace
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from ..algebra.inputs import formula, integer, parameter, probability
from ..core.errors import ModelError
from ..model.broods.brood import Brood, Independent
from ..model.broods.mixture import Mixture
from ..model.mating.capped import Capped
from ..model.mating.mating_functions import MatingFunction
from ..notation.parsing import quoted
from ..notation.printing import brief
from ..process.changing.immigration import Immigration
from ..process.changing.overlapping import Overlapping
from ..process.changing.random_environment import RandomEnvironment
from ..process.changing.size_dependent import SizeDependent
from ..process.changing.varying_environment import VaryingEnvironment
from ..process.population_model import PopulationModel
from ..process.two_sex_process import Process
from ..reading.tally import Tally
from .models import MATING_CHOICES, parse_law, parse_mating, young_of

BySex = tuple[sp.Expr, sp.Expr]
COUPLES, GENERATION = sp.symbols("z n")


@dataclass(frozen=True)
class Scenario:
    """`young` is the brood as it was given, and `tally` how it was read from a file."""

    young: Brood
    tally: Tally | None
    mating: MatingFunction
    capacity: sp.Expr | None
    failed: sp.Expr | None
    survival: BySex | None
    # The share of each kind of bad year, and what it multiplies the survival of the young by.
    bad_years: tuple[tuple[sp.Expr, sp.Expr], ...]
    arrivals: Brood | None
    adult_survival: BySex | None
    threshold: int

    @cached_property
    def process(self) -> Process:
        """The breeding of an ordinary year."""
        return self._breeding(sp.S.One)

    @cached_property
    def model(self) -> PopulationModel:
        model = self._year(self.process)
        if self.bad_years:
            shares = {model: 1 - sum(share for share, _ in self.bad_years)}
            for share, factor in self.bad_years:
                year = self._year(self._breeding(factor))
                shares[year] = shares.get(year, 0) + share
            model = RandomEnvironment(shares)
        return VaryingEnvironment(model, GENERATION) if GENERATION in model.free_symbols else model

    def _breeding(self, factor: sp.Expr) -> Process:
        brood: Any = self.young
        if self.failed is not None:
            brood = Mixture({0: self.failed, brood: 1 - self.failed})
        if self.survival is not None or factor != 1:
            name = "--survival" + " times the factor of --bad-years" * (factor != 1)
            females, males = (probability(p * factor, name) for p in self.survival or (1, 1))
            brood = brood.surviving(females=females, males=males)
        room = self.capacity
        return Process(brood, self.mating if room is None else Capped(self.mating, room))

    def _year(self, breeding: Process) -> PopulationModel:
        model: PopulationModel = breeding
        if self.arrivals is not None:
            model = Immigration(model, self.arrivals)
        if COUPLES in model.free_symbols:
            model = SizeDependent(model, COUPLES)
        return model if self.adult_survival is None else Overlapping(model, self.adult_survival)


def described(options: Namespace, read: Scenario | None = None) -> Scenario:
    """A file of broods is not read again if `read` has it."""
    if options.mating is None:
        young_of(options)  # a missing brood is named first
        raise ModelError(f"--mating is missing. Use {MATING_CHOICES}.")
    conditions: dict[str, Any] = {
        "mating": parse_mating(options.mating),
        "capacity": _capacity(options.capacity),
        "failed": None if options.failed is None else _chance(options.failed, "--failed"),
        "survival": _by_sex(options.survival, "--survival"),
        "bad_years": _bad_years(options.bad_years),
        "arrivals": _arrivals(options.arrivals),
        "adult_survival": _by_sex(options.adult_survival, "--adult-survival"),
        "threshold": integer(options.threshold or 0, "--threshold"),
    }
    young, tally = (read.young, read.tally) if read and read.tally else young_of(options)
    return Scenario(young, tally, **conditions)


def with_values(model: PopulationModel) -> PopulationModel:
    """The same model, if each of its parameters is a number."""
    if names := ", ".join(sorted(map(str, model.free_symbols))):
        raise ModelError(f"{names} has no value. Give a number, or use the derive command.")
    return model


def _capacity(text: str | None) -> sp.Expr | None:
    if text is None:
        return None
    if len(parts_of(text)) > 1 or re.fullmatch(r"\s*\d{1,3}\.000\s*", text):
        raise ModelError(f"--capacity is {quoted(text)}. Give one, like 1000.")
    return formula(text, "--capacity")


def parts_of(text: str) -> list[str]:
    """Split at the commas that stand outside all brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return parts


def _chance(text: str, option: str) -> sp.Expr:
    if len(parts_of(text)) > 1:
        raise ModelError(f"{option} is {quoted(text)}. Give one chance, such as 0.1 or 10%.")
    return probability(formula(text, option), option)


def _by_sex(text: str | None, option: str) -> BySex | None:
    if text is None:
        return None
    parts = parts_of(text)
    # 0,5 is a decimal comma far more often than it is two chances.
    if len(parts) > 2 or not all(map(str.strip, parts)) or re.fullmatch(r"0,\d+", text):
        raise ModelError(
            f"{option} is {quoted(text)}. Give one chance such as 0.3, or the chances of "
            "females and of males such as 0.3,0.25."
        )
    return _chance(parts[0], option), _chance(parts[-1], option)


def _bad_years(texts: list[str]) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
    kinds = []
    for text in texts:
        share, colon, factor = text.partition(":")
        if not (colon and share.strip() and factor.strip()):
            raise ModelError(
                f"--bad-years is {quoted(text)}. Give the share of such years and the factor on "
                "the survival of the young, such as 5%:0.5."
            )
        name = "the factor of --bad-years"
        kinds.append(
            (_chance(share, "the share of --bad-years"), parameter(formula(factor, name), name))
        )
    if (total := sp.Add(*(share for share, _ in kinds))).is_number and total > 1:
        raise ModelError(f"the shares of --bad-years sum to {brief(total)}. Give at most 100%.")
    return tuple(kinds)


def _arrivals(text: str | None) -> Brood | None:
    if text is None:
        return None
    if len(parts := parts_of(text)) != 2:
        raise ModelError(
            f"--arrivals is {quoted(text)}. Give a law for the females and one for the males, "
            'such as "Poisson(0.5),Poisson(0.5)" or 1,0.'
        )
    return Independent(*map(parse_law, parts))
