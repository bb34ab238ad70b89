"""Cases for the ends of the parameters' ranges, where a formula in general position is wrong.

The mean of T and the chance of extinction can jump where a brood becomes impossible, as the
population may then be unable to die out. Elsewhere they are continuous.
"""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from ..algebra.arithmetic.signs import sign_of, substitute
from ..algebra.cases.piecewise import Cases
from ..core.errors import ModelError
from ..model.base import Model
from ..model.laws.law import Law

# The work grows as the number of corners does.
_MOST_SYMBOLS = 3


def with_ends(general: sp.Expr, time: Any, derive: Callable[[Any], sp.Expr]) -> sp.Expr:
    """`general`, with a case wherever `derive` gives another value for `time` at an end."""
    cases = []
    for factor, at in _ends(time).items():
        there = substitute(general, at)
        if there.has(sp.nan, sp.zoo):
            continue
        try:
            value = derive(time._substituted(at))
        except ModelError:  # no model has that value
            continue
        *inner, (last, _) = value.args if isinstance(value, sp.Piecewise) else [(value, True)]
        inner += [(last, True)] * _differ(last, there)
        constant, rest = factor.as_coeff_Add()
        cases += [(other, sp.Eq(rest, -constant) & case) for other, case in inner]
    return Cases(*cases, (general, True))


def _ends(time: Any) -> dict[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """The linear factors that make a probability 0 or 1, each solved for one symbol."""
    ends = {}
    chances = _chances(time.process) if len(time.free_symbols) <= _MOST_SYMBOLS else ()
    for chance in dict.fromkeys(x for x in chances if x.free_symbols and x.is_rational_function()):
        product = (chance * (1 - chance)).as_numer_denom()[0]
        for factor, _ in sp.factor_list(product)[1]:
            if sp.total_degree(factor) == 1 and factor.is_zero is not False:
                x = min(factor.free_symbols, key=str)
                ends[factor] = {x: x - factor / factor.coeff(x)}
    return ends


def _chances(part: Any) -> Iterator[sp.Expr]:
    if isinstance(part, sp.Expr):
        yield part
    elif isinstance(part, Law):
        yield from part._masses(int(min(part._support[1], 8)) + 1)
    elif isinstance(part, Model | tuple):
        for inner in part._key() if isinstance(part, Model) else part:
            yield from _chances(inner)


def _differ(a: sp.Expr, b: sp.Expr) -> bool:
    if sp.oo in (a, b):
        return bool(a != b)
    symbols = sorted(a.free_symbols | b.free_symbols, key=str)
    gap = substitute(a - b, {x: sp.Rational(k + 3, 7 * k + 31) for k, x in enumerate(symbols)})
    return gap.has(sp.nan, sp.zoo) or sign_of(gap) in (-1, 1)
