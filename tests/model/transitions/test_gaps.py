import pytest

import bgwp_sym as bg
from bgwp_sym.model.transitions.gaps import gaps


@pytest.mark.parametrize(
    ("mating", "missing"),
    [
        (bg.Promiscuous(), {1, 2, 4, 7}),
        (bg.Fidelity(), set()),
        (bg.Fidelity(2), {1, 7}),
        (bg.Capped(bg.Promiscuous(), 4), {1, 2, *range(5, 12)}),
    ],
    ids=repr,
)
def test_daughters_in_threes_and_fives(mating, missing):
    brood = bg.Independent(bg.Finite({0: "1/2", 3: "1/4", 5: "1/4"}), bg.Poisson(1))
    assert gaps(brood, mating, range(12)) == missing
