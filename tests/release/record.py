"""Record a release, by running its own code: python -m tests.release.record COMMIT.

COMMIT.json gets its public names and its pickles, and COMMIT-examples.json the examples of its
docs with their values. Read what this prints: it lists the classes that no pickle holds.
"""

import base64
import io
import json
import pickle
import subprocess
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

HERE = Path(__file__).parent
pickled = set()  # the classes that the pickles name


class _Pickler(pickle.Pickler):
    def reducer_override(self, value):
        if isinstance(value, type):
            pickled.add(value)
        return NotImplemented


def _packed(value):
    _Pickler(file := io.BytesIO()).dump(value)
    return base64.b64encode(zlib.compress(file.getvalue(), 9)).decode()


def _stored(make, compute, keep):
    value = make()
    new = _packed(value)
    answers = keep(compute(value))
    repr(value)
    # Use fills an object's caches, and they are pickled with it.
    used = _packed(value)
    return {"new": new, "answers": answers} | ({"used": used} if used != new else {})


def _results(recipes, value_of):
    for name, recipe in recipes.items():
        try:
            yield name, _stored(*recipe, value_of)
        except Exception as error:
            print(f"This release cannot make {name}: {error!r:.100}")


def _surface():
    from tests.release import results, surface, values

    return {
        "names": surface.names(),
        "flags": surface.flags(),
        "csv": {name: surface.csv_columns(name) for name in surface.COMMANDS},
        "json": {name: surface.json_keys(name) for name in surface.COMMANDS},
        "models": {name: _stored(*recipe, _packed) for name, recipe in surface.STORED.items()},
        "printed": {name: _packed(make()) for name, make in surface.PRINTED.items()},
        "results": dict(_results(results.RESULTS, values.value_of)),
    }


def _examples(root):
    from tests.release import examples

    pages = examples.pages(root)
    files = examples.files(root, [statement for page in pages.values() for statement in page])
    return {"files": files} | {
        name: list(zip(page, examples.run(page, files), strict=True))
        for name, page in pages.items()
    }


def _never_pickled():
    """The nodes, errors and printable classes that neither a pickle nor a subclass stands for."""
    from tests.release import examples

    for module in examples.modules():
        for kind in vars(module).values():
            if isinstance(kind, type) and kind.__module__ == module.__name__:
                bases = {base.__name__ for base in kind.__mro__}
                is_result = bases & {"Basic", "Displayed", "BGWPError"}
                if is_result and not any(issubclass(other, kind) for other in pickled):
                    yield kind.__name__


def _write(name, record):
    """As JSON, with a line for each row of each part."""
    parts = []
    for part, rows in record.items():
        if isinstance(rows, dict):
            lines, ends = [f"{json.dumps(key)}: {json.dumps(rows[key])}" for key in rows], "{}"
        else:
            lines, ends = [json.dumps(row, ensure_ascii=False) for row in rows], "[]"
        parts.append(f'"{part}": {ends[0]}\n ' + ",\n ".join(lines) + f"\n{ends[1]}")
    (HERE / f"{name}.json").write_text("{" + ",\n".join(parts) + "}\n", "utf-8")


def record(commit):
    command = ["git", "archive", "--format=zip", commit]
    archive = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        # The imports above wait for this, so that they find the release's package.
        sys.path.insert(0, folder)
        _write(commit, _surface())
        _write(f"{commit}-examples", _examples(Path(folder)))
        print("No pickle holds:", *_never_pickled())


if __name__ == "__main__":
    record(sys.argv[1])
