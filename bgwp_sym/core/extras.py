"""NumPy and the optional dependencies, imported when they are first needed."""

import importlib
from functools import cache
from typing import Any

from .errors import BGWPError
from .interrupts import uninterrupted


class MissingExtraError(BGWPError, ImportError):
    """An optional dependency is not installed."""


@cache
def load_numpy(module: str = "numpy") -> Any:
    """Call it before importing any module that imports NumPy.

    A compiled library whose import is stopped halfway cannot be imported again in that session.
    """
    with uninterrupted():
        return importlib.import_module(module)


def extra(module: str, name: str, what: str) -> Any:
    try:
        with uninterrupted():
            return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise MissingExtraError(
            f"{what} needs {package}. Install it with 'pip install {package}', "
            f"or install the extra bgwp-sym[{name}]."
        ) from None
