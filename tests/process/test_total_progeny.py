import pickle
from contextlib import suppress

import pytest
import sympy as sp

import bgwp_sym as bg

s, c, i, k = sp.symbols("s c i k")
half = sp.S.Half
LAWS = [
    *(bg.Poisson(half), bg.Bernoulli("1/3"), bg.Binomial(3, "1/4"), bg.Geometric(mean="2/3")),
    *(bg.NegativeBinomial(half, 3), bg.ModifiedGeometric("1/5", "2/5"), bg.Constant(0)),
    *(bg.Finite(["1/2", "1/3", "1/6"]), bg.Finite({0: "3/4", 3: "1/4"})),
]


def by_walking(law, ancestors, most):
    """Take the individuals one at a time, until none is waiting."""
    waiting, masses = {ancestors: 1}, [0]
    for step in range(most):
        before, waiting = waiting, {}
        for z, p in before.items():
            for children in range(most - step - z + 1):
                waiting[z - 1 + children] = waiting.get(z - 1 + children, 0) + p * law.pmf(children)
        masses.append(sp.expand(waiting.pop(0, 0)))
    return masses


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_masses_against_enumeration(law):
    process = bg.GaltonWatson(law)
    formula = process.total_progeny(i).pmf(k)
    for ancestors in (1, 2):
        for size, truth in enumerate(by_walking(law, ancestors, 6)):
            assert process.total_progeny(ancestors).pmf(size) == truth
            assert truth in bg.enclose(formula, {i: ancestors, k: size})
    for size in (-1, 0, "5/2"):
        assert not bg.enclose(formula, {i: 1, k: size})


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_pgf_and_the_moments(law):
    N, t = bg.GaltonWatson(law).total_progeny(2), 0.0
    g = sp.lambdify(s, law.pgf(s), "math")
    for _ in range(80):
        t = g(t) / 2
    found = bg.enclose(N.pgf(), {s: half}, 30)
    assert float(found) == pytest.approx(t**2, rel=1e-14) and found.width < 1e-30
    slope, bend = (N.pgf().diff(s, order).subs(s, 1) for order in (1, 2))
    assert float(slope) == pytest.approx(float(N.mean))
    assert float(bend + slope - slope**2) == pytest.approx(float(N.variance))


def test_poisson_in_symbols():
    N = bg.GaltonWatson(bg.Poisson(c)).total_progeny()
    k = sp.Symbol("k", integer=True, positive=True)
    assert N.pgf() == -sp.LambertW(-c * s * sp.exp(-c)) / c
    assert N.pmf(k) == sp.exp(-c * k) * (c * k) ** (k - 1) / sp.factorial(k)
    assert repr(bg.enclose(N.pgf(), {c: half, s: half}, 7)) == "0.3637572"
    assert (N.mean, N.variance) == (1 / (1 - c), c / (1 - c) ** 3)
    assert pickle.loads(pickle.dumps(N)) == N and r"c \le 1" in bg.latex(N)


def test_a_pgf_with_no_formula():
    N = bg.GaltonWatson(bg.Binomial(3, c)).total_progeny()
    series = N.pgf().series(s, 0, 4).removeO()
    assert all(sp.expand(series.coeff(s, size) - N.pmf(size)) == 0 for size in range(4))
    for point in (-1, -0.5, 1.01):
        t = float(bg.enclose(N.pgf(), {c: "1/4", s: point}))
        assert t == pytest.approx(point * (0.75 + t / 4) ** 3) and abs(t) < 1.1
    with pytest.raises(bg.ModelError):  # the series diverges, and the equation has a root below 0
        bg.enclose(N.pgf(), {c: "1/4", s: 5})


def test_the_regimes():
    critical = bg.GaltonWatson(bg.Geometric(mean=1)).total_progeny()
    assert (critical.mean, critical.variance, critical.pmf(3)) == (sp.oo, sp.oo, half**4)
    growing = bg.GaltonWatson(bg.Geometric(mean=2))
    assert growing.dual().total_progeny().mean == 2
    for N in (growing.total_progeny(), bg.GaltonWatson(bg.Poisson(c)).total_progeny().subs(c=2)):
        assert N.mean == N.variance == sp.oo
    immortal = bg.GaltonWatson(1).total_progeny()
    assert (immortal.pmf(3), immortal.pgf(half), immortal.mean) == (0, 0, sp.oo)


@pytest.mark.parametrize(
    "law",
    [bg.Poisson(3), bg.Geometric(mean=4), bg.Binomial(5, "3/5"), bg.Finite(["1/9", "1/9", "7/9"])],
    ids=repr,
)
def test_the_masses_of_a_growing_process_sum_to_its_extinction_probability(law):
    process = bg.GaltonWatson(law)
    N, q = process.total_progeny(2), process.extinction_time(2).extinction_probability(12)
    masses = [N.pmf(k) for k in range(70)]
    assert [sp.expand(mass) for mass in masses[:7]] == by_walking(law, 2, 6)
    for point in (1, half, -1):
        series = sum(mass.n(20) * point**k for k, mass in enumerate(masses))
        assert abs(bg.enclose(N.pgf(point)).mid - series) < 1e-11
        assert abs(bg.enclose(N.pgf(s), at={s: point}).mid - series) < 1e-11
    assert abs(bg.enclose(N.pgf(1)).mid - q.mid) < 1e-11


@pytest.mark.parametrize("bad", [10**400, -1, "x y", None, 2.5, float("nan"), [1]], ids=type)
@pytest.mark.parametrize("law", LAWS[1:3], ids=repr)
def test_bad_input_gives_a_formula_or_our_error(law, bad):
    progeny = bg.GaltonWatson(law).total_progeny
    for call in (progeny().pmf, progeny().pgf, lambda i: progeny(i).pmf(k)):
        with suppress(bg.BGWPError):
            assert isinstance(call(bad), sp.Expr)


@pytest.mark.parametrize(
    ("law", "inside", "outside"),
    [
        (bg.Bernoulli(half), "1.9", 2),
        (bg.Poisson(half), "1.21", "1.22"),
        (bg.Geometric(mean=half), "9/8", "1.126"),
        (bg.ModifiedGeometric("1/5", "2/5"), "1.06", 1000),
        (bg.Finite(["1/2", "1/3", "1/6"]), "1.09", 100),
        (bg.Binomial(3, "1/3"), 1, "1.001"),
    ],
    ids=repr,
)
def test_the_pgf_is_infinite_past_its_radius(law, inside, outside):
    progeny = bg.GaltonWatson(law).total_progeny()
    x, t = sp.Rational(inside), progeny.pgf(inside)
    assert bg.enclose(t) >= 1 and abs(sp.N(x * law.pgf(t) - t, 15, maxn=30)) < 1e-12
    assert progeny.pgf(outside) == sp.oo
    with pytest.raises(bg.ModelError, match="diverges"):
        progeny.pgf(-sp.Rational(outside))
