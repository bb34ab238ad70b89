import random
import re
import sys

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.cli.main import main
from bgwp_sym.export.fragments import Prose, fragment
from bgwp_sym.notation.symbols import symbol_math
from bgwp_sym.notation.tables import Table

QUARTER = bg.paper.section4("1/4")
AWKWARD = r"50% & a_b #1 $x$ \input{secret} {~^} Müller Ångström αβΓ ≤ 日本 [a]"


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


def test_dummies_get_letters_of_their_own():
    k, first, second = sp.Symbol("k"), sp.Dummy(), sp.Dummy("k")
    inner = sp.Product(k + second, (second, 0, first))
    tex = bg.latex(sp.Sum(inner, (first, 0, k)))
    assert tex == r"\sum_{j=0}^{k} \prod_{l=0}^{j} \left(l + k\right)"


@pytest.mark.parametrize(
    ("formula", "tex"),
    [
        ("diff(f(2*x), x)", r"2 f'\left(2 x\right)"),
        ("Subs(Derivative(f(x, y), x), x, 2)", r"\right|_{x = 2}"),
        ("CRootOf(x**5 - 3*x + 1, 1)", r"2nd smallest real root of } 1 - 3 x + x^{5}"),
        ("x*CRootOf(x**5 - 3*x + 1, 2)", r"largest real root of } 1 - 3 y + y^{5}"),
        ("Piecewise((1, (x > 0) & (y > 0)), (0, True))", r"\text{if } x > 0 \text{ and } y > 0"),
        ("2.8e-9", r"2.8 \times 10^{-9}"),
        ("lam*p", r"\textit{lam} \, p"),
    ],
)
def test_sympys_machinery_prints_as_mathematics(formula, tex):
    assert tex in bg.latex(sp.sympify(formula))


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
    source = (tmp_path / "out.tex").read_text()
    assert {"equation", "align", "multline", "tabular"} <= set(re.findall(r"begin{(\w+)}", source))
    assert r"\toprule" in source and not re.search(r"flushleft|hangindent|\de-\d|i=\d", source)
    labels = re.findall(r"\\label{(.*?)}", source)
    assert "eq:mu-f" in labels and len(set(labels)) == len(labels)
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


def test_every_wide_form_fits_a_standard_article(compiled, tmp_path):
    x, k = sp.symbols("x k")
    wide = sp.expand((1 + x) ** 14)
    forms = [
        *(form(wide) for form in (sp.sqrt, sp.exp, sp.Abs, sp.gamma, sp.floor, sp.Function("f"))),
        *(wide / (1 - x), 1 / wide, x**wide, sp.binomial(wide, k), sp.Max(wide, k)),
        *(sp.Sum(wide, (x, 0, k)), sp.Sum(k, (k, 0, wide)), sp.besseli(wide, x)),
        *(sp.Piecewise((wide, x > 0), (1, True)), sp.Piecewise((1, wide > 2), (0, True))),
        *(sp.Symbol("w" * 90), "w" * 200, [sp.Matrix([[wide, 1]]), 1], bg.Finite(["1/20"] * 20)),
        Table(["i", "value"], [[1, sp.Rational(1, 7**200)], [2, "0." + "3" * 200]], ["x < 1"]),
        Table([*"abcdefghijkl"], [["prop1.step.limit.lower.printed"] * 12] * 12),
        bg.verify(QUARTER, i=3, n=2, M=4),
    ]
    preamble = r"\documentclass[11pt]{article}\usepackage{amsmath,array,booktabs}\begin{document}"
    (tmp_path / "out.tex").write_text(f"{preamble}\n{fragment(forms)}\n\\end{{document}}\n")
    assert "Output written" in compiled()


def test_random_names_and_sentences_compile(compiled, tmp_path):
    choose = random.Random(1)
    in_names = [*"x1__^'{}()[]+*α", "{a}", r"\hat", r"\mathrm", r"\max", r"\text{a}", r"\,"]
    in_names += [r"\alpha", r"\cdot", r"\operatorname", r"\boldsymbol", r"\dots"]
    in_text = [*in_names, *"  ,.-/=<$%&#|", "**", " <= ", "sqrt(", "2e-5", "mu_f", "sigma2", " in "]
    names = {"".join(choose.choices(in_names, k=choose.randint(2, 5))) for _ in range(9000)}
    allowed = sorted(filter(symbol_math, names))
    texts = [Prose("".join(choose.choices(in_text, k=6))) for _ in range(1500)]
    bg.write_latex(tmp_path / "out.tex", *(sp.Symbol(name) ** 2 for name in allowed), *texts)
    assert len(allowed) > 200 and "Output written" in compiled()


@pytest.mark.parametrize("size", [5, 40, 400])
def test_breaking_a_formula_loses_nothing(size):
    x = sp.Symbol("x")
    formula = sp.Add(*((-7) ** k * x**k for k in range(size)))
    body = re.sub(
        r"\\(begin|end|label)\{[^}]*\}|\\(notag|\w+group|allowd\w+)", "", fragment([formula])
    )
    assert re.sub(r"\s|&|\\\\", "", body) == bg.latex(formula).replace(" ", "")


def test_bounds_read_as_one_sentence():
    assert fragment([bg.bounds.proposition3()[1]]).splitlines() == [
        r"Given $r \le 1$, $M \ge i$ and $n \ge 2$,",
        r"\begin{equation}\label{eq:bounds-G-i-n-hat-G}",
        r"  0 \le G_{i}(n) - \widehat{G}_{i}(n) \le \frac{i c_{n}(r)}{M},",
        r"\end{equation}",
        "where",
        r"\begin{equation}\label{eq:c-n-r}",
        r"  c_{n}(r) = \frac{r - r^{n}}{1 - r}.",
        r"\end{equation}",
    ]


def test_a_table_of_masses_breaks_between_its_items(compiled, tmp_path):
    table = bg.Joint({(1, 1): "1/2", (2, 0): "1/2"}).surviving(sp.Symbol("p"))
    source = bg.write_latex(tmp_path / "out.tex", table).read_text()
    rows = re.search(r"(?s)begin\{gather\}(.*)\\end\{gather", source)[1].split(r"\\")
    assert len(rows) > 1 and all(row.strip().startswith("P((f, m) = (") for row in rows)
    compiled()


def test_a_ceiling_joins_the_minimum_below_it():
    assert bg.latex(bg.Capped(bg.Fidelity(), 9)) == r"\zeta(x, y) = \min\left\{x,\ y,\ 9\right\}"


def test_checks_and_estimates_are_mathematics():
    failed = bg.latex(bg.prove("x**2 <= x", {"x": (0, 2)}))
    assert r"x \in [0, 2]" in failed and not re.search(r"\*|ensuremath", failed)
    assert r"\zeta(2, 6) = 3 > 2" in bg.latex(bg.Harmonic().a2)
    assert re.match(r"0\.\d+ \\text", bg.latex(QUARTER.simulate(n=2, seed=0).cdf(2)))


def test_a_formula_too_large_to_print_is_refused():
    shared = deep = sp.Symbol("x")
    for _ in range(40):
        shared += shared**2
    for _ in range(400):
        deep = sp.Function("f")(deep, evaluate=False)
    for formula in (shared, deep):
        with pytest.raises(bg.TooLargeError, match="enclose"):
            bg.latex(formula)


def test_a_failure_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "out.tex"
    path.write_text("precious")
    with pytest.raises(bg.ModelError, match="no LaTeX form"):
        bg.write_latex(path, QUARTER, object())
    with pytest.raises(bg.ModelError, match="cannot write.*folder that exists"):
        bg.write_latex(tmp_path / "missing" / "out.tex", QUARTER)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]
