"""Sorting a book's policies into tiles, and laying out each tile's best estimate."""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.core.compiled import formula, kernel
from app.core.lanes import LANES, LaneArray, lane, largest, take
from app.core.policies.amounts import fill_amounts
from app.core.policies.book import Book, Expenses, Policies, Tables
from app.core.policies.legs import LEG_COUNTS, MOST_LEGS, SHAPES
from app.core.policies.rates import fill_annual_rates, fill_best_rates
from app.core.policies.tiles import Grid, Tile, grid_of
from app.core.timeline import MAX_YEARS

# Cover runs for at most `MAX_YEARS` from issue, and issue may lie decades ahead.
_MOST_SLOTS = 2 * MAX_YEARS
_SHAPE_COUNT = len(SHAPES)


class Arrangement(NamedTuple):
    """By tile. A tile that is not full repeats its last policy, in lanes that do not count."""

    members: LaneArray
    """The index of each lane's policy."""
    counted: LaneArray
    """1, or 0 in a lane that only repeats a policy."""


def arrange(book: Book, steps_per_year: int) -> Arrangement:
    """Put policies with the same legs and the same anniversaries together, in order of the years that they have left.

    The sort is stable, so the order of every sum is fixed by the book alone.
    """
    return Arrangement(*_sorted_into_tiles(book.policies.steps, book.policies.shape, steps_per_year))


def most_legs(book: Book) -> int:
    return int(LEG_COUNTS[: int(book.policies.shape.max()) + 1].max())


@kernel
def _sorted_into_tiles(steps: Floats, shapes: Floats, steps_per_year: int) -> tuple[Floats, Floats]:
    """Do a counting sort of runs of like policies. Model points are stored by the time left, so runs can be long."""
    starts, keys = np.empty(len(steps) + 1, np.int32), np.empty(len(steps), np.int32)
    next_place = np.zeros(_SHAPE_COUNT * steps_per_year * _MOST_SLOTS, np.int32)
    runs = stop = 0
    while stop < len(steps):
        start, shape = stop, shapes[stop if len(shapes) > 1 else 0]
        stop += 1
        while stop < len(steps) and steps[stop] == steps[start] and (len(shapes) == 1 or shapes[stop] == shape):
            stop += 1
        years = int((steps[start] + 0.5) * (1.0 / steps_per_year))
        group = int(shape) * steps_per_year + int(steps[start]) - years * steps_per_year
        starts[runs], keys[runs] = start, group * _MOST_SLOTS + years
        next_place[keys[runs]] += stop - start
        runs += 1
    starts[runs] = len(steps)

    filled = 0
    group_ends = np.empty(len(next_place) // _MOST_SLOTS, np.int32)
    for group in range(len(group_ends)):
        for key in range(group * _MOST_SLOTS, (group + 1) * _MOST_SLOTS):
            next_place[key], filled = filled, filled + next_place[key]
        group_ends[group] = filled
        filled += -filled % LANES
    placed, counted = np.empty(filled), np.ones(filled)
    for run in range(runs):
        start, length, first = starts[run], starts[run + 1] - starts[run], next_place[keys[run]]
        next_place[keys[run]] += length
        for offset in range(length):
            placed[np.uint64(first + offset)] = start + offset
    for end in group_ends:
        for place in range(end, end + -end % LANES):
            placed[place], counted[place] = placed[place - 1], 0.0
    return placed.reshape(-1, LANES), counted.reshape(-1, LANES)


@formula
def grid_for(policy: Policies, steps_per_year: int, ends_mid_year: bool, diversified: bool) -> Grid:
    return grid_of(int(largest(policy.steps)), steps_per_year, int(lane(policy.shape, 0)), ends_mid_year, diversified)


@formula
def lay_out_best_estimate(
    tile: Tile, grid: Grid, policy: Policies, tables: Tables, expenses: Expenses, changes: Floats
) -> int:
    """Fill a tile's payments, best-estimate rates and survivors today. Give a bit for each kind of payment made."""
    fill_annual_rates(tile, grid, policy, tables)
    fill_best_rates(tile, grid, changes)
    for leg in range(grid.legs):
        tile.alive[leg, 0] = take(tables.leg_chances, policy.chances * MOST_LEGS + leg)
    return fill_amounts(tile, grid, policy, tables, expenses)
