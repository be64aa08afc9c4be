"""The annual rates that one life meets in the tables of a request."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from app.calculations.calculation import Context
from app.calculations.inputs.policies.contract import Contract
from app.calculations.inputs.risks import DecrementShock, TrendShock
from app.calculations.inputs.tables import MortalityTable, Table, TableSource
from app.core.arrays import Floats, Integers
from app.core.improvement import (
    ImprovementScale,
    ScaleStartsTooLateError,
    first_calendar_year,
    improvement_factors,
    trend_factors,
)
from app.core.risks import Target
from app.core.tables import AgeTable, DecrementTable
from app.core.timeline import STEPS_PER_YEAR, Timeline, by_year
from app.errors import InputError, within
from app.notices import Notice, Severity

TREND = "assumptions.risks.trend"
# The last rates up to which closing a table is this serious. About half live to a mortality of 0.05, and 2% to 0.3.
CLOSING_RATES = {Severity.UNFIT: 0.05, Severity.CHECK: 0.3}


def improved(table: MortalityTable, ages: Integers, years: Integers, name: str, context: Context) -> Floats:
    """Give what improvement multiplies a table's rate by, for each pair of age and calendar year."""
    assert table.improvement is not None
    try:
        return improvement_factors(table.improvement.scale(context), ages, years, table.improvement.base_year)
    except ScaleStartsTooLateError as error:
        raise _scale_too_short(error, name) from None


def trend_shares(
    table: MortalityTable, shock: TrendShock, side: int, ages: Integers, years: Integers, today: date, context: Context
) -> Floats:
    """Give the share by which a revised trend changes mortality, for each age and calendar year. `side` is 1 or −1."""
    if table.improvement is None and shock.relative is not None:
        raise InputError.at(f"{TREND}.shock", "A relative shock needs an improvement scale. Add one, or give absolute.")
    scale = table.improvement.scale(context) if table.improvement else ImprovementScale(0, np.zeros((1, 1)))
    last_year = int(first_calendar_year(today, 0)) - 1
    relative, absolute = side * (shock.relative or 0.0), side * (shock.absolute or 0.0)
    try:
        return trend_factors(scale, ages, years, last_year, relative, absolute) - 1.0
    except ScaleStartsTooLateError as error:
        raise _scale_too_short(error, "assumptions.mortality") from None


def _scale_too_short(error: ScaleStartsTooLateError, table_name: str) -> InputError:
    return InputError.at(
        f"{table_name}.improvement.base_year",
        f"The scale starts with the improvement into {error.first_year}, and that into {error.needed_year} is "
        f"needed. Use a table whose base year is {error.first_year - 1} or later, or a longer scale.",
    )


def closing_severity(last_rate: float) -> Severity:
    return next((severity for severity, rate in CLOSING_RATES.items() if last_rate <= rate), Severity.NOTE)


def implausible_mortality(rates: Floats, ages: Integers) -> np.ndarray:
    """Mark rates that look like rates per thousand. If those are all below 1, they pass every other check."""
    return (ages < 65) & (rates > 0.1) & (rates < 1.0)


@dataclass(frozen=True)
class Life:
    """Where a life stands at the valuation date. `place` is the path of the part of the request that says so."""

    issue_age: int | None
    duration_months: int
    valuation_date: date | None
    attributes: Mapping[str, str] = field(default_factory=dict)
    multiplier: float = 1.0
    place: str = ""

    @classmethod
    def of(cls, contract: Contract, valuation_date: date | None) -> "Life":
        age, months = contract.issue_age, contract.duration_months
        return cls(age, months, valuation_date, contract.attributes, contract.mortality_multiplier, "contract")

    @property
    def policy_year(self) -> int:
        """The policy year at the valuation date, counted from 0."""
        return max(self.duration_months, 0) // 12

    def timeline(self, steps_per_year: int, end_months: int) -> Timeline:
        """Give the steps up to `end_months` after issue. The duration and the end must both fall on a step."""
        months, step_months = self.duration_months, 12 // steps_per_year
        with within(self.place):
            for name, given in (("duration_months", months), ("term_months", end_months)):
                if given % step_months:
                    fitting = next(m for m in STEPS_PER_YEAR if not months % (12 // m) and not end_months % (12 // m))
                    message = f"{given} falls between steps of {step_months} months. Set steps_per_year to {fitting}"
                    raise InputError.at(name, f"{message}, or give a multiple of {step_months}.", given)
            if months > end_months:
                message = f"{months} is past the end of the cover. Give at most {end_months}."
                raise InputError.at("duration_months", message, months)
        return Timeline(steps_per_year, months, end_months)

    def tabulated(self, source: TableSource, name: str, context: Context) -> Floats:
        """Give a table's rates by policy year from issue, as they stand, with NaN in a year that it lacks."""
        table = source.table(context)
        if isinstance(table, AgeTable) and not table.admits(self.issue_age):
            ages = f"{table.issue_ages.start} to {table.issue_ages.stop - 1}"
            message = f"{self.issue_age} is outside the table. Give {ages}"
            if self.issue_age is None:
                message = f"The table is by age. Give an issue age, {ages}"
            elif table.select_period and self.issue_age in table.ultimate_ages:
                message += ", or set ultimate_only on the table to leave out its select rates"
            with within(self.place):
                raise InputError.at("issue_age", f"For {name}: {message}.", self.issue_age)
        return table.rates_from_issue(self.issue_age)

    def best_estimate(self, table: Table, name: str, context: Context) -> Floats:
        """Give a table's rates by policy year with its multiplier, and for mortality the life's own and improvement."""
        rates = self.tabulated(table, name, context)
        factors = np.full(len(rates), table.multiplier)
        if isinstance(table, MortalityTable):
            factors *= self.multiplier
            if table.improvement is not None:
                ahead = slice(self.policy_year, None)
                ages, years = self._ages_and_years(table, len(rates), f"{name}.improvement", context)
                factors[ahead] *= improved(table, ages[ahead], years[ahead], name, context)
        return np.where(rates == 1.0, 1.0, np.minimum(rates * factors, 1.0))

    def covering(self, rates: Floats, timeline: Timeline, name: str, continues: bool = False) -> Floats:
        """Give `rates` for just the policy years up to the timeline's end, with zeros for those gone by.

        If the table `continues`, its last rate repeats. So does a last rate of 1, for a life that has yet to pass it.
        """
        years = timeline.years
        is_closed = len(rates) > years.start and rates[-1] == 1.0
        if len(rates) < years.stop and years and not (continues and len(rates)) and not is_closed:
            if len(rates) and rates[-1] == 1.0:
                raise self._past_the_table(len(rates), name)
            raise InputError.at(
                name,
                f"The table covers {len(rates)} policy years{self._to_age(len(rates) - 1)}, and "
                f"{years.stop} are needed. Give a longer table, or a shorter term.",
            )
        covered = np.zeros(max(years.stop, 1))
        if years:
            covered[years.start :] = rates.take(np.arange(years.start, years.stop), mode="clip")
        if (missing := np.isnan(covered)).any():
            year = int(missing.argmax())
            age = "" if self.issue_age is None else f" of issue_age {self.issue_age}, age {self.issue_age + year}"
            raise InputError.at(
                name,
                f"The table has no rate for policy year {year + 1}{age}. Give an age and a duration that it "
                "covers, or another table.",
            )
        return covered

    def closed(self, rates: Floats, table: DecrementTable, name: str, notices: list[Notice]) -> Floats:
        """Give whole-life rates: up to the first 1 still ahead, or to the table's end with its last rate made 1.

        A `table` of survivors keeps its last rate, and those who outlive it die in the next year.
        """
        if not len(rates):
            raise InputError.at(name, f"The table has no rates for issue_age {self.issue_age}.")
        if self.policy_year >= len(rates) + table.ends_with_survivors:
            raise self._past_the_table(len(rates), name)
        closing = np.flatnonzero(rates[self.policy_year :] == 1.0)
        if len(closing):
            return rates[: self.policy_year + closing[0] + 1]
        age = "" if self.issue_age is None else f" (age {self.issue_age + len(rates) - 1})"
        ending = "those who survive it die in the next year" if table.ends_with_survivors else "that rate is taken as 1"
        message = (
            f"The mortality table ends in policy year {len(rates)}{age} with a rate of {rates[-1]:g}. As cover is "
            f"for life, {ending}."
        )
        notices.append(Notice("table_closed", message, closing_severity(rates[-1])))
        return np.append(rates if table.ends_with_survivors else rates[:-1], 1.0)

    def shocked_rates(
        self, shock: DecrementShock, timeline: Timeline, name: str, context: Context, continues: bool
    ) -> Floats:
        rates = self.tabulated(shock, name, context)
        if shock.table(context).ends_with_survivors:
            # The year in which cover for life ends has a rate of 1 under any shock, so any figure serves for it.
            rates = np.append(rates, rates[-1:])
        return self.covering(rates, timeline, name, continues or rates[-1:].tolist() == [1.0])

    def trend(
        self, shock: TrendShock, side: int, table: MortalityTable, years_of_cover: int, context: Context
    ) -> Floats:
        ages, years = self._ages_and_years(table, years_of_cover, TREND, context)
        assert self.valuation_date is not None
        return trend_shares(table, shock, side, ages, years, self.valuation_date, context)

    def mortality_notices(self, table: Table, rates: Floats, name: str) -> Iterator[Notice]:
        if table.rates is None or self.issue_age is None:
            return
        if (too_high := implausible_mortality(rates, self.issue_age + np.arange(len(rates)))).any():
            year = int(too_high.argmax())
            message = f"{name} is {rates[year]:g} at age {self.issue_age + year}."
            yield Notice("implausible_mortality", f"{message} If its rates are per thousand, divide them by 1000.")

    def shock_notices(self, shock: DecrementShock, table: MortalityTable) -> Iterator[Notice]:
        if shock.is_table and (self.multiplier != 1.0 or table.improvement):
            yield Notice(
                "shock_not_rated",
                "The shocked rates are used as given, without the life's mortality_multiplier or the improvement that "
                "its base rates have. A relative or absolute shock would follow them.",
            )

    def _past_the_table(self, length: int, name: str) -> InputError:
        now = f"in policy year {self.policy_year + 1}"
        now = now if self.issue_age is None else f"aged {self.issue_age + self.policy_year}"
        message = f"The life is {now}, and the table covers {length} policy years{self._to_age(length - 1)}."
        return InputError.at(name, f"{message} Check the age and the duration, or give a longer table.")

    def _to_age(self, year: int) -> str:
        return "" if self.issue_age is None or year < 0 else f", to age {self.issue_age + year}"

    def _ages_and_years(
        self, table: MortalityTable, count: int, name: str, context: Context
    ) -> tuple[Integers, Integers]:
        if self.valuation_date is None:
            raise InputError.at("valuation_date", f"{name} needs it. Give a date such as 2026-12-31.")
        if self.issue_age is None and table.improvement and len(table.improvement.scale(context).rates) > 1:
            with within(self.place):
                raise InputError.at("issue_age", f"{name} is by age. Give an issue age.")
        years = np.arange(count, dtype=np.int64)
        return (self.issue_age or 0) + years, first_calendar_year(self.valuation_date, self.duration_months) + years


@dataclass(frozen=True)
class OneLifeShocks:
    """The `ShockTables` of a calculation on one decrement of one life, whose shock is the request's field `shock`."""

    life: Life
    timeline: Timeline
    context: Context
    continues: bool = False

    def shocked_rates(self, name: str, shock: DecrementShock, target: Target) -> Floats:
        return by_year(self.life.shocked_rates(shock, self.timeline, "shock", self.context, self.continues))

    def trend(self, shock: TrendShock, side: int) -> Floats:
        raise NotImplementedError("Such a request has no field for a trend risk.")
