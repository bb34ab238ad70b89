"""The extinction probability of one line: the least root q of g(q) = q in [0, 1].

It is 0 if every individual has exactly one child. Otherwise it is 1 if the mean μ is at most 1, and
the only root below 1 if μ > 1, since g is convex. A law with symbols gets each of these cases that
its parameters may allow.
"""

import sympy as sp
from flint import fmpq_poly

from ..algebra.arithmetic.certified import ball, real_roots, to_rational
from ..algebra.arithmetic.forms import tidy
from ..algebra.arithmetic.lambert import LambertW
from ..algebra.arithmetic.rational_functions import factored
from ..algebra.arithmetic.signs import substitute, vanishes
from ..algebra.cases.piecewise import Cases
from ..algebra.cases.sign_patterns import Signs, fraction, possible_together
from ..core.precision import working_precision
from ..model.laws.families import Law, NegativeBinomial, Poisson, S
from .compositions import rational_degree
from .lambdified import ComplexRootOf

_HIGHEST_DEGREE = 100


def least_fixed_point(law: Law) -> sp.Expr | None:
    """q in closed form, or None where the equation cannot be solved."""
    if law._certain_outcome is not None:
        return sp.Integer(law._certain_outcome)
    if law._excess == 1:
        return _root_below_one(law)
    if not law.free_symbols:
        return None
    p0, signs = law.pmf(0), _possible_signs(law)
    one_child = _allows_one_child(law, signs)
    # Whether μ may be at most 1 with p_0 > 0, and whether it may exceed 1.
    dies, grows = bool(signs & {(1, -1), (1, 0)}), bool(signs & {(0, 1), (1, 1)})
    root = _root_below_one(law) if grows and law._support[1] > 1 else sp.S.One
    if root is None:
        return None
    if not root.free_symbols and root != 1 and _equation(law) is not None:
        dies = False  # the parameters only scale g(s) − s, so they cannot move its roots
    cases = [(0, sp.Eq(_without_factor(p0), 0))] * one_child + [(1, law.mean <= 1)] * dies
    return Cases(*cases, (root, True))


def may_have_one_child(law: Law) -> bool:
    """Whether some value of the parameters may give every individual exactly one child."""
    return _allows_one_child(law, _possible_signs(law))


def _allows_one_child(law: Law, signs: set[Signs]) -> bool:
    return (0, 0) in signs and not isinstance(law, Poisson | NegativeBinomial)


def _possible_signs(law: Law) -> set[Signs]:
    """The signs that p_0 and μ − 1 may have together. With p_0 = 0, μ is at least 1."""
    return possible_together([law.pmf(0), law.mean - 1], _known_nonnegative(law))


def _without_factor(expr: sp.Expr) -> sp.Expr:
    """A shorter formula with the same zeros: the numerator, with no constant or outer power."""
    return tidy(expr).as_numer_denom()[0].as_coeff_Mul()[1].as_base_exp()[0]


def _known_nonnegative(law: Law) -> list[sp.Expr]:
    """Formulas that are not negative at any value of the parameters that gives a law."""
    masses = law._masses(int(law._support[1]) + 1 if law._support[1] <= 12 else 2)
    return [*masses, 1 - sp.Add(*masses), law.mean]


def _root_below_one(law: Law) -> sp.Expr | None:
    """q wherever μ > 1."""
    if law._linear_fractional is not None:
        return tidy(law.pmf(0) / law._linear_fractional[1])
    if isinstance(law, Poisson):
        return -LambertW(-law.mean * sp.exp(-law.mean)) / law.mean
    if (equation := _equation(law)) is not None:
        return _least_root(equation)
    if law._support[1] > 3:
        return None
    # (g(s) − s)/(s − 1) = p_3 s² + (p_2 + p_3) s − p_0
    p0, p2, p3 = map(law.pmf, (0, 2, 3))
    if p3 == 0:
        return tidy(p0 / p2)
    root = _square_root(tidy((p2 + p3) ** 2 + 4 * p0 * p3), law)
    return tidy(sp.factor_terms(2 * p0 / (tidy(p2 + p3) + root)))


def _square_root(radicand: sp.Expr, law: Law) -> sp.Expr:
    """With a squared factor taken outside, where its sign is known."""
    outside, inside = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(factored(radicand) if radicand.is_polynomial() else radicand):
        base, exponent = factor.as_base_exp()
        if exponent.is_Integer and exponent > 1 and base.free_symbols:
            signs = {s for (s,) in possible_together([base], _known_nonnegative(law))} - {0}
            if len(signs) == 1:
                outside *= (signs.pop() * base) ** (exponent // 2)
                factor = base ** (exponent % 2)
        inside *= factor
    return outside * sp.sqrt(tidy(inside))


def _equation(law: Law) -> fmpq_poly | None:
    """The numerator of g(s) − s, if it is a multiple of a polynomial over the rationals."""
    degree = rational_degree(law._pgf)
    if degree is None or degree > _HIGHEST_DEGREE:
        return None
    excess = law._pgf - S
    if law.free_symbols:
        if degree > 12 or law.pmf(0) == 0:
            return None
        scaled = excess / law.pmf(0)
        point = {x: sp.Rational(1, 101 + 2 * k) for k, x in enumerate(law.free_symbols)}
        excess = substitute(scaled, point)
        if excess.has(sp.nan, sp.zoo) or not vanishes(scaled - excess):
            return None
    parts = fraction(excess, S)
    return None if parts is None else parts[0]


def _least_root(equation: fmpq_poly) -> sp.Expr | None:
    """Its least root from 0 to 1. Arb isolates the roots, and checks the one that is written."""
    with working_precision(512):
        found = []
        for factor, _ in equation.factor()[1]:
            for index, root in enumerate(real_roots(factor.numer())):
                if not root < 0:
                    found.append((root, index, factor))
        least, index, factor = min(found, key=lambda item: item[0].mid())
        if sum(least.overlaps(root) for root, _, _ in found) > 1 or not least >= 0:
            return None
        written = _written_root([*map(to_rational, factor.coeffs())], index)
        return written if ball(written).overlaps(least) else None


def _written_root(coefficients: list[sp.Rational], index: int) -> sp.Expr:
    """The real root of an irreducible polynomial that has that many below it."""
    *lower, _ = (c / coefficients[-1] for c in coefficients)
    if len(lower) == 1:
        return -lower[0]
    if len(lower) == 2:
        return -lower[1] / 2 + (2 * index - 1) * sp.sqrt(lower[1] ** 2 / 4 - lower[0])
    return ComplexRootOf(sp.Poly(coefficients[::-1], sp.Symbol("x")), index)
