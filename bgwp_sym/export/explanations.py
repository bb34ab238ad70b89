"""What a document has explained so far, so that it defines a letter or lists an assumption once."""

import re
from collections.abc import Iterable, Sequence

from ..notation.prose import Sentence, Span, sentence
from .displays import sides
from .measuring import width

_MARKS = (r"\dagger", r"\ddagger", r"\ast", r"\star", r"\diamond")
_LONGEST_INLINE = 18  # em


class Explanations:
    """A definition is given again only after its letter has stood for something else."""

    def __init__(self) -> None:
        self._in_force: dict[str, str] = {}
        self._marks: dict[str, str] = {}

    def note(self, lines: Iterable[str]) -> list[str]:
        """Record lines that are being shown. It returns those that were not in force already."""
        new = []
        for line in lines:
            name = f"{line.spans[0].tex} is" if isinstance(line, Sentence) else sides(line)[0]
            name = re.sub(r"\\left|\\right|[{} ]", "", name)
            if self._in_force.get(name) != line.rstrip(",."):
                self._in_force[name] = line.rstrip(",.")
                new.append(line)
        return new

    def where(self, definitions: Iterable[str], lead: str) -> list[str]:
        """The new definitions as one clause, which starts with `lead`."""
        new = self.note(definitions)
        clauses = [line.spans for line in new if isinstance(line, Sentence)]
        formulas = [line for line in new if not isinstance(line, Sentence)]
        if all(width(line) < _LONGEST_INLINE and r"\frac" not in line for line in formulas):
            clauses, formulas = [*clauses, *((Span(line, True),) for line in formulas)], []
        spans = [Span(lead, False)]
        for k, clause in enumerate(clauses):
            last = k == len(clauses) - 1 and not formulas
            spans += [Span(" " if not k else ", and " if last else ", ", False), *clause]
        if not formulas:
            return [Sentence([*spans, Span(".", False)])] if clauses else []
        spans += [Span(", and", False)] * bool(clauses)
        return [Sentence(spans), *(f"{line}," for line in formulas[:-1]), f"{formulas[-1]}."]

    def marked(self, assumptions: Sequence[str]) -> tuple[str, list[Sentence]]:
        """A sign for each assumption, as a superscript, and the footnotes of those that are new."""
        notes = []
        for assumed in assumptions:
            if assumed not in self._marks:
                repeats, which = divmod(len(self._marks), len(_MARKS))
                mark = self._marks[assumed] = _MARKS[which] * (repeats + 1)
                words = sentence(f" assuming {assumed}.").spans
                notes.append(Sentence([Span(f"{{}}^{{{mark}}}", True), *words]))
        marks = ",".join(self._marks[assumed] for assumed in assumptions)
        return rf"\,{{}}^{{{marks}}}" * bool(marks), notes
