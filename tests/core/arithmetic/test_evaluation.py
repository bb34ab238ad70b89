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

x, n = sp.symbols("x n")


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
