"""What each leg of a tile's policies pays: by policy year and kind, and then folded into flows by step."""

from app.core.arrays import Floats
from app.core.compiled import formula, routine
from app.core.formulas import either_rate
from app.core.lanes import LaneArray, Lanes, in_any_lane, lane, maximum, minimum, spread, take, where
from app.core.policies import payments
from app.core.policies.book import SINGLE_PREMIUM, Expenses, Policies, Tables
from app.core.policies.payments import (
    ENDS_WITH_PREMIUMS,
    FLOW_COUNT,
    FLOW_OF,
    INFLATES,
    INSTALMENTS_COUNT,
    INSTALMENTS_OF,
    PAYMENT_COUNT,
    SIGN_OF,
    Instalments,
)
from app.core.policies.tiles import DUE_TERM_COUNT, FIRST_LIFE, SECOND_LIFE, Grid, Tile, leg_at, step_of_slot
from app.core.risks import LAPSE, MORTALITY
from app.core.timeline import YEARS

# A premium term in months is held in years, and rounding must not stretch it into another step.
_HAIR = 1e-6
_ANNUITIES = 1 << payments.ANNUITY | 1 << payments.ANNUITY_IN_ARREARS
_TREATIES = 1 << payments.RENEWABLE_TERM_PRICE | 1 << payments.ALLOWANCE


@routine
def fill_amounts(tile: Tile, grid: Grid, policy: Policies, tables: Tables, expenses: Expenses) -> int:
    """Lay out the payments of a tile whose annual rates are in place. Give a bit for each kind that is ever paid."""
    if _note_due_terms(tile, grid, policy):
        _fill_instalments(tile, grid, policy)
    # Most tiles make only a few kinds of payment, and are spared the work of the others.
    kinds = _kinds_possible(policy, expenses)
    kinds_held = kinds | int(lane(tile.kinds_held[0], 0))
    tile.kinds_held[0] = kinds_held
    kinds_paid = _fill_cover(tile, grid, policy, tables, expenses, kinds_held)
    if kinds & _ANNUITIES:
        kinds_paid |= _fill_annuities(tile, grid, policy, tables)
    if kinds & _TREATIES:
        kinds_paid |= _cede(tile, grid, policy, tables)
    return kinds_paid


@formula
def _kinds_possible(policy: Policies, expenses: Expenses) -> int:
    """Give a bit for each of the less usual payments that a tile might make."""
    return (
        _ANNUITIES * (in_any_lane(policy.annuity) or in_any_lane(policy.guarantee_years))
        | _TREATIES * in_any_lane(policy.coinsured_share + policy.renewable_term_share)
        | _is_given(expenses.per_premium) << payments.PREMIUM_EXPENSE
        | _is_given(expenses.per_claim) << payments.CLAIM_EXPENSE
        | in_any_lane(policy.surrender_value) << payments.SURRENDER_VALUE
        | in_any_lane(policy.maturity_benefit) << payments.MATURITY_BENEFIT
    )


@formula
def _is_given(row: Floats) -> bool:
    return len(row) > 1 or bool(row[0])


@routine
def _fill_cover(tile: Tile, grid: Grid, policy: Policies, tables: Tables, expenses: Expenses, kinds: int) -> int:
    """Lay the tile out as if it had no annuities and no treaties, but with maturity benefits net.

    Of the less usual payments, only these `kinds` are written.
    """
    single_premium = policy.premium_frequency == SINGLE_PREMIUM
    premium_years = where(single_premium, 1.0 - policy.already_issued, policy.premium_years)
    acquisition = expenses.acquisition[0] * (1.0 - policy.already_issued)
    kinds_paid = 0
    for slot in range(grid.slots):
        year, covered = tile.policy_year[slot], tile.covered[slot]
        column, is_last_year = _column(year), year == policy.end_year - 1.0
        scheduled = policy.product * YEARS + column
        # Inside the loop over legs, the compiler would start on each of these look-ups even where one number will do.
        commission = _in_year(expenses.commission, column)
        per_premium = _in_year(expenses.per_premium, column)
        per_claim = _in_year(expenses.per_claim, column)
        death_benefit = policy.death_benefit * take(tables.death_benefit, scheduled)
        surrender_value = policy.surrender_value * take(tables.surrender_value, scheduled)
        premium = policy.premium * take(tables.premium, scheduled) * (year < premium_years)
        maintenance = (
            _in_year(expenses.per_policy, column) + _in_year(expenses.per_sum_assured, column) * policy.sum_assured
        )

        steps_covered = grid.steps_per_year - policy.unused_steps * is_last_year
        tile.steps_covered[slot] = steps_covered
        if grid.ends_mid_year:
            tile.steps_paying[slot] = minimum(steps_covered, (premium_years - year) * grid.steps_per_year - _HAIR)
        tile.exposed[MORTALITY, slot] = tile.exposed[LAPSE, slot] = covered
        for index in range(grid.legs):
            leg, amounts = leg_at(grid, index), tile.amounts[index, slot]
            weight = leg.sign * (1.0 - leg.guaranteed) * covered
            tile.serviced[index, slot] = weight
            tile.standing[index, slot] = leg.sign
            premiums = weight * premium
            kinds_paid |= _pay(amounts, payments.PREMIUM, premiums)
            kinds_paid |= _pay(amounts, payments.MAINTENANCE, weight * maintenance)
            kinds_paid |= _pay(amounts, payments.ACQUISITION, weight * acquisition * (year == 0.0))
            kinds_paid |= _pay(amounts, payments.COMMISSION, commission * premiums)
            kinds_paid |= _pay(amounts, payments.DEATH_BENEFIT, weight * death_benefit)
            if is_paid(kinds, payments.PREMIUM_EXPENSE):
                kinds_paid |= _pay(amounts, payments.PREMIUM_EXPENSE, per_premium * premiums)
            if is_paid(kinds, payments.CLAIM_EXPENSE):
                kinds_paid |= _pay(amounts, payments.CLAIM_EXPENSE, weight * (per_claim * (death_benefit > 0.0)))
            if is_paid(kinds, payments.SURRENDER_VALUE):
                kinds_paid |= _pay(amounts, payments.SURRENDER_VALUE, weight * surrender_value)
            if is_paid(kinds, payments.MATURITY_BENEFIT):
                kinds_paid |= _pay(amounts, payments.MATURITY_BENEFIT, weight * is_last_year * maturity_benefit(policy))
            if kinds & _ANNUITIES:
                amounts[payments.ANNUITY] = amounts[payments.ANNUITY_IN_ARREARS] = 0.0
            if kinds & _TREATIES:
                amounts[payments.RENEWABLE_TERM_PRICE] = amounts[payments.ALLOWANCE] = 0.0
    return kinds_paid


@routine
def _fill_annuities(tile: Tile, grid: Grid, policy: Policies, tables: Tables) -> int:
    """Add the annuities, net of coinsurance."""
    guarantee_end = policy.deferral_years + policy.guarantee_years
    escalates_after = maximum(tile.policy_year[0], policy.deferral_years)
    escalated, kinds_paid = spread(1.0), 0
    for slot in range(grid.slots):
        year, covered = tile.policy_year[slot], tile.covered[slot]
        scheduled = policy.product * YEARS + _column(year)
        escalated *= where(year > escalates_after, 1.0 + policy.escalation, 1.0)
        annuity = policy.annuity * take(tables.annuity, scheduled) * escalated * (year >= policy.deferral_years)
        in_advance = where(policy.in_arrears, policy.arrears_still_owed * (slot == 0), annuity)
        in_guarantee = (year >= policy.deferral_years) & (year < guarantee_end)
        # An annuity in payment that has no surrender value cannot be given up, even in a run on the insurer.
        has_surrender_value = policy.surrender_value * take(tables.surrender_value, scheduled) > 0.0
        tile.exposed[LAPSE, slot] = covered * ((annuity == 0.0) | has_surrender_value)
        for index in range(grid.legs):
            leg, amounts = leg_at(grid, index), tile.amounts[index, slot]
            pays_annuity = in_guarantee if leg.guaranteed else 1.0 - in_guarantee
            share = where(leg.pays_survivor_share, policy.survivor_share, 1.0)
            weight = leg.sign * covered * pays_annuity * share * (1.0 - policy.coinsured_share)
            tile.standing[index, slot] = leg.sign * pays_annuity
            kinds_paid |= _pay(amounts, payments.ANNUITY, weight * in_advance)
            kinds_paid |= _pay(amounts, payments.ANNUITY_IN_ARREARS, weight * annuity * policy.in_arrears)
    return kinds_paid


@routine
def _cede(tile: Tile, grid: Grid, policy: Policies, tables: Tables) -> int:
    """Take the reinsurer's shares out of the gross premiums and benefits, and add its price and its allowance."""
    retained, kinds_paid = 1.0 - policy.coinsured_share, 0
    for slot in range(grid.slots):
        allowance = take(tables.allowance, policy.treaty * YEARS + _column(tile.policy_year[slot]))
        for index in range(grid.legs):
            leg, amounts = leg_at(grid, index), tile.amounts[index, slot]
            annual_rate = either_rate(
                leg.on_first_life * tile.annual[FIRST_LIFE, slot], leg.on_second_life * tile.annual[SECOND_LIFE, slot]
            )
            premium, death_benefit = amounts[payments.PREMIUM], amounts[payments.DEATH_BENEFIT]
            at_risk_with_reinsurer = policy.renewable_term_share * death_benefit
            price = policy.rate_multiple * annual_rate * at_risk_with_reinsurer
            kinds_paid |= _pay(amounts, payments.RENEWABLE_TERM_PRICE, -price)
            kinds_paid |= _pay(amounts, payments.ALLOWANCE, -allowance * policy.coinsured_share * premium)
            amounts[payments.PREMIUM] = retained * premium
            amounts[payments.DEATH_BENEFIT] = retained * death_benefit - at_risk_with_reinsurer
            amounts[payments.SURRENDER_VALUE] *= retained
    return kinds_paid


@formula
def _column(policy_year: Lanes) -> Lanes:
    """Give a policy year's place in a row of `Tables`."""
    return minimum(maximum(policy_year, 0.0), YEARS - 1)


@formula
def _in_year(row: Floats, column: Lanes) -> Lanes:
    """Look up a row of `Expenses`. Most are short, so that every lane has soon reached the last value."""
    last = len(row) - 1
    return take(row, minimum(column, last)) if last and in_any_lane(column < last) else spread(row[last])


@formula
def _pay(amounts: LaneArray, payment: int, amount: Lanes) -> int:
    """Store a payment's amount, and give its bit if any lane pays it."""
    amounts[payment] = amount
    return in_any_lane(amount) << payment


@formula
def maturity_benefit(policy: Policies) -> Lanes:
    return (1.0 - policy.coinsured_share) * policy.maturity_benefit


@formula
def is_paid(kinds_paid: int, payment: int) -> bool:
    return (kinds_paid >> payment) & 1 == 1


@formula
def _note_due_terms(tile: Tile, grid: Grid, policy: Policies) -> bool:
    """Keep all that the instalments depend on, and tell whether it differs from that of the tile before."""
    terms = (
        policy.premium_frequency,
        policy.annuity_frequency,
        policy.in_arrears,
        policy.unused_steps,
        policy.premium_just_paid,
        policy.annuity_just_paid,
        spread(1.0 * grid.steps_gone),
    )
    changed = spread(0.0)
    for index in range(DUE_TERM_COUNT):
        changed += terms[index] != tile.due_terms[index]
        tile.due_terms[index] = terms[index]
    return in_any_lane(changed)


@formula
def _fill_instalments(tile: Tile, grid: Grid, policy: Policies) -> None:
    m = grid.steps_per_year
    premiums = _instalments_a_year(abs(policy.premium_frequency), m)
    annuities = _instalments_a_year(policy.annuity_frequency, m)
    is_single = policy.premium_frequency == SINGLE_PREMIUM
    in_advance = (1.0 - policy.in_arrears) / annuities
    for table in range(2):
        due, next_premium, next_annuity = tile.due[table], spread(0.0), spread(0.0)
        for step in range(m):
            premium_due, annuity_due = next_premium == step, next_annuity == step
            next_premium += premium_due * (m / premiums)
            next_annuity += annuity_due * (m / annuities)
            due[Instalments.IN_FULL.value, step] = 1.0
            due[Instalments.EACH_STEP.value, step] = 1.0 / m
            due[Instalments.FIRST_STEP.value, step] = step == 0
            due[Instalments.LAST_STEP.value, step] = policy.unused_steps == m - 1 - step
            due[Instalments.PREMIUM_DATES.value, step] = premium_due * (1.0 / premiums)
            due[Instalments.PREMIUM_STEPS.value, step] = where(is_single, step == 0, 1.0 / m)
            due[Instalments.START_OF_ANNUITY_PERIODS.value, step] = annuity_due * in_advance
            due[Instalments.END_OF_ANNUITY_PERIODS.value, step] = (next_annuity == step + 1) * (1.0 / annuities)
    # Rounding a duration must neither bring back an instalment that has been paid, nor lose one that has not.
    due, today = tile.due[0], grid.steps_gone
    due[Instalments.PREMIUM_DATES.value, today] *= 1.0 - policy.premium_just_paid
    due[Instalments.START_OF_ANNUITY_PERIODS.value, today] *= 1.0 - policy.annuity_just_paid
    due[Instalments.START_OF_ANNUITY_PERIODS.value, today] += policy.in_arrears
    for kind in range(INSTALMENTS_COUNT):
        # The two tables differ only in today's step.
        varies = tile.due[0, kind, today] != tile.due[1, kind, 0]
        for step in range(1, m):
            varies += tile.due[1, kind, step] != tile.due[1, kind, 0]
        tile.is_level[kind] = not (grid.ends_mid_year or in_any_lane(varies))


@formula
def _instalments_a_year(frequency: Lanes, steps_per_year: int) -> Lanes:
    """Give the instalments that the steps can tell apart. Those within one step are paid together."""
    return where(frequency == 0.0, steps_per_year, minimum(frequency, steps_per_year))


@formula
def share_due(tile: Tile, grid: Grid, payment: int, slot: int, step: int) -> Lanes:
    """Give the share of a payment's amount for the policy year that falls due in a step."""
    within_year = step_of_slot(grid, slot, step)
    share = tile.due[min(slot, 1), INSTALMENTS_OF[payment], within_year]
    if grid.ends_mid_year:
        share *= within_year < (tile.steps_paying[slot] if ENDS_WITH_PREMIUMS[payment] else tile.steps_covered[slot])
    return share


@formula
def unit_expense(tile: Tile, grid: Grid, leg: int, slot: int, step: int, inflation: Floats) -> Lanes:
    """Give what a per-policy expense of 1 a year costs a leg in a step."""
    return tile.serviced[leg, slot] * share_due(tile, grid, payments.MAINTENANCE, slot, step) * inflation[step]


@routine
def fold_flows(tile: Tile, grid: Grid, kinds_paid: int, inflation: Floats) -> None:
    """Add up each step's payments by trigger, with their signs in the liability."""
    m = grid.steps_per_year
    for leg in range(grid.legs):
        flows = tile.flows[leg]
        for slot in range(grid.slots):
            first, stop = max(slot * m - grid.steps_gone, 0), (slot + 1) * m - grid.steps_gone
            for step in range(first, stop):
                for flow in range(FLOW_COUNT):
                    flows[step, flow] = 0.0
            for payment in range(PAYMENT_COUNT):
                if is_paid(kinds_paid, payment) and in_any_lane(tile.amounts[leg, slot, payment]):
                    amount = SIGN_OF[payment] * tile.amounts[leg, slot, payment]
                    for step in range(first, stop):
                        growth = inflation[step] if INFLATES[payment] else 1.0
                        flows[step, FLOW_OF[payment]] += amount * growth * share_due(tile, grid, payment, slot, step)
