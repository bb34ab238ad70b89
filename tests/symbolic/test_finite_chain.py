"""Closed forms in n, against plain enumeration of every brood."""

import random
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import islice
from math import comb

import pytest
import sympy as sp

import bgwp_sym as bg

s, n, p, mu = sp.symbols("s n p mu")
R = sp.Rational


def laws_of_z(table, mating, start):
    """The laws of Z_0, Z_1, ..., from a dict of broods and a Python function."""

    @cache
    def young(couples):
        totals = Counter()
        for (x, y), before in young(couples - 1).items() if couples else ():
            for (f, m), mass in table.items():
                totals[x + f, y + m] += before * mass
        return totals if couples else {(0, 0): Fraction(1)}

    law = {start: Fraction(1)}
    while True:
        yield law
        law, before = Counter(), law
        for z, mass in before.items():
            for (x, y), chance in young(z).items():
                law[mating(x, y)] += mass * chance


def survival(table, mating, start, terms):
    return [R(1 - law.get(0, 0)) for law in islice(laws_of_z(table, mating, start), terms)]


def litter(size, female):
    return {
        (f, size - f): comb(size, f) * female**f * (1 - female) ** (size - f)
        for f in range(size + 1)
    }


def test_two_children_under_monogamy():
    exact = bg.Process(bg.Litter(2), bg.Fidelity()).extinction_time(3).exact
    assert exact.sf(n) == 11 / 2**n - R(45, 2) * R(3, 8) ** n + R(25, 2) * R(5, 16) ** n
    assert exact.mean() == R(46, 11)
    mean = bg.Process(bg.Litter(2, p), bg.Fidelity()).extinction_time(2).exact.mean()
    assert sp.cancel(mean - (1 + 4 * p - 4 * p**2) / (1 - 6 * p**2 * (1 - p) ** 2)) == 0


def test_a_repeated_eigenvalue():
    brood = bg.Independent(bg.Bernoulli("2/3"), bg.Bernoulli("1/2"))
    assert bg.Process(brood, bg.Promiscuous()).extinction_time(2).exact.sf(n) == (n + 1) / 3**n


@pytest.mark.parametrize("seed", range(16))
def test_random_tables_under_a_ceiling(seed):
    rng = random.Random(seed)
    broods = {(rng.randint(0, 3), rng.randint(0, 2)) for _ in range(rng.randint(2, 4))}
    weights = {brood: rng.randint(1, 2) for brood in sorted(broods)}
    table = {brood: Fraction(w, sum(weights.values())) for brood, w in weights.items()}
    mating = bg.Capped(
        rng.choice([bg.Fidelity(), bg.Promiscuous(), bg.Harmonic()]), rng.randint(1, 4)
    )
    start = rng.randint(1, 6)
    exact = bg.Process(bg.Joint(table), mating).extinction_time(start).exact
    truth = survival(table, cache(mating), start, 12)
    sf, cdf, pmf, pgf = exact.sf(n), exact.cdf(n), exact.pmf(n), exact.pgf(s)
    masses = [0, *(truth[k - 1] - truth[k] for k in range(1, 12))]
    for k in range(12):
        found = [sp.expand(formula.subs(n, k)) for formula in (sf, cdf, pmf)]
        assert found == [truth[k], 1 - truth[k], masses[k]]
    top, bottom = (sp.Poly(part, s) for part in pgf.as_numer_denom())
    assert (sp.Poly(masses[::-1], s) * bottom - top).rem(sp.Poly(s**12)) == 0
    assert exact.extinction_probability() == pgf.subs(s, 1)
    if pgf.subs(s, 1) == 1:
        first, second = (pgf.diff(s, order).subs(s, 1) for order in (1, 2))
        assert (exact.mean(), exact.variance()) == (first, second + first - first**2)
    else:
        assert exact.mean() == exact.variance() == sp.oo


@pytest.mark.parametrize(("size", "capacity", "start"), [(2, 9, 3), (4, 2, 1), (4, 3, 5)])
def test_symbolic_parameters(size, capacity, start):
    mating = bg.Capped(bg.Fidelity(), capacity)
    time = bg.Process(bg.Litter(size, p), mating).extinction_time(start)
    sf, truth = time.exact.sf(n), survival(litter(size, Fraction(1, 3)), cache(mating), start, 5)
    assert [sp.expand(sf.subs(p, R(1, 3)).subs(n, k)) for k in range(5)] == truth
    assert time.exact.variance().subs(p, R(1, 3)) == time.subs(p="1/3").exact.variance()
    slope = time.exact.sf(3).diff(p).subs(p, R(1, 3))
    assert slope in bg.enclose(sf.diff(p), {p: "1/3", n: 3}, 30)


@pytest.mark.parametrize(
    "size", [bg.Poisson(mu), bg.Geometric(mean=mu), bg.NegativeBinomial(mu, "1/2")], ids=repr
)
def test_infinite_broods_under_a_ceiling(size):
    time = bg.Process(bg.Litter(size, "2/5"), bg.Capped(bg.Fidelity(), 2)).extinction_time(3)
    numeric, at = time.subs(mu="5/2"), {mu: "5/2"}
    assert abs(bg.evaluate(time.exact.sf(n), at | {n: 7}, 25) - numeric.sf(7, 25).mid) < 1e-22
    mean = sum(sf.mid for sf in numeric.sf(range(150), 25))
    assert abs(bg.evaluate(time.exact.mean(), at, 25) - mean) < 1e-18


def test_a_ceiling_of_ten():
    process = bg.Process(bg.Litter(bg.Poisson(2.4)), bg.Capped(bg.Fidelity(), 10))
    assert str(bg.enclose(process.extinction_time(10).exact.mean(), digits=5)) == "16.890"


def test_a_state_that_never_dies_out():
    process = bg.Process(
        bg.Joint({(2, 0): p, (2, 2): 1 - p}), bg.Mating(lambda x, y: min(x, 2) * (x > 2 or y > 0))
    )
    exact = process.extinction_time(1).exact
    assert (exact.extinction_probability(), exact.pgf(s)) == (p, p * s)
    assert exact.mean() == sp.Piecewise((1, sp.Eq(p, 1)), (sp.oo, True))
    assert exact.sf(n) == sp.Piecewise((1, sp.Eq(n, 0)), (1 - p, True))


def test_one_sex_lines_that_cannot_branch():
    exact = bg.GaltonWatson(bg.Bernoulli(p)).extinction_time(2).exact
    assert sp.cancel(exact.mean() - (2 / (1 - p) - 1 / (1 - p**2))) == 0
    for mean in (1, 2):
        assert bg.GaltonWatson(bg.Poisson(mean)).extinction_time().exact.mean() == sp.oo


def test_the_pgf_past_its_radius_is_not_the_rational_function():
    exact = bg.Process(bg.Litter(2), bg.Fidelity()).extinction_time(2).exact  # the radius is 2
    assert exact.pgf("19/10") == exact.pgf(s).subs(s, R(19, 10))
    assert [exact.pgf(value) for value in (2, "5/2", 3, 100)] == [sp.oo] * 4
    with pytest.raises(bg.ModelError, match="diverges"):
        exact.pgf(-3)
    size = bg.Geometric(mean=sp.pi)
    exact = bg.Process(bg.Litter(size), bg.Capped(bg.Fidelity(), 2)).extinction_time(2).exact
    assert 1 < exact.pgf("11/10") < exact.pgf(5) == sp.oo


def test_a_sum_over_roots_far_out():
    time = bg.Process(bg.Litter(4), bg.Capped(bg.Fidelity(), 3)).extinction_time(3)
    sf, (far, further) = time.exact.sf(n), time.exact.sf([200, 201])
    assert sp.limit(sf, n, sp.oo) == 0
    assert abs(sp.limit(sf.subs(n, n + 1) / sf, n, sp.oo) - further / far).n(30) < 1e-25
    poisson = bg.Process(bg.Litter(bg.Poisson(2)), time.process.mating).extinction_time(3)
    assert sp.limit(poisson.exact.cdf(n), n, sp.oo) == 1
    with pytest.raises(bg.NoClosedFormError):
        sp.limit(poisson.exact.sf(n) ** (1 / n), n, sp.oo)
    centre, radius = sf.envelope(n)
    assert all(1 <= radius.subs(n, k) / abs(sf.subs(n, k) - centre) < 2 for k in (0, 1, 200))


def test_powers_are_merged():
    process = bg.Process(bg.Litter(2, p), bg.Fidelity())
    general = process.extinction_time(2).exact.pmf(n).args[-1].expr
    assert {power.exp for power in general.atoms(sp.Pow) if power.has(n)} == {n - 1}


def test_refusals_name_the_way_out():
    def exact(size, mating, start=1):
        return bg.Process(bg.Litter(size), mating).extinction_time(start).exact

    with pytest.raises(bg.NoClosedFormError, match=r"Capped.*extinction_time\(\).mean\(\)"):
        exact(4, bg.Fidelity()).mean()
    with pytest.raises(bg.NoClosedFormError, match="Give i a value"):
        exact(2, bg.Fidelity(), p).sf(n)
    with pytest.raises(bg.NoClosedFormError, match="no formula in p"):
        exact(4, bg.Capped(bg.Fidelity(), p)).pgf()
    for large in (
        exact(2, bg.Fidelity(), 10**9),
        exact(bg.Poisson(3), bg.Capped(bg.Fidelity(), 200)),
    ):
        with pytest.raises(bg.TooLargeError):
            large.mean()
