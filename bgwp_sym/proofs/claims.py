"""Every claim that `verify` checks, as a table. Adding one is one entry."""

import sympy as sp

from ..algebra.named import Quantity
from ..bounds import _formulas as formulas
from ..bounds import _recipes as recipes
from ..bounds._balanced import balanced_mean
from . import geometric_tail
from . import subject as has
from .subject import Claim, M, Subject, i, n

SF, G, RATE = Quantity("sf", i, n), Quantity("G", i, n), Quantity("rate", i)
MEAN, MEAN_SMOP = Quantity("mean", i), Quantity("mean_smop", i)
HAT, TILDE, BEYOND = (Quantity(kind, i, n, M) for kind in ("hat", "tilde", "beyond"))
SIZE, SIZES = Quantity("size", i, n), Quantity("sizes", i, n)
# The two chains differ only on paths that pass M.
PASSED = TILDE - HAT

SUBCRITICAL = has.finite_rate, has.rate(">", 0), has.rate("<", 1)
PROP1 = has.a1, has.a2, has.females_subcritical, has.finite_variance("smop")
PROP2 = has.a1, has.a2, *SUBCRITICAL, has.finite_variance("smop"), i >= 3
PROP3_STEP = *SUBCRITICAL, M >= i, n >= 1
PROP3 = *SUBCRITICAL, M >= i, n >= 2
EXAMPLE = has.analytical_example, has.females_subcritical, sp.Eq(i, 1)
SHARP_SMOP = has.finite_variance("smop"), has.dual_exists("smop")
SHARP_FGFP = (has.dual_exists("fgfp"),)


def _smop_sf(s: Subject) -> sp.Expr:
    return s.derive(recipes.associated_survival, "h")


def _fgfp_sf(s: Subject) -> sp.Expr:
    return s.derive(recipes.associated_survival, "g")


def _markov(s: Subject) -> sp.Expr:
    return formulas.markov_tail(s.r, i=i, n=n)


def _gap(s: Subject) -> list[sp.Expr]:
    lower, _, upper = s.derive(recipes.proposition1)
    return [0, upper - lower, s.derive(recipes.gap)[2]]


def _lower_limit(s: Subject, mu: sp.Expr) -> list[sp.Expr]:
    """The proof's own expression for the limit, with `mu` as the first factor of c_2."""
    siblings = s.smop()
    c_2 = siblings.c_2() if mu == siblings.mu else mu * (1 - siblings.mu) / siblings.variance()
    return [s.derive(recipes.gap_limits)[0], c_2 - (i - 1) / 2]


def _upper_limit(s: Subject) -> list[sp.Expr]:
    c_1, mu = s.fgfp().c_1(), s.fgfp().mu
    limit = 1 if c_1 == sp.oo else 1 - sp.KroneckerDelta(i, 1) / (c_1 * (1 - mu) + 1)
    return [s.derive(recipes.gap_limits)[1], limit]


# fmt: off
CLAIMS = (
    Claim("growth.lower", r"\mu_s \le r_i \le r", "i", [has.a1, has.finite_rate],
          lambda s: [s.smop().mu, RATE, s.r]),
    # Where r has no formula, each r_i stands in for it.
    Claim("growth.upper", r"r \le \mu_f", "i", [has.a2, has.finite_rate],
          lambda s: [RATE if s.system.growth_rate is None else s.r, s.fgfp().mu]),
    Claim("sandwich.lower", r"1 - h_n(0)^i \le P_i(T > n)", "in", [has.a1],
          lambda s: [_smop_sf(s), SF]),
    Claim("sandwich.upper", r"P_i(T > n) \le 1 - g_n(0)^i", "in", [has.a2],
          lambda s: [SF, _fgfp_sf(s)]),
    Claim("product", r"G_i(n) \le G_1(n)^i", "in", [has.a1],
          lambda s: [G, Quantity("G", 1, n) ** i]),

    Claim("prop1.lower", r"\underline{Q} \mu_s^n \le P_i(T > n)", "in", PROP1,
          lambda s: s.derive(recipes.proposition1)[:2]),
    Claim("prop1.upper", r"P_i(T > n) \le \overline{Q} i \mu_f^n", "in", PROP1,
          lambda s: s.derive(recipes.proposition1)[1:]),
    Claim("prop1.gap", r"0 \le \Delta_i(n) \le (3i - 1) \mu_f^n/2", "in", PROP1, _gap),
    Claim("prop1.step.smop.lower", r"\underline{Q} \mu_s^n \le 1 - h_n(0)^i", "in", PROP1,
          lambda s: [s.smop().printed("lower", i), _smop_sf(s)]),
    Claim("prop1.step.smop.upper", r"1 - h_n(0)^i \le \overline{Q} i \mu_s^n", "in", PROP1,
          lambda s: [_smop_sf(s), s.smop().printed("upper", i)]),
    Claim("prop1.step.fgfp.lower", r"\underline{Q} \mu_f^n \le 1 - g_n(0)^i", "in",
          [*PROP1, has.finite_variance("fgfp")],
          lambda s: [s.fgfp().printed("lower", i), _fgfp_sf(s)]),
    Claim("prop1.step.fgfp.upper", r"1 - g_n(0)^i \le \overline{Q} i \mu_f^n", "in", PROP1,
          lambda s: [_fgfp_sf(s), s.fgfp().printed("upper", i)]),
    Claim("prop1.step.means", r"\mu_s \le \mu_f", "", PROP1,
          lambda s: [s.smop().mu, s.fgfp().mu]),
    Claim("prop1.step.limit.upper", r"\lim \overline{Q} = 1 - \delta_{i1}/(c_1(1 - \mu_f) + 1)",
          "i", PROP1, _upper_limit, "=="),
    Claim("prop1.step.limit.lower", r"\lim \underline{Q} = c_2 - (i - 1)/2", "i", PROP1,
          lambda s: _lower_limit(s, s.smop().mu), "=="),
    Claim("prop1.step.limit.lower.printed", r"\text{same, with }c_2 = \mu_f(1 - \mu_s)/\sigma_s^2",
          "i", [*PROP1, has.some_siblings_mate], lambda s: _lower_limit(s, s.fgfp().mu), "=="),

    Claim("prop2.lower", r"L (1 - i^{-c_2}) \le E_i[T]", "i", PROP2,
          lambda s: s.derive(recipes.proposition2, form="corrected")[:2]),
    Claim("prop2.lower.printed", r"(L - 1)(1 - 1/(i c_2)) \le E_i[T]", "i",
          [*PROP2, has.some_siblings_mate], lambda s: s.derive(recipes.proposition2)[:2]),
    Claim("prop2.upper", r"E_i[T] \le \min(\text{(14), (15)})", "i", PROP2,
          lambda s: s.derive(recipes.proposition2, form="corrected")[1:]),
    Claim("prop2.step.markov", r"P_i(T > n) \le E_i[Z_n] \le i r^n", "in", PROP2,
          lambda s: [SF, SIZE, _markov(s)]),
    Claim("prop2.step.sum", r"E_i[T] \le i/(1 - r)", "i", PROP2,
          lambda s: [MEAN, formulas.geometric_mean_upper(s.r, i=i)]),
    Claim("prop2.step.split", r"E_i[T] \le \ln i/|\ln r| + (2 - r)/(1 - r)", "i", PROP2,
          lambda s: [MEAN, formulas.mean_upper(s.r, i=i)]),
    Claim("prop2.step.smop", r"E_i[T_\mathrm{SMOP}] \le E_i[T]", "i", PROP2,
          lambda s: [MEAN_SMOP, MEAN]),
    Claim("prop2.step.smop.printed", r"E_i[T] = \sum_{n \ge 1} P_i(T > n)", "i", PROP2,
          lambda s: [MEAN, MEAN - Quantity("sf", i, 0)], "=="),
    Claim("prop2.step.one_sex.lower", r"L (1 - i^{-c_2}) \le E_i[T_\mathrm{SMOP}]", "i", PROP2,
          lambda s: [s.smop("corrected").mean_lower(), MEAN_SMOP]),
    Claim("prop2.step.one_sex.lower.printed", r"(L - 1)(1 - 1/(i c_2)) \le E_i[T_\mathrm{SMOP}]",
          "i", [*PROP2, has.some_siblings_mate], lambda s: [s.smop().mean_lower(), MEAN_SMOP]),
    Claim("prop2.step.one_sex.upper", r"E_i[T_\mathrm{SMOP}] \le \text{(15) at }\mu_s", "i", PROP2,
          lambda s: [MEAN_SMOP, formulas.mean_upper(s.smop().mu, i=i)]),

    Claim("chain.lower", r"\widehat{G}_i(n) \le G_i(n)", "inM", [M >= i], lambda s: [HAT, G]),
    Claim("chain.upper", r"G_i(n) \le \widetilde{G}_i(n)", "inM", [M >= i], lambda s: [G, TILDE]),
    Claim("prop3.tilde", r"0 \le \widetilde{G} - G \le i c_{n+1}(r)/M", "inM", PROP3,
          lambda s: s.derive(recipes.proposition3_tilde)),
    Claim("prop3.hat", r"0 \le G - \widehat{G} \le i c_n(r)/M", "inM", PROP3,
          lambda s: s.derive(recipes.proposition3_hat)),
    Claim("prop3.step.union", r"\widetilde{G} \le G + P_i(\max Z_k > M)", "inM", PROP3_STEP,
          lambda s: [TILDE, G + PASSED]),
    Claim("prop3.step.union.printed", r"\widetilde{G} = G + P_i(\max Z_k > M)", "inM", PROP3_STEP,
          lambda s: [TILDE, G + PASSED], "=="),
    Claim("prop3.step.passing", r"P_i(\max Z_k > M) \le \sum P_i(Z_k > M)", "inM", PROP3_STEP,
          lambda s: [PASSED, BEYOND]),
    Claim("prop3.step.tilde", r"\widetilde{G} - G \le \sum P_i(Z_k > M)", "inM", PROP3_STEP,
          lambda s: [TILDE - G, BEYOND]),
    Claim("prop3.step.mean", r"E_i[Z_n] \le i r^n", "in", [*SUBCRITICAL, n >= 1],
          lambda s: [SIZE, _markov(s)]),
    Claim("prop3.step.markov", r"\sum P_i(Z_k > M) \le \sum E_i[Z_k]/M \le i c_{n+1}/M", "inM",
          PROP3_STEP, lambda s: [BEYOND, SIZES / M, i * formulas.c_n(s.r, n=n + 1) / M]),
    Claim("prop3.step.hat", r"G - \widehat{G} \le \sum_{k<n} P_i(Z_k > M)", "inM", PROP3,
          lambda s: [G - HAT, Quantity("beyond", i, n - 1, M)]),

    Claim("mg.survival.lower", r"\mu_s^n (u_s - 1)/(u_s - \mu_s^n) \le P_1(T > n)", "in", EXAMPLE,
          lambda s: s.derive(recipes.modified_geometric)[:2]),
    Claim("mg.survival.upper", r"P_1(T > n) \le \mu_f^n (u_f - 1)/(u_f - \mu_f^n)", "in", EXAMPLE,
          lambda s: s.derive(recipes.modified_geometric)[1:]),
    Claim("mg.mean.lower", r"(1 - 1/u_s)/(1 - \mu_s) \le E_1[T]", "i", EXAMPLE,
          lambda s: s.derive(recipes.modified_geometric_mean)[:2]),
    Claim("mg.mean.upper", r"E_1[T] \le 1/(1 - \mu_f)", "i", EXAMPLE,
          lambda s: s.derive(recipes.modified_geometric_mean)[1:]),

    Claim("sharp.lower", r"1 - (1 - a_s)^i \le P_i(T > n)", "in", [has.a1, *SHARP_SMOP],
          lambda s: [s.sharp("smop", "lower"), SF], line="smop"),
    Claim("sharp.upper", r"P_i(T > n) \le 1 - (1 - b_f)^i", "in", [has.a2, *SHARP_FGFP],
          lambda s: [SF, s.sharp("fgfp", "upper")], line="fgfp"),
    Claim("sharp.smop", r"1 - (1 - a_s)^i \le 1 - h_n(0)^i", "in", SHARP_SMOP,
          lambda s: [s.sharp("smop", "lower"), _smop_sf(s)], line="smop"),
    Claim("sharp.fgfp", r"1 - g_n(0)^i \le 1 - (1 - b_f)^i", "in", SHARP_FGFP,
          lambda s: [_fgfp_sf(s), s.sharp("fgfp", "upper")], line="fgfp"),
    Claim("sharp.markov", r"P_i(T > n) \le i r^n", "in", [has.finite_rate],
          lambda s: [SF, _markov(s)]),
    Claim("sharp.ville", r"\widetilde{G} - \widehat{G} \le i r/(M + 1)", "inM",
          [has.finite_rate, has.rate("<=", 1), M >= i],
          lambda s: [PASSED, s.derive(recipes.proposition3_tilde, form="sharp")[2]]),

    Claim("balanced_mean", r"E_i[T] \le 2 i^{1/2}/c", "i", has.BALANCED,
          lambda s: s.derive(balanced_mean)[1:]),
    Claim("geometric_tail", r"a \lambda_-^n \le P_i(T > n) \le b \lambda_+^n", "in",
          [geometric_tail.has_numbers], geometric_tail.sides, from_each_start=True),
)
# fmt: on
