"""The total progeny of a one-sex process, whose offspring have the pgf g, mean μ and variance σ².

Proofs: docs/theory/one-sex.md, "Total progeny".
"""

from typing import Any

import sympy as sp

from ..algebra.arithmetic.expressions import checked_power
from ..algebra.arithmetic.forms import each_case, merged, tidy
from ..algebra.arithmetic.lambert import LambertW
from ..algebra.arithmetic.signs import sign_of, substitute
from ..algebra.inputs import count
from ..core.errors import ModelError, UndecidedError
from ..model.base import Model
from ..model.laws.convolution_powers import mass_of_copies
from ..model.laws.families import Poisson
from ..model.laws.law import Law, mass_argument, on_support, pgf_argument, summation_index
from ..notation.latex import PaperPrinter
from ..notation.printing import brief, printable
from .nodes import extinction_probability
from .progeny_pgf import ProgenyPGF


class TotalProgeny(Model):
    """N, the number of all who ever live, the `i` ancestors included.

    For μ > 1 it may be infinite, and its masses sum to the extinction probability. With symbols
    that leave μ open, the mean and the variance are for the values that make it less than 1.

    >>> from bgwp_sym import GaltonWatson
    >>> N = GaltonWatson(Poisson(sp.Symbol("c"))).total_progeny()
    >>> N.pgf(), N.mean, N.pmf(3)
    (-LambertW(-c*s*exp(-c))/c, 1/(1 - c), 3*c**2*exp(-3*c)/2)
    """

    _fields = ("process", "i")
    process: Any
    i: sp.Expr

    def __init__(self, process: Any, i: Any = 1) -> None:
        self._set(process=process, i=count(i, "i", at_least=1))

    @property
    def _law(self) -> Law:
        return self.process.law

    def _arguments(self) -> list[tuple[str, Any]]:
        return [("", self.process), ("i", self.i)]

    def _math(self, printer: PaperPrinter) -> list[str]:
        heading = rf"N = \sum_{{n \ge 0}} Z_n,\quad Z_0 = {printer._print(self.i)}"
        if self._law._excess is None:
            heading += rf",\quad {printer._print(self._law.mean)} \le 1"
        return [heading, *self.process._math(printer)]

    def pgf(self, s: Any = None) -> sp.Expr:
        """E[s^N; N < ∞] = t^i, where t is the least root of t = s g(t). By default at the symbol s.

        At a number past its radius of convergence it is `sympy.oo`.
        """
        s = pgf_argument(s, "s", self)
        if self._law._support[0] > 0:  # every individual has a child
            return sp.S.Zero
        if self._diverges_at(abs(s)):
            if sign_of(s) == 1:
                return sp.oo
            raise ModelError(f"E[s^N] diverges at s = {brief(s)}. Keep s within [-1, 1].")
        if s == 1:
            return each_case(lambda q: checked_power(q, self.i), extinction_probability(self._law))
        return s if s == 0 else checked_power(_from_one(self._law, s), self.i)

    def _diverges_at(self, s: sp.Expr) -> bool:
        """Whether s is proved to be past the radius, where the closed forms are other numbers."""
        law = self._law
        if law.free_symbols or s.free_symbols or law._support[1] == 0:
            return False
        if law._support[1] == 1:
            return sign_of(s * law.pmf(1) - 1) in (0, 1)
        return (rate := _decay_rate(law)) is not None and sign_of(s * rate - 1) == 1

    def pmf(self, k: Any) -> sp.Expr:
        """P(N = k) = (i/k) [s^(k−i)] g(s)^k, and 0 off the support."""
        k = mass_argument(k)
        if k is None or k == 0 or mass_argument(k - self.i) is None:
            return sp.S.Zero
        if k.is_Integer and self.i.is_Integer:
            return printable(self.i / k * mass_of_copies(self._law, k, k - self.i))
        # On the support both are whole, so the formula needs no cases of its own.
        size = k if k.is_Integer else sp.Dummy(integer=True, positive=True)
        born = sp.Dummy(integer=True, nonnegative=True)
        mass = self.i / size * mass_of_copies(self._law, size, born)
        indices = (j for part in mass.atoms(sp.Sum) for j in part.variables)
        mass = mass.xreplace({j: summation_index(k, self.i, self._law._pgf) for j in indices})
        mass = substitute(mass, {size: k, born: k - self.i})
        if self.i == 1:
            mass = merged(mass.xreplace({sp.factorial(k - 1): sp.factorial(k) / k}))
        return on_support(mass, k, low=self.i)

    def _has_no_mean(self) -> bool:
        if self._law._excess is None and not self._law.free_symbols:
            raise UndecidedError(f"the mean {brief(self._law.mean)} cannot be told from 1.")
        return self._law._excess in (0, 1) or self._law._support[0] > 0

    @property
    def mean(self) -> sp.Expr:
        """E[N] = i/(1 − μ), which is `sympy.oo` for μ ≥ 1."""
        return sp.oo if self._has_no_mean() else tidy(self.i / (1 - self._law.mean))

    @property
    def variance(self) -> sp.Expr:
        """Var[N] = iσ²/(1 − μ)³, which is `sympy.oo` for μ ≥ 1."""
        if self._has_no_mean() or self._law.variance == sp.oo:
            return sp.oo
        return tidy(self.i * self._law.variance / (1 - self._law.mean) ** 3)


def _from_one(law: Law, s: sp.Expr) -> sp.Expr:
    """The pgf of the total progeny of one ancestor: the least root t of t = s g(t)."""
    if law._support[1] <= 1:
        return law.pmf(0) * s / (1 - law.pmf(1) * s)
    if isinstance(law, Poisson):
        return -LambertW(-law.mean * s * sp.exp(-law.mean)) / law.mean
    if law._linear_fractional is not None:
        b, c = law._linear_fractional
        return _least_root(c, 1 + tidy(law.pmf(0) * c - b) * s, tidy(law.pmf(0)) * s)
    if law._support[1] == 2:
        return _least_root(law.pmf(2) * s, 1 - law.pmf(1) * s, law.pmf(0) * s)
    return ProgenyPGF.of(law, "t", s)


def _decay_rate(law: Law) -> sp.Expr | None:
    """The least g(t)/t, where it has a formula. Its inverse is the radius of t(s)."""
    if isinstance(law, Poisson):
        return law.mean * sp.exp(1 - law.mean)
    if law._linear_fractional is not None:
        b, c = law._linear_fractional
        return (sp.sqrt(law.pmf(0) * c) + sp.sqrt(b)) ** 2
    if law._support[1] == 2:
        return law.pmf(1) + 2 * sp.sqrt(law.pmf(0) * law.pmf(2))
    return sp.S.One if law._excess == 0 else None


def _least_root(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> sp.Expr:
    """Of at² − bt + c, in the form that holds at a = 0 too."""
    return 2 * c / (b + sp.sqrt(b**2 - 4 * a * c))
