"""The mean of T and the chance of extinction where a brood becomes impossible."""

import pytest
import sympy as sp

import bgwp_sym as bg

p, q = sp.symbols("p q")
HALF = sp.S.Half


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


def test_the_pgf_at_one_has_the_cases_of_the_extinction_probability():
    time = exact(bg.Joint({(0, 0): 1 - p, (1, 0): p}), bg.Capped(bg.Asexual(), 1), 1)
    s = sp.Symbol("s")
    for at_one in (time.pgf(1), time.pgf(s).subs(s, 1)):
        assert [at_one.subs(p, x) for x in (0, HALF, 1)] == [1, 1, 0]


@pytest.mark.parametrize(
    ("chance", "certain", "uncertain"),
    [
        (p * q, {p: 1, q: 1}, {p: 1, q: HALF}),
        (p / (p + q), {p: HALF, q: 0}, {p: 1, q: 1}),
        (sp.exp(-p), {p: 0}, {p: 1}),
        (4 * p * (1 - p), {p: HALF}, {p: 1}),
        (1 - (1 - p) * (1 - q), {p: HALF, q: 1}, {p: HALF, q: 0}),
    ],
    ids=str,
)
def test_a_border_need_not_be_linear(chance, certain, uncertain):
    time = exact(bg.Joint({(0, 0): 1 - chance, (1, 2): chance}), bg.Capped(bg.Fidelity(), 2), 2)
    risk = time.extinction_probability()
    assert (risk.subs(certain), risk.subs(uncertain)) == (0, 1)


def test_a_mass_far_out_in_a_table_has_its_border():
    brood = bg.Independent(bg.Finite({0: 1 - p, 12: p}), 1)
    assert exact(brood, bg.Capped(bg.Fidelity(), 2), 2).extinction_probability().subs(p, 1) == 0


def test_where_borders_are_not_listed_no_wrong_value_is_given():
    a, b = sp.symbols("a b")
    many = {(0, 0): a, (1, 0): b, (0, 1): p, (1, 1): q, (2, 2): 1 - a - b - p - q}
    curved = {(0, 0): 1 - p**2 - q**2, (1, 2): p**2 + q**2}
    for table, immortal in (
        (many, {a: 0, b: 0, p: 0, q: HALF}),
        (curved, {p: sp.Rational(3, 5), q: sp.Rational(4, 5)}),
    ):
        risk = exact(bg.Joint(table), bg.Capped(bg.Fidelity(), 2), 2).extinction_probability()
        assert risk.subs(immortal) is sp.nan
        assert risk.subs({a: 0, b: 0, p: HALF, q: HALF}) == 1


def test_an_outcome_from_one_couple_is_not_taken_for_that_from_all():
    i = sp.Symbol("i", integer=True, positive=True)
    brood = bg.Independent(1, bg.Bernoulli("1/2"))
    lasting = bg.Capped(bg.Mating(lambda x, y: x if x > 1 else min(x, y)), 5)
    assert [exact(brood, lasting, k).extinction_probability() for k in (1, 2)] == [1, 0]
    with pytest.raises(bg.NoClosedFormError, match="Give i a value"):
        exact(brood, lasting, i).extinction_probability()
    # No state is safe here, though six young or more always form a couple.
    failing = bg.Capped(bg.Mating(lambda x, y: 1 if x + y > 5 else min(x, y)), 5)
    assert exact(brood, failing, i).extinction_probability() == 1
    for brood, outcome in ((bg.Litter(3), 1), (bg.Independent(1, 1), 0)):
        assert exact(brood, bg.Capped(bg.Fidelity(), 4), i).extinction_probability() == outcome
