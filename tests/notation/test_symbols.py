import pytest
import sympy as sp

import bgwp_sym as bg

ORDINARY = r"""p_{0,1} \hat{q} ell qhat alpha_1 x^2 x^* q' a_b_c N_e p_female \mathbb{E}[T]
\alpha_\beta x_{\text{max}} r_{\max} x^{(1)} \sigma^2_f \Delta\,t P(A)
\bar{x}_n T_\mathrm{ext} lamda""".split()  # noqa: SIM905
TEXT = r"""\input{x} x_{\input{x}} \def\x{} \hat \hat{} x_{a}_{b} }{ {a}+b a+b x_{a%} x_{$} x_{a&b}
{x}^^5c \text{\input} \alphabet x_{\hat} \begin{x} x_{\\} local rate_f x_é""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_latex_prints_as_sympy_prints_it(name):
    assert bg.latex(sp.Symbol(name)) == sp.latex(sp.Symbol(name))


@pytest.mark.parametrize("name", TEXT)
def test_any_other_name_stays_text(name):
    tex = bg.latex(sp.Symbol(name))
    assert tex.startswith(r"\textit{") and tex.count("textbackslash") == name.count("\\")


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("α_1", r"\alpha_{1}"),
        ("mu_f'", r"\mu_{f}'"),
        ("g_n(0)", "g_{n}(0)"),
        ("x_local", "x_{local}"),
    ],
)
def test_names_that_sympy_misreads(name, tex):
    assert bg.latex(sp.Symbol(name)) == tex
