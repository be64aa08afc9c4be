"""A tile run forward on its best estimate: present values by policy, and cash flows by year."""

from typing import NamedTuple

import numpy as np

from app.core.compiled import formula, routine
from app.core.discounting import StepFactors
from app.core.lanes import LaneArray, Lanes, Number, in_any_lane, lane, lane_array, lowest_bit, spread
from app.core.policies.amounts import is_paid, maturity_benefit, share_due
from app.core.policies.book import Policies
from app.core.policies.payments import (
    CASH_FLOW_COUNT,
    CASH_FLOW_OF,
    INFLATES,
    INSTALMENTS_OF,
    MATURITY_BENEFIT,
    PAYMENT_COUNT,
    PAYMENTS,
    SIGN_OF,
    TRIGGER_OF,
    Trigger,
)
from app.core.policies.tiles import Grid, Span, Tile, leg_at, span_at, span_of_year
from app.core.portfolios.groups import IN_FORCE, MATURING, NET_OUTGO, TileYears, add_to_tile, put_in_tile
from app.core.risks import LAPSE, MORTALITY


class Expected(NamedTuple):
    """Best-estimate figures. Those by projection year are totals over all the tiles so far, kept by lane."""

    cash_flows: LaneArray
    """By year and cash flow, undiscounted."""
    net_outgo: LaneArray
    """By year: the present value of its payments."""
    maturing: LaneArray
    """By year: maturity benefits due at its very start. They are paid in the year before, but count in that value."""
    in_force: LaneArray
    """By year."""
    present_values: LaneArray
    """By cash flow, for the current tile."""
    shares: LaneArray
    """By payment, for the current tile: its count, times the share of a level amount that falls due in each step."""
    of_tile: LaneArray
    """Room for the amounts of `TileYears`."""

    @classmethod
    def allocate(cls, years: int, group_series: int) -> "Expected":
        of_tile = lane_array(max(group_series, 1), years)
        totals = (lane_array(years, CASH_FLOW_COUNT), lane_array(years), lane_array(years), lane_array(years))
        for array in (*totals, of_tile):
            array.fill(0.0)
        return cls(*totals, lane_array(CASH_FLOW_COUNT), lane_array(PAYMENT_COUNT), of_tile)


def _kinds(trigger: Trigger, inflates: bool) -> int:
    return sum(1 << row for row, kind in enumerate(PAYMENTS) if (kind.trigger, kind.inflates) == (trigger, inflates))


# A bit for each payment that, if it is level through the year, can use one of the sums of `_Exposure`.
_PLAIN, _INFLATING = _kinds(Trigger.IN_FORCE, False), _kinds(Trigger.IN_FORCE, True)
_ON_DEATH, _ON_LAPSE = _kinds(Trigger.DEATH, False), _kinds(Trigger.LAPSE, False)
_SUMMED = _PLAIN | _INFLATING | _ON_DEATH | _ON_LAPSE
# A figure for each of a slot's two spans.
_Pair = tuple[Lanes, Lanes]


class _Exposure(NamedTuple):
    """Sums over a span's steps of the chance of being in force at the start of each."""

    plain: Lanes
    at_start: Lanes
    """Discounted from the start of each step."""
    at_claim: Lanes
    """Discounted from the date of each step's claims."""
    inflated: Lanes
    inflated_at_start: Lanes
    left: Lanes
    """The chance of lasting to the end of the span."""


class _Ledger(NamedTuple):
    """The payments of one leg in one slot, and where they are added up."""

    amounts: LaneArray
    expected: Expected
    of_tile: TileYears
    years: tuple[int, int]
    """The projection years of the slot's two spans."""


@routine
def project_payments(
    tile: Tile, grid: Grid, kinds_paid: int, count: Lanes, factors: StepFactors, expected: Expected, of_tile: TileYears
) -> None:
    """Fill the tile's present values and, as `fill_alive` would, its survivors. Add its cash flows to the totals.

    Within a slot, rates and yearly amounts stand still. So its steps need only add up the exposure, plain and
    discounted, and each payment is then one product. Most payments are level through the year, and share those sums.
    A slot has an early span and a late one, on either side of an anniversary of the valuation date. The early one may
    have no steps.
    """
    for cash_flow in range(CASH_FLOW_COUNT):
        expected.present_values[cash_flow] = 0.0
    level = _level_kinds(tile, kinds_paid, count, expected.shares)
    for leg in range(grid.legs):
        alive = tile.alive[leg, 0]
        for slot in range(grid.slots):
            index = span_of_year(grid, slot)
            span = span_at(grid, index)
            q, w = tile.best[MORTALITY, leg, span.period], tile.best[LAPSE, leg, span.period]
            staying = (1.0 - q) * (1.0 - w)
            early = _exposure(alive, staying, max(span.first - grid.steps_gone, 0), span.first, factors)
            late = _exposure(early.left, staying, span.first, span.stop, factors)
            tile.alive[leg, index], alive = early.left, late.left
            tile.alive[leg, index + 1] = alive

            ledger = _Ledger(tile.amounts[leg, slot], expected, of_tile, (max(slot - 1, 0), slot))
            plain, at_claim = (early.plain, late.plain), (early.at_claim, late.at_claim)
            inflated = (early.inflated, late.inflated)
            net_outgo = (spread(0.0), spread(0.0))
            net_outgo = _add_level(level & _PLAIN, 1.0, plain, (early.at_start, late.at_start), net_outgo, ledger)
            net_outgo = _add_level(
                level & _INFLATING, 1.0, inflated, (early.inflated_at_start, late.inflated_at_start), net_outgo, ledger
            )
            net_outgo = _add_level(level & _ON_DEATH, q, plain, at_claim, net_outgo, ledger)
            if level & _ON_LAPSE:
                net_outgo = _add_level(level & _ON_LAPSE, (1.0 - q) * w, plain, at_claim, net_outgo, ledger)
            _add_net_outgo(ledger.years[0], net_outgo[0], expected, of_tile)
            _add_net_outgo(ledger.years[1], net_outgo[1], expected, of_tile)
        _add_others(tile, grid, leg, kinds_paid & ~level, count, factors, expected, of_tile)


@formula
def _exposure(alive: Lanes, staying: Lanes, first: int, stop: int, factors: StepFactors) -> _Exposure:
    start, claim, inflation = factors.cash.start, factors.cash.claim, factors.inflation
    plain = at_start = at_claim = inflated = inflated_at_start = spread(0.0)
    # An unsigned index spares the check for a negative one.
    for step in range(np.uint64(first), np.uint64(stop)):
        plain += alive
        at_start += alive * start[step]
        at_claim += alive * claim[step]
        inflated += alive * inflation[step]
        inflated_at_start += alive * (inflation[step] * start[step])
        alive *= staying
    return _Exposure(plain, at_start, at_claim, inflated, inflated_at_start, alive)


@formula
def _level_kinds(tile: Tile, kinds_paid: int, count: Lanes, shares: LaneArray) -> int:
    """Give a bit for each payment that can use the sums of `_Exposure`, and fill its `shares`."""
    level = 0
    for payment in range(PAYMENT_COUNT):
        if is_paid(kinds_paid & _SUMMED, payment) and lane(tile.is_level[INSTALMENTS_OF[payment]], 0):
            shares[payment] = count * tile.due[1, INSTALMENTS_OF[payment], 0]
            level |= 1 << payment
    return level


@formula
def _add_level(kinds: int, chance: Number, paid: _Pair, worth: _Pair, net_outgo: _Pair, ledger: _Ledger) -> _Pair:
    """Add these `kinds` of payment, which have one `chance` and one exposure, plain and discounted.

    Give `net_outgo` with their present value as a liability added.
    """
    expected, net_amount = ledger.expected, spread(0.0)
    while kinds:
        payment = lowest_bit(kinds)
        kinds &= kinds - 1
        cash_flow, amount = CASH_FLOW_OF[payment], ledger.amounts[payment] * expected.shares[payment] * chance
        _add_cash_flow(ledger.years[0], cash_flow, amount, paid[0], expected, ledger.of_tile)
        _add_cash_flow(ledger.years[1], cash_flow, amount, paid[1], expected, ledger.of_tile)
        expected.present_values[cash_flow] += amount * (worth[0] + worth[1])
        net_amount += SIGN_OF[payment] * amount
    return net_outgo[0] + net_amount * worth[0], net_outgo[1] + net_amount * worth[1]


@formula
def _add_others(
    tile: Tile,
    grid: Grid,
    leg: int,
    kinds: int,
    count: Lanes,
    factors: StepFactors,
    expected: Expected,
    of_tile: TileYears,
) -> None:
    """Add these `kinds` of payment, which have to be followed step by step."""
    while kinds:
        payment = lowest_bit(kinds)
        kinds &= kinds - 1
        for index in range(grid.spans):
            span = span_at(grid, index)
            if not in_any_lane(tile.amounts[leg, span.slot, payment]):
                continue
            q, w = tile.best[MORTALITY, leg, span.period], tile.best[LAPSE, leg, span.period]
            amount = count * tile.amounts[leg, span.slot, payment] * _chance(TRIGGER_OF[payment], q, w)
            paid, worth = _step_by_step(
                tile, grid, payment, span, tile.alive[leg, index], (1.0 - q) * (1.0 - w), factors
            )
            _add_cash_flow(span.year, CASH_FLOW_OF[payment], amount, paid, expected, of_tile)
            expected.present_values[CASH_FLOW_OF[payment]] += amount * worth
            _add_net_outgo(span.year, SIGN_OF[payment] * amount * worth, expected, of_tile)


@formula
def _add_cash_flow(
    year: int, cash_flow: int, amount: Lanes, paid: Lanes, expected: Expected, of_tile: TileYears
) -> None:
    expected.cash_flows[year, cash_flow] += amount * paid
    add_to_tile(of_tile, cash_flow, year, amount, paid)


@formula
def _add_net_outgo(year: int, present_value: Lanes, expected: Expected, of_tile: TileYears) -> None:
    expected.net_outgo[year] += present_value
    add_to_tile(of_tile, NET_OUTGO, year, spread(1.0), present_value)


@formula
def _chance(trigger: int, q: Lanes, w: Lanes) -> Lanes:
    """Give the chance that a policy in force at the start of a step meets a `Trigger` in it."""
    if trigger == Trigger.IN_FORCE.value:
        return spread(1.0)
    if trigger == Trigger.DEATH.value:
        return q
    if trigger == Trigger.LAPSE.value:
        return (1.0 - q) * w
    if trigger == Trigger.SURVIVAL.value:
        return (1.0 - q) * (1.0 - w)
    raise NotImplementedError


@formula
def _step_by_step(
    tile: Tile, grid: Grid, payment: int, span: Span, alive: Lanes, staying: Lanes, factors: StepFactors
) -> tuple[Lanes, Lanes]:
    """Add up a span's exposure to a payment's instalments, plain and discounted."""
    trigger = TRIGGER_OF[payment]
    discount = factors.cash.start if trigger == Trigger.IN_FORCE.value else factors.cash.claim
    discount = factors.cash.start[1:] if trigger == Trigger.SURVIVAL.value else discount
    paid = worth = spread(0.0)
    for step in range(span.first, span.stop):
        growth = factors.inflation[step] if INFLATES[payment] else 1.0
        share = alive * share_due(tile, grid, payment, span.slot, step)
        paid += share * growth
        worth += share * (growth * discount[step])
        alive *= staying
    return paid, worth


@formula
def add_policies_left(
    tile: Tile, grid: Grid, policy: Policies, count: Lanes, expected: Expected, of_tile: TileYears
) -> None:
    """Add the tile's policies in force at each year to the totals, and the maturities that fall on those dates."""
    for year in range(grid.steps // grid.steps_per_year + 1):
        left = in_force(tile, grid, policy, year)
        expected.in_force[year] += count * left
        put_in_tile(of_tile, IN_FORCE, year, count, left)
    if not in_any_lane(policy.maturity_benefit):
        return
    for year in range(grid.steps // grid.steps_per_year + 1):
        due = maturing(tile, grid, policy, year)
        expected.maturing[year] += count * due
        add_to_tile(of_tile, MATURING, year, count, due)
    due_today = count * maturing(tile, grid, policy, 0)
    expected.cash_flows[0, CASH_FLOW_OF[MATURITY_BENEFIT]] += due_today
    expected.present_values[CASH_FLOW_OF[MATURITY_BENEFIT]] += due_today
    add_to_tile(of_tile, CASH_FLOW_OF[MATURITY_BENEFIT], 0, count, maturing(tile, grid, policy, 0))


@formula
def in_force(tile: Tile, grid: Grid, policy: Policies, year: int) -> Lanes:
    """Give the chance that a policy is in force at the start of a projection year, or ends just then."""
    step, span = year * grid.steps_per_year, span_of_year(grid, year)
    if year == 0:
        return spread(1.0)
    chance, end = spread(0.0), policy.steps - policy.unused_steps
    for leg in range(grid.legs):
        ending = tile.standing[leg, year if grid.steps_gone else year - 1] * (end == step)
        continuing = tile.standing[leg, min(year, grid.slots - 1)] * (end > step)
        chance += (ending + continuing) * tile.alive[leg, span]
    return chance


@formula
def maturing(tile: Tile, grid: Grid, policy: Policies, year: int) -> Lanes:
    """Give the expected maturity benefit of a policy whose cover ends just as a projection year starts."""
    chance = spread(0.0)
    if not in_any_lane(policy.maturity_benefit):
        return chance
    for index in range(grid.legs):
        leg = leg_at(grid, index)
        chance += leg.sign * (1.0 - leg.guaranteed) * tile.alive[index, span_of_year(grid, year)]
    return chance * maturity_benefit(policy) * (policy.steps - policy.unused_steps == year * grid.steps_per_year)
