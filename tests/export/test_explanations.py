"""A document says what each number is, and defines each letter."""

import pickle
import re

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.export.fragments import fragment

alpha, c, i, m, n = sp.symbols("alpha c i m n")
QUARTER = bg.paper.section4("1/4")
T, Z = QUARTER.extinction_time(10), QUARTER.generation(i=2, n=3)
POISSON = bg.Process(bg.Litter(bg.Poisson(c), alpha), bg.Fidelity())
NO_FORMULA_FOR_Q = bg.GaltonWatson(bg.Poisson(2) + bg.Bernoulli("1/3"))


def source(*objects):
    return " ".join(fragment(objects).split())


@pytest.fixture(scope="module")
def assumed():
    """A time whose mean rests on (A2), in a model that cannot be pickled."""
    mating = bg.Mating(lambda x, y: min(x, 2 * y))
    return bg.Process(bg.Litter(bg.Poisson(1)), mating).extinction_time(3)


@pytest.mark.parametrize(
    ("compute", "left"),
    [
        (lambda: T.cdf(5, 4), r"P_{10}(T \le 5)"),
        (lambda: T.sf(5, 4), "P_{10}(T > 5)"),
        (lambda: T.pmf(5, 4), "P_{10}(T = 5)"),
        (lambda: T.mean(4), "E_{10}[T]"),
        (lambda: T.variance(4), r"\operatorname{Var}_{10}[T]"),
        (lambda: T.decay_rate(4), r"\rho_{10}"),
        (lambda: T.limiting_hazard(4), r"1 - \rho_{10}"),
        (lambda: T.tail_constant(4), "C_{10}"),
        (lambda: T.yaglom(2, 4), r"P_{10}(Z_n = 2 \mid T > n)"),
        (lambda: NO_FORMULA_FOR_Q.extinction_time(2).extinction_probability(), r"(T < \infty)"),
        (lambda: Z.pmf(0, 4), "P_{2}(Z_{3} = 0)"),
        (lambda: Z.mean(4), "E_{2}[Z_{3}]"),
        (lambda: Z.variance(4), r"\operatorname{Var}_{2}[Z_{3}]"),
        (lambda: QUARTER.chain(9).cdf_bounds(i=2, n=3)[0], r"\widehat{G}_{2}(3)\big|_{M = 9}"),
        (lambda: QUARTER.smop.extinction_time(2).cdf(5), r"P_{2}(T_{\mathrm{SMOP}} \le 5)"),
        (lambda: QUARTER.fgfp.generation(n=4).pmf(1, 4), "P_{1}(F_{4} = 1)"),
        (lambda: QUARTER.extinction_time(5, threshold=2).sf(3, 4), "P_{5}(T_{2} > 3)"),
        (lambda: QUARTER.extinction_time(bg.Poisson(5)).sf(3, 4), r"\left(5\right)}(T > 3)"),
        (lambda: bg.bounds.sandwich(QUARTER, i=2, n=5).enclose(4)[1], r"bound on } P_{2}(T > 5)"),
    ],
)
def test_a_number_has_its_left_side_in_a_document_and_a_notebook(compute, left):
    number = compute()
    statement = rf"{left} \in {bg.latex(number)}"
    assert bg.latex(number).startswith("[")
    assert statement in source(number) and statement in number._repr_latex_()
    assert source(pickle.loads(pickle.dumps(number))) == source(number)


def test_a_left_side_is_no_part_of_the_value_and_never_outlives_it():
    mean = T.mean(6)
    bare = mean * 1
    negated_twice = -(-mean)  # noqa: B002
    assert negated_twice == mean and hash(negated_twice) == hash(mean)
    assert repr(mean) == "8.30190"
    for derived in (bare, negated_twice, -mean, abs(-mean), 1 - mean, mean / mean, 2**mean):
        assert "E_" not in source(derived) + derived._repr_latex_()


def test_the_dual_of_an_associated_process_is_not_that_process():
    fgfp = POISSON.fgfp.subs(c=4, alpha="1/2")
    assert "FGFP" in source(fgfp.extinction_time().cdf(2))
    assert "FGFP" not in source(fgfp.dual().extinction_time().cdf(2))


def test_an_estimate_names_its_start_and_threshold_and_stays_an_estimate():
    paths = QUARTER.simulate(i=bg.Poisson(9), n=3, runs=50, seed=1, threshold=2)
    tex = source(paths.sf(3))
    assert r"\left(9\right)}(T_{2} > 3) \approx" in tex and "estimate" in tex
    assert r"T_{2} = \min\{n \ge 0 : Z_n \le 2\}" in tex


def test_a_start_with_no_short_name_is_defined():
    tex = source(QUARTER.extinction_time(bg.Independent(3, 2)).cdf(1))
    assert r"P_{\pi}(T \le 1)" in tex and "F_0 = 3" in tex and "M_0 = 2" in tex


def test_a_list_is_one_table():
    risks = T.cdf([2, 5], digits=4)
    assert risks == list(risks) and repr(risks) == "[0.0093, 0.2570]"
    for listed in (risks, list(risks), pickle.loads(pickle.dumps(risks))):
        tex = source(listed)
        assert tex.count(r"\begin{tabular}") == 1 and "equation" not in tex
        assert r"$n$ & $P_{10}(T \le n)$ \\ \midrule 2 & $0.0093$ \\ 5 & $0.2570$" in tex
    assert r"$P_{10}(T \le n)$" in risks._repr_html_() and "0.2570" in risks._repr_html_()
    assert bg.latex(risks) == bg.latex(list(risks))
    risks.append("text")
    assert risks._repr_html_() is None


def test_nested_lists_are_a_grid_and_mixed_lists_name_each_row():
    tex = source([QUARTER.extinction_time(start).cdf([2, 5], 3) for start in (2, 5)])
    assert r"$i$ & $n = 2$ & $n = 5$ \\ \midrule 2 & $0.398$ & $0.772$ \\ 5 & $0.097$" in tex
    mixed = source([T.mean(3), T.sf(3, 3), 1 - T.sf(3, 3)])
    assert r"$E_{10}[T]$ & $8.30$ \\ $P_{10}(T > 3)$ & $0.947$ \\ & $0.053" in mixed


def test_numbers_of_several_models_say_which_is_which():
    means = [bg.paper.section4(x).extinction_time(2).mean(4) for x in ("1/5", "1/4")]
    for tex in (source(means), source(*means), source(pickle.loads(pickle.dumps(means)))):
        assert re.search(r"frac\{1\}\{5\}[^&]*& \$E_\{2\}\[T\]\$ & \$2.866\$", tex)
        assert re.search(r"frac\{1\}\{4\}[^&]*& \$E_\{2\}\[T\]\$ & \$4.027\$", tex)


def test_an_assumption_is_listed_once_and_marks_what_rests_on_it(assumed):
    mean, variance = assumed.mean(3), assumed.variance(3)
    tex = source(mean, variance, "text", [mean, variance], "text", T.mean(3))
    assert tex.count("(A2)") == 1
    assert tex.count(r"\dagger") == 4 and r"\dagger" not in tex.rpartition("text")[2]
    assert "(A2)" in mean._repr_latex_()
    assert pickle.loads(pickle.dumps(mean)) == mean


@pytest.mark.parametrize(
    ("model", "tex"),
    [
        (bg.Poisson(2), r"\operatorname{Poisson}\left(2\right)"),
        (bg.Constant(3), "X = 3"),
        (bg.Geometric(mean=2), r"X \sim \text{geometric on } \{0, 1, \dots\},\quad E[X] = 2"),
        (bg.NegativeBinomial(2, 4), r"E[X] = 2,\quad \operatorname{Var}[X] = 3"),
        (QUARTER.offspring, r"f + m = 3,\quad f \sim \operatorname{Binomial}\left(3,\ \frac{1}{4}"),
        (POISSON, r"f \mid f + m \sim \operatorname{Binomial}\left(f + m,\ \alpha\right)"),
        (POISSON, r"Z_{n+1} = \zeta\left(\sum_{j=1}^{Z_n} f_{n,j},\ \sum_{j=1}^{Z_n} m_{n,j}"),
        (POISSON.smop, r"h(s) = E[s^{\zeta(f, m)}]"),
        (bg.Independent(bg.Finite([0, 1]), 2), r"P(f = 1) = 1,\quad m = 2,\quad f \text{ and } m"),
        (bg.Litter(bg.Poisson(m)), r"f + m' \sim \operatorname{Poisson}\left(m\right)"),
    ],
)
def test_a_model_is_mathematics(model, tex):
    assert tex in bg.latex(model)
    assert not re.search("Litter|Independent|female|mean|dispersion", bg.latex(model))


def test_a_nested_model_has_one_recursion_and_says_what_its_years_share_once():
    good, bad = (bg.Process(bg.Litter(bg.Poisson(mean)), bg.Fidelity()) for mean in (3, 1))
    world = bg.RandomEnvironment({good: "4/5", bg.Immigration(bad, bg.Independent(1, 2)): "1/5"})
    tex = bg.latex(world)
    assert tex.count("Z_{n+1}") == tex.count(r"\zeta(x, y)") == tex.count("Binomial") == 1
    assert "f_{n,j} + I_f" in tex
    assert re.search(r"\(3\\right\)[^&]*no arrivals[^&]*probability \} \\frac\{4\}", tex)
    assert re.search(r"\(1\\right\)[^&]*I_m = 2[^&]*probability \} \\frac\{1\}", tex)
    adults = bg.latex(bg.VaryingEnvironment([bg.Overlapping(good, p) for p in ("1/3", "1/7")]))
    assert "Z_{n+1}" not in adults and r"F_{n+1} = \tilde{F}_{n} + \sum" in adults
    assert re.search(r"\\frac\{1\}\{7\}[^&]*for \} n \\ge 1", adults)
    assert "FGFP" in source(bg.VaryingEnvironment([good, bad]).fgfp.extinction_time().cdf(2))


def test_a_symbol_for_the_size_is_not_taken_for_the_generation():
    crowded = bg.SizeDependent(bg.GaltonWatson(bg.Poisson(9 / (n + 5))), n)
    assert "n = Z_{n'}" in bg.latex(crowded)
    assert "n'" not in bg.latex(bg.VaryingEnvironment(crowded.model, n))


def test_only_the_pgf_of_one_broods_couples_is_called_h():
    s = sp.Symbol("s")
    one, two = (POISSON.generation(i=start, n=1).exact.pgf(s) for start in (1, 2))
    assert (bg.latex(one), bg.latex(two)) == ("h(s)", "E_{2}[s^{Z_{1}}]")
    assert str(two.diff(s, 2)) == "E_2[Z_1*(Z_1 - 1)*s**(Z_1 - 2)]"


def test_each_letter_is_defined_once_and_again_when_its_meaning_changes():
    two, three = (bg.GaltonWatson(bg.Poisson(mean)).pgf(0, n=n) for mean in (2, 3))
    tex = source(two, "and", two**2, "but", three)
    assert tex.count("-fold composition of") == 1
    assert re.findall(r"g\(s\) = e\^\{(\d)", tex) == ["2", "3"]
    both = source(two - three)
    assert "g(s) = e^{2 s - 2}" in both and r"\left(3\right)](s) = e^{3 s - 3}" in both


def test_h_brings_its_model_unless_the_document_has_given_it():
    risk = POISSON.smop.pgf(0, n=n)
    for tex in (source(risk), source(POISSON, risk)):
        assert tex.count("Poisson") == 1 and r"h(s) = E[s^{\zeta(f, m)}]" in tex.replace("&", "")


def test_q_and_roots_are_defined():
    dual = NO_FORMULA_FOR_Q.dual()
    assert r"q = \min\left\{s \ge 0 : s =" in source(dual)
    assert r"q = \min\left\{s \ge 0 : s =" in dual._repr_latex_()
    tex = source(bg.GaltonWatson(bg.Finite({0: "1/4", 1: "1/4", 7: "1/2"})).dual())
    assert tex.count("real root of") == 1 and r"where $\xi$ is" in tex


def test_the_papers_own_g_and_h_are_defined():
    for tex in (source(bg.bounds.sandwich()), source(bg.verify(QUARTER, i=1, n=1, M=2))):
        assert "g(s) = E[s^{f}]" in tex and r"h(s) = E[s^{\zeta(f, m)}]" in tex


def test_a_node_names_its_formula_and_its_value():
    time = bg.paper.section4().extinction_time(2)
    assert r"P_{2}(T \le 1) = " in source(sp.Eq(time.symbolic.cdf(1), time.exact.cdf(1)))
    risk, quarter = time.symbolic.cdf(n), {"alpha": "1/4"}
    assert r"P_{2}(T \le 5) \in" in source(bg.enclose(risk, {"n": 5, **quarter}, 3))
    assert "P_" not in source(bg.enclose(1 - risk, {"n": 5, **quarter}, 3))
    assert "P_{2}(T \\le n)" in source(
        bg.table(lambda n: risk.subs({"alpha": 0, "n": n}), n=[1, 2])
    )


def test_the_papers_g_is_not_defined_beside_that_of_a_process():
    assert "E[s^" not in source(bg.bounds.sandwich(QUARTER))


def test_a_refuted_relation_is_written_once():
    tex = source(bg.prove("x**2 <= x", {"x": (0, 2)}))
    assert tex.count(r"\le") == 1 and "it is false at" in tex


def test_a_tuple_of_text_and_formulas_is_a_paragraph():
    tex = fragment([("At 5% and ", alpha, c, ", ", T.mean(2), ".")])
    assert tex == r"At 5\% and $\alpha${}$c$, $E_{10}[T] \in [8.3,\ 8.4]$."


@pytest.mark.parametrize(
    ("before", "after", "joint"),
    [
        ("It is", "Then", "c.\n\\end{equation}\n\nThen"),
        ("It is", "which", "c,\n\\end{equation}\nwhich"),
        ("It is", "for all", "c\n\\end{equation}\nfor all"),
        ("See this.", "Then", "c\n\\end{equation}\n\nThen"),
    ],
)
def test_a_display_is_punctuated_as_part_of_the_sentence(before, after, joint):
    assert fragment([before, c, after]).endswith(joint)


def test_fractions_in_cases_are_full_size_on_every_line():
    assert r"\displaystyle \frac{1}{n} & \text{if }" in bg.latex(sp.Piecewise((1 / n, n > 0)))
    long = sp.Piecewise((sp.expand((1 + c / 7) ** 14), c > 0), (1, True))
    rows = re.search(r"begin\{cases\}(.*)\\end\{cases", source(long))[1].split(r"\\")
    assert len(rows) > 3 and all(r"\displaystyle" in row for row in rows[:-1])


def test_only_a_chains_own_matrix_is_called_p():
    small, large = QUARTER.chain(2).exact.matrix(), QUARTER.chain(9).exact.matrix()
    assert r"(P_{ij})_{0 \le i, j \le 2} = \left[" in source(small)
    assert r"P_{1,0} = \frac{7}{16}" in source(large) and "a_{" not in source(large)
    assert "P_" not in source(small**2, large * 2)


def test_all_of_it_compiles(compiled, tmp_path, assumed):
    odd = bg.Independent(bg.NegativeBinomial(m, 3), bg.Poisson(1) + bg.Finite(["1/2", "1/2"]))
    years = bg.RandomEnvironment({QUARTER: "1/2", bg.Immigration(POISSON, odd): "1/2"})
    bg.write_latex(
        tmp_path / "out.tex",
        bg.VaryingEnvironment([years, QUARTER], repeat=True),
        *(
            POISSON.extinction_time(odd, threshold=2),
            POISSON.smop.pgf(0, n=n),
            bg.Litter(odd.males),
        ),
        *(NO_FORMULA_FOR_Q.dual().total_progeny().pgf(), bg.bounds.sandwich(POISSON)),
        *(T.tail_constant(4), T.cdf(range(70)), assumed.mean(3), [assumed.mean(3), T.yaglom(1, 4)]),
        *(QUARTER.chain(9).cdf_bounds(i=2, n=3), QUARTER.chain(2).exact.matrix()),
    )
    assert "Output written" in compiled()
