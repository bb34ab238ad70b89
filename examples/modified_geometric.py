"""The paper's analytical example: modified-geometric daughters and sons."""

import sympy as sp

import bgwp_sym as bg

process = bg.paper.modified_geometric()
print("The SMOP's law is", process.smop.law)
print(bg.bounds.modified_geometric(process))

numeric = process.subs(b_f="1/5", c_f="2/5", b_m="3/10", c_m="1/2")
print("g_n(0) =", numeric.fgfp.pgf(0, n=sp.Symbol("n")))
lower, upper = bg.bounds.modified_geometric_mean(numeric).enclose(10)
print(f"{lower} <= E_1[T] = {numeric.extinction_time().mean(10)} <= {upper}")
