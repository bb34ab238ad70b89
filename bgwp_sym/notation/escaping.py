"""Users' text as LaTeX that pdflatex prints as text."""

import unicodedata

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩϵϑϕςµ",
        """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
        tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
        epsilon vartheta phi varsigma mu""".split(),  # noqa: SIM905
        strict=True,
    )
)
_MATH = {letter: "\\" + name for letter, name in GREEK.items()} | {
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "∞": r"\infty",
    "×": r"\times",
    "±": r"\pm",
    "·": r"\cdot",
    "→": r"\to",
    "∈": r"\in",
    "∪": r"\cup",
    "−": "-",
    "<": "<",
    ">": ">",
    "|": "|",
}
_TEXT = (
    {character: "\\" + character for character in "%&_#${}"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "[": "{[}",
        "]": "{]}",
        "`": r"\textasciigrave{}",
        "ß": r"\ss{}",
        "æ": r"\ae{}",
        "Æ": r"\AE{}",
        "œ": r"\oe{}",
        "Œ": r"\OE{}",
        "ø": r"\o{}",
        "Ø": r"\O{}",
        "ł": r"\l{}",
        "Ł": r"\L{}",
        "ı": r"\i{}",
        "–": "--",
        "—": "---",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "…": "...",
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def escape(text: str) -> str:
    r"""`text` for LaTeX's text mode, in ASCII. A character with no glyph shows its code point.

    >>> print(escape("50% of α_1, Müller"))
    50\% of \ensuremath{\alpha}\_1, M\"{u}ller
    """
    pieces: list[str] = []
    for character in unicodedata.normalize("NFC", text):
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in _MATH or not all(mark in _ACCENTS for mark in marks):
            base, marks = character, []
        if base in _ACCENTS and pieces:
            piece, marks = pieces.pop(), [base]
        else:
            piece = _unaccented(base)
        for mark in marks:
            piece = f"\\{_ACCENTS[mark]}{{{piece}}}"
        pieces.append(piece)
    return "".join(pieces)


def _unaccented(character: str) -> str:
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character in _TEXT:
        return _TEXT[character]
    if character.isspace():
        return " "
    if " " < character <= "~":
        return character
    kind, _, code = unicodedata.decomposition(character).partition(" ")
    if kind in ("<sub>", "<super>") and " " not in code:
        return rf"\text{kind[1:-1]}script{{{_unaccented(chr(int(code, 16)))}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
