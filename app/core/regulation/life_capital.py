"""The Solvency II life stresses at every future year, each in one backward pass over a book's tiles.

A permanent stress at year t changes only the years after t, so one stressed recursion serves every t. The two stresses
that depend on t itself need no more: the catastrophe restarts from the best estimate at each year end, and further
inflation from t on is a lower rate of discount on expenses.
"""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.core.compiled import formula, tile_kernel
from app.core.discounting import Discounting, Economy, StepFactors
from app.core.formulas import contagion_loss
from app.core.lanes import LaneArray, Lanes, as_lanes, lane_array, maximum, minimum, spread, take, take_each
from app.core.policies.amounts import fold_flows
from app.core.policies.book import Book, Expenses, Policies, Tables
from app.core.policies.payments import MAINTENANCE, ON_LAPSE, PAYMENTS
from app.core.policies.rates import NO_CHANGES, fill_risk_rates
from app.core.policies.tiles import Grid, Tile, span_at, span_of_year
from app.core.policies.worlds import fill_alive, no_expense_shock, run_back, shocked_rates, step_back
from app.core.portfolios.arrangement import Arrangement, arrange, grid_for, lay_out_best_estimate, most_legs
from app.core.portfolios.best_estimate import maturing
from app.core.regulation.statutory import STRESSES, LifeStresses, MassLapseTerms
from app.core.risks import AS_GIVEN, LAPSE, MORTALITY, Risk, RiskSet, Shock, Shocks, Target
from app.core.timeline import YEARS

_CATASTROPHE, _MASS_LAPSE, _EXPENSE = (STRESSES.index(name) for name in ("catastrophe", "mass_lapse", "expense"))
_STRESS_COUNT = len(STRESSES)
_PLAIN_MASS_LAPSE = MassLapseTerms()
_MAINTENANCE_ALONE = 1 << MAINTENANCE


class _Losses(NamedTuple):
    of_tile: LaneArray
    """By stress and year: the expected loss on one policy, over all of its legs."""
    totals: LaneArray
    """By stress and year, over all the tiles so far."""
    best_estimate: LaneArray
    """By year, over all the tiles so far."""


class _MassLapse(NamedTuple):
    share: float
    pays_value_of_today: bool
    staying_share: float
    staying_years: int


class _ExpenseStress(NamedTuple):
    """Each set of payments has a bit for each of its kinds."""

    inflating: int
    level: int
    commission: int
    expense_rise: float
    commission_rise: float
    with_more_inflation: Discounting


def _rate_stresses(stresses: LifeStresses, lapse: Floats) -> RiskSet:
    """Give the stresses that move a rate, in the order of `STRESSES`. `lapse` is the book's table."""
    fall_in_lapses = np.minimum(stresses.lapse_down * lapse, stresses.lapse_down_limit)
    return RiskSet(
        (
            Risk("mortality", Target.MORTALITY, Shock(stresses.mortality)),
            Risk("longevity", Target.MORTALITY, Shock(-stresses.longevity)),
            Risk("lapse_up", Target.LAPSE, Shock(stresses.lapse_up)),
            Risk("lapse_down", Target.LAPSE, Shock(absolute=-fall_in_lapses)),
            Risk("catastrophe", Target.MORTALITY, Shock(absolute=stresses.catastrophe)),
        )
    )


def _kinds(stress: str, inflates: bool) -> int:
    chosen = (row for row, kind in enumerate(PAYMENTS) if (kind.solvency_stress, kind.inflates) == (stress, inflates))
    return sum(1 << row for row in chosen)


def stress_losses(
    book: Book, economy: Economy, stresses: LifeStresses, terms: MassLapseTerms = _PLAIN_MASS_LAPSE
) -> dict[str, Floats]:
    """Give, by year, the `best_estimate`, and each stress's loss on those policies whose liability it raises.

    Both are for the policies that the best estimate expects to be left. Here 15% more deaths add 15 to claims of 100:

    >>> from app.core.curves import FlatRate
    >>> policy = Policies.of({"steps": 1, "end_year": 1, "death_benefit": 1000})
    >>> book = Book(policy, Tables.of({"mortality": 0.1}), Expenses())
    >>> losses = stress_losses(book, Economy(FlatRate(0), 1), LifeStresses(0.15, 0.2, 0, 0, 0, 0, 0, 0, 0))
    >>> [round(float(losses[name][0]), 9) for name in ("best_estimate", "mortality", "longevity")]
    [100.0, 15.0, 0.0]
    """
    m, steps = economy.steps_per_year, book.longest
    factors, risks = economy.factors(steps, book.inflation), _rate_stresses(stresses, book.tables.lapse)
    more_inflation = ((1.0 + book.inflation + stresses.expense_inflation) / (1.0 + book.inflation)) ** (1.0 / m)
    expense_stress = _ExpenseStress(
        inflating=_kinds("expense", True),
        level=_kinds("expense", False),
        commission=_kinds("commission", False),
        expense_rise=float(stresses.expense),
        commission_rise=float(stresses.commission),
        with_more_inflation=factors.cash._replace(across=factors.cash.across * more_inflation),
    )
    dates = steps // m + 1
    losses = _Losses(lane_array(_STRESS_COUNT, dates), lane_array(_STRESS_COUNT, dates), lane_array(dates))
    for array in losses:
        array.fill(0.0)
    _stress_tiles(
        arrange(book, m),
        book.ends_mid_year,
        book.policies,
        book.tables,
        book.expenses,
        NO_CHANGES,
        risks.shocks(dates),
        _MassLapse(
            share=float(stresses.mass_lapse),
            pays_value_of_today=terms.pays_value_of_today,
            staying_share=float(terms.staying_share),
            staying_years=dates if terms.staying_years is None else terms.staying_years,
        ),
        expense_stress,
        factors,
        Tile.allocate(steps, m, most_legs(book), len(risks.parameter_risks)),
        losses,
    )
    by_stress = dict(zip(STRESSES, losses.totals.sum(axis=2), strict=True))
    return by_stress | {"best_estimate": losses.best_estimate.sum(axis=1)}


@tile_kernel
def _stress_tiles(
    arrangement: Arrangement,
    ends_mid_year: bool,
    policies: Policies,
    tables: Tables,
    expenses: Expenses,
    changes: Floats,
    shocks: Shocks,
    mass_lapse: _MassLapse,
    expense_stress: _ExpenseStress,
    factors: StepFactors,
    tile_arrays: Tile,
    loss_arrays: _Losses,
) -> None:
    tiles, tile, losses = as_lanes(arrangement), as_lanes(tile_arrays), as_lanes(loss_arrays)
    for index in range(len(arrangement.members)):
        policy = take_each(policies, tiles.members[index])
        count = policy.number * tiles.counted[index]
        grid = grid_for(policy, factors.steps_per_year, ends_mid_year, False)
        kinds_paid = lay_out_best_estimate(tile, grid, policy, tables, expenses, changes)
        fill_alive(tile, grid)
        fill_risk_rates(tile, grid, policy, shocks)
        fold_flows(tile, grid, kinds_paid, factors.inflation)
        for year in range(grid.steps // grid.steps_per_year + 1):
            losses.best_estimate[year] += count * maturing(tile, grid, policy, year)
        for leg in range(grid.legs):
            _stress_rates(tile, grid, leg, shocks, factors, losses.of_tile)
            for year in range(_years(grid)):
                step, alive = year * grid.steps_per_year, tile.alive[leg, span_of_year(grid, year)]
                value, surrender_value = tile.values[0, step], tile.flows[leg, step, ON_LAPSE]
                if mass_lapse.pays_value_of_today and not grid.steps_gone:
                    surrender_value = tile.serviced[leg, year] * _value_on_anniversary(tile, year, policy, tables)
                loss = contagion_loss(mass_lapse.share * tile.covered[year], surrender_value, value)
                losses.of_tile[_MASS_LAPSE, year] += alive * loss
                losses.best_estimate[year] += count * alive * value
        if mass_lapse.staying_share:
            _add_staying_expenses(tile, grid, kinds_paid, mass_lapse, factors, losses.of_tile[_MASS_LAPSE])
        _stress_expenses(tile, grid, kinds_paid, expense_stress, factors, losses.of_tile[_EXPENSE])
        for stress in range(_STRESS_COUNT):
            for year in range(_years(grid)):
                losses.totals[stress, year] += count * maximum(losses.of_tile[stress, year], 0.0)
                losses.of_tile[stress, year] = 0.0


@formula
def _years(grid: Grid) -> int:
    return -(-grid.steps // grid.steps_per_year)


@formula
def _add_by_year(tile: Tile, grid: Grid, leg: int, multiple: float, values: LaneArray, losses: LaneArray) -> None:
    for year in range(_years(grid)):
        losses[year] += multiple * tile.alive[leg, span_of_year(grid, year)] * values[year * grid.steps_per_year]


@formula
def _stress_rates(tile: Tile, grid: Grid, leg: int, shocks: Shocks, factors: StepFactors, losses: LaneArray) -> None:
    """Add a leg's losses under the stresses that move a rate. Its best estimate is left in the tile's values."""
    best, stressed, m = tile.values[0], tile.values[1], grid.steps_per_year
    rates = (tile.best[MORTALITY, leg], tile.best[LAPSE, leg])
    run_back(tile, grid, leg, rates, no_expense_shock(), factors.inflation, factors.cash, best)
    for stress in range(len(shocks.targets)):
        rates = shocked_rates(tile, shocks.targets, stress, AS_GIVEN, leg)
        if stress == _CATASTROPHE:
            value = spread(0.0)
            for index in range(grid.spans - 1, -1, -1):
                span = span_at(grid, index)
                value = best[span.stop] if span.stop == (span.year + 1) * m else value
                q, w = rates[0][span.period], rates[1][span.period]
                for step in range(span.stop - 1, span.first - 1, -1):
                    value = step_back(tile.flows[leg], spread(0.0), q, w, factors.cash, step, value)
                stressed[span.first] = value
        else:
            run_back(tile, grid, leg, rates, no_expense_shock(), factors.inflation, factors.cash, stressed)
        for year in range(_years(grid)):
            losses[stress, year] += tile.alive[leg, span_of_year(grid, year)] * (stressed[year * m] - best[year * m])


@formula
def _value_on_anniversary(tile: Tile, slot: int, policy: Policies, tables: Tables) -> Lanes:
    """Give the net surrender value as a slot starts, which is that of the policy year just ended. At issue it is 0."""
    year = tile.policy_year[slot]
    multiple = take(tables.surrender_value, policy.product * YEARS + minimum(maximum(year - 1.0, 0.0), YEARS - 1))
    is_issued = (year > 0.0) | (policy.already_issued > 0.0)
    return is_issued * (1.0 - policy.coinsured_share) * policy.surrender_value * multiple


@formula
def _add_staying_expenses(
    tile: Tile, grid: Grid, kinds_paid: int, mass_lapse: _MassLapse, factors: StepFactors, losses: LaneArray
) -> None:
    """Add the maintenance expenses that the policies lost in a mass lapse would have borne, and that stay behind."""
    values, m, discount = tile.values[0], grid.steps_per_year, factors.cash.start
    fold_flows(tile, grid, kinds_paid & _MAINTENANCE_ALONE, factors.inflation)
    for leg in range(grid.legs):
        rates = (tile.best[MORTALITY, leg], tile.best[LAPSE, leg])
        run_back(tile, grid, leg, rates, no_expense_shock(), factors.inflation, factors.cash, values)
        for year in range(_years(grid)):
            expenses, end = (
                tile.alive[leg, span_of_year(grid, year)] * values[year * m],
                year + mass_lapse.staying_years,
            )
            if end < _years(grid):
                afterwards = tile.alive[leg, span_of_year(grid, end)] * values[end * m]
                expenses -= afterwards * (discount[end * m] / discount[year * m])
            losses[year] += mass_lapse.share * mass_lapse.staying_share * tile.covered[year] * expenses


@formula
def _stress_expenses(
    tile: Tile, grid: Grid, kinds_paid: int, stress: _ExpenseStress, factors: StepFactors, losses: LaneArray
) -> None:
    """Add the loss under the expense stress, by valuing each set of payments on its own."""
    values = tile.values[0]
    for kinds, multiple, discounting in (
        (stress.inflating, 1.0 + stress.expense_rise, stress.with_more_inflation),
        (stress.inflating, -1.0, factors.cash),
        (stress.level, stress.expense_rise, factors.cash),
        (stress.commission, stress.commission_rise, factors.cash),
    ):
        if kinds & kinds_paid:
            fold_flows(tile, grid, kinds & kinds_paid, factors.inflation)
            for leg in range(grid.legs):
                rates = (tile.best[MORTALITY, leg], tile.best[LAPSE, leg])
                run_back(tile, grid, leg, rates, no_expense_shock(), factors.inflation, discounting, values)
                _add_by_year(tile, grid, leg, multiple, values, losses)
