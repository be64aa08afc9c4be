"""Products as requests give them, and those that are built in."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from app.calculations.inputs.cases import product_key
from app.calculations.inputs.policies.policy_terms import PolicyTerms
from app.fields import Age, Label, ProductMultiple, ProductMultiples, Years
from app.schema import InputModel

BuiltInName = Literal[
    "term", "whole_life", "endowment", "annuity", "immediate_annuity", "deferred_annuity", "term_to_100"
]


class _Schedules(InputModel):
    like: BuiltInName | None = None
    """The built-in product that this plan code is. The other fields then change only what they give."""
    death_benefit: ProductMultiples | None = None
    """The benefit on death, as a multiple of the policy's `death_benefit`, or else of its sum assured."""
    surrender_value: ProductMultiples | None = None
    """The payment on lapse, as a multiple of the policy's `surrender_value`, or else of its sum assured."""
    maturity_benefit: ProductMultiple | None = None
    """The benefit at the end of the term, as a multiple of the policy's `maturity_benefit`, or else of its sum
    assured."""
    premium: ProductMultiples | None = None
    """The yearly premium, as a multiple of the policy's `premium`. If the file has no premiums, it is a share of the
    sum assured."""
    annuity: ProductMultiples | None = None
    """The yearly annuity after any deferral, as a multiple of the policy's `annuity`, or else of its sum assured."""
    term_years: Years | None = None
    """Term in years from issue, used when the model point's own is blank. Without either, cover is for life."""
    premium_years: Years | None = None
    """Premium term in years, used when the model point's own is blank."""
    premium_to_age: Age | None = None
    """The age at which premiums stop, if the premium term has not stopped them sooner."""
    deferral_years: Years = 0
    """Years from issue until the annuity starts, used when the model point's own is blank."""


class Product(PolicyTerms, _Schedules):
    """What the policies of one plan code pay, and the terms that they have unless their own columns say otherwise.

    A schedule is one multiple, or a list of them by policy year whose last value continues. Where a schedule is not
    given, the policy's own column applies as it stands. Without that too, the death benefit is the sum assured, and the
    rest are zero. An annuity, or a product of your own that pays the sum assured as one, pays nothing on death.
    """


def _all_distinct(products: dict[str, Product]) -> dict[str, Product]:
    if len(set(map(product_key, products))) < len(products):
        raise ValueError("Two names differ only in letter case, spaces or dashes. Rename one.")
    return products


Products = Annotated[dict[Label, Product], Field(max_length=1000), AfterValidator(_all_distinct)]
