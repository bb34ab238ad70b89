"""Forgetting what the package has saved between questions."""

import sys

from sympy.core.cache import clear_cache

from .precision import current_bits, working_precision

_PACKAGE = __name__.partition(".")[0]


def forget_saved_work() -> None:
    """Empty whatever has `cache_clear` at the top of a module, and SymPy's cache of our nodes."""
    with working_precision(current_bits()):  # its lock waits for a computation in another thread
        for name, module in list(sys.modules.items()):
            if name.partition(".")[0] == _PACKAGE:
                for value in list(vars(module).values()):
                    if hasattr(type(value), "cache_clear"):
                        value.cache_clear()
        clear_cache()
