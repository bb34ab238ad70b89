import pytest
import sympy as sp
from flint import arb, fmpq

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.certified import Certified
from bgwp_sym.algebra.arithmetic.sums.partial import partial_sum
from bgwp_sym.algebra.arithmetic.sums.terms import Terms
from bgwp_sym.core.precision import working_precision

k = sp.Symbol("k")


def summed(term, last):
    with working_precision(100):
        return arb(partial_sum(Terms(term, k, Certified(), {}), 1, last, arb(0)).value)


@pytest.mark.parametrize(
    ("term", "plain"),
    [
        ((-1) ** k / sp.sqrt(k), lambda j: (-1) ** j * arb(j).rsqrt()),
        (sp.Min(k, 3333) / k**2, lambda j: arb(min(j, 3333)) / j**2),
        (1 / (k - sp.Rational(8001, 2)) ** 2, lambda j: 1 / (j - arb(4000.5)) ** 2),
        (sp.KroneckerDelta(k, 5001) + sp.floor(k / 3), lambda j: arb((j == 5001) + j // 3)),
        (3000**k / sp.factorial(k), lambda j: arb(3000) ** j / arb(j).fac()),
    ],
    ids=lambda value: str(value)[:30] * isinstance(value, sp.Expr),
)
def test_blocks_agree_with_adding_every_term(term, plain):
    found = summed(term, 9000)
    with working_precision(300):
        assert found.contains(sum(map(plain, range(1, 9001))))
    assert found.rel_accuracy_bits() > 75


def test_a_range_too_long_to_walk_is_summed():
    n = 10**20
    found = summed(k**2, n)
    with working_precision(300):
        assert found.contains(arb(fmpq(n * (n + 1) * (2 * n + 1), 6)))
    assert found.rel_accuracy_bits() > 75


def test_a_block_does_not_step_over_a_pole():
    with pytest.raises(bg.ModelError, match="at k = 123456789"):
        summed(1 / (k - 123456789), 10**12)


def test_terms_with_no_smooth_stretch_are_refused_in_a_long_range():
    with pytest.raises(bg.TooLargeError):
        summed(sp.floor(sp.sqrt(2) * k), 10**12)
