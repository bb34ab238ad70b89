"""A model inside a SymPy expression, and the name that it prints under."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ..algebra.arithmetic.certified import is_exact, to_rational
from ..algebra.arithmetic.expressions import Values, walk
from ..algebra.evaluation import midpoint
from ..core.errors import BGWPError
from ..model.base import Model
from ..model.broods.validity import parts_of
from ..model.mating.user_mating import Mating
from ..notation.definitions import define
from ..notation.latex import PaperPrinter
from ..notation.printing import TextPrinter
from ..symbolic.analytic import Analytic, without_floats
from ..symbolic.jets import Continued, Orders

_LONGEST_LABEL = 40


class EmbeddedModel(sp.Atom):
    """A model inside an expression. Its parameters travel beside it, where `subs` finds them."""

    def __new__(cls, model: Model, letter: str) -> "EmbeddedModel":
        atom = super().__new__(cls)
        atom.model, atom.letter = model, letter
        return atom

    def __getnewargs__(self) -> tuple[Model, str]:
        return self.model, self.letter

    def _hashable_content(self) -> tuple[Any, ...]:
        # The letter is only for show: equal laws give equal values.
        return (_Ordered(self.model), self._wrappings)

    @cached_property
    def _wrappings(self) -> tuple[int, ...]:
        """A user's function may have changed between two wrappings that compare equal."""
        return tuple(part._wrapping for part in parts_of(self.model) if isinstance(part, Mating))

    def _sympystr(self, printer: Any) -> str:
        return repr(self.model)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(sorted(self.model.free_symbols, key=str))

    def at(self, values: Sequence[sp.Expr]) -> Any:
        """The model with these values for its symbols, checked again."""
        pairs = zip(self.symbols, values, strict=True)
        return self.model._substituted({x: value for x, value in pairs if x != value})

    def at_numbers(self, numbers: Sequence[Any]) -> Any:
        """The same from fractions. None if one of them is a ball."""
        return self.at([*map(to_rational, numbers)]) if all(map(is_exact, numbers)) else None


class _Ordered:
    """SymPy sorts the terms of a sum by their content."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __hash__(self) -> int:
        return hash(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Ordered) and self.model == other.model

    def __lt__(self, other: "_Ordered") -> bool:
        return (repr(self.model), hash(self)) < (repr(other.model), hash(other))


class OfModel(Analytic):
    """The arguments are the model, the values of its parameters, and then the operands."""

    reads_as_call = True
    # The operands that take only whole values come first.
    indices = 0

    @classmethod
    def of(cls, model: Model, letter: str, *operands: Any) -> sp.Expr:
        embedded = EmbeddedModel(model, letter)
        return cls(embedded, sp.Tuple(*embedded.symbols), *map(sp.S, operands))

    def __new__(cls, embedded: EmbeddedModel, parameters: sp.Tuple, *operands: sp.Expr) -> sp.Expr:
        parameters = without_floats(parameters)
        # SymPy's own substitutions, such as a Dummy or 1/x, need not make a valid model.
        plain = all(type(value) is sp.Symbol or not value.free_symbols for value in parameters)
        if plain and parameters.args != embedded.symbols:
            return cls.of(embedded.at(parameters), embedded.letter, *operands)
        return super().__new__(cls, embedded, parameters, *operands)

    @cached_property
    def model(self) -> Any:
        return self.args[0].at(self.args[1])

    @property
    def letter(self) -> str:
        return str(self.args[0].letter)

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[2:])

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        return (*self.operands, *self.args[1])

    def with_inputs(self, inputs: Sequence[sp.Expr]) -> sp.Expr:
        operands, parameters = self.split(inputs)
        head = self.args[2 : len(self.args) - len(operands)]
        return self.func(self.args[0], sp.Tuple(*parameters), *head, *operands)

    def split(self, inputs: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
        """The operands and the parameters."""
        return inputs[: len(self.operands)], inputs[len(self.operands) :]

    def is_index(self, position: int) -> bool:
        if position < len(self.operands):
            return position < self.indices
        mating = getattr(_system_or_law(self.args[0].model), "mating", None)
        symbol = self.args[0].symbols[position - len(self.operands)]
        return mating is not None and symbol in mating.free_symbols

    @property
    def orders(self) -> Orders:
        """Of the derivative in each parameter, and then in s."""
        return (0,) * (len(self.args[1]) + 1)

    @property
    def declared(self) -> tuple[str, ...]:
        return tuple(self.args[0].model._assumptions)

    def estimated(self, operands: Sequence[Any], values: Values) -> Any:
        parameters = (midpoint(walk(value, Continued(), values)) for value in self.args[1])
        return self.estimate_at([*operands, *parameters])

    def name(self, printer: Any, letter: str | None = None) -> str:
        """Its letter, whose definition a document or a notebook then gives."""
        try:
            model = self.model
        except BGWPError:
            return name_of(printer, letter or self.letter, self.args[:2])
        name = name_of(printer, letter or self.letter, model)
        define(printer, name, lambda: self.definition(printer.avoiding(model), name))
        return name

    def definition(self, printer: PaperPrinter, name: str) -> list[str]:
        """Lines of LaTeX that say what the letter stands for: by default, the model's pgf."""
        return list(self.model._pgf_lines(printer, name))

    def written(self, printer: Any, order: int = 0) -> str:
        """As text or LaTeX, with its derivative of that order in s."""
        raise NotImplementedError

    def with_partials(self, printer: Any, call: str) -> str:
        """`call`, under the signs of the node's derivatives in the parameters."""
        is_latex, symbols = printer.printmethod == "_latex", self.args[0].symbols
        total = sum(self.orders[: len(symbols)])
        if not total:
            return call

        def partial(order: int, inside: str = "") -> str:
            power = "" if order == 1 else f"^{{{order}}}" if is_latex else f"^{order}"
            return (r"\partial" + " " * bool(inside) if is_latex else "∂") + inside + power

        top = partial(total) + " " * (is_latex or total > 1) + call
        pairs = zip(symbols, self.orders, strict=False)
        bottom = "".join(partial(k, printer._print(x)) for x, k in pairs if k)
        given = zip(symbols, self.args[1], strict=True)
        at = ", ".join(f"{printer._print(x)} = {printer._print(v)}" for x, v in given if x != v)
        if is_latex:
            fraction = rf"\frac{{{top}}}{{{bottom}}}"
            return rf"\left.{fraction}\right|_{{{at}}}" if at else fraction
        return f"({top}/{bottom} at {at})" if at else f"{top}/{bottom}"

    def _sympystr(self, printer: Any) -> str:
        try:
            return self.written(printer)
        except ValueError:  # SymPy's printer stops at an integer of 4,300 digits
            return self.written(TextPrinter())

    def tex(self, printer: Any) -> str:
        return self.written(printer)


def name_of(printer: Any, letter: str, model: Any) -> str:
    """The letter. Within one formula, each further law under it also says which law it is."""
    key = _system_or_law(model)
    names = vars(printer).setdefault("_names_of_laws", {}).setdefault(letter, {})
    if key not in names:
        label = None
        if isinstance(model, Model) and len(repr(model)) <= _LONGEST_LABEL:
            is_latex = printer.printmethod == "_latex"
            label = model._short_name(PaperPrinter()) if is_latex else repr(model)
        if label is None or f"{letter}[{label}]" in names.values():
            label = str(len(names) + 1)
        names[key] = f"{letter}[{label}]" if names else letter
    return str(names[key])


def _system_or_law(model: Any) -> Any:
    """The law of one brood's couples stands for the same thing as the system that it holds."""
    return getattr(model, "_system", model)
