"""Each operation on masses keeps its promise, against exact polynomials."""

import random

import numpy as np
import pytest
from flint import arb, fmpq

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.overlapping.float_masses import Totals, added, from_numbers
from tests.engine.overlapping.adult_pgfs import RING, X, Y


def stands_for(masses, pgf):
    """No float is above its true mass by more than rounding, and together they lack only `lost`."""
    exact, lacking = {tuple(map(int, cell)): p for cell, p in pgf.terms()}, pgf(1, 1)
    shrunk = (1 - fmpq(1, 2**53)) ** masses.roundings
    for (f, m), value in np.ndenumerate(masses.table):
        value, true = arb(value).fmpq(), exact.get((masses.females + f, masses.males + m), 0)
        if value * shrunk > true:
            return False
        lacking -= min(value / shrunk, true)
    with working_precision(200):
        return not arb(lacking) > masses.most_lost()


def random_law(rng, floor):
    shape = rng.choice([(0, 6), (6, 0), (4, 4)])
    counts = {
        (2 + rng.randint(0, shape[0]), rng.randint(0, shape[1])): 7 ** rng.randint(0, 9)
        for _ in range(12)
    }
    pgf = RING.from_dict(counts) / sum(counts.values())
    return from_numbers({tuple(map(int, cell)): p for cell, p in pgf.terms()}, floor), pgf


@pytest.mark.parametrize("seed", range(20))
def test_sums_and_products(seed):
    rng = random.Random(seed)
    floor = rng.choice([0, 1e-9, 1e-3])
    (first, f), (second, g) = random_law(rng, floor), random_law(rng, floor)
    product = first.convolved(second, floor)
    assert stands_for(first, f) and stands_for(product, f * g)
    mixed = added([product.scaled(1 / 3, floor), first.transposed().scaled(2 / 3, floor)])
    assert stands_for(mixed, f * g / 3 + 2 * f.compose(Y, X) / 3)


def test_the_check_sees_a_loss_or_a_rounding_that_is_not_counted():
    pgf = fmpq(1, 10) + 9 * X / 10
    masses = from_numbers({(0, 0): fmpq(1, 10), (1, 0): fmpq(9, 10)}, 0.2)
    assert stands_for(masses, pgf)
    assert not stands_for(masses._replace(lost=0), pgf)
    assert not stands_for(masses._replace(roundings=0), pgf)


def test_a_mass_too_small_to_multiply_is_lost_and_never_underflows():
    rare = fmpq(1, 2**300)
    law = from_numbers({(0, 0): (1 - rare) / 2, (1, 1): rare, (2, 2): (1 - rare) / 2}, 0)
    pgf = (1 - rare) / 2 * (1 + (X * Y) ** 2) + rare * X * Y
    edge = from_numbers({(0, 0): 1 - rare, (1, 0): rare}, 0)
    with np.errstate(under="raise"):
        square = edge.convolved(edge, 0)
        fourth = square.convolved(square, 0).convolved(law, 0)
    assert square.table[2, 0] == 0 < square.lost
    assert stands_for(fourth, (1 - rare + rare * X) ** 4 * pgf)


def test_a_table_longer_than_one_batch():
    totals = Totals(bg.Joint({(0, 0): "1/3", (40, 1): "1/3", (1, 50): "1/3"}), 60)
    assert stands_for(totals[3], ((1 + X**40 * Y + X * Y**50) / 3) ** 3)
