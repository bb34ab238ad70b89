"""The paper's notation inside SymPy formulas: named constants, and quantities of a process."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from ..core.errors import ModelError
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


# The indices are i, n and M, as far as a kind has them. They stand for #1, #2 and #3.
_TEMPLATES = {
    "sf": "P_{#1}(T > #2)",
    "sf_a": "P_{#1}(T_a > #2)",
    "mean": "E_{#1}[T]",
    "mean_a": "E_{#1}[T_a]",
    "mean_smop": r"E_{#1}[T_\mathrm{SMOP}]",
    "rate": "r_{#1}",
    "gap": r"\Delta_{#1}(#2)",
    "G": "G_{#1}(#2)",
    "hat": r"\widehat{G}_{#1}(#2)",
    "tilde": r"\widetilde{G}_{#1}(#2)",
    "beyond": r"\sum_{k=1}^{#2} P_{#1}(Z_k > #3)",
    "size": "E_{#1}[Z_{#2}]",
    "sizes": r"\sum_{k=1}^{#2} E_{#1}[Z_k]",
    "g": "g_{#1}(0)",
    "h": "h_{#1}(0)",
    "c": "c_{#1}(r)",
}
_SIGNS = {
    r"\widehat{G}": "Ĝ",
    r"\widetilde{G}": "G̃",
    r"\overline{Q}": "Q̄",
    r"\underline{Q}": "Q̲",
    r"\lambda": "λ",
    r"\le": "≤",
    r"\ge": "≥",
    r"\mu": "μ",
    r"\sigma": "σ",
    r"\delta": "δ",
    r"\Delta": "Δ",
    r"\varphi": "φ",
    r"\sum": "Σ",
    r"\mathrm": "",
    r"\text": "",
    "\\": "",
}


def plain(tex: str) -> str:
    r"""The package's own short LaTeX as text.

    >>> plain(r"\widehat{G}_{i}(n) \le \mu_s^{n + 1}")
    'Ĝ_i(n) ≤ μ_s^(n + 1)'
    """
    for command, sign in _SIGNS.items():
        tex = tex.replace(command, sign)
    return re.sub("[{}]", "", re.sub(r"(?<=[_^]){([^{}]*[^\w{}][^{}]*)}", r"(\1)", tex))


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
        return _TEMPLATES.get(self.kind, self.kind)

    def with_letters(self, letters: Mapping[str, str]) -> "Quantity":
        """For display only, with other names for letters such as T."""
        template = re.sub("[A-Za-z]+", lambda word: letters.get(word[0], word[0]), self._template)
        return Quantity(template, *self.operands)

    def _sympystr(self, printer: Any) -> str:
        return plain(self._latex(printer))

    def _latex(self, printer: Any) -> str:
        indices = [printer._print(index) for index in self.operands]
        return re.sub(r"#(\d)", lambda slot: indices[int(slot[1]) - 1], self._template)
