"""Where a long formula breaks."""

import re
from collections.abc import Iterator, Sequence

from ..notation.latex import cases, full_size
from .measuring import Piece, cells, joined, nesting, pieces, text_width, total, width

_HINT = r"\allowbreak "
_MOST_ROWS = 20
_MOST_PIECES = 150
# The items of a list stay whole, however uneven that leaves the lines.
_BETWEEN_ITEMS = 15


def lines(tex: str, room: float) -> list[str]:
    """A formula as lines of at most `room` em, each of which is whole LaTeX."""
    line = pieces(tex)
    if total(line) > room:
        line = list(_opened(line, room - 2))
    found, start, depth = [], 0, 0
    while start < len(line):
        end = _line_end(line, start, depth, room)
        depth += sum(map(nesting, line[start:end]))
        product = start and _is_bracketed(line[start - 1], "close") and _is_bracketed(line[start])
        found.append(r"\times " * bool(product) + _trimmed(line[start:end]))
        start = end
    return [each for each in found if each]


def inline(tex: str, room: float) -> str:
    """A formula that TeX can break in a paragraph `room` em wide."""
    line = pieces(tex)
    if total(line) <= room:
        return tex
    parts, run = [], 0.0
    for piece in _opened(line, room - 1.5):
        if run + piece.width > room - 1.5 and run and piece.role not in ("space", "comma"):
            parts.append(_HINT)
            run = 0
        if piece.head != "\\\\":
            parts.append(" " * piece.after_space + piece.tex)
        # TeX breaks by itself only after a relation or an operator.
        free = piece.role in ("relation", "operator") and piece.head != r"\big"
        run = 0 if free or piece.head == r"\allowbreak" else run + piece.width
    return "".join(parts)


def split_word(word: str, room: float) -> list[str]:
    """Text-mode LaTeX in parts of at most `room` em, cut after a dot where it can be."""
    parts = [""]
    for stretch in re.findall(r"[^.]*\.|[^.]+", word) if text_width(word) > room else [word]:
        unit = r"\\[A-Za-z]+\{(?:[^{}]|\{[^{}]*\})*\}|\\.|[{}]|."
        for part in re.findall(unit, stretch) if text_width(stretch) > room else [stretch]:
            whole = len(re.findall(r"(?<!\\)\{", parts[-1])) == len(
                re.findall(r"(?<!\\)\}", parts[-1])
            )
            if parts[-1] and whole and part[0] != "{" and text_width(parts[-1] + part) > room:
                parts.append("")
            parts[-1] += part
    return parts


def _trimmed(line: Sequence[Piece]) -> str:
    kept = [piece for piece in line if piece.head not in (r"\allowbreak", "\\\\")]
    while kept and kept[-1].role == "space":
        kept.pop()
    return re.sub(r"(?<=[\d.]) (?=\d)", "", joined(kept))


def _is_bracketed(piece: Piece, role: str = "open") -> bool:
    return piece.head == r"\left" or (piece.role == role and piece.head.startswith("\\"))


def _line_end(line: Sequence[Piece], start: int, depth: int, room: float) -> int:
    """The best break: outside brackets, before a relation or a sign, and late in the line."""
    used, best, least = 0.0, start + 1, float("inf")
    # The last two lines share what is left, so that no scrap stands alone.
    rest = total(line[start : start + _MOST_PIECES])
    aim = min(room, 0.6 * rest + 1) if start + _MOST_PIECES >= len(line) else room
    for k in range(start, len(line)):
        if k > start:
            if line[k - 1].head == "\\\\":
                return k
            cost = _cost(line[k - 1], line[k]) + 2 * depth + 12 * (1 - used / aim) ** 2
            cost -= _BETWEEN_ITEMS * (line[k - 1].head == r"\quad" and not depth)
            if cost <= least:
                best, least = k, cost
        used += line[k].width
        depth += nesting(line[k])
        if used > room and line[k].role != "space":
            return best
    return len(line)


def _cost(before: Piece, after: Piece) -> float:
    """Of a break between two pieces."""
    if after.role in ("space", "comma", "close") or before.role in ("open", "sign", "function"):
        return 1000
    if after.role == "relation" or before.head == r"\quad":
        return -1.5 * (before.head == r"\quad")
    if after.role == "operator":
        return 1.5 if after.head in "+-" else 3
    if before.role in ("comma", "space", "text") or after.role == "text":
        return 1.5
    return 6 if after.after_space and before.role != "relation" else 100


def _opened(line: Sequence[Piece], room: float) -> Iterator[Piece]:
    """With each piece that is too wide rewritten in a form that can break."""
    for piece in line:
        # Brackets open sooner than a fraction does, as they read the same afterwards.
        too_wide = piece.width > room * (0.7 if piece.head == r"\left" else 1)
        if too_wide and (tex := _flat(piece, room)) != piece.tex:
            first, *rest = pieces(tex)
            yield from _opened([first._replace(after_space=piece.after_space), *rest], room)
        else:
            yield piece


def _in_brackets(tex: str, left: str = "(", right: str = ")") -> str:
    size = "Big" if any(piece.tall for piece in pieces(tex)) else "big"
    return rf"\{size}l{left} {tex} \{size}r{right}"


def _operand(tex: str) -> str:
    return tex if len(pieces(tex)) == 1 and not tex.startswith(r"\frac") else _in_brackets(tex)


def _flat(piece: Piece, room: float) -> str:
    scripts = "".join(piece.scripts)
    if scripts and width(f"x{scripts}") > room / 2 and piece.tex.endswith(scripts):
        return _lowered(piece.tex.removesuffix(scripts), piece, room)
    if piece.head == r"\left":
        left, inner, right = piece.parts
        return _in_brackets(inner, left, right) + scripts
    tex = _flat_base(piece, room)
    if tex is None:
        return piece.tex
    return _in_brackets(tex) + scripts if scripts else tex


def _lowered(base: str, piece: Piece, room: float) -> str:
    """A script cannot break, so it comes down to the line: an exponent behind Knuth's arrow."""
    inside = {script[0]: script[2:-1] for script in piece.scripts}
    if piece.role == "large":
        return base + _in_brackets(r",\ \dots,\ ".join(inside.values()), "[", "]")
    if "_" in inside:
        fits = width(f"x_{{{inside['_']}}}") <= room / 2
        base += f"_{{{inside['_']}}}" if fits else _in_brackets(inside["_"], "[", "]")
    return _in_brackets(rf"{base} \uparrow {_operand(inside['^'])}") if "^" in inside else base


def _flat_base(piece: Piece, room: float) -> str | None:
    head, parts = piece.head, piece.parts
    if head[0].isdigit():
        groups = re.findall(r"(?:\d\.)?\d{1,10}\.?", head)
        return _HINT.join(groups) if groups[1:] else None
    if head == r"\binom":
        return r"\operatorname{binomial}" + _in_brackets(r",\ ".join(parts))
    if head == r"\frac":
        return r" \big/ ".join(map(_operand, parts))
    if head == r"\sqrt" and parts[0] != "[":
        return _in_brackets(parts[0]) + "^{1/2}"
    if head == "{":
        return parts[0]
    if head.startswith(r"\begin"):
        return _flat_rows(piece, room)
    if head.startswith((r"\text", r"\operatorname")):
        words = (split_word(word, room / 1.1) for word in re.findall(r" *\S+ *", parts[0]))
        return _HINT.join(f"{head}{{{part}}}" for word in words for part in word) or None
    return None


def _flat_rows(piece: Piece, room: float) -> str:
    rows = [[cell for cell in row if cell] for row in cells(pieces(piece.parts[0]))]
    if piece.head != r"\begin{cases}":
        return r";\quad ".join(r",\ ".join(map(joined, row)) for row in rows)
    # A value breaks inside its case, with the condition on the last of its lines.
    left = room - max(total(row[-1]) for row in rows) - 4
    if left > room / 3:
        body = []
        for value, condition in rows:
            first, *rest = map(full_size, lines(joined(value), left))
            body += [first, *(rf"\quad {line}" for line in rest)]
            body[-1] += f" & {joined(condition)}"
        if len(body) <= _MOST_ROWS and width(cases(body)) <= room:
            return cases(body)
    return r"; \\ ".join(r"\quad ".join(map(joined, row)) for row in rows)
