"""The one-step probabilities P_zj for z, j ≤ M, as whole-number lower bounds.

Every entry is rounded down, so whatever a row lacks of its total is exactly the mass that was
lost, to rounding and to the tails of infinite laws alike.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from flint import arb, fmpq, fmpz, fmpz_mat, fmpz_poly

from ..core.limits import capped
from ..core.precision import working_precision
from ..core.progress import track
from ..model.broods import Cells, clipped_masses
from ..model.laws import Law
from ..model.mating import Asexual, Fidelity, Promiscuous
from ..model.two_sex import TwoSex
from .masses import (
    LONGEST_TAIL,
    Balls,
    chance_of_no_son,
    common_scale,
    floor_of,
    mean_and_variance,
    span,
)

Row = list[Any]  # the law of min(Z_1, top), times 2**bits
Table = tuple[int, dict[int, fmpz_poly]]  # the fewest daughters, and the rest of them by sons
_UNCLIPPED = 1 << 40


class Kernel:
    """Rows 1 to M. Each has the states 0 to M, then `above` M, then `lost`."""

    def __init__(
        self, rows: Iterable[Row], M: int, bits: int, total: Callable[[int], fmpz]
    ) -> None:
        self.M, self.bits = M, bits
        # Stored by columns, which is the order in which a step reads it.
        self._columns = fmpz_mat(M + 3, M)
        for z, row in enumerate(track(islice(rows, M), "transitions", M), 1):
            for j, mass in enumerate([*row, total(z) - sum(row)]):
                if mass:
                    self._columns[j, z - 1] = mass

    def forward(self, masses: list[fmpz]) -> list[fmpz]:
        """Where masses on 1..M go, times 2**bits."""
        return list((self._columns * fmpz_mat(self.M, 1, masses)).entries())

    def backward(self, values: list[fmpz]) -> list[fmpz]:
        """The mean of `values` after a step from each of 1..M, times 2**bits."""
        return list((fmpz_mat(1, self.M + 3, values) * self._columns).entries())

    def first_row(self) -> list[fmpz]:
        return [self._columns[j, 0] for j in range(self.M + 3)]

    def among_the_living(self) -> Iterator[list[float]]:
        """Rough floats: for each j in 1..M, P_zj over z."""
        shift = self.bits - 60
        for j in range(1, self.M + 1):
            yield [int(self._columns[j, z] >> shift) / 2**60 for z in range(self.M)]


def _sums(cells: Cells, most_females: int, most_males: int, bits: int) -> Iterator[Table]:
    """The clipped totals of 1, 2, 3, ... broods."""
    scale = common_scale(cells.values(), bits)
    by_sons: dict[int, fmpz_poly] = defaultdict(fmpz_poly)
    for (f, m), mass in cells.items():
        if whole := floor_of(mass, scale):
            by_sons[m][f] = whole
    offset, table = 0, {0: fmpz_poly([fmpz(1) << bits])}
    while True:
        grown: dict[int, fmpz_poly] = defaultdict(fmpz_poly)
        for y, row in table.items():
            for m, daughters in by_sons.items():
                grown[min(y + m, most_males)] += row * daughters
        room, table = most_females - offset, {}
        for y, row in grown.items():
            if row.degree() > room:
                row = row.truncate(room) + fmpz_poly([row.right_shift(room)(1)]).left_shift(room)
            if row := row // scale:
                table[y] = row
        empty = 0
        while table and not any(row[empty] for row in table.values()):
            empty += 1
        if empty:
            offset, table = offset + empty, {y: row.right_shift(empty) for y, row in table.items()}
        yield offset, table


def _sums_of(masses: list[Any], most: int, bits: int) -> Iterator[tuple[int, list[fmpz]]]:
    for offset, table in _sums({(k, 0): p for k, p in enumerate(masses)}, most, 0, bits):
        yield offset, table[0].coeffs() if table else []


def _one_sex(law: Law, most: int, bits: int) -> Iterator[tuple[int, list[fmpz]]]:
    return _sums_of(clipped_masses(law, most, Balls()), most, bits)


def _saturation(system: TwoSex, top: int) -> tuple[int, int]:
    return system.mating._saturation(top) or (_UNCLIPPED, _UNCLIPPED)


def _tally(table: Table, couples: Callable[[int, int], int], top: int) -> Row:
    row: Row = [0] * (top + 1)
    for y, daughters in table[1].items():
        for x, mass in enumerate(daughters.coeffs(), table[0]):
            if mass:
                j = couples(x, y)
                row[j if j < top else top] += mass
    return row


def _tally_capped(table: Table, couples: Callable[[int, int], int], top: int) -> Row:
    """As `_tally` where ζ(x, y) = min(x, ζ(top, y)), which takes all the x of one y at once."""
    offset, below = table[0], fmpz_poly()
    row: Row = [0] * (top + 1)
    for y, daughters in table[1].items():
        cap = couples(top, y)
        if cap > offset:
            below += daughters.truncate(cap - offset)
        row[cap] += daughters.right_shift(max(cap - offset, 0))(1)
    for j, mass in enumerate(below.coeffs(), offset):
        row[j] += mass
    return row


def _is_capped(system: TwoSex) -> bool:
    return isinstance(system.mating, Asexual | Promiscuous | Fidelity)


def _joint_rows(system: TwoSex, M: int, top: int, bits: int) -> Iterator[Row]:
    """Any brood, by convolution in two dimensions."""
    a, b = _saturation(system, top)
    for table in _sums(system.brood._clipped(a, b, Balls()), a, b, bits):
        yield (_tally_capped if _is_capped(system) else _tally)(table, system.mating._couples, top)


def _both_sexes(system: TwoSex, top: int, bits: int) -> Iterator[Any]:
    a, b = _saturation(system, top)
    females, males = _one_sex(system.brood.females, a, bits), _one_sex(system.brood.males, b, bits)
    return zip(females, males, strict=True)


def _independent_rows(system: TwoSex, M: int, top: int, bits: int) -> Iterator[Row]:
    for (offset, females), (fewest, males) in _both_sexes(system, top, bits):
        daughters = fmpz_poly(females)
        table = {y: daughters * mass for y, mass in enumerate(males, fewest)}
        yield [mass >> bits for mass in _tally((offset, table), system.mating._couples, top)]


def _fidelity_rows(system: TwoSex, M: int, top: int, bits: int) -> Iterator[Row]:
    """P(Z_1 = j) = P(X = j) P(kY ≥ j) + P(X > j) P(kY = j), for independent sexes."""
    for (offset, females), (fewest, males) in _both_sexes(system, top, bits):
        x = dict(enumerate(females, offset))
        mates = {system.mating._couples(top, y): mass for y, mass in enumerate(males, fewest)}
        row: Row = [0] * (top + 1)
        more_females, enough_males = fmpz(0), fmpz(0)
        for j in sorted({*x, *mates}, reverse=True):
            p, q = x.get(j, 0), mates.get(j, 0)
            enough_males += q
            row[j] = (p * enough_males + more_females * q) >> bits
            more_females += p
        yield row


def _litter_rows(system: TwoSex, M: int, top: int, bits: int) -> Iterator[Row]:
    """Couples to children, then children to couples, by a map that is the same for every z."""
    litter, scalars = system.brood._as_litter, Balls()
    assert litter is not None
    sizes = list(islice(_sums_of(scalars.masses(litter.size, _UNCLIPPED), _UNCLIPPED, bits), M))
    most = max(offset + len(masses) for offset, masses in sizes)
    sexes = [scalars.number(1 - litter.female), scalars.number(litter.female)]
    splits = islice(_sums_of(sexes, _UNCLIPPED, bits), most)
    pairings: list[Row] = [[1 << bits] + [0] * top]
    for children, (offset, masses) in enumerate(track(splits, "pairings", most), 1):
        row: Row = [0] * (top + 1)
        for x, mass in enumerate(masses, offset):
            row[min(system.mating._couples(x, children - x), top)] += mass
        pairings.append(row)
    for first in range(0, M, 64):  # short products keep Ctrl-C prompt
        block = sizes[first : first + 64]
        low, high = min(at for at, _ in block), max(at + len(m) for at, m in block) + 1
        left = fmpz_mat([[0] * (at - low) + m + [0] * (high - at - len(m)) for at, m in block])
        for row in (left * fmpz_mat(pairings[low:high])).tolist():
            yield [mass >> bits for mass in row]


def _builder(system: TwoSex, M: float, top: float, bits: int) -> tuple[float, Callable[..., Any]]:
    """The cheapest way to M rows, with its estimated seconds."""
    brood, M, top = system.brood, capped(M), capped(top)
    product = 2.5e-8 * max(1, bits / 192) ** 1.4
    visit = 1.2e-6 if system.mating._is_users else 5e-7
    widths, kinds = [], []
    for law, most in zip((brood.females, brood.males), _saturation(system, int(top)), strict=True):
        widths.append(min(most + 1, span(law, 0.6 * M + 1, bits)))
        kinds.append(min(most + 1, span(law, 1, bits), LONGEST_TAIL))
    (x, y), (f, m) = widths, kinds
    cells = min(x * y, brood._cell_count(M))
    tally = cells * (3 * product if _is_capped(system) else visit)
    joint = M * (y * m * (3e-6 + x * min(f, 30) * product) + tally) + f * m * 5e-6
    ways: list[tuple[float, Callable[..., Any]]] = [(joint, _joint_rows)]
    if brood._independent_sexes:
        marginals = M * (x * min(f, 30) + y * min(m, 30)) * product
        ways.append((marginals + M * x * y * (visit + 4 * product), _independent_rows))
        if isinstance(system.mating, Fidelity):
            ways.append((marginals + M * (x + y) * (1e-6 + 4 * product), _fidelity_rows))
    if (litter := brood._as_litter) is not None:
        sizes = span(litter.size, M, bits)
        children = mean_and_variance(litter.size)[0] * M + sizes / 2
        pairings = children * (
            min(children / 2, math.sqrt(bits * children)) * 2 * visit + top * 3e-7
        )
        ways.append((pairings + M * (sizes + children / M * 64) * top * product / 3, _litter_rows))
    return min(ways, key=lambda way: way[0])


def kernel_size(system: TwoSex, M: float, bits: int, generations: float) -> dict[str, float]:
    """Estimates for building the kernel and running it."""
    entries = capped(M) ** 2
    band = min(1, 2 * span(system.brood.females, capped(M), bits) / capped(M))
    step = 5e-5 + M * 1e-6 + entries * (5e-9 + band * 3e-8 * max(1, bits / 192) ** 1.4)
    return {
        "seconds": _builder(system, M, M + 1, bits)[0]
        + entries * 2e-7
        + capped(generations) * step,
        "memory": entries * (8 + band * (48 + bits / 4)),
        "digits": bits * 0.3,
    }


def row_seconds(system: TwoSex, z: int, top: int, bits: int) -> float:
    return _builder(system, z, top, bits)[0]


@lru_cache(maxsize=64)
def row_of(system: TwoSex, z: int, top: int, bits: int) -> Row:
    with working_precision(bits + 32):
        rows = _builder(system, z, top, bits)[1](system, z, top, bits)
        return next(islice(track(rows, "transitions", z), z - 1, None))


def _new_kernel(system: TwoSex, M: int, bits: int) -> Kernel:
    with working_precision(bits + 32):
        rows = _builder(system, M, M + 1, bits)[1](system, M, M + 1, bits)
        return Kernel(rows, M, bits, lambda z: fmpz(1) << bits)


_small_kernels, _large_kernel = (
    lru_cache(maxsize=16)(_new_kernel),
    lru_cache(maxsize=1)(_new_kernel),
)


def kernel_of(system: TwoSex, M: int, bits: int) -> Kernel:
    return (_small_kernels if M * M * bits < 2e7 else _large_kernel)(system, M, bits)


@lru_cache(maxsize=1)
def sonless_kernel(system: TwoSex, M: int, bits: int) -> Kernel:
    """P(z couples have j daughters and no son)."""
    with working_precision(bits + 32):
        cells = {b: p for b, p in system.brood._clipped(M + 1, 1, Balls()).items() if b[1] == 0}
        rows = (_tally(table, lambda x, y: x, M + 1) for table in _sums(cells, M + 1, 0, bits))
        no_son = chance_of_no_son(system.brood)
        one = fmpq(1 << bits)
        return Kernel(rows, M, bits, lambda z: floor_of(arb((no_son**z).upper()), one) + 2)
