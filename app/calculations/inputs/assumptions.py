"""Assumptions as requests give them."""

import json
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, StrictFloat, Tag, field_validator, model_validator

from app.calculations.calculation import Context
from app.calculations.inputs.cases import Cases, choices
from app.calculations.inputs.correlation import Correlation
from app.calculations.inputs.expenses import Expenses, ExpensesByCase
from app.calculations.inputs.interest import Interest, flat_or_curve
from app.calculations.inputs.policies.policy_terms import AgeBasis, Treaties
from app.calculations.inputs.policies.products import Products
from app.calculations.inputs.references import StoredInput
from app.calculations.inputs.risks import RISK_NAMES, RiskCase, Risks, RisksByCase
from app.calculations.inputs.tables import Lapse, Mortality
from app.core import aggregation
from app.core.arrays import Floats
from app.core.discounting import ClaimTiming, Economy
from app.core.margins.methods import Method
from app.core.margins.recursion import Basis
from app.core.timeline import MAX_YEARS, Timeline
from app.errors import InputError
from app.fields import Confidence, CostOfCapital, InterestRate, LicatFormulas, SetName, Spread, StepsPerYear, Version
from app.schema import InputModel

_Multiple = Annotated[StrictFloat, Field(ge=0, le=1000)]
_BY_STEP = Field(min_length=1, max_length=12 * MAX_YEARS)


class WithinYear(InputModel):
    """How the assumptions vary within each year, as multiples by step from issue. A saved Equivalent Single Scenario
    has them. Only the valuation of one contract, in the same steps, can use them."""

    steps_per_year: StepsPerYear
    """Steps per year of the three lists below. It must equal the valuation's `steps_per_year`."""
    mortality: Annotated[list[_Multiple | None], _BY_STEP]
    """The multiple of the year's force of mortality in each step. Null marks a step in which everyone dies."""
    lapse: Annotated[list[_Multiple | None], _BY_STEP]
    """The multiple of the year's force of lapse in each step. Null marks a step in which every policy lapses."""
    expense: Annotated[list[_Multiple], _BY_STEP]
    """The multiple of the year's per-policy expense in each step."""

    def patterns(self, timeline: Timeline) -> Basis:
        if timeline.steps_per_year != self.steps_per_year:
            message = f"These assumptions vary within the year, in {self.steps_per_year} steps. Give that number."
            raise InputError.at("steps_per_year", message, timeline.steps_per_year)
        return Basis(*(self._pattern(name, timeline) for name in Basis._fields))

    def _pattern(self, name: str, timeline: Timeline) -> Floats:
        multiples, places = getattr(self, name), np.maximum(timeline.months_in_force // timeline.step_months, 0)
        if places.max(initial=0) >= len(multiples):
            message = f"It covers {len(multiples)} steps from issue, and {places.max() + 1} are needed."
            raise InputError.at(f"assumptions.within_year.{name}", message)
        return np.array([np.inf if multiple is None else multiple for multiple in multiples], dtype=np.float64)[places]


class Assumptions(InputModel):
    """The basis of a valuation: the best-estimate assumptions, and the risks in them."""

    mortality: Mortality
    """The best-estimate mortality table, or tables by case. A table must cover the term, or end in a rate of 1."""
    lapse: Lapse | None = None
    """The best-estimate lapse table, or tables by case. Its last rate continues. Lapses are taken after deaths."""
    expense: ExpensesByCase = Expenses()
    """Expenses and commission, or those by case. Without this, there are none."""
    within_year: WithinYear | None = None
    """How the assumptions vary from step to step within each year. Without it, they are level."""
    interest: Interest
    """The rates at which cash flows are discounted."""
    cost_of_capital: CostOfCapital | None = None
    """The yearly return that capital must earn above the interest on it, such as 0.06. Only statutory margins, whose
    regime sets it, can do without."""
    liquidity_premium: Spread = 0.0
    """A spread that the `prospective` method adds to the spot rates for cash flows, but not for the margin."""
    capital_interest_rate: InterestRate | None = None
    """The prescribed flat rate of interest at which the `licat` method measures capital."""
    capital_interest: Interest | None = None
    """The prescribed curve at which the `licat` method measures capital, in place of `capital_interest_rate`."""
    licat_formulas: LicatFormulas = "published"
    """The formulas of `licat_alternative` for a rising shock: as `published`, or `consistent` with a falling one's."""
    risks: RisksByCase = Field(default_factory=Risks)
    """The risks to price, or those by case. Without any, there is no margin."""
    correlation: Correlation | None = None
    """The correlations between the risks, by the names that results give them. Without it, capital is their sum."""
    capital_confidence: Confidence = 0.995
    """The percentile that the shocks stand for. It is used only for the margin's `confidence_level`."""
    products: Products = {}
    """For model points: what each plan code is. A request's own `products` take the place of those of the same name."""
    reinsurance: Treaties = []
    """The reinsurance treaties. A request's own `reinsurance` takes the place of this list."""
    age_basis: AgeBasis | None = None
    """For model points with dates of birth: how the tables count age. A request's own `age_basis` takes its place."""

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        for risks in choices(self.risks):
            shock = risks.lapse and risks.lapse.shock
            if self.lapse is None and shock and shock.relative and not risks.preset:
                raise ValueError("risks.lapse has a relative shock, but there are no lapse rates. Give lapse too.")
            if self.within_year and any(risk.contagion_adverse_only for risk in risks.contagions().values()):
                raise ValueError("contagion_adverse_only cannot be used with within_year. Leave one of them out.")
        if self.capital_interest_rate is not None and self.capital_interest is not None:
            raise ValueError("Give capital_interest_rate or capital_interest, not both.")
        return self

    @property
    def cost(self) -> float:
        assert self.cost_of_capital is not None, "see require_fit_for"
        return self.cost_of_capital

    def risk_names(self) -> list[str]:
        """Give the name of everything that has capital in any case, in the order of results."""
        named = {name for risks in choices(self.risks) for name in risks.names()}
        return [name for name in RISK_NAMES if name in named]

    def risks_by_path(self) -> dict[tuple[str | int, ...], Risks]:
        """Give each set of risks under its path from here, such as `("risks", "cases", 0)`."""
        given: Risks | Cases[RiskCase, Risks] = self.risks
        if isinstance(self.risks, Risks):
            return {("risks",): self.risks}
        paths: list[tuple[str | int, ...]] = [("risks", "cases", index) for index in range(len(self.risks.cases))]
        return dict(zip([*paths, ("risks", "otherwise")], choices(given), strict=False))

    def economy(self, steps_per_year: int, claim_timing: ClaimTiming, context: Context) -> Economy:
        prescribed = flat_or_curve(self.capital_interest_rate, self.capital_interest, context)
        return Economy(self.interest.curve(context), steps_per_year, claim_timing, self.liquidity_premium, prescribed)

    def diversification(self) -> aggregation.Correlation | None:
        if self.correlation is None or not (names := self.risk_names()):
            return None
        return self.correlation.covering(names, "assumptions.correlation")

    def without_risks(self) -> "Assumptions":
        return self.model_copy(update={"risks": Risks(), "cost_of_capital": 0.0, "correlation": None})

    def require_fit_for(self, method: Method) -> None:
        if self.cost_of_capital is None:
            raise InputError.at("assumptions.cost_of_capital", "This field is required.")
        if method is Method.LICAT and self.capital_interest_rate is None and self.capital_interest is None:
            message = "The licat method needs this, or capital_interest."
            raise InputError.at("assumptions.capital_interest_rate", message)

    def require_yearly(self) -> None:
        if self.within_year is not None:
            raise InputError.at("assumptions.within_year", "Only /v1/valuations can use this. Leave it out.")


class AssumptionSetReference(StoredInput):
    """A stored set of assumptions, with any changes to it for this run alone."""

    set: SetName
    """The name of the set."""
    version: Version | None = None
    """The version of the set. The default is the latest. The run records the version that it used."""
    overrides: dict[str, Any] | None = None
    """Changes to the set for this run, as a JSON merge patch, such as `{"interest": {"rate": 0.03}}`. Objects are
    merged field by field, null removes a field, and any other value or list takes the place of the set's."""

    @field_validator("overrides")
    @classmethod
    def _can_be_stored(cls, overrides: dict[str, Any] | None) -> dict[str, Any] | None:
        try:
            json.dumps(overrides, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise ValueError("Some text here is not valid Unicode.") from None
        return overrides


def _shape(value: Any) -> str:
    named = isinstance(value, AssumptionSetReference) or (isinstance(value, dict) and "set" in value)
    return "<set>" if named else "<inline>"


AssumptionsOrSet = Annotated[
    Annotated[Assumptions, Tag("<inline>")] | Annotated[AssumptionSetReference, Tag("<set>")],
    Discriminator(_shape),
]


def inline(assumptions: Assumptions | AssumptionSetReference | None) -> Assumptions:
    """Give the assumptions of a request that is being calculated. A set has been looked up by then."""
    assert isinstance(assumptions, Assumptions)
    return assumptions
