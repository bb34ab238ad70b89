"""A whole LaTeX document."""

from pathlib import Path
from typing import Any

from ..core.errors import ModelError
from ..notation.escaping import escape
from ..notation.printing import brief
from ..notation.prose import Span
from .displays import running_text
from .files import write_whole
from .fragments import fragment
from .source import wrapped

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\setlength{\emergencystretch}{3em}
\setlength{\multlinegap}{8em}
\setlength{\multlinetaggap}{6em}"""
# That page's text in em. Formulas break for a narrower one, and the two gaps centre them.
_PAGE = 48


def write_latex(path: Any, *objects: Any, title: str | None = None) -> Path:
    """Write a document that pdflatex compiles, with labelled amsmath displays and booktabs.

    A number has its left side, a list of numbers is one table, and a letter is defined where it
    first appears. Text, the title too, stays text. A tuple of text and formulas is one paragraph.
    The file is written whole or not at all.
    """
    if title is not None and not isinstance(title, str):
        raise ModelError(f"the title is {brief(title)}. Give text.")
    preamble, body = _PREAMBLE, fragment(objects, _PAGE)
    if title:
        words = running_text([Span(escape(title), False)], _PAGE / 2)
        preamble += f"\n\n\\title{{{wrapped(words)}}}\n\\author{{}}\n\\date{{}}"
        body = f"\\maketitle\n\n{body}"
    body = body.strip() or r"\mbox{}"
    document = f"{preamble}\n\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"
    return write_whole(path, document.encode())
