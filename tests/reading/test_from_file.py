import random
import tracemalloc

import openpyxl
import pandas as pd
import pytest

import bgwp_sym as bg

BROODS = [(2, 1), (0, 3), (2, 1), (1, 0)]
CLEAN = "daughters,sons\n2,1\n0,3\n2,1\n1,0\n"
EXPECTED = bg.Joint({(2, 1): "1/2", (0, 3): "1/4", (1, 0): "1/4"})


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")),
        ("Gelege für Größe\n" + CLEAN).encode("cp1252"),
        *(CLEAN.replace(",", separator) for separator in ";\t"),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,\n")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Nests, 2019\n\n" + CLEAN.upper().replace(",", " , "),
        "girls;boys\n2,0;1,0\n0;3\n2.0;1\n1;0",
        "f m\n2.000e+00 1E0\n0e+00 3\n20e-1 1\n1 0",
        "F,M,Count\n2,1,2\n0,3,1\n1,0,1\n5,5,0\n",
        'nest,size,males,note\na,3,1,"wet, cold"\nb,3,3,All died\nc,3,1,\nd,1,0,x\n',
        "total,females,males\n3,2,1\n3,0,3\n3,2,1\n1,1,0\n",
    ],
    ids=repr,
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    assert read(content) == EXPECTED


def test_columns_can_be_named(read):
    content = CLEAN.replace("daughters,sons", "Töchter,Söhne")
    assert read(content, daughters="töchter", sons="Söhne") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2,\n", "line 6: the value for sons is missing"),
        (CLEAN + "-1,2\n", "line 6.*daughters.*negative"),
        (CLEAN + "1.5,2\n", "line 6.*fractional"),
        (CLEAN + "1,2,3\n", "line 6.*more cells"),
        (CLEAN + "1.000,2\n", "line 6.*may mean 1 or 1000"),
        ("nest,f,m\na,1,2\nb,2,2\nTotal,3,4\n", "line 4.*totals row"),
        (CLEAN + "1,1\n6,6\n", "line 7.*totals row"),
        ("f,females,m\n1,1,1\n", "line 1.*ambiguous"),
        ("f,m,n\n1,1,7\n", "line 1.*ambiguous.*count"),
        ("total,males\n2,3\n", "line 2.*do not add up"),
        ('f,m,note\n1,2,"open\n3,4,x\n5,6,y\n', "line 2.*quotation mark"),
        ("1,2\n" + CLEAN, "line 1.*above the header"),
        ("a,b\n1,2\n", "no header"),
        ("f,m\n", "no broods"),
        ("", "empty"),
    ],
)
def test_a_bad_row_names_its_line_and_cause(read, content, message):
    with pytest.raises(bg.ModelError, match=message):
        read(content)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "broods.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("2019")
    for row in (["Nests"], [], ["Girls", "Boys"], *BROODS):
        sheet.append(row)
    book.save(path)
    assert bg.read_broods(path) == EXPECTED
    book.copy_worksheet(sheet).append(["=SUM(A4:A7)", "=SUM(B4:B7)"])
    book.save(path)
    with pytest.raises(bg.ModelError, match="several sheets"):
        bg.read_broods(path)
    assert bg.read_broods(path, sheet="2019") == EXPECTED
    with pytest.raises(bg.ModelError, match="line 8"):
        bg.read_broods(path, sheet="2019 Copy")
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(bg.ModelError, match="not a readable workbook"):
        bg.read_broods(path)


def test_pairs_and_data_frames():
    frame = pd.DataFrame(BROODS, columns=["Females", "Males"])
    assert bg.Joint.from_counts(BROODS) == bg.Joint.from_counts(frame.astype(float)) == EXPECTED
    with pytest.raises(bg.ModelError, match="row 1.*missing"):
        bg.Joint.from_counts(frame.replace(3, None))


def test_a_missing_file_is_a_clear_error(tmp_path):
    with pytest.raises(bg.ModelError, match="cannot read.*Check the path"):
        bg.read_broods(tmp_path / "nothing.csv")


def test_memory_does_not_grow_with_the_rows(tmp_path):
    def peak(repeats):
        path = tmp_path / "long.csv"
        path.write_text("f,m\n" + "2,1\n0,3\n2,1\n1,0\n" * repeats)
        tracemalloc.start()
        try:
            assert bg.read_broods(path) == EXPECTED
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(300) + 50_000 > peak(4000)


@pytest.mark.parametrize("seed", range(40))
def test_random_dialects_read_alike(read, seed):
    rng = random.Random(seed)
    broods = [(rng.randrange(5), rng.randrange(5)) for _ in range(rng.randint(1, 12))]
    separator, ending = rng.choice(",;\t"), rng.choice(["\n", "\r\n", "\r"])
    styles = ["{}", " {} ", '"{}"', "{}.0", '"{},0"']
    columns = rng.sample([("Girls", 1, 0), ("MALES", 0, 1), (" size", 1, 1)], rng.randint(2, 3))
    rows = [[name for name, _, _ in columns]]
    rows += [[rng.choice(styles).format(a * f + b * m) for _, a, b in columns] for f, m in broods]
    lines = ["Données"] * rng.randrange(2) + [separator.join(row) for row in rows]
    content = ending.join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    assert read(content) == bg.Joint.from_counts(broods)


def test_damaged_files_give_a_law_or_a_model_error(read):
    rng, refused = random.Random(0), 0
    for _ in range(500):
        content = bytearray(CLEAN.encode(rng.choice(["utf-8", "utf-8", "utf-16"])))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.randrange(3)] = rng.choices(b'",;\t\n\r\0 .-e9\xff\xfe', k=2)
        try:
            assert read(bytes(content)).pgf(1, 1) == 1
        except bg.ModelError as error:
            refused += "line" in str(error)
    assert refused > 250


@pytest.mark.parametrize("row", ['"1"2,1,x', '1, ""2,x', '"1","1"0,"a,b"'])
def test_a_count_that_goes_on_after_its_quotes_is_refused(read, row):
    with pytest.raises(bg.ModelError, match="line 4.*after its closing quotation mark"):
        read(f'f,m,note / 1,1,"two / lines" / {row}')


def test_stray_quotes_in_a_note_and_padding_after_quotes_are_harmless(read):
    content = 'note,"f" ,m / "big"nest,"2" ,1 / 5" deep,0,"3" / "a ""b""c,d",2,1 / ,1,0'
    assert read(content) == EXPECTED
