"""Values from a ball-arithmetic chain that shares no code with the package."""

import csv
import os
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import bgwp_sym as bg
from tests.oracles import fraction

EVEN = bg.Independent(bg.Poisson("6/5"), bg.Poisson("6/5"))
MODELS = {
    "section4": bg.paper.section4("1/4"),
    "modified_geometric": bg.paper.modified_geometric("1/5", "2/5", "3/10", "1/2"),
    "monogamy": bg.Process(bg.Litter(bg.Poisson("9/5")), bg.Fidelity()),
    "male_limited": bg.Process(bg.Independent(bg.Poisson(1.2), bg.Poisson(0.4)), bg.Fidelity(2)),
    "harmonic": bg.Process(bg.Litter(bg.Binomial(4, "2/5")), bg.Harmonic()),
    "critical": bg.Process(bg.Litter(2), bg.Promiscuous()),
    "supercritical_promiscuous": bg.Process(EVEN, bg.Promiscuous()),
    "supercritical_monogamy": bg.Process(EVEN, bg.Fidelity()),
}


def groups():
    found = {}
    with (Path(__file__).parent / "reference_values.csv").open() as file:
        for row in csv.DictReader(file):
            found.setdefault((row["model"], row["quantity"], int(row["i"])), []).append(row)
    return [pytest.param(*key, rows, id="-".join(map(str, key))) for key, rows in found.items()]


def wasps():
    # The brood counts belong to those who collected them, so the project has no copy.
    if "BGWP_WASP_BROODS" not in os.environ:
        pytest.skip("set BGWP_WASP_BROODS to the file of wasp brood counts")
    return bg.Process(bg.read_broods(os.environ["BGWP_WASP_BROODS"]), bg.Fidelity())


@pytest.mark.parametrize(("model", "quantity", "i", "rows"), groups())
def test_reference_value_is_matched_to_its_digits(model, quantity, i, rows):
    time = (MODELS.get(model) or wasps()).extinction_time(i)
    # One unit in the last significant digit that is right.
    units = [Decimal(row["value"]).adjusted() + 1 - int(row["digits"]) for row in rows]
    in_places = quantity in ("cdf", "extinction_probability")
    digits = -min(units) if in_places else max(int(row["digits"]) for row in rows) + 1
    if rows[0]["n"]:
        found = getattr(time, quantity)([int(row["n"]) for row in rows], digits)
    else:
        found = [getattr(time, quantity)(digits)]
    for row, unit, enclosure in zip(rows, units, found, strict=True):
        value, unit = Fraction(row["value"]), Fraction(10) ** unit
        assert fraction(enclosure.width) <= unit
        assert fraction(enclosure.lower) - unit <= value <= fraction(enclosure.upper) + unit
