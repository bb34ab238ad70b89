import pytest
import sympy as sp
from sympy import Product, Sum, factorial, log, oo, pi, sqrt

import bgwp_sym as bg
from tests.oracles import assert_encloses, fraction

j, k, x = sp.symbols("j k x")
R, HALF = sp.Rational, sp.S.Half
F, P, G = bg.Finite(["1/4", "1/4", "1/2"]), bg.Poisson(2), bg.Geometric(mean=1)
LAWS = [
    F,
    P,
    G,
    bg.Bernoulli("1/3"),
    bg.Constant(10**9),
    bg.Binomial(3, "1/4"),
    bg.NegativeBinomial("5/2", "1/3"),
    bg.ModifiedGeometric("9/50", "2/5"),
    bg.Poisson(5000),
    bg.Geometric(mean=10**6),
]


def series(term, first=0, last=oo):
    return Sum(term, (k, first, last))


def assert_value(expr, truth, at=None, digits=20):
    truth = fraction(sp.N(truth, digits + 30))
    slack = abs(truth) / 10 ** (digits + 25)
    assert_encloses(bg.enclose(expr, at, digits), truth, digits, significant=True, slack=slack)


@pytest.mark.parametrize(
    ("expr", "truth"),
    [
        (series(F.pmf(2 * k)), R(3, 4)),
        (series(F.pmf(k) * G.pmf(1 - k), 0, 2), R(3, 16)),
        (series(1 / (2 * k + 1) - 1 / (2 * k + 2)), log(2)),
        (series(1 / (k**2 + 1)), (1 + pi * sp.coth(pi)) / 2),
        (
            series(1 / ((k + 1) ** 4 + 1), -oo),
            pi
            / sqrt(2)
            * (sp.sinh(pi * sqrt(2)) + sp.sin(pi * sqrt(2)))
            / (sp.cosh(pi * sqrt(2)) - sp.cos(pi * sqrt(2))),
        ),
        (series(k ** R(-101, 100), 1), sp.zeta(R(101, 100))),
        (series((-1) ** k / sqrt(k), 1), (sqrt(2) - 1) * sp.zeta(HALF)),
        (series(1 / k - log(1 + 1 / k), 1), sp.EulerGamma),
        (series(1 / k - 1 / (k + sqrt(2)), 1), sp.digamma(1 + sqrt(2)) + sp.EulerGamma),
        (series(R(9999, 10000) ** k / k, 1), log(10000)),
        (series((-900) ** k / factorial(2 * k)), sp.cos(30)),
        (series(sp.catalan(k) / 4**k), 2),
        (series(k ** (k - 1) * sp.exp(-k) / factorial(k), 1), 1),
        (series(sp.harmonic(k) / 2**k, 1), log(4)),
        (series(sp.Piecewise((1 / (k * (k + 1)), k >= 10**6), (0, True))), R(1, 10**6)),
        (series(2**k, -oo, 0), 2),
        (series(k, 5, 2), -7),
        (series(k / 2**k, HALF), 3 / sqrt(2)),
        (series(1 / k, 1, 10**30), log(10**30) + sp.EulerGamma + R(1, 2 * 10**30)),
        (Sum(HALF ** (j + k), (j, 0, k), (k, 0, oo)), R(8, 3)),
        (Sum(HALF**j, (j, k, oo), (k, 0, oo)), 4),
        (Sum(j * sp.binomial(k, j) * P.pmf(k) / 2**k, (j, 0, k), (k, 0, oo)), 1),
        (Sum(sp.Min(j, k) * G.pmf(j) * G.pmf(k), (j, 0, oo), (k, 0, oo)), R(1, 3)),
        (series(1 / Product(j, (j, 1, k))), sp.E),
        (Product(1 - 1 / k**2, (k, 2, oo)), HALF),
        (Product(1 - R(25, 4) / k**2, (k, 1, oo)), 2 / (5 * pi)),
        (Product(k, (k, 1, 10**4)), factorial(10**4)),
    ],
    ids=lambda value: str(value)[:60] if isinstance(value, Sum | Product) else "",
)
def test_a_sum_or_product_has_its_known_value(expr, truth):
    assert_value(expr, truth)


def test_many_digits_and_parameters():
    assert_value(series(1 / k**x, 1), pi**2 / 6, {x: 2}, digits=120)
    assert_value(series(k * x**k), pi / (pi - 1) ** 2, {x: 1 / pi})
    assert_value(series(x**k), 1, {x: 0})
    assert bg.evaluate(series(F.pmf(2 * k))) == pytest.approx(0.75)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_masses_add_up_to_their_law(law):
    assert_value(series(law.pmf(k), -oo), 1)
    assert_value(series(k**2 * law.pmf(k)), law.variance + law.mean**2)
    if law.mean < 10:
        assert_value(series(x**k * law.pmf(k)), law.pgf(R(-1, 3)), {x: R(-1, 3)})


def test_the_mean_time_is_the_sum_of_the_survival_probabilities():
    survival = 1 - bg.GaltonWatson(bg.Poisson(HALF)).pgf(0, n=k)
    s, total = sp.Float(0, 60), 0
    for _ in range(170):
        s, total = sp.exp((s - 1) / 2), total + 1 - s
    assert_value(series(survival), total)


@pytest.mark.parametrize(
    ("expr", "error", "message"),
    [
        (series(1 / (k * (k - 1))), bg.ModelError, "at k = 0"),
        (series(1 / (k - 10**6) ** 2), bg.ModelError, "at k = 1000000"),
        (series(1 / (k + 70) ** 2, -oo), bg.ModelError, "at k = -70"),
        (series(sqrt(40 - k) / 2**k), bg.ModelError, "at k = 41"),
        (Product(1 + 1 / (k - 99) ** 2, (k, 0, oo)), bg.ModelError, "at k = 99"),
        (series(1 / k, 1), bg.ModelError, "diverges"),
        (series(1 / (k * log(k)), 2), bg.ModelError, "diverges"),
        (series((-1) ** k), bg.ModelError, "diverges"),
        (series(2**-k + R(1, 10**50) / (k + 1)), bg.ModelError, "diverges"),
        (series(k / (k**2 + 1), -oo), bg.ModelError, "diverges"),
        (series(sp.sin(k) / k, 1), bg.UndecidedError, "not proved to converge"),
        (series(k, HALF, 3), bg.ModelError, "whole number of steps"),
        (series(k * Sum(G.pmf(k - j), (j, 0, 3))), bg.ModelError, "outside its Sum"),
    ],
    ids=lambda value: str(value)[:60] if isinstance(value, Sum | Product) else "",
)
def test_a_sum_without_a_proved_value_says_why(expr, error, message):
    with pytest.raises(error, match=message):
        bg.enclose(expr)


def test_a_proof_rests_on_the_proved_value():
    assert not bg.prove(sp.Gt(series(F.pmf(2 * k)), R(9, 10), evaluate=False))
    assert bg.prove(series(x**k) <= 3, over={x: (0, HALF)})


def test_a_long_product_of_negative_factors_is_refused():
    with pytest.raises(bg.TooLargeError):
        bg.enclose(Product(-k, (k, 1, 10**9)))
