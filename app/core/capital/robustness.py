"""Bounds on a stress for observations from a family that need not be normal.

This is the red case of Frankland and others, "Difficult Risks and Capital Models", whose labels R5 and R8 are used
here. Within a family of fixed shape, (next observation − centre) / deviation has one distribution whatever the true
mean and variance are. So a multiple of the sample's deviation, found once by simulation, holds for them all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.arrays import Floats
from app.core.capital.families import Family, Shape
from app.core.capital.normal_model import Sample
from app.core.solvers import root_between

MAX_DRAWS = 20_000_000
_MAX_TRIALS = 100_000
_DRAWS_PER_BLOCK = 1 << 20


@dataclass(frozen=True)
class Multiples:
    """One family's bounds toward the upper tail, as multiples of the sample's standard deviation."""

    prediction: float
    """The prediction bound (R8). A simulated one is set two standard errors on the safe side."""
    near: float
    """The inner limit of the confidence interval for the percentile (R5)."""
    far: float
    """The outer limit of that interval."""
    relative_error: float
    """The standard error in the chance of passing the prediction bound, as a share of that chance."""


def histories(family: Family, count: int, trials: int, generator: np.random.Generator) -> Iterator[Floats]:
    """Draw `trials` histories of `count` observations, in blocks of `[trial, observation]`."""
    block_size = max(_DRAWS_PER_BLOCK // count, 1)
    return (family.draw(generator, (min(block_size, trials - done), count)) for done in range(0, trials, block_size))


def trials_for(count: int) -> int:
    """Return how many histories of `count` observations to simulate. Long ones differ little, so fewer will do."""
    return min(MAX_DRAWS // count, _MAX_TRIALS)


def multiples(family: Family, count: int, mean_known: bool, confidence: float, level: float, seed: int) -> Multiples:
    """Find a family's bounds for `count` observations: exactly for the normal, and otherwise by simulation.

    `level` is that of the confidence interval. For normal data about a known mean, the prediction bound is Student's t
    with `count` degrees of freedom, whose 97.5% point at 10 is 2.228 in the tables:

    >>> bounds = multiples(Family(Shape.NORMAL), 10, mean_known=True, confidence=0.975, level=0.95, seed=0)
    >>> round(float(bounds.prediction), 3)
    2.228
    """
    if family.shape is Shape.NORMAL:
        exact = Sample(count, 0.0, float(count), mean_known).posterior()
        interval = exact.interval(confidence, level)
        return Multiples(exact.prediction(confidence), interval.near, interval.far, relative_error=0.0)
    blocks = histories(family, count, trials_for(count), np.random.default_rng([seed, 0]))
    samples = [Sample.of(block, 0.0 if mean_known else None) for block in blocks]
    deviations = np.concatenate([sample.deviation for sample in samples])
    centres = 0.0 if mean_known else np.concatenate([sample.centre for sample in samples])

    def exceedance(multiple: float) -> tuple[float, float]:
        """Return the chance of passing the bound, and its standard error. For each history the chance is exact."""
        chances = family.beyond(centres + multiple * deviations)
        return float(chances.mean()), float(chances.std(ddof=1)) / math.sqrt(len(chances))

    def log_excess(multiple: float) -> float:
        chance, error = exceedance(multiple)
        return math.log(max(chance + 2 * error, 1e-300) / (1 - confidence))

    low = -1.0
    high = 2 * abs(family.percentile(confidence)) + 1.0
    while log_excess(high) > 0:
        low, high = high, 4 * high
    bound = root_between(log_excess, low, high, rtol=1e-9)
    chance, error = exceedance(bound)
    near, far = np.quantile((family.percentile(confidence) - centres) / deviations, [(1 - level) / 2, (1 + level) / 2])
    return Multiples(bound, float(near), float(far), relative_error=error / chance)
