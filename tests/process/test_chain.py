import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import MATINGS, assert_encloses, fraction, small_model

QUARTER = bg.paper.section4("1/4")


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(6))
def test_both_bounds_and_the_matrix_match_brute_force(seed, name):
    model, M = small_model(seed, name), 3 + seed % 3
    chain, truth = model.process.chain(M), model.chain_bounds(2, 5, M)
    for enclosure, value in zip(chain.cdf_bounds(i=2, n=5, digits=30), truth, strict=True):
        assert_encloses(enclosure, value, 30)
    assert tuple(map(fraction, chain.exact.cdf_bounds(i=2, n=5))) == truth
    rows = [[model.law(z, 1).get(j, 0) for j in range(M + 1)] for z in range(M + 1)]
    assert [[*map(fraction, row)] for row in chain.exact.matrix().tolist()] == rows


def test_section_4_at_m_20():
    hat, tilde = QUARTER.chain(20).cdf_bounds(i=10, n=10, digits=30)
    assert repr(hat) == "0.765154942270153271436657367297"
    assert f"{float(tilde.mid - hat.mid):.4e}" == "4.8176e-05"


def test_polynomial_bounds_agree_with_fractions():
    polynomials = bg.paper.section4().chain(3).exact.cdf_bounds(i=2, n=3)
    at_quarter = [bound.subs("alpha", sp.Rational(1, 4)) for bound in polynomials]
    assert at_quarter == list(QUARTER.chain(3).exact.cdf_bounds(i=2, n=3))


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "harmonic"])
@pytest.mark.parametrize("size", [bg.Poisson(2), bg.Geometric(mean=2)])
def test_infinite_laws_have_exact_bounds_too(size, name):
    chain = bg.Process(bg.Litter(size, "2/5"), MATINGS[name][0]()).chain(2)
    pairs = zip(
        chain.exact.cdf_bounds(i=1, n=2), chain.cdf_bounds(i=1, n=2, digits=30), strict=True
    )
    for formula, enclosure in pairs:
        assert_encloses(enclosure, sp.N(formula, 60), 30, slack=fraction("1e-55"))


def test_m_below_i_is_refused():
    with pytest.raises(bg.ModelError, match="M is 3, below i = 5. Use M = 5 or more"):
        QUARTER.chain(3).cdf_bounds(i=5, n=2)


def test_i_and_n_are_keyword_only():
    with pytest.raises(TypeError):
        QUARTER.chain(5).cdf_bounds(2, 3)


def test_a_huge_chain_is_refused():
    with pytest.raises(bg.TooLargeError):
        QUARTER.chain(10**6).exact.matrix()
    with pytest.raises(bg.TooLargeError, match="smaller M"):
        QUARTER.chain(10**9).cdf_bounds(i=10**8, n=50)


def test_an_unbounded_brood_has_its_exact_chain_at_the_papers_truncation():
    chain = bg.Process(bg.Litter(bg.Poisson("9/5")), bg.Fidelity()).chain(20)
    matrix, mean = chain.exact.matrix(), sp.Rational(9, 10)
    for z in (1, 20):  # each sex is Poisson, and a generation is lost if either is missing
        assert sp.expand(matrix[z, 0] - 2 * sp.exp(-z * mean) + sp.exp(-2 * z * mean)) == 0
    for exact, proved in zip(
        chain.exact.cdf_bounds(i=2, n=2), chain.cdf_bounds(i=2, n=2, digits=12), strict=True
    ):
        assert abs(bg.enclose(exact).mid - proved.mid) < 1e-11
    with bg.limits(formula_digits=1e4), pytest.raises(bg.TooLargeError):
        chain.exact.matrix()


@pytest.mark.parametrize("name", MATINGS)
def test_the_numeric_matrix_holds_the_exact_one(name):
    chain = small_model(1, name).process.chain(4)
    found, exact = chain.matrix(digits=20), chain.exact.matrix()
    assert found.shape == exact.shape == (5, 5) and found[2, 1] is found[2][1]
    for i in range(5):
        for j in range(5):
            assert_encloses(found[i, j], fraction(exact[i, j]), 20)


def test_a_huge_numeric_matrix_is_refused_at_once():
    with pytest.raises(bg.TooLargeError, match="smaller M"):
        QUARTER.chain(10**5).matrix()
