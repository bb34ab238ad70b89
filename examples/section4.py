"""The paper's Section 4: three children to a couple, and promiscuous mating."""

import bgwp_sym as bg

process = bg.paper.section4()
print("g(s) =", process.fgfp.pgf())
print("h(s) =", process.smop.pgf())
print("P_1(T <= 2), as LaTeX:", bg.latex(process.extinction_time(i=1).exact.cdf(2)))

quarter = process.subs(alpha="1/4")
hat, tilde = quarter.chain(20).cdf_bounds(i=10, n=10, digits=12)
cdf = quarter.extinction_time(i=10).cdf(10, digits=12)
print(f"At alpha = 1/4 and M = 20: {hat} <= P_10(T <= 10) = {cdf} <= {tilde}")
print(bg.paper.table1())
