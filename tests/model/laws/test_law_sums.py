import pickle

import pytest
import scipy.stats
import sympy as sp

import bgwp_sym as bg

s, a, b, p, n, k = sp.symbols("s a b p n k")
third = sp.Rational(1, 3)


@pytest.mark.parametrize(
    ("x", "y", "total"),
    [
        (bg.Poisson(a), bg.Poisson(b), bg.Poisson(a + b)),
        (bg.Binomial(n, p), bg.Bernoulli(p), bg.Binomial(n + 1, p)),
        (bg.Constant(2), 3, bg.Constant(5)),
        (bg.Geometric(mean=a), bg.Geometric(mean=a), bg.NegativeBinomial(2 * a, 2)),
        (bg.NegativeBinomial(1, "1/2"), bg.NegativeBinomial(4, 2), bg.NegativeBinomial(5, "5/2")),
        (bg.ModifiedGeometric("1/4", "1/2"), bg.Geometric(mean=1), bg.NegativeBinomial(2, 2)),
        (bg.Geometric(mean=2), 1, bg.ModifiedGeometric("1/3", "2/3")),
        (bg.Poisson(0), bg.Geometric(mean=2), bg.Geometric(mean=2)),
        (bg.Bernoulli(0.5), bg.Bernoulli(third), bg.Finite([2, 3, 1], normalize=True)),
        (bg.Poisson(1), scipy.stats.poisson(2), bg.Poisson(3)),
    ],
)
def test_a_sum_stays_in_its_family(x, y, total):
    assert x + y == y + x == total


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (bg.Poisson(1), bg.Binomial(2, third)),
        (bg.Geometric(mean=1), bg.Geometric(mean=2)),
        (bg.Constant(2), bg.Poisson(third)),
    ],
)
def test_any_other_sum_is_the_convolution(x, y):
    total = x + y
    assert (total.mean, total.variance) == (x.mean + y.mean, x.variance + y.variance)
    assert total == y + x == pickle.loads(pickle.dumps(total)) and hash(total) == hash(y + x)
    for value in (-1, 0, 1, sp.S.Half, 2, 4):
        truth = sum(x.pmf(j) * y.pmf(value - j) for j in range(5))
        assert sp.expand(total.pmf(value) - truth) == 0
        assert truth in bg.enclose(total.pmf(k), {k: value})
    two_steps = total.pgf(x.pmf(0) * y.pmf(0))
    assert two_steps in bg.GaltonWatson(total).extinction_time().cdf(2, 20)
    no_couple = 2 * x.pgf("1/2") * y.pgf("1/2") - total.pmf(0)
    assert no_couple in bg.Process(bg.Litter(total), bg.Fidelity()).extinction_time().cdf(1, 12)
    assert "X_{1} + X_{2}" in bg.latex(total)


def test_parts_find_their_family_later():
    mixed = bg.Poisson(1) + bg.Geometric(mean=a) + bg.Poisson(2)
    assert repr(mixed) == "Geometric(mean=a) + Poisson(3)"
    assert (mixed + bg.Geometric(mean=b)).subs(a=1, b=1) == bg.NegativeBinomial(2, 2) + bg.Poisson(
        3
    )
    assert sum([bg.Bernoulli(p)] * 3) == bg.Binomial(3, p)


@pytest.mark.parametrize("other", [-1, 0.5, "x", None, bg.Litter(2)])
def test_only_laws_are_added(other):
    with pytest.raises(bg.ModelError):
        bg.Poisson(1) + other


@pytest.mark.parametrize("other", [bg.Geometric(mean=1), bg.ModifiedGeometric("1/5", "2/5")])
def test_a_mass_that_is_a_sum_can_be_summed(other):
    k, law = sp.Symbol("k"), bg.Poisson(2) + other
    total = sp.Sum(k * law.pmf(k), (k, 0, 4))
    assert not total.free_symbols
    assert sum(size * law.pmf(size) for size in range(5)) in bg.enclose(total)


def test_a_symbol_named_j_is_not_taken_for_the_index_of_a_sum():
    j, k = sp.Symbol("j", integer=True, nonnegative=True), sp.Symbol("k")
    progeny = bg.GaltonWatson(bg.Finite(["1/2", "1/4", "1/4"])).total_progeny()
    for law in (bg.Poisson(1) + bg.Geometric(mean=1), progeny):
        for mass in (law.pmf(j), law.pmf(k).subs(k, j)):
            assert law.pmf(5) in bg.enclose(mass, at={j: 5})
        assert law.pmf(k) == law.pmf(k) and "j'" in bg.latex(law.pmf(j))
