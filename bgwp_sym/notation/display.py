"""How the package's objects show themselves as mathematics."""

from typing import Any

from .definitions import where
from .latex import PaperPrinter


class Displayed:
    """`latex`, `sympy.latex`, Jupyter and documents all draw on `_math`."""

    def _math(self, printer: PaperPrinter) -> list[str]:
        """Lines of math-mode LaTeX. In a document, one from `printer.words` is a paragraph."""
        raise NotImplementedError

    def _short_name(self, printer: PaperPrinter) -> str | None:
        """A name that fits in a subscript, such as Poisson(2), if there is one."""
        return None

    def _in_notebook(self, printer: PaperPrinter) -> list[str]:
        """The lines for a notebook, if it should say more than a formula to paste does."""
        return self._math(printer)

    def _passage(self, printer: PaperPrinter) -> list[str]:
        """The lines for a document, if it should word them otherwise."""
        return self._math(printer)

    def _latex(self, printer: Any = None) -> str:
        printer = printer if isinstance(printer, PaperPrinter) else PaperPrinter()
        return _stacked(self._math(printer.avoiding(self)))

    def _repr_latex_(self) -> str:
        printer = PaperPrinter(explaining=True).avoiding(self)
        lines = self._in_notebook(printer)
        defined = [line for line in printer.definitions.take() if line not in lines]
        return rf"$\displaystyle {_stacked([_stacked(lines), *where(defined)])}$"


def _stacked(lines: list[str]) -> str:
    if len(lines) > 1:
        lines = [r"\begin{aligned} & " + " \\\\\n& ".join(lines) + r" \end{aligned}"]
    return unbroken(str(lines[0]))


def unbroken(tex: str) -> str:
    """Without the hints on where to break a line, which only documents need."""
    return tex.replace(r"\allowbreak", "")
