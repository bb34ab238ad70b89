"""Two times to extinction under Ricker crowding, with no ceiling.

Melbourne and Hastings (Nature 454, 2008, Figure 3) simulated the "intrinsic mean time to
extinction", which is −1/ln ρ for the decay rate ρ. Here it is proved. Each of z individuals has
R^(1 − z/30) young on average, with R = 1.2, so that the population settles near 30.
"""

import sympy as sp
from tabulate import tabulate

import bgwp_sym as bg

z, rho = sp.symbols("z rho")
mean = sp.Rational(6, 5) ** (1 - z / 30)
# With sexes, half of the individuals are males and have no young. The rest have twice as many.
published = {
    "Poisson young": (bg.Poisson(mean), "1120"),
    "with sexes": (bg.Mixture({0: "1/2", bg.Poisson(2 * mean): "1/2"}), "96.3"),
}
rows = []
for name, (young, simulated) in published.items():
    T = bg.SizeDependent(bg.GaltonWatson(young), z).extinction_time(30)
    intrinsic = bg.enclose(-1 / sp.log(rho), at={rho: T.decay_rate(11)}, digits=6)
    rows.append([name, simulated, intrinsic, T.mean(6)])

header = ["model", "published", "-1/ln(rho)", "E[T] from 30"]
print(tabulate(rows, header, disable_numparse=True))
