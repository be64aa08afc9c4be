"""The terms that a contract and a product share: when payments fall due, second lives, and reinsurance."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.calculations.inputs.cases import When, both_match, matches
from app.core.arrays import Floats
from app.core.policies.book import SINGLE_PREMIUM
from app.core.policies.legs import Lives
from app.errors import InputError
from app.fields import Amount, Escalation, Frequency, Multiple, Multiples, PremiumFrequency, Share, Years, refuse_unused
from app.schema import InputModel

AgeBasis = Literal["last_birthday", "nearest_birthday", "next_birthday"]


class Treaty(InputModel):
    """Reinsurance of a policy. Give the part that is ceded as a `share`, or as all above a `retention`."""

    type: Literal["coinsurance", "yrt"]
    """`coinsurance` cedes the share of every premium and benefit. `yrt`, yearly renewable term, cedes the share of the
    death benefit alone, at a price that follows the best-estimate mortality. Expenses stay with the insurer."""
    share: Share | None = None
    """The share of the policy that is ceded. A model point's `ceded_share` takes its place."""
    retention: Amount | None = None
    """The sum assured that the insurer keeps on each policy. The share ceded is max(0, 1 − retention / sum assured)."""
    allowance: Multiples = 0.0
    """For coinsurance: the share of the ceded premium that the reinsurer pays back. A list gives it by policy year."""
    rate_multiple: Multiple = 1.0
    """For `yrt`: the yearly price as a multiple of the best-estimate mortality rate times the amount ceded. The price
    is guaranteed, so no shock moves it."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        if self.share is not None and self.retention is not None:
            raise ValueError("Give share or retention, not both.")
        refuse_unused(self, {"allowance" if self.type == "yrt" else "rate_multiple"}, f"under {self.type}")
        return self

    def ceded_share(self, sum_assured: Floats) -> Floats:
        """Give the share of each policy that is ceded. It is NaN if the treaty leaves that to the model points."""
        if self.retention is None:
            return np.array([np.nan if self.share is None else self.share])
        above = sum_assured - self.retention
        return np.divide(above, sum_assured, out=np.zeros(len(above)), where=above > 0.0)


class TreatyCase(Treaty):
    """Reinsurance of some of the policies. No policy may match two treaties."""

    when: When | None = None
    """The attributes of the policies that the treaty covers, such as `{"product": ["T10", "T20"]}`. Without it, the
    treaty covers every policy."""


Treaties = Annotated[list[TreatyCase], Field(max_length=200)]


def matching_treaty(treaties: Sequence[TreatyCase], attributes: Mapping[str, str]) -> int | None:
    """Give the index of the treaty that covers a policy, if any does."""
    found = matches([treaty.when for treaty in treaties], attributes)
    if len(found) > 1:
        raise InputError.at("reinsurance", both_match("treaties", found, attributes))
    return found[0] if found else None


class PolicyTerms(InputModel):
    premium_frequency: PremiumFrequency | None = None
    """The number of premiums a year (1, 2, 4 or 12), or `single` for one at issue. `premium` stays the yearly amount.
    Instalments count from issue, and one due on the valuation date is still to come. The default is one each step."""
    annuity_frequency: Frequency | None = None
    """The number of annuity payments a year: 1, 2, 4 or 12. The default is one each step."""
    annuity_timing: Literal["advance", "arrears"] | None = None
    """Whether the annuity is paid at the start of each period, which is the default, or at its end. A payment in
    arrears that is due on the valuation date has been paid."""
    guarantee_years: Years | None = None
    """The annuity's first years, which are paid whether or not the life survives, once it has started."""
    escalation: Escalation | None = None
    """The growth of the annuity at each later policy anniversary. `annuity` is then the amount for the current policy
    year, or for the first year of payment."""
    lives: Literal["first_death", "last_death"] | None = None
    """For a policy with a second life: the death at which cover, premiums and expenses end."""
    survivor_share: Share | None = None
    """Under `last_death`: the share of the annuity that is paid while only the second life lives. The default is 1."""
    reinsurance: Treaty | None = None
    """The treaty that reinsures the policy, in place of any in a list of treaties."""

    @model_validator(mode="after")
    def _has_a_survivor(self) -> Self:
        if self.lives == "first_death" and self.survivor_share is not None:
            raise ValueError("survivor_share needs lives of last_death. Under first_death, nothing goes to a survivor.")
        return self

    def as_columns(self) -> dict[str, float]:
        """Give the terms that are set, as the numbers that a book's columns hold."""
        terms = {
            "premium_frequency": SINGLE_PREMIUM if self.premium_frequency == "single" else self.premium_frequency,
            "annuity_frequency": self.annuity_frequency,
            "in_arrears": self.annuity_timing and self.annuity_timing == "arrears",
            "guarantee_years": self.guarantee_years,
            "escalation": self.escalation,
            "lives": self.lives and Lives[self.lives.upper()],
            "survivor_share": self.survivor_share,
        }
        return {name: float(value) for name, value in terms.items() if value is not None}
