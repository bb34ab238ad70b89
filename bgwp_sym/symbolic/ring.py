"""Exact polynomial arithmetic in FLINT, with sizes estimated before anything grows.

Whatever is not a polynomial, such as exp(−λ) or 1/(1 − c), becomes a generator of its own.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cmp_to_key, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpz

from ..algebra.arithmetic.certified import is_exact, to_fraction, to_rational
from ..algebra.arithmetic.forms import whole_power
from ..algebra.arithmetic.squaring import by_squaring
from ..core.errors import TooLargeError
from ..core.limits import capped, require
from ..model.laws.families import Law
from ..notation.printing import printable

Element = Any  # fmpq | fmpq_mpoly


class Size(NamedTuple):
    terms: float
    digits_each: float

    @property
    def digits(self) -> float:
        return self.terms * self.digits_each

    @property
    def product_seconds(self) -> float:
        """To multiply it by something of its own size, and reduce the result."""
        return 1e-6 + 1e-8 * self.digits**1.25

    @property
    def scaling_seconds(self) -> float:
        """To multiply it by something small, and add."""
        return 1.5e-6 + self.terms * 2e-7 + 2e-9 * self.terms * self.digits_each**1.35

    def require(self, what: str, way_out: str, seconds: float = 0) -> None:
        # SymPy reduces each coefficient of a polynomial again, in quadratic time.
        converting = self.terms * (1e-4 + 1e-11 * self.digits_each**2) if self.terms > 1 else 0
        require(
            what,
            way_out,
            formula_digits=self.digits,
            formula_terms=self.terms,
            seconds=seconds + converting,
        )


def _log_choose(total: float, chosen: int) -> float:
    return sum(math.log(1 + total / k) for k in range(1, chosen + 1))


def size_of(elements: Iterable[Element], factors: float) -> Size:
    """The size of a sum of products, each of `factors` of these elements."""
    factors, denominator, norm = capped(factors), fmpz(1), fmpq(0)
    monomials: set[tuple[int, ...]] = set()
    for element in (element + fmpq(0) for element in elements):
        for coefficient in [element] if is_exact(element) else element.coeffs():
            denominator, norm = denominator.lcm(coefficient.q), norm + abs(coefficient)
        if not is_exact(element):
            monomials.update(tuple(map(int, m)) for m in element.monoms() if any(m))
    height = math.log10(int(max(denominator, (denominator * norm).ceil())))
    degrees = [d for d in map(max, zip(*monomials, strict=True)) if d]
    log_terms = min(
        sum(math.log(factors * degree + 1) for degree in degrees),
        _log_choose(factors * max(map(sum, monomials), default=0), len(degrees)),
        _log_choose(factors, len(monomials)),
    )
    return Size(math.exp(min(log_terms, 138)), max(factors * height, 1))


class Ring:
    """Elements are plain fractions until they meet a generator.

    It has room for two generators for each symbol, and for `constants` more.
    """

    def __init__(
        self, symbols: Iterable[sp.Symbol], what: str, way_out: str, constants: int = 16
    ) -> None:
        self.what, self.way_out = what, way_out
        self._context = fmpq_mpoly_ctx.get(("x", 2 * len(set(symbols)) + constants), "lex")
        self._generators: dict[sp.Expr, Element] = {}

    def generator(self, atom: sp.Expr) -> Element:
        if atom not in self._generators:
            if len(self._generators) == self._context.nvars():
                raise TooLargeError(f"{self.what} has too many distinct constants. {self.way_out}")
            self._generators[atom] = self._context.gen(len(self._generators))
        return self._generators[atom]

    def hides(self, *symbols: sp.Symbol) -> bool:
        """Whether one of these occurs inside a generator, and so not as a polynomial."""
        return any(atom.has(*symbols) for atom in self._generators if atom not in symbols)

    def number(
        self,
        value: sp.Expr,
        at: Mapping[sp.Symbol, Element] | None = None,
        cut: Callable[[Element], Element] | None = None,
    ) -> Element:
        """`value` with elements `at` some symbols. `cut` truncates each product."""
        if at and value in at:
            return at[value]
        if value.is_Rational:
            return to_fraction(value)
        if value.is_Add:
            return sum((self.number(term, at, cut) for term in value.args), fmpq(0))
        if value.is_Mul:
            product = fmpq(1)
            for factor in value.args:
                product = product * self.number(factor, at, cut)
                product = cut(product) if cut else product
            return product
        if not value.is_Pow:
            return self.generator(value)
        whole = int(sp.floor(value.exp.as_coeff_Add()[0]))
        rest = self.generator(value.base ** (value.exp - whole)) if value.exp != whole else 1
        if whole == 0:
            return rest
        base = self.number(value.base, at, cut)
        if whole < 0:
            base = 1 / base if is_exact(base) else self.generator(1 / value.base)
        if cut is not None:
            return rest * by_squaring(base, abs(whole), lambda a, b: cut(a * b))
        # Where symbols have values, the caller has already sized the whole computation.
        return rest * (base ** abs(whole) if at else self.power(base, abs(whole)))

    def power(self, base: Element, exponent: int) -> Element:
        if base in (fmpq(0), fmpq(1)):
            return base if exponent else fmpq(1)
        if exponent > 1:
            size_of([base], exponent).require(self.what, self.way_out)
        return base**exponent

    def masses(self, law: Law, how_many: int) -> list[Element]:
        require(self.what, self.way_out, seconds=min(how_many, law._support[1]) * 1e-3)
        return [self.number(mass) for mass in law._masses(how_many)]

    def coefficients(self, element: Element, atom: sp.Expr) -> list[Element]:
        """The coefficient of each power of a generator, lowest first."""
        if is_exact(element) or atom not in self._generators:
            return [element]
        position = list(self._generators).index(atom)
        groups: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for powers, coefficient in element.terms():
            rest = (*powers[:position], 0, *powers[position + 1 :])
            groups.setdefault(int(powers[position]), {})[rest] = coefficient
        require(self.what, self.way_out, formula_terms=max(groups, default=0))
        return [
            self._context.from_dict(groups.get(k, {})) for k in range(max(groups, default=0) + 1)
        ]

    def evaluated(self, element: Element, atom: sp.Expr, value: Element) -> Element:
        """With `value` in place of one generator."""
        total = 0 * self.generator(atom)
        for coefficient in reversed(self.coefficients(element, atom)):
            total = total * value + coefficient
        return total

    def sample_point(self, attempt: int, given: Mapping[sp.Expr, fmpq]) -> list[fmpq]:
        """A value for each generator: those given, and else a fraction of no special kind."""
        atoms = [*self._generators, *[None] * self._context.nvars()][: self._context.nvars()]
        return [given.get(atom, fmpq(k + 1, 13 + 6 * attempt)) for k, atom in enumerate(atoms)]

    def at(self, element: Element, point: list[fmpq]) -> fmpq:
        return element if is_exact(element) else element(*point)

    @property
    def is_free(self) -> bool:
        """Whether no relation binds its generators, once `over_one_denominator` has been used."""
        return all(atom.is_Symbol or _is_reciprocal(atom) for atom in self._generators)

    def over_one_denominator(self, elements: list[Element]) -> tuple[list[Element], Element]:
        """Numerators and a denominator, in which no generator is a reciprocal."""
        if all(map(is_exact, elements)):
            scale = fmpq(reduce(fmpz.lcm, (element.q for element in elements), fmpz(1)))
            return [element * scale for element in elements], scale
        parts, cleared = [element + 0 * self._context.gen(0) for element in (*elements, 1)], set()
        while waiting := [a for a in self._generators if _is_reciprocal(a) and a not in cleared]:
            cleared.add(atom := max(waiting, key=sp.count_ops))  # before those inside it
            base, lists = self.number(atom.base), [self.coefficients(p, atom) for p in parts]
            powers = [self.power(base, k) for k in range(max(map(len, lists)))][::-1]
            parts = [sum(c * b for c, b in zip(row, powers, strict=False)) for row in lists]
        common = reduce(lambda a, b: a.gcd(b), reversed(parts))
        return [part / common for part in parts[:-1]], parts[-1] / common

    def expression(self, element: Element) -> sp.Expr:
        element = element + fmpq(0)
        if is_exact(element):
            return printable(to_rational(element))
        atoms = list(self._generators)
        terms = [
            (to_rational(c), [a ** int(k) for a, k in zip(atoms, powers, strict=False) if k])
            for powers, c in element.terms()
        ]
        if not all(atom.is_Symbol for atom in atoms):
            return printable(sp.Add(*(sp.Mul(c, *powers) for c, powers in terms)))
        # Nothing can combine, and SymPy's search for that takes most of the time.
        products = (_as_given(sp.Mul, [c] * (c != 1) + powers) for c, powers in terms)
        return printable(total) if (total := _as_given(sp.Add, products)).is_Number else total


def _is_reciprocal(atom: sp.Expr) -> bool:
    return bool(atom.is_Pow and atom.exp == -1)


def _as_given(operation: type, parts: Iterable[sp.Expr]) -> sp.Expr:
    """In the order that SymPy would give them, so that == still works."""
    ordered = sorted(parts, key=cmp_to_key(sp.Basic.compare))
    return operation(*sorted(ordered, key=lambda part: not part.is_Number), evaluate=False)


def difference(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """SymPy would reduce long fractions in quadratic time."""
    if left.is_Rational and right.is_Rational:
        return printable(to_rational(to_fraction(left) - to_fraction(right)))
    return printable(left - right)


def raised(base: sp.Expr, exponent: sp.Expr, what: str, way_out: str) -> sp.Expr:
    if base.is_Rational and exponent.is_Integer:
        ring = Ring((), what, way_out)
        return ring.expression(ring.power(to_fraction(base), int(exponent)))
    return base if base == 0 else whole_power(base, exponent)
