import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.notation.latex import PaperPrinter
from bgwp_sym.notation.left_sides import LeftSide

i, n = sp.symbols("i n")
MONOGAMY, POLYGYNY = (bg.Process(bg.Litter(3), bg.Fidelity(k)) for k in (1, 2))


@pytest.mark.parametrize(
    ("side", "text", "tex"),
    [
        (LeftSide("cdf", (i, n + 1)), "P_i(T ≤ n + 1)", r"P_{i}(T \le n + 1)"),
        (LeftSide("variance", (2 * i,)), "Var_(2*i)[T]", r"\operatorname{Var}_{2 i}[T]"),
        (LeftSide("extinction_probability", (10,)), "P_10(T < ∞)", r"P_{10}(T < \infty)"),
        (LeftSide("decay_rate", (5,)), "ρ_5", r"\rho_{5}"),
        (LeftSide("decay_rate", (5,), threshold=2), "ρ_5(T_2)", r"\rho_{5}(T_{2})"),
    ],
)
def test_a_quantity_has_one_name_in_text_and_latex(side, text, tex):
    assert (side.written(sp.StrPrinter()), side.written(PaperPrinter())) == (text, tex)


def test_two_models_in_one_formula_are_told_apart():
    printer = PaperPrinter()
    names = [LeftSide("mean", (i,), m).written(printer) for m in (MONOGAMY, POLYGYNY, MONOGAMY)]
    assert names == ["E_{i}[T]", "E_{i}[T']", "E_{i}[T]"]
    first, second = printer.definitions.take()
    assert first.startswith("T ") and first.endswith(bg.latex(bg.Fidelity(1)))
    assert second.startswith("T' ") and second.endswith(bg.latex(bg.Fidelity(2)))


def test_a_threshold_is_defined_once():
    printer = PaperPrinter()
    for kind in ("cdf", "sf"):
        LeftSide(kind, (10, 5), MONOGAMY, threshold=3).written(printer)
    assert printer.definitions.take() == [r"T_{3} = \min\{n \ge 0 : Z_n \le 3\}"]
