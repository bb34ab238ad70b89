"""Σ w(x) xⁿ over the roots x of a polynomial f, where those have no formula worth writing.

The weight w is a quotient of polynomials, `top` over `bottom`. The sum is the trace of w(C)Cⁿ for
the companion matrix C of f, so its value needs no root. Such sums arise in
docs/theory/exact-formulas.md, "Closed forms in n".
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly
from sympy.printing.precedence import PRECEDENCE

from ..algebra.arithmetic.certified import is_exact, real_roots, to_fraction, to_rational
from ..algebra.arithmetic.expressions import Values, walk
from ..algebra.arithmetic.signs import substitute
from ..algebra.arithmetic.squaring import by_squaring
from ..algebra.cases.leading_terms import Unnamed
from ..algebra.cases.sign_patterns import fraction
from ..algebra.inputs import count
from ..core.limits import capped, fits, require
from ..core.precision import current_bits, working_precision
from ..notation.printing import printable
from .analytic import Analytic, Unknown, leading_constant, whole
from .jets import Continued, is_wide
from .lambdified import ComplexRootOf
from .ring import Ring, size_of

X = sp.Symbol("<x>")
Coefficients = Sequence[Any]  # of a polynomial in x, lowest first


def power_sum(parts: Iterable[Coefficients], n: int, kind: Any) -> Any:
    """Σ top(x)/bottom(x) x^n over the roots of f: a trace, taken on its companion matrix."""
    f, top, bottom = parts
    d = len(f) - 1
    last = [-c / f[-1] for c in f[:-1]]
    companion = kind([[int(row == k + 1) for k in range(d - 1)] + [last[row]] for row in range(d)])
    one = companion**0

    def at_companion(coefficients: Coefficients) -> Any:
        total = one * 0
        for c in reversed(coefficients):
            total = total * companion + one * c
        return total

    power = by_squaring(companion, n) if n else one
    matrix = at_companion(bottom).solve(at_companion(top)) * power
    return sum(matrix[k, k] for k in range(d))


def _exact_bits(f: Coefficients, n: int) -> float:
    return capped(n) * max((c / f[-1]).height_bits() for c in f)


_fraction = lru_cache(maxsize=256)(fraction)


def _coefficient(c: sp.Expr, at: Values) -> Any:
    """Over a range, a polynomial is expanded about the middle, where its terms do not cancel."""
    for x, value in at.items():
        if is_wide(value) and (pair := _fraction(c, x)) is not None:
            shift, offset = arb_poly([value.mid(), 1]), arb(0, value.rad())
            return arb_poly(pair[0])(shift)(offset) / arb_poly(pair[1])(shift)(offset)
    return walk(c, Continued(), at)


def _roots_and_weights(
    parts: Iterable[Coefficients], tolerance: float | None = None
) -> list[tuple[acb, acb]]:
    """Each root x with w(x), the largest first. It is empty if they cannot be told apart."""
    f, top, bottom = (acb_poly([*map(acb, part)]) for part in parts)
    try:
        roots = f.roots(tolerance)
    except ValueError:
        return []
    return [(x, top(x) / bottom(x)) for x in sorted(roots, key=lambda x: -abs(x).mid())]


class RootPowers(Analytic):
    """The arguments are the coefficients of f, of w's numerator and of its denominator, and n."""

    is_real = True
    precedence = PRECEDENCE["Add"] + 1

    def __new__(cls, f: Any, top: Any, bottom: Any, n: sp.Expr) -> sp.Expr:
        parts = [sp.Tuple(*part) for part in (f, top, bottom)]
        n = count(n, "n") if n.is_Number else n
        if all(c == 0 for c in parts[1]):
            return sp.S.Zero
        if n.is_Integer and all(c.is_Rational for part in parts for c in part):
            numbers = [[*map(to_fraction, part)] for part in parts]
            try:
                if _exact_bits(numbers[0], int(n)) < 100_000:
                    return printable(to_rational(power_sum(numbers, int(n), fmpq_mat)))
            except ZeroDivisionError:  # roots have met, where a formula in symbols is 0/0
                return sp.nan
        return super().__new__(cls, *parts, n)

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return (self.args[3],)

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        """n and the symbols of the coefficients, which are expanded and would cancel in floats."""
        return (self.args[3], *sorted(sp.Tuple(*self.args[:3]).free_symbols, key=str))

    def with_inputs(self, inputs: Sequence[sp.Expr]) -> sp.Expr:
        at = dict(zip(self.inputs[1:], inputs[1:], strict=True))
        return self.func(*([substitute(c, at) for c in part] for part in self.args[:3]), inputs[0])

    def is_index(self, position: int) -> bool:
        return position == 0

    def _ball_at(self, numbers: Sequence[Any]) -> Any:
        n, at = whole(numbers[0], "n"), dict(zip(self.inputs[1:], numbers[1:], strict=True))
        parts = [[_coefficient(c, at) for c in part] for part in self.args[:3]]
        numbers = [c for part in parts for c in part]
        if all(map(is_exact, numbers)) and _exact_bits(parts[0], n) < 16 * current_bits():
            return power_sum(parts, n, fmpq_mat) + fmpq(0)
        cost = len(parts[0]) ** 3 * (len(numbers) + 2 * n.bit_length()) * current_bits() * 2e-10
        require("A sum over roots", "Ask for fewer digits.", seconds=cost)
        # The powers of a matrix would widen a range.
        if any(map(is_wide, at.values())) and (terms := _roots_and_weights(parts)):
            return sum(weight * x**n for x, weight in terms).real
        return power_sum(([*map(arb, part)] for part in parts), n, arb_mat)

    def partial(self, position: int) -> sp.Expr:
        """As the coefficients move, a root moves at the rate −ḟ(x)/f′(x)."""
        slopes = ([c.diff(self.inputs[position]) for c in part] for part in self.args[:3])
        ring = Ring(self.free_symbols, "This derivative", "Lower its order.")
        x = ring.generator(X)  # the first, so that remainders are taken in it
        f, top, bottom, df, dtop, dbottom = (
            sum(ring.number(c) * x**k for k, c in enumerate(part)) + 0 * x
            for part in (*self.args[:3], *slopes)
        )
        size = size_of([f, top, bottom], 3)
        size.require(ring.what, ring.way_out, size.product_seconds)
        n, x_slope = self.args[3], x * f.derivative(0)
        # x (w x^n)′ = (x w′ + n w) x^n
        in_x = x * (top.derivative(0) * bottom - top * bottom.derivative(0))
        in_x += ring.number(n) * top * bottom
        top, bottom = (dtop * bottom - top * dbottom) * x_slope - df * in_x, bottom**2 * x_slope
        common = top.gcd(bottom)
        parts = (ring.coefficients(part / common % f, X) for part in (top, bottom))
        return self.func(self.args[0], *([*map(ring.expression, part)] for part in parts), n)

    def _numeric_terms(self) -> list[tuple[acb, acb]]:
        if len(self.inputs) > 1:
            return []
        with working_precision(512):
            parts = ([_coefficient(c, {}) for c in part] for part in self.args[:3])
            terms = _roots_and_weights(parts, 1e-60)
        return terms if all(weight.is_finite() for _, weight in terms) else []

    def envelope(self, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
        """(0, c r^n), where c adds up the sizes of the weights and no root is larger than r."""
        return (sp.S.Zero, self._bound_on(terms)) if (terms := self._numeric_terms()) else None

    def _bound_on(self, terms: list[tuple[acb, acb]]) -> sp.Expr:
        with working_precision(64):
            c = sum((abs(weight) for _, weight in terms), arb(0)).upper().fmpq()
            r = max((x.abs_upper().fmpq() for x, _ in terms), default=fmpq(1))
        return to_rational(c) * to_rational(r) ** self.args[3]

    def as_powers(
        self, index: sp.Symbol, unknown: Callable[[str, Any, Any], sp.Symbol]
    ) -> tuple[sp.Expr, sp.Expr] | None:
        """Each real root has its own term, and the others are bounded together."""
        (f, top, bottom, n), terms = self.args, self._numeric_terms()
        real = sorted((t for t in terms if t[0].imag.contains(0)), key=lambda t: t[0].real.mid())
        with working_precision(512):
            # The conjugate of a root is a root. If it can be no other, the root is real.
            mirrored = (sum(x.conjugate().overlaps(y) for y, _ in terms) for x, _ in real)
            if not terms or any(roots != 1 for roots in mirrored):
                return None

        def enclosed(name: str, value: acb) -> sp.Symbol:
            middle, radius = (to_rational(x.fmpq()) for x in (value.real.mid(), value.real.rad()))
            return unknown(name, middle - radius, middle + radius)

        known = sp.S.Zero
        for k, (x, w) in enumerate(real):
            if all(c.is_Rational for c in f):
                root = ComplexRootOf(_polynomial(f, sp.Symbol("x")), k)
                weight = _polynomial(top, root) / _polynomial(bottom, root)
            else:
                root = enclosed(f"root {k} of {f}", x)
                weight = enclosed(f"weight {k} of {f, top, bottom}", w)
            known += weight * root**n
        return known, self._bound_on([t for t in terms if not t[0].imag.contains(0)])

    def asymptotic_form(self, x: sp.Symbol) -> sp.Expr:
        """A positive root that is larger than all the others gives the leading term.

        Where there is none, only the size of the sum is bounded.
        """
        (f, top, bottom, n), terms = self.args, self._numeric_terms()
        if not terms or sp.limit(n, x, sp.oo) != sp.oo:
            return self
        (largest, weight), *others = terms
        # With no conjugate of its own size, it is real.
        if weight.real.contains(0) or not all(largest.real > abs(r) for r, _ in others):
            return Unknown(self, real=True) * self._bound_on(terms)
        if not all(c.is_Rational for c in f):
            first = leading_constant(self) * _LargestRoot(f) ** n
            rest = Unknown(self, real=True) * self._bound_on(others)
            return rest + (first if weight.real > 0 else -first)
        index = len(real_roots(fmpq_poly([*map(to_fraction, f)]).numer())) - 1
        root = ComplexRootOf(_polynomial(f, sp.Symbol("x")), index)
        first = _polynomial(top, root) / _polynomial(bottom, root) * root**n
        return first * (1 + Unknown(self, real=True) / n)

    def _far_out(self, x: sp.Symbol) -> sp.Expr:
        # SymPy would divide by a bare bound as if it were the size.
        form = self.asymptotic_form(x)
        return form if form.has(ComplexRootOf) and form is not self else super()._far_out(x)

    def doit(self, **hints: Any) -> sp.Expr:
        """At a whole n it is a rational function of the coefficients."""
        f, top, bottom, n = self.args
        if not n.is_Integer or not fits(formula_terms=(capped(int(n)) * len(f)) ** 2):
            return self
        x = sp.Dummy()
        weight = _polynomial(top, x) / _polynomial(bottom, x) * x**n
        return sp.cancel(_trace(_polynomial(f, x), weight, x))

    def _shown(self, print_part: Callable[[sp.Expr], str]) -> tuple[str, str, str]:
        names = {symbol.name for symbol in self.free_symbols}
        x = sp.Symbol(next(name for name in (*"xyzw", "root") if name not in names))
        f, top, bottom = (_polynomial(part, x) for part in self.args[:3])
        return print_part(x), print_part(f), print_part(top / bottom * x ** self.args[3])

    def _sympystr(self, printer: Any) -> str:
        x, f, term = self._shown(printer._print)
        return f"SumOverRoots({term}, {f}, {x})"

    def tex(self, printer: Any) -> str:
        _, f, term = self._shown(printer._print)
        return rf"\sum_{{{f} = 0}} {term}"


class _LargestRoot(Unnamed):
    """Of the polynomial with these constant coefficients. It is known to be real and positive."""

    is_positive = True

    def certified(self, operands: Sequence[Any], values: Values) -> arb:
        f = [_coefficient(c, {}) for c in self.args[0]]
        terms = _roots_and_weights((f, [1], [1]), 1e-20)
        return reduce(arb.max, (abs(x) for x, _ in terms)) if terms else arb.nan()


def _polynomial(coefficients: Coefficients, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(c * x**k for k, c in enumerate(coefficients)))


def _trace(f: sp.Expr, weight: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Σ weight(x) over the roots: the top coefficient of weight · f′ modulo f."""
    top, bottom = (weight * f.diff(x)).as_numer_denom()
    reduced = sp.Poly(sp.rem(top * sp.invert(bottom, f, x), f, x), x)
    return reduced.nth(sp.degree(f, x) - 1) / sp.LC(f, x)
