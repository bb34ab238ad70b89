"""`bgwp-sym verify --over`."""

import json

import pytest

from bgwp_sym.cli.main import main

MODEL = "verify --litter 3 --female alpha --mating promiscuous -i 2 -n 1 -M 3 --digits 10"


def test_a_range_with_its_counterexamples(capsys):
    assert main([*MODEL.split(), "--over", "alpha=0.1..3/10", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["over"] == "alpha in [1/10, 3/10]" and found["verdicts"]["prop1.lower"] == "holds"
    failures = [check for check in found["checks"] if check["verdict"] == "fails"]
    assert failures and all(check["counterexample"].startswith("alpha = ") for check in failures)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ([], "--over alpha=LOW..HIGH"),
        (["alpha"], "Write it like"),
        (["alpha=0.1"], "Write it like"),
        (["alpha=0...5"], "Write it like"),
        (["alpha=0..1", "alpha=0..1"], "twice"),
        (["alpha=0..1", "beta=0..1"], "beta"),
        (["alpha=0.3..0.1"], "low end first"),
        (["alpha=0..2"], "Narrow the range"),
    ],
    ids=str,
)
def test_bad_ranges(capsys, ranges, message):
    assert main([*MODEL.split(), *(f"--over={each}" for each in ranges)]) == 2
    assert message in capsys.readouterr().err
