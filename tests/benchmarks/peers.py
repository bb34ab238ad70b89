"""The same work done without the package, for `size` children and promiscuous mating."""

from fractions import Fraction
from math import comb

import mpmath
import stormpy
import sympy as sp
from stormpy.numbers.developer.gmp import Integer


def transition_rows(size, alpha, M):
    """P_zj for j ≤ M as whole numbers over one denominator. The daughters are binomial."""
    girl, boy = alpha.numerator, alpha.denominator - alpha.numerator
    for z in range(1, M + 1):
        children = size * z
        row = [
            comb(children, j) * girl**j * boy ** (children - j) for j in range(min(M + 1, children))
        ]
        row[0] += girl**children
        yield row, alpha.denominator**children


def storm_bounds(size, alpha, M, i, n):
    """Storm's exact engine, on the states 0 to M and one more for all above M."""
    builder = stormpy.datastructures.SparseMatrixBuilder[stormpy.Rational](force_dimensions=False)
    builder.add_next_value(0, 0, stormpy.Rational(1))
    for z, (row, denominator) in enumerate(transition_rows(size, Fraction(alpha), M), 1):
        whole = Integer(str(denominator))
        for j, mass in [*enumerate(row), (M + 1, denominator - sum(row))]:
            if mass:
                builder.add_next_value(z, j, stormpy.Rational(Integer(str(mass)), whole))
    builder.add_next_value(M + 1, M + 1, stormpy.Rational(1))
    labels = stormpy.models.StateLabeling(M + 2)
    for label, state in (("init", i), ("dead", 0), ("above", M + 1)):
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    parts = stormpy.models.SparseModelComponents[stormpy.Rational](builder.build(), labels)
    model = stormpy.models.SparseDtmc[stormpy.Rational](parts)
    goals = stormpy.parse_properties(f'P=? [F<={n} "dead"]; P=? [F<={n} "dead" | "above"]')
    return [stormpy.model_checking(model, goal).get_value(i) for goal in goals]


def mpmath_bounds(size, alpha, M, i, n, digits):
    """Recurrences (19) and (20) with `fdot`."""
    with mpmath.workdps(digits + 5):
        rows = [
            [mpmath.mpf(mass) / denominator for mass in row]
            for row, denominator in transition_rows(size, Fraction(alpha), M)
        ]
        hat = tilde = [mpmath.mpf(0)] * M
        for _ in range(n):
            alive = [1 - value for value in tilde]
            hat = [row[0] + mpmath.fdot(row[1:], hat) for row in rows]
            tilde = [1 - mpmath.fdot(row[1:], alive) for row in rows]
        return [hat[i - 1], tilde[i - 1]]


def sympy_composition(size, n):
    """g_n(0) by repeated `sympy.expand`."""
    alpha, value = sp.Symbol("alpha"), 0
    for _ in range(n):
        value = sp.expand((1 - alpha + alpha * value) ** size)
    return value
