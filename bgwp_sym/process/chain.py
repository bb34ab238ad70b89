"""The paper's two finite Markov chains."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..algebra.enclosure import Enclosure, enclosure_of
from ..algebra.inputs import digit_count, integer, require_numeric
from ..core.errors import ModelError
from ..core.limits import capped, one_call, require
from ..engine.goal import Goal
from ..engine.law_of_t import chain_bounds, population
from ..model.base import Model
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide
from ..notation.printing import brief
from ..symbolic import exact_chain
from .value_tables import Numbers, Pair, Rows, results


def require_within(i: int, M: int) -> None:
    if i > M:
        raise ModelError(f"M is {brief(M)}, below i = {brief(i)}. Use M = {brief(i)} or more.")


class Chain(Model):
    """The process stopped once it passes M: for ever alive in Ĝ, and dead in G̃.

    >>> from bgwp_sym import Litter, Process, Promiscuous
    >>> Process(Litter(3, female="1/4"), Promiscuous()).chain(20).cdf_bounds(i=10, n=10, digits=8)
    (0.76515494, 0.76520312)
    """

    _fields = ("process", "M")
    process: Any
    M: int

    def __init__(self, process: Any, M: Any) -> None:
        self._set(process=process, M=integer(M, "M", at_least=1))

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", self.process), ("M", self.M)]

    def _math(self, printer: PaperPrinter) -> list[str]:
        M = printer._print(self.M)
        heading = rf"\widehat{{G}}_i(n) \le G_i(n) \le \widetilde{{G}}_i(n),\quad M = {M}"
        return [heading, *self.process._math(printer)]

    def _point(self, i: Any, n: Any) -> tuple[int, int]:
        i, n = integer(i, "i", at_least=1), integer(n, "n")
        require_within(i, self.M)
        return i, n

    def cdf_bounds(
        self, *, i: Any, n: Any, digits: int | None = None
    ) -> tuple[Enclosure, Enclosure]:
        """Ĝ_i(n) and G̃_i(n) of (19) and (20), each to `digits` decimal places."""
        require_numeric(self.free_symbols)
        digits = 15 if digits is None else digit_count(digits)
        system = self.process._two_sex_transition.on_proof_alone()
        point = self._point(i, n)
        found = [
            enclosure_of(bracket, digits, significant=False, assumptions=system._assumptions)
            for bracket in chain_bounds(system, self.M, *point, digits)
        ]
        sides = [LeftSide(kind, (*point, self.M), self.process) for kind in ("hat_M", "tilde_M")]
        return Pair(results(found, sides, as_list=True))

    def matrix(self, digits: int | None = None) -> Rows:
        """P_ij for 0 ≤ i, j ≤ M, each to `digits` decimal places. Read it as `P[i, j]`.

        Row i lacks the chance of passing M.

        >>> from bgwp_sym import Fidelity, Litter, Poisson, Process
        >>> Process(Litter(Poisson(2)), Fidelity()).chain(2).matrix(digits=4)[1]
        [0.6004, 0.3298, 0.0634]
        """
        require_numeric(self.free_symbols)
        digits = 15 if digits is None else digit_count(digits)
        what, way_out = f"The matrix with M = {brief(self.M)}", "Use a smaller M."
        entries = capped(self.M + 1) ** 2
        require(what, way_out, seconds=entries * 3e-4, memory=entries * (1000 + digits))
        with one_call():
            return Rows(self._row(i, digits) for i in range(self.M + 1))

    def _row(self, i: int, digits: int) -> Numbers:
        system, states = self.process._two_sex_transition.on_proof_alone(), range(self.M + 1)
        found = population(system, i, 1, "pmf", Goal(digits, digits), (*states,), significant=False)
        numbers = [
            enclosure_of(bracket, digits, significant=False, assumptions=system._assumptions)
            for bracket in found.brackets
        ]
        sides = [LeftSide("transition", (i, j), self.process) for j in states]
        return results(numbers, sides, as_list=True)

    @property
    def exact(self) -> "ExactChain":
        """The same chain in fractions, or in polynomials of the parameters."""
        return ExactChain(self)


@dataclass(frozen=True, repr=False)
class ExactChain(Displayed):
    """A `Chain` whose results are SymPy."""

    _chain: Chain

    def __repr__(self) -> str:
        return f"{self._chain!r}.exact"

    def _math(self, printer: PaperPrinter) -> list[str]:
        return self._chain._math(printer)

    def _arithmetic(self, what: str) -> exact_chain.ExactArithmetic:
        way_out = "Use a smaller M, or chain(M).cdf_bounds for values."
        what = f"{what} with M = {brief(self._chain.M)}"
        return exact_chain.ExactArithmetic(self._chain.process._system, what, way_out)

    def cdf_bounds(self, *, i: Any, n: Any) -> tuple[sp.Expr, sp.Expr]:
        """Ĝ_i(n) and G̃_i(n)."""
        point = self._chain._point(i, n)
        return self._arithmetic("The exact bound").cdf_bounds(self._chain.M, *point)

    def matrix(self) -> sp.ImmutableMatrix:
        """P_ij for 0 ≤ i, j ≤ M. Row i lacks the chance of passing M."""
        matrix = self._arithmetic("The exact matrix").matrix(self._chain.M)
        matrix._of_chain = True  # for a document. A matrix computed from it lacks the mark.
        return matrix
