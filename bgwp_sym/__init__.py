"""Exact formulas and proved numbers for time to extinction in two-sex branching processes.

The names in `__all__` are the public API. Every module not listed there is private.
"""

from . import _internal, _old_paths, bounds, paper, plots
from .algebra.enclosure import Enclosure
from .algebra.evaluation import enclose, evaluate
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
from .model.broods.brood import Independent, Joint, Litter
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
from .process.estimates import Estimate, Simulation
from .process.extinction_time import ExtinctionTime
from .process.galton_watson import GaltonWatson
from .process.two_sex_process import Process
from .proofs.verify import verify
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
    "Independent",
    "Joint",
    "Litter",
    "Mating",
    "ModelError",
    "ModifiedGeometric",
    "NegativeBinomial",
    "NoClosedFormError",
    "Poisson",
    "Process",
    "Promiscuous",
    "Report",
    "Simulation",
    "TooLargeError",
    "UndecidedError",
    "Verdict",
    "__version__",
    "bounds",
    "enclose",
    "evaluate",
    "latex",
    "limits",
    "paper",
    "plots",
    "prove",
    "read_broods",
    "sweep",
    "verify",
    "write_latex",
]

_internal.settle(__name__, __all__)
_old_paths.restore()
