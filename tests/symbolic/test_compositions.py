import random

import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import assert_encloses, fraction

s, n, b, c, p, alpha = sp.symbols("s n b c p alpha")
R = sp.Rational


def line(*masses):
    return bg.GaltonWatson(bg.Finite(masses, normalize=True))


def test_published_exact_values():
    assert line(1, 1, 1).extinction_time().exact.cdf(3) == R(1249, 2187)
    assert line(1, 0, 1).extinction_time().exact.cdf(range(1, 6)) == [
        *(R(1, 2), R(5, 8), R(89, 128), R(24305, 32768), R(1664474849, 2147483648))
    ]
    second = R(11, 32) + s / 8 + 9 * s**2 / 32 + s**3 / 8 + s**4 / 8
    assert line(1, 1, 2).pgf(n=2, expand=True) == second
    assert line(1, 1, 2).extinction_time().exact.extinction_probability() == R(1, 2)


def test_generation_pmf_needs_no_full_expansion():
    assert line(0, 1, 1).generation_pmf(n=10, upto=2) == [0, R(1, 1024), R(1023, 524288)]
    assert line(0, 1, 1).generation_pmf(n=300, upto=1) == [0, R(1, 2**300)]


@pytest.mark.parametrize(
    "law",
    [
        *(bg.Binomial(2, p), bg.Poisson(p), bg.ModifiedGeometric(p, R(1, 5))),
        *(bg.NegativeBinomial(mean=p, dispersion=2), bg.Finite([1 - p, 0, 0, p])),
    ],
    ids=repr,
)
def test_nested_expanded_and_truncated_forms_agree_with_plain_substitution(law):
    gw, at = bg.GaltonWatson(law), {p: R(2, 7), s: R(3, 5)}
    truth = law.pgf(law.pgf(s))
    for form in (gw.pgf(n=2), gw.pgf(n=2, expand=True), gw.pgf(n=n).subs(n, 2).doit()):
        assert abs((form - truth).subs(at).evalf(40)) < 1e-35
    for k, mass in enumerate(gw.generation_pmf(n=2, upto=2)):
        coefficient = truth.diff(s, k).subs(s, 0) / sp.factorial(k)
        assert abs((mass - coefficient).subs(at).evalf(40)) < 1e-35


@pytest.mark.parametrize(
    "law",
    [
        *(bg.ModifiedGeometric(b, c), bg.ModifiedGeometric((1 - c) ** 2, c), bg.Bernoulli(p)),
        *(bg.Geometric(mean=p), bg.Geometric(mean=1), bg.FromPGF((2 + s) / (4 - s), s)),
    ],
    ids=repr,
)
def test_closed_forms_in_n_hold_by_induction(law):
    closed = bg.GaltonWatson(law).pgf(n=n)
    generic = closed.replace(sp.Piecewise, lambda *pieces: pieces[-1][0])
    assert sp.simplify(generic.subs(n, 0) - s) == 0
    # With μ^n as a symbol of its own, the step is an identity between rational functions.
    x = sp.Symbol("x")
    now = generic.subs(law.mean**n, x) if law.mean != 1 else generic
    assert sp.cancel(law.pgf(now) - now.subs({x: x * law.mean, n: n + 1}, simultaneous=True)) == 0


def test_a_symbolic_closed_form_takes_its_limit_at_mean_one():
    closed = bg.GaltonWatson(bg.Geometric(mean=p)).pgf(0, n=n)
    assert sp.simplify(closed.subs(p, 1) - n / (n + 1)) == 0


def test_a_node_prints_short_and_evaluates_at_any_n():
    node = bg.paper.section4().smop.pgf(n=n)
    assert (str(node), bg.latex(node)) == ("h_n(s)", "h_{n}(s)")
    at = {"alpha": "1/4", "s": 0}
    exact = bg.paper.section4("1/4").smop.extinction_time().exact.cdf(7)
    assert_encloses(bg.enclose(node, at | {"n": 7}, 30), exact, 30, significant=True)
    assert abs(fraction(bg.evaluate(node, at | {"n": 7}, 30)) - fraction(exact)) < 1e-30
    assert 1 in bg.enclose(node, at | {"n": 10**9})


@pytest.mark.parametrize(
    "process",
    [
        bg.paper.section4(),
        bg.paper.section4("1/4"),
        bg.Process(bg.Litter(bg.Poisson(p)), bg.Fidelity()),
    ],
    ids=repr,
)
def test_formulas_that_explode_are_lazy_or_refused(process):
    assert str(process.fgfp.pgf(n=1000)) == "g_1000(s)"
    for call in (
        lambda: process.fgfp.pgf(n=1000, expand=True),
        lambda: process.fgfp.pgf(n=1000).doit(),
        lambda: process.fgfp.generation_pmf(n=1000, upto=3),
        lambda: process.extinction_time().exact.cdf(40),
        lambda: process.extinction_time(10**12).exact.cdf(30),
    ):
        with pytest.raises((bg.TooLargeError, bg.NoClosedFormError)):
            call()


@pytest.mark.parametrize(
    "law",
    [bg.Poisson(2), bg.Binomial(3, "1/2"), bg.Binomial(7, "1/2"), bg.Geometric(mean=3)],
    ids=repr,
)
def test_fixed_point_and_duality(law):
    gw = bg.GaltonWatson(law)
    time, slack = gw.extinction_time(3), fraction("1e-45")
    q_cubed = bg.evaluate(time.exact.extinction_probability(), digits=50)
    assert_encloses(time.extinction_probability(30), q_cubed, 30, slack=slack)
    dual = gw.dual().extinction_time(3).cdf(4, 50).mid
    assert_encloses(time.cdf(4, 30), q_cubed * dual, 30, slack=slack)


def test_an_unsolvable_fixed_point_names_the_numeric_call():
    time = bg.GaltonWatson(bg.FromPGF(sp.exp(s**2 + s - 2), s)).extinction_time()
    with pytest.raises(bg.NoClosedFormError, match=r"extinction_probability\(\)"):
        time.exact.extinction_probability()


def test_section_4_exact_values():
    assert bg.paper.section4("1/4").extinction_time(2).exact.cdf(2) == R(218705127011, 549755813888)
    coefficients = [1, 0, -9, 9, 36, -96, 105, -63, 24, -6]
    polynomial = sum(k * alpha**power for power, k in enumerate(coefficients))
    assert bg.paper.section4().extinction_time(1).exact.cdf(2) == polynomial


SYMBOLIC = [
    bg.Process(bg.Litter(bg.Poisson(3 * p), c), bg.Promiscuous()),
    bg.Process(bg.Litter(bg.NegativeBinomial(2, 2), c), bg.Promiscuous()),
    bg.paper.modified_geometric(p / 2, c / 2, "1/3", "1/2"),
    bg.Process(bg.Litter(bg.Binomial(2, p), c), bg.Promiscuous()),
    bg.Process(bg.Litter(3, c), bg.Harmonic()),
    bg.Process(bg.Independent(bg.Binomial(2, p), bg.Bernoulli(c)), bg.Fidelity(2)),
    bg.Process(bg.Joint({(2, 1): p, (0, 1): 1 - p}), bg.Fidelity()),
    bg.Process(bg.Litter(bg.Poisson(3 * p), c), bg.Asexual()),
]


@pytest.mark.parametrize("process", SYMBOLIC, ids=repr)
def test_symbolic_routes_agree_with_numbers_at_random_parameters(process):
    rng = random.Random(repr(process))
    symbolic_i = isinstance(process.mating, bg.Promiscuous | bg.Asexual)
    formula = process.extinction_time(sp.Symbol("i") if symbolic_i else 2).exact.cdf(3)
    for _ in range(2):
        values = {x.name: R(rng.randint(1, 10), 11) for x in sorted(process.free_symbols, key=str)}
        i = rng.randint(1, 6) if symbolic_i else 2
        truth = bg.evaluate(formula, values | ({"i": i} if symbolic_i else {}), 40)
        found = process.subs(values).extinction_time(i).cdf(3, 25)
        assert_encloses(found, truth, 25, slack=fraction("1e-38"))


def test_an_infinite_brood_under_fidelity_has_no_closed_form():
    time = bg.Process(bg.Litter(bg.Poisson(2)), bg.Fidelity()).extinction_time()
    with pytest.raises(bg.NoClosedFormError, match=r"extinction_time\(\).cdf\(2\)"):
        time.exact.cdf(2)


def test_an_expanded_polynomial_is_in_sympys_own_canonical_form():
    law = bg.Finite([1 - b - c, b, c])
    assert bg.GaltonWatson(law).pgf(n=2, expand=True) == sp.expand(law.pgf(law.pgf()))


def test_a_node_works_under_sympys_sums_and_derivatives():
    node = bg.GaltonWatson(bg.Binomial(3, p)).pgf(n=n)
    assert sp.Integral(node.subs({n: 1, s: 0}), (p, 0, 1)).doit() == R(1, 4)
    assert node.diff(s).subs(s, 1).doit() == (3 * p) ** n
    assert node.subs({n: 20, p: R(1, 4)}).diff(s).subs(s, 1) == R(3, 4) ** 20
    twice = node.subs(n, 2)
    assert sp.expand(twice.diff(s).doit() - twice.doit().diff(s)) == 0
    with pytest.raises(bg.ModelError, match="n is -3"):
        node.subs(n, -3)


@pytest.mark.parametrize("size", range(4))
def test_masses_with_a_symbolic_litter_size(size):
    process = bg.Process(bg.Litter(n, "1/4"), bg.Promiscuous())
    for k in range(3):
        assert process.smop.law.pmf(k).subs(n, size) == process.subs(n=size).smop.law.pmf(k)


@pytest.mark.parametrize(
    ("law", "values", "q"),
    [
        (bg.Finite([1 - b - c, b, c]), {"b": 1, "c": 0}, 0),
        (bg.Finite([1 - b - c, b, c]), {"b": "1/4", "c": "1/2"}, R(1, 2)),
        (bg.Finite([p, 1 - 2 * p, p]), {"p": 0}, 0),
        (bg.Poisson(p), {"p": 1}, 1),
        (bg.Bernoulli(p), {"p": "1/2"}, 1),
        (bg.Bernoulli("(sqrt(2) + 1)*(sqrt(2) - 1)"), {}, 0),
    ],
)
def test_the_extinction_probability_at_and_around_mean_one(law, values, q):
    time = bg.GaltonWatson(law).extinction_time()
    assert q in bg.enclose(time.exact.extinction_probability(), values)
    assert q in time.subs(values).extinction_probability()


def test_a_large_mean_does_not_stall_a_composition():
    risk = bg.GaltonWatson(bg.Poisson(1000)).pgf(0, n=10)
    assert str(bg.enclose(risk, digits=6)) == "5.07596e-435"


@pytest.mark.parametrize(("s", "times"), [(2, 5), (2, 4), (50, 3), ("3/2", 12), (sp.pi, 7)])
def test_a_tower_of_exponentials_stays_a_node(s, times):
    line = bg.GaltonWatson(bg.Poisson(2))
    assert str(line.pgf(s, n=times)) == f"g_{times}({s})"
    with pytest.raises(bg.BGWPError):
        line.pgf(s, n=times, expand=True)
    for small in (2, sp.I):
        assert line.pgf(small, n=2) == sp.exp(2 * sp.exp(2 * small - 2) - 2)
