import sympy as sp

from bgwp_sym.algebra.named import Named
from bgwp_sym.model.hypotheses import condition


def test_a_reason_gives_the_true_size_of_a_constant():
    huge = condition(Named("r", 10**400 * sp.sqrt(2)), "<", 1)
    tiny = condition(Named("r", sp.exp(-1000)), ">", 1)
    assert huge.reason == "r = about 1.41421e+400"
    assert tiny.reason == "r = about 5.07596e-435"
