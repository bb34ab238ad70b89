import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.rebuilding import shielded
from bgwp_sym.algebra.arithmetic.signs import substitute, vanishes

x, y = sp.symbols("x y")
ZERO = sp.sqrt(3 + 2 * sp.sqrt(2)) - 1 - sp.sqrt(2)
TINY = sp.Rational(1, 10**400)


def test_substitution_compares_constants_by_proof():
    cases = sp.Piecewise((1, x > 0), (2, sp.Eq(x, 0)), (3, True))
    assert [substitute(cases, {x: ZERO + step * TINY}) for step in (1, 0, -1)] == [1, 2, 3]
    assert substitute(sp.Max(x, 0), {x: ZERO - TINY}) == 0
    assert substitute(sp.sign(x), {x: ZERO - TINY}) == -1
    assert set(substitute(sp.Min(x, y, 3), {x: sp.pi}).args) == {y, 3}


def test_substitution_leaves_open_what_is_not_proved():
    unproved = 4 * sp.atan(sp.Rational(1, 5)) - sp.atan(sp.Rational(1, 239)) - sp.pi / 4
    assert isinstance(substitute(x > 0, {x: unproved}), sp.StrictGreaterThan)


def test_a_huge_factorial_is_refused_but_a_short_binomial_is_not():
    with pytest.raises(bg.TooLargeError, match="An exact factorial"):
        substitute(sp.factorial(x), {x: sp.Integer(10**9)})
    assert substitute(sp.binomial(x, x - 1), {x: sp.Integer(10**9)}) == 10**9


NEAR_ONE, FAINT = sp.erf(x), sp.log(sp.cos(x))  # at 30, and at 1e-200
NEAR_PI = sp.Rational(int(sp.pi.evalf(320) * 10**300), 10**300)


@pytest.mark.parametrize(
    ("formula", "at", "value"),
    [
        (sp.frac(NEAR_ONE) - NEAR_ONE + 1, 30, 1),
        (sp.Mod(NEAR_ONE, 1) - NEAR_ONE + 1, 30, 1),
        (sp.ceiling(2 - NEAR_ONE) - 1, 30, 1),
        (sp.KroneckerDelta(NEAR_ONE, 1) - 1, 30, -1),
        (sp.frac(sp.tanh(x)) - sp.tanh(x) + 1, 5000, 1),
        (sp.Heaviside(FAINT, 1) - 1, "1e-200", -1),
        (sp.Heaviside(sp.sin(FAINT), 1) - 1, "1e-200", -1),
        (sp.KroneckerDelta(FAINT, 0) - 1, "1e-200", -1),
        (sp.Piecewise((0, FAINT >= 0), (1, True)), "1e-200", 1),
        (sp.floor(FAINT), "1e-200", -1),
        (sp.frac(x) - x + 3, sp.pi, 0),
        (sp.Mod(x, sp.sqrt(2)) - x + 2 * sp.sqrt(2), sp.pi, 0),
        (sp.sqrt(FAINT**2) + FAINT, "1e-200", 0),
        (sp.sqrt((NEAR_ONE - 1) ** 2) + NEAR_ONE - 1, 8, 0),
        (sp.log(1 + x) + sp.log(1 - x) - sp.log(1 - x**2), "1e-40", 0),
        (sp.atan(sp.tan(x)) - x, 1, 0),
        (sp.Abs(1 + sp.I * x) - sp.sqrt(1 + x**2), 1 - sp.exp(-1), 0),
        (sp.sqrt(sp.acos(sp.tanh(x)) ** 2) - sp.acos(sp.tanh(x)), 300, 0),
        (sp.log(sp.sin(x) ** 2 + sp.cos(x) ** 2), 1, 0),
        (sp.binomial(x, 2) - x * (x - 1) / 2, sp.sqrt(2), 0),
    ],
)
def test_a_step_is_never_decided_from_a_few_digits(formula, at, value):
    found = bg.enclose(formula, at={x: at})
    assert value in found
    assert value + sp.Rational(1, 10**9) not in found
    assert abs(bg.evaluate(formula, at={x: at}) - value) < 1e-12


@pytest.mark.parametrize(
    ("formula", "at"),
    [
        (FAINT, "1e-200"),
        (sp.sin(FAINT), "1e-200"),
        (sp.exp(FAINT + FAINT**2) - 1, "1e-200"),
        (sp.atan(FAINT), "1e-200"),
        (sp.Min(FAINT, 0), "1e-200"),
        (-sp.sqrt(FAINT**2), "1e-200"),
        (-sp.Abs(FAINT), "1e-200"),
        (-sp.acos(NEAR_ONE), 30),
        (sp.log(NEAR_ONE), 30),
        (sp.asin(sp.sin(x)) - x, NEAR_PI / 2 + sp.Rational(1, 10**299)),
    ],
)
def test_a_tiny_negative_number_is_not_taken_for_zero(formula, at):
    assert bg.enclose(formula, at={x: at}, digits=3) < 0
    assert not vanishes(substitute(formula, {x: sp.Rational(at)}))
    claim = sp.Ge(formula, 0, evaluate=False)
    assert bg.prove(claim, over={x: (at, at)}).verdict != "holds"


@pytest.mark.parametrize(
    ("left", "right", "over"),
    [
        (sp.frac(sp.tanh(x)), sp.tanh(x) - 1, {x: (5000, 5000)}),
        (1, sp.Heaviside(FAINT, 1), {x: ("1e-200", "1e-200")}),
        (1, sp.Heaviside(FAINT, 1) + y, {x: ("1e-200", "1e-200"), y: (0, 1)}),
        (sp.Abs(y**2 + FAINT), y**2 + FAINT, {x: ("1e-200", "1e-200"), y: (0, 1)}),
        (0, y + sp.sin(FAINT), {x: ("1e-200", "1e-200"), y: (0, 1)}),
        (sp.Max(y, NEAR_ONE, 1), sp.Max(y, NEAR_ONE), {x: (30, 30), y: (0, 2)}),
    ],
)
def test_a_false_claim_at_a_step_never_holds(left, right, over):
    claim = sp.Le(left, right, evaluate=False)
    assert bg.prove(claim, over=over, budget=300).verdict != "holds"


def test_sympy_learns_only_the_proved_sign_of_a_constant_that_it_misreads():
    found = shielded(substitute(sp.sin(FAINT), {x: sp.Rational(1, 10**200)}))
    assert found.args[0].is_negative
    assert bg.enclose(found * 10**400, digits=5) < -0.49


def test_a_period_is_found_under_a_step_in_a_proof():
    total = sp.Sum(x * sp.Abs(sp.cos(sp.pi * y)) / y**2, (y, 1, sp.oo))
    assert bg.prove(total <= 2, over={x: (0, 1)}).verdict == "holds"


def test_floats_and_text_are_read_with_no_step_decided_by_digits():
    faint = sp.log(sp.cos(sp.Float("1e-200"), evaluate=False), evaluate=False)
    assert bg.enclose(sp.Heaviside(faint, 1, evaluate=False)) < 0.01
    assert bg.enclose(sp.frac(sp.erf(30.0, evaluate=False), evaluate=False)) > 0.99
    assert bg.enclose("sqrt(log(sqrt(1 - exp(-1000)))^2)") > 0


def test_a_step_inside_a_sum_is_not_decided_from_a_few_digits():
    assert 1 in bg.enclose(sp.Sum(sp.frac(sp.erf(y)), (y, 30, 30)) - sp.erf(30) + 1)
    steps = sp.Sum(sp.Heaviside(sp.log(sp.cos(y / 10**200)), 1) * x, (y, 1, 2))
    assert bg.enclose(sp.Sum(steps / 2**x, (x, 0, sp.oo)), digits=6) < 1e-9
