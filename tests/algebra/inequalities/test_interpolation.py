"""Interpolants and their derivatives, against functions whose derivatives are known."""

import math
import random

import pytest
from flint import acb, arb, fmpq

from bgwp_sym import ModelError
from bgwp_sym.algebra.inequalities.interpolation import Interpolant, Interval, Region
from bgwp_sym.algebra.inequalities.sampled_functions import SampledFunction, TooWideError
from bgwp_sym.algebra.inequalities.spans import Span
from bgwp_sym.core.precision import working_precision

POLE = 3


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(200):
        yield


def near_a_pole(point, orders=()):
    """A derivative of 1/(3 − x − y), which Cauchy's estimate bounds fairly closely."""
    return math.factorial(sum(orders)) / (POLE - sum(point, arb(0))) ** (sum(orders) + 1)


def size(balls):
    distance = POLE - sum(balls, acb(0)).real.upper()
    return 1 / distance if distance > 0 else arb.nan()


@pytest.mark.parametrize(
    ("counts", "orders"),
    [((3,), (0,)), ((12,), (0,)), ((12,), (1,)), ((20,), (3,)), ((2,), (2,)), ((32,), (1,))]
    + [((9, 12), orders) for orders in ((0, 0), (1, 0), (0, 1), (1, 2))],
    ids=str,
)
@pytest.mark.parametrize("noise", [0, 1e-9])
def test_the_error_holds_every_derivative(counts, orders, noise):
    rng = random.Random(0)
    region = Region(
        [Interval(fmpq(1, 2), fmpq(1, 2)), Interval(fmpq(0), fmpq(1, 4))][: len(counts)], size
    )
    values = [
        near_a_pole(point) + arb(rng.choice([-noise, noise]), 1.001 * noise)
        for point in region.points(counts)
    ]
    interpolant, worst = Interpolant(region, counts, values), 0
    for t in (-1, 1, *(fmpq(rng.randint(-99, 99), 100) for _ in range(10))):
        point = [arb(centre + radius * t) for centre, radius in region.intervals]
        found, truth = interpolant.at(point, orders), near_a_pole(point, orders)
        assert found.contains(truth)
        worst = max(worst, abs(float(found.mid() - truth.mid())))
    assert interpolant.error(orders) < 1e7 * worst


def sampled(asked):
    def value(point, places):
        if point[0] < 0:
            raise ModelError("x is negative.")
        asked.append(point)
        return near_a_pole(point)

    return SampledFunction(value, size)


def test_a_derivative_at_the_edge_of_the_domain_is_taken_from_one_side():
    zero = arb(0)
    found = sampled([]).interpolant([Span(zero, zero)], (2,), arb(1e-20)).at([zero], (2,))
    assert found.contains(fmpq(2, 27)) and found.rad() < 1e-20


def test_an_interpolant_serves_only_what_it_covers_closely_enough():
    function = sampled(asked := [])
    whole = function.interpolant([Span(arb(0), arb(1))], (0,), arb(1e-6))
    assert all(0 < x < 1 for (x,) in asked)
    assert function.interpolant([Span(arb(0.25), arb(0.5))], (0,), arb(1e-6)) is whole
    assert function.interpolant([Span(arb(0.25), arb(0.5))], (0,), arb(1e-15)) is not whole
    assert function.interpolant([Span(arb(0.5), arb(1.125))], (0,), arb(1e-6)) is not whole


def test_a_box_that_nears_the_pole_is_refused_before_any_value():
    spans = [Span(arb(0), arb(0.0625)), Span(arb(0), arb(2.875))]
    with pytest.raises(TooWideError) as refusal:
        sampled(asked := []).interpolant(spans, (0, 0), arb(1e-6))
    assert refusal.value.axis == 1 and not asked
