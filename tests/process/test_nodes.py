"""Each node against each thing that SymPy does, checked by plain mpmath loops."""

import pickle
from functools import cache
from typing import NamedTuple

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from flint import arb, fmpq

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.certified import Certified
from bgwp_sym.algebra.arithmetic.expressions import walk
from bgwp_sym.core.precision import working_precision

s, n, x, y = sp.symbols("s n x y")
R = sp.Rational


def iterate(g, times, s):
    for _ in range(times):
        s = g(s)
    return s


def section4_smop(a):
    return lambda s: (1 - a) ** 3 + a**3 + 3 * a * (1 - a) ** 2 * s + 3 * a**2 * (1 - a) * s**2


@cache
def couples(mean, couples=1):
    """The masses of min(X, Y), for Poisson daughters and sons in the ratio 2 to 3."""

    def tails(rate):
        mass, tail = mp.exp(-rate), mp.mpf(1)
        for k in range(50):
            yield tail
            mass, tail = mass * rate / (k + 1), tail - mass

    both = [f * m for f, m in zip(*(tails(couples * mean * k / 5) for k in (2, 3)), strict=True)]
    return [both[k] - both[k + 1] for k in range(49)]


def couples_pgf(mean):
    return lambda s: mp.fsum(mass * s**k for k, mass in enumerate(couples(mean)))


def moment(masses, order):
    return sum(mass * k**order for k, mass in enumerate(masses))


class Case(NamedTuple):
    node: sp.Expr  # in x
    truth: object
    at: sp.Rational


PAPER = bg.paper.section4(x).smop.pgf(0, n=n)
POISSON = bg.GaltonWatson(bg.Poisson("9/8")).pgf(x, n=n)
MONOGAMY = bg.Process(bg.Litter(bg.Poisson(x), "2/5"), bg.Fidelity())
Q = bg.GaltonWatson(bg.NegativeBinomial(x, 3))._q
CAPPED = bg.Process(bg.Litter(4, x), bg.Capped(bg.Fidelity(), 3)).extinction_time(3).exact


def capped_sf(female):
    def row(z):
        chances = [
            mp.binomial(4 * z, f) * female**f * (1 - female) ** (4 * z - f)
            for f in range(4 * z + 1)
        ]
        return [
            sum(c for f, c in enumerate(chances) if min(f, 4 * z - f, 3) == j) for j in (1, 2, 3)
        ]

    return sum((mp.matrix([row(z) for z in (1, 2, 3)]) ** 40)[2, :])


CASES = {
    "h_2 in a parameter": Case(
        PAPER.subs(n, 2), lambda a: iterate(section4_smop(a), 2, 0), R(2, 5)
    ),
    "h_40 in a parameter": Case(
        PAPER.subs(n, 40), lambda a: iterate(section4_smop(a), 40, 0), R(2, 5)
    ),
    "g_40 in s": Case(
        POISSON.subs(n, 40), lambda s: iterate(lambda t: mp.exp((t - 1) * 9 / 8), 40, s), R(1, 2)
    ),
    "h in s": Case(MONOGAMY.subs(x=4).smop.pgf(x), lambda s: couples_pgf(mp.mpf(4))(s), R(1, 2)),
    "h in a parameter": Case(MONOGAMY.smop.pgf("1/2"), lambda m: couples_pgf(m)(0.5), R(3)),
    "h_40 of couples": Case(
        MONOGAMY.smop.pgf(0, n=40), lambda m: iterate(couples_pgf(m), 40, 0), R(4)
    ),
    "mean": Case(MONOGAMY.smop.mean, lambda m: moment(couples(m), 1), R(3)),
    "variance": Case(
        MONOGAMY.smop.variance, lambda m: moment(couples(m), 2) - moment(couples(m), 1) ** 2, R(3)
    ),
    "r_2": Case(MONOGAMY.growth_rate(2), lambda m: moment(couples(m, 2), 1) / 2, R(2)),
    "q": Case(Q, lambda m: mp.findroot(lambda q: (1 + m * (1 - q) / 3) ** -3 - q, 0.2), R(2)),
    "total progeny in s": Case(
        bg.GaltonWatson(bg.Binomial(3, "1/4")).total_progeny().pgf(x),
        lambda s: mp.findroot(lambda t: s * (3 + t) ** 3 / 64 - t, 0.2),
        R(1, 2),
    ),
    "total progeny in a parameter": Case(
        bg.GaltonWatson(bg.NegativeBinomial(x, 3)).total_progeny().pgf("1/2"),
        lambda m: mp.findroot(lambda t: (1 + m * (1 - t) / 3) ** -3 / 2 - t, 0.2),
        R(2, 5),
    ),
    "a difference for floats": Case(
        bg.GaltonWatson(bg.Poisson(x)).extinction_time(2).exact.sf(40, expand=False),
        lambda m: 1 - iterate(lambda t: mp.exp(m * (t - 1)), 40, 0) ** 2,
        R(9, 10),
    ),
    "sum over roots": Case(CAPPED.sf(n).subs(n, 40), capped_sf, R(2, 5)),
}
every_node = pytest.mark.parametrize("name", CASES)


@cache
def derivative(name, order):
    """By central differences, to about 28 digits."""
    _, truth, at = CASES[name]
    with mp.workdps(70):
        point, step = mp.mpf(at.p) / at.q, mp.mpf(10) ** -15
        below, middle, above = (truth(point + k * step) for k in (-1, 0, 1))
        found = middle, (above - below) / (2 * step), (above - 2 * middle + below) / step**2
        return sp.Float(found[order], 30)


def close(found, truth, rel=1e-13):
    with mp.workdps(40):
        return abs(found - truth) <= rel * abs(truth)


@every_node
@pytest.mark.parametrize("order", range(3))
def test_diff_subs_evalf_evaluate_and_enclose(name, order):
    node, _, at = CASES[name]
    slope, truth = node.diff(x, order), derivative(name, order)
    assert not slope.has(sp.Derivative, sp.Subs)
    assert close(slope.subs(x, at).evalf(25), truth, 1e-23)
    assert close(slope.evalf(subs={x: float(at)}), truth)
    assert close(bg.evaluate(slope, {x: at}), truth)
    found = bg.enclose(slope, {x: at}, 20)
    assert close(found.mid, truth, 1e-19)
    assert bg.latex(slope) and "Dummy" not in bg.latex(slope) + str(slope) + sp.latex(slope**2)


@every_node
def test_series_and_limit(name):
    node, _, at = CASES[name]
    series = sp.series(node, x, at, 3).removeO()
    for order in range(3):
        assert close(
            bg.evaluate(series.diff(x, order), {x: at} if order < 2 else {}),
            derivative(name, order),
        )
    assert close(bg.evaluate(sp.limit(node, x, at, "-")), derivative(name, 0))
    quotient = (node - node.subs(x, at)) / (x - at)
    assert close(bg.evaluate(sp.limit(quotient, x, at)), derivative(name, 1))


@every_node
def test_lambdify_plot_and_nsolve(name):
    node, _, at = CASES[name]
    value = derivative(name, 0)
    values = sp.lambdify(x, node.diff(x), "numpy")(np.full((2, 1), float(at)))
    assert values.shape == (2, 1) and close(values[1, 0], derivative(name, 1), 1e-11)
    with mp.workdps(30):
        assert close(sp.lambdify(x, node, "mpmath")(mp.mpf(at.p) / at.q), value, 1e-25)
    line = sp.plot(node, (x, at, at + R(1, 10)), n=3, show=False)[0]
    assert close(line.get_data()[1][0], value, 1e-12)
    start = float(at)
    assert close(sp.nsolve(node - sp.Float(value, 30), x, (start * 0.99, start * 1.01)), at, 1e-12)


@every_node
@pytest.mark.parametrize("order", range(2))
def test_a_ball_holds_the_whole_range_and_little_more(name, order):
    node, _, at = CASES[name]
    slope, centre, radius = node.diff(x, order), fmpq(at.p, at.q), fmpq(1, 2**16)
    with working_precision(100):
        found = walk(slope, Certified(), {x: arb(centre) + arb(0, radius)})
        ends = [arb(walk(slope, Certified(), {x: centre + k * radius})) for k in (-1, 0, 1)]
        assert all(found.contains(end) for end in ends)
        assert found.rad() < 2000 * float(radius) * max(1, abs(float(derivative(name, order + 1))))


@every_node
def test_prove_tells_a_true_bound_from_a_false_one(name):
    node, _, at = CASES[name]
    value, slope, step = derivative(name, 0), abs(derivative(name, 1)), R(1, 1000)
    for rise, verdict in ((2, "holds"), (R(1, 2), "fails")):
        claim = node < R(value + rise * slope * step)
        assert bg.prove(claim, over={x: (at - step, at + step)}).verdict == verdict


@every_node
def test_solve_never_says_that_there_is_no_root(name):
    equation = CASES[name].node - R(1, 2)
    with pytest.raises((bg.NoClosedFormError, NotImplementedError)):
        sp.solve(equation, x)


def test_other_solvers_name_the_way_out():
    mean = MONOGAMY.smop.mean
    for solver in (
        sp.solve,
        sp.solveset,
        lambda f, x: sp.solve([f], [x]),
        lambda f, x: sp.solve(f > 0, x),
    ):
        with pytest.raises(bg.NoClosedFormError, match="nsolve"):
            solver(mean - 1, x)
    with pytest.raises(bg.NoClosedFormError, match="whole n"):
        sp.solve(PAPER - R(1, 2), n)
    assert sp.solve(mean - y, y) == [mean]


def test_prove_takes_derivatives():
    slope = MONOGAMY.smop.mean.diff(x)
    assert bg.prove(slope > R(1, 5), over={x: (1, 2)}).verdict == "holds"
    assert bg.prove(slope > R(3, 10), over={x: (1, 2)}).verdict == "fails"
    assert bg.prove(PAPER.subs(n, 12).diff(x) < 0, over={x: ("1/5", "3/10")}).verdict == "holds"


@pytest.mark.parametrize("generation", [2, 6, 40])
def test_prove_takes_a_composition_at_any_depth(generation):
    node, over = PAPER.subs(n, generation), {x: ("1/5", "3/10")}
    assert bg.prove(node > R(1, 2), over=over).verdict == "holds"
    assert bg.prove(node > node.subs(x, R(1, 4)), over=over).verdict == "fails"


def test_what_doit_and_simplify_give_back_can_be_evaluated():
    slope, at = POISSON.diff(x), {x: "1/2", n: 5}
    assert bg.evaluate(sp.simplify(slope.doit()), at) == bg.evaluate(slope, at)


def test_mixed_derivatives_equal_those_of_the_written_formula():
    node = bg.GaltonWatson(bg.NegativeBinomial(x, y)).pgf(s, n=n).subs(n, 2)
    at = {x: R(3, 2), y: R(5, 2), s: R(1, 3)}
    for variables in ((s, x, y), (y, y, s), (s, s, s)):
        truth = node.doit().diff(*variables).evalf(30, subs=at)
        assert close(bg.evaluate(node.diff(*variables), at, 25), truth, 1e-23)
    assert close(node.diff(x).doit().evalf(subs=at), bg.evaluate(node.diff(x), at))


@pytest.mark.parametrize(
    ("brood", "mating"),
    [
        (bg.Litter(bg.NegativeBinomial(2, 6), x), bg.Fidelity(2)),
        (bg.Independent(bg.Geometric(mean=x), bg.Poisson(2 * x)), bg.Harmonic()),
        (bg.Litter(bg.Poisson(3), x), bg.Capped(bg.Fidelity(), 2)),
    ],
    ids=repr,
)
def test_moments_of_other_broods_against_differences(brood, mating):
    process, step = bg.Process(brood, mating), R(1, 10**9)
    above, below = (
        bg.evaluate(process.subs(x=R(1, 3) + k).smop.mean, digits=28) for k in (step, -step)
    )
    assert close(bg.evaluate(process.smop.mean.diff(x), {x: "1/3"}), (above - below) / (2 * step))


def test_moments_of_a_generation_come_from_its_pgf():
    node = bg.GaltonWatson(bg.Poisson(x)).pgf(s, n=n)
    assert node.diff(s).subs(s, 1) == x**n
    assert node.diff(s, 2).subs(s, 1).subs(x, 1) == n
    assert node.diff(s, 3).subs({s: 1, x: 1, n: 2}) == 5  # E[N^3] for N Poisson(1)


def test_series_at_the_edge_are_exact():
    assert sp.series(PAPER.subs(n, 2), x, 0, 4).removeO() == 1 - 9 * x**2 + 9 * x**3
    assert sp.limit((1 - PAPER.subs(n, 9)) / x**9, x, 0) == 3**9
    assert sp.limit(MONOGAMY.smop.mean / x**2, x, 0) == R(6, 25)


def test_limits_in_n():
    low, high = (PAPER.subs(x, value) for value in (R(1, 4), R(1, 2)))
    assert [sp.limit(f, n, sp.oo) for f in (low, 1 - low, high)] == [1, 0, R(2, 3)]
    assert sp.limit((1 - low.subs(n, n + 1)) / (1 - low), n, sp.oo) == R(45, 64)
    assert sp.limit(n * (1 - bg.GaltonWatson(bg.Poisson(1)).pgf(0, n=n)), n, sp.oo) == 2


def test_where_there_is_no_answer_the_error_says_why():
    symmetric = bg.Process(bg.Litter(bg.Poisson(3), x), bg.Fidelity()).smop.mean
    flat = symmetric - symmetric.subs(x, R(1, 2))
    for call, reason in (
        (lambda: PAPER.diff(n), "whole n"),
        (lambda: PAPER.subs(x, 2), "out of range"),
        (lambda: sp.series(Q, x, 1, 2), "no derivative of order 1"),
        (lambda: sp.limit(PAPER.subs(n, 40), x, sp.oo), "no series"),
        (lambda: sp.limit((x - R(1, 2)) ** 2 / flat, x, R(1, 2)), "cannot be told from 0"),
        (lambda: sp.lambdify((x, n), PAPER)(0.3, 2.5), "whole number"),
        (lambda: bg.enclose(PAPER.diff(x), {x: "1/4", n: 10**12}), "Lower n"),
    ):
        with pytest.raises(bg.BGWPError, match=reason):
            call()


def test_two_laws_never_print_alike():
    two, three = (bg.GaltonWatson(bg.Poisson(mean)).pgf(0, n=n) for mean in (2, 3))
    assert str(two - three) == "g_n(0) - g[Poisson(3)]_n(0)"
    assert str(three + three**2) == "g_n(0)**2 + g_n(0)"
    long = [
        bg.GaltonWatson(bg.Finite([1] * 9 + [k], normalize=True)).pgf(0, n=n) for k in (1, 2, 3)
    ]
    means = [MONOGAMY.subs(x=k).smop.mean for k in (1, 2, 3)]
    for printed in (str, sp.latex, bg.latex, sp.pretty):
        for terms in (long, means, [Q.subs(x, k) for k in (2, 3, 4)]):
            assert len(set(printed(sp.Add(*terms)).split(" + "))) == 3


def test_derivatives_print_as_mathematics_and_pickle():
    node = bg.GaltonWatson(bg.Poisson(x)).pgf(s, n=n)
    assert bg.latex(node.diff(s, 2)) == "g_{n}''(s)"
    assert bg.latex(node.diff(x, s)) == r"\frac{\partial g_{n}'(s)}{\partial x}"
    assert str(node.diff(x, 2).subs(x, 3)) == "(∂^2 g_n(s)/∂x^2 at x = 3)"
    assert pickle.loads(pickle.dumps(node.diff(x, s))) == node.diff(s, x)


@pytest.mark.parametrize("module", ["numpy", "mpmath", "math"])
def test_a_moment_with_an_open_case_can_be_lambdified(module):
    mean = sp.lambdify((x, y), bg.FromPGF(1 - x * (1 - s) ** y, s).mean, module)
    assert (mean(0.25, 1), mean(0.25, 0.5)) == (0.25, float("inf"))
