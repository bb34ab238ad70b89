import csv
import io
import json
import random
import re
import subprocess
import sys

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.bounds import _formulas as formulas
from bgwp_sym.cli.main import main
from bgwp_sym.cli.models import parse_law
from bgwp_sym.core.limits import require

SECTION_4 = "--litter 3 --female 1/4 --mating promiscuous"


def test_paper(run):
    out = run("paper")
    assert "0.917752  0.912 *" in out and "g(s) = (1 - alpha + alpha*s)**3" in out
    assert out.count(": OK.") == 2 and "printed lower bound is 444.617" in out
    assert out.count("ρ = 0.") == 2 and "ρ = 0.7395902221503044247701109" in out


def test_the_module_runs_as_a_command():
    out = subprocess.check_output([sys.executable, "-m", "bgwp_sym", "--version"], text=True)
    assert out.split() == ["bgwp-sym", bg.__version__]


@pytest.mark.parametrize("command", ["", "paper", "time", "derive", "verify"])
def test_help_has_examples(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"examples:\n  bgwp-sym {command}" in capsys.readouterr().out


def test_time_gives_the_same_digits_in_every_format(run):
    line, value = (
        f"time {SECTION_4} -i 2,10 -n 9..10 --digits 30",
        "0.765163769635925338877975650758",
    )
    assert value in run(line) and r"\toprule" in run(line + " --format latex")
    rows = list(csv.DictReader(io.StringIO(run(line + " --format csv"))))
    assert [(row["i"], row["n"]) for row in rows] == [
        ("2", "9"),
        ("2", "10"),
        ("10", "9"),
        ("10", "10"),
    ]
    assert (rows[3]["cdf"], rows[3]["quantile 0.5"]) == (value, "7")
    result = json.loads(run(line + " --format JSON"))["results"][1]
    assert result["distribution"][1]["cdf"]["value"] == value
    assert result["mean"]["value"].startswith("8.30189")


def test_time_from_a_file_with_a_plot(run, tmp_path):
    (tmp_path / "b.csv").write_text("a,b\n0,0\n1,1\n")
    out = run(
        "time --broods b.csv --column daughters=a --column sons=b --mating fidelity:2 --plot p.png"
    )
    assert "0.875000" in out and (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_time_says_why_a_growing_population_has_no_mean(run):
    out = run("time --females 'Poisson(2)' --males 'POISSON(2)' --mating monogamy -n 2 --digits 5")
    assert "supercritical" in out and "No mean for i = 1" in out and "No quantile 0.99" in out


def test_one_note_serves_every_start_with_the_same_reason(run):
    out = run("time --litter 6 --mating monogamy -i 1..4 -n 1 --digits 4 --quantiles ''")
    assert out.count("No mean") == 1 and "No mean for i = 1 to 4: " in out
    assert "Capped" not in out


def test_time_shows_the_decay_rate_where_there_is_one(run):
    # One couple is left for as long as its three children are of both sexes, so ρ = 3/4.
    line = "time --litter 3 --mating monogamy -n 1 --digits 4"
    assert re.search(r"decay rate +0.7500\n1 +limiting hazard +0.2500\n", run(line))
    found = json.loads(run(line + " --format json"))["results"][0]
    assert [found[key]["value"] for key in ("decay_rate", "limiting_hazard")] == [
        "0.7500",
        "0.2500",
    ]
    assert run(line + " --format csv").splitlines()[0].endswith(",quantile 0.99")
    assert "decay" not in run("time --litter 6 --mating monogamy -n 1 --digits 4 --quantiles ''")


def test_a_decay_rate_that_rounds_to_1_is_shown_with_its_hazard(run):
    out = run("time --litter 201 --mating monogamy --capacity 1 -n 1 --digits 4 --quantiles ''")
    assert re.search(r"decay rate +1.000\n1 +limiting hazard +6.223e-61\n", out)  # 2^-200


CHICKS = "year,nest,sex,mass\n" + "1,A,1,9\n1,A,2,9\n2,A,2,9\n2,A,1,9\n" * 2 + "2,B,,9\n"
FROM_CHICKS = "--broods b.csv --column brood=nest,year --column sex=sex --column female=1"


def test_text_starts_with_what_was_read(run, tmp_path):
    (tmp_path / "b.csv").write_text(CHICKS)
    line = f"time {FROM_CHICKS} --mating monogamy -n 1"
    assert "pass --skip-incomplete" in run(line, 2)
    line += " --skip-incomplete"
    read, left_out, no_empty, means, r, pointer = run(line).split("\n\n")[0].splitlines()
    assert read.startswith("Read 2 broods from the columns 'nest' (brood), 'year' (brood), 'sex'")
    assert "1 of 3 broods" in left_out and "no young cannot appear" in no_empty
    assert "2 daughters and 2 sons" in means and "r = 2." in r
    assert "--survival" in pointer and "--capacity" in pointer
    assert "--survival" not in run(line + " --capacity 3") + run(line + " --survival 1/2")
    assert json.loads(run(line + " --format json"))["notes"][:2] == [left_out, no_empty]
    assert run(line.replace("time", "derive")).startswith(read)


def test_advice_on_a_file_is_in_the_commands_options(run, tmp_path):
    (tmp_path / "b.csv").write_text(CHICKS)
    error = run("time --broods b.csv --mating monogamy", 2)
    assert "--column brood='nest,year' and --column sex='sex'" in error


@pytest.mark.parametrize(("table", "sons"), [("males\n3\n5", 4), ("males,12\n3,4\n5,6", 4)])
def test_a_number_is_a_fixed_size_unless_a_column_has_that_name(run, tmp_path, table, sons):
    (tmp_path / "b.csv").write_text(table)
    out = run("time --broods b.csv --column total=12 --mating asexual -n 1 --quantiles ''")
    assert f"{1 if ',' in table else 8} daughters and {sons} sons" in out


def test_survival_and_capacity_reach_the_model(run):
    line = "time --litter 4 --survival 1/2,25% --mating monogamy --capacity 1 -i 2 -n 2 --digits 9"
    cdf = json.loads(run(line + " --format json"))["results"][0]["distribution"][0]["cdf"]

    def a_couple(children):  # a child is a daughter that breeds with chance 1/4, a son with 1/8
        return 1 - (3 / 4) ** children - (7 / 8) ** children + (5 / 8) ** children

    assert float(cdf["value"]) == pytest.approx(1 - a_couple(8) * a_couple(4), abs=1e-9)
    assert "r = Min(" in run("derive --litter 4 --survival p,q --mating monogamy -n 1")


def test_a_costly_side_value_is_left_out_of_text_unless_asked_for(run, monkeypatch):
    def costly(self, _):
        require("It", "Wait.", seconds=20)
        return 77777

    monkeypatch.setattr(bg.ExtinctionTime, "mean", costly)
    monkeypatch.setattr(bg.ExtinctionTime, "quantile", costly)
    line = f"time {SECTION_4} -n 1"
    out = run(line)
    assert "77777" not in out and "than the cdf: mean, quantile 0.5" in out and "variance" in out
    assert run(line + " --quantiles 0.5").count("77777") == 1
    assert run(line + " --limit seconds=120").count("77777") == 4
    assert run(line + " --format csv").count("77777") == 4


def test_derive_takes_symbols(run):
    line = "derive --females 'poisson(lambda)' --males 'Bernoulli(beta)' --mating promiscuous"
    found = json.loads(run(line + " -i i -n 1 --format json"))["formulas"]
    assert {record["name"]: record["formula"] for record in found}["μ_s"] == "beta*lambda"
    assert r"\lambda" in run(line + " --format latex")


def test_verify_exits_with_1_when_a_claim_fails(run, monkeypatch):
    line = f"verify {SECTION_4} -i 3 -n 2 -M 4 --digits 10"
    assert "\nOK. Of " in run(line)
    monkeypatch.setattr(formulas, "markov_tail", lambda r, *, i, n: r**n / 10)
    assert json.loads(run(line + " --format json", 1))["verdicts"]["sharp.markov"] == "fails"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("tim", "invalid choice"),
        ("time --mating asexual", "model is missing"),
        ("time --litter 3", "--mating is missing"),
        ("time --litter 3 --females 2 --mating asexual", "--litter and --females"),
        ("time --litter 'Poison(2)' --mating asexual", "use one of"),
        ("time --litter 'Poisson(2' --mating asexual", "brackets"),
        ("time --litter 'Poisson(1,8)' --mating asexual", "write it as Poisson(mean)"),
        ("time --litter 'Poisson(x)' --mating asexual", "x has no value"),
        ("time --litter '__import__(\"os\").getcwd()' --mating asexual", "use one of"),
        ("time --litter 3 --mating fidelity:0", "k is 0"),
        ("time --broods none.csv --mating asexual", "cannot read"),
        (f"time {SECTION_4} -n 5..1", "1..20"),
        (f"time {SECTION_4} -n 1..999999999999", "fewer"),
        *(
            (f"time {SECTION_4} --survival {p}", "--survival is")
            for p in ("30", "0,5", "1,1,1", "1,")
        ),
        *(
            (f"time {SECTION_4} --capacity {K}", "capacity is")
            for K in ("0", "2.5", "1,000", "1.000")
        ),
        (f"time {SECTION_4} --skip-incomplete", "--broods FILE"),
        (f"time {SECTION_4} -i 0", "i is 0"),
        (f"time {SECTION_4} --plot p.doc", ".png"),
        (f"time {SECTION_4} --digits 99999999", "--limit digits="),
        (f"derive {SECTION_4} -n 40", "limit"),
        ("paper --latex no/such/folder.tex", "cannot write"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, message):
    error = run(line, 2)
    assert message in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("binomial(4, 40%)", bg.Binomial(4, "2/5")),
        ("NEGATIVE_BINOMIAL(Mean=2, dispersion=gamma)", bg.NegativeBinomial(2, sp.Symbol("gamma"))),
        ("Finite({0: 1, 2: 3}, normalize=true)", bg.Finite(["1/4", 0, "3/4"])),
        ("mg(.2, 2/5)", bg.ModifiedGeometric(0.2, 0.4)),
        ("FromPGF((1 + s^2)/2, s)", bg.FromPGF("(1 + s^2)/2")),
    ],
)
def test_laws_are_parsed(text, law):
    assert parse_law(text) == law


def test_random_text_gives_a_law_or_a_clear_error():
    rng, parsed = random.Random(0), 0
    names = ["Poisson", "Finite", "Binomial", "FromPGF", "Geometric", "MG", "Constant", "exit"]
    pieces = [*"()[]{},:=+-*/^%.'s01239 ", "1/2", "1/2", "1e99", "mean=", "exp(", "lambda", "\0"]
    for _ in range(3000):
        text = f"{rng.choice(names)}({''.join(rng.choices(pieces, k=rng.randint(1, 7)))})"
        try:
            parsed += parse_law(text).pgf(1) is not None
        except (bg.ModelError, bg.TooLargeError) as error:
            assert "\n" not in str(error)
    assert parsed > 30


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Poisson(0.7)+Bernoulli(0.4)", bg.Poisson("0.7") + bg.Bernoulli("0.4")),
        ("1 + 2 + poisson(1) + (Poisson(2) + 1)", bg.Poisson(3) + 4),
        ("1/2 + 1/2", bg.Constant(1)),
    ],
)
def test_laws_add_as_in_python(text, law):
    assert parse_law(text) == law


@pytest.mark.parametrize(
    ("law", "advice"),
    [
        ("2.2", "Poisson(11/5)"),
        ("NegativeBinomial(mean=1.5,dispersion=inf)", "Poisson(3/2)"),
        ("2*Poisson(1)", "can only be added"),
        ("Poisson(1)-1", "can only be added"),
    ],
)
def test_a_bad_law_gets_a_way_out(run, law, advice):
    assert advice in run(f"time --litter '{law}' --mating monogamy", 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-i 5..30 --plot x.png", "12 at most"),
        ("-n 1..6000 --plot x.png", "6000 values"),
        ("--plot missing/x.png", "no such folder"),
    ],
)
def test_a_plot_is_refused_before_any_work(run, monkeypatch, options, cause):
    monkeypatch.setattr(bg.Process, "extinction_time", lambda *_: pytest.fail("work was begun"))
    assert cause in run(f"time {SECTION_4} {options}", 2)


def test_the_papers_file_is_refused_before_any_work(run, monkeypatch):
    monkeypatch.setattr(bg.paper, "section4", lambda *_: pytest.fail("work was begun"))
    assert "it is a folder" in run("paper --latex .", 2)
