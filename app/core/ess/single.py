"""The single scenario, found as ratios of the sums over many, and ordinary discounting along it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.core.arrays import Floats
from app.core.ess.sums import Moments, Sum, Sums, standard_error
from app.core.solvers import root_between

_WIDEST_SPREAD = 0.5
_SPREAD_STEP = 0.0025


def _ratio(numerator: Floats, denominator: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """Divide where the denominator is positive, and give `otherwise` elsewhere."""
    return np.where(denominator > 0.0, numerator / np.where(denominator > 0.0, denominator, 1.0), otherwise)


@dataclass(frozen=True)
class Scenario:
    """One scenario's rates and amounts by step, with the units and timing of `Paths`."""

    interest: Floats
    mortality: Floats
    lapse: Floats
    premium: Floats
    annuity: Floats
    commission: Floats
    expense: Floats
    death_benefit: Floats
    surrender_value: Floats
    claim_expense: Floats
    maturity_benefit: float

    @cached_property
    def endowment(self) -> Floats:
        """The factors for interest and persistency, from time 0 to the start of each step and the end of the last."""
        persistency = np.maximum(1.0 - self.mortality - self.lapse, 0.0)
        return np.append(1.0, persistency / (1.0 + self.interest)).cumprod()

    @property
    def start_factors(self) -> Floats:
        """The present value of 1 paid at each step's start, for each policy then in force."""
        return self.endowment[:-1]

    @property
    def end_factors(self) -> Floats:
        """The present value of 1 paid at each step's end, for each policy in force at its start."""
        factors: Floats = self.start_factors / (1.0 + self.interest)
        return factors

    @cached_property
    def present_values(self) -> dict[str, Floats]:
        """The present value of each kind of cash flow, by date from time 0. All are positive, premiums included."""
        start_factors = self.start_factors
        end_factors = self.end_factors

        def values_by_date(paid_at_start: Floats | float, paid_at_end: Floats | float) -> Floats:
            values: Floats = np.append(start_factors * paid_at_start, 0.0) + np.append(0.0, end_factors * paid_at_end)
            return values

        return {
            "premiums": values_by_date(self.premium, 0.0),
            "annuities": values_by_date(self.annuity, 0.0),
            "commissions": values_by_date(self.commission, 0.0),
            "expenses": values_by_date(self.expense, (self.mortality + self.lapse) * self.claim_expense),
            "claims": values_by_date(0.0, self.mortality * self.death_benefit),
            "surrenders": values_by_date(0.0, self.lapse * self.surrender_value),
            "maturities": np.append(np.zeros(len(start_factors)), self.endowment[-1] * self.maturity_benefit),
        }

    @cached_property
    def net_present_values(self) -> Floats:
        """The present value of outgo less income, by date from time 0."""
        signed = [-values if kind == "premiums" else values for kind, values in self.present_values.items()]
        net: Floats = np.sum(signed, axis=0)
        return net

    @property
    def value(self) -> float:
        """The liability at time 0, just before the first premium."""
        return float(self.net_present_values.sum())


class Reduction:
    """The single scenario that is equivalent to the scenarios behind `sums`, with what else those sums tell.

    Amounts paid at a step's start are averaged by the endowment factor G, and rates by G·v. A benefit is averaged over
    those who claim it; where none do, over those who could. In a step that no policy reaches, interest is the forward
    rate, and everything else is zero.

    Take two scenarios of one step. One earns 0% and has no lapses; the other earns 25%, and 90% surrender for 100.
    Their G·v are 1 and 0.8, so interest is 2 / 1.8 − 1, lapse is 0.72 / 1.8, and the value is the mean of 0 and 72:

    >>> from app.core.ess.sums import Paths, summed
    >>> series = {"interest": np.array([[0.0], [0.25]]), "lapse": np.array([[0.0], [0.9]]), "surrender_value": 100.0}
    >>> ess = Reduction(summed(Paths.of(1, series), np.ones(2), unit=1, account=False)).scenario
    >>> ess.interest.round(4).tolist(), ess.lapse.round(4).tolist(), round(ess.value, 9)
    ([0.1111], [0.4], 36.0)
    """

    def __init__(self, sums: Sums) -> None:
        self._sums = by_step = sums.by_step
        self._moments = Moments(*sums.value)
        start, end = by_step[Sum.START], by_step[Sum.END]
        deaths, lapses = by_step[Sum.DEATHS], by_step[Sum.LAPSES]
        survivors, maturities = sums.ending
        self.discount_factors = by_step[Sum.DISCOUNT] / by_step[Sum.WEIGHT]
        self.forward = _ratio(np.append(1.0, self.discount_factors[:-1]), self.discount_factors, 1.0) - 1.0
        self.steps_reached = int(np.count_nonzero(end > 0.0))
        self.scenario = Scenario(
            interest=_ratio(start - end, end, self.forward),
            mortality=_ratio(deaths, end),
            lapse=_ratio(lapses, end),
            premium=self._mean_at_start(Sum.START_PREMIUM),
            annuity=self._mean_at_start(Sum.START_ANNUITY),
            commission=self._mean_at_start(Sum.START_COMMISSION),
            expense=self._mean_at_start(Sum.EXPENSE),
            death_benefit=_ratio(by_step[Sum.DEATHS_BENEFIT], deaths, self._mean_at_end(Sum.END_DEATH_BENEFIT)),
            surrender_value=_ratio(by_step[Sum.LAPSES_BENEFIT], lapses, self._mean_at_end(Sum.END_SURRENDER_VALUE)),
            claim_expense=_ratio(by_step[Sum.CLAIM_EXPENSE], deaths + lapses),
            maturity_benefit=float(_ratio(maturities, survivors)),
        )

    def _mean_at_start(self, total: Sum) -> Floats:
        return _ratio(self._sums[total], self._sums[Sum.START])

    def _mean_at_end(self, total: Sum) -> Floats:
        return _ratio(self._sums[total], self._sums[Sum.END])

    def standard_errors(self) -> dict[str, Floats]:
        """Return the sampling error in the single scenario's interest, mortality, lapse and expense, by step."""

        def error(numerator: Sum, denominator: Sum, squared: Sum, product: Sum, denominator_squared: Sum) -> Floats:
            sums = self._sums
            return standard_error(
                sums[numerator],
                sums[denominator],
                sums[squared],
                sums[product],
                sums[denominator_squared],
                self._moments.units,
            )

        return {
            "interest": error(Sum.START, Sum.END, Sum.START_SQUARED, Sum.START_BY_END, Sum.END_SQUARED),
            "mortality": error(Sum.DEATHS, Sum.END, Sum.DEATHS_SQUARED, Sum.DEATHS_BY_END, Sum.END_SQUARED),
            "lapse": error(Sum.LAPSES, Sum.END, Sum.LAPSES_SQUARED, Sum.LAPSES_BY_END, Sum.END_SQUARED),
            "expense": error(Sum.EXPENSE, Sum.START, Sum.EXPENSE_SQUARED, Sum.EXPENSE_BY_START, Sum.START_SQUARED),
        }

    def discount_errors(self) -> Floats:
        """Return the sampling error in `discount_factors`, by step."""
        return standard_error(
            self._sums[Sum.DISCOUNT],
            self._sums[Sum.WEIGHT],
            self._sums[Sum.DISCOUNT_SQUARED],
            self._sums[Sum.DISCOUNT_BY_WEIGHT],
            np.array(self._moments.weight_squared),
            self._moments.units,
        )

    def account(self) -> dict[str, Floats]:
        """Return the means and covariances that describe an account, just before each step's deaths and surrenders.

        The effective credited rate is ĉ + Cov(A, c − i) / Â, for the account A invested over the step, the credited
        rate c and the earned rate i. Crediting it on the mean account leaves the same spread as the scenarios do.
        """
        ess = self.scenario
        mean = self._mean_at_end
        account = mean(Sum.END_ACCOUNT)
        invested = mean(Sum.END_INVESTED)
        credited_rate = mean(Sum.END_CREDITED_RATE)
        death_benefit = mean(Sum.END_DEATH_BENEFIT)
        spread = mean(Sum.END_SPREAD)
        death_covariance = mean(Sum.DEATHS_BENEFIT) - ess.mortality * death_benefit
        charges_taken = mean(Sum.LAPSES_ACCOUNT) - mean(Sum.LAPSES_BENEFIT)
        charge_if_none_lapse = _ratio(account - mean(Sum.END_SURRENDER_VALUE), account)
        surrender_charge = _ratio(charges_taken, ess.lapse * account, charge_if_none_lapse)
        return {
            "account_value": account,
            "credited_rate": credited_rate,
            "effective_credited_rate": np.where(invested > 0.0, ess.interest - _ratio(spread, invested), credited_rate),
            # Adding 0.0 turns a negative zero into zero.
            "effective_surrender_charge": np.round(surrender_charge, 15) + 0.0,
            "mean_death_benefit": death_benefit,
            "cov_account_lapse": mean(Sum.LAPSES_ACCOUNT) - ess.lapse * account,
            "cov_account_spread": invested * (ess.interest - credited_rate) - spread,
            "cov_death_benefit_mortality": death_covariance,
            "cov_amount_at_risk_mortality": death_covariance - (mean(Sum.DEATHS_ACCOUNT) - ess.mortality * account),
        }

    def profits(self) -> dict[str, float]:
        """Return the present value of each source of profit on an account that opens at zero. Gains are positive.

        They add up to the reserve with its sign changed. This is Manistre's equation (2.6).
        """
        ess = self.scenario
        account = self.account()
        start, end = ess.start_factors, ess.end_factors
        amount_at_risk = account["mean_death_benefit"] - account["account_value"]
        insurance_charges = start * self._mean_at_start(Sum.START_INSURANCE_CHARGE)
        gains_by_step = {
            "surrender_charges": end * ess.lapse * account["account_value"] * account["effective_surrender_charge"],
            "spread": end * self._mean_at_end(Sum.END_INVESTED) * (ess.interest - account["effective_credited_rate"]),
            "mortality_gain": insurance_charges - end * ess.mortality * amount_at_risk,
            "mortality_covariance": -end * account["cov_amount_at_risk_mortality"],
        }
        gains = {source: float(values.sum()) + 0.0 for source, values in gains_by_step.items()}
        expense_charges = (start * self._mean_at_start(Sum.START_EXPENSE_CHARGE)).sum()
        costs = ess.present_values["expenses"].sum() + ess.present_values["commissions"].sum()
        return gains | {"expense_gain": float(expense_charges - costs)}


def smoothed(scenario: Scenario, names: list[str], strength: float) -> Scenario:
    """Graduate the series `names` by Whittaker–Henderson: minimise Σ(s − x)² + `strength` · Σ(Δ²s)².

    The step in which the last policies leave, and any after it, stay as they are.

    For three points, s = x − k·Δ²x·(1, −2, 1) / (1 + 6k). With x = (0, 7%, 0) and k = 1, that is x + (2%, −4%, 2%):

    >>> zero = np.zeros(3)
    >>> scenario = Scenario(np.array([0.0, 0.07, 0.0]), *[zero] * 9, maturity_benefit=0.0)
    >>> smoothed(scenario, ["interest"], strength=1.0).interest.round(12).tolist()
    [0.02, 0.03, 0.02]
    """
    from scipy.linalg import solveh_banded

    all_leave = np.flatnonzero(scenario.mortality + scenario.lapse > 1.0 - 1e-12)
    steps = int(all_leave[0]) if len(all_leave) else len(scenario.interest)
    if steps < 3:
        return scenario
    bands = np.zeros((3, steps))
    for band, stencil in enumerate(([1.0, 4.0, 1.0], [-2.0, -2.0, 0.0], [1.0, 0.0, 0.0])):
        bands[band] = strength * np.convolve(np.ones(steps - 2), stencil)
    bands[0] += 1.0
    series = {name: getattr(scenario, name).copy() for name in ("interest", "mortality", "lapse", "expense")}
    for name in names:
        series[name][:steps] = solveh_banded(bands, series[name][:steps], lower=True)
    mortality = np.clip(series["mortality"], 0.0, 1.0)
    return replace(
        scenario,
        interest=series["interest"],
        mortality=mortality,
        lapse=np.clip(series["lapse"], 0.0, 1.0 - mortality),
        expense=np.maximum(series["expense"], 0.0),
    )


def required_spread(present_values: Floats, times: Floats) -> float | None:
    """Return the continuous spread s nearest zero at which Σ present value · e^(−s·time) is zero, with times in years.

    The answer is None if there is no such spread within ±50%.

    Taking in 100 now for a payment after a year that is worth 110 needs a spread of ln 1.1 = 9.531%:

    >>> round(required_spread(np.array([-100.0, 110.0]), np.array([0.0, 1.0])), 5)
    0.09531
    """

    def value_at(spread: float) -> float:
        return float((present_values * np.exp(-spread * times)).sum())

    if not present_values.any():
        return None
    for size in np.arange(0.0, _WIDEST_SPREAD, _SPREAD_STEP):
        roots = [
            root_between(value_at, low, high, xtol=1e-14)
            for low, high in ((size, size + _SPREAD_STEP), (-size - _SPREAD_STEP, -size))
            if value_at(low) * value_at(high) <= 0.0
        ]
        if roots:
            return min(roots, key=abs)
    return None
