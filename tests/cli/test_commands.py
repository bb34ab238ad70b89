import csv
import io
import json
import random
import shlex
import subprocess
import sys

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.bounds import _formulas as formulas
from bgwp_sym.cli.main import main
from bgwp_sym.cli.models import parse_law

SECTION_4 = "--litter 3 --female 1/4 --mating promiscuous"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        captured = capsys.readouterr()
        return captured.err if status == 2 else captured.out

    return run


def test_paper(run):
    out = run("paper")
    assert "0.917752  0.912 *" in out and "g(s) = (1 - alpha + alpha*s)**3" in out
    assert out.count(": OK.") == 2 and "printed lower bound is 444.617" in out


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


def test_derive_takes_symbols(run):
    line = "derive --females 'poisson(lambda)' --males 'Bernoulli(beta)' --mating promiscuous"
    found = json.loads(run(line + " -i i -n 1 --format json"))["formulas"]
    assert {record["name"]: record["formula"] for record in found}["μ_s"] == "beta*lambda"
    assert r"\lambda" in run(line + " --format latex")


def test_verify_exits_with_1_when_a_claim_fails(run, monkeypatch):
    line = f"verify {SECTION_4} -i 3 -n 2 -M 4 --digits 10"
    assert "OK. Of 48 claims" in run(line)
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
