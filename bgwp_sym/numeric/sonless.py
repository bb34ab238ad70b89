"""Promiscuous mating at a cost that does not depend on i.

Z follows the FGFP until a generation has daughters but no son. So P(T > n) is the FGFP's, less
the chance that a line which such a generation cut short would still be alive. Those lines start
only from small populations, and a small chain follows them.
"""

from collections.abc import Iterator

from flint import arb, arb_series, fmpz

from ..core.arithmetic.certified import ball
from ..core.arithmetic.series import ball_series
from ..core.enclosure import Bracket
from ..core.precision import current_bits, working_precision
from ..model.laws import Law, S
from ..model.two_sex import TwoSex
from . import one_sex
from .chain import Masses, State, Stepper
from .kernel import kernel_of, sonless_kernel
from .masses import chance_of_no_son, floor_of
from .questions import Generation


def _small_populations(law: Law, i: int, M: int, bits: int) -> Iterator[tuple[Masses, arb]]:
    """P_i(F_n = z) for z in 1..M, rounded down, and a bound on what that drops."""
    series, nothing = [arb(0), arb(1)], Masses([fmpz(0)] * M, 0)
    while True:
        # P(F_n ≤ M) ≤ g_n(1/2)^i 2^M, and the masses past M add at most 2^-(M + 1) to g_n(1/2).
        rest = (1 - sum(series, arb(0))).upper() / 2 ** (M + 1)
        at_half = sum(mass / 2**z for z, mass in enumerate(series)) + arb(rest)
        chance = (at_half.upper() ** i * 2**M).upper()
        if chance < arb((1, -bits)):
            yield nothing, chance
        else:
            masses = _power(series, i, M + 1)[1:]
            total = sum(masses, arb(0)).upper()
            mantissa, exponent = total.man_exp() if total.is_finite() else (fmpz(0), 0)
            exponent = int(exponent) + mantissa.bit_length() - bits
            kept = Masses([floor_of(mass, arb((1, -exponent))) for mass in masses], exponent)
            yield kept, (total - kept.total()).upper()
        series = ball_series(law._pgf, S, series, M + 1)


def _power(series: list[arb], i: int, terms: int) -> list[arb]:
    if not series[0] > 0.5:
        return ball_series(S**i, S, series, terms)
    with working_precision(current_bits(), series_terms=terms):
        found = (arb_series(series, prec=terms).log() * i).exp().coeffs()
    return found + [arb(0)] * (terms - len(found))


def run(system: TwoSex, i: int, M: int, bits: int) -> Iterator[Generation]:
    females = system.brood.females
    step = Stepper(system, kernel_of(system, M, bits))
    cut_short = Stepper(system, sonless_kernel(system, M, bits))
    no_son, mu = chance_of_no_son(system.brood), ball(females.mean)
    ghosts, mean = State.start(Masses([fmpz(0)] * M, 0)), arb(i)
    populations = _small_populations(females, i, M, bits)
    for fgfp, (masses, dropped) in zip(one_sex.run(females, i), populations, strict=True):
        alive = ghosts.masses.total()
        most = alive + ghosts.escaped_survivors()
        yield Generation.of(
            Bracket(fgfp.cdf.low + alive, fgfp.cdf.high + most),
            Bracket(fgfp.sf.low - most, fgfp.sf.high - alive),
        )
        if not alive.is_zero():
            ghosts = step(ghosts)
        else:
            ghosts = ghosts._replace(overflow=ghosts.overflow * mu)
        new = cut_short(State.start(masses)) if any(masses.counts) else State.start(masses)
        # From z > M couples there is no son with probability k(1)^z.
        unseen = dropped + no_son ** (M + 1) * fgfp.sf.high
        unseen_daughters = mu * (dropped * M + no_son**M * mean)
        ghosts = State(
            ghosts.masses.plus(new.masses) if any(new.masses.counts) else ghosts.masses,
            ghosts.dead,
            ghosts.above + new.above,
            ghosts.lost + new.lost + unseen,
            ghosts.overflow + new.overflow + unseen_daughters,
        )
        mean *= mu
