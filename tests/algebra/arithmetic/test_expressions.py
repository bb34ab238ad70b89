import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.expressions import substitute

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
