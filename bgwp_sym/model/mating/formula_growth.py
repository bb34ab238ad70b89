"""lim f(zx, zy)/z for a formula f, from the leading term of each of its parts.

Assumes that the symbols which do not grow are positive. Concludes the limit, or raises
`NoLeadingTermError`. The proof is in docs/theory/mating-formulas.md, "The limit".
"""

from collections.abc import Collection
from functools import reduce
from typing import NamedTuple

import sympy as sp

from ...algebra.arithmetic.rebuilding import rebuilt
from ...algebra.arithmetic.signs import sign_of


class NoLeadingTermError(Exception):
    """The rules do not show how fast the formula grows."""


class _Term(NamedTuple):
    """(coefficient + o(1)) z^power (ln z)^logs. The coefficient may be 0.

    A power of ±∞ stands for what grows or falls faster than any power of z. Its coefficient then
    gives only the sign.
    """

    coefficient: sp.Expr
    power: sp.Expr = sp.S.Zero
    logs: sp.Expr = sp.S.Zero

    def sign(self) -> int:
        return _nonzero_sign(self.coefficient)

    def outgrows(self, other: "_Term") -> int:
        """1, 0 or −1, as its order is above, at or below that of the other."""
        for mine, theirs in ((self.power, other.power), (self.logs, other.logs)):
            if mine != theirs:
                gap = mine - theirs
                return int(sp.sign(gap)) if gap.is_infinite else _nonzero_sign(gap)
            if mine.is_infinite:  # two of these cannot be compared, unless they add up
                if self.sign() != other.sign():
                    raise NoLeadingTermError
                break
        return 0


_ONE = _Term(sp.S.One)


def _nonzero_sign(constant: sp.Expr) -> int:
    if not (sign := sign_of(constant)):
        raise NoLeadingTermError
    return sign


def limit_over(f: sp.Expr, growing: Collection[sp.Symbol], power: int) -> sp.Expr:
    """lim f/z^power, as each of the `growing` symbols is multiplied by z.

    >>> x, y = sp.symbols("x y", positive=True)
    >>> limit_over(sp.floor(x * y / (y + 5)), [x, y], 1), limit_over(x * y, [x, y], 1)
    (x, oo)
    """
    term = _leading(f, growing)
    order = term.outgrows(_Term(sp.S.One, sp.Integer(power)))
    return term.coefficient if order == 0 else sp.S.Zero if order < 0 else term.sign() * sp.oo


def _leading(f: sp.Expr, growing: Collection[sp.Symbol]) -> _Term:
    if f in growing or not f.has(*growing):
        return _Term(f, sp.Integer(f in growing))
    if not isinstance(f, sp.Add | sp.Mul | sp.Pow | sp.Min | sp.Max | sp.Function):
        raise NoLeadingTermError
    terms = [_leading(part, growing) for part in f.args]
    if f.is_Add or f.is_Mul:
        return reduce(_sum if f.is_Add else _product, terms)
    if isinstance(f, sp.Min | sp.Max):
        return reduce(lambda a, b: _extreme(f, a, b), terms)
    if f.is_Pow and f.exp.has(*growing):
        return _exp(_product(_log(terms[0]), terms[1]))
    if f.is_Pow:
        return _power(terms[0], f.exp)
    if isinstance(f, sp.exp | sp.log) and len(terms) == 1:
        return (_exp if isinstance(f, sp.exp) else _log)(terms[0])
    if isinstance(f, sp.floor | sp.ceiling):
        return _rounded(terms[0])
    raise NoLeadingTermError


def _sum(a: _Term, b: _Term) -> _Term:
    order = a.outgrows(b)
    return a if order > 0 else b if order < 0 else _Term(a.coefficient + b.coefficient, *a[1:])


def _product(a: _Term, b: _Term) -> _Term:
    if (power := a.power + b.power) is sp.nan:
        raise NoLeadingTermError
    return _Term(a.coefficient * b.coefficient, sp.expand(power), a.logs + b.logs)


def _extreme(node: sp.Min | sp.Max, a: _Term, b: _Term) -> _Term:
    if (order := a.outgrows(b)) == 0:
        return _Term(rebuilt(node, [a.coefficient, b.coefficient], sign_of), *a[1:])
    larger, smaller = (a, b) if order > 0 else (b, a)
    return larger if (larger.sign() > 0) == isinstance(node, sp.Max) else smaller


def _power(base: _Term, exponent: sp.Expr) -> _Term:
    # A coefficient that is 0 does no harm under a positive power.
    if (sign_of(exponent) != 1 or not base.power.is_finite) and base.sign() != 1:
        raise NoLeadingTermError
    power = base.power * (exponent if base.power.is_finite else _nonzero_sign(exponent))
    return _Term(base.coefficient**exponent, power, base.logs * exponent)


def _exp(term: _Term) -> _Term:
    if (order := term.outgrows(_ONE)) <= 0:
        return _Term(sp.exp(term.coefficient)) if order == 0 else _ONE
    if term.power == 0:  # the exponential of a logarithm may be a mere power
        raise NoLeadingTermError
    return _Term(sp.S.One, term.sign() * sp.oo)


def _log(term: _Term) -> _Term:
    if term.sign() != 1 or term.power.is_infinite or (term.power == 0 and term.logs != 0):
        raise NoLeadingTermError
    if term.power == 0:
        return _Term(sp.log(term.coefficient))
    return _Term(term.power, logs=sp.S.One)


def _rounded(term: _Term) -> _Term:
    """Rounding changes a value by less than 1, so what is bounded stays o(ln z)."""
    return term if term.outgrows(_ONE) > 0 else _Term(sp.S.Zero, logs=sp.S.One)
