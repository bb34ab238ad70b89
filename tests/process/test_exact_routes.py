"""Exact formulas for a changing world, a threshold and a random start."""

import math
import pickle
import random
from fractions import Fraction

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.engine.law_of_t import population
from bgwp_sym.process.proved_numbers import enclosures
from tests.process.changing import counted_models as counted
from tests.process.changing.counted_models import VALUES, a, fraction, w, z

i, n, s, m, q = sp.symbols("i n s m q")
STEADY = ["plain", "arrivals", "crowded", "random", "random of all"]
WITH_PGFS = ["plain", "random", "list", "formula", "cycle of random"]
KINDS = list(dict.fromkeys([*STEADY, *WITH_PGFS, "nested"]))


def numeric(question):
    return question.subs({x: VALUES[x] for x in question.free_symbols})


def holds(formula, value, within=1e-20, **at):
    values = {x: at.get(x.name, VALUES.get(x)) for x in formula.free_symbols}
    difference = bg.enclose(1 + formula, values, 25) - 1 - sp.Rational(value)
    return max(abs(difference.lower), abs(difference.upper)) < within


def pairs(brood, ceiling=1):
    return bg.Process(brood, bg.Capped(bg.Fidelity(), ceiling))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_given_generation_is_that_of_a_chain_in_fractions(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    mating = rng.choice([None, *counted.MATINGS])
    ceiling = rng.choice([None, 3]) if mating else None
    model, row = counted.build(rng, kind, mating, ceiling)
    (start, masses), threshold = counted.start(rng, mating), rng.randint(0, 1)
    T, last = model.extinction_time(start, threshold), 3 if ceiling else 2
    sf = [counted.survival(row, masses, k, threshold) for k in range(-1, last + 1)]
    assert [*map(fraction, T.exact.sf(range(last + 1)))] == sf[1:]
    assert fraction(T.exact.cdf(last, expand=False).doit()) == 1 - sf[-1]
    assert [*map(fraction, T.exact.pmf([0, 1]))] == [sf[0] - sf[1], sf[1] - sf[2]]
    assert sp.Rational(1 - sf[-1]) in numeric(T).cdf(last, 12)
    for k in (0, 2):
        Z, law = model.generation(i=start, n=k).exact, counted.law(row, masses, k)
        mean, square = (sum(j**power * p for j, p in law.items()) for power in (1, 2))
        assert [*map(fraction, Z.pmf([0, 1, 2]))] == [law.get(j, 0) for j in range(3)]
        assert (fraction(Z.pmf(0)), fraction(Z.cdf(0))) == (law.get(0, 0),) * 2
        assert (fraction(Z.mean()), fraction(Z.variance())) == (mean, square - mean**2)
        assert fraction(Z.pgf(), s=3) == sum(3**j * p for j, p in law.items())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", STEADY)
def test_closed_forms_in_n_and_moments(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    mating, threshold = rng.choice([*counted.MATINGS]), rng.randint(0, 1)
    model, row = counted.build(rng, kind, mating, 2 + threshold)
    start, masses = counted.start(rng, mating)
    T = model.extinction_time(start, threshold)
    T = T.subs({w: VALUES[w]} if w in T.free_symbols else {})
    sf, pmf = T.exact.sf(n), T.exact.pmf(n)
    for k in (0, 1, 5):
        before, now = (counted.survival(row, masses, j, threshold) for j in (k - 1, k))
        assert holds(sf, now, n=k) and holds(pmf, before - now, n=k)
    Z, law = numeric(model.generation(i=start, n=0)), counted.law(row, masses, 4)
    Z = Z.process.generation(i=Z.i, n=n).exact
    assert holds(Z.pmf([0, 1])[0], law[0], n=4)
    assert holds(Z.pgf(), sum(3**j * p for j, p in law.items()), n=4, s=3)
    assert holds(Z.mean(), sum(j * p for j, p in law.items()), n=4)

    living = sorted({j for k in range(5) for j in counted.law(row, masses, k, threshold)})
    Q = sp.Matrix(len(living), len(living), lambda x, y: row(0, living[x])[living[y]])
    first, ones = sp.Matrix([[masses.get(j, 0) for j in living]]), sp.ones(len(living), 1)
    if not living:
        assert T.exact.mean() == T.exact.variance() == 0
        return
    half = (first * (sp.eye(len(living)) - Q / 2).inv() * ones)[0]
    assert holds(T.exact.pgf(), 1 - half / 2, s=sp.S.Half)
    visits = (sp.eye(len(living)) - Q).inv()
    mean, square = ((first * x * ones)[0] for x in (visits, 2 * visits**2 - visits))
    assert holds(T.exact.mean(), mean) and holds(T.exact.variance(), square - mean**2)
    assert holds(T.exact.extinction_probability(), 1) and mean in numeric(T).mean(12)


@pytest.mark.parametrize("mating", [None, "promiscuous"])
@pytest.mark.parametrize("kind", WITH_PGFS)
def test_years_with_a_pgf_take_a_symbol_for_i(kind, mating):
    model, row = counted.build(random.Random(kind), kind, mating)
    cdf, Z = model.extinction_time(i).exact.cdf(2), model.generation(i=i, n=2).exact
    mass, mean, variance, pgf = Z.pmf(1), Z.mean(), Z.variance(), Z.pgf()
    for start in (1, 3):
        law = counted.law(row, {start: Fraction(1)}, 2)
        first, second = (sum(j**power * p for j, p in law.items()) for power in (1, 2))
        assert holds(cdf, law[0], i=start) and holds(mass, law[1], i=start)
        assert holds(mean, first, i=start) and holds(variance, second - first**2, i=start)
        assert holds(pgf, sum(p / 2**j for j, p in law.items()), i=start, s=sp.S.Half)


def test_lines_that_share_a_year_are_not_independent():
    boom, bust = bg.GaltonWatson(bg.Poisson(m)), bg.GaltonWatson(0)
    risk = bg.RandomEnvironment({boom: 1 - q, bust: q}).extinction_time(i).exact.cdf(1)
    assert sp.expand(risk - q - (1 - q) * sp.exp(-m * i)) == 0


@pytest.mark.parametrize("start", [3, bg.Poisson(2), bg.Finite(["1/3", 0, "2/3"])], ids=str)
@pytest.mark.parametrize("two_sexes", [False, True])
def test_unbounded_laws_agree_with_the_proved_numbers(two_sexes, start):
    """A rational pgf beside a polynomial with a symbol, and an exponential."""
    laws = bg.Geometric(mean=1), bg.Binomial(3, a), bg.Poisson("3/2")
    years = [
        bg.Process(bg.Litter(law), bg.Promiscuous()) if two_sexes else bg.GaltonWatson(law)
        for law in laws
    ]
    for last in years[1:]:
        model = bg.VaryingEnvironment([bg.RandomEnvironment({years[0]: w, last: 1 - w}), years[1]])
        T, Z = model.extinction_time(start), model.generation(i=start, n=2)
        assert holds(T.exact.cdf(2), numeric(T).cdf(2, 10).lower, 1e-9)
        assert holds(Z.exact.pmf(2), _by_chain(numeric(Z), "pmf", [2]), 1e-9)
        assert holds(Z.exact.variance(), _by_chain(numeric(Z), "variance", []), 1e-6)


def _by_chain(Z, name, ks):
    """`Z.pmf` and `Z.variance` would try the formula first."""
    step, start, last = Z._numeric()

    def solve(step, goal):
        return population(step, start, last, name, goal, tuple(ks))

    return enclosures(step, solve, 10, significant=True)[0].lower


def test_poisson_broods_under_a_ceiling_have_a_constant_for_each_size():
    model = bg.SizeDependent(pairs(bg.Litter(bg.Poisson(m / (1 + z)), "1/3"), 10), z)
    T = model.extinction_time(4, threshold=1)
    assert holds(T.exact.cdf(2), T.subs(m=9).cdf(2, 24).lower, m=9)


def test_a_tall_tower_of_exponentials():
    T = bg.VaryingEnvironment(bg.GaltonWatson(bg.Poisson(9 / (n + 1))), n).extinction_time(3)
    risk = pickle.loads(pickle.dumps(T.exact.cdf(20)))
    line = 0.0
    for k in range(20, 0, -1):
        line = math.exp(9 / k * (line - 1))
    assert float(risk) == pytest.approx(line**3) == float(bg.enclose(risk))


def test_one_sex_from_a_random_start_keeps_its_formulas_in_n():
    lines, start = bg.GaltonWatson(bg.Geometric(mean=m)), bg.Binomial(2, a)
    T, Z = lines.extinction_time(start).exact, lines.generation(i=start, n=n).exact
    one, chance = Fraction(3, 7), fraction(a)  # g_2(0) at m = 2
    assert holds(T.cdf(n), (1 - chance + chance * one) ** 2, m=2, n=2)
    assert holds(T.pmf(n), (1 - chance) ** 2, m=2, n=0)
    assert holds(T.extinction_probability(), (1 - chance / 2) ** 2, m=2)
    for mean, spread in ((2, 36), (1, 4)):  # the variance of one line in generation 2
        expected = 2 * chance * spread + 2 * chance * (1 - chance) * mean**4
        assert holds(Z.variance(), expected, m=mean, n=2)


@pytest.mark.parametrize("plain", [bg.GaltonWatson(bg.Geometric(mean=a)), pairs(bg.Litter(2, a))])
def test_one_kind_of_year_has_the_formulas_of_the_plain_model(plain):
    def formulas(model):
        T, Z = model.extinction_time(2).exact, model.generation(i=2, n=n).exact
        return T.cdf(3), T.sf(n), T.pmf(n), T.extinction_probability(), Z.pgf(), Z.variance()

    for model in (bg.RandomEnvironment({plain: 1}), bg.VaryingEnvironment([plain])):
        for found, expected in zip(formulas(model), formulas(plain), strict=True):
            assert holds(found - expected, 0, n=3, s=sp.S.Half)


def test_a_model_need_only_be_valid_at_the_sizes_that_it_reaches():
    model = bg.SizeDependent(bg.GaltonWatson(bg.Finite({0: 1 - 2 / z, 1: 2 / z})), z)
    for world in (model, bg.RandomEnvironment({model: w, bg.GaltonWatson(1): 1 - w})):
        T = world.extinction_time(4, threshold=1)
        assert holds(T.exact.cdf(3), numeric(T).cdf(3, 24).lower)
    with pytest.raises(bg.ModelError, match="z = 1"):
        model.extinction_time(4).exact.cdf(2)


def test_crowding_alone_may_leave_finitely_many_states():
    model = bg.SizeDependent(bg.GaltonWatson(bg.Binomial(2, a * sp.Max(2 - z, 0))), z)
    assert sp.cancel(model.extinction_time().exact.mean() - (1 + a**2) / (1 - 2 * a * (1 - a))) == 0


def test_a_border_where_the_population_cannot_die_has_its_case():
    rescued = bg.Immigration(pairs(bg.Litter(2)), bg.Independent(bg.Bernoulli(a), 1))
    sure = bg.RandomEnvironment({pairs(bg.Independent(1, 1)): w, pairs(bg.Litter(2)): 1 - w})
    for model, x in ((rescued, a), (sure, w)):
        chance = model.extinction_time().exact.extinction_probability()
        assert (chance.subs(x, 1), chance.subs(x, sp.S.Half)) == (0, 1)
    mean = bg.GaltonWatson(1).extinction_time(bg.Bernoulli(a)).exact.mean()
    assert (mean.subs(a, 0), mean.subs(a, sp.S.Half)) == (0, sp.oo)
    crowded = bg.SizeDependent(pairs(bg.Independent(bg.Bernoulli(2 * a / (1 + z)), 1)), z)
    assert crowded.extinction_time().exact.extinction_probability().subs(a, 1) in (0, sp.nan)


def test_weights_that_sum_to_one_only_by_assumption_hide_no_immortal_state():
    years = {pairs(bg.Independent(1, 1)): w, pairs(bg.Independent(2, 1)): q}
    assert bg.RandomEnvironment(years).extinction_time().exact.extinction_probability() == 0


def test_arrivals_revive_an_empty_population():
    model = bg.Immigration(bg.GaltonWatson(0), bg.Bernoulli(a))
    assert model.generation(i=0, n=3).exact.pmf([0, 1]) == [1 - a, a]
    assert sp.expand(model.extinction_time().exact.sf(3)) == a**3
    assert bg.GaltonWatson(bg.Poisson(m)).generation(i=0, n=n).exact.pmf([0, 1]) == [1, 0]


ROOMY = bg.Process(bg.Litter(bg.Poisson(m)), bg.Fidelity())
SMALL = pairs(bg.Litter(3, a), 4)
SEASONS = bg.VaryingEnvironment([SMALL, pairs(bg.Litter(2))], repeat=True)
GAMBLE = bg.RandomEnvironment({bg.GaltonWatson(bg.Poisson(m)): w, bg.GaltonWatson(1): 1 - w})


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: bg.Immigration(ROOMY, bg.Litter(1)).extinction_time().exact.cdf(2), r"cdf\(2\)"),
        (lambda: SEASONS.extinction_time().exact.cdf(n), "every generation is the same"),
        (lambda: SEASONS.extinction_time().exact.mean(), r"mean\(\)"),
        (lambda: SEASONS.generation(n=n).exact.mean(), "Give n a value"),
        (lambda: SEASONS.extinction_time(i).exact.cdf(2), "Give i a value"),
        (lambda: GAMBLE.extinction_time(2).exact.cdf(n), "finitely many states"),
        (lambda: GAMBLE.extinction_time(2).exact.extinction_probability(), "finitely many states"),
        (lambda: GAMBLE.extinction_time(3, threshold=1).exact.cdf(2), r"cdf\(2\)"),
        (lambda: SMALL.extinction_time(bg.Poisson(2)).exact.cdf(1), "finitely many values"),
        (lambda: SMALL.extinction_time(3, threshold=q).exact.cdf(1), "threshold"),
        (lambda: bg.Overlapping(SMALL, "1/2").extinction_time().exact, "surviving adults"),
    ],
)
def test_what_has_no_formula_says_so(ask, words):
    with pytest.raises(bg.NoClosedFormError, match=words):
        ask()


@pytest.mark.parametrize("last", [10**5, 10**400], ids=["far", "huge"])
def test_a_formula_that_is_too_large_is_refused(last):
    growing = bg.Immigration(bg.Process(bg.Litter(4, a), bg.Fidelity()), bg.Litter(1))
    for model in (SEASONS, GAMBLE, growing):
        for start, generation in ((2, last), (last, 40)):
            with pytest.raises(bg.TooLargeError):
                model.extinction_time(start).exact.cdf(generation)


@pytest.mark.parametrize("kind", [*KINDS[1:], "adults"])
def test_symbolic_gives_point_values_and_nothing_between_them(kind):
    if kind == "adults":
        model = bg.Overlapping(SMALL, w)
    else:
        model = counted.build(random.Random(kind), kind, "fidelity", 3).model
    T = model.extinction_time(2, threshold=int(kind == "random"))
    node, point = T.symbolic.sf(3), {x: VALUES[x] for x in T.free_symbols}
    assert float(bg.enclose(node, point, 6)) == pytest.approx(float(numeric(T).sf(3, 8)), rel=1e-5)
    with pytest.raises(bg.NoClosedFormError, match="neither differentiated"):
        node.diff(a)
    with pytest.raises(bg.NoClosedFormError, match="over a range"):
        bg.prove(node.subs(w, VALUES[w]) < sp.Rational(99, 100), over={a: (0.2, 0.3)})


@pytest.mark.parametrize("start", [2, bg.Poisson(2)], ids=repr)
def test_a_model_that_comes_to_one_law_has_its_formula_in_n(start):
    lines, k = bg.GaltonWatson(bg.Geometric(mean=2)), sp.Symbol("k")
    for model in (bg.RandomEnvironment({lines: 1}), bg.Immigration(lines, 0)):
        found = model.extinction_time(start).exact.pmf(k).subs(k, 3)
        assert sp.simplify(found - lines.extinction_time(start).exact.pmf(3)) == 0
