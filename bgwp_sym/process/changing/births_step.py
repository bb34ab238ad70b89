"""The transition of a process with arrivals, on which that of a size-dependent one is built."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp

from ...core.extras import load_numpy
from ...engine.two_sex.births_facts import BirthsFacts
from ...model.broods.brood import Scalars
from ...model.broods.mixture import NO_YOUNG
from ...model.transitions.births import Births
from ...model.transitions.transition import Facts, Transition
from ...model.transitions.two_sex import TwoSex

_SIZE = sp.Symbol("<z>")


class BirthsStep(Transition):
    """Z_1 = ζ(X + I_f, Y + I_m). All couples share the arrivals, so groups are not independent."""

    _fields: ClassVar[tuple[str, ...]] = ("births",)
    births: Births

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        empty = self.births.of_brood(NO_YOUNG)
        return BirthsFacts(self.births, _SIZE, empty, monotone=self.births.system.monotone)

    def _births_near(self, z: int) -> Births:
        """For estimates of cost: a valid step at z couples, or else at some other number."""
        return self.births

    def kernel(self, M: int, bits: float) -> Any:
        load_numpy()
        from ...engine.rows.kernel import StagedKernel

        key, build = self._stages(M)
        return StagedKernel(key, build, M, bits, self.facts.ceiling)

    def _stages(self, M: int) -> Any:
        from ...engine.two_sex.births_kernel import steady_stages

        return steady_stages(self.births, M)

    def sample(self, couples: Any, generator: Any) -> Any:
        from ...simulation.sampled_births import sampled

        return sampled(self.births, couples, generator)

    def most_after(self, z: Any) -> Any:
        return self.births.most_after(z)

    def fewest_after(self, z: int) -> int:
        return self.births.fewest_after(z)

    @property
    def _largest_followed(self) -> int:
        return self.births.system._largest_followed

    def row(self, z: int, top: int, scalars: Scalars) -> list[Any]:
        return next(self.births.rows(z, z, top, scalars))

    def rows(self, couples: int, top: int, scalars: Scalars) -> Iterator[list[Any]]:
        return self.births.rows(1, couples, top, scalars)

    def exact_steps(self, couples: float, top: float) -> float:
        return self.births.exact_steps(couples, top)

    def exact_factors(self, couples: int, top: int, scalars: Scalars) -> list[Any]:
        return self._births_near(max(couples, 1)).exact_factors(couples, top, scalars)

    def factors_overstate(self, top: float) -> bool:
        return self.births.system.factors_overstate(top)

    @property
    def counting_symbols(self) -> frozenset[sp.Symbol]:
        return self.births.system.counting_symbols & self.free_symbols

    def forecast(self) -> Any:
        load_numpy()
        from ...planning.births_forecast import BirthsForecast

        return BirthsForecast(self, self._births_near)

    def why_not(self, fact: str) -> str:
        if fact == "independent_groups":
            return "all couples share the arrivals"
        if fact == "comes_down":
            return "with the arrivals, a large population is not proved to shrink"
        return "arrivals keep adding to a small population"

    @property
    def declared(self) -> tuple[str, ...]:
        return self.births.system.declared

    def on_proof_alone(self) -> Transition:
        births = self.births
        system: TwoSex = births.system.on_proof_alone()
        return type(self)(Births(system, births.arrivals, births.survival), *self._key()[1:])
