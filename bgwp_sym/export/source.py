"""Lines of LaTeX source that a co-author can read, and that fit TeX's buffer."""

import re

_COLUMNS = 100
# A row of a table reads best on one line.
_COLUMNS_IN_A_ROW = 240
_OPENING = re.compile(r"\\left\b|\\begin\b|\{")
_CLOSING = re.compile(r"\\right\b|\\end\b|\}")


def wrapped(tex: str) -> str:
    return "\n".join(map(_wrapped_line, tex.split("\n")))


def _wrapped_line(line: str) -> str:
    if len(line) <= (_COLUMNS_IN_A_ROW if " & " in line and "cases" not in line else _COLUMNS):
        return line
    indent = line[: len(line) - len(line.lstrip())]
    rows, depth, in_math = [], 0, False
    row: list[tuple[str, float]] = []  # each word, with the cost of a break before it
    for word in re.findall(r"(?:\\.|\S)+", line):
        leads = re.fullmatch(r"[-+=<>&]|\\[lg]e|\\label.*", word)
        after_row = bool(row) and row[-1][0] == "\\\\"
        cost = 15 * min(depth, 3) + 30 * in_math - 20 * bool(leads) - 60 * after_row
        cost -= 30 * (word == "&" and depth > 0)  # a case's condition stays whole
        row.append((word, cost + 100 * (word == "\\\\")))
        depth += len(_OPENING.findall(word)) - len(_CLOSING.findall(word))
        in_math ^= len(re.findall(r"(?<!\\)\$", word)) % 2 == 1
        while len(row) > 1 and len(indent) + _length(row) > _COLUMNS:
            best = min(range(1, len(row)), key=lambda k: row[k][1] + _length(row[k:]))
            rows.append(row[:best])
            row = row[best:]
    hanging = f"\n{indent}{'  ' * bool(indent)}"
    return indent + hanging.join(" ".join(text for text, _ in each) for each in [*rows, row])


def _length(words: list[tuple[str, float]]) -> int:
    return sum(len(text) + 1 for text, _ in words)
