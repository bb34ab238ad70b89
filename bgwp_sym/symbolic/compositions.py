"""The n-fold composition g_n of a pgf: closed, nested, multiplied out, or as its first masses.

Every result is exact. Its size grows exponentially with n, so it is estimated before any work is
done, and refused if it would pass the limits. The formulas are in docs/theory/one-sex.md.
"""

import math

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import certify, rough
from ..algebra.arithmetic.forms import each_case, merged, tidy, whole_power
from ..algebra.arithmetic.series import exact_series
from ..algebra.arithmetic.signs import substitute
from ..core.errors import NoClosedFormError
from ..core.limits import capped, power, require
from ..core.precision import working_precision
from ..core.progress import track
from ..model.laws.families import Law, S
from ..model.laws.linear_fractional import by_cases, moebius_fractions, moebius_mass, moebius_power
from ..model.laws.pgf_laws import degree_in_s
from ..notation.printing import brief, printable
from .ring import Ring, Size, size_of

# SymPy prints, compares and pickles by recursion, several frames to a level.
DEEPEST_NESTING = 12
_LARGEST_TREE, _LARGEST_EXPONENT, _LARGEST_ARGUMENT = 5000, 16, 10**12


def factors_in(degree: float, n: int) -> float:
    """1 + d + ... + d^(n−1): how many masses multiply in a term of g_n."""
    return capped(n) if degree <= 1 else (power(degree, n) - 1) / (degree - 1)


def rational_degree(pgf: sp.Expr) -> int | None:
    """A bound on the degree of a polynomial or rational function of S."""
    if (degree := degree_in_s(pgf)) is not None:
        return degree
    top, bottom = map(degree_in_s, pgf.as_numer_denom())
    return None if top is None or bottom is None else max(top, bottom)


def fits_a_ring(pgf: sp.Expr, s: sp.Expr) -> bool:
    """Whether FLINT can compose it: a polynomial, or a rational function at a fraction s."""
    return degree_in_s(pgf) is not None or (bool(s.is_Rational) and keeps_fractions(pgf))


def keeps_fractions(pgf: sp.Expr) -> bool:
    """Whether it is a rational function with rational coefficients."""
    constants = pgf.free_symbols - {S} or any(not p.exp.is_Integer for p in pgf.atoms(sp.Pow))
    plain = not constants and not pgf.atoms(sp.Function, sp.NumberSymbol)
    return plain and rational_degree(pgf) is not None


def composed_size(ring: Ring, pgfs: list[sp.Expr], s: sp.Expr, n: int, times: int = 1) -> Size:
    """The size of n of these pgfs composed at s, to the power `times`."""
    degree = max(rational_degree(pgf) or 0 for pgf in pgfs)
    parts = [
        part
        for pgf in pgfs
        for part in ((pgf,) if degree_in_s(pgf) is not None else pgf.as_numer_denom())
    ]
    masses = [mass for part in parts for mass in ring.coefficients(ring.number(part), S)]
    inner = size_of([ring.number(s), 1], power(degree, n) * capped(times)) if s != 0 else Size(1, 0)
    outer = size_of(masses, factors_in(degree, n) * capped(times))
    return Size(inner.terms * outer.terms, inner.digits_each + outer.digits_each)


def tree_size(pgf: sp.Expr, n: int) -> float:
    """About how many nodes n nested copies print as."""
    return factors_in(pgf.count(S), n) * (sp.count_ops(pgf) + 1)


def closed_form(law: Law, s: sp.Expr, n: sp.Expr) -> sp.Expr | None:
    """g_n(s) for any n, which only a linear-fractional law has."""
    return None if law._linear_fractional is None else moebius_fractions(law, n, s)[0]


def factorial_moment(law: Law, n: sp.Expr, order: int) -> sp.Expr:
    """g_n′(1) = μ^n, or g_n″(1) = g″(1) μ^(n−1) (1 + μ + ... + μ^(n−1))."""
    mu = law.mean
    if order == 1:
        return whole_power(mu, n)
    if law.variance == sp.oo:
        return sp.Piecewise((0, sp.Eq(n, 0)), (sp.oo, True))
    second = tidy(law.variance + mu**2 - mu)

    def moment(mu_n: sp.Expr, total: sp.Expr) -> sp.Expr:
        return merged(second, 1 if mu_n == 1 else whole_power(mu, n - 1), total)

    return by_cases(mu, n, moment)


def nested(law: Law, s: sp.Expr, n: int) -> sp.Expr | None:
    """g(g(...g(s))), unless that would be too large to read."""
    if n > 1 and (n > DEEPEST_NESTING or tree_size(law._pgf, n) > _LARGEST_TREE):
        return None
    # SymPy works out the powers of any number that it meets on the way.
    if n > 1 and power(rational_degree(law._pgf) or 1, n) > 4000:
        return None
    # It evaluates a large constant exponent twice, and so doubles its work with each level.
    constant = law._pgf.has(sp.exp) and not (s.free_symbols or law.free_symbols)
    if n > 4 and constant and (law.mean == sp.oo or rough(law.mean) > _LARGEST_EXPONENT):
        return None
    for step in range(n):
        if step and _starts_a_tower(law._pgf, s):
            return None
        s = substitute(law._pgf, {S: s})
    return s


def _starts_a_tower(pgf: sp.Expr, s: sp.Expr) -> bool:
    """Whether g(s) would raise to a huge constant power, which SymPy evaluates as it builds it."""
    is_exponential = any(part.exp.has(S) for part in pgf.atoms(sp.exp, sp.Pow))
    if not is_exponential or s.free_symbols or s.has(sp.I):  # balls are real
        return False
    with working_precision(64):
        return not abs(arb(certify(s))) < _LARGEST_ARGUMENT


def expanded(law: Law, s: sp.Expr, n: int, what: str, way_out: str) -> sp.Expr:
    """g_n(s) multiplied out. A pgf that is not a rational function stays nested."""
    if law._linear_fractional is not None and law._support[1] > 1:
        return printable(each_case(tidy, closed_form(law, s, sp.Integer(n))))
    if not fits_a_ring(law._pgf, s):
        result = nested(law, s, n)
        if result is None:
            require(what, way_out, formula_terms=max(tree_size(law._pgf, n), power(3, n), 1e5))
            raise NoClosedFormError(f"{what} is nested too deeply to write out. {way_out}")
        small = power(rational_degree(law._pgf) or math.inf, n) <= 16
        return sp.cancel(result) if small else result
    ring = Ring(law.free_symbols | s.free_symbols, what, way_out)
    size = composed_size(ring, [law._pgf], s, n)
    steps = len(law._pgf.args) + 1
    size.require(what, way_out, steps * (2 * size.product_seconds + capped(n) * 2e-5))
    value = ring.number(s)
    for _ in track(range(n), what, n):
        value = ring.number(law._pgf, {S: value})
    return ring.expression(value)


def generation_masses(law: Law, n: sp.Expr, upto: int) -> list[sp.Expr]:
    """P_1(Z_n = k) for k = 0..upto. Terms past `upto` are never formed."""
    what, way_out = f"The law of generation {brief(n)}", "Ask for fewer masses or generations."
    require(what, way_out, formula_terms=upto)
    if law._linear_fractional is not None:
        mu_n, beta_n = moebius_power(law, n)
        if mu_n.is_Rational and beta_n.is_Rational:
            digits = size_of([Ring((), what, way_out).number(mu_n + beta_n)], upto).digits
            require(what, way_out, formula_digits=digits * upto, seconds=upto * digits**2 * 1e-10)
        return [printable(moebius_mass(law, n, k)) for k in range(upto + 1)]
    if not n.is_Integer:
        raise NoClosedFormError(f"{law!r} has no closed form in n. Give n a value.")
    if degree_in_s(law._pgf) is not None:
        return _polynomial_masses(law, int(n), upto, what, way_out)
    ring, digits = Ring((), what, way_out), 0.0
    if fits_a_ring(law._pgf, sp.S.Zero):
        digits = composed_size(ring, [law._pgf], sp.S.Zero, int(n), upto + 1).digits
        terms = 1.0
    else:
        if nested(law, sp.S.Zero, int(n)) is None:
            require(what, way_out, formula_terms=power(3, int(n)) + 1e5)
        # One term for each way to share `upto` individuals among the generations.
        terms = power(min(upto, 3) + 1.0, int(n) - 1) * power(int(n), upto / 2)
    seconds = capped(int(n)) * upto**2 * (terms * 1e-4 + digits**2 * 1e-10)
    require(what, way_out, formula_digits=digits * upto, formula_terms=terms, seconds=seconds)
    masses = [sp.S.Zero, sp.S.One, *[sp.S.Zero] * upto][: upto + 1]
    for _ in range(int(n)):
        masses = exact_series(law._pgf, S, masses, upto + 1)
    return list(map(printable, masses))


def _polynomial_masses(law: Law, n: int, upto: int, what: str, way_out: str) -> list[sp.Expr]:
    ring = Ring(law.free_symbols, what, way_out)
    value = s = ring.generator(S)
    if law._support[0] > 0:  # no line dies, so no generation before the n-th exceeds `upto`
        size = size_of(ring.masses(law, upto + 1), capped(n) * upto)
    else:
        size = composed_size(ring, [law._pgf], sp.S.Zero, n)
    kept = min(upto, power(law._support[1], n)) + 1
    whole = Size(size.terms * kept, size.digits_each)
    rounds = capped(n) if law._support[0] > 0 else 2
    whole.require(what, way_out, (len(law._pgf.args) + 1) * rounds * (whole.product_seconds + 3e-5))
    for _ in track(range(n), what, n):
        value = ring.number(
            law._pgf, {S: value}, lambda product: (product + 0 * s) % s ** (upto + 1)
        )
    masses = [ring.expression(mass) for mass in ring.coefficients(value, S)[: upto + 1]]
    return masses + [sp.S.Zero] * (upto + 1 - len(masses))
