"""One contract's best estimate, fair value and capital, today and at every later step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.core.aggregation import MAX_ROUNDS, Correlation
from app.core.arrays import Floats
from app.core.assumptions import Assumptions
from app.core.margins.methods import METHODS, Method
from app.core.margins.model import Margined, Simulation
from app.core.projection import ClaimTiming, Contract, Projection, project
from app.core.recursion import values
from app.core.timeline import Timeline
from app.errors import InputError

# Capital below this share of the values it is a difference of is rounding, and earns no return.
NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Valuation:
    """Series by date, per survivor and times the contract's count. Liabilities are positive."""

    projection: Projection
    margined: Margined
    best_estimate: Floats
    fair_value: Floats
    parameter_capital: dict[str, Floats]
    contagion_capital: dict[str, Floats]
    correlation: Correlation | None = None
    settled: bool = True

    @cached_property
    def margin(self) -> Floats:
        return self.fair_value - self.best_estimate

    @property
    def shocked_value(self) -> Floats:
        return sum((self.allocated[name] for name in self.parameter_capital), self.fair_value)

    @property
    def capital_by_risk(self) -> dict[str, Floats]:
        return self.parameter_capital | self.contagion_capital

    @cached_property
    def allocated(self) -> dict[str, Floats]:
        """Each risk's part of the capital: its own, or under a correlation its Euler allocation."""
        if self.correlation is None:
            return self.capital_by_risk
        factors = self.correlation.factors(self.capital_by_risk)
        return {name: capital * factors[name] for name, capital in self.capital_by_risk.items()}

    @cached_property
    def capital(self) -> Floats:
        return sum(self.allocated.values(), np.zeros(len(self.fair_value)))

    @cached_property
    def rounding(self) -> float:
        """The amount below which capital cannot be told from zero."""
        return NEGLIGIBLE * float(np.abs(self.fair_value).max())

    def return_on_capital(self) -> Floats:
        """By step, (M·(1+i) − p·M') / capital as an annual rate, on best-estimate persistency p.

        NaN where there is no capital, or where a loss of more than all of it has no annual equivalent.
        """
        model, expected = self.projection.model, self.projection.best_estimate
        steps_per_year = self.projection.timeline.steps_per_year
        persistency = (1.0 - expected.mortality) * (1.0 - expected.lapse)
        released = self.margin[:-1] / model.margin_discount - persistency * self.margin[1:]
        capital = self.capital[:-1]
        with np.errstate(all="ignore"):
            earned = released / np.where(np.abs(capital) > self.rounding, capital, np.nan)
            return earned if steps_per_year == 1 else np.expm1(np.log1p(earned) * steps_per_year)


def value_contract(
    contract: Contract,
    timeline: Timeline,
    assumptions: Assumptions,
    method: Method,
    claim_timing: ClaimTiming = ClaimTiming.END,
    simulation: Simulation | None = None,
    run_off: bool = True,
) -> Valuation:
    """Value by `method`: at every date, or without `run_off` at the valuation date alone."""
    simulation, correlation = simulation or Simulation(), assumptions.correlation
    if correlation is None:
        return _value(contract, timeline, assumptions, method, claim_timing, simulation, run_off)
    # A simulation takes the factors of the model that it simulates, which are free of its noise.
    exact, shares = Method.FIRST_PRINCIPLES if method is Method.MONTE_CARLO else method, None
    for round_ in range(MAX_ROUNDS):
        valuation = _value(contract, timeline, assumptions, exact, claim_timing, simulation, run_off=True)
        yearly = {name: own[:: timeline.steps_per_year] for name, own in valuation.capital_by_risk.items()}
        if (shares := correlation.revised(shares, yearly, round_, valuation.rounding)) is None:
            break
        assumptions = assumptions.sharing(shares)
    if exact is not method:
        if (valuation.projection.model.pricing.intensity < 0.0).any():
            raise InputError.at(
                "method", "A risk has a negative Euler factor, which cannot be simulated. Use first_principles."
            )
        valuation = _value(contract, timeline, assumptions, method, claim_timing, simulation, run_off)
    return replace(valuation, correlation=correlation, settled=shares is None)


def _value(
    contract: Contract,
    timeline: Timeline,
    assumptions: Assumptions,
    method: Method,
    claim_timing: ClaimTiming,
    simulation: Simulation,
    run_off: bool,
) -> Valuation:
    dates = timeline.steps + 1 if run_off else 1
    with np.errstate(all="ignore"):
        projection = project(contract, timeline, as_used_by(method, assumptions), claim_timing, simulation)
        margined = METHODS[method].value(projection.model, dates)
    require_bounded(method, margined.fair_value, margined.capital, *margined.loaded)

    contagion: dict[str, Floats] = {}
    for name, decrement, benefit in (
        ("contagion", assumptions.mortality, projection.payments.death),
        ("lapse_contagion", assumptions.lapse, projection.payments.surrender),
    ):
        if decrement.contagion:
            exposed = np.append(timeline.months_in_force >= 0, False)[:dates]
            at_risk = np.append(benefit, 0.0)[:dates] - margined.fair_value
            contagion[name] = contract.count * np.where(exposed, decrement.contagion * at_risk, 0.0)
    names = (risk.name for risk in assumptions.risks)
    return Valuation(
        projection=projection,
        margined=margined,
        best_estimate=contract.count * values(projection.model.flows, projection.best_estimate)[:dates],
        fair_value=contract.count * margined.fair_value,
        parameter_capital=dict(zip(names, contract.count * margined.capital, strict=True)),
        contagion_capital=contagion,
    )


def as_used_by(method: Method, assumptions: Assumptions) -> Assumptions:
    """The assumptions without those rates of interest that `method` has no place for."""
    if assumptions.liquidity_premium and not method.takes_liquidity_premium:
        assumptions = replace(assumptions, liquidity_premium=0.0)
    if assumptions.capital_interest is not None and method is not Method.LICAT:
        assumptions = replace(assumptions, capital_interest=None)
    return assumptions


def require_bounded(method: str, *figures: Floats) -> None:
    """Refuse figures so large that they, or sums and products of them, would not be finite."""
    if not np.abs(np.concatenate(figures, axis=None)).max(initial=0.0) < 1e100:
        raise InputError.at(
            "",
            f"Under {method}, loaded survival grows without bound: repeated downward shocks take a rate far "
            "below zero. Lower alpha, to at most 1 + φ for a relative shock φ and further where rates are high.",
        )
