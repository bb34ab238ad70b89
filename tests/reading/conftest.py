import ast
import re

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


@pytest.fixture
def options_in():
    """The options of each "pass ..." in a message, as `read_broods` takes them."""

    def options_in(message):
        option = r"(\w+)=('[^']*'|\[.*?\]|\d+|True)"
        return [
            {name: ast.literal_eval(value) for name, value in re.findall(option, advice[0])}
            for advice in re.findall(
                rf"(?:[Pp]ass|column:) ((?:{option}(?: and )?)+)", str(message)
            )
        ]

    return options_in
