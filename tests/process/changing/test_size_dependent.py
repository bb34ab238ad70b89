import math
import pickle
import random

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.model.broods.mixture import _Formulas
from tests.process.changing import dense_births as dense
from tests.process.changing.dense_births import assert_agrees

z, a = sp.symbols("z a")
R = sp.Rational
MONOGAMY = bg.Fidelity()
TABLE = {(0, 0): 1, (1, 0): 1, (0, 2): 1, (1, 1): 2, (2, 1): 3, (3, 2): 2}


def crowded(brood, mating=MONOGAMY):
    return bg.SizeDependent(bg.Process(brood, mating), z)


def litter(mean):
    return bg.Litter(bg.Poisson(mean))


@pytest.mark.parametrize(
    ("model", "i", "n", "risk"),
    [
        (crowded(litter(3 / (1 + z / 60))), 14, 100, 0.34142663081),
        (crowded(litter(3 * z / (z + 2)), bg.Capped(MONOGAMY, 40)), 8, 50, 0.63206345348),
        (
            bg.SizeDependent(bg.GaltonWatson(bg.Poisson(R(6, 5) * R(6, 5) ** (-z / 30))), z),
            *(30, 100, 0.073220440979),
        ),
    ],
)
def test_reference_values(model, i, n, risk):
    assert_agrees(model.extinction_time(i).cdf(n, 10), risk, 10)


def random_brood(rng, kind):
    """A brood with z in it, and the same as a function of z."""
    room, c = rng.randint(8, 20), rng.randint(1, 3)
    falls, rises = (lambda z: room / (room + z)), (lambda z: z / (z + c))
    table, counts = bg.Joint(TABLE, normalize=True), dense.table(TABLE) / 10

    def nests(z, brood):
        return dense.mixed((1 - rises(z), dense.NOBODY), (rises(z), brood))

    return [
        lambda: (litter(3 * falls(z)), lambda z: dense.litter(dense.poisson(3 * falls(z), 28))),
        lambda: (
            bg.Litter(bg.Binomial(4, falls(z)), "2/5"),
            lambda z: dense.litter(dense.binomial(4, falls(z)), 0.4),
        ),
        lambda: (
            table.surviving(females=falls(z), males=rises(z)),
            lambda z: dense.thinned(counts, falls(z), rises(z)),
        ),
        lambda: (bg.Mixture({0: 1 - rises(z), table: rises(z)}), lambda z: nests(z, counts)),
        lambda: (
            bg.Mixture({0: 1 - rises(z), table: rises(z)}).surviving(sp.exp(-z / 40)),
            lambda z: nests(z, dense.thinned(counts, *[math.exp(-z / 40)] * 2)),
        ),
        lambda: (bg.Litter(3, rises(z)), lambda z: dense.litter([0, 0, 0, 1], rises(z))),
        lambda: (
            bg.Independent(bg.Binomial(3, falls(z)), bg.Binomial(2, rises(z))),
            lambda z: np.outer(dense.binomial(3, falls(z)), dense.binomial(2, rises(z))),
        ),
    ][kind]()


MATINGS = [
    (MONOGAMY, np.minimum),
    (bg.Fidelity(2), lambda x, y: np.minimum(x, 2 * y)),
    (bg.Promiscuous(), lambda x, y: x * (y > 0)),
    (bg.Harmonic(), lambda x, y: 2 * x * y // np.maximum(x + y, 1)),
]
ARRIVALS = [
    (None, lambda z: dense.NOBODY),
    (litter(2 / (z + 2)), lambda z: dense.litter(dense.poisson(2 / (z + 2)))),
    (bg.Litter(2, "1/4"), lambda z: dense.litter([0, 0, 1], 0.25)),
]


def random_model(seed):
    rng = random.Random(seed)
    brood, masses = random_brood(rng, seed % 7)
    (mating, pairs), (arrivals, arriving) = MATINGS[seed % 4], ARRIVALS[seed % 3]
    room, moves = rng.randint(6, 9), rng.random() < 0.3
    model = bg.Process(brood, bg.Capped(mating, sp.Min(room, z + 2) if moves else room))
    model = model if arrivals is None else bg.Immigration(model, arrivals)

    def at(z):
        ceiling = min(room, z + 2) if moves else room
        brood = masses(z) if z else dense.NOBODY
        return brood, arriving(z), lambda x, y: np.minimum(pairs(x, y), ceiling)

    return bg.SizeDependent(model, z), dense.Chain(at, room, size=80)


@pytest.mark.parametrize("seed", range(14))
def test_random_models_agree_with_a_dense_chain_and_with_simulation(seed):
    model, chain = random_model(seed)
    risk = chain.cdf(4, 8, threshold=seed % 2)
    assert_agrees(model.extinction_time(4, threshold=seed % 2).cdf(8, 8), risk)
    assert_agrees(model.generation(i=4, n=5).mean(8), chain.moments_of_size(4, 5)[0])
    runs = model.simulate(i=4, n=8, runs=3000, seed=seed, threshold=seed % 2)
    assert abs(runs.cdf(8).value - risk) < 4.5 * math.sqrt(risk * (1 - risk) / 3000) + 1e-3


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_the_long_run_under_a_ceiling(seed):
    model, chain = random_model(seed)
    T, (mean, rate) = model.extinction_time(3), chain.long_run(3)
    assert_agrees(T.mean(8), mean, slack=1e-9)
    assert_agrees(T.decay_rate(8), rate)
    assert_agrees(T.extinction_probability(8), 1)


def test_an_overshoot_is_not_taken_to_be_monotone():
    ricker = bg.SizeDependent(bg.GaltonWatson(bg.Poisson(6 * sp.exp(-z / 8))), z)
    facts = ricker._transition.facts
    assert not (facts.monotone or facts.independent_groups)
    small, large = (ricker.extinction_time(i).cdf(1, 8) for i in (8, 60))
    assert_agrees(large, math.exp(-360 * math.exp(-7.5)))
    assert small < large


def test_moments_of_the_size_with_no_ceiling():
    def at(z):
        return dense.litter(dense.poisson(4 / (1 + z / 6), 30)), dense.NOBODY, np.minimum

    mean, variance = dense.Chain(at, 60, size=80).moments_of_size(5, 30)
    Z = crowded(litter(4 / (1 + z / 6))).generation(i=5, n=30)
    assert_agrees(Z.mean(8), mean)
    assert_agrees(Z.variance(8), variance, slack=1e-10)


@pytest.mark.parametrize("threshold", [0, 2])
def test_an_allee_effect_with_no_ceiling(threshold):
    """A ceiling of 100 is so safe that it changes none of these digits."""
    brood = litter(3 * z / (z + 2))
    free, capped = (
        crowded(brood, mating).extinction_time(14, threshold).cdf(100, 6)
        for mating in (MONOGAMY, bg.Capped(MONOGAMY, 100))
    )
    assert_agrees(free, float(capped), 6, slack=1e-7)
    crashes = crowded(litter(sp.Piecewise((0, sp.Eq(z, 5000)), (3, True))))
    assert crashes._transition.chance_of_falling(200, 0) == 1


def test_the_mean_bound_is_the_highest_growth_at_any_size():
    peaked = crowded(litter(8 * z / (16 + z**2) * R(9, 5)))._transition.facts
    assert R(9, 10) <= peaked.mean_bound < R(91, 100)
    # Growth above 1 at one far size is not overlooked.
    spike = crowded(litter(sp.Piecewise((3, sp.Eq(z, 777)), (1, True))))._transition.facts
    assert not spike.dies_out_geometrically
    assert crowded(litter(z))._transition.facts.mean_bound is None


def test_a_size_that_changes_nothing_gives_the_plain_model():
    plain = bg.Process(litter("2.2"), MONOGAMY)
    same = crowded(litter(sp.Piecewise((R(11, 5), z < 10**6), (0, True))))
    assert_agrees(same.extinction_time(4).cdf(6, 12), float(plain.extinction_time(4).cdf(6)), 12)
    assert crowded(litter(R(11, 5) / (1 + a * z))).subs(a=0) == plain


def test_a_size_that_is_reached_must_be_valid():
    logistic = crowded(bg.Litter(6).surviving(1 - z / 5))
    with pytest.raises(bg.ModelError, match=r"not valid at z = 6: .*out of range"):
        logistic.extinction_time(2).cdf(3, 6)
    with pytest.raises(bg.ModelError, match="not valid at z = 6"):
        logistic.simulate(i=2, n=9, runs=4000, seed=1)
    assert_agrees(logistic.extinction_time(1).cdf(1, 8), 2 * 0.6**6 - 0.2**6)


@pytest.mark.parametrize(
    ("brood", "fault"),
    [
        (litter(3).surviving(3 / z), "survival is 3/2"),
        (bg.Litter(bg.Geometric(mean=3)).surviving(3 / z), "survival is 3/2"),
        (bg.Mixture({0: "1/10", litter(3): "9/10"}).surviving(3 / z), "survival is 3/2"),
        (bg.Mixture({0: "1/10", (1, 1): z / (z + 2)}), "sum to 0.6"),
    ],
    ids=repr,
)
def test_a_fault_that_the_formula_of_a_row_would_hide_is_named(brood, fault):
    with pytest.raises(bg.ModelError, match=f"not valid at z = 2: .*{fault}"):
        crowded(brood).extinction_time(2).cdf(3, 6)


def test_a_size_at_which_neither_sex_survives_is_valid():
    brood = litter(4).surviving(females=sp.Max(0, 1 - z / 2), males=sp.Max(0, 1 - z / 3))
    T = crowded(brood).extinction_time(bg.Finite({1: "1/2", 3: "1/2"}))
    assert_agrees(T.sf(1, 8), (1 - math.exp(-1)) * (1 - math.exp(-4 / 3)) / 2, 8)


def test_deaths_may_raise_the_couples_if_the_mating_function_falls():
    """Two daughters and two sons never pair, but one survivor of each sex does."""
    shy = bg.Mating(lambda x, y: min(x, y) if x + y < 4 else 0)
    Z = crowded(bg.Joint({(2, 2): 1}).surviving(1 / (1 + z)), shy).generation(i=1, n=1)
    assert Z.exact.pmf(1) == R(1, 2)
    assert_agrees(Z.pmf(1, 8), 1 / 2, 8)


def test_a_size_that_is_not_valid_is_not_taken_for_extinction():
    shrinking = crowded(litter(3), bg.Capped(MONOGAMY, sp.floor(z / 2)))
    with pytest.raises(bg.ModelError, match="not valid at z = 1"):
        shrinking.extinction_time(4).cdf(4, 6)
    rescued = bg.Immigration(crowded(litter(3), bg.Fidelity(z)), bg.Independent(1, 1))
    with pytest.raises(bg.ModelError, match="not valid at z = 0"):
        rescued.generation(i=0, n=2).mean(6)


def test_a_size_that_is_never_reached_need_not_be_valid():
    """The young come in pairs, and the chance has a pole at 3 and no meaning at 0."""
    pairs = bg.Mixture({0: 1 - 1 / (2 * (z - 3) ** 2), 2: 1 / (2 * (z - 3) ** 2)})
    model = bg.SizeDependent(bg.GaltonWatson(pairs), z)
    assert_agrees(model.extinction_time(2).cdf(2, 8), 1 / 4 + 1 / 8 + 1 / 64)
    no_zero = bg.SizeDependent(bg.GaltonWatson(bg.Poisson(1 / z)), z)
    assert_agrees(no_zero.generation(i=3, n=2).pmf(0, 8), 1 - (1 - math.exp(-1)) ** 2)


def test_other_orders_of_nesting():
    inner, arrivals = bg.Process(litter(3 / (1 + z / 9)), MONOGAMY), litter(1)
    usual = bg.SizeDependent(bg.Immigration(inner, arrivals), z)
    assert bg.Immigration(bg.SizeDependent(inner, z), arrivals) == usual
    bad = bg.Process(litter(1), MONOGAMY)
    years = bg.SizeDependent(bg.RandomEnvironment({inner: "3/4", bad: "1/4"}), z)
    assert years == bg.RandomEnvironment({bg.SizeDependent(inner, z): "3/4", bad: "1/4"})
    adults = bg.SizeDependent(bg.Overlapping(inner, survival="1/2"), z)
    assert adults == bg.Overlapping(bg.SizeDependent(inner, z), survival="1/2")
    twice = bg.SizeDependent(crowded(litter(3 / (1 + z + a))), a)
    assert twice == bg.SizeDependent(bg.Process(litter(3 / (1 + 2 * a)), MONOGAMY), a)
    with pytest.raises(bg.ModelError, match="with SizeDependent inside RandomEnvironment"):
        bg.SizeDependent(bg.RandomEnvironment({inner: 1 / z, bad: 1 - 1 / z}), z)


def test_it_is_a_value():
    model = crowded(bg.Joint(TABLE, normalize=True).surviving(a / (1 + z)))
    assert model.free_symbols == {a}
    assert pickle.loads(pickle.dumps(model)) == model
    assert model.subs(a=1) == crowded(bg.Joint(TABLE, normalize=True).surviving(1 / (1 + z)))
    assert "z" in bg.latex(model)
    with pytest.raises(bg.ModelError, match="no symbol named"):
        model.subs(z=3)


def test_an_unproved_pgf_is_declared():
    model = bg.SizeDependent(bg.GaltonWatson(bg.FromPGF("1 - (1 - s)/(1 + z)")), z)
    assert "is a law at each z" in model.extinction_time(2).cdf(2, 6).assumptions[0]


@pytest.mark.parametrize(
    ("model", "symbol", "words"),
    [
        (bg.Process(litter(a), MONOGAMY), z, "no symbol named"),
        (litter(z), z, "not a model"),
        (bg.Process(litter(z), MONOGAMY), 3, "where a symbol belongs"),
    ],
)
def test_bad_input(model, symbol, words):
    with pytest.raises(bg.ModelError, match=words):
        bg.SizeDependent(model, symbol)


def exact_law(model, i, n, top):
    """Of Z_n, from the exact rows."""
    step, law = model._transition, {i: sp.S.One}
    for _ in range(n):
        rows = [[mass * p for p in step.row(k, top, _Formulas())] for k, mass in law.items()]
        law = {j: sp.expand(sum(column)) for j, column in enumerate(zip(*rows, strict=True))}
    return law


def test_exact_rows_with_a_parameter():
    model = bg.SizeDependent(bg.GaltonWatson(bg.Binomial(2, a / z)), z)
    law = exact_law(model, 1, 1, 2)
    dying = sum(mass * exact_law(model, k, 1, 2)[0] for k, mass in law.items())
    assert sp.expand(dying - (1 - a) ** 2 * (1 + 2 * a * (1 - a)) - a**2 * (1 - a / 2) ** 4) == 0
    arriving = bg.Immigration(bg.GaltonWatson(bg.Bernoulli("1/3")), bg.Bernoulli(a))
    assert exact_law(arriving, 0, 2, 2)[0] == sp.expand((1 - a) * (1 - a / 3))


@pytest.mark.parametrize("digits", [14, 40])
def test_many_digits_from_a_table_of_both_sexes(digits):
    brood = bg.Joint(TABLE, normalize=True).surviving(6 / (6 + z))
    joined = bg.Immigration(bg.Process(brood, bg.Capped(MONOGAMY, 3)), bg.Litter(2))
    model = bg.SizeDependent(joined, z)
    found = model.generation(i=3, n=3).pmf(0, digits)
    low, high = R(found.lower), R(found.upper)
    assert low <= exact_law(model, 3, 3, 3)[0] <= high < low + R(1, 10**digits)


def test_a_mating_formula_may_form_more_couples_at_size_zero():
    """y^0 = 1, so a female who arrives in an empty place needs no male."""
    arrivals = bg.Independent(bg.Binomial(2, "1/2"), 0)
    model = bg.Immigration(bg.Process(bg.Litter(1), bg.Mating("min(x, y**z)")), arrivals)
    masses = bg.SizeDependent(model, "z").generation(i=0, n=1).pmf([0, 1, 2], digits=3)
    assert [*map(str, masses)] == ["0.250", "0.750", "0"]
