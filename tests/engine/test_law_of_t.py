import pytest

import bgwp_sym as bg
from tests.oracles import assert_encloses


def one_fewer(x, y):
    return x + y - 1 if x and y else 0


def at_most_seven(x, y):
    return min(one_fewer(x, y), 7)


@pytest.mark.parametrize(("couples", "i"), [(one_fewer, 1), (at_most_seven, 2)])
@pytest.mark.parametrize("name", ["mean", "variance", "extinction_probability"])
def test_a_population_that_its_supports_bound_needs_no_ceiling(couples, i, name):
    time = bg.Process(bg.Litter(2), bg.Mating(couples)).extinction_time(i)
    assert_encloses(getattr(time, name)(10), getattr(time.exact, name)(), 10, significant=True)


def test_the_same_population_from_a_start_that_can_grow_is_refused():
    with pytest.raises(bg.HypothesisError, match="may well be infinite"):
        bg.Process(bg.Litter(2), bg.Mating(one_fewer)).extinction_time(2).mean()
