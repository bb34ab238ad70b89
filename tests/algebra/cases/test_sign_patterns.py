import sympy as sp

from bgwp_sym.algebra.cases.sign_patterns import possible_together


def test_no_case_is_dropped_on_the_digits_of_a_constant():
    class Misjudged(sp.Sum):
        """SymPy takes the sign of a constant from `evalf`, which is wrong for some sums."""

        def _eval_is_extended_positive(self):
            return True

    k, t = sp.Symbol("k"), sp.Symbol("t", real=True)
    minus_one = Misjudged((k - 2) / 2 ** (k + 1), (k, 0, sp.oo))
    assert (t**2 + minus_one).is_extended_nonnegative
    assert possible_together([t**2 + minus_one], []) == {(-1,), (0,), (1,)}
    assert possible_together([t**2 * sp.pi], []) == {(0,), (1,)}
