"""The sum over a finite range: term by term where it is short, and in blocks where it is long.

Every index is counted once, by its own value or by the proved bound of `blocks`. The choice of
blocks affects only the width of the result.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from flint import arb, fmpq

from ....core.limits import capped, fits, require
from ....core.precision import current_bits, working_precision
from ....core.progress import track
from ..functions import Number
from .blocks import NotSmoothError, block_sum
from .terms import ResidueClass, Terms

SHORT_RANGE = 2048
_SHORT_BLOCK = 64
# Each pole, jump or peak costs a few short blocks. Past this many, blocks are not helping.
_MOST_SHORT_BLOCKS = 200
_STEP_SECONDS, _SERIES_SECONDS = 2e-6, 1e-5


class Partial(NamedTuple):
    """`size` is about the sum of the terms' absolute values, which sets the accuracy needed."""

    value: Number = fmpq(0)
    size: arb = arb(0)

    def plus(self, other: "Partial") -> "Partial":
        return Partial(self.value + other.value, self.size + other.size)


def tolerance(size: arb) -> arb:
    return size.mid() * arb(2) ** (16 - current_bits())


def _require_steps(terms: Terms, steps: float) -> None:
    seconds = steps * _STEP_SECONDS * (1 + (current_bits() / 600) ** 1.6)
    if not fits(seconds=seconds):
        require(f"Working through the terms {terms}", "Give a closed form.", seconds=seconds)


def each_term(terms: Terms, first: int, count: int, step: int = 1) -> Iterator[Number]:
    """Inner sums make terms costly, so the cost is forecast from the steps taken so far."""
    before = terms.real.steps
    for j in track(range(count), "terms", count) if count > SHORT_RANGE else range(count):
        yield terms.at(first + j * step)
        if j & (j + 1) == 0:
            _require_steps(terms, before + (terms.real.steps - before) / (j + 1) * capped(count))


def _termwise(terms: Terms, first: int, count: int, step: int = 1) -> Partial:
    value, size = fmpq(0), arb(0)
    for term in each_term(terms, first, count, step):
        value, size = terms.real.settle(value + term), size + abs(arb(term).mid())
    return Partial(value, size)


class _Block(NamedTuple):
    """Sorted with the largest error first, and then from the left."""

    urgency: arb
    first: int
    count: int  # type: ignore[assignment]
    value: arb


def _block(residue: ResidueClass, first: int, count: int, allowed: arb, bits: int) -> _Block:
    terms = residue.terms
    for order in (2, min(bits // 8, bits // 24 + 24) * 2 + 8):
        terms.real.steps += int(terms.steps * order * _SERIES_SECONDS / _STEP_SECONDS)
        _require_steps(terms, terms.real.steps)
        try:
            value, error = block_sum(residue, first, count, order)
        except NotSmoothError:
            return _Block(arb.neg_inf(), first, count, arb(0))
        if error <= allowed:
            break
    return _Block(error.neg(True), first, count, value)


def _in_blocks(residue: ResidueClass, first: int, count: int, size: arb, bits: int) -> Partial:
    """Split the block with the largest error until every error is negligible."""
    terms, step = residue.terms, residue.period
    done, short, negligible = Partial(), 0, arb(2) ** -bits
    waiting, largest = [_block(residue, first, count, size * negligible, bits)], arb(0)
    while waiting:
        allowed = ((size + done.size + largest) * negligible).mid()
        if -waiting[0].urgency <= allowed:
            break
        _, first, count, _ = heapq.heappop(waiting)
        if count <= 2 * _SHORT_BLOCK or short > _MOST_SHORT_BLOCKS:
            if short > _MOST_SHORT_BLOCKS:
                left = count + sum(b.count for b in waiting if not -b.urgency <= allowed)
                _require_steps(terms, capped(left) * terms.steps)
            done, short = done.plus(_termwise(terms, first, count, step)), short + 1
            continue
        half = count // 2
        for start, length in ((first, half), (first + half * step, count - half)):
            heapq.heappush(waiting, block := _block(residue, start, length, allowed, bits))
            if (least := abs(block.value).lower() + block.urgency) > largest:
                largest = least.mid()
    for block in waiting:
        ball = block.value + arb(0, block.urgency.abs_upper())
        done = done.plus(Partial(ball, abs(block.value.mid())))
    return done


def partial_sum(terms: Terms, first: int, last: int, size: arb) -> Partial:
    """It may be added to other terms, whose `size` then makes some of these negligible."""
    if last - first < max(SHORT_RANGE, 12 * current_bits()) or terms.is_opaque:
        return _termwise(terms, first, max(last - first + 1, 0))
    total, bits = Partial(), current_bits()
    with working_precision(bits + 32 + max(abs(first), abs(last)).bit_length()):
        for residue in terms.classes:
            start = first + (residue.residue - first) % residue.period
            count = (last - start) // residue.period + 1
            total = total.plus(_in_blocks(residue, start, count, size + total.size, bits))
    return total
