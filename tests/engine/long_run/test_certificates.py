"""The certificates on random small models, against powers of a matrix of exact rows."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cache

import pytest
from flint import arb, arb_mat, fmpq

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.long_run import far_tail, perron
from bgwp_sym.engine.long_run.weights import weight_for
from bgwp_sym.engine.long_run_questions import Envelope, Hazard, TailConstant, Yaglom
from bgwp_sym.engine.questions import Points, Size
from tests.oracles import MATINGS, Small, small_model

DOUBLINGS = 12


def ball(value):
    return arb(fmpq(value.numerator, value.denominator))


def limits(rows, i):
    """ρ, C, ν_1, ν_2, ν_3 and P(T > 4096), by the power method."""
    power = Q = arb_mat(rows)
    for _ in range(DOUBLINGS):
        power *= power
    now, then = (matrix.tolist()[i - 1] for matrix in (power, power * Q))
    rate, alive = sum(then) / sum(now), sum(now)
    return rate, alive / rate**2**DOUBLINGS, *(mass / alive for mass in now[:3]), alive


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(6))
def test_random_models_under_a_ceiling(seed, name):
    model, K, i = small_model(seed, name), 3 + seed, 2 + 2 * seed
    process = bg.Process(model.process.offspring, bg.Capped(model.process.mating, K))
    model = Small(process, model.table, lambda x, y: min(MATINGS[name][1](x, y), K))
    states, time = range(1, max(K, i) + 1), process.extinction_time(i)
    with working_precision(600):
        rows = [[ball(Fraction(model.law(z, 1).get(j, 0))) for j in states] for z in states]
        rate, *truths, alive = limits(rows, i)
    if alive.is_zero():
        with suppress(bg.UndecidedError):  # only of a function that has declared nothing
            assert not time.decay_rate()
        return
    found = [time.decay_rate(25), time.tail_constant(25)]
    found += time.yaglom([1, 2, 3], 25) if found[0].upper < 1 else []
    with working_precision(600):
        for enclosure, truth in zip(found, [rate, *truths], strict=False):
            assert abs(enclosure._ball() - truth) < arb(1e-25) * truth + 1e-60


@cache
def poisson_limits(females, males, name, i):
    """Independent Poisson sexes, whose rows are sums of products of masses."""
    couples, M = MATINGS[name][1], 44
    rows = []
    for z in range(1, M + 1):
        f, m = (
            [(-mean).exp() * mean**k / math.factorial(k) for k in range(80)]
            for mean in (z * ball(Fraction(females)), z * ball(Fraction(males)))
        )
        row = [arb(0)] * (M + 2)
        for x, p in enumerate(f):
            for y, q in enumerate(m):
                row[min(couples(x, y), M + 1)] += p * q
        rows.append(row[1:-1])
    return limits(rows, i)


@pytest.mark.parametrize(
    ("females", "males", "name"),
    [("0.2", "0.4", "promiscuous"), ("0.4", "0.3", "monogamy"), ("0.3", "0.3", "harmonic")],
)
@pytest.mark.parametrize(
    "size", [Size(30, 8, 12), Size(40, 12, 8), Size(90, 14, 40), Size(45, 40, 64)]
)
def test_a_small_size_is_wide_and_never_wrong(females, males, name, size):
    brood = bg.Independent(bg.Poisson(females), bg.Poisson(males))
    system, i = bg.Process(brood, MATINGS[name][0]())._two_sex_transition, 16
    with working_precision(300):
        rate, constant, *masses, alive = poisson_limits(females, males, name, i)
        found = [
            *perron.solve(Hazard(system, i, True, True), size).brackets,
            *perron.solve(TailConstant(system, i, True), size).brackets,
            *perron.solve(Yaglom(system, i, True, (1, 2, 3)), size).brackets,
            *far_tail.solve(Points(system, i, True, "sf", (2**DOUBLINGS,)), size).brackets,
        ]
        for bracket, truth in zip(found, [rate, constant, *masses, alive], strict=True):
            assert not bracket.low > truth * (1 + arb(1e-18))
            assert not bracket.high < truth * (1 - arb(1e-18))
            assert size.M < 40 or bracket.proved_digits(True) > 2
        _, a, b = perron.solve(Envelope(system, i, True), size).brackets
        assert not a.low > 1 and not b.high < constant


@pytest.mark.parametrize("name", ["promiscuous", "monogamy", "fidelity", "harmonic", "declared"])
def test_the_weight_bounds_exact_moments(name):
    checked = 0
    for model in (small_model(seed, name) for seed in range(20)):
        with working_precision(200):
            if (weight := weight_for(model.process._two_sex_transition, 6, 0.9, 10)) is None:
                continue
            for z, excess in enumerate([*weight.excess(), 0, 0], 1):
                law = model.law(z, 1).items()
                mean = sum(ball(p) * weight.at(j, weight.order) for j, p in law)
                assert not mean > weight.kappa * weight.at(z, weight.order) + excess
                checked += mean > 0
    assert checked
