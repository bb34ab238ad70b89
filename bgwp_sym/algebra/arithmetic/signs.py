"""The proved sign of a formula: by balls where it is not zero, and by algebra where it is.

Assumes SymPy's algebra on a formula whose constants are guarded (see `rebuilding`), and its rules
for symbols with assumptions. `vanishes` concludes that a formula is 0 wherever it is defined, and
`sign_of` that it has one sign. Either may answer "not shown", which says nothing. The proofs are
in docs/theory/sums.md, "How a zero is proved".
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb, fmpq_poly

from ...core.errors import BGWPError
from ...core.precision import working_precision
from .certified import certify, possible_signs, to_fraction
from .closed_sums import with_closed_forms
from .expressions import Arithmetic, Computed, Values, operands_of, visited, walk
from .functions import is_finite
from .rational_functions import factored
from .rebuilding import Guarded, Replacements, guarded_arguments, rebuilt, replaced, shielded

_MOST_TERMS, _MOST_BITS, _FEW_OPERATIONS = 20_000, 100_000, 200
_OPAQUE = Computed, sp.floor, sp.ceiling, sp.Sum, sp.Product, sp.Integral, sp.Limit
_EXPONENTIAL = sp.sin | sp.cos | sp.tan | sp.cot | sp.sinh | sp.cosh | sp.tanh | sp.coth


def is_somewhere_nonzero(expr: sp.Expr) -> bool:
    """Whether it is proved not to be 0 at one point, which is far cheaper to find than algebra."""
    symbols = sorted(expr.free_symbols, key=str)
    point = {
        x: sp.Rational(k + 2, 1 if x.is_integer else 7 * k + 11) for k, x in enumerate(symbols)
    }
    with suppress(BGWPError), working_precision(128):
        return 0 not in possible_signs(certify(expr, point))
    return False


def _expanded_terms(expr: sp.Expr) -> float:
    """The most terms that `sympy.expand` makes of any part, before it collects them."""
    terms: dict[sp.Basic, float] = {}
    for node in sp.postorder_traversal(expr):
        parts = [terms[part] for part in node.args]
        terms[node] = sum(parts) if node.is_Add else math.prod(parts) if node.is_Mul else 1
        if node.is_Pow and (power := abs(node.exp.as_coeff_Add()[0])).is_Rational:
            if power > _MOST_BITS and node.base.is_Rational and node.exp.is_Add:
                return math.inf  # it would split 2^(c + x), and work out 2^c
            k = int(min(power, _MOST_TERMS))
            terms[node] = math.comb(int(parts[0]) + k - 1, k)
        if terms[node] > _MOST_TERMS:
            return math.inf
    return max(terms.values())


def _has_a_small_base(node: sp.Basic) -> bool:
    """Whether it is a power that is far cheaper to expand once its base is in lowest terms."""
    if not (node.is_Pow and node.base.is_Add and node.exp.is_Integer and 2 < node.exp <= 1000):
        return False
    return bool(sp.count_ops(node.base) <= 100 and _expanded_terms(node.base) <= _MOST_TERMS)


class _Residues(Arithmetic):
    """Polynomials in one algebraic number, modulo its minimal polynomial."""

    def __init__(self, modulus: fmpq_poly) -> None:
        self._modulus = modulus

    def rational(self, value: sp.Rational) -> fmpq_poly:
        return fmpq_poly([to_fraction(value)])

    def settle(self, value: fmpq_poly) -> fmpq_poly:
        return value % self._modulus

    def power(self, base: fmpq_poly, exponent: fmpq_poly, node: sp.Expr) -> fmpq_poly:
        k = node.args[1]
        if not k.is_Integer or abs(k) * base.degree() > 2000 or base == 0:
            raise ArithmeticError
        return self.settle((base if k > 0 else base.xgcd(self._modulus)[1]) ** abs(int(k)))

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        raise ArithmeticError


def _residue(expr: sp.Expr) -> fmpq_poly:
    """`expr` as a polynomial in one algebraic number, reduced by that number's own equation.

    It raises `ArithmeticError` unless `expr` is built from fractions and that one number.
    """
    roots = {root: root.poly.all_coeffs()[::-1] for root in expr.atoms(sp.CRootOf)}
    square_roots = (p for p in expr.atoms(sp.Pow) if p.base.is_Integer and p.exp == sp.S.Half)
    roots |= {root: [-root.base, 0, 1] for root in square_roots}
    if len(roots) != 1 or expr.free_symbols:
        raise ArithmeticError
    ((root, coefficients),), x = roots.items(), sp.Dummy()
    arithmetic = _Residues(fmpq_poly([*map(int, coefficients)]))
    return walk(expr.xreplace({root: x}), arithmetic, {x: fmpq_poly([0, 1])})


def _liouville_bits(expr: sp.Expr) -> float:
    """A b with |expr| > 2^-b, unless it is 0. It raises `ArithmeticError` if not algebraic.

    Each part is a quotient of algebraic integers, whose conjugates are below 2^top and 2^bottom.
    """
    sizes: dict[sp.Basic, tuple[float, float]] = {}
    radicals: set[tuple[sp.Basic, int]] = set()
    for node in visited(expr):
        parts = [sizes[part] for part in operands_of(node)]
        below = sum(bottom for _, bottom in parts)
        if node.is_Rational:
            sizes[node] = abs(node.p).bit_length(), (node.q - 1).bit_length()
        elif isinstance(node, sp.CRootOf):
            lengths = [abs(int(c)).bit_length() for c in node.poly.all_coeffs()]
            sizes[node] = max(lengths) + 1, lengths[0]
            radicals.add((node, node.poly.degree()))
        elif node.is_Add:
            sizes[node] = max(top - bottom for top, bottom in parts) + below + len(parts), below
        elif node.is_Mul:
            sizes[node] = sum(top for top, _ in parts), below
        elif node.is_Pow and node.exp.is_Rational:
            (top, bottom), p, q = parts[0], node.exp.p, node.exp.q
            top = (top + (q - 1) * bottom) / q
            sizes[node] = (top * p, bottom * p) if p > 0 else (-bottom * p, -top * p)
            radicals.add((node.base, q))
        else:
            raise ArithmeticError
    top, bottom = sizes[expr]
    return (top * (math.prod(degree for _, degree in radicals) - 1) + bottom) * 1.01 + 1


def _is_too_small_to_be_nonzero(expr: sp.Expr) -> bool:
    """Whether an algebraic number is nearer to 0 than Liouville's bound lets any other be."""
    if (bits := _liouville_bits(expr)) > _MOST_BITS:
        return False
    with working_precision(2 * math.ceil(bits) + 256):
        return bool(abs(arb(certify(expr))) < arb(2) ** -math.ceil(bits))


def _over_primes(node: sp.Expr) -> sp.Expr:
    """log(12) as 2 log(2) + log(3), and 12^x as 2^(2x) 3^x."""
    number = node.args[0]
    factors = sp.factorrat(number, limit=1000, use_rho=False, use_pm1=False).items()
    if isinstance(node, sp.log):
        return sp.Add(*(times * sp.log(prime) for prime, times in factors))
    return sp.Mul(*(sp.Integer(prime) ** (times * node.exp) for prime, times in factors))


def _has_a_positive_base(node: sp.Basic) -> bool:
    if not (isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer)):
        return False
    number = node.args[0]
    return bool(number.is_Rational and number > 0 and number.p * number.q < 10**100)


def _in_common_terms(expr: sp.Expr) -> sp.Expr:
    """In exp, gamma and logarithms of primes, by identities that hold where it is defined."""
    expr = expr.replace(lambda node: isinstance(node, _EXPONENTIAL), lambda f: f.rewrite(sp.exp))
    expr = expr.replace(lambda node: isinstance(node, sp.factorial), lambda f: f.rewrite(sp.gamma))
    expr = expr.replace(
        lambda node: isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer),
        lambda node: rebuilt(node, [factored(node.args[0]), *node.args[1:]], sign_of),
    )
    return sp.expand_log(sp.expand_func(expr)).replace(_has_a_positive_base, _over_primes)


def _expands_to_zero(expr: sp.Expr) -> bool:
    if _expanded_terms(expr) > _MOST_TERMS:
        return False
    if (expanded := sp.expand(expr)) == 0:
        return True
    small = sp.count_ops(expanded) <= _FEW_OPERATIONS
    numerators = (sp.together(form).as_numer_denom()[0] for form in (expr, expanded)[: 1 + small])
    return any(_expanded_terms(top) <= _MOST_TERMS and sp.expand(top) == 0 for top in numerators)


def _with_symbols_for(expr: sp.Expr, but: tuple[type, ...] = ()) -> sp.Expr:
    """As symbols, the `_OPAQUE` nodes cannot be unfolded or compared numerically."""
    nodes = [node for node in expr.atoms(*_OPAQUE) if not isinstance(node, but)]
    symbols = {node: sp.Dummy() for node in sorted(nodes, key=sp.default_sort_key)}
    return substitute(expr, symbols) if symbols else expr


def vanishes(expr: sp.Expr) -> bool:
    """Whether algebra shows `expr` to be zero. False means "not shown"."""
    if expr.is_Number or sp.count_ops(expr) > 3000:
        return bool(expr == 0)
    expr = with_closed_forms(expr)
    if is_somewhere_nonzero(_with_symbols_for(expr, but=(Guarded, sp.floor, sp.ceiling))):
        return False
    expr = _with_symbols_for(shielded(expr, sign_of))
    with suppress(ArithmeticError):
        return _residue(expr) == 0
    expr = expr.replace(_has_a_small_base, lambda power: sp.cancel(power.base) ** power.exp)
    if _expands_to_zero(expr):
        return True
    with suppress(ArithmeticError):
        return _is_too_small_to_be_nonzero(expr)
    if sp.count_ops(expr) > _FEW_OPERATIONS:
        return False
    logarithms = all(isinstance(t.as_coeff_Mul()[1], sp.log) for t in sp.Add.make_args(expr))
    if logarithms and not expr.free_symbols and is_finite(certify(expr)):
        return vanishes(sp.exp(expr) - 1)
    if isinstance(cases := sp.piecewise_fold(expr), sp.Piecewise):
        return cases.args[-1].cond is sp.true and all(vanishes(case.expr) for case in cases.args)
    return _expands_to_zero(_in_common_terms(expr))


def substitute(expr: sp.Basic, values: Replacements) -> sp.Basic:
    """Replace free symbols all at once. A comparison is decided by proof, or not at all."""
    return replaced(expr, values, sign_of)


def evaluated(node: sp.Expr) -> sp.Expr:
    """A power or a function that was built unevaluated, worked out with no sign misread."""
    return node.func(*guarded_arguments(node, node.args, sign_of)) if node.args else node


def with_signed_constants(expr: sp.Expr) -> sp.Expr:
    """Each irrational constant as a symbol of its proved sign, lest SymPy judge it by digits."""
    if expr.is_Atom and (expr.is_Symbol or expr.is_Number):
        return expr
    if not expr.free_symbols:
        sign = None
        with suppress(BGWPError):
            sign = sign_of(expr)
        return sp.Dummy() if sign is None else sign * sp.Dummy(positive=True)
    if expr.is_Add or expr.is_Mul:
        fixed, moving = expr.as_independent(*expr.free_symbols, as_Add=expr.is_Add)
        return expr.func(*map(with_signed_constants, (fixed, *expr.func.make_args(moving))))
    plain = not isinstance(expr, _OPAQUE) and all(isinstance(x, sp.Expr) for x in expr.args)
    return expr.func(*map(with_signed_constants, expr.args)) if plain else expr


def may_be_infinite(expr: sp.Expr) -> bool:
    """Whether it is infinite, or has a case that is or that a limit leaves open."""
    return any(node is sp.oo or getattr(node, "is_open_limit", False) for node in visited(expr))


def _sign_by_rules(expr: sp.Expr) -> int | None:
    return 1 if expr.is_positive else -1 if expr.is_negative else 0 if expr.is_zero else None


def sign_of(expr: sp.Expr) -> int | None:
    """The proved sign of `expr`, or None. With symbols it is the sign at every value."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.free_symbols:
        # A sum may have no value, whatever the sign of its terms.
        if _sign_by_rules(expr) is None or expr.has(sp.Sum, sp.Product, sp.Integral):
            return None
        return _sign_by_rules(with_signed_constants(expr))
    tried = False
    for bits in (128, 512, 2048):
        with working_precision(bits):
            value = certify(expr)
        if len(signs := possible_signs(value)) == 1:
            return signs.pop()
        if not tried and is_finite(value):  # algebra would take 0/0 for 0
            if vanishes(expr):
                return 0
            tried = True
    return None
