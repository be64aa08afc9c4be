"""Risk drivers with shifted lognormal distributions: their stress grid, and correlated draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import log1p

import numpy as np
from scipy.special import ndtri

from app.core.aggregation import square_root
from app.core.arrays import Floats

# Scenarios are drawn and valued in blocks that stay in the processor's cache.
BLOCK = 8192


@dataclass(frozen=True)
class Driver:
    """median + b·(e^(cZ) − 1)/c for a standard normal Z, with `low` and `high` as two opposite quantiles."""

    low: float
    """Its value at 1 − `stress_confidence`."""
    median: float
    """Its opening value."""
    high: float
    """Its value at `stress_confidence`."""
    b: float
    """Its slope in Z at the median."""
    c: float
    """Its skew. At 0 it is normal."""

    @classmethod
    def through(cls, low: float, median: float, high: float, confidence: float) -> "Driver":
        """The driver whose quantiles at 1 − `confidence`, a half and `confidence` are these."""
        if low == high:
            return cls(low, median, high, 0.0, 0.0)
        k, down, up = float(ndtri(confidence)), median - low, high - median
        excess = (up - down) / down
        growth = log1p(excess)
        return cls(low, median, high, up / k * (growth / excess if excess else 1.0), growth / k)

    @property
    def varies(self) -> bool:
        return self.low < self.high

    def at(self, normal: Floats) -> Floats:
        return self.median + (self.b / self.c * np.expm1(self.c * normal) if self.c else self.b * normal)


def stress_grid(drivers: Sequence[Driver]) -> Floats:
    """`[driver, stress]`: every combination of low, median and high. The middle one has all at their medians."""
    levels = np.meshgrid(*((driver.low, driver.median, driver.high) for driver in drivers), indexing="ij")
    return np.array(levels, dtype=np.float64).reshape(len(drivers), 3 ** len(drivers))


def blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK))


def draw(drivers: Sequence[Driver], correlation: Floats, count: int, seed: int) -> Floats:
    """`[driver, scenario]`. The correlations are between the normals. A longer run starts with a shorter one's."""
    generator, root = np.random.default_rng(seed), square_root(correlation)
    scenarios = np.empty((len(drivers), count))
    for block in blocks(count):
        normals = root @ generator.standard_normal((block.stop - block.start, len(drivers))).T
        for row, driver in enumerate(drivers):
            scenarios[row, block] = driver.at(normals[row])
    return scenarios
