import math

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import bounds

R = sp.Rational
QUARTER = bg.paper.section4("1/4")
SLOW = bg.Process(bg.Independent(bg.Poisson(0.99), 0), bg.Asexual())
MALE_LIMITED = bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), bg.Fidelity(2))


def floats(found):
    return tuple(map(float, found.enclose()))


@pytest.mark.parametrize(("i", "n"), [(1, 0), (1, 4), (10, 5)])
def test_proposition_1_is_the_papers_formula(i, n):
    mu_f, mu_s, variance_s = 3 / 4, 45 / 64, 63 / 64 - (45 / 64) ** 2
    c_1, c_2 = max(2, mu_f / (mu_f + 27 / 64 - 1)), mu_s * (1 - mu_s) / variance_s
    upper = 1 - (i == 1) * (1 - mu_f**n) / (c_1 * (1 - mu_f) + 1 - mu_f**n)
    lower = (c_2 - (1 - mu_s**n) * (i - 1) / 2) / (1 - (1 - c_2) * mu_s**n)
    found = bounds.proposition1(QUARTER, i=i, n=n)
    assert floats(found) == pytest.approx((lower * mu_s**n, upper * i * mu_f**n))
    assert floats(bounds.proposition1(bg.paper.section4()).subs(alpha="1/4", i=i, n=n)) == floats(
        found
    )


def test_the_sharp_lower_bound_is_useful_where_the_printed_one_is_not():
    lower = [
        bounds.proposition1(QUARTER, i=10, n=5, form=f).enclose(3)[0] for f in ("printed", "sharp")
    ]
    assert list(map(repr, lower)) == ["-0.629", "0.571"]


def test_proposition_2_is_corrected_by_default():
    mean = SLOW.extinction_time(1000).mean(9)
    printed = bounds.proposition2(SLOW, i=1000, form="printed").enclose(6)[0]
    assert (repr(printed), repr(mean)) == ("444.617", "358.755402")
    generations = (math.log(1000) - math.log(math.log(1000))) / -math.log(0.99)
    assert floats(bounds.proposition2(SLOW, i=1000)) == pytest.approx(
        (generations * (1 - 1000**-0.01), math.log(1000) / -math.log(0.99) + 101)
    )


def test_proposition_3_and_the_truncation_that_it_needs():
    def worst(M):
        return bounds.proposition3(QUARTER, i=10, n=10, M=M)[0].upper

    tilde, hat = bounds.proposition3(QUARTER, i=10, n=10, M=20)
    sums = [sum(R(3, 4) ** k for k in range(1, last)) for last in (11, 10)]
    assert [tilde.upper, hat.upper] == [total / 2 for total in sums]
    M = bounds.truncation_needed(QUARTER, i=10, n=10, error="1/1000")
    assert worst(M) <= R(1, 1000) < worst(M - 1)
    assert bounds.truncation_needed(QUARTER, i=10, n=10, error=worst(50)) == 50
    assert bounds.truncation_needed(QUARTER, i=10, n=10, error=100) == 10
    assert bounds.proposition3(QUARTER, i=10, M=29, form="sharp")[0].upper == R(1, 4)


def test_the_analytical_example_falls_out_of_the_general_code():
    b_f, c_f, b_m, c_m = sp.symbols("b_f c_f b_m c_m")
    process = bg.paper.modified_geometric()
    assert process.smop.law == bg.ModifiedGeometric(b_f * b_m / (1 - c_m), c_f)
    assert bounds.modified_geometric(process).where["u_f"] == (1 - b_f - c_f) / (c_f * (1 - c_f))
    numeric = process.subs(b_f="1/5", c_f="2/5", b_m="3/10", c_m="1/2")
    closed, general = bounds.modified_geometric(numeric, n=6), bounds.sandwich(numeric, i=1, n=6)
    assert (closed.lower, closed.upper) == (general.lower, general.upper)
    lower, upper = bounds.modified_geometric_mean(numeric).enclose()
    assert lower < numeric.extinction_time().mean() < upper


@pytest.mark.parametrize("form", ["printed", "sharp"])
@pytest.mark.parametrize(
    "law",
    [
        *(bg.Poisson(0.5), bg.Poisson(1), bg.Poisson(2), bg.Bernoulli(0.5), bg.Binomial(7, 0.3)),
        *(bg.Constant(0), bg.Constant(1), bg.Constant(2), bg.FromPGF("exp(s^2 + s - 2)")),
    ],
    ids=repr,
)
def test_one_sex_bounds_hold_in_every_regime_and_degenerate_case(law, form):
    gw = bg.GaltonWatson(law)
    for i, n in ((1, 0), (1, 3), (4, 7)):
        lower, upper = floats(bounds.one_sex(gw, i=i, n=n, form=form))
        assert lower - 1e-14 <= float(gw.extinction_time(i).sf(n)) <= upper + 1e-14


def test_the_gap_limits_are_the_limits():
    found = bounds.proposition1(QUARTER, i=1, n=400)
    limits = [float(limit) for limit in bounds.gap_limits(QUARTER, i=1)]
    assert [float(found.where[name]) for name in ("Q_lower", "Q_upper")] == pytest.approx(limits)
    assert 0 < found.width <= bounds.gap(QUARTER, i=1, n=400).upper


def test_bounds_show_named_constants_in_the_papers_notation():
    tex = bg.latex(bounds.proposition1())
    assert r"\le P_{i}(T > n) \le" in tex and r"\text{where }" in tex
    assert all(part in tex for part in (r"1 - \mu_{f}^{n}", r"\sigma_{s}^{2}", "c_{1} ="))
    assert r"\ln \ln i" in bg.latex(bounds.proposition2())
    assert r"\widehat{G}_{i}(n)" in bg.latex(bounds.proposition3()[1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bounds.proposition1(MALE_LIMITED), "mu_f < 1, but mu_f = 6/5"),
        (lambda: bounds.proposition1(bg.paper.section4()).subs(alpha=0.5), "mu_f < 1"),
        (lambda: bounds.sandwich(bg.Process(bg.Litter(2), bg.Harmonic())), r"\(A2\)"),
        (lambda: bounds.proposition2(QUARTER, i=2), "i >= 3"),
        (lambda: bounds.proposition3(QUARTER, i=5, M=4), "M >= i"),
        (lambda: bounds.proposition2().subs(r=0.5, mu_s=0.9), "mu_s <= r"),
        (lambda: bounds.modified_geometric(QUARTER), "analytical example"),
    ],
)
def test_an_unmet_hypothesis_raises(call, message):
    with pytest.raises(bg.HypothesisError, match=message):
        call()


def test_exact_bounds_at_a_cell_of_table_1_and_in_sympys_own_latex():
    assert bounds.sandwich(QUARTER, i=10, n=10).upper == QUARTER.fgfp.extinction_time(10).exact.sf(
        10
    )
    assert r"3^{- \frac{95}{223}}" in sp.latex(bounds.proposition2(QUARTER, i=3).lower)


def test_a_moment_that_is_infinite_in_some_case_is_not_said_to_be_finite():
    heavy = bg.FromPGF("s/2 + 1/2 + ((1 - s)^b - (1 - s))/4")  # its variance is finite at b = 2
    line = bounds.one_sex(bg.GaltonWatson(heavy), i=1, n=2)
    balanced = bounds.balanced_mean(bg.Process(bg.Independent(heavy, 1), bg.Fidelity()), i=1)
    for found, name in ((line, "sigma2"), (balanced, "m_4")):
        assert [h.holds for h in found.hypotheses if f"{name} < oo" in repr(h)] == [None]
        assert all(found.subs(b=2).hypotheses)
        with pytest.raises(bg.HypothesisError, match=f"{name} < oo"):
            found.subs(b="3/2")
    with pytest.raises(bg.HypothesisError, match="sigma2_s < oo"):
        bounds.proposition1(bg.Process(bg.Independent(heavy, heavy), bg.Fidelity()))


def test_a_huge_number_of_couples_gives_numbers_and_refuses_the_formula():
    found = bounds.proposition1(QUARTER, i=10**400, n=3, form="sharp")
    assert floats(found) == (1, 1)
    with pytest.raises(bg.TooLargeError, match="exact power"):
        _ = found.upper
