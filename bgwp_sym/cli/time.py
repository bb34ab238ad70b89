"""`bgwp-sym time`: the distribution of T, its moments and its quantiles."""

import io
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from .. import plots
from ..core.enclosure import Enclosure
from ..core.errors import BGWPError, DisagreementError, ModelError, TooLargeError
from ..core.extras import extra
from ..core.inputs import integers, probability
from ..core.limits import in_force, limits, require
from ..core.notation.named import plain
from ..core.notation.printing import brief
from ..core.notation.tables import Table, Worded
from ..core.parsing import quoted
from ..export.files import write_whole
from ..process.two_sex import Process
from .models import process_of, whole_numbers
from .output import Result, for_the_shell, number

# The cdf is the job. What is shown beside it may take this share of the time limit.
_SHARE = 0.25
_POINTS = {"cdf": r"P(T \le n)", "sf": "P(T > n)", "pmf": "P(T = n)"}
_SUMMARY = ("mean", "variance", "extinction_probability")


def run(options: Namespace) -> Result:
    process = process_of(options, numeric=True)
    founders = integers(whole_numbers(options.i, "-i"), "i", at_least=1)
    ns = integers(whole_numbers(options.n, "-n"), "n")
    levels = {p.strip(): probability(p, "a quantile") for p in options.quantiles.split(",") if p}
    rows = len(founders) * len(ns)
    require(f"A table of {rows} rows", "Ask for fewer.", seconds=rows * 1e-3 + len(founders) * 0.1)
    save_plot = _plotter(options.plot) if options.plot is not None else None
    notes: list[str] = []
    results = [_one_start(process, i, ns, levels, options.digits, notes) for i in founders]
    if save_plot:
        save_plot(process, founders, ns)
    distribution = [{"i": r["i"], **point} for r in results for point in r["distribution"]]
    summaries = {
        r["i"]: {name: r[name] for name in _SUMMARY}
        | {f"quantile {p}": n for p, n in r["quantiles"].items()}
        for r in results
    }
    header = ["i", "n", *(Worded(plain(tex), tex) for tex in _POINTS.values())]
    shown = [
        process,
        f"The process is {process.regime}.",
        Table(header, [[*map(_cell, point.values())] for point in distribution]),
        Table(
            ["i", "quantity", "value"],
            [
                [i, name.replace("_", " "), _cell(value)]
                for i, summary in summaries.items()
                for name, value in summary.items()
                if value is not None
            ],
        ),
    ]
    records = [point | summaries[point["i"]] for point in distribution]
    if assumed := process._assumptions:
        notes.append(f"These results assume: {'; '.join(assumed)}.")
    data = {"model": repr(process), "regime": process.regime, "results": results}
    return Result(shown, records, data, list(dict.fromkeys(notes)))


def _cell(value: Any) -> Any:
    return number(value) if value is None or isinstance(value, Enclosure) else value


def _one_start(
    process: Process, i: int, ns: list[int], levels: dict[str, Any], digits: Any, notes: list[str]
) -> dict[str, Any]:
    def optional(name: str, compute: Callable[[], Any]) -> Any:
        try:
            # Fewer digits at once serve better than all fifteen after a wait.
            for share in (_SHARE / 10, _SHARE / 3):
                with suppress(TooLargeError), limits(seconds=share * in_force().seconds):
                    return compute()
            with limits(seconds=_SHARE * in_force().seconds):
                return compute()
        except DisagreementError:
            raise
        except BGWPError as error:
            notes.append(f"No {name} for i = {brief(i)}: {for_the_shell(str(error))}")
            return None

    time = process.extinction_time(i)
    columns = {"n": ns, "cdf": time.cdf(ns, digits)}
    for name in ("sf", "pmf"):
        columns[name] = optional(name, partial(getattr(time, name), ns, digits)) or [None] * len(ns)
    rows = zip(*columns.values(), strict=True)
    return {
        "i": i,
        "distribution": [dict(zip(columns, row, strict=True)) for row in rows],
        **{s: optional(s.replace("_", " "), partial(getattr(time, s), digits)) for s in _SUMMARY},
        "quantiles": {
            name: optional(f"quantile {name}", partial(time.quantile, p))
            for name, p in levels.items()
        },
    }


def _plotter(path: str) -> Callable[[Process, list[int], list[int]], None]:
    """What can go wrong with a plot is found before the numbers are computed."""
    figure = extra("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "pdf", "svg", "eps", "jpg", "jpeg"):
        raise ModelError(f"--plot is {quoted(path)}. Give a file ending in .png, .pdf or .svg.")

    def save(process: Process, founders: list[int], ns: list[int]) -> None:
        if len(founders) > 12:
            raise ModelError(f"-i has {len(founders)} values. --plot draws 12 at most.")
        figure.set_size_inches(6.4, 1 + 3 * len(founders))
        for ax, i in zip(figure.subplots(len(founders), squeeze=False).flat, founders, strict=True):
            plots.cdf(process, i=i, n=ns if len(ns) > 1 else ns[0], ax=ax)
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=150)
        write_whole(path, picture.getvalue())

    return save
