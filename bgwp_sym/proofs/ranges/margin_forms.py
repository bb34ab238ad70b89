"""Other ways to write the margin of a claim: case by case, and with quotients in lowest terms."""

import math
import operator
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import fmpq_mpoly_ctx, nmod

from ...algebra.arithmetic.certified import to_fraction, to_rational
from ...algebra.arithmetic.expressions import checked_power, substitute
from ...algebra.named import Named, written_out

# A formula, and the signs that it may have.
Signed = tuple[sp.Expr, frozenset[int]]
NOT_NEGATIVE = frozenset({0, 1})
_PRIME = 2**61 - 1
_MOST_CHOICES = 2
_HIGHEST_DEGREE, _MOST_TERMS = 150, 3000


def labelled(side: sp.Expr) -> sp.Expr:
    """With g_n(0) and h_n(0) as quantities, which are iterated where a formula would be huge."""
    lines = (x for x in side.atoms(Named) if getattr(x.args[0], "kind", "") in ("g", "h"))
    return side.xreplace({named: named.args[0] for named in lines})


def cases(margin: sp.Expr) -> Iterator[tuple[sp.Expr, list[Signed]]]:
    """The margin for each argument that a Max or Min may pick, and where it picks that one."""
    choices = [x for x in margin.atoms(sp.Max, sp.Min) if len(x.args) == 2]
    if not choices or len(choices) > _MOST_CHOICES:
        yield margin, []
        return
    choice = min(choices, key=sp.default_sort_key)  # an inner one, as it is the shorter
    for picked, other in (choice.args, choice.args[::-1]):
        lead = picked - other if isinstance(choice, sp.Max) else other - picked
        for each, given in cases(substitute(margin, {choice: picked})):
            yield each, [(lead, NOT_NEGATIVE), *given]


@lru_cache(maxsize=4096)
def cancelled(expr: sp.Expr, *, constants_too: bool) -> sp.Expr:
    """Each quotient in lowest terms, so that it has its limit where the formula gives 0/0.

    Constants of the model, such as μ_s, stay whole unless `constants_too`.
    """
    if isinstance(expr, Named) and (constants_too or _is_derived(expr)):
        return cancelled(expr.args[1], constants_too=constants_too)
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow):
        return expr
    parts = (cancelled(part, constants_too=constants_too) for part in expr.args)
    rebuilt = (checked_power if expr.is_Pow else expr.func)(*parts)
    divides = any(x.is_Pow and x.exp.is_negative for x in sp.Mul.make_args(rebuilt))
    return _lowest_terms(rebuilt) if divides else rebuilt


def _is_derived(named: Named) -> bool:
    return bool(named.args[1].has(Named))


def generators(expr: sp.Expr) -> Iterator[sp.Expr]:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for part in expr.args:
            yield from generators(part)
    elif not expr.is_Rational:
        yield expr


def are_equal(first: sp.Expr, second: sp.Expr) -> bool:
    """As rational functions of whatever else they hold. False means "not shown"."""
    difference = _written_out(first) - _written_out(second)
    if difference.is_Number:
        return bool(difference == 0)
    with suppress(OverflowError, ZeroDivisionError):
        return _residue(difference) == 0 and _Fractions(difference).of(difference)[0] == 0
    return False


def is_small(expr: sp.Expr) -> bool:
    """Whether it is quick to write as one quotient of polynomials."""
    with suppress(OverflowError):
        return bool(_Fractions(expr).of(expr))
    return False


_written_out = lru_cache(maxsize=4096)(written_out)


@lru_cache(maxsize=2**16)
def _residue(expr: sp.Expr) -> nmod:
    """Its value at one point, modulo a prime: a quick way to see that it is not zero."""
    if expr.is_Rational:
        return nmod(expr.p, _PRIME) / expr.q
    if expr.is_Add or expr.is_Mul:
        return reduce(operator.add if expr.is_Add else operator.mul, map(_residue, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        power = _residue(expr.base) ** abs(int(expr.exp))
        return power if expr.exp > 0 else 1 / power
    return nmod(hash(expr), _PRIME)


@lru_cache(maxsize=4096)
def _lowest_terms(quotient: sp.Expr) -> sp.Expr:
    fractions = _Fractions(quotient)
    try:
        top, bottom = fractions.of(quotient)
    except OverflowError:
        return quotient
    return fractions.factored(top) / fractions.factored(bottom)


class _Fractions:
    """Quotients of polynomials in the generators of a formula. `OverflowError` if too large."""

    def __init__(self, expr: sp.Expr) -> None:
        self._atoms = list(dict.fromkeys(generators(expr)))
        self._context = fmpq_mpoly_ctx.get(("x", max(len(self._atoms), 1)), "lex")

    def of(self, expr: sp.Expr) -> tuple[Any, Any]:
        one = self._context.constant(1)
        if expr.is_Rational:
            return one * to_fraction(expr), one
        if expr in self._atoms:
            return self._context.gen(self._atoms.index(expr)), one
        if expr.is_Pow:
            top, bottom = self.of(expr.base)[:: 1 if expr.exp > 0 else -1]
            return _raised(top, bottom, abs(int(expr.exp)))
        top, bottom = self.of(expr.args[0])
        for a, b in map(self.of, expr.args[1:]):
            top, bottom = top * b + a * bottom if expr.is_Add else top * a, bottom * b
            common = top.gcd(bottom)
            top, bottom = _raised(top / common, bottom / common, 1)
        return top, bottom

    def factored(self, polynomial: Any) -> sp.Expr:
        content, factors = polynomial.factor()
        return sp.Mul(to_rational(content), *(self._written(f) ** int(k) for f, k in factors))

    def _written(self, polynomial: Any) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(to_rational(c), *map(pow, self._atoms, map(int, powers)))
                for powers, c in polynomial.terms()
            )
        )


def _raised(top: Any, bottom: Any, power: int) -> tuple[Any, Any]:
    for part in (top, bottom):
        degrees = [max(degree, 0) * power + 1 for degree in map(int, part.degrees())]
        terms = min(math.prod(degrees), len(part) ** min(power, 20))
        if max(degrees) > _HIGHEST_DEGREE or terms > _MOST_TERMS or bottom == 0:
            raise OverflowError
    return top**power, bottom**power
