"""What the supports say under a ceiling, against brute force."""

import pytest

from bgwp_sym.engine.ceilings.state_classes import classify_states
from bgwp_sym.engine.initial import Exactly
from tests.oracles import MATINGS, small_model, under_a_ceiling


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(6))
def test_the_states_that_follow_are_sorted_by_whether_they_can_die_out(seed, name):
    K, i = 4, 1 + seed
    model = under_a_ceiling(small_model(seed, name), K)
    reached = {z for n in range(1, K + 2) for z in model.law(i, n)} - {0}
    mortal = {z for z in reached if model.cdf(z, K)}
    found = classify_states(model.process._two_sex_transition, Exactly(i))
    assert (found.mortal, found.immortal) == (sorted(mortal), sorted(reached - mortal))
