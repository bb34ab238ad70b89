import pickle
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import MATINGS, assert_encloses, fraction, small_model

alpha, s = sp.symbols("alpha s")


def test_section_4_pgfs():
    process = bg.paper.section4()
    assert sp.expand(process.fgfp.pgf() - (1 - alpha + alpha * s) ** 3) == 0
    barren, one, two = alpha**3 + (1 - alpha) ** 3, (1 - alpha) ** 2 * alpha, alpha**2 * (1 - alpha)
    assert sp.expand(process.smop.pgf() - (barren + 3 * one * s + 3 * two * s**2)) == 0
    assert process.growth_rate() == 3 * alpha


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(3))
def test_smop_and_growth_rates_match_brute_force(seed, name):
    model = small_model(seed, name)
    for k in range(4):
        assert fraction(model.process.smop.law.pmf(k)) == model.law(1, 1).get(k, 0)
    for i in (1, 3):
        mean = sum(j * p for j, p in model.law(i, 1).items())
        assert fraction(model.process.growth_rate(i)) == Fraction(mean, i)


@pytest.mark.parametrize(
    ("mating", "r", "regime"),
    [
        (bg.Promiscuous(), "6/5", "supercritical"),
        (bg.Fidelity(2), "4/5", "subcritical"),
        (bg.Fidelity(), "2/5", "subcritical"),
        (bg.Harmonic(), "3/5", "subcritical"),
    ],
)
def test_growth_rate_and_regime(mating, r, regime):
    process = bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), mating)
    assert (process.growth_rate(), process.regime) == (sp.Rational(r), regime)


def test_r_is_zero_without_sons_and_unknown_without_a1():
    assert bg.Process(bg.Independent(3, 0), bg.Promiscuous()).growth_rate() == 0
    with pytest.raises(bg.HypothesisError, match=r"\(A1\)"):
        bg.Process(bg.Litter(4), MATINGS["capped"][0]()).growth_rate()


def test_smop_with_no_closed_pgf_is_first_class():
    smop = bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), bg.Fidelity(2)).smop
    with mpmath.workdps(60):
        f, m = (
            [mpmath.exp(-mean) * mean**k / mpmath.factorial(k) for k in range(60)]
            for mean in (mpmath.mpf("1.2"), mpmath.mpf("0.4"))
        )
        cells = [(min(x, 2 * y), p * q) for x, p in enumerate(f) for y, q in enumerate(m)]
        mean, extinct = sum(j * p for j, p in cells), 0
        variance = sum((j - mean) ** 2 * p for j, p in cells)
        for _ in range(3):
            extinct = sum(p * extinct**j for j, p in cells)
        masses = [sum(p for j, p in cells if j == k) for k in range(3)]
        truths = [str(value) for value in (*masses, mean, variance, extinct)]
    formulas = *map(smop.law.pmf, range(3)), smop.mean, smop.variance
    found = [bg.enclose(value, digits=30) for value in formulas]
    for enclosure, truth in zip([*found, smop.extinction_time().cdf(3, 30)], truths, strict=True):
        assert_encloses(enclosure, truth, 30, slack=Fraction(1, 10**50))


def test_subs_matches_by_name_and_checks_again():
    process = bg.paper.section4(sp.Symbol("alpha", positive=True))
    assert process.subs(alpha=0.25) == process.subs({alpha: "25%"}) == bg.paper.section4("1/4")
    with pytest.raises(bg.ModelError, match="no symbol named 'beta'. Use: alpha"):
        process.subs(beta=1)
    with pytest.raises(bg.ModelError, match="female is 2"):
        process.subs(alpha=2)


QUARTER = bg.paper.section4("1/4")
PUBLIC_OBJECTS = [
    *(QUARTER, QUARTER.offspring, QUARTER.mating, QUARTER.smop, QUARTER.smop.law),
    *(QUARTER.chain(5), QUARTER.chain(5).exact, QUARTER.extinction_time(2)),
    *(QUARTER.extinction_time(2).exact, QUARTER.extinction_time().cdf(2)),
    *(bg.paper.modified_geometric(), bg.bounds.proposition1(), bg.bounds.sandwich(QUARTER)),
    *(bg.Joint({(1, 2): 1}), bg.FromPGF("exp(s^2 - 1)", "s"), bg.Geometric(mean=2)),
    bg.Process(bg.Litter(bg.Poisson(2)), bg.Harmonic()).smop,
    bg.prove("x <= 1", {"x": (0, 2)}),
]


@pytest.mark.parametrize("value", PUBLIC_OBJECTS, ids=lambda value: type(value).__name__)
def test_public_objects_are_values_that_show_themselves(value):
    copy = pickle.loads(pickle.dumps(value))
    assert copy == value and hash(copy) == hash(value)
    assert " at 0x" not in repr(value) and len(repr(value)) < 800
    assert sp.latex(value) == bg.latex(value) in value._repr_latex_()
    with pytest.raises(AttributeError):
        value.anything = 1


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "harmonic"])
def test_founders_needed_is_the_least_that_suffices(name):
    process = bg.Process(bg.Litter(bg.Poisson(1.8)), MATINGS[name][0]())
    i = process.founders_needed(n=10, survival=0.9)
    assert process.extinction_time(i - 1).sf(10, 8) < 0.9 <= process.extinction_time(i).sf(10, 8)


def test_founders_needed_at_an_exact_tie_and_at_scale():
    tie = QUARTER.extinction_time(3).exact.sf(2)
    assert QUARTER.founders_needed(n=2, survival=tie) == 3
    assert QUARTER.founders_needed(n=2, survival=tie + sp.Rational(1, 10**40)) == 4
    i = QUARTER.founders_needed(n=60, survival="1/2")
    assert QUARTER.extinction_time(i - 1).sf(60) < 0.5 <= QUARTER.extinction_time(i).sf(60)


def test_founders_needed_near_the_critical_point_and_under_a_ceiling():
    brood = bg.Litter(bg.Poisson("21/10"))
    with bg.limits(seconds=5):
        assert bg.Process(brood, bg.Fidelity()).founders_needed(n=100, survival=0.95) == 198
    roomy = bg.Process(brood, bg.Capped(bg.Fidelity(), 300))
    i = roomy.founders_needed(n=30, survival=0.5)
    assert roomy.extinction_time(i - 1).sf(30) < 0.5 < roomy.extinction_time(i).sf(30)
    with pytest.raises(bg.HypothesisError, match=r"at least 0\.924.* any number of founders"):
        bg.Process(brood, bg.Capped(bg.Fidelity(), 100)).founders_needed(n=100, survival=0.95)


def test_founders_needed_scans_without_a1():
    process = bg.Process(bg.Litter(4), MATINGS["capped"][0]())
    with pytest.warns(UserWarning, match="A2"):
        i = process.founders_needed(n=5, survival=0.5)
    lasting = [process.extinction_time(k).sf(5, 6) >= 0.5 for k in range(1, i + 1)]
    assert lasting == [False] * (i - 1) + [True]
