import pickle
from dataclasses import dataclass
from itertools import product

import pytest
import sympy as sp

import bgwp_sym as bg
from tests.oracles import MATINGS, capped, mating

GRID = list(product(range(9), repeat=2))


@pytest.mark.parametrize("name", MATINGS)
def test_values_and_hypotheses_match_the_definition(name):
    function, couples = mating(name), MATINGS[name][1]
    assert all(function(x, y) == couples(x, y) for x, y in GRID)
    assert bool(function.a2) == all(couples(x, y) <= x for x, y in GRID)
    if function.a1:
        for (x, y), (u, v) in product(GRID, GRID):
            assert couples(x + u, y + v) >= couples(x, y) + couples(u, v)


def test_refutations_come_with_a_witness():
    (x, y), (u, v) = mating("capped").a1.witness
    assert capped(x + u, y + v) < capped(x, y) + capped(u, v)
    x, y = bg.Harmonic().a2.witness
    assert bg.Harmonic()(x, y) > x


def test_a_search_alone_does_not_establish_a1():
    assert bg.Mating(min).a1.holds is None
    assert bg.Mating(min, superadditive=True).a1.assumed


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bg.Mating(lambda x, y: x / 2), r"ζ\(1, 0\) is 0.5. Give a whole number"),
        (lambda: bg.Mating(lambda x, y: x + 1), "couples from nobody. Make it return 0"),
        (lambda: bg.Mating(lambda x, y: x - y), "is -1"),
        (lambda: bg.Mating(lambda x, y: x // y), "ZeroDivisionError"),
        (lambda: bg.Mating(capped, superadditive=True), "superadditive=True is false"),
        (lambda: bg.Mating(min, lambda x, y: 0, superadditive=True), "already larger"),
        (lambda: bg.Fidelity(0), "k is 0"),
    ],
)
def test_invalid_mating_functions(build, message):
    with pytest.raises(bg.ModelError, match=message):
        build()


def test_a_function_whose_variable_has_changed_is_a_new_mating_function():
    def with_mates(x, y):
        return min(x, k * y)

    brood = bg.Litter(bg.Poisson(2), "2/3")
    for k in (1, 2, 3):
        own, built_in = bg.Mating(with_mates), bg.Fidelity(k)
        found, truth = (bg.Process(brood, m).extinction_time(3).cdf(4, 8) for m in (own, built_in))
        assert found.lower <= truth.upper and truth.lower <= found.upper
        assert own == bg.Mating(with_mates) and hash(own) == hash(bg.Mating(with_mates))


def test_no_work_is_reused_after_a_change_beyond_the_grid():
    def with_a_gap(x, y):
        return 0 if x == gap else min(x, 2)

    brood = bg.Joint({(0, 0): "1/2", (1100, 1): "1/2"})
    # P(T ≤ 2) from one couple, by listing the broods. Two couples have 0, 1100 or 2200 daughters.
    for gap, truth in ((1200, "5/8"), (2200, "3/4"), (1100, "1"), (1200, "5/8")):  # noqa: B007
        time = bg.Process(brood, bg.Mating(with_a_gap)).extinction_time(1)
        found = time.cdf(2, 8)
        assert found.lower <= sp.Rational(truth) <= found.upper
        assert time.exact.cdf(2) == sp.Rational(truth)


def test_a_new_wrapping_gets_fresh_laws_and_leaves_other_saved_work_alone():
    def with_a_gap(x, y):
        return 0 if x == gap else min(x, 2)

    brood, seen = bg.Joint({(0, 0): "1/2", (1100, 1): "1/2"}), []
    a, b = sp.symbols("a b")
    saved = sp.sin(a + b)
    for gap in (1200, 1100):  # noqa: B007
        process = bg.Process(brood, bg.Mating(with_a_gap))
        seen.append((process, process.smop.mean, process.extinction_time(1).cdf(1, 3)))
    (old, mean, risk), (new, new_mean, new_risk) = seen
    assert old == new and (mean, new_mean) == (1, 0) and 0.5 in risk and 1 in new_risk
    assert sp.sin(a + b) is saved


def test_a_pickled_wrapping_shares_its_saved_work():
    process = bg.Process(bg.Litter(2), bg.Mating(min))
    copy = pickle.loads(pickle.dumps(process))
    assert copy == process == bg.Process(bg.Litter(2), bg.Mating(min))
    assert copy._transition == process._transition


@dataclass
class Harem:
    """Being a dataclass, it has no hash."""

    size: int

    def __call__(self, x, y):
        return min(x, self.size * y)


def test_a_callable_need_not_be_hashable():
    for size in (1, 2):
        own, built_in = (
            bg.Process(bg.Litter(3), rule).extinction_time(2)
            for rule in (bg.Mating(Harem(size)), bg.Fidelity(size))
        )
        assert own.exact.cdf(2) == built_in.exact.cdf(2)
        assert built_in.exact.cdf(2) in own.cdf(2)
    assert len({bg.Mating(Harem(size)) for size in (1, 2, 2)}) == 2
