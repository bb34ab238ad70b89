"""`prove` on the package's own formulas and nodes."""

import random
from contextlib import suppress

import pytest
import sympy as sp
from mpmath import mp, mpf

import bgwp_sym as bg

alpha, lam, s, x = sp.symbols("alpha lam s x")
R = sp.Rational
MEAN = bg.Process(bg.Litter(bg.Poisson(lam)), bg.Fidelity(1)).smop.mean
NODE_MEAN = bg.Process(bg.Litter(bg.Poisson(lam), "1/3"), bg.Fidelity(3)).smop.mean
EXTINCT = bg.paper.section4(alpha).smop.pgf(0, n=sp.Symbol("n"))
LINE = bg.GaltonWatson(bg.Poisson(lam))
Q = LINE.extinction_time().exact.extinction_probability()


@pytest.mark.parametrize(
    ("true", "false", "over"),
    [
        (MEAN <= lam / 2, MEAN <= lam / 5, {lam: (1, 2)}),
        (MEAN.diff(lam) > 0, MEAN.diff(lam) > R(3, 10), {lam: (1, 2)}),
        (NODE_MEAN <= lam / 3, NODE_MEAN <= lam / 5, {lam: (1, 2)}),
        (NODE_MEAN.diff(lam) > 0, NODE_MEAN.diff(lam) > R(3, 10), {lam: (1, 2)}),
        (
            EXTINCT.subs("n", 30) > R(9, 10),
            EXTINCT.subs("n", 30) > R(9999, 10000),
            {alpha: (0.1, 0.3)},
        ),
        (
            EXTINCT.subs("n", 30).diff(alpha) < R(1, 100),
            EXTINCT.subs("n", 30).diff(alpha) > -R(1, 100),
            {alpha: (0.25, 0.3)},
        ),
        (
            LINE.pgf(s, n=20).diff(s) <= 1,
            LINE.pgf(s, n=20).diff(s) <= 0,
            {lam: (0.5, 0.9), s: (0, 1)},
        ),
        (Q <= 1 / lam, Q <= 1 / lam**3, {lam: (1.5, 3)}),
    ],
    ids=range(8),
)
def test_nodes_and_their_derivatives(true, false, over):
    assert bg.prove(true, over=over).verdict == "holds"
    point = bg.prove(false, over=over).counterexample
    assert bg.evaluate(false.gts - false.lts, at=point) <= 0


# Each law with its masses, written out again for floats.
LAWS = [
    (bg.Poisson(2 * x), lambda t, k: mp.exp(-2 * t) * (2 * t) ** k / mp.factorial(k)),
    (bg.Binomial(3, x), lambda t, k: mp.binomial(3, k) * t**k * (1 - t) ** (3 - k)),
    (bg.Geometric(mean=x), lambda t, k: t**k / (1 + t) ** (k + 1)),
    (bg.NegativeBinomial(x, 2), lambda t, k: 4 * (k + 1) * t**k / (2 + t) ** (k + 2)),
    (bg.Finite([x**2, 1 - x, x - x**2]), lambda t, k: [t**2, 1 - t, t - t**2, 0][min(k, 3)]),
]


def random_term(rng):
    """A formula in x, and its value by brute force."""
    (law, mass), k, j = rng.choice(LAWS), rng.randrange(4), sp.Symbol("j")

    def pgf(t, at):
        return mp.fsum(mass(t, k) * at**k for k in range(45))

    return rng.choice(
        [
            (law.pmf(k), lambda t: mass(t, k)),
            (law.mean, lambda t: mp.fsum(k * mass(t, k) for k in range(70))),
            (law.pgf(x), lambda t: pgf(t, t)),
            (bg.GaltonWatson(law).pgf(0, n=2), lambda t: pgf(t, mass(t, 0))),
            (
                sp.Sum(law.pmf(k - 2 * j), (j, 0, 3)),
                lambda t: mass(t, k) + mass(t, k % 2) * (k > 1),
            ),
            (
                sp.Piecewise((law.pmf(k), x < R(1, 2)), (1 - law.pmf(0), True)),
                lambda t: mass(t, k) if t < 0.5 else 1 - mass(t, 0),
            ),
        ]
    )


@pytest.mark.parametrize("seed", range(20))
def test_random_inequalities_between_laws_agree_with_brute_force(seed):
    rng = random.Random(seed)
    (a, value_a), (b, value_b), (c, value_c) = (random_term(rng) for _ in range(3))
    formula = sp.Max(a, b, evaluate=False) - c if seed % 3 == 0 else a * b - c

    def value(t):
        t = mpf(t)
        first, second = value_a(t), value_b(t)
        return (max(first, second) if seed % 3 == 0 else first * second) - value_c(t)

    least = R(float(min(value(t) for t in (*(k / 20 for k in range(2, 19)), 0.4999))))
    over = {x: (0.1, 0.9)}
    true = bg.prove(sp.Ge(formula, least - R(1, 50), evaluate=False), over=over, budget=3000)
    assert true.verdict == "holds"
    bound = least + R(1, 10**6)
    false = bg.prove(sp.Ge(formula, bound, evaluate=False), over=over, budget=3000)
    assert false.verdict == "fails" and value(float(false.counterexample[x])) < float(bound)


def test_a_sum_of_masses_counts_only_the_support():
    k = sp.Symbol("k")
    even = sp.Sum(bg.Finite(["1/4", "1/4", "1/2"]).pmf(2 * k), (k, 0, sp.oo))
    assert bg.prove(sp.Gt(even, R(9, 10), evaluate=False)).verdict == "fails"
    assert bg.prove(sp.Gt(even, R(7, 10), evaluate=False)).verdict == "holds"


@pytest.mark.parametrize("relation", [sp.Lt, sp.Ge])
def test_nothing_is_built_on_a_sum_with_a_pole(relation):
    k = sp.Symbol("k")
    claim = relation(sp.Sum(1 / (k * (k - 1)), (k, 0, sp.oo)), 0, evaluate=False)
    with suppress(bg.ModelError):
        assert bg.prove(claim).verdict == "undecided"


def test_a_value_that_is_out_of_reach_decides_nothing():
    far = bg.GaltonWatson(bg.Poisson(1)).pgf(R(-1, 2), n=10**30)
    for relation in (sp.Lt, sp.Gt):
        with bg.limits(seconds=0.5), suppress(bg.TooLargeError):
            claim = relation(far, 1 - R(2, 10**30), evaluate=False)
            assert bg.prove(claim, budget=10).verdict == "undecided"
