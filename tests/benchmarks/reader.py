"""A brood file of each shape, beside one a tenth as long."""

import random
import tempfile
from functools import partial
from pathlib import Path

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["file", "30,000 rows", "MB", "300,000 rows", "MB", "ratio"]
CHILDREN = "nest,sex", {"brood": "nest", "sex": "sex"}
# The header, the options, and the row that a number and a source of chance give.
SHAPES = {
    "a row for each brood": (
        "nest,daughters,sons",
        {},
        lambda row, chance: f"N{row},{chance.randrange(6)},{chance.randrange(6)}",
    ),
    "a fixed size": (
        "nest,males",
        {"total": 12},
        lambda row, chance: f"N{row},{chance.randrange(13)}",
    ),
    "a row for each child, in 7,500 broods": (
        *CHILDREN,
        lambda row, chance: f"N{row % 7500},{chance.choice('FM')}",
    ),
    "a row for each child, four to a brood": (
        *CHILDREN,
        lambda row, chance: f"N{row // 4},{chance.choice('FM')}",
    ),
}


def timed(header, options, line, length):
    chance = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "broods.csv")
        with path.open("w") as file:
            print(header, file=file)
            file.writelines(f"{line(row, chance)}\n" for row in range(length))
        return measure(partial(bg.read_broods, path, **options))


def rows(word=""):
    for name, shape in SHAPES.items():
        if word in name:
            short, long = (timed(*shape, length) for length in (30_000, 300_000))
            yield name, *short[:2], *long[:2], long.seconds / short.seconds
