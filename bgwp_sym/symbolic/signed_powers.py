"""The pgf of Z_n as a finite weighted sum of i-th powers.

It assumes that each year has one sex or promiscuous mating, and that years are independent. A year
then sends z ↦ x^z to a sum of such powers, so E_i[s^Z_n] = Σ w x^i. At s = 0 that is P_i(T ≤ n).
See docs/theory/promiscuous.md, and docs/theory/exact-formulas.md, "Years with a pgf".
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from ..algebra.arithmetic.forms import tidy, whole_power
from ..algebra.arithmetic.joined_powers import joined
from ..algebra.arithmetic.rebuilding import Guarded, sign_by_balls
from ..algebra.arithmetic.signs import substitute
from ..algebra.evaluation import evaluate
from ..core.errors import TooLargeError
from ..core.limits import capped, require
from ..core.progress import track
from ..model.laws.families import Law, S
from ..model.laws.pgf_laws import degree_in_s
from ..model.transitions.signed_terms import Function, signed_step
from ..notation.printing import printable
from .compositions import composed_size, keeps_fractions, rational_degree, tree_size
from .ring import Ring, Size, size_of

# Z_0: a whole number, a symbol for one, or its law.
Founders: TypeAlias = sp.Expr | Law
# SymPy prints, compares and pickles by recursion, several frames to a level.
_DEEPEST, _LOW_TOWER = 25, 6


class Kind(NamedTuple):
    """A kind of year. `sonless` is E[s^f; m = 0] under promiscuity, and None for one sex."""

    chance: sp.Expr
    daughters: Law
    sonless: sp.Expr | None


class PgfYears:
    """The kinds of year that may take each step from Z_0 to Z_n."""

    def __init__(self, years: Sequence[Sequence[Kind]]) -> None:
        self.years, self.n = years, len(years)
        self.kinds = [*dict.fromkeys(kind for year in years for kind in year)]
        pgfs = (pgf for kind in self.kinds for pgf in (kind.daughters._pgf, kind.sonless))
        self.pgfs = [pgf for pgf in dict.fromkeys(pgfs) if pgf is not None]
        self.chances = [kind.chance for kind in self.kinds]
        self.free_symbols = sp.Tuple(*self.pgfs, *self.chances).free_symbols - {S}

    @cached_property
    def powers(self) -> float:
        """How many the sum has."""
        count = 1.0
        for year in reversed(self.years):
            count = capped(sum(count if kind.sonless is None else 2 * count + 1 for kind in year))
        return count

    def terms(self, applied: Callable[[sp.Expr], Function], one: Any, s: Any) -> list[Any]:
        """The pairs (w, x), in any arithmetic. `applied` makes a pgf a function in it."""
        terms = [(1, s)]
        for year in reversed(self.years):
            later, terms = terms, []
            for chance, daughters, sonless in year:
                g = applied(daughters._pgf)
                if sonless is None:
                    found = [(w, g(x)) for w, x in track(later, "powers", len(later))]
                else:
                    found = signed_step(later, g, applied(sonless), one)
                terms += found if chance == 1 else [(chance * w, x) for w, x in found]
        return terms

    @cached_property
    def has_tall_tower(self) -> bool:
        """Whether many constant exponentials may nest. Each doubles the work of SymPy's `exp`.

        Under promiscuous mating the number of powers keeps n small.
        """
        constant = (pgf for pgf in self.pgfs if pgf.free_symbols == {S})
        is_tall = self.n > _LOW_TOWER and all(kind.sonless is None for kind in self.kinds)
        return is_tall and any(pgf.has(sp.exp) for pgf in constant)

    def require_shallow(self, what: str, way_out: str, *, with_towers: bool = True) -> None:
        if self.n > _DEEPEST or (self.has_tall_tower and not with_towers):
            raise TooLargeError(f"{what} is nested too deeply to write out. {way_out}")


class Tower(Guarded):
    """Nested exponentials that SymPy is kept from reading. Arb gives their digits."""

    def _eval_evalf(self, bits: int) -> sp.Expr:
        return evaluate(self.args[0], digits=int(bits * 0.302) + 2)


def _unread(x: sp.Expr) -> sp.Expr:
    sign = None if x.free_symbols or not x.has(sp.exp) else sign_by_balls(x)
    return x if sign is None else Tower(x, sp.Integer(sign))


def degree_of(start: Founders) -> int | None:
    """That of the pgf of Z_0, if it is a polynomial."""
    if isinstance(start, Law):
        return degree_in_s(start._pgf)
    return int(start) if start.is_Integer else None


def _sum_of_powers(
    terms: list[Any], start: Founders, form: Callable[[Any], sp.Expr] = sp.S
) -> sp.Expr:
    """Σ w E[x^Z_0]. A number of founders is positive, but a law of them may give 0."""
    if isinstance(start, Law):
        return sp.Add(*(w * start.pgf(form(x)) for w, x in terms))
    return sp.Add(*(w * whole_power(form(x), start) for w, x in terms if x != 0))


def cdf_of_powers(years: PgfYears, start: Founders, what: str, way_out: str) -> sp.Expr:
    """P(T ≤ n), multiplied out as far as the pgfs allow."""
    pgfs, count, degree = years.pgfs, years.powers, degree_of(start)
    are_polynomials = None not in map(degree_in_s, pgfs)
    if not (are_polynomials or all(map(keeps_fractions, pgfs))):
        counts = [] if isinstance(start, Law) else [start]
        return joined(nested_pgf(years, start, what, way_out), counts)
    ring = Ring(years.free_symbols | start.free_symbols, what, way_out)
    size = composed_size(ring, pgfs, sp.S.Zero, years.n, degree or 1)
    seconds = count * (size.product_seconds + 5e-5)
    if degree is None:
        size = Size(size.terms * count, size.digits_each)
    elif are_polynomials:
        weights = size_of(map(ring.number, years.chances), years.n)
        size = Size(size.terms * weights.terms, size.digits_each)
    else:  # the fractions share no denominator
        size = Size(1, size.digits * count)
        seconds += count * size.scaling_seconds
    size.require(what, way_out, seconds)
    one = ring.number(sp.S.One)
    terms = years.terms(lambda pgf: lambda x: ring.number(pgf, {S: x}), one, one - one)
    if degree is None:
        return printable(_sum_of_powers(terms, start, lambda x: tidy(ring.expression(x))))

    def founded(x: Any) -> Any:
        if isinstance(start, Law):
            return ring.number(start._pgf, {S: x})
        return x if x in (0, 1) else x**degree

    summed = track(terms, what, len(terms))
    return ring.expression(sum(ring.number(sp.S(w)) * founded(x) for w, x in summed))


def nested_pgf(
    years: PgfYears, start: Founders, what: str, way_out: str, s: sp.Expr = sp.S.Zero
) -> sp.Expr:
    """E[s^Z_n], with nothing multiplied out. At s = 0 it is the cdf."""
    nodes = years.powers * max(tree_size(pgf, years.n) for pgf in years.pgfs)
    require(what, way_out, formula_terms=nodes / 4, seconds=nodes * 1e-4)
    require(what, way_out, formula_digits=capped(degree_of(start) or 0) * nodes)
    years.require_shallow(what, way_out)

    def applied(pgf: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
        # A Möbius map keeps a small fraction small, so it pays to cancel as we go.
        simplify = tidy if rational_degree(pgf) == 1 else sp.S
        return lambda x: simplify(substitute(pgf, {S: _unread(x) if years.has_tall_tower else x}))

    return _sum_of_powers(years.terms(applied, sp.S.One, s), start)
