"""`verify` with `over`."""

import pickle
from fnmatch import fnmatchcase

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.named import written_out
from bgwp_sym.bounds import _balanced
from bgwp_sym.bounds import _formulas as formulas
from bgwp_sym.proofs import claims
from bgwp_sym.proofs.ranges import verifier

alpha, b, lam, p = sp.symbols("alpha b lam p")
R = sp.Rational
SECTION_4 = bg.paper.section4(alpha)
POISSON = bg.Process(bg.Litter(bg.Poisson(lam)), bg.Fidelity(1))
EXAMPLE = bg.paper.modified_geometric(b, "2/5", "3/10", "1/2")
TWO = bg.Process(bg.Independent(bg.Bernoulli(p), bg.Poisson(lam)), bg.Promiscuous())
EVERY_CLAIM = claims.CLAIMS


@pytest.fixture
def only(monkeypatch):
    def keep(*patterns):
        kept = [c for c in EVERY_CLAIM if any(fnmatchcase(c.name, each) for each in patterns)]
        monkeypatch.setattr(claims, "CLAIMS", kept)

    return keep


@pytest.fixture
def check_of(monkeypatch):
    def check(sides, process, over, *needs, i=2, n=2):
        mine = claims.Claim("mine", "", "in", needs, sides)
        monkeypatch.setattr(claims, "CLAIMS", [mine])
        return bg.verify(process, over=over, i=i, n=n, digits=10).checks[0]

    return check


@pytest.mark.parametrize(
    ("process", "over"),
    [
        (SECTION_4, {alpha: (0, 1)}),
        (POISSON, {lam: (1.5, 2.5)}),
        (bg.Process(bg.Litter(2, p), bg.Fidelity(1)), {p: (0, 1)}),
        (TWO, {p: (0.3, 0.6), lam: (0.5, 1)}),
    ],
    ids=["from 0 to 1", "across r = 1", "r with a corner", "two parameters"],
)
def test_every_claim_is_settled(process, over):
    report = bg.verify(process, over=over, i=3, n=2, M=4, digits=10)
    assert report.ok and report.verdict("prop1.lower") == report.verdict("prop2.upper") == "holds"
    failures = [check for check in report.checks if check.verdict == "fails"]
    assert "prop2.step.smop.printed" in {check.claim for check in failures}
    for check in failures:
        assert all(low <= check.counterexample[x] <= high for x, (low, high) in over.items())


def test_a_mean_of_zero_is_covered(only):
    only("prop1.lower", "prop1.upper", "prop1.gap", "sharp.fgfp")
    assert bg.verify(POISSON, over={lam: (0, 1)}, i=1, n=2, digits=10).verdict("*") == "holds"


def test_the_means_up_to_a_critical_smop(only):
    only("prop2.lower", "prop2.step.one_sex.upper")
    process = bg.Process(bg.Independent(bg.Geometric(mean=lam), 0), bg.Asexual())
    assert bg.verify(process, over={lam: (0.5, 1.5)}, i=3, n=1, digits=10).verdict("*") == "holds"


def test_a_claim_covers_the_values_that_meet_its_needs(only):
    only("prop1.upper")
    report = bg.verify(SECTION_4, over={alpha: (0.2, 0.5)}, i=2, n=2)
    assert "1/2] where mu_f < 1" in repr(report.checks[0]) and "Only where" in repr(report)
    assert bg.verify(SECTION_4, over={alpha: ("1/3", 1)}, i=2, n=2).verdict("*") == "not applicable"


def test_a_ceiling_and_a_whole_parameter(only):
    only("sandwich.*")
    process = bg.Process(bg.Litter(3, p), bg.Capped(bg.Fidelity(1), sp.Symbol("K")))
    report = bg.verify(process, over={p: (0.2, 0.4), "K": (1, 2)}, i=2, n=2, digits=10)
    assert [check.verdict for check in report.checks] == ["not applicable", "holds"]
    assert "K in {1, 2}" in repr(report)


@pytest.mark.parametrize(
    ("process", "over"), [(SECTION_4, {alpha: (0.1, 0.3)}), (POISSON, {lam: (1, 1.5)})]
)
def test_numbers_alone_prove_the_sandwich(monkeypatch, only, process, over):
    only("sandwich.*")
    monkeypatch.setattr(verifier, "last_resorts", lambda *subject, **at: [])
    assert bg.verify(process, over=over, i=3, n=2, digits=10).verdict("*") == "holds"


@pytest.mark.parametrize(
    ("process", "x", "ends", "peak"),
    [(SECTION_4, alpha, (0.1, 0.3), R(137, 1000)), (POISSON, lam, (1, 1.5), R(1137, 1000))],
)
def test_a_claim_that_is_false_only_on_a_sliver_is_caught(check_of, process, x, ends, peak):
    level = R(str(process.subs({x: peak}).extinction_time(2).cdf(2, digits=20).mid))

    def margin(subject):
        """G falls as x rises, so this is below 0 only just above `peak`."""
        value = x * (subject.fgfp().mu / process.fgfp.mean)
        return claims.G - level + 2000 * (written_out(value) - peak) ** 2

    check = check_of(lambda s: [0, margin(s)], process, {x: ends})
    assert check.verdict == "fails" and 0 < check.counterexample[x] - peak < R(1, 100)
    assert check.rhs.upper < 0 and f"{x} = " in repr(check)
    assert check_of(lambda s: [-R(1, 100), margin(s)], process, {x: ends})


def test_a_failure_outside_the_needs_does_not_count(check_of):
    sides, over = lambda s: [s.r**2, 1], {alpha: (0.1, 0.5)}
    assert check_of(sides, SECTION_4, over, claims.has.females_subcritical)
    assert check_of(sides, SECTION_4, over).counterexample[alpha] > R(1, 3)


def test_a_failure_in_a_corner_of_two_parameters(check_of):
    check = check_of(lambda s: [claims.SF, R(1, 10)], TWO, {p: (0.1, 0.4), lam: (0.5, 1)})
    assert TWO.subs(check.counterexample).extinction_time(2).sf(2).lower > 0.1


def test_a_true_claim_with_no_proof_is_undecided(check_of):
    check = check_of(lambda s: [claims.HAT.subs(claims.M, 3), R(999, 1000)], POISSON, {lam: (2, 3)})
    assert check.verdict == "undecided" and check.remaining == {lam: sp.Interval(2, 3)}


def test_a_lemma_is_not_used_beyond_its_needs(check_of):
    harmonic = bg.Process(bg.Joint({(1, 9): p, (0, 0): 1 - p}), bg.Harmonic())
    sides = next(c.sides for c in EVERY_CLAIM if c.name == "sandwich.upper")
    assert not harmonic.mating.a2
    assert check_of(sides, harmonic, {p: (0.1, 0.9)}, i=3).verdict == "fails"


def test_a_ceiling_that_gives_a2_does_not_bound_the_rate_without_it():
    capped = bg.Process(bg.Joint({(2, 6): p, (0, 0): 1 - p}), bg.Capped(bg.Harmonic(), 2))
    margins = [written_out(each.margin) for each in verifier.last_resorts(claims.Subject(capped))]
    plain = [margin.subs(p, R(1, 5)) for margin in margins if not margin.has(claims.Quantity)]
    assert capped.mating.a2 and plain and min(plain) >= 0


@pytest.mark.parametrize(
    ("formula", "factor", "claim"),
    [
        ("q_lower", 1 + R(1, 10**20), "prop1.lower"),
        ("q_upper", 1 - R(1, 10**20), "prop1.upper"),
        ("gap_upper", R(1, 100), "prop1.gap"),
        ("mean_upper", R(1, 4), "prop2.upper"),
        ("c_n", R(1, 10**6), "prop3.tilde"),
        ("ville", R(1, 10**6), "sharp.ville"),
        ("any_line_survives", 1 - R(1, 10**20), "sandwich.upper"),
        ("mg_mean_lower", 2, "mg.mean.lower"),
    ],
)
def test_a_corrupted_bound_fails(monkeypatch, only, formula, factor, claim):
    only(claim)
    honest = getattr(formulas, formula)
    monkeypatch.setattr(formulas, formula, lambda *a, **k: factor * honest(*a, **k))
    report = bg.verify(EXAMPLE, over={b: (0.1, 0.3)}, i=[1, 3], n=[0, 2], M=4, digits=10)
    assert report.verdict(claim) == "fails" and not report.ok


def test_the_balanced_mean_up_to_r_equal_to_1(monkeypatch, only):
    only("balanced_mean")
    assert bg.verify(POISSON, over={lam: (1, 2)}, i=3, n=1, digits=5).verdict("*") == "holds"
    monkeypatch.setattr(_balanced, "imbalance_constant", lambda *moments: sp.S(10))
    assert bg.verify(POISSON, over={lam: (1, 2)}, i=3, n=1, digits=5).verdict("*") == "fails"


@pytest.mark.parametrize(
    ("process", "over", "message"),
    [
        (SECTION_4, None, "over="),
        (TWO, {p: (0, 1)}, "lam"),
        (SECTION_4, {alpha: (0, 2)}, "1 - alpha to be 0 or more"),
        (EXAMPLE, {b: (0, 1)}, "Narrow the range"),
        (POISSON, {lam: (1, sp.oo)}, "finite ends"),
        (POISSON.subs({lam: claims.M}), {"M": (1, 2)}, "another name"),
        (POISSON, {lam: (2, 1)}, "low end first"),
    ],
)
def test_bad_ranges(process, over, message):
    with pytest.raises(bg.ModelError, match=message):
        bg.verify(process, over=over)


def test_a_pgf_with_symbols_is_assumed_valid(only):
    only("sandwich.upper")
    process = bg.Process(bg.Litter(bg.FromPGF("exp(lam*(s + s^2 - 2))")), bg.Promiscuous())
    (check,) = bg.verify(process, over={"lam": (0.2, 0.5)}, i=2, n=1, digits=10).checks
    assert check and any("throughout the range" in each for each in check.assumptions)


def test_a_polynomial_pgf_is_proved_valid(only):
    only("sandwich.upper")
    process = bg.Process(bg.Litter(bg.FromPGF("(1 - p + p*s)*(1 + s^2)/2")), bg.Promiscuous())
    (check,) = bg.verify(process, over={"p": (0, 1)}, i=2, n=1, digits=10).checks
    assert check and not check.assumptions


@pytest.mark.parametrize("pgf", ["1/2 + {0}*s + (1/2 - {0})*s^2", "exp({0}*(s - 1) + s^2 - 1)"])
def test_a_pgf_that_is_invalid_on_a_sliver_is_refused(pgf):
    law = bg.FromPGF(pgf.format("(p - 0.37)*(p - 0.371)"))
    with pytest.raises(bg.ModelError, match="0 or more, but it is not at p = "):
        bg.verify(bg.Process(bg.Litter(law), bg.Promiscuous()), over={"p": (0, 1)})


def test_a_report_prints_its_range_and_pickles(only):
    only("prop1.upper", "prop1.step.limit.lower.printed")
    report = bg.verify(SECTION_4, over={alpha: (0, 0.5)}, i=2, n=2)
    assert "alpha in [0, 1/2]" in repr(report) and r"\alpha \in [0, 1/2]" in bg.latex(report)
    assert r"\alpha = 1/4" in bg.latex(report.checks[-1])
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)


def test_nothing_holds_for_want_of_a_moment_that_is_infinite(only):
    only("prop1.step.fgfp.lower", "balanced_mean")
    heavy = bg.FromPGF("s/2 + 1/2 + ((1 - s)^b - (1 - s))/4")
    process = bg.Process(bg.Independent(heavy, 1), bg.Fidelity())
    report = bg.verify(process, over={"b": (1.25, 1.75)}, i=1, n=1, digits=5)
    assert [check.verdict for check in report.checks] == ["undecided"] * 2


def test_a_power_too_large_to_write_out_costs_only_its_lemma(only):
    only("sandwich.upper")
    assert bg.verify(SECTION_4, over={alpha: (0.1, 0.2)}, i=10**400, n=1, digits=5).ok


def test_a_far_generation_is_left_to_the_lemmas(only):
    only("sandwich.upper")
    process = bg.Process(bg.Independent(bg.Bernoulli(p), bg.Bernoulli(p)), bg.Fidelity(1))
    (check,) = bg.verify(process, over={p: (0.1, 0.2)}, i=2, n=10**9, digits=5).checks
    assert check and "coupling under (A2)" in check.reason
