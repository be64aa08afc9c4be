"""The products that a study's request can describe, and their translation into schedules by step."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictFloat, Tag

from app.calculations.calculation import Context
from app.calculations.contracts.life import Life
from app.calculations.ess_study.generators import tagged_by
from app.calculations.inputs.policies.contract import Contract, schedule
from app.calculations.inputs.tables import MortalityTable, Table
from app.core.arrays import Floats, Integers
from app.core.ess import products
from app.core.ess.products import MarketRate
from app.core.timeline import MAX_YEARS, per_step
from app.errors import InputError
from app.fields import (
    Age,
    Amount,
    Amounts,
    Day,
    InterestRate,
    Multiple,
    Multiples,
    Probability,
    Rates,
    Spread,
    Term,
    whole,
)
from app.notices import Notice
from app.schema import InputModel


class Linked(InputModel):
    """A rate that follows the market along each path: the spot yield of a `term`, plus a `spread`."""

    term: Term = 0.0
    """Maturity in years of the yield that the rate follows. 0 is the short rate, earned over the step itself."""
    spread: Spread = 0.0
    """Fixed addition to the yield, which may be negative: write 50 basis points below it as -0.005."""

    def market_rate(self) -> MarketRate:
        return MarketRate(float(self.term), self.spread)


class StudyExpenses(InputModel):
    """The expenses and commission of each policy. Anything that is not given is zero."""

    per_policy: Amounts = 0.0
    """Yearly expense for each policy in force, in today's money, paid in equal parts at the start of each step. Give
    one amount, or a list by policy year whose last value continues."""
    inflation: Linked | None = None
    """Rate of expense inflation, as a market yield plus a spread: `{"spread": -0.025}` is the short rate less 250 basis
    points. Without it, expenses do not inflate."""
    acquisition: Amount = 0.0
    """Expense paid once for each policy, at issue."""
    commission: Multiples = 0.0
    """Commission as a share of premium. Give one share, or a list by policy year whose last value continues."""


class AccountExpenses(StudyExpenses):
    """The expenses and commission of each policy with an account. Anything that is not given is zero."""

    per_decrement: Amount = 0.0
    """Expense of handling each death or surrender, in today's money. It inflates as `per_policy` does."""


class SensitiveLapse(Table):
    """Annual lapse rates that move with interest. Give the base table as `rates` or a `dataset`. On each path, the
    force of lapse is the table's force plus `sensitivity` × (the yield of `term` − `reference_rate`), and is never
    negative."""

    sensitivity: Annotated[StrictFloat, Field(ge=-50, le=50)] = 0.0
    """Rise in the force of lapse for each unit rise in the yield. At 2, a yield one point higher adds two points."""
    term: Term = 0.0
    """Maturity in years of the yield that lapses follow. 0 is the short rate, earned over the step itself."""
    reference_rate: InterestRate = 0.0
    """The continuously compounded yield at which lapses equal the table's."""


@dataclass(frozen=True)
class _Steps:
    """The steps of a projection, which starts `elapsed` steps after issue and ends with policy year `term_years`."""

    per_year: int
    elapsed: int
    term_years: int

    @property
    def _since_issue(self) -> Integers:
        return np.arange(self.elapsed, self.term_years * self.per_year)

    def by_step(self, by_year: float | list[float] | Floats) -> Floats:
        """Give each step its policy year's figure. The last figure continues."""
        values = by_year if isinstance(by_year, np.ndarray) else schedule(by_year)
        return values.take(self._since_issue // self.per_year, mode="clip")

    def at_issue(self, amount: float) -> Floats:
        """Return a schedule with `amount` at issue, if the projection starts there, and zero at every other step."""
        return np.where(self._since_issue == 0, float(amount), 0.0)

    def annual_rates(self, life: Life, table: Table, field: str, context: Context, continues: bool = False) -> Floats:
        """Give each step a table's annual rate. The table must cover the term, unless its last rate `continues`."""
        timeline = life.timeline(12, 12 * self.term_years)
        return self.by_step(life.covering(life.best_estimate(table, field, context), timeline, field, continues))


class TraditionalProduct(InputModel):
    """A contract with fixed premiums and benefits, as in a valuation, whose lapses and expenses follow interest. It may
    already be in force. The market yields that it reads are continuously compounded."""

    type: Literal["traditional"]
    """The kind of product: a contract with fixed premiums and benefits."""
    contract: Contract
    mortality: MortalityTable
    lapse: SensitiveLapse = SensitiveLapse(rates=[0.0])
    expense: StudyExpenses = StudyExpenses()

    def build(
        self, steps_per_year: int, valuation_date: Day | None, context: Context, notices: list[Notice]
    ) -> products.Traditional:
        """Lay the product out by step, for all of the contract's `count` policies. Warnings are added to `notices`."""
        contract = self.contract
        schedules = contract.schedules("product.contract")
        field = "product.mortality"
        life = Life(
            contract.issue_age,
            contract.duration_months,
            valuation_date,
            multiplier=contract.mortality_multiplier,
            place="product.contract",
        )
        mortality = life.best_estimate(self.mortality, field, context)
        if contract.term_years is None:
            mortality = life.closed(mortality, self.mortality.table(context), field, notices)
        term_years = len(mortality) if contract.term_years is None else contract.term_years
        steps_elapsed, part_step = divmod(contract.duration_months * steps_per_year, 12)
        if part_step or not 0 <= steps_elapsed < term_years * steps_per_year:
            raise InputError.at(
                "product.contract.duration_months",
                f"A study needs a policy in force, at a whole number of steps ({steps_per_year} a year), with a step "
                "still to run.",
                contract.duration_months,
            )
        steps = _Steps(steps_per_year, steps_elapsed, term_years)
        count = contract.count
        mortality = life.covering(mortality, life.timeline(12, 12 * term_years), field)
        notices += (*life.mortality_notices(self.mortality, mortality, field), *contract.notices())
        premium = count * steps.by_step(schedules.premium) / steps_per_year
        with np.errstate(divide="ignore"):
            lapse_force = -np.log1p(-steps.annual_rates(life, self.lapse, "product.lapse", context, continues=True))
        return products.Traditional(
            fixed_series={
                "mortality": per_step(steps.by_step(mortality), steps_per_year),
                "premium": premium,
                "commission": premium * steps.by_step(self.expense.commission),
                "annuity": count * steps.by_step(schedules.annuity) / steps_per_year,
                "death_benefit": count * steps.by_step(schedules.death_benefit),
                "surrender_value": count * steps.by_step(schedules.surrender_value),
                "maturity_benefit": count * steps.by_step(schedules.maturity_benefit),
            },
            lapse_force=lapse_force,
            sensitivity=self.lapse.sensitivity,
            driver=MarketRate(float(self.lapse.term), -self.lapse.reference_rate),
            expense=count * steps.by_step(self.expense.per_policy) / steps_per_year,
            acquisition=steps.at_issue(count * self.expense.acquisition),
            inflation=self.expense.inflation.market_rate() if self.expense.inflation else None,
            steps_per_year=steps_per_year,
        )


class Crediting(Linked):
    """The annual rate credited to the account. At each reset it becomes the spot yield of `term` plus `spread`, but no
    less than `minimum`, and it holds until the next reset."""

    term: Term = 1.0
    """Maturity in years of the yield that sets the credited rate."""
    minimum: InterestRate = 0.0
    """Guaranteed annual rate, below which no credited rate falls."""
    initial_rate: InterestRate | None = None
    """Annual rate credited until the first reset, if it is already declared. Otherwise the market sets it at issue."""
    reset_months: Annotated[int, *whole(1, 12 * MAX_YEARS)] = 12
    """Months between resets of the credited rate. They must make a whole number of steps."""


class Bailout(InputModel):
    """A bailout clause. Whenever the credited rate is reset to more than `threshold` below the first rate, the
    surrender charge is waived for `window_days`."""

    window_days: Annotated[int, *whole(1, 366)]
    """Days after such a reset in which surrender is free of charge. They are rounded to the nearest whole number of
    steps, and to at least one step."""
    threshold: Spread = 0.0
    """How far below the first credited rate a reset may fall without waiving the charge: write one point as 0.01."""


class DynamicLapse(InputModel):
    """An annual lapse rate that rises when a competitor pays more than the account is credited. It is `base` +
    `sensitivity` × max(`minimum_gap`, competitor's rate − credited rate)^`power` − `charge_weight` × the surrender
    charge, held within 0 and 1."""

    base: Rates = [0.0]
    """Annual lapse rates before the effects of the competitor and the surrender charge, by policy year. The last value
    continues."""
    sensitivity: Annotated[StrictFloat, Field(ge=0, le=1e6)] = 0.0
    """Multiplier on the gap between the competitor's rate and the credited rate, once that is raised to `power`. At 150
    and a power of 2, a gap of 0.02 adds 0.06 to the lapse rate."""
    minimum_gap: Probability = 0.0
    """Floor on the competitor's rate less the credited rate, as that gap enters the lapse formula."""
    power: Annotated[StrictFloat, Field(gt=0, le=5)] = 2.0
    """Power to which the gap between the competitor's rate and the credited rate is raised."""
    charge_weight: Multiple = 0.0
    """Fall in the lapse rate for each unit of surrender charge. At 1, a charge of 5% takes five points off it."""


class _AccountProduct(InputModel):
    """The terms that every product with an account has."""

    issue_age: Age | None = None
    """Age at issue. It is needed for any table that is by age."""
    term_years: Annotated[int, *whole(1, MAX_YEARS)]
    """Years from issue, where the study starts, to the end of the projection. All the policies left then take their
    account, with no surrender charge."""
    mortality: MortalityTable
    crediting: Crediting = Crediting()
    competitor: Linked = Linked(term=5.0)
    """The rate that competitors offer, as a market yield plus a spread. Lapses rise when it exceeds the credited rate.
    The default is the five-year yield."""
    market_rates: Literal["annual", "continuous"] = "annual"
    """How market yields become the credited, competitor's and inflation rates, which are annual effective. `annual`
    converts each yield to its annual equivalent. `continuous` takes the continuously compounded figure unconverted,
    which reproduces the deferred annuity in Manistre, "The Equivalent Single Scenario in an Arbitrage Free Stochastic
    Interest Rate Model"."""
    surrender_charges: Rates = [0.0]
    """Share of the account that is kept on surrender, by policy year. After the list ends, there is no charge."""
    bailout: Bailout | None = None
    lapse: DynamicLapse = DynamicLapse()
    expense: AccountExpenses = AccountExpenses()

    def _build_account(
        self,
        steps: _Steps,
        premium: Floats,
        cover: "UniversalLife | None",
        valuation_date: Day | None,
        context: Context,
        notices: list[Notice],
    ) -> products.Account:
        """Lay out one policy by step. With no life `cover`, the account bears no charges and death pays just that."""
        m = steps.per_year
        life = Life(self.issue_age, 0, valuation_date, place="product")
        reset_steps, part_step = divmod(self.crediting.reset_months * m, 12)
        if part_step:
            message = f"The months between resets must make a whole number of steps, of which a year has {m}."
            raise InputError.at("product.crediting.reset_months", message)
        mortality = steps.annual_rates(life, self.mortality, "product.mortality", context)
        notices += life.mortality_notices(self.mortality, mortality[::m], "product.mortality")
        expense_charge = steps.by_step(0.0)
        insurance_rate = steps.by_step(0.0)
        if cover:
            expense_charge = steps.by_step(cover.expense_charge) / m + steps.by_step(cover.premium_load) * premium
            annual_insurance = steps.annual_rates(life, cover.cost_of_insurance, "product.cost_of_insurance", context)
            insurance_rate = per_step(annual_insurance, m)
        return products.Account(
            mortality=per_step(mortality, m),
            premium=premium,
            commission=premium * steps.by_step(self.expense.commission),
            expense=steps.by_step(self.expense.per_policy) / m,
            acquisition=steps.at_issue(self.expense.acquisition),
            claim_expense=self.expense.per_decrement,
            inflation=self.expense.inflation.market_rate() if self.expense.inflation else None,
            crediting=self.crediting.market_rate(),
            minimum_rate=self.crediting.minimum,
            initial_rate=self.crediting.initial_rate,
            reset_steps=reset_steps,
            competitor=self.competitor.market_rate(),
            unconverted_yields=self.market_rates == "continuous",
            surrender_charge=steps.by_step([*self.surrender_charges, 0.0]),
            bailout_threshold=self.bailout.threshold if self.bailout else 0.0,
            bailout_steps=max(round(self.bailout.window_days * m / 365), 1) if self.bailout else 0,
            lapse=products.LapseFormula(
                base=steps.by_step(self.lapse.base),
                sensitivity=self.lapse.sensitivity,
                minimum_gap=self.lapse.minimum_gap,
                power=self.lapse.power,
                charge_weight=self.lapse.charge_weight,
            ),
            expense_charge=expense_charge,
            insurance_rate=insurance_rate,
            face_amount=float(cover.face_amount) if cover else 0.0,
            increasing=cover is not None and cover.death_benefit_option == "increasing",
            steps_per_year=m,
        )


class Spda(_AccountProduct):
    """A single premium deferred annuity (SPDA), projected from issue. The premium accumulates at the credited rate.
    Death pays the account, and surrender pays the account less any charge."""

    type: Literal["spda"]
    """The kind of product: a single premium deferred annuity."""
    premium: Amount
    """The single premium, paid into the account at issue."""

    def build(
        self, steps_per_year: int, valuation_date: Day | None, context: Context, notices: list[Notice]
    ) -> products.Account:
        """Lay the product out by step. Warnings are added to `notices`."""
        steps = _Steps(steps_per_year, 0, self.term_years)
        return self._build_account(steps, steps.at_issue(self.premium), None, valuation_date, context, notices)


class UniversalLife(_AccountProduct):
    """A universal life policy, projected from issue. At each step's start the premium is paid into the account, and the
    charges for expense and insurance are taken from it. A policy that cannot meet them lapses at that step's end."""

    type: Literal["universal_life"]
    """The kind of product: universal life."""
    face_amount: Amount
    """The sum insured, from which `death_benefit_option` sets the death benefit."""
    death_benefit_option: Literal["level", "increasing"] = "level"
    """What death pays: for `level`, the greater of the face amount and the account; for `increasing`, their sum."""
    premium: Amounts
    """Yearly premium, received in equal parts at the start of each step. Give one amount, or a list by policy year
    whose last value continues."""
    cost_of_insurance: Table
    """Annual rates of the charge for insurance, as `rates` or a `dataset`. They are charged on the amount at risk,
    which is the death benefit less the account."""
    expense_charge: Amounts = 0.0
    """Yearly policy fee, taken from the account in equal parts at the start of each step. Give one amount, or a list by
    policy year whose last value continues."""
    premium_load: Multiples = 0.0
    """Share of each premium that is taken as a charge. Give one share, or a list by policy year whose last value
    continues."""

    def build(
        self, steps_per_year: int, valuation_date: Day | None, context: Context, notices: list[Notice]
    ) -> products.Account:
        """Lay the product out by step. Warnings are added to `notices`."""
        steps = _Steps(steps_per_year, 0, self.term_years)
        premium = steps.by_step(self.premium) / steps_per_year
        return self._build_account(steps, premium, self, valuation_date, context, notices)


Product = Annotated[
    Annotated[TraditionalProduct, Tag("<traditional>")]
    | Annotated[UniversalLife, Tag("<universal_life>")]
    | Annotated[Spda, Tag("<spda>")],
    tagged_by("type", "traditional", "universal_life", "spda"),
]
