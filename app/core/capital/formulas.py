"""The assets and liabilities of Frankland and others, "Difficult Risks and Capital Models", in closed form.

Rates are annual effective, and each array has one entry for each scenario. The published formulas divide by the
discount rate, or by discount plus lapse. These are the same sums, arranged to lose no digits at or near those zeros.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.core.arrays import Floats
from app.core.solvers import root_between


class TermAssuranceValues(NamedTuple):
    """The present values of a term assurance's claims and premiums, for a sum assured of 1 and a premium of 1."""

    claims: Floats
    premiums: Floats


class GuaranteedBondValues(NamedTuple):
    """The present values of a unit-linked bond's maturity guarantee and of its management charges."""

    guarantee: Floats
    charges: Floats


def _geometric_sum(log_ratio: Floats, terms: Floats | int) -> Floats:
    """Return Σ r^t for t from 0 to `terms` − 1, where r = e^`log_ratio` and there is at least one term."""
    with np.errstate(invalid="ignore"):
        return np.where(log_ratio == 0.0, terms, np.expm1(terms * log_ratio) / np.expm1(log_ratio))


def _centroid(x: Floats) -> Floats:
    """Return 1/(1 − e^−x) − 1/x, the mean of a point u on [0, 1] whose density grows as e^(x·u)."""
    with np.errstate(all="ignore"):
        centroid: Floats = -1.0 / np.expm1(-x) - 1.0 / x
    near_zero = np.flatnonzero(np.abs(x) < 0.01)
    small = x[near_zero]
    centroid[near_zero] = 0.5 + small * (1 / 12 - small * small * (1 / 720 - small * small / 30240))
    return centroid


def _mean_time(log_ratio: Floats, terms: Floats | int) -> Floats:
    """Return Σ t·r^t / Σ r^t over the terms of `_geometric_sum`."""
    return terms * _centroid(terms * log_ratio) - _centroid(log_ratio)


def _log_remaining(share_taken: Floats | float) -> Floats:
    """Return ln(1 − `share_taken`), which is −∞ where everything is taken."""
    with np.errstate(divide="ignore"):
        return np.log1p(-np.asarray(share_taken, dtype=np.float64))


def term_assurance(interest: Floats, mortality: Floats, lapse: Floats, years: int) -> TermAssuranceValues:
    """Value claims of 1 at the end of the year of death, and premiums of 1 at the start of each year.

    The share in force after t years is (1 − lapse)^t·(1 − mortality·t). Over two years with no interest, 10% mortality
    and 50% lapses, claims are 0.1 + 0.5 × 0.1 and premiums are 1 + 0.5 × 0.9:

    >>> values = term_assurance(np.array([0.0]), np.array([0.1]), np.array([0.5]), years=2)
    >>> values.claims.round(12).tolist(), values.premiums.round(12).tolist()
    ([0.15], [1.45])
    """
    log_ratio = _log_remaining(lapse) - np.log1p(interest)
    exposure = _geometric_sum(log_ratio, years)
    return TermAssuranceValues(
        claims=mortality * exposure / (1.0 + interest),
        premiums=exposure * (1.0 - mortality * _mean_time(log_ratio, years)),
    )


def annuity(discount: Floats, mortality: Floats) -> Floats:
    """Value 1 a year in arrears: Σ (1 − mortality·t)·v^t over the year ends t until all have died, at 1/mortality.

    If a quarter of the original lives die each year, the payments at no interest are 0.75 + 0.5 + 0.25:

    >>> annuity(np.array([0.0]), np.array([0.25])).round(12).tolist()
    [1.5]
    """
    log_ratio = -np.log1p(discount)
    payments = np.floor(1.0 / mortality)
    mean_survival = 1.0 - mortality * (1.0 + _mean_time(log_ratio, payments))
    return _geometric_sum(log_ratio, payments) * mean_survival / (1.0 + discount)


def bond(discount: Floats, coupon: float, years: int) -> Floats:
    """Value a bond with a face value of 1 and a coupon at each year end.

    A bond is at par when it is discounted at its coupon, and is worth 1 + 10 × 0.05 at no interest:

    >>> bond(np.array([0.05, 0.0]), coupon=0.05, years=10).round(12).tolist()
    [1.0, 1.5]
    """
    log_ratio = -np.log1p(discount)
    value: Floats = np.exp(years * log_ratio) + coupon * _geometric_sum(log_ratio, years) / (1.0 + discount)
    return value


def exchange_option(received: Floats, paid: Floats, deviation: Floats) -> Floats:
    """Value the right to swap two amounts, given as present values, by Black and Scholes. `deviation` is σ√T.

    At the money the value is the amount times 2Φ(σ√T / 2) − 1, and Φ(0.1) is 0.5398:

    >>> exchange_option(np.array([100.0]), np.array([100.0]), np.array([0.2])).round(1).tolist()
    [8.0]
    """
    with np.errstate(all="ignore"):
        moneyness = np.log(received / paid) / deviation
        value = received * ndtr(moneyness + deviation / 2) - paid * ndtr(moneyness - deviation / 2)
    return np.where(np.isfinite(moneyness), value, np.maximum(received - paid, 0.0))


def guaranteed_bond(
    fund: Floats, interest: Floats, volatility: Floats, lapse: Floats, guarantee: float, charge: float, years: int
) -> GuaranteedBondValues:
    """Value the guarantee that a unit fund pays at least `guarantee` at maturity, and the charges on that fund.

    The `charge` is a share of the fund, taken yearly in advance. With no interest, volatility or lapses, a charge of
    10% takes 10 and then 9 from a fund of 100, and a guarantee of 90 makes up the 9 by which 81 falls short:

    >>> zero = np.zeros(1)
    >>> values = guaranteed_bond(np.array([100.0]), zero, zero, zero, guarantee=90.0, charge=0.1, years=2)
    >>> values.guarantee.round(9).tolist(), values.charges.round(9).tolist()
    ([9.0], [19.0])
    """
    log_persistency = _log_remaining(lapse)
    discounted_guarantee = guarantee * np.exp(-years * np.log1p(interest))
    fund_after_charges = fund * (1.0 - charge) ** years
    option = exchange_option(discounted_guarantee, fund_after_charges, volatility * np.sqrt(years))
    return GuaranteedBondValues(
        guarantee=np.exp(years * log_persistency) * option,
        charges=fund * charge * _geometric_sum(log_persistency + _log_remaining(charge), years),
    )


def break_even_charge(
    fund: float, interest: float, volatility: float, lapse: float, guarantee: float, years: int
) -> float | None:
    """Return the charge at which a guaranteed bond's charges are worth its guarantee, or None if there is none.

    Charges less guarantee is the fund less all that policyholders get, which falls as the charge rises. So there is at
    most one root, and there is one if (1 − lapse)^T·guarantee·v^T is less than the fund.

    Take one year with no interest or volatility, in which half lapse. A charge c on a fund of 100 earns 100c, and a
    guarantee of 120 costs half of 120 − 100·(1 − c). They are equal at c = 20%:

    >>> round(break_even_charge(100.0, interest=0.0, volatility=0.0, lapse=0.5, guarantee=120.0, years=1), 9)
    0.2
    """
    funds, rates, volatilities, lapses = np.array([fund, interest, volatility, lapse])[:, None]

    def surplus(charge: float) -> float:
        values = guaranteed_bond(funds, rates, volatilities, lapses, guarantee, charge, years)
        return float(values.charges[0] - values.guarantee[0])

    if surplus(0.0) >= 0.0:
        return 0.0
    return root_between(surplus, 0.0, 1.0, xtol=1e-300, maxiter=500) if surplus(1.0) > 0.0 else None
