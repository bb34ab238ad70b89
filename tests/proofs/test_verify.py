import re

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.bounds import _balanced
from bgwp_sym.bounds import _formulas as formulas
from bgwp_sym.proofs import claims, recurrences
from tests.oracles import MATINGS, mating, small_model

QUARTER = bg.paper.section4("1/4")
EXAMPLE = bg.paper.modified_geometric("1/5", "2/5", "3/10", "1/2")
TINY = sp.Rational(1, 10**40)


def open_checks(report, *verdicts):
    return [c for c in report.checks if c.verdict in verdicts and not c.claim.endswith(".printed")]


@pytest.mark.parametrize("process", [QUARTER, EXAMPLE], ids=["section 4", "modified geometric"])
def test_the_papers_examples_are_settled(process):
    report = bg.verify(process, i=[1, 2, 5, 10], n=range(11), M=[10, 20])
    assert not open_checks(report, "fails") and report.ok
    assert "undecided" not in {check.verdict for check in report.checks}
    for claim in claims.CLAIMS:
        applies = process is EXAMPLE or not claim.name.startswith("mg.")
        applies &= claim.name != "balanced_mean"
        if not claim.name.endswith(".printed"):
            assert report.verdict(claim.name) == ("holds" if applies else "not applicable")
    assert all(c.cross_checked for c in report.checks if c and c.claim.startswith("chain."))


@pytest.mark.parametrize(
    ("process", "i", "sides"),
    [
        (bg.Process(bg.Independent(bg.Poisson(0.99), 0), bg.Asexual()), 1000, "444.62 358.76"),
        (bg.Process(bg.Joint({(10, 1): 0.01, (0, 0): 0.99}), bg.Promiscuous()), 3, "1.5033 1.0329"),
    ],
)
def test_the_printed_proposition_2_fails(process, i, sides):
    report = bg.verify(process, i=i, n=2)
    (check,) = (c for c in report.checks if c.claim == "prop2.lower.printed")
    assert (check.verdict, f"{check.lhs:.5g} {check.rhs:.5g}") == ("fails", sides)
    assert report.verdict("prop2.lower") == "holds" and report.ok


def test_a_male_limited_model_escapes_proposition_1_only():
    process = bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), bg.Fidelity(2))
    report = bg.verify(process, i=3, n=[0, 1, 3], M=6, digits=15)
    assert report.verdict("prop1.*") == "not applicable" and report.ok
    for claim in ("prop2.lower", "prop2.upper", "prop3.tilde", "prop3.hat"):
        assert report.verdict(claim) == "holds"


@pytest.mark.parametrize(
    ("name", "lacking", "unmet", "met"),
    [
        ("harmonic", "(A2)", "sandwich.upper", "sandwich.lower"),
        ("capped", "(A1)", "sandwich.lower", "sandwich.upper"),
    ],
)
def test_an_unmet_hypothesis_is_not_applicable_with_a_witness(name, lacking, unmet, met):
    report = bg.verify(bg.Process(bg.Litter(2, "1/4"), mating(name)), i=3, n=3, M=4)
    for check in report.checks:
        if check.claim in (unmet, "prop1.upper", "prop2.lower"):
            assert check.verdict == "not applicable" and lacking in check.reason and check.witness
    assert [report.verdict(claim) for claim in (met, "chain.*", "prop3.hat")] == ["holds"] * 3


@pytest.mark.parametrize("name", MATINGS)
@pytest.mark.parametrize("seed", range(3))
def test_no_claim_is_open_on_random_models(seed, name):
    report = bg.verify(small_model(seed, name).process, i=[1, 3], n=range(3), M=4, digits=10)
    assert not open_checks(report, "fails", "undecided")


@pytest.mark.parametrize("name", ["promiscuous", "fidelity", "harmonic"])
@pytest.mark.parametrize(
    "brood",
    [
        bg.Litter(bg.Geometric(mean=0.5), "1/3"),
        bg.Independent(bg.Poisson(0.6), bg.Poisson(0.8)),
        bg.Independent(bg.Bernoulli(0.4), bg.Poisson(1)),
    ],
    ids=repr,
)
def test_no_claim_is_open_on_infinite_broods(brood, name):
    report = bg.verify(bg.Process(brood, mating(name)), i=[1, 3], n=[1, 2], M=3, digits=10)
    assert not open_checks(report, "fails", "undecided")


@pytest.mark.parametrize("daughters", [3, 10])
def test_a_bound_that_is_attained_through_an_algebraic_dual(daughters):
    process = bg.Process(bg.Joint({(daughters, 1): "1/2", (0, 0): "1/2"}), bg.Promiscuous())
    report = bg.verify(process, i=[1, 10], n=1, digits=10)
    assert {c.reason for c in report.checks if c.claim == "sharp.smop"} == {"the sides are equal"}


def verdict_of(monkeypatch, sides, process=QUARTER, n=3):
    monkeypatch.setattr(claims, "CLAIMS", [claims.Claim("mine", "", "in", [], lambda s: sides)])
    return bg.verify(process, i=2, n=n, digits=15).verdict("mine")


def test_a_claim_that_is_false_by_1e_40_is_caught(monkeypatch):
    exact = QUARTER.extinction_time(2).exact.cdf(3)
    assert verdict_of(monkeypatch, [claims.G, exact - TINY]) == "fails"
    assert verdict_of(monkeypatch, [claims.G, exact + TINY]) == "holds"
    assert verdict_of(monkeypatch, [claims.G, exact]) == "holds"


def test_a_failure_prints_enough_digits_for_its_sides_to_differ(monkeypatch):
    process = bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), bg.Fidelity(2))
    failures = [
        c for c in bg.verify(process, i=3, n=range(4), digits=10).checks if c.verdict == "fails"
    ]
    sides = [claims.G, QUARTER.extinction_time(2).exact.cdf(3) - TINY]
    monkeypatch.setattr(claims, "CLAIMS", [claims.Claim("mine", "", "in", [], lambda s: sides)])
    failures += bg.verify(QUARTER, i=2, n=3, digits=5).checks
    assert len(failures) > 3
    for check in failures:
        lhs, rhs = re.search(r"the sides are (\S+) and ([^\s;]+)", repr(check)).groups()
        assert sp.Rational(lhs) != sp.Rational(rhs) and check.counterexample == {}


@pytest.mark.parametrize("litter", [1.6, 2.4])
def test_a_ceiling_loses_a1_and_keeps_the_rest(litter):
    process = bg.Process(bg.Litter(bg.Poisson(litter)), bg.Capped(bg.Fidelity(1), 4))
    report = bg.verify(process, i=[1, 3, 6], n=range(4), M=[3, 6], digits=10)
    assert report.ok and report.verdict("sandwich.upper") == report.verdict("chain.*") == "holds"
    for check in report.checks:
        if check.claim in ("sandwich.lower", "product", "prop1.lower", "sharp.lower"):
            assert check.verdict == "not applicable" and "(A1)" in check.reason and check.witness
    assert report.verdict("balanced_mean") == ("holds" if litter < 2 else "not applicable")


def test_a_corrupted_balanced_mean_fails(monkeypatch):
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == "balanced_mean"])
    process = bg.Process(bg.Litter(bg.Poisson(1)), bg.Fidelity(1))
    assert bg.verify(process, i=3, digits=10).verdict("balanced_mean") == "holds"
    monkeypatch.setattr(_balanced, "imbalance_constant", lambda *moments: 10)
    assert bg.verify(process, i=3, digits=10).verdict("balanced_mean") == "fails"


def test_a_need_that_cannot_be_decided_is_no_verdict(monkeypatch):
    needs = [lambda s: claims.has.Comparison(sp.Symbol("unknown"), ">", 0)]
    monkeypatch.setattr(claims, "CLAIMS", [claims.Claim("mine", "", "", needs, lambda s: [1, 0])])
    assert bg.verify(QUARTER).verdict("mine") == "undecided"


def test_overlap_alone_is_undecided(monkeypatch):
    # The sides are equal, but nothing shows that of a user's function on an infinite brood.
    process = bg.Process(bg.Litter(bg.Poisson(1)), bg.Mating(lambda x, y: x))
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == "sandwich.upper"])
    with bg.limits(digits=60):
        report = bg.verify(process, i=1, n=2, digits=10)
    assert report.verdict("sandwich.upper") == "undecided" and not report.ok


@pytest.mark.parametrize(
    ("formula", "factor", "claim"),
    [
        ("q_lower", 1 + TINY, "prop1.lower"),
        ("q_upper", 1 - TINY, "prop1.upper"),
        ("gap_upper", sp.S(1) / 100, "prop1.gap"),
        ("mean_lower", 20, "prop2.lower"),
        ("mean_upper", sp.S(1) / 4, "prop2.upper"),
        ("geometric_mean_upper", sp.S(1) / 4, "prop2.step.sum"),
        ("geometric_mean_upper", sp.S(1) / 4, "mg.mean.upper"),
        ("markov_tail", 1 - TINY, "sharp.markov"),
        ("c_n", TINY, "prop3.tilde"),
        ("c_n", TINY, "prop3.hat"),
        ("ville", TINY, "sharp.ville"),
        ("any_line_survives", 1 + TINY, "sandwich.lower"),
        ("any_line_survives", 1 - TINY, "sandwich.upper"),
        ("any_line_survives", 1 + TINY, "sharp.lower"),
        ("any_line_survives", 1 - TINY, "sharp.upper"),
        ("mg_factor", 1 + TINY, "mg.survival.lower"),
        ("mg_factor", 1 - TINY, "mg.survival.upper"),
        ("mg_mean_lower", 2, "mg.mean.lower"),
    ],
)
def test_a_corrupted_bound_fails(monkeypatch, formula, factor, claim):
    honest = getattr(formulas, formula)
    monkeypatch.setattr(formulas, formula, lambda *a, **k: factor * honest(*a, **k))
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == claim])
    report = bg.verify(EXAMPLE, i=[1, 3], n=[0, 3], M=4, digits=10)
    assert report.verdict(claim) == "fails" and not report.ok
    assert f"{claim} fails at i = " in repr(report)


def test_chains_that_are_swapped_fail(monkeypatch):
    for sides in ([claims.TILDE, claims.G], [claims.G, claims.HAT]):
        swapped = claims.Claim("swapped", "", "inM", [], lambda s, sides=sides: sides)
        monkeypatch.setattr(claims, "CLAIMS", [swapped])
        assert bg.verify(QUARTER, i=2, n=5, M=20).verdict("swapped") == "fails"


@pytest.mark.parametrize(
    ("brood", "mates"),
    [
        (bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), bg.Fidelity(2)),
        (bg.Litter(bg.Poisson(3)), bg.Fidelity(1)),
        (bg.Litter(bg.FromPGF("exp((s + s^2)/4 - 1/2)")), bg.Harmonic()),
        (bg.Independent(bg.Geometric(mean=0.5), bg.NegativeBinomial(1, 3)), bg.Fidelity(1)),
    ],
    ids=repr,
)
def test_mpmath_runs_on_broods_with_infinite_support(brood, mates):
    report = bg.verify(bg.Process(brood, mates), i=[1, 3], n=[1, 6], M=6, digits=12)
    computed = [check for check in report.checks if check.lhs is not None]
    assert report.ok and len(computed) > 20 and all(check.cross_checked for check in computed)


@pytest.mark.parametrize("name", ["size", "beyond", "hat"])
def test_the_second_route_can_disagree_on_an_infinite_brood(monkeypatch, name):
    honest = getattr(recurrences.Recurrences, name)
    monkeypatch.setattr(recurrences.Recurrences, name, lambda *a: honest(*a) * (1 + 1e-6))
    with pytest.raises(bg.DisagreementError):
        bg.verify(bg.Process(bg.Litter(bg.Poisson(1)), bg.Fidelity(1)), i=2, n=2, M=2, digits=12)


def test_a_disagreement_between_the_routes_is_an_error(monkeypatch):
    honest = recurrences.Recurrences.tilde
    monkeypatch.setattr(recurrences.Recurrences, "tilde", lambda *a: honest(*a) + 1e-20)
    with pytest.raises(bg.DisagreementError, match="chain.upper"):
        bg.verify(QUARTER, i=2, n=3, M=4)


def test_a_report_says_when_mpmath_was_left_out_and_shows_in_each_medium():
    report = bg.verify(QUARTER, i=10**6, n=50, digits=10)
    assert "mpmath was left out" in repr(report) and report.verdict("sandwich.*") == "holds"
    assert report._repr_html_().count("<tr>") == len(claims.CLAIMS) + 1
    assert "prop1.lower" in bg.latex(report)
    with pytest.raises(bg.ModelError, match="no claim named 'prop4'"):
        report.verdict("prop4")


def test_a_huge_number_of_couples(monkeypatch):
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == "prop2.step.sum"])
    (check,) = bg.verify(QUARTER, i=10**400, n=1, digits=5).checks
    assert check.verdict == "holds" and not check.cross_checked


def test_mpmath_leaves_out_a_long_sum_of_huge_powers(monkeypatch):
    monkeypatch.setattr(claims, "CLAIMS", [c for c in claims.CLAIMS if c.name == "sandwich.upper"])
    short, long = bg.verify(QUARTER, i=10**400, n=[2, 10], digits=5).checks
    assert short.verdict == long.verdict == "undecided"  # both sides are 1 to over 1,000 digits
    assert short.cross_checked and not long.cross_checked
