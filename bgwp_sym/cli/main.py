"""The `bgwp-sym` command: arguments in, text out."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import NoReturn, cast

from ..algebra.arithmetic.certified import rough
from ..algebra.inputs import exact
from ..core.errors import BGWPError, DisagreementError, ModelError, UndecidedError
from ..core.limits import in_force, limits
from ..core.version import __version__
from ..model.hypotheses import RESTS_ON
from . import derive_command, paper_command, risk_command, time_command, verify_command
from .account import account, cautions
from .models import MATING_CHOICES, settings
from .output import FORMATS, Result, for_the_shell, render
from .scenario import described

_EXAMPLES = {
    "paper": ["--latex paper.tex"],
    "time": [
        '--litter "Poisson(1.8)" --female 1/2 --mating monogamy -i 100 -n 1..20',
        "--broods broods.csv --mating fidelity:2 -i 2,5 --plot cdf.png",
        "--broods chicks.csv --column brood=nest,year --column sex=sex --skip-incomplete \\\n"
        "      --survival 0.5 --mating monogamy --capacity 50 -i 20 -n 100",
    ],
    "risk": [
        "--broods chicks.csv --column brood=nest,year --column sex=sex --failed 10% \\\n"
        "      --survival 0.2 --adult-survival 0.6 --bad-years 5%:0.5 --mating monogamy \\\n"
        "      --capacity 30 -i 10,20 -n 100 --target 5% --bootstrap 200 --seed 1",
        '--litter "Poisson(5)" --survival "0.6/(1 + z/60)" --mating monogamy -i 5..30 -n 50',
    ],
    "derive": [
        "--litter 3 --female alpha --mating promiscuous -n 2 --format latex",
        '--females "Poisson(lambda)" --males "Poisson(beta)" --mating promiscuous -i i',
    ],
    "verify": [
        "--litter 3 --female 1/4 --mating promiscuous -i 2,5 -n 0..5 -M 10",
        "--litter 3 --female alpha --mating promiscuous --over alpha=0.1..0.3 -i 2 -n 0..3",
    ],
}
_LAWS = """a LAW is a whole number or one of these, in any letter case, or a sum of them with +:
  Poisson(mean)  Binomial(n, p)  Bernoulli(p)  Geometric(mean=m)  Finite([p0, p1, ...])
  NegativeBinomial(mean, dispersion)  ModifiedGeometric(b, c)  FromPGF(formula in s)
"""
_STATUS = "exit status: 0; 1 if a claim fails or is undecided; 2 for bad or oversized input"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message}. See {self.prog} --help.")


def _epilog(*commands: str) -> str:
    examples = [f"  bgwp-sym {name} {line}" for name in commands for line in _EXAMPLES[name]]
    return "\n".join([*[_LAWS] * (commands != ("paper",)), "examples:", *examples, "", _STATUS])


def _add_model(parser: argparse.ArgumentParser, *, i: str, n: str, changing: bool = False) -> None:
    model = parser.add_argument_group("the model: --litter, or --females and --males, or --broods")
    model.add_argument("--litter", metavar="LAW", help="the number of children of a couple")
    model.add_argument("--female", metavar="P", help="the chance of a daughter (default 1/2)")
    model.add_argument("--females", metavar="LAW", help="the number of daughters")
    model.add_argument("--males", metavar="LAW", help="the number of sons, independently")
    model.add_argument("--broods", metavar="FILE", help="observed broods: CSV, TSV, xlsx or xls")
    model.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="where FILE has its daughters, sons, total, count or sheet, or with a row for each "
        "child its brood and sex; female=CODE is the code of a daughter, and total=12 a fixed "
        "size; may be repeated",
    )
    model.add_argument(
        "--skip-incomplete",
        action="store_true",
        help="leave out the broods in FILE that have a missing count or an unsexed child",
    )
    model.add_argument(
        "--survival", metavar="P", help="the chance that a child lives to breed, or FEMALES,MALES"
    )
    model.add_argument("--mating", help=MATING_CHOICES)
    model.add_argument("--capacity", metavar="K", help="the most couples that there is room for")
    parser.set_defaults(
        failed=None, adult_survival=None, bad_years=[], arrivals=None, threshold=None
    )
    if changing:
        _add_conditions(parser)
    parser.add_argument("-i", default=i, help=f"founding couples: 10, 2,5,7 or 1..20 (default {i})")
    parser.add_argument("-n", default=n, help=f"generations, written as -i is (default {n})")
    parser.add_argument("--digits", help="how many digits to prove")
    parser.add_argument("--format", type=str.lower, choices=FORMATS)
    parser.add_argument(
        "--limit", action="append", metavar="NAME=VALUE", help="a size limit, such as seconds=600"
    )


def _add_conditions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "more of the model",
        "The brood's parameters, --survival and --failed may be formulas in z, the number\n"
        'of couples, and n, the generation: --survival "0.6/(1 + z/60)".',
    )
    group.add_argument("--failed", metavar="P", help="the share of couples with no young")
    group.add_argument(
        "--adult-survival",
        metavar="P",
        help="the chance that an adult lives another year, or FEMALES,MALES",
    )
    group.add_argument(
        "--bad-years",
        action="append",
        default=[],
        metavar="SHARE:FACTOR",
        help="in that share of years the survival of the young is multiplied by the factor, as in "
        "5%%:0.5; may be repeated",
    )
    group.add_argument(
        "--arrivals", metavar="LAW,LAW", help="the females and the males that arrive each year"
    )
    group.add_argument("--threshold", metavar="K", help="count K couples or fewer as extinct")


def _add_risk(parser: argparse.ArgumentParser) -> None:
    _add_model(parser, i="10", n="10,25,50,100", changing=True)
    parser.add_argument(
        "--target",
        metavar="P",
        help="find the fewest founders with at most this risk by the last n",
    )
    parser.add_argument(
        "--bootstrap", metavar="DRAWS", help="estimate the range that the sample of broods leaves"
    )
    parser.add_argument("--seed", help="a whole number that makes --bootstrap repeatable")
    parser.add_argument(
        "--vary",
        metavar="NAME=LOW..HIGH",
        help="the risk at five values, or at a list, of survival, adult-survival, failed, female, "
        "capacity, threshold, or a name in a formula",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the risk: png, pdf or svg")


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="bgwp-sym",
        description="Time to extinction in two-sex Galton-Watson processes, exact or proved.",
        epilog=_epilog(*_EXAMPLES),
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"bgwp-sym {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}
    for name, module, summary in (
        ("paper", paper_command, "recompute and check the paper of Hull, Mota and Yanev"),
        (
            "time",
            time_command,
            "the distribution, mean, quantiles and decay rate of the time to extinction",
        ),
        ("risk", risk_command, "the risk of extinction and the founders needed, for a report"),
        ("derive", derive_command, "exact formulas; parameters, -i and -n may be symbols"),
        ("verify", verify_command, "check every claim of the paper for a model"),
    ):
        commands[name] = subparsers.add_parser(
            name, help=summary, description=summary, epilog=_epilog(name), formatter_class=layout
        )
        commands[name].set_defaults(run=module.run, format="text", limit=[])
    commands["paper"].add_argument("--latex", metavar="FILE", help="also write a LaTeX document")
    _add_model(commands["time"], i="1", n="1..10", changing=True)
    commands["time"].add_argument(
        "--quantiles", metavar="P,...", help=f"default {time_command.QUANTILES}"
    )
    commands["time"].add_argument("--plot", metavar="FILE", help="draw the cdf: png, pdf or svg")
    _add_risk(commands["risk"])
    _add_model(commands["derive"], i="1", n="2")
    _add_model(commands["verify"], i="1,2,5,10", n="0..10")
    commands["verify"].add_argument("-M", default="20", help="truncations (default 20)")
    commands["verify"].add_argument(
        "--over",
        action="append",
        default=[],
        metavar="NAME=LOW..HIGH",
        help="check a whole range of a parameter; may be repeated",
    )
    return parser


def _result(options: argparse.Namespace) -> Result:
    with warnings.catch_warnings():  # one note serves for every result
        warnings.filterwarnings("ignore", message=f".* {RESTS_ON}")
        if options.command in ("paper", "risk"):
            return cast(Result, options.run(options))
        options.scenario = scenario = described(options)
        result: Result = options.run(options)
    model = scenario.model if options.command == "time" else scenario.process
    if options.command != "verify" and (assumed := model._assumptions):
        note = f"These results assume: {'; '.join(assumed)}."
        result = result._replace(notes=[*result.notes, note])
    if options.format != "text":
        return result._replace(notes=[*cautions(scenario), *result.notes])
    if options.command == "time" or scenario.tally:
        read = account(scenario, numeric=options.command == "time")
        return result._replace(shown=[read, *result.shown])
    return result


def _run(arguments: Sequence[str] | None) -> int:
    options = _parser().parse_args(arguments)
    raised = settings(options.limit, "--limit", tuple(asdict(in_force())))
    with limits(**{name: rough(exact(value, name)) for name, value in raised.items()}):
        result = _result(options)
        print(render(result, options.format), flush=True)
    if options.format == "csv":
        print(*result.notes, sep="\n", end="\n" * bool(result.notes), file=sys.stderr)
    return 0 if result.ok else 1


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        return _run(arguments)
    except BGWPError as error:
        print(f"bgwp-sym: {for_the_shell(str(error))}", file=sys.stderr)
        return 1 if isinstance(error, UndecidedError | DisagreementError) else 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python would complain again as it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
