"""The nodes of T, against exact formulas, one-sex pgfs and values at points."""

import pickle

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import assert_agree, assert_encloses

alpha, m, p, i, n, k = sp.symbols("alpha m p i n k")
R = sp.Rational
MONOGAMY = bg.Process(bg.Litter(bg.Poisson("6/5"), alpha), bg.Fidelity())
T = MONOGAMY.extinction_time(2).symbolic
RISK = T.cdf(3)
PAIRS = bg.Process(bg.Litter(2, alpha), bg.Fidelity()).extinction_time(2)
QUESTIONS = {
    ("cdf", 3): ("P_2(T ≤ 3)", r"P_{2}(T \le 3)"),
    ("sf", 3): ("P_2(T > 3)", "P_{2}(T > 3)"),
    ("pmf", 3): ("P_2(T = 3)", "P_{2}(T = 3)"),
    ("mean",): ("E_2[T]", "E_{2}[T]"),
    ("variance",): ("Var_2[T]", r"\operatorname{Var}_{2}[T]"),
    ("extinction_probability",): ("P_2(T < ∞)", r"P_{2}(T < \infty)"),
    ("decay_rate",): ("ρ_2", r"\rho_{2}"),
}


def ask(source, question, **options):
    return getattr(source, question[0])(*question[1:], **options)


@pytest.mark.parametrize("question", QUESTIONS, ids=str)
def test_each_node_prints_pickles_and_has_its_value(question):
    node = ask(T, question)
    assert (str(node), bg.latex(node)) == QUESTIONS[question]
    assert pickle.loads(pickle.dumps(node)) == node
    truth = ask(MONOGAMY.subs(alpha="2/5").extinction_time(2), question, digits=10)
    assert_agree(bg.enclose(node, at={alpha: "2/5"}, digits=9), truth, 8)


def test_i_and_n_may_be_symbols():
    node = MONOGAMY.extinction_time(i).symbolic.cdf(n + 1)
    assert str(node) == "P_i(T ≤ n + 1)" and node.subs({i: 2, n: 2}) == RISK
    assert node.diff(alpha).subs({i: 2, n: 2}) == RISK.diff(alpha)
    assert T.sf(range(2)) == [T.sf(0), T.sf(1)]


def test_a_node_stays_the_left_side_of_its_formula():
    time = PAIRS.subs(alpha="1/2")
    equation = sp.Eq(PAIRS.symbolic.cdf(1).subs(alpha, 0.5), time.exact.cdf(1))
    assert bg.latex(equation) == r"P_{2}(T \le 1) = \frac{1}{8}"
    assert bg.prove(sp.Eq(PAIRS.symbolic.cdf(2), PAIRS.exact.cdf(2)), over={alpha: (0, 1)})


def test_sympys_numerical_tools():
    node, formula = PAIRS.symbolic.cdf(2), PAIRS.exact.cdf(2)
    points = np.array([0, 0.25, 0.5])
    for ours, exact in ((node, formula), (node.diff(alpha), formula.diff(alpha))):
        truth = [float(exact.subs(alpha, R(x))) for x in points]
        assert list(sp.lambdify(alpha, ours)(points)) == pytest.approx(truth, rel=1e-15, abs=0)
        assert abs(bg.evaluate(ours, at={alpha: "1/4"}) / truth[1] - 1) < 1e-14
    root = sp.nsolve(node - R(1, 2), alpha, 0.2)
    assert abs(formula.subs(alpha, root) - R(1, 2)) < 1e-13
    xs, ys = sp.plot(node, (alpha, 0, 1), n=5, show=False)[0].get_points()
    assert list(ys) == pytest.approx([float(formula.subs(alpha, x)) for x in xs])


def test_the_slope_of_the_standard_model():
    time = bg.Process(bg.Litter(bg.Poisson("9/5"), alpha), bg.Fidelity()).extinction_time(5)
    slope = bg.enclose(time.symbolic.cdf(8).diff(alpha), at={alpha: "2/5"}, digits=8)
    assert_encloses(slope, "-0.219342742316", 8, slack=R(1, 10**12))


@pytest.mark.parametrize(
    ("brood", "mating", "question", "at"),
    [
        (bg.Litter(2, alpha), bg.Fidelity(), ("mean",), {alpha: R(1, 4)}),
        (bg.Litter(3, alpha), bg.Harmonic(), ("pmf", 2), {alpha: 1 / sp.sqrt(5)}),
        (bg.Litter(3, alpha), bg.Capped(bg.Fidelity(2), 2), ("sf", 3), {alpha: R(1)}),
        (
            bg.Joint({(0, 0): 1 - p - m, (2, 1): p, (1, 2): m}),
            bg.Fidelity(),
            ("cdf", 2),
            {p: R(1, 5), m: R(1, 3)},
        ),
        (bg.Litter(bg.NegativeBinomial(3, m)), bg.Promiscuous(), ("cdf", 3), {m: R(3, 2)}),
        (bg.Mixture({0: p, bg.Litter(bg.Poisson(3)): 1 - p}), bg.Asexual(), ("sf", 4), {p: R(0)}),
    ],
    ids=str,
)
def test_derivatives_are_those_of_the_exact_formula(brood, mating, question, at):
    time = bg.Process(brood, mating).extinction_time(2)
    formula = ask(time.exact, question)
    formula = formula.args[-1].expr if isinstance(formula, sp.Piecewise) else formula
    found = bg.enclose(ask(time.symbolic, question).diff(*at) + 1, at=at, digits=6)
    assert bg.enclose(formula.diff(*at) + 1, at=at, digits=40) in found and found.digits == 6


def test_the_chain_rule():
    at = {m: R(1, 2)}
    found = bg.enclose(PAIRS.symbolic.cdf(2).subs(alpha, m**2).diff(m, 2), at=at, digits=6)
    assert PAIRS.exact.cdf(2).subs(alpha, m**2).diff(m, 2).subs(at) in found


@pytest.mark.parametrize(
    "time",
    [
        MONOGAMY.extinction_time(3, threshold=1),
        MONOGAMY.extinction_time(bg.Poisson(3)),
        bg.Overlapping(MONOGAMY, survival="1/2").extinction_time(2),
        bg.RandomEnvironment({MONOGAMY: "1/2", MONOGAMY.subs(alpha=0.1): "1/2"}).extinction_time(2),
        bg.SizeDependent(bg.GaltonWatson(bg.Poisson(alpha / k)), k).extinction_time(2),
    ],
    ids=["threshold", "random start", "adults", "environment", "crowding"],
)
def test_any_model_has_values_at_points_and_no_others(time):
    node, truth = time.symbolic.cdf(2), time.subs(alpha="2/5").cdf(2, digits=7)
    assert_agree(bg.enclose(node, at={alpha: "2/5"}, digits=5), truth, 5)
    assert pickle.loads(pickle.dumps(node)) == node
    for call in (lambda: node.diff(alpha), lambda: bg.prove(node <= 1, over={alpha: (0, 1)})):
        with pytest.raises(bg.NoClosedFormError, match="needs a Process or a GaltonWatson"):
            call()


def test_a_float_with_few_digits_is_warned_of():
    time = bg.Overlapping(MONOGAMY, survival="1/2").extinction_time(2)
    with pytest.warns(UserWarning, match="right to only 8 digits"):
        value = sp.lambdify(alpha, time.symbolic.cdf(2))(0.5)
    assert value == pytest.approx(float(time.subs(alpha=0.5).cdf(2, digits=9)), rel=1e-8)


def assert_refuted(check, is_false):
    assert check.verdict == "fails" and is_false(check.counterexample)


def test_a_risk_falls_up_to_even_sexes_and_no_further():
    assert bg.prove(RISK.diff(alpha) < 0, over={alpha: (0.3, 0.49)})
    check = bg.prove(RISK.diff(alpha) < 0, over={alpha: (0.3, 0.501)})
    assert_refuted(check, lambda at: at[alpha] > R(1, 2))
    touching = bg.prove(RISK.diff(alpha) <= 0, over={alpha: (0.4, 0.5)})
    assert touching.verdict == "undecided" and touching.remaining[alpha].inf > 0.499


def test_a_claim_that_fails_only_on_a_short_stretch():
    """The ends and the first few middles all satisfy it."""
    least = MONOGAMY.subs(alpha="1/2").extinction_time(2).cdf(3, digits=15)
    level, over = R(least.mid), {alpha: (0.47, 0.6)}
    assert bg.prove(RISK > level - R(1, 10**9), over=over)
    shifted = RISK.subs(alpha, alpha + R(1, 777))
    check = bg.prove(shifted > level + R(1, 10**9), over=over)
    assert_refuted(check, lambda at: abs(at[alpha] + R(1, 777) - R(1, 2)) < 1e-4)


def test_two_models_and_other_nodes_in_one_claim():
    harem = bg.Process(MONOGAMY.offspring, bg.Fidelity(2)).extinction_time(2).symbolic.cdf(3)
    over = {alpha: (0.45, 0.55)}
    assert bg.prove([harem < RISK, RISK < MONOGAMY.smop.pgf(0, n=3) ** 2], over=over)
    assert bg.prove(harem > RISK, over=over).verdict == "fails"


def test_two_parameters():
    table = bg.Joint({(0, 0): 1 - p - m, (2, 1): p, (1, 2): m})
    time = bg.Process(table, bg.Harmonic()).extinction_time(1)
    node, formula, over = time.symbolic.sf(2), time.exact.sf(2), {p: (0.2, 0.22), m: (0.3, 0.32)}
    assert bg.prove(abs(node.diff(p) - formula.diff(p)) < R(1, 100), over=over)
    dip = (p - R(2071, 10**4)) ** 2 + (m - R(3137, 10**4)) ** 2
    check = bg.prove(node - formula + 10**4 * dip > R(1, 100), over=over)
    assert_refuted(check, lambda at: dip.subs(at) <= R(1, 10**6))


def test_one_sex_across_the_critical_mean():
    lines = bg.GaltonWatson(bg.Geometric(mean=m)).extinction_time(1).symbolic
    survival = m**4 / (1 + m + m**2 + m**3 + m**4)
    assert bg.prove(abs(lines.sf(4) - survival) < R(1, 10**6), over={m: (0.8, 1.5)})
    assert bg.prove(lines.mean().diff(m) > 1, over={m: (0.2, 0.3)})


def test_a_quotient_of_small_chances():
    lines = bg.GaltonWatson(bg.Poisson(m)).extinction_time(1).symbolic
    ratio, over = lines.sf(11) / lines.sf(10), {m: (0.2, 0.21)}
    assert bg.prove(ratio < 0.22, over=over) and bg.prove(ratio < 0.205, over=over).counterexample


def test_touching_sides_are_left_to_the_exact_formula():
    check = bg.prove(PAIRS.symbolic.cdf(2).diff(alpha) <= 0, over={alpha: (0, 0.5)})
    assert check and check.reason == "decided exactly"


def test_a_whole_symbol_takes_each_value():
    mates = sp.Symbol("k", integer=True)
    node = bg.Process(bg.Litter(3, "2/3"), bg.Fidelity(mates)).extinction_time(2).symbolic.sf(2)
    assert bg.prove(node < R(17, 20), over={mates: (1, 3)}).counterexample == {mates: 2}


def test_time_that_runs_out_gives_no_verdict():
    with bg.limits(seconds=0.1):
        check = bg.prove(T.cdf(7).diff(alpha) < 0, over={alpha: (0.3, 0.4)}, budget=300)
    assert check.verdict == "undecided" and "limits(seconds=...)" in check.reason


def test_an_undecided_claim_says_why():
    over = {alpha: (0.3, 0.4)}
    assert "may be undefined" in bg.prove(RISK / (3 * alpha - 1) ** 2 > 0, over=over).reason
    kinked = node_of(bg.Litter(bg.Poisson(abs(alpha - R(1, 3)))))
    assert "could not be interpolated" in bg.prove(kinked > 0.1, over=over, budget=100).reason


def test_what_was_declared_is_carried():
    process = bg.Process(bg.Litter(2, alpha), bg.Mating(lambda x, y: min(x, 2 * y)))
    check = bg.prove(process.extinction_time(1).symbolic.cdf(2) > 0.7, over={alpha: (0.1, 0.11)})
    assert check and check.assumptions == ("(A2)",)


def test_the_best_sex_ratio():
    time = bg.Process(bg.Litter(2, alpha), bg.Fidelity(2)).extinction_time(1)
    best = bg.maximize(time.symbolic.sf(2), over={alpha: (0.3, 0.8)}, digits=5)
    truth = bg.maximize(time.exact.sf(2), over={alpha: (0.3, 0.8)}, digits=20)
    assert truth.at in best.at and truth.value in best.value and best.at.digits == 5
    best = bg.maximize(T.mean(), over={alpha: (0.45, 0.6)}, digits=3)
    assert R(1, 2) in best.at and best.at.digits == 3
    assert_agree(best.value, MONOGAMY.subs(alpha=0.5).extinction_time(2).mean(8), 2)


def node_of(brood, mating=None, kind="cdf"):
    time = bg.Process(brood, mating or bg.Fidelity()).extinction_time(2).symbolic
    return time.cdf(2) if kind == "cdf" else getattr(time, kind)()


@pytest.mark.parametrize(
    ("node", "x", "error", "message"),
    [
        (node_of(bg.Litter(3), bg.Fidelity(k)), k, bg.NoClosedFormError, "not a smooth function"),
        (node_of(bg.Litter(3), bg.Capped(bg.Fidelity(), k)), k, bg.NoClosedFormError, "ceiling"),
        (node_of(bg.Litter(bg.Poisson(k)), bg.Fidelity(k)), k, bg.NoClosedFormError, "smooth"),
        (node_of(bg.Litter(bg.Binomial(k, 0.5))), k, bg.NoClosedFormError, "number of trials"),
        (T.cdf(n).subs(alpha, 0.5), n, bg.NoClosedFormError, "integer=True"),
        (node_of(bg.Litter(bg.Poisson(m)), kind="variance"), m, bg.NoClosedFormError, "only the"),
        (MONOGAMY.smop.extinction_time().symbolic.cdf(2), alpha, bg.NoClosedFormError, "built-in"),
    ],
    ids=str,
)
def test_what_is_not_analytic_is_refused(node, x, error, message):
    for call in (
        lambda: node.diff(x),
        lambda: bg.prove(node >= 0, over={x: (1, 2)}),
        lambda: bg.maximize(node, over={x: (1, 2)}),
    ):
        with pytest.raises(error, match=message):
            call()


@pytest.mark.parametrize(
    ("node", "over", "error", "message"),
    [
        (RISK, {alpha: (0.5, 1.5)}, bg.ModelError, "needs 1 - alpha"),
        (
            node_of(bg.Mixture({0: p, bg.Litter(bg.Poisson(2)): 1 - p})),
            {p: (0, 2)},
            bg.ModelError,
            "needs 1 - p",
        ),
        (node_of(bg.Litter(bg.Poisson(m))), {m: (1, sp.oo)}, bg.ModelError, "finite ends"),
        (node_of(bg.Litter(bg.Poisson(m)), kind="mean"), {m: (1, 2)}, bg.HypothesisError, "m = 2"),
        (
            node_of(bg.Litter(bg.Finite([p, m]))),
            {p: (0, 1), m: (0, 1)},
            bg.NoClosedFormError,
            "sum to 1",
        ),
    ],
    ids=str,
)
def test_a_range_that_leaves_the_model_is_refused(node, over, error, message):
    with pytest.raises(error, match=message):
        bg.prove(node >= 0, over=over)
