"""The examples in each release's docs keep their values. Their printed form may change."""

import json
from pathlib import Path

import pytest
import sympy as sp

import bgwp_sym as bg
from tests.release import examples
from tests.release.values import agrees, value_of


def _pages():
    seen = []
    for path in sorted(Path(__file__).parent.glob("*-examples.json")):
        pages = json.loads(path.read_text("utf-8"))
        files = pages.pop("files")
        for name, page in pages.items():
            if page not in seen:
                seen.append(page)
                yield pytest.param(page, files, id=f"{path.stem[:7]}-{name}")


@pytest.mark.parametrize("page, files", list(_pages()))
def test_an_example_keeps_its_value(page, files):
    values = examples.run([statement for statement, _ in page], files)
    changed = [
        (statement, then, now)
        for (statement, then), now in zip(page, values, strict=True)
        if not agrees(now, then)
    ]
    assert changed == []


def test_another_form_agrees_and_another_value_does_not():
    x, y = sp.symbols("x y")
    assert agrees(value_of(x**2 - 1), value_of((x - 1) * (x + 1)))
    third = bg.enclose("1/3", digits=20)
    for now, then in [
        (x - y, y - x),
        (x**2 + sp.Rational(1, 10**9), x**2),
        (bg.enclose("1/3 + 1/10^19", digits=20), third),
        (bg.enclose("1/3", digits=10), third),
        (bg.TooLargeError(), third),
        (sp.Function("f")(x), x),
        (bg.Poisson(1), bg.Bernoulli(1)),
        ("undecided", "holds"),
        ([1, 2], [1]),
    ]:
        assert not agrees(value_of(now), value_of(then))
