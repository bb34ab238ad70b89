"""Inequalities that hold for every model that meets their needs.

They are written here a second time on purpose, so that a wrong formula in `bounds` matches none.
docs/theory/bounds.md proves each, and docs/theory/ranges.md, "Lemmas", says how they are used.
A number such as (8) is a display of the paper.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from ...algebra.arithmetic.expressions import checked_power
from ...algebra.named import Quantity
from ...core.errors import HypothesisError, NoClosedFormError, TooLargeError
from ...model.transitions.sex_imbalance import imbalance_moments
from ...process.galton_watson import GaltonWatson
from .. import subject as has
from ..subject import Subject
from .margin_forms import Signed, are_equal, cases

_EVENTS, _MARKOV, _AGRESTI = "the inclusion of events", "Markov's inequality", "Agresti's bounds"
_GROWTH, _A1, _A2 = "the definition of r", "coupling under (A1)", "coupling under (A2)"


class Lemma(NamedTuple):
    """`margin` ≥ 0, for a model that meets the `needs`, where the `given` signs are met."""

    margin: sp.Expr
    name: str
    needs: Sequence[Any] = ()
    given: Sequence[Signed] = ()


def elementary(subject: Subject, i: int = 1, n: int = 0, M: int = 1) -> list[Lemma]:
    """The enclosures at a point rest on these as well, so numbers could not test them."""
    sf, G, size, sizes = (Quantity(kind, i, n) for kind in ("sf", "G", "size", "sizes"))
    hat, tilde, beyond = (Quantity(kind, i, n, M) for kind in ("hat", "tilde", "beyond"))
    earlier = Quantity("beyond", i, max(n - 1, 0), M)
    events = G - hat, tilde - G, beyond - tilde + hat, beyond - tilde + G, earlier - G + hat
    found = [Lemma(margin, _EVENTS) for margin in events]
    found += [Lemma(margin, _MARKOV) for margin in (size - sf, sizes / M - beyond)]
    if subject.system.rate_bound is not None:
        r = subject.r
        found += [Lemma(r - Quantity("rate", i), _GROWTH), Lemma(i * r**n - size, _GROWTH)]
        found.append(
            Lemma(i * _sum_of_powers(r, n + 1) / M - sizes / M, _GROWTH, [has.rate("<", 1)])
        )
    return _in_cases(found)


def last_resorts(subject: Subject, i: int = 1, n: int = 0, M: int = 1) -> list[Lemma]:
    """These serve only where numbers do not decide."""
    found: list[Lemma] = []
    families = [_couplings(subject, i, n), _growth(subject, i, n, M), _drift(subject, i)]
    families += [_agresti(subject, line, sign, i, n) for line in "hg" for sign in (-1, 0, 1)]
    for family in (*families, _gap(subject, i, n), _least_mean(subject, i)):
        with suppress(NoClosedFormError, HypothesisError, TooLargeError):
            found += family
    return _in_cases(found)


def _in_cases(lemmas: list[Lemma]) -> list[Lemma]:
    """Each as it stands, and in the cases into which a claim may have been split."""
    found = list(lemmas)
    for lemma in lemmas:
        with suppress(TooLargeError):
            split = (case for case in cases(lemma.margin) if case[1])
            found += (lemma._replace(margin=m, given=(*lemma.given, *given)) for m, given in split)
    return found


def _power(base: Any, exponent: int) -> sp.Expr:
    return checked_power(sp.S(base), sp.Integer(exponent))


def _sum_of_powers(r: sp.Expr, n: int) -> sp.Expr:
    """r + r² + ... + r^(n−1)."""
    return (r - r**n) / (1 - r)


def _markov_means(r: sp.Expr, mean: Quantity, i: int) -> list[sp.Expr]:
    """For r < 1, Σ min(1, i r^n) is at most either of two bounds."""
    return [i / (1 - r) - mean, sp.log(i) / abs(sp.log(r)) + (2 - r) / (1 - r) - mean]


def _couplings(subject: Subject, i: int, n: int) -> Iterator[Lemma]:
    sf, G, rate = Quantity("sf", i, n), Quantity("G", i, n), Quantity("rate", i)
    mu_s, mu_f = subject.smop().mu, subject.fgfp().mu
    for margin in (
        sf - 1 + Quantity("h", n) ** i,
        Quantity("G", 1, n) ** i - G,
        Quantity("mean", i) - Quantity("mean_smop", i),
        rate - mu_s,
    ):
        yield Lemma(margin, _A1, [has.a1])
    for margin in (1 - Quantity("g", n) ** i - sf, mu_f - rate, mu_f - mu_s):
        yield Lemma(margin, _A2, [has.a2])


def _growth(subject: Subject, i: int, n: int, M: int) -> Iterator[Lemma]:
    r, subcritical = subject.r, [has.rate("<", 1)]
    G, hat, tilde = Quantity("G", i, n), Quantity("hat", i, n, M), Quantity("tilde", i, n, M)
    if not subject.system.has_ceiling:  # a ceiling can give (A2), and r is the rate without it
        yield Lemma(subject.fgfp().mu - r, _A2, [has.a2])
    yield Lemma(i * r**n - Quantity("sf", i, n), _MARKOV)
    yield Lemma(i * r / (M + 1) - tilde + hat, "Ville's inequality", [has.rate("<=", 1)])
    for margin in (
        i * _sum_of_powers(r, max(n, 1)) / M - G + hat,
        i * _sum_of_powers(r, n + 1) / M - tilde + G,
        *_markov_means(r, Quantity("mean", i), i),
        *_markov_means(subject.smop().mu, Quantity("mean_smop", i), i),
    ):
        yield Lemma(margin, _MARKOV, subcritical)


def _drift(subject: Subject, i: int) -> Iterator[Lemma]:
    system = subject.system
    if has.fidelity(subject) and (moments := imbalance_moments(system.brood, system.mates_formula)):
        variance, fourth = moments
        larger = sp.Max(fourth, 3 * variance**2, evaluate=False)
        c = variance ** sp.Rational(3, 2) / (2 * sp.sqrt(larger))
        yield Lemma(2 * sp.sqrt(i) / c - Quantity("mean", i), "the drift of sqrt(Z)", has.BALANCED)


def _c_1(line: GaltonWatson) -> sp.Expr:
    """Agresti's constant c₁ = max(2, μ/(μ + p₀ − 1)), in the upper bound of (8)."""
    excess = line.mean + line.law.pmf(0) - 1
    return sp.oo if are_equal(excess, sp.S.Zero) else sp.Max(2, line.mean / excess, evaluate=False)


def _lower(line: GaltonWatson, i: int, n: int) -> sp.Expr:
    """The left side of (8), for μ < 1. It is 0 if no bound is known."""
    if line.variance == sp.oo or line.variance == 0:
        return sp.S.Zero
    c_2, decay = line.mean * (1 - line.mean) / line.variance, _power(line.mean, n)
    divisor = 1 - (1 - c_2) * decay
    return (c_2 / divisor - (1 - decay) / divisor * (i - 1) / 2) * decay


def _upper(line: GaltonWatson, i: int, n: int) -> sp.Expr:
    """The right side of (8), for μ < 1."""
    c_1, decay = _c_1(line), _power(line.mean, n)
    if i > 1 or c_1 == sp.oo:
        return i * decay
    return (1 - (1 - decay) / (c_1 * (1 - line.mean) + 1 - decay)) * decay


def _agresti(subject: Subject, letter: str, regime: int, i: int, n: int) -> Iterator[Lemma]:
    """For the SMOP or the FGFP, where μ − 1 has the sign `regime`."""
    line = subject.process.smop if letter == "h" else subject.process.fgfp
    extinct, given = Quantity(letter, n) ** i, [(line.mean - 1, frozenset({regime}))]
    q: sp.Expr = sp.S.One
    if regime == 1:
        line = has.Supercritical(line.law)
        if (q := line._q) == 0:
            return
        line = line.dual()
    if regime == 0:
        c_1 = _c_1(line)
        low, high = 1 / (1 + n * line.variance), 1 if c_1 == sp.oo else c_1 / (c_1 + n)
    else:
        low, high = _lower(line, 1, n), _upper(line, 1, n)
    margins = [
        _power(q, i) * _power(1 - low, i) - extinct,
        extinct - _power(q, i) * _power(1 - high, i),
    ]
    if regime == -1:
        margins += [1 - extinct - _lower(line, i, n), _upper(line, i, n) - 1 + extinct]
    for margin in margins:
        if regime == -1 and letter == "h":  # as μ_s ≤ μ_f
            yield Lemma(margin, _AGRESTI, [has.a2, has.females_subcritical])
        yield Lemma(margin, _AGRESTI, given=given)


def _gap(subject: Subject, i: int, n: int) -> Iterator[Lemma]:
    females = subject.process.fgfp
    gap = _upper(females, i, n) - _lower(subject.process.smop, i, n)
    for margin in (gap, _power(females.mean, n) * (3 * i - 1) / 2 - gap):
        yield Lemma(margin, _AGRESTI, [has.a2, has.females_subcritical])


def _least_mean(subject: Subject, i: int) -> Iterator[Lemma]:
    line = subject.process.smop
    if i >= 3 and line.variance not in (0, sp.oo):
        mu, c_2 = line.mean, line.mean * (1 - line.mean) / line.variance
        bound = (
            (sp.log(i) - sp.log(sp.log(i)))
            / abs(sp.log(mu))
            * (1 - checked_power(sp.Integer(i), -c_2))
        )
        yield Lemma(Quantity("mean_smop", i) - bound, _AGRESTI, [has.rate("<", 1)])
