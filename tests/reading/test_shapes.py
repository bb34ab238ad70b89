"""A row for each child, a fixed size, incomplete broods, and each of them in every format."""

import io
import random
import tracemalloc
import warnings

import openpyxl
import pandas as pd
import pytest
import xlwt

import bgwp_sym as bg

law = bg.Joint.from_counts
NESTS = law([(2, 1), (1, 1), (1, 0)])
BY_NEST = {"brood": "nest", "sex": "sex"}


def chicks(female, male, header="nest,sex"):
    return f"{header} / A,{male} / B,{female} / A,{female} / C,{female} / B,{male} / A,{female}"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        *((chicks(*codes), BY_NEST) for codes in ("FM", "fm", "♀♂", ("Female", "MALE"))),
        (chicks("♀\ufe0f", " m. "), {"brood": "NEST"}),
        *((chicks(f, m), BY_NEST | {"female": f}) for f, m in ((0, 1), (1, 0), (2, 1), "WM", "MH")),
        (chicks("2.0", "1"), BY_NEST | {"female": "2"}),
        (chicks("FALSE", "TRUE", "nest,male"), {"brood": "nest", "sex": "male", "female": False}),
        (chicks("0,1", "1,0", "nest,male,female"), {"brood": "nest"}),
        (chicks(",x", "x,", "nest,male,female"), {"brood": "nest", "sex": ("male", "female")}),
        (chicks("1,0", "0,1", "nest,a,b"), {"brood": "nest", "sex": ["b", "a"], "female": "a"}),
        (chicks("1,0", "0,1", "nest,a,b"), {"brood": "nest", "daughters": "a", "sons": "b"}),
        ("nest,sex,n / A,F,2 / A,M,1 / B,F,1 / B,M,1 / C,F,1 / C,U,0", BY_NEST | {"count": "n"}),
        (
            "year,nest,sex / 19,1,F / 20,1,F / 19,1.0,M / 19,1,F / 20,１,M / 20,2,F",
            {"brood": ["year", "nest"]},
        ),
    ],
)
def test_a_row_for_each_child(read, content, options):
    assert read(content, **options) == NESTS


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (chicks(0, 1), BY_NEST, "line 2.*'sex'.*female="),
        (chicks(1, 2) + " / D,0", BY_NEST | {"female": 1}, "line 8.*two codes"),
        (chicks(1, 9), BY_NEST | {"female": 1}, "line 2.*two codes"),
        (chicks("F", "M"), BY_NEST | {"female": 1}, "line 2.*'1' is female"),
        (chicks("F", "dead"), BY_NEST | {"skip_incomplete": True}, "line 2.*neither F nor M"),
        (chicks("F", "M?"), BY_NEST, "line 2.*'sex'.*skip_incomplete=True"),
        (chicks("F", "M") + " / ,F", BY_NEST, "line 8.*no brood.*skip_incomplete=True"),
        (chicks("F", "M") + " / #REF!,F", BY_NEST, "line 8.*'nest' has '#REF!'"),
        (chicks("F", "M") + " / a,F", BY_NEST, "line 8.*'a' may or may not be 'A'"),
        (chicks("F", "M") + " / Total,", BY_NEST | {"skip_incomplete": True}, "totals row"),
        (chicks("F", "M") + " / nest,sex / D,F", BY_NEST, "line 8.*neither"),
        ("D,F / " + chicks("F", "M"), BY_NEST, "line 1.*above the header"),
        (chicks("F", "M"), BY_NEST | {"total": 2}, "'A'.*3 young, not 2"),
        (chicks("F", "M"), BY_NEST | {"total": 3}, "'B'.*2 young, not 3.*skip_incomplete"),
        (chicks("F", "M"), {"sex": "sex"}, "brood='nest'"),
        (chicks("F", "M"), {"brood": "box"}, "no header with 'box'"),
        (chicks("F", "M"), {"brood": "sex", "sex": "sex"}, "two roles"),
        (chicks("F", "M"), {"brood": [None]}, "name of a column"),
        (chicks("F", "U"), BY_NEST | {"skip_incomplete": "no"}, "True or False"),
        (chicks("F", "U"), BY_NEST | {"skip_incomplete": pd.NA}, "True or False"),
        (chicks("U", "U"), BY_NEST | {"skip_incomplete": True}, "no brood is complete"),
        (chicks("1,0", "1,1", "nest,f,m"), {"brood": "nest"}, "line 2.*1 in one"),
        (chicks("1,0", "0,1", "nest,a,b"), {"brood": "nest", "sex": ("a", "b")}, "female='a'"),
        ("nest,sex,n / A,F,2 / A,M,1 / B,F,4", BY_NEST, "count='n'"),
        ("males / 3 / 13", {"total": 12}, "line 3.*do not add up"),
        ("males,size / 3,12 / 3,11", {"total": 12}, "line 3.*do not add up"),
        ("males,Anzahl / 3,40 / 4,7", {"total": 12}, "count='Anzahl'"),
        ("3 / males / 4", {"total": 12}, "line 1.*above the header"),
        ("males / 3", {}, "total=12"),
        *(("males / 0", {"total": bad}, "total") for bad in (0, -1, 2.5, True, 10**5000, [12])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_says_why(read, content, options, message):
    with pytest.raises(bg.ModelError, match=message):
        read(content, **options)


def test_a_label_that_spans_years_is_pointed_out(read):
    with pytest.warns(UserWarning, match=r"brood=\['nest', 'year'\]"):
        assert read("nest,year,sex / 1,2019,F / 1,2020,M", **BY_NEST) == law([(1, 1)])


def test_a_blank_in_a_single_column_is_pointed_out(read):
    with pytest.warns(UserWarning, match="Blank rows were ignored, from line 3"):
        assert read("males / 3 /  / 3 / ", total=4) == law([(1, 3)])


def test_a_fixed_size(read):
    expected = law({(9, 3): 2, (12, 0): 1})
    assert read("Broods of 2019 / males / 3 / 0 / 3", total=12) == expected
    assert read("site,girls / M,9 / F,12 / M,9", total=12) == expected
    assert read("boys,total / 3,2 / 0,1", total=12, count="total") == expected
    assert read("boys,12 / 3,12 / 0,12 / 3,12", total="12") == expected


@pytest.mark.parametrize(
    ("content", "options", "left_out"),
    [
        ("f,m / 2,1 / 1, / 1,1 / NA,2 / 1,0 / ?,-", {}, 3),
        ("f,m,total / 2,1,3 / 1,1,2 / 1,1,4 / 1,0,1", {}, 1),
        ("f,m,count / 2,1,1 / 1,1,1 / 1,,7 / 1,0,1", {}, 7),
        (chicks("F", "M") + " / D,F / E,? / D, / D,M", BY_NEST, 2),
        (chicks("1,0", "0,1", "nest,f,m") + " / D,1,0 / D,0,0", {"brood": "nest"}, 1),
    ],
)
def test_incomplete_broods_are_left_out_only_on_request(read, content, options, left_out):
    with pytest.raises(bg.ModelError, match="line.*skip_incomplete=True"):
        read(content, **options)
    with pytest.warns(UserWarning, match=f"Left out {left_out} of {left_out + 3} broods") as told:
        assert read(content, **options, skip_incomplete=True) == NESTS
    assert told[0].filename.endswith("conftest.py")


@pytest.mark.parametrize("row", ["-1,2", "1.5,", "two,1"])
def test_a_wrong_count_is_never_skipped(read, row):
    with pytest.raises(bg.ModelError, match="line 3.*whole number"):
        read(f"f,m / 1,1 / {row}", skip_incomplete=True)


def test_wide_digits_grouped_thousands_and_a_code_fence(read):
    table = "```csv / f;m;count / ２;1;1\u202f250 / 0;3;12\u00a0000 / ```"
    assert read(table) == law({(2, 1): 1250, (0, 3): 12000})
    for ambiguous in ("1 250", "2²"):
        with pytest.raises(bg.ModelError, match="not a whole number"):
            read(f"f,m / 1,{ambiguous}")


def test_pairs_and_frames_take_the_options():
    with pytest.warns(UserWarning, match="1 of 4"):
        assert law([(2, 1), (1, None), (1, 1), (1, 0)], skip_incomplete=True) == NESTS
    frame = pd.read_csv(io.StringIO(chicks("F", "M").replace(" / ", "\n")))
    assert law(frame, **BY_NEST) == law(frame.set_index("nest"), **BY_NEST) == NESTS
    frame = pd.DataFrame({"f": [2, 1, 1], "m": [1, 1, 0]}, index=[40, 7, 12])
    assert law(frame) == NESTS
    with pytest.raises(bg.ModelError, match="DataFrame"):
        law([3, 4], total=12)


def as_xls(*sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.add_sheet(f"page {number}")
        for j, row in enumerate(rows):
            for k, cell in enumerate(row):
                sheet.write(j, k, cell)
    book.save(file)
    return file.getvalue()


def as_xlsx(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def test_old_workbooks(read):
    table = [[], [None, "Girls", "Boys"], [None, 2, 1], [None, 1, 1], [None, 1, 0]]
    assert read(as_xls([], [["Read me"]], table)) == NESTS
    with pytest.raises(bg.ModelError, match="several sheets"):
        read(as_xls(table, table))
    with pytest.raises(bg.ModelError, match="'page 1', line 6.*negative"):
        read(as_xls(table, [*table, [None, 1, -1]]), sheet="Page 1")
    with pytest.raises(bg.ModelError, match="not a readable workbook"):
        read(as_xls(table)[:700])


def test_a_stray_cell_in_the_last_corner_is_refused_before_it_fills_the_memory(read):
    corner = [["f", "m"], [1, 1], *[[]] * (2**16 - 3), [None] * 255 + ["x"]]
    with pytest.raises(bg.TooLargeError, match="stray cells"):
        read(as_xls(corner))


def random_table(rng):
    """Rows of one of the shapes, the options that read them, and the broods in them."""
    shape = rng.choice(["codes", "numbers", "ticks", "fixed"])
    if shape == "fixed":
        sons = [rng.randint(0, 6) for _ in range(rng.randint(1, 12))]
        rows = [["nest", "males"], *([f"n{k}", m] for k, m in enumerate(sons)), ["z", "NA"]]
        return rows, {"total": 6}, [(6 - m, m) for m in sons]
    broods = [(rng.randint(0, 3), rng.randint(1, 3)) for _ in range(rng.randint(1, 12))]
    if rng.random() < 0.5:
        broods = [brood[::-1] for brood in broods]
    codes = {
        "codes": [[code] for code in rng.choice(["FMU", "♀♂?", ("female", "male", "")])],
        "numbers": [[code] for code in (*rng.sample(rng.choice([(0, 1), (1, 2)]), 2), "NA")],
        "ticks": [[1, 0], [0, 1], [0, 0]],
    }[shape]
    rows = [
        [2000 + k // 3, k % 3, *codes[sex]]
        for k, brood in enumerate([*((*brood, 0) for brood in broods), (1, 1, 1)])
        for sex, number in enumerate(brood)
        for _ in range(number)
    ]
    rng.shuffle(rows)
    header = ["year", "nest", *(["female", "male"] if shape == "ticks" else ["sex"])]
    female = codes[0][0] if shape == "numbers" else None
    return [header, *rows], {"brood": ("nest", "year"), "female": female}, broods


def as_text(rows, rng):
    separator, ending = rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"])
    styles = ["{}", " {} ", '"{}"']
    text = ending.join(separator.join(rng.choice(styles).format(c) for c in row) for row in rows)
    return text.encode(
        rng.choice(
            ["utf-8", "utf-8-sig", "utf-16", *["cp1252"] * ("♀" not in text and "♂" not in text)]
        )
    )


@pytest.mark.parametrize("seed", range(100))
def test_random_tables_read_alike_in_every_format(read, seed):
    rng = random.Random(seed)
    rows, options, broods = random_table(rng)
    cases, order = [str.upper, str.lower, str.title], rng.sample(range(len(rows[0])), len(rows[0]))
    rows = [
        [rng.choice(cases)(c) if isinstance(c := row[k], str) else c for k in order] for row in rows
    ]
    titled = [["Données"], []] * rng.randrange(2) + rows
    content = rng.choice([as_xls, as_xlsx, *[lambda rows: as_text(rows, rng)] * 6])(titled)
    with pytest.warns(UserWarning, match=f"Left out 1 of {len(broods) + 1} "):
        assert read(content, **options, skip_incomplete=True) == law(broods)
    with pytest.warns(UserWarning, match="Left out 1 "):
        frame = pd.DataFrame(rows[1:], columns=rows[0])
        assert law(frame, **options, skip_incomplete=True) == law(broods)


def test_damaged_tables_give_a_law_or_a_model_error(read):
    rng, refused = random.Random(0), 0
    for _ in range(400):
        rows, options, _ = random_table(rng)
        content = bytearray(as_xls(rows) if rng.random() < 0.2 else as_text(rows, rng))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) - 1)
            content[at : at + 2] = rng.choices(b'",;\t\n\r\0 .-e9F?\xff\xfe', k=2)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                options = rng.choice([options, options, {}])
                assert read(bytes(content), **options, skip_incomplete=True).pgf(1, 1) == 1
        except bg.ModelError:
            refused += 1
    assert 100 < refused < 390


def test_memory_grows_with_the_broods_and_not_with_their_young(tmp_path):
    def peak(repeats):
        path = tmp_path / "long.csv"
        path.write_text("nest,sex\n" + "".join(f"{k},F\n{k},M\n" for k in range(50)) * repeats)
        tracemalloc.start()
        try:
            assert bg.read_broods(path, **BY_NEST) == law([(repeats, repeats)])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(12) + 50_000 > peak(120)
