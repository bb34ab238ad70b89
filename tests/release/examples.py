"""Find and run the examples in a release's docs. This file runs under every release."""

import contextlib
import doctest
import importlib
import inspect
import io
import pkgutil
import re
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import sympy as sp

import bgwp_sym as bg
from tests.release import surface
from tests.release.values import value_of

# A docstring's examples use the names of its module without importing them.
PUBLIC = {name: getattr(home, name) for home in (bg.paper, bg.bounds, bg) for name in home.__all__}


def pages(root):
    """The statements of each page of the docs, and of each public docstring."""
    found = {
        path.relative_to(root).as_posix(): doctest.DocTestParser().get_examples(
            path.read_text("utf-8")
        )
        for path in sorted([root / "README.md", *root.glob("docs/**/*.md")])
    }
    objects = [*PUBLIC.values(), *map(type, surface.unnamed().values())]
    classes = [base for kind in filter(inspect.isclass, objects) for base in kind.__mro__]
    public = {*PUBLIC, *(kind.__name__ for kind in classes)}
    for module in modules():
        for test in doctest.DocTestFinder().find(module):
            name = test.name.removeprefix(f"{module.__name__}.").removeprefix("__test__.")
            if name.split(".")[0] in public and "._" not in name:
                found[name] = test.examples
    return {
        name: [example.source.rstrip() for example in examples]
        for name, examples in found.items()
        if examples
    }


def modules():
    names = (module.name for module in pkgutil.walk_packages(bg.__path__, "bgwp_sym."))
    return [bg, *(importlib.import_module(name) for name in names if "__main__" not in name)]


def files(root, statements):
    """The text of the files that the statements read."""
    names = re.findall(r'"(examples/[\w.]+)"', "\n".join(statements))
    return {name: (root / name).read_text("utf-8") for name in names}


def run(statements, files):
    """The values that each statement shows in a REPL, or its error. What it prints is let go."""
    namespace = {"sp": sp, **PUBLIC}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, "utf-8")
        return [value_of(_shown(statement, namespace)) for statement in statements]


def _shown(statement, namespace):
    shown = []
    with (
        mock.patch("sys.displayhook", shown.append),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            exec(compile(statement + "\n", "<example>", "single"), namespace)
        except bg.BGWPError as error:
            return [error]
    shown = [value for value in shown if value is not None]
    if shown:
        namespace["_"] = shown[-1]
    return shown
