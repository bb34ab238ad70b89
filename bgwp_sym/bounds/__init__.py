"""The paper's inequalities as formulas.

Arguments left out stay symbols, and without a process each is the paper's general formula.
A hypothesis that is provably unmet raises `HypothesisError`. `sandwich` and `proposition1` also
take an environment, and every other bound refuses any changing model.
"""

from functools import partial as _partial
from typing import Any

import sympy as sp

from ..algebra.inputs import choice as _choice
from ..algebra.inputs import digit_count as _digit_count
from ..algebra.named import written_out as _written_out
from ..notation.symbols import primed as _primed
from ..process.changing.environment import Environment as _Environment
from ..process.galton_watson import GaltonWatson as _GaltonWatson
from ..process.two_sex_process import Process as _Process
from . import _balanced, _environments, _geometric, _recipes, _truncation
from ._result import Bounds
from ._setting import Setting as _Setting

__all__ = [
    "Bounds",
    "balanced_mean",
    "gap",
    "gap_limits",
    "geometric_tail",
    "modified_geometric",
    "modified_geometric_mean",
    "one_sex",
    "one_sex_mean",
    "proposition1",
    "proposition2",
    "proposition3",
    "sandwich",
    "truncation_needed",
]


def one_sex(gw: Any = None, *, i: Any = None, n: Any = None, form: str = "printed") -> Bounds:
    """Agresti's bounds (8) on P_i(T_a > n) for a one-sex process.

    At μ = 1 they are the limit of (8), and above 1 they come from the dual process.
    The sharp form applies (8) to one line, and then uses the independence of lines.
    """
    form = _choice(form, "form", "printed", "sharp")
    return Bounds._derive(_recipes.one_sex, _Setting.of("(8)", gw, _GaltonWatson, form, i=i, n=n))


def one_sex_mean(gw: Any = None, *, i: Any = None, form: str = "corrected") -> Bounds:
    """The bounds (12) on E_i[T_a]. The printed lower bound is false for some processes."""
    form = _choice(form, "form", "corrected", "printed")
    return Bounds._derive(_recipes.one_sex_mean, _Setting.of("(12)", gw, _GaltonWatson, form, i=i))


def sandwich(process: Any = None, *, i: Any = None, n: Any = None) -> Bounds:
    """(11): P_i(T > n) lies between the SMOP's and the FGFP's.

    >>> sandwich()
    1 - h_n(0)**i ≤ P_i(T > n) ≤ 1 - g_n(0)**i
      given (A1), (A2)

    In an environment, the sides are the survival of its `smop` and `fgfp` from i. With random
    years they are no i-th powers, as the lines share each year.
    """
    if isinstance(process, _Environment):
        setting = _Setting.of("(11)", process, _Environment, i=i, n=n)
        return Bounds._derive(_environments.environment_sandwich, setting)
    return Bounds._derive(_recipes.sandwich, _Setting.of("(11)", process, _Process, i=i, n=n))


def proposition1(
    process: Any = None, *, i: Any = None, n: Any = None, form: str = "printed"
) -> Bounds:
    """(9): bounds on P_i(T > n) from means and variances.

    The printed lower bound is true but often negative for i > 1. The sharp form never is, and
    it also covers μ_f ≥ 1.

    >>> from bgwp_sym import paper
    >>> proposition1(paper.section4("1/4"), i=10, n=5, form="sharp").enclose(3)
    (0.571, 0.778)

    An environment has one form. For given years it is the sharp one. With random years there is
    only the upper bound i^θ m(θ)^n, where m(θ) = E[r^θ]. The best θ in [0, 1] is chosen once the
    parameters have values, and `subs(theta=...)` takes another.
    """
    form = _choice(form, "form", "printed", "sharp")
    if isinstance(process, _Environment):
        setting = _Setting.of("Proposition 1", process, _Environment, form, i=i, n=n)
        theta = _primed("theta", setting.symbols)
        return Bounds._derive(
            _partial(_environments.environment_proposition1, theta=theta), setting
        )
    setting = _Setting.of("Proposition 1", process, _Process, form, i=i, n=n)
    return Bounds._derive(_recipes.proposition1, setting)


def gap(process: Any = None, *, i: Any = None, n: Any = None) -> Bounds:
    """(10) with its constant: bounds on Δ_i(n), which is `proposition1(...).width`."""
    return Bounds._derive(_recipes.gap, _Setting.of("(10)", process, _Process, "printed", i=i, n=n))


def gap_limits(process: Any = None, *, i: Any = None) -> tuple[sp.Expr, sp.Expr]:
    """The limits as n → ∞ of the lower and the upper factor Q in Proposition 1."""
    lower, upper = _recipes.gap_limits(_Setting.of("Proposition 1", process, _Process, i=i))
    return _written_out(lower), _written_out(upper)


def proposition2(process: Any = None, *, i: Any = None, form: str = "corrected") -> Bounds:
    """(13): bounds on E_i[T]. The printed lower bound is false for some processes."""
    form = _choice(form, "form", "corrected", "printed")
    setting = _Setting.of("Proposition 2", process, _Process, form, i=i)
    return Bounds._derive(_recipes.proposition2, setting)


def balanced_mean(process: Any = None, *, i: Any = None) -> Bounds:
    """1 ≤ E_i[T] ≤ 2√i/c under `Fidelity(k)`, even at r = 1, where Proposition 2 says nothing.

    It needs μ_f ≤ 1 and kμ_m ≤ 1. The constant is c = σ³/(2√max(m₄, 3σ⁴)), from the variance
    σ² > 0 and the fourth central moment m₄ of D = f − km in one brood. A ceiling may be added.

    >>> from bgwp_sym import Fidelity, Litter, Poisson, Process
    >>> balanced_mean(Process(Litter(Poisson(2)), Fidelity(1)), i=100).upper
    20*sqrt(7)
    """
    setting = _Setting.of("The balanced mean", process, _Process, i=i)
    return Bounds._derive(_balanced.balanced_mean, setting)


def geometric_tail(
    process: Any = None, *, i: Any = None, n: Any = None, digits: int | None = None
) -> Bounds:
    """a λ₋ⁿ ≤ P_i(T > n) ≤ b λ₊ⁿ for every n, where λ₋ and λ₊ enclose the decay rate to `digits`.

    The constants are rational, and rounded outward. They stay unknown functions until i and the
    parameters have values. Above 0.999 the digits are those of 1 − ρ, if that is within reach.

    >>> from bgwp_sym import paper
    >>> geometric_tail(paper.section4("1/4"), i=5, digits=4)
    a*lambda_lower**n ≤ P_5(T > n) ≤ b*lambda_upper**n
      where a = 1
            b = 2.581
            lambda_lower = 0.7395
            lambda_upper = 0.7396
    """
    kind = _GaltonWatson if isinstance(process, _GaltonWatson) else _Process
    setting = _Setting.of("The geometric tail", process, kind, "rounded", i=i, n=n)
    digits = None if digits is None else _digit_count(digits)
    return Bounds._derive(_partial(_geometric.geometric_tail, digits=digits), setting)


def proposition3(
    process: Any = None, *, i: Any = None, n: Any = None, M: Any = None, form: str = "printed"
) -> tuple[Bounds, Bounds]:
    """(21): bounds on G̃ − G, and on G − Ĝ. The sharp form is Ville's inequality."""
    form = _choice(form, "form", "printed", "sharp")
    tilde, hat = (
        Bounds._derive(recipe, _Setting.of("Proposition 3", process, _Process, form, i=i, n=n, M=M))
        for recipe in (_recipes.proposition3_tilde, _recipes.proposition3_hat)
    )
    return tilde, hat


def truncation_needed(
    process: Any = None, *, i: Any = None, n: Any = None, error: Any = None
) -> Any:
    """The least M ≥ i at which Proposition 3 puts Ĝ and G̃ within `error` of G.

    It is an `int`, or SymPy where a symbol remains. The true error is usually far smaller.

    >>> from bgwp_sym import paper
    >>> truncation_needed(paper.section4("1/4"), i=10, n=10, error=0.01)
    2832
    """
    setting = _Setting.of("Proposition 3", process, _Process, i=i, n=n)
    return _truncation.least_truncation(setting, error)


def modified_geometric(process: Any = None, *, n: Any = None) -> Bounds:
    """(17): the sandwich of the analytical example in closed form, from one couple."""
    setting = _Setting.of("(17)", _recipes.or_general_example(process), _Process, n=n)
    return Bounds._derive(_recipes.modified_geometric, setting)


def modified_geometric_mean(process: Any = None) -> Bounds:
    """The bounds on E_1[T] that follow from (17)."""
    setting = _Setting.of("The bound on E_1[T]", _recipes.or_general_example(process), _Process)
    return Bounds._derive(_recipes.modified_geometric_mean, setting)
