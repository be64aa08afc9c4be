"""The paper's assets and liabilities in closed form, for one unit, on arrays of scenarios.

The printed formulas divide by the discount rate, or by discount plus lapse. These are the same sums, arranged so that
they lose no digits at or near those points.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from app.core.arrays import Floats


def _geometric(log_ratio: Floats, terms: Floats | int) -> Floats:
    """Σ r^t for t from 0 to `terms` − 1, with at least one term."""
    with np.errstate(invalid="ignore"):
        return np.where(log_ratio == 0.0, terms, np.expm1(terms * log_ratio) / np.expm1(log_ratio))


def _centroid(x: Floats) -> Floats:
    """1/(1 − e^−x) − 1/x: the mean of a point on [0, 1] whose density grows as e^(x·u)."""
    with np.errstate(all="ignore"):
        centroid: Floats = -1.0 / np.expm1(-x) - 1.0 / x
    near = np.flatnonzero(np.abs(x) < 0.01)
    small = x[near]
    centroid[near] = 0.5 + small * (1 / 12 - small * small * (1 / 720 - small * small / 30240))
    return centroid


def _mean_time(log_ratio: Floats, terms: Floats | int) -> Floats:
    """Σ t·r^t / Σ r^t over the same terms."""
    return terms * _centroid(terms * log_ratio) - _centroid(log_ratio)


def _log_staying(leaving: Floats | float) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log1p(-np.asarray(leaving, dtype=np.float64))


def term_assurance(interest: Floats, mortality: Floats, lapse: Floats, years: int) -> tuple[Floats, Floats]:
    """The value of claims of 1 at the end of each year, and of premiums of 1 at its start.

    The share in force at t is (1 − lapse)^t·(1 − mortality·t).
    """
    log_ratio = _log_staying(lapse) - np.log1p(interest)
    exposure = _geometric(log_ratio, years)
    return mortality * exposure / (1.0 + interest), exposure * (1.0 - mortality * _mean_time(log_ratio, years))


def annuity(discount: Floats, mortality: Floats) -> Floats:
    """Σ (1 − mortality·t)·v^t over the year ends t until all have died, at T = 1/mortality."""
    log_ratio, payments = -np.log1p(discount), np.floor(1.0 / mortality)
    surviving = 1.0 - mortality * (1.0 + _mean_time(log_ratio, payments))
    return _geometric(log_ratio, payments) * surviving / (1.0 + discount)


def bond(discount: Floats, coupon: float, years: int) -> Floats:
    """A face value of 1, with a coupon at each year end."""
    log_ratio = -np.log1p(discount)
    value: Floats = np.exp(years * log_ratio) + coupon * _geometric(log_ratio, years) / (1.0 + discount)
    return value


def exchange_option(received: Floats, paid: Floats, deviation: Floats) -> Floats:
    """Black and Scholes's value of the right to swap two amounts, given as present values. `deviation` is σ√T."""
    with np.errstate(all="ignore"):
        moneyness = np.log(received / paid) / deviation
        value = received * ndtr(moneyness + deviation / 2) - paid * ndtr(moneyness - deviation / 2)
    return np.where(np.isfinite(moneyness), value, np.maximum(received - paid, 0.0))


def guaranteed_bond(
    fund: Floats, interest: Floats, volatility: Floats, lapse: Floats, guarantee: float, charge: float, years: int
) -> tuple[Floats, Floats]:
    """The value of the guarantee at maturity, and of the charges, which are taken yearly in advance."""
    staying = _log_staying(lapse)
    charges = fund * charge * _geometric(staying + _log_staying(charge), years)
    received, paid = guarantee * np.exp(-years * np.log1p(interest)), fund * (1.0 - charge) ** years
    return np.exp(years * staying) * exchange_option(received, paid, volatility * np.sqrt(years)), charges


def break_even_charge(
    fund: float, interest: float, volatility: float, lapse: float, guarantee: float, years: int
) -> float | None:
    """The charge whose value equals the guarantee's; None unless (1 − lapse)^T·guarantee·v^T is less than the fund.

    Charges less guarantee is the fund less all that policyholders get, which falls as the charge rises. So there is at
    most one root, and there is one if a charge of the whole fund would be more than enough.
    """
    market = np.array([fund, interest, volatility, lapse])[:, None]

    def surplus(charge: float) -> float:
        cost, charges = guaranteed_bond(market[0], market[1], market[2], market[3], guarantee, charge, years)
        return float(charges[0] - cost[0])

    if surplus(0.0) >= 0.0:
        return 0.0
    return float(brentq(surplus, 0.0, 1.0, xtol=1e-300, maxiter=500)) if surplus(1.0) > 0.0 else None
