"""Pickles name homes that do not move, and the paths of the releases still lead to them."""

import doctest
import inspect
import io
import pickle
import subprocess
import sys
import traceback

import pytest

import bgwp_sym as bg
from bgwp_sym import _old_paths
from tests.release import results, surface
from tests.release.test_compatibility import RELEASES, inflated

OLD = [
    (f"bgwp_sym.{module}", name)
    for module, names in _old_paths.OLD_PATHS.items()
    for name in names.split()
]
FIXED_HOMES = {"bgwp_sym", "bgwp_sym._internal", "bgwp_sym.paper"}


def reference(module, name):
    """The pickle of a class or a function."""
    return f"c{module}\n{name}\n.".encode()


def movable_paths(data):
    """The paths that a pickle names in the package, outside the fixed homes."""
    found = set()

    class Unpickler(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("bgwp_sym") and module not in FIXED_HOMES:
                found.add((module, name))
            return super().find_class(module, name)

    Unpickler(io.BytesIO(data)).load()
    return found


def test_each_old_path_leads_to_today_s_class_or_function():
    for module, name in OLD:
        found = pickle.loads(reference(module, name))
        assert found is _old_paths.current(name)
        assert pickle.loads(pickle.dumps(found)) is found


@pytest.mark.parametrize("commit", RELEASES)
def test_the_table_has_each_path_in_a_release_s_pickles(commit):
    release = RELEASES[commit]
    stored = [*release["models"].values(), *release["results"].values()]
    texts = [*release["printed"].values(), *(each.get("used", each["new"]) for each in stored)]
    assert set().union(*(movable_paths(inflated(text)) for text in texts)) <= set(OLD)


@pytest.mark.parametrize(
    "module, name",
    [
        ("bgwp_sym.core.expressions", "HighRoot"),
        ("bgwp_sym.core.notation", "Named"),
        ("bgwp_sym.core.arithmetic.sums.terms", "UndefinedTermError"),
        ("bgwp_sym.numeric.huge_counts", "HugePaths"),
    ],
)
def test_an_old_path_opens_before_the_package_is_imported(module, name):
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).__name__)"
    run = subprocess.run(
        [sys.executable, "-c", program], input=reference(module, name), capture_output=True
    )
    assert run.stdout.decode().strip() == name, run.stderr


@pytest.mark.parametrize("module", ["bgwp_sym.gone.with_its.package", "bgwp_sym.paper.inside"])
def test_a_module_that_is_gone_answers_for_its_names_alone(module):
    before = set(sys.modules)
    try:
        _old_paths.answer_for(module, ["Poisson"])
        assert pickle.loads(reference(module, "Poisson")) is bg.Poisson
        with pytest.raises(AttributeError, match="Binomial"):
            pickle.loads(reference(module, "Binomial"))
    finally:
        for name in set(sys.modules) - before:
            del sys.modules[name]


def test_new_pickles_name_no_module_that_may_move():
    """If this fails, import the class in bgwp_sym/_internal.py."""
    recipes = [*surface.STORED.values(), *results.RESULTS.values()]
    paths = set().union(*(movable_paths(pickle.dumps(make())) for make, _ in recipes))
    assert {name for _, name in paths} <= {"Counts", "HugePaths"}  # these wait for NumPy


def test_a_traceback_names_the_public_home():
    assert traceback.format_exception_only(bg.ModelError("why")) == ["bgwp_sym.ModelError: why\n"]


def test_doctest_still_finds_the_examples_of_a_public_class_and_its_methods():
    module = inspect.getmodule(bg.ExtinctionTime.cdf)
    found = {test.name.rpartition(".")[2] for test in doctest.DocTestFinder().find(module)}
    assert {"ExtinctionTime", "cdf"} <= found
