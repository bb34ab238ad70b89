"""`maximize`, against maxima that calculus gives."""

import pickle

import pytest
import sympy as sp

import bgwp_sym as bg

x = sp.Symbol("x")
R = sp.Rational
SPIKE = R(7123, 10000)


@pytest.mark.parametrize(
    ("formula", "ends", "at"),
    [
        (x * sp.exp(-3 * x), (0, 2), R(1, 3)),
        (x * sp.exp(-x / 10**6), (0, 10**8), 10**6),
        (x * (1 - x) / 10**30, (0, 1), R(1, 2)),
        (sp.sin(x), (0, 3), sp.pi / 2),
        (sp.sqrt(x - x**2), (0, 1), R(1, 2)),
        (1 - (x - 1) ** 4, (0, 3), 1),
        (sp.Min(x, 2 - 3 * x), (0, 1), R(1, 2)),
        (1 - abs(x - sp.sqrt(2)), (0, 3), sp.sqrt(2)),
        (x, (1, sp.pi), sp.pi),
        (sp.sin(x) / x, (1, 9), 1),
        (sp.floor(3 * x), (0, 1), 1),
        (sp.Piecewise((x * (1 - x), x < R(3, 4)), (R(1, 10), True)), (0, 1), R(1, 2)),
        (sp.Max(x / 2, 1 - 10**9 * (x - SPIKE) ** 2), (0, 1), SPIKE),
    ],
    ids=str,
)
@pytest.mark.parametrize("digits", [3, 12])
def test_the_value_and_its_place(formula, ends, at, digits):
    found = bg.maximize(formula, over={x: ends}, digits=digits)
    for enclosure, truth in ((found.value, formula.subs(x, at)), (found.at, sp.S(at))):
        assert truth in enclosure and enclosure.digits == digits
        assert enclosure.width <= truth / 10**digits


def test_a_maximum_of_zero_at_zero_has_decimal_places():
    found = bg.maximize(-(x**2), over={x: (-1, 2)})
    assert 0 in found.value and 0 in found.at and max(found.value.width, found.at.width) < 1e-6


@pytest.mark.parametrize(
    ("formula", "points"),
    [(sp.sin(8 * x), (sp.pi / 16, 5 * sp.pi / 16)), (sp.Min(2 * x, 1), (R(1, 2), 1))],
    ids=str,
)
def test_every_point_that_reaches_it_is_held(formula, points):
    found = bg.maximize(formula, over={x: (0, 1)})
    assert 1 in found.value and found.value.digits == 6
    assert all(point in found.at for point in points) and "at x in [" in repr(found)


def test_a_peak_that_is_only_just_lower_is_left_out():
    found = bg.maximize(sp.sin(8 * x) - x / 10**5, over={x: (0, 1)}, digits=4)
    assert repr(found.at) == "0.1963"


def test_a_whole_symbol_takes_each_value():
    k = sp.Symbol("k", integer=True)
    found = bg.maximize(k * (7 - k) - k / 10, over={k: (0, 7)})
    assert R(117, 10) in found.value and 3 in found.at and found.at.width < 1e-6


def test_it_is_a_value_that_shows_itself():
    found = bg.maximize("1 + x - x^2", over={"x": (0, 1)}, digits=3)
    assert pickle.loads(pickle.dumps(found)) in {found}
    assert repr(found).endswith("for x in [0, 1] is 1.25, at x = 0.500")
    assert bg.latex(found).startswith(r"\max_{x \in \left[0, 1\right]} \left(1 + x - x^{2}\right)")


@pytest.mark.parametrize(
    ("formula", "over", "error", "message"),
    [
        (1 / x, {x: (-1, 1)}, bg.UndecidedError, "no proved bound"),
        (1 - 1 / (3 * x - 1) ** 2, {x: (0, 1)}, bg.UndecidedError, "from 0.333 to 0.333"),
        (x, {x: (0, sp.oo)}, bg.ModelError, "finite ends"),
        ("x*y", {"x": (0, 1)}, bg.ModelError, "value for y"),
        ("x*y", {"x": (0, 1), "y": (0, 1)}, bg.ModelError, "one symbol"),
    ],
)
def test_what_is_refused(formula, over, error, message):
    with pytest.raises(error, match=message):
        bg.maximize(formula, over=over)
