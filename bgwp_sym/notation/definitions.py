"""What the letters and marks of a document stand for, so that each is explained once."""

from collections.abc import Callable, Hashable, Iterable

from .prose import Sentence, Span, sentence

_MARKS = (r"\dagger", r"\ddagger", r"\ast", r"\star", r"\diamond")


class Definitions:
    """Printing a formula says what it `need`s. Whoever shows it then `take`s what is new."""

    def __init__(self) -> None:
        self._meanings: dict[str, Hashable] = {}
        self._waiting: dict[str, Callable[[], list[str]]] = {}
        self._marks: dict[str, str] = {}
        self._listed = 0

    def need(self, name: str, meaning: Hashable, lines: Callable[[], list[str]]) -> None:
        """`lines` define `name`. They are shown unless it has this meaning already."""
        if name not in self._meanings or self._meanings[name] != meaning:
            self._meanings[name], self._waiting[name] = meaning, lines

    def stated(self, name: str, meaning: Hashable) -> None:
        """What is being printed defines `name` by itself."""
        self._meanings[name] = meaning
        self._waiting.pop(name, None)

    def take(self) -> list[str]:
        """The definitions not yet shown, and then those that they need in turn."""
        lines: list[str] = []
        while self._waiting:
            lines += self._waiting.pop(next(iter(self._waiting)))()
        return lines

    def mark(self, assumptions: Iterable[str]) -> str:
        """A superscript with a sign for each assumption, as for a footnote."""
        for assumption in (assumptions := list(assumptions)):
            repeats, which = divmod(len(self._marks), len(_MARKS))
            self._marks.setdefault(assumption, _MARKS[which] * (repeats + 1))
        marks = [mark for assumption, mark in self._marks.items() if assumption in assumptions]
        return f"{{}}^{{{','.join(marks)}}}" if marks else ""

    def take_assumptions(self) -> list[Sentence]:
        """What each mark that is new stands for."""
        new, self._listed = list(self._marks.items())[self._listed :], len(self._marks)
        return [
            Sentence([Span(f"{{}}^{{{mark}}}", True), *sentence(f"Assuming {assumed}.").spans])
            for assumed, mark in new
        ]
