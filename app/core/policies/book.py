"""Policies as columns of numbers, and the tables that those columns point into."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats, Integers
from app.core.compiled import kernel
from app.core.formulas import rated_mortality
from app.core.policies.legs import Guarantee, shape_of
from app.core.timeline import YEARS

_ZERO, _ONE, _NEVER = np.zeros(1), np.ones(1), np.full(1, float(YEARS))


def column(values: ArrayLike) -> Floats:
    """Give values as the one type of array that kernels are compiled for: flat, writable and of floats."""
    flat = np.asarray(values, dtype=np.float64).ravel()
    return flat if flat.flags.writeable else flat.copy()


class Policies(NamedTuple):
    """Each field has one number for each policy, or a single number that stands for all. Years count from issue, from
    0.

    Inside a kernel, `take_each` gives the same tuple with the lanes of one tile in each field.
    """

    steps: Floats
    """The steps from the valuation date to the end of its last policy year."""
    end_year: Floats
    """The number of its policy years, from issue."""
    unused_steps: Floats = _ZERO
    """The steps of its last policy year that lie after the end of cover."""
    number: Floats = _ONE
    """The number of policies that it stands for."""
    shape: Floats = _ZERO
    """The index of its legs in `SHAPES`."""
    chances: Floats = _ZERO
    """Its row of `Tables.leg_chances`."""
    already_issued: Floats = _ZERO
    """1 if its duration was rounded down to 0, so that what is paid once at issue is past."""
    premium_just_paid: Floats = _ZERO
    """1 if a premium that its rounded duration puts on the valuation date really fell due before it."""
    annuity_just_paid: Floats = _ZERO
    """The same for an annuity in advance."""
    arrears_still_owed: Floats = _ZERO
    """An instalment in arrears that its rounded duration puts on the valuation date, but that really falls due
    later."""

    life: Floats = _ZERO
    """Its row of `Tables.mortality`."""
    multiplier: Floats = _ONE
    closing_year: Floats = _NEVER
    """The policy year from which its mortality is 1, whatever the table says."""
    second_life: Floats = _ZERO
    second_multiplier: Floats = _ONE
    second_closing_year: Floats = _NEVER
    lapse: Floats = _ZERO
    """Its row of `Tables.lapse`."""

    product: Floats = _ZERO
    """Its row of the four schedules in `Tables`, which multiply the next four amounts."""
    death_benefit: Floats = _ZERO
    surrender_value: Floats = _ZERO
    premium: Floats = _ZERO
    annuity: Floats = _ZERO
    maturity_benefit: Floats = _ZERO
    sum_assured: Floats = _ZERO
    """The size of the policy, for expenses per sum assured."""

    premium_years: Floats = _NEVER
    """From issue. It need not be whole."""
    premium_frequency: Floats = _ZERO
    """Instalments a year. It is 0 for one in each step, and `SINGLE_PREMIUM` for one at issue."""
    deferral_years: Floats = _ZERO
    annuity_frequency: Floats = _ZERO
    """Instalments a year, or 0 for one in each step."""
    in_arrears: Floats = _ZERO
    guarantee_years: Floats = _ZERO
    escalation: Floats = _ZERO
    survivor_share: Floats = _ONE

    coinsured_share: Floats = _ZERO
    treaty: Floats = _ZERO
    """Its row of `Tables.allowance`."""
    renewable_term_share: Floats = _ZERO
    rate_multiple: Floats = _ZERO

    @classmethod
    def of(cls, columns: Mapping[str, ArrayLike]) -> "Policies":
        """Fields that are given the same array share one copy of it."""
        distinct = {id(values): values for values in columns.values()}
        copies = {key: column(values) for key, values in distinct.items()}
        return cls(**{name: copies[id(values)] for name, values in columns.items()})

    def select(self, indices: Integers) -> "Policies":
        return Policies(*(values if len(values) == 1 else values.take(indices) for values in self))


SINGLE_PREMIUM = -1.0


class Tables(NamedTuple):
    """Each field holds rows of `YEARS` values by policy year, end to end, or a single number that stands for all."""

    mortality: Floats
    """Annual rates, before the policy's multiplier and not yet capped at 1. A closing rate is infinite."""
    lapse: Floats = _ZERO
    death_benefit: Floats = _ONE
    surrender_value: Floats = _ONE
    premium: Floats = _ONE
    annuity: Floats = _ONE
    allowance: Floats = _ZERO
    """The share of the coinsured premium that the reinsurer pays back."""
    leg_chances: Floats = _ONE
    """In rows of `MOST_LEGS`: the chance that each leg is in force at the valuation date. It is less than 1 only in a
    book that is expected, and not yet known, which only the portfolio engine can value."""

    @classmethod
    def of(cls, tables: Mapping[str, ArrayLike]) -> "Tables":
        return cls(**{name: column(values) for name, values in tables.items()})


class Expenses(NamedTuple):
    """Each field is a row by policy year, whose last value continues. Amounts are in the valuation date's money."""

    per_policy: Floats = _ZERO
    per_sum_assured: Floats = _ZERO
    per_premium: Floats = _ZERO
    per_claim: Floats = _ZERO
    acquisition: Floats = _ZERO
    commission: Floats = _ZERO


@dataclass(frozen=True)
class Book:
    """Policies that are valued on one set of expenses."""

    policies: Policies
    tables: Tables
    expenses: Expenses
    inflation: float = 0.0

    @cached_property
    def longest(self) -> int:
        """The most `steps` that any policy has."""
        return int(self.policies.steps.max())

    @property
    def ends_mid_year(self) -> bool:
        premium_years = self.policies.premium_years
        return bool(
            np.count_nonzero(self.policies.unused_steps) or np.count_nonzero(premium_years != np.floor(premium_years))
        )

    def gross(self) -> "Book":
        """Give the same policies without their reinsurance."""
        return replace(self, policies=self.policies._replace(coinsured_share=_ZERO, renewable_term_share=_ZERO))


def shapes(lives: ArrayLike, policy_year: ArrayLike, deferral_years: ArrayLike, guarantee_years: ArrayLike) -> Integers:
    """Give the shape of each policy, which is in `policy_year` at the valuation date. That is negative before issue."""
    year, deferral, guaranteed = map(np.asarray, (policy_year, deferral_years, guarantee_years))
    started = np.where(np.maximum(year, 0) >= deferral, Guarantee.RUNNING, Guarantee.DEFERRED)
    guarantee = np.where((guaranteed > 0) & (year < deferral + guaranteed), started, Guarantee.NONE)
    return shape_of(np.asarray(lives), guarantee)


@kernel
def first_certain_deaths(
    mortality: Floats, lengths: Integers, life: Integers, year: Integers, multiplier: Floats
) -> Integers:
    """Give each life's first policy year from `year` on in which its mortality is 1, or −1 if its table has none."""
    years = np.full(len(life), -1)
    for policy, row in enumerate(life):
        for later in range(year[policy], lengths[row]):
            if rated_mortality(mortality[row, later], multiplier[policy]) == 1.0:
                years[policy] = later
                break
    return years
