"""`Overlapping` as a model: how it is built, what it nests with, and what it refuses."""

import pickle
import warnings

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import Overlapping

n, s, z = sp.symbols("n s z")


def poisson(mean, room=8):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Capped(bg.Fidelity(), room))


BIRDS = Overlapping(poisson(1), survival="3/5")


def risk(model, i=4, years=6):
    return model.extinction_time(i).cdf(years, 10)


def alike(first, second):
    return abs(risk(first).mid - risk(second).mid) < 1e-11


def test_it_is_a_value():
    model = Overlapping(poisson(1), survival=(s, "60%"))
    assert model.free_symbols == {s} and model.subs(s=0.6) == BIRDS
    assert hash(model.subs(s=0.6)) == hash(BIRDS) and model.survival == (s, sp.Rational(3, 5))
    assert repr(BIRDS).endswith(", survival=3/5)") and "survival=(s, 3/5)" in repr(model)
    assert r"Z_n = \zeta(F_{n}, M_{n})" in bg.latex(model) and r"\frac{3}{5}" in bg.latex(model)
    with pytest.raises(bg.ModelError, match="needs a value for s"):
        risk(model)


def test_pickles():
    T, paths = BIRDS.extinction_time(bg.Litter(6), threshold=1), BIRDS.simulate(n=2, runs=5)
    value = T.cdf(3)
    again, copied, same_paths = pickle.loads(pickle.dumps((T, value, paths)))
    assert again == T and again.cdf(3).lower == copied.lower == value.lower
    assert (same_paths.Z == paths.Z).all()


def test_bad_years():
    good, bad = Overlapping(poisson("8/5", 25), "1/2"), Overlapping(poisson("3/5", 25), "3/10")
    found = bg.RandomEnvironment({good: "4/5", bad: "1/5"}).extinction_time(12).cdf(50)
    assert abs(float(found) - 0.69240757484) < 1e-11 and found.upper - found.lower < 1e-10


def test_survival_as_a_formula_in_the_year():
    ageing = Overlapping(poisson(1), survival=(3 / (4 + n), "1/2"))
    listed = bg.VaryingEnvironment([ageing.subs(n=k) for k in range(6)])
    assert alike(bg.VaryingEnvironment(ageing, n), listed)
    assert not alike(listed, ageing.subs(n=0))


def test_an_environment_inside_has_the_same_survival_in_every_year():
    years = {poisson(2): "2/3", poisson("1/2"): "1/3"}
    outside = bg.RandomEnvironment({Overlapping(year, "3/5"): p for year, p in years.items()})
    assert alike(Overlapping(bg.RandomEnvironment(years), "3/5"), outside)


def test_founders_needed_is_the_least_number_that_suffices():
    i = BIRDS.founders_needed(n=10, survival="90%")
    assert risk(BIRDS, i, 10) <= 0.1 < risk(BIRDS, i - 1, 10)


def test_founders_needed_says_how_far_it_looked():
    with pytest.raises(bg.HypothesisError, match="no number of founders up to 1000"):
        Overlapping(poisson(1, 2), "1/10").founders_needed(n=8, survival="90%")


def test_founders_beyond_the_ceiling_still_help():
    assert risk(BIRDS, 30) < risk(BIRDS, 9) < risk(BIRDS, 8)
    assert 8 in BIRDS.generation(i=30, n=0).mean()


def test_only_a_users_word_that_is_used_is_an_assumption():
    own = Overlapping(bg.Process(bg.Litter(bg.Poisson(1)), bg.Mating(lambda x, y: min(x, y))), 0.6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = own.extinction_time(4).cdf(6)
    assert found.assumptions == ()
    assert abs(found.mid - risk(Overlapping(poisson(1, 99), 0.6)).mid) < 1e-9


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Overlapping(poisson(1), 1.2), "survival of adults"),
        (lambda: Overlapping(poisson(1), (0.5, -1)), "adult males"),
        (lambda: Overlapping(poisson(1), (0.5, 0.5, 0.5)), "a pair"),
        (lambda: Overlapping(poisson(1), {0.4, 0.5}), "a pair"),
        (lambda: Overlapping(bg.Poisson(1), 0.5), "not a model"),
        (lambda: Overlapping(BIRDS, 0.5), "already survive"),
        (lambda: Overlapping(bg.GaltonWatson(bg.Poisson(1)), 0.5), r"law \+ Bernoulli"),
        (lambda: Overlapping(bg.VaryingEnvironment(poisson(n), n), 1 / (n + 1)), "inside the Var"),
        (lambda: Overlapping(bg.SizeDependent(poisson(2 / z), z), 1 / z), "depends on z"),
        (lambda: Overlapping(bg.SizeDependent(poisson(1, z + 1), z), 0.5), "depends on z"),
        (lambda: risk(Overlapping(bg.SizeDependent(poisson(2 - z / 3), z), 0.5)), "at z = 7"),
        (lambda: bg.RandomEnvironment({BIRDS: 0.5, poisson(1): 0.5}), "survival=0"),
        (lambda: bg.VaryingEnvironment([BIRDS, Overlapping(poisson(1, 9), 0.5)]), "one ceiling"),
        (lambda: bg.VaryingEnvironment(Overlapping(poisson(1, n + 1), 0.5), n), "depends on n"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(bg.ModelError, match=words):
        build()


@pytest.mark.parametrize("threshold", [0, 2])
@pytest.mark.parametrize(
    "name", ["mean", "variance", "extinction_probability", "decay_rate", "limiting_hazard"]
)
def test_the_long_run_is_refused(name, threshold):
    with pytest.raises(bg.HypothesisError, match=r"surviving adults.*cdf"):
        getattr(BIRDS.extinction_time(4, threshold=threshold), name)()


def test_exact_formulas_are_refused():
    with pytest.raises(bg.NoClosedFormError):
        BIRDS.extinction_time(4).exact.cdf(1)
    with pytest.raises(bg.NoClosedFormError):
        BIRDS.generation(i=4, n=1).exact.mean()


def test_work_out_of_reach_is_refused():
    with pytest.raises(bg.TooLargeError, match="about ten digits"):
        BIRDS.extinction_time(4).cdf(6, digits=15)
    with pytest.raises(bg.TooLargeError, match="would take"):
        Overlapping(poisson(2, 30), "0.9").extinction_time(6).cdf(10**9, 6)
    with pytest.raises(bg.TooLargeError, match="rises too slowly"):
        Overlapping(poisson(2, 6), "0.9").extinction_time(6).quantile(0.5)
