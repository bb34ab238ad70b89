import runpy
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "section4.py": "P_10(T <= 10) = 0.765163769636",
    "modified_geometric.py": "ModifiedGeometric(b_f*b_m/(1 - c_m), c_f)",
    "mating_systems.py": "promiscuous  49/50",
    "release_plan.py": "So the plan meets its target of 5%.",
    "shared_males.py": "Conjecture 1 holds, and 2 fails.",
    "ricker_crowding.py": "1100.27       1117.07\nwith sexes     96.3         95.8170",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore:Left out")
def test_script(script, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script))
    assert EXPECTED[script.name] in capsys.readouterr().out


def test_the_tour_runs_and_shows_mathematics():
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    # The inline backend is the notebook's own default, which the tests' setting would override.
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%matplotlib inline"))
    NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert kinds >= {"text/latex", "text/html", "image/png"}
