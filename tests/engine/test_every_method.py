"""Every method in the table, on every question that it takes, against each other and the oracle.

The sizes run from far too small to ample, since a method must be right at any of them.
"""

import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.core.limits import briefly
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.catalogue import METHODS
from bgwp_sym.engine.long_run_questions import Hazard, MomentByDrift, TailConstant, Yaglom
from bgwp_sym.engine.questions import (
    ChainBounds,
    Crossing,
    Ever,
    MeanOrVariance,
    Moment,
    Points,
    Population,
    Size,
)
from tests.engine.fraction_chain import Exact
from tests.engine.test_methods_agree import assert_contains
from tests.oracles import MATINGS, small_model, under_a_ceiling

SEEDS = range(24)
SHORTCUTS = "first_step", "signed_sum", "sonless", "independent_lines", "koenigs"
AMPLE = Size(66, 40, 60, 20)


def questions(model, i, rng):
    """Each question, with its true values where the oracle can reach them."""
    process, system = model.process, model.process._two_sex_transition
    exact = Exact(model, i) if system.peak(i, 10**4) < 10 else None
    cdf = [model.cdf(i, n) for n in range(3)]
    early = {"cdf": cdf[1:], "sf": [1 - p for p in cdf[1:]], "pmf": [cdf[1], cdf[2] - cdf[1]]}
    formula = process.extinction_time(i).exact
    for source in dict.fromkeys([system, process._transition]):
        quantity, significant = rng.choice([*early]), rng.random() < 0.5
        yield (
            Points(source, i, significant, quantity, (1, 2), getattr(formula, quantity)),
            early[quantity],
        )
        yield Points(source, i, True, "sf", (9,)), exact and [1 - model.cdf(i, 9)]
        yield Ever(source, i, False), exact and [exact.ever()]
        for variance in (False, True):
            truth = exact and not exact.immortal and [exact.moments()[variance]]
            if system.dies_out_geometrically:
                yield Moment(source, i, True, variance, system.rate_bound), truth
                if truth and source.facts.comes_down:
                    yield MomentByDrift(source, i, True, variance), truth
            elif truth and system.capacity and system.last_generation(i) > 1:
                yield MeanOrVariance(source, i, True, variance), truth
        if system.last_generation(i) > 10**4 and (system.capacity or system.dies_out_geometrically):
            yield Hazard(source, i, True), None
    yield ChainBounds(system, i, False, 2, i + 1), model.chain_bounds(i, 2, i + 1)
    law = model.law(i, 2)
    yield Population(system, i, True, 2, "pmf", (1, 3)), [law.get(1, 0), law.get(3, 0)]


def answers(question, size):
    found = []
    for name, method in (METHODS | question.source.shortcuts()).items():
        if method.applies(question):
            with suppress(bg.TooLargeError), briefly(0.5), working_precision(size.bits + 128):
                found.append((name, method.solve(question, size)))
    return found


def confirmed(asked, sizes):
    """The methods that gave ten digits which the oracle or another method bore out."""
    names, unknown = set(), defaultdict(list)
    for (question, truth), size in product(asked, sizes):
        for name, answer in answers(question, size):
            with working_precision(200):
                digits = min(b.proved_digits(question.significant) for b in answer.brackets)
            if not truth:
                unknown[replace(question, source=None)].append((name, answer.brackets, digits))
                continue
            for bracket, value in zip(answer.brackets, truth, strict=True):
                assert_contains(bracket, Fraction(value))
            names |= {name} if digits > 10 else set()
    for found in unknown.values():
        for (_, first, _), (_, second, _) in combinations(found, 2):
            with working_precision(400):
                assert all(a.hull().overlaps(b.hull()) for a, b in zip(first, second, strict=True))
        narrow = {name for name, _, digits in found if digits > 10}
        names |= narrow if len(narrow) > 1 else set()
    return names


def random_case(seed):
    rng, name = random.Random(seed), [*MATINGS][seed % len(MATINGS)]
    model, i = small_model(100 + seed, name), rng.randint(1, 4)
    if rng.random() < 0.4:
        model = under_a_ceiling(model, rng.randint(1, 5))
    return rng, model, i, (Size(rng.randint(14, 60), rng.randint(1, 5), 3, 8), AMPLE)


@cache
def on_a_random_model(seed):
    rng, model, i, sizes = random_case(seed)
    return confirmed(questions(model, i, rng), sizes)


@cache
def late_or_from_many():
    """Asexual mating is open both to the one-sex methods and to the two-sex ones."""
    process = bg.Process(bg.Litter(bg.Binomial(2, "1/4")), bg.Asexual())
    asked = []
    for source in (process._two_sex_transition, process._transition):
        asked += [Hazard(source, 3, True), TailConstant(source, 3, True)]
        asked += [Yaglom(source, 3, True, (1, 2)), Points(source, 3, True, "sf", (300,))]
        asked += [Points(source, 90, False, "cdf", (1,))]
    return confirmed([(question, None) for question in asked], (Size(30, 4, 3), AMPLE))


@cache
def late_under_a_ceiling():
    process = bg.Process(bg.Litter(bg.Poisson(12)), bg.Capped(bg.Fidelity(), 8))
    question = Points(process._two_sex_transition, 8, False, "cdf", (10**6, 10**20))
    return confirmed([(question, None)], (Size(30, 8, spare=20), Size(120, 8, spare=60)))


@pytest.mark.parametrize("seed", SEEDS)
def test_methods_agree_with_each_other_and_the_oracle(seed):
    assert "forward_chain" in on_a_random_model(seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_finds_where_the_cdf_crosses_a_level(seed):
    rng, model, i, sizes = random_case(seed)
    p = Fraction(rng.randint(1, 22), 23)
    for source, size in product(
        {model.process._two_sex_transition, model.process._transition}, sizes
    ):
        for _, answer in answers(Crossing(source, i, False, sp.Rational(p), 0, 2), size):
            n = min(answer.generation, 3)  # some look past the end, where the oracle cannot
            assert n == 0 or model.cdf(i, n - 1) < p
            if n < 3:
                assert_contains(answer.brackets[0], model.cdf(i, n))


def test_no_method_is_left_out():
    at_random = map(on_a_random_model, SEEDS)
    assert late_or_from_many().union(late_under_a_ceiling(), *at_random) == {*METHODS, *SHORTCUTS}
