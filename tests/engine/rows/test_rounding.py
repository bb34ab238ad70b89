"""The steps of the rounding argument in docs/theory/rounding.md, each on its worst case."""

import random
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

import bgwp_sym as bg
from bgwp_sym.core.limits import briefly
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.rows import kernel as kernels
from bgwp_sym.engine.rows import limbs as lb
from bgwp_sym.engine.rows.window import Window, added, convolved, gathered
from bgwp_sym.engine.two_sex.brood_kernel import brood_kernel
from tests.engine.rows.test_limbs import exact

TERMS = 3000
TABLE = bg.Joint({(0, 0): "1/3", (2, 1): "1/3", (1, 0): "1/6", (1, 3): "1/6"})
WAYS = [
    (bg.Litter(bg.Poisson(2)), bg.Asexual()),
    (bg.Litter(bg.Binomial(3, "1/3"), "9/10"), bg.Promiscuous()),
    (bg.Litter(bg.Poisson("19/10")), bg.Fidelity(2)),
    (bg.Litter(bg.Geometric(mean=2)), bg.Fidelity()),
    (bg.Independent(bg.Binomial(2, "1/2"), bg.Bernoulli("2/3")), bg.Harmonic()),
    (TABLE, bg.Fidelity()),
]


def rounding_up(limbs):
    """A row on which each addition from the left rounds up by almost half a unit."""
    row = np.zeros((limbs, 1, TERMS))
    row[-1] = 2.0**-60 * (1 + 2.0**-20)
    row[-1, 0, 0] = 2.0**-7
    return row


def in_blocks(row):
    ones = np.repeat(Window.at(0, len(row)).limbs, TERMS, axis=1)
    total = lb.Sum(len(row), (1, 1))
    for k in range(TERMS):
        part = lb.Sum(len(row), (1, 1))
        part.add_matmul(row[..., k : k + 1], ones[:, k : k + 1])
        total.add_sum(part, 0)
    return total.result()


SUMS = {
    "at_least": lambda row: lb.at_least(row[..., ::-1])[..., :1],
    "gathered": lambda row: gathered(row, np.zeros(TERMS, int)).limbs,
    "clipped": lambda row: Window(0, np.asfortranarray(row.repeat(2, 1))).clipped(0).limbs,
    "added": lambda row: added([Window(0, row[..., k : k + 1]) for k in range(TERMS)]).limbs,
    "matmul": lambda row: lb.matmul(row, np.tile(Window.at(0, len(row)).limbs, (1, TERMS, 9))),
    "in_blocks": in_blocks,
}


@pytest.mark.parametrize("limbs", [1, 2, 3])
@pytest.mark.parametrize("name", SUMS)
def test_a_sum_whose_every_addition_rounds_up_stays_below(name, limbs):
    row = rounding_up(limbs)
    truth = exact(row).sum()
    assert sum(map(Fraction, row[-1, 0])) < np.cumsum(row[-1, 0])[-1] * (1 - TERMS * 2.0**-54)
    assert truth * (1 - Fraction(3 * TERMS, 2**53)) < exact(SUMS[name](row))[0, 0] <= truth


@pytest.mark.parametrize("limbs", [3, 4, 6])
@pytest.mark.parametrize("rows", [1, 5])
def test_the_largest_limbs_add_up_exactly_over_many_batches(limbs, rows):
    """Each product at level 2 is odd in its last bit, so one batch too many would round."""
    terms, most = 40_000, 1 - 2.0**-20
    x = np.full((limbs, rows, terms), most)
    x[0] = 2.0**-16
    y = np.full((limbs, terms, 1), most)
    gap = terms * exact(x[:, :1, :1]).item() * exact(y[:, :1]).item() - exact(lb.matmul(x, y))
    assert (gap >= 0).all()
    assert (gap < Fraction(terms * limbs * 4200, 2 ** (53 + 20 * (limbs - 1)))).all()


@pytest.mark.parametrize("limbs", [1, 2, 3])
def test_a_product_that_underflows_upward_becomes_zero(limbs):
    x, y = Window.at(0, limbs).limbs * 2.0**-20, Window.at(0, limbs).limbs * 0
    x[-1], y[-1] = 2.0**-399, 0.51 * 2.0**-675
    assert x[-1] * y[-1] == 2.0**-1074
    assert exact(lb.product(x, y)) <= exact(x) * exact(y)
    assert exact(convolved(Window(0, x), Window(0, y)).limbs) <= exact(x) * exact(y)


@pytest.mark.parametrize("bits", [40, 58, 110])
@pytest.mark.parametrize(("brood", "zeta"), WAYS, ids=repr)
def test_every_sum_in_a_real_run_is_small_enough_to_be_exact(brood, zeta, bits, monkeypatch):
    rounded_down, seen = lb.rounded_down, []

    def checked(levels, roundings):
        grid, most = (2.0**26, 1) if len(levels) == 2 else (2.0**20, 2**13)
        assert (levels >= 0).all() and (levels[:-1] <= most).all()
        assert not (levels[:-1] * grid**2 % 1).any()
        seen.append(rounded_down(levels, roundings).max())
        assert not (levels[:-1] * grid % 1).any()
        return levels

    monkeypatch.setattr(lb, "rounded_down", checked)
    kernels._kept.clear()
    with working_precision(256):
        kernel = brood_kernel(bg.Process(brood, zeta)._two_sex_transition, 200, bits)
        masses = kernel.start(70)
        for _ in range(3):
            masses = kernel.forward(masses).between(1, 201).rescaled()
    assert len(seen) > 10 and max(seen) <= 1


@pytest.mark.parametrize(("brood", "zeta"), WAYS, ids=repr)
def test_rows_that_the_limit_interrupted_are_finished_rightly(brood, zeta):
    def row():
        kernel = brood_kernel(bg.Process(brood, zeta)._two_sex_transition, 100, 66)
        return exact(kernel.forward(kernel.start(70)).on(0, 102))[0]

    rng, found, tries = random.Random(1), None, 0
    with working_precision(256):
        kernels._kept.clear()
        whole = row()
        kernels._kept.clear()
        while found is None:
            tries += 1
            with suppress(bg.TooLargeError), briefly(1e-4 * 1.2**tries * rng.random()):
                found = row()
    assert tries > 3 and np.maximum(found, whole).sum() <= 1
    assert found.sum() > 1 - Fraction(1, 2**64)
