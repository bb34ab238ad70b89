import operator
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg
from tests.algebra.test_enclosure import between
from tests.oracles import fraction


def ends(x):
    return (fraction(x.lower), fraction(x.upper)) if isinstance(x, bg.Enclosure) else (x,)


@pytest.mark.parametrize("seed", range(60))
def test_results_are_the_hull_of_the_corners_and_claim_no_more(seed):
    rng = random.Random(seed)

    def number():
        scale = Fraction(10) ** rng.randint(-30, 30)
        return Fraction(rng.randint(-999, 999) or 1, rng.randint(1, 999)) * scale

    pair = [bg.enclose(number(), digits=rng.randint(1, 30)), number()]
    pair[1] = rng.choice([pair[1], bg.enclose(pair[1]), between("0.25", "0.2501", 3)])
    rng.shuffle(pair)
    for operation in (operator.add, operator.sub, operator.mul, operator.truediv):
        result = operation(*pair)
        corners = [operation(x, y) for x in ends(pair[0]) for y in ends(pair[1])]
        low, high = ends(result)
        assert low <= min(corners) and max(corners) <= high
        assert high - low <= (max(corners) - min(corners)) * Fraction(1001, 1000) or (
            len(set(corners)) == 1
        )
        size = min(abs(low), abs(high)) if result._significant else 1
        assert high - low <= Fraction(size) / 10**result.digits
        printed = Decimal(repr(result))
        unit = Fraction(10) ** printed.as_tuple().exponent
        assert all(abs(Fraction(printed) - end) <= unit / 2 for end in (low, high))


def test_a_complement_keeps_all_that_was_known():
    p = bg.enclose("exp(-200)", digits=15)
    back = 1 - (1 - p)
    assert sp.exp(-200) in back and back.width < 1.01 * p.width
    assert (1 - p).digits > 100 and repr(1 - p).startswith("0." + "9" * 86 + "86")
    assert pickle.loads(pickle.dumps(1 - p)) == 1 - p
    assert 1 - sp.S(2) ** -400 in (tight := 1 - bg.enclose(sp.S(2) ** -400)) and tight < 1


def test_decimal_places_stay_decimal_places():
    time = bg.paper.section4("1/4").extinction_time(2)
    rest = 1 - time.cdf(2, digits=8)
    assert (repr(rest), rest.digits) == ("0.60217769", 8) and time.exact.sf(2) in rest


def test_powers():
    third, around_zero = bg.enclose("1/3", digits=30), between("-0.5", "0.25", 0)
    with mpmath.workdps(60):
        x = mpmath.mpf(1) / 3
        for result, truth in [
            (third**third, x**x),
            (2**third, 2**x),
            (third**sp.pi, x**mpmath.pi),
            (third**0.5, mpmath.sqrt(x)),
            ((-third) ** -3, mpmath.mpf(-27)),
            ((-third) ** bg.enclose(2, digits=30), x * x),
            (Fraction(10**20 + 1, 10**20) ** third, (1 + mpmath.mpf(10) ** -20) ** x),
        ]:
            assert truth in result and result.digits >= 30
    assert ends(around_zero**2) == (0, Fraction(1, 4))
    assert ends(around_zero**3) == (Fraction(-1, 8), Fraction(1, 64))
    assert ends(around_zero**0) == (1, 1) and ends(abs(around_zero)) == (0, Fraction(1, 2))
    assert 0 in (root := abs(around_zero) ** "1/2") and sp.sqrt(2) / 2 in root and root < 0.71


def test_every_kind_of_exact_number_on_either_side():
    third = bg.enclose("1/3")
    for half in (0.5, Fraction(1, 2), Decimal("0.5"), sp.S.Half, np.float64(0.5), mpmath.mpf(0.5)):
        assert "1/6" in half - third and "2/3" in third / half and "3/2" in half / third
    assert 1 in sum([third] * 3) and "2/3" in (third * np.array([1, 2]))[1]
    assert abs(-third) == +third == third


def test_cancellation_prints_no_unproved_digit():
    third = bg.enclose("1/3", digits=5)
    assert 0 in third - third and set(repr(third - third)) == {"0", "."}
    assert repr(between(-30, 30, 0) * 1) == "[-30, 30]"
    wide = between("0.12341", "0.12349", 4) * 10**6
    assert (wide.digits, f"{wide:.2f}") == (3, "1.23e+5")


def test_assumptions_carry_over():
    law = bg.FromPGF("s + (1 - s)^(3/2)/2")
    assumed = bg.GaltonWatson(law).extinction_time().cdf(2)
    assert assumed.assumptions
    for result in (1 - assumed, bg.enclose(2) ** assumed, -assumed, assumed / assumed):
        assert result.assumptions == assumed.assumptions


@pytest.mark.parametrize(
    ("operation", "error"),
    [
        (lambda x: x / 0, bg.ModelError),
        (lambda x: 1 / (x - x), bg.UndecidedError),
        (lambda x: (x - x) ** -2, bg.UndecidedError),
        (lambda x: (x - x) ** 0.5, bg.UndecidedError),
        (lambda x: (-x) ** 0.5, bg.ModelError),
        (lambda x: 0**-x, bg.ModelError),
        (lambda x: x + sp.Symbol("y"), bg.ModelError),
        (lambda x: x * None, bg.ModelError),
        (lambda x: x - float("nan"), bg.ModelError),
        (lambda x: x**10**400, bg.TooLargeError),
    ],
)
def test_undefined_results_are_errors(operation, error):
    with pytest.raises(error):
        operation(bg.enclose("1/3"))
