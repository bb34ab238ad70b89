"""A formula fit to print: the powers of each base joined, and common factors cancelled.

Every step is an identity wherever the formula is defined. Factors come from exact polynomial
arithmetic, and (ab)^e is split into a^e b^e only where e is a whole number.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import sympy as sp

from .forms import each_case, factor_list, tidy

Whole = Mapping[sp.Symbol, sp.Dummy]  # an integer to stand in for each symbol that counts
_MOST_OPERATIONS = 1500  # a longer formula is not for printing
_HIGHEST_POWER = 40


def joined(expr: sp.Expr, counts: Collection[sp.Expr] = ()) -> sp.Expr:
    """The symbols among `counts` are whole numbers, whether or not SymPy was told so.

    >>> m, i = sp.symbols("m i")
    >>> joined((1 + m) ** (1 - i) * (m / 2 + sp.S.Half) / (2 + 2 * m) ** 3)
    (m + 1)**(-i - 1)/16
    """
    if not expr.free_symbols or sp.count_ops(expr) > _MOST_OPERATIONS or expr.is_polynomial():
        return expr
    if any(abs(x.exp) > _HIGHEST_POWER for x in expr.atoms(sp.Pow) if x.exp.is_Integer):
        return expr
    whole = {x: sp.Dummy(integer=True) for x in counts if x.is_Symbol}
    return each_case(lambda case: _joined_sum(case, whole), expr)


def _is_rational(expr: sp.Expr) -> bool:
    """Whether its powers all have fixed, whole exponents."""
    return not expr.has(sp.exp) and all(power.exp.is_Integer for power in expr.atoms(sp.Pow))


def _is_to_be_factored(base: sp.Expr, exponent: sp.Integer) -> bool:
    """A sum of fractions is often shorter as it stands, but it is cleared from a denominator."""
    return _is_rational(base) and bool(exponent < 0 or base.is_polynomial())


def _shortest(*forms: sp.Expr) -> sp.Expr:
    return min(forms, key=sp.count_ops)


def _joined_sum(expr: sp.Expr, whole: Whole) -> sp.Expr:
    """Terms that differ only in a rational factor are gathered, where that is shorter."""
    if expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Piecewise):  # these need not cancel
        return expr
    alike = defaultdict(list)
    for term in sp.Add.make_args(expr):
        factors = sp.Mul.make_args(_joined_product(term, whole))
        shared = sp.Mul(*(factor for factor in factors if not _is_rational(factor)))
        alike[shared].append(sp.Mul(*filter(_is_rational, factors)))
    terms = []
    for shared, coefficients in alike.items():
        apart = sp.Add(*(coefficient * shared for coefficient in coefficients))
        if apart.is_Add:
            product = _Product(whole)
            product.multiply(*factor_list(sp.Add(*coefficients)))
            product.multiply(sp.S.One, _powers_in(shared))
            apart = _shortest(product.written(), apart)
        terms.append(apart)
    return _with_common_factor(sp.Add(*terms))


def _with_common_factor(expr: sp.Expr) -> sp.Expr:
    terms = [set(sp.Mul.make_args(term)) for term in sp.Add.make_args(expr)]
    common = {factor for factor in set.intersection(*terms) if not factor.is_Number}
    return sp.Mul(*common, sp.Add(*(sp.Mul(*term - common) for term in terms)))


def _powers_in(term: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    return [
        (factor.base, factor.exp) if isinstance(factor, sp.Pow | sp.exp) else (factor, sp.S.One)
        for factor in sp.Mul.make_args(term)
    ]


def _joined_product(term: sp.Expr, whole: Whole) -> sp.Expr:
    product = _Product(whole)
    for base, exponent in _powers_in(term):
        if base.is_Add and exponent.is_Integer and not _is_to_be_factored(base, exponent):
            base = _joined_sum(base, whole)
            product.multiply(sp.S.One, [(x, times * exponent) for x, times in _powers_in(base)])
        else:
            product.multiply(sp.S.One, [(base, exponent)])
    return product.written()


class _Product:
    """A number times powers, with one exponent for each base."""

    def __init__(self, whole: Whole) -> None:
        self._whole, self._number = whole, sp.S.One
        self._exponents: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        self._general_powers: list[tuple[sp.Expr, sp.Expr]] = []

    def multiply(self, number: sp.Expr, powers: list[tuple[sp.Expr, sp.Expr]]) -> None:
        self._number *= number
        for base, exponent in powers:
            if not exponent.is_Integer:
                self._general_powers.append((base, exponent))
            elif _is_to_be_factored(base, exponent):
                content, factors = factor_list(base)
                self._number *= content**exponent
                for factor, times in factors:
                    self._exponents[factor] += times * exponent
            else:
                self._exponents[base] += exponent

    def written(self) -> sp.Expr:
        while self._general_powers:
            self._join(*self._general_powers.pop())
        exponents = ((x, _shortest(tidy(e), sp.expand_mul(e))) for x, e in self._exponents.items())
        return sp.Mul(self._number, *(base**exponent for base, exponent in exponents))

    def _join(self, base: sp.Expr, exponent: sp.Expr) -> None:
        """Take in a power whose exponent is not a fixed whole number."""
        if not (base.free_symbols and _is_rational(base)):
            self._exponents[base] += exponent
            return
        content, factors = factor_list(base)
        is_whole = exponent.xreplace(self._whole).is_integer
        if len(factors) == 1 and (is_whole or factors[0][1] == 1):
            ((factor, times),) = factors
            if (scale := content ** (1 / times)).is_Rational:  # the base is (scale·factor)^times
                present = self._exponents.pop(factor, sp.S.Zero)
                self._exponents[scale * factor] += times * exponent + present
                self._number /= scale**present
                return
        if is_whole and any(factor in self._exponents for factor, _ in factors):
            for factor, times in [(content, sp.S.One), *factors]:
                self._exponents[factor] += times * exponent
            return
        base = sp.Mul(content, *(factor**times for factor, times in factors))
        if is_whole and exponent.could_extract_minus_sign():
            base, exponent = 1 / base, -exponent
        self._exponents[base] += exponent
