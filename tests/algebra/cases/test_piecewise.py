"""Derivatives and limits where two cases meet, against formulas that have no cases."""

import pickle

import pytest
import sympy as sp

import bgwp_sym as bg

s, n, i, b, c, p, mu = sp.symbols("s n i b c p mu")
R = sp.Rational
GEOMETRIC = bg.GaltonWatson(bg.Geometric(mean=mu))


def iterated(pgf, times, x):
    for _ in range(times):
        x = pgf.subs(s, x)
    return x


@pytest.mark.parametrize(
    ("law", "point", "variables"),
    [
        (GEOMETRIC.law, {mu: 1}, [mu]),
        (GEOMETRIC.law, {mu: 1}, [mu, mu]),
        (GEOMETRIC.law, {mu: 1}, [s, mu]),
        (bg.ModifiedGeometric(b, c), {b: R(1, 4), c: R(1, 2)}, [b]),
        (bg.ModifiedGeometric(b, c), {b: R(1, 4), c: R(1, 2)}, [c]),
    ],
    ids=str,
)
def test_a_closed_form_has_its_derivative_at_the_critical_point(law, point, variables):
    at = {**point, s: R(1, 3)}
    right = iterated(law.pgf(s), 3, s).diff(*variables).subs(at)
    slope = bg.GaltonWatson(law).pgf(s, n=n).diff(*variables)
    assert right != 0 and slope.subs({**at, n: 3}) == right
    assert right in bg.enclose(slope, at={**at, n: 3})


def test_so_have_the_formulas_built_on_it():
    assert GEOMETRIC.pgf(0, n=40).diff(mu).subs(mu, 1) == R(-20, 41)
    cdf = GEOMETRIC.extinction_time(i).exact.cdf(n)
    assert cdf.diff(mu).subs({mu: 1, n: 3, i: 2}) == 2 * R(3, 4) * R(-3, 8)
    variance = bg.GaltonWatson(bg.Poisson(mu)).generation(n=n).exact.variance()
    assert variance.diff(mu).subs({mu: 1, n: 3}) == 3 + 4 + 5  # of μ³ + μ⁴ + μ⁵


def test_a_derivative_whose_limit_is_not_found_has_no_value_there():
    slope = bg.GaltonWatson(bg.Geometric(mean=p**3 + p)).pgf(0, n=n).diff(p)
    assert not slope.has(sp.Piecewise)
    assert slope.subs({p: 1, n: 1}) == R(-4, 9)


def test_a_limit_at_the_critical_point_is_taken_beside_it():
    third = GEOMETRIC.pgf(0, n=n).subs(n, 3)
    assert sp.limit(third, mu, 1, "+-") == R(3, 4)
    assert sp.limit((third - R(3, 4)) / (mu - 1), mu, 1) == R(-3, 8)
    assert sp.limit(third, mu, sp.oo) == 0


def test_a_limit_is_never_taken_in_the_case_of_the_point_alone():
    q = GEOMETRIC.extinction_time().exact.extinction_probability()
    jump = bg.GaltonWatson(bg.Finite([p, 1 - p])).extinction_time().exact.extinction_probability()
    powers = GEOMETRIC.extinction_time(i).exact.extinction_probability()
    assert [sp.limit((1 - q) / (mu - 1), mu, 1, side) for side in "+-"] == [1, 0]
    assert (sp.limit(jump, p, 0), jump.subs(p, 0)) == (1, 0)
    assert sp.limit(1 - powers, i, 1) == sp.Piecewise((0, mu <= 1), ((mu - 1) / mu, True))
    assert [sp.limit(q, mu, point) for point in (0, 2, sp.oo)] == [1, R(1, 2), 0]
    assert [sp.series(q, mu, 1, 2, side).removeO() for side in "+-"] == [2 - mu, 1]


def test_a_limit_in_n_leaves_the_first_generations_behind():
    pmf = bg.Process(bg.Litter(2), bg.Fidelity()).extinction_time(3).exact.pmf(n)
    assert sp.limit(pmf * 2**n, n, sp.oo) == 11


def test_cases_pass_for_sympys_own():
    ours = GEOMETRIC.pgf(0, n=n)
    own = sp.Piecewise(*ours.args)
    assert own == ours == pickle.loads(pickle.dumps(ours)) and hash(own) == hash(ours)
    assert all(show(own) == show(ours) for show in (str, sp.srepr, sp.latex, bg.latex))
    assert sp.lambdify((mu, n), ours)(2.0, 3) == pytest.approx(7 / 15)


@pytest.mark.parametrize("x", [mu, sp.Symbol("x", positive=True)])
@pytest.mark.parametrize(
    ("family", "slope"), [(bg.Poisson, -2), (lambda mean: bg.Geometric(mean=mean), -1)]
)
def test_the_extinction_probability_has_a_corner_at_the_critical_point(family, slope, x):
    q = bg.GaltonWatson(family(x)).extinction_time().exact.extinction_probability()
    assert sp.limit(q, x, 1, "+-") == 1 and sp.limit(1 - q, x, 1) == 0
    assert [sp.limit(q.diff(x), x, 1, side) for side in "+-"] == [slope, 0]
    assert [sp.limit((q - 1) / (x - 1), x, 1, side) for side in "+-"] == [slope, 0]
    assert q.diff(x).subs(x, 1) is sp.nan and q.diff(x, 2).subs(x, 1) is sp.nan
    assert sp.limit(q, x, sp.oo) == 0
    assert sp.limit(((1 - q) ** 2).diff(x), x, 1, "+-") == 0
    flat = sp.Eq(q.diff(x), 0)
    assert bg.prove(flat, over={x: ("1/4", 1)}).verdict != "holds"
    assert bg.prove(flat, over={x: ("1/4", "3/4")}).verdict == "holds"


def test_a_jump_has_no_derivative_and_a_smooth_meeting_has_one():
    law = bg.Finite([p, 1 - p - c, c])
    slope = bg.GaltonWatson(law).extinction_time().exact.extinction_probability().diff(p)
    assert slope.subs({p: 0, c: R(1, 3)}) == 3  # of p/c
    assert slope.subs({p: 0, c: 0}) is sp.nan


def test_each_factor_of_a_border_has_its_own_derivative():
    slope = bg.GaltonWatson(bg.Geometric(mean=1 - c * b)).pgf(0, n=n).diff(b)
    assert R(3, 16) in bg.enclose(slope, at={c: "1/2", b: 0, n: 3})
    assert slope.subs({c: 0, b: R(1, 2), n: 3}) == 0


def test_a_shift_keeps_the_critical_case():
    assert R(3, 4) in bg.enclose(GEOMETRIC.pgf(0, n=n).subs(mu, mu + 1), at={mu: 0, n: 3})
