import math
import pickle

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

import bgwp_sym as bg
from bgwp_sym import Capped, Fidelity, Mating, ModelError, Process
from bgwp_sym.cli.main import main

x, y, k, f, m = sp.symbols("x y k f m")
BROOD = bg.Litter(bg.Poisson("1.5"), "1/2")


def overlap(a, b):
    return a.lower <= b.upper and b.lower <= a.upper


def test_a_formula_is_a_value():
    mating = Mating("min(x, floor(k*y))")
    whole = sp.Symbol("x", integer=True)
    assert mating == Mating(sp.Min(whole, sp.floor(k * y))) != mating.subs(k=2)
    assert {pickle.loads(pickle.dumps(mating))} == {mating}
    assert mating.free_symbols == {k}
    assert repr(mating) == "Mating(Min(x, floor(k*y)))"
    assert r"\lfloor" in bg.latex(mating) and "Mating" not in bg.latex(mating)
    assert (mating(7, 3), mating.subs(k="3/2")(7, 3)) == (sp.Min(7, sp.floor(3 * k)), 4)


def test_a_parameter_of_the_brood_may_be_named_x():
    process = Process(bg.Litter(3, x), Mating("min(x, floor(k*y))"))
    assert process.subs(x="1/2").mating == process.mating
    assert process.subs(x="2/3", k="3/2").growth_rate() == sp.Rational(3, 2)
    with pytest.raises(ModelError, match="another name"):
        process.subs(k=x)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Mating("x*y/(x + y)"), r"1/2 at x = 1, y = 1.*floor\(x\*y/\(x \+ y\)\)"),
        (lambda: Mating("min(x, k*y)").subs(k="3/2"), "not a whole number.*floor"),
        (lambda: Mating("min(x, 2000.5*y)")(5000, 1), "not a whole number.*floor"),
        (lambda: Mating("min(x, k*y)").subs(k=-1), "k is -1"),
        (lambda: Mating("x - y"), r"negative. Write max\(0, x - y\)"),
        (lambda: Mating("x + 1"), "from nobody"),
        (lambda: Mating("floor(x/(y - 3)^2)"), "no value at x = 1, y = 3"),
        (lambda: Mating("min(f, m)"), "neither x nor y"),
        (lambda: Mating("__import__('os').getpid() + x"), "cannot read"),
        (lambda: Mating("x*y", superadditive=False), "its form shows it"),
        (lambda: Mating("max(x, y)", superadditive=True), "is false"),
    ],
)
def test_bad_formulas_are_explained(make, message):
    with pytest.raises(ModelError, match=message):
        make()


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("floor(sqrt(x*y))", lambda a, b: math.isqrt(a * b)),
        ("x*y^2", lambda a, b: a * b * b),
        ("floor(3*x*y/(x + 2*y))", lambda a, b: 3 * a * b // (a + 2 * b or 1)),
        ("floor(x*(1 - exp(-y)))", lambda a, b: a - math.ceil(a * mp.exp(-b)) if a * b else 0),
    ],
)
def test_values_are_exact_at_any_size(text, exact):
    mating = Mating(text)
    for sizes, kind in (((0, 1, 2, 8, 50, 2**31 - 1), np.int64), ((0, 90, 10**20 + 1), object)):
        females, males = np.array(sizes, kind)[:, None], np.array(sizes, kind)
        with mp.workdps(60):
            right = [[exact(a, b) or 0 for b in sizes] for a in sizes]
        if "exp" in text:  # a float takes a huge negative exponential for 0
            right = [
                [min(v, max(a - 1, 0)) for v in row] for a, row in zip(sizes, right, strict=True)
            ]
        assert [[mating(a, b) for b in sizes] for a in sizes] == right
        most = 2**62 if kind is np.int64 else math.inf
        assert mating._array(females, males).tolist() == [[min(v, most) for v in r] for r in right]


@pytest.mark.parametrize(
    ("text", "point", "limit"),
    [
        ("floor(min(x, k*y))", (f, m), sp.Min(f, k * m)),
        ("floor(sqrt(x*y))", (2, 8), 4),
        ("floor(x*(1 - exp(-k*y)))", (f, m), f),
        ("floor(x*(1 - exp(-k*y)))", (f, 0), 0),
        ("floor(x*(1 - exp(-y/x)))", (2, 2), 2 - 2 / sp.E),
        ("floor(x/(1 + 2^(-y)))", (3, 0), sp.Rational(3, 2)),
        ("floor(x^k*y^(1 - k))", (f, m), f**k * m ** (1 - k)),
        ("x*y", (f, m), sp.oo),
        ("floor(x*log(1 + y))", (1, 1), sp.oo),
        ("min(x, floor(log(1 + y)))", (1, 1), 0),
    ],
)
def test_limits(text, point, limit):
    found = Mating(text).limit(*point)
    assert found == limit or sp.simplify(found - limit) == 0


def test_a_limit_that_the_form_hides_is_refused():
    with pytest.raises(bg.NoClosedFormError, match="limit="):
        Mating("x*floor(y/(y + 1) + 1/(y + 2))").limit(1, 1)


@pytest.mark.parametrize(
    ("text", "built_in"),
    [
        ("x", bg.Asexual()),
        ("min(y, 1)*x", bg.Promiscuous()),
        ("floor(min(2*y, x))", Fidelity(2)),
        ("min(x, k*y)", Fidelity(k)),
        ("2*x*y//(x + y)", bg.Harmonic()),
        ("min(x, y, 6)", Capped(Fidelity(1), 6)),
        ("floor(min(sqrt(x*y), 6))", Capped(Mating("floor(sqrt(x)*sqrt(y))"), 6)),
    ],
)
def test_a_built_in_function_is_recognised(text, built_in):
    mating = Mating(text)
    assert Process(BROOD, mating)._system == Process(BROOD, built_in)._system
    assert (mating.a1, mating.a2) == (built_in.a1, built_in.a2)


@pytest.mark.parametrize(
    ("text", "built_in"),
    [("min(x, 2*y)", Fidelity(2)), ("floor(2/(1/x + 1/y))", bg.Harmonic())],
)
def test_a_deeper_disguise_gives_the_same_numbers(text, built_in):
    mine, theirs = Process(BROOD, Mating(text, superadditive=True)), Process(BROOD, built_in)
    assert mine._system.is_users and mine.growth_rate() == theirs.growth_rate()
    for number in (
        lambda p: p.extinction_time(4).cdf(5, digits=12),
        lambda p: p.extinction_time(4).variance(digits=12),
        lambda p: p.extinction_time(4).decay_rate(digits=8),
        lambda p: p.generation(i=4, n=3).mean(digits=12),
    ):
        found = number(mine)
        assert overlap(found, number(theirs)) and not found.assumptions
    assert mine.extinction_time(4).exact.cdf(1) == theirs.extinction_time(4).exact.cdf(1)


def test_a_linear_bound_in_both_sexes_gives_the_moments_of_a_generation():
    process = Process(bg.Independent(bg.Poisson(1), bg.Poisson("1/2")), Mating("floor(sqrt(x*y))"))
    with mp.workdps(30):
        cells = [
            (math.isqrt(a * b), mp.exp(-3) * 2**a / mp.factorial(a) / mp.factorial(b))
            for a in range(45)
            for b in range(35)
        ]
        mean, square = (mp.fsum(j**order * mass for j, mass in cells) for order in (1, 2))
        generation = process.generation(i=2, n=1)
        assert abs(generation.mean().mid - mean) < 1e-14
        assert abs(generation.variance().mid - square + mean**2) < 1e-14
        assert abs(bg.enclose(process.growth_rate(2)).mid - mean / 2) < 1e-14


def test_verify_and_the_bounds_assume_nothing():
    process = Process(bg.Litter(3, "1/4"), Mating("min(x, floor(3*y/2))"))
    report = bg.verify(process, i=3, n=2, M=6)
    assert report.ok and report.verdict("prop2.upper") == "holds"
    assert not any(check.assumptions for check in report.checks)


def test_daleys_function_has_an_infinite_growth_rate():
    process = Process(BROOD, Mating("x*y"))
    assert (process.growth_rate(), process.regime) == (sp.oo, "supercritical")
    survival = process.extinction_time(2).sf(1)
    assert abs(survival.mid - (1 - math.exp(-1.5)) ** 2) < 1e-14
    with pytest.raises(bg.HypothesisError, match="r is infinite"):
        bg.bounds.proposition3(process, i=2, n=2, M=5)


def test_what_the_form_does_not_show_is_declared():
    text = "floor(x*(1 - exp(-k*y/x)))"
    assert Mating(text).a1.holds is None
    process = Process(BROOD, Mating(text, superadditive=True)).subs(k=2)
    with pytest.warns(UserWarning, match=r"\(A1\)"):
        assert process.growth_rate() == 3 * (1 - sp.exp(-2)) / 4


def test_a_piecewise_formula_agrees_with_a_python_function():
    formula = Mating(sp.Piecewise((0, x < 2), (sp.Min(x, y), True)))
    function = Mating(lambda a, b: 0 if a < 2 else min(a, b))
    times = (Process(bg.Litter(3), each).extinction_time(2) for each in (formula, function))
    assert len({time.exact.cdf(2) for time in times}) == 1


def test_a_parameter_does_not_hide_large_generations():
    process = Process(bg.Independent(2, 2), Mating("floor(k*x*y)"))
    assert process._system.most_couples(1, 1) == math.inf
    assert overlap(bg.enclose(process.smop.mean, at={k: "7/4"}), bg.enclose(7))


def test_a_parameter_is_not_taken_to_allow_a_first_couple():
    process = Process(bg.Litter(3), Mating("min(x, floor(k*y))"))
    with pytest.raises(bg.NoClosedFormError):
        process.extinction_time(1).exact.cdf(1)
    assert process.subs(k="1/2").extinction_time(1).exact.cdf(1) == sp.Rational(5, 8)
    assert sp.lambdify(k, process.growth_rate(2))(1.5) == pytest.approx(147 / 128)


def test_the_command_takes_a_formula(capsys):
    def output(mating):
        main(["time", "--litter", "3", "--mating", mating, "-i", "2", "-n", "3", "--format", "csv"])
        return capsys.readouterr()

    assert output("min(x, floor(2.1*y), 2*y)").out == output("fidelity:2").out != ""
    assert "floor(sqrt(x*y))" in output("sqrt(x*y)").err
