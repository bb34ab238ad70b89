"""The package's own sentences as LaTeX, with the formulas in them set as mathematics.

A reason or a note is written once, as plain text. Its formulas are translated sign by sign, and
whatever is not recognised stays text, so nothing that a user typed can become a command.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from .escaping import escape
from .symbols import symbol_math, symbol_name

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "==": "=", "=": "=", "<": "<", ">": ">"}
_RELATIONS |= {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∈": r"\in", "→": r"\to"}
_OPERATORS = {"+": "+", "-": "-", "−": "-", "/": "/", "*": "*", "×": r"\times", "±": r"\pm"}
_OPERATORS |= {"**": "^", "^": "^", "_": "_", "·": r"\cdot", "∪": r"\cup"}
_CONSTANTS = {"oo": r"\infty", "∞": r"\infty", "inf": r"\infty", "...": r"\dots", "|": "|"}
_MARKED = {"Ĝ": r"\widehat{G}", "G̃": r"\widetilde{G}", "Q̄": r"\overline{Q}", "Q̲": r"\underline{Q}"}
_FUNCTIONS = {name: "\\" + name.lower() for name in ("Min", "Max", "min", "max", "exp", "ln")}
_FUNCTIONS |= {name: "\\" + name for name in ("log", "sin", "cos", "tan", "sinh", "cosh", "tanh")}
_FUNCTIONS |= {"gamma": r"\Gamma", "LambertW": "W"}
_AROUND = {
    "sqrt": (r"\sqrt{", "}"),
    "Abs": ("|", "|"),
    "floor": (r"\lfloor ", r" \rfloor"),
    "ceiling": (r"\lceil ", r" \rceil"),
}
_PUNCTUATION = dict.fromkeys("([{", "open") | dict.fromkeys(")]}", "close") | {",": "comma"}
_SET_OF_NUMBERS = re.compile(r"(?<![^ ])\{-?[0-9][-0-9./, ]{0,200}\}")
_TOKENS = (
    r"""(?P<quoted>(?<!\w)'[^']*'|"[^"]*")|(?P<number>\d+(?:\.\d+)?(?:e[-+]?\d+)?)"""
    r"|(?P<name>(?:G̃|Q̄|Q̲|[^\W\d_][^\W_]*)(?:_[^\W_]+)*'*)|(?P<space>\s+)|\*\*|[<>!=]=|\.\.\.|."
)


class _Token(NamedTuple):
    kind: str  # text, stop, space, value, function, operator, relation, open, close or comma
    text: str
    tex: str = ""


class Span(NamedTuple):
    tex: str
    is_math: bool


class Sentence(str):
    """A line of math-mode LaTeX that a document sets as a paragraph, from its `spans`."""

    spans: tuple[Span, ...]

    def __new__(cls, spans: Iterable[Span]) -> "Sentence":
        spans = tuple(
            Span("".join(span.tex for span in run), is_math)
            for is_math, run in groupby(spans, key=lambda span: span.is_math)
        )
        line = " ".join(tex if is_math else rf"\text{{{tex}}}" for tex, is_math in spans)
        sentence = super().__new__(cls, line)
        sentence.spans = spans
        return sentence


def decimal(text: str) -> str:
    r"""2.8e-9 as 2.8 \times 10^{-9}."""
    mantissa, _, exponent = text.partition("e")
    sign, power = "-" * exponent.startswith("-"), exponent.lstrip("+-0")
    return mantissa + (rf" \times 10^{{{sign}{power}}}" if power else "")


def sentence(text: str, names: Iterable[str] = ()) -> Sentence:
    r"""`names` are those of symbols that may occur, where they are more than a letter.

    >>> print(sentence("x**2 <= x is false by 2.8e-9"))
    x^{2} \le x \text{ is false by } 2.8 \times 10^{-9}
    """
    text = re.sub(r"\bEq\(([^(),]+), ([^(),]+)\)", r"\1 = \2", text.replace(" = about ", " ≈ "))
    pieces = _pieces(_tokens(text, names))
    return Sentence(Span(tex if is_math else escape(tex), is_math) for tex, is_math in pieces)


def _tokens(text: str, names: Iterable[str]) -> list[_Token]:
    """A word with any text in it, such as prop1.lower or 95%, is text as a whole."""
    known = "|".join(map(re.escape, sorted(filter(None, names), key=len, reverse=True))) or "(?!)"
    matches = re.finditer(rf"(?P<symbol>(?<!\w)(?:{known})(?!\w))|{_TOKENS}", text)
    tokens: list[_Token] = []
    for is_space, group in groupby(matches, key=lambda match: match.lastgroup == "space"):
        found = list(group)
        in_formula = bool(re.search(r"[\w)]\*\*?[\w(]", "".join(match[0] for match in found)))
        word = [_Token("space", " ")] if is_space else [_token(m, in_formula) for m in found]
        if any(token.kind == "text" for token in word):
            word = [token._replace(kind="text") for token in word]
        tokens += word
    return tokens


def _token(match: re.Match[str], in_formula: bool) -> _Token:
    text, before = match[0], match.string[max(0, match.start() - 2) : match.start()]
    after = match.string[match.end() : match.end() + 3]
    if match.lastgroup == "symbol":
        return _Token("value", text, symbol_name(text))
    if match.lastgroup == "number" and text.isascii():
        tex = decimal(text)
        bound = before.endswith(("/", "**", "^")) or after.startswith(("**", "^"))
        return _Token("value", text, f"({tex})" if bound and " " in tex else tex)
    if text == "in" and re.match(r" [(\[{][-\d]", after):
        return _Token("relation", text, r"\in")
    for kind, table in (("relation", _RELATIONS), ("operator", _OPERATORS), ("value", _CONSTANTS)):
        if text in table:
            return _Token(kind, text, table[text])
    if match.lastgroup == "name":
        return _name(text, in_formula, called=after.startswith("("))
    if text in ".;:" and not after[:1].strip():
        return _Token("stop", text)
    if text in "{}":
        return _Token(_PUNCTUATION[text] if _is_set_brace(match) else "text", text, "\\" + text)
    return _Token(_PUNCTUATION.get(text, "text"), text, text)


def _is_set_brace(match: re.Match[str]) -> bool:
    """Only a set of numbers is mathematics. Other braces are Python's, or a user's LaTeX."""
    start = match.string.rfind("{", 0, match.end())
    found = _SET_OF_NUMBERS.match(match.string, max(start, 0))
    return found is not None and match.end() <= found.end()


def _name(text: str, in_formula: bool, *, called: bool) -> _Token:
    head, _, subscript = text.partition("_")
    if head in _MARKED and (not subscript or (subscript.isascii() and subscript.isalnum())):
        return _Token("value", text, _MARKED[head] + f"_{{{subscript}}}" * bool(subscript))
    if called and (text in _FUNCTIONS or text in _AROUND):
        return _Token("function", text, _FUNCTIONS.get(text, ""))
    # (A1) is a label, and "that" is no t with a hat.
    if (tex := symbol_math(text)) and not re.fullmatch(r"A\d|[a-z]hat", text):
        return _Token("value", text, tex)
    if called and re.fullmatch("[A-Za-z]+" if in_formula else "[A-Z][A-Za-z]+", text):
        return _Token("function", text, rf"\operatorname{{{text}}}")
    return _Token("value" if in_formula else "text", text, symbol_name(text))


def _closers(tokens: Sequence[_Token]) -> dict[int, int]:
    """Where each bracket closes, if only mathematics stands inside it."""
    closers: dict[int, int] = {}
    opened: list[int] = []
    for k, token in enumerate(tokens):
        if token.kind in ("text", "stop") or len(opened) > 50:
            opened.clear()
        elif token.kind == "open":
            opened.append(k)
        elif token.kind == "close" and opened:
            closers[opened.pop()] = k
    return closers


def _pieces(tokens: Sequence[_Token]) -> Iterator[Span]:
    closers, start = _closers(tokens), 0
    while start < len(tokens):
        end = _formula_end(tokens, closers, start)
        text = "".join(token.text for token in tokens[start : max(end, start + 1)])
        # A count, an equation's number, an article and a command's flag are no formulas.
        if end == start or re.fullmatch(r"\(?\d{1,20}\)?|[aAI]|-+[A-Za-z]|\.\.\.", text):
            yield Span(text, False)
        else:
            yield Span(_translated(tokens[start:end]), True)
            if "=" in text and re.match(r" \w+=", "".join(t.text for t in tokens[end : end + 3])):
                yield Span(",", False)
        start = max(end, start + 1)


def _formula_end(tokens: Sequence[_Token], closers: dict[int, int], start: int) -> int:
    """A formula passes a space only beside an operator, and ends on an operand."""
    if tokens[start].kind == "space" or tokens[start].tex in ("*", "^", "_", "/"):
        return start
    end = k = start
    while k < len(tokens):
        kind = tokens[k].kind
        if kind == "value" or k in closers:
            end = k = closers.get(k, k) + 1
            continue
        joins = kind == "space" and (k > end or _is_infix(tokens[k + 1 : k + 3]))
        if not joins and kind not in ("operator", "relation", "function"):
            break
        k += 1
    return end


def _is_infix(tokens: Sequence[_Token]) -> bool:
    return [token.kind for token in tokens] in (["operator", "space"], ["relation", "space"])


def _translated(tokens: Sequence[_Token]) -> str:
    tokens = [token for token in tokens if token.kind != "space"]
    closers, line, k = _closers(tokens), "", 0

    def operand(k: int) -> tuple[str, int]:
        """What starts at k, without its brackets, and where it ends."""
        if k == len(tokens) or tokens[k].kind not in ("value", "function", "open"):
            return "", k
        if k in closers:
            return _translated(tokens[k + 1 : closers[k]]), closers[k] + 1
        end = closers[k + 1] + 1 if k + 1 in closers and tokens[k].kind == "function" else k + 1
        return _translated(tokens[k:end]), end

    while k < len(tokens):
        (kind, text, tex), k = tokens[k], k + 1
        following = tokens[k] if k < len(tokens) else _Token("stop", "")
        if kind == "function" and text in _AROUND and k in closers:
            inner, k = operand(k)
            line += inner.join(_AROUND[text])
        elif kind == "operator" and tex in ("^", "_"):
            # LaTeX allows one script of each kind on a base.
            inner, k = operand(k)
            line += "{}" * _has_script(line, tex) + f"{tex}{{{inner}}}"
        elif tex == "*":
            line += r" \cdot " if following.text[:1].isdigit() else " "
        elif kind == "relation" or (kind == "operator" and tex != "/"):
            signed = kind == "operator" and (k == 1 or tokens[k - 2].kind not in ("value", "close"))
            line += tex + " " * tex[-1].isalpha() if signed else f" {tex} "
        else:
            tex = f"({tex})" if "^" in tex and following.tex == "^" else tex
            glued = re.search(r"\\[A-Za-z]+$", line[-20:]) and tex[:1].isalpha()
            line += " " * bool(glued) + tex + " " * (kind == "comma")
    return line.strip()


def _has_script(line: str, mark: str) -> bool:
    """Whether the last base of `line` already has a script of this kind."""
    while (inner := re.sub(r"\{[^{}]*\}", "#", line)) != line:
        line = inner
    scripts = re.search(r"([_^]#|')*$", line)
    return scripts is not None and mark in scripts[0].replace("'", "^")
