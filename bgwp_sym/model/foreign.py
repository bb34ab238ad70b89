"""Laws from other libraries, read through their parameters."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import sympy as sp

from ..core.errors import ModelError
from ..core.inputs import integer, probability
from ..core.notation.printing import brief
from .laws import (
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
    """A law from a `Law`, a whole number, a `sympy.stats` variable or a frozen SciPy law."""
    if isinstance(value, Law):
        return value
    if hasattr(value, "pspace"):
        return _from_sympy(value)
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _from_scipy(value)
    if isinstance(value, numbers.Number | sp.Expr) and not _is_random(value):
        return Constant(value)
    raise ModelError(
        f"{name} is {brief(value)}, which is not a law. Give one such as Poisson(2), "
        "Finite([...]) or a whole number."
    )


def _is_random(value: Any) -> bool:
    return any(hasattr(symbol, "pspace") for symbol in getattr(value, "free_symbols", ()))


def _from_scipy(frozen: Any) -> Law:
    family = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc"]
    given = {"loc": 0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if hasattr(family, "xk"):
        law: Law = Finite(dict(zip(family.xk, family.pk, strict=True)))
    elif family.name in _SCIPY:
        law = _SCIPY[family.name](*(given[name] for name in names[:-1]))
    else:
        raise ModelError(
            f"SciPy's {family.name} is not a supported family. "
            f"Use one of {', '.join(_SCIPY)}, or Finite or FromPGF."
        )
    lowest = law._support[0]
    return _shifted(law, integer(given["loc"], "loc", at_least=-lowest))


def _shifted(law: Law, by: int) -> Law:
    if by == 0:
        return law
    if isinstance(law, ModifiedGeometric) and by == -1:
        return modified_geometric(law.b * law.c, law.c)
    if law._support[1] < math.inf:
        return Finite({k + by: mass for k, mass in law._table})
    return law_with_pgf(law._pgf * S**by, law)


def _from_sympy(variable: Any) -> Law:
    law: Any = getattr(variable.pspace, "distribution", None)
    family = type(law).__name__.removesuffix("Distribution")
    if family == "Poisson":
        return Poisson(law.lamda)
    if family == "Geometric":
        return _trials_to_success(law.p)
    if family == "NegativeBinomial":
        # SymPy's releases differ on whether p is the success or the failure, so ask for P(0).
        first_is_success = sp.simplify(law.pdf(0) - law.p**law.r) == 0
        return _failures_before(law.r, law.p if first_is_success else 1 - law.p)
    if family in ("Bernoulli", "Binomial") and (law.succ, law.fail) == (1, 0):
        return Bernoulli(law.p) if family == "Bernoulli" else Binomial(law.n, law.p)
    if isinstance(masses := getattr(law, "dict", None), dict | sp.Dict):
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
