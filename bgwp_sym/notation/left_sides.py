"""The names of a process's quantities, such as P_i(T ≤ n), as text and as LaTeX.

Numbers, the nodes of formulas and the paper's claims all take their notation from here.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from .definitions import define, in_words, met_by, nth
from .display import Displayed
from .latex import PaperPrinter
from .statements import split_common
from .symbols import primed

# #1 is the start, and #2 and #3 are the other indices in the order of the call.
TEMPLATES = {
    "cdf": r"P_{#1}(T \le #2)",
    "sf": "P_{#1}(T > #2)",
    "pmf": "P_{#1}(T = #2)",
    "mean": "E_{#1}[T]",
    "variance": r"\operatorname{Var}_{#1}[T]",
    "extinction_probability": r"P_{#1}(T < \infty)",
    "decay_rate": r"\rho_{#1}(T)",
    "limiting_hazard": r"1 - \rho_{#1}(T)",
    "tail_constant": "C_{#1}(T)",
    "yaglom": r"\lim_{n \to \infty} P_{#1}(Z_n = #2 \mid T > n)",
    "size": "E_{#1}[Z_{#2}]",
    "size_variance": r"\operatorname{Var}_{#1}[Z_{#2}]",
    "size_pmf": "P_{#1}(Z_{#2} = #3)",
    "size_cdf": r"P_{#1}(Z_{#2} \le #3)",
    "transition": "P_{#1,#2}",
    "G": "G_{#1}(#2)",
    "hat": r"\widehat{G}_{#1}(#2)",
    "tilde": r"\widetilde{G}_{#1}(#2)",
    "hat_M": r"\widehat{G}_{#1}(#2)\big|_{M = #3}",
    "tilde_M": r"\widetilde{G}_{#1}(#2)\big|_{M = #3}",
    "lower_bound": r"\text{the lower bound on } #1",
    "upper_bound": r"\text{the upper bound on } #1",
    "gap": r"\Delta_{#1}(#2)",
    "sf_a": "P_{#1}(T_a > #2)",
    "mean_a": "E_{#1}[T_a]",
    "mean_smop": r"E_{#1}[T_\mathrm{SMOP}]",
    "sf_smop": r"P_{#1}(T_\mathrm{SMOP} > #2)",
    "sf_fgfp": r"P_{#1}(T_\mathrm{FGFP} > #2)",
    "rate": "r_{#1}",
    "beyond": r"\sum_{k=1}^{#2} P_{#1}(Z_k > #3)",
    "sizes": r"\sum_{k=1}^{#2} E_{#1}[Z_k]",
    "g": "g_{#1}(0)",
    "h": "h_{#1}(0)",
    "c": "c_{#1}(r)",
}
_INDEX_LETTERS = {"yaglom": "ik", "transition": "ij", "hat_M": "inM", "tilde_M": "inM"}
_RATE = r"\rho_i(T) = \lim_{n \to \infty} P_i(T > n)^{1/n}"
_CONSTANT = r"C_i(T) = \lim_{n \to \infty} P_i(T > n)/\rho_i(T)^n"
_DEFINED_BY = {
    "decay_rate": [_RATE],
    "limiting_hazard": [_RATE],
    "tail_constant": [_CONSTANT, _RATE],
}
# The paper's letters for the size of a generation in the two associated processes.
_SIZES = {"FGFP": "F", "SMOP": "S"}
_SIGNS = {
    r"\widehat{G}": "Ĝ",
    r"\widetilde{G}": "G̃",
    r"\overline{Q}": "Q̄",
    r"\underline{Q}": "Q̲",
    r"_{n \to \infty}": "",
    r"\lambda": "λ",
    r"\le": "≤",
    r"\ge": "≥",
    r"\mid": "|",
    r"\big": "",
    r"\infty": "∞",
    r"\mu": "μ",
    r"\rho": "ρ",
    r"\sigma": "σ",
    r"\delta": "δ",
    r"\Delta": "Δ",
    r"\varphi": "φ",
    r"\theta": "θ",
    r"\sum": "Σ",
    r"\prod": "Π",
    r"\operatorname": "",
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


def relettered(template: str, letters: Mapping[str, str]) -> str:
    """With other names for letters such as T. ρ_i(T) is just ρ_i while T is plain."""
    template = re.sub("[A-Za-z]+", lambda word: letters.get(word[0], word[0]), template)
    return template.replace("(T)", "")


def filled(template: str, indices: Sequence[str]) -> str:
    return re.sub(r"#(\d)", lambda slot: indices[int(slot[1]) - 1], template)


@dataclass(frozen=True)
class LeftSide:
    """Which quantity of which `model` a number or a node is.

    `kind` is a key of `TEMPLATES`. The first of `indices` is the start: a number, a formula, a law
    of Z_0 or a brood of founders.

    >>> LeftSide("cdf", (10, 5), threshold=2).written(PaperPrinter())
    'P_{10}(T_{2} \\\\le 5)'
    """

    kind: str
    indices: tuple[Any, ...]
    model: Any = None
    threshold: Any = 0

    @property
    def role(self) -> str:
        """FGFP or SMOP for an associated process, and else nothing."""
        return str(getattr(self.model, "_role", ""))

    @property
    def slots(self) -> tuple[Any, ...]:
        """All that may vary along a table: the indices, and then the threshold."""
        return (*self.indices, self.threshold)

    @property
    def letters(self) -> str:
        """The usual letter for each of the slots."""
        return _INDEX_LETTERS.get(self.kind, "ink")[: len(self.indices)] + "L"

    def of_any_model(self) -> "LeftSide":
        return replace(self, model=Description(self.role, ()))

    def written(self, printer: Any) -> str:
        """As LaTeX or as text, by the printer. A second model in one formula has T′ for T."""
        start, *others = self.indices
        indices = [_start(start, printer), *map(printer._print, others)]
        letters = {"Z": _SIZES.get(self.role, "Z")}
        if "T" in TEMPLATES[self.kind]:
            letters["T"] = self.time(printer)
        for line in _DEFINED_BY.get(self.kind, ()):
            _define_by(printer, relettered(line, letters))
        tex = filled(relettered(TEMPLATES[self.kind], letters), indices)
        tex = tex.removesuffix(r"\big|_{M = M}")  # over a column in which M varies
        return tex if printer.printmethod == "_latex" else plain(tex)

    def time(self, printer: Any) -> str:
        """The letter T, with whatever tells it from other times."""
        scripts = [rf"\mathrm{{{self.role}}}"] * bool(self.role)
        scripts += [printer._print(self.threshold)] * (self.threshold != 0)
        subscript = f"_{{{','.join(scripts)}}}" * bool(scripts)
        letter = primed("T", getattr(self.model, "free_symbols", ()))
        models = met_by(printer, f"T {self.role}", self.model)
        name = nth(letter, models.index(self.model)) + subscript
        if len(models) > 1:
            names = [nth(letter, k) + subscript for k in range(len(models))]
            define(printer, names[0], lambda: _which_is_which(names, models))
        if self.threshold != 0:
            _define_by(printer, first_passage(name, _SIZES.get(self.role, "Z"), scripts[-1]))
        return name

    def __reduce__(self) -> tuple[Any, ...]:
        # A number must pickle, and open anywhere, even if its model holds a user's function.
        model = self.model and Description(self.role, model_lines(self.model))
        return LeftSide, (self.kind, self.indices, model, self.threshold)


@dataclass(frozen=True)
class Description(Displayed):
    """All that a pickled number keeps of its model."""

    _role: str
    lines: tuple[str, ...]

    def _math(self, printer: PaperPrinter) -> list[str]:
        return list(self.lines)


@lru_cache(maxsize=64)
def model_lines(model: Displayed | None) -> tuple[str, ...]:
    if model is None:
        return ()
    return tuple(map(str, model._math(PaperPrinter().avoiding(model))))


def differences(models: Sequence[Displayed]) -> list[str]:
    """For each model, the statements of its mathematics that are not common to all."""
    return split_common([*map(model_lines, models)])[1]


def first_passage(name: str, size: str, threshold: str) -> str:
    return rf"{name} = \min\{{n \ge 0 : {size}_n \le {threshold}\}}"


def start_line(start: Any, printer: PaperPrinter) -> str:
    """Z_0 = i, or the law of Z_0 or of the founders."""
    if hasattr(start, "_as_start"):
        return str(start._as_start(printer))
    return f"Z_0 = {printer._print(start)}"


def _start(start: Any, printer: Any) -> str:
    """The subscript of P and E. A law that has no short name is called π."""
    if not isinstance(start, Displayed):
        return str(printer._print(start))
    if not isinstance(printer, PaperPrinter):
        return r"\pi" if printer.printmethod == "_latex" else repr(start)
    if name := start._short_name(printer):
        return name
    name = nth(r"\pi", met_by(printer, "start", start).index(start))
    define(printer, name, lambda: [in_words(name, "the start with", start_line(start, printer))])
    return name


def _which_is_which(names: Sequence[str], models: Sequence[Displayed]) -> list[str]:
    pairs = [(name, own) for name, own in zip(names, differences(models), strict=True) if own]
    return [
        in_words(name, "that with" if k else "the time to extinction with", own)
        for k, (name, own) in enumerate(pairs)
    ]


def _define_by(printer: Any, line: str, name: str = "") -> None:
    define(printer, name or line, lambda: [line])


def define_pgfs_in(tex: str, printer: Any) -> None:
    """The paper's g_n(0) and h_n(0), in a statement that is about no process in particular."""
    for letter, count in (("g", "f"), ("h", r"\zeta(f, m)")):
        if re.search(rf"(?<![A-Za-z]){letter}_", tex):
            define_composition(printer, letter)
            _define_by(printer, f"{letter}(s) = E[s^{{{count}}}]", letter)


def define_composition(printer: Any, pgf: str) -> None:
    name = f"{pgf}_n"
    define(printer, name, lambda: [in_words(name, "the $n$-fold composition of", pgf)])
