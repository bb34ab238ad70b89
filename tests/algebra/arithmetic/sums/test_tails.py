import pytest
import sympy as sp
from flint import arb

from bgwp_sym.algebra.arithmetic.certified import Certified
from bgwp_sym.algebra.arithmetic.sums.expansions import Validity
from bgwp_sym.algebra.arithmetic.sums.tails import tail
from bgwp_sym.algebra.arithmetic.sums.terms import Terms
from bgwp_sym.core.precision import working_precision

k = sp.Symbol("k")


@pytest.mark.parametrize(
    ("term", "total"),
    [
        ((k + 1) ** -2, sp.pi**2 / 6),
        ((-1) ** k / (2 * k + 1), sp.pi / 4),
        (sp.cos(2 * sp.pi * (k + 1) / 3) / (k + 1), -sp.log(3) / 2),
        (sp.catalan(k) / 4**k, 2),
        (1 / (2**k * (k + 1)), sp.log(4)),
        (3**k / sp.factorial(k), sp.exp(3)),
    ],
    ids=str,
)
def test_a_tail_bound_holds_where_it_is_still_coarse(term, total):
    """At full precision the bound is far below the last digit, and a fault in it would not show."""
    truth = total - sum(term.subs(k, j) for j in range(18))
    with working_precision(200):
        value, error, _ = tail(Terms(term, k, Certified(), {}), Validity(18, 4))
        assert abs(arb(str(sp.N(truth, 40))) - value) < error < 1e-3
