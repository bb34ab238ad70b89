"""`verify` in an environment."""

import random

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.named import Quantity
from bgwp_sym.proofs.at_a_point import PointVerifier
from bgwp_sym.proofs.environment_claims import SF, EnvironmentSubject
from bgwp_sym.proofs.proved_route import ProvedRoute
from bgwp_sym.proofs.subject import Claim, i, n
from tests.process.changing import counted_models as counted


def monogamy(mean):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Fidelity())


GOOD, BAD = bg.Joint({(1, 1): "3/4", (2, 0): "1/4"}), bg.Joint({(1, 1): "1/20", (0, 1): "19/20"})
TRAP = bg.RandomEnvironment(
    {bg.Process(GOOD, bg.Fidelity()): "9/10", bg.Process(BAD, bg.Fidelity()): "1/10"}
)


def checked(model, sides, **at):
    grid = {name: [value] for name, value in at.items()}
    verifier = PointVerifier(EnvironmentSubject(model), grid, 10)
    return verifier.check(Claim("claim", "", "in", [], lambda _: sides), at)


@pytest.mark.parametrize("mating", ["fidelity", "promiscuous"])
@pytest.mark.parametrize("kind", ["list", "formula", "random", "cycle of random"])
def test_the_bounds_hold_and_no_other_claim_applies(kind, mating):
    model = counted.build(random.Random(kind + mating), kind, mating).model
    model = model.subs({x: counted.VALUES[x] for x in model.free_symbols})
    report = bg.verify(model, i=(1, 3), n=range(4), digits=15)
    held = [check for check in report.checks if check.verdict != "not applicable"]
    expected = {"sandwich.lower", "sandwich.upper", "prop1.upper"}
    expected |= set() if "random" in kind else {"prop1.lower"}
    assert {check.claim for check in held} == expected
    assert report.ok and all(check and check.cross_checked for check in held)


def test_equal_sides_are_decided():
    years = [bg.Process(bg.Independent(bg.Poisson(x), 0), bg.Asexual()) for x in ("1/2", 1)]
    report = bg.verify(bg.RandomEnvironment(dict.fromkeys(years, "1/2")), i=2, n=3)
    assert {x.reason for x in report.checks if "sandwich" in x.claim} == {"the sides are equal"}


def test_the_released_forms_are_rejected_in_random_years():
    one_line = Quantity("sf_smop", 1, n)
    assert checked(TRAP, [1 - (1 - one_line) ** i, SF], i=6, n=2).verdict == "fails"
    product = [1 - SF, (1 - Quantity("sf", 1, n)) ** i]
    assert checked(TRAP, product, i=6, n=2).verdict == "fails"
    # The sharp lower bound of Proposition 1, for the law of the SMOP averaged over the years.
    averaged = bg.Mixture({GOOD: "9/10", BAD: "1/10"})
    lower = bg.bounds.proposition1(bg.Process(averaged, bg.Fidelity()), i=6, n=1, form="sharp")
    assert checked(TRAP, [lower.lower, SF], i=6, n=1).verdict == "fails"


def test_the_second_route_notices_a_wrong_value(monkeypatch):
    right = ProvedRoute._survival
    monkeypatch.setattr(ProvedRoute, "_survival", lambda *given: right(*given) * 0.999)
    for kind in ("sf", "sf_smop", "sf_fgfp"):
        with pytest.raises(bg.DisagreementError):
            checked(TRAP, [Quantity(kind, i, n), 1], i=1, n=2)


def test_a_population_that_is_sure_to_end_has_its_zeros():
    no_pair = bg.Process(bg.Litter(1), bg.Fidelity())
    model = bg.VaryingEnvironment([no_pair, monogamy(1)])
    assert not any(model.extinction_time(1).sf(range(1, 12)))
    assert bg.verify(model, i=1).ok


def test_a_year_that_lacks_a_hypothesis_leaves_the_other_claims():
    capped = bg.Process(bg.Litter(3), bg.Capped(bg.Fidelity(), 4))
    report = bg.verify(bg.RandomEnvironment({capped: "1/2", monogamy(1): "1/2"}), i=2, n=2)
    verdicts = [report.verdict(x) for x in ("sandwich.lower", "sandwich.upper", "prop1.upper")]
    assert verdicts == ["not applicable", "holds", "holds"]


def test_an_environment_is_checked_only_at_points():
    model = bg.RandomEnvironment({monogamy(sp.Symbol("m")): "1/2", monogamy(1): "1/2"})
    with pytest.raises(bg.HypothesisError, match="only at points"):
        bg.verify(model, over={"m": (1, 2)})
    with pytest.raises(bg.ModelError, match="subs"):
        bg.verify(model)
