"""The operations that rows, runs and solves will take, counted before they start."""

import math

from ..core.limits import capped
from ..engine.questions import Size
from ..engine.rows.stage import room_for_rows
from ..engine.rows.sums import BLOCK
from ..engine.work import seconds_for
from ..model.transitions.transition import Transition
from . import forecast
from .row_costs import Cost


def of_a_run(source: Transition, i: int, size: Size, generations: float, vectors: int = 1) -> Cost:
    """The chain run forward. Rows are built once while they can be kept, and else at each step."""
    rows, room = forecast.of(source).rows(size), room_for_rows()
    stretches = list(forecast.course(source, i, size.M, generations, size.bits))
    highest = max(stretch.high for stretch in stretches)
    seconds, memory, covered, kept = 0.0, 0.0, 0.0, rows.up_to(highest)
    for steps, low, high in stretches:
        count, z = high - low + BLOCK / 2, 0.4 * low + 0.6 * high
        row = rows.row(z)
        stepping = steps * rows.step(count, z, vectors)
        if rows.in_order:
            building = 0.0
        elif kept.memory < room or 8 * rows.limbs * count * row.width < room / 2:
            fresh = min(steps * count, max(highest + BLOCK - covered, 0))
            building, covered = fresh * row.seconds, covered + fresh
        else:
            building = steps * count * row.seconds
        cost, mixed = Cost(building + stepping, rows.row(high).memory), rows.mixture(count, z)
        if mixed is not None:
            cost = min(cost, Cost(steps * vectors * mixed.seconds, mixed.memory))
        seconds, memory = seconds + cost.seconds, max(memory, cost.memory)
    if rows.in_order:
        return Cost(seconds + kept.seconds, 2 * kept.memory + rows.row(highest).memory)
    return Cost(seconds, memory + min(kept.memory, 2 * room))


def of_a_solve(source: Transition, size: Size, solves: int) -> Cost:
    rows, M = forecast.of(source).rows(size), capped(size.M)
    built, band = rows.up_to(M), min(rows.row(M / 2).width, M)
    band = min(band + abs(1 - forecast.drift(source).rate) * M / 2, M)
    steps = solves * (rows.limbs / 2 + 1)
    factors = seconds_for(multiply_adds=M * band * band, entries=20 * M * band, calls=6 * steps * M)
    # Rows that cannot be kept are built again at each step.
    room = math.inf if rows.in_order else rows.stages * room_for_rows()
    building = built.seconds * (1 + steps * max(1 - room / built.memory, 0))
    seconds = building + factors + steps * rows.step(M, M / 2)
    return Cost(
        seconds, 16 * M * band + rows.row(M).memory + min(built.memory, 2 * room_for_rows())
    )
