"""The second route in an environment: each year's rows or pgf in mpmath, mixed by their chances."""

import math
from functools import cache
from typing import Any

from mpmath import mp, mpf

from ..algebra.arithmetic.expressions import Computed
from ..algebra.evaluation import Estimated
from ..core.limits import in_force, limits
from ..process.nodes import CouplesPGF
from ..process.two_sex_process import Process
from .mpmath_route import Estimate, MpmathRoute
from .mpmath_rows import from_fixed, rows, to_fixed, vector
from .subject import SURVIVALS, Subject

Years = list[list[tuple[mpf, Any]]]


class _ForwardChain:
    """The states 1, ..., M. `hat` counts a path that passes M as alive, and `tilde` as dead."""

    def __init__(self, years: Years, M: int) -> None:
        self.M, self._one = M, 1 << mp.prec
        models = {model for year in years for _, model in year}
        with limits(seconds=in_force().seconds / max(len(models), 1)):
            matrix = {model: vector(rows(model._transition, M, M + 1)) for model in models}
        self._steps = [sum(to_fixed(p) * matrix[x] for p, x in year) >> mp.prec for year in years]
        self._run = cache(self._new_run)

    def _new_run(self, i: int) -> list[tuple[int, int]]:
        """The dead and the living in each generation."""
        law = vector(self._one * (z == i) for z in range(1, self.M + 1))
        found = [(0, self._one)]
        for step in self._steps:
            dead, *living, _ = law.dot(step) >> mp.prec
            law = vector(living)
            found.append((found[-1][0] + dead, sum(living)))
        return found

    def hat(self, i: int, n: int) -> mpf:
        return from_fixed(self._run(i)[n][0])

    def tilde(self, i: int, n: int) -> mpf:
        return from_fixed(self._one - self._run(i)[n][1])


class _OneEnvironment(MpmathRoute):
    """P_i(T ≤ n) for n up to `last`, in an environment of one sex or of two."""

    def __init__(self, model: Any, last: int, digits: int, route: "EnvironmentRoute") -> None:
        super().__init__(model, model._transition, digits)
        self._last, self._nodes, self._lines = last, route._nodes, cache(self._new_lines)

    def _years(self, n: int) -> Years:
        self._afford(n * 1e-3)
        return [[(Estimated({}).of(p), x) for p, x in self._process._years(k)] for k in range(n)]

    def _new_chain(self, M: int) -> Any:
        return _ForwardChain(self._years(self._last), M)

    def _return_chance(self, chain: Any, n: int) -> mpf:
        """A bad year may end a population of any size."""
        return mpf(1)

    def _new_lines(self, n: int) -> list[tuple[mpf, mpf]] | None:
        """For each way that the years may fall, its chance and that of one line's dying out."""
        years = self._years(n)
        each = sum(self._pgf_seconds(x.law._pgf) for year in years for _, x in year)
        if math.prod(map(len, years)) > 4 * self._quick * n / (each or 1):
            return None
        lines = [(mpf(1), mpf(0))]
        for year in reversed(years):
            lines = [(p * w, self._function(x.law._pgf)(s)) for p, x in year for w, s in lines]
        return lines

    def _quantity(self, kind: str, i: int, n: int = 0, M: int = 0) -> Estimate:
        if n == 0:
            return Estimate(mpf(0))
        if not self._process._has_two_sexes and (lines := self._lines(n)) is not None:
            self._afford_powers(len(lines), i)
            return Estimate(mp.fsum(w * s**i for w, s in lines))
        return self._from_large_chain(kind, i, n, M)


class EnvironmentRoute(MpmathRoute):
    """The survival of the model, and of its SMOP and its FGFP, up to generation `last`."""

    def __init__(self, subject: Subject, last: int, digits: int) -> None:
        super().__init__(subject.process, subject.system, digits)
        self._each = {
            x: _OneEnvironment(subject.model_of(x), last, digits, self) for x in SURVIVALS
        }
        self._of_year = cache(lambda x: MpmathRoute(Process(x.brood, x.mating), x, digits))

    def _quantity(self, kind: str, i: int, n: int = 0, M: int = 0) -> Estimate:
        cdf = self._each[kind].quantity("G", i, n)
        return Estimate(1 - cdf.value, cdf.error)

    def _node(self, node: Computed, *operands: mpf) -> mpf:
        if type(node) is CouplesPGF:
            return self._of_year(node.model).node(node, *operands)
        return super()._node(node, *operands)
