"""A model whose parameters depend on the present number of couples.

The step need not be monotone, and groups are not independent. docs/theory/crowding.md has the
proofs of what is kept.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

import sympy as sp
from flint import arb

from ...algebra.inputs import symbol_values
from ...core.errors import ModelError
from ...core.limits import capped, spend
from ...engine.two_sex.births_facts import BirthsFacts
from ...engine.two_sex.falling_back import chance_of_falling
from ...model.base import Model
from ...model.broods.brood import Brood, Litter, Scalars
from ...model.broods.mixture import NO_YOUNG, breeders
from ...model.broods.validity import counts_in, parts_of
from ...model.laws.families import Law
from ...model.laws.pgf_laws import Derived, FromPGF
from ...model.mating.mating_functions import Asexual
from ...model.transitions.births import Births
from ...model.transitions.transition import Facts, Transition
from ...model.transitions.two_sex import TwoSex
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..population_model import Level, PopulationModel
from .births_step import BirthsStep
from .immigration import births_of

Part = TypeVar("Part", bound=Model)

_SECONDS_A_MODEL = 1e-3
_SIZES_KEPT = 4096
# Where z sets a count or a ceiling, the supports of this many sizes are read one by one.
_MOST_SCANNED = 200
_NOBODY = Births(TwoSex(NO_YOUNG, Asexual()))


class SizeDependent(PopulationModel):
    """`model` with the symbol `z` for the present number of couples, or of individuals.

    From k couples the step is that of `model.subs(z=k)`. The symbol may stand anywhere: in the
    brood, in the weights of a `Mixture`, in the mating function, its ceiling, or the arrivals. The
    model need only be valid at the sizes that a question reaches.

    >>> from bgwp_sym import Fidelity, Litter, Poisson, Process
    >>> z = sp.Symbol("z")
    >>> crowded = SizeDependent(Process(Litter(Poisson(3 / (1 + z / 60))), Fidelity()), z)
    >>> crowded.extinction_time(14).cdf(100, digits=6)
    0.341427
    """

    _fields = ("model", "z")
    _level = Level.SizeDependent
    model: PopulationModel
    z: sp.Symbol

    def __new__(cls, model: Any = None, z: Any = None) -> Any:
        """Around a model that belongs further out, it goes into each part that has the symbol."""
        if not (isinstance(model, PopulationModel) and model._level > cls._level):
            return super().__new__(cls)
        symbol = cls._symbol_to_bind(model, z)
        found = model._with_each_part(lambda x: cls(x, symbol) if symbol in x.free_symbols else x)
        if symbol in found.free_symbols:
            raise ModelError(
                f"{symbol} is in the weights or the survival of {model._level.name}, which cannot "
                "depend on the size. Use it in the brood, the mating function or the arrivals, "
                f"with SizeDependent inside {model._level.name}."
            )
        return found

    def __init__(self, model: Any, z: Any) -> None:
        model = self._checked_part(model)
        z = self._symbol_to_bind(model, z)
        symbol_values([z], {z: 1})  # its assumptions must allow a size
        if isinstance(model, SizeDependent):  # two names for one size
            model = model.model._substituted({model.z: z})
        self._set(model=model, z=z)

    def _rebuilt(self, *fields: Any) -> Any:
        model, z = fields
        return SizeDependent(model, z) if z in model.free_symbols else model

    def _with_each_part(self, change: Callable[[PopulationModel], PopulationModel]) -> Any:
        return SizeDependent(change(self.model), self.z)

    @property
    def _parts(self) -> tuple[PopulationModel, ...]:
        return (self.model,)

    @property
    def _bound(self) -> frozenset[sp.Symbol]:
        return frozenset([self.z])

    @property
    def _assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.model._assumptions, *_unchecked(self.model, self.z))))

    def _laws(self, printer: PaperPrinter) -> list[str]:
        size = f"{printer._print(self.z)} = Z_{{{printer.letter('n')}}}"
        return [*self.model._laws(printer), size]

    def _births(self, z: int) -> tuple[Brood, tuple[Brood, ...]]:
        births = self._transition.births_at(z)
        return births.survivors, births.arrivals

    @cached_property
    def _transition(self) -> "SizeStep":
        """Where z calls for a table of both sexes, that before the deaths may be free of z."""
        step = SizeStep(births_of(self.model), self.z)
        births, brood = step.births, step.births.system.brood
        if brood._independent_sexes or step._as_a_count() is not None:
            return step
        return SizeStep(births.of_brood(*brood._before_deaths), self.z)


def _unchecked(model: Model, z: sp.Symbol) -> Iterator[str]:
    """At each size, only the first masses of a user's pgf may be checked."""
    for part in parts_of(model):
        for law in (part, *part._unchecked) if isinstance(part, Derived) else ():
            if isinstance(law, FromPGF) and z in law.free_symbols:
                yield f"{brief(law)} is a law at each {z}"


@lru_cache(maxsize=_SIZES_KEPT)
def _at_size(part: Part, z: sp.Symbol, size: int) -> Part:
    spend(_SECONDS_A_MODEL)
    try:
        return part._substituted({z: sp.Integer(size)})
    except ModelError as error:
        raise ModelError(f"the model is not valid at {z} = {brief(size)}: {error}") from None


class SizeStep(BirthsStep):
    """Row k is that of `births` at `z` = k."""

    _fields = ("births", "z")
    z: sp.Symbol

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.births.free_symbols - {self.z}

    @property
    def _assumptions(self) -> tuple[str, ...]:
        return (*self.births._assumptions, *_unchecked(self.births, self.z))

    def births_at(self, size: int) -> Births:
        """With no couple there is no brood, so its formulas need have no value at 0."""
        if size:
            return _at_size(self.births, self.z, size)
        births = self.births
        return _at_size(births.of_brood(NO_YOUNG), self.z, 0) if births.arrivals else _NOBODY

    def _if_valid(self, size: int) -> Births | None:
        with suppress(ModelError):
            return self.births_at(size)
        return None

    def _births_near(self, z: int) -> Births:
        sizes = (z * 3**k // 4**k or 1 for k in range(3 * z.bit_length()))
        return next(filter(None, map(self._if_valid, sizes)), _NOBODY)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return BirthsFacts(self.births, self.z, self._if_valid(0), monotone=False)

    def _stages(self, M: int) -> Any:
        from ...engine.two_sex.births_kernel import counted_first, row_by_row
        from ...engine.two_sex.brood_kernel import top_of

        if (counted := self._as_a_count()) is not None:
            count, unit = counted
            return counted_first(self, partial(self._count_at, count), unit, M)
        top = top_of(self._births_near(M).system.uncapped, M)
        return row_by_row(self, self.births_at, top)

    def _as_a_count(self) -> tuple[Law, Births] | None:
        """If z sets only the size of a litter or whether a couple breeds: that, and the rest.

        Independent sexes are quicker as they are.
        """
        brood = self.births.system.brood
        if brood._independent_sexes or self.z in sp.Tuple(*self.births.survival).free_symbols:
            return None
        splits = [breeders(brood)]
        if isinstance(brood, Litter):
            splits.insert(0, (brood.size, Litter(1, brood.female)))
        units = ((count, self.births.of_brood(unit)) for count, unit in splits)
        return next((x for x in units if self.z not in x[1].free_symbols), None)

    def _count_at(self, count: Law, size: int) -> Law:
        """The size of a litter may be a valid law where its chance of survival is above 1."""
        if isinstance(brood := self.births.system.brood, Litter):
            _at_size(brood, self.z, size)
        return _at_size(count, self.z, size)

    def sample(self, couples: Any, generator: Any) -> Any:
        from ...simulation.sampled_births import sampled_by_size

        return sampled_by_size(self.births_at, couples, generator)

    def most_after(self, z: Any) -> Any:
        """The formulas have supports that hold at all sizes, unless the size sets a count."""
        # The rules for a mating formula take z to be positive, so size 0 is asked apart.
        from_zero = 0 if (empty := self._if_valid(0)) is None else empty.most_after(0)
        most = min(max(self.births.most_after(z), from_zero), self.facts.ceiling or math.inf)
        if z > _MOST_SCANNED or not self._size_sets_a_count:
            return most
        steps = ((size, self._if_valid(size)) for size in range(int(z) + 1))
        # A size at which the model is not valid must not pass for one that is sure to die out.
        each = (max(size, 1) if x is None else x.most_after(size) for size, x in steps)
        return min(most, max(each))

    @cached_property
    def _size_sets_a_count(self) -> bool:
        births = self.births
        counts = (counts_in(brood) for brood in (births.system.brood, *births.arrivals))
        return self.z in births.system.counting_symbols.union(*counts)

    def chance_of_falling(self, M: int, threshold: int) -> arb:
        return chance_of_falling(self.births, self.z, M, threshold)

    def row(self, z: int, top: int, scalars: Scalars) -> list[Any]:
        return next(self.births_at(z).rows(z, z, top, scalars))

    rows = Transition.rows

    def exact_steps(self, couples: float, top: float) -> float:
        """Each row starts again from one brood."""
        births = self._births_near(int(capped(couples)) or 1)
        return births.exact_steps(couples, top) * (1 + capped(couples) / 3)

    def why_not(self, fact: str) -> str:
        if fact == "independent_groups":
            return "each couple's brood depends on the number of the others"
        if fact == "comes_down":
            return f"the growth is not proved to stay below 1 for all large {self.z}"
        return f"the growth is not proved to be below 1 at every {self.z}"
