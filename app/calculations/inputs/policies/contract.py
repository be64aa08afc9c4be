"""A contract as requests give it."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from app.calculations.inputs.cases import Attributes
from app.calculations.inputs.policies.policy_terms import PolicyTerms
from app.core.arrays import Floats
from app.core.timeline import MAX_YEARS, YEARS
from app.errors import InputError
from app.fields import Age, Amount, Amounts, Count, Months, Multiple, Years, whole
from app.notices import Notice
from app.schema import InputModel

TermMonths = Annotated[int, *whole(0, 12 * MAX_YEARS)]


def schedule(values: float | list[float], start: int = 0, stop: int | None = None) -> Floats:
    """Give a number or a list by policy year as an array, made zero outside the years from `start` to `stop`."""
    given = np.array(values, dtype=np.float64, ndmin=1)
    if not start and stop is None:
        return given
    years = np.arange(YEARS)
    return np.where((years >= start) & (years < (YEARS if stop is None else stop)), given.take(years, mode="clip"), 0.0)


@dataclass(frozen=True)
class Schedules:
    """A plain contract's yearly amounts by policy year, whose last value continues, for each of `count` policies."""

    death_benefit: Floats
    surrender_value: Floats
    premium: Floats
    annuity: Floats
    maturity_benefit: float
    count: float


class SecondLife(InputModel):
    """The second life of a joint policy. The two lives are independent, and both are alive at the valuation date."""

    issue_age: Age | None = None
    """The second life's age at issue. It is needed for a table by age, and is on the same basis as that table."""
    attributes: Attributes = Field(default_factory=dict)
    """Attributes that are laid over the policy's to choose this life's mortality table, such as `{"sex": "F"}`."""
    mortality_multiplier: Multiple = 1.0
    """The second life's rating. It multiplies that life's mortality rates, up to 1."""


class _PlainContract(InputModel):
    issue_age: Age | None = None
    """The life's age at issue. It is needed for any table by age, and is on the same basis as that table."""
    term_years: Years | None = None
    """The term in years from issue. Without a term, the contract runs to the end of the mortality table."""
    duration_months: Months = 0
    """The time in force at the valuation date. It is negative for a policy to be issued that many months ahead."""
    death_benefit: Amounts = 0.0
    """The benefit that is paid on death."""
    surrender_value: Amounts = 0.0
    """The amount that is paid on lapse."""
    maturity_benefit: Amount = 0.0
    """The benefit that is paid to survivors at the end of the term."""
    premium: Amounts = 0.0
    """The yearly premium. Without `premium_frequency`, it is received in equal parts at the start of each step."""
    premium_years: Years | None = None
    """The premium term in years from issue. For Term to 100, it is 100 less the issue age."""
    annuity: Amounts = 0.0
    """The yearly annuity. Without `annuity_frequency`, it is paid in equal parts in each step."""
    deferral_years: Years = 0
    """The years from issue until the annuity starts."""
    count: Count = 1.0
    """The number of such policies. Every amount in the result is for all of them."""
    mortality_multiplier: Multiple = 1.0
    """The life's rating. It multiplies the mortality rates, up to 1."""
    attributes: Attributes = Field(default_factory=dict)
    """The policy's attributes, such as `{"sex": "F"}`. They choose among assumptions that are given as `cases`."""


class Contract(PolicyTerms, _PlainContract):
    """One policy, or several that are alike. Each amount is a number, or a list by policy year whose last value
    continues."""

    second_life: SecondLife | None = None
    """A second life that the policy depends on. `lives` is then required."""
    term_months: TermMonths | None = None
    """The term in months from issue, in place of `term_years`. It must be a whole number of steps."""
    premium_months: TermMonths | None = None
    """The premium term in months from issue, in place of `premium_years`. It must be a whole number of steps, unless
    `premium_frequency` puts each instalment on a step of its own."""
    policy_size: Amount | None = None
    """The sum assured on which expenses per sum assured and a treaty's retention are measured. It is not paid. The
    default is the largest death benefit, or else the maturity benefit or the largest annuity."""
    already_issued: StrictBool | None = None
    """For a duration that was rounded down to 0: whether the acquisition expense and any single premium are past."""
    premium_just_paid: StrictBool | None = None
    """For a rounded duration: whether the premium that it puts on the valuation date has really been paid."""
    annuity_just_paid: StrictBool | None = None
    """For a rounded duration: whether the annuity in advance that it puts on the valuation date has really been
    paid."""
    arrears_still_owed: Amount | None = None
    """For a rounded duration: the instalment in arrears that it puts on the valuation date, if that is really still to
    be paid."""

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        for name in ("term", "premium"):
            if getattr(self, f"{name}_years") is not None and getattr(self, f"{name}_months") is not None:
                raise ValueError(f"Give {name}_years or {name}_months, not both.")
        if self.maturity_benefit and self.end_months is None:
            raise ValueError("A maturity_benefit needs term_years: nobody outlives a whole-life contract.")
        if (self.second_life is None) != (self.lives is None):
            raise ValueError("Give second_life and lives together. lives is first_death or last_death.")
        if self.survivor_share is not None and self.lives != "last_death":
            raise ValueError('survivor_share needs lives to be "last_death". Set that, or leave it out.')
        for name in ("escalation", "guarantee_years"):
            if getattr(self, name) and not np.any(self.annuity):
                raise ValueError(f"{name} applies only to an annuity, and the contract has none. Leave it out.")
        if self.guarantee_years and self.end_months is not None and self.guarantee_end_months > self.end_months:
            raise ValueError("The guarantee outlasts the term, which counts from issue. Give a longer term, or none.")
        if self.reinsurance and self.reinsurance.share is None and self.reinsurance.retention is None:
            raise ValueError("reinsurance needs a share or a retention.")
        return self

    @model_validator(mode="after")
    def _has_what_rounding_moved(self) -> Self:
        if self.already_issued and self.duration_months:
            raise ValueError("already_issued needs a duration_months of 0. Leave it out.")
        in_arrears = self.annuity_timing == "arrears"
        for name, frequency, needed in (
            ("premium_just_paid", self.premium_frequency, "a premium_frequency"),
            ("annuity_just_paid", None if in_arrears else self.annuity_frequency, "an annuity_frequency in advance"),
            ("arrears_still_owed", self.annuity_frequency if in_arrears else None, "an annuity_frequency in arrears"),
        ):
            if getattr(self, name) and (not isinstance(frequency, int) or self.duration_months * frequency % 12):
                raise ValueError(f"{name} needs {needed} that puts an instalment on the valuation date. Leave it out.")
        if self.arrears_still_owed and self.duration_months == self.end_months:
            raise ValueError("At the end of the term, give arrears_still_owed as part of maturity_benefit.")
        return self

    @property
    def end_months(self) -> int | None:
        """The term in months, or None for life."""
        return self.term_months if self.term_years is None else 12 * self.term_years

    @property
    def guarantee_end_months(self) -> int:
        return 12 * (self.deferral_years + self.guarantee_years) if self.guarantee_years else 0

    @property
    def sum_assured(self) -> float:
        """The `policy_size`, or else the largest death benefit, the maturity benefit or the largest annuity."""
        if self.policy_size is not None:
            return self.policy_size
        amounts = (self.death_benefit, self.maturity_benefit, self.annuity)
        return next((size for amount in amounts if (size := max(amount) if isinstance(amount, list) else amount)), 0.0)

    def notices(self) -> list[Notice]:
        if self.end_months is None or 12 * self.deferral_years < self.end_months or not np.any(self.annuity):
            return []
        message = "The term ends before the annuity starts. It counts from issue; for life, leave term_years out."
        return [Notice("annuity_never_starts", message)]

    def schedules(self, field: str) -> Schedules:
        """Give the schedules for a calculation that knows only one life and level payments, and refuse anything more.

        `field` is the contract's path in the request.
        """
        for name in type(self).model_fields:
            if name not in _PlainContract.model_fields and getattr(self, name) is not None:
                message = f"This calculation cannot value {name}. Leave it out, or use /v1/valuations."
                raise InputError.at(f"{field}.{name}", message)
        return Schedules(
            death_benefit=schedule(self.death_benefit),
            surrender_value=schedule(self.surrender_value),
            premium=schedule(self.premium, stop=self.premium_years),
            annuity=schedule(self.annuity, start=self.deferral_years),
            maturity_benefit=self.maturity_benefit,
            count=self.count,
        )
