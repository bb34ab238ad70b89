"""What is not proved of a model is refused, shown on the result, or warned of."""

import functools
import itertools
import random
import warnings
from contextlib import suppress

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg

HALF = sp.S.Half
# Machin-like zeros, which no algebra here recognises.
ZERO = sp.atan(HALF) + sp.atan(sp.Rational(1, 3)) - sp.pi / 4
p, s = sp.symbols("p s")


@pytest.mark.parametrize(
    "brood",
    [
        lambda: bg.Litter(bg.Finite({3: 1 - ZERO, 4: ZERO})),
        lambda: bg.Litter(bg.Binomial(3, 1 - ZERO)),
        lambda: bg.Litter(bg.Constant(3) + bg.Poisson(ZERO)),
        lambda: bg.Litter(bg.FromPGF((1 - ZERO) * s**3 + ZERO * s**4, s)),
        lambda: bg.Litter(3, female=1 - ZERO),
        lambda: bg.Litter(3).surviving(1 - ZERO),
        lambda: bg.Litter(bg.FromPGF("s^3 * exp(s - 1)")).surviving(1 - ZERO),
        lambda: bg.Litter(bg.FromPGF("s^3 * exp(s - 1)")).surviving(1 - p).subs(p=ZERO),
        lambda: bg.Joint({(0, 0): ZERO, (1, 1): 1 - ZERO}),
        lambda: bg.Joint({(1, 1): 1}).surviving(1 - ZERO),
        lambda: bg.Independent(1, bg.NegativeBinomial(ZERO, 2)),
        lambda: bg.Independent(bg.ModifiedGeometric(HALF - ZERO, HALF), 1),
        lambda: bg.Independent(bg.ModifiedGeometric(HALF, ZERO), 1),
    ],
)
def test_a_number_that_is_taken_as_positive_shows_as_an_assumption(brood):
    risk = bg.Process(brood(), bg.Fidelity()).extinction_time(1).cdf(1, 4)
    assert any("atan" in claim and claim.endswith("> 0") for claim in risk.assumptions)


def test_the_decay_rate_does_not_count_an_unproved_mass_in_silence():
    process = bg.Process(bg.Litter(bg.Finite({3: 1 - ZERO, 4: ZERO})), bg.Fidelity())
    rate = process.extinction_time(1).decay_rate(6)
    assert sp.Rational(3, 4) in rate or rate.assumptions


def test_proved_signs_need_no_assumption():
    tiny, disguised = sp.exp(-5000), sp.log(6) - sp.log(2) - sp.log(3)
    for law in (bg.Bernoulli(1 - tiny), bg.Poisson(disguised), bg.Poisson(1 + ZERO)):
        assert not bg.GaltonWatson(law).extinction_time().cdf(1, 4).assumptions


def test_an_unproved_total_is_not_divided_by():
    with pytest.raises(bg.UndecidedError, match="cannot be told from 0"):
        bg.Finite({1: ZERO}, normalize=True)


@pytest.mark.parametrize("quantity", ["extinction_probability", "mean"])
def test_an_exact_limit_warns_of_an_unproved_mass(quantity):
    time = bg.GaltonWatson(bg.Bernoulli(1 - ZERO)).extinction_time()
    with pytest.warns(UserWarning, match="not proved: .*atan.* > 0"), suppress(bg.BGWPError):
        getattr(time.exact, quantity)()


def rarely_none(x, y, rng):
    return min(x, y) * (rng.random() > 1e-12)


def random_matings():
    rng, own, calls = np.random.default_rng(1), random.Random(1), itertools.count()
    return [
        lambda x, y: rng.binomial(x, y / (y + 1)),
        lambda x, y: np.random.default_rng().binomial(min(x, y), 0.99),
        lambda x, y: min(x, y) * (np.random.random() > 1e-12),
        lambda x, y: min(x, y) * (random.random() > 1e-12),
        lambda x, y: min(x, y) * (own.random() > 1e-12),
        lambda x, y, rng=rng: rarely_none(x, y, rng),
        functools.partial(rarely_none, rng=rng),
        lambda x, y: min(x, y, next(calls) % 7),
    ]


@pytest.mark.parametrize("function", random_matings())
def test_a_random_mating_function_is_refused(function):
    with pytest.raises(bg.ModelError, match=r"draws random numbers.*surviving"):
        bg.Mating(function, superadditive=True)


def test_a_function_that_only_mentions_a_generator_is_accepted():
    rng = np.random.default_rng(1)
    assert bg.Mating(lambda x, y: min(x, y) if rng else 0)(3, 2) == 2


def declared():
    # It is not superadditive, though only beyond the grid that is searched.
    mating = bg.Mating(lambda x, y: min(x, y, 5000), limit=sp.Min, superadditive=True)
    return bg.Process(bg.Litter(bg.Poisson("3/2")), mating)


@pytest.mark.parametrize(
    "call",
    [
        lambda process: process.founders_needed(n=2, survival="1/2"),
        lambda process: process.extinction_time(2).quantile("1/2"),
        lambda process: process.growth_rate(),
        lambda process: process.regime,
        lambda process: bg.bounds.gap_limits(process, i=2),
        lambda process: bg.bounds.truncation_needed(process, i=2, n=3, error="1/10"),
    ],
)
def test_a_bare_result_warns_of_what_was_declared(call):
    with pytest.warns(UserWarning, match=r"not proved: \(A1\)") as caught:
        call(declared())
    assert caught[0].filename == __file__


def test_a_quantile_that_needs_no_assumption_is_silent():
    time = bg.Process(bg.Litter(2), bg.Mating(min)).extinction_time(1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert time.quantile("0.9") == 4  # P(T ≤ n) = 1 − 2^−n
