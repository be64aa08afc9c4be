"""A tile's legs run through one world, with no margin: forward for who is left, and backward for their value."""

from app.core.arrays import Floats, Integers
from app.core.compiled import formula, routine
from app.core.discounting import Discounting, StepFactors
from app.core.formulas import contagion_loss, expense_change, one_step
from app.core.lanes import LaneArray, Lanes, in_any_lane, spread
from app.core.policies.amounts import unit_expense
from app.core.policies.payments import EXPENSE_AT_RISK, FLOW_OF_DECREMENT, ON_DEATH, ON_LAPSE, ON_SURVIVAL, OUTGO
from app.core.policies.rates import event_rate
from app.core.policies.tiles import Grid, Span, Tile, span_at
from app.core.risks import LAPSE, MORTALITY, Shocks


@routine
def fill_alive(tile: Tile, grid: Grid) -> None:
    """Carry each leg's chance of being in force forward from the valuation date."""
    for leg in range(grid.legs):
        alive = tile.alive[leg, 0]
        for index in range(grid.spans):
            span = span_at(grid, index)
            tile.alive[leg, index] = alive
            staying = (1.0 - tile.best[MORTALITY, leg, span.period]) * (1.0 - tile.best[LAPSE, leg, span.period])
            for _ in range(span.first, span.stop):
                alive *= staying
        tile.alive[leg, grid.spans] = alive


@formula
def shocked_rates(tile: Tile, targets: Integers, risk: int, side: int, leg: int) -> tuple[LaneArray, LaneArray]:
    """Give a leg's rates of death and of lapse by period, in the world where one risk is shocked."""
    shocked = tile.shocked[risk, side, leg]
    return (
        shocked if targets[risk] == MORTALITY else tile.base[MORTALITY, leg],
        shocked if targets[risk] == LAPSE else tile.base[LAPSE, leg],
    )


@formula
def added_expense(
    tile: Tile, grid: Grid, leg: int, slot: int, step: int, inflation: Floats, shock: tuple[Lanes, Lanes]
) -> Lanes:
    """Give what a `shock`, which is a relative and an absolute part, adds to a leg's expenses in a step."""
    unit = unit_expense(tile, grid, leg, slot, step, inflation)
    return expense_change(tile.flows[leg, step, EXPENSE_AT_RISK], unit, shock[0], shock[1])


@formula
def step_back(
    flows: LaneArray, more_expense: Lanes, q: Lanes, w: Lanes, discounting: Discounting, step: int, later: Lanes
) -> Lanes:
    """Take a leg's value per survivor from the end of a step to its start."""
    outgo = flows[step, OUTGO] + flows[step, EXPENSE_AT_RISK] + more_expense
    to_claim, across = discounting.to_claim[step], discounting.across[step]
    owed_to_survivors = across * flows[step, ON_SURVIVAL] + across * later
    return one_step(outgo, to_claim * flows[step, ON_DEATH], to_claim * flows[step, ON_LAPSE], q, w, owed_to_survivors)


@formula
def no_expense_shock() -> tuple[Lanes, Lanes]:
    return spread(0.0), spread(0.0)


@routine
def run_back(
    tile: Tile,
    grid: Grid,
    leg: int,
    rates: tuple[LaneArray, LaneArray],
    expense_shock: tuple[Lanes, Lanes],
    inflation: Floats,
    discounting: Discounting,
    values: LaneArray,
) -> None:
    """Fill `values` with a leg's value per survivor at the start of each step, on `rates` of death and of lapse."""
    value, flows = spread(0.0), tile.flows[leg]
    values[grid.steps] = more_expense = value
    shocks_expenses = in_any_lane(abs(expense_shock[0]) + abs(expense_shock[1]))
    for index in range(grid.spans - 1, -1, -1):
        span = span_at(grid, index)
        q, w = rates[0][span.period], rates[1][span.period]
        for step in range(span.stop - 1, span.first - 1, -1):
            if shocks_expenses:
                more_expense = added_expense(tile, grid, leg, span.slot, step, inflation, expense_shock)
            value = step_back(flows, more_expense, q, w, discounting, step, value)
            values[step] = value


@formula
def loss_in_event(tile: Tile, grid: Grid, decrement: int, leg: int, span: Span, size: float, value: Lanes) -> Lanes:
    """Give a leg's loss per survivor if a contagion of this `size` strikes at the start of a span."""
    benefit = tile.flows[leg, span.first, FLOW_OF_DECREMENT[decrement]]
    return contagion_loss(event_rate(tile, grid, decrement, leg, span.slot, size), benefit, value)


@routine
def find_adverse_years(tile: Tile, grid: Grid, shocks: Shocks, factors: StepFactors) -> None:
    """Find the policy years in which a contagion that is adverse only would raise the whole policy's liability.

    A load is level through a policy year, so this is judged on the best estimate, summed over the year's steps.
    """
    values, losses = tile.values[0], tile.values[1]
    for decrement in (MORTALITY, LAPSE):
        if not shocks.adverse_only[decrement]:
            continue
        for slot in range(grid.slots):
            losses[slot] = 0.0
        for leg in range(grid.legs):
            best = (tile.best[MORTALITY, leg], tile.best[LAPSE, leg])
            run_back(tile, grid, leg, best, no_expense_shock(), factors.inflation, factors.cash, values)
            for index in range(grid.spans):
                span = span_at(grid, index)
                struck = event_rate(tile, grid, decrement, leg, span.slot, shocks.event_rates[decrement])
                alive, staying = tile.alive[leg, index], (1.0 - best[0][span.period]) * (1.0 - best[1][span.period])
                for step in range(span.first, span.stop):
                    benefit = tile.flows[leg, step, FLOW_OF_DECREMENT[decrement]]
                    losses[span.slot] += alive * contagion_loss(struck, benefit, values[step])
                    alive *= staying
        for slot in range(grid.slots):
            tile.is_adverse[decrement, slot] = losses[slot] > 0.0
