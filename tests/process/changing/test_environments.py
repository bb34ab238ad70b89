import pickle

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import GaltonWatson, RandomEnvironment, VaryingEnvironment
from tests.process.changing.reference_chain import STATES, assert_close, law, random_case

n, p, mu = sp.symbols("n p mu")


def monogamy(mean, ceiling=None):
    zeta = bg.Fidelity() if ceiling is None else bg.Capped(bg.Fidelity(), ceiling)
    return bg.Process(bg.Litter(bg.Poisson(mean)), zeta)


BAD_YEARS = RandomEnvironment({monogamy("2.8", 50): "4/5", monogamy("1.2", 50): "1/5"})
NO_CEILING = RandomEnvironment({monogamy("2.1"): "3/5", monogamy("0.8"): "2/5"})
SHARED = RandomEnvironment({monogamy(4, 200): "9/10", monogamy("0.1", 200): "1/10"})
ONE_SEX = RandomEnvironment(
    {GaltonWatson(bg.Poisson("1.1")): "1/2", GaltonWatson(bg.Geometric(mean="0.4")): "1/2"}
)
SEASONS = VaryingEnvironment([monogamy(3), monogamy(1)], repeat=True)
DECLINE = VaryingEnvironment(bg.Process(bg.Litter(bg.Poisson(30 / (n + 10))), bg.Promiscuous()), n)
HABITAT = monogamy("2.4", 30)
RELEASES = VaryingEnvironment([bg.Immigration(HABITAT, bg.Independent(7, 7)), HABITAT])


@pytest.mark.parametrize(
    ("call", "value"),
    [
        (lambda: BAD_YEARS.extinction_time(14).cdf(100, 12), 0.87250025798),
        (lambda: BAD_YEARS.extinction_time(14).mean(12), 47.206903209),
        (lambda: BAD_YEARS.extinction_time(14).limiting_hazard(12), 0.018751867964),
        (lambda: BAD_YEARS.extinction_time(14, threshold=5).cdf(100, 12), 0.92525598464),
        (lambda: BAD_YEARS.generation(i=14, n=20).mean(12), 17.966413374),
        (lambda: NO_CEILING.extinction_time(10).cdf(15, 12), 0.9995590889),
        (lambda: NO_CEILING.extinction_time(10).mean(11), 4.3688124624),
        (lambda: SHARED.extinction_time(10).cdf(3, 12), 0.19182022019),
        (lambda: SHARED.extinction_time(20).cdf(3, 12), 0.12632929226),
        (lambda: ONE_SEX.extinction_time(5).cdf(10, 12), 0.93379248137),
        (lambda: SEASONS.extinction_time(10).cdf(9, 12), 0.90332362331),
        (lambda: SEASONS.extinction_time(10).sf(40, 12), 2.6334061069e-11),
        (lambda: DECLINE.extinction_time(3).cdf(12, 12), 0.56055956343),
        (lambda: RELEASES.extinction_time(7).cdf(50, 12), 0.38352601662),
        (lambda: RELEASES.generation(i=7, n=50).pmf(0, 12), 0.38352601662),
        (lambda: HABITAT.extinction_time(bg.Litter(28)).cdf(100, 12), 0.56177329408),
        (lambda: HABITAT.extinction_time(bg.Poisson(6)).cdf(100, 12), 0.85485063552),
        (lambda: HABITAT.extinction_time(bg.Independent(10, 26)).mean(12), 150.06801719),
        (lambda: HABITAT.extinction_time(14, threshold=5).mean(12), 195.62992169),
    ],
)
def test_reference_values(call, value):
    assert float(call()) == pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_random_models_against_a_dense_chain_and_simulation(seed):
    model, step, i, masses, threshold = random_case(seed)
    time, size = model.extinction_time(i, threshold), model.generation(i=i, n=4)
    sf = [law(step, masses, k, threshold).sum() for k in range(7)]
    assert_close(time.cdf(0, 10), 1 - sf[0])
    assert_close(time.sf(6, 10), sf[6])
    assert_close(time.pmf(3, 10), sf[2] - sf[3])
    assert time.quantile(1 - (sf[2] + sf[3]) / 2) == 3
    last, states = law(step, masses, 4), np.arange(STATES + 1)
    for found, truth in zip(size.pmf([0, 3], 10), last[[0, 3]], strict=True):
        assert_close(found, truth)
    assert_close(size.mean(10), last @ states)
    assert_close(size.variance(10), last @ states**2 - (last @ states) ** 2)
    paths = model.simulate(i=i, n=6, runs=3000, seed=seed, threshold=threshold)
    assert sf[6] in paths.sf(6, confidence=0.9999)
    lasting = [law(step, start, 5, threshold).sum() for start in np.eye(STATES + 1)]
    wanted = (lasting[6] + lasting[7]) / 2
    assert model.founders_needed(n=5, survival=wanted, threshold=threshold) == 7


def test_a_large_population_is_not_safe_from_a_shared_year():
    """Independent groups would make this risk the 200th power of that from 10 couples."""
    world = RandomEnvironment({monogamy(2): "9/10", monogamy(0): "1/10"})
    assert_close(world.extinction_time(2000).cdf(3, 9), 1 - 0.9**3)
    assert not world._transition.facts.independent_groups
    assert SEASONS._transition.facts.independent_groups
    assert not VaryingEnvironment([monogamy(2), world])._transition.facts.independent_groups


@pytest.mark.parametrize(
    "trivial",
    [
        RandomEnvironment({HABITAT: 1, monogamy(1): 0}),
        RandomEnvironment({HABITAT: p, monogamy(mu, 30): 1 - p}).subs(mu="2.4", p="1/3"),
        VaryingEnvironment([HABITAT, HABITAT], repeat=True),
        VaryingEnvironment(monogamy(sp.Rational(12, 5) + p * n, 30), n).subs(p=0),
    ],
)
def test_a_trivial_environment_is_the_plain_model(trivial):
    time, plain = trivial.extinction_time(5), HABITAT.extinction_time(5)
    assert repr([time.cdf(20), time.mean()]) == repr([plain.cdf(20), plain.mean()])


def test_growth_rate_and_regime_go_by_the_geometric_mean():
    boom_or_bust = RandomEnvironment({monogamy(8): "1/2", monogamy("1/4"): "1/2"})
    assert (boom_or_bust.growth_rate(), boom_or_bust.regime) == (sp.sqrt(2) / 2, "subcritical")
    assert VaryingEnvironment([monogamy(4), monogamy(1)], repeat=True).regime == "critical"
    assert VaryingEnvironment([RELEASES._parts[0], monogamy(3)]).growth_rate() == sp.Rational(3, 2)
    assert RandomEnvironment({monogamy(2 * mu): p, monogamy(2): 1 - p}).growth_rate() == mu**p
    assert BAD_YEARS.regime == "supercritical" and ONE_SEX.regime == "subcritical"
    # The inner cycle serves only in even generations, where it is always at its first year.
    assert VaryingEnvironment([SEASONS, monogamy(3)], repeat=True).growth_rate() * 2 == 3
    for refused in (DECLINE, RandomEnvironment({RELEASES._parts[0]: "1/2", HABITAT: "1/2"})):
        with pytest.raises(bg.HypothesisError):
            refused.growth_rate()


@pytest.mark.parametrize("world", [NO_CEILING, SEASONS, DECLINE])
def test_the_one_sex_environments_lie_on_each_side(world):
    risks = [model.extinction_time(3).cdf(4, 4) for model in (world.fgfp, world, world.smop)]
    assert risks[0] < risks[1] < risks[2]
    paths = world.simulate(i=3, n=4, runs=3000, seed=1)
    assert (paths.S <= paths.Z).all() and (paths.Z <= paths.F).all()
    for risk, line in zip(risks, (paths.F, paths.Z, paths.S), strict=True):
        assert float(risk) == pytest.approx((line[:, 4] == 0).mean(), abs=0.04)


@pytest.mark.parametrize("model", [BAD_YEARS, ONE_SEX, RELEASES, GaltonWatson(bg.Poisson(1))])
def test_no_smop_or_fgfp_is_drawn_without_the_sandwich(model):
    paths = pickle.loads(pickle.dumps(model.simulate(n=2, runs=10, seed=1)))
    assert paths.Z.shape == (10, 3)
    with pytest.raises(bg.HypothesisError, match="Use Z"):
        _ = paths.S


def test_the_generation_is_no_parameter():
    model = VaryingEnvironment(monogamy(mu / (n + 1)), "n")
    assert model.free_symbols == {mu}
    assert model.subs(mu=3) == VaryingEnvironment(monogamy(3 / (n + 1)), n)
    assert model.extinction_time(n).subs(n=2, mu=3) == model.subs(mu=3).extinction_time(2)
    with pytest.raises(bg.ModelError, match="no symbol named"):
        model.subs(n=1)
    with pytest.raises(bg.ModelError, match="already has a meaning"):
        model.subs(mu=n)


@pytest.mark.parametrize("model", [BAD_YEARS, SEASONS, DECLINE, RELEASES])
def test_environments_are_values(model):
    time = model.extinction_time(bg.Litter(8), threshold=1)
    copy = pickle.loads(pickle.dumps(time))
    assert (copy, hash(copy), repr(copy)) == (time, hash(time), repr(time))
    assert repr(copy.cdf(2, 6)) == repr(time.cdf(2, 6))
    assert "zeta" in bg.latex(model)


def test_the_order_of_random_years_does_not_matter():
    swapped = RandomEnvironment({monogamy("0.8"): "40%", monogamy("2.1"): 0.6})
    assert swapped == NO_CEILING and hash(swapped) == hash(NO_CEILING)


FADING = VaryingEnvironment(monogamy(1 - n / 5), n)
MIXED_MATING = RandomEnvironment({HABITAT: "1/2", DECLINE: "1/2"})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: RandomEnvironment({HABITAT: 0.5, monogamy(1): 0.4}), "sum to 0.9, not 1"),
        (lambda: RandomEnvironment({HABITAT: 1.5, monogamy(1): -0.5}), "the weight of Process"),
        (lambda: RandomEnvironment({HABITAT: p, monogamy(1): 1 - p}).subs(p=2), "the weight of"),
        (lambda: RandomEnvironment({}), "Give a dict"),
        (lambda: RandomEnvironment([HABITAT]), "Give a dict"),
        (lambda: RandomEnvironment({bg.Poisson(1): 1}), r"Poisson\(1\), which is not a model"),
        (lambda: VaryingEnvironment([]), "empty"),
        (lambda: VaryingEnvironment({HABITAT}), "Give a list"),
        (lambda: VaryingEnvironment(HABITAT), "its symbol"),
        (lambda: VaryingEnvironment([HABITAT], True), "repeat=True"),
        (lambda: VaryingEnvironment([HABITAT], repeat="yes"), "True or False"),
        (lambda: VaryingEnvironment([HABITAT, ONE_SEX]), "one sex"),
        (lambda: VaryingEnvironment([HABITAT, bg.Overlapping(HABITAT, "1/2")]), "adults"),
        (lambda: VaryingEnvironment(monogamy(mu), n), "no symbol named 'n'. Use: mu"),
        (lambda: VaryingEnvironment(monogamy(1 / n), n), "at n = 0"),
        (lambda: FADING.extinction_time(3).cdf(20), "at n = 6"),
        (lambda: FADING.generation(i=3, n=20).mean(), "at n = 6"),
        (lambda: FADING.simulate(n=20), "at n = 6"),
        (lambda: MIXED_MATING.extinction_time(bg.Litter(8)), "at random"),
        (lambda: ONE_SEX.extinction_time(bg.Litter(8)), "one sex"),
        (lambda: HABITAT.extinction_time(5, threshold=-1), "threshold is -1"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(bg.ModelError, match=words):
        call()


def test_a_model_need_not_be_valid_after_the_generations_asked_for():
    time = FADING.extinction_time(3)
    median = time.quantile(0.5)
    assert time.cdf(6) >= 1 and time.cdf(median - 1) < 0.5 < time.cdf(median)


def test_too_many_digits_with_no_ceiling_are_refused_with_the_way_out():
    world = RandomEnvironment({monogamy("2.8"): "4/5", monogamy("1.2"): "1/5"})
    with bg.limits(seconds=1), pytest.raises(bg.TooLargeError, match="ceiling with Capped"):
        world.extinction_time(14).cdf(100, digits=8)


@pytest.mark.parametrize(("i", "generations"), [(1, 7), (10**6, 120), (10**40, 801)])
def test_given_years_keep_lines_independent(i, generations):
    """Geometric laws compose: 1/P_1(T > n) is the sum of 1/E[Z_k] over k ≤ n."""
    means = [sp.Integer(2), sp.Rational(2, 5)]
    cycle = VaryingEnvironment([GaltonWatson(bg.Geometric(mean=m)) for m in means], repeat=True)
    sizes = [means[0] ** ((k + 1) // 2) * means[1] ** (k // 2) for k in range(generations + 1)]
    one_line = float(1 / sum(1 / size for size in sizes))
    assert_close(cycle.extinction_time(i).cdf(generations), np.exp(float(i) * np.log1p(-one_line)))


def test_sure_arrivals_in_the_first_year_protect_only_that_year():
    time = RELEASES.extinction_time(3)
    assert time.cdf(1, significant=True) <= 0 < time.cdf(2, significant=True)
    assert RELEASES.generation(i=0, n=1).variance() <= 0
    assert not RELEASES._transition.never_dies_out(3)


def test_generation_zero_may_lack_what_a_mating_formula_has_later():
    """min(x, y^2k) has (A1) for whole k ≥ 1, but at k = 0 it leaves one couple."""
    x, y, k = *sp.symbols("x y"), sp.Symbol("k", integer=True)
    process = bg.Process(bg.Litter(bg.Poisson(3)), bg.Mating(sp.Min(x, y ** (2 * k))))
    years = VaryingEnvironment(process, k)
    assert process.mating.a1 and not years._transition.facts.independent_groups
    risk = years.extinction_time(10**4).cdf(2, 6)
    assert abs(float(risk) - (1 - (1 - np.exp(-1.5)) ** 2)) < 1e-6


def test_a_chance_of_survival_must_stay_in_range_in_each_generation():
    rising = bg.Process(bg.Litter(bg.Poisson(3)).surviving((n + 1) / 2), bg.Fidelity())
    with pytest.raises(bg.ModelError, match=r"not valid at n = 2: .*survival is 3/2"):
        VaryingEnvironment(rising, n).extinction_time(2).cdf(5, 6)
