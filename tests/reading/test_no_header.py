"""The advice for a table with no usable header works when it is followed."""

import ast
import re

import pandas as pd
import pytest

import bgwp_sym as bg


@pytest.mark.parametrize(
    ("content", "masses"),
    [
        ("ID,line,offspring / 1,x,0 / 2,x,3 / 3,y,0 / 4,y,1", {0: 2, 1: 1, 3: 1}),
        ("0.0e+00 5.0e+01 / 1.0e+00 3.0e+01 / 2.0e+00 2.0e+01", {0: 5, 1: 3, 2: 2}),
        ("Title / Nachkommen;freq / 0;5 / 2;1", {0: 5, 2: 1}),
        ("daughters,year / 0,1990 / 2,1991", {0: 1, 2: 1}),
        ("0 / 2 / 2", {0: 1, 2: 2}),
    ],
)
def test_counts_of_one_sex(read, content, masses):
    with pytest.raises(bg.ModelError, match="one sex.*GaltonWatson") as caught:
        read(content)
    offered = re.search(r"Finite\((\{.*\}), normalize=True\)", str(caught.value))[1]
    assert bg.Finite(ast.literal_eval(offered), normalize=True) == bg.Finite(masses, normalize=True)


def test_a_long_column_is_not_tallied_from_its_first_rows():
    with pytest.raises(bg.ModelError, match=r"Finite\(collections.Counter\(numbers\), normalize"):
        bg.Joint.from_counts(pd.DataFrame({"offspring": [1] * 1000 + [2]}))


@pytest.mark.parametrize("options", [{}, {"sons": "nMales"}])
def test_a_fixed_size_is_offered(read, options):
    content = "rownames,nMales,Freq / 1,0,2 / 2,1,9 / 3,2,11 / 4,3,3"
    with pytest.raises(bg.ModelError, match="total=3 "):
        read(content, **options)
    expected = bg.Joint.from_counts({(3, 0): 2, (2, 1): 9, (1, 2): 11, (0, 3): 3})
    assert read(content, sons="nMales", total=3) == expected
