"""Results as a mathematician would write them, with the right value in every case."""

import pickle

import pytest
import sympy as sp

import bgwp_sym as bg

s, n, i, b, c, p, t, mu, alpha = sp.symbols("s n i b c p t mu alpha")
R = sp.Rational


def q_of(law, ancestors=1):
    return bg.GaltonWatson(law).extinction_time(ancestors).exact.extinction_probability()


def test_a_geometric_line_has_one_fraction_in_each_case():
    critical, other = bg.GaltonWatson(bg.Geometric(mean=mu)).pgf(s, n=n).args
    assert critical == ((s + n * (1 - s)) / (1 + n * (1 - s)), sp.Eq(mu, 1))
    assert other.expr == (1 - mu * s - mu**n * (1 - s)) / (1 - mu * s - mu ** (n + 1) * (1 - s))


@pytest.mark.parametrize(
    ("law", "points"),
    [
        (bg.Geometric(mean=mu), [{mu: 1}, {mu: R(2, 3)}, {mu: 3}]),
        (bg.ModifiedGeometric(b, c), [{b: R(1, 4), c: R(1, 2)}, {b: R(1, 5), c: R(1, 3)}]),
    ],
    ids=["geometric", "modified"],
)
def test_cases_are_outermost_and_each_is_right(law, points):
    def formulas(gw, n, i):
        exact, one = gw.extinction_time(i).exact, gw.extinction_time().exact
        moment = gw.pgf(s, n=n).diff(s).subs(s, 0)
        yield from (exact.cdf(n), exact.sf(n), exact.pmf(n), one.sf(n), one.pmf(n), moment)
        yield from (*gw.generation_pmf(n=n, upto=2), exact.extinction_probability())

    general = list(formulas(bg.GaltonWatson(law), n, i))
    for formula in general:
        assert isinstance(formula, sp.Piecewise)
        assert not any(case.has(sp.Piecewise) for case in formula.args)
    for point in points:
        direct = formulas(bg.GaltonWatson(law.subs(point)), 3, 2)
        assert [f.subs({**point, n: 3, i: 2}) for f in general] == list(direct)
        nested = law.pgf(law.pgf(law.pgf(0))).subs(point)
        assert general[0].subs({**point, n: 3, i: 1}) == nested


def test_no_case_that_cannot_happen():
    golden, positive = (sp.sqrt(5) - 1) / 2, sp.Symbol("t", positive=True)
    assert q_of(bg.Geometric(mean=mu)) == sp.Piecewise((1, mu <= 1), (1 / mu, True))
    assert q_of(bg.Finite([t, 1 - 2 * t, 0, t])) == sp.Piecewise((0, sp.Eq(t, 0)), (golden, True))
    assert q_of(bg.Finite([positive, 1 - 2 * positive, 0, positive])) == golden
    assert q_of(bg.Finite([t, R(1, 4) - t, R(3, 4)])) == 4 * t / 3
    assert q_of(bg.Finite([2 * positive, 1 - 3 * positive, positive])) == 1
    assert [len(q_of(law).args) for law in (bg.Poisson(mu), bg.Binomial(3, p))] == [2, 2]


@pytest.mark.parametrize(
    "law",
    [
        *(bg.Binomial(2, p), bg.Binomial(3, p), bg.Bernoulli(p), bg.Poisson(2 * p)),
        *(bg.Finite([p, 0, 0, 1 - p]), bg.Finite([p / 2, 1 - p, 0, 0, p / 2])),
        bg.Finite([p * (1 - p), 1 - p, 0, p**2]),
        bg.Finite([(1 - p) / 2, p / 2, p / 2, (1 - p) / 2]),
        bg.ModifiedGeometric(p / 2, (1 - p) / 2),
    ],
    ids=repr,
)
def test_q_is_right_over_the_whole_range_with_its_ends(law):
    formula = q_of(law, 2)
    for value in (R(k, 6) for k in range(7)):
        numeric = bg.GaltonWatson(law.subs(p=value)).extinction_time(2).extinction_probability(20)
        assert abs(bg.evaluate(formula.subs(p, value), digits=25) - numeric.mid) < 1e-19


def test_powers_are_merged():
    exact = bg.paper.section4(alpha).extinction_time(i).exact
    assert exact.cdf(1) == alpha ** (3 * i) + (1 - alpha) ** (3 * i)
    assert bg.GaltonWatson(bg.Binomial(3, p)).extinction_time(i).exact.cdf(1) == (1 - p) ** (3 * i)
    assert bg.GaltonWatson(bg.Poisson(mu)).extinction_time(i).exact.cdf(1) == sp.exp(-i * mu)
    assert bg.GaltonWatson(bg.Bernoulli(p**2)).extinction_time().exact.sf(n) == p ** (2 * n)


def test_an_algebraic_q_is_sympys_own_and_can_be_lambdified():
    gw = bg.GaltonWatson(bg.Finite({0: "1/5", 5: "4/5"}))
    q, x = q_of(gw.law), sp.Symbol("x")
    own = sp.CRootOf(4 * x**4 + 4 * x**3 + 4 * x**2 + 4 * x - 1, 1)
    assert own == q == pickle.loads(pickle.dumps(q))
    assert q - own == 0 and bg.latex(q) == bg.latex(own)
    for module in ("numpy", "mpmath"):
        value = sp.lambdify(s, gw.dual().pgf(s), module)(0.5)
        assert float(value) == pytest.approx(float(gw.pgf(own / 2) / own), rel=1e-14)


def test_the_fate_of_one_couple_is_not_that_of_any_number():
    broods_of_one_sex = bg.Process(bg.Joint({(5, 0): "1/2", (0, 5): "1/2"}), bg.Fidelity())
    assert broods_of_one_sex.extinction_time(1).exact.extinction_probability() == 1
    with pytest.raises(bg.NoClosedFormError):
        broods_of_one_sex.extinction_time(i).exact.extinction_probability()
    capped = bg.Process(bg.Litter(3), bg.Capped(bg.Fidelity(), 5))
    assert capped.extinction_time(i).exact.extinction_probability() == 1


@pytest.mark.parametrize("law", [bg.Bernoulli("1/2"), bg.Geometric(mean=mu), bg.Poisson("1/2")])
@pytest.mark.parametrize("expand", [True, False])
def test_t_has_no_mass_at_0_with_a_symbol_for_n(law, expand):
    exact = bg.GaltonWatson(law).extinction_time().exact
    assert exact.pmf(n, expand).subs(n, 0) == 0
    assert not exact.pmf(sp.Symbol("n", positive=True), expand).subs(mu, 2).has(sp.Piecewise)


def test_the_masses_of_t_sum_to_1_from_0():
    mass = bg.GaltonWatson(bg.Bernoulli("1/2")).extinction_time().exact.pmf(n)
    assert 1 in bg.enclose(sp.Sum(mass, (n, 0, sp.oo)))
    slope = bg.GaltonWatson(bg.Geometric(mean=mu)).extinction_time().exact.pmf(n).diff(mu)
    assert slope.subs({mu: 1, n: 1}) == R(-1, 4)


def test_generation_0_has_a_finite_moment_whatever_the_law():
    heavy = bg.GaltonWatson(bg.FromPGF(s + R(2, 3) * (1 - s) ** R(3, 2), s))
    second = heavy.pgf(s, n=n).diff(s, 2).subs(s, 1)
    assert [second.subs(n, k) for k in (0, 1)] == [0, sp.oo]


def test_solve_does_not_deny_the_root_of_a_mean_in_bessel_functions():
    mean = bg.Process(bg.Litter(bg.Poisson(mu)), bg.Fidelity()).smop.mean
    with pytest.raises(NotImplementedError):
        sp.solve(mean - 1, mu)
    assert 3 < sp.nsolve(mean - 1, mu, 3) < 4
