"""Other ways to write the margin of a claim: case by case, and with quotients in lowest terms.

The margin is the claim's right side less its left.
"""

import operator
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, reduce

import sympy as sp
from flint import nmod

from ...algebra.arithmetic.expressions import checked_power
from ...algebra.arithmetic.rational_functions import NotRationalError, as_rational_function
from ...algebra.arithmetic.signs import substitute
from ...algebra.named import Named, written_out

# A formula, and the signs that it may have.
Signed = tuple[sp.Expr, frozenset[int]]
NOT_NEGATIVE = frozenset({0, 1})
_PRIME = 2**61 - 1
_MOST_CHOICES = 2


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


def are_equal(first: sp.Expr, second: sp.Expr) -> bool:
    """As rational functions of whatever else they hold. False means "not shown"."""
    difference = _written_out(first) - _written_out(second)
    if difference.is_Number:
        return bool(difference == 0)
    with suppress(NotRationalError, ZeroDivisionError):
        return _residue(difference) == 0 and as_rational_function(difference).is_zero()
    return False


def is_small(expr: sp.Expr) -> bool:
    """Whether it is quick to write as one quotient of polynomials."""
    with suppress(NotRationalError):
        return bool(as_rational_function(expr))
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
    with suppress(NotRationalError):
        return as_rational_function(quotient).written()
    return quotient
