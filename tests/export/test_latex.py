import os
import re
import shutil
import subprocess
import sys

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.cli.main import main

QUARTER = bg.paper.section4("1/4")
AWKWARD = r"50% & a_b #1 $x$ \input{secret} {~^} Müller Ångström αβΓ ≤ 日本 [a]"


@pytest.fixture
def compiled(tmp_path):
    """Run pdflatex on out.tex, and give its log."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")

    def run():
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "out.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        log = (tmp_path / "out.log").read_text(errors="replace")
        assert done.returncode == 0, log[-1500:]
        assert not re.findall("Overfull.*|Missing character.*", log)
        return log

    return run


@pytest.mark.parametrize(
    ("formula", "tex"),
    [
        ("1 - mu_f^n", r"1 - \mu_{f}^{n}"),
        ("sigma2_s + c_1", r"c_{1} + \sigma_{s}^{2}"),
        ("log(i)", r"\ln i"),
        ("1 - 9*alpha^2 + 9*alpha^3", r"1 - 9 \alpha^{2} + 9 \alpha^{3}"),
        ("s*log(a)*log(b)", r"s \left(\ln a\right) \ln b"),
        ("x - UnevaluatedExpr(x + y)", r"x - \left(x + y\right)"),
        ("local", r"\textit{local}"),
    ],
)
def test_formulas_are_in_the_papers_notation(formula, tex):
    assert bg.latex(sp.sympify(formula)) == tex


def test_integers_past_pythons_limit_print():
    value = QUARTER.fgfp.pgf(0, n=8)
    for printed in (bg.latex(value), sp.latex(value), repr(value)):
        assert len(re.findall(r"\d+", printed)[-1]) == 5925
    assert len(str(bg.GaltonWatson(2).pgf(2, n=14))) == 4933
    assert len(str(QUARTER.extinction_time(sp.Symbol("i")).exact.cdf(8))) > 5925
    x = sp.Symbol("x")
    assert len(bg.latex(x * sp.Integer(7**6000) ** x + x * sp.Rational(1, 7**6000))) > 10_000
    assert sys.get_int_max_str_digits() == 4300


def test_the_papers_document_compiles(compiled, tmp_path):
    assert main(["paper", "--latex", str(tmp_path / "out.tex")]) == 0
    assert r"\toprule" in (tmp_path / "out.tex").read_text()
    assert "Output written" in compiled()


def test_users_text_stays_text(compiled, tmp_path):
    names = [AWKWARD, "é", "α", "a_b_c", "x^2", "\\relax", "%", "a b", "}{"]
    symbols = [sp.Symbol(name) for name in names]
    model = bg.Process(bg.Litter(2, symbols[0]), bg.Fidelity())
    bg.write_latex(tmp_path / "out.tex", AWKWARD, *symbols, sum(symbols) ** 2, model, title=AWKWARD)
    assert r"\input" not in (tmp_path / "out.tex").read_text()
    assert "Output written" in compiled()


def test_long_formulas_break_across_lines(compiled, tmp_path):
    symbolic = bg.paper.section4()
    bg.write_latex(
        tmp_path / "out.tex",
        QUARTER.fgfp.pgf(0, n=8),
        symbolic.extinction_time(2).exact.cdf(3),
        symbolic.extinction_time(sp.Symbol("i")).exact.cdf(2),
        symbolic.smop.pgf(n=2),
        *(QUARTER.chain(3).exact.matrix(), symbolic.chain(12).exact.matrix()),
        *(bg.bounds.proposition1(symbolic, form="sharp"), QUARTER.extinction_time().sf(5, 200)),
        *(bg.prove("x <= 1", {"x": (0, 2)}), QUARTER.simulate(n=2, seed=0), QUARTER.chain(4)),
        bg.verify(bg.Process(bg.Litter(2, "1/4"), bg.Harmonic()), i=3, n=2, M=4),
    )
    assert "Output written" in compiled()


def test_a_failure_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "out.tex"
    path.write_text("precious")
    with pytest.raises(bg.ModelError, match="no LaTeX form"):
        bg.write_latex(path, QUARTER, object())
    with pytest.raises(bg.ModelError, match="cannot write.*folder that exists"):
        bg.write_latex(tmp_path / "missing" / "out.tex", QUARTER)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]
