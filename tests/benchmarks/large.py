"""The whole cdf of a large monogamous population to 7 digits."""

from functools import partial

from tests.benchmarks.ordinary import MONOGAMY, Question, ask, litter, table
from tests.benchmarks.timing import measure

HEADER = ["question", "ours", "MB"]
FIVE_KINDS = (
    "Joint",
    [(0, 0, "3/10"), (1, 0, "1/10"), (0, 1, "1/10"), (1, 1, "3/10"), (2, 2, "1/5")],
)
QUESTIONS = {
    name: Question(brood, MONOGAMY, i, "cdf", range(200))
    for name, brood, i in (
        ("Poisson(1.8) litter, 10^6 couples", litter("Poisson", "1.8"), 10**6),
        ("table of 5 kinds, r 0.8, 3,000 couples", FIVE_KINDS, 3000),
        ("table of 7 kinds, r 0.8, 3,000 couples", table("0.8"), 3000),
    )
}


def rows(word=""):
    for name, question in QUESTIONS.items():
        if word in name:
            ours = measure(partial(ask, question, 7))
            assert ours.answer is not None, name
            yield name, ours.seconds, ours.megabytes
