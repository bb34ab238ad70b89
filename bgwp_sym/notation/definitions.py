"""The definitions of letters such as g, h and q, gathered while a formula is printed."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from .prose import Sentence, Span


class Definitions:
    """Printing a formula says which names it `need`s. Whoever shows it then `take`s their lines."""

    def __init__(self) -> None:
        self._waiting: dict[str, Callable[[], list[str]]] = {}
        self._taken: set[str] = set()

    def need(self, name: str, lines: Callable[[], list[str]]) -> None:
        if name not in self._taken:
            self._waiting[name] = lines

    def given(self, name: str) -> None:
        """What is being printed defines `name` by itself."""
        self._taken.add(name)
        self._waiting.pop(name, None)

    def take(self) -> list[str]:
        """The lines that define each name, and then those that they need in turn."""
        lines: list[str] = []
        while self._waiting:
            self._taken.add(name := next(iter(self._waiting)))
            lines += self._waiting.pop(name)()
        return list(dict.fromkeys(lines))


def define(printer: Any, name: str, lines: Callable[[], list[str]]) -> None:
    """Say how `name` is defined, if the printer is one that shows definitions."""
    if (definitions := getattr(printer, "definitions", None)) is not None:
        definitions.need(name, lines)


def in_words(name: str, words: str, formula: str) -> Sentence:
    """The definition "`name` is `words` `formula`". The words may hold $mathematics$ of ours."""
    parts = [name, *f" is {words} ".split("$"), formula]
    return Sentence(Span(part, is_math=k % 2 == 0) for k, part in enumerate(parts))


def where(lines: Sequence[str]) -> list[str]:
    """Definitions as the lines of a display."""
    leads = [r"\text{where } ", *[r"\hphantom{\text{where }} "] * len(lines)]
    return [lead + line for lead, line in zip(leads, lines, strict=False)]


def met_by(printer: Any, family: str, member: Hashable) -> list[Any]:
    """The members of a family that the printer has met, in order, with this one among them."""
    members: list[Any] = vars(printer).setdefault("_families", {}).setdefault(family, [])
    if member not in members:
        members.append(member)
    return members


def nth(letter: str, k: int) -> str:
    """The name of the member at position `k`: T, T′, T″ and then T^(3)."""
    return letter + "'" * k if k < 3 else f"{letter}^{{({k})}}"
