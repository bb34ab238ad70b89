import pickle

import pytest
import sympy as sp
from sympy import Rational, exp, log, oo, sqrt

import bgwp_sym as bg

s, a, b = sp.symbols("s a b")
half = sp.S.Half

# Each has a formula with no value at 0 or at 1, and masses that are known on their own.
REMOVABLE = {
    "catalan": ((1 - sqrt(1 - s)) / s, lambda k: sp.catalan(k) / 2 ** (2 * k + 1), oo),
    "soliton": (s + (1 - s) * log(1 - s), lambda k: Rational(1, k * (k - 1)) if k > 1 else 0, oo),
    "both ends": (1 + (1 - s) * log(1 - s) / s, lambda k: Rational(1, k * k + k) if k else 0, oo),
    "shifted poisson": (
        (exp(s) - 1) / (s * (sp.E - 1)),
        lambda k: 1 / (sp.factorial(k + 1) * (sp.E - 1)),
        1 / (sp.E - 1),
    ),
    "mixed poisson": (
        (exp(s - 1) - 1) / (s - 1),
        lambda k: 1 - sum(1 / sp.factorial(j) for j in range(k + 1)) / sp.E,
        half,
    ),
}


@pytest.mark.parametrize(("pgf", "mass", "mean"), REMOVABLE.values(), ids=REMOVABLE)
def test_removable_singularities(pgf, mass, mean):
    law = bg.FromPGF(pgf, s)
    assert (law.pgf(s), law.pgf(1)) == (pgf, 1) and pickle.loads(pickle.dumps(law)) == law
    assert law.mean == mean or sp.simplify(law.mean - mean) == 0
    for k in range(5):
        assert sp.simplify(law.pmf(k) - mass(k)) == 0
    first = mass(0) and pgf.subs(s, mass(0))
    found = bg.GaltonWatson(law).extinction_time().cdf(2, 20)
    assert first in found and found.width < 1e-20
    tiny = Rational(1, 10**40)
    assert pgf.subs(s, tiny) in bg.enclose(law.pgf(tiny))


def test_such_a_law_serves_as_a_litter():
    pgf = (exp(s) - 1) / (s * (sp.E - 1))
    process = bg.Process(bg.Litter(bg.FromPGF(pgf, s), "1/3"), bg.Fidelity())
    # No couple forms if there is no daughter, or no son.
    truth = pgf.subs(s, Rational(1, 3)) + pgf.subs(s, Rational(2, 3)) - 1 / (sp.E - 1)
    assert truth in process.extinction_time().cdf(1, 12)
    assert sp.simplify(process.fgfp.mean - 1 / (3 * (sp.E - 1))) == 0


def test_the_luria_delbrueck_law():
    law = bg.FromPGF((1 - s) ** (a * (1 - s) / s), s)
    assert [sp.expand(law.pmf(k) * exp(a)) for k in range(3)] == [1, a / 2, a / 6 + a**2 / 8]
    assert (law.mean.subs(a, 2), law.mean.subs(a, 0), law.subs(a=2).mean) == (oo, 0, oo)


@pytest.mark.parametrize(
    ("pgf", "moments"),
    [
        (1 - a * (1 - s) ** b, {half: (oo, oo), 1: (half, half**2)}),
        (exp(-a * (1 - s) ** b), {half: (oo, oo), 1: (half, half)}),
        (s + a * (1 - s) ** (1 + b), {half: (1, oo), 1: (1, 1)}),
        (1 - ((1 - s) ** -b + a) ** (-1 / b), {half: (1, oo), 1: (1, 1)}),
    ],
)
def test_moments_are_limits_with_their_conditions(pgf, moments):
    law = bg.FromPGF(pgf, s)
    for power, truth in moments.items():
        at = {a: half, b: power}
        assert (law.mean.subs(at), law.variance.subs(at)) == truth
        assert (law.subs(at).mean, law.subs(at).variance) == truth
    assert "<" not in sp.latex(law.mean) and "<s>" not in str(law.variance)


def test_the_cases_of_a_mean():
    a, b = sp.symbols("a b", positive=True)
    mean = bg.FromPGF(1 - a * (1 - s) ** b, s).mean
    assert mean == sp.Piecewise((a, sp.Eq(b, 1)), (0, b > 1), (oo, True))


def test_logarithms_decide_a_moment():
    # The masses fall as 1/k^3 and as 1/k^4.
    cubic = bg.FromPGF(
        (1 + 3 * s - (1 - s) ** 2 * log(1 - s)) / 4 + (1 - s) ** 2 / 2 - (1 - s) / 2, s
    )
    assert (cubic.mean, cubic.variance) == (Rational(5, 4), oo)
    quartic = bg.FromPGF(3 * (1 - s) ** 3 * log(1 - s) + 3 * s - 15 * s**2 / 2 + 11 * s**3 / 2, s)
    assert quartic.pmf(6) == Rational(18, 6 * 5 * 4 * 3)
    assert (quartic.mean, quartic.variance) == (Rational(9, 2), Rational(9, 4))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bg.FromPGF(1 + s * log(s), s), "power series at s = 0"),
        (lambda: bg.FromPGF(1 / s, s), "power series at s = 0"),
        (lambda: bg.FromPGF(s / (1 - s), s), "is oo at s = 1"),
        (lambda: bg.FromPGF((1 - sqrt(1 - s)) / (2 * s), s), "is 1/2 at s = 1"),
        (lambda: bg.FromPGF(1 - a * (1 - s) ** b, s).subs(a=half, b=3), r"\(1 - s\)\*\*3/2 is not"),
        (lambda: bg.FromPGF(a * s, s).subs(a=2), r"pgf 2\*s is 2"),
    ],
)
def test_what_is_no_pgf_is_named_in_s(build, message):
    with pytest.raises(bg.ModelError, match=message):
        build()


def test_a_total_that_is_not_proved_to_be_one_is_an_assumption():
    almost = half + sp.erf(60) / 2
    for law in (bg.Finite([half, almost - half]), bg.ModifiedGeometric(half, 1 - sp.erf(60) / 2)):
        assert bg.GaltonWatson(law).extinction_time().cdf(1, 6).assumptions


def test_a_law_derived_from_a_formula_in_symbols_checks_it_when_they_get_values():
    brood = bg.Litter(bg.FromPGF(exp(s - 1) + a * s**9 * (1 - s), s), female="99/100")
    for law in (brood.females, brood.surviving("99/100").size):
        with pytest.raises(bg.ModelError, match="no valid mass at 9"):
            law.subs(a="1/100")
        risk = bg.GaltonWatson(law.subs(a="1e-9")).extinction_time().cdf(2)
        assert len(risk.assumptions) == 1 and "is a pgf" in risk.assumptions[0]
