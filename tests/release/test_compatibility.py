"""Programs and pickles made for a release keep working."""

import base64
import json
import pickle
import zlib
from pathlib import Path

import pytest

import bgwp_sym as bg
from tests.release import results, surface
from tests.release.values import agrees, value_of

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*.json"))
    if "examples" not in path.stem
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def each_pickle(part):
    return pytest.mark.parametrize(
        "name, stored, state",
        [
            pytest.param(name, stored, state, id=f"{commit}-{name}-{state}")
            for commit, release in RELEASES.items()
            for name, stored in release[part].items()
            for state in ("new", "used")
            if state in stored
        ],
    )


def inflated(text):
    return zlib.decompress(base64.b64decode(text))


def unpacked(text):
    return pickle.loads(inflated(text))


def accepts_old_calls(old, new):
    if old is None or new is None:
        return old == new
    positional = [p[0] for p in old if p[1].startswith("POSITIONAL")]
    kept = {name: (kind, default) for name, kind, default in new}
    return (
        [p[0] for p in new[: len(positional)]] == positional
        and all(
            name in kept
            and kept[name][0] in (kind, "POSITIONAL_OR_KEYWORD")
            and default in (None, kept[name][1])
            for name, kind, default in old
        )
        and all(
            default is not None or kind.startswith("VAR_")
            for name, kind, default in new
            if name not in {p[0] for p in old}
        )
    )


def test_a_changed_signature_would_be_caught():
    n, digits = ["n", "POSITIONAL_OR_KEYWORD", None], ["digits", "POSITIONAL_OR_KEYWORD", "None"]
    assert accepts_old_calls([n], [n, digits])
    for new in (
        [n],
        [digits, n],
        [n, [*digits[:2], "6"]],
        [n, digits, ["M", "KEYWORD_ONLY", None]],
    ):
        assert not accepts_old_calls([n, digits], new)


@each_release
def test_names_and_signatures(release):
    now = surface.names()
    old = release["names"]
    assert [n for n in old if n not in now or not accepts_old_calls(old[n], now[n])] == []


@each_release
def test_flags(release):
    now = surface.flags()
    assert all(set(flags) <= set(now[name]) for name, flags in release["flags"].items())


@each_release
@pytest.mark.parametrize("name", surface.COMMANDS)
def test_csv_columns_and_json_keys(release, name):
    assert surface.csv_columns(name)[: len(release["csv"][name])] == release["csv"][name]
    assert set(release["json"][name]) <= set(surface.json_keys(name))


@each_pickle("models")
def test_a_pickle_opens_equals_a_new_object_and_computes_the_same(name, stored, state):
    make, compute = surface.STORED[name]
    opened = unpacked(stored[state])
    assert opened == make() and hash(opened) == hash(make())
    for now, then in zip(compute(opened), unpacked(stored["answers"]), strict=True):
        assert now.lower <= then.upper and then.lower <= now.upper
        assert now.width < 1e-11 and now.digits == then.digits


@each_release
@pytest.mark.parametrize("name", surface.PRINTED)
def test_a_pickled_result_opens_and_prints_as_a_new_one(release, name):
    opened, new = unpacked(release["printed"][name]), surface.PRINTED[name]()
    assert repr(opened) == repr(new) and bg.latex(opened) == bg.latex(new)


@each_pickle("results")
def test_a_pickled_result_opens_whole_and_keeps_its_value(name, stored, state):
    make, ask = results.RESULTS[name]
    opened = unpacked(stored[state])
    assert agrees(value_of(ask(opened)), stored["answers"])
    assert repr(pickle.loads(pickle.dumps(opened))) == repr(opened)
    if name in results.ERRORS:
        assert isinstance(opened, bg.BGWPError) and opened.args
    elif name not in ("Limits", "a Verdict"):
        assert bg.latex(opened)
    if state == "new" and name in results.FORMULAS:
        assert agrees(value_of(make()), stored["answers"])
    elif state == "new" and name not in results.ERRORS:
        new = make()
        assert type(opened) is type(new)
        assert [field for field in vars(new) if not hasattr(opened, field)] == []
