"""What a bound is asked about: a process or none, the indices, and the hypotheses met so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from ..algebra.arithmetic.signs import sign_of, substitute
from ..algebra.inputs import count, parameter
from ..algebra.named import Named
from ..core.errors import HypothesisError, ModelError, NoClosedFormError
from ..model.hypotheses import Hypothesis, condition, require_hypothesis
from ..model.mating.mating_functions import A1, A2
from ..notation.parsing import Source
from ..notation.printing import brief
from ..notation.symbols import primed
from ..process.population_model import PopulationModel

_LEAST = {"i": 1, "n": 0, "M": 1}


@dataclass(frozen=True)
class Setting:
    """Without a process, `given` holds the values that `subs` gave to the paper's constants."""

    title: str
    process: Any
    indices: Mapping[str, sp.Expr]
    form: str = ""
    given: Mapping[str, sp.Expr] = field(default_factory=dict)
    hypotheses: list[Hypothesis] = field(default_factory=list)
    # Rows of the "where" clause that no formula refers to by name.
    notes: list[tuple[sp.Expr, sp.Expr]] = field(default_factory=list)

    @classmethod
    def of(cls, title: str, process: Any, kind: type, form: str = "", **indices: Any) -> "Setting":
        if process is not None and not isinstance(process, kind):
            if isinstance(process, PopulationModel) and not process._is_plain:
                raise HypothesisError(
                    f"{title} does not apply to {type(process).__name__}: it is proved only for "
                    f"a {kind.__name__}. bounds.sandwich and bounds.proposition1 take an "
                    "environment of two sexes, and extinction_time takes any model."
                )
            hint = "Pass process.fgfp or process.smop" if hasattr(process, "smop") else "Pass one"
            raise ModelError(
                f"{title} is about a {kind.__name__}, not {brief(process)}. "
                f"{hint}, or nothing for the general formula."
            )
        taken = {symbol.name for symbol in getattr(process, "free_symbols", ())}
        for name, value in indices.items():
            if value is None and name in taken:
                raise ModelError(f"a parameter is named {name}. Pass another symbol as {name}=.")
        return cls(title, process, _checked(indices), form)

    def index(self, name: str) -> sp.Expr:
        return self.indices[name]

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Setting":
        indices = {name: substitute(value, values) for name, value in self.indices.items()}
        given = {name: substitute(value, values) for name, value in self.given.items()}
        given = {symbol.name: value for symbol, value in values.items()} | given
        if self.process is None:
            _require_possible(given)
        return replace(
            self,
            process=self.process and self.process._substituted(values),
            indices=_checked(indices),
            given=given,
            hypotheses=[],
            notes=[],
        )

    @property
    def symbols(self) -> set[sp.Symbol]:
        """The user's symbols."""
        parts = [*self.indices.values(), *self.given.values(), self.process]
        return {symbol for part in parts for symbol in getattr(part, "free_symbols", ())}

    def named(self, name: str, value: sp.Expr) -> Named:
        """Under the paper's name, which is primed if the user means something else by it."""
        return Named(name if is_called(value, name) else primed(name, self.symbols), value)

    def constant(self, name: str, value: Callable[[], sp.Expr]) -> sp.Expr:
        """A constant of the process, by the paper's name."""
        if self.process is not None:
            return self.named(name, value())
        if name not in self.given:
            return sp.Symbol(name)
        at_most = 1 if name.startswith("p_") else None
        return self.named(name, parameter(self.given[name], name, at_most=at_most))

    def assume(self, hypothesis: Hypothesis, way_out: str) -> None:
        """Refuse a hypothesis that is provably unmet, and record any other."""
        if hypothesis.holds is False:
            require_hypothesis(hypothesis, self.title, way_out)
        if hypothesis not in self.hypotheses:
            self.hypotheses.append(hypothesis)

    def need(self, left: sp.Expr | str, relation: str, right: Any, way_out: str) -> None:
        """A relation between constants. An index goes by its name."""
        left, right = (self._shown(s) if isinstance(s, str) else s for s in (left, right))
        self.assume(condition(left, relation, right), way_out)
        for side in (left, right):  # the paper does not define a primed name
            if isinstance(side, Named) and side.name.endswith("'"):
                self.notes.append((sp.Symbol(side.name), side))

    def _shown(self, name: str) -> sp.Expr:
        value = self.indices[name]
        return value if value.free_symbols else self.named(name, value)

    def need_mating(self, *names: str) -> None:
        for name in names:
            known = Hypothesis(name, None)
            if self.process is not None:
                known = self.process.mating.a1 if name == A1 else self.process.mating.a2
            self.assume(known, "extinction_time and chain need no such hypothesis.")

    def variance(self, name: str, line: Any) -> sp.Expr:
        """σ² of a one-sex process, which must be finite."""
        way_out = "Use bounds.sandwich, which needs no moments."
        try:
            variance = self.constant(name, lambda: line.variance)
        except NoClosedFormError as error:
            raise HypothesisError(
                f"{self.title} needs {name} < oo, but {error} {way_out}"
            ) from None
        self.need(variance, "<", sp.oo, way_out)
        return variance

    def rate(self) -> sp.Expr:
        """r with no ceiling, or where that is unknown the bound on every r_i from ζ ≤ ax + by."""
        if self.process is not None:
            system = self.process._system
            if system.uncapped.growth_rate == sp.oo:
                raise HypothesisError(
                    f"{self.title} needs a finite growth rate r, but r is infinite. "
                    "extinction_time and chain need no such hypothesis."
                )
            if system.rate_bound is None:
                raise HypothesisError(
                    f"{self.title} needs a finite growth rate r, and none is known. "
                    "For a Mating of your own, declare limit= and superadditive=True."
                )
            if system.uncapped.growth_rate is None and system.mating.a2:
                self.need_mating(A2)
                return self.named("r", self.named("mu_f", system.rate_bound))
            for declared in system.declared:
                if declared not in (h._name for h in self.hypotheses):
                    self.hypotheses.append(Hypothesis(declared, True, assumed=True))
        return self.constant("r", lambda: self.process._system.rate_bound)


def is_called(value: sp.Expr, name: str) -> bool:
    return bool(value.is_Symbol and value.name == name)


def _require_possible(given: Mapping[str, sp.Expr]) -> None:
    """The paper's constants are not free of each other."""
    rules = ["mu_s <= r", "r <= mu_f", "mu_s <= mu_f", "sigma2**2 <= m_4"]
    for mu, line in (("mu", ""), ("mu_f", "f"), ("mu_s", "s")):
        rules += [f"{mu}*(1 - {mu}) <= sigma2{'_' * bool(line)}{line}", f"1 - {mu} <= p_{line}0"]
    for rule in rules:
        (relation,) = Source(rule).inequalities()
        if all(x.name in given for x in relation.free_symbols):
            values = {x: given[x.name] for x in relation.free_symbols}
            if sign_of(substitute(relation.rhs - relation.lhs, values)) == -1:
                found = ", ".join(sorted(f"{x} = {brief(value)}" for x, value in values.items()))
                raise HypothesisError(f"the bound needs {rule}, but {found}. Change one of them.")


def _checked(indices: Mapping[str, Any]) -> dict[str, sp.Expr]:
    return {
        name: sp.Symbol(name) if value is None else count(value, name, at_least=_LEAST[name])
        for name, value in indices.items()
    }
