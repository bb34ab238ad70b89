"""A pair of bounds, kept in the paper's named form."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..algebra.arithmetic.expressions import Computed
from ..algebra.enclosure import Enclosure
from ..algebra.evaluation import enclose
from ..algebra.inputs import require_numeric, symbol_values
from ..algebra.named import Named, Quantity, written_out
from ..core.errors import BGWPError
from ..model.hypotheses import Hypothesis, assumptions_of
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.left_sides import LeftSide
from ..notation.printing import brief, printable
from ..notation.prose import Sentence, Span, sentence
from ..notation.symbols import primed
from ..process.value_tables import Pair, results
from ._setting import Setting, is_called

Recipe = Callable[[Setting], tuple[sp.Expr, sp.Expr, sp.Expr]]
Row = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True, repr=False)
class Bounds(Displayed):
    """`lower` ≤ `quantity` ≤ `upper`, under `hypotheses`.

    It shows the paper's named constants. `lower` and `upper` have them all substituted.
    """

    _lower: sp.Expr
    quantity: sp.Expr
    _upper: sp.Expr
    hypotheses: tuple[Hypothesis, ...]
    _recipe: Recipe = field(compare=False)
    _setting: Setting = field(compare=False)

    @classmethod
    def _derive(cls, recipe: Recipe, setting: Setting) -> "Bounds":
        return cls(*recipe(setting), tuple(setting.hypotheses), recipe, setting)

    @cached_property
    def lower(self) -> sp.Expr:
        """The lower bound, with its named constants written out."""
        return printable(written_out(self._lower))

    @cached_property
    def upper(self) -> sp.Expr:
        """The upper bound, with its named constants written out."""
        return printable(written_out(self._upper))

    @property
    def width(self) -> sp.Expr:
        """`upper` − `lower`. For Proposition 1 it is Δ_i(n)."""
        return printable(self.upper - self.lower)

    @property
    def where(self) -> dict[str, sp.Expr]:
        """The value of each named constant."""
        return {symbol.name: written_out(named) for named, symbol in self._names.items()}

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that have no value yet."""
        return self._lower.free_symbols | self._upper.free_symbols

    def subs(self, mapping: Mapping[Any, Any] | None = None, /, **values: Any) -> "Bounds":
        """Derived again at these values, so hypotheses are checked and limits are taken."""
        known = self.free_symbols.union(
            getattr(self._setting.process, "_known_symbols", ()),
            *(index.free_symbols for index in self._setting.indices.values()),
            # An exponent that was chosen for the user may be chosen again.
            (symbol for symbol in self._names.values() if symbol.name.startswith("theta")),
        )
        setting = self._setting.substituted(symbol_values(known, mapping, values))
        return self._derive(self._recipe, setting)

    def enclose(self, digits: int = 15) -> tuple[Enclosure, Enclosure]:
        """`lower` and `upper` as proved numbers, to significant `digits`."""
        require_numeric(self.free_symbols)
        assumed = assumptions_of(self.hypotheses) + tuple(
            h._name for h in self.hypotheses if h.holds is None
        )
        found = [
            replace(side, assumptions=tuple(dict.fromkeys(side.assumptions + assumed)))
            for side in (enclose(self._lower, digits=digits), enclose(self._upper, digits=digits))
        ]
        names = [
            LeftSide(kind, (self.quantity,), self._setting.process)
            for kind in ("lower_bound", "upper_bound")
        ]
        return Pair(results(found, names, as_list=True))

    @cached_property
    def _names(self) -> dict[Named, sp.Symbol]:
        """A symbol for each constant, outermost first, primed if a parameter has its name."""
        taken = self.free_symbols | self._setting.symbols
        names: dict[Named, sp.Symbol] = {}
        pending = [self._lower, self._upper, *(value for _, value in self._setting.notes)]
        for part in pending:
            walk = sp.preorder_traversal(part)
            for node in walk:
                if isinstance(node, Named):
                    walk.skip()
                    if node not in names and not isinstance(node.args[0], Quantity):
                        is_itself = is_called(node.args[1], node.name)
                        name = node.name if is_itself else primed(node.name, taken)
                        names[node] = node.args[1] if is_itself else sp.Symbol(name)
                        taken.add(names[node])
                        pending.append(node.args[1])
        return names

    def _shown(self) -> tuple[list[sp.Expr], list[Row], list[Hypothesis]]:
        """The three sides, the "where" clause, and the hypotheses that are not settled."""
        labelled = self._lower.atoms(Named) | self._upper.atoms(Named)
        names = {named: named.args[0] for named in labelled} | self._names
        notes = ((left, value.xreplace(names)) for left, value in self._setting.notes)
        rows = [(left, value) for left, value in notes if left != value]
        for named, symbol in sorted(self._names.items(), key=lambda item: _rank(item[1].name)):
            if (value := named.args[1].xreplace(names)) != symbol:
                rows.append((symbol, value))
        sides = [self._lower.xreplace(names), self.quantity, self._upper.xreplace(names)]
        rows = [(self._lettered(left), value) for left, value in rows]
        open_hypotheses = [h for h in self.hypotheses if not h or h.assumed]
        return [*map(self._lettered, sides)], rows, open_hypotheses

    def _lettered(self, expr: sp.Expr) -> sp.Expr:
        """With the T of P_i(T > n) and the r of c_n(r) primed, if the user has taken them."""
        rate = next((s.name for s in self._names.values() if s.name.rstrip("'") == "r"), "r")
        letters = {"T": primed("T", self._setting.symbols), "r": rate}
        if letters == {"T": "T", "r": "r"}:
            return expr
        return expr.xreplace({part: part.with_letters(letters) for part in expr.atoms(Quantity)})

    def _in_decimals(self, value: sp.Expr) -> str:
        """A constant that was rounded to a decimal is shown as one, in full."""
        if self._setting.form != "rounded" or self._setting.process is None:
            return ""
        if 0 < (1 - value) * 10**6 < 1:  # nobody can count the nines
            return f"1 - {self._in_decimals(1 - value)}"
        exact = Context(prec=value.p.bit_length() + value.q.bit_length())
        found = exact.divide(Decimal(value.p), Decimal(value.q))
        return f"{exact.normalize(found) if value >= 10**6 else found:g}".replace("e+", "e")

    def __repr__(self) -> str:
        sides, rows, open_hypotheses = self._shown()
        lines = [" ≤ ".join(map(brief, sides))]
        for k, (left, value) in enumerate(rows):
            near, whole = _decimal(value), self._in_decimals(value)
            definition = f"≈ {near}" if near else f"= {whole or brief(value, 160)}"
            lines.append(f"  {'     ' if k else 'where'} {brief(left)} {definition}")
        if open_hypotheses:
            lines.append(f"  given {', '.join(h._name for h in open_hypotheses)}")
        return "\n".join(lines)

    def _typeset(self, printer: PaperPrinter) -> tuple[str, list[str], list[Sentence]]:
        """The inequality, the definitions, and the open hypotheses."""
        sides, rows, open_hypotheses = self._shown()
        definitions = []
        for left, value in rows:
            near, whole = _decimal(value), self._in_decimals(value)
            terms = map(printer.decimal, whole.split(" - "))
            written = " - ".join(terms) if whole else printer._print(value)
            right = rf"\approx {printer.decimal(near)}" if near else f"= {written}"
            definitions.append(f"{printer._print(left)} {right}")
            if isinstance(left, AppliedUndef):  # g(s) or h(s)
                printer.definitions.given(left.name)
        given = [
            sentence(h.statement)
            if isinstance(h.statement, str)
            else Sentence([Span(printer._print(h.statement), True)])
            for h in open_hypotheses
        ]
        return r" \le ".join(map(printer._print, sides)), definitions, given

    def _math(self, printer: PaperPrinter) -> list[str]:
        inequality, definitions, given = self._typeset(printer)
        leads = chain([r"\text{where }"], repeat(r"\hphantom{\text{where }}"))
        lines = [inequality, *map("{} {}".format, leads, definitions)]
        return lines + [r"\text{given } " + r",\ ".join(given)] * bool(given)

    def _passage(self, printer: PaperPrinter) -> list[str]:
        """One sentence, with its punctuation."""
        inequality, definitions, given = self._typeset(printer)
        *first, last = inequality, *definitions
        lines = [*(f"{line}," for line in first), f"{last}."]
        lines[1:1] = [sentence("where")] * bool(definitions)
        lead = [Span("Given ", False)]
        for k, hypothesis in enumerate(given, 1):
            joint = {0: ",", 1: " and "}.get(len(given) - k, ", ")
            lead += [*hypothesis.spans, Span(joint, False)]
        return [Sentence(lead), *lines] if given else lines

    @property
    def _label(self) -> str:
        return f"bounds {PaperPrinter().doprint(self.quantity)}"


def _rank(name: str) -> tuple[int, str]:
    """Each constant comes before those that define it."""
    stems = ("Q", "c_1", "c_2", "u", "q", "dual", "r", "mu", "sigma", "p", "b_s", "")
    return next(k for k, stem in enumerate(stems) if name.startswith(stem)), name


def _decimal(value: sp.Expr) -> str:
    """Digits for a constant that has no formula, and nothing for any other."""
    if not value.free_symbols and value.has(Computed):
        with suppress(BGWPError):
            return enclose(value, digits=10)._digits_text()
    return ""
