"""The command says what it read from a file."""

import re

from bgwp_sym.cli.main import main


def first_line(capsys, path, table, options):
    path.write_text(table)
    main(["time", "--broods", str(path), *f"{options} --mating asexual -n 1 --quantiles=".split()])
    return capsys.readouterr().out.splitlines()[0]


def test_a_column_that_leaves_out_broods_is_listed_as_used(capsys, tmp_path):
    table = (
        "Mother,Oviposition,NumberEggs,NumberMale,NumberFemale,NumberUnknown\n"
        "P,1,9,5,4,0\nP,2,8,2,5,1\nP,3,6,3,3,0\nQ,1,7,6,1,0\nQ,2,5,1,4,0"
    )
    options = "--column daughters=NumberFemale --column sons=NumberMale --skip-incomplete"
    line = first_line(capsys, tmp_path / "b.csv", table, options + " --column count=")
    assert line.endswith("(unsexed). Not used: 'Mother', 'Oviposition', 'NumberEggs'.")
    assert line.startswith("Read 4 broods") and "'NumberUnknown' (unsexed)" in line


def test_a_share_is_said_to_be_one(capsys, tmp_path):
    line = first_line(capsys, tmp_path / "b.csv", "size,p\n4,0.25\n2,1", "--column sons=p")
    assert "'p' (share of sons)" in line


def test_the_advice_on_counts_of_one_sex_works(capsys, tmp_path):
    (tmp_path / "b.csv").write_text("ID,line,offspring\n1,x,0\n2,x,3\n3,y,0\n4,y,1")
    main(["time", "--broods", str(tmp_path / "b.csv"), "--mating", "asexual"])
    advice = re.search(r"(Finite.*\)), for --females with (.*)\.", capsys.readouterr().err)
    main(["time", "--females", advice[1], *advice[2].split(), "-n", "1", "--quantiles="])
    assert re.search(r"1 +1 +0.50+ ", capsys.readouterr().out)
