"""A population that grows at every large size seldom falls back, even if it is not monotone.

Assumes no ceiling, and ζ = min(x, ky), x min(1, y) or x. Concludes that θ^Z is a supermartingale
from some size on. The proof is in docs/theory/crowding.md, "Falling back".
"""

from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.inequalities.supremum import bound_above
from ...core.errors import BGWPError
from ...core.precision import working_precision
from ...model.mating.mating_functions import Asexual
from ...model.transitions.births import Births

_THETAS = [1 - sp.Rational(1, 2**k) for k in range(1, 7)]
_FAR = 10**9


def chance_of_falling(births: Births, z: sp.Symbol, M: int, threshold: int) -> arb:
    """A bound on ever having `threshold` couples or fewer, from any size above M."""
    low = M // 2 + 1
    theta = _least_theta(births, z, low) if low > threshold else None
    with working_precision(64):
        return arb(1) if theta is None else (ball(theta) ** (M + 2 - low)).upper()


@lru_cache(maxsize=64)
def _least_theta(births: Births, z: sp.Symbol, low: int) -> sp.Expr | None:
    """θ with E_z[θ^Z_1] ≤ θ^z at every z ≥ `low`."""
    system = births.system
    is_asexual = system.mating == Asexual()
    if system.has_ceiling or not (system.mates or system.one_male_suffices or is_asexual):
        return None
    laws = [system.brood.females] if is_asexual else [system.brood.females, system.brood.males]
    for theta in _THETAS:
        points = theta, theta**system.mates if system.mates else sp.S.Zero
        pgfs = (
            law.pgf(1 - p + p * s) for law, p, s in zip(laws, births.survival, points, strict=False)
        )
        if all(_stays_below(pgf, theta * (1 - sp.Rational(1, low)), z, low) for pgf in pgfs):
            return theta
    return None


def _stays_below(pgf: sp.Expr, most: sp.Expr, z: sp.Symbol, low: int) -> bool:
    """Two values are tried first, which spares a crowded population the search for a proof."""
    with working_precision(64), suppress(BGWPError):
        if all(ball(most - pgf, {z: sp.Integer(size)}) > 0 for size in (_FAR, low)):
            highest = bound_above(pgf, z, low)
            return highest is not None and bool(ball(most - highest) > 0)
    return False
