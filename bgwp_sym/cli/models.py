"""Laws, broods and mating functions from the text of a command line. Text is parsed, never run."""

import ast
import csv
import inspect
import math
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from operator import add
from os.path import isfile
from typing import Any

from ..algebra.inputs import formula
from ..core.errors import ModelError
from ..model.broods.brood import Brood, Independent, Joint, Litter
from ..model.laws import families
from ..model.laws.other_libraries import as_law
from ..model.laws.pgf_laws import FromPGF
from ..model.mating import mating_functions
from ..model.mating.user_mating import Mating
from ..notation.parsing import INFINITY, Source, quoted
from ..reading.from_file import tally_file
from ..reading.layout import OPTIONS, Request
from ..reading.tally import Tally

_LAWS = (
    *(
        families.Constant,
        families.Finite,
        families.Bernoulli,
        families.Binomial,
        families.Poisson,
        families.Geometric,
    ),
    *(families.NegativeBinomial, families.ModifiedGeometric, FromPGF),
)
_BY_NAME: dict[str, Any] = {law.__name__.lower(): law for law in _LAWS}
_BY_NAME["mg"] = families.ModifiedGeometric
_MATINGS: dict[str, Any] = {
    "promiscuous": mating_functions.Promiscuous,
    "monogamy": mating_functions.Fidelity,
    "fidelity": mating_functions.Fidelity,
    "harmonic": mating_functions.Harmonic,
    "asexual": mating_functions.Asexual,
}
MATING_CHOICES = (
    "promiscuous, monogamy, fidelity:K, harmonic or asexual, "
    'or a formula in x females and y males such as "min(x, floor(1.5*y))"'
)
COLUMN_ROLES = (*OPTIONS, "sheet")


def parse_law(text: str) -> families.Law:
    """A law as it is written in Python, in any letter case, or a whole number.

    >>> parse_law("poisson(2*lambda)"), parse_law("3")
    (Poisson(2*lambda), Constant(3))
    >>> parse_law("Poisson(0.7) + Bernoulli(0.4)")
    Bernoulli(2/5) + Poisson(7/10)
    """
    source = Source(text)
    return reduce(add, (_one_law(source, term) for term in _independent_terms(source.tree)))


def _family(node: ast.AST) -> Any:
    """The class that a name or a call stands for, or None."""
    name = node.func if isinstance(node, ast.Call) else node
    return _BY_NAME.get(name.id.lower().replace("_", "")) if isinstance(name, ast.Name) else None


def _calls_a_law(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Call) and _family(part) for part in ast.walk(node))


def _independent_terms(tree: ast.expr) -> Iterator[ast.expr]:
    """A sum of laws falls into its terms. A sum of numbers stays whole."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add) and _calls_a_law(node):
            waiting += node.right, node.left
        else:
            yield node


def _one_law(source: Source, call: ast.expr) -> families.Law:
    if (law := _family(call)) is None:
        if isinstance(call, ast.BinOp | ast.UnaryOp) and _calls_a_law(call):
            raise source.error("laws can only be added, as in Poisson(2) + 1")
        if isinstance(call.func if isinstance(call, ast.Call) else call, ast.Name | ast.Attribute):
            raise source.error(f"use one of {', '.join(law.__name__ for law in _LAWS)}")
        return as_law(source.formula(call), "the number of young")
    signature = inspect.signature(law)
    usage = ", ".join(
        f"{p.name}=..." if p.kind == p.KEYWORD_ONLY else p.name
        for p in signature.parameters.values()
        if p.name != "normalize"
    )
    misused = source.error(f"write it as {law.__name__}({usage})")
    if not isinstance(call, ast.Call):
        raise misused
    arguments = [_argument(source, node) for node in call.args]
    keywords = {str(k.arg).lower(): _argument(source, k.value) for k in call.keywords}
    try:
        bound = signature.bind(*arguments, **keywords)
    except TypeError:
        raise misused from None
    if (
        len(keywords) < len(call.keywords)
        or type(bound.arguments.get("normalize", True)) is not bool
    ):
        raise misused
    return law(*arguments, **keywords)


def _argument(source: Source, node: ast.expr) -> Any:
    match node:
        case ast.List(items) | ast.Tuple(items):
            return [source.formula(item) for item in items]
        case ast.Dict(keys, values) if None not in keys:
            table = {source.formula(k): source.formula(v) for k, v in zip(keys, values) if k}  # noqa: B905
            if len(table) < len(keys):
                raise source.error("a value appears twice")
            return table
        case ast.Constant(value=bool() as flag):
            return flag
        case ast.Name(id=name) if name.lower() in ("true", "false"):
            return name.lower() == "true"
        case ast.Name(id=name) if name.lower() in INFINITY:
            return math.inf  # which each law refuses in its own words
        case ast.Constant(value=str() as text):
            return formula(text, "the argument")
    return source.formula(node)


def parse_mating(text: str) -> mating_functions.MatingFunction:
    name, colon, k = (part.strip() for part in text.partition(":"))
    if re.search(r"(?<![A-Za-z_])[xy]\b", text) and not colon:
        return Mating(text)
    if name.lower() not in _MATINGS or (colon and name.lower() != "fidelity"):
        raise ModelError(f"--mating is {quoted(text)}. Use {MATING_CHOICES}.")
    return mating_functions.Fidelity(formula(k, "K")) if colon else _MATINGS[name.lower()]()


def settings(pairs: list[str], option: str, names: tuple[str, ...]) -> dict[str, str]:
    """The values of a repeated option such as --limit seconds=600."""
    found = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or name.lower() not in names:
            choices = ", ".join(names)
            raise ModelError(
                f"{option} is {quoted(pair)}. Write NAME=VALUE, with one of {choices}."
            )
        found[name.lower()] = value
    return found


def in_options(advice: str) -> str:
    """The reader's advice, in the command's options.

    >>> in_options("pass brood=['nest', 'year'] and female=1, or skip_incomplete=True")
    "pass --column brood='nest,year' and --column female=1, or --skip-incomplete"
    """
    advice = re.sub(r"(?<=brood=)\[(.*?)\]", lambda m: m[1].replace("', '", ","), advice)
    advice = re.sub(rf"(?<= )({'|'.join(COLUMN_ROLES)})=", r"--column \1=", advice)
    advice = advice.replace("a GaltonWatson process", "--females with --males 0 --mating asexual")
    return advice.replace("skip_incomplete=True", "--skip-incomplete")


def _read(options: Namespace) -> Tally:
    columns: dict[str, Any] = settings(options.column, "--column", COLUMN_ROLES)
    for role in {"brood", "sex"} & columns.keys():
        values = (settings([pair], "--column", COLUMN_ROLES).get(role) for pair in options.column)
        names = [
            n
            for value in values
            if value
            for n in next(csv.reader([" ".join(value[:999].split())]))
        ]
        columns[role] = names if len(names) > 1 else "".join(names)
    sheet = columns.pop("sheet", None)

    def read(**changes: Any) -> Tally:
        request = Request.of(columns | changes, options.skip_incomplete)
        return tally_file(options.broods, request, sheet)

    try:
        if not re.fullmatch(r" *[-+]?[0-9]{1,99} *", columns.get("total", "")):
            return read()
        if isfile(options.broods):
            with suppress(ModelError):  # a number is a fixed size, unless a column has that name
                return read()
        return read(total=int(columns["total"]))
    except ModelError as error:
        raise ModelError(in_options(str(error))) from None


def young_of(options: Namespace) -> tuple[Brood, Tally | None]:
    """The brood before any young die, and how it was read from a file."""
    names = ("litter", "female", "females", "males", "broods")
    given = [name for name in names if getattr(options, name) is not None]
    given += ["column"] * bool(options.column) + ["skip-incomplete"] * options.skip_incomplete
    if given in (["litter"], ["litter", "female"]):
        female = formula(options.female if "female" in given else "1/2", "--female")
        return Litter(parse_law(options.litter), female), None
    if given == ["females", "males"]:
        return Independent(parse_law(options.females), parse_law(options.males)), None
    if given[:1] == ["broods"]:
        tally = _read(options)
        return Joint._observed(tally.broods), tally
    if given[:2] == ["female", "broods"]:
        raise ModelError(
            "--female is the chance of a daughter in a --litter. "
            "For the code of a daughter in a file, write --column female=CODE."
        )
    found = f"has {' and '.join('--' + name for name in given)}" if given else "is missing"
    raise ModelError(
        f"the model {found}. Give --litter LAW with --female P, or --females LAW with "
        "--males LAW, or --broods FILE."
    )


def whole_numbers(text: str, option: str) -> list[Any]:
    """10, or 2,5,7, or 1..20. Anything else is a formula, which may have symbols."""
    values: list[Any] = []
    for part in text.split(","):
        ends = [formula(end, option) for end in re.split(r"\.\.\.?", part, maxsplit=1)]
        if re.fullmatch(r"\s*\d+\s*-\s*\d+\s*|\s*0\d\d", part):
            raise ModelError(f"{option} is {quoted(text)}. Write it like 1000, 2,5,7 or 1..20.")
        if len(ends) == 2 and not (all(e.is_Integer for e in ends) and ends[0] <= ends[1]):
            raise ModelError(f"{option} has the range {quoted(part)}. Write it like 1..20.")
        if len(ends) == 2 and len(values) + ends[1] - ends[0] >= 100_000:
            raise ModelError(f"{option} has over 100000 values. Ask for fewer at a time.")
        values += range(ends[0], ends[1] + 1) if len(ends) == 2 else ends
    return list(dict.fromkeys(values))
