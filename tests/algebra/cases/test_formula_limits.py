"""Limits of formulas with cases and nodes, and derivatives on borders, against values nearby."""

import random

import pytest
import sympy as sp
from mpmath import mp

import bgwp_sym as bg

a, b, c, n, p, mu = sp.symbols("a b c n p mu")
R, E = sp.Rational, sp.E


def g(law, s=0, n=n):
    return bg.GaltonWatson(law).pgf(s, n=n)


def q(law):
    return bg.GaltonWatson(law).extinction_time().exact.extinction_probability()


G = g(bg.Geometric(mean=mu))


@pytest.mark.parametrize(
    ("mean", "value"),
    [(1 + 1 / n, E / (E - 1)), (1 - 1 / n, 1 / (E - 1)), (1 + 1 / n**2, 1), (1 - 1 / n**0.5, 0)],
    ids=str,
)
def test_the_near_critical_scaling(mean, value):
    assert sp.limit(n * (1 - G.subs(mu, mean)), n, sp.oo) == value


def test_a_scaling_with_a_symbol_has_a_case_where_it_is_critical():
    found = sp.limit(n * (1 - G.subs(mu, 1 + c / n)), n, sp.oo)
    assert found == sp.Piecewise((1, sp.Eq(c, 0)), (c * sp.exp(c) / (sp.exp(c) - 1), True))


def test_yagloms_exponential_law():
    t = sp.Symbol("t", positive=True)
    assert sp.limit(n * (1 - g(bg.Poisson(1), sp.exp(-t / n))), n, sp.oo) == 2 * t / (t + 2)


def test_a_point_with_symbols():
    assert sp.limit((G.subs({n: 3, mu: a + b}) - R(3, 4)) / (a + b - 1), a, 1 - b) == R(-3, 8)
    found = sp.limit(q(bg.Geometric(mean=mu)).diff(mu), mu, a)
    assert [found.subs(a, x) for x in (R(1, 2), 1, 2)] == [0, -1, R(-1, 4)]


@pytest.mark.parametrize(
    ("step", "value"),
    [
        (sp.floor, 0),
        (sp.frac, 1),
        (lambda x: sp.ceiling(1 - x), 1),
        (lambda x: sp.floor(4 * x + R(1, 2)), 4),
        (lambda x: sp.sign(x - 1), -1),
        (lambda x: sp.Heaviside(x - 1), 0),
        (lambda x: sp.KroneckerDelta(x, 1), 0),
        (lambda x: sp.Piecewise((5, x >= 1), (7, True)), 7),
        (lambda x: sp.Max(x, R(1, 2)) + abs(x - 2), 2),
        (lambda x: sp.floor(n * x) / n, 1),
    ],
)
@pytest.mark.parametrize("mean", [1, "1/2"])
def test_a_step_of_a_node_is_taken_from_the_side_on_which_it_comes(step, value, mean):
    assert sp.limit(step(g(bg.Poisson(mean))), n, sp.oo) == value


def test_one_child_each_leaves_the_pgf_where_it_is():
    found = sp.limit(g(bg.Finite([p, 1 - 2 * p, p]), R(1, 2)), n, sp.oo)
    assert [found.subs(p, x) for x in (0, R(1, 4))] == [R(1, 2), 1]


@pytest.mark.parametrize("law", [bg.Poisson(2), bg.Poisson(1) + bg.Bernoulli("1/2")], ids=str)
def test_a_transcendental_rate_is_compared_by_proof(law):
    gap = g(law) - sp.limit(g(law), n, sp.oo)  # g′(q) is 0.41 and 0.60
    factors = (10**n, 10**n * sp.sqrt(n), R(3, 2) ** n, sp.log(n))
    assert [sp.limit(gap * factor, n, sp.oo) for factor in factors] == [-sp.oo, -sp.oo, 0, 0]
    with pytest.raises(bg.NoClosedFormError):
        sp.limit(gap * sp.gamma(n), n, sp.oo)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sp.limit(n**3 * (1 - g(bg.Poisson(1)) - 2 / n), n, sp.oo),
        lambda: sp.limit(sp.Mod(g(bg.Poisson(1)), 1), n, sp.oo),
        lambda: sp.limit(g(bg.Poisson(mu), 0, 40), mu, sp.oo),
        lambda: sp.limit(G, n, sp.oo),
        lambda: sp.series(g(bg.Poisson(1)), n, sp.oo, 2),
    ],
)
def test_a_refusal_shows_no_private_name(call):
    with pytest.raises(bg.BGWPError) as refusal:
        call()
    assert "_" not in str(refusal.value).replace("g_n", "").replace("g_40", "").replace("g_·", "")


def test_a_law_with_a_symbol_has_a_limit_in_cases_and_no_rate():
    node = g(bg.Poisson(mu))
    found = sp.limit(node**2, n, sp.oo)
    assert found.subs(mu, 1) == 1 and found.diff(mu).subs(mu, 1) is sp.nan
    assert sp.simplify(found.subs(mu, 2) - q(bg.Poisson(2)) ** 2) == 0
    for law in (bg.Poisson(mu), bg.Binomial(5, mu / 5)):
        with pytest.raises(bg.NoClosedFormError):  # it is 0 only where μ > 1
            sp.limit(1 / (n * (1 - g(law))), n, sp.oo)


def test_a_negative_eigenvalue_dies_away():
    swapping = bg.Capped(bg.Mating(lambda x, y: {0: 0, 1: 2}.get(x, 1)), 2)
    time = bg.Process(bg.Joint({(0, 0): "1/4", (1, 0): "3/4"}), swapping).extinction_time()
    assert sp.limit(n * time.exact.pmf(n), n, sp.oo) == 0


def test_a_moment_in_cases_has_the_limit_of_the_case_beside_the_point():
    s = sp.Symbol("s")
    mean = bg.FromPGF(1 - (1 - s) ** b / 2, s).mean
    assert (sp.limit(mean, b, 1, "-"), mean.subs(b, 1)) == (sp.oo, R(1, 2))


def test_other_formulas_are_left_to_sympy():
    assert sp.limit(sp.sin(n), n, sp.oo) == sp.AccumBounds(-1, 1)


# The second route iterates each pgf in mpmath, as a function of its mean m.

FAMILIES = [
    (lambda m: bg.Geometric(mean=m), lambda m, s: 1 / (1 + m * (1 - s))),
    (lambda m: bg.ModifiedGeometric(m / 4, "1/2"), lambda m, s: 1 - m / 2 + m * s / (4 - 2 * s)),
    (bg.Poisson, lambda m, s: mp.exp(m * (s - 1))),
    (lambda m: bg.Binomial(3, m / 3), lambda m, s: (1 - m * (1 - s) / 3) ** 3),
]
# Each mean is 1 at its point.
BORDERS = [
    (a + b, {a: R(1, 3), b: R(2, 3)}),
    (a * b, {a: R(1, 2), b: 2}),
    (1 - a * b, {a: R(1, 2), b: 0}),
    (1 - a * b, {a: 0, b: 0}),
    (1 + a * (a - b), {a: R(1, 4), b: R(1, 4)}),
    (a**2 / b, {a: 2, b: 4}),
    (sp.exp(a - 2 * b), {a: 1, b: R(1, 2)}),
    (1 + (a - b) ** 2, {a: 1, b: 1}),
]


def iterated(pgf, mean, times, s):
    for _ in range(times):
        s = pgf(mean, s)
    return s


def number(value):
    return mp.mpf(sp.N(value, 40)._to_mpmath(200))


@pytest.mark.parametrize("seed", range(16))
def test_derivatives_and_limits_on_a_border_match_the_values_beside_it(seed):
    rng = random.Random(seed)
    (family, pgf), (mean, point) = rng.choice(FAMILIES[:2]), BORDERS[seed % len(BORDERS)]
    times, s = rng.randint(1, 12), R(rng.randrange(4), 5)
    variables = rng.choices([a, b], k=rng.randint(1, 2))
    formula, mean_at = g(family(mean), s), sp.lambdify((a, b), mean, "mpmath")
    with mp.workdps(60):
        centre = [number(point[x]) for x in (a, b)]

        def value(*at):
            return iterated(pgf, mean_at(*at), times, number(s))

        slope = mp.diff(value, centre, [variables.count(x) for x in (a, b)])
        found = formula.diff(*variables).subs(n, times).subs(point, simultaneous=True)
        assert abs(number(found) - slope) < 1e-25

        side, step = rng.choice([("+", mp.mpf(10) ** -20), ("-", -(mp.mpf(10) ** -20))])
        line = formula.subs({n: times, b: point[b]})
        found = sp.limit((line - line.subs(a, point[a])) / (a - point[a]), a, point[a], side)
        assert (
            abs(number(found) - (value(centre[0] + step, centre[1]) - value(*centre)) / step)
            < 1e-15
        )


@pytest.mark.parametrize("seed", range(12))
def test_near_critical_limits_match_a_far_generation(seed):
    rng = random.Random(seed)
    family, pgf = FAMILIES[seed % len(FAMILIES)]
    drift, s = R(rng.choice([-3, -2, -1, 1, 2, 3]), 2), R(rng.randrange(3), 4)
    mean = rng.choice([1 + drift / n, sp.exp(drift / n), n / (n - drift), 1 + drift / n**2])
    times = rng.choice([n, 2 * n, n + 3])
    found = sp.limit(n * (1 - g(family(mu), s, times).subs(mu, mean)), n, sp.oo)
    with mp.workdps(20):
        far = 2000 * (1 - iterated(pgf, number(mean.subs(n, 2000)), times.subs(n, 2000), number(s)))
        assert abs(far / number(found) - 1) < 0.01


@pytest.mark.parametrize("ceiling", [2, 3])
def test_a_chain_with_transcendental_rates_has_its_leading_term(ceiling):
    time = bg.Process(bg.Litter(bg.Poisson(2)), bg.Capped(bg.Fidelity(), ceiling)).extinction_time()
    sf, rate = time.exact.sf(n), R(str(time.decay_rate(5)))
    faster, slower = (rate - R(1, 1000)) ** n, (rate + R(1, 1000)) ** n
    formulas = (1 / sf, 1 / sp.sqrt(sf), 1 / time.exact.pmf(n), -sp.log(sf), sf / faster)
    assert [sp.limit(formula, n, sp.oo) for formula in formulas] == [sp.oo] * 5
    assert [sp.limit(formula, n, sp.oo) for formula in (sf, n * sf, sf / slower)] == [0] * 3
    if ceiling == 2:
        assert abs(sp.limit(sf.subs(n, n + 1) / sf, n, sp.oo) - rate) < 1e-5
    else:
        with pytest.raises(bg.NoClosedFormError, match="decay_rate"):
            sp.limit(sf.subs(n, n + 1) / sf, n, sp.oo)


def test_an_infinite_variance_leaves_a_limit_and_no_rate():
    s = sp.Symbol("s")
    critical = bg.FromPGF(s + p * (1 - s) ** R(3, 2), s)  # 1 − g_n(s) is of the order of 1/n²
    found = sp.limit((g(critical, R(1, 2)) + 1 / n) ** 2, n, sp.oo)
    assert [found.subs(p, x) for x in (0, R(1, 2))] == [R(1, 4), 1]
    found = sp.limit(1 - g(bg.FromPGF(1 - p * sp.sqrt(1 - s), s)), n, sp.oo)
    assert R(1, 9) in bg.enclose(found, at={p: "1/3"})  # 1 − q = p √(1 − q)
    gap = 1 - g(critical)
    for needs_the_rate in (n * gap, sp.sqrt(n) * gap, g(critical) ** n, gap / (gap + 1 / n)):
        with pytest.raises(bg.NoClosedFormError):
            sp.limit(needs_the_rate, n, sp.oo)
