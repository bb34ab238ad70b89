"""Broods in memory are read by their names, where they have any."""

from collections import Counter, namedtuple

import numpy as np
import pandas as pd
import pytest

import bgwp_sym as bg

law = bg.Joint.from_counts
pytestmark = pytest.mark.filterwarnings("error")
FRAME = pd.DataFrame({"sons": [2, 0, 0], "daughters": [1, 3, 3]})
EXPECTED = bg.Joint({(3, 0): "2/3", (1, 2): "1/3"})

FORMS = {
    "value_counts": lambda frame: frame.value_counts(),
    "groupby": lambda frame: frame.groupby([*frame]).size(),
    "named tuples": lambda frame: frame.itertuples(index=False),
    "Counter": lambda frame: Counter(frame.itertuples(index=False)),
    "records": lambda frame: frame.to_records(index=False),
    "dicts": lambda frame: frame.to_dict("records"),
    "rows": lambda frame: [row for _, row in frame.iterrows()],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_names_decide_the_order(form):
    for frame in (
        FRAME,
        FRAME[["daughters", "sons"]],
        FRAME.set_axis(["nMales", "females_alive"], axis=1),
        FRAME[["daughters", "sons"]].set_axis(["x", "y"], axis=1),
        FRAME.assign(nest=[*"abc"]),
        pd.DataFrame({"total": [3, 3, 3], "males": [2, 0, 0]}),
    ):
        assert law(form(frame)) == EXPECTED
    foreign = FRAME.set_axis(["hijos", "hijas"], axis=1)
    assert law(form(foreign), daughters="hijas", sons="hijos") == EXPECTED
    with pytest.warns(UserWarning, match="Took 'hijas' for the daughters"):
        assert law(form(foreign[["hijas", "hijos"]])) == EXPECTED
    assert law(form(FRAME[["sons"]]), total=3) == EXPECTED
    with pytest.raises(bg.ModelError, match="'sons' and 'hijas'.*Say which"):
        law(form(FRAME.set_axis(["sons", "hijas"], axis=1)))


def test_each_named_tuple_has_its_own_order():
    sons_first = namedtuple("Brood", "sons daughters")
    assert law([sons_first(2, 1), (3, 0), sons_first(0, 3)]) == EXPECTED
    assert law([{"x": 3, "y": 0}, {"y": 2, "x": 1}, {"y": 0, "x": 3}]) == EXPECTED


def test_masses_with_names():
    assert bg.Joint(FRAME.value_counts(), normalize=True) == EXPECTED
    assert bg.Joint(Counter(FRAME.itertuples(index=False)), normalize=True) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (10**20, "too large"),
        (10**5000, "too large"),
        (-(10**5000), "negative"),
        (np.timedelta64(1, "D"), "not a whole number"),
    ],
    ids=["large", "unprintable", "negative", "time"],
)
def test_a_cell_that_is_no_count_is_refused(cell, cause):
    for broods in ([(cell, 1)], [{"daughters": cell, "sons": 1, "year": 1990}]):
        with pytest.raises(bg.ModelError, match=cause):
            law(broods)
    assert law([{"daughters": 2, "sons": 1, "note": cell}]) == bg.Joint({(2, 1): 1})


def test_a_brood_may_be_seen_any_number_of_times():
    assert law({(1, 1): 10**5000, (1, 2): 10**5000}) == bg.Joint({(1, 1): "1/2", (1, 2): "1/2"})
    with pytest.warns(UserWarning, match="5001 digits"):
        law({(1, 1): 1, (1, None): 10**5000}, skip_incomplete=True)
