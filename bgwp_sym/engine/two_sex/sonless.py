"""The law of T under promiscuous mating, at a cost that does not depend on i.

Assumes `promiscuous_brood`, and `mean_bound` for the paths that are not followed. The FGFP is the
process in which every daughter breeds, with the pgf g. Z equals it until a generation has daughters
but no son, and is 0 from then on. So P(T > n) is the FGFP's chance to be alive at n, less its
chance to be alive after such a generation.

Split that event at the last such generation. With k(s) = E[s^daughters; no son] for one brood, the
broods of generation j have l daughters and no son with the chance [s^l] g_j(k(s))^i. No later
generation may lack a son, so from those l couples the FGFP must survive as the two-sex chain does.
Only a small generation is likely to lack a son, so one chain on 1..M follows all these paths.

Proof: docs/theory/promiscuous.md, "Any population".
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from flint import arb, arb_series

from ...algebra.arithmetic.certified import ball_power, rough
from ...algebra.arithmetic.series import ball_series
from ...algebra.bracket import Bracket
from ...core.precision import current_bits, working_precision
from ...core.progress import track
from ...model.broods.brood import Brood
from ...model.laws.families import S
from ..needs import Needs
from ..one_sex import survival_iteration
from ..questions import AboutT, Answer, Generation, Size
from ..rows.kernel import Kernel
from ..rows.masses import floor_of
from ..rows.window import Window
from ..truncation import forward_steps
from ..truncation.lost_paths import OverflowStep
from ..work import charge_series
from .promiscuous import sonless_pgf

applies = Needs(AboutT, "promiscuous_brood", "mean_bound")


def solve(question: AboutT, size: Size) -> Answer:
    facts, i = question.source.facts, question.i
    assert facts.promiscuous_brood is not None
    kernel, bits = question.source.kernel(size.M, size.bits), current_bits() + i.bit_length()
    if question.follows_the_tail and 0 < (r := rough(facts.mean_bound)) < 1:
        # The series are of numbers near 1, whose differences are as small as rⁿ.
        bits += int(-question.last * math.log2(r))
    with working_precision(bits):
        run = _run(
            facts.promiscuous_brood, OverflowStep(facts), kernel, i, question.follows_the_tail
        )
        return question.read(track(run, "generations"), size.bits)


class _Sonless(NamedTuple):
    """The daughters of a generation of the FGFP that has no son, when there are any."""

    masses: Window | None  # on 1..M
    chance: arb  # of what `masses` leaves out
    mean: arb  # the mean number of daughters over what it leaves out


def _sonless_generations(
    brood: Brood, kernel: Kernel, i: int, relative: bool
) -> Iterator[_Sonless]:
    """For n = 0, 1, ...: the pgf of those daughters is g_n(k(s))^i, less its constant term."""
    terms = kernel.M + 1
    g, k = brood.females._pgf, sonless_pgf(brood)
    series, near_one = ball_series(k, S, [0, 1], terms), ball_series(k, S, [1, 1], 2)
    negligible = arb((1, -kernel.precision.floor))
    while True:
        charge_series(g, terms)
        chance = ball_power(near_one[0], i) - ball_power(series[0], i)
        mean = i * ball_power(near_one[0], i - 1) * near_one[1]
        # What is left out here counts as escaped, at the price of its mean.
        size = 1 - ball_power(series[0], i) if relative else 1
        if not chance > 0 or mean < negligible * size:
            yield _Sonless(None, chance, mean)
        else:
            mantissa, exponent = map(int, chance.upper().man_exp())
            exponent += mantissa.bit_length() - kernel.precision.bits
            counts = [floor_of(mass, arb((1, -exponent))) for mass in _power(series, i)[1:]]
            masses = Window.of_integers(1, counts, exponent, kernel.precision.limbs)
            couples = arb((sum(z * count for z, count in enumerate(counts, 1)), exponent))
            rounded = arb((sum(counts), exponent)) - masses.total()
            yield _Sonless(masses, chance - masses.total(), mean - couples + kernel.M * rounded)
        series, near_one = ball_series(g, S, series, terms), ball_series(g, S, near_one, 2)


def _power(series: list[arb], i: int) -> list[arb]:
    terms = len(series)
    if not series[0] > 0.5:
        return ball_series(S**i, S, series, terms)
    with working_precision(current_bits(), series_terms=terms):
        found = (arb_series(series, prec=terms).log() * i).exp().coeffs()
    return found + [arb(0)] * (terms - len(found))


def _run(
    brood: Brood, overflow_step: OverflowStep, kernel: Kernel, i: int, relative: bool
) -> Iterator[Generation]:
    """`lines` has the masses of the paths that began at a sonless generation and are followed.

    Of those that are not, `escaped` bounds the chance, and `overflow` the mean number of couples.
    """
    sonless = _sonless_generations(brood, kernel, i, relative)
    lines: Window | None = None
    escaped = overflow = arb(0)
    for fgfp, new in zip(survival_iteration.run(brood.females, i), sonless, strict=True):
        alive = arb(0) if lines is None else lines.total()
        most = alive + (overflow.upper() if overflow < escaped.upper() else escaped.upper())
        yield Generation.of(
            Bracket(fgfp.cdf.low + alive, fgfp.cdf.high + most),
            Bracket(fgfp.sf.low - most, fgfp.sf.high - alive),
        )
        escaping = arb(0)
        if lines is not None:
            moved = forward_steps.step(kernel, forward_steps.start(lines), relative=True)
            lines, escaping = moved.masses, moved.escaping
        overflow = overflow_step.mean_after(overflow, alive, kernel.M, escaping) + new.mean
        escaped += escaping + new.chance
        if new.masses is not None and lines is not None:
            both = lines.total() + new.masses.total()
            lines = lines.plus(new.masses)
            rounded = (both - lines.total()).upper()
            escaped, overflow = escaped + rounded, overflow + kernel.M * rounded
        elif new.masses is not None:
            lines = new.masses
