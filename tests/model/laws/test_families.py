import pytest
import scipy.stats
import sympy as sp
import sympy.stats

import bgwp_sym as bg

s, p = sp.symbols("s p")
third = sp.Rational(1, 3)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (bg.Constant(3), scipy.stats.binom(3, 1)),
        (bg.Bernoulli(0.3), scipy.stats.bernoulli(0.3)),
        (bg.FromPGF((7 + 3 * s) / 10, s), scipy.stats.bernoulli(0.3)),
        (bg.Binomial(5, 0.3), scipy.stats.binom(5, 0.3)),
        (bg.Poisson(1.8), scipy.stats.poisson(1.8)),
        (bg.Geometric(mean=3), scipy.stats.geom(0.25, loc=-1)),
        (bg.NegativeBinomial(mean=7.5, dispersion=2.5), scipy.stats.nbinom(2.5, 0.25)),
        (bg.ModifiedGeometric(0.25, 0.75), scipy.stats.geom(0.25)),
        (bg.Finite({1: 1, 2: 1, 3: 1}, normalize=True), scipy.stats.randint(1, 4)),
        (bg.FromPGF(s**2 * sp.exp(3 * s - 3), s), scipy.stats.poisson(3, 2)),
        (bg.FromPGF(sp.log(1 - s / 2) / sp.log(sp.S.Half), s), scipy.stats.logser(0.5)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_law_matches_scipy(law, peer):
    assert [float(law.pmf(k)) for k in range(7)] == pytest.approx(peer.pmf(range(7)))
    assert (float(law.mean), float(law.variance)) == pytest.approx((peer.mean(), peer.var()))
    assert float(law.pgf(third)) == pytest.approx(sum(peer.pmf(k) / 3**k for k in range(60)))


@pytest.mark.parametrize(
    "frozen",
    [
        *(scipy.stats.poisson(1.8), scipy.stats.poisson(mu=1.8, loc=1), scipy.stats.poisson(1, 2)),
        *(scipy.stats.geom(0.4), scipy.stats.geom(0.4, -1), scipy.stats.nbinom(3, 0.4)),
        *(scipy.stats.binom(4, 0.3, 1), scipy.stats.bernoulli(0.3)),
    ],
)
def test_scipy_laws_are_read_from_their_parameters(frozen):
    law = bg.GaltonWatson(frozen).law
    assert [float(law.pmf(k)) for k in range(7)] == pytest.approx(frozen.pmf(range(7)))
    assert law.mean.is_Rational


@pytest.mark.parametrize(
    "variable",
    [
        *(sympy.stats.Poisson("X", 2), sympy.stats.Geometric("X", third)),
        *(sympy.stats.NegativeBinomial("X", 2, third), sympy.stats.Binomial("X", 3, third)),
        *(sympy.stats.Bernoulli("X", third), sympy.stats.Die("X", 4)),
    ],
)
def test_sympy_variables_keep_their_masses(variable):
    law = bg.GaltonWatson(variable).law
    for k in range(1, 4):
        assert sp.simplify(law.pmf(k) - sympy.stats.P(sp.Eq(variable, k))) == 0


def test_symbolic_moments():
    b, c = sp.symbols("b c")
    assert sp.simplify(bg.ModifiedGeometric(b, c).mean - b / (1 - c) ** 2) == 0
    assert bg.NegativeBinomial(mean=b, dispersion=c).variance == b + b**2 / c
    assert bg.Finite([1 - p, 0, p]).variance.equals(4 * p * (1 - p))


def test_a_heavy_tail_is_bounded_and_never_cut():
    pgf = s + (1 - s) ** sp.Rational(3, 2) / 2
    law = bg.FromPGF(pgf, s)
    assert (law.mean, law.variance) == (1, sp.oo)
    truth = pgf.subs(s, pgf.subs(s, 0))
    assert truth in bg.GaltonWatson(law).extinction_time().cdf(2, 30)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bg.Bernoulli(1.5), "p is 3/2.*from 0 to 1"),
        (lambda: bg.Binomial(2.5, 0.5), "n is 2.5. Give a whole number"),
        (lambda: bg.Poisson(-1), "mean is -1.*0 or more"),
        (lambda: bg.ModifiedGeometric(0.7, 0.5), r"b \+ c is 6/5.*Lower"),
        (lambda: bg.Finite([0.5, 0.5002]), "sum to 1.0002, not 1. Pass normalize=True"),
        (lambda: bg.Finite([1.5, -0.5]), "probability of 0 is 3/2"),
        (lambda: bg.Finite({-1: 1}), "value is -1"),
        (lambda: bg.Finite([p, p]).subs(p=0.4), "sum to 0.8"),
        (lambda: bg.NegativeBinomial(mean=1, dispersion=0), "dispersion is 0"),
        (lambda: bg.FromPGF(s + s**2, s), "is 2 at s = 1"),
        (lambda: bg.FromPGF((1 - s + 2 * s**2) / 2, s), "negative mass at 1"),
        (lambda: bg.FromPGF(sp.sin(s), s), "only powers"),
        (lambda: bg.Litter(3, female=-0.1), "female is -1/10"),
        (lambda: bg.Joint({(1, 1): 0.5}), "sum to 0.5"),
        (lambda: bg.Joint({1: 1}), "not a pair"),
        (lambda: bg.Litter(scipy.stats.norm()), "not a supported family"),
        (lambda: bg.Process(bg.Poisson(1), bg.Fidelity()), "not a brood. Give Litter"),
        (lambda: bg.Process(bg.Litter(2), min), "wrap your own function"),
    ],
)
def test_invalid_models_name_the_value_and_the_fix(build, message):
    with pytest.raises(bg.ModelError, match=message):
        build()


WITH_FORMULAS = [
    *(bg.Constant(2), bg.Bernoulli(third), bg.Binomial(3, "1/4"), bg.Poisson(2), bg.Poisson(0)),
    *(bg.Geometric(mean=1), bg.NegativeBinomial(2, "1/2"), bg.NegativeBinomial(2, 3)),
    *(bg.ModifiedGeometric("1/5", "2/5"), bg.ModifiedGeometric("1/5", 0), bg.Finite([0.5, 0, 0.5])),
    *(bg.FromPGF("1/(2 - s)"), bg.FromPGF("(1 + s + s^2)/3")),
]


@pytest.mark.parametrize("law", WITH_FORMULAS, ids=repr)
def test_a_symbolic_mass_is_zero_off_the_support(law):
    k = sp.Symbol("k")
    masses = sp.series(law.pgf(s), s, 0, 6).removeO()
    for value in map(sp.Rational, (-3, -1, "-1/2", 0, "1/2", 1, "3/2", 2, 3, 5)):
        truth = masses.coeff(s, value) if value.is_Integer else 0
        assert law.pmf(value) == law.pmf(k).subs(k, value) == law.pmf(1 - k).subs(k, 1 - value)
        assert truth in bg.enclose(law.pmf(k), {k: value})
        assert sp.simplify(law.pmf(value) - truth) == 0


def test_a_symbols_assumptions_settle_the_cases():
    k = sp.Symbol("k", integer=True, nonnegative=True)
    assert bg.Poisson(p).pmf(k) == sp.exp(-p) * p**k / sp.factorial(k)
    assert not bg.Binomial(3, third).pmf(k).has(sp.Piecewise)
    assert bg.ModifiedGeometric(third, p).pmf(k + 1) == p**k / 3
    assert bg.Geometric(mean=1).pmf(-k - 1) == bg.Geometric(mean=1).pmf(k + third) == 0
    assert bg.enclose(bg.Binomial(3, p).pmf(k), {k: 4, p: 1}).upper.is_zero
    assert bg.Poisson(1).pmf(sp.pi) == 0
    assert bg.Constant(2).pmf(sp.log(4) / sp.log(2)) == 1


def test_a_convolution_stays_on_the_supports():
    k, law = sp.Symbol("k"), bg.Finite(["1/4", "1/4", "1/2"])
    total = bg.enclose(sp.Sum(law.pmf(k) * bg.Geometric(mean=1).pmf(1 - k), (k, 0, 2)))
    assert "3/16" in total and total.width < 1e-15
