"""Random sums and cases built from the laws, against terms added one by one in mpmath."""

import random

import mpmath
import pytest
import sympy as sp
from mpmath import mpf

import bgwp_sym as bg
from tests.oracles import assert_encloses, fraction

k, x = sp.symbols("k x")
DIGITS, TERMS = 20, 400  # every series here falls about as fast as 0.7^k, or faster


def random_law(rng):
    """A law, and its mass at whole j >= 0 from the textbook formula."""
    a, n = rng.randint(1, 6), rng.randint(1, 30)
    p, q = sp.Rational(a, 10), mpf(a) / 10
    table = [q, 0, (1 - q) / 2, (1 - q) / 2]
    return rng.choice(
        [
            (bg.Poisson(n * p), lambda j: mpmath.exp(-n * q) * (n * q) ** j / mpmath.factorial(j)),
            (bg.Binomial(n, p), lambda j: mpmath.binomial(n, j) * q**j * (1 - q) ** (n - j)),
            (bg.Geometric(mean=p / (1 - p)), lambda j: (1 - q) * q**j),
            (
                bg.NegativeBinomial(mean=5 * p / (2 - 2 * p), dispersion="5/2"),
                lambda j: mpmath.binomial(j + 1.5, j) * (1 - q) ** 2.5 * q**j,
            ),
            (
                bg.ModifiedGeometric("1/4", p),
                lambda j: q ** (j - 1) / 4 if j else 1 - 1 / (4 - 4 * q),
            ),
            (bg.Finite([p, 0, (1 - p) / 2, (1 - p) / 2]), lambda j: table[j] if j < 4 else 0),
            (bg.Constant(n), lambda j: int(j == n)),
        ]
    )


def random_mass(rng):
    (law, mass), slope, shift = random_law(rng), rng.choice([1, 1, 2, 3, -1]), rng.randint(-4, 4)
    if slope == 3 and rng.random() < 0.5:
        slope = sp.Rational(3, 2)

    def plain(j):
        at = slope * j + shift
        return mpf(mass(int(at))) if at >= 0 and at == int(at) else mpf(0)

    return law.pmf(slope * k + shift), plain


def random_weight(rng):
    c = rng.randint(1, 40)
    return rng.choice(
        [
            (k**2 + c, lambda j: j**2 + c),
            (sp.Min(k, c), lambda j: min(j, c)),
            (sp.Max(k - c, 1), lambda j: max(j - c, 1)),
            (sp.Abs(k - c), lambda j: abs(j - c)),
            (sp.floor(k / 3), lambda j: j // 3),
            (sp.Mod(k, 4) + 1, lambda j: j % 4 + 1),
            (x**k, lambda j: (mpf(-9) / 10) ** j),
            (1 / (2 * k - 2 * c - 1), lambda j: 1 / mpf(2 * j - 2 * c - 1)),
            (sp.Heaviside(k - c), lambda j: (j > c) + mpf(j == c) / 2),
            (
                sp.Piecewise((sp.log(k - c), k > c), (sp.sqrt(c + 1 - k), True)),
                lambda j: mpmath.log(j - c) if j > c else mpmath.sqrt(c + 1 - j),
            ),
        ]
    )


@pytest.mark.parametrize("seed", range(60))
def test_an_enclosure_holds_the_sum_of_the_terms(seed):
    rng = random.Random(seed)
    with mpmath.workdps(90):
        factors = [random_mass(rng) for _ in range(rng.choice([1, 1, 2]))]
        factors += [random_weight(rng) for _ in range(rng.randint(1, 2))]
        first = rng.randint(-6, 4)
        last = rng.choice([sp.oo, sp.oo, sp.oo, first, first + 25, 10**9])
        indices = range(first, int(min(last, TERMS)) + 1)
        terms = [mpmath.fprod(plain(j) for _, plain in factors) for j in indices]
        truth = fraction(mpmath.nstr(mpmath.fsum(terms), 80))
    expr = sp.Sum(sp.Mul(*(term for term, _ in factors)), (k, first, last))
    found = bg.enclose(expr, {x: "-9/10"} if expr.has(x) else None, DIGITS)
    assert_encloses(found, truth, DIGITS, significant=True, slack=abs(truth) / 10**35)
