"""With a row for each child: labels that are used again, young with no row, and no label."""

import datetime
import random

import pandas as pd
import pytest

import bgwp_sym as bg

law = bg.Joint.from_counts
pytestmark = pytest.mark.filterwarnings("error")

MERGED, PARTED = law([(1, 2), (2, 1)]), law([(1, 1), (1, 0), (0, 1), (1, 1)])
BY_NEST = {"brood": "nest", "sex": "male", "female": 0}


def two_seasons(first, second, sizes=False):
    rows = [("temp;nest;male", "brood.size")]
    rows += [(f"{first};a;1", 2), (f"{first};a;0", 2), (f"{first};b;0", 1)]
    rows += [(f"{second};a;1", 1), (f"{second};b;1", 2), (f"{second};b;0", 2)]
    return "\n".join(f"{row};{size}" if sizes else row for row, size in rows)


@pytest.mark.parametrize(
    "seasons",
    [
        (1990, 1991),
        ("1990.0", "1991.0"),
        ("1990/91", "1991/92"),
        ("1999-2000", "2000-2001"),
        ("1990-05-01", "1990-06-20"),
        ("1990-05-01 08:30:00", "1991-05-01T09:00"),
        ("28.04.1990", "02.06.1990"),
        ("4/28/90", "6/2/90"),
        ("01-May-1990", "20-Jun-1990"),
        ("29-Feb", "20-Jun"),
        (19900501, 19910503),
    ],
)
def test_years_or_dates_under_any_name(read, options_in, seasons):
    with pytest.warns(UserWarning, match="more than one 'temp'") as told:
        assert read(two_seasons(*seasons), **BY_NEST) == MERGED
    assert read(two_seasons(*seasons), **BY_NEST | options_in(told[0].message)[0]) == PARTED


@pytest.mark.parametrize("seasons", [(1990, 1991), ("wet", "dry"), (1, 2)])
def test_a_size_shows_that_labels_are_used_again(read, options_in, seasons):
    content = two_seasons(*seasons, sizes=True)
    with pytest.warns(UserWarning) as told:
        assert read(content, **BY_NEST) == MERGED
    assert "'brood.size' looks like the size" in str(told[-1].message)
    assert read(content, **BY_NEST | options_in(told[-1].message)[0]) == PARTED


def test_dates_in_a_frame():
    days = [datetime.date(1990, 5, 1)] * 2 + [datetime.date(1990, 7, 1)] * 2
    frame = pd.DataFrame({"nest": 1, "sex": [*"FMFF"], "puesta": pd.to_datetime(days)})
    with pytest.warns(UserWarning, match="'puesta'"):
        law(frame, brood="nest")


def test_the_second_year_begins_far_down(read):
    rows = [f"{year},{k},{sex}" for year in (2001, 2002) for k in range(600) for sex in "FM"]
    with pytest.warns(UserWarning, match="'anno'"):
        read("\n".join(["anno,nest,sex", *rows]), brood="nest")


def test_young_with_no_row(read, options_in):
    content = "nest,sex,pollos / a,F,2 / a,M,2 / b,F,4 / b,F,4 / c,M,1"
    with pytest.warns(UserWarning, match="'pollos'.*larger in 1") as told:
        as_written = read(content, brood="nest")
    is_size, is_not = options_in(told[0].message)
    assert read(content, brood="nest", **is_not) == as_written == law([(1, 1), (2, 0), (0, 1)])
    with pytest.warns(UserWarning, match="Left out 1 of 3"):
        assert read(content, brood="nest", **is_size) == law([(1, 1), (0, 1)])


def test_a_usual_name_for_the_size_needs_one_agreement(read):
    with pytest.warns(UserWarning, match="'brood size'.*larger in 1"):
        read("nest,sex,brood size / a,F,4 / a,M,4 / c,M,2 / c,M,2", brood="nest")


@pytest.mark.parametrize("seed", range(20))
def test_the_usual_columns_of_a_field_study_have_no_warning(read, seed):
    rng, lines, broods = random.Random(seed), ["nest,sex,anno,hatched,rank,age,g,n,seen"], []
    for nest in range(rng.randint(10, 40)):
        sexes = rng.choices("FM", k=rng.randint(1, 6))
        year, age = rng.randint(1990, 1995), rng.randint(1, 5)
        for rank, sex in enumerate(sexes, 1):
            hatched = datetime.date(year, 4, 28) + datetime.timedelta(rank)
            seen = hatched + datetime.timedelta(rng.randrange(2000))
            size = len(sexes) if seed % 2 else "NA"
            mass = rng.randint(1800, 2200)
            lines.append(f"{nest},{sex},{year},{hatched},{rank},{age},{mass},{size},{seen}")
        broods.append((sexes.count("F"), sexes.count("M")))
    assert read("\n".join(lines), brood="nest") == law(broods)


@pytest.mark.parametrize("unknown", ["", "NA", "?"])
def test_a_child_whose_mother_is_not_known(read, unknown):
    content = (
        f"ChickID,Sex,MumID,Year / 1,1,70,1990 / 2,0,70,1990 / 3,1,{unknown},1990 / 4,0,71,1990"
        " / 5,0,70,1991"
    )
    options = {"brood": ["MumID", "Year"], "sex": "Sex", "female": 0}
    with pytest.raises(bg.ModelError, match="line 4.*'MumID'.*skip_incomplete=True"):
        read(content, **options)
    with pytest.warns(UserWarning, match="Left out 1 of 5 rows.*line 4"):
        assert read(content, **options, skip_incomplete=True) == law([(1, 1), (1, 0), (1, 0)])


def test_merged_cells_are_not_taken_for_unknown_mothers(read):
    with pytest.raises(bg.ModelError, match="line 3.*merged cells"):
        read("nest,sex / A,F / ,M / ,F / B,M / ,F", brood="nest", skip_incomplete=True)
