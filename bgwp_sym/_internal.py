"""A fixed home for the private classes and functions that a pickle can name.

A pickle finds a class by its `__module__`. `settle` sets that to a home which does not move:
`bgwp_sym` for what is public, and this module for the rest. So files can move, and pickles still
open. Import here each new node, and each new private class that a model or a result holds.
"""

import sys
from collections.abc import Iterable
from typing import Any

from .algebra.arithmetic.expressions import HighRoot
from .algebra.arithmetic.lambert import LambertW
from .algebra.arithmetic.rebuilding import Guarded
from .algebra.arithmetic.special import besseli
from .algebra.arithmetic.sums.terms import UndefinedTermError
from .algebra.cases.pgf_moments import _Limit
from .algebra.cases.piecewise import Cases
from .algebra.cases.removable_singularities import Removable
from .algebra.inequalities.maximize import Maximum
from .algebra.named import Named, Quantity
from .bounds._balanced import balanced_mean
from .bounds._environments import environment_proposition1, environment_sandwich
from .bounds._geometric import geometric_tail
from .bounds._over_years import OverYears
from .bounds._recipes import (
    gap,
    modified_geometric,
    modified_geometric_mean,
    one_sex,
    one_sex_mean,
    proposition1,
    proposition2,
    proposition3_hat,
    proposition3_tilde,
    sandwich,
)
from .bounds._setting import Setting
from .core.extras import MissingExtraError, load_numpy
from .core.limits import Limits
from .export.grids import ValueTable
from .model.hypotheses import Hypothesis
from .model.laws.law_sums import LawSum
from .model.laws.pgf_laws import Derived
from .model.transitions.two_sex import TwoSex
from .notation.left_sides import Description, LeftSide
from .notation.printing import _LongInteger, _LongRational
from .process.chain import ExactChain
from .process.embedded_model import EmbeddedModel
from .process.embedded_model import EmbeddedModel as Held
from .process.embedded_model import EmbeddedModel as _Held
from .process.exact_generation import ExactGeneration
from .process.exact_time import ExactTime
from .process.generation import Generation
from .process.nodes import Composition, CouplesPGF, ExtinctionProbability, PartialDerivative
from .process.population_model import DoesNotApplyError
from .process.progeny_pgf import ProgenyPGF
from .process.siblings import Couples
from .process.symbolic_time import SymbolicTime, TimeQuantity
from .process.total_progeny import TotalProgeny
from .process.value_tables import Numbers, Pair, Rows
from .symbolic.lambdified import ComplexRootOf
from .symbolic.root_sums import RootPowers
from .symbolic.signed_powers import Tower
from .symbolic.unrounded import Unrounded


def __getattr__(name: str) -> Any:
    """The classes that need NumPy, which is imported only when it is first used."""
    if name not in ("Counts", "HugePaths"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    load_numpy()
    from .simulation.huge_counts import Counts, HugePaths

    return Counts if name == "Counts" else HugePaths


def settle(home: str, names: Iterable[str]) -> None:
    """Make the module `home` the `__module__` of the package's classes and functions so named."""
    for name in names:
        value = getattr(sys.modules[home], name)
        source = getattr(value, "__module__", "")
        if callable(value) and source.startswith(f"{__package__}.") and source != home:
            # doctest looks in a module only at what claims to be defined there, and at `__test__`.
            vars(sys.modules[source]).setdefault("__test__", {})[name] = value
            value.__module__ = home


settle(__name__, list(globals()))
