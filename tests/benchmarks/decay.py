"""The decay rate, and the far tail beside a near one."""

from functools import partial

import bgwp_sym as bg
from tests.benchmarks.timing import measure

HEADER = ["model", "call", "seconds", "answer"]

MODELS = {
    "Section 4": bg.paper.section4("1/4"),
    "Poisson(1.8) litter, monogamy": bg.Process(bg.Litter(bg.Poisson("1.8")), bg.Fidelity()),
    "Poisson(1.9) litter, promiscuous": bg.Process(bg.Litter(bg.Poisson("1.9")), bg.Promiscuous()),
}
# Each is asked from i = 5.
CALLS = {
    "decay_rate(25)": ("decay_rate", 25),
    "tail_constant()": ("tail_constant",),
    "sf(100)": ("sf", 100),
    "sf(10**6)": ("sf", 10**6),
}


def ask(process, method, *arguments):
    return getattr(process.extinction_time(5), method)(*arguments)


def rows(only=""):
    for name, process in MODELS.items():
        if only not in name:
            continue
        for call, arguments in CALLS.items():
            timing = measure(partial(ask, process, *arguments), portable=repr)
            yield [name, f"`{call}`", f"{timing.seconds:.2f}", f"`{timing.answer}`"]
