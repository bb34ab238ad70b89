"""A two-page note on a model that is not in the paper: twins, and two males to three females.

Pass the file to write, or nothing for note.tex. pdflatex compiles it in one run.
"""

import sys

import sympy as sp

import bgwp_sym as bg

alpha, r = sp.symbols("alpha r")
i = sp.Symbol("i", integer=True, positive=True)
fastest, low = sp.Rational(3, 5), sp.Rational(2, 5)

twins = bg.Litter(2, female=alpha)
process = bg.Process(twins, bg.Mating("min(x, floor(3*y/2))"))
pair, many = process.extinction_time(2), process.extinction_time(i)

four = process.extinction_time(4).symbolic
risk = four.cdf(6)
monogamous = bg.Process(twins, bg.Fidelity()).extinction_time(4).symbolic.cdf(6)
sharing_helps = bg.prove(risk < monogamous, over={alpha: ("2/5", "7/10")})
fastest_is_safest = bg.prove(risk >= risk.subs(alpha, fastest), over={alpha: ("1/2", "7/10")})
safest = bg.maximize(four.sf(6), over={alpha: ("1/2", "7/10")}, digits=3)

risks = bg.table(
    lambda i, alpha: process.subs(alpha=alpha).extinction_time(i).cdf(20),
    i=[2, 5, 10, 20],
    alpha=[0.45, 0.5, 0.55, 0.6, 0.65, 0.7],
    digits=3,
)
declining = process.subs(alpha=low)
T = declining.extinction_time(10)

path = bg.write_latex(
    sys.argv[1] if sys.argv[1:] else "note.tex",
    ("Each couple has twins, and a twin is a daughter with probability ", alpha, ". Two males "
     "can serve three females, but a lone male serves only one. So the couples follow"),
    process,
    "The mating function is superadditive, and a large population grows at the rate",
    sp.Eq(r, process.growth_rate()),
    ("which is greatest at ", sp.Eq(alpha, fastest), ". A population ends at once if all its "
     "young are of one sex, so"),
    sp.Eq(many.symbolic.cdf(1), many.exact.cdf(1)),
    "From two couples, the risk within two generations is",
    sp.Eq(pair.symbolic.cdf(2), pair.exact.cdf(2)),
    "Conjecture 1 is that sharing males makes a small population safer than monogamy does. From "
    "four couples and over six generations it is true:",
    sharing_helps,
    "Conjecture 2 is that the sex ratio which is best for growth is also the safest. It is false:",
    fastest_is_safest,
    "Four couples do best with more sons than that:",
    safest,
    "Over twenty generations, larger populations are also safer at 0.55 than at 0.6.",
    risks,
    ("At ", sp.Eq(alpha, low), " the population dies out for sure. The processes in which only "
     "siblings mate, and in which every daughter breeds, give"),
    bg.bounds.sandwich(declining),
    "From ten couples, the survival itself is as follows.",
    T.sf([1, 2, 5, 10, 20, 40], digits=4),
    "Its mean and its rate of decay are",
    T.mean(digits=6),
    T.decay_rate(digits=6),
    title="The safest sex ratio when males are shared",
)  # fmt: skip
print(f"Conjecture 1 {sharing_helps.verdict}, and 2 {fastest_is_safest.verdict}. Wrote {path}.")
