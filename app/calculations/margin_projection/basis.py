"""A margin projection's tables, rates and contract, translated into forces and amounts by month."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.calculations.calculation import Context
from app.calculations.contracts.life import Life, OneLifeShocks
from app.calculations.contracts.notices import bounded_rate_notice
from app.calculations.inputs.interest import extrapolation_notices, flat_or_curve
from app.calculations.inputs.policies.contract import Contract, schedule
from app.calculations.inputs.resolver import resolve_shock
from app.calculations.inputs.tables import MortalityTable
from app.calculations.margin_projection.request import MarginProjectionRequest
from app.core import curves
from app.core.arrays import Floats
from app.core.findings import first_year
from app.core.formulas import bounded_rate, is_out_of_bounds, proposed_rate
from app.core.regulation.margin_variables import MAX_FORCE, MONTHS, ContinuousContract, Forces
from app.core.risks import Target
from app.core.timeline import Timeline
from app.errors import InputError
from app.notices import Notice


class ShockedForces(NamedTuple):
    """The forces of a projection, with the size of its most favourable shock."""

    forces: Forces
    lowest_shock_ratio: float
    """The lowest ratio of a shocked rate to its base rate, or 1 if none is lower."""


class ProjectionBasis:
    """A request's tables, read for its life. Building it checks them, and its methods add warnings to `notices`.

    `end_months` is the time from issue to the end of the contract, or else of the table.
    """

    def __init__(self, request: MarginProjectionRequest, context: Context) -> None:
        self._request = request
        self._context = context
        self._continuous = request.compounding == "continuous"
        self._shocks_lapse = request.decrement_is == "lapse"
        contract = request.contract
        if contract:
            contract.schedules("contract")
            self.life = Life.of(contract, request.valuation_date)
        else:
            self.life = Life(request.issue_age, request.duration_months, request.valuation_date)
        self.notices: list[Notice] = contract.notices() if contract else []

        self._rates = self._table_rates(request.decrement, "decrement", is_mortality=not self._shocks_lapse)
        self._other_rates = np.zeros(1)
        if request.other_decrement:
            self._other_rates = self._table_rates(
                request.other_decrement, "other_decrement", is_mortality=self._shocks_lapse
            )
        if contract and contract.term_years is not None:
            self.end_months = 12 * contract.term_years
        elif self._shocks_lapse and request.other_decrement:
            self.end_months = 12 * len(self._other_rates)
        else:
            self.end_months = 12 * len(self._rates)

    def _table_rates(self, table: MortalityTable, field: str, is_mortality: bool) -> Floats:
        """Read a table by policy year. Only mortality is rated and improved, and closed for a whole-life contract."""
        if not is_mortality:
            if table.improvement:
                message = "This table is of lapses, and improvement applies only to mortality. Leave it out."
                raise InputError.at(f"{field}.improvement", message)
            return replace(self.life, multiplier=1.0).best_estimate(table, field, self._context)
        rates = self.life.best_estimate(table, field, self._context)
        self.notices += self.life.mortality_notices(table, rates, field)
        contract = self._request.contract
        if contract is not None and contract.term_years is None:
            return self.life.closed(rates, table.table(self._context), field, self.notices)
        return rates

    def _decrement_forces(self, rates: Floats, timeline: Timeline, base: Floats | None = None) -> Floats:
        """Turn rates by policy year into forces by month. A rate of 1 means that all leave.

        A shocked rate that is already a force may be 1 or more, so there it means that only if its `base` rate is 1.
        """
        all_leave = (base if self._continuous and base is not None else rates) == 1.0
        with np.errstate(divide="ignore"):
            forces = rates if self._continuous else -np.log1p(-rates)
        return timeline.by_step(np.where(all_leave, MAX_FORCE, forces))

    def decrement_rates(self, forces: Floats) -> Floats:
        """Turn forces of decrement back into rates in the request's compounding."""
        if self._continuous:
            return np.where(forces >= MAX_FORCE, 1.0, forces)
        # Subtracting from 0.0 gives zero where negating would give a negative zero.
        return 0.0 - np.expm1(-forces)

    def interest_rates(self, forces: Floats) -> Floats:
        """Turn forces of interest back into rates in the request's compounding."""
        return forces if self._continuous else np.expm1(forces)

    def _force(self, rate: float) -> float:
        return rate if self._continuous else math.log1p(rate)

    def _interest_forces(self, interest: curves.Interest, spread: float, timeline: Timeline) -> Floats:
        """Return each month's force of interest, with a `spread` that is in the request's compounding."""
        if isinstance(interest, curves.FlatRate):
            return np.full(timeline.steps, self._force(interest.rate + spread))
        self.notices += extrapolation_notices(interest, timeline.steps / MONTHS)
        annual_spread = 0.0 if self._continuous else spread
        continuous_spread = spread if self._continuous else 0.0
        log_discount = np.log(interest.discount_factors(timeline.times, annual_spread))
        return -MONTHS * np.diff(log_discount) + continuous_spread

    def forces(self, timeline: Timeline) -> ShockedForces:
        """Find the forces of decrement and interest for each month of `timeline`."""
        request = self._request
        is_closed = self._rates[-1:].tolist() == [1.0]
        base = self.life.covering(self._rates, timeline, "decrement", self._shocks_lapse or is_closed)
        tables = OneLifeShocks(self.life, timeline, self._context, self._shocks_lapse)
        shock = resolve_shock(
            "decrement", Target.LAPSE if self._shocks_lapse else Target.MORTALITY, request.shock, tables
        )
        absolute = np.take(shock.absolute, range(len(base)), mode="clip")
        unbounded = proposed_rate(base, base, shock.relative, absolute, shock.trend)
        if self._continuous:
            # A force may pass 1, so only the floor at zero applies, and only that is warned of.
            shocked = np.where(base == 1.0, 1.0, np.maximum(unbounded, 0.0))
            unbounded = np.minimum(unbounded, 1.0)
        else:
            shocked = bounded_rate(base, unbounded)
        if year := first_year(timeline.by_step(1.0 * is_out_of_bounds(base, unbounded)) > 0.0, MONTHS):
            reached = np.prod(1.0 - timeline.by_step(base)[: (year - 1) * MONTHS]) ** (1.0 / MONTHS)
            self.notices.append(bounded_rate_notice("shocked", year, float(reached)))
        if not self._shocks_lapse:
            self.notices += self.life.shock_notices(request.shock, request.decrement)

        interest = flat_or_curve(request.interest_rate, request.interest, self._context)
        assert interest is not None
        prescribed = flat_or_curve(request.capital_interest_rate, request.capital_interest, self._context)
        valuation_interest = self._interest_forces(interest, request.liquidity_premium, timeline)
        margin_interest = self._interest_forces(interest, 0.0, timeline)
        capital_interest = valuation_interest
        if request.model == "licat" and prescribed:
            capital_interest = self._interest_forces(prescribed, 0.0, timeline)
        forces = Forces(
            base=self._decrement_forces(base, timeline),
            shocked=self._decrement_forces(shocked, timeline, base),
            valuation_interest=valuation_interest,
            margin_interest=margin_interest,
            capital_interest=capital_interest,
            cost_of_capital=self._force(request.cost_of_capital),
            alpha=request.alpha,
        )
        return ShockedForces(forces, float((shocked[base > 0] / base[base > 0]).min(initial=1.0)))

    def continuous_contract(self, contract: Contract, timeline: Timeline) -> ContinuousContract:
        """Lay out one policy of the contract by month."""
        schedules = contract.schedules("contract")
        if self._shocks_lapse:
            shocked_benefit, other_benefit = schedules.surrender_value, schedules.death_benefit
        else:
            shocked_benefit, other_benefit = schedules.death_benefit, schedules.surrender_value
        other_is_mortality = self._shocks_lapse and self._request.other_decrement is not None
        other_rates = self.life.covering(self._other_rates, timeline, "other_decrement", not other_is_mortality)
        other_forces = self._decrement_forces(other_rates, timeline)
        other_outgo = (
            other_forces * timeline.by_step(other_benefit)
            + timeline.by_step(schedules.annuity)
            + timeline.by_step(schedule(self._request.expense))
            - timeline.by_step(schedules.premium)
        )
        return ContinuousContract(
            timeline.by_step(shocked_benefit), other_outgo, other_forces, schedules.maturity_benefit
        )
