"""How much the mating system matters, for one table of brood counts.

Pass a file of your own, or nothing for the made-up one beside this script.
"""

import sys
from pathlib import Path

from tabulate import tabulate

import bgwp_sym as bg

broods = bg.read_broods(
    sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("made_up_broods.csv")
)
systems = {
    "monogamy": bg.Fidelity(),
    "harmonic": bg.Harmonic(),
    "two mates": bg.Fidelity(2),
    "promiscuous": bg.Promiscuous(),
}
rows = []
for name, mating in systems.items():
    process = bg.Process(broods, mating)
    survival = process.extinction_time(i=10).sf(10, digits=4)
    founders = process.founders_needed(n=10, survival="95%")
    rows.append([name, process.growth_rate(), process.regime, survival, founders])

print("Survival for 10 generations")
header = ["mating", "r", "regime", "from 10 couples", "couples for 95%"]
print(tabulate([map(str, row) for row in rows], header, disable_numparse=True))
