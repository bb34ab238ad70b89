"""Promiscuous mating: P_i(T ≤ n) as a finite signed sum of i-th powers."""

from collections.abc import Callable

import sympy as sp

from ..algebra.arithmetic.forms import tidy, whole_power
from ..algebra.arithmetic.joined_powers import joined
from ..algebra.arithmetic.signs import substitute
from ..core.limits import capped, power, require
from ..core.progress import track
from ..model.broods.brood import Brood
from ..model.laws.families import S
from ..model.laws.pgf_laws import degree_in_s
from ..model.mating.mating_functions import sonless_pgf
from ..model.transitions.signed_terms import signed_terms
from ..notation.printing import printable
from .compositions import composed_size, fits_a_ring, rational_degree, tree_size
from .ring import Ring, Size


def promiscuous_cdf(brood: Brood, i: sp.Expr, n: int, what: str, way_out: str) -> sp.Expr:
    g, k, count = brood.females._pgf, sonless_pgf(brood), power(2, n + 1)
    if not (fits_a_ring(g, sp.S.Zero) and fits_a_ring(k, sp.S.Zero)):
        return joined(nested_pgf(brood, i, n, what, way_out), [i])
    ring = Ring(brood.free_symbols, what, way_out)
    size = composed_size(ring, [g, k], sp.S.Zero, n, int(i) if i.is_Integer else 1)
    seconds = count * (size.product_seconds + 5e-5)
    if not i.is_Integer:
        size = Size(size.terms * count, size.digits_each)
    elif degree_in_s(g + k) is None:  # the fractions share no denominator
        size = Size(1, size.digits * count)
        seconds += count * size.scaling_seconds
    size.require(what, way_out, seconds)
    terms = signed_terms(
        lambda x: ring.number(g, {S: x}), lambda x: ring.number(k, {S: x}), ring.number(sp.S.One), n
    )
    if i.is_Integer:
        summed = track(terms, what, len(terms))
        return ring.expression(
            sum(sign * (x if x in (0, 1) else x ** int(i)) for sign, x in summed)
        )
    return printable(
        sp.Add(*(sign * whole_power(tidy(ring.expression(x)), i) for sign, x in terms if x != 0))
    )


def nested_pgf(
    brood: Brood, i: sp.Expr, n: int, what: str, way_out: str, s: sp.Expr = sp.S.Zero
) -> sp.Expr:
    """E_i[s^Z_n] as such a sum, with nothing multiplied out. At s = 0 it is the cdf."""
    g, k = brood.females._pgf, sonless_pgf(brood)
    nodes = power(2, n + 1) * max(tree_size(g, n), tree_size(k, n))
    require(what, way_out, formula_terms=nodes / 4, seconds=nodes * 1e-4)

    def applied(pgf: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
        # A Möbius map keeps a small fraction small, so it pays to cancel as we go.
        simplify = tidy if rational_degree(pgf) == 1 else sp.S
        return lambda x: simplify(substitute(pgf, {S: x}))

    terms = signed_terms(applied(g), applied(k), sp.S.One, n, s)
    if i.is_Integer:
        require(what, way_out, formula_digits=capped(int(i)) * nodes)
    return sp.Add(*(sign * whole_power(x, i) for sign, x in terms if x != 0))
