"""Formulas as LaTeX, in the paper's notation."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Self

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, accepted_latex_functions
from sympy.printing.precedence import PRECEDENCE

from . import prose
from .definitions import Definitions, in_words, met_by, nth
from .escaping import escape
from .printing import factor_order, is_negated, ordered_terms, whole_number
from .symbols import dummy_names, primed, symbol_math, symbol_name, unused_name

_OPERATORS = (sp.log, sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Limit, sp.Subs)
# Characters of an exponent past which exp(...) reads better than a power of e.
_LONG_EXPONENT = 20
_FULL_SIZE = r"\displaystyle "


def _length(tex: str) -> int:
    return len(re.sub(r"\\(left|right|,)|[{}^_ ]", "", re.sub(r"\\(?!left|right)\w+", "x", tex)))


def _is_loose(expr: sp.Basic) -> bool:
    """Whether a sign or an operator before it would seem to apply to only a part of it."""
    return not isinstance(expr, sp.Expr) or bool(expr.is_Add) or is_negated(expr)


def _ordinal(k: int) -> str:
    return (
        f"{k}{'th' if k % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(k % 10, 'th')}"
    )


def full_size(tex: str) -> str:
    """A value for a row of `cases`, where LaTeX would shrink a fraction or a sum."""
    tex = tex.removeprefix(_FULL_SIZE)
    return _FULL_SIZE * bool(re.search(r"\\(frac|binom|sum|prod|int)(?![a-z])", tex)) + tex


def cases(rows: Sequence[str]) -> str:
    """Rows of full size need room between them."""
    gap = r" \\[9pt] " if any(_FULL_SIZE in row for row in rows) else r" \\ "
    return rf"\begin{{cases}} {gap.join(rows)} \end{{cases}}"


class PaperPrinter(LatexPrinter):
    """A formula on one line. Documents break it afterwards.

    `explaining` promises that its `definitions` will be shown, so a long name may become a letter.
    """

    def __init__(self, *, explaining: bool = False) -> None:
        super().__init__({"ln_notation": True})
        self.definitions, self._explaining = Definitions(), explaining
        self._parameters: set[sp.Symbol] = set()
        self._formula: sp.Basic | None = None
        self._dummies: dict[sp.Dummy, str] = {}

    def _print(self, expr: Any, **options: Any) -> str:
        if self._formula is not None or not isinstance(expr, sp.Basic):
            return str(super()._print(expr, **options))
        self._formula, self._dummies = expr, {}
        try:
            return str(super()._print(expr, **options))
        finally:
            self._formula = None

    def avoiding(self, shown: Any) -> Self:
        """From now on, `letter` looks like no parameter of `shown`."""
        self._parameters.update(getattr(shown, "free_symbols", ()))
        return self

    def letter(self, name: str) -> str:
        """A letter of ours, with a prime if a parameter has taken it."""
        return symbol_name(primed(name, self._parameters))

    def argument(self, model: Any, name: str = "s") -> sp.Symbol:
        """The argument of the model's pgf. A prime on it would read as a derivative."""
        return sp.Symbol(unused_name(name, (symbol.name for symbol in model.free_symbols)))

    def bracketed(self, tex: str, left: str = "(", right: str = ")") -> str:
        return rf"\left{left}{tex}\right{right}"

    def fraction(self, top: str, bottom: str) -> str:
        return rf"\frac{{{top}}}{{{bottom}}}"

    def least_root(self, x: sp.Symbol, image: sp.Expr) -> str:
        """The least x ≥ 0 with x = `image`."""
        roots = rf"{self._print(x)} \ge 0 : {self._print(x)} = {self._print(image)}"
        return r"\min" + self.bracketed(roots, r"\{", r"\}")

    def decimal(self, text: str) -> str:
        return prose.decimal(text)

    def words(self, text: str, symbols: Iterable[sp.Symbol] = ()) -> str:
        """A sentence of ours, which may name `symbols`. Its formulas are set as mathematics."""
        return prose.sentence(text, (symbol.name for symbol in symbols))

    def _print_int(self, value: int) -> str:
        return whole_number(value)

    def _print_Rational(self, value: sp.Rational) -> str:
        if value.q == 1:
            return self._print_int(value.p)
        top, bottom = self._print_int(abs(value.p)), self._print_int(value.q)
        return "- " * (value.p < 0) + self.fraction(top, bottom)

    def _print_str(self, text: str) -> str:
        return rf"\text{{{escape(text)}}}"

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return symbol_name(symbol.name)

    def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
        return symbol_name(string)

    def _print_Dummy(self, dummy: sp.Dummy) -> str:
        self._dummies = self._dummies or dummy_names(self._formula)
        return symbol_name(self._dummies.get(dummy, dummy.name))

    def _hprint_Function(self, name: str) -> str:
        if name in accepted_latex_functions:
            return "\\" + name
        worded = name.isascii() and name.isalpha() and not symbol_math(name)
        return rf"\operatorname{{{name}}}" if worded else symbol_name(name)

    def _print_AppliedUndef(self, call: AppliedUndef, exp: Any = None) -> str:
        # SymPy would take a % in the name for a format.
        arguments = self.bracketed(",".join(map(self._print, call.args)) + " ")
        return f"{self._hprint_Function(call.name)}{{{arguments}}}"

    def _print_Float(self, value: sp.Float) -> str:
        return str(super()._print_Float(value)).replace(r"\cdot", r"\times")

    def _print_Subs(self, expr: sp.Subs) -> str:
        """The derivative of f at x is f'(x)."""
        inner, variables, points = expr.args
        call = inner.expr if isinstance(inner, sp.Derivative) else None
        if isinstance(call, AppliedUndef) and call.args == variables.args and len(points) == 1:
            order = inner.derivative_count
            primes = "'" * order if order in (1, 2, 3) else f"^{{({self._print(order)})}}"
            name = self._hprint_Function(call.name)
            name = self.bracketed(name) if re.search("['^]", name) else name
            return name + primes + self.bracketed(self._print(points[0]))
        pairs = (
            f"{self._print(x)} = {self._print(v)}" for x, v in zip(*expr.args[1:], strict=True)
        )
        tex = self.bracketed(self._print(inner)) if _is_loose(inner) else self._print(inner)
        return rf"\left. {tex} \right|_{{{', '.join(pairs)}}}"

    def _print_Sum(self, series: sp.Sum | sp.Product) -> str:
        sympys = super()._print_Sum if isinstance(series, sp.Sum) else super()._print_Product
        tex = str(sympys(series))
        if not is_negated(series.function):
            return tex
        term = self._print(series.function)  # or its sign would seem to subtract it
        return tex.removesuffix(term) + self.bracketed(term)

    _print_Product = _print_Sum

    def parenthesize(self, item: Any, level: int, *options: Any, **keywords: Any) -> str:
        if isinstance(item, sp.Subs) and level > PRECEDENCE["Mul"]:
            return self.bracketed(self._print(item))
        return str(super().parenthesize(item, level, *options, **keywords))

    def _print_ComplexRootOf(self, root: sp.CRootOf) -> str:
        """In words, as it has no sign. SymPy counts the real roots first, from the least."""
        in_place = not self._explaining or root is self._formula
        beside = sp.Tuple(self._formula).free_symbols if in_place else self._parameters
        taken = (symbol.name for symbol in beside)
        polynomial = self._print(root.poly.as_expr(sp.Symbol(unused_name("x", taken))))
        real, place = int(root.poly.count_roots()), root.index + 1
        rank = {1: "smallest ", real: "largest "}.get(place, f"{_ordinal(place)} smallest ")
        words = f"the {rank * (real > 1)}real root of"
        if place > real:
            words = "the root of"
            polynomial += rf" \text{{ near }} {self._print(root.eval_approx(6))}"
        if in_place:
            return self.bracketed(rf"\text{{{words} }} {polynomial}")
        name = nth(self.letter("xi"), met_by(self, "root", root).index(root))
        self.definitions.need(name, lambda: [in_words(name, words, polynomial)])
        return name

    def _print_Add(self, total: sp.Add, order: Any = None) -> str:
        pieces = []
        for term in ordered_terms(total):
            negated = is_negated(term)
            tex = self._product(term, drop_sign=True) if negated else self._print(term)
            tex = self.bracketed(tex) if tex.startswith("-") else tex
            pieces.append(("- " if negated else "+ ") + tex)
        return " ".join(pieces).removeprefix("+ ")

    def _print_Mul(self, product: sp.Mul) -> str:
        return "- " * is_negated(product) + self._product(product, drop_sign=True)

    def _product(self, product: sp.Expr, *, drop_sign: bool) -> str:
        coefficient, rest = product.as_coeff_Mul()
        coefficient = abs(coefficient) if drop_sign else coefficient
        if rest == 1:
            return str(self._print(coefficient))
        top, bottom = [coefficient], []
        if coefficient.is_Rational:
            top, bottom = [sp.Integer(coefficient.p)], [sp.Integer(coefficient.q)]
        for factor in sorted(sp.Mul.make_args(rest), key=factor_order):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                inverse = sp.Pow(factor.base, -factor.exp, evaluate=False)
                bottom.append(factor.base if factor.exp == -1 else inverse)
            else:
                top.append(factor)
        if all(factor == 1 for factor in bottom):
            return self._juxtaposed(top, enclosed=False)
        return self.fraction(*(self._juxtaposed(part, enclosed=True) for part in (top, bottom)))

    def _juxtaposed(self, factors: list[sp.Expr], *, enclosed: bool) -> str:
        factors = [factor for factor in factors if factor != 1] or [sp.S.One]
        if len(factors) == 1 and enclosed:
            return str(self._print(factors[0]))
        line, worded = "", False
        for position, factor in enumerate(factors, 1):
            tex = self._print(factor)
            # An operator would seem to take in the factors after it.
            greedy = isinstance(factor, _OPERATORS) and position < len(factors)
            if factor.is_Add or is_negated(factor) or isinstance(factor, sp.Piecewise) or greedy:
                tex = self.bracketed(tex)
            # Names that are words would run together.
            gap = (
                r" \, "
                if tex.startswith(r"\textit") or (worded and not tex.startswith(r"\left"))
                else " "
            )
            line += (r" \cdot " if tex[0].isdigit() or factor.is_Number else gap) * bool(line) + tex
            worded = tex.startswith(r"\textit")
        return line

    def _print_Pow(self, power: sp.Pow) -> str:
        base, exponent = power.args
        if exponent.is_Rational and exponent < 0:
            return self._product(power, drop_sign=False)
        tex = self._print(base)
        if exponent == sp.S.Half:
            return rf"\sqrt{{{tex}}}"
        simple = base.is_Symbol or base.is_NumberSymbol or (base.is_Integer and base >= 0)
        is_root = isinstance(base, sp.CRootOf)
        closed = getattr(base, "reads_as_call", False) or (is_root and tex.endswith(r"\right)"))
        if not closed and (not (simple or is_root) or re.search(r"\^|'.", tex)):
            tex = self.bracketed(tex)
        return f"{tex}^{{{self._print(exponent)}}}"

    def _print_UnevaluatedExpr(self, expr: sp.UnevaluatedExpr) -> str:
        tex = str(self._print(expr.args[0]))
        return tex if expr.args[0].is_Symbol else self.bracketed(tex)

    def _print_Mod(self, expr: sp.Mod, exp: Any = None) -> str:
        return self.bracketed(super()._print_Mod(expr))

    def _print_ExpBase(self, expr: sp.exp, exp: Any = None) -> str:
        tex = self._print(expr.args[0])
        if _length(tex) > _LONG_EXPONENT or expr.args[0].has(sp.exp):
            return rf"\exp{self.bracketed(tex)}"
        return f"e^{{{tex}}}"

    def _print_log(self, expr: sp.log, exp: Any = None) -> str:
        argument, *base = expr.args
        name = rf"\log_{{{self._print(base[0])}}}" if base else r"\ln"
        tex = self._print(argument)
        bare = argument.is_Symbol or argument.is_Integer or isinstance(argument, sp.log)
        return f"{name} {tex}" if bare else name + self.bracketed(tex)

    def _hprint_variadic_function(self, expr: sp.Expr, exp: Any = None) -> str:
        parts = r",\ ".join(map(self._print, sorted(expr.args, key=sp.default_sort_key)))
        return "\\" + type(expr).__name__.lower() + self.bracketed(parts, r"\{", r"\}")

    _print_Min = _print_Max = _hprint_variadic_function

    def _print_Limit(self, expr: sp.Limit) -> str:
        """SymPy holds the side as a symbol named + or -, which is no user's text to escape."""
        side = expr.args[3].name
        return str(super()._print_Limit(expr)).replace(f"^{symbol_name(side)}", f"^{side}", 1)

    def _print_KroneckerDelta(self, expr: sp.KroneckerDelta, exp: Any = None) -> str:
        parts = sorted(expr.args, key=lambda part: bool(part.is_Number))
        return rf"\delta_{{{','.join(map(self._print, parts))}}}"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        rows = [
            f"{full_size(self._print(value))} & "
            + (r"\text{otherwise}" if test == sp.true else rf"\text{{if }} {self._print(test)}")
            for value, test in expr.args
        ]
        return cases(rows)

    def _print_And(self, expr: sp.And | sp.Or) -> str:
        parts = (
            self.bracketed(self._print(part))
            if isinstance(part, sp.And | sp.Or)
            else self._print(part)
            for part in sorted(expr.args, key=sp.default_sort_key)
        )
        return rf" \text{{ {type(expr).__name__.lower()} }} ".join(parts)

    _print_Or = _print_And

    def _print_Relational(self, expr: sp.Basic) -> str:
        sign = {"==": "=", "<=": r"\le", ">=": r"\ge", "!=": r"\ne"}.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _print_tuple(self, parts: Any) -> str:
        return self.bracketed(r",\ ".join(map(self._print, parts)))

    def _print_list(self, parts: Any) -> str:
        return self.bracketed(r",\ ".join(map(self._print, parts)), "[", "]")

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        # amsmath's matrix environments stop at ten columns.
        rows = [" & ".join(map(self._print, row)) for row in matrix.tolist()]
        body = (r" \\[4pt] " if any(r"\frac" in row for row in rows) else r" \\ ").join(rows)
        return rf"\left[\begin{{array}}{{{'c' * matrix.cols}}} {body} \end{{array}}\right]"
