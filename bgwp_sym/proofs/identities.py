"""Exact decisions, for where the two sides of a claim are equal or too close for balls."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp

from ..algebra.arithmetic.expressions import checked_power
from ..algebra.arithmetic.signs import substitute, vanishes
from ..algebra.named import Named, Quantity, opened
from ..core.errors import NoClosedFormError
from ..core.limits import require
from ..process.exact_time import composition
from ..process.nodes import Composition
from ..symbolic.exact_chain import ExactArithmetic
from . import subject as symbols
from .subject import Subject


def identity(subject: Subject, kind: str, i: int, n: int = 0, M: int = 0) -> sp.Expr | None:
    """An equal expression that is simpler, for a reason that needs no computing."""
    system, process = subject.system, subject.process
    if not process._is_plain:
        return _environment_identity(subject, kind, i, n)
    additive, over = system.additive_law is not None, n >= system.last_generation(i)
    # One couple at a time can only mate among siblings.
    alone = i == 1 and system.peak(1, math.inf if kind == "mean" else max(n - 1, 0)) <= 1
    match kind:
        case "sf":
            return 1 - Quantity("G", i, n)
        case "G" if n == 0 or over or system.never_dies_out(i):
            return sp.Integer(int(over))
        case "G" if additive or alone:
            return Quantity("h", n) ** i
        case "hat" if system.peak(i, max(n - 1, 0)) <= M or system.never_dies_out(i):
            return Quantity("G", i, n)
        case "tilde" if over:
            return sp.S.One
        case "tilde" if system.peak(i, max(n - 1, 0)) <= M:
            return Quantity("G", i, n) + Quantity("beyond", i, n, M)
        case "beyond" if system.peak(i, n) <= M:
            return sp.S.Zero
        case "size" if n == 0 or additive:
            return i * checked_power(process.smop.mean, sp.Integer(n))
        case "size" if n == 1:
            return i * process.growth_rate(i)
        case "size" if system.most_couples(i, n) <= 1:
            return Quantity("sf", i, n)
        case "sizes":
            require("The sum over generations", "Use a smaller n.", formula_terms=n)
            return sp.Add(*(Quantity("size", i, k) for k in range(1, n + 1)))
        case "rate":
            return process.growth_rate(i)
        case "mean" if alone:
            return 1 / (1 - process.smop.mean)
        case "mean" if additive:
            return Quantity("mean_smop", i)
    return None


def _environment_identity(subject: Any, kind: str, i: int, n: int) -> sp.Expr | None:
    """The survival of the model or of its FGFP, where that is the SMOP's."""
    if n == 0:
        return sp.S.One
    if kind == "sf":
        additive = all(year.system.additive_law is not None for year in subject.years)
        return Quantity("sf_smop", i, n) if additive or i == n == 1 else None
    is_the_smop = kind == "sf_fgfp" and subject.process.fgfp == subject.process.smop
    return Quantity("sf_smop", i, n) if is_the_smop else None


def _line_identity(subject: Subject, kind: str, n: int, keep_names: bool) -> sp.Expr | None:
    """For g_n(0) and h_n(0)."""
    process = subject.process
    if n == 0:
        return sp.S.Zero
    if kind == "g" and process.fgfp.law == process.smop.law:
        return Quantity("h", n)
    if keep_names:
        return None
    line = composition(
        (process.fgfp if kind == "g" else process.smop).law, kind, sp.S.Zero, symbols.n
    )
    return substitute(line, {symbols.n: sp.Integer(n)})


def exact_value(subject: Subject, kind: str, i: int, n: int = 0, M: int = 0) -> sp.Expr | None:
    process = subject.process
    if kind in ("g", "h"):
        line = process.fgfp if kind == "g" else process.smop
        return line.law.pmf(0) if i == 1 else line.extinction_time().exact.cdf(i)
    if kind in symbols.SURVIVALS:
        return subject.model_of(kind).extinction_time(i).exact.sf(n)
    if kind == "G":
        return process.extinction_time(i).exact.cdf(n)
    if kind in ("hat", "tilde"):
        return process.chain(M).exact.cdf_bounds(i=i, n=n)[kind == "tilde"]
    arithmetic = ExactArithmetic(subject.system, "The exact law of Z", "")
    if kind == "size":
        return sp.Add(*(z * mass for z, mass in enumerate(arithmetic.generation(i, n))))
    if kind == "beyond":
        laws = (arithmetic.generation(i, k) for k in range(n, 0, -1))
        return sp.Add(*(mass for law in laws for mass in law[M + 1 :]))
    return None


@lru_cache(maxsize=4096)
def quantities_in(expr: sp.Expr) -> set[Quantity]:
    # A name such as g_n(0) is written as a quantity, but is only a label.
    return expr.atoms(Quantity) - {named.args[0] for named in expr.atoms(Named)}


def by_identities(subject: Subject, difference: sp.Expr, *, keep_names: bool = False) -> sp.Expr:
    """`difference` with identities applied and names written out. It may well become 0."""
    while True:
        found = {
            q: _line_identity(subject, q.kind, int(q.operands[0]), keep_names)
            if q.kind in ("g", "h")
            else identity(subject, q.kind, *map(int, q.operands))
            for q in quantities_in(difference)
        }
        rewritten = substitute(difference, {q: e for q, e in found.items() if e is not None})
        if rewritten == difference and (
            keep_names or (rewritten := opened(difference)) == difference
        ):
            return difference
        difference = rewritten


def by_exact_values(subject: Subject, difference: sp.Expr) -> sp.Expr:
    """As far as formulas exist. It raises `TooLargeError` where one is out of reach."""
    values = {}
    with suppress(NoClosedFormError):
        for quantity in difference.atoms(Quantity):
            values[quantity] = exact_value(subject, quantity.kind, *map(int, quantity.operands))
        for node in difference.atoms(Composition):
            values[node] = node.model.pmf(0) if node.operands == (1, 0) else node.doit()
    difference = substitute(difference, {k: v for k, v in values.items() if v is not None})
    return sp.S.Zero if vanishes(difference) else difference
