"""The mean and variance of Z_n for a growing promiscuous population.

Assumes a mean of more than 1 daughter a brood. Let g be the pgf of the daughters, k(s) its part
with no son, and κ = k(1). The moments follow the recursions of the one-sex process with the pgf g,
less terms from the generations with no son. Only small populations have those, so the states up to
M give them, however large Z_n may be. A supermartingale bounds what the paths above M add.
Proof: docs/theory/promiscuous.md, "Moments of a growing population".
"""

import math

import sympy as sp
from flint import arb, arb_mat, arb_poly

from ...algebra.arithmetic.series import ball_series
from ...algebra.bracket import Bracket
from ...core.errors import HypothesisError
from ...core.limits import capped, require, spend
from ...core.precision import bits_for, working_precision
from ...model.broods.brood import Brood
from ...model.laws.families import S
from ...model.mating.mating_functions import sonless_pgf

_WAY_OUT = "Ask for fewer digits or an earlier generation."


def growing_moment(brood: Brood, i: int, n: int, *, variance: bool, digits: int) -> Bracket:
    """To significant `digits`. It raises `HypothesisError` unless the daughters' mean is over 1."""
    g, k = brood.females._pgf, sonless_pgf(brood)
    with working_precision(128):
        theta, low = _supermartingale(g, k)
        states_a_digit = math.log(10) / -float(theta.log())
    spare = 2
    while True:
        spare *= 2
        M = low + int(states_a_digit * (digits + spare))
        bits = bits_for(digits + spare) + 64 + 2 * (i * n * M).bit_length()
        seconds = (capped(n) + 20) * (M**2 * (1 + bits / 200) * 1e-7 + 1e-4)
        require("This moment", _WAY_OUT, seconds=seconds, memory=M**2 * (200 + bits))
        spend(seconds)
        with working_precision(bits):
            mean, second = _factorial_moments(g, k, i, n, M, theta, low)
            found = Bracket.around(second + mean - mean * mean if variance else mean)
            if not found.low.is_finite():
                raise HypothesisError("the daughters' pgf has no series at 1.")
            if found.proved_digits(True) >= digits:
                return found


def _supermartingale(g: sp.Expr, k: sp.Expr) -> tuple[arb, int]:
    """θ and L with g(θ)^z + κ^z ≤ θ^z for z > L, so that min(θ^(Z − L), 1) falls on average."""
    kappa, q = ball_series(k, S, [1], 1)[0], arb(0)
    for _ in range(200):
        q = ball_series(g, S, [q], 1)[0].mid()
    least = q.max(kappa)
    theta = (least + (1 - least) / 4).mid()
    ratios = ball_series(g, S, [theta], 1)[0] / theta, kappa / theta
    if not (0 < theta < 1 and all(ratio < 1 for ratio in ratios)):
        raise HypothesisError("the population is not shown to grow.")
    # Past L, each ratio to the power z is at most 1/2.
    largest = ratios[0].max(ratios[1]).max(arb(0.5))
    return theta, int((arb.const_log2() / -largest.log()).upper().ceil().fmpz())


def _factorial_moments(
    g: sp.Expr, k: sp.Expr, i: int, n: int, M: int, theta: arb, low: int
) -> tuple[arb, arb]:
    """F′(1) and F″(1) for the pgf F of Z_n. A generation makes it F(g) − F(k) + F(κ)."""
    (_, g1, g2), (kappa, k1, k2) = (ball_series(pgf, S, [1, 1], 3) for pgf in (g, k))
    kernel, masses = _living_kernel(g, k, M), arb_mat([[int(z == i) for z in range(M + 1)]])
    mean, second = arb(i), arb(i * (i - 1))
    escaped, gap = theta ** (M + 1 - low), theta - kappa
    for _ in range(n):
        slope = arb_poly(masses.entries()).derivative()
        first_at_kappa = slope(kappa) + arb(0).union(escaped / gap)
        second_at_kappa = slope.derivative()(kappa) + arb(0).union(2 * escaped / gap**2)
        sonless = k1 * k1 * second_at_kappa + 2 * k2 * first_at_kappa
        second = g1 * g1 * second + 2 * g2 * mean - sonless
        mean = g1 * mean - k1 * first_at_kappa
        masses *= kernel
    return mean, second


def _living_kernel(g: sp.Expr, k: sp.Expr, M: int) -> arb_mat:
    """P_zj = [s^j] (g^z − k^z) for j ≥ 1. Column 0 is never read, and row 0 is 0."""
    series = [arb_poly(ball_series(pgf, S, [0, 1], M + 1)) for pgf in (g, k)]
    powers, rows = [arb_poly([1])] * 2, []
    for _ in range(M + 1):
        row = powers[0] - powers[1]
        rows.append([row[j] for j in range(M + 1)])
        powers = [(a * b).truncate(M + 1) for a, b in zip(powers, series, strict=True)]
    return arb_mat(rows)
