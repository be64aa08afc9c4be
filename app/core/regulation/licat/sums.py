"""A set of like policies run through LICAT's shocks, on each side that its designation could take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.core.compiled import formula, index, routine, tile_kernel
from app.core.discounting import Economy, StepFactors
from app.core.formulas import bounded_rate
from app.core.lanes import LaneArray, Lanes, as_lanes, lane_array, spread, take_each, where
from app.core.policies.amounts import fold_flows
from app.core.policies.book import Book, Expenses, Policies, Tables, column
from app.core.policies.legs import HAS_SECOND_LIFE
from app.core.policies.payments import ACQUISITION, MATURITY_BENEFIT, PAYMENTS, SURRENDER_VALUE
from app.core.policies.rates import NO_CHANGES, leg_rate
from app.core.policies.tiles import FIRST_LIFE, LAPSE_TABLE, SECOND_LIFE, Grid, Tile, span_of_year
from app.core.policies.worlds import fill_alive
from app.core.portfolios.arrangement import Arrangement, arrange, grid_for, lay_out_best_estimate, most_legs
from app.core.regulation.licat import rules
from app.core.regulation.licat.exposure import Exposure, add_exposure, is_in_cover
from app.core.regulation.licat.trend import (
    DEATH_TEST,
    FASTER,
    SHOCK_COUNT,
    SLOWER,
    Restarts,
    Trends,
    add_later_trend_losses,
    set_trend_rates,
)
from app.core.regulation.licat.worlds import (
    Room,
    World,
    add_first_year_loss,
    add_lasting_loss,
    fill_best,
    fill_world,
    shocked_lapse,
)
from app.core.risks import LAPSE, MORTALITY

# Section 6.6 counts premium and claim expenses as maintenance, but not commission.
_MAINTENANCE = sum(1 << row for row, kind in enumerate(PAYMENTS) if kind.cash_flow == "expenses" and row != ACQUISITION)
_UP, _DOWN = range(2)
_MOST_RISES = 3


class MortalityShocks(NamedTuple):
    """The shocks to the mortality of one set."""

    is_insurance: bool
    """Annuities take only the `fall` and faster improvement."""
    fall: float
    """The relative shock that lowers mortality."""
    rises: Floats
    """Up to three relative shocks that raise it."""
    catastrophe: float


class _Totals(NamedTuple):
    """By projection year, over all the tiles so far. Losses and expenses are discounted to the valuation date."""

    fall: LaneArray
    fall_in_first_year: LaneArray
    rises: LaneArray
    """By rise and year, less its first year."""
    trends: LaneArray
    """By trend shock and year."""
    catastrophe: LaneArray
    lapse_level: LaneArray
    lapse_volatility: LaneArray
    lapse_tests: LaneArray
    """Up and then down, by year."""
    lapse_catastrophes: LaneArray
    """Up and then down, by year."""
    expenses: LaneArray
    in_force: LaneArray
    deaths: LaneArray
    """The policies in force, each times its annual rate. So are the rest."""
    trend_deaths: LaneArray
    """By trend shock and year."""
    lapses: LaneArray
    shocked_lapses: LaneArray

    @classmethod
    def allocate(cls, years: int) -> "_Totals":
        rows = {
            "rises": _MOST_RISES,
            "trends": SHOCK_COUNT,
            "trend_deaths": SHOCK_COUNT,
            "lapse_tests": 2,
            "lapse_catastrophes": 2,
        }
        return cls._make(_zeros(rows[name], years) if name in rows else _zeros(years) for name in cls._fields)


def _zeros(*shape: int) -> Floats:
    array = lane_array(*shape)
    array.fill(0.0)
    return array


def exposure_of(book: Book, economy: Economy, run_off: bool) -> dict[str, Floats]:
    """Give each field of `Exposure` today, or with `run_off` at every year, in the money of that date.

    >>> from app.core.curves import FlatRate
    >>> policy = Policies.of({"steps": 1, "end_year": 1, "death_benefit": 10})
    >>> exposure = exposure_of(Book(policy, Tables.of({"mortality": 0.5}), Expenses()), Economy(FlatRate(0), 1), False)
    >>> {name: float(values[0]) for name, values in exposure.items()}
    {'liability': 5.0, 'face_amount': 10.0, 'expected_claims': 5.0, 'claim_variance': 25.0}
    """
    exposure, _, discount = _run(book, economy, None, Trends.none(), run_off)
    sums = {name: values.sum(axis=-1)[: len(discount)] for name, values in exposure._asdict().items()}
    return sums | {"liability": sums["liability"] / discount}


def losses_of(
    book: Book, economy: Economy, shocks: MortalityShocks, trends: Trends, run_off: bool
) -> dict[str, Floats]:
    """Give the loss under each shock today, or with `run_off` at every year, in the money of that date.

    The losses are for the policies that the best estimate expects to be left. Beside them are the number `in_force`,
    and that number times the mean annual rates in several worlds.
    """
    _, by_lane, discount = _run(book, economy, shocks, trends, run_off)
    totals = _Totals._make(values.sum(axis=-1) for values in by_lane)
    has_trend = trends.calendar_years > 0
    first_year_expenses = totals.expenses - np.append(totals.expenses[1:], 0.0)
    losses = {
        "fall": totals.fall,
        "fall_after_first_year": totals.fall - totals.fall_in_first_year,
        **{rise_name(number): totals.rises[number] for number in range(len(shocks.rises))},
        "faster_improvement": totals.trends[FASTER],
        "slower_improvement": totals.trends[SLOWER],
        "death_test": totals.trends[DEATH_TEST] if has_trend else totals.fall,
        "catastrophe": totals.catastrophe,
        "lapse_level": totals.lapse_level,
        "lapse_volatility": totals.lapse_volatility,
        "lapse_test_up": totals.lapse_tests[_UP],
        "lapse_test_down": totals.lapse_tests[_DOWN],
        "lapse_catastrophe_up": totals.lapse_catastrophes[_UP],
        "lapse_catastrophe_down": totals.lapse_catastrophes[_DOWN],
        "expense": rules.LATER_EXPENSE * totals.expenses
        + (rules.FIRST_YEAR_EXPENSE - rules.LATER_EXPENSE) * first_year_expenses,
    }
    counts = {
        "in_force": totals.in_force,
        "deaths": totals.deaths,
        "fewer_deaths": (1.0 + shocks.fall) * totals.deaths,
        "deaths_if_faster": totals.trend_deaths[FASTER] if has_trend else totals.deaths,
        "deaths_if_slower": totals.trend_deaths[SLOWER] if has_trend else totals.deaths,
        "lapses": totals.lapses,
        "shocked_lapses": totals.shocked_lapses,
    }
    years = len(discount)
    return {name: values[:years] / discount for name, values in losses.items()} | {
        name: values[:years] for name, values in counts.items()
    }


def rise_name(number: int) -> str:
    """Name the loss under one of `MortalityShocks.rises`, after its first year."""
    return f"rise_{number}_after_first_year"


def mortality_shocks(is_insurance: bool, fall: float, rises: Sequence[float], catastrophe: float) -> MortalityShocks:
    """Give the shocks in the types that the kernel is compiled for."""
    return MortalityShocks(bool(is_insurance), float(fall), column(rises), float(catastrophe))


def _run(
    book: Book, economy: Economy, shocks: MortalityShocks | None, trends: Trends, run_off: bool
) -> tuple[Exposure, _Totals, Floats]:
    """Find the losses, or without `shocks` the exposure. Also give the discount factor of each date that is wanted."""
    m, steps, legs = economy.steps_per_year, book.longest, most_legs(book)
    years, factors = max(-(-steps // m), 1), economy.factors(steps, book.inflation)
    exposure, totals = Exposure._make(_zeros(years) for _ in Exposure._fields), _Totals.allocate(years)
    _shock_tiles(
        arrange(book, m),
        book.ends_mid_year,
        book.policies,
        book.tables,
        book.expenses,
        NO_CHANGES,
        factors,
        shocks is None,
        shocks or mortality_shocks(False, 0.0, [], 0.0),
        trends,
        run_off,
        Tile.allocate(steps, m, legs, 0),
        Room.allocate(years, legs),
        (World.allocate(years, legs), World.allocate(years, legs)),
        Restarts.allocate(years, legs),
        exposure,
        totals,
    )
    return exposure, totals, factors.cash.start[::m][: years if run_off else 1]


@tile_kernel
def _shock_tiles(
    arrangement: Arrangement,
    ends_mid_year: bool,
    policies: Policies,
    tables: Tables,
    expenses: Expenses,
    changes: Floats,
    factors: StepFactors,
    exposure_only: bool,
    shocks: MortalityShocks,
    trends: Trends,
    run_off: bool,
    tile_arrays: Tile,
    room_arrays: Room,
    world_arrays: tuple[World, World],
    restart_arrays: Restarts,
    exposure_arrays: Exposure,
    total_arrays: _Totals,
) -> None:
    tiles, tile, room = as_lanes(arrangement), as_lanes(tile_arrays), as_lanes(room_arrays)
    world, other_world = as_lanes(world_arrays[0]), as_lanes(world_arrays[1])
    restarts, exposure, totals = as_lanes(restart_arrays), as_lanes(exposure_arrays), as_lanes(total_arrays)
    for number in range(len(arrangement.members)):
        policy = take_each(policies, tiles.members[number])
        count = policy.number * tiles.counted[number]
        grid = grid_for(policy, factors.steps_per_year, ends_mid_year, False)
        years = grid.slots if run_off else min(grid.slots, 1)
        kinds_paid = lay_out_best_estimate(tile, grid, policy, tables, expenses, changes)
        fill_alive(tile, grid)
        fold_flows(tile, grid, kinds_paid, factors.inflation)
        fill_best(tile, grid, factors.cash, room)
        if exposure_only:
            add_exposure(tile, grid, years, room, count, exposure)
            continue
        _shock_mortality(tile, grid, policy, shocks, trends, years, room, world, restarts, count, totals)
        _shock_lapse(tile, grid, factors.cash.start, years, room, world, other_world, count, totals)
        fold_flows(tile, grid, kinds_paid & _MAINTENANCE, factors.inflation)
        fill_best(tile, grid, factors.cash, room)
        for leg in range(grid.legs):
            for year in range(grid.slots):
                start = span_of_year(grid, year)
                totals.expenses[year] += count * tile.alive[leg, start] * room.best[leg, start]


@routine
def _set_mortality(tile: Tile, grid: Grid, relative: float, absolute: float, room: Room) -> None:
    for slot in range(grid.slots):
        room.annual[SECOND_LIFE, slot] = 0.0
        for life in range(1 + HAS_SECOND_LIFE[grid.shape]):
            rate = tile.annual[life, slot]
            room.annual[life, slot] = bounded_rate(rate, (1.0 + relative) * rate + absolute * tile.covered[slot])


@routine
def _set_lapse(tile: Tile, grid: Grid, relative: float, absolute: float, room: Room) -> None:
    for slot in range(grid.slots):
        rate = tile.annual[LAPSE_TABLE, slot]
        room.annual[FIRST_LIFE, slot] = shocked_lapse(
            rate, (1.0 + relative) * rate + absolute * tile.exposed[LAPSE, slot]
        )


@formula
def _in_force(tile: Tile, grid: Grid, leg: int, year: int) -> Lanes:
    in_cover = is_in_cover(tile, grid, year, year * grid.steps_per_year)
    return tile.serviced[leg, year] * tile.alive[leg, span_of_year(grid, year)] * in_cover


@routine
def _add_deaths(tile: Tile, grid: Grid, annual: LaneArray, years: int, count: Lanes, totals: LaneArray) -> None:
    for leg in range(grid.legs):
        for year in range(years):
            rate = leg_rate(tile, grid, MORTALITY, leg, year, annual[FIRST_LIFE, year], annual[SECOND_LIFE, year])
            totals[year] += count * _in_force(tile, grid, leg, year) * rate


@formula
def _shock_mortality(
    tile: Tile,
    grid: Grid,
    policy: Policies,
    shocks: MortalityShocks,
    trends: Trends,
    years: int,
    room: Room,
    world: World,
    restarts: Restarts,
    count: Lanes,
    totals: _Totals,
) -> None:
    moves_lapse = index(0) > 0
    _add_deaths(tile, grid, tile.annual, years, count, totals.deaths)
    _set_mortality(tile, grid, shocks.fall, 0.0, room)
    fill_world(tile, grid, moves_lapse, grid.slots, room, world)
    add_lasting_loss(tile, grid, world, world, years, count, totals.fall)
    add_first_year_loss(tile, grid, world, years, count, totals.fall_in_first_year)
    if trends.calendar_years:
        trend_shocks = SHOCK_COUNT if shocks.is_insurance else FASTER + 1
        if years > 1:
            add_later_trend_losses(
                tile, grid, policy, trends, trend_shocks, room, world, restarts, count, totals.trends
            )
        for shock in range(trend_shocks):
            set_trend_rates(tile, grid, policy, trends, shock, room)
            fill_world(tile, grid, moves_lapse, grid.slots, room, world)
            add_lasting_loss(tile, grid, world, world, min(years, 1), count, totals.trends[shock])
            _add_deaths(tile, grid, room.annual, years, count, totals.trend_deaths[shock])
    if shocks.is_insurance:
        for rise in range(len(shocks.rises)):
            _set_mortality(tile, grid, shocks.rises[rise], 0.0, room)
            fill_world(tile, grid, moves_lapse, grid.slots, room, world)
            add_lasting_loss(tile, grid, world, world, years, count, totals.rises[rise])
            add_first_year_loss(tile, grid, world, years, -count, totals.rises[rise])
        _set_mortality(tile, grid, 0.0, shocks.catastrophe, room)
        fill_world(tile, grid, moves_lapse, years, room, world)
        add_first_year_loss(tile, grid, world, years, count, totals.catastrophe)


@formula
def _shock_lapse(
    tile: Tile,
    grid: Grid,
    discount: Floats,
    years: int,
    room: Room,
    world: World,
    first_year: World,
    count: Lanes,
    totals: _Totals,
) -> None:
    moves_lapse = index(1) > 0
    for slot in range(grid.slots):
        rate = tile.annual[LAPSE_TABLE, slot]
        relative = rules.LAPSE_LEVEL * (2.0 * _costs_at_year_end(tile, grid, discount, room, slot) - 1.0)
        room.annual[FIRST_LIFE, slot] = shocked_lapse(rate, (1.0 + relative) * rate)
    fill_world(tile, grid, moves_lapse, grid.slots, room, world)
    add_lasting_loss(tile, grid, world, world, years, count, totals.lapse_level)
    for leg in range(grid.legs):
        for year in range(years):
            in_force = count * _in_force(tile, grid, leg, year)
            totals.in_force[year] += in_force
            totals.lapses[year] += in_force * tile.annual[LAPSE_TABLE, year]
            totals.shocked_lapses[year] += in_force * room.annual[FIRST_LIFE, year]

    for side in range(2):
        sign, volatility = 1.0 if side == _UP else -1.0, room.by_year[side]
        _set_lapse(tile, grid, sign * rules.LAPSE_LEVEL, 0.0, room)
        fill_world(tile, grid, moves_lapse, grid.slots, room, world)
        _set_lapse(tile, grid, sign * rules.LAPSE_WITH_VOLATILITY, 0.0, room)
        fill_world(tile, grid, moves_lapse, years, room, first_year)
        add_lasting_loss(tile, grid, first_year, world, years, count, totals.lapse_tests[side])
        for year in range(years):
            volatility[year] = 0.0
        add_first_year_loss(tile, grid, first_year, years, count, volatility)
        add_first_year_loss(tile, grid, world, years, -count, volatility)

        if side == _UP:
            _set_lapse(tile, grid, 0.0, rules.SENSITIVE_CATASTROPHE_POINTS, room)
        else:
            _set_lapse(tile, grid, rules.SUPPORTED_CATASTROPHE, 0.0, room)
        fill_world(tile, grid, moves_lapse, years, room, first_year)
        add_first_year_loss(tile, grid, first_year, years, count, totals.lapse_catastrophes[side])
    for year in range(years):
        goes_up = _costs_at_date(tile, grid, discount, room, year)
        totals.lapse_volatility[year] += where(goes_up, room.by_year[_UP, year], room.by_year[_DOWN, year])


@formula
def _costs_at_year_end(tile: Tile, grid: Grid, discount: Floats, room: Room, slot: int) -> Lanes:
    """Tell whether a policy year's surrender value exceeds the whole policy's best estimate at that year's end."""
    end, end_step = span_of_year(grid, slot) + 1, (slot + 1) * grid.steps_per_year - grid.steps_gone
    excess = spread(0.0)
    for leg in range(grid.legs):
        amounts = tile.amounts[leg, slot]
        over_maturity = (amounts[SURRENDER_VALUE] - amounts[MATURITY_BENEFIT]) * discount[end_step]
        excess += tile.alive[leg, end] * (over_maturity - room.best[leg, end])
    return excess > 0.0


@formula
def _costs_at_date(tile: Tile, grid: Grid, discount: Floats, room: Room, year: int) -> Lanes:
    """Tell whether the surrender value exceeds the whole policy's best estimate at the start of a projection year."""
    start, excess = span_of_year(grid, year), spread(0.0)
    for leg in range(grid.legs):
        surrender_value = tile.amounts[leg, year, SURRENDER_VALUE] * discount[year * grid.steps_per_year]
        excess += tile.alive[leg, start] * (surrender_value - room.best[leg, start])
    return excess > 0.0
