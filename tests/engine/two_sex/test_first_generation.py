"""The pgf of one generation on a ball that reaches past 1, where its series may diverge."""

import pytest
import sympy as sp
from flint import arb, fmpq

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.two_sex.first_generation import _tail, pgf_derivative

s = sp.Symbol("s")


def test_no_bound_is_proved_where_the_pgf_diverges():
    """P(Z_1 ≥ 2j) = (3/16)^j, so the pgf is infinite from s = 2.31 on."""
    brood = bg.Independent(bg.Geometric(mean=1), bg.Geometric(mean=3))
    pgf = bg.Process(brood, bg.Fidelity(2)).smop.pgf(s)
    assert bg.prove(pgf >= 0, {s: (0, 1)})
    assert "may be undefined" in str(bg.prove(pgf < 10**400, {s: (0, 3)}, budget=3))


@pytest.mark.parametrize("order", [0, 2])
def test_a_ball_just_past_1_has_a_bound_under_a_light_tail(order):
    light = bg.Process(bg.Independent(bg.Geometric(mean=1), bg.Geometric(mean=3)), bg.Fidelity())
    truth = sp.diff(5 / (8 - 3 * s), s, order).subs(s, 1 + sp.Rational(1, 2**20))
    with working_precision(64):
        found = pgf_derivative(light._two_sex_transition, 1, order, arb(1, 2.0**-20))
        assert found.contains(arb(fmpq(truth.p, truth.q))) and found.rad() < 1e-4
        assert not pgf_derivative(light._two_sex_transition, 1, order, arb(1, 0.5)).is_finite()


@pytest.mark.parametrize(
    "females", [bg.Geometric(mean=10**5), bg.FromPGF("s + (1 - s)^(3/2)/2")], ids=repr
)
def test_a_singular_point_just_past_1_leaves_the_tail_unbounded(females):
    system = bg.Process(
        bg.Independent(females, bg.Poisson(1)), bg.Promiscuous()
    )._two_sex_transition
    with working_precision(64):
        assert not _tail(system, 1, 0, arb(1, 2.0**-14), arb(1e-30)).is_finite()
