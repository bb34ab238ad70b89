"""What the exactness of the arithmetic in arrays rests on."""

import numpy as np
import pytest

import bgwp_sym as bg
from bgwp_sym.engine.rows import kernel
from bgwp_sym.engine.rows.limbs import approximate
from bgwp_sym.engine.rows.window import Window
from tests.oracles import MATINGS, mating


@pytest.mark.parametrize("digits", [4, 12, 30])
@pytest.mark.parametrize(("mean", "i"), [("9/5", 5), (3, 2), (4, 1)])
def test_the_rows_of_a_run_sum_to_at_most_one_together(mean, i, digits, monkeypatch):
    totals, forward = {1: [], 2: []}, kernel.StagedKernel.forward

    def watched(self, masses):
        moved = forward(self, masses)
        totals[masses.rows] += [approximate(window.limbs).sum() for window in (masses, moved)]
        return moved

    monkeypatch.setattr(kernel.StagedKernel, "forward", watched)
    bg.Process(bg.Litter(bg.Poisson(mean)), bg.Fidelity()).extinction_time(i).sf(30, digits)
    assert totals[2] and max(totals[1] + totals[2]) <= 1 + 1e-12


def test_rescaling_leaves_room_for_one_row_to_join_another():
    window = Window(1, np.full((1, 2, 3), 0.07)).rescaled()
    assert window.limbs.sum() <= 1 and window.total(1).overlaps(
        Window(1, np.full((1, 1, 3), 0.07)).total()
    )


@pytest.mark.parametrize("name", MATINGS)
def test_mating_does_not_wrap_round_on_narrow_integers(name):
    system, counts = (
        bg.Process(bg.Litter(2), mating(name))._two_sex_transition,
        [0, 50_000, 2**31 - 1],
    )
    x = np.array(counts, np.int32)
    found = system.couples_array(x[:, None], x[None, :])
    assert found.tolist() == [[system.couples(a, b) for b in counts] for a in counts]


def test_no_value_depends_on_the_default_width_of_integers(monkeypatch):
    def narrow(*ends, dtype=np.int32, arange=np.arange):
        return arange(*ends, dtype=dtype)

    monkeypatch.setattr(np, "arange", narrow)
    kernel._kept.clear()
    assert (
        repr(bg.Process(bg.Litter(2), bg.Harmonic()).generation(i=50000, n=1).mean(6)) == "49998.8"
    )
