import pytest
import sympy as sp
from flint import arb

from bgwp_sym.algebra.arithmetic.certified import Certified
from bgwp_sym.algebra.arithmetic.sums.expansions import StartTooEarlyError, Validity
from bgwp_sym.algebra.arithmetic.sums.term_expansion import expansions_of
from bgwp_sym.algebra.arithmetic.sums.terms import Terms
from bgwp_sym.core.precision import working_precision
from tests.algebra.arithmetic.sums.test_expansions import value_at

j, k = sp.symbols("j k")
HALF = sp.S.Half


@pytest.mark.parametrize(
    "term",
    [
        sp.binomial(HALF, k),
        sp.binomial(3 * k, k) / sp.rf(HALF, k),
        sp.ff(k, 3) * sp.beta(k, HALF),
        sp.Piecewise((1, k < 9), (sp.Max(k, 12) / sp.Abs(5 - k), True)),
        sp.floor(sp.sqrt(2) * k) + sp.Mod(k, sp.pi),
        sp.harmonic(k) * sp.atan(k) + sp.tanh(k),
        sp.erfc(k) + sp.besseli(k, 3) + sp.sin(k) / 2**k,
        sp.exp(-sp.sqrt(k)),
        sp.Sum(sp.binomial(k, j) * sp.Min(j, k - j) / 3**j, (j, 0, k)),
        sp.Sum(sp.Abs(j - k) / sp.factorial(j), (j, 0, k)),
    ],
    ids=str,
)
def test_the_expansion_of_a_term_holds_its_values(term):
    with working_precision(200):
        expansions = expansions_of(Terms(term, k, Certified(), {}), Validity(32, 4))
        for x in (32, 33, 57):
            truth = arb(str(term.subs(k, x).doit().evalf(50)))
            assert value_at(expansions[x % len(expansions)], x).contains(truth)


def test_a_case_that_changes_later_is_not_passed_over():
    term = sp.Piecewise((0, k < 1000), (1, True))
    with pytest.raises(StartTooEarlyError):
        expansions_of(Terms(term, k, Certified(), {}), Validity(32, 4))
