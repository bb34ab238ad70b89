"""The mean of T and the chance of extinction where a brood becomes impossible."""

import sympy as sp

import bgwp_sym as bg

p, q = sp.symbols("p q")


def exact(brood, mating, i):
    return bg.Process(brood, mating).extinction_time(i).exact


def test_a_population_that_cannot_die_out_at_an_end_has_a_case():
    time = exact(bg.Joint({(0, 1): 1 - p, (2, 2): p}), bg.Capped(bg.Fidelity(), 3), 2)
    assert time.extinction_probability() == sp.Piecewise((0, sp.Eq(p, 1)), (1, True))
    assert not time.mean().has(sp.Piecewise)  # which is 1/0 there already


def test_so_has_a_corner():
    brood = bg.Independent(bg.Binomial(2, p), bg.Bernoulli(q))
    risk = exact(brood, bg.Capped(bg.Fidelity(), 2), 1).extinction_probability()
    assert risk == sp.Piecewise((0, sp.Eq(p, 1) & sp.Eq(q, 1)), (1, True))


def test_a_mean_jumps_where_a_lasting_state_falls_out_of_reach():
    mating = bg.Capped(bg.Mating(lambda x, y: (x + y) % 3 if x and y else 0), 2)
    mean = exact(bg.Joint({(0, 2): p, (2, 2): 1 - p}), mating, 3).mean()
    # At p = 0 three couples have 12 young, who form no couple.
    assert mean.subs(p, 0) == 1 and mean.args[-1].expr.subs(p, 0) == 4


def test_no_case_is_written_where_the_formula_holds():
    time = exact(bg.Litter(2, p), bg.Fidelity(), 2)
    assert time.extinction_probability() == 1 and not time.variance().has(sp.Piecewise)
    t = sp.Symbol("t", positive=True)
    brood = bg.Joint({(0, 1): t, (2, 2): 1 - t})
    assert exact(brood, bg.Capped(bg.Fidelity(), 3), 2).extinction_probability() == 1
