"""With nonsense in place of planning, every answer is right or refused."""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import count

import pytest
from flint import arb

import bgwp_sym as bg
from bgwp_sym.algebra.bracket import Bracket
from bgwp_sym.algebra.enclosure import enclosure_of
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine import advice
from bgwp_sym.engine.advice import Attempt
from bgwp_sym.engine.catalogue import METHODS
from bgwp_sym.engine.questions import Size
from bgwp_sym.engine.two_sex.first_generation import pgf_derivative
from tests.engine.fraction_chain import Exact
from tests.oracles import MATINGS, assert_encloses, small_model, under_a_ceiling

DIGITS = 6


class Nonsense:
    """A planner that proposes any method at any size, and learns nothing."""

    def __init__(self, seed):
        self.choice = random.Random(seed).choice

    def search(self, question, methods, digits, last_resort):
        self.names = [*methods] * 8 + [*METHODS, "no such method"]
        return self

    def propose(self, question, only_to_round):
        if self.choice(range(15)) == 0:
            return None
        bits = self.choice([-5, 0, 9, 20, 30, 45, 64, 90, 10**12])
        M = self.choice([-1, 0, 1, 2, 3, 7, 25, 60])
        order, spare = self.choice([-1, 0, 1, 3, 40]), self.choice([-30, 0, 20])
        size = Size(bits, M, order, spare, self.choice([False, True]))
        return Attempt(self.choice(self.names), size, self.choice([-1, 0.05, 0.05, 0.05]))

    def learn(self, digits, width, rounding):
        pass

    def gave_up(self):
        pass

    def first_horizon(self, source, i, p):
        return self.choice([-3, 0, 1, 5, 10**6])

    def cost_of_a_row(self, source, z, size):
        return self.choice([(0, 0), (-1, -1), (math.nan, math.nan)])


class Stubborn(Nonsense):
    """It proposes the same thing for ever."""

    def __init__(self, method, size):
        self.attempt = Attempt(method, size)

    def propose(self, question, only_to_round):
        return self.attempt


@pytest.fixture
def plan_with(monkeypatch):
    return lambda planner: monkeypatch.setattr(advice, "_load_planner", lambda: planner)


def questions_with_their_values(model, i):
    """Each call, its value in fractions, and whether its digits are significant."""
    time, cdf = model.process.extinction_time(i), partial(model.cdf, i)
    yield partial(time.cdf, 2), cdf(2), False
    yield partial(time.sf, 2), 1 - cdf(2), True
    yield partial(time.pmf, 2, significant=True), cdf(2) - cdf(1), True
    law = model.law(i, 2)
    yield model.process.generation(i=i, n=2).mean, sum(k * p for k, p in law.items()), True
    if model.process._two_sex_transition.capacity:
        exact = Exact(model, i)
        yield partial(time.cdf, 40), exact.at("cdf", 40), False
        yield time.extinction_probability, exact.ever(), False
        if not exact.immortal:
            yield time.mean, exact.moments()[0], True
            yield time.variance, exact.moments()[1], True


def outcomes_on_a_random_model(seed):
    rng, outcomes = random.Random(seed), Counter()
    model, i = small_model(seed, rng.choice([*MATINGS])), rng.randint(1, 3)
    if seed % 2:
        model = under_a_ceiling(model, rng.randint(1, 4))
    for ask, truth, significant in questions_with_their_values(model, i):
        try:
            found = ask(digits=DIGITS)
        except bg.TooLargeError:
            outcomes["refused"] += 1
            continue
        assert_encloses(found, truth, DIGITS, significant=significant, slack=Fraction(1, 10**70))
        outcomes["right"] += 1
    if (p := model.cdf(i, 2) * Fraction(9, 10)) > 0:
        try:
            found = model.process.extinction_time(i).quantile(p)
        except bg.TooLargeError:
            return outcomes
        assert found == next(n for n in count() if model.cdf(i, n) >= p)
        outcomes["quantiles"] += 1
    return outcomes


@pytest.mark.filterwarnings("ignore:This quantile rests on")
def test_every_answer_is_right_or_refused(plan_with):
    outcomes = Counter()
    for seed in range(16):
        plan_with(Nonsense(seed))
        outcomes += outcomes_on_a_random_model(seed)
    assert outcomes["right"] > 30 and outcomes["refused"] > 5 and outcomes["quantiles"] > 3


def test_the_long_run_is_right_or_refused(plan_with):
    """A geometric line has ρ = μ, C = 1 − μ and a geometric Yaglom law. So have these couples."""
    law, right = bg.Geometric(mean="1/4"), 0
    paired = bg.Process(bg.Independent(law, 1), bg.Mating(lambda x, y: x, superadditive=True))
    for seed in range(24):
        plan_with(Nonsense(seed))
        time = (bg.GaltonWatson(law) if seed % 2 else paired).extinction_time()
        values = {
            time.decay_rate: "1/4",
            time.tail_constant: "3/4",
            partial(time.yaglom, 2): "3/16",
            partial(time.sf, 70): Fraction(3, 4**71 - 1),
        }
        for ask, truth in values.items():
            try:
                found = ask(digits=3)
            except bg.TooLargeError:
                continue
            assert_encloses(found, Fraction(truth), 3, significant=True)
            right += 1
    assert right > 32  # a third of the questions


@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_cost_does_not_change_the_pgf_of_a_generation(seed, plan_with):
    plan_with(Nonsense(seed))
    model = small_model(seed, "fidelity")
    with working_precision(100):
        found = Bracket.around(pgf_derivative(model.process._two_sex_transition, 3, 0, arb(0.5)))
    truth = sum(p / Fraction(2**k) for k, p in model.law(3, 1).items())
    assert_encloses(enclosure_of(found, 20, significant=False), truth, 20)


@pytest.mark.parametrize(
    "planner",
    [
        Stubborn("signed_sum", Size(99)),  # it holds only for promiscuous mating
        Stubborn("sonless", Size(99, 50)),
        Stubborn("forward_chain", Size(99, 1)),
        Stubborn("forward_chain", Size(10**12, 50)),
    ],
)
def test_a_planner_that_never_gives_up_is_refused(planner, plan_with):
    plan_with(planner)
    with pytest.raises(bg.TooLargeError):
        bg.Process(bg.Litter(4), bg.Fidelity()).extinction_time(1).cdf(3, DIGITS)


def test_no_generation_at_all_is_too_few_for_a_yaglom_law(plan_with):
    plan_with(Stubborn("koenigs", Size(50, order=0)))
    with pytest.raises(bg.TooLargeError):
        bg.GaltonWatson(bg.Poisson("1/3")).extinction_time().yaglom(2)
