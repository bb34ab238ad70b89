import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import arb

import bgwp_sym as bg
from bgwp_sym.algebra.bracket import Bracket
from bgwp_sym.algebra.enclosure import enclosure_of
from tests.oracles import fraction


def between(low, high, digits):
    return enclosure_of(Bracket(arb(low), arb(high)), digits, significant=False)


@pytest.mark.parametrize("value", ["0", "1/3", "-1e-400", "1"])
def test_ends_are_floats_that_mpmath_accepts(value):
    enclosure = bg.enclose(value, digits=40)
    for part in (enclosure.lower, enclosure.upper, enclosure.mid, enclosure.width):
        assert isinstance(part, sp.Float) and mpmath.isfinite(mpmath.mpf(part))
    assert enclosure.lower <= enclosure.mid <= enclosure.upper and value in enclosure
    assert float(enclosure) == float(Fraction(value))


@pytest.mark.parametrize(
    ("low", "high", "met", "significant"),
    [
        ("0.12341", "0.12349", 4, False),
        ("0.0012341", "0.0012349", 3, True),
        ("-123.49", "-123.41", 3, True),
        ("0", "1e-99", 0, True),
    ],
)
def test_an_enclosure_checks_its_own_digits(low, high, met, significant):
    bracket = Bracket(arb(low), arb(high))
    assert enclosure_of(bracket, met, significant=significant).digits == met
    with pytest.raises(bg.UndecidedError, match=f"do not prove {met + 1} digits"):
        enclosure_of(bracket, met + 1, significant=significant)


@pytest.mark.parametrize(("low", "high"), [("0.5", "0.4999999"), ("0", "inf"), ("nan", "1")])
def test_ends_that_cross_or_are_not_finite_prove_nothing(low, high):
    assert Bracket(arb(low), arb(high)).proved_digits(False) == -float("inf")
    with pytest.raises(bg.UndecidedError):
        between(low, high, 0)


def test_only_proved_digits_are_printed():
    assert repr(between("0.12341", "0.12349", 4)) == "0.123"
    assert f"{between('0.12341', '0.12349', 4):.12f}" == "0.123"
    assert f"{bg.enclose('2/3'):.2e}|{bg.enclose('2/3'):7.1%}" == "6.67e-1|  66.7%"


@pytest.mark.parametrize("seed", range(40))
def test_printed_digits_are_correctly_rounded(seed):
    rng = random.Random(seed)
    value = Fraction(rng.randint(-999, 999) or 1, rng.randint(1, 999))
    value *= Fraction(10) ** rng.randint(-40, 40)
    digits = rng.randint(1, 30)
    printed = Decimal(repr(bg.enclose(value, digits=digits)))
    assert len(printed.as_tuple().digits) >= digits
    assert abs(Fraction(printed) - value) <= Fraction(10) ** printed.as_tuple().exponent / 2


def test_latex_rounds_outward():
    assert bg.latex(bg.enclose("2/3", digits=3)) == r"[0.666,\ 0.667]"
    assert bg.latex(bg.enclose("-2/3", digits=3)) == r"[-0.667,\ -0.666]"


def test_an_order_that_is_not_proved_raises():
    root = bg.enclose("sqrt(2)")
    assert 1.41 < root < Fraction(3, 2) and sp.Rational(7, 5) < root and not root > 2
    for other in (root, sp.sqrt(2), root.mid):
        with pytest.raises(bg.UndecidedError, match="more digits"):
            _ = root <= other


def test_membership_is_exact():
    third = bg.enclose("1/3")
    assert fraction(third.upper) in third
    assert fraction(third.upper) + Fraction(1, 10**200) not in third


def test_a_formula_at_an_enclosure_holds_all_its_values():
    x, y = sp.symbols("x y")
    found = bg.enclose(x**2 * y, at={x: between("0.3", "0.3001", 3), "y": 2})
    assert Fraction(18, 100) in found and 2 * Fraction(3001, 10000) ** 2 in found
    assert found.width < 2e-4 and found.digits == 3
    # Two enclosures with the same ends need not stand for the same number.
    gap = bg.enclose(x - y, at={x: between(1, "1.001", 2), y: between(1, "1.001", 2)})
    assert "1/1000" in gap and "-1/1000" in gap and gap.width < 0.003
    with pytest.raises(bg.UndecidedError, match="all of the enclosure"):
        bg.enclose(1 / x, at={x: between("-0.001", "0.001", 2)})


def test_the_extinction_probability_is_a_fixed_point_of_the_pgf():
    line = bg.GaltonWatson(bg.Poisson(2))
    q = line.extinction_time().extinction_probability(25)
    truth = (-sp.LambertW(-2 * sp.exp(-2)) / 2).n(80)
    for found in (line.law.pgf(q), line.pgf(q, n=40)):
        assert truth in found and found.digits >= 24


def test_an_enclosure_may_be_a_parameter_of_a_node():
    mu, n = sp.symbols("mu n")
    node = bg.GaltonWatson(bg.Poisson(mu)).pgf(0, n=n)
    found = bg.enclose(node, at={mu: bg.enclose("1/3", digits=20), n: 2})
    assert sp.exp((sp.exp(-sp.Rational(1, 3)) - 1) / 3) in found and found.digits == 15
    with pytest.raises(bg.ModelError, match="out of range"):
        bg.enclose(node, at={mu: bg.enclose("-1/3"), n: 2})
    with pytest.raises(bg.ModelError, match=r"enclose\(formula, at="):
        bg.Poisson(bg.enclose("1/3"))
