import pytest

import bgwp_sym as bg


@pytest.fixture
def read(tmp_path):
    """Read bytes, or text in which " / " ends a line."""

    def read(content, **options):
        path = tmp_path / "broods.csv"
        text = isinstance(content, str)
        path.write_bytes(content.replace(" / ", "\n").encode() if text else content)
        return bg.read_broods(path, **options)

    return read
