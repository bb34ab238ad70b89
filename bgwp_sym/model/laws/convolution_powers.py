"""The masses of a sum of independent copies of one law: [s^k] g(s)^m, with symbols for m and k."""

import math
from collections.abc import Callable
from itertools import islice

import sympy as sp

from ...algebra.arithmetic.expressions import checked_power
from ...algebra.arithmetic.forms import merged, whole_power
from ...algebra.arithmetic.series import exact_series
from ...core.errors import NoClosedFormError
from ...core.limits import capped, require
from ...notation.printing import brief, printable
from .families import (
    Binomial,
    BinomialFamily,
    NegativeBinomial,
    Poisson,
    from_one_on,
    linear_fractional_mass,
)
from .law import LONGEST_TABLE, Law, S, on_support, point_masses, summation_index
from .law_sums import as_negative_binomial

_MOST_WRITTEN_TERMS = 50
_LARGEST_READ = 200  # nodes of a formula that is worth tidying


def mass_of_copies(law: Law, m: sp.Expr, k: sp.Expr) -> sp.Expr:
    """P(X_1 + ... + X_m = k), for m ≥ 1 and a k that `mass_argument` has passed."""
    if m == 1:
        return law.pmf(k)
    if (total := _in_its_family(law, m)) is not None:
        return total.pmf(k)
    if law._linear_fractional is not None:
        return linear_fractional_copies(law.pmf(0), *law._linear_fractional, m, k)
    if k.is_Integer:
        return masses_of_power(law._masses(int(k) + 1), m, int(k) + 1)[-1]
    if law._support[1] <= LONGEST_TABLE and (mass := _of_a_table(law, m, k)) is not None:
        return mass
    raise NoClosedFormError(f"for {law!r} this mass has no formula in k. Give k a value.")


def _in_its_family(law: Law, m: sp.Expr) -> Law | None:
    if isinstance(law, Poisson):
        return Poisson(m * law.mean)
    if isinstance(law, BinomialFamily):
        return Binomial(m * law._trials, law.p)
    if (same := as_negative_binomial(law)) is not None:
        return NegativeBinomial(m * same.mean, m * same.dispersion)
    return Binomial(m, law.mean) if law._support[1] <= 1 else None


def _summed(term: Callable[[sp.Expr], sp.Expr], last: sp.Expr) -> sp.Expr:
    """term(0) + ... + term(last), written out if it is short."""
    if last.is_Integer and last < _MOST_WRITTEN_TERMS:
        return sp.Add(*(term(sp.Integer(j)) for j in range(last + 1)))
    j = summation_index(term(sp.Dummy(integer=True)), last)
    return sp.Sum(term(j), (j, 0, last))


def linear_fractional_copies(
    at_zero: sp.Expr, b: sp.Expr, c: sp.Expr, m: sp.Expr, k: sp.Expr
) -> sp.Expr:
    """The same for MG(b, c). Of the m copies j + 1 are positive, and they share out k."""
    if m == 1:
        return linear_fractional_mass(at_zero, b, c, k)
    if k == 0:
        return checked_power(at_zero, m)

    def term(j: sp.Expr) -> sp.Expr:
        powers = ((at_zero, m - j - 1), (b, j + 1), (c, k - j - 1))
        ways = sp.binomial(m, j + 1) * sp.binomial(k - 1, j)
        return ways * sp.Mul(*(checked_power(*power) for power in powers))

    # A term past either end is 0, unless it takes a negative power of 0.
    ends = [end for end in (m, k) if end.is_Integer]
    last = min(ends) if ends and at_zero != 0 and c != 0 else sp.Min(m, k)
    positive = _summed(term, last - 1)
    return positive if k.is_Integer else from_one_on(checked_power(at_zero, m), positive, k)


def _of_a_table(law: Law, m: sp.Expr, k: sp.Expr) -> sp.Expr | None:
    if len(law._table) <= 2:
        (low, _), (high, p) = law._table[0], law._table[-1]
        return (
            Binomial(m, p).pmf((k - low * m) / (high - low))
            if high > low
            else point_masses(((low * m, 1),), k)
        )
    if law._support[1] == 2:
        p0, p1, p2 = law._masses(3)

        def term(twos: sp.Expr) -> sp.Expr:
            ways = sp.binomial(m, twos) * sp.binomial(m - twos, k - 2 * twos)
            return ways * p2**twos * p1 ** (k - 2 * twos) * p0 ** (m - k + twos)

        if not m.is_Integer or 2 * m > LONGEST_TABLE:
            return on_support(_summed(term, sp.floor(k / 2)), k, high=2 * m)
    if m.is_Integer and m * law._support[1] <= LONGEST_TABLE:
        masses = masses_of_power(law._masses(LONGEST_TABLE + 1), m, int(m * law._support[1]) + 1)
        return point_masses(tuple(enumerate(masses)), k)
    return None


def masses_of_power(masses: list[sp.Expr], m: sp.Expr, terms: int) -> list[sp.Expr]:
    """The first coefficients of the m-th power of a series."""
    digits = max(
        (math.log10(max(abs(x.p), x.q)) for p in masses for x in p.atoms(sp.Rational)), default=0
    )
    digits *= capped(int(m)) if m.is_Integer else terms
    products = capped(terms) ** 2 * (2 * int(m).bit_length() if m.is_Integer else 1)
    spread = (
        1
        if all(p.is_Rational for p in [*masses, m])
        else terms * max(len(sp.Add.make_args(p)) for p in masses) ** 2
    )
    require(
        f"An exact mass at {brief(terms - 1)}",
        "Ask for an earlier one, or for its value.",
        formula_digits=digits,
        seconds=products * (spread * 1e-5 + digits**2 * 2e-11),
    )
    found = exact_series(S**m, S, masses, terms)
    return [printable(mass if m.is_Integer else _with_merged_powers(mass, m)) for mass in found]


def _with_merged_powers(mass: sp.Expr, m: sp.Expr) -> sp.Expr:
    if len([*islice(sp.preorder_traversal(mass), _LARGEST_READ + 1)]) > _LARGEST_READ:
        return mass
    powers = (power for power in mass.atoms(sp.Pow) if power.exp == m)
    mass = mass.xreplace({power: whole_power(*power.args) for power in powers})
    return sp.Add(*map(merged, sp.Add.make_args(mass)))
