"""Exact formulas written so that floats can evaluate them: nothing large is subtracted."""

from collections.abc import Iterable
from functools import cache

import sympy as sp
from flint import fmpq

from ..algebra.arithmetic.certified import is_exact
from ..core.limits import capped, fits, require
from ..model.laws.families import Law
from ..model.transitions.two_sex import TwoSex
from .exact_chain import ExactArithmetic
from .partial_fractions import factored
from .ring import Element, Ring, size_of

# Binomial coefficients of a higher degree overflow a float.
_HIGHEST_DEGREE = 900


class Complements:
    """Factors of the masses such as 1 − p or 1 − b − c, which are never negative.

    With q for 1 − p, multiplying each term by a power of p + q brings all to one degree. From a
    sum of products of masses, that leaves no negative coefficient.
    """

    def __init__(self, ring: Ring, masses: Iterable[Element]) -> None:
        self._ring = ring
        # The positions of the generators in each, 1 written as a sum, and its degree in a mass.
        self._groups: list[tuple[list[int], Element, int]] = []
        polynomials = [mass for mass in masses if not is_exact(mass)]
        factors = [factor for mass in polynomials for factor, _ in mass.factor()[1]]
        for factor in sorted(factors, key=len, reverse=True):
            positions = [k for k, degree in enumerate(factor.degrees()) if degree]
            taken = {k for group in self._groups for k in group[0]}
            if factor.total_degree() != 1 or len(factor) == len(positions) or taken & {*positions}:
                continue
            factor = factor / factor.coeffs()[-1]
            if all(c < 0 for c in factor.coeffs()[:-1]):
                one = ring.generator(ring.expression(factor)) + 1 - factor
                degree = max(_degree(m, positions) for mass in polynomials for m in mass.monoms())
                self._groups.append((positions, one, degree))

    def without_subtraction(self, element: Element, broods: float) -> sp.Expr | None:
        """`element`, a sum of products of `broods` masses, with no negative term, if it can be."""
        if is_exact(element):
            return self._ring.expression(element)
        for full in (False, True):
            form = element
            for positions, one, each in self._groups:
                degree: float = max((_degree(m, positions) for m in form.monoms()), default=0)
                degree = max(degree, capped(broods) * each) if full else degree
                others = {_outside(m, positions) for m in form.monoms()}
                terms = len(others) * size_of([one], degree).terms
                if degree > _HIGHEST_DEGREE or not fits(seconds=terms * degree * 1e-7):
                    return None
                form = _of_one_degree(form, positions, one, int(degree))
            if all(c > 0 for c in form.coeffs()) and fits(formula_terms=10 * len(form)):
                return self._ring.expression(form)
        return None


def _degree(powers: tuple[int, ...], positions: list[int]) -> int:
    return int(sum(powers[k] for k in positions))


def _outside(powers: tuple[int, ...], positions: list[int]) -> tuple[int, ...]:
    return tuple(power for k, power in enumerate(powers) if k not in positions)


def _of_one_degree(element: Element, positions: list[int], one: Element, degree: int) -> Element:
    parts: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree + 1)]
    for powers, coefficient in element.terms():
        parts[_degree(powers, positions)][powers] = coefficient
    total = 0 * one
    for part in parts:
        total = total * one + element.context().from_dict(part)
    return total


def positive_polynomial(system: TwoSex, i: int, n: int, value: sp.Expr) -> sp.Expr | None:
    """A probability of the first n generations, with no negative term, if it has such a form."""
    if not value.is_polynomial() or value.atoms(sp.Function):
        return None
    ring = Ring(value.free_symbols, "The formula", "")
    masses = system.exact_factors(1, int(system.peak(i, n)), ring)
    broods = sum(system.most_couples(i, k) for k in range(min(n, _HIGHEST_DEGREE + 1)))
    return Complements(ring, masses).without_subtraction(ring.number(value), broods)


def nested_chain(system: TwoSex, quantity: str, i: int, n: int, what: str) -> sp.Expr:
    """Σ_j P_ij (Σ_k P_jk (...)), n sums deep: the cdf, the sf or the pmf."""
    way_out = "Lower n, or leave out expand=False and use evaluate."
    require(what, way_out, formula_terms=capped(n) * 1000)  # SymPy walks a formula by recursion
    ring = Ring(system.brood.free_symbols, what, way_out)
    kernel = ExactArithmetic(system, what, way_out, ring).early_rows(i, n)
    complements = Complements(ring, system.exact_factors(1, len(kernel), ring))

    @cache
    def entry(z: int, j: int | None) -> tuple[sp.Expr, int]:
        """P_zj, or for None the chance of any couple, and how many operations it takes."""
        element = 1 - kernel[z][0] if j is None else kernel[z][j]
        written = complements.without_subtraction(element, z)
        written = sp.Mul(*factored(ring, element)) if written is None else written
        return written, 1 + sp.count_ops(written)

    @cache
    def value(z: int, steps: int) -> tuple[sp.Expr, int]:
        if z == 0:
            return sp.Integer(quantity == "cdf"), 0
        if steps == 1:
            return entry(z, None if quantity == "sf" else 0)
        pairs = [(entry(z, j), value(j, steps - 1)) for j, p in enumerate(kernel[z]) if p != 0]
        require(what, way_out, formula_terms=(size := sum(a[1] + b[1] for a, b in pairs)) / 4)
        return sp.Add(*(a[0] * b[0] for a, b in pairs)), size

    return value(i, n)[0]


def gap_of_lines(law: Law, upper: list[sp.Expr], lower: list[sp.Expr], i: int) -> sp.Expr:
    """x_n^i − y_n^i as a product, where `upper` and `lower` are iterates of a finite law's pgf g.

    Each generation multiplies x − y by (g(x) − g(y))/(x − y), which has no negative term.
    """

    def quotient(x: sp.Expr, y: sp.Expr, k: int) -> sp.Expr:
        return sp.Add(*(x**j * y ** (k - 1 - j) for j in range(k)))

    steps = (
        sp.Add(*(mass * quotient(x, y, k) for k, mass in law._table))
        for x, y in zip(upper[:-1], lower[:-1], strict=True)
    )
    return sp.Mul(upper[0] - lower[0], *steps, quotient(upper[-1], lower[-1], i))
