import pytest

import bgwp_sym as bg

law = bg.Joint.from_counts


def litters(shares, name="ratio"):
    rows = (
        f"{mother};{size};{s}" for mother, size, s in zip("ABC", (4, 3, 2), shares, strict=True)
    )
    return " / ".join([f"mother;pups;{name}", *rows])


@pytest.mark.parametrize(
    ("shares", "name"),
    [
        (("0.25", "0.666666666666667", "0.5"), "ratio"),
        (("0,25", "0,67", "0,50"), "ratio"),
        ((".250", ".667", ".500"), "ratio"),
        (("0.3", "0.7", "0.5"), "ratio"),
        (("0.25", "0.6666666865348816", "0.5"), "ratio"),
        (("25%", "66.7 %", "50%"), "ratio"),
        (("25", "67", "50"), "% male"),
        (("0.25", "0.6667", "0.5"), "% male"),  # a spreadsheet stores 25% as 0.25
    ],
)
def test_a_share_of_the_total(read, shares, name):
    content = litters(shares, name)
    assert read(content, total="pups", sons=name) == law([(3, 1), (1, 2), (1, 1)])
    assert read(content, total="pups", daughters=name) == law([(1, 3), (2, 1), (1, 1)])


@pytest.mark.parametrize("none", ["", "NaN", "#DIV/0!", "0"])
def test_a_brood_with_no_young_has_no_share_and_is_kept(read, none):
    content = f"size,p / 4,0.25 / 0,{none} / 2,1 / 3,1.000"
    assert read(content, sons="p") == law([(3, 1), (0, 0), (0, 2), (0, 3)])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("size,p / 4,0.25 / 3,0.5", {"sons": "p"}, "line 3.*no one whole number of the 3"),
        ("size,p / 4,0.25 / 47,0.3", {"sons": "p"}, "line 3.*more digits"),
        ("size,p / 4,0.25 / 3,2", {"sons": "p"}, "line 2.*fractional"),
        ("size,p / 4,0.25 / 3,", {"sons": "p"}, "line 3.*missing"),
        ("size,males / 2,0.5 / 3,1", {}, "line 2.*shares is read if you name it"),
    ],
)
def test_a_share_that_gives_no_count_is_refused(read, content, options, message):
    with pytest.raises(bg.ModelError, match=message):
        read(content, **options)
