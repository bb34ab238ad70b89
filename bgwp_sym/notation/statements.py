"""A model's mathematics as separate statements, so that what models share is said once."""

from collections.abc import Iterable, Sequence

# Between the statements of one line. Each must be true on its own.
AND = r",\quad "
# The same to the eye, between statements that share a condition.
_BOUND = r",\,\quad "


def as_one(statements: Iterable[str]) -> str:
    """A single statement, which can stand under a condition."""
    return AND.join(statements).replace(AND, _BOUND)


def split_common(models: Sequence[Sequence[str]]) -> tuple[list[str], list[str]]:
    """From the lines of each model: the lines that all share, and the rest of each as one."""
    statements = [[line.split(AND) for line in lines] for lines in models]
    each = [[statement for line in lines for statement in line] for lines in statements]
    common = set(each[0]).intersection(*each)
    shared = (AND.join(x for x in line if x in common) for line in statements[0])
    return [*filter(None, shared)], [as_one(x for x in own if x not in common) for own in each]
