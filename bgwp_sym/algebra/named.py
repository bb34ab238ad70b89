"""The paper's notation inside SymPy formulas: named constants, and quantities of a process."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from ..core.errors import ModelError
from ..notation.left_sides import TEMPLATES, define_pgfs_in, filled, plain, relettered
from .arithmetic.expressions import Computed, Values
from .arithmetic.signs import substitute


class Named(Computed):
    """A constant such as c_1, which shows its name and carries its value."""

    is_number = False

    def __new__(cls, label: str | sp.Basic, value: sp.Expr) -> "Named":
        """`label` is a name, or a `Quantity` that needs no definition beside it."""
        return super().__new__(cls, Str(label) if isinstance(label, str) else label, sp.S(value))

    @property
    def name(self) -> str:
        return str(self.args[0])

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return (self.args[1],)

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        return operands[0]

    estimated = certified

    def _sympystr(self, printer: Any) -> str:
        return self.name


def opened(expr: sp.Expr) -> sp.Expr:
    """With the outermost names replaced by their definitions."""
    return substitute(expr, {name: name.args[1] for name in expr.atoms(Named)})


def written_out(expr: sp.Expr) -> sp.Expr:
    while expr.has(Named):
        expr = opened(expr)
    return expr


def as_symbols(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({name: sp.Symbol(name.name) for name in expr.atoms(Named)})


class Quantity(Computed):
    """A quantity such as P_i(T > n), of whichever process is being discussed."""

    is_number = False
    reads_as_call = True

    def __new__(cls, kind: str | Str, *indices: Any) -> "Quantity":
        return super().__new__(cls, Str(str(kind)), *map(sp.S, indices))

    @property
    def kind(self) -> str:
        return str(self.args[0].name)

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[1:])

    def certified(self, operands: Sequence[Any], values: Values) -> Any:
        raise ModelError(f"{self} has no value without a process. Pass one to the bound.")

    @property
    def _template(self) -> str:
        return TEMPLATES.get(self.kind, self.kind)

    def with_letters(self, letters: Mapping[str, str]) -> "Quantity":
        """For display only, with other names for letters such as T."""
        return Quantity(relettered(self._template, letters), *self.operands)

    def _sympystr(self, printer: Any) -> str:
        return plain(self._latex(printer))

    def _latex(self, printer: Any) -> str:
        define_pgfs_in(self._template, printer)
        return filled(self._template, [printer._print(index) for index in self.operands])
