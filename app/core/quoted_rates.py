"""Interest rates as markets quote them: their compounding, and the discount factors that par yields imply."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from app.core.arrays import Floats
from app.core.solvers import root_between
from app.errors import DomainError

# The range in which the logarithm of a discount factor is sought.
_LOWEST_LOG_FACTOR, _HIGHEST_LOG_FACTOR = -200.0, 20.0


class Compounding(StrEnum):
    """How often a quoted rate compounds. For a par yield, this is also how often its coupons are paid."""

    ANNUAL = "annual"
    SEMIANNUAL = "semiannual"
    QUARTERLY = "quarterly"
    MONTHLY = "monthly"
    CONTINUOUS = "continuous"

    @property
    def per_year(self) -> int | None:
        """The number of compounding periods in a year, or None for continuous compounding."""
        return {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "continuous": None}[self.value]

    def forces(self, rates: Floats) -> Floats:
        """Convert rates with this compounding to forces of interest, which compound continuously."""
        return rates if self.per_year is None else self.per_year * np.log1p(rates / self.per_year)


@dataclass
class UnpricedParYieldError(DomainError):
    """No positive discount factor makes the bond of this `term`, in years, worth 1 after the shorter bonds."""

    term: float
    par_yield: float


def par_bond(term: float, par_yield: float, coupons_per_year: int) -> tuple[Floats, Floats]:
    """Give the dates in years, and the payments on them, of a bond of face value 1 whose coupon is `par_yield`.

    >>> [values.tolist() for values in par_bond(term=2, par_yield=0.25, coupons_per_year=1)]
    [[1.0, 2.0], [0.25, 1.25]]
    """
    coupon_count = max(int(np.ceil(term * coupons_per_year - 1e-9)), 1)
    dates = term - np.arange(coupon_count - 1, -1, -1) / coupons_per_year
    payments = np.full(coupon_count, par_yield / coupons_per_year)
    payments[0] = (1.0 + par_yield / coupons_per_year) ** (dates[0] * coupons_per_year) - 1.0
    payments[-1] += 1.0
    return dates, payments


def par_discount_factors(terms: Floats, par_yields: Floats, coupons_per_year: int) -> Floats:
    """Bootstrap the discount factors at `terms`, in rising years, with which every par bond is worth 1.

    A par yield is the coupon rate at which a bond is worth its face value. With yearly coupons, a 1-year par yield of
    25% gives 1 / 1.25 = 0.8. A 2-year bond that pays 20% then needs 0.2 × 0.8 + 1.2 × v = 1, so v = 0.7:

    >>> par_discount_factors(np.array([1.0, 2.0]), np.array([0.25, 0.20]), coupons_per_year=1).round(12).tolist()
    [0.8, 0.7]

    Coupon dates run back from maturity. With f coupons a year at a yield y, a short first period of t years earns
    (1 + y/f)^(t × f) − 1, so a 3-month semi-annual yield of 4% discounts at 1.02^−½ = 0.990148. Between terms the
    logarithm of the discount factor is linear, as it is when the curve is used, so the curve reprices its bonds.
    """
    times = np.concatenate(([0.0], terms))
    log_factors = np.zeros(len(times))

    def price_over_par(log_factor: float, index: int, dates: Floats, payments: Floats) -> float:
        log_factors[index] = log_factor
        factors = np.exp(np.interp(dates, times[: index + 1], log_factors[: index + 1]))
        return float((payments * factors).sum()) - 1.0

    for index, (term, par_yield) in enumerate(zip(terms, par_yields, strict=True), start=1):
        bond = (index, *par_bond(term, par_yield, coupons_per_year))
        if price_over_par(_LOWEST_LOG_FACTOR, *bond) >= 0.0 or price_over_par(_HIGHEST_LOG_FACTOR, *bond) <= 0.0:
            raise UnpricedParYieldError(float(term), float(par_yield))
        log_factors[index] = root_between(
            price_over_par, _LOWEST_LOG_FACTOR, _HIGHEST_LOG_FACTOR, args=bond, xtol=1e-16, rtol=1e-15, maxiter=500
        )
    return np.exp(log_factors[1:])
