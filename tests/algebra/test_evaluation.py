import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import assert_encloses, fraction

x, y, n = sp.symbols("x y n")


@pytest.mark.parametrize(
    ("expr", "value", "truth"),
    [
        (sp.exp(x), Fraction(1, 2**47), mpmath.exp),
        (sp.exp(x) - 1 - x, Fraction(1, 10**60), lambda x: mpmath.exp(x) - 1 - x),
        (1 - (1 - x) ** 1000, Fraction(1, 10**90), lambda x: 1 - (1 - x) ** 1000),
        (sp.log(x) / sp.sqrt(x), Fraction(7, 3), lambda x: mpmath.log(x) / mpmath.sqrt(x)),
        (sp.Max(x, 1 / x) + sp.Min(x, sp.pi), Fraction(1, 7), lambda x: 1 / x + x),
        (sp.Piecewise((1, x < sp.Rational(1, 10)), (x, True)), Fraction(1, 10), lambda x: x),
        (sp.Sum(x**n, (n, 0, sp.oo)), Fraction(3, 4), lambda x: 1 / (1 - x)),
        (sp.LambertW(x), Fraction(-1, 3), mpmath.lambertw),
    ],
)
@pytest.mark.parametrize("digits", [15, 60])
def test_both_routes_match_mpmath_at_far_higher_precision(expr, value, truth, digits):
    with mpmath.workdps(400):
        truth = Fraction(str(truth(mpmath.mpf(value.numerator) / value.denominator)))
    enclosure = bg.enclose(expr, at={"x": value}, digits=digits)
    assert_encloses(enclosure, truth, digits, significant=True, slack=abs(truth) / 10**200)
    estimate = bg.evaluate(expr, at={x: value}, digits=digits)
    assert abs(fraction(estimate) - truth) <= abs(truth) / 10**digits


@pytest.mark.parametrize("route", [bg.enclose, bg.evaluate])
@pytest.mark.parametrize(
    ("expr", "at", "message"),
    [
        (1 / x, {"x": 0}, "no finite real value"),
        (sp.sqrt(x), {"x": -1}, "no finite real value"),
        (x + n, {"x": 1}, "value for n"),
        (x, {"y": 1}, "no symbol named 'y'"),
        (sp.Function("f")(x), {"x": 1}, "cannot evaluate f"),
    ],
)
def test_what_has_no_value_is_refused(route, expr, at, message):
    with pytest.raises(bg.ModelError, match=message):
        route(expr, at)


def test_global_precision_is_left_alone_even_by_threads_and_errors():
    before = mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda d: bg.evaluate(sp.pi * x, {x: 1}, d), range(10, 400, 10)))
    with pytest.raises(bg.ModelError):
        bg.enclose(1 / x, {x: 0}, 99)
    assert (mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap) == before
    assert [str(value) for value in found] == [str(sp.pi.evalf(d)) for d in range(10, 400, 10)]


def test_importing_the_package_leaves_heavy_libraries_alone():
    code = "import sys, bgwp_sym; print(*{'numpy', 'matplotlib', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


R = sp.Rational
QUINTIC = x**5 - x + 3
ROOTS = [sp.CRootOf(QUINTIC, j) for j in range(5)]
y = sp.Symbol("y")


@pytest.mark.parametrize(
    ("expr", "value", "truth"),
    [
        (sp.Heaviside(x), 1, 1),
        (sp.Heaviside(x), 0, R(1, 2)),
        (sp.Heaviside(x**2 - 2, R(1, 3)), sp.sqrt(2), R(1, 3)),
        (sp.Piecewise((sp.gamma(x), x > 0), (1, True)), 0, 1),
        (sp.Piecewise((sp.Max(sp.sqrt(x), 1), x > 0), (1, True)), -1, 1),
        (sp.Piecewise((sp.Function("f")(x), x > 0), (sp.oo, x < -5), (2, True)), -1, 2),
        (sp.Piecewise((1, (x > 0) & (sp.log(x) < 1)), (2, True)), -1, 2),
        (sp.Piecewise((1, sp.Eq(x**2, 2) | ~(x < 5)), (2, True)), sp.sqrt(2), 1),
        (sp.floor(x**2) + sp.ceiling(x), sp.sqrt(3), 5),
        (sp.Mod(x, 3) + sp.frac(x), R(-7, 2), 3),
        (sp.KroneckerDelta(x, 2) + sp.sign(x), 2, 2),
        (1 + 1 / sp.factorial(x), -2, 1),
        (1 + sp.binomial(x, x), -1, 1),
        (sp.binomial(x, 3) + sp.rf(x, 4) + sp.ff(x, 2), R(1, 2), R(51, 8)),
        (sp.besseli(1, x), 3, sp.besseli(1, 3)),
        (sp.LambertW(x, -1), R(-1, 5), sp.LambertW(R(-1, 5), -1)),
        (
            sp.lowergamma(x, 2) / sp.uppergamma(x, 3),
            R(1, 3),
            sp.lowergamma(R(1, 3), 2) / sp.uppergamma(R(1, 3), 3),
        ),
        (sp.harmonic(x) + sp.polygamma(1, x) + sp.zeta(x), 2, R(1, 2) + sp.pi**2 / 3),
        (sp.Add(*(root**x for root in ROOTS)), 5, -15),
        (ROOTS[1] ** x * ROOTS[2] ** x, 1, abs(ROOTS[1].evalf(50)) ** 2),
        (x * sp.im(ROOTS[3]), 1, sp.im(ROOTS[3].evalf(50))),
        ((1 + sp.I) ** x + (1 - sp.I) ** x, 4, -8),
        (sp.RootSum(QUINTIC.subs(x, y), sp.Lambda(y, y**x)), 5, -15),
        (sp.Derivative(sp.exp(x**2), x, 2), 1, 6 * sp.E),
        (sp.Subs(sp.Derivative(x * y**3, y), y, x + 1), 2, 54),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_sympy_gives_back_is_evaluated(expr, value, truth):
    truth = fraction(sp.N(truth, 50))
    enclosure = bg.enclose(expr, at={x: value}, digits=30)
    assert_encloses(enclosure, truth, 30, significant=True, slack=abs(truth) / 10**45)
    assert abs(fraction(bg.evaluate(expr, at={x: value})) - truth) <= abs(truth) / 10**15


@pytest.mark.parametrize("route", [bg.enclose, bg.evaluate])
@pytest.mark.parametrize(
    "expr",
    [
        sp.Max(sp.sqrt(x - 1), 1),
        sp.KroneckerDelta(1 / x, 1),
        sp.gamma(x),
        sp.Mod(1, x),
        ROOTS[1] + x,
        ROOTS[1] + ROOTS[3] + x,
        1 + x + sp.I / 10**100,
        sp.Derivative(sp.Piecewise((x, x > 0), (0, True)), x),
        sp.Derivative(sp.Function("f")(x), x),
        sp.exp(x).series(x),
        sp.Integral(x, (x, 0, x)),
        sp.hyper([1], [2], x),
        sp.Piecewise((1, x > 0)),
    ],
    ids=str,
)
def test_no_real_value_is_made_up(route, expr):
    with pytest.raises(bg.ModelError):
        route(expr, {x: 0})


def test_a_mass_of_a_law_with_a_huge_mean():
    mass = bg.Poisson(10**400).pmf(3)
    found = bg.enclose(sp.log(mass, evaluate=False) + 10**400, digits=8)
    assert str(found) == "2761.3104"  # 1200 ln 10 − ln 6


@pytest.mark.parametrize(
    ("formula", "at", "value"),
    [
        (sp.KroneckerDelta(x, y, (0, 2)), (5, 5), 0),
        (sp.KroneckerDelta(x, y, (0, 2)), (2, 2), 1),
        (sp.KroneckerDelta(x, y, (0, 9)), (-1, -1), 0),
        (sp.log(x, 2, evaluate=False), (8,), 3),
        (sp.floor(sp.log(x, y, evaluate=False)), (1000, 10), 3),
        (sp.beta(x, evaluate=False), (2,), sp.Rational(1, 6)),
        (sp.polygamma(1, x), ("-3/2",), sp.pi**2 / 2 + sp.Rational(40, 9)),
        (sp.polylog(3, x), (1,), sp.zeta(3)),
        (sp.polylog(y, x), (-3, 1), -sp.log(4)),
        (sp.polylog(y, x), (-3, -1), sp.Rational(-3, 16)),
        (sp.rf(x, y), (0, -1), -1),
        (sp.ff(x, y), (-4, -2), sp.Rational(1, 6)),
    ],
)
def test_a_function_has_the_value_that_sympy_means(formula, at, value):
    point = dict(zip((x, y), at, strict=False))
    for route in (bg.enclose, bg.evaluate):
        assert float(route(formula, at=point)) == pytest.approx(float(value), rel=1e-13)
    claim = sp.Lt(formula, value + sp.Rational(1, 100), evaluate=False)
    assert bg.prove(claim, over={z: (v, v) for z, v in point.items()}).verdict == "holds"


def test_a_delta_with_a_range_in_a_sum_and_over_a_box():
    k = sp.Symbol("k")
    total = sp.Sum(sp.KroneckerDelta(k, x, (0, 2)), (k, 0, sp.oo))
    assert [float(bg.enclose(total, at={x: value})) for value in (2, 3)] == [1, 0]
    claim = sp.Le(sp.KroneckerDelta(x, y, (0, 2)), 0, evaluate=False)
    assert bg.prove(claim, over={x: (3, 4), y: (3, 4)}).verdict == "holds"


@pytest.mark.parametrize(
    ("formula", "at", "proved"),
    [
        (1 / sp.sin(x), sp.pi, True),
        (sp.tan(x), sp.pi / 2, True),
        (sp.log(x) + 1, 0, True),
        (sp.gamma(x), -2, True),
        (sp.asin(x), 2, True),
        (sp.Piecewise((1, x > 0)), -1, True),
        (sp.polygamma(x, 2), "1/2", False),
        (sp.zeta(2, x), "-1/2", False),
        (sp.exp(sp.exp(sp.exp(x))), 100, False),
    ],
)
def test_no_value_is_claimed_only_where_that_is_proved(formula, at, proved):
    with pytest.raises(bg.ModelError) as refusal:
        bg.enclose(formula, at={x: at})
    assert ("has no finite real value" in str(refusal.value)) is proved


@pytest.mark.parametrize("z", [1 - sp.sqrt(2), sp.sqrt(2) - 1])
def test_a_closed_form_is_real_on_both_sides_of_zero(z):
    k = sp.Symbol("k")
    for weight in (1 / sp.factorial(2 * k), 1 / sp.factorial(2 * k + 1), 1 / (2 * k + 1)):
        total = sp.Sum(z**k * weight, (k, 0, sp.oo))
        assert float(bg.enclose(total, digits=201)) == pytest.approx(float(bg.enclose(total)))
