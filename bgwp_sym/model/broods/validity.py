"""Whether a brood is a valid law for every value in a box. The verdicts rest on that."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sympy as sp

from ...algebra.inequalities.bisection import Search
from ...algebra.inequalities.box import Box
from ...algebra.inequalities.goals import Goal, Outcome
from ...algebra.inequalities.report import place
from ...algebra.inequalities.rewriting import with_values
from ...core.errors import BGWPError, ModelError
from ...notation.printing import brief
from ..base import Model
from ..laws.families import (
    Bernoulli,
    Binomial,
    BinomialFamily,
    Finite,
    ModifiedGeometric,
    NegativeBinomial,
    Poisson,
)
from ..laws.law import Law
from ..laws.law_sums import LawSum
from ..laws.pgf_laws import Derived
from .brood import Brood, Joint, Litter
from .mixture import Mixture

_BUDGET = 4000
_HIGHEST_DEGREE, _MASSES_SCREENED = 16, 6
_CONSTRAINED = Finite, BinomialFamily, Poisson, NegativeBinomial, ModifiedGeometric, LawSum, Mixture
Constraint = tuple[sp.Expr, set[int]]


def parts_of(value: Any) -> Iterator[Model]:
    """A model, and every model that it is built from."""
    if isinstance(value, Model):
        yield value
        value = value._key()
    for part in value if isinstance(value, tuple) else ():
        yield from parts_of(part)


def _is_polynomial(model: Model) -> bool:
    return isinstance(model, Derived) and model._support[1] <= _HIGHEST_DEGREE


def _is_unchecked(model: Model) -> bool:
    checked = isinstance(model, _CONSTRAINED) or _is_polynomial(model)
    return isinstance(model, Law) and bool(model.free_symbols) and not checked


def _of_masses(masses: list[sp.Expr], *, complete: bool) -> Iterator[Constraint]:
    yield from ((p, {0, 1}) for p in masses)
    yield 1 - sp.Add(*masses), {0} if complete else {0, 1}


def _constraints(model: Model) -> Iterator[Constraint]:
    """Formulas, with the signs that they have in a valid model."""
    match model:
        case Mixture():
            yield from _of_masses([p for _, p in model._weighted], complete=True)
        case Finite() | Joint():
            yield from _of_masses([p for _, p in model._table], complete=True)
        case Derived() if model.free_symbols and _is_polynomial(model):
            yield from _of_masses(model._masses(_HIGHEST_DEGREE + 1), complete=True)
        case Binomial() | Bernoulli() | Litter():
            p = model.female if isinstance(model, Litter) else model.p
            yield from ((p, {0, 1}), (1 - p, {0, 1}))
        case Poisson():
            yield model.mean, {0, 1}
        case NegativeBinomial():
            yield from ((model.mean, {0, 1}), (model.dispersion, {1}))
        case ModifiedGeometric():
            yield from ((p, {0, 1}) for p in (model.b, model.c, 1 - model.b - model.c))
            yield 1 - model.c, {1}


def counts_in(brood: Brood) -> set[sp.Symbol]:
    """The symbols in a number of trials or of children, which take whole values."""
    laws = (part for part in parts_of(brood) if isinstance(part, BinomialFamily))
    return {x for law in laws for x in law._trials.free_symbols}


def assumed_valid(brood: Brood) -> list[str]:
    """What `require_valid` cannot check, such as that a formula with symbols is a pgf."""
    unchecked = filter(_is_unchecked, parts_of(brood))
    return [f"{brief(law)} is a law throughout the range" for law in unchecked]


def require_valid(brood: Brood, box: Box) -> None:
    """A law that is only assumed to be valid is still refused if its first masses refute that."""
    for part in parts_of(brood):
        for constraint in _constraints(part):
            if not (outcome := decided(constraint, box)).holds:
                raise _refusal(brood, constraint, outcome)
        if _is_unchecked(part) and (refuted := _refuted(part, box)):
            raise _refusal(brood, *refuted)


def _refuted(law: Any, box: Box) -> tuple[Constraint, Outcome] | None:
    with suppress(BGWPError):
        for constraint in _of_masses(law._masses(_MASSES_SCREENED), complete=False):
            if (outcome := decided(constraint, box, _BUDGET // 20)).counterexample is not None:
                return constraint, outcome
    return None


def decided(constraint: Constraint, box: Box, budget: int = _BUDGET) -> Outcome:
    """Whether the formula is defined, and has only those signs, all over the box."""
    formula, signs = constraint
    real = {x: sp.Symbol(x.name, real=True) for x in (*box, *formula.free_symbols)}
    f = with_values(formula, real)
    return Search(budget).decide(Goal(f, signs, [f]), {real[x]: box[x] for x in box})


def _refusal(brood: Brood, constraint: Constraint, outcome: Outcome) -> ModelError:
    (formula, signs), point = constraint, outcome.counterexample
    found = f"it is not at {place(point)}" if point else "that is not proved for the range"
    rule = "0" if signs == {0} else "positive" if signs == {1} else "0 or more"
    return ModelError(
        f"{brief(brood)} needs {brief(formula)} to be {rule}, but {found}. Narrow the range."
    )
