"""Formulas as amsmath displays, and sentences as paragraphs."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ..core.errors import TooLargeError
from ..notation.display import unbroken
from ..notation.prose import Span
from .breaking import inline, lines, split_word
from .measuring import joined, nesting, pieces, text_width, width

# In em: the text of LaTeX's standard article, and what an equation's number leaves of it.
ARTICLE, _ROOM = 32.8, 30
_MOST_IN_MULTLINE = 4
_MOST_UNBROKEN = 12
# amsmath holds a whole display, and TeX a whole paragraph, in a memory of fixed size.
_MOST_IN_A_DISPLAY = 200
_LONGEST_PARAGRAPH = 300_000
_LONG_WORD = 8


class Labels:
    """Labels that say what they mark, each used once."""

    def __init__(self) -> None:
        self._used: set[str] = set()
        self._count: Counter[str] = Counter()

    def new(self, kind: str, name: str) -> str:
        name = re.sub(r"\\(left|right|quad|operatorname|text\w*|math\w+|(?=wide)wide)", " ", name)
        name = name.replace(">", " gt ").replace("_{-}", " minus ").replace("_{+}", " plus ")
        words = re.findall("[A-Za-z0-9]+", name)
        label = stem = f"{kind}:{'-'.join(words[:6])[:32].rstrip('-') or 'formula'}"
        while label in self._used:
            self._count[stem] += 1
            label = f"{stem}-{self._count[stem] + 1}"
        self._used.add(label)
        return rf"\label{{{label}}}"


def environment(name: str, body: Iterable[str], options: str = "") -> str:
    indented = ("  " + line for part in body for line in part.split("\n"))
    return "\n".join([rf"\begin{{{name}}}{options}", *indented, rf"\end{{{name}}}"])


def running_text(spans: Iterable[Span], room: float) -> str:
    """Text-mode LaTeX that can break into lines of `room` em."""

    def breakable(word: re.Match[str]) -> str:
        return r"\allowbreak ".join(split_word(word[0], room))

    return "".join(
        f"${inline(tex, room)}$" if is_math else re.sub(r"\S{8,}", breakable, tex)
        for tex, is_math in spans
    )


def unbreakable_widths(spans: Iterable[Span]) -> list[float]:
    """Of each formula, and of each word with its space."""
    return [
        width(part) if is_math else text_width(part)
        for tex, is_math in spans
        for part in ([tex] if is_math else re.findall(r"\S* ?", tex))
    ]


def paragraph(spans: Sequence[Span]) -> str:
    if (length := sum(len(span.tex) for span in spans)) > _LONGEST_PARAGRAPH:
        raise TooLargeError(
            f"a paragraph has {length} characters, and pdflatex holds about {_LONGEST_PARAGRAPH}. "
            "Divide it with blank lines."
        )
    widths, tex = unbreakable_widths(spans), running_text(spans, ARTICLE / 2)
    # Justified lines overflow around a long word or formula, unless spaces may stretch.
    awkward = sum(widths) > ARTICLE and max(widths) > _LONG_WORD
    return environment("sloppypar", [tex]) if awkward else tex


def displays(formulas: Sequence[str], labels: Labels, name: str = "") -> str:
    """Formulas that belong together. Short ones share an `align`, and a long one stands alone.

    The first label is `name`, if there is one, and any other is the formula's left side.
    """
    groups: list[list[tuple[list[str], str]]] = []
    for k, formula in enumerate(map(unbroken, formulas)):
        broken = lines(formula, _ROOM if width(formula) <= _ROOM else _ROOM - 2)
        if not broken:
            continue
        row = broken, labels.new("eq", name if name and not k else _subject(broken[0]))
        if groups and _share([*(each for each, _ in groups[-1]), broken]):
            groups[-1].append(row)
        else:
            groups.append([row])
    return "\n".join(map(_display, groups))


def sides(formula: str) -> tuple[str, str]:
    """Split before the first relation outside brackets. The right is empty if there is none."""
    line, depth = pieces(formula), 0
    for k, piece in enumerate(line):
        depth += nesting(piece)
        if piece.role == "relation" and not depth and k:
            return joined(line[:k]), joined(line[k:])
    return formula, ""


def _subject(formula: str) -> str:
    left, right = sides(formula)
    if named := re.match(r"\\operatorname\{(\w+)\}", formula):
        return named[1]
    return left if right and width(left) < ARTICLE / 3 else ""


def _share(formulas: Sequence[Sequence[str]]) -> bool:
    if len(formulas) > _MOST_UNBROKEN or any(len(broken) > 1 for broken in formulas):
        return False
    lefts, rights = zip(*(sides(broken[0]) for broken in formulas), strict=True)
    return not all(rights) or max(map(width, lefts)) + max(map(width, rights)) <= _ROOM


def _rows(rows: Iterable[str]) -> list[str]:
    # After \\, a star or a square bracket would be read as an option.
    return [re.sub(r"\n(?=[*\[])", "\n{}", " \\\\\n".join(rows))]


def _display(group: Sequence[tuple[list[str], str]]) -> str:
    if len(group) > 1:
        split = [(*sides(broken[0]), label) for broken, label in group]
        if all(right for _, right, _ in split):
            return environment("align", _rows("{} &{} {}".format(*row) for row in split))
        return environment("gather", _rows(f"{broken[0]} {label}" for broken, label in group))
    broken, label = group[0]
    if 1 < len(broken) <= _MOST_UNBROKEN and all(line.endswith((",", ";")) for line in broken[:-1]):
        items = [rf"{line} \notag" for line in broken[:-1]]
        return environment("gather", _rows([*items, f"{broken[-1]} {label}"]))
    if len(broken) <= _MOST_IN_MULTLINE:
        return environment("multline" if broken[1:] else "equation", _rows(broken), label)
    rows = [rf"&{line} \notag" for line in broken[:-1]] + [f"&{broken[-1]} {label}"]
    step = _MOST_IN_A_DISPLAY
    parts = (environment("align", _rows(rows[k : k + step])) for k in range(0, len(rows), step))
    return "\n".join([r"\begingroup\allowdisplaybreaks", *parts, r"\endgroup"])
