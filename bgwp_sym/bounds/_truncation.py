"""Proposition 3 solved for M."""

from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import certify, is_exact
from ..algebra.arithmetic.signs import sign_of
from ..algebra.inputs import parameter
from ..algebra.named import written_out
from ..core.errors import ModelError, TooLargeError, UndecidedError
from ..core.limits import fits
from ..core.precision import working_precision
from ..model.hypotheses import assumptions_of, warn_of_assumptions
from . import _formulas as formulas
from ._setting import Setting


def least_truncation(setting: Setting, error: Any) -> Any:
    if error is None and any(symbol.name == "epsilon" for symbol in setting.symbols):
        raise ModelError("a parameter is named epsilon. Pass another symbol as error=.")
    error = sp.Symbol("epsilon") if error is None else parameter(error, "error")
    if error == 0:
        raise ModelError("error is 0, which no M can promise. Give a positive error.")
    r, i = setting.rate(), setting.index("i")
    setting.need(r, "<=", 1, "extinction_time chooses M itself in every regime.")
    warn_of_assumptions("This M", assumptions_of(setting.hypotheses), depth=2)
    # Of the two bounds in (21), the one on G̃ is the larger.
    needed = i * formulas.c_n(r, n=setting.index("n") + 1) / error
    if needed.free_symbols or i.free_symbols:
        return sp.Max(i, sp.ceiling(written_out(needed)))
    bits = 128
    while fits(digits=bits * 0.3):
        with working_precision(bits):
            value = certify(needed)
            ends = (value, value) if is_exact(value) else (arb(value).lower(), arb(value).upper())
            low, high = (end.ceil() if is_exact(end) else end.ceil().unique_fmpz() for end in ends)
        if low is not None and (low == high or _suffices(int(low), needed, i * r / error, r)):
            return max(int(i), int(low))
        bits *= 4
    raise UndecidedError("the bound cannot be told from the error asked for. Change it slightly.")


def _suffices(M: int, needed: sp.Expr, first_term: sp.Expr, r: sp.Expr) -> bool:
    """For large n the sum is too close to its limit for balls, but it never passes it."""
    below_limit = sign_of(written_out(first_term - M * (1 - r))) in (-1, 0)
    with suppress(TooLargeError):
        return below_limit or formulas.is_zero(needed - M)
    return False
