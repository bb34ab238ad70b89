"""The everyday questions of the benchmarks, against the digits that the release proved."""

import pytest
import sympy as sp

from tests.benchmarks import float_chain
from tests.benchmarks.ordinary import QUESTIONS, ask

RELEASED = {
    "harems, r 0.8": "22.4379964136750",
    "harems, r 0.97": "0.977745313914526",
    "overdispersed, r 0.9": "25.5344925062391",
    "monogamy, r 1.05": "0.999130459425860",
    "monogamy, r 1.05, ever": "0.999813293287159",
    "harmonic, r 0.97": "0.830029888708166",
    "harmonic, r 1": "0.999674470478548",
    "few sons, r 0.99": "21.8765939818910",
    "promiscuous, r 1": "0.87254837889455",
    "table, r 0.8": "20.01839698",
    "table, r 0.97": "0.999979668699518",
}


@pytest.mark.parametrize("name", RELEASED)
def test_the_default_has_15_digits_and_agrees_with_the_release(name):
    value, text = ask(QUESTIONS[name]), RELEASED[name]
    half_a_unit = sp.Rational(1, 2 * 10 ** len(text.partition(".")[2]))
    assert value.lower - half_a_unit <= sp.Rational(text) <= value.upper + half_a_unit
    assert value.digits == 15
    assert value.width <= 1e-15 * max(value.upper, 1)


def test_a_question_that_the_release_refused_agrees_with_a_float_chain():
    question = QUESTIONS["table, r 1.05, ever"]
    assert float(ask(question, 6)) == pytest.approx(float_chain.answer(question), abs=1e-6)
