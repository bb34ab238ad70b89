"""The routes to an exact formula that are open to any model, from any start.

They are the chain generation by generation, the closed forms of a chain with finitely many states,
and a sum of powers where every year has a pgf. None uses what a user declared of a mating function.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import sympy as sp

from ..algebra.arithmetic.forms import each_case, whole_power
from ..core.errors import NoClosedFormError
from ..core.limits import capped, require
from ..model.broods.brood import Brood
from ..model.laws.families import Finite, Law
from ..model.mating.mating_functions import sonless_pgf
from ..model.transitions.transition import Transition
from ..model.transitions.two_sex import TwoSex
from ..symbolic.exact_paths import NO_THRESHOLD, ExactPaths
from ..symbolic.finite_chain import FiniteChain, is_bounded
from ..symbolic.signed_powers import Founders, Kind, PgfYears
from .siblings import smop_law
from .starts import Start

_SECONDS_A_YEAR = 1e-3
_FEW_STATES = 200


@dataclass(frozen=True)
class ExactRoutes:
    """A path ends once Z ≤ `threshold`. By default none does, as for the law of Z_n."""

    model: Any
    i: Start
    threshold: sp.Expr = sp.Integer(NO_THRESHOLD)  # noqa: RUF009 (it is immutable)

    @cached_property
    def step(self) -> Transition:
        step: Transition = self.model._transition
        return step.on_proof_alone()

    @cached_property
    def start(self) -> Founders:
        if isinstance(self.i, Brood):
            return smop_law(TwoSex(self.i, self.model._founders_mating()).on_proof_alone())
        return self.i

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.step._assumptions + (() if isinstance(self.i, sp.Expr) else self.i._assumptions)

    @property
    def most_founders(self) -> float:
        if isinstance(self.start, Law):
            return self.start._support[1]
        return int(self.start) if self.start.is_Integer else math.inf

    @property
    def has_few_states(self) -> bool:
        """Whether the chain is cheaper than a sum over all the ways that the years may fall."""
        most = self.most_founders
        return most <= _FEW_STATES and is_bounded(self.step, int(most))

    def whole_threshold(self, what: str) -> int:
        if not self.threshold.is_Integer:
            raise NoClosedFormError(f"{what} has no formula in the threshold. Give it a value.")
        return int(self.threshold)

    @property
    def law_of_lines(self) -> Law | None:
        """The offspring law, if the founders start independent lines that end only at 0."""
        return self.step.facts.one_sex_law if self.threshold in (0, NO_THRESHOLD) else None

    def founded(self, x: sp.Expr) -> sp.Expr:
        """E[x^Z_0], which is a chance for all the founders' lines if x is that for one."""
        start = self.start
        return each_case(
            start.pgf if isinstance(start, Law) else lambda y: whole_power(y, start), x
        )

    def _masses(self, what: str, way_out: str) -> dict[int, sp.Expr]:
        if not isinstance(self.start, Law):
            if not self.start.is_Integer:
                raise NoClosedFormError(f"{what} has no formula in i. Give i a value. {way_out}")
            return {int(self.start): sp.S.One}
        if self.most_founders == math.inf:
            raise NoClosedFormError(
                f"{what} has a formula here only from a start with finitely many values. {way_out}"
            )
        if not isinstance(self.start, Finite):
            require(what, way_out, seconds=capped(self.most_founders) * 1e-3)
        return dict(self.start._table)

    def paths(self, what: str, way_out: str) -> ExactPaths:
        start = self._masses(what, way_out)
        return ExactPaths(self.step, start, self.whole_threshold(what), what, way_out)

    def finite_chain(self, what: str, way_out: str) -> FiniteChain:
        start = self._masses(what, way_out)
        return FiniteChain(self.step, start, what, way_out, self.whole_threshold(what))

    def years(self, n: int, what: str, way_out: str) -> PgfYears | None:
        """The first n, if each has a pgf and no threshold above 0 cuts a path short."""
        if self.threshold not in (0, NO_THRESHOLD):
            return None

        @cache
        def year(generation: int) -> list[Kind] | None:
            kinds = [_kind(*each) for each in self.model._years(generation)]
            return None if None in kinds else [kind for kind in kinds if kind is not None]

        if year(0) is None:
            return None
        require(what, way_out, seconds=capped(n) * _SECONDS_A_YEAR)
        varies = self.step.varies
        years = [year(k if varies else 0) for k in range(n)]
        return None if None in years else PgfYears([kinds for kinds in years if kinds])


def require_formulas(model: Any) -> None:
    if model._has_adults:
        raise NoClosedFormError(
            "a model with surviving adults has no exact formulas, as its state is a pair of "
            "numbers with no bound. Leave out .exact for proved numbers."
        )


def _kind(chance: sp.Expr, model: Any) -> Kind | None:
    facts = model._transition.on_proof_alone().facts
    if facts.one_sex_law is not None:
        return Kind(chance, facts.one_sex_law, None)
    if (brood := facts.promiscuous_brood) is not None:
        return Kind(chance, brood.females, sonless_pgf(brood))
    return None
