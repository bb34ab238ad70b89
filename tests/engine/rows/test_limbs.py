"""Arithmetic in limbs against exact fractions: never above them, and close below."""

import random
from fractions import Fraction

import numpy as np
import pytest

from bgwp_sym.engine.rows import limbs as lb
from bgwp_sym.engine.rows.window import Window, convolved, gathered

LIMBS = [1, 2, 3, 4, 9, 70]


def exact(limbs, exponent=0):
    fractions = np.vectorize(Fraction, otypes=[object])(limbs)
    scaled = (limb / 2 ** (20 * a) for a, limb in enumerate(fractions))
    return sum(scaled) * Fraction(2) ** exponent


def masses(seed, limbs, rows, width, full=False):
    """Rows that sum to under 1. `full` limbs are the worst case for exactness."""
    rng, bits = random.Random(seed), 20 * limbs + 60
    most = 1 << (bits - width.bit_length())
    draw = (lambda: most - 1) if full else (lambda: rng.randrange(most) >> rng.choice([0, 0, 50]))
    counts = [draw() for _ in range(rows * width)]
    return lb.from_integers(counts, bits, limbs).reshape(limbs, rows, width)


def assert_just_below(found, truth):
    assert (found >= 0).all() and (found <= 1).all()
    assert (found[:-1] * 2 ** (26 if len(found) == 2 else 20) % 1 == 0).all()
    gap = truth - exact(found)
    assert (gap >= 0).all() and (gap < Fraction(1, 2 ** (20 * len(found) + 5))).all()


@pytest.mark.parametrize("limbs", LIMBS)
def test_whole_numbers_go_in_and_come_out_rounded_down(limbs):
    rng, bits = random.Random(limbs), 20 * limbs + 77
    counts = [0, 1 << bits, (1 << bits) - 1, *(rng.getrandbits(bits) for _ in range(20))]
    found = lb.from_integers(counts, bits, limbs)
    assert_just_below(found, np.array([Fraction(count, 2**bits) for count in counts]))
    for out in (7, bits, bits + 200):
        assert lb.to_integers(found, out) == [int(x * 2**out) for x in exact(found)]
    assert lb.ball_of_sum(found).rad() < 1e-12


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("limbs", LIMBS)
@pytest.mark.parametrize("rows", [1, 6])
def test_matrix_products(limbs, rows, full):
    x, y = masses(1, limbs, rows, 70, full), masses(2, limbs, 70, 2, full)
    assert_just_below(lb.matmul(x, y), exact(x) @ exact(y))


@pytest.mark.parametrize("limbs", [1, 2, 5])
def test_a_sum_of_more_products_than_add_up_exactly(limbs):
    x, y = masses(1, limbs, 1, 1, True) * 0, masses(2, limbs, 1, 1, True)
    x[1:] = y[1:]
    x[0] = 2.0**-20
    long = lb.matmul(np.repeat(x, 30_000, axis=2), np.repeat(y, 30_000, axis=1))
    gap = (30_000 * exact(x) * exact(y) - exact(long)).item()
    # Each of the terms meets each limb, and is rounded once for every term of its batch.
    assert 0 <= gap < Fraction(30_000 * limbs * 4200, 2 ** (53 + 20 * (limbs - 1)))


@pytest.mark.parametrize("limbs", LIMBS)
def test_products_entry_by_entry_and_changes_of_length(limbs):
    x, y = masses(3, limbs, 2, 5), masses(4, limbs, 2, 5)
    total = lb.Sum(limbs, (2, 5))
    total.add_product(x, y)
    total.add_product(y, y)
    assert_just_below(total.result(), (exact(x) + exact(y)) * exact(y))
    for other in (1, 2, 3, 80):
        assert_just_below(lb.with_limbs(x, other), exact(x))


@pytest.mark.parametrize("limbs", [1, 3])
@pytest.mark.parametrize(("rows", "width"), [(3, 7), (2, 300), (1, 300)])
def test_convolutions(limbs, rows, width):
    x, y = Window(2, masses(5, limbs, rows, width)), Window(5, masses(6, limbs, 1, 4))
    found = convolved(x, y)
    assert found.offset == 7
    truth = [np.convolve(row, exact(y.limbs)[0]) for row in exact(x.limbs)]
    assert_just_below(found.limbs, np.array(truth))


@pytest.mark.parametrize("limbs", LIMBS)
def test_gathering_and_clipping_keep_the_mass(limbs):
    x = masses(7, limbs, 2, 6)
    truth = np.array([[*row[:2], sum(row[2:])] for row in exact(x)])
    for found in (Window(3, x).clipped(5), gathered(x, np.array([3, 4, 5, 5, 5, 5]))):
        assert found.offset == 3
        assert_just_below(found.limbs, truth)


@pytest.mark.parametrize("limbs", LIMBS[:-1])
@pytest.mark.parametrize("shift", [1, 20, 47])
def test_exponents_move_without_changing_the_masses(limbs, shift):
    x = Window(0, masses(8, limbs, 1, 5), -9)
    small = x.with_exponent(shift - 9)
    assert_just_below(small.limbs, exact(x.limbs, -shift))
    large = small.rescaled()
    assert 1 / 8 < exact(large.limbs).sum() <= 1
    assert_just_below(large.limbs, exact(small.limbs, small.exponent - large.exponent))
    both = x.plus(small)
    truth = exact(x.limbs, -9) + exact(small.limbs, small.exponent)
    assert_just_below(both.limbs, truth / Fraction(2) ** both.exponent)
