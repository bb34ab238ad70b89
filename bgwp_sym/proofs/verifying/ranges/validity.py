"""Whether a brood is a valid law for every value in a box. The verdicts rest on that."""

from collections.abc import Iterator

import sympy as sp

from ....core.errors import ModelError
from ....core.notation.printing import brief
from ....model.base import Model
from ....model.broods import Brood, Joint, Litter
from ....model.distribution import Law
from ....model.law_sums import LawSum
from ....model.laws import (
    Bernoulli,
    Binomial,
    BinomialFamily,
    Finite,
    ModifiedGeometric,
    NegativeBinomial,
    Poisson,
)
from ...proving.box import Box
from ...proving.rewriting import with_values
from ...proving.search import Goal, Search
from ...report import place

_BUDGET = 4000
_CONSTRAINED = Finite, BinomialFamily, Poisson, NegativeBinomial, ModifiedGeometric, LawSum


def _parts(model: Model) -> Iterator[Model]:
    yield model
    for part in model._key():
        for each in part if isinstance(part, tuple) else [part]:
            if isinstance(each, Model):
                yield from _parts(each)


def _constraints(model: Model) -> Iterator[tuple[sp.Expr, set[int]]]:
    """Formulas, with the signs that they have in a valid model."""
    match model:
        case Finite() | Joint():
            yield from ((p, {0, 1}) for _, p in model._table)
            yield sp.Add(*(p for _, p in model._table)) - 1, {0}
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
    laws = (part for part in _parts(brood) if isinstance(part, BinomialFamily))
    return {x for law in laws for x in law._trials.free_symbols}


def assumed_valid(brood: Brood) -> list[str]:
    """What `require_valid` cannot check, such as that a formula with symbols is a pgf."""
    laws = (part for part in _parts(brood) if isinstance(part, Law) and part.free_symbols)
    unchecked = (law for law in laws if not isinstance(law, _CONSTRAINED))
    return [f"{brief(law)} is a law throughout the range" for law in unchecked]


def require_valid(brood: Brood, box: Box) -> None:
    real = {x: sp.Symbol(x.name, real=True) for x in (*box, *brood.free_symbols)}
    for formula, signs in (each for part in _parts(brood) for each in _constraints(part)):
        f = with_values(formula, real)
        outcome = Search(_BUDGET).decide(Goal(f, signs, [f]), {real[x]: box[x] for x in box})
        if not outcome.holds:
            point = outcome.counterexample
            found = f"it is not at {place(point)}" if point else "that is not proved for the range"
            rule = "0" if signs == {0} else "positive" if signs == {1} else "0 or more"
            raise ModelError(
                f"{brief(brood)} needs {brief(formula)} to be {rule}, but {found}. "
                "Narrow the range."
            )
