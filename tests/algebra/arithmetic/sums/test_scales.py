import mpmath
import pytest
from flint import arb, fmpq

from bgwp_sym.algebra.arithmetic.sums.scales import BARELY_DIVERGENT, Scale

SUMMABLE = [
    (Scale(power=fmpq(-3)), lambda x: x**-3),
    (Scale(ratio=fmpq(1, 2), power=fmpq(5)), lambda x: x**5 / 2**x),
    (Scale(factorial=fmpq(-1), rate=fmpq(2)), lambda x: x**-x * mpmath.exp(2 * x)),
    (Scale(ratio=fmpq(3, 4), logs=fmpq(2)), lambda x: 0.75**x * mpmath.log(x) ** 2),
]


@pytest.mark.parametrize(("scale", "term"), SUMMABLE)
def test_a_scale_bounds_its_values_and_their_sum_closely(scale, term):
    values = [term(mpmath.mpf(x)) for x in range(16, 2000)]
    assert scale.compare(BARELY_DIVERGENT) == -1
    assert float(scale.largest(16)) == pytest.approx(float(max(values)))
    assert sum(values) <= float(scale.total(16)) <= 2 * sum(values)


@pytest.mark.parametrize("scale", [Scale(ratio=fmpq(99, 100), power=fmpq(5)), BARELY_DIVERGENT])
def test_no_total_is_claimed_before_the_peak_or_without_convergence(scale):
    assert not scale.total(16).is_finite()


def test_a_ball_that_straddles_the_border_is_not_compared():
    assert Scale(power=arb(-1, 1e-9)).compare(BARELY_DIVERGENT) is None
