"""The solver's whole numbers stay whole."""

from flint import arb

import bgwp_sym as bg
from bgwp_sym.core.precision import working_precision
from bgwp_sym.engine.truncation.expected_visits import Solver
from bgwp_sym.engine.two_sex.brood_kernel import brood_kernel


def test_a_mass_that_numpy_would_take_for_a_float_is_solved_to_its_last_bits():
    """One couple with three children stays one with the chance 3/4, and so is seen 4 times."""
    system, mass = bg.Process(bg.Litter(3), bg.Fidelity())._two_sex_transition, 2**63 + 12345
    with working_precision(300):
        found = Solver(brood_kernel(system, 2, 100)).visits([mass, 0])
        assert abs(found.counts[0] - 4 * mass) < 100
        assert found.residual < arb((100, found.exponent))
