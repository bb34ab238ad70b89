"""Transition rows for the second route: mpmath's masses, convolved in Python's own integers.

A probability p is held as the whole number p·2^bits, at mpmath's working precision. Sums of such
products are many times quicker than sums of `mpf`, and share no code with the proved route.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import Any

import sympy as sp
from mpmath import mp, mpf

from ..algebra.arithmetic.expressions import walk
from ..algebra.arithmetic.squaring import by_squaring
from ..algebra.evaluation import Estimated
from ..core.errors import TooLargeError
from ..core.extras import load_numpy
from ..core.limits import capped, require
from ..core.precision import working_precision
from ..model.laws.law import K, Law, S
from ..model.transitions.two_sex import TwoSex

Vector = Any  # a NumPy array of Python integers
# Seconds for one product and sum of such integers, and of `mpf`.
PRODUCT_SECONDS, MPF_SECONDS = 1e-7, 3e-6
_MOST_MASSES = 2048
# Rounding leaves a few units in the last place of a total.
_NOISE = 2**20
_PARTS = mp.re, mp.im


def vector(values: Any) -> Vector:
    np = load_numpy()
    return np.array(list(values), dtype=object)


def to_fixed(value: mpf) -> int:
    return int(mp.ldexp(value, mp.prec))


def from_fixed(value: int) -> mpf:
    return mp.ldexp(mpf(value), -mp.prec)


def _require(products: float) -> None:
    require("The rows in mpmath", "", seconds=capped(products) * PRODUCT_SECONDS)


class _Scalars:
    def number(self, value: sp.Expr) -> mpf:
        return Estimated({}).of(value)

    def masses(self, law: Law, how_many: int) -> list[mpf]:
        return _first_masses(law, int(min(how_many, law._support[1] + 1)), mp.prec)


@lru_cache(maxsize=64)
def _first_masses(law: Law, count: int, bits: int) -> list[mpf]:
    if law._support[1] < math.inf and law._pmf is None:
        return [Estimated({}).of(mass) for mass in law._masses(count)]
    if law._pmf is not None:
        return [Estimated({K: sp.Integer(k)}).of(law._pmf) for k in range(count)]
    # Cauchy's formula, on a circle so small that the masses past `points` do not show.
    points = 3 * count
    _require(count * points * 10)
    with working_precision(3 * bits // 2 + 32):
        radius, turns = mpf(2) ** (-mpf(bits) / points), mp.unitroots(points)
        arithmetic = Estimated({})
        values = [walk(law._pgf, arithmetic, {S: radius * turn}) for turn in turns]
        parts = [vector(to_fixed(part(z)) for z in zs) for zs in (values, turns) for part in _PARTS]
        masses = []
        for k in range(count):
            at = [j * k % points for j in range(points)]
            total = (parts[0].dot(parts[2][at]) + parts[1].dot(parts[3][at])) >> mp.prec
            masses.append(from_fixed(total) / points / radius**k)
    return masses


def _clipped_law(law: Law, top: float) -> Vector:
    """The law of min(X, top), as far as its masses show."""
    count = 64
    while True:
        masses = [max(to_fixed(p), 0) for p in _Scalars().masses(law, int(min(count, top)))]
        rest = (1 << mp.prec) - sum(masses)
        if rest < _NOISE or len(masses) >= top:
            return _trimmed(vector([*masses, rest * (rest >= _NOISE)]))
        if (count := 2 * count) > _MOST_MASSES:
            raise TooLargeError(f"{law!r} has too long a tail for mpmath.")


def _trimmed(masses: Vector) -> Vector:
    return masses[: masses.nonzero()[0][-1] + 1]


def _convolved(first: Vector, second: Vector, top: float) -> Vector:
    np = load_numpy()
    _require(len(first) * len(second))
    total = np.convolve(first, second) >> mp.prec
    if len(total) > top + 1:
        total = np.append(total[: int(top)], vector([total[int(top) :].sum()]))
    return _trimmed(total)


class _Totals:
    """The laws of the clipped total of 1, 2, ..., `couples` draws."""

    def __init__(self, law: Law, couples: int, top: float = math.inf) -> None:
        self._one, self._couples, self._top = _clipped_law(law, top), couples, top
        last = by_squaring(self._one, couples, lambda a, b: _convolved(a, b, top))
        self.longest = len(last) + 1
        self.products = couples * self.longest * len(self._one) * 0.7

    def __iter__(self) -> Iterator[Vector]:
        ones = [self._one] * self._couples
        totals = accumulate(ones, lambda total, one: _convolved(total, one, self._top))
        return (total[: self.longest] for total in totals)


def _couples_table(system: TwoSex, females: int, males: int, top: int) -> Any:
    np = load_numpy()
    _require(females * males * (10 if system.is_users else 1))
    table = system.couples_array(np.arange(females)[:, None], np.arange(males)[None, :])
    return np.minimum(table, top).astype(int)


def _collected(couples: Any, masses: Vector, top: int) -> Vector:
    np = load_numpy()
    row = vector([0] * (top + 1))
    np.add.at(row, couples, masses)
    return row


def _of_independent_sexes(system: TwoSex, couples: int, top: int) -> Iterator[Vector]:
    np = load_numpy()
    clips = system.saturation(top) or (math.inf, math.inf)
    laws = system.brood.females, system.brood.males
    females, males = (_Totals(law, couples, clip) for law, clip in zip(laws, clips, strict=True))
    _require(females.products + males.products + couples * females.longest * males.longest)
    table = _couples_table(system, females.longest, males.longest, top)
    for x, y in zip(females, males, strict=True):
        yield _collected(table[: len(x), : len(y)].ravel(), np.outer(x, y).ravel(), top) >> mp.prec


def _of_litters(system: TwoSex, couples: int, top: int) -> Iterator[Vector]:
    """From couples to children, and from children to couples."""
    np = load_numpy()
    litter = system.brood._as_litter
    assert litter is not None
    children = _Totals(litter.size, couples)
    most = children.longest
    _require(children.products + 2 * most**2 + couples * most * min(top, most) * 0.6)
    table, female = _couples_table(system, most, most, top), _Scalars().number(litter.female)
    child, daughters, splits = (
        vector(map(to_fixed, (1 - female, female))),
        vector([1 << mp.prec]),
        [],
    )
    for total in range(most):
        x = np.arange(total + 1)
        splits.append(_collected(table[x, total - x], daughters, top))
        daughters = np.convolve(daughters, child) >> mp.prec
    reached, matrix = np.maximum.accumulate([len(_trimmed(s)) for s in splits]), np.array(splits)
    for law in children:
        row, width = vector([0] * (top + 1)), reached[len(law) - 1]
        row[:width] = law.dot(matrix[: len(law), :width]) >> mp.prec
        yield row


def _cell_by_cell(system: TwoSex, couples: int, top: int) -> Iterator[Vector]:
    _require(system.exact_steps(couples, top) * MPF_SECONDS / PRODUCT_SECONDS)
    for row in system.rows(couples, top, _Scalars()):
        yield vector(map(to_fixed, row))


def rows(system: TwoSex, couples: int, top: int) -> list[Vector]:
    """The law of min(Z_1, top) from z = 1, ..., `couples`, or else `TooLargeError`."""
    brood = system.brood
    _require(couples * top)
    ways = [_of_litters] * (brood._as_litter is not None)
    if brood._independent_sexes:
        ways.insert(0 if system.one_male_suffices else len(ways), _of_independent_sexes)
    for way in ways:
        try:
            return list(way(system, couples, top))
        except TooLargeError:
            continue
    return list(_cell_by_cell(system, couples, top))
