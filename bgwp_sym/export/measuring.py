"""Our own LaTeX, read back as pieces with their widths. amsmath leaves line breaks to the author.

Widths are in em, from the metrics of Computer Modern, and err on the wide side.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\\\\[\dpt\]|\\.|\d+(?:\.\d+)?|\S")
_ROLES = {
    "relation": r"= < > \le \ge \ne \leq \geq \neq \approx \sim \in \notin \to \mapsto \uparrow",
    "operator": r"+ - \times \cdot \pm \cup \cap \wedge \vee \setminus \bmod",
    "comma": ", ;",
    "open": r"( [ \{ \lfloor \lceil",
    "close": r") ] \} \rfloor \rceil",
    "space": r"\, \; \! \quad \qquad \allowbreak \\ & \hline \displaystyle \limits",
    "large": r"\sum \prod \int \lim",
    "function": r"\ln \log \exp \min \max \sin \cos \tan \sinh \cosh \tanh",
}
_ROLE = {token: role for role, tokens in _ROLES.items() for token in tokens.split()}
_ROLE["\\ "] = "space"
_GLYPH = {"relation": 0.78, "operator": 0.78, "comma": 0.28, "open": 0.45, "close": 0.45}
_GLYPH |= {"large": 1.45, "space": 0}
_PADDING = {"relation": 0.56, "operator": 0.45, "comma": 0.17, "large": 0.34, "function": 0.3}
_WIDTH = {"\\ ": 0.34, r"\,": 0.17, r"\;": 0.28, r"\quad": 1, r"\qquad": 2, r"\infty": 1}
_WIDTH |= {r"\dots": 1.4, r"\ldots": 1.4, "(": 0.39, ")": 0.39, "[": 0.28, "]": 0.28, "'": 0.3}
_WIDTH |= {"|": 0.28, "/": 0.5, ".": 0.28, "!": 0.28, "m": 0.88, "w": 0.75, "M": 1.08, "W": 1.09}
_WIDTH |= {r"\mid": 0.85, r"\colon": 0.72}
_WIDTH |= dict.fromkeys("ilt", 0.36) | dict.fromkeys("bcegjorsqz", 0.49)
_TEXT = (r"\text", r"\textit", r"\textrm", r"\textbf", r"\textsf", r"\operatorname")
_TAKES_ONE = re.compile(r"\\(math..+|(wide)?(hat|tilde)|(ov|und)erline|bar|check|d?dot|vec|sqrt)")
_SCRIPT_SIZE = 0.82


class Piece(NamedTuple):
    """A unit of a formula with its scripts. `head` is its command, and `parts` what that holds."""

    tex: str
    role: str
    width: float
    head: str
    parts: tuple[str, ...] = ()
    scripts: tuple[str, ...] = ()
    tall: bool = False
    after_space: bool = False


def text_width(tex: str) -> float:
    """Of text-mode LaTeX."""
    shown = re.sub(r"[{}]", "", re.sub(r"\\[A-Za-z]+|\\.", "N", tex.replace(r"\ensuremath", "")))
    narrow = sum(map(shown.count, " .,:;'()[]fijlrst"))
    wide = sum(c.isupper() for c in shown) + 1.3 * sum(map(shown.count, "mw=+MW"))
    return 0.52 * len(shown) - 0.18 * narrow + 0.23 * wide


def pieces(tex: str) -> list[Piece]:
    """The top level of math-mode LaTeX."""
    return _Reader(tex).sequence(padded=True)


def total(line: Iterable[Piece]) -> float:
    return sum(piece.width for piece in line)


def width(tex: str) -> float:
    return total(pieces(tex))


def nesting(piece: Piece) -> int:
    return (piece.role == "open") - (piece.role == "close")


def joined(line: Iterable[Piece]) -> str:
    return "".join(" " * piece.after_space + piece.tex for piece in line).lstrip()


def cells(body: Iterable[Piece]) -> list[list[list[Piece]]]:
    """The rows of an environment, each as its cells."""
    rows: list[list[list[Piece]]] = [[[]]]
    for piece in body:
        if piece.head == "\\\\":
            rows.append([[]])
        elif piece.tex == "&":
            rows[-1].append([])
        elif piece.tex != r"\hline":
            rows[-1][-1].append(piece)
    return rows


class _Reader:
    def __init__(self, tex: str) -> None:
        self._tex, self._at = tex, 0

    def _peek(self) -> str:
        match = _TOKEN.search(self._tex, self._at)
        return match[0] if match else ""

    def _take(self) -> str:
        match = _TOKEN.search(self._tex, self._at)
        self._at = match.end() if match else len(self._tex)
        return match[0] if match else ""

    def sequence(self, *, padded: bool) -> list[Piece]:
        """Up to the end of the group. TeX leaves out the space around operators in a script."""
        line: list[Piece] = []
        while (token := self._peek()) not in ("", "}", r"\right") and not token.startswith(r"\end"):
            start = self._at
            piece = self._scripted(self._base(padded))
            tex = self._tex[start : self._at]
            signed = piece.role == "operator" and (
                not line or line[-1].role in ("relation", "operator", "comma", "open", "space")
            )
            role = "sign" if signed else piece.role
            room = piece.width + _PADDING.get(role, 0) * (padded or role in ("large", "function"))
            line.append(
                piece._replace(
                    tex=tex.lstrip(), role=role, width=room, after_space=tex[0].isspace()
                )
            )
        return line

    def _inside(self, padded: bool) -> tuple[str, list[Piece]]:
        start, line = self._at, self.sequence(padded=padded)
        inner = self._tex[start : self._at].lstrip()
        self._take()
        return inner, line

    def _argument(self, padded: bool) -> tuple[str, list[Piece]]:
        if self._peek() == "{":
            self._take()
            return self._inside(padded)
        start, base = self._at, self._base(padded)
        return self._tex[start : self._at].lstrip(), [base]

    def _verbatim(self) -> str:
        self._take()
        start, depth = self._at, 1
        while depth and (token := self._take()):
            depth += (token == "{") - (token == "}")
        return self._tex[start : self._at - 1]

    def _scripted(self, base: Piece) -> Piece:
        scripts, widest = [], 0.0
        while self._peek() in ("^", "_"):
            mark, (inner, line) = self._take(), self._argument(padded=False)
            scripts.append(f"{mark}{{{inner}}}")
            widest = max(widest, _SCRIPT_SIZE * total(line) + 0.05)
        return base._replace(width=base.width + widest, scripts=tuple(scripts))

    def _base(self, padded: bool) -> Piece:
        head = re.sub(r"\[\dpt\]", "", self._take())
        if head in _TEXT and self._peek() == "{":
            words = self._verbatim()
            room = text_width(words) * (1 if head == r"\text" else 1.08)
            return Piece("", "text" if head == r"\text" else "operand", room, head, (words,))
        if re.fullmatch(r"\\[Bb]igg?[lr]?", head):
            self._take()
            return Piece("", {"l": "open", "r": "close"}.get(head[-1], "operator"), 0.75, head)
        if head.startswith(r"\begin"):
            return self._environment(head)
        if head in (r"\frac", r"\binom"):
            (top, above), (bottom, below) = self._argument(padded), self._argument(padded)
            room = max(total(above), total(below)) + (0.24 if head == r"\frac" else 1.5)
            return Piece("", "operand", room, head, (top, bottom), tall=True)
        if head == r"\left":
            left, (inner, line), right = self._take(), self._inside(padded), self._take()
            tall = any(piece.tall for piece in line)
            room = total(line) + (1.85 if tall else 1.2 if "^" in inner else 1.1)
            return Piece("", "operand", room, head, (left, inner, right), tall=tall)
        if head == "{" or _TAKES_ONE.fullmatch(head):
            inner, line = self._inside(padded) if head == "{" else self._argument(padded)
            room = total(line) + (head == r"\sqrt")
            return Piece("", "operand", room, head, (inner,), tall=any(p.tall for p in line))
        role = _ROLE.get(head, "operand")
        return Piece("", role, _glyph_width(head, role), head, tall=role == "large")

    def _environment(self, head: str) -> Piece:
        if head == r"\begin{array}":
            self._verbatim()
        inner, line = self._inside(padded=True)
        columns: dict[int, float] = {}
        for row in cells(line):
            for k, cell in enumerate(row):
                columns[k] = max(columns.get(k, 0), total(cell))
        room = sum(columns.values()) + len(columns) + 0.2
        return Piece("", "operand", room, head, (inner,), tall=True)


def _glyph_width(token: str, role: str) -> float:
    if token in _WIDTH or role in _GLYPH:
        return _WIDTH[token] if token in _WIDTH else _GLYPH[role]
    if role == "function":
        return text_width(token[1:])
    if token[:1].isdigit():
        return 0.5 * len(token) - 0.22 * ("." in token)
    return 0.85 if token.lstrip("\\")[:1].isupper() else 0.63 if token.startswith("\\") else 0.58
