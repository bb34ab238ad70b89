"""What every model of a population shares: the questions that it answers, and how models nest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import sympy as sp

from ..algebra.inputs import (
    by_name,
    integer,
    is_sequence,
    listed,
    probability,
    random_seed,
    require_numeric,
)
from ..core.errors import HypothesisError, ModelError
from ..core.extras import load_numpy
from ..engine.initial import Drawn, Exactly, Initial, Paired
from ..model.base import Model
from ..model.broods.brood import Brood
from ..model.laws.families import Law
from ..model.mating.mating_functions import MatingFunction
from ..model.transitions.transition import Transition
from ..model.transitions.two_sex import TwoSex
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide
from ..notation.printing import brief
from .estimates import Simulation
from .extinction_time import ExtinctionTime
from .founders import founders_needed
from .generation import Generation
from .starts import Start, as_start

# What a Process or a GaltonWatson has, and a changing model has only if it gives its own.
_OF_PLAIN_MODELS = (
    *("chain", "fgfp", "smop", "growth_rate", "regime"),
    *("mean", "variance", "pgf", "generation_pmf", "total_progeny", "dual"),
)


class DoesNotApplyError(HypothesisError, AttributeError):
    """It is an `AttributeError` too, so that `hasattr` says no."""


class Level(IntEnum):
    """The order in which models nest, from the inside out."""

    Process = 0
    Immigration = 1
    SizeDependent = 2
    Overlapping = 3
    RandomEnvironment = 4
    VaryingEnvironment = 5


class PopulationModel(Model):
    """A Markov chain Z_0, Z_1, ... of couples, or of individuals where there is one sex.

    To write one:

    1. Name its `_fields`, as for any `Model`, and its `_level`.
    2. Pass each model that it is built from through `_checked_part`, and list them in `_parts`.
    3. Give `_transition`, which is all that the engine and the simulation see. It is built from
       the parts' `_transition`, and keeps only those of their facts that stay true.
    4. If a symbol stands for the size or the generation, find it with `_symbol_to_bind` and list
       it in `_bound`. It is then no parameter: `free_symbols` and `subs` pass over it.
    5. Give `_laws`, the lines of its mathematics.

    The other hooks are read off the parts. A model with surviving adults, whose state is a pair,
    sets `_has_adults` and gives its own `_initial`.

    Only `Process` and `GaltonWatson` are `_is_plain`. A formula or a bound that was derived for
    them must ask for that, or for their class.
    """

    _level: ClassVar[Level] = Level.Process

    @property
    def _transition(self) -> Transition:
        raise NotImplementedError

    if not TYPE_CHECKING:  # or mypy would let any name pass

        def __getattr__(self, name: str) -> Any:
            if name in _OF_PLAIN_MODELS and not self._is_plain:
                raise DoesNotApplyError(
                    f"{name} does not apply to {type(self).__name__}, as it needs one law for all "
                    "sizes and generations. Use extinction_time or generation."
                )
            return object.__getattribute__(self, name)  # which raises the usual error

    # Nesting.

    @property
    def _parts(self) -> tuple["PopulationModel", ...]:
        """The models directly inside this one."""
        return ()

    @property
    def _first_parts(self) -> tuple["PopulationModel", ...]:
        """Those that may take the step from Z_0."""
        return self._parts

    def _with_each_part(self, change: Callable[[Any], "PopulationModel"]) -> Self:
        """The same model around `change(part)`, so that one of a lower level can go inside it."""
        raise NotImplementedError

    @property
    def _is_plain(self) -> bool:
        return self._level == Level.Process

    @property
    def _has_two_sexes(self) -> bool:
        return self._parts[0]._has_two_sexes

    @property
    def _has_adults(self) -> bool:
        """Whether the state is the adult females and males."""
        return any(part._has_adults for part in self._parts)

    def _births(self, z: int) -> tuple[Brood, tuple[Brood, ...]]:
        """For surviving adults: the brood of each of z couples, and the arrivals.

        Only models that can go inside `Overlapping` give it. At z = 0 the brood is not read.
        """
        raise NotImplementedError

    def _years(self, n: int) -> Sequence[tuple[sp.Expr, Any]]:
        """The models with no environment that may take the step from Z_n, each with its chance."""
        return [(sp.S.One, self)]

    @classmethod
    def _checked_part(cls, part: Any, *, outermost: Level | None = None) -> "PopulationModel":
        """A model that may go inside this one: by default, one of its own level or below."""
        name = cls._level.name
        if not isinstance(part, PopulationModel):
            raise ModelError(
                f"{name} is given {brief(part)}, which is not a model. Give Process(brood, "
                "mating), GaltonWatson(law), or a model that is built from those."
            )
        if part._level > (cls._level if outermost is None else outermost):
            order = ", ".join(level.name for level in Level)
            raise ModelError(
                f"{part._level.name} cannot go inside {name}. From the inside out, the order is "
                f"{order}."
            )
        return part

    # Symbols that stand for the size or the generation.

    @property
    def _bound(self) -> frozenset[sp.Symbol]:
        return frozenset()

    @classmethod
    def _symbol_to_bind(cls, part: "PopulationModel", symbol: Any) -> sp.Symbol:
        """The symbol of `part` with that name, whatever assumptions it carries."""
        if not isinstance(symbol, sp.Symbol | str):
            raise ModelError(
                f"{cls._level.name} is given {brief(symbol)} where a symbol belongs. "
                "Give one of the model's symbols, or its name."
            )
        first, *others = by_name({symbol: None}, part.free_symbols)
        if others:
            raise ModelError(
                f"the model has two symbols named {first}, with different assumptions. "
                "Use one symbol throughout."
            )
        return first

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters that have no value yet."""
        # The cached property of `Model` would store its own value under this name.
        symbols: frozenset[sp.Symbol] = vars(Model)["free_symbols"].func(self)
        return symbols - self._bound

    def _substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        values = {symbol: values[symbol] for symbol in values.keys() & self.free_symbols}
        taken = {symbol.name for symbol in self._bound}
        for symbol, value in values.items():
            if clash := taken & {other.name for other in sp.S(value).free_symbols}:
                raise ModelError(
                    f"{symbol} is given {brief(value)}, but {min(clash)} already has a meaning "
                    f"inside {self._level.name}. Substitute first, and then build the model."
                )
        return super()._substituted(values)

    # As mathematics.

    @property
    def _role(self) -> str:
        """FGFP or SMOP, if the model is that of a two-sex model."""
        roles = {part._role for part in self._parts}
        return roles.pop() if len(roles) == 1 else ""

    @property
    def _has_arrivals(self) -> bool:
        return any(part._has_arrivals for part in self._parts)

    def _laws(self, printer: PaperPrinter) -> list[str]:
        """Lines of LaTeX that define the letters of the recursion: its parts' and then its own."""
        raise NotImplementedError

    def _math(self, printer: PaperPrinter) -> list[str]:
        """One recursion for the whole model, however it nests, and then the laws in it."""
        models = [*nested(self)]
        bound = {x for model in models for x in model._bound if not model._binds_n(x)}
        printer.avoiding(sp.Tuple(*bound))
        lines = [*self._recursion(printer), *self._laws(printer)]
        if any(model._level == Level.RandomEnvironment for model in models):
            lines.append(printer.words("One draw in each generation serves all its couples."))
        return lines

    def _binds_n(self, symbol: sp.Symbol) -> bool:
        return self._level == Level.VaryingEnvironment and symbol.name == "n"

    def _recursion(self, printer: PaperPrinter) -> list[str]:
        n, j, arrivals = map(printer.letter, "njI")
        couples = "Z_n" if n == "n" else f"Z_{{{n}}}"

        def young(sex: str, script: str) -> str:
            born = rf"\sum_{{{j}=1}}^{{{couples}}} {printer.letter(sex)}_{{{n},{j}}}"
            return born + f" + {arrivals}{script}" * self._has_arrivals

        if not self._has_two_sexes:
            return [f"Z_{{{n}+1}} = {young('X', '')}"]
        both = young("f", "_f"), young("m", "_m")
        if not self._has_adults:
            return [rf"Z_{{{n}+1}} = \zeta" + printer.bracketed(r",\ ".join(both))]
        F, M = map(printer.letter, "FM")
        steps = (
            rf"{adults}_{{{n}+1}} = \tilde{{{adults}}}_{{{n}}} + {born}"
            for adults, born in zip((F, M), both, strict=True)
        )
        return [rf"{couples} = \zeta({F}_{{{n}}}, {M}_{{{n}}})", *steps]

    # The start.

    @property
    def _first_matings(self) -> tuple[MatingFunction, ...]:
        """Each ζ, without its ceiling, that the first year may have."""
        found = [mating for part in self._first_parts for mating in part._first_matings]
        for mating in found:
            if bound := mating.free_symbols & self._bound:
                raise ModelError(
                    f"the mating function depends on {min(map(str, bound))}, so it cannot pair a "
                    "brood of founders. Give a number of couples, or a law of it."
                )
        return tuple(dict.fromkeys(found))

    def _founders_mating(self) -> MatingFunction:
        """The ζ that pairs a brood of founders."""
        if not self._has_two_sexes:
            raise ModelError(
                "the start is a brood of females and males, but the model has one sex. "
                "Give a number of ancestors, or a law of it."
            )
        first, *others = self._first_matings
        if others:
            raise ModelError(
                f"the first year's mating is {brief(first)} or {brief(others[0])} at random, so "
                "it cannot pair a brood of founders. Give a number of couples, or a law of it."
            )
        return first

    def _initial(self, start: Start) -> Initial:
        """The engine's law of the first state, from a start that has no symbols."""
        if self._has_adults:
            return self._first_parts[0]._initial(start)
        if isinstance(start, Brood):
            initial: Initial = Paired(TwoSex(start, self._founders_mating()))
        elif isinstance(start, Law):
            initial = Drawn(start)
        else:
            return Exactly(integer(start, "i"))
        return initial if initial.point is None else Exactly(initial.point)

    # The questions.

    def extinction_time(self, i: Any = 1, threshold: Any = 0) -> ExtinctionTime:
        """The law of T, the first generation with `threshold` couples or fewer.

        `i` is the number of couples at the start, or a law of that number, or a brood of founding
        females and males. With one sex, read individuals for couples.
        """
        return ExtinctionTime(self, i, threshold)

    def generation(self, *, i: Any = 1, n: Any) -> Generation | list[Generation]:
        """The law of Z_n, the number of couples in generation `n`, from the start `i`.

        A sequence of n gives a list.
        """
        if is_sequence(n):
            return [Generation(self, i, k) for k in listed(n, "n")]
        return Generation(self, i, n)

    def founders_needed(self, *, n: Any, survival: Any, threshold: Any = 0) -> int:
        """The least number i of couples with P_i(T > n) ≥ `survival`."""
        chance = probability(survival, "survival")
        require_numeric(self.free_symbols | chance.free_symbols)
        return founders_needed(self, integer(n, "n"), chance, integer(threshold, "threshold"))

    def simulate(
        self, *, i: Any = 1, n: Any, runs: Any = 10_000, seed: Any = None, threshold: Any = 0
    ) -> Simulation:
        """Random paths up to generation `n`. `seed` is a whole number or a NumPy generator."""
        load_numpy("numpy.random")
        from .simulated_paths import simulated_paths

        start = as_start(i, self, at_least=0)
        if isinstance(start, sp.Expr):
            integer(start, "i")
        require_numeric(self.free_symbols | start.free_symbols)
        seed = random_seed(seed)
        sizes = integer(n, "n"), integer(runs, "runs", at_least=1)
        threshold = integer(threshold, "threshold")
        S, Z, F = simulated_paths(self, self._initial(start), *sizes, seed)
        return Simulation(S, Z, F, threshold, LeftSide("cdf", (start,), self, threshold))


def nested(model: PopulationModel) -> Iterator[PopulationModel]:
    """The model, and all that it is built from."""
    yield model
    for part in model._parts:
        yield from nested(part)
