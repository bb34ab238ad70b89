"""Everyday questions, beside an unproved float64 chain."""

import statistics
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import bgwp_sym as bg
from tests.benchmarks import float_chain
from tests.benchmarks.timing import measure


class Question(NamedTuple):
    brood: tuple
    mating: tuple
    i: int
    quantity: str
    n: object = None


def litter(*size, female="1/2"):
    return "Litter", size, female


def table(r):
    """Seven kinds of brood, whose empty ones are as many as makes the growth rate r."""
    weights = {(1, 1): 3, (2, 1): 2, (1, 2): 1, (3, 2): 2, (2, 4): 1, (3, 4): 1}
    unit = Fraction(r) / 19
    return "Joint", [(0, 0, 1 - 10 * unit), *((*kind, w * unit) for kind, w in weights.items())]


MONOGAMY, HAREMS = ("Fidelity", 1), ("Fidelity", 3)
HARMONIC, PROMISCUOUS = ("Harmonic",), ("Promiscuous",)
NB, EVER = "NegativeBinomial", "extinction_probability"
QUESTIONS = {
    "harems, r 0.8": Question(litter(NB, "1.6", 1), HAREMS, 500, "mean"),
    "harems, r 0.97": Question(litter(NB, "1.94", 1), HAREMS, 20, "cdf", 100),
    "overdispersed, r 0.9": Question(litter(NB, "1.8", "0.5"), MONOGAMY, 500, "mean"),
    "monogamy, r 1.05": Question(litter("Poisson", "2.1"), MONOGAMY, 30, "cdf", 100),
    "monogamy, r 1.05, ever": Question(litter("Poisson", "2.1"), MONOGAMY, 30, EVER),
    "harmonic, r 0.97": Question(litter("Binomial", 6, "97/300"), HARMONIC, 500, "cdf", 100),
    "harmonic, r 1": Question(litter("Binomial", 6, "1/3"), HARMONIC, 20, "cdf", 100),
    "few sons, r 0.99": Question(litter("Poisson", "1.1", female="9/10"), PROMISCUOUS, 30, "mean"),
    "promiscuous, r 1": Question(litter(NB, "1.25", 2, female="4/5"), PROMISCUOUS, 20, "cdf", 100),
    "table, r 0.8": Question(table("0.8"), MONOGAMY, 500, "mean"),
    "table, r 0.97": Question(table("0.97"), MONOGAMY, 20, "cdf", 100),
    "table, r 1.05, ever": Question(table("1.05"), MONOGAMY, 20, EVER),
}


def ask(question, digits=None):
    """The enclosure or enclosures, or None for a refusal."""
    (kind, *brood), (mating, *k) = question.brood, question.mating
    if kind == "Litter":
        (law, *parameters), female = brood
        brood = bg.Litter(getattr(bg, law)(*parameters), female)
    else:
        brood = bg.Joint({(f, m): p for f, m, p in brood[0]})
    time = bg.Process(brood, getattr(bg, mating)(*k)).extinction_time(question.i)
    try:
        at = () if question.n is None else (question.n,)
        return getattr(time, question.quantity)(*at, digits=digits)
    except bg.TooLargeError:
        return None


def overlap(ours, theirs):
    pairs = zip(ours, theirs, strict=True) if isinstance(ours, list) else [(ours, theirs)]
    return all(a.lower <= b.upper and b.lower <= a.upper for a, b in pairs)


HEADER = [
    "question",
    "ours, default",
    "digits",
    "ours, 6 digits",
    "float64",
    "6 digits/float64",
    "default/float64",
]


def rows(word=""):
    ratios = []
    for name, question in QUESTIONS.items():
        if word not in name:
            continue
        ours, short = (measure(partial(ask, question, digits)) for digits in (None, 6))
        floats = measure(partial(float_chain.answer, question))
        assert overlap(ours.answer, short.answer), name
        assert abs(float(ours.answer) - floats.answer) < 2e-6 * max(floats.answer, 1), name
        slower = short.seconds / floats.seconds, ours.seconds / floats.seconds
        ratios.append(slower)
        yield name, ours.seconds, ours.answer.digits, short.seconds, floats.seconds, *slower
    if ratios:
        yield (
            "geometric mean",
            *[None] * 4,
            *map(statistics.geometric_mean, zip(*ratios, strict=True)),
        )
