"""A percentile of simulated losses, and the sampling error in it and in the difference between two."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Floats

# With fewer scenarios beyond a percentile, its sampling error cannot be told either.
MIN_TAIL = 10


def tail_size(count: int, confidence: float) -> int:
    """How many of `count` scenarios lie beyond the percentile."""
    return math.floor(count * (1.0 - confidence) + 1e-6)


def scenarios_needed(confidence: float) -> int:
    return math.ceil((MIN_TAIL - 1e-7) / (1.0 - confidence))


@dataclass(frozen=True)
class Percentile:
    """The smallest loss that at least the stated share of scenarios do not exceed.

    Its error is close to `sparsity`, the reciprocal of the density there, times the error in the share of scenarios
    that are `beyond` it (Bahadur's representation). That also gives the covariance of two on the same scenarios.
    """

    value: float
    sparsity: float
    beyond: NDArray[np.bool_]
    losses: Floats

    @classmethod
    def of(cls, losses: Floats, confidence: float) -> "Percentile":
        count, tail = len(losses), tail_size(len(losses), confidence)
        reach = round(tail ** (2 / 3))
        worst = np.sort(np.partition(losses, count - 1 - tail - reach)[count - 1 - tail - reach :])
        return cls(
            float(worst[reach]), float(worst[2 * reach] - worst[0]) * count / (2 * reach), losses > worst[reach], losses
        )

    @property
    def standard_error(self) -> float:
        return math.sqrt(self._covariance(self))

    def error_of_difference(self, other: "Percentile") -> float:
        """Where the two tails happen to hold the same scenarios, the covariance would say that there is no error. So
        that of one scenario's changing sides is added, or the scatter between the two in the tail if that is less."""
        variance = max(self._covariance(self) + other._covariance(other) - 2 * self._covariance(other), 0.0)
        tail = np.flatnonzero(self.beyond)
        scatter = float((self.losses[tail] - other.losses[tail]).var()) if len(tail) else 0.0
        return math.sqrt(variance + min(scatter, 2 * self.sparsity * other.sparsity / len(self.losses) ** 2))

    def _covariance(self, other: "Percentile") -> float:
        count = len(self.beyond)
        own, others, both = (
            np.count_nonzero(at) / count for at in (self.beyond, other.beyond, self.beyond & other.beyond)
        )
        return float(self.sparsity * other.sparsity * (both - own * others) / count)
