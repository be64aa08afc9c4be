"""A request's contract and assumptions, as a book of one policy with its risks."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from app.calculations.calculation import Context
from app.calculations.contracts.life import Life
from app.calculations.inputs.assumptions import Assumptions
from app.calculations.inputs.cases import attribute_key, chosen
from app.calculations.inputs.expenses import table_row
from app.calculations.inputs.policies.contract import Contract, schedule
from app.calculations.inputs.policies.policy_terms import Treaty, matching_treaty
from app.calculations.inputs.resolver import resolve_risks
from app.calculations.inputs.risks import DecrementShock, Risks, TrendShock
from app.calculations.inputs.tables import MortalityTable
from app.core.arrays import Floats
from app.core.contract import projection
from app.core.findings import first_year
from app.core.policies.book import Book, Policies, Tables, shapes
from app.core.policies.legs import Lives
from app.core.risks import RiskSet, Target
from app.core.timeline import YEARS, Timeline, by_year
from app.errors import InputError, within
from app.notices import Notice

MORTALITY, LAPSE = "assumptions.mortality", "assumptions.lapse"
_MOVED_BY_ROUNDING = ("already_issued", "premium_just_paid", "annuity_just_paid", "arrears_still_owed")
FINER_THAN_STEPS = (
    "Instalments that fall within one step are paid together, at its start, or at its end if in arrears. Set "
    "steps_per_year to 12 to value each on its own date."
)


@dataclass(frozen=True)
class Resolved:
    contract: projection.Contract
    """Net of its treaty, if it has one."""
    risks: RiskSet
    has_treaty: bool
    notices: list[Notice]
    lives: list[tuple[Life, MortalityTable]]
    """Each life with its table, in the order of the rows of the book's mortality."""


@dataclass(frozen=True)
class _Mortality:
    """One life's table, and its best-estimate rates by policy year."""

    life: Life
    table: MortalityTable
    rates: Floats


@dataclass(frozen=True)
class _ContractShocks:
    """The `ShockTables` of one contract. Its mortality table has a row for each life."""

    lives: list[_Mortality]
    timeline: Timeline
    context: Context

    def shocked_rates(self, name: str, shock: DecrementShock, target: Target) -> Floats:
        field = f"assumptions.risks.{name}.shock"
        if target is Target.LAPSE:
            return by_year(self.lives[0].life.shocked_rates(shock, self.timeline, field, self.context, continues=True))
        rows = []
        for mortality in self.lives:
            # A life needs no shocked rates once its own table has closed.
            lifetime = replace(self.timeline, end_months=min(self.timeline.end_months, 12 * len(mortality.rates)))
            rows.append(by_year(mortality.life.shocked_rates(shock, lifetime, field, self.context, continues=False)))
        return np.array(rows)

    def trend(self, shock: TrendShock, side: int) -> Floats:
        return np.array([row.life.trend(shock, side, row.table, YEARS, self.context) for row in self.lives])


def resolve(
    given: Assumptions, contract: Contract, valuation_date: date | None, steps_per_year: int, context: Context
) -> Resolved:
    """Look up every table for a contract, and check that together they cover its term."""
    notices: list[Notice] = []
    lives = [_mortality(given, life, contract, context, notices) for life in _lives(contract, valuation_date)]
    first_life = lives[0].life
    timeline = first_life.timeline(steps_per_year, _end_months(contract, lives))
    _require_premiums_to_stop_on_a_step(contract, timeline)
    mortality = [row.life.covering(row.rates, timeline, MORTALITY) for row in lives]
    lapse = np.zeros(1)
    if given.lapse is not None:
        lapse = first_life.best_estimate(chosen(given.lapse, contract.attributes, LAPSE), LAPSE, context)
        lapse = first_life.covering(lapse, timeline, LAPSE, continues=True)
    given_risks = chosen(given.risks, contract.attributes, "assumptions.risks")
    shocks = _ContractShocks(lives, timeline, context)
    risks = resolve_risks(given_risks, given.cost, given.licat_formulas == "consistent", shocks)
    expenses, treaty = chosen(given.expense, contract.attributes, "assumptions.expense"), _treaty(given, contract)

    tables = Tables(
        mortality=np.concatenate([by_year(rates) for rates in mortality]),
        lapse=by_year(lapse),
        death_benefit=table_row(contract.death_benefit),
        surrender_value=table_row(contract.surrender_value),
        premium=table_row(contract.premium),
        annuity=table_row(contract.annuity),
        allowance=table_row(treaty.allowance if treaty else 0.0),
    )
    book = Book(_policy(contract, timeline, treaty), tables, expenses.tables(), expenses.inflation)
    patterns = given.within_year.patterns(timeline) if given.within_year else None
    for row, rates in zip(lives, mortality, strict=True):
        notices += row.life.mortality_notices(row.table, rates, MORTALITY)
        notices += _shock_notices(given_risks, row)
    notices += _payment_notices(contract, timeline, lapse)
    return Resolved(
        projection.Contract(book, timeline, patterns),
        risks,
        treaty is not None,
        list(dict.fromkeys(notices)),
        [(row.life, row.table) for row in lives],
    )


def _lives(contract: Contract, valuation_date: date | None) -> list[Life]:
    first = Life.of(contract, valuation_date)
    if (second := contract.second_life) is None:
        return [first]
    attributes = {
        attribute_key(name): value for name, value in (*contract.attributes.items(), *second.attributes.items())
    }
    return [
        first,
        replace(
            first,
            place="contract.second_life",
            issue_age=second.issue_age,
            multiplier=second.mortality_multiplier,
            attributes=attributes,
        ),
    ]


def _mortality(
    given: Assumptions, life: Life, contract: Contract, context: Context, notices: list[Notice]
) -> _Mortality:
    table = chosen(given.mortality, life.attributes, MORTALITY)
    rates = life.best_estimate(table, MORTALITY, context)
    if contract.end_months is None:
        rates = life.closed(rates, table.table(context), MORTALITY, notices)
    return _Mortality(life, table, rates)


def _end_months(contract: Contract, lives: list[_Mortality]) -> int:
    if contract.end_months is not None:
        return contract.end_months
    ends = [12 * len(row.rates) for row in lives]
    last_death = min(ends) if contract.lives == "first_death" else max(ends)
    # A guarantee can outlast the table, but only if the annuity can start.
    return max(last_death, contract.guarantee_end_months) if 12 * contract.deferral_years < last_death else last_death


def _require_premiums_to_stop_on_a_step(contract: Contract, timeline: Timeline) -> None:
    """A step collects all of its premiums at its start, so it would also collect those after the premium term."""
    months, frequency = contract.premium_months, contract.premium_frequency
    if months is None or frequency == "single" or (frequency is not None and frequency <= timeline.steps_per_year):
        return
    if months % timeline.step_months and contract.duration_months < months < timeline.end_months:
        message = f"{months} falls between steps of {timeline.step_months} months. Set steps_per_year to 12, or give"
        raise InputError.at("contract.premium_months", f"{message} a multiple of {timeline.step_months}.", months)


def _treaty(given: Assumptions, contract: Contract) -> Treaty | None:
    if contract.reinsurance is not None or not given.reinsurance:
        return contract.reinsurance
    with within("assumptions"):
        index = matching_treaty(given.reinsurance, contract.attributes)
    treaty = None if index is None else given.reinsurance[index]
    if treaty and treaty.share is None and treaty.retention is None:
        message = "This treaty leaves its share to the model points. Give contract.reinsurance, with a share."
        raise InputError.at(f"assumptions.reinsurance[{index}]", message)
    return treaty


def span_of_cover(timeline: Timeline) -> dict[str, float]:
    """Give the columns of `Policies` that say how long a policy with this timeline has to run."""
    unused_steps = -timeline.end_months % 12 // timeline.step_months
    return {
        "steps": timeline.steps + unused_steps,
        "end_year": -(-timeline.end_months // 12),
        "unused_steps": unused_steps,
    }


def _policy(contract: Contract, timeline: Timeline, treaty: Treaty | None) -> Policies:
    """Give the contract as one policy, whose schedules hold its amounts."""
    columns = span_of_cover(timeline) | contract.as_columns()
    lives = int(columns.pop("lives", Lives.SINGLE))
    if contract.lives or contract.guarantee_years:
        year = contract.duration_months // 12
        columns["shape"] = float(shapes(lives, year, contract.deferral_years, contract.guarantee_years or 0))
    if contract.premium_years is not None or contract.premium_months is not None:
        columns["premium_years"] = contract.premium_years or (contract.premium_months or 0) / 12
    if treaty is not None:
        share = float(treaty.ceded_share(np.array([contract.sum_assured]))[0])
        columns["coinsured_share" if treaty.type == "coinsurance" else "renewable_term_share"] = share
        columns["rate_multiple"] = treaty.rate_multiple
    columns["number"] = contract.count
    columns |= {name: float(value) for name in _MOVED_BY_ROUNDING if (value := getattr(contract, name))}
    columns |= dict.fromkeys(("death_benefit", "surrender_value", "premium", "annuity", "second_life"), 1.0)
    return Policies.of(
        columns | {name: getattr(contract, name) for name in ("maturity_benefit", "sum_assured", "deferral_years")}
    )


def _shock_notices(risks: Risks, mortality: _Mortality) -> list[Notice]:
    shocks = [risk.shock for risk in (risks.mortality, risks.longevity) if risk and risk.shock]
    return [notice for shock in shocks for notice in mortality.life.shock_notices(shock, mortality.table)]


def _payment_notices(contract: Contract, timeline: Timeline, lapse: Floats) -> list[Notice]:
    notices = contract.notices()
    frequencies = ((contract.premium_frequency, contract.premium), (contract.annuity_frequency, contract.annuity))
    if any(isinstance(f, int) and f > timeline.steps_per_year and np.any(amount) for f, amount in frequencies):
        notices.append(
            Notice("frequency_finer_than_step", f"Payments are more frequent than the steps. {FINER_THAN_STEPS}")
        )
    if contract.annuity and lapse.any():
        annuity, surrender = (
            schedule(contract.annuity, start=contract.deferral_years),
            schedule(contract.surrender_value),
        )
        lapses = (
            (timeline.by_step(annuity) > 0.0) & (timeline.by_step(lapse) > 0.0) & (timeline.by_step(surrender) == 0.0)
        )
        if year := first_year(lapses, timeline.steps_per_year):
            message = f"The annuity lapses while in payment, from projection year {year}, with no surrender value."
            notices.append(Notice("annuity_lapses", f"{message} If it cannot, give it lapse rates of 0."))
    return notices
