"""The field study: a bootstrap beside simulating each draw, and the command beside Python."""

import contextlib
import io
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import bgwp_sym as bg
from bgwp_sym.cli.main import main
from tests.benchmarks.timing import measure

HEADER = ["work", "ours", "peer", "peer's", "ratio"]
SHEET = Path(__file__).parents[2] / "examples" / "made_up_chicks.csv"
ROOM, PAIRS, GENERATIONS, RUNS, DRAWS = 30, 14, 100, 1000, 200


def chicks():
    warnings.simplefilter("ignore")
    return bg.read_broods(SHEET, brood=["nest", "year"], sex="sex", skip_incomplete=True)


def process_of(broods):
    breeders = bg.Mixture({0: "10%", broods: "90%"}).surviving("60%")
    return bg.Process(breeders, bg.Capped(bg.Fidelity(), ROOM))


def proved(broods):
    return process_of(broods).extinction_time(PAIRS).cdf(GENERATIONS, digits=4)


def simulated(broods):
    kinds, chances = zip(*broods._table, strict=True)
    generator, couples = np.random.default_rng(1), np.full(RUNS, PAIRS)
    for _ in range(GENERATIONS):
        nests = generator.multinomial(generator.binomial(couples, 0.9), np.array(chances, float))
        couples = generator.binomial(nests @ np.array(kinds), 0.6).min(axis=1).clip(max=ROOM)
    return (couples == 0).mean()


def resampled(risk):
    return bg.bootstrap(risk, chicks(), DRAWS, seed=1).upper


def scan_in_python():
    process = process_of(chicks())
    return [str(process.extinction_time(i).cdf(GENERATIONS, digits=6)) for i in range(5, 31)]


def scan_by_command():
    options = (
        "--column brood=nest,year --column sex=sex --skip-incomplete --failed 10% --survival 0.6 "
        f"--mating monogamy --capacity {ROOM} -i 5..30 -n {GENERATIONS} --format csv"
    )
    with (
        contextlib.redirect_stdout(out := io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        main(["risk", "--broods", str(SHEET), *options.split()])
    return [line.split(",")[2] for line in out.getvalue().splitlines()[1:]]


def rows(word=""):
    if word in (name := f"bootstrap, {DRAWS} draws"):
        ours, peer = (measure(partial(resampled, risk)) for risk in (proved, simulated))
        assert abs(ours.answer - peer.answer) < 0.06
        yield name, ours.seconds, f"{RUNS} runs a draw", peer.seconds, ours.seconds / peer.seconds
    if word in (name := "the command, 26 starts"):
        ours, peer = measure(scan_by_command), measure(scan_in_python)
        assert ours.answer == peer.answer
        yield name, ours.seconds, "the same in Python", peer.seconds, ours.seconds / peer.seconds
