import os
import re
import shutil
import subprocess

import pytest


@pytest.fixture
def compiled(tmp_path):
    """Run pdflatex on out.tex, and give its log."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")

    def run():
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "out.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        log = (tmp_path / "out.log").read_text(errors="replace")
        assert done.returncode == 0, log[-1500:]
        assert not re.findall("Overfull.*|Missing character.*|.*multiply.defined.*", log)
        return log

    return run
