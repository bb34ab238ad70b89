"""Laws from other libraries, read through their parameters."""

import math
import numbers
import sys
from collections.abc import Callable
from typing import Any

import sympy as sp

from ...algebra.arithmetic.signs import sign_of
from ...algebra.inputs import exact, integer, probability
from ...core.errors import ModelError
from ...core.limits import capped, require
from ...notation.printing import brief
from .families import (
    Bernoulli,
    Binomial,
    Constant,
    Finite,
    Law,
    ModifiedGeometric,
    NegativeBinomial,
    Poisson,
    S,
    modified_geometric,
)
from .pgf_laws import law_with_pgf

_LONGEST_SHIFTED = 1000
# SymPy puts these on every subclass.
_SYMPYS_OWN = {
    "_explicit_class_assumptions",
    "default_assumptions",
    "_prop_handler",
    "_assumptions",
}


def _success(p: Any) -> sp.Expr:
    value = probability(p, "p")
    if value == 0:
        raise ModelError("p is 0, so no success ever comes. Give a positive p.")
    return value


def _trials_to_success(p: Any) -> Law:
    return ModifiedGeometric(_success(p), 1 - _success(p))


def _failures_before(successes: Any, p: Any) -> Law:
    law = NegativeBinomial(1, successes)
    return law._with_mean(law.dispersion * (1 - _success(p)) / _success(p))


_SCIPY: dict[str, Callable[..., Law]] = {
    "bernoulli": Bernoulli,
    "binom": Binomial,
    "poisson": Poisson,
    "geom": _trials_to_success,
    "nbinom": _failures_before,
}


def as_law(value: Any, name: str) -> Law:
    """A law from a `Law`, a whole number, a `sympy.stats` variable or a SciPy law."""
    if isinstance(value, Law):
        return value
    # Neither library is imported for this: an object of theirs shows that it already is.
    if "sympy.stats" in sys.modules and isinstance(value, sp.stats.rv.RandomSymbol):
        return _from_sympy(value)
    if stats := sys.modules.get("scipy.stats"):
        if isinstance(value, stats.distributions.rv_frozen):
            return _from_scipy(value, stats)
        if isinstance(value, stats.rv_discrete) and not value.numargs:
            return _from_scipy(value(), stats)
        if (frozen := _as_frozen(value, stats)) is not None:
            return _from_scipy(frozen, stats)
    if isinstance(value, numbers.Number | sp.Expr) and not _is_random(value):
        size = exact(value, name)
        if not (size.free_symbols or size.is_Integer) and sign_of(size) == 1:
            shown = brief(value)
            raise ModelError(
                f"{name} is {shown}, which is not a whole number. If that is its mean, give a "
                f"law such as Poisson({shown})."
            )
        return Constant(value)
    raise ModelError(
        f"{name} is {brief(value)}, which is not a law. Give one such as Poisson(2), "
        "Finite([...]) or a whole number."
    )


def is_foreign_law(value: Any) -> bool:
    """Whether this is meant as a law of `sympy.stats` or SciPy."""
    return _is_random(value) or type(value).__module__.startswith("scipy.stats")


def _is_random(value: Any) -> bool:
    return any(hasattr(symbol, "pspace") for symbol in getattr(value, "free_symbols", ()))


def _changes(value: Any, base: type) -> list[str]:
    """The methods of `base` that a subclass, or the object itself, replaces."""
    added = [vars(kind) for kind in type(value).__mro__ if kind not in base.__mro__]
    names = {name for space in (*added, getattr(value, "__dict__", {})) for name in space}
    hooks = {"__init__", "__new__", "__getattribute__"}
    return sorted(
        name
        for name in names - _SYMPYS_OWN
        if hasattr(base, name) and (name in hooks or not name.startswith("__"))
    )


def _changed(what: str, changes: list[str]) -> ModelError:
    return ModelError(
        f"this law is built on {what} but has its own {', '.join(changes[:4])}, so its parameters "
        "do not tell its masses. Give them with Finite, or its pgf with FromPGF."
    )


def _as_frozen(value: Any, stats: Any) -> Any:
    """An object of SciPy's newer classes as the frozen law that it equals, or None."""
    kind = type(value)
    if kind is getattr(stats, "Binomial", None):
        family = stats.binom
    elif kind.__module__.startswith("scipy.stats."):
        # `make_distribution` gives its class the old family's own method for the masses.
        family = getattr(getattr(kind, "_pmf_formula", None), "__self__", None)
    else:
        return None
    if not isinstance(family, stats.rv_discrete):
        return None
    return family(*(getattr(value, shape) for shape in _shapes(family)))


def _shapes(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


def _from_scipy(frozen: Any, stats: Any) -> Law:
    family = frozen.dist
    known = {name: getattr(stats, name) for name in _SCIPY}
    known["rv_discrete"] = stats.rv_discrete(values=([0], [1]))
    name = next((name for name in known if isinstance(family, type(known[name]))), None)
    if name is None:
        raise ModelError(
            f"SciPy's {brief(family.name)}, of class {type(family).__name__}, is not a supported "
            f"family. Use SciPy's own {', '.join(_SCIPY)}, or Finite or FromPGF."
        )
    original = known[name](*[1] * known[name].numargs)
    changes = [
        change
        for given, plain in ((frozen, original), (family, original.dist))
        for change in _changes(given, type(plain))
        if change not in vars(plain)
    ]
    settings = ("a", "b", "inc", "shapes") * (name in _SCIPY)
    changes += [key for key in settings if getattr(family, key) != getattr(original.dist, key)]
    if changes:
        raise _changed(f"SciPy's {name}", changes)
    names = [*_shapes(family), "loc"]
    given = {"loc": 0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if name not in _SCIPY:
        # SciPy has checked that the masses sum to 1, as nearly as floats can.
        table, shift = zip(family.xk, family.pk, strict=True), exact(given["loc"], "loc")
        return Finite({exact(k, "a value") + shift: p for k, p in table if p}, normalize=True)
    law = _SCIPY[name](*(given[shape] for shape in names[:-1]))
    lowest = law._support[0]
    return _shifted(law, integer(given["loc"], "loc", at_least=-lowest))


def _shifted(law: Law, by: int) -> Law:
    if by == 0:
        return law
    if isinstance(law, ModifiedGeometric) and by == -1:
        return modified_geometric(law.b * law.c, law.c)
    if not isinstance(law, Finite) and _LONGEST_SHIFTED < law._support[1] < math.inf:
        return law + by if by > 0 else Constant(law._support[1] + by)
    if law._support[1] < math.inf:
        return Finite({k + by: mass for k, mass in law._table})
    return law_with_pgf(law._pgf * S**by, law)


def _from_sympy(variable: Any) -> Law:
    from sympy.stats import drv_types, frv, frv_types

    law: Any = getattr(variable.pspace, "distribution", None)
    family = "conditioned law" if law is None else type(law).__name__.removesuffix("Distribution")

    def is_a(base: type) -> bool:
        if isinstance(law, base) and (changes := _changes(law, base)):
            raise _changed(f"sympy.stats' {base.__name__}", changes)
        return isinstance(law, base)

    if _is_random(law):
        raise ModelError(
            f"{brief(variable)} has a parameter that is random itself. "
            "Give the pgf of the mixture with FromPGF."
        )
    if is_a(drv_types.PoissonDistribution):
        return Poisson(law.lamda)
    if is_a(drv_types.GeometricDistribution):
        return _trials_to_success(law.p)
    if is_a(drv_types.NegativeBinomialDistribution):
        # SymPy's releases differ on whether p is the success or the failure, so ask for P(0).
        third = sp.Rational(1, 3)
        first_is_success = (
            drv_types.NegativeBinomialDistribution(sp.S.One, third).pdf(sp.S.Zero) == third
        )
        return _failures_before(law.r, law.p if first_is_success else 1 - law.p)
    if is_a(frv_types.BernoulliDistribution) and (law.succ, law.fail) == (1, 0):
        return Bernoulli(law.p)
    if is_a(frv_types.BinomialDistribution) and (law.succ, law.fail) == (1, 0):
        return Binomial(law.n, law.p)
    if isinstance(law, frv.SingleFiniteDistribution) and family != "DiscreteUniform":
        size = capped(max((abs(int(x)) for x in law.args if x.is_Integer), default=0))
        require(f"The table of {family}", "Use a law of this package.", seconds=size**2 * 1e-6)
    if isinstance(law, frv.SingleFiniteDistribution) and isinstance(
        masses := law.dict, dict | sp.Dict
    ):
        return Finite(
            {
                k: sp.S(mass).rewrite(sp.gamma) if sp.S(mass).has(sp.beta) else mass
                for k, mass in masses.items()
            }
        )
    raise ModelError(
        f"sympy.stats' {family} is not a supported family. Use Poisson, Geometric, "
        "NegativeBinomial, a finite law, or FromPGF."
    )
