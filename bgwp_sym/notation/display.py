"""How the package's objects show themselves as mathematics."""

from typing import Any

from .latex import PaperPrinter


class Displayed:
    """`latex`, `sympy.latex`, Jupyter and documents all draw on `_math`."""

    def _math(self, printer: PaperPrinter) -> list[str]:
        """Lines of math-mode LaTeX. In a document, one from `printer.words` is a paragraph."""
        raise NotImplementedError

    def _passage(self, printer: PaperPrinter) -> list[str]:
        """The lines for a document, if it should word them otherwise."""
        return self._math(printer)

    def _latex(self, printer: Any = None) -> str:
        lines = self._math(printer if isinstance(printer, PaperPrinter) else PaperPrinter())
        if len(lines) > 1:
            lines = [r"\begin{aligned} & " + " \\\\\n& ".join(lines) + r" \end{aligned}"]
        return unbroken(str(lines[0]))

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex()}$"


def unbroken(tex: str) -> str:
    """Without the hints on where to break a line, which only documents need."""
    return tex.replace(r"\allowbreak", "")
