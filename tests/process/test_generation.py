import pickle
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from math import comb

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.engine.law_of_t import population
from bgwp_sym.process.proved_numbers import enclosures

i, n, k, mu, s = sp.symbols("i n k mu s")
HALVES = [Fraction(1, 4), Fraction(1, 2), Fraction(1, 4)]
QUARTERS = {0: Fraction(1, 4), 1: Fraction(1, 4), 2: Fraction(1, 2)}


def enumerated(broods, mating, couples, generations):
    """The law of Z_n, brood by brood."""
    sizes = {couples: Fraction(1)}
    for _ in range(generations):
        after, totals = Counter(), {(0, 0): Fraction(1)}
        for z in range(max(sizes) + 1):
            for total, p in totals.items():
                after[mating(*total)] += sizes.get(z, 0) * p
            before, totals = totals, Counter()
            for (x, y), p in before.items():
                for (f, m), q in broods.items():
                    totals[x + f, y + m] += p * q
        sizes = {z: p for z, p in after.items() if p}
    return sizes


def truths_of(sizes):
    """The masses from −1 to past the support, the mean and the variance."""
    mean = sum(z * p for z, p in sizes.items())
    variance = sum((z - mean) ** 2 * p for z, p in sizes.items())
    ks = range(-1, max(sizes) + 3)
    return ks, [*(sizes.get(z, 0) for z in ks), mean, variance]


def check_numbers(Z, sizes):
    ks, truths = truths_of(sizes)
    for found, truth in zip([*Z.pmf(ks, 20), Z.mean(20), Z.variance(20)], truths, strict=True):
        assert truth in found and found.width <= 1e-20 * truth


def check(Z, sizes):
    ks, truths = truths_of(sizes)
    assert [*Z.exact.pmf(ks), Z.exact.mean(), Z.exact.variance()] == [*map(sp.S, truths)]
    assert [Z.exact.pmf(k).subs(k, z) for z in ks] == Z.exact.pmf(ks)
    check_numbers(Z, sizes)


@pytest.mark.parametrize("masses", [QUARTERS, {0: Fraction(2, 3), 2: Fraction(1, 3)}, {2: 1}])
@pytest.mark.parametrize(("ancestors", "generations"), [(1, 0), (3, 1), (2, 3)])
def test_one_sex_against_enumeration(masses, ancestors, generations):
    broods = {(f, 0): p for f, p in masses.items()}
    Z = bg.GaltonWatson(bg.Finite(masses)).generation(i=ancestors, n=generations)
    check(Z, enumerated(broods, lambda x, y: x, ancestors, generations))


@pytest.mark.parametrize(
    ("mating", "rule"),
    [
        (bg.Promiscuous(), lambda x, y: x * (y > 0)),
        (bg.Fidelity(), min),
        (bg.Capped(bg.Fidelity(2), 3), lambda x, y: min(x, 2 * y, 3)),
    ],
    ids=["promiscuous", "monogamy", "capped"],
)
def test_two_sexes_against_enumeration(mating, rule):
    broods = {(f, 3 - f): Fraction(comb(3, f) * 2 ** (3 - f), 27) for f in range(4)}
    process = bg.Process(bg.Litter(3, "1/3"), mating)
    sizes = enumerated(broods, rule, 2, 2)
    check(process.generation(i=2, n=2), sizes)
    with bg.limits(formula_digits=1):  # which leaves only the chain
        check_numbers(process.generation(i=2, n=2), sizes)
    if mating == bg.Promiscuous():
        formulas, numbers = (process.generation(i=start, n=2).exact for start in (i, 2))
        assert formulas.pmf(3).subs(i, 2) == numbers.pmf(3)
        assert formulas.variance().subs(i, 2) == numbers.variance()


def test_few_states_give_formulas_in_n():
    exact = bg.Process(bg.Litter(2), bg.Fidelity()).generation(i=3, n=n).exact
    formulas = [*exact.pmf(range(5)), exact.mean(), exact.variance()]
    for generations in (0, 1, 4):
        sizes = enumerated({(f, 2 - f): p for f, p in enumerate(HALVES)}, min, 3, generations)
        mean, second = (sum(z**power * p for z, p in sizes.items()) for power in (1, 2))
        truths = [*(sizes.get(z, 0) for z in range(5)), mean, second - mean**2]
        assert [formula.subs(n, generations) for formula in formulas] == [*map(sp.S, truths)]


@pytest.mark.parametrize(
    ("mating", "generations"),
    [(bg.Promiscuous(), 2), (bg.Fidelity(), 1), (bg.Capped(bg.Fidelity(), 3), 2)],
    ids=repr,
)
def test_formulas_and_the_chain_agree_on_unbounded_broods(mating, generations):
    process = bg.Process(bg.Litter(bg.Poisson(2)), mating)
    exact = process.generation(i=2, n=generations).exact
    formulas = {"pmf": exact.pmf([0, 2]), "mean": [exact.mean()], "variance": [exact.variance()]}
    for name, values in formulas.items():

        def solve(system, goal, name=name):
            return population(system, 2, generations, name, goal, (0, 2) * (name == "pmf"))

        for found, value in zip(
            enclosures(process._transition, solve, 15, True), values, strict=True
        ):
            assert value in found and found.width < 1e-14


def test_a_promiscuous_first_generation_in_i_and_k():
    process = bg.Process(bg.Litter(bg.Poisson(3), "1/3"), bg.Promiscuous())
    formula = process.generation(i=i, n=1).exact.pmf(k)
    for size, found in enumerate(process.generation(i=4, n=1).pmf(range(4))):
        assert formula.subs({i: 4, k: size}) in found


def test_a_formula_serves_where_the_chain_cannot():
    Z = bg.Process(bg.Litter(bg.Poisson(3)), bg.Promiscuous()).generation(i=10**400, n=2)
    assert repr(Z.mean(5)) == "2.2500e+400"


@pytest.mark.parametrize("mating", [bg.Promiscuous(), bg.Fidelity(2)], ids=repr)
def test_daughters_in_pairs_leave_no_odd_generation(mating):
    brood = bg.Independent(bg.FromPGF("exp((s^2 - 1)/4)"), bg.Poisson(1))
    Z = bg.Process(brood, mating).generation(i=2, n=12)
    masses = Z.pmf(range(6), 6)
    assert [bool(mass) for mass in masses] == [True, False] * 3
    assert Z.process.extinction_time(2).cdf(12, 20).lower in masses[0]


@pytest.mark.parametrize(
    "law", [bg.Geometric(mean=mu), bg.ModifiedGeometric(mu / 4, "1/2"), bg.Bernoulli(mu)], ids=repr
)
@pytest.mark.parametrize("value", [sp.Rational(1, 3), 1])
def test_closed_forms_in_i_n_and_k(law, value):
    exact = bg.GaltonWatson(law).generation(i=i, n=n).exact
    g, mass = law.subs(mu=value).pgf, exact.pmf(k)
    pgf = sp.cancel(g(g(g(s)))) ** 2
    at = {mu: value, i: 2, n: 3}
    numbers = bg.GaltonWatson(law.subs(mu=value)).generation(i=2, n=3)
    for size in range(4):
        truth = pgf.diff(s, size).subs(s, 0) / sp.factorial(size)
        assert truth in bg.enclose(mass, {**at, k: size}) and truth in numbers.pmf(size)
    slope, bend = (pgf.diff(s, order).subs(s, 1) for order in (1, 2))
    assert (exact.mean().subs(at), exact.variance().subs(at)) == (slope, bend + slope - slope**2)


def test_small_masses_keep_their_digits():
    process, product, x = bg.GaltonWatson(bg.Poisson("1/2")), 1, 0.0
    for _ in range(500):
        x = float(sp.exp((x - 1) / 2))
        product *= x / 2
    assert float(process.generation(n=500).pmf(1)) == pytest.approx(product, rel=1e-12, abs=0)
    far = bg.GaltonWatson(bg.Geometric(mean=1)).generation(n=10**30)
    assert sp.Rational(1, (10**30 + 1) ** 2) in far.pmf(1) and 2 * 10**30 in far.variance()


def test_a_mass_that_cancels_is_exactly_zero():
    Z = bg.GaltonWatson(bg.FromPGF("s + 2*(1 - s)^(3/2)/3")).generation(n=1)
    assert not Z.pmf(1) and Z.pmf(2).assumptions and Z.exact.variance() == sp.oo
    with pytest.raises(bg.HypothesisError, match="infinite"):
        Z.variance()


def test_an_smop_with_no_closed_pgf():
    process = bg.Process(bg.Litter(bg.Poisson(2)), bg.Fidelity())
    assert process.generation(n=1).exact.pmf(2) in process.smop.generation(n=1).pmf(2)


def test_it_is_a_model():
    Z = bg.GaltonWatson(bg.Poisson(mu)).generation(i=2, n=n)
    assert pickle.loads(pickle.dumps(Z)) == Z and bg.latex(Z).count("Z_{n}") == 1
    assert 18 in Z.subs(mu=3, n=2).mean()
    for call, error in [
        (Z.mean, bg.ModelError),
        (lambda: Z.exact.pmf(1), bg.NoClosedFormError),
        (lambda: Z.subs(mu=1, n=10**12).pmf(1), bg.TooLargeError),
        (lambda: Z.subs(mu=1, n=2).pmf(10**12), bg.TooLargeError),
        (lambda: Z.subs(mu=1, n=2).exact.pmf(10**12), bg.TooLargeError),
        (lambda: Z.subs(mu=1, n=2).pmf(1, digits=0), bg.ModelError),
    ]:
        with pytest.raises(error):
            call()


@pytest.mark.parametrize("bad", [10**400, -1, "x y", None, 2.5, float("nan"), mu], ids=type)
@pytest.mark.parametrize(
    "process",
    [bg.GaltonWatson(bg.Binomial(3, "1/4")), bg.Process(bg.Litter(3), bg.Promiscuous())],
    ids=["one sex", "two sexes"],
)
def test_bad_input_gives_a_result_or_our_error(process, bad):
    for start, generations, size in [(bad, 2, 2), (2, bad, 2), (2, 2, bad)]:
        with suppress(bg.BGWPError):
            assert process.generation(i=start, n=generations).pmf(size).upper <= 1
        with suppress(bg.BGWPError):
            assert isinstance(process.generation(i=start, n=generations).exact.pmf(size), sp.Expr)


TWO_CHILDREN = {(2, 0): Fraction(1, 4), (1, 1): Fraction(1, 2), (0, 2): Fraction(1, 4)}
RULES = [
    (bg.Fidelity(), min),
    (bg.Promiscuous(), lambda x, y: x * min(y, 1)),
    (bg.Asexual(), lambda x, y: x),
]


@pytest.mark.parametrize(("mating", "rule"), RULES, ids=["fidelity", "promiscuous", "asexual"])
def test_the_cdf_and_the_pgf_against_enumeration(mating, rule):
    generations = bg.Process(bg.Litter(2), mating).generation(i=2, n=range(4))
    for number, Z in enumerate(generations):
        law, ks = enumerated(TWO_CHILDREN, rule, 2, number), [-1, 0, 1, Fraction(5, 2), 7, 10**30]
        truths = [sum(p for z, p in law.items() if z <= at) for at in ks]
        assert Z.exact.cdf(ks) == truths
        for found, truth in zip(Z.cdf(ks, digits=20), truths, strict=True):
            assert truth in found and found.width <= 1e-20 * truth
        assert sp.expand(Z.exact.pgf(s)) == sum(sp.S(p) * s**z for z, p in law.items())


def test_the_pgf_and_the_cdf_with_symbols():
    third = Fraction(1, 3)

    def truth(rule, start, generations):
        return enumerated(TWO_CHILDREN, rule, start, generations).items()

    for (mating, rule), symbols in zip(RULES, [(3, n), (i, 2), (i, n)], strict=True):
        Z = bg.Process(bg.Litter(2), mating).generation(i=symbols[0], n=symbols[1])
        found = Z.exact.pgf(s).subs({i: 3, n: 2, s: sp.S(third)})
        assert sum(p * third**z for z, p in truth(rule, 3, 2)) in bg.enclose(found, digits=30)
    formula = bg.Process(bg.Litter(2), bg.Fidelity()).generation(i=3, n=2).exact.cdf(k)
    for at in (-2, 0, 1, 9):
        expected = sum(p for z, p in truth(min, 3, 2) if z <= at)
        assert expected in bg.enclose(formula, at={k: at}, digits=30)


def test_the_cdf_of_an_unbounded_generation():
    """Z_1 is the lesser of two independent Poisson counts, or with one sex a Poisson count."""
    below = sp.exp(-30) * sum(sp.Integer(30) ** j / sp.factorial(j) for j in range(21))
    couples = bg.Process(bg.Litter(bg.Poisson(3)), bg.Fidelity()).generation(i=20, n=1)
    lines = bg.GaltonWatson(bg.Poisson(3)).generation(i=10, n=1)
    for Z, truth in ((couples, 1 - (1 - below) ** 2), (lines, below)):
        found, far = Z.cdf([20, 10**6], digits=25)
        assert truth in found and found.width < 1e-26 and far > 1 - Fraction(1, 10**24)


@pytest.mark.parametrize("mating", [bg.Fidelity(), bg.Fidelity(3), bg.Capped(bg.Fidelity(), 2)])
def test_the_first_generation_dies_out_by_a_formula_in_i(mating):
    process = bg.Process(bg.Litter(bg.Binomial(3, mu), "1/3"), mating)
    formula = process.extinction_time(i).exact.cdf(1)
    for start in (1, 4):
        assert sp.expand(formula.subs(i, start) - process.extinction_time(start).exact.cdf(1)) == 0
