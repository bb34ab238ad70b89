"""`bgwp-sym risk`: the risk of extinction, for someone with a spreadsheet and no Python."""

import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from .. import plots
from ..algebra.enclosure import Enclosure
from ..algebra.inputs import digit_count, integer, integers, probability
from ..core.errors import HypothesisError, ModelError, TooLargeError
from ..core.limits import capped, in_force, limits, require
from ..core.progress import track
from ..notation.parsing import quoted
from ..plots._axis_values import axis_points
from ..plots._drawing import SCENARIOS
from ..resampling import bootstrap
from .account import cautions
from .models import whole_numbers
from .output import Result
from .picture_files import PictureFile
from .risk_report import Answers, Founders, Row, founders_in_words, report
from .variants import Variant, variants

DIGITS = 6
_DIGITS_OF_A_DRAW = 4
_FEWEST_DIGITS = 3  # a tenth of a per cent
# Unless more time is asked for, the search for founders may take this share of the limit.
_SHARE_FOR_FOUNDERS = 1 / 6


@dataclass(frozen=True)
class _Question:
    """Every option, checked."""

    variants: list[Variant]
    starts: list[int]
    ns: list[int]
    digits: int
    target: sp.Expr | None
    draws: int | None
    seed: int | None

    def risks(self, digits: int, broods: Any = None) -> list[Enclosure]:
        """By variant, start and generation. `broods` replace those that were read."""
        found = []
        for variant in self.variants:
            scenario = variant.scenario
            model = variant.model_of(
                scenario if broods is None else replace(scenario, young=broods)
            )
            starts = (
                track(self.starts, "starts", len(self.starts)) if broods is None else self.starts
            )
            for i in starts:
                found += model.extinction_time(i, scenario.threshold).cdf(self.ns, digits)
        return found


def run(options: Namespace) -> Result:
    question = _checked(options)
    draw = None if options.plot is None else _plotter(options.plot, question)
    points = [(v, i, n) for v in question.variants for i in question.starts for n in question.ns]
    try:
        risks = question.risks(question.digits)
    except TooLargeError:  # as in bad years with no ceiling
        if options.digits is not None:
            raise
        risks = question.risks(_FEWEST_DIGITS)
    intervals = [None] * len(points)
    if question.draws:
        broods: Any = question.variants[0].scenario.young
        intervals = bootstrap(
            lambda drawn: question.risks(min(_DIGITS_OF_A_DRAW, risks[0].digits), drawn),
            broods,
            question.draws,
            question.seed,
        )
    rows = [Row(*x, risk, ends) for x, risk, ends in zip(points, risks, intervals, strict=True)]
    patient = any("seconds" in limit.lower() for limit in options.limit)
    needed = [_founders(v, question, patient) for v in question.variants if question.target]
    if draw:
        draw()
    decimals = 1 if options.digits is None else max(question.digits - 2, 0)
    return _result(
        Answers(rows, needed, question.draws, decimals), question.variants, options.format
    )


def _checked(options: Namespace) -> _Question:
    starts = integers(whole_numbers(options.i, "-i"), "-i", at_least=1)
    ns = integers(whole_numbers(options.n, "-n"), "-n")
    digits = DIGITS if options.digits is None else digit_count(options.digits)
    target = None if options.target is None else probability(options.target, "--target")
    if target in (0, 1):
        raise ModelError(f"--target is {quoted(options.target)}. Give a risk such as 5%.")
    draws = (
        None if options.bootstrap is None else integer(options.bootstrap, "--bootstrap", at_least=2)
    )
    seed = None if options.seed is None else integer(options.seed, "--seed")
    if draws and options.broods is None:
        raise ModelError("--bootstrap resamples observed broods. Give them with --broods FILE.")
    if seed is not None and not draws:
        raise ModelError("--seed is for --bootstrap, as nothing else is random. Give both or none.")
    found = variants(options)
    for variant in found:
        variant.model_of(variant.scenario)
    calls = len(found) * len(starts)
    seconds = calls * (len(ns) * 1e-3 + 0.01) + capped(draws or 0) * 0.01
    require(
        f"A table of {calls * len(ns)} risks", "Ask for fewer, or fewer draws.", seconds=seconds
    )
    return _Question(found, starts, ns, digits, target, draws, seed)


def _founders(variant: Variant, question: _Question, patient: bool) -> Founders:
    """The search says in its error whether no number can do, or how far it has looked."""
    model, n = variant.model_of(variant.scenario), max(question.ns)
    found = Founders(variant, question.target, n)
    try:
        with limits(seconds=in_force().seconds * (1 if patient else _SHARE_FOR_FOUNDERS)):
            fewest = model.founders_needed(
                n=n, survival=1 - found.target, threshold=variant.scenario.threshold
            )
    except (HypothesisError, TooLargeError) as error:
        if looked := re.match(r"no number of founders up to (\d+)", str(error)):
            return found._replace(none_up_to=int(looked[1]))
        if str(error).startswith("no number of founders is known"):  # too few couples can form
            return found._replace(none_up_to=10**6)
        if least := re.search(r"at least ([\d.]+).* from any number of founders", str(error)):
            return found._replace(least_risk=float(least[1]))
        raise
    return found._replace(fewest=fewest)


def _varied(variant: Variant) -> dict[str, Any]:
    name = f"varied {variant.name}" if variant.name in ("i", "risk", "target") else variant.name
    return {name: variant.number} if name else {}


def _record(row: Row) -> dict[str, Any]:
    record: dict[str, Any] = {"i": row.i, "n": row.n, "risk": row.risk}
    record |= _varied(row.variant)
    if row.interval is not None:
        ends = {"bootstrap_lower": row.interval.lower, "bootstrap_upper": row.interval.upper}
        record |= {name: round(end, _DIGITS_OF_A_DRAW) for name, end in ends.items()}
    return record


def _result(answers: Answers, variants: list[Variant], form: str) -> Result:
    records, scenario = [*map(_record, answers.rows)], variants[0].scenario
    data = {
        "models": [
            {"model": repr(x.model_of(x.scenario)), "threshold": x.scenario.threshold} | _varied(x)
            for x in variants
        ],
        "results": records,
        "founders_needed": [
            {"n": x.n, "target": float(x.target), "i": x.fewest, "none_up_to": x.none_up_to}
            | _varied(x.variant)
            for x in answers.founders
        ],
    }
    assumed = dict.fromkeys(a for row in answers.rows for a in row.risk.assumptions)
    notes = [f"These results assume: {'; '.join(assumed)}."] * bool(assumed)
    if form in ("csv", "json"):  # they have no room for the report's sentences
        notes += [*cautions(scenario), *founders_in_words(answers.founders)]
        notes += ["The bootstrap columns are estimates of a 95% interval."] * bool(answers.draws)
    return Result(report(answers, folded=form == "text"), records, data, notes)


def _plotter(path: str, question: _Question) -> Callable[[], None]:
    """Against time, with a line for each variant and start. Against the starts if they are many."""
    picture, starts, ns = PictureFile(path), question.starts, question.ns
    lines = len(question.variants) * len(starts)
    against_starts = lines > len(SCENARIOS) or (len(ns) == 1 and len(starts) > 3)
    if len(question.variants) > len(SCENARIOS):
        raise ModelError(f"--plot draws {len(SCENARIOS)} values of --vary at most. Give fewer.")
    axis_points(starts, "-i", 1)
    axis_points(max(ns), "-n", 0)

    def draw() -> None:
        times = {}
        for variant in question.variants:
            model, scenario = variant.model_of(variant.scenario), variant.scenario
            for i in starts[:1] if against_starts else starts:
                words = [f"{variant.name} {variant.shown}"] * bool(variant.name)
                words += [f"from {i} couple{'s' * (i != 1)}"] * (not against_starts)
                times[", ".join(words)] = model.extinction_time(i, scenario.threshold)
        shared = {"n": max(ns), "target": question.target, "ax": picture.figure.subplots()}
        if against_starts:
            plots.founders(times, i=starts, bounds=False, **shared)
        else:
            plots.cdf(times, bounds=False, **shared)
        picture.save()

    return draw
