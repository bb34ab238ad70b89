"""Exact values of the sums whose series are known. No ball can show that a difference is zero.

Assumes the textbook series listed in `_generating_function`. A series is replaced by its formula
only after Arb has enclosed it, which proves that it converges and that each term has a value. A
short finite sum is written out. See docs/theory/sums.md, "How a zero is proved".
"""

from contextlib import suppress
from itertools import chain, product
from typing import Any

import sympy as sp
from sympy.concrete.gosper import gosper_term
from sympy.core.random import rng

from ...core.errors import BGWPError
from ...core.precision import working_precision
from .balls import standard
from .binders import outermost
from .certified import certify
from .expressions import visited
from .functions import is_finite
from .rebuilding import replaced, shielded

_MOST_WRITTEN, _HEAD, _SHIFTS = 200, 8, (0, 1, -1, 2, -2, 3, -3)
_MOST_OPERATIONS = 200
_K = sp.Dummy("k", integer=True, nonnegative=True)
_Z = sp.Dummy("z")


def with_closed_forms(expr: sp.Expr) -> sp.Expr:
    """`expr`, with a formula for each sum or product that has a value and is in the table."""
    expr, forms = standard(expr), {}
    for node in visited(expr):
        if isinstance(node, sp.Sum | sp.Product):
            with suppress(BGWPError), working_precision(128):
                defined = node.free_symbols or is_finite(certify(node))
                if not defined or (found := _closed_form(node)) is None:
                    continue
                # A formula may divide by a hidden zero where its series is harmless.
                if node.free_symbols or is_finite(certify(found)):
                    forms[node] = with_closed_forms(found)
    return replaced(expr, forms) if forms else expr


def _closed_form(node: sp.Sum | sp.Product) -> sp.Expr | None:
    term, (index, first, last) = outermost(node)
    if (length := last - first + 1).is_Integer and 0 <= length <= _MOST_WRITTEN:
        terms = (replaced(term, {index: first + step}) for step in range(length))
        return (sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*terms)
    if isinstance(node, sp.Product) or node.free_symbols or sp.count_ops(term) > _MOST_OPERATIONS:
        return None
    if last is not sp.oo:
        return None
    term = shielded(term)
    if first is sp.S.NegativeInfinity:
        term, first = term + replaced(term, {index: -index - 1}), sp.S.Zero
    if not (first.is_Integer and abs(first) <= _MOST_WRITTEN):
        return None
    # Past the first few indices a law's mass has one formula.
    for start in (max(int(first), _HEAD), _MOST_WRITTEN):
        later = replaced(replaced(term, {index: _K + start}), {_K: _K - start})
        if not later.has(sp.Piecewise, sp.KroneckerDelta, sp.Min, sp.Max):
            break
    else:
        return None
    head = sp.Add(*(replaced(term, {index: sp.Integer(k)}) for k in range(first, start)))
    tails = [_tail(part, start) for part in _parts(later)]
    return None if None in tails else head + sp.Add(*tails)


def _parts(term: sp.Expr) -> list[sp.Expr]:
    """Products that add up to `term`. Its rational functions of k stay whole."""
    if term.is_rational_function(_K) or not (term.is_Add or term.is_Mul):
        return [term]
    each = [_parts(part) for part in term.args]
    return [*chain(*each)] if term.is_Add else [sp.Mul(*factors) for factors in product(*each)]


def _tail(term: sp.Expr, start: int) -> sp.Expr | None:
    if term == 0:
        return term
    for shift in _SHIFTS:
        if (found := _power_series(replaced(term, {_K: _K + shift}), start - shift)) is not None:
            return found
    return _telescoped(term, start)


def _power_series(term: sp.Expr, start: int) -> sp.Expr | None:
    """Σ p(k) z^k a_k from `start` on is p(z d/dz) applied to Σ z^k a_k, less the first terms."""
    polynomial = ratio = kernel = sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        offset, moving = sp.expand_mul(exponent).as_independent(_K, as_Add=True)
        if factor.is_polynomial(_K):
            polynomial *= factor
        elif not (base.has(_K) or (moving / _K).has(_K)) and base != 0:
            polynomial, ratio = polynomial * base**offset, ratio * base ** (moving / _K)
        else:
            kernel *= factor
    coefficients = sp.Poly(polynomial, _K).all_coeffs()[::-1]
    if (known := _generating_function(kernel, ratio, len(coefficients) - 1)) is None:
        return None
    function, first = known
    total = -sp.Add(*(replaced(term, {_K: sp.Integer(k)}) for k in range(first, start)))
    for coefficient in coefficients:
        total += coefficient * replaced(function, {_Z: ratio})
        function = _Z * function.diff(_Z)
    return total


def _generating_function(kernel: sp.Expr, z: sp.Expr, degree: int) -> tuple[Any, int] | None:
    """Σ kernel·Z^k and its first index, if it converges at `z` after `degree` derivatives."""
    inside, negative = bool(abs(certify(z)) < 1), bool(certify(z) < 0)
    root = sp.sqrt(-_Z if negative else _Z)
    even, odd, inverse = (sp.cos, sp.sin, sp.atan) if negative else (sp.cosh, sp.sinh, sp.atanh)
    entire = {
        1 / sp.factorial(_K): sp.exp(_Z),
        1 / sp.factorial(_K) / (_K + 1): (sp.exp(_Z) - 1) / _Z,
        1 / sp.factorial(2 * _K): even(root),
        1 / sp.factorial(2 * _K + 1): odd(root) / root,
    }
    if kernel in entire:
        return entire[kernel], 0
    if kernel == 1:
        return (1 / (1 - _Z), 0) if inside else None
    harmonic = {
        1 / _K: (-sp.log(1 - _Z), 1),
        1 / (2 * _K + 1): (inverse(root) / root, 0),
    }
    if kernel in harmonic:
        return harmonic[kernel] if inside or (z == -1 and degree == 0) else None
    if kernel.is_Pow and kernel.base == _K and kernel.exp.is_Integer and degree == 0:
        whole = sp.zeta(-kernel.exp)
        return {1: (whole, 1), -1: ((2 ** (1 + kernel.exp) - 1) * whole, 1)}.get(z)
    rising = kernel * sp.factorial(_K)
    if isinstance(rising, sp.RisingFactorial) and rising.args[1] == _K and inside:
        return None if rising.args[0].has(_K) else ((1 - _Z) ** -rising.args[0], 0)
    if isinstance(kernel, sp.binomial) and inside:
        top, bottom = kernel.args
        if bottom == _K and not top.has(_K):
            return (1 + _Z) ** top, 0
        if bottom == _K and not (top - _K).has(_K):
            return (1 - _Z) ** (_K - top - 1), 0
    return None


def _telescoped(term: sp.Expr, start: int) -> sp.Expr | None:
    """Gosper's algorithm proposes a T with term = T(k + 1) - T(k), and algebra checks it."""
    if not term.is_rational_function(_K) or term.has(sp.Function):
        return None
    if (factor := _gosper_factor(term)) is None:
        return None
    partial = sp.cancel(factor * term)
    if sp.cancel(replaced(partial, {_K: _K + 1}) - partial - term) != 0:
        return None
    top, bottom = (sp.Poly(side, _K) for side in sp.fraction(partial))
    if top.degree() > bottom.degree():
        return None
    return top.nth(bottom.degree()) / bottom.LC() - replaced(partial, {_K: sp.Integer(start)})


def _gosper_factor(term: sp.Expr) -> sp.Expr | None:
    """It factors polynomials at random points, so it gets the same draws on every run."""
    state = rng.getstate()
    try:
        rng.seed(0)
        return gosper_term(term, _K)
    finally:
        rng.setstate(state)
