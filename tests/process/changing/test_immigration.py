import math
import pickle
import random

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from tests.process.changing import dense_births as dense
from tests.process.changing.dense_births import assert_agrees
from tests.process.changing.test_size_dependent import MATINGS, MONOGAMY, TABLE, litter

a, p = sp.symbols("a p")
TRICKLE = bg.Immigration(bg.Process(litter("1.6"), MONOGAMY), litter(1))


def test_reference_values():
    assert_agrees(TRICKLE.extinction_time(5).cdf(20, 10), 0.99916079391, 10)
    assert_agrees(TRICKLE.generation(i=5, n=20).pmf(0, 10), 0.72365872191, 10)
    assert_agrees(TRICKLE.generation(i=0, n=20).mean(10), 0.36414796862, 10)
    plain = bg.Process(litter("2.4"), bg.Capped(MONOGAMY, 30))
    releases = bg.VaryingEnvironment([bg.Immigration(plain, bg.Independent(7, 7)), plain])
    assert_agrees(releases.extinction_time(7).cdf(50, 10), 0.38352601662, 10)


def random_brood(rng, kind):
    mean, share = rng.randint(8, 24) / 10, rng.randint(3, 7) / 10
    return [
        (bg.Litter(bg.Poisson(mean), share), dense.litter(dense.poisson(mean, 26), share)),
        (bg.Joint(TABLE, normalize=True), dense.table(TABLE) / 10),
        (bg.Litter(2, share), dense.litter([0, 0, 1], share)),
        (bg.Independent(bg.Binomial(2, share), 1), np.outer(dense.binomial(2, share), [0, 1])),
        (
            bg.Mixture({0: "1/4", litter(mean): "3/4"}),
            dense.mixed((0.25, dense.NOBODY), (0.75, dense.litter(dense.poisson(mean, 26)))),
        ),
    ][kind]


@pytest.mark.parametrize("seed", range(10))
def test_random_models_agree_with_a_dense_chain_and_with_simulation(seed):
    rng = random.Random(seed)
    (brood, masses), (arrivals, arriving) = (
        random_brood(rng, k % 5) for k in (seed, 3 * seed // 2)
    )
    (mating, pairs), room = MATINGS[seed % 4], rng.randint(4, 8)
    model = bg.Immigration(bg.Process(brood, bg.Capped(mating, room)), arrivals)
    chain = dense.Chain(lambda z: (masses, arriving, pairs), room, size=80)
    risk = chain.cdf(3, 8, threshold=seed % 3)
    assert_agrees(model.extinction_time(3, threshold=seed % 3).cdf(8, 8), risk)
    mean, variance = chain.moments_of_size(0, 4)
    assert_agrees(model.generation(i=0, n=4).variance(8), variance)
    runs = model.simulate(i=0, n=4, runs=3000, seed=seed)
    assert abs(runs.Z[:, 4].mean() - mean) <= 4.5 * math.sqrt(abs(variance) / 3000) + 1e-9
    if seed in (0, 4):
        mean, rate = chain.long_run(2)
        assert_agrees(model.extinction_time(2).mean(8), mean, slack=1e-9)
        assert_agrees(model.extinction_time(2).decay_rate(8), rate)


@pytest.mark.parametrize("mu", [sp.Rational(1, 2), sp.S.One, sp.Rational(6, 5)])
def test_moments_with_one_sex_follow_their_recursion(mu):
    model = bg.Immigration(bg.GaltonWatson(bg.Poisson(mu)), bg.Geometric(mean=2))
    mean, variance = 3, 0
    for _ in range(6):
        mean, variance = mu * mean + 2, mu**2 * variance + mu * mean + 6
    Z = model.generation(i=3, n=6)
    assert_agrees(Z.mean(8), float(mean))
    assert_agrees(Z.variance(8), float(variance))


def test_arrivals_break_the_facts_of_the_process():
    facts = TRICKLE._transition.facts
    assert facts.monotone and facts.can_always_die
    assert not (facts.independent_groups or facts.zero_absorbs or facts.has("mean_bound"))


def test_arriving_males_raise_the_growth_of_a_process_with_no_sons():
    sonless = bg.Process(bg.Independent(bg.Poisson(2), 0), bg.Promiscuous())
    model = bg.Immigration(sonless, bg.Independent(0, 1))
    assert model._transition.facts.mean_bound == 2
    assert_agrees(model.generation(i=1, n=3).mean(8), 8)
    assert_agrees(model.extinction_time(1).cdf(2, 8), math.exp(2 * math.exp(-2) - 2))


def test_a_sure_couple_of_arrivals_never_lets_it_die_out():
    T = bg.Immigration(TRICKLE.model, bg.Independent(1, 1)).extinction_time(2)
    assert float(T.cdf(50).upper) == 0 == float(T.extinction_probability().upper)


def test_no_arrivals_give_the_plain_model_and_two_add_up():
    plain = TRICKLE.model
    nobody = bg.Immigration(plain, litter(a)).subs(a=0)
    assert_agrees(nobody.extinction_time(5).mean(12), float(plain.extinction_time(5).mean()), 12)
    twice = bg.Immigration(bg.Immigration(plain, litter("1/4")), litter("3/4"))
    assert_agrees(twice.extinction_time(5).cdf(20, 10), 0.99916079391, 10)


def test_in_random_years_the_size_has_its_mean():
    good, bad = (bg.GaltonWatson(bg.Poisson(mean)) for mean in ("3/2", "1/2"))
    world = bg.Immigration(bg.RandomEnvironment({good: "1/4", bad: "3/4"}), 1)
    assert world == bg.RandomEnvironment(
        {bg.Immigration(good, 1): "1/4", bg.Immigration(bad, 1): "3/4"}
    )
    assert_agrees(world.generation(i=0, n=4).mean(8), sum(0.75**k for k in range(4)))


def test_it_is_a_value():
    model = bg.Immigration(TRICKLE.model, litter(a))
    assert pickle.loads(pickle.dumps(model)) == model
    assert model.subs(a=1) == TRICKLE
    assert "Poisson" in bg.latex(model)


@pytest.mark.parametrize(
    ("model", "arrivals", "words"),
    [
        (TRICKLE.model, bg.Poisson(1), "has two sexes. Give a brood"),
        (bg.GaltonWatson(1), litter(1), "has one sex. Give a law"),
        (bg.GaltonWatson(1), 0.5, "not a whole number"),
        (litter(1), litter(1), "not a model"),
    ],
)
def test_bad_input(model, arrivals, words):
    with pytest.raises(bg.ModelError, match=words):
        bg.Immigration(model, arrivals)
