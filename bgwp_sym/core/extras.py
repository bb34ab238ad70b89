"""Optional dependencies, imported when they are first needed."""

import importlib
from typing import Any

from .errors import BGWPError


class MissingExtraError(BGWPError, ImportError):
    """An optional dependency is not installed."""


def extra(module: str, name: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise MissingExtraError(
            f"{what} needs {package}. Install it with 'pip install {package}', "
            f"or install the extra bgwp-sym[{name}]."
        ) from None
