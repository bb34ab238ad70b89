"""A user's symbol and the paper's constant of the same name are never printed alike."""

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import bounds
from bgwp_sym.cli.main import main

r, i, x, y = sp.symbols("r i x y")


def promiscuous(female):
    return bg.Process(bg.Litter(3, female=female), bg.Promiscuous())


def test_the_hypothesis_is_on_the_growth_rate():
    found = bounds.proposition2(promiscuous(r), i=10)
    assert "r' = 3*r" in repr(found) and repr(found).endswith("given r' < 1")
    assert r"\text{given } r' < 1" in bg.latex(found)
    assert "r' < 1 is not established: r' = 3*r" in map(repr, found.hypotheses)
    assert "r' < 1" in found._repr_latex_()


def monogamous(female):
    return bg.Process(bg.Litter(2, female=female), bg.Fidelity())


@pytest.mark.parametrize(
    ("name", "derive"),
    [
        ("r", lambda p: bounds.proposition3(promiscuous(p), i=2, M=5)[0]),
        ("r", lambda p: bounds.proposition2(i=5).subs(r=2 * p)),
        ("mu_f", lambda p: bounds.proposition1(promiscuous(p), i=2)),
        ("μ_f", lambda p: bounds.proposition1(promiscuous(p), i=2)),
        (r"\mu_{f}", lambda p: bounds.gap(promiscuous(p), i=2)),
        ("mu", lambda p: bounds.one_sex(bg.GaltonWatson(bg.Poisson(2 * p)), i=2)),
        ("sigma", lambda p: bounds.balanced_mean(monogamous(p), i=2)),
    ],
)
def test_a_printed_theorem_says_the_same_whatever_the_parameter_is_called(name, derive):
    def open_conditions(parameter):
        """What a reader gets by putting the printed definitions into the printed conditions."""
        found = derive(parameter)
        where = {sp.Symbol(name): value for name, value in found.where.items()}
        relations = (h.statement for h in found.hypotheses if h.holds is None)
        return [c.xreplace(where) for c in relations if not isinstance(c, str)], found

    clashing, harmless = sp.Symbol(name), sp.Symbol("theta")
    (conditions, found), (expected, _) = open_conditions(clashing), open_conditions(harmless)
    (renamed,) = (key for key in found.where if key.endswith("'"))
    assert f"{renamed} = " in repr(found)
    about_it = [c.xreplace({clashing: harmless}) for c in conditions if c.has(clashing)]
    assert about_it and all(condition in expected for condition in about_it)


def test_a_primed_name_that_only_a_hypothesis_uses_is_defined():
    shown = repr(bounds.balanced_mean(monogamous(sp.Symbol("mu_m")), i=2))
    assert "mu_m' = 2 - 2*mu_m" in shown and "mu_m' <= 1" in shown


def test_a_parameter_that_is_the_constant_keeps_its_name():
    found = bounds.one_sex(bg.GaltonWatson(bg.Poisson(sp.Symbol("mu"))), i=2)
    assert "'" not in repr(found) and "given mu < 1" in repr(found)


def test_an_index_that_is_a_formula_is_shown_as_one():
    assert "i - 1 >= 3" in repr(bounds.proposition2(i=i - 1))


def test_letters_inside_quantities_are_primed_too():
    assert "c_n(r') = " in repr(bounds.proposition3(promiscuous(r), i=2, M=5)[1])
    assert "E_3[T']" in repr(bounds.proposition2(promiscuous(sp.Symbol("T")), i=3))


def test_the_error_is_not_taken_for_a_parameter():
    with pytest.raises(bg.ModelError, match="named epsilon"):
        bounds.truncation_needed(promiscuous(sp.Symbol("epsilon")), i=2, n=3)


def test_models_keep_their_arguments_apart_from_parameters():
    shown = bg.latex(bg.Capped(bg.Fidelity(x), y))
    assert r"\zeta(x', y') = \min\left\{x',\ x y',\ y\right\}" in shown
    X = sp.Symbol("X")
    assert "P(X' = 0) = X" in bg.latex(bg.Finite([X, 1 - X]))


def test_a_report_says_which_is_meant():
    report = bg.verify(promiscuous(r), over={r: ("0.1", "0.11")}, i=1, n=0, M=1)
    assert "r is the paper's and not the parameter" in repr(report)


def test_the_command_primes_its_definitions(capsys):
    assert main(["derive", "--litter", "3", "--female", "r", "--mating", "promiscuous"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "r' = 3*r" in lines and "r = 3*r" not in lines
