import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.model.laws.convolution_powers import mass_of_copies

s, m, k = sp.symbols("s m k")
WITH_FORMULAS = [
    *(bg.Poisson(2), bg.Binomial(2, "1/3"), bg.NegativeBinomial(2, "1/2"), bg.Constant(2)),
    *(bg.ModifiedGeometric("1/5", "2/5"), bg.ModifiedGeometric("1/2", "1/2")),
    *(bg.Finite(["1/2", "1/3", "1/6"]), bg.Finite({1: "1/4", 3: "3/4"})),
]


def coefficient(law, copies, size):
    return (law.pgf(s) ** copies).diff(s, size).subs(s, 0) / sp.factorial(size)


@pytest.mark.parametrize("law", WITH_FORMULAS, ids=repr)
def test_formulas_in_the_copies_and_the_size(law):
    for copies, size in [(1, 2), (3, 0), (2, 4), (3, 2), (3, 5)]:
        at = {m: sp.Integer(copies), k: sp.Integer(size)}
        for given in ((m, k), (m, at[k]), (at[m], k), (at[m], at[k])):
            mass = mass_of_copies(law, *given)
            found = bg.enclose(mass, {x: at[x] for x in mass.free_symbols})
            assert coefficient(law, copies, size) in found


def test_any_other_law_needs_a_size():
    law = bg.FromPGF("exp((s + s^2)/2 - 1)")
    assert mass_of_copies(law, m, sp.Integer(3)).subs(m, 2) == coefficient(law, 2, 3)
    with pytest.raises(bg.NoClosedFormError, match="Give k a value"):
        mass_of_copies(law, m, k)
