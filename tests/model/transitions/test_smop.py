import mpmath
import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.model.transitions.smop import balanced_poisson


def test_the_least_of_linear_fractional_sexes():
    females, males = bg.ModifiedGeometric("1/5", "2/5"), bg.Geometric(mean=2)
    smop = bg.Process(bg.Independent(females, males), bg.Fidelity()).smop

    def at_least(j):
        return sp.prod(1 - sum(law.pmf(k) for k in range(j)) for law in (females, males))

    assert isinstance(smop.law, bg.ModifiedGeometric)
    assert all(smop.law.pmf(j) == at_least(j) - at_least(j + 1) for j in range(6))
    mu = sp.Symbol("mu")
    both = bg.Process(bg.Independent(*[bg.Geometric(mean=mu)] * 2), bg.Fidelity()).smop
    assert sp.cancel(both.mean - mu**2 / (1 + 2 * mu)) == 0


def test_a_geometric_litter_has_dependent_sexes():
    smop = bg.Process(bg.Litter(bg.Geometric(mean=2)), bg.Fidelity()).smop
    assert not isinstance(smop.law, bg.ModifiedGeometric)


@pytest.mark.parametrize("i", [1, 3])
def test_poisson_sexes_against_a_double_sum(i):
    lam = sp.Symbol("lambda")
    process = bg.Process(bg.Litter(bg.Poisson(lam)), bg.Fidelity())
    masses = [mpmath.exp(-1.5 * i) * (1.5 * i) ** k / mpmath.factorial(k) for k in range(40)]
    mean, second = (
        sum(min(x, y) ** power * p * q for x, p in enumerate(masses) for y, q in enumerate(masses))
        for power in (1, 2)
    )
    found = [i * process.growth_rate(i), *balanced_poisson(process.offspring, process.mating, i)]
    found += [process.smop.mean, process.smop.variance] * (i == 1)
    truths = [mean, *[mean, second - mean**2] * 2]
    for formula, truth in zip(found, truths, strict=False):
        assert formula.has(sp.besseli)
        assert float(bg.enclose(formula, {lam: 3})) == pytest.approx(truth, rel=1e-12)
    assert repr(bg.enclose(process.subs({lam: 3}).smop.mean)) == "0.840259398811311"


def test_a_high_ceiling_needs_no_table():
    brood = bg.Litter(bg.Poisson(4))
    capped = bg.Process(brood, bg.Capped(bg.Fidelity(), 500)).smop
    assert not isinstance(capped.law, bg.Finite)
    assert bg.Process(brood, bg.Fidelity()).smop.mean in bg.enclose(capped.mean)
