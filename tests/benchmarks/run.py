"""Time the package beside its peers: python -m tests.benchmarks.run [table [part of a row's name]].

Each module in TABLES has a HEADER, and rows() that measures one row at a time.
"""

import compileall
import importlib
import sys

from tabulate import tabulate

import bgwp_sym as bg

TABLES = [
    "ordinary",
    "large",
    "against_peers",
    "scaling",
    "decay",
    "ceilings",
    "environments",
    "adults",
    "ranges",
    "arrivals_and_crowding",
    "field_study",
    "reader",
]


def _cell(value):
    """Not left to tabulate, which does not round a column that also has words."""
    return f"{value:.3g}" if isinstance(value, float) else value


if __name__ == "__main__":
    compileall.compile_dir(bg.__path__[0], quiet=1)  # as installing it would
    for name in sys.argv[1:2] or TABLES:
        table = importlib.import_module(f"tests.benchmarks.{name}")
        rows = [list(map(_cell, row)) for row in table.rows(*sys.argv[2:3])]
        print(f"\n{name}\n\n{tabulate(rows, table.HEADER, 'github', disable_numparse=True)}")
        sys.stdout.flush()
