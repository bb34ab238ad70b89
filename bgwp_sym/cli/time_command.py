"""`bgwp-sym time`: the distribution of T, its moments, its quantiles and its decay rate."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

from .. import plots
from ..algebra.enclosure import Enclosure
from ..algebra.inputs import integers, probability
from ..core.errors import BGWPError, DisagreementError, HypothesisError, ModelError, TooLargeError
from ..core.limits import in_force, limits, one_call, require, seconds_left
from ..notation.left_sides import plain
from ..notation.printing import brief
from ..notation.tables import Table, Worded
from ..plots._axis_values import axis_points
from ..process.extinction_time import ExtinctionTime
from ..process.population_model import PopulationModel
from .models import whole_numbers
from .output import Result, for_the_shell, number
from .picture_files import PictureFile
from .scenario import with_values

QUANTILES = "0.5,0.9,0.99"
_MOST_PANELS = 12
_NO_LONG_RUN = (
    "With surviving adults there is no mean, eventual extinction probability or decay rate."
)
_POINTS = {"cdf": r"P(T \le n)", "sf": "P(T > n)", "pmf": "P(T = n)"}
# Each is a method of ExtinctionTime that takes digits, and a key in JSON.
_SUMMARY = ("mean", "variance", "extinction_probability")
# These are not in a CSV, whose readers may count its columns. Under a ceiling the first may be 1
# to every digit shown, and then only the second tells.
_LONG_RUN = ("decay_rate", "limiting_hazard")

# The cdf is the job. A value beside it may take these shares of the time limit in turn, since
# fewer digits at once serve better than all fifteen after a wait.
_SHARES = (1 / 40, 1 / 12, 1 / 4)
# In text, one that was not asked for may take twice the work of the cdf, or these seconds.
_MOMENT_FOR_A_COLUMN, _MOMENT = 3.0, 0.5

# For what is missing and why, each i that it is missing for.
_Gaps = defaultdict[tuple[str, str], list[Any]]


def run(options: Namespace) -> Result:
    process, threshold = with_values(options.scenario.model), options.scenario.threshold
    founders = integers(whole_numbers(options.i, "-i"), "i", at_least=1)
    ns = integers(whole_numbers(options.n, "-n"), "n")
    quantiles = QUANTILES if options.quantiles is None else options.quantiles
    levels = {p.strip(): probability(p, "a quantile") for p in quantiles.split(",") if p}
    rows = len(founders) * len(ns)
    require(f"A table of {rows} rows", "Ask for fewer.", seconds=rows * 1e-3 + len(founders) * 0.1)
    save_plot = _plotter(options.plot, founders, ns) if options.plot is not None else None
    gaps: _Gaps = defaultdict(list)
    results = [
        _one_start(process.extinction_time(i, threshold), ns, levels, options, gaps)
        for i in founders
    ]
    notes = [f"{what} for i = {_listed(starts)}{why}" for (what, why), starts in gaps.items()]
    notes += [_NO_LONG_RUN] * process._has_adults
    if save_plot:
        save_plot(process, threshold)
    distribution = [{"i": r["i"], **point} for r in results for point in r["distribution"]]
    summaries = {
        r["i"]: {name: r[name] for name in _SUMMARY}
        | {f"quantile {p}": n for p, n in r["quantiles"].items()}
        for r in results
    }
    decays = {r["i"]: {name: r[name] for name in _LONG_RUN} for r in results if _decays(r)}
    header = ["i", "n", *(Worded(plain(tex), tex) for tex in _POINTS.values())]
    beside = [
        [i, _in_words(name), _cell(value)]
        for i, summary in summaries.items()
        for name, value in (summary | decays.get(i, {})).items()
        if value is not None
    ]
    regime, ceiling = _regime(process), options.scenario.capacity is not None
    shown = [
        _without_tables(process) if options.format == "text" else process,
        *[f"The process is {regime}{' below its ceiling' * ceiling}."] * bool(regime),
        Table(header, [[*map(_cell, point.values())] for point in distribution]),
        *[Table(["i", "quantity", "value"], beside)] * bool(beside),
    ]
    records = [point | summaries[point["i"]] for point in distribution]
    data = {"model": repr(process), "regime": regime, "results": results}
    return Result(shown, records, data, notes)


def _in_words(name: str) -> str:
    """The extinction probability is not the risk by the generations in the table."""
    return "eventual " * (name == "extinction_probability") + name.replace("_", " ")


def _regime(model: Any) -> str | None:
    """Crowding, arrivals, surviving adults and trends have none."""
    with suppress(*() if model._is_plain else (HypothesisError,)):
        return getattr(model, "regime", None)
    return None


def _without_tables(model: PopulationModel) -> str:
    return re.sub(r"Joint\(\{.*?\}\)", "a table of broods", repr(model))


def _listed(starts: list[Any]) -> str:
    if len(starts) > 3 and all(b == a + 1 for a, b in pairwise(starts)):
        return f"{brief(starts[0])} to {brief(starts[-1])}"
    return ", ".join(map(brief, starts))


def _decays(result: dict[str, Any]) -> bool:
    """Whether the decay rate was found, and is not exactly 1."""
    return result["decay_rate"] is not None and bool(result["decay_rate"].lower < 1)


def _cell(value: Any) -> Any:
    return number(value) if value is None or isinstance(value, Enclosure) else value


def _one_start(
    time: ExtinctionTime,
    ns: list[int],
    levels: dict[str, Any],
    options: Namespace,
    gaps: _Gaps,
) -> dict[str, Any]:
    with one_call():
        cdf = time.cdf(ns, options.digits)
        work = in_force().seconds - seconds_left()
    patient = options.format != "text" or any("seconds" in s.lower() for s in options.limit)
    costly: list[str] = []

    def optional(name: str, compute: Callable[[], Any], asked: bool = False) -> Any:
        moment = _MOMENT_FOR_A_COLUMN if name in _POINTS else _MOMENT
        in_full = [share * in_force().seconds for share in _SHARES]
        try:
            return _within(in_full if patient or asked else [max(moment, 2 * work)], compute)
        except DisagreementError:
            raise
        except BGWPError as error:
            if isinstance(error, TooLargeError) and not (patient or asked):
                costly.append(name)
            else:
                gaps[f"No {name}", f": {for_the_shell(str(error))}"].append(time.i)
            return None

    def summary(name: str) -> Enclosure | None:
        if time.process._has_adults:
            return None
        return optional(_in_words(name), partial(getattr(time, name), options.digits))

    columns = {"n": ns, "cdf": cdf}
    for name in ("sf", "pmf"):
        found = optional(name, partial(getattr(time, name), ns, options.digits))
        columns[name] = found or [None] * len(ns)
    rows = zip(*columns.values(), strict=True)
    result = {"i": int(time.i), "distribution": [dict(zip(columns, r, strict=True)) for r in rows]}
    result |= {name: summary(name) for name in _SUMMARY}
    result["quantiles"] = {
        name: optional(f"quantile {name}", partial(time.quantile, p), options.quantiles is not None)
        for name, p in levels.items()
    }
    result["decay_rate"] = rate = None if options.format == "csv" else summary("decay_rate")
    result["limiting_hazard"] = None if rate is None else summary("limiting_hazard")
    if costly:
        why = f", as far more work than the cdf: {', '.join(costly)}."
        gaps["Left out", f"{why} Add --limit seconds=120 to wait for them."].append(time.i)
    return result


def _within(allowances: list[float], compute: Callable[[], Any]) -> Any:
    """The result under the first allowance of seconds that is enough."""
    for seconds in allowances[:-1]:
        with suppress(TooLargeError), limits(seconds=seconds):
            return compute()
    with limits(seconds=allowances[-1]):
        return compute()


def _plotter(path: str, founders: list[int], ns: list[int]) -> Callable[[Any, int], None]:
    """What can go wrong with a plot is found before the numbers are computed."""
    picture = PictureFile(path)
    if len(founders) > _MOST_PANELS:
        raise ModelError(
            f"-i has {len(founders)} values, and --plot draws {_MOST_PANELS} at most. "
            "Give fewer, or leave out --plot."
        )
    axis_points(ns, "-n", 0)

    def save(model: PopulationModel, threshold: int) -> None:
        picture.figure.set_size_inches(6.4, 1 + 3 * len(founders))
        panels = picture.figure.subplots(len(founders), squeeze=False).flat
        for ax, i in zip(panels, founders, strict=True):
            plots.cdf(model, i=i, n=ns if len(ns) > 1 else ns[0], threshold=threshold, ax=ax)
        picture.save()

    return save
