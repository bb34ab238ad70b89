"""A whole number that no float can hold gets its value or a refusal, and never a foreign error."""

from contextlib import suppress

import mpmath
import pytest

import bgwp_sym as bg
from bgwp_sym import Capped, Fidelity, Litter, Poisson, Process
from bgwp_sym.cli.main import main
from bgwp_sym.engine.horizon import forward_chain
from tests.oracles import assert_agree

HUGE = 10**400
MODELS = {
    "small": Process(Litter(Poisson(1)), Fidelity()),
    "ceiling": Process(Litter(Poisson(4)), Capped(Fidelity(), HUGE)),
    "litter": Process(Litter(HUGE), Fidelity()),
    "trials": Process(Litter(bg.Binomial(HUGE, "1/2")), bg.Promiscuous()),
    "mean": Process(bg.Independent(bg.Geometric(mean=HUGE), 1), bg.Harmonic()),
    "table": Process(bg.Joint({(0, 0): "1/2", (HUGE, 1): "1/2"}), Fidelity()),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("i", [2, HUGE], ids=["few", "countless"])
def test_each_call_gives_a_number_or_refuses(name, i):
    process = MODELS[name]
    time = process.extinction_time(i)
    calls = [
        lambda: time.cdf(2, 4),
        lambda: time.cdf(HUGE, 4),
        lambda: time.sf(HUGE, 4),
        lambda: time.mean(4),
        lambda: time.extinction_probability(4),
        lambda: time.yaglom(HUGE, 4),
        lambda: process.generation(i=i, n=2).pmf(HUGE, 4),
        lambda: process.chain(HUGE).cdf_bounds(i=i, n=2, digits=4)[0],
    ]
    for call in calls:
        with suppress(bg.TooLargeError, bg.HypothesisError), bg.limits(seconds=0.1):
            assert call().digits == 4


def test_the_cdf_at_a_huge_generation_is_the_extinction_probability():
    time = Process(Litter(3), Fidelity()).extinction_time(2)
    assert_agree(time.cdf(HUGE, 8), time.extinction_probability(8), 8)


def test_a_huge_litter_is_almost_never_of_one_sex():
    assert repr(MODELS["litter"].extinction_time(2).cdf(2, 6)) == "0.000000"


def test_a_binomial_law_of_huge_size_is_poissons():
    rare = Process(Litter(bg.Binomial(10**50, "1e-50")), Fidelity())
    assert_agree(*(p.extinction_time(2).cdf(2, 12) for p in (rare, MODELS["small"])), 12)


def test_a_huge_exponent_is_printed_with_the_digits():
    risk = MODELS["small"].extinction_time(HUGE).cdf(1, 5, significant=True)
    with mpmath.workdps(450):
        power = mpmath.log10(2) - HUGE / (2 * mpmath.ln(10))
        assert repr(risk) == f"{float(10 ** mpmath.frac(power)):.4f}e{int(mpmath.floor(power))}"


def test_founders_for_a_huge_generation_are_refused_at_once():
    with bg.limits(seconds=1e-6), pytest.raises(bg.TooLargeError, match="over 1e300 founders"):
        MODELS["small"].founders_needed(n=HUGE, survival="1/2")


def test_an_overflow_that_was_not_foreseen_is_a_refusal(monkeypatch):
    monkeypatch.setattr(forward_chain, "solve", lambda question, size: float(HUGE))
    with pytest.raises(bg.TooLargeError, match="too large to work with"):
        MODELS["small"].extinction_time(1).cdf(5)


def test_the_command_takes_them_too(capsys):
    line = ["time", "--mating", "monogamy", "-i", "2", "--digits", "6", "--quantiles", ""]
    assert main([*line, "--litter", "3", "-n", str(HUGE)]) == 0
    assert capsys.readouterr().out.count("0.547678") == 2
    assert main([*line, "--litter", str(HUGE), "-n", "2"]) in (0, 2)
