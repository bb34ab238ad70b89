"""A release plan that meets its target with bad years and the error in the data counted.

It is the script of docs/guide/field-study.md, and writes that page's picture to release_plan.png.
The chicks, the failed nests, the survival and the bad years are all made up.
"""

from functools import partial
from pathlib import Path

import sympy as sp
from matplotlib.figure import Figure

import bgwp_sym as bg

TARGET, YEARS = 0.05, 100
FIRST_PLAN = {"survival": "0.6", "room": 30}, 14
PLAN = {"survival": "0.75", "room": 40}, 20

chicks = bg.read_broods(
    Path(__file__).with_name("made_up_chicks.csv"),
    brood=["nest", "year"],
    sex="sex",
    skip_incomplete=True,
)


def population(broods, survival, room, bad_years="0.05", adult_survival="0"):
    """One nest in ten fails, and a bad year halves the survival of the young.

    Adults that live on raise as many young in a lifetime, and so fewer in each year.
    """
    bad_years, adult_survival = sp.Rational(bad_years), sp.Rational(adult_survival)
    nests = bg.Mixture({0: "10%", broods: "90%"})

    def year(factor):
        young = nests.surviving(factor * sp.Rational(survival) * (1 - adult_survival))
        breeding = bg.Process(young, bg.Capped(bg.Fidelity(), room))
        return bg.Overlapping(breeding, adult_survival) if adult_survival else breeding

    return bg.RandomEnvironment({year(1): 1 - bad_years, year(sp.S.Half): bad_years})


def time(plan, broods=chicks, **changes):
    conditions, pairs = plan
    return population(broods, **conditions | changes).extinction_time(pairs)


def risk(plan, broods=chicks, **changes):
    return time(plan, broods, **changes).cdf(YEARS, digits=4)


print(f"First plan, in steady years: {risk(FIRST_PLAN, bad_years='0'):.1%}")
print(f"First plan, with bad years: {risk(FIRST_PLAN):.1%}")
print(f"The plan, with bad years: {risk(PLAN):.2%}")
print(f"The plan, if adults live on: {risk(PLAN, adult_survival='0.6'):.2%}")

resampled = bg.bootstrap(partial(risk, PLAN), chicks, draws=200, seed=1)
verdict = "meets" if resampled.upper <= TARGET else "fails"
print(f"Over other samples of 40 broods, its risk is estimated at up to {resampled.upper:.1%}.")
print(f"So the plan {verdict} its target of {TARGET:.0%}.")

figure = Figure(figsize=(10, 7.5), layout="constrained")
by_time, by_size, by_founders, by_room = figure.subplots(2, 2).flat
scenarios = {
    "first plan, steady years": time(FIRST_PLAN, bad_years="0"),
    "first plan, bad years": time(FIRST_PLAN),
    "the plan, bad years": time(PLAN),
}
bg.plots.cdf(scenarios, n=YEARS, target=TARGET, ax=by_time)
bg.plots.population(time(PLAN).process, i=PLAN[1], n=YEARS, seed=1, ax=by_size)
by_survival = {
    f"{percent}% of chicks survive": time(PLAN, survival=f"{percent}/100") for percent in (60, 75)
}
bg.plots.founders(by_survival, i=range(4, 31, 2), n=YEARS, target=TARGET, ax=by_founders)
bg.plots.ceiling(by_survival, capacity=range(10, 61, 5), n=YEARS, target=TARGET, ax=by_room)
by_time.set_title("The first plan fails once bad years are counted")
by_size.set_title("The population under the plan")
by_founders.set_title("Room for 40 pairs, with bad years")
by_room.set_title("20 pairs released, with bad years")
figure.savefig("release_plan.png", dpi=90)
