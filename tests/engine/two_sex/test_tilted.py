"""Tilted rows against exact fractions."""

from fractions import Fraction

import pytest

from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.rows.window import Window
from bgwp_sym.engine.two_sex.tilted import Tilted, tilt_of
from bgwp_sym.engine.two_sex.tilted_litters import TiltedLitter, litter_tilt_of
from tests.oracles import GROWING, fraction, growing


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "asexual"])
@pytest.mark.parametrize("brood", GROWING)
def test_a_tilted_row_is_just_below_the_true_one(brood, name):
    K, bits = 7, 120
    model = growing(brood, name, K)
    tilt = tilt_of(model.process._two_sex_transition)
    with working_precision(200):
        kernel = Tilted(model.process._two_sex_transition, tilt, 70)
        for z in (1, 4, 7, 9):
            moved = kernel.forward(Window.at(z, kernel.precision.limbs))
            row = Window(0, moved.on(0, K), moved.exponent).integers(-bits)
            for j, count in enumerate(row):
                truth = model.law(z, 1).get(j, 0) * fraction(tilt.theta) ** (j - z)
                assert 0 <= truth - Fraction(count, 2**bits) < Fraction(1, 2**64)


@pytest.mark.parametrize("name", ["harmonic", "monogamy", "promiscuous"])
def test_so_is_that_of_a_litter_and_it_loses_little(name):
    K, bits = 7, 120
    model = growing("litter", name, K)
    tilt = litter_tilt_of(model.process._two_sex_transition)
    theta = fraction(model.process.offspring.size.pgf(tilt.c))
    with working_precision(200):
        kernel = TiltedLitter(model.process._two_sex_transition, tilt, 90)
        for z in (1, 4, 7, 16):
            moved = kernel.forward(Window.at(z, kernel.precision.limbs))
            *row, rest = Window(0, moved.on(0, K + 1), moved.exponent).integers(-bits)
            truths = [model.law(z, 1).get(j, 0) * theta ** (j - z) for j in range(K)]
            truths.append(2**kernel.gain - sum(truths))
            for count, truth in zip([*row, rest], truths, strict=True):
                assert 0 <= truth - Fraction(count, 2**bits) < Fraction(1, 2**70)
