import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.certified import Certified
from bgwp_sym.algebra.arithmetic.sums.terms import Terms

k = sp.Symbol("k")


@pytest.mark.parametrize(
    ("term", "period"),
    [
        (1 / (k + 1), 1),
        ((-2) ** k, 2),
        ((-1) ** (k * (k + 1) / 2), 4),
        (sp.floor(sp.floor(k / 2) / 3) + sp.ceiling(k / 2), 6),
        (sp.Mod(k**2, 5) + sp.cos(sp.pi * k / 5), 10),
    ],
    ids=str,
)
def test_each_class_has_a_smooth_formula_for_its_terms(term, period):
    classes = Terms(term, k, Certified(), {}).classes
    assert len(classes) == period
    for j in range(2 * period):
        formula = classes[j % period].formula
        assert not formula.has(sp.floor, sp.ceiling, sp.Mod)
        assert formula.subs(k, j) == term.subs(k, j)


def test_an_undefined_term_names_its_index():
    with pytest.raises(bg.ModelError, match="at k = -3"):
        Terms(1 / (k + 3), k, Certified(), {}, direction=-1).at(3)
