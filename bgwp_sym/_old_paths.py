"""The paths by which the pickles of releases name classes and functions.

Only unpickling reads this table. It imports the module that a pickle names, and asks it for the
name. So each old module answers for its old names, and one that is gone has an empty stand-in.
"""

import sys
from functools import partial
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from typing import Any

# Each module below bgwp_sym, with the names that it had in a release.
OLD_PATHS = {
    "bounds._balanced": "balanced_mean",
    "bounds._geometric": "geometric_tail",
    "bounds._recipes": "gap modified_geometric modified_geometric_mean one_sex one_sex_mean "
    "proposition1 proposition2 proposition3_hat proposition3_tilde sandwich",
    "bounds._result": "Bounds",
    "bounds._setting": "Setting",
    "broods.reader": "read_broods",
    "core.arithmetic.evaluation": "enclose evaluate",
    "core.arithmetic.expressions": "HighRoot",
    "core.arithmetic.lambert": "LambertW",
    "core.arithmetic.special": "besseli",
    "core.arithmetic.sums.terms": "UndefinedTermError",
    "core.enclosure": "Enclosure",
    "core.errors": "BGWPError DisagreementError HypothesisError ModelError NoClosedFormError "
    "TooLargeError UndecidedError",
    "core.evaluation": "enclose evaluate",
    "core.expressions": "HighRoot",
    "core.extras": "MissingExtraError",
    "core.hypotheses": "Hypothesis",
    "core.limits": "Limits limits",
    "core.notation": "Named Quantity",
    "core.notation.named": "Named Quantity",
    "core.notation.printing": "_LongInteger _LongRational",
    "core.printing": "_LongInteger _LongRational",
    "export.document": "write_latex",
    "export.fragments": "latex",
    "model.broods": "Independent Joint Litter",
    "model.capped": "Capped",
    "model.law_sums": "LawSum",
    "model.laws": "Bernoulli Binomial Constant Finite Geometric ModifiedGeometric "
    "NegativeBinomial Poisson",
    "model.mating": "Asexual Fidelity Harmonic Promiscuous",
    "model.moments": "_Limit",
    "model.pgf_laws": "Derived FromPGF",
    "model.piecewise": "Cases",
    "model.removable": "Removable",
    "model.two_sex": "TwoSex",
    "model.user_mating": "Mating",
    "numeric.huge_counts": "Counts HugePaths",
    "plots._pictures": "cdf ceiling chain_gap cobweb founders paths tail",
    "process.chain": "Chain ExactChain",
    "process.exact_generation": "ExactGeneration",
    "process.exact_time": "ExactTime",
    "process.extinction_time": "ExtinctionTime",
    "process.galton_watson": "GaltonWatson",
    "process.generation": "Generation",
    "process.held": "Held",
    "process.nodes": "Composition CouplesPGF ExtinctionProbability PartialDerivative _Held",
    "process.progeny_pgf": "ProgenyPGF",
    "process.siblings": "Couples",
    "process.simulation": "Estimate Simulation",
    "process.total_progeny": "TotalProgeny",
    "process.two_sex": "Process",
    "proofs.prove": "prove",
    "proofs.proving.prove": "prove",
    "proofs.report": "Check Report Verdict",
    "proofs.verify": "verify",
    "proofs.verifying.verify": "verify",
    "sweep": "sweep",
    "symbolic.lambdified": "ComplexRootOf",
    "symbolic.root_sums": "RootPowers",
    "symbolic.unrounded": "Unrounded",
}
# Where each of those names is today. These modules never move.
_HOMES = ("bgwp_sym._internal", "bgwp_sym", "bgwp_sym.plots")


def current(name: str) -> Any:
    """What an old name stands for today."""
    for home in _HOMES:
        if hasattr(sys.modules[home], name):
            return getattr(sys.modules[home], name)
    raise AttributeError(f"{name} has no home. Import it in bgwp_sym/_internal.py.")


def _old_attribute(module: str, names: list[str], name: str) -> Any:
    if name not in names:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return current(name)


def _exists(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ModuleNotFoundError:  # what was its package is now a plain module
        return False


def answer_for(module: str, names: list[str]) -> None:
    """Let a pickle find these names in the module, without importing anything heavy."""
    parts = module.split(".")
    for depth in range(2, len(parts) + 1):
        if not _exists(path := ".".join(parts[:depth])):
            sys.modules[path] = module_from_spec(ModuleSpec(path, None, is_package=True))
    # A module that is imported only on first use has to keep its names itself.
    if module in sys.modules:
        vars(sys.modules[module])["__getattr__"] = partial(_old_attribute, module, names)


def restore() -> None:
    for module, names in OLD_PATHS.items():
        answer_for(f"bgwp_sym.{module}", names.split())
