"""Simulated paths, and the estimates that they give."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

from ..algebra.arithmetic.certified import rough
from ..algebra.inputs import integer, probability, require_numeric
from ..core.errors import HypothesisError, ModelError, TooLargeError
from ..model.base import Model
from ..notation.display import Displayed
from ..notation.labelled import Labelled
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide
from ..notation.printing import brief


@dataclass(frozen=True, repr=False)
class Estimate(Labelled):
    """A Monte Carlo estimate with an approximate confidence interval. It is not proved."""

    value: float
    lower: float
    upper: float
    confidence: float

    def __float__(self) -> float:
        return self.value

    def __contains__(self, value: Any) -> bool:
        try:
            return self.lower <= float(value) <= self.upper
        except OverflowError:
            return math.isinf(self.upper)
        except (TypeError, ValueError):
            raise ModelError(f"{brief(value)} is not a number. Give a number to compare.") from None

    def __repr__(self) -> str:
        interval = f"{100 * self.confidence:g}% interval {self.lower:.4g} to {self.upper:.4g}"
        return f"{self.value:.4g} (estimate; {interval})"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return [printer.words(repr(self))]

    def _value(self, printer: PaperPrinter) -> tuple[str, str]:
        return r"\approx", self._math(printer)[0]


def confidence_level(confidence: Any) -> tuple[float, float]:
    given = probability(confidence, "confidence")
    require_numeric(given.free_symbols)
    level = rough(given)
    if not 0 < level < 1:
        raise ModelError(f"confidence is {level:g}. Give a value between 0 and 1, such as 0.95.")
    return level, -NormalDist().inv_cdf((1 - level) / 2)


def _proportion(hits: Any, confidence: Any) -> Estimate:
    """Wilson's interval, which stays sensible when no run, or every run, is a hit."""
    (level, z), runs, share = confidence_level(confidence), len(hits), float(hits.mean())
    centre = (share + z * z / (2 * runs)) / (1 + z * z / runs)
    half = z * math.sqrt(share * (1 - share) / runs + (z / (2 * runs)) ** 2) / (1 + z * z / runs)
    lower, upper = (centre - half if share > 0 else 0.0), (centre + half if share < 1 else 1.0)
    return Estimate(share, lower, upper, level)


class _Paths:
    """A field that holds an array, or huge paths that become one when they are first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, simulation: Any, paths: Any) -> None:
        vars(simulation)[self._name] = paths

    def __get__(self, simulation: Any, owner: type) -> Any:
        if simulation is None:
            raise AttributeError(self._name)  # which tells `dataclass` that there is no default
        if (paths := vars(simulation)[self._name]) is None:
            raise HypothesisError(
                f"{self._name} is drawn only where the SMOP and the FGFP bound the model: for a "
                "Process, or an environment of them with (A1) and (A2) in every year. Use Z."
            )
        if hasattr(paths, "written_out"):
            self.__set__(simulation, paths := paths.written_out())
        return paths


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Displayed):
    """The SMOP `S`, the process `Z` and the FGFP `F`, each an array of runs by generations.

    All three use the same broods, so S ≤ Z ≤ F on every path under (A1) and (A2). A model that no
    SMOP and FGFP bound has only `Z`. Paths go on past T, the first time that Z ≤ `threshold`.
    An array is int64 while it stays below 2**62. Otherwise it holds Python integers, and its large
    totals are drawn from a normal law, to 15 digits.

    >>> from bgwp_sym import Litter, Process, Promiscuous
    >>> paths = Process(Litter(3, "1/4"), Promiscuous()).simulate(i=5, n=10, runs=2000, seed=1)
    >>> paths.Z.shape, bool((paths.S <= paths.Z).all()), 0.878 in paths.cdf(10, confidence=0.999)
    ((2000, 11), True, True)
    """

    S: Any = _Paths()
    Z: Any = _Paths()
    F: Any = _Paths()
    threshold: int = 0
    # The start and the model, for the left sides of its estimates. Older pickles lack it.
    _about: LeftSide | None = None

    @cached_property
    def _alive(self) -> Any:
        """Whether T > n, by run and generation n. It costs nothing however large Z grows."""
        paths = vars(self)["Z"]
        if hasattr(paths, "counts"):
            paths = paths.counts.leading if self.threshold < 2**61 else self.Z
        return (paths > self.threshold).cumprod(axis=1, dtype=bool)

    @property
    def _i(self) -> int:
        paths = vars(self)["Z"]
        return int(paths.start if hasattr(paths, "start") else paths[0, 0])

    def __repr__(self) -> str:
        runs, columns = self._alive.shape
        start = self._about.indices[0] if self._about else self._i
        threshold = f", threshold={brief(self.threshold)}" * bool(self.threshold)
        shown = repr(start) if isinstance(start, Model) else brief(start, 30)
        return f"Simulation(i={shown}, n={columns - 1}, runs={runs}{threshold})"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return self.cdf(self._alive.shape[1] - 1)._passage(printer)

    def _named(self, estimate: Estimate, kind: str, *indices: Any) -> Estimate:
        whole = (integer(index, "the index") for index in indices)
        about = self._about or LeftSide(kind, (self._i,), threshold=self.threshold)
        return estimate._labelled(replace(about, kind=kind, indices=(*about.indices, *whole)))

    def _generation(self, n: Any) -> Any:
        n, last = integer(n, "n"), self._alive.shape[1] - 1
        if n > last:
            shown = brief(n, 30)
            raise ModelError(f"n is {shown}, but the paths end at {last}. Simulate with n={shown}.")
        return self._alive[:, n]

    def cdf(self, n: Any, confidence: Any = 0.95) -> Estimate:
        """P_i(T ≤ n)."""
        return self._named(_proportion(self._generation(n) == 0, confidence), "cdf", n)

    def sf(self, n: Any, confidence: Any = 0.95) -> Estimate:
        """P_i(T > n)."""
        return self._named(_proportion(self._generation(n) > 0, confidence), "sf", n)

    def transition_probability(self, j: Any, confidence: Any = 0.95) -> Estimate:
        """P_ij = P_i(Z_1 = j), from the first generation of each run, as in the paper."""
        self._generation(1)
        paths = vars(self)["Z"]
        first = paths.counts.at((..., 1)).integers() if hasattr(paths, "counts") else paths[:, 1]
        if first.max() >= 2**62:
            raise TooLargeError(
                "Z_1 is too large to be drawn to the last couple. Simulate with a smaller i."
            )
        hits = first == min(integer(j, "j"), 2**62)
        return self._named(_proportion(hits, confidence), "transition", j)

    def mean(self, confidence: Any = 0.95) -> Estimate:
        """E_i[T]. Every run must have died out."""
        if alive := int((self._alive[:, -1] > 0).sum()):
            raise HypothesisError(f"{alive} runs have not died out yet. Simulate with a larger n.")
        (level, z), times = confidence_level(confidence), (self._alive > 0).sum(axis=1)
        mean = float(times.mean())
        half = z * float(times.std(ddof=1)) / math.sqrt(len(times)) if len(times) > 1 else math.inf
        return self._named(Estimate(mean, mean - half, mean + half, level), "mean")
