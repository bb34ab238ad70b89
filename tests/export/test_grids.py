import csv
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import bgwp_sym as bg

P = bg.paper.section4("1/4")


def risk(i, n):
    return P.extinction_time(i).cdf(n)


def written(table, tmp_path):
    with table.to_csv(tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        return list(csv.reader(file))


@pytest.fixture(scope="module")
def risks():
    return bg.table(risk, i=[2, 5], n=[1, 2, 3], digits=4)


def test_cells_are_the_exact_values_correctly_rounded(risks, tmp_path):
    header, *rows = written(risks, tmp_path)
    assert header == ["i", "n = 1", "n = 2", "n = 3"] and [row[0] for row in rows] == ["2", "5"]
    for i, *cells in rows:
        exact = P.extinction_time(int(i)).exact.cdf([1, 2, 3])
        assert [*map(Fraction, cells)] == [round(Fraction(x.p, x.q), 4) for x in exact]


def test_it_says_what_it_holds_in_every_form(risks):
    assert repr(risks).startswith("P_i(T ≤ n)\n")
    for form in (bg.latex(risks), risks._repr_html_()):
        assert r"P_{i}(T \le n)" in form and "0.3978" in form
    frame = risks.to_pandas()
    assert (frame.index.name, frame.columns.name, frame.loc[2, 2]) == ("i", "n", 0.3978)
    copy = pickle.loads(pickle.dumps(risks))
    assert copy == risks and hash(copy) == hash(risks) and repr(copy) == repr(risks)


@pytest.mark.parametrize(
    ("function", "heading"),
    [
        (lambda k: risk(k, 2), "P_k(T ≤ 2)"),
        (lambda k: P.extinction_time(4, threshold=k).cdf(2), "P_4(T_k ≤ 2)"),
        (lambda k: risk(2, 2 * k), "value"),
        (lambda k: 1 - risk(2, k), "value"),
        (lambda k: risk(2, k) if k == 1 else P.extinction_time(2).sf(k), "value"),
    ],
)
def test_a_heading_is_given_only_where_it_is_true(function, heading, tmp_path):
    assert written(bg.table(function, k=[1, 2]), tmp_path)[0] == ["k", heading]


def test_the_papers_table_is_one_call(tmp_path):
    def three(i, n):
        return [process.extinction_time(i).cdf(n) for process in (P.fgfp, P, P.smop)]

    table = bg.table(three, i=[2, 5], n=[2, 5], digits=3)
    header, *rows = written(table, tmp_path)
    assert header == ["i", "n", "P_i(T_FGFP ≤ n)", "P_i(T ≤ n)", "P_i(T_SMOP ≤ n)"]
    assert rows[3] == ["5", "5", "0.503", "0.512", "0.575"]
    assert table.to_pandas().loc[(5, 5)].tolist() == [0.503, 0.512, 0.575]


def test_other_values_keep_their_kind(tmp_path):
    x = sp.Symbol("x")
    estimate = P.simulate(n=2, runs=50, seed=1).cdf(2)
    values = [Fraction(2, 3), x + 1, np.int64(7), -0.5, None, bg.prove("1 < 2", {}), estimate]
    table = bg.table(lambda k: values[k], k=np.arange(7), digits=2)
    cells = [row[1] for row in written(table, tmp_path)[1:]]
    assert cells == ["0.67", "1 + x", "7", "-0.50", "", "holds", repr(estimate)]
    assert written(table.subs(x="1/3"), tmp_path)[2] == ["1", "1.3"]
    assert table.to_pandas()["value"][6] is estimate


def test_no_digit_is_made_up():
    with pytest.warns(UserWarning, match="only 3 proved digits"):
        table = bg.table(lambda n: P.extinction_time(2).cdf(n, 3), n=[5], digits=9)
    assert repr(table).split()[-1] == "0.772"
    tiny = bg.table(lambda x: bg.enclose(sp.exp(-x)), x=[1, 5000], digits=3).to_pandas()["value"]
    assert tiny[1] == 0.368 and repr(tiny[5000]) == "3.37e-2172"


def test_assumptions_are_shown_once_or_warned_of(tmp_path):
    process = bg.Process(bg.Litter(bg.Poisson(1)), bg.Mating(lambda x, y: min(x, 2 * y)))
    table = bg.table(lambda i: process.extinction_time(i).mean(3), i=[1, 2])
    assert repr(table).count("(A2)") == table._repr_html_().count("(A2)") == 1
    for export in (table.to_pandas, lambda: table.to_csv(tmp_path / "table.csv")):
        with pytest.warns(UserWarning, match="A2"):
            export()


def test_users_text_stays_text_and_a_wide_table_is_split(compiled, tmp_path):
    text = r"=1+1 <b> \input{x} 5%"
    words = bg.table(lambda name: {text: name}, name=[text])
    assert written(words, tmp_path) == [["name", f"'{text}"], [f"'{text}"] * 2]
    assert "<b>" not in words._repr_html_()
    wide = bg.table(lambda a, k: sp.Rational(1, k), a=[text], k=range(2, 30), digits=6)
    models = bg.table(
        lambda law, mating: bg.Process(bg.Litter(law), mating).extinction_time(2).cdf(2, 3),
        law=[bg.Poisson(1), bg.Geometric(mean=1)],
        mating=[bg.Fidelity(), bg.Promiscuous()],
    )
    source = bg.write_latex(tmp_path / "out.tex", words, wide, models).read_text()
    assert r"\input" not in source and all(f"$k = {k}$" in source for k in range(2, 30))
    assert r"\footnotesize" not in source and "Output written" in compiled()


@pytest.mark.parametrize(
    ("function", "axes", "message"),
    [
        (3, {"i": [1]}, "the function is 3"),
        (risk, {}, "0 axes"),
        (risk, {"i": [1], "n": [1], "k": [1]}, "3 axes"),
        (risk, {"i": [1], "m": [1]}, "does not take the axes i and m"),
        (risk, {"i": [1], "n": []}, "the axis n is empty"),
        (risk, {"i": [1], "n": [1], "digits": 0}, "digits"),
        (lambda n: object(), {"n": [1]}, "cannot stand in a table"),
        (lambda n: [1] * n, {"n": [1, 2]}, "Give the same ones"),
    ],
)
def test_bad_input_is_explained(function, axes, message):
    with pytest.raises(bg.ModelError, match=message):
        bg.table(function, **axes)


def test_a_huge_grid_is_refused_before_any_work():
    with pytest.raises(bg.TooLargeError):
        bg.table(lambda i, n: 1 / 0, i=range(5000), n=range(5000))
