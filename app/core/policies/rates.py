"""The rates of a tile's policies in each world: from the tables to the best estimate, the base and the shocked
rates."""

import numpy as np

from app.core.arrays import Floats
from app.core.compiled import formula, routine
from app.core.formulas import base_rate, bounded_rate, either_rate, is_out_of_bounds, proposed_rate, rated_mortality
from app.core.lanes import LaneArray, Lanes, in_any_lane, maximum, minimum, spread, take, where
from app.core.policies.book import Policies, Tables
from app.core.policies.legs import HAS_SECOND_LIFE
from app.core.policies.tiles import (
    FIRST_LIFE,
    LAPSE_TABLE,
    SECOND_LIFE,
    Grid,
    Span,
    Tile,
    leg_at,
    span_at,
    starts_period,
)
from app.core.risks import DECREMENTS, LAPSE, MORTALITY, Shocks
from app.core.timeline import YEARS, step_rate

NO_CHANGES = np.zeros(len(DECREMENTS))


@routine
def fill_annual_rates(tile: Tile, grid: Grid, policy: Policies, tables: Tables) -> None:
    """Find each slot's policy year, and look up its best-estimate rates. They are zero outside the years of cover."""
    first_year = policy.end_year - (policy.steps + grid.steps_gone) / grid.steps_per_year
    for slot in range(max(grid.slots, 1)):
        year = first_year + slot
        covered = (year >= 0.0) & (year < policy.end_year)
        tile.policy_year[slot] = year
        tile.covered[slot] = covered
        rate = rated_mortality(take(tables.mortality, _place(policy.life, year)), policy.multiplier)
        tile.annual[FIRST_LIFE, slot] = where(covered, where(year < policy.closing_year, rate, 1.0), 0.0)
        tile.annual[LAPSE_TABLE, slot] = where(covered, take(tables.lapse, _place(policy.lapse, year)), 0.0)
        tile.annual[SECOND_LIFE, slot] = 0.0
        for leg in range(grid.legs):
            if leg_at(grid, leg).guaranteed:
                tile.mortal[leg, slot] = year < policy.deferral_years
        if HAS_SECOND_LIFE[grid.shape]:
            rate = rated_mortality(take(tables.mortality, _place(policy.second_life, year)), policy.second_multiplier)
            tile.annual[SECOND_LIFE, slot] = where(covered, where(year < policy.second_closing_year, rate, 1.0), 0.0)


@formula
def _place(row: Lanes, year: Lanes) -> Lanes:
    return row * YEARS + minimum(maximum(year, 0.0), YEARS - 1)


@routine
def fill_best_rates(tile: Tile, grid: Grid, changes: Floats) -> None:
    """Fill the best estimate. `changes` has a relative change for each decrement, which is 0 but in a scenario."""
    for decrement in (MORTALITY, LAPSE):
        for index in range(grid.spans):
            span = span_at(grid, index)
            if starts_period(grid, span):
                first, second = _annual_rates(tile, decrement, span.slot)
                if (
                    decrement == LAPSE
                    and span.slot
                    and not in_any_lane(first != tile.annual[LAPSE_TABLE, span.slot - 1])
                ):
                    for leg in range(grid.legs):
                        tile.best[LAPSE, leg, span.period] = tile.best[LAPSE, leg, span.period - 1]
                    continue
                if changes[decrement] != 0.0:
                    first = bounded_rate(first, (1.0 + changes[decrement]) * first)
                    second = bounded_rate(second, (1.0 + changes[decrement]) * second)
                _store(tile, grid, span, decrement, first, second, tile.best[decrement])


@routine
def fill_risk_rates(tile: Tile, grid: Grid, policy: Policies, shocks: Shocks) -> None:
    """Fill the base rates, and the shocked ones for each side of each risk. A revision strikes both lives at once."""
    contagions = len(shocks.targets)
    for row in range(contagions + 1):
        tile.bounded[row, 0] = tile.bounded[row, 1] = 0.0
    for decrement in (MORTALITY, LAPSE):
        first_row = policy.life if decrement == MORTALITY else policy.lapse
        has_two_lives = decrement == MORTALITY and HAS_SECOND_LIFE[grid.shape]
        for index in range(grid.spans):
            span = span_at(grid, index)
            if not starts_period(grid, span):
                continue
            year, covered = tile.policy_year[span.slot], tile.covered[span.slot]
            first_best, second_best = _annual_rates(tile, decrement, span.slot)
            load = shocks.contagion_loads[decrement, span.year] * tile.exposed[decrement, span.slot]
            if shocks.adverse_only[decrement]:
                load *= tile.is_adverse[decrement, span.slot]
            first_base, second_base = base_rate(first_best, load), base_rate(second_best, load)
            if shocks.event_rates[decrement] != 0.0:
                _note_bounds(tile.bounded[contagions], decrement, span, is_out_of_bounds(first_best, first_best + load))
                _store(tile, grid, span, decrement, first_base, second_base, tile.base[decrement])
            else:
                for leg in range(grid.legs):
                    tile.base[decrement, leg, span.period] = tile.best[decrement, leg, span.period]

            for risk in shocks.decrement_risks:
                if shocks.targets[risk] != decrement:
                    continue
                for side in range(shocks.sides[risk]):
                    proposed = _proposed(shocks, risk, side, first_base, first_best, _place(first_row, year))
                    out_of_bounds = is_out_of_bounds(first_base, proposed)
                    first, second = where(covered, bounded_rate(first_base, proposed), 0.0), spread(0.0)
                    if has_two_lives:
                        place = _place(policy.second_life, year)
                        proposed = _proposed(shocks, risk, side, second_base, second_best, place)
                        out_of_bounds = out_of_bounds | is_out_of_bounds(second_base, proposed)
                        second = where(covered, bounded_rate(second_base, proposed), 0.0)
                    _note_bounds(tile.bounded[risk], side, span, out_of_bounds & covered)
                    _store(tile, grid, span, decrement, first, second, tile.shocked[risk, side])


@formula
def _annual_rates(tile: Tile, decrement: int, slot: int) -> tuple[Lanes, Lanes]:
    """Give a decrement's rates for the first life and the second. Lapse belongs to the policy, so it has only one."""
    if decrement == MORTALITY:
        return tile.annual[FIRST_LIFE, slot], tile.annual[SECOND_LIFE, slot]
    return tile.annual[LAPSE_TABLE, slot], spread(0.0)


@formula
def shock_parts(shocks: Shocks, risk: int, side: int, place: Lanes) -> tuple[float, Lanes, Lanes]:
    """Give the `relative`, `absolute` and `trend` of a shock, at a place in its target's table."""
    piece = 4 * risk + 2 * side
    absolute = take(shocks.values[shocks.starts[piece] : shocks.starts[piece + 1]], place)
    trend = take(shocks.values[shocks.starts[piece + 1] : shocks.starts[piece + 2]], place)
    return shocks.relative[risk, side], absolute, trend


@formula
def _proposed(shocks: Shocks, risk: int, side: int, base: Lanes, best_estimate: Lanes, place: Lanes) -> Lanes:
    relative, absolute, trend = shock_parts(shocks, risk, side, place)
    return proposed_rate(base, best_estimate, relative, absolute, trend)


@formula
def _note_bounds(first_years: LaneArray, index: int, span: Span, out_of_bounds: Lanes) -> None:
    first_years[index] = where(out_of_bounds & (first_years[index] == 0.0), span.year + 1, first_years[index])


@formula
def _store(tile: Tile, grid: Grid, span: Span, decrement: int, first: Lanes, second: Lanes, rates: LaneArray) -> None:
    """Turn the annual rates of the two lives into each leg's rate for one step, in `rates[leg, period]`."""
    first = _for_one_step(first, grid.steps_per_year)
    if decrement == MORTALITY and HAS_SECOND_LIFE[grid.shape]:
        second = _for_one_step(second, grid.steps_per_year)
    for leg in range(grid.legs):
        rates[leg, span.period] = leg_rate(tile, grid, decrement, leg, span.slot, first, second)


@routine
def _for_one_step(annual: Lanes, steps_per_year: int) -> Lanes:
    return step_rate(annual, steps_per_year) if in_any_lane(annual) else annual


@formula
def leg_rate(tile: Tile, grid: Grid, decrement: int, leg: int, slot: int, first: Lanes, second: Lanes) -> Lanes:
    """Give the rate at which a leg ends, from the rates of the two lives. A lapse ends every leg."""
    if decrement == LAPSE:
        return first
    status = leg_at(grid, leg)
    rate = status.on_first_life * first
    if status.on_second_life:
        rate = either_rate(rate, second)
    return tile.mortal[leg, slot] * rate if status.guaranteed else rate


@formula
def event_rate(tile: Tile, grid: Grid, decrement: int, leg: int, slot: int, size: float) -> Lanes:
    """Give the share of a leg that a contagion of this `size` ends. It strikes each life independently."""
    exposure = size * tile.exposed[decrement, slot]
    return leg_rate(tile, grid, decrement, leg, slot, exposure, exposure)
