"""The paper's balance sheet: its nine risk drivers, and the items that depend on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from app.core.arrays import Floats
from app.core.capital import formulas

Levels = Mapping[str, Floats]
Limits = dict[str, tuple[float, float]]

# Where the formulas hold. `equity_price` is an index, of which only the ratio to its median counts.
LIMITS: Limits = {
    "interest": (-0.4, 1.0),
    "equity_price": (0.0, np.inf),
    "equity_volatility": (0.0, 3.0),
    "credit_spread": (-0.1, 1.0),
    "liquidity_premium": (-0.1, 1.0),
    "term_mortality": (0.0, 1.0),
    "annuity_mortality": (1 / 200, 1.0),
    "term_lapse": (0.0, 1.0),
    "guarantee_lapse": (0.0, 1.0),
}


class Item(Protocol):
    """An asset has `sign` 1 and a liability −1. In `value`, `equity_price` is 1 at the opening."""

    sign: ClassVar[int]
    drivers: ClassVar[tuple[str, ...]]

    def value(self, levels: Levels) -> Floats: ...


def _provision(outgo: Floats, income: Floats, floored: bool) -> Floats:
    """In the paper's variant 2, every policy lapses rather than be an asset."""
    return np.maximum(outgo - income, 0.0) if floored else outgo - income


@dataclass(frozen=True)
class TermAssurance:
    sum_assured: float
    premium: float
    term_years: int
    floored: bool

    sign: ClassVar[int] = -1
    drivers: ClassVar[tuple[str, ...]] = ("interest", "term_mortality", "term_lapse")

    def per_unit(self, levels: Levels) -> tuple[Floats, Floats]:
        interest, mortality, lapse = (levels[name] for name in self.drivers)
        return formulas.term_assurance(interest, mortality, lapse, self.term_years)

    def value(self, levels: Levels) -> Floats:
        claims, premiums = self.per_unit(levels)
        return _provision(self.sum_assured * claims, self.premium * premiums, self.floored)


@dataclass(frozen=True)
class Annuity:
    payment: float

    sign: ClassVar[int] = -1
    drivers: ClassVar[tuple[str, ...]] = ("interest", "liquidity_premium", "annuity_mortality")

    def value(self, levels: Levels) -> Floats:
        discount = levels["interest"] + levels["liquidity_premium"]
        return self.payment * formulas.annuity(discount, levels["annuity_mortality"])


@dataclass(frozen=True)
class GuaranteedBond:
    """The unit fund is both an asset and a liability, so only the guarantee less the charges is left."""

    fund: float
    guarantee: float
    charge: float
    term_years: int
    floored: bool

    sign: ClassVar[int] = -1
    drivers: ClassVar[tuple[str, ...]] = ("equity_price", "interest", "equity_volatility", "guarantee_lapse")

    def parts(self, levels: Levels) -> tuple[Floats, Floats]:
        price, interest, volatility, lapse = (levels[name] for name in self.drivers)
        return formulas.guaranteed_bond(
            self.fund * price, interest, volatility, lapse, self.guarantee, self.charge, self.term_years
        )

    def value(self, levels: Levels) -> Floats:
        return _provision(*self.parts(levels), self.floored)


@dataclass(frozen=True)
class GovernmentBond:
    face_value: float
    coupon: float
    term_years: int

    sign: ClassVar[int] = 1
    drivers: ClassVar[tuple[str, ...]] = ("interest",)

    def value(self, levels: Levels) -> Floats:
        discount = sum((levels[name] for name in self.drivers), np.zeros(1))
        return self.face_value * formulas.bond(discount, self.coupon, self.term_years)


class CorporateBond(GovernmentBond):
    drivers: ClassVar[tuple[str, ...]] = ("interest", "credit_spread")


@dataclass(frozen=True)
class Equity:
    amount: float

    sign: ClassVar[int] = 1
    drivers: ClassVar[tuple[str, ...]] = ("equity_price",)

    def value(self, levels: Levels) -> Floats:
        return self.amount * levels["equity_price"]


@dataclass(frozen=True)
class Cash:
    amount: float

    sign: ClassVar[int] = 1
    drivers: ClassVar[tuple[str, ...]] = ()

    def value(self, levels: Levels) -> Floats:
        return np.array([self.amount])
