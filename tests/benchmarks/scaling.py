"""How the time grows with the population, and the time to start."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["work", "large", "small", "ratio", "MB"]


def cdf(process, i, n, digits):
    return process.extinction_time(i).cdf(n, digits)


def python(*arguments):
    """Run beside the package that is being timed, so that it is the one imported."""
    folder = Path(bg.__file__).parents[1]
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)


def scalings():
    """Name, the large work, and the small one."""
    for name, litter in (
        ("Section 4", bg.Litter(3, "1/4")),
        ("Poisson(1.5) litter", bg.Litter(bg.Poisson(1.5))),
    ):
        process = bg.Process(litter, bg.Promiscuous())
        works = (partial(cdf, process, i, 150, 40) for i in (10**18, 10**3))
        yield f"Promiscuous, i = 10^18 against 10^3: {name}", *works
    for name, size in (
        ("Poisson(1.8)", bg.Poisson(1.8)),
        ("Binomial(4, 0.45)", bg.Binomial(4, 0.45)),
    ):
        process = bg.Process(bg.Litter(size), bg.Fidelity())
        works = (partial(cdf, process, i, range(200), 7) for i in (10**5, 10**4))
        yield f"Monogamy, i = 10^5 against 10^4: {name} litter", *works
    imports = (partial(python, "-c", f"import {module}") for module in ("bgwp_sym", "sympy"))
    yield "Import against SymPy's", *imports
    command = partial(python, "-m", "bgwp_sym")
    question = "--litter", "Poisson(2.1)", "--mating", "monogamy", "-i", "30", "-n", "100"
    commands = partial(command, "time", *question), partial(command, "--version")
    yield "The command `time` against `--version`", *commands


def rows(word=""):
    for name, large_work, small_work in scalings():
        if word in name:
            large, small = measure(large_work), measure(small_work)
            yield name, large.seconds, small.seconds, large.seconds / small.seconds, large.megabytes
