"""`bgwp-sym verify`: the paper's claims for a model."""

from argparse import Namespace

import sympy as sp

from ..algebra.inequalities.report import place
from ..algebra.inputs import formula
from ..core.errors import ModelError
from ..notation.parsing import quoted
from ..proofs.verify import verify
from .models import whole_numbers
from .output import Result


def _ranges(pairs: list[str]) -> dict[str, tuple[sp.Expr, ...]]:
    ranges = {}
    for pair in pairs:
        name, _, ends = (part.strip() for part in pair.partition("="))
        low, dots, high = ends.partition("..")
        # 0...5 could end at 5 or at .5.
        if not (name and low and dots and high) or high.startswith(".") or ".." in high:
            raise ModelError(f"--over is {quoted(pair)}. Write it like alpha=0.1..0.3.")
        if name in ranges:
            raise ModelError(f"--over has {quoted(name)} twice. Give each parameter one range.")
        ranges[name] = formula(low, "--over"), formula(high, "--over")
    return ranges


def run(options: Namespace) -> Result:
    process, over = options.scenario.process, _ranges(options.over)
    if missing := sorted({x.name for x in process.free_symbols} - set(over)):
        raise ModelError(
            f"{', '.join(missing)} has no value. Give a number, or a range with "
            f"--over {missing[0]}=LOW..HIGH."
        )
    i, n, M = (whole_numbers(getattr(options, name), f"-{name}") for name in "inM")
    digits = 30 if options.digits is None else options.digits
    report = verify(process, i=i, n=n, M=M, digits=digits, over=over or None)
    records = [
        {
            "claim": check.claim,
            **{name: check.at.get(name) for name in "inM"},
            "verdict": str(check.verdict),
            **{name: getattr(check, name) for name in ("lhs", "rhs", "margin", "reason")},
            **({"counterexample": place(check.counterexample or {})} if over else {}),
        }
        for check in report.checks
    ]
    verdicts = {claim: report.verdict(claim) for claim in report._by_claim}
    data = {"model": repr(process), "ok": report.ok, "verdicts": verdicts, "checks": records}
    if over:
        data["over"] = place(report._over)
    notes = report._notes() if options.format in ("csv", "json") else []
    return Result([process, report, report._summary()], records, data, notes, report.ok)
