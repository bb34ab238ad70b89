"""How each inequality is put together from the formulas, and which hypotheses it needs."""

from contextlib import suppress
from typing import Any

import sympy as sp
from sympy import Expr

from ..algebra.arithmetic.signs import sign_of
from ..algebra.named import Named, Quantity, written_out
from ..core.errors import HypothesisError
from ..model.broods.brood import Independent
from ..model.hypotheses import Hypothesis, assumptions_of, warn_of_assumptions
from ..model.laws.families import Law, ModifiedGeometric
from ..model.mating.mating_functions import A1, A2, Promiscuous
from ..notation.symbols import unused_name
from ..process.exact_time import composition
from ..process.two_sex_process import Process
from . import _formulas as formulas
from ._setting import Setting

Sides = tuple[Expr, Expr, Expr]
_USE_NUMBERS = "extinction_time gives proved numbers in every regime."


class Line:
    """A one-sex process, whose constants go by names that end in `suffix`."""

    def __init__(self, setting: Setting, suffix: str, process: Any, prefix: str = "") -> None:
        self._setting, self._suffix, self._process, self._prefix = setting, suffix, process, prefix
        self.mu = setting.constant(self._name("mu"), lambda: process.mean)

    def _name(self, stem: str) -> str:
        return self._prefix + stem + f"_{self._suffix}" * bool(self._suffix)

    def variance(self) -> Expr:
        return self._setting.variance(self._name("sigma2"), self._process)

    def c_1(self) -> Expr:
        name = f"{self._prefix}p_{self._suffix}0"
        return formulas.c_1(self.mu, self._setting.constant(name, lambda: self._process.law.pmf(0)))

    def c_2(self) -> Expr:
        return formulas.c_2(self.mu, self.variance())

    def printed(self, side: str, i: Expr) -> Expr:
        """One side of (8)."""
        decay = self.mu ** self._setting.index("n")
        if side == "lower":
            return Named("Q_lower", formulas.q_lower(self.c_2(), i=i, decay=decay)) * decay
        factor = formulas.q_upper(self.mu, self.c_1(), i=i, decay=decay)
        return (factor if factor == 1 else Named("Q_upper", factor)) * i * decay

    def survival(self, side: str, form: str, regime: int | None = None) -> Expr:
        """A bound on P_i(T_a > n) in any regime. A caller may vouch for the sign of μ − 1."""
        setting, mu = self._setting, written_out(self.mu)
        i, n = setting.index("i"), setting.index("n")
        if regime == -1:
            return self._subcritical(side, form)
        if regime is None:
            regime = 1 if mu == sp.oo else 0 if formulas.is_zero(mu - 1) else sign_of(mu - 1)
        if regime == 1 and self._process is not None:
            if self._process._q == 0:
                return sp.S.One
            dual = Line(setting, self._suffix, self._process.dual(), "dual_")
            q = Named(self._name("q"), self._process._q)
            return 1 - q**i * (1 - dual._subcritical(side, form))
        if regime == 0:
            one_line = (
                formulas.critical_lower(self.variance(), n=n)
                if side == "lower"
                else formulas.critical_upper(self.c_1(), n=n)
            )
            return formulas.any_line_survives(one_line, i=i)
        setting.need(self.mu, "<", 1, "Pass a process, so that its dual can be found.")
        return self._subcritical(side, form)

    def _subcritical(self, side: str, form: str) -> Expr:
        i = self._setting.index("i")
        if form == "sharp":
            return formulas.any_line_survives(self.printed(side, sp.S.One), i=i)
        return self.printed(side, i)

    def mean_lower(self) -> Expr:
        setting = self._setting
        setting.need("i", ">=", 3, "Use extinction_time(i).mean() for fewer couples.")
        if setting.form == "printed":
            setting.need(self.mu, ">", 0, "Use form='corrected', whose limit is 0.")
        return formulas.mean_lower(self.mu, self.c_2(), i=setting.index("i"), form=setting.form)


def fgfp(setting: Setting) -> Line:
    return Line(setting, "f", setting.process and setting.process.fgfp)


def smop(setting: Setting) -> Line:
    return Line(setting, "s", setting.process and setting.process.smop)


def _quantity(kind: str, setting: Setting, *indices: str) -> Expr:
    return Quantity(kind, *map(setting.index, indices))


def one_sex(setting: Setting) -> Sides:
    line = Line(setting, "", setting.process)
    lower, upper = (line.survival(side, setting.form) for side in ("lower", "upper"))
    return lower, _quantity("sf_a", setting, "i", "n"), upper


def one_sex_mean(setting: Setting) -> Sides:
    line = Line(setting, "", setting.process)
    setting.need(line.mu, "<", 1, "The mean is infinite otherwise; use bounds.one_sex.")
    upper = formulas.mean_upper(line.mu, i=setting.index("i"))
    return line.mean_lower(), _quantity("mean_a", setting, "i"), upper


def associated_survival(setting: Setting, letter: str) -> Expr:
    """Equation (27): P_i(T > n) of the FGFP, whose pgf is g, or of the SMOP, whose pgf is h."""
    extinct: Expr = _quantity(letter, setting, "n")
    if setting.process is not None:
        law = (setting.process.fgfp if letter == "g" else setting.process.smop).law
        extinct = Named(extinct, composition(law, letter, sp.S.Zero, setting.index("n")))
        s = sp.Symbol(unused_name("s", (symbol.name for symbol in setting.symbols)))
        if not hasattr(law._pgf, "derivative_at"):
            setting.notes.append((sp.Function(letter)(s), law.pgf(s)))
    return formulas.any_line_survives(1 - extinct, i=setting.index("i"))


def sandwich(setting: Setting) -> Sides:
    setting.need_mating(A1, A2)
    lower, upper = (associated_survival(setting, letter) for letter in "hg")
    return lower, _quantity("sf", setting, "i", "n"), upper


def proposition1(setting: Setting) -> Sides:
    setting.need_mating(A1, A2)
    i, females = setting.index("i"), fgfp(setting)
    survival = _quantity("sf", setting, "i", "n")
    if setting.form == "printed":
        setting.need(females.mu, "<", 1, "Use form='sharp', which covers every regime.")
        return smop(setting).printed("lower", i), survival, females.printed("upper", i)
    lower, upper = smop(setting).survival("lower", "sharp"), females.survival("upper", "sharp")
    with suppress(HypothesisError):  # with no finite r, the FGFP's bound stands alone
        markov = formulas.markov_tail(setting.rate(), i=i, n=setting.index("n"))
        upper = sp.Min(upper, markov, evaluate=False)
    return lower, survival, upper


def gap(setting: Setting) -> Sides:
    lower, _, upper = proposition1(setting)
    delta = _quantity("gap", setting, "i", "n")
    setting.notes.append((delta, upper - lower))
    return (
        sp.S.Zero,
        delta,
        formulas.gap_upper(fgfp(setting).mu, i=setting.index("i"), n=setting.index("n")),
    )


def gap_limits(setting: Setting) -> tuple[Expr, Expr]:
    setting.need_mating(A1, A2)
    i, females = setting.index("i"), fgfp(setting)
    setting.need(females.mu, "<", 1, _USE_NUMBERS)
    warn_of_assumptions("Each limit", assumptions_of(setting.hypotheses), depth=2)
    return (
        formulas.q_lower(smop(setting).c_2(), i=i, decay=sp.S.Zero),
        formulas.q_upper(females.mu, females.c_1(), i=i, decay=sp.S.Zero),
    )


def proposition2(setting: Setting) -> Sides:
    setting.need_mating(A1, A2)
    r, i = setting.rate(), setting.index("i")
    setting.need(r, "<", 1, "The mean may be infinite; use extinction_time(i).quantile.")
    uppers = formulas.mean_upper(r, i=i), formulas.geometric_mean_upper(r, i=i)
    lower = smop(setting).mean_lower()
    return lower, _quantity("mean", setting, "i"), sp.Min(*uppers, evaluate=False)


def _truncation_error(setting: Setting, generations: Expr) -> Expr:
    r, i, M = setting.rate(), setting.index("i"), setting.index("M")
    setting.need(r, "<=", 1, _USE_NUMBERS)
    setting.need("M", ">=", "i", "Use a larger M.")
    if setting.form == "sharp":
        return formulas.ville(r, i=i, M=M)
    setting.need("n", ">=", 2, "Use form='sharp', which covers every n.")
    label, partial_sum = Quantity("c", generations), formulas.c_n(r, n=generations)
    setting.notes.append((label, partial_sum))
    return i * Named(label, partial_sum) / M


def proposition3_tilde(setting: Setting) -> Sides:
    excess = _quantity("tilde", setting, "i", "n", "M") - _quantity("G", setting, "i", "n")
    return sp.S.Zero, excess, _truncation_error(setting, setting.index("n") + 1)


def proposition3_hat(setting: Setting) -> Sides:
    deficit = _quantity("G", setting, "i", "n") - _quantity("hat", setting, "i", "n", "M")
    return sp.S.Zero, deficit, _truncation_error(setting, setting.index("n"))


def analytical_example(process: Any) -> Hypothesis:
    """Promiscuous mating, with independent modified-geometric daughters and sons."""
    brood = process.offspring
    holds = (
        process._system.is_promiscuous
        and brood._independent_sexes
        and all(law._linear_fractional for law in (brood.females, brood.males))
    )
    reason = "mating must be promiscuous, and the sexes independent and modified geometric"
    return Hypothesis("the form of the analytical example", holds, "" if holds else reason)


def _parameters(law: Law, suffix: str) -> tuple[Expr, Expr]:
    assert law._linear_fractional is not None
    b, c = law._linear_fractional
    return Named(f"b_{suffix}", b), Named(f"c_{suffix}", c)


def _mg_lines(setting: Setting) -> tuple[Expr, Expr, dict[str, tuple[Expr, Expr]]]:
    """c_f, the chance of a son, and (μ, u) for the FGFP and the SMOP, which is MG(b_s, c_f)."""
    brood = setting.process.offspring
    setting.assume(analytical_example(setting.process), "Use bounds.sandwich for other models.")
    (b_f, c_f), (b_m, c_m) = _parameters(brood.females, "f"), _parameters(brood.males, "m")
    son = b_m / (1 - c_m)
    lines = {
        suffix: (
            setting.named(f"mu_{suffix}", b / (1 - c_f) ** 2),
            Named(f"u_{suffix}", formulas.mg_fixed_point(b, c_f)),
        )
        for suffix, b in (("f", b_f), ("s", Named("b_s", b_f * son)))
    }
    return c_f, son, lines


def modified_geometric(setting: Setting) -> Sides:
    (c_f, son, lines), n = _mg_lines(setting), setting.index("n")
    mu_f = lines["f"][0]
    setting.need(mu_f, "<=", 1, "Use bounds.sandwich, which covers every regime.")
    lower, upper = (formulas.mg_factor(mu, c_f, u, n=n) for mu, u in (lines["s"], lines["f"]))
    return mu_f**n * son**n * lower, Quantity("sf", 1, n), mu_f**n * upper


def modified_geometric_mean(setting: Setting) -> Sides:
    c_f, _, lines = _mg_lines(setting)
    (mu_f, _), (mu_s, u_s) = lines["f"], lines["s"]
    setting.need(mu_f, "<", 1, "The mean may be infinite; use extinction_time().quantile.")
    upper = formulas.geometric_mean_upper(mu_f, i=sp.S.One)
    return formulas.mg_mean_lower(mu_s, c_f, u_s), Quantity("mean", 1), upper


def or_general_example(process: Any) -> Any:
    if process is not None:
        return process
    b_f, c_f, b_m, c_m = sp.symbols("b_f c_f b_m c_m")
    sexes = ModifiedGeometric(b_f, c_f), ModifiedGeometric(b_m, c_m)
    return Process(Independent(*sexes), Promiscuous())
