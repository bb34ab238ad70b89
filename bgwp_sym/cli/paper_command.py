"""`bgwp-sym paper`: the paper, recomputed and checked."""

from argparse import Namespace
from itertools import starmap
from typing import Any

from .. import bounds, paper
from ..algebra.evaluation import enclose
from ..export.document import write_latex
from ..export.files import require_writable
from ..export.fragments import Heading, Prose
from ..model.broods.brood import Independent
from ..model.laws.families import Poisson
from ..model.mating.mating_functions import Asexual
from ..process.two_sex_process import Process
from ..proofs.verify import verify
from .derive_command import Formula, pgfs
from .output import Result

_TITLE = "Time to extinction in subcritical two-sex branching processes, recomputed"


def _section4() -> list[Any]:
    process = paper.section4()
    formulas = [Formula(name, derive()) for name, derive in pgfs(process).items()]
    exact = Formula(r"P_1(T \le 2)", process.extinction_time(1).exact.cdf(2))
    return [Heading("Section 4: three children, promiscuous mating"), *formulas, exact]


def _analytical_example() -> list[Any]:
    process = paper.modified_geometric()
    return [
        Heading("The modified-geometric example"),
        process,
        Prose("The SMOP is modified geometric too:"),
        process.smop.law,
        bounds.modified_geometric(process),
        bounds.modified_geometric_mean(process),
    ]


def _propositions() -> list[Any]:
    return [
        *(Heading("The sandwich and Proposition 1"), bounds.sandwich(), bounds.proposition1()),
        *(Heading("Proposition 2, corrected"), bounds.proposition2()),
        *(Heading("Proposition 3"), *bounds.proposition3()),
    ]


def _decay_rate(name: str, process: Process) -> Prose:
    least, most = (enclose(line.mean, digits=6) for line in (process.smop, process.fgfp))
    rate = process.extinction_time(1).decay_rate(25)
    return Prose(f"{name}: ρ = {rate}.\nProposition 1 puts it between {least} and {most}.")


def _counterexample() -> list[Any]:
    process = Process(Independent(Poisson("0.99"), 0), Asexual())
    printed, corrected = (
        bounds.proposition2(process, i=1000, form=form).enclose(9)[0]
        for form in ("printed", "corrected")
    )
    mean = process.extinction_time(1000).mean(9)
    verdicts = ["fails" if bound > mean else "holds" for bound in (printed, corrected)]
    return [
        Heading("A counterexample to the printed Proposition 2"),
        Prose(
            f"With ζ(x, y) = x, Poisson(0.99) daughters and i = 1000, E[T] = {mean}.\n"
            f"The printed lower bound is {printed}, so it {verdicts[0]}.\n"
            f"The corrected lower bound is {corrected}, so it {verdicts[1]}."
        ),
    ]


def run(options: Namespace) -> Result:
    if options.latex is not None:
        require_writable(options.latex)
    examples = {
        "Section 4 at α = 1/4": paper.section4("1/4"),
        "MG(1/4, 1/5) daughters and MG(1/2, 1/5) sons": paper.modified_geometric(
            "1/4", "1/5", "1/2", "1/5"
        ),
    }
    reports = {
        name: verify(p, i=(1, 5), n=(1, 2, 5), M=10, digits=15) for name, p in examples.items()
    }
    formulas = [Heading("Table 1"), paper.table1(), *_section4(), *_analytical_example()]
    checked: list[Any] = [Heading("Verification at i = 1 and 5, n = 1, 2 and 5, and M = 10")]
    checked += [Prose(f"{name}: {report._summary()}") for name, report in reports.items()]
    checked += [Heading("The decay rate of P(T > n)"), *starmap(_decay_rate, examples.items())]
    checked += _counterexample()
    if options.latex is not None:
        tables = [part for name, report in reports.items() for part in (Heading(name), report)]
        write_latex(options.latex, *formulas, *_propositions(), *checked, *tables, title=_TITLE)
    return Result([*formulas, *checked], ok=all(reports.values()))
