"""The statutory risk margins of Solvency II and Solvency UK."""

from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.core.curves import Interest


@dataclass(frozen=True)
class MarginFormula:
    """Margin = `cost_of_capital` × Σ capital(t) × max(`decay`^t, `floor`) / (1 + spot(t+1))^(t+1)."""

    cost_of_capital: float
    """The yearly rate charged on capital."""
    decay: float
    """λ: year t's capital counts by λ^t."""
    floor: float
    """The least that it counts by."""

    def weights(self, years: int) -> Floats:
        return np.maximum(np.power(float(self.decay), np.arange(years)), self.floor)

    def costs(self, capital: Floats, interest: Interest) -> Floats:
        """Each year's part of the margin."""
        discount = interest.discount_factors(np.arange(1.0, len(capital) + 1))
        return self.cost_of_capital * capital * self.weights(len(capital)) * discount


@dataclass(frozen=True)
class LifeStresses:
    """All are sizes, so positive."""

    mortality: float
    """The relative rise in mortality."""
    longevity: float
    """The relative fall in mortality."""
    lapse_up: float
    """The relative rise in lapses."""
    lapse_down: float
    """The relative fall in lapses."""
    lapse_down_limit: float
    """The most that a lapse rate falls by."""
    mass_lapse: float
    """The share of policies that leave at once."""
    expense: float
    """The relative rise in expenses."""
    expense_inflation: float
    """Added to the rate of inflation."""
    catastrophe: float
    """Added to the mortality rate for one year."""


STRESSES = ("mortality", "longevity", "lapse_up", "lapse_down", "catastrophe", "mass_lapse", "expense")
MODULES = ("mortality", "longevity", "lapse", "expense", "catastrophe")


def by_module(losses: dict[str, Floats]) -> dict[str, Floats]:
    """The lapse module is the worst of its three stresses, taken over the whole book at each date."""
    lapse = np.max([losses[name] for name in ("lapse_up", "lapse_down", "mass_lapse")], axis=0)
    return {name: lapse if name == "lapse" else losses[name] for name in MODULES}
