import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.notation.printing import text

k, x, y = sp.symbols("k x y")


@pytest.mark.parametrize(
    ("formula", "part"),
    [
        (k - sp.Subs(x + y, x, 1), r"\left(x + y\right)"),
        (k * sp.Subs(-x, x, 1), r"\left(- x\right)"),
        (sp.factorial(sp.Subs(x * y, x, 1)), r"\right|_{x = 1}\right)!"),
        (k * sp.Product(-x, (x, 1, 3)), r"^{3} \left(- x\right)"),
        (k - sp.Sum(-x, (x, 1, 3)), r"^{3} \left(- x\right)"),
        (sp.Add(x, -k - y, evaluate=False), r"\left(- k - y\right)"),
        (sp.Function("50%")(x), r"\textit{50\%}{\left(x \right)}"),
        (sp.Function("%s")(x, y).diff(x), r"\textit{\%s}{\left(x,y \right)}"),
        (k - sp.Limit(x + y, x, 1), r"\lim_{x \to 1^+}\left(x + y\right)"),
        (sp.Limit(y / x, x, 0, "-"), r"\lim_{x \to 0^-}"),
        (sp.log(x, 2, evaluate=False), r"\log_{2} x"),
    ],
)
def test_latex_says_what_the_formula_means(formula, part):
    assert part in bg.latex(formula)


def test_text_keeps_the_base_of_a_logarithm():
    assert text(sp.log(x, 2, evaluate=False)) == "log(x, 2)"
