"""The request for a margin projection."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from app.calculations.calculation import CalculationRequest
from app.calculations.inputs.interest import Interest
from app.calculations.inputs.policies.contract import Contract
from app.calculations.inputs.risks import DecrementShock
from app.calculations.inputs.tables import MortalityTable
from app.core.timeline import MAX_YEARS
from app.fields import Age, Alpha, Amounts, CostOfCapital, Day, InterestRate, Spread, exactly_one, whole


class MarginProjectionRequest(CalculationRequest):
    """A request to restate a regime's cost-of-capital margin for one decrement as loaded rates of that decrement and of
    interest. Discounting on the loaded rates gives the fair value, with no capital projected. The method is that of
    Manistre, "Looking at OSFI's Recent LICAT Guideline Through a Cost of Capital Lens"."""

    model: Literal["licat", "solvency2"]
    """Regime whose capital is priced. `licat` measures capital at a prescribed rate of interest. `solvency2` measures
    it at the valuation rate, which may include a liquidity premium."""
    compounding: Literal["annual", "continuous"] = "annual"
    """Convention of the rates. With `continuous`, the decrement rates, the flat rates of interest, `liquidity_premium`
    and `cost_of_capital` are read as forces, and the result's rates are forces too. Curves are annual either way."""
    decrement: MortalityTable
    """Best-estimate table of the decrement that is shocked, as `rates` or a `dataset`. `decrement_is` says whether it
    is mortality or lapse."""
    shock: DecrementShock
    cost_of_capital: CostOfCapital
    """Yearly cost π of holding capital, as a share of it: annual effective, or a force if `compounding` is
    `continuous`."""
    alpha: Alpha = 1.0
    """The margin that is still needed after the shock, as a share of the margin before it. Both regimes take 1. A lower
    figure lets the released margin meet part of the shock, and so lowers the capital."""
    interest_rate: InterestRate | None = None
    """Flat rate of interest r for the valuation, before any liquidity premium. Give this or `interest`."""
    interest: Interest | None = None
    """Curve of interest r for the valuation, before any liquidity premium. Give this or `interest_rate`."""
    capital_interest_rate: InterestRate | None = None
    """Flat rate of interest ρ that is prescribed for measuring capital. `licat` needs this or `capital_interest`."""
    capital_interest: Interest | None = None
    """Curve of interest ρ that is prescribed for measuring capital. `licat` needs this or `capital_interest_rate`."""
    liquidity_premium: Spread = 0.0
    """Liquidity premium θ, for `solvency2` only. It is added to the rate of interest for the best estimate and the
    capital, but not for discounting the margin."""
    years: Annotated[int, *whole(1, MAX_YEARS)] | None = None
    """Number of years to project. The default is the whole years left of the contract, or else of the table."""
    issue_age: Age | None = None
    """Age at issue, which a table by age needs. With a `contract`, give it there instead."""
    duration_months: Annotated[int, *whole(0, 12 * MAX_YEARS)] = 0
    """Months from issue to the valuation date. With a `contract`, give them there instead."""
    valuation_date: Day | None = None
    """Date of time 0. It is needed only for mortality improvement."""
    contract: Contract | None = None
    """A contract to value both by projecting its capital and on the loaded rates, to show that the two agree. Its
    yearly amounts are paid continuously, and its benefits at the moment of claim."""
    expense: Amounts = 0.0
    """Yearly expense for each policy of the `contract`, paid continuously. Give one amount, or a list by policy year
    whose last value continues."""
    decrement_is: Literal["mortality", "lapse"] = "mortality"
    """Kind of the shocked `decrement`. A contract pays its death benefit on `mortality`, and its surrender value on
    `lapse`. A lapse table's last rate continues, but a mortality table must cover every year."""
    other_decrement: MortalityTable | None = None
    """Table of the contract's second decrement, which is not shocked: lapse if `decrement` is mortality, and mortality
    if it is lapse. Give `rates` or a `dataset`."""

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        exactly_one(self, "interest_rate", "interest")
        if self.model == "licat":
            exactly_one(self, "capital_interest_rate", "capital_interest")
        unused = ["liquidity_premium"] if self.model == "licat" else ["capital_interest_rate", "capital_interest"]
        for name in unused:
            if getattr(self, name):
                raise ValueError(f"The model {self.model} has no {name}. Leave it out.")
        if self.contract is None:
            if self.expense or self.other_decrement:
                raise ValueError("expense and other_decrement are for a contract. Give one, or leave them out.")
        elif self.issue_age is not None or self.duration_months:
            raise ValueError("Give issue_age and duration_months in the contract.")
        elif self.other_decrement is None:
            if self.decrement_is == "lapse" and self.contract.term_years is None:
                raise ValueError("Lapses set no end to the contract. Give term_years, or mortality as other_decrement.")
            other_benefit = "surrender_value" if self.decrement_is == "mortality" else "death_benefit"
            if np.any(getattr(self.contract, other_benefit)):
                raise ValueError(
                    f"No decrement pays the contract's {other_benefit}. Give other_decrement, or set decrement_is."
                )
        return self
