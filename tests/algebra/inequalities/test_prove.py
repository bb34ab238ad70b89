import random
from contextlib import suppress
from itertools import product

import pytest
import sympy as sp

import bgwp_sym as bg

x, y, alpha = sp.symbols("x y alpha")
R = sp.Rational
UNIT = {x: (0, 1)}
SQUARE = {x: (0, 1), y: (0, 1)}


def test_the_sandwich_for_every_alpha():
    process = bg.paper.section4()
    lower, upper = (line.pgf(0, n=3) ** 2 for line in (process.fgfp, process.smop))
    cdf = process.extinction_time(2).exact.cdf(3)
    check = bg.prove([lower <= cdf, cdf <= upper], over={alpha: (0, 1)})
    assert (check.verdict, check.reason) == ("holds", "decided exactly")
    for swapped in (cdf <= lower, upper <= cdf):
        check = bg.prove(swapped, over={alpha: (0, 1)})
        assert check.verdict == "fails" and swapped.subs(check.counterexample) is sp.false


@pytest.mark.parametrize(
    ("claim", "over"),
    [
        ((x**2 - 2) ** 2 >= 0, {x: (0, 2)}),
        (x**2 < x, {x: sp.Interval.open(0, 1)}),
        (1 / x >= 1, {x: sp.Interval.Lopen(0, 1)}),
        (x + 1 / x >= 2, {x: sp.Interval.open(0, sp.oo)}),
        (sp.exp(x) >= 1 + x, {x: (-3, 3)}),
        (sp.log(1 + x) <= x, UNIT),
        (sp.sqrt(x) >= x, UNIT),
        (sp.sin(x) <= x, UNIT),
        (x * y <= (x**2 + y**2) / 2, SQUARE),
        (sp.exp(-x * y) < 1 + R(1, 100) - x * y / 2, SQUARE),
        (sp.And(x * y >= 0, x * y <= sp.Min(x, y)), SQUARE),
        (sp.Eq((x + y) ** 2, x**2 + 2 * x * y + y**2), SQUARE),
        ("0 <= x*(1 - x) <= 1/4", {"x": ("0", 1.0)}),
        ("1 < 2", None),
        (sp.pi > 3, {}),
        (x <= sp.sqrt(2), {x: (0, sp.sqrt(2))}),
    ],
    ids=str,
)
def test_true_claims_hold(claim, over):
    assert bg.prove(claim, over=over).verdict == "holds"


@pytest.mark.parametrize(
    ("claim", "over"),
    [
        ((x**2 - 2) ** 2 > 0, {x: (0, 2)}),
        ((x - R(1, 3)) ** 2 >= R(1, 10**40), UNIT),
        (x**2 < x, UNIT),
        (sp.exp(x) > 1 + x, {x: (-1, 2)}),
        (sp.exp(x) >= 1 + x + R(1, 10**40), {x: (-1, 2)}),
        (x * y < (x**2 + y**2) / 2, SQUARE),
        (x + y <= 2 - R(1, 10**40), SQUARE),
        (1 / (x - R(1, 2)) >= -100, UNIT),
        (sp.Ne(x**2, 2), {x: (0, 2)}),
        (sp.floor(2 * x) <= x, UNIT),
    ],
    ids=str,
)
def test_false_claims_fail_with_an_exact_counterexample(claim, over):
    check = bg.prove(claim, over=over)
    assert check.verdict == "fails" and not check
    assert claim.subs(check.counterexample) is sp.false
    assert all(over[v][0] <= value <= over[v][1] for v, value in check.counterexample.items())


@pytest.mark.parametrize(
    ("claim", "over"),
    [
        (1 / (x - R(1, 3)) ** 2 >= 0, UNIT),
        (1 / (x**2 - 2) ** 2 >= 0, {x: (0, 2)}),
        ((x**2 - 1) / (x - 1) >= 1, UNIT),
        ("x/x >= 0", {"x": (0, 1)}),
        (sp.log(x) <= 1, UNIT),
        (sp.sqrt(x) >= 0, {x: (-1, 1)}),
        (sp.exp(-1 / x) >= 0, UNIT),
        (x * sp.log(x) <= 1, UNIT),
        (1 / (x + y) >= 0, SQUARE),
        (sp.tan(x) ** 2 >= 0, {x: (0, 2)}),
    ],
    ids=str,
)
def test_an_undefined_point_never_holds(claim, over):
    check = bg.prove(claim, over=over, budget=1500)
    assert check.verdict == "undecided" and "undefined" in check.reason and check.remaining


def test_an_exhausted_budget_leaves_a_box():
    check = bg.prove(sp.exp(x - y) >= 1 + x - y, over=SQUARE, budget=200)
    assert check.verdict == "undecided" and set(check.remaining) == {x, y}


def test_an_integer_symbol_takes_whole_values():
    n = sp.Symbol("n", integer=True)
    assert bg.prove((1 - x) ** n >= 1 - n * x, over={x: (0, 1), n: (1, 8)})
    assert bg.prove(2**n >= n**2, over={n: (1, 8)}).counterexample == {n: 3}


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice([x, x, y, R(rng.randint(-3, 3), 2)])
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    total = [a + b, a - b, a * b, a**2, sp.exp(a / 4), abs(a), sp.sin(a), a / (1 + b**2)]
    return rng.choice([*total, sp.sqrt(a**2 + 1), sp.log(1 + a**2)])


@pytest.mark.parametrize("seed", range(25))
def test_random_claims_agree_with_a_grid(seed):
    formula, points = random_formula(random.Random(seed), 3), [R(k, 3) for k in range(-3, 4)]
    least = min(formula.subs({x: a, y: b}).evalf(40) for a, b in product(points, points))
    over = {x: (-1, 1), y: (-1, 1)}
    false = sp.Ge(formula, R(least) + R(1, 10**20), evaluate=False)
    assert bg.prove(false, over=over, budget=500).verdict != "holds"
    check = bg.prove(sp.Ge(formula, sp.floor(least) - 3, evaluate=False), over=over, budget=500)
    assert check.verdict == "holds"


@pytest.mark.parametrize(
    ("claim", "over", "message"),
    [
        (x < y, UNIT, "value for y"),
        (x < 1, {x: (1, 0)}, "low end first"),
        (x < 1, {x: 3}, r"\(low, high\)"),
        (x + 1, UNIT, "not a relation"),
        (True, UNIT, "not a relation"),
        ([], UNIT, "no inequality"),
        (sp.Symbol("p", positive=True) < 1, {"p": (-1, 0)}, "assumptions on p"),
    ],
)
def test_bad_input(claim, over, message):
    with pytest.raises(bg.ModelError, match=message):
        bg.prove(claim, over=over)


n = sp.Symbol("n", integer=True)


@pytest.mark.parametrize(
    ("claim", "over", "never"),
    [
        (sp.floor(sp.erf(x)) < 1, {x: (1, 20)}, "fails"),
        (sp.Ge(sp.floor(sp.tanh(n)), 1), {n: (1000, 1001)}, "holds"),
        (sp.floor(sp.exp(-x)) < 1, {x: (R(1, 10**200), 1)}, "fails"),
        (n <= 0, {n: (0, sp.erf(20))}, "fails"),
        (n <= 0, {n: sp.Interval.Ropen(0, sp.cosh(R(1, 10**200)))}, "holds"),
        (sp.Gt(sp.Heaviside(x**2, 0), 0, evaluate=False), {x: sp.Interval.open(-1, 1)}, "holds"),
        (sp.Ge((x + sp.I) ** 2, 0, evaluate=False), UNIT, "holds"),
        (sp.Le(sp.Sum(x / (n * (n + 1)), (n, -3, 300)), 10, evaluate=False), UNIT, "holds"),
        (sp.Sum(1 / (x + n) - 1 / (x + n + 1), (n, 0, 1)) >= -100, {x: (-1.5, -0.5)}, "holds"),
        ("n*(n - 1) >= 0", {n: (0, 5)}, "fails"),
        ("(m - 1)^2 >= 1", {sp.Symbol("m", even=True): (0, 4)}, "fails"),
        (sp.Le(sp.Piecewise((-1, sp.asin(x) < 8), (1, True)), x), {x: (-2, -2)}, "fails"),
    ],
    ids=str,
)
def test_sympys_own_guesses_decide_nothing(claim, over, never):
    assert bg.prove(claim, over=over, budget=200).verdict != never


def test_a_sum_that_diverges_proves_nothing():
    with suppress(bg.ModelError):
        assert not bg.prove(sp.Le(sp.Sum(x * n, (n, 1, sp.oo)), 0, evaluate=False), UNIT, budget=50)


def test_a_huge_range_of_integers_is_refused_and_never_shortened():
    with pytest.raises(bg.TooLargeError, match="Every value of n"):
        bg.prove(n**2 <= 0, over={n: (0, 10**999)})


def declared(**facts):
    return sp.Symbol("p", **facts)


def test_a_proof_keeps_to_the_assumptions_that_sympy_used():
    p = declared(positive=True)
    q = bg.GaltonWatson(bg.Finite([p, 1 - p])).extinction_time().exact.extinction_probability()
    check = bg.prove(q * (1 + p) >= 1 + p**2, over={p: (0, 1)})
    assert check and check.at == {p: sp.Interval.Lopen(0, 1)} and "p in (0, 1]" in repr(check)


@pytest.mark.parametrize(
    ("facts", "shown"),
    [
        ({"nonnegative": True}, "[0, 6]"),
        ({"negative": True}, "[-2, 0)"),
        ({"positive": False}, "[-2, 0]"),
        ({"zero": True}, "{0}"),
        ({"nonzero": True}, "[-2, 0) ∪ (0, 6]"),
        ({"integer": True, "positive": True}, "{1, 2, ..., 6}"),
        ({"odd": True}, "{-1, 1, ..., 5}"),
        ({"prime": True}, "{2, 3, 5}"),
        ({"integer": False, "negative": True}, "(-2, -1) ∪ (-1, 0)"),
        ({"irrational": True, "positive": True}, "(0, 6]: decided exactly; assuming p is irr"),
    ],
    ids=str,
)
def test_the_range_that_is_printed_meets_every_assumption(facts, shown):
    p = declared(**facts)
    assert f"p in {shown}" in repr(bg.prove(sp.Le(p, 7, evaluate=False), over={"p": (-2, 6)}))


@pytest.mark.parametrize("fact", ["irrational", "transcendental", "noninteger", "rational", "odd"])
def test_a_counterexample_meets_the_assumptions(fact):
    p = declared(**{fact: True})
    value = bg.prove(p**2 <= 1, over={p: (0, 100)}).counterexample[p]
    assert getattr(value, f"is_{fact}") and 1 < value <= 100


def test_a_point_that_the_assumptions_exclude_refutes_nothing():
    assert bg.prove("1/p^2 > 0", over={declared(nonzero=True): (-1, 1)})
    assert bg.prove("(p - 1/2)^2 > 0", over={declared(irrational=True): (0, 1)}).verdict != "fails"


def test_a_relation_that_sympy_settled_says_so():
    assert "SymPy" in bg.prove(sp.pi > 3).assumptions[0] and not bg.prove("1 < 2").assumptions


@pytest.mark.parametrize(
    "side",
    [
        sp.Piecewise((sp.gamma(x), x > 0), (1, True)),
        sp.Piecewise((sp.Max(sp.sqrt(x), 1), x > 0), (1, True)),
        sp.Piecewise((1 / x**2, sp.Ne(x, 0)), (1, True)),
        sp.Piecewise((sp.Function("f")(x), x > 2), (1, True)),
        sp.Piecewise((1 / (x**2 - R(1, 2)), x**2 > R(1, 2)), (1, True)),
        sp.Heaviside(x) + 1,
        1 - bg.Poisson(R(1, 2)).pmf(3 * x) / 2,
    ],
    ids=str,
)
def test_a_branch_that_is_not_taken_has_no_say(side):
    assert bg.prove(sp.Ge(side, R(2, 3), evaluate=False), over={x: (-1, 1)})
    false = sp.Ge(side, R(101, 100), evaluate=False)
    assert false.subs(bg.prove(false, over={x: (-1, 1)}).counterexample) is sp.false


def test_a_term_of_a_sum_keeps_its_pole():
    total = sp.Sum(n / x, (n, 0, 0))
    assert bg.prove(sp.Ge(total, 0, evaluate=False), over=UNIT).verdict == "undecided"
