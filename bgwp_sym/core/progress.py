"""A progress bar for work that turns out to be long."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")

DELAY_SECONDS = 2.0


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def track(items: Iterable[T], label: str, total: float | None = None) -> Iterator[T]:
    """Yield `items`, with a bar once they have taken two seconds in a terminal or notebook."""
    if not _someone_is_watching():
        yield from items
        return
    start = time.monotonic()
    bar: Any = None
    try:
        for done, item in enumerate(items):
            if bar is not None:
                bar.update()
            elif time.monotonic() - start >= DELAY_SECONDS:
                # The plain bar also works in Jupyter, where the widget one needs ipywidgets.
                from tqdm import tqdm

                bar = tqdm(desc=label, total=total, initial=done, leave=False, file=sys.stderr)
            yield item
    finally:
        if bar is not None:
            bar.close()
