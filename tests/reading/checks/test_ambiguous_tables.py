"""A table that may not be what its header says is refused, with a way out that works."""

import random
import re

import pytest

import bgwp_sym as bg

law = bg.Joint.from_counts
NESTS = law([(2, 1), (1, 1), (1, 0)])
MOSTLY_EMPTY = law({(0, 0): 90, (3, 3): 10})
CHICKS = "c1,A,1,0 / c2,A,0,1 / c3,A,0,1 / c4,B,1,0 / c5,B,0,1 / c6,C,0,1"


@pytest.fixture
def ways_out(read, options_in):
    """The laws that each of an error's ways out gives, after checking that it names the column."""

    def ways_out(content, column):
        with pytest.raises(bg.ModelError, match=re.escape(repr(column))) as caught:
            read(content)
        return [read(content, **options) for options in options_in(caught.value)]

    return ways_out


@pytest.mark.parametrize(
    "name",
    [
        *("nests", "observed", "pairs", "nFamilies", "N_nests", "nest count", "No. of pairs"),
        *(
            "NOBS",
            "tally",
            "cases",
            "Anzahl",
            "effectif",
            "x",
            "how often",
            "n",
            "Total nests",
            "nests in plot",
            "group count",
        ),
    ],
)
def test_frequencies_under_any_name(ways_out, name):
    found = ways_out(f"daughters,sons,{name} / 0,0,90 / 3,3,10", name)
    assert found == [MOSTLY_EMPTY, law([(0, 0), (3, 3)])]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("Anzahl,f,m / 90,0,0 / 10,3,3", "Anzahl"),
        (",f,m,Anzahl / 1,0,0,90 / 2,3,3,10", "Anzahl"),
        ("males,total,Anzahl / 0,0,90 / 3,6,10", "Anzahl"),
        ("f,m,nests / 0,0,50 / 3,3,10 / 0,0,40", "nests"),
        ("site,f,m,Anzahl / A,0,0,50 / A,3,3,4 / B,0,0,40 / B,3,3,6", "Anzahl"),
        ("Jahr,f,m,Anzahl / 2019,0,0,50 / 2019,3,3,4 / 2020,0,0,40 / 2020,3,3,6", "Anzahl"),
    ],
)
def test_frequencies_beside_other_columns(ways_out, content, column):
    assert ways_out(content, column)[0] == MOSTLY_EMPTY


@pytest.mark.parametrize("shares", [("0.9", "0.1"), ("90%", "10%"), ("89.5", "10.5")])
def test_shares_of_broods(ways_out, shares):
    content = "f,m,p / 0,0,{} / 3,3,{}".format(*shares)
    assert ways_out(content, "p") == [law([(0, 0), (3, 3)])]


def test_large_frequencies_are_not_taken_for_rings(ways_out):
    assert ways_out("f,m,Anzahl / 0,0,90000 / 3,3,10000", "Anzahl")[0] == MOSTLY_EMPTY


def test_a_count_that_is_the_size_of_each_brood(ways_out):
    assert ways_out("f,m,count / 2,1,3 / 1,1,2 / 1,0,1", "count")[1] == NESTS


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (f"chick,nest,male,female / {CHICKS}", "nest"),
        (f"ring,Mother ID,sons,daughters / {CHICKS}", "Mother ID"),
        (f"Küken,Gelege,m,f / {CHICKS}", "Gelege"),
        ("box,M,F / 1,1,0 / 2,1,0 / 1,0,1 / 3,0,1 / 2,0,1 / 1,0,1", "box"),
        ("nest,year,m,f / 1,19,1,0 / 1,19,0,1 / 1,19,0,1 / 1,20,1,0 / 1,20,0,1 / 2,20,0,1", "nest"),
        ("nest,sex / A,M / A,F / A,F / B,M / B,F / C,F", "sex"),
        # Each chick's row repeats the counts of its whole brood.
        ("nest,sex,f,m / A,M,2,1 / A,F,2,1 / A,F,2,1 / B,M,1,1 / B,F,1,1 / C,F,1,0", "nest"),
        ("nest,male,brood size / A,1,3 / A,0,3 / A,0,3 / B,1,2 / B,0,2 / C,0,1", "nest"),
    ],
)
def test_a_row_for_each_child(ways_out, content, column):
    assert ways_out(content, column)[0] == NESTS


@pytest.mark.parametrize(
    "content", ["chick,f,m / a,1,0 / b,0,1", "female,male" + " / 1,0 / 0,1" * 2]
)
def test_children_with_no_broods(read, content):
    with pytest.raises(bg.ModelError, match="row for each child.*brood="):
        read(content)
    assert read(content, brood="") == law([(1, 0), (0, 1)])


def test_siblings_far_apart_are_noticed(read):
    rows = "".join(f"\n{k % 1500},{k % 2},{1 - k % 2}" for k in range(3000))
    with pytest.raises(bg.ModelError, match="row for each child"):
        read("nest,daughters,sons" + rows)


@pytest.mark.filterwarnings("ignore:Left out 1 of 2")
@pytest.mark.parametrize(
    "name",
    [
        "unsexed",
        "Unknown",
        "n_undet",
        "U",
        "?",
        "sex unknown",
        "not sexed",
        "unsexed on day 8",
        "no sex",
        "nUnsexedChicks",
    ],
)
@pytest.mark.parametrize(
    "table",
    [
        "males,{},clutch size / 1,1,4 / 2,0,3",
        "f,m,{} / 2,1,1 / 1,2,",
        "f,m,{},size / 2,1,1,4 / 1,2,0,3",
    ],
)
def test_unsexed_young(ways_out, table, name):
    assert ways_out(table.format(name), name) == [law([(1, 2)])]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("nest,males,unbestimmt,clutch size / a,1,1,4 / b,2,0,3", "unbestimmt"),
        ("males,unbestimmt,clutch size / 1,1,4 / 2,0,3", "unbestimmt"),
        ("nest,males,unhatched,clutch size / a,1,1,4 / b,2,0,3", "unhatched"),
        ("nest,f,m,rest,eggs / a,3,1,1,5 / b,1,2,0,3", "rest"),
    ],
)
def test_unsexed_young_known_by_their_values(read, content, column):
    with pytest.raises(bg.ModelError, match=f"'{column}' suggests young of unknown sex"):
        read(content)
    with pytest.warns(UserWarning, match="1 of 2"):
        assert read(content.replace(column, "unsexed"), skip_incomplete=True) == law([(1, 2)])


def test_fewer_were_sexed_than_laid(ways_out):
    found = ways_out("clutch size,genotyped,males / 4,3,1 / 3,3,2", "genotyped")
    assert found == [law([(2, 1), (1, 2)]), law([(3, 1), (1, 2)])]


@pytest.mark.parametrize(
    "content",
    [
        "female,male,eggs / 481123,481200,4 / 481377,481201,3",
        "female,male / 481123,0 / 0,481201 / 91377,5",
        "female,male,eggs / 12,7,4 / 15,9,3",
        "female,male,fledged / 112,27,4 / 15,39,3",
        "female,male / 0012,0007 / 0015,0009",
        "female,male / 101,201 / 102,203 / 104,202",
        "female,male / 1,7 / 2,9 / 3,8 / 4,10 / 5,12 / 6,11",
        "female,sons / 4811,1 / 7313,2",
        "females,males / 481123,481200 / 481377,481201",
    ],
)
def test_ring_numbers(ways_out, content):
    header, *rows = (line.split(",") for line in content.split(" / "))
    assert ways_out(content, header[0]) == [law([(int(r[0]), int(r[1])) for r in rows])]


@pytest.mark.parametrize(
    "extras",
    [
        "nest,year,site / 17,2019,3 / 4,2019,1 / 9,2020,3",
        "mass,layDate,female age / 23,104,2 / 19,111,1 / 25,98,4",
        "female ring,male ring / 481123,481200 / 481377,481201 / 481012,481555",
        "mother,father / 12,7 / 31,7 / 12,9",
        "eggs,fledged,dead / 5,2,1 / 2,2,0 / 4,0,1",
        "unsexed,unknown father / 0,yes / ,no / 0,no",
        "nest,pairs,xyz / a,40,7 / b,12,3 / c,33,9",
        "Nr,Jahr,Ring / 1,2019,481123 / 2,2021,481377 / 3,2019,491000",
        "observed,xyz,abc / 2019-05-01,1.5,-1 / 2019-05-03,2.5,4 / 2019-05-09,0.3,2",
        "Summe,sex ratio / 3,0.33 / 2,0.5 / 1,0",
        "nests / 1 / 1 / 1",
    ],
)
def test_harmless_columns_are_ignored(read, extras):
    lines = zip(extras.split(" / "), ["female,male", "2,1", "1,1", "1,0"], strict=True)
    assert read("\n".join(map(",".join, lines))) == NESTS


@pytest.mark.parametrize(
    "content",
    [
        "daughters,sons / 1,0 / 0,1 / 0,1 / 1,0",
        "nest,female,male / a,1,0 / b,0,1 / c,0,1 / d,1,0",
        "nest,year,female,male / a,2019,1,0 / b,2019,0,1 / a,2020,0,1 / b,2020,1,0",
        "mother,female,male / a,2,0 / a,1,1 / b,0,1 / b,3,1",
        "daughters,sons / 12000,11500 / 30000,28000",
        "eggs,female,male / 3000,1200,1150 / 5000,2400,2300",
        "xyz,female,male / 7,2,1 / 3,2,1 / 12,0,1 / 5,1,1",
    ],
)
def test_single_young_and_huge_broods_are_read(read, content):
    rows = [line.split(",")[-2:] for line in content.split(" / ")[1:]]
    assert read(content) == law(rows)


@pytest.mark.parametrize("seed", range(30))
def test_random_columns_beside_real_broods_are_ignored(read, seed):
    rng = random.Random(seed)
    broods = [(rng.randrange(4), rng.randrange(4)) for _ in range(rng.randint(30, 80))]
    # A column of 0 and 1 may by chance be just what a column of the unsexed would be.
    spans = {name: rng.choice([3, 5, 40, 900]) for name in ("abc", "xyz", "mass", "year")}
    other = rng.choice(["females", "total"])
    rows = [[*spans, "males", other]] + [
        [*map(rng.randrange, spans.values()), m, f + m * (other == "total")] for f, m in broods
    ]
    assert read("\n".join(",".join(map(str, row)) for row in rows)) == law(broods)
