"""Broods that may be larger than their daughters and sons are read, with a warning."""

import random

import pytest

import bgwp_sym as bg

law = bg.Joint.from_counts
pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.filterwarnings("ignore:Left out")]

COUNTS = "A,1990,1,2,3,0 / B,1990,0,1,3,2 / C,1990,2,2,4,0 / D,1991,1,0,4,3 / E,1991,1,2,3,0"
AS_WRITTEN = law([(2, 1), (1, 0), (2, 2), (0, 1), (2, 1)])
COMPLETE = law([(2, 1), (2, 2), (2, 1)])


@pytest.fixture
def readings(read, options_in):
    """The law as it is read, and then by each way out of the one warning, which names `column`."""

    def readings(content, column, **options):
        with pytest.warns(UserWarning) as told:
            first = read(content, **options)
        (warning,) = (w.message for w in told if "Left out" not in str(w.message))
        assert repr(column) in str(warning)
        return [first, *(read(content, **options | more) for more in options_in(warning))]

    return readings


@pytest.mark.parametrize("options", [{}, {"daughters": "female", "sons": "male"}])
@pytest.mark.parametrize("names", ["nestlings,missing", "pollos,temp", "mass,age", "eggs,dead"])
def test_a_size_and_the_unsexed_under_any_names(readings, names, options):
    content = f"nest,year,male,female,{names} / {COUNTS}"
    assert readings(content, names.split(",")[0], **options) == [AS_WRITTEN, COMPLETE, AS_WRITTEN]


def test_a_size_alone(readings):
    content = "f,m,Wurf / 2,1,3 / 1,0,3 / 2,2,4 / 0,1,4 / 2,1,3 / 2,1,NA"
    assert readings(content, "Wurf", count="")[1] == COMPLETE


def test_a_size_that_is_reached_at_one_value_only(readings):
    content = "nest,f,m,clutch / a,2,1,3 / b,1,0,4 / c,2,1,3 / d,1,1,4 / e,1,1,5"
    assert readings(content, "clutch")[1] == law([(2, 1)])


def test_a_size_that_never_varies(readings):
    assert readings("f,m,huevos / 2,2,4 / 1,3,4 / 1,0,4", "huevos")[1] == law([(2, 2), (1, 3)])


def test_abbreviated_names(readings):
    content = (
        "nest_ID,Total clutch size,male_chi+eggs,female_chi+eggs,unkn_sex_eggs+chiks"
        " / A,4,2,2,0 / B,4,1,0,3 / C,3,,, / D,3,1,2,0"
    )
    options = {"daughters": "female_chi+eggs", "sons": "male_chi+eggs", "skip_incomplete": True}
    assert readings(content, "unkn_sex_eggs+chiks", **options)[1] == law([(2, 2), (2, 1)])


@pytest.mark.parametrize(
    "rows",
    [
        "nest,f,m,day,mass / a,2,1,0,3 / b,1,0,2,3 / c,0,1,1,2 / d,1,1,3,5",
        "nest,f,m,day,age,mass / a,2,1,0,0,3 / b,1,0,2,1,4 / c,0,1,1,0,2 / d,1,1,0,3,5",
    ],
)
def test_columns_that_add_up_to_a_size_that_is_seldom_reached(readings, rows):
    assert readings(rows, "mass")[1] == law([(2, 1)])


@pytest.mark.parametrize("unsexed", [True, False])
def test_the_other_sex_under_another_name(readings, unsexed):
    rows = ["3,1,2,0", "3,0,1,2", "4,2,2,0", "4,1,0,3", "4,1,3,0"]
    content = " / ".join(
        row if unsexed else row.rpartition(",")[0] for row in ["size,males,hembras,ind", *rows]
    )
    as_written = law([(2, 1), (3, 0), (2, 2), (3, 1), (3, 1)])
    found = readings(content, "hembras", sons="males", total="size", count="")
    assert found == [as_written, law([(2, 1), (2, 2), (3, 1)]), as_written]


def test_the_unsexed_begin_far_down_and_one_size_is_mistyped(read):
    rows = ["2,1,3", "1,1,2"] * 600 + ["2,2,3"] + ["1,0,4"] * 200
    with pytest.warns(UserWarning, match="'pollos'.* larger in 200"):
        read("\n".join(["f,m,pollos", *rows]))


@pytest.mark.parametrize(
    "content",
    [
        "id,f,m / 1,1,0 / 2,1,1 / 3,0,1 / 4,2,2",
        "nest,f,m,pollos / a,2,1,3 / b,1,0,1 / c,2,2,4",
        "nest,f,m,fledged,dead / a,2,1,3,0 / b,1,0,0,1 / c,2,2,2,2 / d,1,1,2,0",
        "nest,f,m,parity / a,1,0,1 / b,0,1,1 / c,0,1,3 / d,1,0,2",
        "nest,f,m,unsexed,eggs / a,2,1,0,3 / b,1,0,2,3 / c,2,2,0,4",
        "nest,f,m,start,end / a,1,1,100,102 / b,2,0,110,112 / c,0,2,104,106",
    ],
)
def test_clean_tables_have_no_warning(read, content):
    assert isinstance(read(content, skip_incomplete=True), bg.Joint)


@pytest.mark.parametrize("seed", range(20))
def test_unrelated_columns_have_no_warning(read, seed):
    rng = random.Random(seed)
    broods = [(rng.randrange(4), rng.randrange(4)) for _ in range(rng.randint(20, 60))]
    rows = [
        [k, f, m, rng.randint(1, 6), rng.randint(90, 130), rng.randint(0, f + m), f + m]
        for k, (f, m) in enumerate(broods)
    ]
    lines = ["nest,f,m,age,day,fledged,Summe", *(",".join(map(str, row)) for row in rows)]
    assert read("\n".join(lines)) == law(broods)


def test_enough_agreement_outweighs_a_harmless_name(read):
    rows = " / 2,1,3 / 1,1,2 / 1,0,4"
    assert read("f,m,age" + rows) == law([(2, 1), (1, 1), (1, 0)])
    with pytest.warns(UserWarning, match="'age' equals the daughters and sons in 8 broods"):
        read("f,m,age" + rows * 4)
