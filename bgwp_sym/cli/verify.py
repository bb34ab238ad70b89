"""`bgwp-sym verify`: the paper's claims for a model."""

from argparse import Namespace

from ..proofs.verifying.verify import verify
from .models import process_of, whole_numbers
from .output import Result


def run(options: Namespace) -> Result:
    process = process_of(options, numeric=True)
    i, n, M = (whole_numbers(getattr(options, name), f"-{name}") for name in "inM")
    digits = 30 if options.digits is None else options.digits
    report = verify(process, i=i, n=n, M=M, digits=digits)
    records = [
        {
            "claim": check.claim,
            **{name: check.at.get(name) for name in "inM"},
            "verdict": str(check.verdict),
            **{name: getattr(check, name) for name in ("lhs", "rhs", "margin", "reason")},
        }
        for check in report.checks
    ]
    verdicts = {claim: report.verdict(claim) for claim in report._by_claim}
    data = {"model": repr(process), "ok": report.ok, "verdicts": verdicts, "checks": records}
    notes = report._notes() if options.format in ("csv", "json") else []
    return Result([process, report, report._summary()], records, data, notes, report.ok)
