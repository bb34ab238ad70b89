"""The two-sided geometric bound on the tail."""

import pickle
from fractions import Fraction

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import Capped, Fidelity, Litter, Poisson, Process, bounds
from bgwp_sym.bounds import _geometric
from bgwp_sym.proofs import claims
from tests.oracles import MATINGS, fraction, small_model

SECTION4 = bg.paper.section4("1/4")


def constants(bound):
    return [fraction(bound.where[name]) for name in ("a", "lambda_lower", "b", "lambda_upper")]


def test_the_rates_enclose_rho_and_the_factors_are_sharp():
    a, low, b, high = constants(bounds.geometric_tail(SECTION4, i=1, digits=20))
    assert low < Fraction("0.7395902221503044247701109") < high <= low + Fraction(2, 10**20)
    assert 0.426 < a < 0.42679922 and b == 1  # C_1 = 0.426799219...


@pytest.mark.parametrize("name", MATINGS)
def test_it_holds_on_random_small_models(name):
    checked = 0
    for model in (small_model(seed, name) for seed in range(7)):
        try:
            with bg.limits(seconds=0.5):
                a, low, b, high = constants(bounds.geometric_tail(model.process, i=2, digits=3))
        except (bg.HypothesisError, bg.TooLargeError):
            continue
        checked += 1
        assert a > 0 and all(a * low**n <= 1 - model.cdf(2, n) <= b * high**n for n in range(4))
    assert checked


@pytest.mark.parametrize(
    ("process", "i"),
    [
        (SECTION4, 500),
        (Process(Litter(3, "1/4"), Fidelity()), 5),
        (Process(Litter(Poisson("2.4")), Capped(Fidelity(), 8)), 100),
        (Process(Litter(Poisson(3)), Fidelity()), 2),
        (bg.GaltonWatson(Poisson("0.8")), 4),
    ],
)
def test_it_holds_near_and_far(process, i):
    bound, ns = bounds.geometric_tail(process, i=i, digits=8), [1, 5, 20, 50, 200]
    for n, truth in zip(ns, process.extinction_time(i).sf(ns, 10), strict=True):
        lower, upper = bound.subs(n=n).enclose(10)
        assert 0 < lower.lower <= truth.upper and truth.lower <= upper.upper


def test_it_holds_where_the_constant_is_infinite():
    brood = bg.Independent(bg.Bernoulli("2/3"), bg.Bernoulli("1/2"))
    bound = bounds.geometric_tail(Process(brood, bg.Promiscuous()), i=2, digits=2)
    a, low, b, high = constants(bound)
    assert all(a * low**n <= Fraction(n + 1, 3**n) <= b * high**n for n in range(0, 900, 7))


def test_a_tiny_hazard_keeps_its_digits():
    process = Process(Litter(Poisson("12/5")), Capped(Fidelity(), 100))
    bound = bounds.geometric_tail(process, i=100, digits=4)
    _, low, _, high = constants(bound)
    assert (1 - high, 1 - low) == (Fraction("3.637e-12"), Fraction("3.638e-12"))
    assert "lambda_upper = 1 - 3.637e-12" in repr(bound)
    assert r"\lambda_{+} = 1 - 3.637 \times 10^{-12}" in bg.latex(bound)


def test_a_huge_factor_is_written_with_an_exponent():
    bound = bounds.geometric_tail(Process(Litter(2), Fidelity()), i=50, digits=4)
    assert r"b = 1.24 \times 10^{8}" in bg.latex(bound)


def test_a_tiny_mean_keeps_the_lower_factor():
    bound = bounds.geometric_tail(bg.GaltonWatson(Poisson("1e-60")), i=3, digits=3)
    assert 0.99 <= constants(bound)[0] <= 1


def test_what_is_left_out_stays_unknown():
    general, known = (
        bounds.geometric_tail(bg.paper.section4()),
        bounds.geometric_tail(SECTION4, i=5),
    )
    assert {str(x) for x in general.free_symbols} == {"alpha", "i", "n"}
    assert general.subs(alpha="1/4", i=5) == known == pickle.loads(pickle.dumps(known))
    assert bounds.geometric_tail().subs(a=1, lambda_lower="1/2", n=3).lower == sp.Rational(1, 8)
    assert r"\lambda_{+} = 0.739590222150305" in bg.latex(known)


def test_it_names_what_it_assumes_and_what_it_lacks():
    assert "given (A2)" in repr(
        bounds.geometric_tail(Process(Litter(Poisson(1)), bg.Mating(min)), i=2)
    )
    with pytest.raises(bg.HypothesisError, match="ρ = 1 and extinction is certain"):
        bounds.geometric_tail(bg.GaltonWatson(Poisson(1)), i=1)


@pytest.mark.parametrize(("place", "factor"), [(0, "1.01"), (1, "1.001"), (2, "0.99"), (3, "0.7")])
def test_verify_rejects_a_false_constant(monkeypatch, place, factor):
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == "geometric_tail"])

    def verdict():
        return bg.verify(SECTION4, i=1, n=[0, 3, 30], digits=10).verdict("geometric_tail")

    assert verdict() == "holds"
    true = _geometric._constants(SECTION4._transition, 1, 6)
    values = [v * (sp.Rational(factor) if k == place else 1) for k, v in enumerate(true.values)]
    monkeypatch.setattr(_geometric, "_constants", lambda *_: true._replace(values=values))
    assert verdict() == "fails"


def test_verify_says_where_there_is_no_certificate(monkeypatch):
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == "geometric_tail"])
    (check,) = bg.verify(Process(Litter(Poisson(2)), Fidelity()), i=1, n=1).checks
    assert check.verdict == "not applicable" and "r = 1" in check.reason
    over = bg.verify(bg.paper.section4(), over={"alpha": (0.1, 0.2)}, i=1, n=1)
    assert over.verdict("geometric_tail") == "not applicable"
