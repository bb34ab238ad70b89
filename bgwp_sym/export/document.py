"""A whole LaTeX document."""

import re
from pathlib import Path
from typing import Any

from ..core.errors import ModelError, TooLargeError
from ..core.notation.escaping import escape
from ..core.notation.printing import brief
from .files import write_whole
from .fragments import block

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5\baselineskip}
\raggedright
\begin{document}"""
# pdflatex holds a whole formula in a memory of fixed size.
_LONGEST_FORMULA = 600_000


def write_latex(path: Any, *objects: Any, title: str | None = None) -> Path:
    """Write a document that pdflatex compiles, with tables in booktabs and long formulas broken.

    Text, the title too, stays text. The file is written whole or not at all.
    """
    if title is not None and not isinstance(title, str):
        raise ModelError(f"the title is {brief(title)}. Give text.")
    parts = [rf"\begin{{center}}\Large {escape(title)}\end{{center}}"] if title else []
    body = "\n\n".join([*parts, *map(block, objects)]).strip() or r"\mbox{}"
    if (longest := max(map(len, body.splitlines()))) > _LONGEST_FORMULA:
        raise TooLargeError(
            f"a formula has {longest} characters, and pdflatex holds about {_LONGEST_FORMULA}. "
            "Write enclose(formula) instead, or take its text from latex(formula)."
        )
    # TeX also limits the length of a line of input.
    body = re.sub(r"(?m)(.{100}.*?[^\\ \n]) +(?=\S)", "\\1\n", body)
    return write_whole(path, f"{_PREAMBLE}\n\n{body}\n\n\\end{{document}}\n".encode())
