"""A Sphinx extension that lists the API from `__all__`, and reads docstrings as plain text."""

import functools
import importlib
import inspect
import re
import typing
from collections.abc import Iterator
from typing import Any

from docutils.nodes import Node
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import bgwp_sym

# The members of these classes are listed once, and not under each subclass.
SHARED_BASES = ["Law", "Brood", "MatingFunction", "Model"]
PYTHON_BASES = ["object", "BaseException", "str", "list", "tuple"]


def exported(module: Any) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def public_objects() -> list[Any]:
    """Everything in the package's `__all__`, and in that of each module named there."""
    objects = list(exported(bgwp_sym).values())
    modules = [item for item in objects if inspect.ismodule(item)]
    return objects + [item for module in modules for item in exported(module).values()]


def classes_in(annotation: Any) -> Iterator[type]:
    """The package's classes in an annotation such as `list[Check] | None`."""
    if inspect.isclass(annotation) and annotation.__module__.startswith("bgwp_sym"):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from classes_in(argument)


def shared_bases(item: type) -> list[type]:
    return [base for base in item.__mro__[1:] if base.__name__ in SHARED_BASES]


def classes_returned(item: Any) -> Iterator[type]:
    """The package's classes that a function returns, or that a class leads to."""
    if isinstance(item, property):
        yield from classes_returned(item.fget)
    elif isinstance(item, functools.cached_property):
        yield from classes_returned(item.func)
    elif inspect.isclass(item):
        yield from shared_bases(item)
        for name, annotation in inspect.get_annotations(item).items():
            if not name.startswith("_"):
                yield from classes_in(annotation)
        for name, member in inspect.getmembers(item):
            if not name.startswith("_") and not inspect.isclass(member):
                yield from classes_returned(member)
    elif inspect.isfunction(item):
        annotation = item.__annotations__.get("return")
        if isinstance(annotation, str):  # a forward reference, to a class of the same module
            annotation = inspect.unwrap(item).__globals__.get(annotation)
        yield from classes_in(annotation)


def returned_classes() -> list[type]:
    """The classes that users get from public calls, though no `__all__` names them."""
    known = public_objects()
    found = []
    for item in known:  # the list grows, so that the classes found are searched too
        for returned in classes_returned(item):
            if returned not in known and not returned.__name__.startswith("_"):
                known.append(returned)
                found.append(returned)
    return sorted(found, key=lambda returned: returned.__name__)


def entry(module: str, name: str, item: Any) -> str:
    """The autodoc directive for one class or function."""
    if not inspect.isclass(item):
        return f".. autofunction:: {module}.{name}\n"
    lines = [
        f".. autoclass:: {module}.{name}",
        "   :members:",
        "   :undoc-members:",
        f"   :inherited-members: {', '.join(SHARED_BASES + PYTHON_BASES)}",
    ]
    if links := [f":class:`~{base.__module__}.{base.__name__}`" for base in shared_bases(item)]:
        lines += ["", f"   It also has the members of {' and '.join(links)}."]
    return "\n".join(lines) + "\n"


class PublicNames(SphinxDirective):
    """`.. public-names:: module` documents the classes and functions in the module's `__all__`."""

    required_arguments = 1

    def run(self) -> list[Node]:
        (module,) = self.arguments
        names = exported(importlib.import_module(module))
        listed_above = [] if module == "bgwp_sym" else exported(bgwp_sym).values()
        entries = [
            entry(module, name, item)
            for name, item in names.items()
            if callable(item) and item not in listed_above
        ]
        return self.parse_text_to_nodes("\n".join(entries))


class ReturnedClasses(SphinxDirective):
    """`.. returned-classes::` documents the classes that public calls return."""

    def run(self) -> list[Node]:
        entries = [entry(item.__module__, item.__name__, item) for item in returned_classes()]
        return self.parse_text_to_nodes("\n".join(entries))


def escaped(line: str) -> str:
    """A line of prose in which only `code` is markup, so that |x| and G* stay mathematics."""
    parts = re.split(r"(`[^`]+`)", line)
    parts[::2] = [re.sub(r"([\\*|_`:])", r"\\\1", part) for part in parts[::2]]
    parts[1::2] = [rf"\ {code}\ " for code in parts[1::2]]
    return "".join(parts)


def as_restructured_text(paragraph: str) -> str:
    """Examples stay as they are, and a paragraph with indented lines keeps its layout."""
    lines = paragraph.splitlines()
    if paragraph.lstrip().startswith(">>>"):
        return inspect.cleandoc("\n" + paragraph)
    if paragraph.startswith("- "):
        items = re.split(r"^- ", paragraph, flags=re.MULTILINE)[1:]
        return "\n".join("- " + escaped(" ".join(item.split())) for item in items)
    if any(line.startswith((" ", ">>>")) for line in lines):
        return "\n".join([".. code-block:: text", "", *("   " + line for line in lines)])
    # The escaped space keeps an equation number such as (10) from opening a list.
    return "\\ " + escaped(" ".join(lines))


def convert_docstring(*event: Any) -> None:
    """Docstrings are written for `help`, so turn one into what Sphinx reads."""
    _, kind, *_, lines = event
    if kind == "attribute":  # a field has no docstring, and would show that of its descriptor
        lines.clear()
    paragraphs = "\n".join(lines).strip("\n").split("\n\n")
    lines[:] = [*"\n\n".join(map(as_restructured_text, paragraphs)).splitlines(), ""]


def shorten_signature(*event: Any) -> tuple[str, str | None] | None:
    """Leave out `Any`, which says nothing, and the arguments of a class that users never build."""
    _, kind, _, item, _, signature, returns = event
    if signature is None:
        return None
    if kind == "class" and (re.search(r"[( ]_", signature) or item not in public_objects()):
        return "", None
    return re.sub(r": (~typing\.)?Any\b(?! \|)", "", signature), returns


def setup(app: Sphinx) -> None:
    app.add_directive("public-names", PublicNames)
    app.add_directive("returned-classes", ReturnedClasses)
    app.connect("autodoc-process-docstring", convert_docstring)
    app.connect("autodoc-process-signature", shorten_signature)
