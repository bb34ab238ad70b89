"""The rules against brute force, on seeded random formulas that mpmath evaluates."""

import math
import random
from itertools import product

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

from bgwp_sym import BGWPError, Mating
from bgwp_sym.model.mating.mating_formula import MatingFormula

x, y = sp.symbols("x y")
R = sp.Rational
SIDE = 9
FAR = [(40, 1), (1, 40), (0, 33), (33, 0), (25, 60)]


def random_formula(rng, depth):
    """Most forms are near a rule, and many break one of its side conditions."""
    if depth == 0:
        return rng.choice([x, y, x, y, x, y, R(1), R(5, 2)])
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    c, w = rng.choice([R(1, 2), R(2, 3), R(1), R(3, 2), R(2)]), R(rng.randint(1, 3), 4)
    forms = [
        *(lambda: a + b, lambda: c * a, lambda: a * b, lambda: a - b, lambda: a * (b - c)),
        *(lambda: sp.Min(a, b), lambda: sp.Min(a, b), lambda: sp.Max(a, b), lambda: a**c),
        *(lambda: sp.floor(c * a), lambda: sp.ceiling(c * a), lambda: sp.Max(0, a - c)),
        *(lambda: a**w * b ** (1 - w), lambda: (a * b) ** w, lambda: sp.Max(0, a + c)),
        *(lambda: a * b / (a + c * b), lambda: a * b / (b + c), lambda: a / (b + c)),
        *(lambda: a * (1 - sp.exp(-b / 9)), lambda: a * sp.exp(-b / 9), lambda: a * (c - w**b)),
        *(lambda: a * sp.log(c + b), lambda: a / (1 + w**b), lambda: (c - a) * (c - b) * x),
    ]
    return rng.choice(forms)()


def by_mpmath(formula):
    """A value within 1e-60 of a whole number is taken to be whole. No value is None."""
    slack = mp.mpf(10) ** -60
    names = {
        "floor": lambda t: mp.floor(t + slack),
        "ceiling": lambda t: mp.ceil(t - slack),
        "R": lambda p, q: mp.mpf(p) / q,
    }
    exact = formula.xreplace(
        {r: sp.Function("R")(r.p, r.q) for r in formula.atoms(sp.Rational) if r.q > 1}
    )
    function = sp.lambdify((x, y), exact, [names, "mpmath"])

    def value(females, males):
        try:
            found = function(mp.mpf(females), mp.mpf(males))
            return int(found) if not isinstance(found, mp.mpc) else None
        except (ZeroDivisionError, ValueError, TypeError):
            return None if females and males else 0

    return value


def samples(seed, how_many):
    rng = random.Random(seed)
    while how_many:
        try:
            formula = sp.floor(random_formula(rng, rng.choice([1, 2, 2, 3])))
        except (ValueError, TypeError):
            continue
        if formula.free_symbols and not formula.has(sp.I, sp.nan, sp.zoo):
            how_many -= 1
            yield formula


def check_against_brute_force(formula):
    """It returns the names of the claims that were made."""
    form, value, made = MatingFormula(formula), by_mpmath(formula), set()
    square = [*product(range(SIDE), repeat=2)]
    table = {point: value(*point) for point in square + FAR}
    if None in table.values():
        return made
    if form.is_superadditive:
        made.add("A1")
        assert min(table.values()) == 0 == table[0, 0]
        for (a, b), (c, d) in product(square, square):
            assert table.get((a + c, b + d), math.inf) >= table[a, b] + table[c, d]
    if form.never_falls:
        made.add("rises")
        for (a, b), v in table.items():
            assert min(table.get((a + 1, b), v), table.get((a, b + 1), v)) >= v >= 0
    if form.is_at_most_females:
        made.add("A2")
        assert all(v <= a for (a, _), v in table.items())
    for a, b in form.linear_bounds:
        made.add("bound")
        assert all(v <= float(a) * p + float(b) * q + 1e-9 for (p, q), v in table.items())
    for sex, needed in enumerate(form.needed_sexes):
        assert not (needed and any(v for point, v in table.items() if point[sex] == 0))
    for point in ((2, 3), (2, 0)):
        limit, z = form.limit(*map(sp.Integer, point)), 10**40
        if limit is not None and not formula.has(sp.log, sp.exp) and not has_powers(formula):
            made.add("limit")
            ratio = value(z * point[0], z * point[1]) / mp.mpf(z)
            far = abs(ratio) > 10 and ratio * int(sp.sign(limit)) > 0
            assert far if limit.is_infinite else abs(ratio - float(limit)) < 0.03
    if min(table.values()) >= 0:
        made.add("values")
        females, males = np.array(square).T
        assert form.values(females, males).tolist() == [table[point] for point in square]
    return made


def has_powers(formula):
    return any(power.exp.free_symbols for power in formula.atoms(sp.Pow))


def test_no_claim_about_a_random_formula_is_false():
    claims = []
    with mp.workdps(200):
        for formula in samples(seed=1, how_many=70):
            try:
                claims += check_against_brute_force(formula)
            except (AssertionError, BGWPError) as error:
                raise AssertionError(formula) from error
    for name in ("A1", "A2", "rises", "bound", "limit", "values"):
        assert claims.count(name) >= 5, name


@pytest.mark.parametrize(
    "text",
    [
        "x + 2*y",
        "x*y",
        "floor(min(x, k*y))",
        "floor(sqrt(x*y))",
        "floor(x^0.3*y^0.7)",
        "floor((sqrt(x) + sqrt(y))^2)",
        "floor(2*x*y/(x + y/h))",
        "floor(x*y/(y + c))",
        "floor(x*(1 - exp(-a*y)))",
        "floor(x*(1 - 0.9^y))",
        "x*min(1, y//3)",
        "max(0, min(x, y) - 2)",
    ],
)
def test_the_forms_of_the_field_are_proved_superadditive(text):
    a1 = Mating(text).a1
    assert a1 and not a1.assumed


@pytest.mark.parametrize(
    "text",
    [
        "ceiling(sqrt(x*y))",
        "max(x, y)",
        "floor((x*y)^(1/3))",
        "floor(x*exp(-y/9))",
        "min(x, y + 1)",
    ],
)
def test_a_form_just_outside_a_rule_is_refuted(text):
    mating = Mating(text)
    (a, b), (c, d) = mating.a1.witness
    assert mating(a + c, b + d) < mating(a, b) + mating(c, d)


@pytest.mark.parametrize(
    ("text", "proved"),
    [
        ("floor(min(x, k*y))", True),
        ("floor(x*y/(x + y))", True),
        ("floor(sqrt(x*min(x, y)))", True),
        ("ceiling(min(x, y)/2)", True),
        ("floor(x*(1 - exp(-y/x)))", True),
        ("floor(k*min(x, y))", False),
        ("floor(x*y/10^5)", False),
    ],
)
def test_a2_is_proved_where_it_is_plain(text, proved):
    a2 = Mating(text).a2
    assert bool(a2) == proved and not a2.assumed
