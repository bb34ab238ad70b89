from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        *[(quarter, "1/4") for quarter in ("1/4", "0.25", "25%", " 25 % ", "2.5e-1", 0.25)],
        *[(Fraction(1, 4), "1/4"), (Decimal("0.25"), "1/4"), (sp.Rational(1, 4), "1/4")],
        *[(0.1, "1/10"), (5.2, "26/5"), (1 / 3, "1/3"), (22 / 7, "22/7"), (1e-30, "1e-30")],
        *[(np.float64(0.1), "1/10"), (np.float32(0.1), "1/10"), (np.float32(1 / 3), "1/3")],
        *[(mpmath.mpf("0.1"), "1/10"), (mpmath.mpf(1) / 3, "1/3"), (sp.Float("0.1"), "1/10")],
        *[(np.int8(3), "3"), (0.123456789012, "0.123456789012")],
    ],
)
def test_numbers_are_read_as_they_were_meant(given, meant):
    assert bg.Poisson(given).mean == sp.Rational(meant)


def test_an_mpf_is_read_at_its_own_precision():
    with mpmath.workdps(50):
        third, long = mpmath.mpf(1) / 3, mpmath.mpf("0.12345678901234567890123")
    assert bg.Poisson(third).mean == sp.Rational(1, 3)
    assert bg.Poisson(long).mean == sp.Rational("0.12345678901234567890123")


@pytest.mark.parametrize(
    "given",
    [
        *(float("nan"), float("inf"), True, np.True_, None, [1], 1j, sp.oo, sp.nan, sp.I),
        *(Decimal("NaN"), mpmath.inf, "nan", "", "1/0", "abc", "1,5", "9^9^9^9", "1e999999999"),
    ],
    ids=repr,
)
def test_what_is_not_a_number_is_refused(given):
    with pytest.raises(bg.ModelError):
        bg.Poisson(given)


def test_text_is_never_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    calls = (bg.Poisson, bg.FromPGF, bg.evaluate, bg.prove, bg.Poisson(1).pgf, bg.Poisson(1).pmf)
    for call in (*calls, lambda text: bg.paper.section4().subs(alpha=text)):
        with pytest.raises(bg.ModelError):
            call(code)
    assert not list(tmp_path.iterdir())


def test_limits_change_only_inside_the_block():
    time = bg.paper.section4("1/4").extinction_time()
    with bg.limits(digits=10), pytest.raises(bg.TooLargeError, match=r"limits\(digits="):
        time.cdf(2, digits=20)
    assert time.cdf(2, digits=20).digits == 20
    with pytest.raises(bg.ModelError, match="no limit named 'time'"), bg.limits(time=1):
        pass


QUARTER = bg.paper.section4("1/4")


@pytest.mark.parametrize(
    "call",
    [
        *(bg.Finite, bg.Joint.from_counts, bg.bounds.modified_geometric, bg.read_broods),
        lambda value: bg.Joint.from_counts([value]),
        lambda value: bg.Mating(min, value),
        lambda value: QUARTER.simulate(n=1, runs=2, seed=value),
        lambda value: QUARTER.simulate(n=1, runs=2).cdf(1, value),
    ],
)
@pytest.mark.parametrize(
    "value", [np.array(2.5), np.full((2, 2), -1), sp.Symbol("x") > 1], ids=repr
)
def test_the_wrong_kind_of_value_is_a_model_error(call, value):
    with pytest.raises(bg.ModelError):
        call(value)


@pytest.mark.parametrize(
    ("fact", "value"),
    [
        ("integer", sp.log(2) * sp.log(3)),
        ("positive", sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1 - sp.Rational(1, 10**400)),
    ],
)
def test_a_constant_is_held_to_its_symbols_assumptions(fact, value):
    with pytest.raises(bg.ModelError, match=f"declared {fact}"):
        bg.enclose(sp.Symbol("p", **{fact: True}), {"p": value})


@pytest.mark.parametrize("fact", ["odd", "prime", "irrational", "imaginary"])
def test_a_value_must_meet_what_sympy_may_have_used_of_its_symbol(fact):
    x = sp.Symbol("x", **{fact: True})
    with pytest.raises(bg.ModelError, match=f"declared {fact}"):
        bg.enclose((-1) ** x + x, at={x: 4})


HUGE = 10**5000
MONOGAMOUS = bg.Process(bg.Litter(3), bg.Fidelity())


@pytest.mark.parametrize(
    "make",
    [
        lambda: bg.Finite({HUGE: 1}),
        lambda: bg.Joint({(HUGE, 1): 1}),
        lambda: MONOGAMOUS.chain(HUGE),
        lambda: MONOGAMOUS.generation(n=HUGE),
        lambda: 1 - bg.GaltonWatson(bg.Poisson(1)).pgf(0, n=HUGE),
        lambda: bg.GaltonWatson(bg.Poisson(1)).pgf(Fraction(1, HUGE), n=sp.Symbol("n")),
    ],
)
def test_a_huge_integer_can_be_shown(make):
    assert "10000000" in repr(make()) and "10000000" in bg.latex(make())


@pytest.mark.parametrize(
    "call",
    [
        lambda: bg.Finite({HUGE: 2}),
        lambda: bg.Joint({(HUGE, 1, 1): 1}),
        lambda: bg.Mating(Fraction(HUGE, 3)),
        lambda: bg.Mating(lambda x, y: HUGE),
        lambda: MONOGAMOUS.subs({HUGE: 1}),
    ],
)
def test_a_huge_integer_is_named_briefly_in_an_error(call):
    with pytest.raises(bg.ModelError, match=r"\(5001 digits\)"):
        call()


@pytest.mark.parametrize(
    "time", [np.timedelta64(3, "D"), np.array(np.timedelta64(3, "ns")), np.datetime64(3, "ns")]
)
def test_a_time_is_no_number(time):
    for call in (bg.Poisson, MONOGAMOUS.extinction_time().cdf):
        with pytest.raises(bg.ModelError, match="is a time"):
            call(time)
