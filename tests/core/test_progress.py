import io
import sys

import pytest

from bgwp_sym.core import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "shown"),
    [(Terminal, 0, True), (Terminal, 60, False), (io.StringIO, 0, False)],
)
def test_a_bar_shows_only_for_long_work_that_someone_watches(monkeypatch, stream, delay, shown):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    assert list(progress.track(range(3), "generations", 3)) == [0, 1, 2]
    assert ("generations" in sys.stderr.getvalue()) == shown
