"""How many pairs to release, and how much room they need: the script of docs/guide/field-study.md.

The chicks, the failed nests and the survival are all made up.
"""

from bisect import bisect_left
from pathlib import Path

import sympy as sp

import bgwp_sym as bg

FAILED, SURVIVAL = sp.Rational("0.1"), "0.6"
RISK, GENERATIONS = "5%", 100

chicks = bg.read_broods(
    Path(__file__).with_name("made_up_chicks.csv"),
    brood=["nest", "year"],
    sex="sex",
    skip_incomplete=True,
)

# A pair with no chicks has no row in the file, so the failed nests are put back here.
s, t = sp.symbols("s t")
nests = bg.Joint(sp.Poly(FAILED + (1 - FAILED) * chicks.pgf(s, t), s, t).as_dict())
breeders = nests.surviving(SURVIVAL)
print("Growth rate:", bg.enclose(bg.Process(breeders, bg.Fidelity()).growth_rate(), digits=3))


def risk(pairs, room):
    process = bg.Process(breeders, bg.Capped(bg.Fidelity(), room))
    return process.extinction_time(pairs).cdf(GENERATIONS, digits=6)


def fewest_pairs(room):
    """More founders never raise the risk, so a bisection finds the fewest."""
    return bisect_left(range(room + 1), True, lo=1, key=lambda pairs: risk(pairs, room) < RISK)


for room in (10, 15, 20, 30, 50):
    pairs = fewest_pairs(room)
    if pairs > room:
        print(f"Room for {room} pairs is too little: the risk is {risk(room, room):.1%} at best.")
    else:
        print(f"Room for {room} pairs: release {pairs}, for a risk of {risk(pairs, room):.1%}.")
