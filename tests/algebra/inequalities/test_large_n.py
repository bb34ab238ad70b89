import random
from fractions import Fraction

import pytest
import sympy as sp
from mpmath import mp

import bgwp_sym as bg
from bgwp_sym import prove

n, i = sp.symbols("n i", integer=True)
m = sp.Symbol("m")
R = sp.Rational
EVERY_N = {n: (1, sp.oo)}
AS_TEXT = {"n": sp.Range(1, sp.oo)}


def capped_time(size, capacity):
    return bg.Process(bg.Litter(size), bg.Capped(bg.Fidelity(1), capacity)).extinction_time(2)


@pytest.mark.parametrize(
    "claim",
    [
        "n^2 <= 2^n + 1",
        "(2*n - 3)^2 >= 1",
        "n*0.99999^n <= 36788",
        "1 - (1 - 2^(-n))^3 <= 3*2^(-n)",
        "(-0.9)^n + 0.95^n > 0",
        "min(1, 100*0.9^n) <= 100*0.91^n",
        "log(n) < sqrt(n)",
    ],
)
def test_true_claims_are_proved(claim):
    assert prove(claim, over=AS_TEXT).verdict == "holds"


@pytest.mark.parametrize(
    ("claim", "margin"),
    [
        ("n^2 <= 2^n", lambda k: 2**k - k * k),
        ("n*0.99999^n <= 36787", lambda k: 36787 - k * mp.mpf("0.99999") ** k),
        ("1.000001^n <= 1000 + n", lambda k: 1000 + k - mp.mpf("1.000001") ** k),
        (
            "1 - (1 - 2^(-n))^3 >= 0.5001^n",
            lambda k: 1 - (1 - Fraction(1, 2**k)) ** 3 - Fraction("0.5001") ** k,
        ),
        ("log(n)^3 < n", lambda k: k - mp.log(k) ** 3),
    ],
)
def test_a_false_claim_gets_its_first_counterexample(claim, margin):
    (k,) = map(int, prove(claim, over=AS_TEXT).counterexample.values())
    with mp.workdps(40):
        assert margin(k) < 0 <= margin(k - 1)


def test_random_sums_agree_with_brute_force():
    """With these sizes, each sum has taken its last signs long before n = 400."""
    rng, verdicts = random.Random(3), []
    bases = [Fraction(k, 4) for k in (-3, -2, 1, 2, 3, 4, 5)]
    for _ in range(40):
        terms = [(rng.randint(-9, 30), rng.randrange(3), rng.choice(bases)) for _ in range(3)]
        total = sum(c * n**p * R(b) ** n for c, p, b in terms)
        check = prove(sp.Gt(total, 0, evaluate=False), over=EVERY_N, budget=4000)
        false = [k for k in range(1, 400) if sum(c * k**p * b**k for c, p, b in terms) <= 0]
        verdicts.append(check.verdict)
        assert check.counterexample == ({n: false[0]} if false else None), terms
    assert verdicts.count("holds") >= 10 and verdicts.count("fails") >= 10


@pytest.mark.parametrize(("size", "capacity"), [(4, 2), (4, 5), (bg.Poisson(2), 3)])
def test_finite_chains(size, capacity):
    time = capped_time(size, capacity)
    sf, rate = time.exact.sf(n), R(str(time.decay_rate(digits=8).mid))
    assert prove(time.exact.sf(n + 1) < sf, over=EVERY_N)
    assert prove(time.exact.pmf(n) >= 0, over={n: (0, sp.oo)})
    assert prove(sf <= 2 * (rate + R(1, 10**5)) ** n, over=EVERY_N)
    slower = rate - R(1, 1000)
    k = int(prove(sf <= 2 * slower**n, over=EVERY_N).counterexample[n])
    assert k > 100
    assert time.sf(k) > 2 * slower**k and time.sf(k - 1) < 2 * slower ** (k - 1)


def test_a_linear_fractional_law_over_a_range_of_its_mean():
    sf = bg.GaltonWatson(bg.Geometric(mean=m)).extinction_time(1).exact.sf(n)
    assert prove(sf <= m**n, over=EVERY_N | {m: (R(1, 10), 3)})
    assert prove(sf >= (1 - m) * m**n, over=EVERY_N | {m: (0, 1)})
    at = prove(sf >= m**n / 2, over=EVERY_N | {m: (0.1, 0.51)}).counterexample
    assert (1 - at[m]) / (1 - at[m] ** (at[n] + 1)) < R(1, 2)


def test_another_integer_takes_each_of_its_values():
    sf = bg.GaltonWatson(bg.Geometric(mean="1/2")).extinction_time(i).exact.sf(n)
    assert prove(sf <= i / 2**n, over=EVERY_N | {i: (1, 5)})
    assert prove(sf <= 2 / 2**n, over=EVERY_N | {i: (1, 5)}).counterexample[i] == 5


def test_a_plain_symbol_is_whole_only_where_it_must_be():
    plain = sp.Symbol("n")
    check = prove(capped_time(4, 3).exact.sf(plain) < 1, over={plain: (1, sp.oo)})
    assert check and "for n in {1, 2, ...}" in repr(check)
    assert prove("n*2^(-n) <= 0.54", over={"n": (1, sp.oo)})
    assert not prove("n*2^(-n) <= 0.5", over={"n": (1, sp.oo)}).counterexample[plain].is_integer
    assert prove("n*2^(-n) <= 0.5", over=AS_TEXT)


def test_no_term_outgrows_the_rest():
    check = prove(sp.sin(n) + sp.sin(2 * n) / 2 < R(13, 10), over=EVERY_N)
    assert check.verdict == "undecided" and "outgrow" in check.reason
    assert check.remaining[n].sup == sp.oo


def test_a_late_pole_is_not_passed_over():
    check = prove("(n - 70)/(n - 70) > 0", over=AS_TEXT)
    assert check.verdict == "undecided" and "undefined for n in {70}" in check.reason


@pytest.mark.parametrize(
    "over",
    [
        {n: (1, sp.oo), i: (1, sp.oo)},
        {n: (-sp.oo, 1), i: (1, 2)},
        {sp.Symbol("n", even=True): (2, sp.oo), i: (1, 2)},
    ],
)
def test_other_unbounded_integers_are_refused(over):
    with pytest.raises(bg.ModelError, match="finite ends"):
        prove(2**n > -i, over=over)
