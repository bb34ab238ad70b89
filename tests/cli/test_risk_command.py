import csv
import io
import json
import shlex
from pathlib import Path

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.process.extinction_time import ExtinctionTime

CHICKS = shlex.quote(str(Path(__file__).parents[2] / "examples" / "made_up_chicks.csv"))
SHEET = f"--broods {CHICKS} --column brood=nest,year --column sex=sex --skip-incomplete"
FIELD_STUDY = f"{SHEET} --failed 10% --survival 0.6 --mating monogamy --capacity 30"
SMALL = "--litter Poisson(4) --mating monogamy --capacity 8"
z, n = sp.symbols("z n")


def breeding(survival=1, failed=0, mean=4):
    brood = bg.Mixture({0: failed, bg.Litter(bg.Poisson(mean)): 1 - sp.S(failed)})
    return bg.Process(brood.surviving(survival), bg.Capped(bg.Fidelity(), 8))


def rows_of(out):
    return [*csv.DictReader(io.StringIO(out))]


MODELS = {
    "--failed 25%": breeding(failed=sp.Rational(1, 4)),
    "--survival 0.3 --adult-survival 0.5,0.4": bg.Overlapping(breeding("0.3"), ("0.5", "0.4")),
    "--survival 0.8 --bad-years 10%:0.5 --bad-years 5%:0": bg.RandomEnvironment(
        {breeding("0.8"): "85%", breeding("0.4"): "10%", breeding(0): "5%"}
    ),
    '--survival 0.3 --arrivals "Binomial(2,0.1),Poisson(1)"': bg.Immigration(
        breeding("0.3"), bg.Independent(bg.Binomial(2, "0.1"), bg.Poisson(1))
    ),
    '--survival "1/(1 + z/4)" --failed "min(1/2, n/10)"': bg.VaryingEnvironment(
        bg.SizeDependent(breeding(1 / (1 + z / 4), sp.Min(sp.S.Half, n / 10)), z), n
    ),
    "--survival 0.4 --adult-survival 0.5 --bad-years 20%:0.5": bg.RandomEnvironment(
        {
            bg.Overlapping(breeding("0.4"), "0.5"): "80%",
            bg.Overlapping(breeding("0.2"), "0.5"): "20%",
        }
    ),
}


@pytest.mark.parametrize("options", MODELS)
def test_each_option_gives_its_model_in_both_commands(run, options):
    truth = str(MODELS[options].extinction_time(3, threshold=1).cdf(6, digits=6))
    line = f"{SMALL} {options} --threshold 1 -i 3 -n 6 --digits 6"
    assert rows_of(run(f"risk {line} --format csv")) == [{"i": "3", "n": "6", "risk": truth}]
    assert truth in run(f"time {line}")


def test_the_report_fits_a_screen_and_says_what_is_proved(run):
    lines = run(f"risk {FIELD_STUDY} -i 14 --target 5%").splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    text = " ".join(lines)
    for phrase in ("Left out 2 of 42", "room for 30", "3.7%", "proved", "are 14 couples"):
        assert phrase in text
    assert "bad years (--bad-years)" in text and "cannot appear" not in text


def test_a_target_that_cannot_be_met_says_why(run):
    def answer(options):
        return " ".join(run(f"risk {options} -n 15 --target 5%").split())

    assert "no number of founders is enough" in answer(f"{SMALL} --survival 0.6")
    assert "no number of founders up to" in answer(f"{SMALL} --threshold 8")
    crowded = '--litter "Poisson(3*exp(-z/5))" --mating monogamy --capacity 6'
    assert "no number of founders up to" in answer(crowded)


def test_the_floor_on_the_risk_is_never_below_the_target(run):
    text = " ".join(run(f"risk {SMALL} -n 5 --target 0.001%").split())
    assert "the risk stays above 0.001%" in text


def test_a_list_of_values_is_described_by_its_least_and_greatest(run):
    assert "50% to 90%" in " ".join(run(f"risk {SMALL} -n 2 --vary survival=0.6,0.9,0.5").split())


@pytest.mark.parametrize(
    ("room", "is_left_out"),
    [
        ("monogamy", True),
        ("min(x,y,8)", False),
        ("min(x,y,K) --vary K=4,8", False),
        ("monogamy --capacity 5+n", False),
    ],
)
def test_room_is_said_to_be_left_out_only_without_a_ceiling(run, room, is_left_out):
    text = " ".join(run(f"risk --litter Poisson(3) -n 2 --mating {room}").split())
    assert ("limited room" in text) == is_left_out


def test_json_has_the_numbers_as_time_writes_them(run):
    risk = json.loads(run(f"risk {SMALL} -i 2,3 -n 4 --digits 8 --target 10% --format json"))
    time = json.loads(run(f"time {SMALL} -i 3 -n 4 --digits 8 --format json"))
    assert risk["results"][1] == {
        "i": 3,
        "n": 4,
        "risk": time["results"][0]["distribution"][0]["cdf"],
    }
    assert risk["founders_needed"][0]["i"] == breeding().founders_needed(n=4, survival="90%")


def test_the_bootstrap_is_that_of_the_library(run):
    def risk(broods):
        nests = bg.Mixture({0: "10%", broods: "90%"}).surviving("0.6")
        return bg.Process(nests, bg.Capped(bg.Fidelity(), 30)).extinction_time(4).cdf(5, digits=4)

    with pytest.warns(UserWarning):
        sheet = bg.read_broods(
            shlex.split(CHICKS)[0], brood=["nest", "year"], sex="sex", skip_incomplete=True
        )
    truth, line = bg.bootstrap(risk, sheet, 5, seed=3), f"risk {FIELD_STUDY} -i 4 -n 5"
    (row,) = rows_of(run(f"{line} --bootstrap 5 --seed 3 --format csv"))
    ends = float(row["bootstrap_lower"]), float(row["bootstrap_upper"])
    assert ends == pytest.approx((truth.lower, truth.upper), abs=1e-4)
    assert "are estimates" in " ".join(run(f"{line} --bootstrap 2").split())


def test_an_option_or_a_name_can_be_varied(run):
    rows = rows_of(run(f"risk {SMALL} -i 3 -n 5 --vary survival=0.5..0.7 --format csv"))
    assert [row["survival"] for row in rows] == ["0.5", "0.55", "0.6", "0.65", "0.7"]
    assert rows[1]["risk"] == str(breeding("0.55").extinction_time(3).cdf(5, digits=6))
    named = "--litter Poisson(m) --mating monogamy --capacity 8 -i 3 -n 5 --vary m=2.2,3"
    assert rows_of(run(f"risk {named} --format csv"))[0]["risk"] == rows[1]["risk"]


def test_a_risk_is_never_rounded_to_certainty(run):
    out = run("risk --litter Poisson(9) --mating monogamy -i 9 -n 0,2 --vary survival=0.001,1")
    assert "0.0%" in out and "<0.1%" in out and ">99.9%" in out and "100.0%" not in out


@pytest.mark.parametrize("starts", ["3", "1..9"])
def test_a_plot_is_written(run, starts):
    run(f"risk {SMALL} -i {starts} -n 4 --target 20% --plot risk.svg")
    assert "target, 20%" in Path("risk.svg").read_text()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--failed 10", "--failed"),
        ("--bad-years 5%", "5%:0.5"),
        ("--bad-years 60%:0.5 --bad-years 50%:0", "sum to"),
        ("--bad-years 5%:2", "--bad-years"),
        ("--arrivals 1", "--arrivals"),
        ("--adult-survival 0,5", "--adult-survival"),
        ("--threshold -1", "--threshold"),
        ("--target 5", "--target"),
        ("--bootstrap 200", "--broods"),
        ("--seed 1", "--bootstrap"),
        ("--vary colour=1..2", "--vary"),
        ("--vary survival=0.5..1.5", "--survival"),
        ("--survival p", "p has no value"),
        ("--plot risk.txt", "--plot"),
    ],
)
def test_options_are_checked_before_any_work(run, monkeypatch, options, named):
    monkeypatch.delattr(ExtinctionTime, "cdf")
    assert named in run(f"risk {SMALL} {options}", status=2)


def test_time_names_the_eventual_probability_and_prints_no_table_of_fractions(run):
    out = run(f"time {FIELD_STUDY} -i 3 -n 2 --digits 4")
    assert "eventual extinction probability" in out and "a table of broods" in out


def test_three_places_are_given_where_six_are_out_of_reach(run):
    line = "risk --litter Poisson(2.6) --mating monogamy --bad-years 10%:0.4 -i 14 -n 100"
    assert "--capacity" in run(f"{line} --digits 6", status=2)
    (row,) = rows_of(run(f"{line} --format csv"))
    assert len(row["risk"]) == len("0.123")
