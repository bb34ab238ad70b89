"""`bgwp-sym derive`: the exact formulas of a model."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from .. import bounds
from ..algebra.arithmetic.expressions import Computed
from ..algebra.evaluation import enclose
from ..algebra.inputs import count, digit_count
from ..core.errors import HypothesisError, NoClosedFormError
from ..core.limits import require
from ..export.fragments import latex
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.left_sides import plain
from ..notation.printing import text
from ..notation.symbols import look, primed
from ..process.two_sex_process import Process
from .models import whole_numbers
from .output import Result, for_the_shell, number


@dataclass(frozen=True)
class Formula(Displayed):
    """`name`, which is LaTeX, equals `value`. With `digits`, a number also shows its decimals."""

    name: str
    value: sp.Expr
    digits: int | None = None

    def near(self) -> Any:
        if self.value.free_symbols or self.value.is_Integer or self.value.is_infinite:
            return None
        digits = self.digits or (15 if self.value.has(Computed) else None)
        return enclose(self.value, digits=digits) if digits else None

    def __str__(self) -> str:
        near = self.near()
        return f"{plain(self.name)} = {text(self.value)}" + (f" ≈ {near}" if near else "")

    def _math(self, printer: PaperPrinter) -> list[str]:
        near = self.near()
        decimals = rf" \approx {number(near).tex}" if near else ""
        return [f"{self.name} = {printer._print(self.value)}{decimals}"]


def pgfs(process: Process) -> dict[str, Callable[[], sp.Expr]]:
    """The pgfs and moments of the two associated processes, by their LaTeX names."""
    s, t = (sp.Symbol(primed(name, process.free_symbols)) for name in "st")
    return {
        rf"\varphi({s}, {t})": lambda: process.offspring.pgf(s, t),
        f"g({s})": lambda: process.fgfp.pgf(s),
        f"h({s})": lambda: process.smop.pgf(s),
        r"\mu_f": lambda: process.fgfp.mean,
        r"\sigma_f^2": lambda: process.fgfp.variance,
        r"\mu_s": lambda: process.smop.mean,
        r"\sigma_s^2": lambda: process.smop.variance,
        "r": process.growth_rate,
    }


def _wanted(process: Process, founders: list[Any], ns: list[Any]) -> Iterator[tuple[str, Any]]:
    yield from pgfs(process).items()
    for n in ns:
        yield f"g_{{{latex(n)}}}(0)", partial(process.fgfp.pgf, 0, n=n)
        yield f"h_{{{latex(n)}}}(0)", partial(process.smop.pgf, 0, n=n)
        for i in founders:
            exact = process.extinction_time(i).exact
            yield rf"P_{{{latex(i)}}}(T \le {latex(n)})", partial(exact.cdf, n)
    i = founders[0] if len(founders) == 1 else None
    yield "Proposition 1", partial(bounds.proposition1, process, i=i)
    yield "Proposition 2", partial(bounds.proposition2, process, i=i if i not in (1, 2) else None)


def _apart_from_parameters(name: str, value: sp.Expr, process: Process) -> str:
    """The paper's name, primed if a parameter that means something else looks like it."""
    is_itself = value.is_Symbol and look(value.name) == look(name)
    if is_itself or primed(name, process.free_symbols) == name:
        return name
    return f"{{{name}}}" + primed(name, process.free_symbols).removeprefix(name)


def run(options: Namespace) -> Result:
    process = options.scenario.process
    founders = [count(i, "i", at_least=1) for i in whole_numbers(options.i, "-i")]
    ns = [count(n, "n") for n in whole_numbers(options.n, "-n")]
    digits = None if options.digits is None else digit_count(options.digits)
    require("The formulas", "Ask for fewer.", seconds=len(founders) * len(ns) * 0.1)
    shown: list[Any] = [process]
    records: list[dict[str, Any]] = []
    notes = []
    for name, derive in _wanted(process, founders, ns):
        try:
            found = derive()
        except (HypothesisError, NoClosedFormError) as error:
            cause = for_the_shell(str(error))
            notes.append(cause if cause.startswith(plain(name)) else f"No {plain(name)}: {cause}")
            continue
        if isinstance(found, sp.Expr) and text(found) == plain(name):
            notes.append(f"{plain(name)} has no shorter formula here.")
            continue
        if isinstance(found, bounds.Bounds):
            shown += [f"{name}:", found]
            formulas = [
                Formula(f"{name}, {s}", getattr(found, s), digits) for s in ("lower", "upper")
            ]
        else:
            shown.append(Formula(_apart_from_parameters(name, found, process), found, digits))
            formulas = [Formula(name, found, digits)]
        if options.format in ("csv", "json"):
            records += map(_record, formulas)
    return Result(shown, records, {"model": repr(process), "formulas": records}, notes)


def _record(formula: Formula) -> dict[str, Any]:
    return {
        "name": plain(formula.name),
        "formula": text(formula.value),
        "latex": latex(formula.value),
        "value": formula.near(),
    }
