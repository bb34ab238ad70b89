"""Formulas as plain text, in the order that a mathematician writes them."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.str import StrPrinter

_LONGEST_BRIEF = 120


def whole_number(value: int) -> str:
    """Decimal digits of any length. Python's own `str` stops at 4,300."""
    return str(fmpz(value))


def is_negated(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def _degree(term: sp.Expr) -> float:
    factors = (factor.as_base_exp() for factor in sp.Mul.make_args(term) if not factor.is_Number)
    return sum(float(e) if b.is_Symbol and e.is_Integer else math.inf for b, e in factors)


def _is_index(term: sp.Expr) -> bool:
    return bool(term.is_Symbol) and term.name in ("i", "j", "k", "n", "M")


def factor_order(factor: sp.Expr) -> tuple[Any, ...]:
    """An n-th power, a pgf's argument and a logarithm come last: (1 - c) μ^n, (1 - c) s^2."""
    base, exponent = factor.as_base_exp()
    argument = bool(base.is_Symbol) and base.name in ("s", "t")
    varying = bool(factor.is_Pow and exponent.free_symbols)
    return isinstance(factor, sp.log), argument, varying, printable(factor).sort_key()


def ordered_terms(total: sp.Add) -> list[sp.Expr]:
    """Rising powers, a positive term first, and a subtracted constant last: 1 - x, x + y - 1."""
    terms = sorted(
        total.args, key=lambda t: (_degree(t), printable(t.as_coeff_Mul()[1]).sort_key())
    )
    if terms[0].is_Number and (is_negated(terms[0]) or (len(terms) == 2 and _is_index(terms[1]))):
        terms.append(terms.pop(0))
    first_positive = next((k for k, term in enumerate(terms) if not is_negated(term)), 0)
    terms.insert(0, terms.pop(first_positive))
    return terms


class TextPrinter(StrPrinter):
    """With `shorten`, a huge integer shows its ends and its length."""

    def __init__(self, *, shorten: bool = False) -> None:
        super().__init__()
        self._shorten = shorten

    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def _print_int(self, value: int) -> str:
        text = whole_number(value)
        if self._shorten and len(text) > 40:
            return f"{text[:8]}...{text[-4:]} ({len(text)} digits)"
        return text

    def _print_bool(self, value: bool) -> str:
        return str(value)

    def _print_Integer(self, value: sp.Integer) -> str:
        return self._print_int(value.p)

    def _print_Rational(self, value: sp.Rational) -> str:
        return self._print_int(value.p) + f"/{self._print_int(value.q)}" * (value.q != 1)

    def _print_log(self, expr: sp.log) -> str:
        return f"{'ln' if len(expr.args) == 1 else 'log'}({self.stringify(expr.args, ', ')})"

    def _print_Fraction(self, value: Fraction) -> str:
        return f"{self._print_int(value.numerator)}/{self._print_int(value.denominator)}"


def text(expr: Any) -> str:
    """The whole of a formula.

    >>> text(1 - sp.Symbol("mu") ** sp.Symbol("n"))
    '1 - mu**n'
    """
    return str(TextPrinter().doprint(expr))


def _written(value: Any) -> str:
    # Python raises ValueError on an integer of over 4,300 digits, wherever it lies.
    if not isinstance(value, sp.Basic | int):
        with suppress(ValueError):
            return repr(value)
    with suppress(ValueError, AttributeError):  # SymPy cannot print a list of Python's fractions
        return str(TextPrinter(shorten=True).doprint(value))
    return f"a {type(value).__name__} too long to show"


def brief(value: Any, longest: int = _LONGEST_BRIEF) -> str:
    """One short line for a `repr` or an error."""
    shown = " ".join(_written(value).split())
    return shown if len(shown) <= longest else shown[: longest - 3] + "..."


class _LongRational(sp.Rational):
    """A fraction past Python's limit on printing integers, which would break a REPL."""

    __slots__ = ()

    def __hash__(self) -> int:
        return hash(sp.Rational.from_coprime_ints(self.p, self.q))

    def _sympystr(self, printer: Any) -> str:
        return f"{whole_number(self.p)}/{whole_number(self.q)}"

    def _sympyrepr(self, printer: Any) -> str:
        return f"Rational({whole_number(self.p)}, {whole_number(self.q)})"

    def _latex(self, printer: Any) -> str:
        if hasattr(printer, "fraction"):
            return str(printer._print_Rational(self))
        return rf"\frac{{{whole_number(self.p)}}}{{{whole_number(self.q)}}}"


class _LongInteger(sp.Integer):
    __slots__ = ()

    def _sympystr(self, printer: Any) -> str:
        return whole_number(self.p)

    def _latex(self, printer: Any) -> str:
        return str(printer._print_int(self.p) if hasattr(printer, "fraction") else self)


def _is_long(value: sp.Expr) -> bool:
    plain = type(value) in (sp.Integer, sp.Rational)
    return plain and max(abs(value.p), value.q).bit_length() > 14_000


def printable(value: sp.Expr) -> sp.Expr:
    """`value`, able to print itself however long a fraction it is."""
    if not value.is_Rational:
        # SymPy orders powers by the text of their bases.
        powers = (power for power in value.atoms(sp.Pow) if _is_long(power.base))
        if long := {p: sp.Pow(printable(p.base), p.exp, evaluate=False) for p in powers}:
            with sp.evaluate(False):
                return value.xreplace(long)
    if not _is_long(value):
        return value
    if value.q == 1:
        return _LongInteger(value.p)
    return _LongRational.from_coprime_ints(value.p, value.q)
