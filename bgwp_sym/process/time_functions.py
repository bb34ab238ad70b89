"""The law of T as a function of a model's parameters.

At a point it is whatever `ExtinctionTime` computes, for any model. Between points it is
interpolated, which assumes the bounds of `symbolic.family_trees`. This module checks that a model
meets their hypotheses, and refuses any other. See docs/theory/ranges.md, "Family trees".
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from ..algebra.enclosure import Enclosure
from ..algebra.inequalities.box import Box
from ..algebra.inequalities.report import place
from ..algebra.inequalities.sampled_functions import SampledFunction
from ..core.errors import HypothesisError, NoClosedFormError
from ..model.broods.validity import counts_in, decided, require_valid
from ..model.transitions.two_sex import TwoSex
from ..notation.printing import brief
from ..symbolic.family_trees import FamilyTrees
from ..symbolic.majorants import part_without_majorant
from .embedded_model import EmbeddedModel

CHANCES = "cdf", "sf", "pmf"
_AT_POINTS = "Compare its values at chosen points, with enclose."
# These count decimal places unless they are asked for significant digits.
_IN_PLACES = "cdf", "pmf", "extinction_probability"


@lru_cache(maxsize=4096)
def value_at(embedded: EmbeddedModel, kind: str, n: tuple[int, ...], digits: int) -> Enclosure:
    """To significant digits. `kind` names a method of the time, and `n` has its generation."""
    options = {"significant": True} if kind in _IN_PLACES else {}
    return getattr(embedded.model, kind)(*n, digits, **options)


def scale_of(embedded: EmbeddedModel, kind: str, n: tuple[int, ...]) -> arb:
    """About how far a chance is from 0 and 1, which is the scale of its derivatives."""
    kinds = {"pmf": ["pmf"], "mean": []}.get(kind, ["cdf", "sf"])
    sizes = (value_at(embedded, each, n, 2)._ball().upper() for each in kinds)
    return min((size for size in sizes if size > 0), default=arb(1))


def _plain_system(time: Any) -> TwoSex | None:
    """The brood and the mating, if T is the time that they take from i couples to none."""
    if not time._is_plain:
        return None
    return getattr(time.process, "_system", None) or time.process._transition


def whole_symbols(time: Any) -> set[sp.Symbol]:
    """Those of the start, of ζ and of a number of trials. T's law is not analytic in them."""
    system, start = _plain_system(time), set(getattr(time.i, "free_symbols", ()))
    return start | ({*system.mating.free_symbols, *counts_in(system.brood)} if system else set())


@lru_cache(maxsize=256)
def require_analytic(embedded: EmbeddedModel, kind: str) -> None:
    """Refuse unless the bounds from family trees apply to this quantity of this model."""
    refused = "can be neither differentiated nor bounded over a range"
    if kind not in (*CHANCES, "mean"):
        raise NoClosedFormError(
            f"the {kind.replace('_', ' ')} {refused}: only the cdf, sf, pmf and mean can. "
            + _AT_POINTS
        )
    if (system := _plain_system(embedded.model)) is None:
        raise NoClosedFormError(
            f"the {kind} of {brief(embedded.model)} {refused}. That needs a Process or a "
            f"GaltonWatson that starts from a whole number i, with no threshold. {_AT_POINTS}"
        )
    if (part := part_without_majorant(system.brood)) is not None:
        raise NoClosedFormError(
            f"the {kind} {refused} with {brief(part)}. That needs the built-in laws, or a table "
            "whose masses sum to 1 at all values, such as [p, 1 - p]. Use those, or use .exact."
        )
    if system.tangent is None:
        raise HypothesisError(
            f"the {kind} {refused}, as {brief(system.mating)} has no known bound ζ ≤ ax + by. "
            + _AT_POINTS
        )


def require_finite(time: Any, kind: str, box: Box) -> None:
    """Refuse unless the model is valid all over the box, and for the mean has r < 1 there."""
    system = _plain_system(time)
    assert system is not None
    require_valid(system.brood, box)
    if kind != "mean":
        return
    rate = system.rate_bound
    outcome = None if rate is None else decided((1 - rate, {1}), box)
    if outcome is None or not outcome.holds:
        point = outcome and outcome.counterexample
        found = "not proved to be" if point is None else "not"
        raise HypothesisError(
            "the mean can be differentiated or bounded over a range only where r < 1, with r taken "
            f"below any ceiling. Here r = {brief(rate)}, which is {found} below 1"
            f"{f' at {place(point)}' if point else ''}. Narrow the range, or use the cdf."
        )


@lru_cache(maxsize=64)
def function_of(embedded: EmbeddedModel, kind: str, n: tuple[int, ...]) -> SampledFunction:
    """Of the embedded symbols, in order. None of them may be one of the `whole_symbols`."""
    require_analytic(embedded, kind)
    system, i = _plain_system(embedded.model), int(embedded.model.i)
    assert system is not None

    def value(point: Sequence[fmpq], places: int) -> arb:
        time = embedded.at_numbers(point)
        if kind == "sf":  # its own digits are significant ones, which cost more
            return 1 - time.cdf(*n, places)._ball()
        return getattr(time, kind)(*n, places + 2 * (kind == "mean"))._ball()

    def size(balls: Sequence[acb]) -> arb:
        trees = FamilyTrees(system, dict(zip(embedded.symbols, balls, strict=True)))
        return getattr(trees, "cdf" if kind == "sf" else kind)(i, *n)

    return SampledFunction(value, size)
