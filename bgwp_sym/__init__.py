"""Exact formulas and proved numbers for time to extinction in two-sex branching processes.

Every result is an exact formula, an interval proved to contain the true value, or is labelled an
estimate. Start from a `Process`, which is the law of one couple's brood and a mating function, and
ask about its time to extinction T:

>>> import sympy as sp, bgwp_sym as bg
>>> process = bg.Process(bg.Litter(3, female=sp.Symbol("alpha")), bg.Promiscuous())
>>> process.extinction_time(i=1).exact.cdf(1)  # P(T ≤ 1) from one couple
3*alpha**2 - 3*alpha + 1
>>> T = process.subs(alpha="1/4").extinction_time(i=10)
>>> T.cdf(10, digits=6), T.mean(digits=6)  # every digit is proved
(0.765164, 8.30190)

Where to go from there:

- Laws of a count: `Poisson`, `Binomial`, `NegativeBinomial`, `Finite`, `FromPGF` and others.
- Broods: `Litter`, `Independent`, `Joint`, or `read_broods` for a spreadsheet.
- Mating: `Fidelity`, `Promiscuous`, `Harmonic`, your own `Mating`, and `Capped` for a ceiling.
- A changing world: `RandomEnvironment`, `VaryingEnvironment`, `SizeDependent`, `Immigration` and
  `Overlapping`, around a process. `Mixture` adds failed nests, and `bootstrap` the error in data.
- Derive: `T.exact`, `bounds`, and `GaltonWatson` for one sex. `enclose` evaluates any formula.
- Verify: `verify` for the paper's claims. `prove`, `maximize` and `T.symbolic` for your own.
- Export: `latex`, `write_latex`, `table` and `plots`.

The manual has a tutorial for each of the last three, in docs/guide/. The names in `__all__` are the
public API. Every module not listed there is private.
"""

from . import _internal, _old_paths, bounds, paper, plots
from .algebra.enclosure import Enclosure
from .algebra.evaluation import enclose, evaluate
from .algebra.inequalities.maximize import maximize
from .algebra.inequalities.prove import prove
from .algebra.inequalities.report import Check, Report, Verdict
from .bounds import Bounds
from .core.errors import (
    BGWPError,
    DisagreementError,
    HypothesisError,
    ModelError,
    NoClosedFormError,
    TooLargeError,
    UndecidedError,
)
from .core.limits import limits
from .core.version import __version__
from .export.document import write_latex
from .export.fragments import latex
from .export.grids import table
from .model.broods.brood import Independent, Joint, Litter
from .model.broods.mixture import Mixture
from .model.broods.observed import read_broods
from .model.laws.families import (
    Bernoulli,
    Binomial,
    Constant,
    Finite,
    Geometric,
    ModifiedGeometric,
    NegativeBinomial,
    Poisson,
)
from .model.laws.pgf_laws import FromPGF
from .model.mating.capped import Capped
from .model.mating.mating_functions import Asexual, Fidelity, Harmonic, Promiscuous
from .model.mating.user_mating import Mating
from .process.chain import Chain
from .process.changing.immigration import Immigration
from .process.changing.overlapping import Overlapping
from .process.changing.random_environment import RandomEnvironment
from .process.changing.size_dependent import SizeDependent
from .process.changing.varying_environment import VaryingEnvironment
from .process.estimates import Estimate, Simulation
from .process.extinction_time import ExtinctionTime
from .process.galton_watson import GaltonWatson
from .process.two_sex_process import Process
from .proofs.verify import verify
from .resampling import bootstrap
from .sweep import sweep

__all__ = [
    "Asexual",
    "BGWPError",
    "Bernoulli",
    "Binomial",
    "Bounds",
    "Capped",
    "Chain",
    "Check",
    "Constant",
    "DisagreementError",
    "Enclosure",
    "Estimate",
    "ExtinctionTime",
    "Fidelity",
    "Finite",
    "FromPGF",
    "GaltonWatson",
    "Geometric",
    "Harmonic",
    "HypothesisError",
    "Immigration",
    "Independent",
    "Joint",
    "Litter",
    "Mating",
    "Mixture",
    "ModelError",
    "ModifiedGeometric",
    "NegativeBinomial",
    "NoClosedFormError",
    "Overlapping",
    "Poisson",
    "Process",
    "Promiscuous",
    "RandomEnvironment",
    "Report",
    "Simulation",
    "SizeDependent",
    "TooLargeError",
    "UndecidedError",
    "VaryingEnvironment",
    "Verdict",
    "__version__",
    "bootstrap",
    "bounds",
    "enclose",
    "evaluate",
    "latex",
    "limits",
    "maximize",
    "paper",
    "plots",
    "prove",
    "read_broods",
    "sweep",
    "table",
    "verify",
    "write_latex",
]

_internal.settle(__name__, __all__)
_old_paths.restore()
