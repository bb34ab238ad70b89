"""Which way a model is simulated: with its SMOP and FGFP on the same broods, or alone."""

from typing import Any

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped, require
from ..engine.initial import Initial
from ..simulation.coupled_paths import Year, paths
from ..simulation.sampled_paths import sampled_paths

_SECONDS_A_MODEL = 1e-3


def simulated_paths(model: Any, initial: Initial, n: int, runs: int, seed: Any) -> list[Any]:
    """S, Z and F by run and generation. None stands for a process that does not exist."""
    distinct = max(n, 1) if model._transition.varies else 1
    require("The simulation", "Use fewer generations.", seconds=capped(distinct) * _SECONDS_A_MODEL)
    kinds = [model._years(k) for k in range(distinct)]  # this checks each generation's model
    if all(kind._is_plain for year in kinds for _, kind in year):
        years: list[Year] = [[(rough(p), _system(kind)) for p, kind in year] for year in kinds]
        systems = [system for year in years for _, system in year]
        has_bounds = model._has_two_sexes and (
            model._is_plain or all(system.superadditive and system.mating.a2 for system in systems)
        )
        # Only these paths can pass 64 bits, which a population under a ceiling never needs to.
        if has_bounds or not all(system.has_ceiling for system in systems):
            S, Z, F = paths(years, initial, n, runs, seed)
            return [S, Z, F] if has_bounds else [None, Z, None]
    return [None, sampled_paths(model._transition, initial, n, runs, seed), None]


def _system(process: Any) -> Any:
    return process._system if process._has_two_sexes else process._transition
