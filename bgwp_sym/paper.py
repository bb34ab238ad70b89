"""The paper's two examples and its Table 1."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from .algebra.enclosure import Enclosure
from .model.broods.brood import Independent, Litter
from .model.laws.families import ModifiedGeometric
from .model.mating.mating_functions import Promiscuous
from .notation.tables import Table, Tabulated, Worded
from .process.two_sex_process import Process

__all__ = ["modified_geometric", "section4", "table1"]

# (i, n), then the FGFP, G* and the SMOP, as the paper prints them.
_PRINTED = {
    (2, 2): ("0.392", "0.400", "0.421"),
    (2, 5): ("0.759", "0.773", "0.801"),
    (2, 7): ("0.868", "0.880", "0.902"),
    (2, 10): ("0.945", "0.952", "0.966"),
    (5, 2): ("0.096", "0.098", "0.115"),
    (5, 5): ("0.503", "0.513", "0.575"),
    (5, 7): ("0.702", "0.714", "0.774"),
    (5, 10): ("0.869", "0.879", "0.912"),
    (10, 2): ("0.009", "0.009", "0.013"),
    (10, 5): ("0.253", "0.259", "0.330"),
    (10, 7): ("0.492", "0.503", "0.598"),
    (10, 10): ("0.755", "0.767", "0.842"),
}


def section4(alpha: Any = None) -> Process:
    """Three children, each a daughter with probability `alpha`, and promiscuous mating.

    Left out, `alpha` is a symbol. The paper takes 1/4.
    """
    return Process(Litter(3, female=_or_symbol(alpha, "alpha")), Promiscuous())


def modified_geometric(
    b_f: Any = None, c_f: Any = None, b_m: Any = None, c_m: Any = None
) -> Process:
    """The analytical example: MG(b_f, c_f) daughters and MG(b_m, c_m) sons, mating promiscuously.

    Parameters left out are symbols.
    """
    females = ModifiedGeometric(_or_symbol(b_f, "b_f"), _or_symbol(c_f, "c_f"))
    males = ModifiedGeometric(_or_symbol(b_m, "b_m"), _or_symbol(c_m, "c_m"))
    return Process(Independent(females, males), Promiscuous())


def _or_symbol(value: Any, name: str) -> Any:
    return sp.Symbol(name) if value is None else value


class Row(NamedTuple):
    """P_i(T ≤ n) for the three processes, and the paper's three figures in the same order."""

    i: int
    n: int
    fgfp: Enclosure
    cdf: Enclosure
    smop: Enclosure
    printed: tuple[str, str, str]

    @property
    def differs(self) -> tuple[bool, ...]:
        """Whether each value, rounded to three places, is not the printed one."""
        pairs = zip((self.fgfp, self.cdf, self.smop), self.printed, strict=True)
        return tuple(f"{value:.3f}" != printed for value, printed in pairs)


@dataclass(frozen=True, repr=False)
class Table1(Tabulated):
    """A sequence of `Row`, shown as a table."""

    rows: tuple[Row, ...]

    def __getitem__(self, position: int) -> Row:
        return self.rows[position]

    def __len__(self) -> int:
        return len(self.rows)

    def _table(self) -> Table:
        header: list[Any] = [sp.Symbol("i"), sp.Symbol("n")]
        for name in ("FGFP", Worded("G*", "G^{*}"), "SMOP"):
            header += [name, "printed"]
        body = []
        for row in self.rows:
            cells: list[Any] = [row.i, row.n]
            for value, printed, differs in zip(row[2:5], row.printed, row.differs, strict=True):
                cells += [f"{value:.6f}", printed + " *" * differs]
            body.append(cells)
        note = "P(T ≤ n) from i couples at α = 1/4. * marks a printed value that differs."
        return Table(header, body, [note], caption="Table 1 of the paper, recomputed.")


def table1() -> Table1:
    """Table 1 recomputed, each value beside the printed one. G* is P_i(T ≤ n) itself.

    >>> row = table1()[7]
    >>> row.i, row.n, f"{row.smop:.6f}", row.printed[2]
    (5, 10, '0.917752', '0.912')
    """
    process, rows = section4("1/4"), []
    for (i, n), printed in _PRINTED.items():
        fgfp, cdf, smop = (
            p.extinction_time(i).cdf(n) for p in (process.fgfp, process, process.smop)
        )
        rows.append(Row(i, n, fgfp, cdf, smop, printed))
    return Table1(tuple(rows))
