"""Every claim of the paper, checked over a grid."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from ..algebra.inequalities.report import Report
from ..algebra.inputs import digit_count, integers, require_numeric
from ..core.errors import HypothesisError, ModelError
from ..core.limits import require
from ..core.progress import track
from ..notation.printing import brief
from ..process.population_model import PopulationModel
from ..process.two_sex_process import Process
from .at_a_point import PointVerifier
from .subject import Claim, Subject


def verify(
    process: Any,
    *,
    i: Any = (1, 2, 5, 10),
    n: Any = range(11),
    M: Any = 20,
    digits: int = 30,
    over: Mapping[Any, Any] | None = None,
) -> Report:
    """Check each claim of the paper, and each step of its proofs, at every `i`, `n` and `M`.

    A verdict rests on exact arithmetic or on disjoint enclosures. mpmath computes both sides
    again, and `DisagreementError` is raised if the two routes differ within `digits`.

    `over` gives each symbol of the process a range, as in `prove`. A claim then holds only if it is
    proved for every value that meets its hypotheses, and one that fails has a `counterexample`.

    In an environment, the sandwich and Proposition 1 are checked at points, in the forms that
    `bounds` gives there. The other claims do not apply, and other changing models are refused.

    >>> from bgwp_sym import paper
    >>> report = verify(paper.section4("1/4"), i=3, n=2, M=4)
    >>> report.ok, report.verdict("prop3.step.union"), report.verdict("prop3.step.union.printed")
    (True, 'holds', 'fails')
    >>> verify(paper.section4(), over={"alpha": (0.1, 0.5)}, i=2, n=2).verdict("prop1.lower")
    'holds'
    """
    from .claims import CLAIMS  # building its formulas would slow every import of the package
    from .environment_claims import EnvironmentSubject, claims_in
    from .ranges.whole_range import RangeVerifier

    claims: Sequence[Claim] = CLAIMS
    if isinstance(process, Process):
        subject = Subject(process)
    elif isinstance(process, PopulationModel) and not process._is_plain:
        subject, claims = EnvironmentSubject(process), claims_in(process)
        if over:
            raise HypothesisError(
                "over= does not apply to an environment, which is checked only at points. "
                "Give its parameters values with .subs(...)."
            )
        require_numeric(process.free_symbols)
        over = None
    else:
        raise ModelError(f"{brief(process)} is not a Process. Give Process(offspring, mating).")
    if over is None:
        require_numeric(process.free_symbols, ".subs({0}), or a range with over={0}")
    grid = {
        name: list(dict.fromkeys(integers(values, name, at_least=least)))
        for name, values, least in (("i", i, 1), ("n", n, 0), ("M", M, 1))
    }
    for name, values in grid.items():
        if not values:
            raise ModelError(f"{name} is empty, so there is nothing to check. Give a value.")
    size = sum(math.prod(len(grid[axis]) for axis in claim.axes) for claim in claims)
    verifier: PointVerifier | RangeVerifier
    if over is None or (over == {} and not process.free_symbols):
        require(f"A report of {size} checks", "Use a smaller grid.", seconds=size * 1e-3)
        verifier = PointVerifier(subject, grid, digit_count(digits))
    else:
        verifier = RangeVerifier(process, over, grid, digit_count(digits))
        verifier.require_feasible(size)
    checks = (
        verifier.check(claim, dict(zip(claim.axes, values, strict=True)))
        for claim in claims
        for values in product(*(grid[axis] for axis in claim.axes))
    )
    statements = {claim.name: claim.statement for claim in claims}
    return Report(tuple(track(checks, "checks", size)), statements)
