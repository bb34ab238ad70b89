"""Record the release that is imported: python -m tests.release.record COMMIT."""

import base64
import json
import pickle
import sys
import zlib
from pathlib import Path

from tests.release import surface


def _packed(value):
    return base64.b64encode(zlib.compress(pickle.dumps(value), 9)).decode()


def _stored(make, compute):
    value = make()
    new = _packed(value)
    answers = compute(value)
    # Use fills an object's caches, and they are pickled with it.
    return {"new": new, "used": _packed(value), "answers": _packed(answers)}


if __name__ == "__main__":
    record = {
        "names": surface.names(),
        "flags": surface.flags(),
        "csv": {name: surface.csv_columns(name) for name in surface.COMMANDS},
        "json": {name: surface.json_keys(name) for name in surface.COMMANDS},
        "pickles": {name: _stored(*recipe) for name, recipe in surface.STORED.items()},
        "results": {name: _packed(make()) for name, make in surface.RESULTS.items()},
    }
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n}"
        for part, rows in record.items()
    )
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text("{" + ",\n".join(parts) + "}\n")
