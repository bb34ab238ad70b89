"""Writing a file whole, or not at all."""

import os
import shutil
import uuid
from pathlib import Path
from typing import Any

from ..algebra.inputs import file_path
from ..core.errors import ModelError
from ..notation.parsing import quoted


def write_whole(path: Any, content: bytes) -> Path:
    """An existing file is replaced only once the new one is complete."""
    given = file_path(path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(content)  # a pipe or a device must not be replaced
            return given
        try:
            draft.write_bytes(content)
            if target.exists():
                target.open("ab").close()  # renaming would ignore that it is read-only
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(given, error.strerror or error) from None
    return given


def require_writable(path: Any) -> None:
    """Refuse a path before the work that is to fill it. Nothing is written."""
    given = file_path(path)
    target = Path(os.path.realpath(given))
    if os.path.isdir(given):
        raise _unwritable(given, "it is a folder")
    if os.path.exists(given) and not os.path.isfile(given):
        return  # a pipe or a device
    if not os.path.isdir(target.parent):
        raise _unwritable(given, "there is no such folder")
    if not all(os.access(p, os.W_OK) for p in (target.parent, target) if os.path.exists(p)):
        raise _unwritable(given, "permission denied")


def _unwritable(path: Path, cause: Any) -> ModelError:
    return ModelError(
        f"cannot write {quoted(path)}: {cause}. "
        "Give a file in a folder that exists and that you may write to."
    )
