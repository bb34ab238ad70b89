"""The paper's own computations, beside Storm, mpmath and SymPy."""

import sys
from fractions import Fraction
from functools import partial

import sympy as sp

import bgwp_sym as bg
from tests.benchmarks import peers
from tests.benchmarks.timing import measure

HEADER = ["work", "ours", "peer", "faster by"]
LITTERS = {"Section 4": (3, "1/4"), "4 children, α = 1/5": (4, "1/5")}


def promiscuous(size, alpha):
    return bg.Process(bg.Litter(size, alpha), bg.Promiscuous())


def exact_bounds(size, alpha, M, i, n):
    return promiscuous(size, alpha).chain(M).exact.cdf_bounds(i=i, n=n)


def proved_bounds(size, alpha, M, i, n, digits):
    return promiscuous(size, alpha).chain(M).cdf_bounds(i=i, n=n, digits=digits)


def composition(size, n):
    return promiscuous(size, sp.Symbol("alpha")).fgfp.pgf(0, n=n, expand=True)


def as_fractions(values):
    """Storm's own fractions do not pickle."""
    sys.set_int_max_str_digits(0)
    return [Fraction(str(value)) for value in values]


def equal(ours, theirs):
    return [Fraction(value.p, value.q) for value in ours] == theirs


def within_50_digits(ours, theirs):
    return all(abs(a.mid - sp.Float(b, 60)) < 1e-50 for a, b in zip(ours, theirs, strict=True))


def comparisons():
    """Name, our work, the peer's, and a test of the two answers."""
    for name, litter in LITTERS.items():
        works = (partial(f, *litter, 200, 10, 10) for f in (exact_bounds, peers.storm_bounds))
        yield f"Exact Ĝ, G̃ against Storm: {name}", *works, equal
    for name, litter in LITTERS.items():
        works = (
            partial(f, *litter, 200, 10, 100, 50) for f in (proved_bounds, peers.mpmath_bounds)
        )
        yield f"Ĝ, G̃ to 50 digits against mpmath: {name}", *works, within_50_digits
    for name, size, n in (("g₅(0), Section 4", 3, 5), ("g₈(0), 2 children", 2, 8)):
        works = (partial(f, size, n) for f in (composition, peers.sympy_composition))
        yield f"Expansion against SymPy: {name}", *works, lambda a, b: a == b


def rows(word=""):
    for name, work, peers_work, agree in comparisons():
        if word in name:
            ours = measure(work)
            portable = as_fractions if peers_work.func is peers.storm_bounds else None
            peer = measure(peers_work, portable=portable)
            assert agree(ours.answer, peer.answer), name
            yield name, ours.seconds, peer.seconds, peer.seconds / ours.seconds
