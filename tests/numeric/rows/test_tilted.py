"""Tilted rows against exact fractions."""

from fractions import Fraction

import pytest

from bgwp_sym.core.precision import working_precision
from bgwp_sym.numeric.rows.tilted import Tilted, tilt_of
from bgwp_sym.numeric.rows.window import Window
from tests.oracles import GROWING, fraction, growing


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "asexual"])
@pytest.mark.parametrize("brood", GROWING)
def test_a_tilted_row_is_just_below_the_true_one(brood, name):
    K, bits = 7, 120
    model = growing(brood, name, K)
    tilt = tilt_of(model.process._system)
    with working_precision(200):
        kernel = Tilted(model.process._system, tilt, 70)
        for z in (1, 4, 7, 9):
            moved = kernel.forward(Window.at(z, kernel.precision.limbs))
            row = Window(0, moved.on(0, K), moved.exponent).integers(-bits)
            for j, count in enumerate(row):
                truth = model.law(z, 1).get(j, 0) * fraction(tilt.theta) ** (j - z)
                assert 0 <= truth - Fraction(count, 2**bits) < Fraction(1, 2**64)
