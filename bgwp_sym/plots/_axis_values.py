"""What every plot checks of its arguments, and the points that go along its axis."""

from collections.abc import Callable, Sequence
from typing import Any

from ..algebra.enclosure import Enclosure
from ..algebra.inputs import integer, integers, is_sequence, require_numeric
from ..core.errors import ModelError
from ..core.limits import one_call
from ..core.progress import track
from ..notation.printing import brief
from ..process.population_model import PopulationModel
from ..process.two_sex_process import Process

_MOST_POINTS = 5000
# A range is thinned to about this many points: fewer where each is a computation of its own.
_IN_ONE_PASS, ONE_BY_ONE = 200, 30


def require_kind(process: Any, *kinds: type) -> None:
    if not isinstance(process, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ModelError(f"{brief(process)} cannot be plotted here. Give a {wanted}.")


def require_values(process: Any, *kinds: type) -> None:
    require_kind(process, *kinds)
    require_numeric(process.free_symbols)


def require_model(model: Any) -> None:
    if not isinstance(model, PopulationModel):
        raise ModelError(
            f"{brief(model)} cannot be plotted here. Give a Process, a GaltonWatson, or a model "
            "that is built from those."
        )


def units_of(models: Sequence[PopulationModel]) -> tuple[str, str]:
    """What is counted, and what a step is called. Adults that live on breed once a year."""
    members = "couples" if all(model._has_two_sexes for model in models) else "individuals"
    return members, "year" if all(model._has_adults for model in models) else "generation"


def declared_of(process: Any) -> Any:
    """A bound may rest on what was declared of the mating, even where the values do not."""
    return (process._system if isinstance(process, Process) else process)._assumptions


def axis_points(values: Any, name: str, first: int, most: int = _IN_ONE_PASS) -> list[int]:
    """A sequence as it is, and a single number as the end of a range."""
    if not is_sequence(values):
        last = integer(values, name, at_least=first)
        values = [*range(first, last, 1 + (last - first) // most), last]
    points = sorted(set(integers(values, name, at_least=first)))
    if not 0 < len(points) <= _MOST_POINTS:
        raise ModelError(f"{name} has {len(points)} values. Give 1 to {_MOST_POINTS}.")
    if points[-1] > 1e15:
        raise ModelError(f"{name} reaches {brief(points[-1])}. An axis ends at 1e15.")
    return points


def subscript(number: int) -> str:
    return f"{{{brief(number).partition(' ')[0]}}}"


def one_by_one(value: Callable[[Any, int], Enclosure]) -> Callable[..., list[Enclosure]]:
    """From the last point, which costs most, so that a refusal comes at once."""

    def heights(xs: Sequence[Any], digits: int) -> list[Enclosure]:
        with one_call():
            return [value(x, digits) for x in track(xs[::-1], "points", len(xs))][::-1]

    return heights


def risk_by(process: Any, i: int, n: Any, digits: int) -> Any:
    return process.extinction_time(i).cdf(n, digits)
