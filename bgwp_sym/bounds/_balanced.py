"""The bound on E_i[T] under fidelity, when neither sex could make the population grow."""

import sympy as sp
from sympy import Expr

from ..algebra.named import Named, Quantity
from ..model.hypotheses import Hypothesis
from ..model.transitions.sex_imbalance import imbalance_constant, imbalance_moments
from ._setting import Setting

_OTHERWISE = "Use bounds.proposition2 if r < 1, or extinction_time(i).quantile."


def _mates(setting: Setting) -> Expr:
    form = "fidelity"
    if setting.process is None:
        setting.assume(Hypothesis(form, None), "")
        return sp.Symbol("k")
    k = setting.process._system.mates_formula
    reason = f"the mating is {setting.process.mating!r}" if k is None else ""
    setting.assume(Hypothesis(form, k is not None, reason), _OTHERWISE)
    return k


def balanced_mean(setting: Setting) -> tuple[Expr, Expr, Expr]:
    k, i = _mates(setting), setting.index("i")
    brood = setting.process and setting.process.offspring
    setting.need(setting.constant("mu_f", lambda: brood.females.mean), "<=", 1, _OTHERWISE)
    setting.need(setting.constant("mu_m", lambda: brood.males.mean), "<=", 1 / k, _OTHERWISE)
    moments = (brood and imbalance_moments(brood, k)) or (sp.oo, sp.oo)
    fourth = setting.constant("m_4", lambda: moments[1])
    setting.need(fourth, "<", sp.oo, _OTHERWISE)
    variance = setting.constant("sigma2", lambda: moments[0])
    setting.need(variance, ">", 0, "With f − km the same in every brood, use bounds.one_sex_mean.")
    c = Named("c", imbalance_constant(variance, fourth))
    return sp.S.One, Quantity("mean", i), 2 * sp.sqrt(i) / c
